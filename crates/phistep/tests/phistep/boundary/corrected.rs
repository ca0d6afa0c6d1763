//! Orders, tolerances and refusals of the corrections by traces.

use phistep_core::conformance::{assert_close, config};
use phistep_core::{Condition, Stepper, vector};
use phistep_integrators::{Integration, Steps, Tableau, schemes};
use proptest::prelude::*;

use crate::boundary::waves::{D, N, R, Space, Wave};

fn named(name: &str) -> Tableau {
    schemes::named(name).unwrap()
}

#[test]
fn each_depth_gains_an_order_on_every_space_and_side() {
    let cases = [
        ("differences", Space::fd2(400, &[[D, D]]), 1),
        ("differences, Robin", Space::fd2(400, &[[R, N]]), 1),
        ("fourth order", Space::of_lines(phistep_fd::fourth_order, 100, &[[D, R]]), 1),
        ("compact", Space::compact(24, &[[D, R], [N, D]]), 2),
        ("collocation", Space::of_lines(phistep_spectral::legendre, 16, &[[R, N], [R, D]]), 2),
        ("a cube", Space::of_lines(phistep_spectral::chebyshev, 9, &[[D, R], [N, D], [D, D]]), 3),
    ];
    for (name, space, axes) in cases {
        for depth in 1..=3 {
            let order = Wave::in_axes(axes).order(&space, &named("lawson4"), depth, [8, 16]);
            let excess = order - (depth + 1) as f64;
            assert!((-0.3..0.8).contains(&excess), "{name}, depth {depth}: order {order}");
        }
    }
}

#[test]
fn any_one_step_tableau_is_corrected() {
    let space = Space::fd2(400, &[[D, R]]);
    for (name, depth) in [("eetd", 1), ("etdrk3", 2), ("etdrk4", 3)] {
        let order = Wave::in_axes(1).order(&space, &named(name), depth, [16, 32]);
        assert!(order > depth as f64 + 0.8, "{name}: order {order}");
    }
}

#[test]
fn gauss_rules_reach_twice_their_number_of_nodes() {
    let wave = Wave { growth: 0.0, omega: 8.0, ..Wave::in_axes(2) };
    let space = Space::of_lines(phistep_spectral::legendre, 16, &[[D, R], [N, D]]);
    for s in 1..=4 {
        let rule = schemes::quadrature(&schemes::gauss_nodes(s).unwrap()).unwrap();
        let [coarse, fine] = [4.0, 8.0].map(|count| {
            let u = wave.solve(&space, &rule, 2 * s, Steps::Fixed(0.5 / count));
            vector::max_distance(&u, &wave.nodal(&space, 0.5))
        });
        let order = (coarse / fine).log2();
        assert!(order > 2.0 * s as f64 - 0.3, "{s} nodes: order {order}");
    }
}

#[test]
fn the_boundary_mass_keeps_the_fourth_order_in_space() {
    let wave = Wave::in_axes(1);
    let [coarse, fine] = [8, 16].map(|cells| {
        let space = Space::compact(cells, &[[D, D]]);
        let u = wave.solve(&space, &named("lawson4"), 3, Steps::Fixed(0.5 / 128.0));
        vector::max_distance(&u, &wave.nodal(&space, 0.5))
    });
    assert!((coarse / fine).log2() > 3.7, "{coarse:e} and {fine:e}");
}

#[test]
fn a_tolerance_is_honoured_in_few_steps() {
    let (wave, space) =
        (Wave::in_axes(1), Space::of_lines(phistep_spectral::legendre, 20, &[[D, R]]));
    for (name, depth) in [("lawson2", 1), ("lawson3", 2), ("lawson4", 3)] {
        for tolerance in [1e-3, 1e-6] {
            let u = wave.solve(&space, &named(name), depth, Steps::Tolerance(tolerance));
            assert_close(&u, &wave.nodal(&space, 0.5), tolerance);
        }
    }
}

#[test]
fn what_traces_cannot_do_is_refused() {
    let (wave, space) = (Wave::in_axes(1), Space::fd2(8, &[[D, D]]));
    let refusal = |wave: Wave, tableau: &Tableau, depth| {
        wave.corrected(&space, tableau, depth).map(|s| s.order()).unwrap_err().to_string()
    };
    let gauss = schemes::quadrature(&schemes::gauss_nodes(4).unwrap()).unwrap();
    assert!(refusal(wave, &named("lawson4"), 4).contains("from 1 to 3"));
    assert!(refusal(wave, &named("lawson4"), 0).contains("from 1 to 3"));
    assert!(refusal(wave, &named("ifab2"), 1).contains("one-step"));
    assert!(refusal(wave, &gauss, 2).contains("does not depend"));
    assert!(refusal(Wave { growth: 0.0, ..wave }, &gauss, 9).contains("above 12"));
}

#[test]
fn an_unstable_step_ends_in_an_error_before_the_result_is_spoilt() {
    let wave = Wave { omega: 1.0, ..Wave::in_axes(2) };
    let space = Space::of_lines(phistep_spectral::chebyshev, 40, &[[D, R], [N, D]]);
    let mut stepper = wave.corrected(&space, &named("lawson4"), 3).unwrap();
    let mut check = |t: f64, u: &[f64]| assert_close(u, &wave.nodal(&space, t), 5e-3);
    let run =
        Integration::new(0.0..8.0, Steps::Fixed(0.2)).outputs((1..=40).map(|i| 0.2 * f64::from(i)));
    let failure = run.run(&mut stepper, &wave.nodal(&space, 0.0), &mut check).unwrap_err();
    assert!(failure.to_string().contains("lower the depth"), "{failure}");
}

#[test]
fn rough_initial_values_that_disagree_with_the_data_do_no_harm() {
    let (wave, space) = (Wave::in_axes(1), Space::fd2(400, &[[D, R]]));
    let noise = Vec::from_iter((0..=400).map(|i| 0.2 + 0.2 * f64::from(i * i).sin()));
    let [fixed, accurate] = [Steps::Fixed(0.01), Steps::Tolerance(1e-6)].map(|steps| {
        let mut stepper = wave.corrected(&space, &named("lawson4"), 3).unwrap();
        Integration::new(0.0..0.1, steps).solve(&mut stepper, &noise).unwrap().last().to_vec()
    });
    assert_close(&fixed, &accurate, 1e-4);
}

fn conditions() -> impl Strategy<Value = Condition> {
    prop_oneof![Just(D), Just(N), (0.5..4.0).prop_map(|value| Condition::robin(value, 1.0))]
}

proptest! {
    #![proptest_config(config(24))]

    /// Terms of different orders may cancel at one step, so the order spans three halvings.
    #[test]
    fn random_waves_and_sides_keep_the_order(
        ends in prop::collection::vec([conditions(), conditions()], 1..=2),
        k in [0.5..2.0, -2.0..2.0],
        (omega, phase, growth) in (1.0..5.0, 0.0..6.3, 0.5..2.0),
        depth in 1_usize..=3,
    ) {
        let k = [k[0], if ends.len() > 1 { k[1] } else { 0.0 }, 0.0];
        let space = Space::of_lines(phistep_spectral::legendre, 16, &ends);
        let tableau = named(["lawson2", "lawson3", "lawson4"][depth - 1]);
        let order = Wave { k, omega, phase, growth }.order(&space, &tableau, depth, [6, 48]);
        prop_assert!(order > depth as f64 + 0.6, "order {}", order);
    }
}

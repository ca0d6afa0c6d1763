//! Tables against their published orders, and the engine against closed forms.

use phistep_core::conformance::{self, assert_close, config};
use phistep_core::faer::mat;
use phistep_core::{
    Accuracy, Complex64, Error, Flow, LinearFlow, PhiAction, Scalar, Stepper, vector,
};
use phistep_dense::Dense;
use phistep_integrators::{Integration, Steps};
use phistep_splitting::{COMPOSITIONS, Composition, Splitting};
use proptest::prelude::*;

const EXACT: Accuracy = Accuracy::Relative(0.0);
const ORDERS: [usize; 18] = [1, 1, 2, 2, 4, 3, 4, 4, 2, 3, 3, 4, 4, 4, 4, 6, 8, 10];

type Exact<T> = fn(&mut [T], T, T);

/// The exact flows of `u' = -u + 2t` and `u' = -u^2`, which do not commute.
fn flows<T: Scalar>() -> Vec<Exact<T>> {
    vec![
        |u, t, h| {
            let particular = |t: T| (t - T::ONE).times(2.0);
            u.iter_mut().for_each(|u| *u = (*u - particular(t)) * (-h).exp() + particular(t + h));
        },
        |u, _, h| u.iter_mut().for_each(|u| *u /= T::ONE + h * *u),
    ]
}

/// The solution of their sum from `u(0) = 1`, by its Taylor series.
fn solution(t: f64) -> f64 {
    let mut series = vec![1.0];
    for k in 0..80 {
        let square: f64 = (0..=k).map(|j| series[j] * series[k - j]).sum();
        series.push((if k == 1 { 2.0 } else { 0.0 } - series[k] - square) / (k + 1) as f64);
    }
    series.iter().rfold(0.0, |higher, c| higher * t + c)
}

#[test]
fn every_table_has_its_order_on_words_and_on_an_equation() {
    assert_eq!(Vec::from_iter(COMPOSITIONS.iter().map(|named| named.table().order())), ORDERS);
    for (named, order) in COMPOSITIONS.iter().zip(ORDERS).filter(|(_, order)| *order < 10) {
        let mut splitting = Splitting::new(named.table(), flows::<Complex64>(), 1).unwrap();
        let [coarse, fine] = [1, 2].map(|parts| {
            let (mut u, count) =
                ([Complex64::ONE], parts * if order > 4 { 5 - order / 2 } else { 32 });
            splitting.march(&mut u, 0.0, 0.4 / count as f64, count, EXACT).unwrap();
            (u[0] - solution(0.4)).norm()
        });
        let observed = (coarse / fine).log2();
        assert!(observed > 0.9 * order as f64, "{}: order {observed}", named.name);
    }
}

#[test]
fn extrapolation_has_the_printed_weights() {
    let weights = Vec::from_iter(Composition::named("mpe6").unwrap().products().map(|p| p.0));
    assert_close(&weights, &[1.0 / 24.0, -16.0 / 15.0, 81.0 / 40.0], 1e-15);
    let uneven = Composition::strang(2).unwrap().extrapolated(&[2, 3, 7]).unwrap();
    assert_eq!((uneven.order(), uneven.embedded_order()), (6, Some(4)));
    let sixth = Composition::strang(3).and_then(|table| table.triple_jump()?.triple_jump());
    assert_eq!(sixth.unwrap().order(), 6);
}

#[test]
fn a_wrong_fraction_costs_the_order() {
    let skewed = [(0, 0.5 + 1e-6), (1, 1.0), (0, 0.5 - 1e-6)];
    assert_eq!(Composition::new([(1.0, skewed)]).unwrap().order(), 1);
    let steepest = |name| {
        let table = Composition::named(name).unwrap();
        vector::largest(table.substeps().map(|(_, a)| a.arg().abs().to_degrees()))
    };
    assert_close(&["complex4", "complex4-printed"].map(steepest), &[52.5, 97.5], 1e-12);
}

#[test]
fn neighbouring_substeps_are_merged() {
    let action = Dense::new(&mat![[-1.0]]).unwrap();
    let flows = vec![LinearFlow::new(&action), LinearFlow::new(&action)];
    let mut splitting =
        Splitting::new(Composition::named("triple-jump").unwrap(), flows, 1).unwrap();
    let mut u = [1.0];
    splitting.march(&mut u, 0.0, 0.1, 10, EXACT).unwrap();
    assert_close(&u, &[(-2_f64).exp()], 1e-14);
    // Of nine in each step, two merge within it and one with the next.
    assert_eq!((splitting.work().phi_actions, splitting.work().preparations), (61, 5));
}

#[test]
fn parallel_products_give_the_same_digits() {
    let table = || Composition::named("mpe8").unwrap();
    let serial = Splitting::new(table(), flows::<f64>(), 1);
    let [serial, parallel] =
        [serial, Splitting::in_parallel(table(), vec![flows(); 3], 1)].map(|splitting| {
            let mut u = [1.0];
            splitting.unwrap().march(&mut u, 0.0, 0.1, 4, EXACT).unwrap();
            u[0]
        });
    assert_eq!(serial, parallel);
    assert_close(&[serial], &[solution(0.4)], 1e-12);
}

#[test]
fn the_lower_terms_control_the_error() {
    for (name, tolerance) in [("mpe2", 1e-4), ("mpe3-1", 1e-6), ("mpe4", 1e-8), ("mpe10", 1e-12)] {
        let mut splitting =
            Splitting::new(Composition::named(name).unwrap(), flows::<f64>(), 1).unwrap();
        assert_ne!(splitting.estimate(), phistep_core::Estimate::Doubling);
        let run = Integration::new(0.0..0.4, Steps::Tolerance(tolerance)).first_step(0.4);
        let found = run.solve(&mut splitting, &[1.0]).unwrap();
        assert_close(found.last(), &[solution(0.4)], tolerance);
        assert!((2..400).contains(&found.summary.steps), "{name}: {:?}", found.summary);
    }
}

#[test]
fn the_engine_is_a_stepper() {
    for name in ["strang", "mpe4-2"] {
        let mut splitting =
            Splitting::new(Composition::named(name).unwrap(), flows::<f64>(), 8).unwrap();
        conformance::stepper(&mut splitting, 0.02);
    }
}

#[test]
fn a_linear_flow_takes_a_polynomial_source() {
    // u' = -2 u + 3 + 4 s + 6 s^2 / 2 has the solution (5 + 2 s + 6 s^2) / 4.
    let action = Dense::new(&mat![[-2.0]]).unwrap();
    let (mut u, sources) = ([1.25], [3.0, 4.0, 6.0].map(|c| vec![c]));
    LinearFlow::new(&action).advance_forced(&mut u, 0.5, &sources, EXACT).unwrap();
    assert_close(&u, &[1.875], 1e-14);
}

#[test]
fn faulty_tables_and_flows_are_refused() {
    let strang = Composition::strang(2).unwrap();
    let errors = [
        Composition::new([(1.0, [(0, 1.0), (1, 0.9)])]).err(),
        Composition::new([(1.0, [(0, 1.0), (2, 1.0)])]).err(),
        Composition::new([(f64::NAN, [(0, 1.0)])]).err(),
        Composition::new([(1.0, [(usize::MAX, 1.0)])]).err(),
        Composition::lie(0).err(),
        Composition::named("strong").err(),
        strang.extrapolated(&[1, 2, 2]).err(),
        strang.extrapolated(&[]).err(),
        Composition::named("mpe4").unwrap().triple_jump().err(),
        Composition::named("mpe4").unwrap().with_embedded(&[1.0, 1.0]).err(),
        Splitting::new(Composition::lie(3).unwrap(), flows::<f64>(), 1).err(),
        Splitting::new(Composition::named("complex3").unwrap(), flows::<f64>(), 1).err(),
        Splitting::<f64, Vec<Exact<f64>>>::in_parallel(strang.clone(), Vec::new(), 1).err(),
    ];
    assert_eq!(errors.iter().position(Option::is_none), None);
    let mut splitting = Splitting::new(strang, flows::<f64>(), 1).unwrap();
    let outcome = splitting.march(&mut [f64::NAN], 0.0, 0.1, 1, EXACT);
    assert!(matches!(outcome, Err(Error::Diverged { .. })));
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn any_number_of_flows_gives_the_exponential_of_their_sum(
        entries in prop::collection::vec([-1.0..1.0, -1.0..1.0, -1.0..1.0, -1.0..1.0], 1..6),
    ) {
        let matrices = Vec::from_iter(entries.iter().map(|&[a, b, c, d]: &[f64; 4]| mat![[a, b], [c, d]]));
        let sum = phistep_core::faer::Mat::from_fn(2, 2, |i, j| matrices.iter().map(|m| m[(i, j)]).sum());
        let actions = Vec::from_iter(matrices.iter().map(|m| Dense::new(m).unwrap()));
        let flows = Vec::from_iter(actions.iter().map(|a| Box::new(LinearFlow::new(a)) as Box<dyn Flow<f64>>));
        let table = Composition::strang(flows.len())?.extrapolated(&[1, 2, 3])?;
        let mut u = [1.0, 0.5];
        Splitting::new(table, flows, 2)?.march(&mut u, 0.0, 0.025, 20, EXACT)?;
        let exact = Dense::new(&sum)?.exp_times(0.5, &[1.0, 0.5], 0.0)?;
        prop_assert!(vector::max_distance(&u, &exact) < 1e-10);
    }
}

#[test]
fn only_tables_that_go_forwards_through_whole_steps_are_forward() {
    let strang = Composition::strang(2).unwrap();
    assert!(strang.extrapolated(&[1, 2, 3]).unwrap().is_forward());
    assert!(!strang.triple_jump().unwrap().is_forward());
    let uneven = [(0.5, [(0, 0.5), (1, 1.0)]), (0.5, [(0, 1.5), (1, 1.0)])];
    assert!(!Composition::new(uneven).unwrap().is_forward());
}

use phistep_core::conformance::{self, config};
use phistep_core::faer::mat;
use phistep_core::{Complex64, Error, vector};
use phistep_dense::Dense;
use phistep_integrators::order::{self, Holds};
use phistep_integrators::schemes::{self, Butcher};
use phistep_integrators::{ExponentialRk, Integration, Steps, Tableau, Weight};
use proptest::prelude::*;

use crate::integrators::named;

#[test]
fn every_scheme_has_its_classical_and_stiff_order() {
    let tableaux = schemes::NAMED.iter().filter_map(|scheme| scheme.tableau().ok());
    let expected = [
        &[(1, 1), (2, 2), (2, 2), (2, 2), (2, 2)][..],
        &[(3, 2), (3, 3), (3, 3), (3, 3), (3, 3)],
        &[(4, 2), (4, 3), (4, 3), (4, 4), (5, 5), (6, 5)],
        // Adams methods, then those with an integrating factor.
        &[2, 3, 4, 5, 6, 4, 6, 8].map(|order| (order, order)),
        &[(2, 1), (2, 1), (3, 1), (4, 1), (4, 2), (4, 3), (4, 4), (4, 4), (2, 1), (4, 1)],
    ];
    assert_eq!(Vec::from_iter(tableaux.map(|t| (t.order(), order::stiff(&t)))), expected.concat());
    let baselines = schemes::NAMED.iter().filter(|scheme| scheme.needs_solves());
    assert_eq!(Vec::from_iter(baselines.map(|scheme| scheme.order())), [2, 2, 4, 2, 2, 3]);
    assert_eq!(schemes::sdirk4().order(), 4);
}

#[test]
fn a_summary_suits_its_family() {
    let summaries = [
        ("euler", "order 1, stiff order 1, 1 stage"),
        ("abm6", "order 6, stiff order 6, 2 stages, 6 steps"),
        ("ab4bd4", "order 4, linearly implicit, 4 steps"),
        ("sdirk3", "order 3, implicit, 3 stages"),
    ];
    summaries.iter().for_each(|(name, summary)| assert_eq!(named(name).summary(), *summary));
    // The state, four rates and two predictors.
    assert_eq!(named("krogstad").workspace_vectors(), 7);
}

#[test]
fn the_fifth_order_scheme_meets_its_last_nine_conditions_weakly() {
    let conditions = order::stiff_conditions(&schemes::luan_ostermann());
    assert_eq!(conditions[..9], [Holds::Strongly; 9]);
    assert_eq!(conditions[9..].iter().min(), Some(&Holds::Weakly));
}

#[test]
fn a_typed_first_column_must_treat_both_parts_of_the_equation_alike() {
    // The midpoint rule, whose stage has the node 1/2 for f but another for A.
    let midpoint = |node: f64, b: Weight| {
        let stages = Tableau::builder().stage(node, [(1, 0.5 * Weight::phi(0))]);
        stages.finish([(1, Weight::default()), (2, b)]).map(|tableau| tableau.order())
    };
    assert_eq!([0.5, 0.4].map(|node| midpoint(node, Weight::phi(1)).unwrap()), [2, 1]);
    assert!(midpoint(0.5, Weight::phi(2)).is_err());
}

#[test]
fn with_the_true_exponential_the_origin_of_a_stage_changes_only_the_work() {
    let (a, start) = crate::integrators::heat(8);
    let action = Dense::new(&a).unwrap();
    let [plain, from_midpoint] =
        [schemes::etdrk4(), schemes::etdrk4_from_midpoint()].map(|tableau| {
            let square =
                |f: &mut [f64], t: f64, u: &[f64]| vector::update(f, u, |_, u| t + 9.0 * u * u);
            let run = Integration::new(0.0..0.3, Steps::Fixed(0.3));
            run.solve(&mut ExponentialRk::new(tableau, &action, square), &start).unwrap()
        });
    conformance::assert_close(from_midpoint.last(), plain.last(), 1e-15);
    assert_eq!([plain, from_midpoint].map(|solution| solution.summary.work.phi_actions), [5, 4]);
}

#[test]
fn there_are_21_classical_conditions_up_to_order_four() {
    let counts = [1, 2, 3, 4].map(|order| order::classical_defects(&schemes::euler(), order).len());
    assert_eq!(counts, [1, 2, 5, 13]);
    // Euler's method has A F right, and lacks f' F / 2.
    assert_eq!(order::classical_defects(&schemes::euler(), 2), [0.0, -0.5]);
}

#[test]
fn every_scheme_conforms_on_real_and_complex_problems() {
    let (a, c) = (mat![[-1.0, 2.0], [-0.5, 0.3]], mat![[Complex64::new(-0.2, 1.5)]]);
    let (real, complex) = (Dense::new(&a).unwrap(), Dense::new(&c).unwrap());
    for scheme in schemes::NAMED {
        if scheme.order() > 6 {
            // On the problems below, rounding takes over before this order shows.
            let growth = |f: &mut [Complex64], _: f64, u: &[Complex64]| f[0] = 4.0 * u[0];
            conformance::stepper(&mut *scheme.stepper(&complex, &c, growth), 0.1);
            continue;
        }
        let h = [0.02, 0.015, 0.05][scheme.order().max(4) - 4];
        let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
            (f[0], f[1]) = (u[0] * u[1] + (3.0 * t).sin(), t - u[0] * u[0])
        };
        conformance::stepper(&mut *scheme.stepper(&real, &a, reaction), h);
        let reaction =
            |f: &mut [Complex64], t: f64, u: &[Complex64]| f[0] = u[0] * u[0].norm_sqr() + t.exp();
        conformance::stepper(&mut *scheme.stepper(&complex, &c, reaction), h);
    }
}

proptest! {
    #![proptest_config(config(20))]

    #[test]
    fn families_keep_their_order_for_any_parameters(c2 in 0.1..0.6, c3 in 0.7..1.0, free in 0.1..2.0) {
        for family in [schemes::runge(c2)?, schemes::strehmel_weiner2(c2)?, schemes::strehmel_weiner3(c2)?] {
            prop_assert_eq!((family.order(), order::stiff(&family)), (2, 2));
        }
        for family in [schemes::heun(c2)?, schemes::heun_gamma(c2, free)?, schemes::weak_third_order(c2, c3, free)?] {
            prop_assert_eq!((family.order(), order::stiff(&family)), (3, 3));
        }
        let two_stages = Butcher::new(&[&[c2]], &[1.0 - 0.5 / c2, 0.5 / c2])?;
        for points in 0..=2 {
            prop_assert!(schemes::generalised_lawson(&two_stages, points)?.order() >= 2);
        }
        for s in 1..=4 {
            let collocation = schemes::iterated_collocation(&[c2, c3, 0.0, 0.65][..s])?;
            prop_assert_eq!((collocation.order(), order::stiff(&collocation)), (s, s));
        }
    }
}

#[test]
fn malformed_tableaux_are_refused() {
    let two_stages = || Tableau::builder().stage(1.0, []);
    for column in [0, 3, -13, isize::MIN, isize::MAX] {
        assert!(matches!(
            two_stages().finish([(column, Weight::phi(2))]),
            Err(Error::OutOfRange { .. })
        ));
    }
    assert!(two_stages().finish([(2, Weight::phi(13))]).is_err());
    assert!(two_stages().embedded([(2, Weight::phi(2))]).finish([(2, Weight::phi(2))]).is_err());
    assert!(schemes::runge(0.0).is_err() && schemes::heun(-1.0).is_err());
    assert!(schemes::iterated_collocation(&[0.5, 0.5]).is_err());
    assert!(two_stages().embedded([]).finish([(-1, -Weight::phi(2))]).is_err());
    for order in [0, 13] {
        assert!(schemes::adams_bashforth(order).is_err() && schemes::lawson_adams(order).is_err());
        assert!(schemes::adams_bashforth_moulton(order).is_err());
    }
    for weights in [&[1.0][..], &[0.5, 0.6], &[0.5, f64::NAN]] {
        assert!(Butcher::new(&[&[1.0]], weights).is_err());
    }
}

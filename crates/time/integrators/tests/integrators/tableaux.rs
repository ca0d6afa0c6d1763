use phistep_core::conformance::{self, config};
use phistep_core::faer::mat;
use phistep_core::{Complex64, Error};
use phistep_dense::Dense;
use phistep_integrators::{ExponentialRk, Tableau, Weight, order, schemes};
use proptest::prelude::*;

#[test]
fn every_scheme_has_its_classical_and_stiff_order() {
    let orders =
        schemes::NAMED.iter().map(|scheme| scheme.tableau()).map(|t| (t.order(), order::stiff(&t)));
    let (second, third) = ([(2, 2); 4], [(3, 2), (3, 3), (3, 3), (3, 3), (3, 3)]);
    let expected =
        [&[(1, 1)][..], &second, &third, &[(4, 2), (4, 3), (4, 3), (4, 4), (6, 4)]].concat();
    assert_eq!(orders.collect::<Vec<_>>(), expected);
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
    let real = Dense::new(&mat![[-1.0, 2.0], [-0.5, 0.3]]).unwrap();
    let complex = Dense::new(&mat![[Complex64::new(-0.2, 1.5)]]).unwrap();
    for scheme in schemes::NAMED {
        let h = if scheme.tableau().order() > 4 { 0.1 } else { 0.02 };
        let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
            (f[0], f[1]) = (u[0] * u[1] + (3.0 * t).sin(), t - u[0] * u[0])
        };
        conformance::stepper(&mut ExponentialRk::new(scheme.tableau(), &real, reaction), h);
        let reaction =
            |f: &mut [Complex64], t: f64, u: &[Complex64]| f[0] = u[0] * u[0].norm_sqr() + t.exp();
        conformance::stepper(&mut ExponentialRk::new(scheme.tableau(), &complex, reaction), h);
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
        for s in 1..=4 {
            let collocation = schemes::iterated_collocation(&[c2, c3, 0.0, 0.65][..s])?;
            prop_assert_eq!((collocation.order(), order::stiff(&collocation)), (s, s));
        }
    }
}

#[test]
fn malformed_tableaux_are_refused() {
    let two_stages = || Tableau::builder().stage(1.0, []);
    for column in [0, 1, 3] {
        assert!(matches!(
            two_stages().finish([(column, Weight::phi(2))]),
            Err(Error::OutOfRange { .. })
        ));
    }
    assert!(two_stages().finish([(2, Weight::phi(13))]).is_err());
    assert!(two_stages().embedded([(2, Weight::phi(2))]).finish([(2, Weight::phi(2))]).is_err());
    assert!(schemes::runge(0.0).is_err() && schemes::heun(-1.0).is_err());
    assert!(schemes::iterated_collocation(&[0.5, 0.5]).is_err());
}

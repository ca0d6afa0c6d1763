//! Rational Krylov spaces against eigenvalues, and their work under refinement.

use phistep_core::conformance::assert_close;
use phistep_core::{Complex64, Error, FactorCache, Operator, PhiAction, phi};
use phistep_krylov::Krylov;
use phistep_operators::{Banded, KroneckerSum, Multigrid, Sparse};
use phistep_rational_krylov::{Poles, RationalArnoldi, RationalKrylov, RationalKrylovOptions};
use phistep_rational_krylov::{Rkfit, rules, shift_and_invert};

/// A diagonal matrix with its spectrum from -1e5 to -0.1, and `phi_order(A) 1`.
fn spread(order: usize) -> (Banded<f64>, Vec<f64>) {
    let values = Vec::from_iter((0..400).map(|i| -(10_f64.powf(5.0 - 0.015 * f64::from(i)))));
    let exact = values.iter().map(|&x| phi(order, x)).collect();
    (Banded::new(400, [(0, values)]).unwrap(), exact)
}

fn plate(cells: usize) -> Sparse<f64> {
    let k = (cells * cells) as f64;
    let line = Banded::toeplitz(cells - 1, &[(-1, k), (0, -2.0 * k), (1, k)]).unwrap().to_sparse();
    KroneckerSum::new(vec![line; 2]).unwrap().to_sparse()
}

#[test]
fn every_family_of_poles_meets_the_tolerance() {
    let (a, exact) = spread(1);
    let families = [
        (Poles::repeated(10.0), 30),
        (Poles::extended(2, 10.0), 32),
        (Poles::extended(1, 0.0), 95),
        (Poles::cyclic([3.0.into(), 30.0.into()]), 36),
        (Poles::line(4.0, 2.0, 30), 44),
        (Poles::best_approximation(), 36),
        (Rkfit::default().fit().unwrap(), 32),
    ];
    for (poles, most) in families {
        let mut options = RationalKrylovOptions::default();
        options.poles = poles.clone();
        let action = RationalKrylov::with_options(&a, options).unwrap();
        let (values, report) = action.at_times(1, &[1.0], &[1.0; 400], 1e-8).unwrap();
        assert_close(&values[0], &exact, 1e-8 * a.norm(&exact));
        assert!(report.dimension <= most, "{report:?} for {poles:.1?}");
    }
}

#[test]
fn rkfit_finds_the_published_poles() {
    let poles = Vec::from_iter(Rkfit::default().fit().unwrap().iter().take(31));
    for (index, re, im) in
        [(0, 11.01, 2.062), (8, 6.136, 21.03), (18, 12.38, 138.1), (28, 775.5, 768.1)]
    {
        let published = Complex64::new(re, im);
        assert_close(
            &poles[index..index + 2],
            &[published, published.conj()],
            0.01 * published.norm(),
        );
    }
    assert!(poles[30].is_infinite());
}

#[test]
fn the_dimension_stays_level_under_refinement_while_kiops_works_more() {
    let work = [20, 80].map(|cells| {
        let (a, v) = (plate(cells), vec![1.0; (cells - 1) * (cells - 1)]);
        let (expected, polynomial) =
            Krylov::new(&a).unwrap().at_times(1, &[0.1], &v, 1e-9).unwrap();
        let grid = Multigrid::new(&a).unwrap().with_tolerance(1e-10);
        for action in [RationalKrylov::new(&a).unwrap(), RationalKrylov::new(&grid).unwrap()] {
            let (values, report) = action.at_times(1, &[0.1], &v, 1e-7).unwrap();
            assert_close(&values[0], &expected[0], 1e-7 * a.norm(&expected[0]));
            assert!(report.dimension < 20 && report.work.factorisations == 1, "{report:?}");
        }
        polynomial.work.products
    });
    assert!(work[1] > 3 * work[0], "{work:?}");
}

#[test]
fn parallel_and_serial_poles_span_one_space_with_one_solve_for_a_pair() {
    let ((a, exact), poles) = (spread(2), Poles::line(2.0, 1.0, 6));
    let values = [1, 4].map(|batch| {
        let factors = FactorCache::new(&a, 7);
        let mut space = RationalArnoldi::new(&factors, 2, 1.0, &[1.0; 400]).unwrap();
        space.grow(&mut poles.shifts(1.0).peekable(), 14, batch).unwrap();
        assert_eq!((space.subspace().dimension(), space.work().solves), (14, 7));
        space.subspace().value(14).unwrap()
    });
    assert_close(&values[0], &values[1], 1e-9);
    assert_close(&values[0], &exact, 1e-4);
}

#[test]
fn polynomial_steps_end_where_the_smoothness_does() {
    let steps = [2, 5].map(|smoothness| {
        let frequencies = Vec::from_iter((1..=500).map(|k| Complex64::I * f64::from(k)));
        let v = Vec::from_iter(frequencies.iter().map(|z| z.powi(-smoothness - 1)));
        let a = Banded::new(500, [(0, frequencies)]).unwrap();
        let factors = FactorCache::new(&a, 1);
        let mut space = RationalArnoldi::new(&factors, 0, Complex64::ONE, &v).unwrap();
        space.grow_while_smooth(1e-2, 50).unwrap();
        assert_eq!(space.work().solves, 0);
        space.subspace().dimension()
    });
    assert!(steps.iter().all(|steps| (3..12).contains(steps)), "{steps:?}");
}

#[test]
fn shift_and_invert_takes_a_block_without_products() {
    let ((a, exact), ramp) = (spread(0), Vec::from_iter((0..400).map(|i| f64::from(i) / 400.0)));
    let values = shift_and_invert(&a, 0, 1.0, &[&[1.0; 400], &ramp], 10.0, 24).unwrap();
    assert_close(&values[0], &exact, 1e-8);
    assert_close(&values[1], &Vec::from_iter(exact.iter().zip(&ramp).map(|(e, r)| e * r)), 1e-8);
}

#[test]
fn the_rules_give_the_published_poles() {
    assert_close(
        &[rules::shift(20, 2.0, 1), rules::operator_shift(20, 4.0, 1)],
        &[20_f64.powf(0.6); 2],
        1e-13,
    );
    // Lambert's W is 1 at e.
    let x = std::f64::consts::E / 10.0;
    assert_close(&[rules::line_spacing(x / std::f64::consts::PI, 10, 1)], &[x], 1e-14);
    assert_eq!(rules::line_abscissa(4.0, 1, 1e-4), None);
}

#[test]
fn a_pole_may_be_an_eigenvalue_but_not_undefined() {
    let a = Banded::new(3, [(0, vec![10.0, 0.0, -5.0])]).unwrap();
    let v = RationalKrylov::new(&a).unwrap().exp_times(1.0, &[1.0; 3], 1e-12).unwrap();
    assert_close(&v, &[10.0, 0.0, -5.0].map(f64::exp), 1e-9);
    let mut options = RationalKrylovOptions::default();
    options.poles = Poles::repeated(f64::NAN);
    assert!(matches!(RationalKrylov::with_options(&a, options), Err(Error::NonFinite { .. })));
}

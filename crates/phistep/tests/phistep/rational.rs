//! Partial fractions against published values and closed forms.

use phistep_core::conformance::assert_close;
use phistep_core::{Complex64, Error, PhiAction, Rectangle, phi, vector};
use phistep_operators::{Banded, Multigrid, Sparse};
use phistep_rational::{Factored, PartialFractions, Rational, RationalOptions};

fn error_on_axis(r: &PartialFractions) -> f64 {
    let points = (0..500).map(|i| Complex64::from(-(10_f64.powf(-5.0 + 0.02 * f64::from(i)))));
    vector::largest(points.map(|z| (r.value(z) - phi(r.order(), z)).norm()))
}

fn heat(n: usize, scale: f64) -> (Sparse<f64>, Vec<f64>, f64) {
    let a = Banded::toeplitz(n, &[(-1, scale), (0, -2.0 * scale), (1, scale)]).unwrap();
    let angle = std::f64::consts::PI / (n + 1) as f64;
    let mode = (1..=n).map(|i| (angle * i as f64).sin()).collect();
    (a.to_sparse(), mode, -4.0 * scale * (0.5 * angle).sin().powi(2))
}

fn scaled(v: &[f64], factor: f64) -> Vec<f64> {
    v.iter().map(|v| factor * v).collect()
}

#[test]
fn six_poles_are_those_of_the_best_approximation() {
    let r = PartialFractions::caratheodory_fejer(6, 0).unwrap();
    let (pole, residue) = r.terms().max_by(|a, b| a.0.im.total_cmp(&b.0.im)).unwrap();
    let expected =
        [Complex64::new(-1.781988276, 6.196512467), Complex64::new(-0.083581617, -0.106429261)];
    assert_close(&[pole, residue], &expected, 1e-8);
    assert_close(&[r.constant()], &[1.0085e-6], 1e-10);
}

#[test]
fn the_error_falls_by_halphens_constant_for_odd_and_even_types() {
    let errors = Vec::from_iter(
        (3..=12).map(|n| error_on_axis(&PartialFractions::caratheodory_fejer(n, 0).unwrap())),
    );
    errors.windows(2).for_each(|pair| assert_close(&[pair[0] / pair[1]], &[9.289], 0.1));
    // From here on rounding adds its 1e-14.
    assert!(error_on_axis(&PartialFractions::caratheodory_fejer(13, 0).unwrap()) < 1.9e-13);
    assert!(matches!(PartialFractions::caratheodory_fejer(16, 4), Err(Error::Unsuitable { .. })));
}

#[test]
fn refitted_residues_serve_high_orders() {
    let r = PartialFractions::caratheodory_fejer(14, 0).unwrap().shifted(2.0).unwrap();
    let [derived, refitted] =
        [r.for_order(6), r.refitted(6)].map(|r| 720.0 * error_on_axis(&r.unwrap()));
    assert!(refitted < 2e-12 && derived > 100.0 * refitted, "{refitted:e}, {derived:e}");
}

#[test]
fn contours_reach_their_accuracy_and_serve_half_a_step() {
    let (talbot, hyperbola) =
        (PartialFractions::talbot(24).unwrap(), PartialFractions::hyperbola(16).unwrap());
    let talbot = talbot.shifted(1.0).unwrap();
    for r in [&talbot, &hyperbola] {
        assert!((0..=3).all(|k| error_on_axis(&r.for_order(k).unwrap()) < 4e-12));
    }
    let half = talbot.at_fraction(0.5).unwrap();
    assert!(error_on_axis(&half) < 2e-9);

    let (a, mode, eigenvalue) = heat(30, 100.0);
    let solver = Factored::new(&a, 12).unwrap();
    assert_eq!(talbot.apply(&solver, 0.3, &[&mode], 1e-9).unwrap().1.work.factorisations, 12);
    let (values, report) = half.apply(&solver, 0.15, &[&mode], 1e-9).unwrap();
    assert_eq!((report.work.factorisations, report.work.solves), (0, 12));
    assert_close(&values[0], &scaled(&mode, (0.15 * eigenvalue).exp()), 2e-9);
}

#[test]
fn pade_forms_and_their_phi_functions_are_the_known_quotients() {
    let z = Complex64::new(-0.7, 0.4);
    let (cubic, diagonal) =
        (PartialFractions::pade(0, 3).unwrap(), PartialFractions::pade(2, 2).unwrap());
    let (d3, d2) = (6.0 - 6.0 * z + 3.0 * z * z - z * z * z, 12.0 - 6.0 * z + z * z);
    let ours = [&cubic, &diagonal].map(|r| [r.value(z), r.for_order(1).unwrap().value(z)]).concat();
    assert_close(
        &ours,
        &[6.0 / d3, (6.0 - 3.0 * z + z * z) / d3, (12.0 + 6.0 * z + z * z) / d2, 12.0 / d2],
        1e-14,
    );
    let distinct = (1.0 + 5.0 * z / 12.0) / ((1.0 - z / 3.0) * (1.0 - z / 4.0));
    assert_close(&[PartialFractions::real_distinct_poles().value(z)], &[distinct], 1e-14);
}

#[test]
fn a_ratio_of_polynomials_is_a_back_end_unless_it_is_malformed() {
    let ((a, mode, z), p, q) = (heat(9, 30.0), [12.0, 5.0], [12.0, -7.0, 1.0]);
    let (values, report) =
        Rational::of_ratio(&p, &q, &a).unwrap().at_times(1, &[1.0], &mode, 1e-12).unwrap();
    assert_close(&values[0], &scaled(&mode, (12.0 - z) / (12.0 - 7.0 * z + z * z)), 1e-13);
    assert_eq!(report.work.factorisations, 2);
    assert!(PartialFractions::pade(10, 10).is_ok());
    let malformed: [(&[f64], &[f64], &str); 7] = [
        (&[], &q, "no numerator"),
        (&[1.0], &[1.0], "no pole"),
        (&[1.0, 2.0, 1.0], &[1.0, 1.0], "not proper"),
        (&[1.0], &[1.0, -1.0, 0.0], "not proper"),
        (&[1.0], &q, "not 1 at 0"),
        (&[4.0], &[4.0, -4.0, 1.0], "multiple pole"),
        (&[12.0, f64::NAN], &q, "NaN"),
    ];
    for (p, q, words) in malformed {
        let message = PartialFractions::of_ratio(p, q).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_pade_form_is_applied_as_it_stands_or_in_substeps() {
    let ((a, mode, eigenvalue), r) = (heat(9, 1.0), PartialFractions::pade(2, 2).unwrap());
    let mut options = RationalOptions::default();
    options.as_it_stands = true;
    let once =
        Rational::new(r.clone(), &a).unwrap().with_options(options).exp_times(2.0, &mode, 1e-12);
    assert_close(&once.unwrap(), &scaled(&mode, r.value((2.0 * eigenvalue).into()).re), 1e-14);
    let (values, report) = Rational::new(r, &a).unwrap().at_times(0, &[2.0], &mode, 1e-5).unwrap();
    assert_close(&values[0], &scaled(&mode, (2.0 * eigenvalue).exp()), 1e-5);
    assert!(report.work.solves > 8 && report.work.factorisations == 1, "{report:?}");
}

#[test]
fn a_conjugate_pair_costs_one_solve_and_factors_are_kept() {
    let (a, mode, eigenvalue) = heat(600, 1e3);
    let grid = Multigrid::new(&a).unwrap();
    for action in [Rational::cf(&a).unwrap(), Rational::cf(&grid).unwrap()] {
        for factorisations in [7, 0] {
            let (values, report) = action.at_times(3, &[1.0], &mode, 1e-7).unwrap();
            assert_eq!((report.work.solves, report.work.factorisations), (7, factorisations));
            assert_close(&values[0], &scaled(&mode, phi(3, eigenvalue)), 1e-10);
        }
    }
}

#[test]
fn a_sharper_range_shifts_the_poles_to_a_decaying_solution() {
    let (a, mode, eigenvalue) = heat(20, 2000.0);
    let mut options = RationalOptions::default();
    options.range = Some(Rectangle::new((-8000.0).into(), (eigenvalue + 1.0).into()));
    let action = Rational::cf(&a).unwrap().with_options(options);
    let (values, report) = action.at_times(0, &[1.0], &mode, 1e-9).unwrap();
    assert_close(&scaled(&values[0], (-eigenvalue).exp()), &mode, 1e-9);
    assert_eq!(report.work.factorisations, 7);
}

#[test]
fn bad_fractions_and_unreachable_tolerances_are_errors() {
    let (one, i) = (Complex64::ONE, Complex64::I);
    assert!(PartialFractions::new(0, 0.0, [(one + i, i), (one - i, -i)]).is_ok());
    assert!(PartialFractions::new(0, 0.0, [(one + i, i), (one - i, i)]).is_err());
    assert!(PartialFractions::new(0, 0.0, [(0.0 * i, one)]).is_err());
    assert!(PartialFractions::talbot(7).is_err() && PartialFractions::pade(3, 2).is_err());
    let (a, mode, _) = heat(20, 100.0);
    let result = Rational::new(PartialFractions::talbot(8).unwrap(), &a)
        .unwrap()
        .exp_times(1.0, &mode, 1e-10);
    assert!(
        matches!(result, Err(Error::Unsuitable { .. } | Error::Inaccurate { .. })),
        "{result:?}"
    );
}

#[test]
fn a_circle_serves_its_inside() {
    let r = PartialFractions::circle(-1.0, 3.0, 48, 2).unwrap();
    for z in [Complex64::ZERO, Complex64::new(-1.5, 1.0)] {
        assert_close(&[r.value(z)], &[phi(2, z)], 1e-14);
    }
    assert!(PartialFractions::circle(0.0, f64::NAN, 32, 1).is_err());
}

#[test]
fn one_set_of_factors_serves_a_step_and_its_half() {
    let (a, mode, z) = heat(30, 100.0);
    let rule = PartialFractions::talbot(24).unwrap().shifted(1.0).unwrap();
    let action = Rational::for_step(rule, 0.3, &a).unwrap();
    let factorisations = [0.3, 0.15].map(|tau| {
        let (values, report) = action.at_times(1, &[tau], &mode, 1e-6).unwrap();
        assert_close(&values[0], &scaled(&mode, phi(1, tau * z)), 2e-9);
        report.work.factorisations
    });
    assert_eq!(factorisations, [12, 0]);
}

#[test]
fn the_poles_of_phi_1_give_the_exponential_through_a_product() {
    let (a, mode, z) = heat(30, 100.0);
    let poles = PartialFractions::caratheodory_fejer(6, 1).unwrap();
    let expected = 1.0 + z * poles.value(z.into()).re;
    let mut options = RationalOptions::default();
    options.as_it_stands = true;
    let action = Rational::new(poles, &a).unwrap().with_options(options);
    assert_close(&action.exp_times(1.0, &mode, 1e-6).unwrap(), &scaled(&mode, expected), 1e-12);
    assert_close(&[expected], &[z.exp()], 1e-6);
}

#[test]
fn refinement_wins_back_digits_that_a_large_diagonal_costs() {
    let (a, mode, rate) = heat(20_000, 4e7);
    let value = Rational::cf(&a).unwrap().exp_times(1.0, &mode, 1e-10).unwrap();
    // Without refinement the error is about the norm times the rounding unit.
    assert_close(&value, &scaled(&mode, rate.exp()), 0.1 * 1.6e8 * f64::EPSILON);
}

//! No back end assumes a size of 1: for the matrix, the time, the vector or the inner product.

use phistep::prelude::*;
use phistep::{Factor, Hints, Result, conformance, vector};
use proptest::prelude::*;

use super::{BackEnd, Failures, applicable, relative_error, rough, stencil};

/// A matrix whose inner product is the Euclidean one times a weight, as on a grid in any unit.
struct Weighted(Sparse<f64>, f64);

impl Operator<f64> for Weighted {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, y: &mut [f64], x: &[f64]) {
        self.0.apply(y, x);
    }

    fn inner(&self, x: &[f64], y: &[f64]) -> f64 {
        self.1 * vector::dot(x, y)
    }

    fn hints(&self) -> Hints {
        self.0.hints()
    }
}

impl Resolvent<f64> for Weighted {
    fn factor(&self, shift: f64) -> Result<Box<dyn Factor<f64> + '_>> {
        self.0.factor(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.0.factor_complex(shift)
    }
}

/// The value of a sum of phi functions in the given units, brought back to the unit 1, and its work.
fn in_units(
    back_end: BackEnd,
    (drift, first_order, kind): (f64, usize, usize),
    [rate, size, weight]: [f64; 3],
) -> Result<(Vec<f64>, f64)> {
    let a = Weighted(stencil(140, [30.0 + drift, -60.0, 30.0 - drift].map(|x| rate * x)), weight);
    let (mut v, tau) = (rough::<f64>(140), rate.recip());
    vector::scale(&mut v, size);
    let accuracy = [
        Accuracy::Relative(1e-7),
        Accuracy::Absolute(1e-7 * size * weight.sqrt()),
        Accuracy::Pointwise(1e-7 * size),
    ][kind];
    let stage = Stage::new().with(1.0, first_order, tau, 0).with(3.0, 2 * first_order, tau, 0);
    let (action, mut out) = (back_end.on_scale(&a, rate)?, v.clone());
    let work = action.prepare(&[stage])?.apply(0, &mut out, &[&v], accuracy)?.work;
    vector::scale(&mut out, size.recip());
    Ok((out, (work.products + work.solves) as f64))
}

proptest! {
    #![proptest_config(conformance::config(16))]

    #[test]
    fn results_and_work_are_the_same_in_any_units(
        exponents in [-24.0..24.0, -24.0..24.0, -24.0..24.0_f64].no_shrink(),
        case in (prop::sample::select(&[0.0, 6.0]), 0..=1_usize, 0..3_usize).no_shrink(),
    ) {
        let (units, mut failures) = (exponents.map(|x| 10_f64.powf(x)), Failures::default());
        let exact = in_units(BackEnd::Dense, case, [1.0; 3])?.0;
        let unit = if case.2 == 0 { vector::length(&exact) } else { 1.0 };
        for back_end in super::ALL.into_iter().filter(|&b| b != BackEnd::Chebyshev || case.0 == 0.0) {
            let (plain, (scaled, work)) =
                (in_units(back_end, case, [1.0; 3])?.1, in_units(back_end, case, units)?);
            let error = vector::max_distance(&scaled, &exact) / unit;
            failures.check(format!("{back_end:?}"), Ok(error), 1e-7);
            failures.check(format!("{back_end:?}, work"), Ok((work - plain).abs()), 0.2 * plain);
        }
        failures.assert_none();
    }
}

/// The sine modes of the stencil `(1, 0, 1)` on four nodes give `e^A v` for `v = (1, 2, 3, 4)`.
fn by_sines() -> Vec<f64> {
    let angle = |k: usize| std::f64::consts::PI * k as f64 / 5.0;
    let mode = |k| (1..=4).map(|j| 0.4 * j as f64 * angle(k * j).sin()).sum::<f64>();
    let term = |i, k| mode(k) * (2.0 * angle(k).cos()).exp() * angle(k * i).sin();
    (1..=4).map(|i| (1..=4).map(|k| term(i, k)).sum()).collect()
}

#[test]
fn a_result_is_found_although_its_matrix_function_is_out_of_range() {
    let mut failures = Failures::default();
    for (centre, size) in [(-802.0, 1e300), (800.0, 1e-300), (-730.0, 1e30), (-400.0, 1.0_f64)] {
        let (a, v) = (stencil(4, [1.0, centre, 1.0]), [1.0, 2.0, 3.0, 4.0].map(|x| x * size));
        let half = (0.5 * centre).exp();
        let exact = Vec::from_iter(by_sines().iter().map(|x| x * size * half * half));
        let basis = Eigenbasis::new(&KroneckerSum::new(vec![a.clone()]).unwrap()).unwrap();
        let error = basis.exp_times(1.0, &v, 1e-8).map(|u| relative_error(&a, &u, &exact));
        failures.check(format!("Eigenbasis, {centre}"), error, 1e-8);
        for (back_end, action) in applicable(&a) {
            let error = action.at_times(0, &[0.5, 1.0], &v, 1e-8);
            let error = error.map(|(values, _)| relative_error(&a, &values[1], &exact));
            failures.check(format!("{back_end:?}, {centre}, two times"), error, 1e-8);
            let error = action.exp_times(1.0, &v, 1e-8).map(|u| relative_error(&a, &u, &exact));
            failures.check(format!("{back_end:?}, {centre}"), error, 1e-8);
        }
    }
    failures.assert_none();
}

#[test]
fn phi_1_is_found_although_the_exponential_overflows() {
    let (a, mut failures) = (stencil(1, [0.0, 712.0, 0.0]), Failures::default());
    let exact = 356_f64.exp() / 712.0 * 356_f64.exp();
    let value = phistep::dense::phi(1, a.to_dense().as_ref()).map(|f| f[(0, 0)]);
    failures.check("the matrix", value.map(|x| (x / exact - 1.0).abs()), 1e-13);
    for (back_end, action) in applicable(&a).filter(|(b, _)| !b.has_fixed_poles()) {
        let value = action.at_times(1, &[1.0], &[1.0], 1e-8).map(|(values, _)| values[0][0]);
        failures.check(format!("{back_end:?}"), value.map(|x| (x / exact - 1.0).abs()), 1e-8);
    }
    failures.assert_none();
}

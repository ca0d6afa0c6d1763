//! Tables 5.5 and 5.6: fractional diffusion by shifted Grünwald differences.

use phistep::faer::Mat;
use phistep::fd::grunwald;
use phistep::linalg::{self, Lu};
use phistep::operators::Toeplitz;
use phistep::prelude::*;
use phistep::rational_krylov::shift_and_invert;
use phistep::{Hints, Result};

use super::Method::{Expmv, Expv, Phipm, Psbfom};
use super::{Rows, TOLERANCE, block_fom, exponential, products};
use crate::Figure;
use crate::Source::Printed;
use crate::operators::{normal, relative_error};
use crate::papers::{Effort, Setting};

/// `Gamma(2.3)`.
const GAMMA: f64 = 1.166_711_905_198_160_3;

/// The size, the condition number, the error after one cycle, and the rows of the rivals.
#[rustfmt::skip]
const ONE_SIDED: [(usize, f64, f64, Rows); 3] = [
    (1000, 3.44e10, 7.11e-7, &[
        (Expv, 8897.0, 1.95e-12), (Phipm, 5725.0, 4.34e-11), (Expmv, 143964.0, 1.05e-9),
    ]),
    (2000, 3.64e11, 1.93e-7, &[(Expv, 25172.0, 1.10e-11), (Phipm, 14802.0, 1.10e-11)]),
    (3000, 1.45e12, 2.47e-8, &[(Expv, 50437.0, 1.84e-11), (Phipm, 24458.0, 1.79e-11)]),
];
/// The size, and the errors of the preconditioned FOM and of shift-and-invert by column and block.
const TWO_SIDED: [(usize, [f64; 3]); 4] = [
    (50_000, [6.74e-8, 5.09e-8, 4.45e-8]),
    (100_000, [7.51e-8, 1.11e-7, 1.18e-7]),
    (150_000, [5.49e-7, 2.40e-7, 2.25e-7]),
    (200_000, [1.75e-7, 4.10e-8, 3.71e-8]),
];

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for &(n, condition, error, rivals) in setting.cases(&ONE_SIDED, 1) {
        let rivals = if setting.effort == Effort::Full { rivals } else { &[] };
        figures.extend(one_sided(n, condition, error, rivals)?);
    }
    for &(n, errors) in setting.cases(&TWO_SIDED, 0) {
        figures.extend(two_sided(n, errors)?);
    }
    Ok(figures)
}

/// Table 5.5. With 30 vectors kept of 30 there can be no restart, so it shows one cycle.
fn one_sided(n: usize, condition: f64, error: f64, rivals: Rows) -> Result<Vec<Figure>> {
    let g = grunwald(Axis::new(0.0, 1.0, n + 1), 1.7, [1.0, 0.0])?;
    let x = |i: usize| (i + 1) as f64 / (n + 1) as f64;
    let d = Vec::from_iter((0..n).map(|i| GAMMA * x(i).powf(2.7) / 6.0));
    let a = Mat::from_fn(n, n, |i, j| d[i] * g.get(i, j));
    let mut b = Vec::from_iter((0..n).map(|i| (1.0 + x(i)) * x(i).powi(3)));
    b[n - 1] -= d[n - 1] * g.get(0, 1);
    a.factor(-1.0)?.solve_in_place(&mut b)?;
    b.iter_mut().enumerate().for_each(|(i, b)| *b += x(i).powi(3));

    let exact = RationalKrylov::new(&a)?.exp_times(1.0, &b, 1e-13)?;
    let (values, count) = block_fom(&a, &[&b], Psbfom, 0.0, f64::INFINITY)?;
    let mut inverse = Mat::identity(n, n);
    Lu::new(a.clone())?.solve_columns(inverse.as_mut());
    let norms = linalg::one_norm(a.as_ref()) * linalg::one_norm(inverse.as_ref());
    let name = format!("5.5, n = {n}");
    let label = |quantity: &str| format!("Table {name}, {quantity}");
    let mut figures = vec![
        Printed.number(label("condition number"), condition, norms),
        products(&name, Psbfom, 41.0, count),
        Printed.number(label("Psbfom, error"), error, relative_error(&values, &exact)),
    ];

    let fast = ScaledRows { scales: d, matrix: g, hints: a.hints() };
    for &(method, printed, error) in rivals {
        let (values, count) = exponential(method, &fast, 0.5 * (n + 3) as f64, &[&b])?;
        let (label, ours) = (label(&format!("{method:?}, error")), relative_error(&values, &exact));
        figures.push(products(&name, method, printed, count));
        figures.push(Printed.number(label, error, ours).near_rounding());
    }
    Ok(figures)
}

/// A diagonal matrix times a Toeplitz one, whose products cost far less than dense ones.
struct ScaledRows {
    scales: Vec<f64>,
    matrix: Toeplitz<f64>,
    hints: Hints,
}

impl Operator<f64> for ScaledRows {
    fn dim(&self) -> usize {
        self.scales.len()
    }

    fn apply(&self, y: &mut [f64], x: &[f64]) {
        self.matrix.apply(y, x);
        y.iter_mut().zip(&self.scales).for_each(|(y, scale)| *y *= scale);
    }

    fn hints(&self) -> Hints {
        self.hints
    }
}

/// Table 5.6. The result is 1e-14 of `B`, so the poles are shifted to the spectrum. The norm of the
/// matrix is 1e9 to 1e10, and all these errors are below the rounding of one product with it.
fn two_sided(n: usize, printed: [f64; 3]) -> Result<Vec<Figure>> {
    let (a, numbers) = (grunwald(Axis::new(0.0, 1.0, n + 1), 1.8, [1.0, 3.0])?, normal(1, 2 * n));
    let block = Vec::from_iter(numbers.chunks(n));
    let by_columns = |steps| -> Result<Vec<f64>> {
        let each =
            block.iter().map(|b| Ok(shift_and_invert(&a, 0, 1.0, &[b], 10.0, steps)?.concat()));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    };
    let (exact, (values, count)) =
        (by_columns(100)?, block_fom(&a, &block, Psbfom, -25.0, TOLERANCE)?);
    let ours = [
        ("Psbfom", values),
        ("shift-and-invert", by_columns(60)?),
        ("block shift-and-invert", shift_and_invert(&a, 0, 1.0, &block, 10.0, 60)?.concat()),
    ];
    let name = format!("5.6, n = {n}");
    let error = |((method, values), printed): ((&str, Vec<f64>), f64)| {
        let label = format!("Table {name}, {method}, error");
        Printed.number(label, printed, relative_error(&values, &exact)).near_rounding()
    };
    let errors = ours.into_iter().zip(printed).map(error);
    Ok([products(&name, Psbfom, 82.0, count)].into_iter().chain(errors).collect())
}

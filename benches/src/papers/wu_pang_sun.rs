//! Wu, Pang and Sun (2014): `e^A B` for a block `B` by the shifted block FOM and its rivals, in the
//! tables of section 5. Table 5.4 is left out, and so are the runs that the paper reports as
//! failures: our back ends go on in substeps there.
//!
//! The paper's `B` is random, so errors agree in magnitude only. Its counts for the preconditioned
//! method hold ten products for each column that it does not explain; they are added to ours.

use phistep::faer::Mat;
use phistep::fd::grunwald;
use phistep::krylov::{BlockOptions, Interpolation, KrylovMethod, KrylovOptions};
use phistep::krylov::{RestartOptions, Restarted, Retained, ShiftedBlock};
use phistep::linalg::{self, Lu};
use phistep::prelude::*;
use phistep::rational::{Factored, PartialFractions};
use phistep::rational_krylov::shift_and_invert;
use phistep::{Result, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::operators::{normal, relative_error, square, walled_line};

pub(super) const PAPER: Paper = Paper {
    name: "wu-pang-sun",
    citation: "Wu, Pang and Sun (2014), Preconditioning the restarted and shifted block FOM \
               algorithm for matrix exponential computation",
    run,
};

const TOLERANCE: f64 = 1e-8;
/// `Gamma(2.3)`.
const GAMMA: f64 = 1.166_711_905_198_160_3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Psbfom,
    Sbfom,
    Expv,
    Phipm,
    Restarted,
    Expmv,
}
use Method::{Expmv, Expv, Phipm, Psbfom, Sbfom};

/// Methods with their published products and errors, the cheap ones first.
type Rows = &'static [(Method, f64, f64)];

#[rustfmt::skip]
const LAPLACIAN: Rows = &[
    (Psbfom, 123.0, 5.76e-10), (Sbfom, 810.0, 4.50e-9), (Expv, 6944.0, 1.39e-8),
    (Phipm, 4487.0, 1.58e-8), (Method::Restarted, 900.0, 6.83e-7), (Expmv, 28553.0, 7.39e-7),
];
#[rustfmt::skip]
const LESP: Rows = &[
    (Psbfom, 205.0, 3.14e-9), (Sbfom, 5419.0, 1.47e-8), (Expv, 38347.0, 5.57e-11),
    (Phipm, 23258.0, 8.46e-9), (Expmv, 39225.0, 2.73e-7),
];
#[rustfmt::skip]
const BUS: [(f64, Rows); 3] = [
    (-1.0, &[
        (Psbfom, 524.0, 4.46e-12), (Sbfom, 2190.0, 3.17e-12), (Expv, 12214.0, 9.51e-13),
        (Phipm, 7260.0, 3.00e-11), (Method::Restarted, 2370.0, 1.05e-9), (Expmv, 70616.0, 1.86e-10),
    ]),
    (-10.0, &[
        (Psbfom, 164.0, 4.07e-12), (Sbfom, 74190.0, 7.55e-12), (Expv, 85002.0, 2.93e-12),
        (Phipm, 38261.0, 2.45e-11), (Expmv, 704275.0, 8.08e-11),
    ]),
    (-100.0, &[
        (Psbfom, 164.0, 1.94e-11), (Sbfom, 16050.0, 5.38e-10), (Expv, 565378.0, 1.76e-11),
        (Phipm, 126191.0, 4.27e-11),
    ]),
];
/// The size, the error after one cycle, and the condition number.
const ONE_SIDED: [(usize, f64, f64); 3] =
    [(1000, 7.11e-7, 3.44e10), (2000, 1.93e-7, 3.64e11), (3000, 2.47e-8, 1.45e12)];
/// The size, and the errors of the preconditioned FOM and of shift-and-invert by column and block.
const TWO_SIDED: [(usize, [f64; 3]); 4] = [
    (50_000, [6.74e-8, 5.09e-8, 4.45e-8]),
    (100_000, [7.51e-8, 1.11e-7, 1.18e-7]),
    (150_000, [5.49e-7, 2.40e-7, 2.25e-7]),
    (200_000, [1.75e-7, 4.10e-8, 3.71e-8]),
];

fn run(setting: &Setting) -> Outcome {
    let poles = PartialFractions::caratheodory_fejer(14, 0)?;
    let modulus = vector::largest(poles.terms().map(|(pole, _)| pole.norm()));
    let mut figures = vec![Figure::number("Remark 2.1, largest pole".into(), 18.9, modulus)];

    let a = square(walled_line(99, 2500.0));
    let exact = |b: &[f64]| Eigenbasis::new(&a)?.exp_times(1.0, b, 0.0);
    figures.extend(table("5.1", &a.to_sparse(), 3, setting.cases(LAPLACIAN, 2), exact)?);

    let links =
        (1..10_000).flat_map(|i| [(i - 1, i, (i + 1) as f64), (i, i - 1, 1.0 / (i + 1) as f64)]);
    let a = Sparse::new(
        10_000,
        10_000,
        links.chain((0..10_000).map(|i| (i, i, -((2 * i + 5) as f64)))),
    )?;
    let solver = Factored::new(&a, 7)?;
    let exact = |b: &[f64]| Ok(poles.shifted(-4.0)?.apply(&solver, 1.0, &[b], 0.0)?.0.remove(0));
    figures.extend(table("5.2", &a, 5, setting.cases(LESP, 1), exact)?);

    if let Some(bus) = setting.matrix("1138_bus")? {
        for &(t, rows) in setting.cases(&BUS, 1) {
            let a = Sparse::new(1138, 1138, bus.entries::<f64>().map(|(i, j, a)| (i, j, t * a)))?;
            let basis = Eigenbasis::new(&KroneckerSum::new(vec![a.clone()])?)?;
            figures.extend(table(&format!("5.3, t = {t}"), &a, 4, rows, |b| {
                basis.exp_times(1.0, b, 0.0)
            })?);
        }
    }
    for &case in setting.cases(&ONE_SIDED, 1) {
        figures.extend(one_sided(case)?);
    }
    for &case in setting.cases(&TWO_SIDED, 0) {
        figures.extend(two_sided(case)?);
    }
    Ok(figures)
}

fn table(
    name: &str,
    a: &Sparse<f64>,
    columns: usize,
    rows: &[(Method, f64, f64)],
    exact: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<Figure>> {
    let numbers = normal(1, columns * a.dim());
    let block = Vec::from_iter(numbers.chunks(a.dim()));
    let exact = block.iter().map(|b| exact(b)).collect::<Result<Vec<_>>>()?.concat();
    let mut figures = Vec::new();
    for &(method, products, error) in rows {
        let (values, ours) = exponential(method, a, &block, error)?;
        let reason = match method {
            Psbfom | Sbfom => "the cycles depend on the random block",
            _ => "the paper does not give all settings",
        };
        let label = |quantity| format!("Table {name}, {method:?}, {quantity}");
        figures.push(Figure::roughly(
            label("products"),
            products,
            ours,
            0.0..=2.0 * products,
            reason,
        ));
        figures.push(magnitude(label("error"), error, relative_error(&values, &exact)));
    }
    Ok(figures)
}

fn magnitude(label: String, published: f64, ours: f64) -> Figure {
    Figure::roughly(label, published, ours, 0.0..=10.0 * published, "the block is random")
}

/// The columns of `e^A B`, and the products as the paper counts them.
fn exponential(
    method: Method,
    a: &Sparse<f64>,
    block: &[&[f64]],
    reached: f64,
) -> Result<(Vec<f64>, f64)> {
    let mut accuracy = Accuracy::Absolute(TOLERANCE);
    let action: Box<dyn PhiAction<f64>> = match method {
        Psbfom | Sbfom => return block_fom(a, block, method, 0.0, TOLERANCE),
        Expv => Box::new(Krylov::with_options(a, KrylovOptions::of(KrylovMethod::Expv))?),
        Phipm => {
            let mut options = KrylovOptions::of(KrylovMethod::Phipm);
            (options.first_dimension, options.row_entries) =
                (30, a.nonzeros() as f64 / a.dim() as f64);
            Box::new(Krylov::with_options(a, options)?)
        }
        Method::Restarted => {
            // The paper's version takes no substeps.
            let mut options = RestartOptions::default();
            options.max_cycles = 40;
            Box::new(Restarted::with_options(a, options)?)
        }
        Expmv => {
            // Its tolerance is for each substep and ours for their sum, so ask for what it reached.
            accuracy = Accuracy::Relative(reached);
            Box::new(Interpolation::taylor(a)?)
        }
    };
    let (mut values, mut products) = (vec![0.0; block.len() * a.dim()], 0);
    let mut stage = action.prepare(&[Stage::new().with(1.0, 0, 1.0, 0)])?;
    for (out, b) in values.chunks_mut(a.dim()).zip(block) {
        products += stage.apply(0, out, &[b], accuracy)?.work.products;
    }
    // expmv counts a product with the whole block as one.
    Ok((values, (products / if method == Expmv { block.len() as u64 } else { 1 }) as f64))
}

fn block_fom(
    a: &dyn Resolvent<f64>,
    block: &[&[f64]],
    method: Method,
    shift: f64,
    residual: f64,
) -> Result<(Vec<f64>, f64)> {
    let mut options = BlockOptions::default();
    options.kept = 30;
    let (solver, unexplained) = if method == Psbfom {
        // The paper keeps the least Ritz values of the inverse too, against its own advice.
        options.retained = Retained::Farthest;
        (ShiftedBlock::preconditioned(a, 0.0, options)?, 10 * block.len() as u64)
    } else {
        (ShiftedBlock::with_options(a, options)?, 0)
    };
    let poles = PartialFractions::caratheodory_fejer(14, 0)?.shifted(shift)?;
    let (values, report) = poles.apply(&solver, 1.0, block, residual)?;
    Ok((values.concat(), (report.work.products + report.work.solves + unexplained) as f64))
}

/// Table 5.5. With 30 vectors kept of 30 there can be no restart, so it shows one cycle.
fn one_sided((n, error, condition): (usize, f64, f64)) -> Result<[Figure; 3]> {
    let g = grunwald(Axis::new(0.0, 1.0, n + 1), 1.7, [1.0, 0.0])?;
    let x = |i: usize| (i + 1) as f64 / (n + 1) as f64;
    let d = |i: usize| GAMMA * x(i).powf(2.7) / 6.0;
    let a = Mat::from_fn(n, n, |i, j| d(i) * g.get(i, j));
    let mut b = Vec::from_iter((0..n).map(|i| (1.0 + x(i)) * x(i).powi(3)));
    b[n - 1] -= d(n - 1) * g.get(0, 1);
    a.factor(-1.0)?.solve_in_place(&mut b)?;
    b.iter_mut().enumerate().for_each(|(i, b)| *b += x(i).powi(3));

    let exact = RationalKrylov::new(&a)?.exp_times(1.0, &b, 1e-10)?;
    let (values, products) = block_fom(&a, &[&b], Psbfom, 0.0, f64::INFINITY)?;
    let mut inverse = Mat::identity(n, n);
    Lu::new(a.clone())?.solve_columns(inverse.as_mut());
    let label = |quantity| format!("Table 5.5, n = {n}, {quantity}");
    Ok([
        Figure::number(label("Psbfom, products"), 41.0, products),
        Figure::number(label("Psbfom, error"), error, relative_error(&values, &exact)),
        Figure::number(
            label("condition number"),
            condition,
            linalg::one_norm(a.as_ref()) * linalg::one_norm(inverse.as_ref()),
        ),
    ])
}

/// Table 5.6. The result is 1e-14 of `B`, so the poles are shifted to the spectrum.
fn two_sided((n, published): (usize, [f64; 3])) -> Result<Vec<Figure>> {
    let (a, numbers) = (grunwald(Axis::new(0.0, 1.0, n + 1), 1.8, [1.0, 3.0])?, normal(1, 2 * n));
    let block = Vec::from_iter(numbers.chunks(n));
    let by_columns = |steps| -> Result<Vec<f64>> {
        let each =
            block.iter().map(|b| Ok(shift_and_invert(&a, 0, 1.0, &[b], 10.0, steps)?.concat()));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    };
    let exact = by_columns(100)?;
    let ours = [
        ("Psbfom", block_fom(&a, &block, Psbfom, -25.0, TOLERANCE)?.0),
        ("shift-and-invert", by_columns(60)?),
        ("block shift-and-invert", shift_and_invert(&a, 0, 1.0, &block, 10.0, 60)?.concat()),
    ];
    let figure = |((method, values), published): ((&str, Vec<f64>), f64)| {
        let label = format!("Table 5.6, n = {n}, {method}, error");
        magnitude(label, published, relative_error(&values, &exact))
    };
    Ok(ours.into_iter().zip(published).map(figure).collect())
}

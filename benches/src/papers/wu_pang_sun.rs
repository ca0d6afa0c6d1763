//! Wu, Pang and Sun (2014): `e^A B` for a block `B` by the shifted block FOM and its rivals, in the
//! tables of section 5. Left out are Table 5.4, the three longest runs of expmv, and the runs that
//! the paper reports as failures: our back ends go on in substeps there.
//!
//! Except in Table 5.5, the paper's `B` is random, and ours is another draw.

mod fractional;

use phistep::krylov::{BlockOptions, Interpolation, KrylovMethod, KrylovOptions};
use phistep::krylov::{RestartOptions, Restarted, Retained, ShiftedBlock};
use phistep::prelude::*;
use phistep::rational::{Factored, PartialFractions};
use phistep::{Result, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::Printed;
use crate::operators::{normal, relative_error, square, walled_line};

pub(super) const PAPER: Paper = Paper {
    name: "wu-pang-sun",
    citation: "Wu, Pang and Sun (2014), Preconditioning the restarted and shifted block FOM \
               algorithm for matrix exponential computation",
    run,
};

const TOLERANCE: f64 = 1e-8;

const SURPLUS: &str = "The paper counts exactly ten products more for each column, and does not say \
                       what for";
const RANDOM: &str = "The block is random, and the paper's draw is not known";
const COST_MODEL: &str = "Our phipm has its own cost model and a stricter estimate, and settles on \
                          smaller spaces";
const RESTARTS: &str = "The paper gives neither the stopping rule nor the vectors kept. Ours goes on \
                        to a smaller error";
const TAYLOR: &str = "expmv holds each substep to its tolerance, and ours holds their sum to it. \
                      Ours also lays out the substeps by the numerical range";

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

fn run(setting: &Setting) -> Outcome {
    let poles = PartialFractions::caratheodory_fejer(14, 0)?;
    let modulus = vector::largest(poles.terms().map(|(pole, _)| pole.norm()));
    let mut figures = vec![Printed.number("Remark 2.1, largest pole".into(), 18.9, modulus)];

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
    figures.extend(fractional::figures(setting)?);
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
    let (rounding, mut figures) = (f64::EPSILON * a.hints().norm.unwrap_or(0.0), Vec::new());
    for &(method, printed, error) in rows {
        let (values, count) = if let Psbfom | Sbfom = method {
            block_fom(a, &block, method, 0.0, TOLERANCE)?
        } else {
            exponential(method, a, a.nonzeros() as f64 / a.dim() as f64, &block)?
        };
        let cause = match method {
            Method::Restarted => RESTARTS,
            Expmv => TAYLOR,
            _ => RANDOM,
        };
        let label = format!("Table {name}, {method:?}, error");
        let figure = Printed.number(label, error, relative_error(&values, &exact));
        // The plain block FOM stops at its tolerance, however near to rounding that is.
        let is_rounding = method != Sbfom && error < rounding;
        figures.push(products(name, method, printed, count));
        figures.push(if is_rounding { figure.near_rounding() } else { figure.may_differ(cause) });
    }
    Ok(figures)
}

fn products(table: &str, method: Method, printed: f64, ours: f64) -> Figure {
    let cause = match method {
        Psbfom => SURPLUS,
        Sbfom | Expv => RANDOM,
        Phipm => COST_MODEL,
        Method::Restarted => RESTARTS,
        Expmv => TAYLOR,
    };
    Printed.number(format!("Table {table}, {method:?}, products"), printed, ours).may_differ(cause)
}

/// The columns of `e^A B` by a polynomial method, and the products as the paper counts them.
fn exponential(
    method: Method,
    a: &dyn Operator<f64>,
    row_entries: f64,
    block: &[&[f64]],
) -> Result<(Vec<f64>, f64)> {
    let mut accuracy = Accuracy::Absolute(TOLERANCE);
    let action: Box<dyn PhiAction<f64>> = match method {
        Psbfom | Sbfom => unreachable!("these are solvers for shifted systems"),
        Expv => Box::new(Krylov::with_options(a, KrylovOptions::of(KrylovMethod::Expv))?),
        Phipm => {
            let mut options = KrylovOptions::of(KrylovMethod::Phipm);
            options.row_entries = row_entries;
            Box::new(Krylov::with_options(a, options)?)
        }
        Method::Restarted => {
            // The paper's version takes no substeps.
            let mut options = RestartOptions::default();
            options.max_cycles = 40;
            Box::new(Restarted::with_options(a, options)?)
        }
        Expmv => {
            accuracy = Accuracy::Relative(TOLERANCE);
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
    let solver = if method == Psbfom {
        // The paper keeps the least Ritz values of the inverse too, against its own advice.
        options.retained = Retained::Farthest;
        ShiftedBlock::preconditioned(a, 0.0, options)?
    } else {
        ShiftedBlock::with_options(a, options)?
    };
    let poles = PartialFractions::caratheodory_fejer(14, 0)?.shifted(shift)?;
    let (values, report) = poles.apply(&solver, 1.0, block, residual)?;
    Ok((values.concat(), (report.work.products + report.work.solves) as f64))
}

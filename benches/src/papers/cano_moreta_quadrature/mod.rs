//! Cano and Moreta (2018): Tables 1 to 9, for `u_t = u_xx + f` with Dirichlet data.
//!
//! The local error is that of the first step. With collocation, the norm has the weights of
//! `[-1, 1]`. Table 3 was made with depth 6, not with the 4 that the text names.

mod tables;

use phistep::boundary::smooth_data;
use phistep::prelude::*;
use phistep::{Jets, Result, Stepper, vector};

use self::tables::{TABLES, Table};
use super::{Outcome, Paper, Setting, heat};
use crate::Source::Printed;

pub(super) const PAPER: Paper = Paper {
    name: "cano-moreta-quadrature",
    citation: "Cano and Moreta (2018), Exponential quadrature rules without order reduction",
    run,
};

/// With collocation, rounding moves errors below this by several per cent.
const SMALL: f64 = 2e-12;

const SOURCES: &str = "The paper measures processor time, and we count evaluations of the source";

#[derive(Clone, Copy)]
enum Solution {
    /// `x (1 - x) e^-t`.
    Vanishing,
    /// `e^(x - t)`.
    Exponential,
}

impl Solution {
    /// It and its source.
    fn at(self, t: &Jet<f64>, x: &Jet<f64>) -> [Jet<f64>; 2] {
        match self {
            Self::Vanishing => [x * (1.0 - x), 2.0 - x * (1.0 - x)].map(|part| part * (-t).exp()),
            Self::Exponential => [1.0, -2.0].map(|factor| factor * (x - t).exp()),
        }
    }
}

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for table in &TABLES {
        let (space, basis) = space(table.is_collocation)?;
        for (kind, printed) in [("classical", table.classical), ("corrected", table.corrected)] {
            for row in setting.cases(&Vec::from_iter(0..printed[0].len()), 2) {
                let (steps, is_corrected) = (table.steps << row, kind == "corrected");
                let ours = errors(table, &*space, &basis, is_corrected, steps)?;
                for (which, name) in ["local", "global"].into_iter().enumerate() {
                    let label = format!("Table {}, {kind}, k = 1/{steps}: {name}", table.number);
                    let printed = printed[which][*row];
                    let figure = Printed.number(label, printed, ours[which]);
                    figures.push(match (table.number, is_corrected, steps, name) {
                        // Arithmetic of 45 digits gives 3.1149e-11, so the rounding is the paper's.
                        (7, true, 64, "global") => figure.near_rounding(),
                        _ if printed < SMALL => figure.near_rounding(),
                        _ => figure,
                    });
                }
            }
        }
    }
    for &(figure, is_collocation, bound) in setting.cases(&[(1, true, 2.0), (2, false, 1.0)], 1) {
        let label = format!("Figure {figure}, cost of classical Gauss over corrected midpoint");
        figures
            .push(Printed.at_least(label, bound, cost_ratio(is_collocation)?).may_differ(SOURCES));
    }
    Ok(figures)
}

/// The evaluations of the source with which two classical Gauss nodes reach the error of 256 corrected
/// midpoint steps, over those 256.
fn cost_ratio(is_collocation: bool) -> Result<f64> {
    let (space, basis) = space(is_collocation)?;
    let error = |table, is_corrected, steps| {
        errors(table, &*space, &basis, is_corrected, steps).map(|[_, global]| global)
    };
    let (coarse, fine) = (error(&TABLES[6], false, 128)?, error(&TABLES[6], false, 256)?);
    Ok((coarse / error(&TABLES[5], true, 256)?).powf((coarse / fine).log2().recip()))
}

fn space(is_collocation: bool) -> Result<heat::Discrete> {
    if is_collocation {
        heat::collocation(39)
    } else {
        heat::differences(1000, Boundary::dirichlet())
    }
}

/// The local and the global error.
fn errors(
    table: &Table,
    space: &dyn Discretisation<f64>,
    basis: &Eigenbasis<f64>,
    is_corrected: bool,
    steps: u32,
) -> Result<[f64; 2]> {
    let (solution, (nodes, count), jets) = (table.solution, table.nodes, Jets::new(0, 0));
    let x = jets.constant(&space.sample(&|[x, ..]| x));
    let values = |t: f64| solution.at(&jets.time(t, basis.dim()), &x).map(|jet| jet.values());
    let source = |f: &mut [f64], t: f64, _: &[f64]| f.copy_from_slice(&values(t)[1]);
    let data = smooth_data(move |t, point| {
        let [u, _] = solution.at(t, &t.constant_like(&[point.position[0]]));
        u
    });
    let rule = schemes::quadrature(&nodes(count)?)?;
    let mut stepper: Box<dyn Stepper<f64>> = if is_corrected {
        let equation = Pde::new(
            |_, [u]| [u.laplace()],
            move |t, [x, ..], _| {
                let [_, f] = solution.at(t, x);
                [f]
            },
        );
        let traces = Traces::new(space, equation, data, table.depth)?;
        Box::new(Corrected::new(&rule, basis, source, traces)?)
    } else {
        Box::new(ExponentialRk::new(rule, basis, Uncorrected::new(space, source, data)))
    };
    let k = 1.0 / f64::from(steps);
    let mut error = |end: f64| -> Result<f64> {
        let run =
            Integration::new(0.0..end, Steps::Fixed(k)).solve(&mut *stepper, &values(0.0)[0])?;
        let mut error = run.last().to_vec();
        vector::add_scaled(&mut error, -1.0, &values(end)[0]);
        Ok(space.l2_norm(&error) * if table.is_collocation { 2_f64.sqrt() } else { 1.0 })
    };
    Ok([error(k)?, error(1.0)?])
}

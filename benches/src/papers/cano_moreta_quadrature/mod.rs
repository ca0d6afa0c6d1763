//! Cano and Moreta (2018): Tables 1 to 9, for `u_t = u_xx + f` with Dirichlet data.
//!
//! The local error is that of the first step. The captions name the degree 39, but 61 gives the
//! printed digits; the norm there has the weights of `[-1, 1]`. Table 3 was made with depth 6, not
//! with the 4 that the text names.

mod tables;

use phistep::boundary::smooth_data;
use phistep::prelude::*;
use phistep::{Jets, Result, Stepper, vector};

use self::tables::{TABLES, Table};
use super::{Outcome, Paper, Setting, heat};
use crate::Figure;

pub(super) const PAPER: Paper = Paper {
    name: "cano-moreta-quadrature",
    citation: "Cano and Moreta (2018), Exponential quadrature rules without order reduction",
    run,
};

/// What double precision leaves of the errors at degree 61.
const ROUNDING: f64 = 2e-12;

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
        for (kind, published) in [("classical", table.classical), ("corrected", table.corrected)] {
            for row in setting.cases(&Vec::from_iter(0..published[0].len()), 2) {
                let (steps, is_corrected) = (table.steps << row, kind == "corrected");
                let ours = errors(table, &*space, &basis, is_corrected, steps)?;
                for (which, name) in ["local", "global"].into_iter().enumerate() {
                    let label = format!("Table {}, {kind}, k = 1/{steps}: {name}", table.number);
                    let published = published[which][*row];
                    let noise = published - ROUNDING..=published + ROUNDING;
                    let reason = "it is at the level of rounding errors";
                    figures.push(Figure::roughly(label, published, ours[which], noise, reason));
                }
            }
        }
    }

    // The classical rule evaluates the source twice in a step, and the corrected one once.
    let (space, basis) = space(true)?;
    let [classical, corrected] = [(&TABLES[6], false, 128), (&TABLES[5], true, 256)]
        .map(|(table, is_corrected, steps)| errors(table, &*space, &basis, is_corrected, steps));
    let ratio = classical?[1] / corrected?[1];
    figures.push(Figure::claim(
        "Figure 1: error of classical Gauss over corrected midpoint, same sources".into(),
        "above 1",
        format!("{ratio:.1}"),
        ratio > 1.0,
    ));
    Ok(figures)
}

fn space(is_collocation: bool) -> Result<heat::Discrete> {
    if is_collocation {
        heat::collocation(61)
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

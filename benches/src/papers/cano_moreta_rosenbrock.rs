//! Cano and Moreta (2023): Tables 2 to 7, and what the text says about the cost.
//!
//! The problem is `u_t = u_xx + u^2 + h` with the solution `cos(x + t)` and Dirichlet data, on 1000
//! cells. A local error is that of the first step, and a global one that at `t = 1`. Figures 1
//! and 2 plot the time of a polynomial Krylov method, for which we count its products.

use std::sync::Arc;

use phistep::boundary::{Pde, Pointwise, Traces, corrected_rosenbrock, smooth_data};
use phistep::integrators::{Jacobian, Pending, RosenbrockTableau};
use phistep::krylov::{KrylovMethod, KrylovOptions};
use phistep::prelude::*;
use phistep::{Result, Stepper, vector};

use super::{Effort, Outcome, Paper, Setting};
use crate::Source::Printed;

pub(super) const PAPER: Paper = Paper {
    name: "cano-moreta-rosenbrock",
    citation: "Cano and Moreta (2023), Exponential Rosenbrock methods without order reduction when \
               integrating nonlinear initial boundary value problems",
    run,
};

const CELLS: usize = 1000;
/// The steps of each column up to `t = 1`.
const STEPS: [u32; 6] = [5, 10, 20, 40, 80, 160];

const PRODUCTS: &str = "The paper gives a rough ratio of processor times, and we count the products \
                        of the Krylov method";

struct Table {
    number: usize,
    tableau: fn() -> RosenbrockTableau,
    /// The depth of the correction; none for the method of lines.
    depth: Option<usize>,
    local: &'static [f64],
    global: &'static [f64],
}

const TABLES: [Table; 6] = [
    Table {
        number: 2,
        tableau: schemes::exprb2,
        depth: None,
        local: &[1.9867e-2, 4.9721e-3, 1.2413e-3, 3.0952e-4, 7.7079e-5, 1.9163e-5],
        global: &[1.2888e-2, 2.9611e-3, 7.0550e-4, 1.7169e-4, 4.2242e-5, 1.0443e-5],
    },
    Table {
        number: 3,
        tableau: schemes::exprb2,
        depth: Some(2),
        local: &[1.4234e-3, 1.8630e-4, 2.3934e-5, 3.0301e-6, 3.7950e-7, 4.7074e-8],
        global: &[1.4909e-3, 2.7772e-4, 5.9836e-5, 1.3866e-5, 3.3252e-6, 8.1219e-7],
    },
    Table {
        number: 4,
        tableau: schemes::cano_moreta3,
        depth: None,
        local: &[1.6538e-2, 4.1377e-3, 1.0325e-3, 2.5726e-4, 6.3993e-5, 1.5885e-5],
        global: &[1.0732e-2, 2.4644e-3, 5.8670e-4, 1.4262e-4, 3.5035e-5, 8.6423e-6],
    },
    Table {
        number: 5,
        tableau: schemes::cano_moreta3,
        depth: Some(1),
        local: &[1.9868e-2, 4.9722e-3, 1.2413e-3, 3.0952e-4, 7.7079e-5, 1.9162e-5],
        global: &[1.2889e-2, 2.9616e-3, 7.0570e-4, 1.7176e-4, 4.2261e-5, 1.0448e-5],
    },
    Table {
        number: 6,
        tableau: schemes::cano_moreta3,
        depth: Some(2),
        local: &[1.1541e-3, 1.4206e-4, 1.7599e-5, 2.1876e-6, 2.7226e-7, 3.3882e-8],
        global: &[1.2795e-3, 1.5619e-4, 1.9252e-5, 2.3939e-6, 2.9987e-7, 3.7630e-8],
    },
    Table {
        number: 7,
        tableau: schemes::cano_moreta3,
        depth: Some(3),
        local: &[6.6385e-5, 4.1529e-6, 2.9540e-7, 2.6113e-8],
        global: &[1.6776e-4, 2.2109e-5, 2.7844e-6, 3.4929e-7],
    },
];

type BackEnd = fn(&Jacobian<'_, f64>, Pending<'_, f64>) -> Result<()>;

fn rational(jacobian: &Jacobian<'_, f64>, step: Pending<'_, f64>) -> Result<()> {
    step(&RationalKrylov::new(&Sparse::assemble(jacobian)?)?)
}

/// The paper's back end.
fn phipm(jacobian: &Jacobian<'_, f64>, step: Pending<'_, f64>) -> Result<()> {
    step(&Krylov::with_options(
        &Sparse::assemble(jacobian)?,
        KrylovOptions::of(KrylovMethod::Phipm),
    )?)
}

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for table in &TABLES {
        let label = |kind: &str, steps: u32| {
            format!("Table {}, {}, {kind} error, k = 1/{steps}", table.number, table.treatment())
        };
        for (&printed, steps) in table.local.iter().zip(STEPS) {
            let (ours, _) = table.solve(rational, steps, 1)?;
            figures.push(Printed.number(label("local", steps), printed, ours));
        }
        for (&printed, steps) in setting.cases(table.global, 2).iter().zip(STEPS) {
            let (ours, _) = table.solve(rational, steps, steps)?;
            figures.push(Printed.number(label("global", steps), printed, ours));
        }
    }
    if setting.effort == Effort::Full {
        figures.extend(costs()?);
    }
    Ok(figures)
}

fn costs() -> Outcome {
    let costs = TABLES.iter().map(|table| table.cost(1e-6)).collect::<Result<Vec<_>>>()?;
    let [euler, euler_2, plain, first, second, third] = costs[..] else { unreachable!() };
    let label =
        |figure: u32, pair: &str| format!("Figure {figure}, cost of the error 1e-6, {pair}");
    let products = |table: &Table| table.solve(phipm, 20, 20).map(|(_, products)| products);
    let at_one_step = products(&TABLES[0])? / products(&TABLES[1])?;
    Ok(vec![
        Printed
            .number(label(1, "method of lines over p = 2"), 2.0, euler / euler_2)
            .may_differ(PRODUCTS),
        Printed
            .at_least(
                "Figure 1, cost at k = 1/20, method of lines over p = 2".into(),
                1.0,
                at_one_step,
            )
            .may_differ(PRODUCTS),
        Printed
            .number(label(2, "method of lines over p = 1"), 1.0, plain / first)
            .may_differ(PRODUCTS),
        Printed.at_least(label(2, "p = 2 over p = 3"), 1.0, second / third),
    ])
}

impl Table {
    fn treatment(&self) -> String {
        self.depth.map_or("method of lines".into(), |depth| format!("p = {depth}"))
    }

    /// The products for this global `error`, interpolated between two runs that enclose it.
    fn cost(&self, error: f64) -> Result<f64> {
        let mut steps = STEPS[0];
        while self.solve(rational, 2 * steps, 2 * steps)?.0 > error {
            steps *= 2;
        }
        let (coarse, fine) =
            (self.solve(phipm, steps, steps)?, self.solve(phipm, 2 * steps, 2 * steps)?);
        let share = (error / coarse.0).ln() / (fine.0 / coarse.0).ln();
        Ok(coarse.1 * (fine.1 / coarse.1).powf(share))
    }

    /// The error and the products after `count` steps of length `1 / steps`.
    fn solve(&self, back_end: BackEnd, steps: u32, count: u32) -> Result<(f64, f64)> {
        let grid = Grid::new([Axis::new(0.0, 1.0, CELLS)])?;
        let line = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet());
        let space = Arc::new(line.build()?);
        let data = || smooth_data(|t, point| (t + point.position[0]).cos());
        let (tableau, a) = ((self.tableau)(), space.operator());
        let reaction = Pointwise::restricted(&space, equation(), data())?;
        let mut stepper: Box<dyn Stepper<f64>> = if let Some(depth) = self.depth {
            let traces = Traces::new(&space, equation(), data(), depth)?;
            Box::new(corrected_rosenbrock(tableau, a, back_end, reaction, traces)?)
        } else {
            Box::new(Rosenbrock::new(
                tableau,
                a,
                back_end,
                Uncorrected::new(&space, reaction, data()),
            )?)
        };
        let (h, exact) =
            (f64::from(steps).recip(), |t: f64| space.sample(&|[x, ..]| (x + t).cos()));
        let (mut u, accuracy) = (exact(0.0), Accuracy::Pointwise(1e-10));
        for n in 0..count {
            stepper.resume(f64::from(n) * h, &u)?;
            stepper.step(&mut u, h, accuracy)?;
        }
        Ok((vector::max_distance(&u, &exact(f64::from(count) * h)), stepper.work().products as f64))
    }
}

fn equation() -> Pde<'static, f64, 1> {
    Pde::new(
        |_, [u]| [u.laplace()],
        |t, [x, ..], [u]| {
            let cos = (x + t).cos();
            [u * u - (x + t).sin() + &cos - &cos * &cos]
        },
    )
}

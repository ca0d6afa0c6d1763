//! Cano and Reguera (2022): Tables 6.1 to 6.8, for `u_t = u_xx + u^2 + h` with the solution
//! `cos(x + t)`, in the maximum norm.
//!
//! The local error is that of the first step. The paper does not say how its differences in time
//! start, and the local errors of Table 6.8 are those with exact traces. The times of Figure 6.1 are
//! not compared.

use phistep::integrators::schemes::Butcher;
use phistep::prelude::*;
use phistep::{Result, Stepper, vector};

use super::heat::{self, Discrete};
use super::{Outcome, Paper, Setting};
use crate::Source::{Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "cano-reguera",
    citation: "Cano and Reguera (2022), How to avoid order reduction when Lawson methods \
               integrate nonlinear initial boundary value problems",
    run,
};

const STENCIL: &str = "The paper's difference for the slope at a Dirichlet side reads the boundary \
                       value, and ours only the unknowns. Ours stays stable at long steps";

struct Table {
    name: &'static str,
    method: fn() -> Butcher,
    treatment: Treatment,
    space: Space,
    /// The step of the first row. It halves from row to row.
    step: f64,
    /// The local and the global ones.
    errors: [[f64; 4]; 2],
}

/// The traces, with their depth.
#[derive(Clone, Copy)]
enum Treatment {
    None,
    Differenced(usize),
    Exact(usize),
}

/// With its number of cells, or its degree.
#[derive(Clone, Copy)]
enum Space {
    Dirichlet(usize),
    /// With Neumann data at `x = 1`.
    Mixed(usize),
    Collocation(usize),
}

impl Space {
    fn build(self) -> Result<Discrete> {
        match self {
            Self::Dirichlet(cells) => heat::differences(cells, Boundary::dirichlet()),
            Self::Mixed(cells) => heat::differences(cells, Boundary::neumann()),
            Self::Collocation(degree) => heat::collocation(degree),
        }
    }
}

fn three_eighths() -> Butcher {
    let rows: [&[f64]; 3] = [&[1.0 / 3.0], &[-1.0 / 3.0, 1.0], &[1.0, -1.0, 1.0]];
    Butcher::new(&rows, &[0.125, 0.375, 0.375, 0.125]).expect("the rule is consistent")
}

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for table in setting.cases(&TABLES, 6) {
        let (space, tableau) = (table.space.build()?, schemes::lawson(&(table.method)())?);
        let first = match table.treatment {
            Treatment::Differenced(3) => Treatment::Exact(3),
            other => other,
        };
        for &row in setting.cases(&[0, 1, 2, 3], if table.step < 0.01 { 1 } else { 2 }) {
            let k = table.step * 0.5_f64.powi(row as i32);
            let label = |which: &str| format!("Table {}, k = {k}: {which} error", table.name);
            let local = error(&space, &tableau, first, k, k)?;
            figures.push(match table.errors[0][row] {
                1.7489e-3 => Printed
                    .number(label("local"), 1.7489e-4, local)
                    .misprinted_as("1.7489e-3", "The printed orders need the exponent -4"),
                printed => Printed.number(label("local"), printed, local),
            });
            let global = error(&space, &tableau, table.treatment, k, 1.0)?;
            let figure = Printed.number(label("global"), table.errors[1][row], global);
            figures.push(if (table.name, row) == ("6.6", 0) {
                figure.may_differ(STENCIL)
            } else {
                figure
            });
        }
    }

    let space = Space::Dirichlet(2000).build()?;
    let ours = error(&space, &schemes::runge(1.0)?, Treatment::None, 8e-3, 1.0)?;
    let label = "Figure 6.1, method (6.8), k = 0.008: global error";
    figures.push(Reimplementation.number(label.into(), 8.5902e-6, ours));

    let ours =
        error(&space, &schemes::lawson(&three_eighths())?, Treatment::Differenced(3), 0.1, 1.0)?;
    let label = "Table 6.7 with differenced traces, k = 0.1: global error";
    let figure = Printed.claim(label.into(), "explodes", format!("{ours:.0e}"), !ours.is_finite());
    figures.push(figure.may_differ(STENCIL));
    Ok(figures)
}

fn error(
    (space, basis): &Discrete,
    tableau: &Tableau,
    treatment: Treatment,
    k: f64,
    end: f64,
) -> Result<f64> {
    let (space, x) = (&**space, space.sample(&|[x, ..]| x));
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        for ((f, u), (sin, cos)) in f.iter_mut().zip(u).zip(x.iter().map(|x| (x + t).sin_cos())) {
            *f = u * u - sin + cos - cos * cos;
        }
    };
    let data = |order: usize, t: f64, point: &BoundaryPoint| {
        let quarter_turns = order as f64 + point.condition.normal;
        (point.position[0] + t + quarter_turns * std::f64::consts::FRAC_PI_2).cos()
    };
    let equation = Pde::new(
        |_, [u]| [u.laplace()],
        |t, [x, ..], [u]| [u * u - (x + t).sin() + (x + t).cos() * (1.0 - (x + t).cos())],
    );
    let traces = match treatment {
        Treatment::None => None,
        Treatment::Differenced(depth) => Some(Traces::new(space, equation, data, depth)?),
        Treatment::Exact(depth) => {
            Some(Traces::new(space, equation, data, depth)?.of_solution(|t, x| [(&x[0] + t).cos()]))
        }
    };
    let mut stepper: Box<dyn Stepper<f64>> = match traces {
        Some(traces) => Box::new(Corrected::new(tableau, basis, reaction, traces)?),
        None => {
            let reaction = basis.wrap(Uncorrected::new(space, reaction, data));
            Box::new(ExponentialRk::new(tableau.clone(), basis.diagonal(), reaction))
        }
    };
    let exact = |t: f64| space.sample(&|[x, ..]| (x + t).cos());
    let run = Integration::new(0.0..end, Steps::Fixed(k)).solve(&mut *stepper, &exact(0.0))?;
    Ok(vector::max_distance(run.last(), &exact(end)))
}

/// The cheapest first.
const TABLES: [Table; 9] = [
    Table {
        name: "6.5",
        method: Butcher::heun3,
        treatment: Treatment::None,
        space: Space::Mixed(1000),
        step: 0.2,
        errors: [
            [9.7639e-1, 9.8964e-1, 9.9108e-1, 9.8877e-1],
            [5.3822e-1, 5.3736e-1, 5.3613e-1, 5.3439e-1],
        ],
    },
    Table {
        name: "6.6",
        method: Butcher::heun3,
        treatment: Treatment::Differenced(2),
        space: Space::Mixed(1000),
        step: 0.2,
        errors: [
            [1.3911e-3, 1.7489e-3, 2.1806e-5, 2.7212e-6],
            [1.5136e-3, 2.3369e-4, 2.9913e-5, 3.6533e-6],
        ],
    },
    Table {
        name: "6.7",
        method: three_eighths,
        treatment: Treatment::Exact(3),
        space: Space::Dirichlet(2000),
        step: 0.2,
        errors: [
            [1.8356e-4, 1.0396e-5, 6.1679e-7, 3.7509e-8],
            [1.9072e-4, 9.3054e-6, 5.4646e-7, 3.5333e-8],
        ],
    },
    Table {
        name: "6.8",
        method: three_eighths,
        treatment: Treatment::Differenced(3),
        space: Space::Collocation(16),
        step: 0.025,
        errors: [
            [3.4537e-8, 2.0441e-9, 1.1954e-10, 6.8247e-12],
            [3.3314e-8, 2.0054e-9, 1.1968e-10, 7.0050e-12],
        ],
    },
    Table {
        name: "6.4",
        method: Butcher::heun2,
        treatment: Treatment::Differenced(2),
        space: Space::Dirichlet(2000),
        step: 0.008,
        errors: [
            [1.3126e-7, 1.6797e-8, 2.1350e-9, 2.7857e-10],
            [5.9892e-7, 1.4972e-7, 3.7367e-8, 9.2309e-9],
        ],
    },
    Table {
        name: "6.1 and 6.2, 500 cells",
        method: Butcher::heun2,
        treatment: Treatment::None,
        space: Space::Dirichlet(500),
        step: 0.001,
        errors: [
            [1.2404e2, 6.1563e1, 3.0339e1, 1.4751e1],
            [6.7023e1, 3.3264e1, 1.6394e1, 7.9729e0],
        ],
    },
    Table {
        name: "6.1 and 6.2, 1000 cells",
        method: Butcher::heun2,
        treatment: Treatment::None,
        space: Space::Dirichlet(1000),
        step: 0.001,
        errors: [
            [4.9902e2, 2.4903e2, 1.2404e2, 6.1563e1],
            [2.6962e2, 1.3455e2, 6.7023e1, 3.3264e1],
        ],
    },
    Table {
        name: "6.1 and 6.2, 2000 cells",
        method: Butcher::heun2,
        treatment: Treatment::None,
        space: Space::Dirichlet(2000),
        step: 0.001,
        errors: [
            [1.9990e3, 9.9902e2, 4.9902e2, 2.4903e2],
            [1.0801e3, 5.3977e2, 2.6962e2, 1.3455e2],
        ],
    },
    Table {
        name: "6.3",
        method: Butcher::heun2,
        treatment: Treatment::Differenced(1),
        space: Space::Dirichlet(2000),
        step: 0.001,
        errors: [
            [1.5664e-7, 3.9176e-8, 9.7933e-9, 2.4473e-9],
            [8.2929e-7, 2.0714e-7, 5.1712e-8, 1.2903e-8],
        ],
    },
];

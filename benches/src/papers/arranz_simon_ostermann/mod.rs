//! Arranz-Simón and Ostermann (2025): exponential quadrature and Runge-Kutta methods after a
//! lifting of the boundary data.

mod levels;
mod problems;
mod tables;

use phistep::Result;

use self::problems::{DIRICHLET, Discrete, Lift, Norm};
use self::tables::{TABLES, Table};
use super::{Effort, Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "arranz-simon-ostermann",
    citation: "Arranz-Simón and Ostermann (2025), Exponential integrators for parabolic problems \
               with non-homogeneous boundary conditions",
    run,
};

/// The table in two dimensions, whose reference takes 50000 explicit steps.
const COSTLY: usize = 9;

const LAST_DIGITS: &str = "Not known, and an independent implementation gives our value. The gap is \
                           9e-13, and the paper's reference adds up the rounding of 20,000 steps";

fn run(setting: &Setting) -> Outcome {
    let rows = if setting.effort == Effort::Full { 5 } else { 2 };
    let mut figures = Vec::new();
    for (table, number) in setting.cases(&TABLES, COSTLY - 1).iter().zip(1..) {
        figures.extend(errors(table, number, rows)?);
    }
    figures.extend(without_lifting()?);
    figures.extend(levels::orders()?);
    Ok(figures)
}

/// The first `rows` of a table.
fn errors(table: &Table, number: usize, rows: usize) -> Result<Vec<Figure>> {
    let discrete = Discrete::new(table.problem)?;
    let step = |row: usize| table.longest_step / f64::from(1 << row);
    let reference = match number {
        COSTLY => discrete.solve_explicitly(1e-5)?,
        _ => discrete.solve(table.lift, table.columns[2].0, step(rows + 2))?,
    };
    let mut figures = Vec::new();
    for (column, (name, norm)) in table.columns.into_iter().enumerate() {
        for (row, &printed) in table.errors[column][..rows].iter().enumerate() {
            let ours = discrete.solve(table.lift, name, step(row))?;
            let ours = discrete.distance(norm, &ours, &reference);
            let steps = step(row).recip();
            let label = format!("Table {number}, {name}: {norm:?} error, step 1/{steps:.0}");
            figures.push(match (number, column, row) {
                (1, 2, 0) => Printed
                    .number(label, 1.609e-5, ours)
                    .misprinted_as("1.609e-4", "The printed order 2.97 needs the exponent -5"),
                (9, 2, 4) => Printed
                    .number(label, 4.02e-13, ours)
                    .misprinted_as("5.608e-13", "The printed order 3.94 needs the smaller error"),
                (8, 2, 4) => Printed.number(label, printed, ours).may_differ(LAST_DIGITS),
                _ => Printed.number(label, printed, ours),
            });
        }
    }
    Ok(figures)
}

/// What the lifting is for. The paper prints no such run.
fn without_lifting() -> Result<Vec<Figure>> {
    let discrete = Discrete::new(&DIRICHLET)?;
    let reference = discrete.solve(Lift::Harmonic, "krogstad", 1.0 / 640.0)?;
    let order = |(name, expected): (&str, f64)| {
        let error = |step| {
            let ours = discrete.solve(Lift::None, name, step);
            ours.map(|ours| discrete.distance(Norm::L2, &ours, &reference))
        };
        let order = (error(1.0 / 80.0)? / error(1.0 / 160.0)?).log2();
        let label = format!("Example 3 with no lifting, {name}: L2 order");
        Ok(Reimplementation.number(label, expected, order))
    };
    [("strehmel-weiner2", 1.3), ("krogstad", 3.1)].map(order).into_iter().collect()
}

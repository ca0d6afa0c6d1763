//! Dai, Huang and Wang (2023): Tables 6.1 to 6.10 and Figure 6.2, and what becomes of the order
//! when the history is not the solution's own.

mod levels;
mod problems;
mod tables;

use phistep::Result;

use self::problems::{SQUARE, WAVE};
use self::tables::{Kind, TABLES, Table};
use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Plot, Printed};

pub(super) const PAPER: Paper = Paper {
    name: "dai-huang-wang",
    citation: "Dai, Huang and Wang (2023), Exponential time differencing-Padé finite element \
               method for nonlinear convection-diffusion-reaction equations with time constant delay",
    run,
};

const START: &str = "Not known. The entry depends on the start values, but nodal values give 7.5e-4, \
                     a Ritz projection 7.6e-4 and an L2 projection 1.1e-3 for 8.5e-4";
const KINK: &str = "A constant history leaves a kink at the start, and the paper's formula for \
                    delayed values straddles it. The paper's own examples have no kink";

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for table in &TABLES {
        for &(cells, step, published) in setting.cases(table.rows, table.cheap) {
            figures.extend(row(table, cells, step, published)?);
        }
    }
    figures.extend([stability("etd3-pade")?, stability("etd4-pade")?]);
    figures.push(general_history()?);
    Ok(figures)
}

fn row(table: &Table, cells: usize, step: f64, published: &[f64]) -> Result<Vec<Figure>> {
    let (scheme, ours, second) = match table.kind {
        Kind::Wave(scheme) => (scheme, WAVE.errors(scheme, cells, step)?, "largest L2"),
        Kind::Square(scheme) => (scheme, SQUARE.errors(scheme, cells, step)?, "largest L2"),
        Kind::Nodal => ("etdrk3", problems::nodal_errors(cells, step)?, "maximum"),
    };
    let figure = |(column, &published): (usize, &f64)| {
        let (number, norm) = (table.number, ["L2", second][column]);
        let label = format!("Table 6.{number}, {scheme}, N = {cells}, k = {step}: {norm} error");
        let figure = Printed.number(label, published, ours[column]);
        if (number, cells) == (9, 8) { figure.may_differ(START) } else { figure }
    };
    Ok(published.iter().enumerate().map(figure).collect())
}

/// The plot gives no step; this takes 40.
fn stability(scheme: &str) -> Result<Figure> {
    let distances = WAVE.distances(scheme, 2000, 0.0125)?;
    let decays = distances.is_sorted_by(|earlier, later| earlier > later);
    let ours = format!("to {:.2e}", distances[distances.len() - 1] / distances[0]);
    Ok(Plot.claim(format!("Figure 6.2, {scheme}: a perturbation"), "decays", ours, decays))
}

fn general_history() -> Result<Figure> {
    let label = "order of etd4-pade for a constant history".into();
    Ok(Printed.number(label, 4.0, orders_after_a_kink()?[0]).may_differ(KINK))
}

/// With the paper's midpoint formula, and with the library's past.
fn orders_after_a_kink() -> Result<[f64; 2]> {
    let (coarse, fine) =
        (problems::errors_after_a_kink(0.025)?, problems::errors_after_a_kink(0.0125)?);
    Ok([0, 1].map(|i| (coarse[i] / fine[i]).log2()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_past_of_the_library_keeps_the_order_after_a_kink() {
        assert!((orders_after_a_kink().unwrap()[1] - 4.0).abs() < 0.05);
    }

    /// With the midpoint formula at every step. These come from an implementation in NumPy.
    #[test]
    fn unpublished_figures_match_an_independent_implementation() {
        let distances = WAVE.interpolated().distances("etd4-pade", 2000, 0.0125).unwrap();
        let largest = |scheme, step| WAVE.interpolated().errors(scheme, 2000, step).unwrap()[1];
        let pairs = [
            (largest("etd3-pade", 0.025), 2.904e-3),
            (largest("etd4-pade", 0.05), 4.538e-3),
            (largest("etd4-pade", 0.025), 2.168e-4),
            (largest("etd4-pade", 0.0125), 1.385e-5),
            (largest("etd4-pade", 0.00625), 8.285e-7),
            (largest("etd4-pade", 0.003125), 5.640e-8),
            (SQUARE.interpolated().errors("etd4-pade", 8, 0.25).unwrap()[0], 7.455e-4),
            (distances[0], 1.826e-2),
            (distances[8], 6.56e-3),
            (distances[20], 1.596e-3),
            (distances[40], 1.50e-4),
            (problems::errors_after_a_kink(0.1).unwrap()[0], 5.5e-4),
        ];
        for (ours, expected) in pairs {
            assert!((ours / expected - 1.0).abs() < 0.01, "{ours:e} for {expected:e}");
        }
    }
}

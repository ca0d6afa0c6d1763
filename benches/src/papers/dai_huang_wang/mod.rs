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

pub(super) const PAPER: Paper = Paper {
    name: "dai-huang-wang",
    citation: "Dai, Huang and Wang (2023), Exponential time differencing-Padé finite element \
               method for nonlinear convection-diffusion-reaction equations with time constant delay",
    run,
};

const DIFFERS: &str = "an independent implementation finds our smaller error too";

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for table in &TABLES {
        for &(cells, step, published) in setting.cases(table.rows, table.cheap) {
            figures.extend(row(table, cells, step, published)?);
        }
    }
    figures.extend([stability("etd3-pade")?, stability("etd4-pade")?]);
    figures.extend(general_history()?);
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
        if matches!((number, column, step), (1, 1, 0.025) | (3, 1, _) | (9, 0, 0.25)) {
            Figure::roughly(label, published, ours[column], 0.6 * published..=published, DIFFERS)
        } else {
            Figure::number(label, published, ours[column])
        }
    };
    Ok(published.iter().enumerate().map(figure).collect())
}

/// The plot gives no step; this takes 40.
fn stability(scheme: &str) -> Result<Figure> {
    let distances = WAVE.distances(scheme, 2000, 0.0125)?;
    let left = distances[distances.len() - 1] / distances[0];
    let decays = distances.is_sorted_by(|earlier, later| earlier > later) && left < 0.1;
    let label = format!("Figure 6.2, {scheme}: what is left of a perturbation");
    Ok(Figure::claim(label, "it decays", format!("{left:.3e}"), decays))
}

fn general_history() -> Result<[Figure; 2]> {
    let (coarse, fine) =
        (problems::errors_after_a_kink(0.025)?, problems::errors_after_a_kink(0.0125)?);
    let [centred, ours] = [0, 1].map(|i| (coarse[i] / fine[i]).log2());
    let label = |how| format!("order of etd4-pade for a constant history, {how}");
    Ok([
        Figure::number(label("midpoint formula"), 2.0, centred)
            .misprinted_as("4", "the formula straddles the kink at the start"),
        Figure::number(label("library's past"), 4.0, ours),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where the paper prints no figure, or another. These come from an implementation in NumPy.
    #[test]
    fn unpublished_figures_match_an_independent_implementation() {
        let distances = WAVE.distances("etd4-pade", 2000, 0.0125).unwrap();
        let largest = |scheme, step| WAVE.errors(scheme, 2000, step).unwrap()[1];
        let pairs = [
            (largest("etd3-pade", 0.025), 2.904e-3),
            (largest("etd4-pade", 0.05), 4.538e-3),
            (largest("etd4-pade", 0.025), 2.168e-4),
            (largest("etd4-pade", 0.0125), 1.385e-5),
            (largest("etd4-pade", 0.00625), 8.285e-7),
            (largest("etd4-pade", 0.003125), 5.640e-8),
            (SQUARE.errors("etd4-pade", 8, 0.25).unwrap()[0], 7.455e-4),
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

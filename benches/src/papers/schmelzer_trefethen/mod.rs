//! Schmelzer and Trefethen (2007): the errors of common poles in Tables 4.1 and 4.2, and
//! Krogstad's and the Adams methods on them for the two problems of section 7.
//!
//! Errors are maxima over 500 logarithmically spaced points of `[-1e5, -1e-5]`.

mod problems;

use phistep::prelude::*;
use phistep::rational::PartialFractions;
use phistep::{Result, phi, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::Printed;

pub(super) const PAPER: Paper = Paper {
    name: "schmelzer-trefethen",
    citation: "Schmelzer and Trefethen (2007), Evaluating matrix functions for exponential \
               integrators via Carathéodory-Fejér approximation and contour integrals",
    run,
};

const UNKNOWN: &str = "Not known. NumPy finds our value too, however the samples are rounded";
const BIASED_SUMS: &str = "These poles come from a singular value of 7e-17. The rounding of 2 pi \
                           biases our Fourier sums by as much";

const POLES: [usize; 4] = [6, 8, 10, 12];
const SHIFTS: [f64; 4] = [0.5, 1.0, 2.0, 5.0];

/// By the number of poles, the function that gives them, and the function evaluated.
#[rustfmt::skip]
const COMMON: [[[f64; 4]; 4]; 4] = [
    [[1.0e-6, 5.3e-5, 4.6e-4, 1.6e-3], [9.3e-5, 8.5e-8, 4.0e-6, 3.1e-5],
     [2.2e-3, 9.7e-6, 7.0e-9, 2.9e-7], [3.0e-2, 2.7e-4, 9.5e-7, 5.6e-10]],
    [[1.2e-8, 8.0e-7, 9.1e-6, 4.2e-5], [1.7e-6, 7.5e-10, 4.7e-8, 4.9e-7],
     [6.2e-5, 1.3e-7, 4.8e-11, 2.8e-9], [1.2e-3, 5.5e-6, 9.9e-9, 3.0e-12]],
    [[1.4e-10, 1.1e-8, 1.6e-7, 9.1e-7], [2.9e-8, 7.1e-12, 5.6e-10, 7.3e-9],
     [1.5e-6, 1.8e-9, 3.7e-13, 2.7e-11], [3.8e-5, 1.0e-7, 1.1e-10, 1.9e-14]],
    [[1.6e-12, 1.6e-10, 2.6e-9, 1.8e-8], [4.7e-10, 6.8e-14, 6.5e-12, 1.0e-10],
     [3.1e-8, 2.7e-11, 4.3e-15, 2.7e-13], [1.0e-6, 1.7e-9, 1.2e-12, 5.6e-16]],
];

/// By the number of poles of the exponential, their shift, and the function evaluated.
#[rustfmt::skip]
const SHIFTED: [[[f64; 4]; 4]; 4] = [
    [[1.6e-6, 1.0e-5, 2.2e-5, 9.7e-5], [2.7e-6, 1.1e-5, 2.4e-5, 4.4e-5],
     [7.5e-6, 2.3e-5, 1.8e-5, 4.2e-5], [1.5e-4, 2.4e-4, 1.3e-4, 9.4e-5]],
    [[1.9e-8, 1.5e-7, 4.3e-7, 1.3e-6], [3.2e-8, 1.5e-7, 3.8e-7, 6.6e-7],
     [8.7e-8, 2.5e-7, 5.7e-7, 5.6e-7], [1.7e-6, 2.8e-6, 3.0e-6, 1.6e-6]],
    [[2.4e-10, 1.1e-9, 9.0e-9, 1.2e-8], [3.7e-10, 1.7e-9, 6.9e-9, 1.0e-8],
     [1.0e-9, 3.4e-9, 7.5e-9, 8.8e-9], [2.0e-8, 3.9e-8, 4.8e-9, 3.2e-8]],
    [[2.6e-12, 2.1e-11, 1.0e-10, 3.4e-10], [4.3e-12, 3.0e-11, 5.3e-11, 2.3e-10],
     [1.2e-11, 4.9e-11, 8.7e-11, 1.8e-10], [2.4e-10, 6.1e-10, 6.0e-10, 7.1e-10]],
];

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for (n, table) in POLES.into_iter().zip(COMMON) {
        for (source, row) in table.into_iter().enumerate() {
            let r = PartialFractions::caratheodory_fejer(n, source)?;
            for (order, published) in row.into_iter().enumerate() {
                let label = format!("Table 4.1, {n} poles of phi_{source}, phi_{order}");
                let figure = Printed.number(label, published, error(&r.for_order(order)?));
                figures.push(match (n, source) {
                    _ if published < 1000.0 * f64::EPSILON => figure.near_rounding(),
                    (12, 2) => figure.may_differ(UNKNOWN),
                    (12, 3) => figure.may_differ(BIASED_SUMS),
                    _ => figure,
                });
            }
        }
    }
    for (n, table) in POLES.into_iter().zip(SHIFTED) {
        for (shift, row) in SHIFTS.into_iter().zip(table) {
            let r = PartialFractions::caratheodory_fejer(n, 0)?.shifted(shift)?;
            for (order, published) in row.into_iter().enumerate() {
                let label = format!("Table 4.2, {n} poles shifted by {shift}, phi_{order}");
                let (ours, printed) = (error(&r.for_order(order)?), format!("{published:e}"));
                figures.push(match (n, shift, order) {
                    (10, 0.5, 0) => Printed
                        .number(label, table[1][0] * (shift - 1.0).exp(), ours)
                        .misprinted_as(&printed, "By (4.4) the entries of this row grow like e^s"),
                    (10, 5.0, 2) => Printed.number(label, 10.0 * published, ours).misprinted_as(
                        &printed,
                        "The exponent is -8, like those of its neighbours",
                    ),
                    _ => Printed.number(label, published, ours),
                });
            }
        }
    }
    figures.push(corrector());
    figures.extend(problems::figures(setting)?);
    Ok(figures)
}

fn error(r: &PartialFractions) -> f64 {
    let points = (0..500).map(|i| -(10_f64.powf(f64::from(i) / 49.9 - 5.0)));
    vector::largest(points.map(|x| r.value(x.into()).re - phi(r.order(), x)))
}

/// The entry of the Adams-Moulton matrix of section 6 that gives the stated order 4.
fn corrector() -> Figure {
    let has_order_4 = |entry: &f64| adams_order(*entry).is_ok_and(|order| order == 4);
    let ours = [-1.0 / 6.0, 1.0 / 6.0].into_iter().find(has_order_4).unwrap_or(f64::NAN);
    let label = "Section 6, Adams-Moulton, weight of phi_2 in the last row".into();
    let reason = "The stated order 4 needs this column to add up to 0";
    Printed.number(label, 1.0 / 6.0, ours).misprinted_as("-1/6", reason)
}

/// The order of the weights of section 6 on `phi_1` to `phi_4`, with this `entry` in the last row.
fn adams_order(entry: f64) -> Result<usize> {
    let weight = |row: [f64; 4]| {
        (1..).zip(row).fold(Weight::default(), |sum, (k, x)| sum + x * Weight::phi(k))
    };
    let predictor = [
        (1, [1.0, 11.0 / 6.0, 2.0, 1.0]),
        (-1, [0.0, -3.0, -5.0, -3.0]),
        (-2, [0.0, 1.5, 4.0, 3.0]),
        (-3, [0.0, -1.0 / 3.0, -1.0, -1.0]),
    ];
    let corrector = [
        (2, [0.0, 1.0 / 3.0, 1.0, 1.0]),
        (1, [1.0, 0.5, -2.0, -3.0]),
        (-1, [0.0, -1.0, 1.0, 3.0]),
        (-2, [0.0, entry, 0.0, -1.0]),
    ];
    let [predictor, corrector] =
        [predictor, corrector].map(|rows| rows.map(|(j, row)| (j, weight(row))));
    Ok(Tableau::builder().stage(1.0, predictor).finish(corrector)?.order())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper only plots these. The values come from an independent implementation in NumPy.
    #[test]
    fn plotted_errors_match_an_independent_implementation() {
        let talbot = PartialFractions::talbot(24).unwrap().shifted(1.0).unwrap();
        let ours = [1, 2, 3].map(|order| error(&talbot.for_order(order).unwrap()));
        for (ours, expected) in ours.into_iter().zip([2.8e-13, 6.6e-13, 3.4e-12]) {
            assert!((ours / expected - 1.0).abs() < 0.05, "{ours:e} for {expected:e}");
        }
    }
}

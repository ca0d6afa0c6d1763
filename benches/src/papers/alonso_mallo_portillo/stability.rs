//! The longest stable step, in Sections 2 and 5.

use phistep::boundary::absorbing::{Cosines, Strip, stability_interval};
use phistep::faer::Mat;
use phistep::prelude::*;
use phistep::splitting::Composition;
use phistep::{Result, Stepper, linalg, vector};

use super::super::Outcome;
use super::problem::triple_jump;
use crate::Source::{Printed, Reimplementation};

const CELLS: usize = 20;
const H: f64 = 0.5 / CELLS as f64;

const DENOMINATOR: &str = "The paper's formula for the periodic limit of stability has the \
                           denominator 36 for 288. Ours is close to the 0.4831 that the paper \
                           measures with absorbing ends";

pub(super) fn figures() -> Outcome {
    let table = Composition::strang(2)?.triple_jump()?;
    let interval = stability_interval(&table, f64::INFINITY);
    let periodic = largest_ratio(Axis::periodic(0.0, 0.5, CELLS), &Cosines::Pade(0))?;
    let mut figures = vec![
        Printed
            .number("Section 2: stability interval".into(), 0.9711, interval)
            .may_differ(DENOMINATOR),
        Printed
            .number("Section 2: largest c k/h, periodic".into(), 0.2973, periodic)
            .may_differ(DENOMINATOR),
        Reimplementation.number("Stability interval by the step matrix".into(), 1.5734, interval),
    ];
    for cosines in
        [Cosines::Pade(10), Cosines::Chebyshev(10), Cosines::Neumann(10), Cosines::Optimal]
    {
        let ratio = largest_ratio(Axis::new(0.0, 0.5, CELLS), &cosines)?;
        figures.push(Printed.number(
            format!("Section 5: largest c k/h, {cosines:?}"),
            0.4831,
            ratio,
        ));
    }
    Ok(figures)
}

/// By bisection on the eigenvalues of a step. The modes along `y` do not mix, and the highest sets
/// the limit: it sees a line on which `s^2` is larger by `16/(3 h^2)`.
fn largest_ratio(x: Axis, cosines: &Cosines) -> Result<f64> {
    let line = Strip { cutoff: (1.0 + 16.0 / (3.0 * H * H)).sqrt(), ..Strip::new(x, None) };
    let mut method = triple_jump(line, cosines.clone())?;
    let (dim, mut stable, mut unstable) = (method.dim(), 0.25, 0.75);
    while unstable - stable > 5e-4 {
        let (ratio, mut step) = (0.5 * (stable + unstable), Mat::<f64>::identity(dim, dim));
        for j in 0..dim {
            method.march(step.col_as_slice_mut(j), 0.0, ratio * H, 1, Accuracy::Absolute(0.0))?;
        }
        let (values, _) = linalg::eigen(linalg::cast(step.as_ref()).as_ref())?;
        *if vector::max_norm(&values) < 1.0 + 1e-6 { &mut stable } else { &mut unstable } = ratio;
    }
    Ok(stable)
}

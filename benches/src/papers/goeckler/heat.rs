//! The heat equation by differences, with `tau = 0.05`: Figures 1.1, 1.2, 4.3 and 6.3.

use phistep::rational_krylov::Poles;
use phistep::{Operator, Result, vector};

use super::modes::Modes;
use super::{below, polynomial};
use crate::Figure;
use crate::Source::{Plot, Reimplementation};
use crate::operators::{normalised, walled_line};

const UNSTATED: &str = "Not known. The text names neither the grid nor the number of steps";
const SLOW_LIMIT: &str =
    "The norm is bounded, but nears its limit only in proportion to the spacing";

fn rod(n: usize, power: i32) -> Modes<f64> {
    Modes::line(n, 0.05, |x| (x * (1.0 - x)).powi(power))
}

/// The errors of shift-and-invert and of polynomials, at these dimensions.
fn both(modes: &Modes<f64>, [rational, plain]: [usize; 2]) -> Result<[f64; 2]> {
    let rational = modes.errors(0, &Poles::repeated(1.0), [rational])?;
    Ok([rational[0], modes.errors(0, &polynomial(), [plain])?[0]])
}

pub(super) fn figures() -> Result<Vec<Figure>> {
    let rods = [(50, [1.4e-8, 1.0e-5]), (200, [1.5e-8, 1.8e-3])];
    let plates = [(10, [8.9e-11, 1.0e-3]), (20, [1.5e-9, 8.0e-2]), (30, [2.8e-9, 0.48])];
    let mut figures = refinement("1.1", &rods, [5, 20], |n| rod(n, 1))?;
    figures.extend(refinement("4.3", &plates, [10, 10], |n| rod(n, 2).squared(100.0))?);

    let left = |power| rod(200, power).errors(0, &polynomial(), [1, 8]).map(|[a, b]| b / a);
    for (rougher, power) in [(1, 6), (6, 8)] {
        let label = format!("Figure 1.2, share left by 8 steps, power {power} over {rougher}");
        figures.push(below(label, left(power)?, left(rougher)?).may_differ(UNSTATED));
    }

    let (coarse, fine) = (powers(50), powers(200));
    for j in 1..=4 {
        let label = format!("Figure 6.3, norm of A^{j} v, N = 200 over N = 50");
        figures.push(
            level_or_growth(label, fine[j - 1] / coarse[j - 1], j <= 2).may_differ(SLOW_LIMIT),
        );
    }
    Ok(figures)
}

/// Both methods on ever finer `grids`, each with its size and NumPy's errors at the `dimensions`.
fn refinement(
    name: &str,
    grids: &[(usize, [f64; 2])],
    dimensions: [usize; 2],
    modes: impl Fn(usize) -> Modes<f64>,
) -> Result<Vec<Figure>> {
    let (mut figures, mut coarser) = (Vec::new(), None);
    for &(n, references) in grids {
        let label = |what: &str| format!("Figure {name}, n = {n}, {what}");
        let errors = both(&modes(n), dimensions)?;
        for (k, method) in ["shift-and-invert", "polynomial"].into_iter().enumerate() {
            let label = label(&format!("{method}, error at dimension {}", dimensions[k]));
            figures.push(Reimplementation.number(label, references[k], errors[k]));
        }
        figures.push(below(label("shift-and-invert over polynomial"), errors[0], errors[1]));
        if let Some(coarser) = coarser.replace(errors[1]) {
            figures.push(below(
                label("polynomial, the coarser grid over this"),
                coarser,
                errors[1],
            ));
        }
    }
    Ok(figures)
}

/// The `ratio` of a norm on two grids, which stays at its level if it is `bounded`, or else grows.
pub(super) fn level_or_growth(label: String, ratio: f64, bounded: bool) -> Figure {
    if bounded { Plot.number(label, 1.0, ratio) } else { Plot.at_least(label, 1.0, ratio) }
}

/// `|A^j v|` for `j = 1..4` and `v = x^4 (1 - x)^4` of norm 1.
fn powers(n: usize) -> [f64; 4] {
    let cells = (n + 1) as f64;
    let a = walled_line(n, cells * cells);
    let mut v = normalised((1..=n).map(|i| (i as f64 * (cells - i as f64)).powi(4)).collect());
    [(); 4].map(|()| {
        let before = v.clone();
        a.apply(&mut v, &before);
        vector::length(&v)
    })
}

#[cfg(test)]
mod tests {
    use super::super::assert_agree;
    use super::*;

    #[test]
    fn the_errors_are_those_of_numpy() {
        assert_agree(both(&rod(200, 1), [5, 20]).unwrap(), [1.5e-8, 1.8e-3], 0.05);
        assert_agree(both(&rod(30, 2).squared(100.0), [10, 10]).unwrap(), [2.8e-9, 0.48], 0.05);
    }
}

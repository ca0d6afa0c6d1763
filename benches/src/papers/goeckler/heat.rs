//! The heat equation by differences, with `tau = 0.05`: Figures 1.1, 1.2, 4.3 and 6.3.

use phistep::rational_krylov::Poles;
use phistep::{Operator, Result, vector};

use super::modes::Modes;
use super::{listed, polynomial};
use crate::Figure;
use crate::operators::{normalised, walled_line};

fn rod(n: usize, power: i32) -> Modes<f64> {
    Modes::line(n, 0.05, |x| (x * (1.0 - x)).powi(power))
}

/// The errors of shift-and-invert and of polynomials, at these dimensions.
fn both(modes: &Modes<f64>, [rational, plain]: [usize; 2]) -> Result<[f64; 2]> {
    let rational = modes.errors(0, &Poles::repeated(1.0), [rational])?;
    Ok([rational[0], modes.errors(0, &polynomial(), [plain])?[0]])
}

pub(super) fn figures() -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    let rods = [50, 200].map(|n| (rod(n, 1), [5, 20]));
    let plates = [10, 20, 30].map(|n| (rod(n, 2).squared(100.0), [10, 10]));
    for (name, cases) in [("1.1, N = 50, 200", &rods[..]), ("4.3, n = 10, 20, 30", &plates)] {
        let errors: Result<Vec<_>> = cases.iter().map(|(modes, k)| both(modes, *k)).collect();
        let (rational, plain): (Vec<_>, Vec<_>) =
            errors?.into_iter().map(<(f64, f64)>::from).unzip();
        let label =
            |method, k: usize| format!("Figure {name}, {method}, dimension {}", cases[0].1[k]);
        let (small, grow) =
            (vector::max_norm(&rational) < 1e-7, plain.is_sorted_by(|a, b| 3.0 * a < *b));
        figures.push(Figure::claim(
            label("shift-and-invert", 0),
            "all small",
            listed(&rational),
            small,
        ));
        figures.push(Figure::claim(label("polynomial", 1), "grow", listed(&plain), grow));
    }

    let mut gains = Vec::new();
    for power in [1, 6, 8] {
        let [first, later] = rod(200, power).errors(0, &polynomial(), [1, 8])?;
        gains.push(later / first);
    }
    let label = "Figure 1.2, powers 1, 6, 8, error left by 8 polynomial steps".into();
    let holds = vector::max_norm(&gains[1..]) < 0.1 * gains[0];
    figures.push(Figure::claim(label, "first lags", listed(&gains), holds));

    let (coarse, fine) = (powers(50), powers(200));
    for j in 1..=4 {
        let (label, ratio) = (
            format!("Figure 6.3, norm of A^{j} v, N = 200 over N = 50"),
            fine[j - 1] / coarse[j - 1],
        );
        figures.push(level_or_growth(label, ratio, j <= 2));
    }
    Ok(figures)
}

/// The claim that a norm is `bounded` under refinement, or else that it grows.
pub(super) fn level_or_growth(label: String, ratio: f64, bounded: bool) -> Figure {
    let (claim, holds) =
        if bounded { ("level", (0.5..1.5).contains(&ratio)) } else { ("grows", ratio > 2.0) };
    Figure::claim(label, claim, format!("{ratio:.2}"), holds)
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

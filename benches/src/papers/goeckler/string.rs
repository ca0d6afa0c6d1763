//! The wave equation on the unit interval in a basis of sines, with `tau = 0.1`: Figures 5.5, 5.6,
//! 6.4 and 6.5.

use std::f64::consts::PI;

use phistep::rational_krylov::{Poles, rules};
use phistep::{Complex64, Result};

use super::modes::Modes;
use super::{I, Setting, falling, listed, polynomial};
use crate::Figure;
use crate::operators::normalised;

/// `A y_0 + F` for `u'' = u_xx + sin(pi x)` with `u = 0` and `u' = 100 x^2 (1 - x)^2` at the start.
fn forced(n: u32) -> Modes<Complex64> {
    let pair = |j: u32| {
        let w = PI * f64::from(j);
        let velocity = 400.0 * (12.0 - w * w) / w.powi(5);
        [I, -I].map(|i| (0.1 * i * w, velocity + i * f64::from(j == 1) / (2.0 * PI)))
    };
    let (spectrum, v) = (1..=n).step_by(2).flat_map(pair).unzip();
    Modes { spectrum, v }
}

fn tuned() -> Poles {
    Poles::repeated(rules::shift(20, 2.0, 1))
}

/// The string at rest in the shape `x^p (x - root)^q` up to the middle, and mirrored there.
fn plucked(p: usize, q: usize, root: f64) -> Modes<Complex64> {
    let mut shape = [vec![0.0; p], vec![1.0]].concat();
    for _ in 0..q {
        shape.insert(0, 0.0);
        (1..shape.len()).for_each(|k| shape[k - 1] -= root * shape[k]);
    }
    // By parts: the integral of f e^(iwx) is the sum of (-1)^k f^(k) e^(iwx) / (iw)^(k + 1).
    let coefficient = |j: i32| {
        let (w, mut f, mut sum) = (PI * f64::from(j), shape.clone(), Complex64::ZERO);
        for k in 1..=shape.len() as i32 {
            let middle = f.iter().rfold(0.0, |higher, a| a + 0.5 * higher);
            sum -= (middle * I.powi(j) - f[0]) * (I / w).powi(k);
            f = f.iter().zip(0..).skip(1).map(|(a, power)| a * f64::from(power)).collect();
        }
        sum.im
    };
    let present = (1..=1023).step_by(2);
    let spectrum = present.clone().map(|j| 0.1 * PI * f64::from(j)).collect();
    Modes { spectrum, v: normalised(present.map(coefficient).collect()) }.skew()
}

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    let mut claim = |label: String, words, errors: &[f64], holds| {
        figures.push(Figure::claim(label, words, listed(errors), holds));
    };
    let [coarse] = forced(31).errors(1, &polynomial(), [20])?;
    claim(
        "Figure 5.5, N = 31, polynomial, dimension 20".into(),
        "converges",
        &[coarse],
        coarse < 1e-7,
    );
    for n in setting.cases(&[1023, 1_048_575], 1) {
        let (modes, label) = (forced(*n), |what| format!("Figure 5.5, N = {n}, {what}"));
        let [third, last] = modes.errors(1, &polynomial(), [3, 20])?;
        claim(
            label("polynomial, dimensions 3, 20"),
            "stagnates",
            &[third, last],
            last > 0.5 * third,
        );
        let [plain] = modes.errors(1, &Poles::repeated(1.0), [20])?;
        let errors = [plain, modes.errors(1, &tuned(), [20])?[0]];
        claim(
            label("the poles 1 and 20^(3/5)"),
            "fall",
            &errors,
            falling(&[0.01 * third, errors[0], errors[1]]),
        );
    }

    let smooth = (2..=5).map(|q| ("6.4", q, q + 1, plucked(q, q, 1.0)));
    let kinked = [3, 5].map(|q| ("6.5", q, q, plucked(q + 2, q, 0.5)));
    for (name, q, stall, modes) in smooth.chain(kinked) {
        let label = |what: &str| format!("Figure {name}, q = {q}, {what}");
        // The errors zig-zag, so progress shows over two steps.
        let plain = modes.errors(0, &polynomial(), [stall - 2, stall, 20])?;
        let stalls = plain[1] < plain[0] && plain[2] > 0.3 * plain[1];
        claim(
            label(&format!("polynomial, dimensions {}, {stall}, 20", stall - 2)),
            "stalls",
            &plain,
            stalls,
        );
        let [extended] = modes.errors(0, &Poles::extended(q, 1.0), [20])?;
        claim(label("extended, dimension 20"), "goes on", &[extended], extended < 0.1 * plain[2]);
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::super::assert_agree;
    use super::*;

    #[test]
    fn a_forced_wave_converges_alike_on_every_grid_but_not_by_polynomials() {
        let cases = [
            (Poles::repeated(1.0), [5.613e-2, 7.025e-3, 1.051e-3, 2.041e-4]),
            (tuned(), [3.963e-3, 9.266e-4, 1.719e-4, 3.099e-5]),
            (polynomial(), [7.043e-2, 6.954e-2, 1.015e-1, 8.853e-2]),
        ];
        for (n, cases) in [(1023, &cases[..]), (16383, &cases[..2])] {
            for (poles, expected) in cases {
                assert_agree(forced(n).errors(1, poles, [3, 5, 10, 20]).unwrap(), *expected, 0.01);
            }
        }
    }

    #[test]
    fn the_extended_space_has_the_errors_of_numpy() {
        let error = |q| plucked(q, q, 1.0).errors(0, &Poles::extended(q, 1.0), [20]).unwrap()[0];
        assert_agree([2, 3, 4, 5].map(error), [5.6e-4, 1.1e-5, 1.6e-5, 1.6e-6], 0.05);
    }
}

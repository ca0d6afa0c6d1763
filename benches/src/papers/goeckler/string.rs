//! The wave equation on the unit interval in a basis of sines, with `tau = 0.1`: Figures 5.5, 5.6,
//! 6.4 and 6.5.

use std::f64::consts::PI;

use phistep::rational_krylov::{Poles, rules};
use phistep::{Complex64, Result};

use super::modes::Modes;
use super::{I, Setting, below, polynomial};
use crate::Figure;
use crate::Source::Reimplementation;
use crate::operators::normalised;

const NOT_MONOTONE: &str =
    "At dimension 20 the error does not fall with each q, and neither does it in NumPy";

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
    let error = |poles| forced(31).errors(1, &poles, [20]).map(|[error]| error);
    let label = "Figure 5.5, N = 31, polynomial over the pole 1".into();
    let mut figures = vec![below(label, error(polynomial())?, error(Poles::repeated(1.0))?)];
    for &n in setting.cases(&[1023, 1_048_575], 1) {
        figures.extend(fine_grid(n)?);
    }

    let mut rougher = None;
    for (q, reference) in [(2, 5.6e-4), (3, 1.1e-5), (4, 1.6e-5), (5, 1.6e-6)] {
        let name = format!("Figure 6.4, q = {q}");
        let error = extension(&mut figures, &name, &plucked(q, q, 1.0), q, q + 1)?;
        figures.push(Reimplementation.number(format!("{name}, extended, error"), reference, error));
        if let Some(rougher) = rougher.replace(error) {
            let label = format!("{name}, extended, over that of q = {}", q - 1);
            figures.push(below(label, error, rougher).may_differ(NOT_MONOTONE));
        }
    }
    for q in [3, 5] {
        extension(&mut figures, &format!("Figure 6.5, q = {q}"), &plucked(q + 2, q, 0.5), q, q)?;
    }
    Ok(figures)
}

/// Figure 5.5 with `n` sines, at dimension 20.
fn fine_grid(n: u32) -> Result<Vec<Figure>> {
    let (modes, label) = (forced(n), |what: &str| format!("Figure 5.5, N = {n}, {what}"));
    let plain = modes.errors(1, &polynomial(), [1, 3, 20])?;
    let [unit] = modes.errors(1, &Poles::repeated(1.0), [20])?;
    let [best] = modes.errors(1, &tuned(), [20])?;
    let mut figures = vec![
        stagnation(&label("polynomial"), 3, plain),
        below(label("the pole 1 over polynomial"), unit, plain[2]),
        below(label("the pole 20^(3/5) over the pole 1"), best, unit),
    ];
    if n == 1023 {
        figures.extend([
            Reimplementation.number(label("polynomial, error"), 8.853e-2, plain[2]),
            Reimplementation.number(label("the pole 1, error"), 2.041e-4, unit),
            Reimplementation.number(label("the pole 20^(3/5), error"), 3.099e-5, best),
        ]);
    }
    Ok(figures)
}

/// Adds the `figures` that polynomials stagnate from the dimension `stall`, and that the extended
/// space goes on. Returns its error at dimension 20.
fn extension(
    figures: &mut Vec<Figure>,
    name: &str,
    modes: &Modes<Complex64>,
    q: usize,
    stall: usize,
) -> Result<f64> {
    let plain = modes.errors(0, &polynomial(), [1, stall, 20])?;
    let [extended] = modes.errors(0, &Poles::extended(q, 1.0), [20])?;
    figures.push(stagnation(&format!("{name}, polynomial"), stall, plain));
    figures.push(below(format!("{name}, extended over polynomial"), extended, plain[2]));
    Ok(extended)
}

/// That the error falls by less from the dimension `stall` to 20 than in the few steps before.
fn stagnation(name: &str, stall: usize, [first, stalled, last]: [f64; 3]) -> Figure {
    below(
        format!("{name}, gain after dimension {stall} over before"),
        stalled / last,
        first / stalled,
    )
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

//! Schrödinger's equation on the unit square by differences, as a real system whose two parts start
//! as `(x (1 - x) y (1 - y))^(2q)` with norm 1: Figures 6.7 to 6.11.

use std::f64::consts::SQRT_2;

use phistep::rational_krylov::{Poles, RationalArnoldi, rules};
use phistep::{Complex64, FactorCache, Operator, Result, vector};

use super::modes::Modes;
use super::{Setting, falling, listed, polynomial};
use crate::Figure;
use crate::operators::{diagonal, normalised, square, walled_line};

fn packet(n: usize, q: usize, tau: f64) -> Modes<Complex64> {
    Modes::line(n, tau, |x| (x * (1.0 - x)).powi(2 * q as i32)).squared(SQRT_2).skew()
}

/// The errors at dimension 20 of polynomials, of shift-and-invert and of the extended space.
fn three(modes: &Modes<Complex64>, q: usize) -> Result<[f64; 3]> {
    let error = |poles| modes.errors(0, &poles, [20]).map(|[error]| error);
    Ok([error(polynomial())?, error(Poles::repeated(1.0))?, error(Poles::extended(q, 1.0))?])
}

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for &(n, q) in setting.cases(&[(127, 6), (255, 5), (511, 4), (1023, 3)], 2) {
        let errors = three(&packet(n, q, 0.005), q)?;
        let label = format!("Figures 6.7-8, n = {n}, q = {q}: polynomial, rational, extended");
        let holds = vector::max_norm(&errors[1..]) < 0.1 * errors[0];
        figures.push(Figure::claim(label, "first lags", listed(&errors), holds));
    }

    let n = setting.cases(&[255, 1023], 1).iter().copied().fold(0, usize::max);
    for q in [2, 3] {
        let (modes, mut errors) = (packet(n, q, 0.005), Vec::new());
        for pole in [1.0, rules::shift(20 - q, 4.0, q)] {
            errors.extend(modes.errors(0, &Poles::extended(q, pole), [20])?);
        }
        let label = format!("Figure 6.9, n = {n}, q = {q}, the pole 1 and that of the rule");
        figures.push(Figure::claim(label, "fall", listed(&errors), falling(&errors)));
    }

    for (tau, published, claim) in [(0.005, 2.8, "gains"), (0.05, 2.8e4, "fails")] {
        let label = |what| format!("Figure 6.10, tau = {tau}, {what}");
        figures.push(Figure::number(label("norm of (tau A)^4 y_0"), published, roughness(tau)));
        let errors = packet(255, 4, tau).errors(0, &polynomial(), [1, 5])?;
        let holds = if claim == "gains" {
            errors[1] < 0.1 * errors[0]
        } else {
            errors[1] > 0.3 * errors[0]
        };
        figures.push(Figure::claim(
            label("polynomial, dimensions 1, 5"),
            claim,
            listed(&errors),
            holds,
        ));
    }

    for &(n, q) in setting.cases(&[(255, 5), (1023, 3)], 1) {
        let modes = packet(n, q, 0.005);
        let operator = diagonal(&modes.spectrum);
        let factors = FactorCache::new(&operator, 1);
        let mut space = RationalArnoldi::new(&factors, 0, Complex64::ONE, &modes.v)?;
        space.grow_while_smooth(1e-2, 20)?;
        let label = format!("Figure 6.11, n = {n}, q = {q}, dimension at which the switch acts");
        let (stall, ours) = ((q + 1) as f64, space.subspace().dimension() as f64);
        let reason = "a stall shows only a few steps after it starts";
        figures.push(Figure::roughly(label, stall, ours, stall..=stall + 3.0, reason));
    }
    Ok(figures)
}

/// `|(tau A)^4 y_0|` for `q = 4` on 255^2 points.
fn roughness(tau: f64) -> f64 {
    let a = square(walled_line(255, tau * 256.0 * 256.0));
    let bump = |i: usize| ((i + 1) as f64 * (255 - i) as f64 / 65536.0).powi(8);
    let mut y = normalised(Vec::from_iter((0..255 * 255).map(|k| bump(k / 255) * bump(k % 255))));
    for _ in 0..4 {
        let x = y.clone();
        a.apply(&mut y, &x);
    }
    SQRT_2 * vector::length(&y)
}

#[cfg(test)]
mod tests {
    use super::super::assert_agree;
    use super::*;

    #[test]
    fn the_errors_are_those_of_numpy() {
        assert_agree(three(&packet(127, 6, 0.005), 6).unwrap(), [4.7e-2, 3.9e-4, 6.2e-4], 0.05);
        assert_agree(three(&packet(255, 5, 0.005), 5).unwrap(), [4.0e-2, 1.7e-4, 2.3e-4], 0.05);
    }
}

//! Schrödinger's equation on the unit square by differences, as a real system whose two parts start
//! as `(x (1 - x) y (1 - y))^(2q)` with norm 1: Figures 6.7 to 6.11.

use std::f64::consts::SQRT_2;

use phistep::rational_krylov::{Poles, RationalArnoldi, rules};
use phistep::{Complex64, FactorCache, Operator, Result, vector};

use super::modes::Modes;
use super::{Setting, below, polynomial, polynomials_lag};
use crate::Figure;
use crate::Source::{Plot, Printed, Reimplementation};
use crate::operators::{diagonal, normalised, square, walled_line};

const LATE_SWITCH: &str = "The switch compares successive approximations, so it sees a stall only \
                           after it has begun. The thesis marks the stall, not the switch";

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
    let grids = [
        (127, 6, &[4.7e-2, 3.9e-4, 6.2e-4][..]),
        (255, 5, &[4.0e-2, 1.7e-4, 2.3e-4]),
        (511, 4, &[]),
        (1023, 3, &[]),
    ];
    for &(n, q, references) in setting.cases(&grids, 2) {
        let name = format!("Figures 6.7-8, n = {n}, q = {q}");
        let errors = three(&packet(n, q, 0.005), q)?;
        figures.extend(polynomials_lag(&name, errors));
        for (k, &reference) in references.iter().enumerate() {
            let label = format!("{name}, {}, error", ["polynomial", "rational", "extended"][k]);
            figures.push(Reimplementation.number(label, reference, errors[k]));
        }
    }

    for &n in setting.cases(&[255, 1023], 1) {
        for (q, references) in [(2, [9.2e-4, 2.2e-4]), (3, [1.8e-4, 6.9e-5])] {
            let (modes, label) =
                (packet(n, q, 0.005), |what| format!("Figure 6.9, n = {n}, q = {q}, {what}"));
            let error = |pole| modes.errors(0, &Poles::extended(q, pole), [20]).map(|[e]| e);
            let (unit, tuned) = (error(1.0)?, error(rules::shift(20 - q, 4.0, q))?);
            figures.push(below(label("the pole (6.8) over the pole 1"), tuned, unit));
            if n == 255 {
                figures.extend([
                    Reimplementation.number(label("the pole 1, error"), references[0], unit),
                    Reimplementation.number(label("the pole (6.8), error"), references[1], tuned),
                ]);
            }
        }
    }

    for (tau, printed, gains) in [(0.005, 2.8, true), (0.05, 2.8e4, false)] {
        let label = |what| format!("Figure 6.10, tau = {tau}, {what}");
        figures.push(Printed.number(label("norm of (tau A)^4 y_0"), printed, roughness(tau)));
        let [first, fifth] = packet(255, 4, tau).errors(0, &polynomial(), [1, 5])?;
        let label = label("polynomial, dimension 5 over 1");
        figures.push(if gains {
            below(label, fifth, first)
        } else {
            Plot.at_least(label, 1.0, fifth / first)
        });
    }

    for &(n, q) in setting.cases(&[(255, 5), (1023, 3)], 1) {
        let modes = packet(n, q, 0.005);
        let operator = diagonal(&modes.spectrum);
        let factors = FactorCache::new(&operator, 1);
        let mut space = RationalArnoldi::new(&factors, 0, Complex64::ONE, &modes.v)?;
        space.grow_while_smooth(1e-2, 20)?;
        let label = format!("Figure 6.11, n = {n}, q = {q}, dimension at which the switch acts");
        let (stall, ours) = ((q + 1) as f64, space.subspace().dimension() as f64);
        figures.push(Plot.number(label, stall, ours).may_differ(LATE_SWITCH));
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

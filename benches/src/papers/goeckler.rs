//! Göckler (2014): the rates of shift-and-invert and of poles on a line, the rules for those poles,
//! and the effect of smoothness. The experiments with finite elements are left out.
//!
//! A normal matrix stands here as its diagonal of eigenvalues, with a random unit vector. The
//! published rates are bounds, which the observed ones may exceed.

use std::f64::consts::PI;

use phistep::prelude::*;
use phistep::rational::{Factored, PartialFractions};
use phistep::rational_krylov::{Poles, RationalArnoldi, rules};
use phistep::{FactorCache, Result, Scalar, phi, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::operators::{diagonal, distance, normal, normalised, square, walled_line};

pub(super) const PAPER: Paper = Paper {
    name: "goeckler",
    citation: "Göckler (2014), Rational Krylov subspace methods for phi-functions in exponential \
               integrators",
    run,
};

const I: Complex64 = Complex64::I;
const BOUND: &str = "the published rate is a bound";

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    let waves = Vec::from_iter((0..5000).map(|k| I * (f64::from(k) / 2.4995 - 1000.0)));
    for order in [2, 4, 6, 8] {
        let [coarse, fine] = errors(&waves, &random(5000), order, &Poles::repeated(1.0), [10, 80])?;
        let label = format!("Figure 5.4, shift-and-invert, phi_{order}, rate");
        let (bound, ours) = (order as f64 / 2.0, (coarse / fine).log(8.0));
        figures.push(Figure::roughly(label, bound, ours, bound..=order as f64, BOUND));
    }

    for (tau, published) in [(0.005, 2.8), (0.05, 2.8e4)] {
        let label = format!("Figure 6.10, tau = {tau}, norm of (tau A)^4 y_0");
        figures.push(Figure::number(label, published, roughness(tau)));
    }
    figures.extend(line_rules());
    figures.extend(half_disc()?);

    let decays = Vec::from_iter((1..=1500).map(|k| -0.05 * f64::from(k)));
    for &dimension in setting.cases(&[100, 450], 1) {
        let label = format!("Table 7.2, parallel poles, dimension {dimension}, error");
        let (ours, reason) =
            (parallel_error(&decays, dimension)?, "its basis had lost orthogonality");
        figures.push(Figure::roughly(label, 1.044555e-9, ours, 0.0..=1e-9, reason));
    }
    Ok(figures)
}

fn random<T: Scalar>(len: usize) -> Vec<T> {
    normalised(normal(1, len).into_iter().map(T::from).collect())
}

fn exact<T: Scalar>(spectrum: &[T], v: &[T], order: usize) -> Vec<T> {
    spectrum.iter().zip(v).map(|(&z, &v)| phi(order, z) * v).collect()
}

/// The errors of `phi_order` of a diagonal matrix, on spaces of these increasing dimensions.
fn errors<T: Scalar, const N: usize>(
    spectrum: &[T],
    v: &[T],
    order: usize,
    poles: &Poles,
    dimensions: [usize; N],
) -> Result<[f64; N]> {
    let (a, exact, mut errors) = (diagonal(spectrum), exact(spectrum, v, order), [0.0; N]);
    let factors = FactorCache::new(&a, 1);
    let mut space = RationalArnoldi::new(&factors, order, T::ONE, v)?;
    space.grow(&mut poles.shifts(T::ONE).peekable(), dimensions[N - 1], 1)?;
    for (error, dimension) in errors.iter_mut().zip(dimensions) {
        *error = distance(&space.subspace().value(dimension)?, &exact);
    }
    Ok(errors)
}

/// `|(tau A)^4 y_0|` for Schrödinger's equation on 255^2 points. Both parts of `y_0` have norm 1.
fn roughness(tau: f64) -> f64 {
    let a = square(walled_line(255, tau * 256.0 * 256.0));
    let bump = |i: usize| ((i + 1) as f64 * (255 - i) as f64 / 65536.0).powi(8);
    let mut y = normalised(Vec::from_iter((0..255 * 255).map(|k| bump(k / 255) * bump(k % 255))));
    for _ in 0..4 {
        let x = y.clone();
        a.apply(&mut y, &x);
    }
    2_f64.sqrt() * vector::length(&y)
}

fn line_rules() -> Vec<Figure> {
    let mut figures = Vec::new();
    for (spacing, abscissa, factor) in
        [(0.25, 1.0, 8.2), (0.5, 2.1, 33.5), (1.0, 5.0, 1038.9), (2.0, 18.6, 2.5e9)]
    {
        let least = rules::line_abscissa(spacing, 1, 1e-4).unwrap_or(f64::NAN);
        let ours = (10.0 * least).ceil() / 10.0;
        let label = |quantity| format!("Table 7.1, spacing {spacing}, {quantity}");
        figures.push(Figure::number(label("least abscissa, rounded up"), abscissa, ours));
        figures.push(Figure::number(
            label("e^gamma (2 + gamma)"),
            factor,
            ours.exp() * (2.0 + ours),
        ));
    }
    let floor = |order, published| {
        let label = format!("Figure 7.3, phi_{order}, first term of the bound");
        Figure::number(label, published, rules::line_floor(2.0, 0.5, order))
    };
    figures.push(floor(2, 1e-4));
    figures.push(floor(4, 1e-4 / 3.0).misprinted_as("1e-9", "by (7.8) it is a third of the last"));
    figures
}

/// Figures 7.3 and 7.4: eigenvalues on the boundary of the left half-disc of radius 100.
fn half_disc() -> Result<Vec<Figure>> {
    let point = |s: f64| 100.0 * if s < PI { I * Complex64::cis(s) } else { I * (s - PI - 1.0) };
    let spectrum = Vec::from_iter((0..1000).map(|k| point((PI + 2.0) * f64::from(k) / 1000.0)));
    let (a, v, mut figures) = (diagonal(&spectrum), random(1000), Vec::new());
    for order in [2, 4] {
        let (solver, exact) = (Factored::new(&a, 1)?, exact(&spectrum, &v, order));
        let fixed = |m| -> Result<f64> {
            let r = PartialFractions::vertical_line(2.0, 0.5, m, order)?;
            Ok(distance(&r.apply(&solver, Complex64::ONE, &[&v], 0.0)?.0[0], &exact))
        };
        let label = format!("Figure 7.3, fixed rational function, phi_{order}, rate");
        let (bound, ours) = (order as f64 - 1.0, (fixed(10)? / fixed(80)?).log(8.0));
        figures.push(Figure::roughly(label, bound, ours, bound..=bound + 1.0, BOUND));

        let [error] = errors(&spectrum, &v, order, &Poles::line(2.0, 0.5, 80), [162])?;
        let label = format!("Figure 7.4, poles on a line, phi_{order}, -ln(error)/ln(80)");
        let (limit, reason) = (order as f64, "the published figure is the limit");
        figures.push(Figure::roughly(
            label,
            limit,
            -error.log(80.0),
            limit - 0.2..=limit + 0.2,
            reason,
        ));
    }
    Ok(figures)
}

/// The error of `phi_1` if all solves, in batches of 13, have the same right-hand side.
fn parallel_error(spectrum: &[f64], dimension: usize) -> Result<f64> {
    let (a, v) = (diagonal(spectrum), random(spectrum.len()));
    let (factors, poles) = (FactorCache::new(&a, 13), Poles::line(1.0, 0.25, dimension / 2 - 1));
    let mut space = RationalArnoldi::new(&factors, 1, 1.0, &v)?;
    for batch in Vec::from_iter(poles.shifts(1.0).take(dimension / 2)).chunks(13) {
        space.extend_from(0, batch)?;
    }
    Ok(distance(&space.subspace().value(dimension)?, &exact(spectrum, &v, 1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The forced wave of Figure 5.6, against an independent implementation in NumPy. The real
    /// system `[0 W; -W 0]` is unitarily similar to the diagonal used here.
    #[test]
    fn a_wave_converges_alike_on_every_grid_but_not_by_polynomials() {
        for n in [1023, 16383] {
            let frequency = |j: u32| PI * f64::from(j);
            let spectrum =
                Vec::from_iter((1..=n).flat_map(|j| [I, -I].map(|i| 0.1 * i * frequency(j))));
            let rate = |j: u32| {
                let w = frequency(j);
                let velocity = f64::from(j % 2) * 400.0 * (12.0 - w * w) / w.powi(5);
                [I, -I].map(|i| velocity + i * f64::from(j == 1) / (2.0 * PI))
            };
            let v = Vec::from_iter((1..=n).flat_map(rate));
            let cases = [
                (Poles::repeated(1.0), [5.613e-2, 7.025e-3, 1.051e-3, 2.041e-4]),
                (
                    Poles::repeated(rules::shift(20, 2.0, 1)),
                    [3.963e-3, 9.266e-4, 1.719e-4, 3.099e-5],
                ),
                (Poles::once([]), [7.043e-2, 6.954e-2, 1.015e-1, 8.853e-2]),
            ];
            for (poles, expected) in &cases[..if n == 1023 { 3 } else { 2 }] {
                let ours = errors(&spectrum, &v, 1, poles, [3, 5, 10, 20]).unwrap();
                let agree = ours.iter().zip(expected).all(|(x, y)| (x / y - 1.0).abs() < 0.01);
                assert!(agree, "{ours:?} for {expected:?}");
            }
        }
    }
}

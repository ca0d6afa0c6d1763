//! Simple poles on a vertical line: Figures 7.3 and 7.4, and Tables 7.1 to 7.3.

use std::f64::consts::PI;

use phistep::integrators::ImplicitMethod;
use phistep::prelude::*;
use phistep::rational::{Factored, PartialFractions};
use phistep::rational_krylov::{Poles, RationalArnoldi, rules};
use phistep::{FactorCache, Result, Scalar, inverse_factorial, vector};

use super::modes::Modes;
use super::{BOUND, I, Setting, listed};
use crate::Figure;
use crate::operators::{diagonal, distance};

/// The machines that solve side by side.
const WORKERS: usize = 13;

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let mut figures = [line_rules(), half_disc()?].concat();
    let decays = Modes::random((1..=1500).map(|k| -0.05 * f64::from(k)));
    for &dimension in setting.cases(&[100, 450], 1) {
        for (own, source) in [(false, "v"), (true, "each worker's vector")] {
            let label = format!("Table 7.2, parallel from {source}, dimension {dimension}");
            let (ours, reason) =
                (parallel_error(&decays, 1, dimension, own)?, "its basis had lost orthogonality");
            figures.push(Figure::roughly(label, 1.044555e-9, ours, 0.0..=1e-9, reason));
        }
    }
    figures.push(race("7.2", &decays, 1)?);
    figures.push(race("7.2", &decays, 4)?);
    figures.push(race("7.3", &Modes::random((1..=1500).map(|k| -I * f64::from(k))), 4)?);
    Ok(figures)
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
    let modes = Modes::random((0..1000).map(|k| point((PI + 2.0) * f64::from(k) / 1000.0)));
    let (a, mut figures) = (diagonal(&modes.spectrum), Vec::new());
    for order in [2, 4] {
        let (solver, exact) = (Factored::new(&a, 1)?, modes.exact(order));
        let fixed = |m| -> Result<f64> {
            let r = PartialFractions::vertical_line(2.0, 0.5, m, order)?;
            Ok(distance(&r.apply(&solver, Complex64::ONE, &[&modes.v], 0.0)?.0[0], &exact))
        };
        let label = format!("Figure 7.3, fixed rational function, phi_{order}, rate");
        let (bound, ours) = (order as f64 - 1.0, (fixed(10)? / fixed(80)?).log(8.0));
        figures.push(Figure::roughly(label, bound, ours, bound..=bound + 1.0, BOUND));
    }
    let rule = Poles::line(1.0, rules::line_spacing(1.0, 80, 4), 80);
    let fixed = (1..=4).map(|order| ("spacing 0.5", order, Poles::line(2.0, 0.5, 80)));
    for (spacing, order, poles) in fixed.chain([("Lambert's spacing", 4, rule)]) {
        let [error] = modes.errors(order, &poles, [162])?;
        let label = format!("Figure 7.4, {spacing}, phi_{order}, -ln(error)/ln(80)");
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

/// The errors of both forms of the rational method, and of as many steps of implicit Euler.
fn race<T: Scalar>(table: &str, modes: &Modes<T>, order: usize) -> Result<Figure> {
    let [serial] = modes.errors(order, &Poles::line(1.0, 0.25, 49), [100])?;
    let errors =
        [serial, parallel_error(modes, order, 100, false)?, euler_error(modes, order, 100)?];
    let label = format!("Table {table}, phi_{order}: serial, parallel, implicit Euler");
    let holds = vector::max_norm(&errors[..2]) < 0.1 * errors[2];
    Ok(Figure::claim(label, "last lags", listed(&errors), holds))
}

/// The error if the workers all solve with `v`, or each with its `own` latest vector.
fn parallel_error<T: Scalar>(
    modes: &Modes<T>,
    order: usize,
    dimension: usize,
    own: bool,
) -> Result<f64> {
    let (a, poles) = (diagonal(&modes.spectrum), Poles::line(1.0, 0.25, dimension / 2 - 1));
    let (factors, mut sources) = (FactorCache::new(&a, WORKERS), [0; WORKERS]);
    let mut space = RationalArnoldi::new(&factors, order, T::ONE, &modes.v)?;
    for batch in Vec::from_iter(poles.shifts(T::ONE).take_while(|z| z.is_finite())).chunks(WORKERS)
    {
        if own {
            space.extend_each(&mut sources[..batch.len()], batch)?;
        } else {
            space.extend_from(0, batch)?;
        }
    }
    Ok(distance(&space.subspace().value(dimension)?, &modes.exact(order)))
}

/// `phi_l(A) v` is the solution at 1 of `y' = A y + t^(l-1)/(l-1)! v` from 0.
fn euler_error<T: Scalar>(modes: &Modes<T>, order: usize, steps: u32) -> Result<f64> {
    let (a, h) = (diagonal(&modes.spectrum), 1.0 / f64::from(steps));
    // The method takes its source at the start of a step.
    let source = |f: &mut [T], t: f64, _: &[T]| {
        f.copy_from_slice(&modes.v);
        vector::scale(f, (t + h).powi(order as i32 - 1) * inverse_factorial(order - 1));
    };
    let mut stepper =
        Implicit::new(ImplicitMethod::multistep(&[1.0, -1.0], &[1.0, 0.0], &[1.0])?, &a, source);
    let solution =
        Integration::new(0.0..1.0, Steps::Fixed(h)).solve(&mut stepper, &vec![T::ZERO; a.dim()])?;
    Ok(distance(solution.last(), &modes.exact(order)))
}

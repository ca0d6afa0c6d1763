//! Simple poles on a vertical line: Figures 7.3 and 7.4, and Tables 7.1 to 7.3.

use std::f64::consts::PI;

use phistep::integrators::ImplicitMethod;
use phistep::prelude::*;
use phistep::rational::{Factored, PartialFractions};
use phistep::rational_krylov::{Poles, RationalArnoldi, rules};
use phistep::{FactorCache, Result, Scalar, inverse_factorial, vector};

use super::modes::Modes;
use super::{I, Setting, below};
use crate::Source::Printed;
use crate::operators::{diagonal, distance};
use crate::{Effort, Figure};

/// The machines that solve side by side.
const WORKERS: usize = 13;

const OWN_FORMULA: &str = "The formula (7.8) of the thesis gives our value";
const LIMIT: &str = "The reference is the limit for large m, and ours is the value at m = 80";

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let mut figures = [line_rules(), half_disc()?].concat();
    let decays = Modes::random((1..=1500).map(|k| -0.05 * f64::from(k)));
    if setting.effort == Effort::Full {
        let label = "Section 7.5.3, parallel, error at dimension 450".into();
        let ours = parallel_error(&decays, 1, 450, false)?;
        figures.push(Printed.number(label, 1.044555e-9, ours).near_rounding());
    }
    let label = "Table 7.2, phi_1, parallel from own vectors over implicit Euler".into();
    figures.push(below(
        label,
        parallel_error(&decays, 1, 100, true)?,
        euler_error(&decays, 1, 100)?,
    ));
    figures.extend(race("7.2", &decays, 1)?);
    figures.extend(race("7.2", &decays, 4)?);
    figures.extend(race("7.3", &Modes::random((1..=1500).map(|k| -I * f64::from(k))), 4)?);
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
        figures.push(Printed.number(label("least abscissa, rounded up"), abscissa, ours));
        figures.push(Printed.number(
            label("e^gamma (2 + gamma)"),
            factor,
            ours.exp() * (2.0 + ours),
        ));
    }
    for (order, printed) in [(2, 1e-4), (4, 1e-9)] {
        let label = format!("Section 7.5.1, phi_{order}, first term of the bound");
        let ours = rules::line_floor(2.0, 0.5, order);
        figures.push(Printed.number(label, printed, ours).may_differ(OWN_FORMULA));
    }
    figures
}

/// Figures 7.3 and 7.4: eigenvalues on the boundary of the left half-disc of radius 100.
fn half_disc() -> Result<Vec<Figure>> {
    let point = |s: f64| 100.0 * if s < PI { I * Complex64::cis(s) } else { I * (s - PI - 1.0) };
    let modes = Modes::random((0..1000).map(|k| point((PI + 2.0) * f64::from(k) / 1000.0)));
    let (a, mut figures) = (diagonal(&modes.spectrum), Vec::new());
    for order in 1..=4 {
        let [error] = modes.errors(order, &Poles::line(2.0, 0.5, 80), [162])?;
        let label = format!("Figure 7.4, phi_{order}, -ln(error)/ln(m)");
        figures.push(Printed.number(label, order as f64, -error.log(80.0)).may_differ(LIMIT));
        if order % 2 == 1 {
            continue;
        }
        let (solver, exact) = (Factored::new(&a, 1)?, modes.exact(order));
        let fixed = |m| -> Result<f64> {
            let r = PartialFractions::vertical_line(2.0, 0.5, m, order)?;
            Ok(distance(&r.apply(&solver, Complex64::ONE, &[&modes.v], 0.0)?.0[0], &exact))
        };
        let label = |what| format!("Figure 7.3, phi_{order}, {what}");
        let (coarse, fine) = (fixed(10)?, fixed(80)?);
        let rate = (coarse / fine).log(8.0);
        figures.extend([
            Printed.at_least(label("rate of the fixed function"), order as f64 - 1.0, rate),
            below(label("Krylov over the fixed function at m = 80"), error, fine),
        ]);
    }

    let by_rule = |m: usize| {
        let poles = Poles::line(1.0, rules::line_spacing(1.0, m, 4), m);
        modes.errors(4, &poles, [2 * m + 2]).map(|[error]| error)
    };
    let rate = (by_rule(10)? / by_rule(80)?).log(8.0 / 80_f64.log10());
    let label = "Figure 7.4, Lambert's spacing, phi_4, rate in ln(m)/m".into();
    figures.push(Printed.at_least(label, 4.0, rate));
    Ok(figures)
}

/// Both forms of the rational method against as many steps of implicit Euler. The thesis plots
/// their errors against the time on its cluster.
fn race<T: Scalar>(table: &str, modes: &Modes<T>, order: usize) -> Result<[Figure; 2]> {
    let [serial] = modes.errors(order, &Poles::line(1.0, 0.25, 49), [100])?;
    let (parallel, euler) =
        (parallel_error(modes, order, 100, false)?, euler_error(modes, order, 100)?);
    Ok([("serial", serial), ("parallel", parallel)].map(|(form, error)| {
        below(format!("Table {table}, phi_{order}, {form} over implicit Euler"), error, euler)
    }))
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

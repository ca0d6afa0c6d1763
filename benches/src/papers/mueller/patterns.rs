//! Figures 13 to 17: the patterns of the two models, and their estimated errors.

use std::f64::consts::PI;

use phistep::fd::Advection;
use phistep::krylov::FixedKrylov;
use phistep::prelude::*;
use phistep::{Error, Result, vector};

use super::models::{AS_IN_THE_TEXT, BRUSSELATOR, Model, SCHNAKENBERG, SQUARE};
use super::transport::{DIMENSION, Expv, Method, STENCILS, Transport, line};
use crate::Source::{Printed, Reimplementation};
use crate::papers::{Outcome, Setting, back_end};
use crate::{Effort, Figure};

const ONE_DIGIT: &str = "The text quotes one digit, 4e-5. The initial data of the author's program \
                         give 4.4e-5, and those of the text 2.2e-5";

/// A model, a velocity, a method, and the estimates at the levels 1 and 2.
const CHECKS: [(Model, f64, Method, [f64; 2]); 13] = [
    (SCHNAKENBERG, 100.0, Method::Split, [4.450e-5, 8.731e-4]),
    (SCHNAKENBERG, 100.0, Method::Extrapolated, [4.547e-5, 1.102e-5]),
    (SCHNAKENBERG, 0.01, Method::Split, [1.641e-5, 4.103e-6]),
    (SCHNAKENBERG, 0.01, Method::Extrapolated, [4.816e-5, 1.164e-5]),
    (SCHNAKENBERG, 1.0, Method::Split, [2.332e-4, 5.908e-5]),
    (SCHNAKENBERG, 1.0, Method::Extrapolated, [4.809e-5, 1.162e-5]),
    (AS_IN_THE_TEXT, 1.0, Method::Split, [1.835e-4, 4.647e-5]),
    (AS_IN_THE_TEXT, 1.0, Method::Extrapolated, [4.708e-5, 1.156e-5]),
    (BRUSSELATOR, 0.01, Method::Split, [9.078e-5, 2.283e-5]),
    (BRUSSELATOR, 0.01, Method::Extrapolated, [6.810e-5, 1.296e-5]),
    (BRUSSELATOR, 1.0, Method::Split, [7.697e-5, 2.005e-5]),
    (BRUSSELATOR, 1.0, Method::Extrapolated, [1.211e-5, 4.824e-6]),
    (BRUSSELATOR, 100.0, Method::Split, [6.838e-5, 1.824e-5]),
];

pub(super) fn figures(setting: &Setting) -> Outcome {
    let (mut figures, is_full) = (spots(setting)?, setting.effort == Effort::Full);
    for &(model, a, method, checks) in setting.cases(&CHECKS, 1) {
        let label = |what: &str| format!("{}, {}, a = {a}, {what}", model.name, method.name());
        let ours = model.estimates(a, method, if is_full { 2 } else { 1 })?;
        for ((&ours, check), k) in ours.iter().zip(checks).zip([0.005, 0.0025]) {
            figures.push(Reimplementation.number(label(&format!("k = {k}")), check, ours));
        }
        if (model.name, a, method) == (SCHNAKENBERG.name, 100.0, Method::Split) {
            figures.push(quoted(model, ours[0]));
            if let [coarse, fine] = ours[..] {
                let (label, ours) =
                    (label("as the step shrinks"), format!("{:.1} times", fine / coarse));
                figures.push(Printed.claim(label, "grows", ours, fine > coarse));
            }
        }
        if (model.name, method) == (BRUSSELATOR.name, Method::Split) {
            figures.push(Printed.at_most(label("largest estimate"), 1e-4, vector::largest(ours)));
        }
    }
    figures.extend(single_actions(setting)?);
    if is_full {
        figures.push(quoted(AS_IN_THE_TEXT, AS_IN_THE_TEXT.estimates(100.0, Method::Split, 1)?[0]));
        figures.extend(variants()?);
    }
    Ok(figures)
}

/// The one estimate that the text quotes, for the longest steps at `a = 100`.
fn quoted(model: Model, ours: f64) -> Figure {
    let label = format!("{}, ETD-RDP-IF, a = 100, as quoted", model.name);
    Printed.number(label, 4e-5, ours).may_differ(ONE_DIGIT)
}

/// Stripes turn into spots. The text gives neither grid nor step, which are the author's program's.
fn spots(setting: &Setting) -> Outcome {
    let times = setting.cases(&[0.025, 0.125, 0.15, 0.2, 0.225, 5.0], 5);
    let ranges = [
        [0.8764, 0.9684],
        [0.5965, 1.3256],
        [0.5968, 1.3674],
        [0.5956, 1.5085],
        [0.5903, 1.5713],
        [0.5812, 1.5967],
    ];
    let (mut figures, frames) = (Vec::new(), SQUARE.solve(0.0, Method::Split, 1.25e-4, times)?);
    for ((t, u), [low, high]) in times.iter().zip(&frames).zip(ranges) {
        // The range tells patterns apart far better than its ends do.
        let range = vector::max_norm(u) - u.iter().copied().fold(f64::INFINITY, f64::min);
        figures.push(Reimplementation.number(
            format!("figure 13, range of u at t = {t}"),
            high - low,
            range,
        ));
    }
    if let Some(u) = frames.get(5) {
        let cosine = |m: usize, i: usize| {
            (PI * (m * i) as f64 / 20.0).cos() * if i.is_multiple_of(20) { 0.5 } else { 1.0 }
        };
        let size = |&(m, n): &(usize, usize)| {
            (0..u.len()).map(|k| u[k] * cosine(m, k / 21) * cosine(n, k % 21)).sum::<f64>().abs()
        };
        let mut modes = Vec::from_iter((1..21 * 21).map(|k| (k / 21, k % 21)));
        modes.sort_by(|a, b| size(b).total_cmp(&size(a)));
        modes[..2].sort_unstable();
        let ours = format!("{:?}{:?}", modes[0], modes[1]).replace(' ', "");
        figures.push(Reimplementation.statement(
            "figure 14, leading cosine modes".into(),
            "(3,5)(6,0)",
            ours,
        ));
    }
    Ok(figures)
}

/// Both Krylov methods on the first species of figure 15, over the time 0.02.
fn single_actions(setting: &Setting) -> Outcome {
    let checks = [
        (0.01, 2.9e-7, 4.0),
        (10.0, 4.7e-2, 11.0),
        (1.0, 2.0e-6, 5.0),
        (3.0, 2.4e-5, 5.0),
        (100.0, 3.1, 115.0),
    ];
    let mut figures = Vec::new();
    for &(a, error, substeps) in setting.cases(&checks, 2) {
        let ours = SingleAction::at(a)?;
        let label = |what: &str| format!("one exponential, a = {a}, {what}");
        figures.extend([
            Reimplementation.number(label("non-adaptive error"), error, ours.errors[0]),
            Reimplementation.number(label("adaptive substeps"), substeps, ours.substeps),
        ]);
    }
    Ok(figures)
}

struct SingleAction {
    /// The errors of the non-adaptive and the adaptive method.
    errors: [f64; 2],
    substeps: f64,
}

impl SingleAction {
    fn at(a: f64) -> Result<Self> {
        let line =
            line(Axis::periodic(0.0, 1.0, 32), [a, SCHNAKENBERG.diffusion[0]], Advection::Central)?;
        let (transport, initial) = (Transport::new([line], 3)?, SCHNAKENBERG.discretise(a)?.1);
        let (whole, axes, u) =
            (transport.assembled()?, transport.axes()?, &initial[..initial.len() / 2]);
        let exact = axes.exponential(back_end)?.exp_times(0.02, u, 0.0)?;
        let fixed = FixedKrylov::new(&whole, DIMENSION)?.exp_times(0.02, u, 0.0)?;
        let (adaptive, report) = Expv::new(&whole, 0.02)?.at_times(0, &[0.02], u, 1e-7)?;
        Ok(Self {
            errors: [&fixed, &adaptive[0]].map(|u| vector::max_distance(u, &exact)),
            // A substep of expv takes one product more than its dimension.
            substeps: report.work.products as f64 / (DIMENSION + 1) as f64,
        })
    }
}

/// What the text says of the other stencils, of the Krylov methods, and of the order.
fn variants() -> Outcome {
    let mut figures = Vec::new();
    let [central, extrapolated] =
        [Method::Split, Method::Extrapolated].map(|method| SCHNAKENBERG.estimates(0.5, method, 1));
    let (central, extrapolated) = (central?[0], extrapolated?[0]);
    for (stencil, name) in &STENCILS[1..] {
        let ours = SCHNAKENBERG.upwinded(*stencil).estimates(0.5, Method::Split, 1)?[0];
        let label = format!("figure 15, a = 0.5, {name} over central");
        figures.push(Printed.number(label, 1.0, ours / central));
    }
    for method in [Method::Adaptive, Method::NonAdaptive] {
        let label = format!("figure 15, a = 0.5, {} over the exact one", method.name());
        figures.push(Printed.number(
            label,
            1.0,
            SCHNAKENBERG.estimates(0.5, method, 1)?[0] / extrapolated,
        ));
    }
    for model in [SCHNAKENBERG, BRUSSELATOR] {
        let ours = match model.extrapolate(100.0) {
            Err(Error::NonFinite { .. } | Error::Overflow { .. }) => "blows up",
            other => other.map(|()| "ends")?,
        };
        let label = format!("{}, non-adaptive EETD, a = 100", model.name);
        figures.push(Printed.statement(label, "blows up", ours.into()));
    }
    for a in [0.01, 1.0, 20.0] {
        let estimates = BRUSSELATOR.estimates(a, Method::Split, 5)?;
        let label = format!("figure 17, ETD-RDP-IF, a = {a}, order on the finest steps");
        figures.push(Printed.number(label, 2.0, (estimates[3] / estimates[4]).log2()));
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_adaptive_method_stays_accurate_under_advection() {
        for a in [0.01, 10.0] {
            assert!(SingleAction::at(a).unwrap().errors[1] < 1e-10);
        }
    }
}

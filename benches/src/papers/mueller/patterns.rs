//! Sections 3.4 and 3.5: the models of Schnakenberg and the Brusselator, with the reactions
//!
//! ```math
//! f = \gamma (p - q u + u^2 v, \; r + s u - u^2 v).
//! ```
//!
//! On the cube the error at `t = 1` is estimated by `|u(k) - u(2k)|`, with `k = 0.01 / 2^level`.

use std::f64::consts::{PI, TAU};

use phistep::fd::Advection;
use phistep::krylov::FixedKrylov;
use phistep::prelude::*;
use phistep::{Error, Point, Result, vector};

use super::transport::{DIMENSION, Expv, Method, STENCILS, Transport, line};
use crate::papers::back_end;
use crate::papers::{Outcome, Setting};
use crate::{Effort, Figure};

#[derive(Clone, Copy)]
struct Model {
    name: &'static str,
    /// The cells of an axis, whether it is periodic, and the number of axes.
    grid: (usize, bool, usize),
    stencil: Advection,
    diffusion: [f64; 2],
    /// `gamma, p, q, r, s`.
    rates: [f64; 5],
    initial: fn(Point) -> [f64; 2],
}

const SQUARE: Model = Model {
    name: "figure 13",
    grid: (20, false, 2),
    stencil: Advection::Central,
    diffusion: [1.0, 10.0],
    rates: [1000.0, 0.126779, 1.0, 0.792366, 0.0],
    initial: |[x, y, _]| {
        let stripes: f64 = (1..=8).map(|j| (TAU * f64::from(j) * x).cos()).sum();
        [0.919145, 0.937903].map(|mean| mean + 0.0016 * (TAU * (x + y)).cos() + 0.01 * stripes)
    },
};

fn bump(x: Point) -> f64 {
    (-10.0 * x.iter().map(|x| (x - 0.5).powi(2)).sum::<f64>()).exp()
}

/// With the data of the author's program, which fit the one figure that the text quotes.
const SCHNAKENBERG: Model = Model {
    name: "figure 15",
    grid: (32, true, 3),
    diffusion: [0.05, 0.01],
    rates: [1.0, 1.0, 1.0, 0.9, 0.0],
    initial: |x| [1.0 - bump(x), 1.1 - bump(x)],
    ..SQUARE
};

const AS_IN_THE_TEXT: Model = Model {
    name: "figure 15, v = 0.9 - G",
    initial: |x| [1.0 - bump(x), 0.9 - bump(x)],
    ..SCHNAKENBERG
};

const BRUSSELATOR: Model = Model {
    name: "figure 17",
    grid: (32, false, 3),
    diffusion: [0.02, 0.01],
    rates: [1.0, 2.0, 2.0, 0.0, 1.0],
    initial: |x| [1.0 + x.iter().map(|x| (TAU * x).sin()).product::<f64>(), 3.0],
    ..SQUARE
};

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
    (BRUSSELATOR, 0.01, Method::Split, [9.079e-5, 2.283e-5]),
    (BRUSSELATOR, 0.01, Method::Extrapolated, [6.822e-5, 1.298e-5]),
    (BRUSSELATOR, 1.0, Method::Split, [7.705e-5, 2.008e-5]),
    (BRUSSELATOR, 1.0, Method::Extrapolated, [1.210e-5, 4.820e-6]),
    (BRUSSELATOR, 100.0, Method::Split, [1.365e-4, 5.778e-5]),
];

impl Model {
    fn discretise(self, a: f64) -> Result<(Transport<f64>, Vec<f64>)> {
        let (cells, is_periodic, dimension) = self.grid;
        let axis = if is_periodic { Axis::periodic } else { Axis::new }(0.0, 1.0, cells);
        let [of_u, of_v] = self.diffusion.map(|d| line(axis, [a, d], self.stencil));
        let nodes = Grid::new(vec![axis; dimension])?.nodes().into_iter();
        let (u, v): (Vec<_>, Vec<_>) = nodes.map(|x| <(f64, f64)>::from((self.initial)(x))).unzip();
        Ok((Transport::new([of_u?, of_v?], dimension)?, [u, v].concat()))
    }

    fn reaction(self, f: &mut [f64], state: &[f64]) {
        let (n, [gamma, p, q, r, s]) = (state.len() / 2, self.rates);
        let ((u, v), (of_u, of_v)) = (state.split_at(n), f.split_at_mut(n));
        for i in 0..n {
            let cubic = u[i] * u[i] * v[i];
            (of_u[i], of_v[i]) = (gamma * (p - q * u[i] + cubic), gamma * (r + s * u[i] - cubic));
        }
    }

    /// `u` at each of the `times`.
    fn solve(self, a: f64, method: Method, k: f64, times: &[f64]) -> Result<Vec<Vec<f64>>> {
        let (transport, initial) = self.discretise(a)?;
        let reaction = |f: &mut [f64], _: f64, state: &[f64]| self.reaction(f, state);
        let solution = transport.solve(method, reaction, &initial, (k, times))?;
        Ok(solution.states.iter().map(|state| state[..state.len() / 2].to_vec()).collect())
    }

    /// Non-adaptive EETD with `k = 0.01`, evaluated term by term as the thesis writes it.
    ///
    /// Where the exponentials fail, `2 E_k E_k - E_2k` may triple the solution. [`schemes::eetd`]
    /// cancels those terms beforehand, and then stays bounded, which does not make it right.
    fn extrapolate(self, a: f64) -> Result<()> {
        let (transport, mut u) = self.discretise(a)?;
        let whole = transport.assembled()?;
        let action = FixedKrylov::new(&whole, DIMENSION)?;
        let euler = |k: f64, u: &[f64]| {
            let mut sum = u.to_vec();
            self.reaction(&mut sum, u);
            vector::combine(&mut sum, k, &[(1.0, u)]);
            action.exp_times(k, &sum, 0.0)
        };
        for _ in 0..50 {
            let halves = euler(0.01, &euler(0.01, &u)?)?;
            u = euler(0.02, &u)?;
            vector::combine(&mut u, -1.0, &[(2.0, &halves)]);
        }
        Ok(())
    }

    /// The estimates at the levels from 1 to `finest`.
    fn estimates(self, a: f64, method: Method, finest: usize) -> Result<Vec<f64>> {
        let solve =
            |level| Ok(self.solve(a, method, 0.01 / f64::from(1 << level), &[1.0])?.concat());
        let solutions = (0..=finest).map(solve).collect::<Result<Vec<_>>>()?;
        Ok(solutions.windows(2).map(|pair| vector::max_distance(&pair[0], &pair[1])).collect())
    }
}

pub(super) fn figures(setting: &Setting) -> Outcome {
    let (mut figures, is_full) = (spots(setting)?, setting.effort == Effort::Full);
    for &(model, a, method, checks) in setting.cases(&CHECKS, 1) {
        let label = |what: &str| format!("{}, {}, a = {a}, {what}", model.name, method.name());
        let ours = model.estimates(a, method, if is_full { 2 } else { 1 })?;
        for ((&ours, check), k) in ours.iter().zip(checks).zip([0.005, 0.0025]) {
            figures.push(Figure::number(label(&format!("k = {k}, check")), check, ours));
        }
        if (model.name, a, method) == (SCHNAKENBERG.name, 100.0, Method::Split) {
            let reason = "the text quotes one digit";
            figures.push(Figure::roughly(
                label("k = 0.005"),
                4e-5,
                ours[0],
                3.5e-5..=4.5e-5,
                reason,
            ));
        }
    }
    figures.extend(single_actions(setting)?);
    if is_full {
        figures.extend(variants()?);
    }
    Ok(figures)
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
        figures.push(Figure::number(
            format!("figure 13, range of u at t = {t}, check"),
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
        figures.push(Figure::statement(
            "figure 14, leading cosine modes, check".into(),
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
        let line =
            line(Axis::periodic(0.0, 1.0, 32), [a, SCHNAKENBERG.diffusion[0]], Advection::Central)?;
        let (transport, initial) = (Transport::new([line], 3)?, SCHNAKENBERG.discretise(a)?.1);
        let (whole, axes, u) =
            (transport.assembled()?, transport.axes()?, &initial[..initial.len() / 2]);
        let exact = axes.exponential(back_end)?.exp_times(0.02, u, 0.0)?;
        let fixed = FixedKrylov::new(&whole, DIMENSION)?.exp_times(0.02, u, 0.0)?;
        let (adaptive, report) = Expv::new(&whole, 0.02)?.at_times(0, &[0.02], u, 1e-7)?;
        let miss = vector::max_distance(&adaptive[0], &exact);
        let label = |what: &str| format!("one exponential, a = {a}, {what}, check");
        // A substep of expv takes one product more than its dimension.
        figures.extend([
            Figure::number(
                label("non-adaptive error"),
                error,
                vector::max_distance(&fixed, &exact),
            ),
            Figure::claim(label("adaptive error"), "< 1e-10", format!("{miss:.0e}"), miss < 1e-10),
            Figure::number(
                label("adaptive substeps"),
                substeps,
                report.work.products as f64 / (DIMENSION + 1) as f64,
            ),
        ]);
    }
    Ok(figures)
}

/// What the text says of the other stencils, of the Krylov methods, and of the order.
fn variants() -> Outcome {
    let mut figures = Vec::new();
    let [central, extrapolated] =
        [Method::Split, Method::Extrapolated].map(|method| SCHNAKENBERG.estimates(0.5, method, 1));
    let (central, extrapolated) = (central?[0], extrapolated?[0]);
    for (stencil, name) in &STENCILS[1..] {
        let ours = Model { stencil: *stencil, ..SCHNAKENBERG }.estimates(0.5, Method::Split, 1)?[0];
        let label = format!("figure 15, a = 0.5, {name} over central");
        figures.push(Figure::number(label, 1.0, ours / central));
    }
    for method in [Method::Adaptive, Method::NonAdaptive] {
        let label = format!("figure 15, a = 0.5, {} over the exact one", method.name());
        figures.push(Figure::number(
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
        figures.push(Figure::statement(label, "blows up", ours.into()));
    }
    for a in [0.01, 1.0, 20.0] {
        let estimates = BRUSSELATOR.estimates(a, Method::Split, 5)?;
        let label = format!("figure 17, ETD-RDP-IF, a = {a}, order on the finest steps");
        figures.push(Figure::number(label, 2.0, (estimates[3] / estimates[4]).log2()));
    }
    Ok(figures)
}

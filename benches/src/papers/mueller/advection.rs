//! Section 3.2: `u_t + a u_x = 0` on the periodic unit interval, by ETD-RDP with `k = h / 20` and
//! `h = 0.01 / 2^level`. Also the closure for zero flux, which no experiment of the thesis uses.

use std::f64::consts::TAU;

use phistep::fd::Advection;
use phistep::prelude::*;
use phistep::{Result, vector};
use rustfft::FftPlanner;

use super::VELOCITIES;
use super::transport::{Method, STENCILS, Transport, line};
use crate::Source::{Plot, Printed, Reimplementation};
use crate::operators::relative_error;
use crate::papers::{Outcome, Setting};
use crate::{Effort, Figure};

const FINEST: u32 = 9;

const LATE: &str = "At the highest speed the order has not settled on the finest grid of the \
                    thesis. Two grids later it is 1.36";
const THIRD_ORDER: &str = "The text calls the results of all stencils very similar. That of third \
                           order converges faster, in NumPy too";
const EDGE: &str = "With the printed box the error falls from the start. It first rises if the run \
                    ends at 0.1 and the node on the box's left edge is left out of it";

fn packet(x: f64) -> f64 {
    if x <= 0.5 { (TAU * x).sin().powi(2) } else { 0.0 }
}

/// The jumps lie on nodes, which belong to the box whatever their rounding.
fn boxcar(x: f64) -> f64 {
    f64::from((x - 0.5).abs() < 0.2 + 1e-9)
}

fn none(f: &mut [f64], _: f64, _: &[f64]) {
    f.fill(0.0);
}

/// One velocity, stencil and grid.
struct Wave {
    a: f64,
    cells: usize,
    transport: Transport<f64>,
}

impl Wave {
    fn new(a: f64, stencil: Advection, level: u32) -> Result<Self> {
        let cells = 100 << level;
        let line = line(Axis::periodic(0.0, 1.0, cells), [a, 0.0], stencil)?;
        Ok(Self { a, cells, transport: Transport::new([line], 1)? })
    }

    fn exact(&self, shape: fn(f64) -> f64, t: f64) -> Vec<f64> {
        (0..self.cells)
            .map(|i| shape((i as f64 / self.cells as f64 - self.a * t).rem_euclid(1.0)))
            .collect()
    }

    fn march(&self, initial: &[f64], t: f64) -> Result<Vec<f64>> {
        let k = 0.05 / self.cells as f64;
        Ok(self.transport.solve(Method::Split, none, initial, (k, &[t]))?.last().to_vec())
    }

    /// The solution at `t` from one step, whose response to an impulse is the first column of a circulant.
    fn solve(&self, shape: fn(f64) -> f64, t: f64) -> Result<Vec<f64>> {
        let (n, mut planner) = (self.cells, FftPlanner::new());
        let mut transform = |x: Vec<f64>| {
            let mut modes = Vec::from_iter(x.into_iter().map(Complex64::from));
            planner.plan_fft_forward(n).process(&mut modes);
            modes
        };
        let impulse = Vec::from_iter((0..n).map(|i| f64::from(i == 0)));
        let growth = transform(self.march(&impulse, 0.05 / n as f64)?);
        let (mut modes, steps) = (transform(self.exact(shape, 0.0)), (20.0 * t * n as f64).round());
        modes.iter_mut().zip(growth).for_each(|(mode, growth)| *mode *= growth.powu(steps as u32));
        planner.plan_fft_inverse(n).process(&mut modes);
        Ok(modes.iter().map(|value| value.re / n as f64).collect())
    }

    fn packet_error(&self) -> Result<f64> {
        Ok(vector::max_distance(&self.solve(packet, 1.0)?, &self.exact(packet, 1.0)))
    }

    fn boxcar_error(&self) -> Result<f64> {
        Ok(relative_error(&self.solve(boxcar, 1.0)?, &self.exact(boxcar, 1.0)))
    }
}

/// The order between `level` and the one before.
fn order(a: f64, stencil: Advection, level: u32, error: fn(&Wave) -> Result<f64>) -> Result<f64> {
    Ok((error(&Wave::new(a, stencil, level - 1)?)? / error(&Wave::new(a, stencil, level)?)?).log2())
}

pub(super) fn figures(setting: &Setting) -> Outcome {
    let mut figures = coarse_grids()?;
    figures.extend(zero_flux()?);
    if setting.effort == Effort::Full {
        figures.extend(orders()?.into_iter().chain(spikes()?));
        figures.push(anomaly()?);
    }
    Ok(figures)
}

fn coarse_grids() -> Outcome {
    let central = |a, level| Wave::new(a, Advection::Central, level);
    let mut figures = Vec::new();
    for (level, check) in (0..).zip([2.455e-2, 9.950e-3, 3.924e-3]) {
        let label = format!("figure 2, a = 1, h = 0.01/{}", 1 << level);
        figures.push(Reimplementation.number(label, check, central(1.0, level)?.packet_error()?));
    }
    let damped = central(1000.0, 0)?;
    let label = "figure 3, a = 1000, height of the solution: its mean".into();
    figures.push(Plot.number(label, 0.25, vector::max_norm(&damped.solve(packet, 1.0)?)));
    figures.push(Reimplementation.number("figure 3, error".into(), 0.750, damped.packet_error()?));
    for ((stencil, name), check) in STENCILS.into_iter().zip([0.3056, 0.1866, 0.1595]) {
        let label = format!("figure 8, {name}, a = 1, h = 0.01");
        figures.push(Reimplementation.number(
            label,
            check,
            Wave::new(1.0, stencil, 0)?.boxcar_error()?,
        ));
    }
    Ok(figures)
}

fn orders() -> Outcome {
    let mut figures = Vec::new();
    for a in VELOCITIES {
        let ours = order(a, Advection::Central, FINEST, Wave::packet_error)?;
        let figure = Printed.number(format!("figure 4, order at a = {a}"), 1.3, ours);
        figures.push(if a == 1000.0 { figure.may_differ(LATE) } else { figure });
    }
    for ((stencil, name), check) in STENCILS.into_iter().zip([1.33, 1.33, 1.50]) {
        let ours = order(1.0, stencil, FINEST, Wave::packet_error)?;
        figures.push(Reimplementation.number(
            format!("figure 4, order at a = 1, {name}"),
            check,
            ours,
        ));
        if stencil != Advection::Central {
            let label = format!("section 3.2.1, order of {name} like that of central");
            figures.push(Printed.number(label, 1.3, ours).may_differ(THIRD_ORDER));
        }
    }
    let orders = [(Printed, 0.32), (Reimplementation, 0.31), (Printed, 0.38)];
    for ((stencil, name), (source, expected)) in STENCILS.into_iter().zip(orders) {
        let ours = order(1.0, stencil, FINEST, Wave::boxcar_error)?;
        figures.push(source.number(format!("figure 8, order at a = 1, {name}"), expected, ours));
    }
    Ok(figures)
}

/// Figure 6: at the lowest speed the error is said to rise on the first finer grid.
fn anomaly() -> Result<Figure> {
    let rises = order(0.01, Advection::Central, 1, Wave::boxcar_error)? < 0.0;
    let (label, ours) =
        ("figure 6, a = 0.01, the error at first", if rises { "rises" } else { "falls" });
    Ok(Printed.statement(label.into(), "rises", ours.into()).may_differ(EDGE))
}

/// How far the boxcar overshoots at `t = 0.1`, on the grids of the plots.
fn spikes() -> Outcome {
    let overshoots = |a: f64, levels: [u32; 4]| -> Result<Vec<f64>> {
        let overshoot = |level| {
            Ok(vector::max_norm(&Wave::new(a, Advection::Central, level)?.solve(boxcar, 0.1)?)
                - 1.0)
        };
        levels.into_iter().map(overshoot).collect()
    };
    let (fast, slow) = (overshoots(1.0, [0, 2, 4, FINEST])?, overshoots(0.01, [0, 1, 5, FINEST])?);
    let mut figures = Vec::new();
    for (level, height) in [0, 2, 4].into_iter().zip(&fast) {
        let label = format!("figure 5, spikes at h = 0.01/{} over the finest", 1 << level);
        figures.push(Printed.number(label, 1.0, height / fast[3]));
    }
    let (label, ours) =
        ("figure 7, spikes on the first three grids", format!("{:.2} to {:.2}", slow[0], slow[2]));
    figures.push(Printed.claim(label.into(), "grow", ours, slow[..3].is_sorted()));
    Ok(figures)
}

/// How far the steady state `e^(-2x)` of `u_t = u_x + u_xx / 2` drifts between sides without flux.
/// The matrix as printed has wrong signs, and would let it drift by 53.
fn zero_flux() -> Outcome {
    let drift = |(cells, check): (usize, f64)| {
        let space = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, cells)])?)
            .laplace(0.5)
            .term(1.0, FdTerm::advection(0, 1.0))
            .boundary(Side::XMin, Boundary::robin(-1.0, 0.5))
            .boundary(Side::XMax, Boundary::robin(1.0, 0.5))
            .build()?;
        let (steady, transport) =
            (space.sample(&|[x, ..]| (-2.0 * x).exp()), Transport::new(space.to_sparse(), 1)?);
        let solution = transport.solve(Method::Split, none, &steady, (0.01, &[1.0]))?;
        let label = format!("zero flux, drift on {cells} cells");
        Ok(Reimplementation.number(label, check, vector::max_distance(solution.last(), &steady)))
    };
    [(20, 6.1e-3), (40, 1.5e-3), (80, 3.8e-4)].into_iter().map(drift).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_power_of_one_step_is_a_run() {
        let wave = Wave::new(1.0, Advection::Central, 0).unwrap();
        let marched = wave.march(&wave.exact(packet, 0.0), 1.0).unwrap();
        assert!(vector::max_distance(&marched, &wave.solve(packet, 1.0).unwrap()) < 1e-10);
    }

    #[test]
    fn a_box_without_its_left_edge_has_the_anomaly_of_figure_6() {
        let half_open = |x: f64| boxcar(x) * f64::from(x > 0.3 + 1e-9);
        let [coarse, fine] = [0, 1].map(|level| {
            let wave = Wave::new(0.01, Advection::Central, level).unwrap();
            relative_error(&wave.solve(half_open, 0.1).unwrap(), &wave.exact(half_open, 0.1))
        });
        assert!(coarse < fine);
    }
}

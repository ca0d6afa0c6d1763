//! The two equations that are solved by Fourier series, both of the form
//!
//! ```math
//! u_t = L u - (u^2)_x / 2.
//! ```
//!
//! The paper only plots their errors. Those that it does not state come from an independent
//! implementation in NumPy.

use std::f64::consts::{PI, TAU};

use phistep::prelude::*;
use phistep::vector;

use super::{Outcome, Setting, method};
use crate::Source::{Printed, Reimplementation};

/// The integral of `u^2` at the end of the Kuramoto-Sivashinsky run, in NumPy.
const FINAL_ENERGY: f64 = 99.737863;

const TENFOLD: &str = "The text names no step for its tenfold gain. Here and in NumPy the gain \
                       peaks near 6, and near 8 without the error in space of the 2/3 rule";

struct Equation {
    space: Fourier<f64>,
    initial: Vec<f64>,
    end: f64,
    dealiased: bool,
}

impl Equation {
    /// The coefficients at the end.
    fn solve(&self, name: &str, steps: u32) -> Outcome<Vec<f64>> {
        let (space, mut u) = (&self.space, vec![0.0; self.space.node_count()]);
        let advection = |out: &mut [f64], _: f64, coefficients: &[f64]| {
            space.expand(&mut u, coefficients, &[]);
            u.iter_mut().for_each(|u: &mut f64| *u = -0.5 * u.powi(2));
            space.restrict(out, &u);
            space.differentiate(out, [1, 0, 0]);
            if self.dealiased {
                space.dealias(out);
            }
        };
        let symbol = space.symbol().ok_or("the coefficients are constant")?;
        let phi = Diagonal::from_spectrum(Spectrum::Complex(symbol.to_vec()));
        let mut stepper = method(name).stepper(&phi, space.operator(), advection);
        let run = Integration::new(0.0..self.end, Steps::Fixed(self.end / f64::from(steps)));
        Ok(run.solve(&mut *stepper, &self.initial)?.last().to_vec())
    }

    /// The integral of `u^2` at the end.
    fn energy(&self, name: &str, steps: u32) -> Outcome<f64> {
        Ok(self.space.l2_norm(&self.solve(name, steps)?).powi(2))
    }

    /// The relative distance in L2 of the solution from `reference`.
    fn error(&self, name: &str, steps: u32, reference: &[f64]) -> Outcome<f64> {
        let mut error = self.solve(name, steps)?;
        vector::add_scaled(&mut error, -1.0, reference);
        Ok(self.space.l2_norm(&error) / self.space.l2_norm(reference))
    }
}

fn flame_front() -> Outcome<Equation> {
    let builder = Fourier::builder([Axis::periodic(0.0, TAU, 32)]);
    let space = builder.laplace(-2.0).term(-1.0, [4, 0, 0], 1.0).build()?;
    let initial = space.sample(&|[x, ..]| 0.03 * x.sin());
    Ok(Equation { space, initial, end: 6.0, dealiased: false })
}

/// Figures 7 and 8.
pub(super) fn kuramoto_sivashinsky() -> Outcome {
    let mut equation = flame_front()?;
    let reference = equation.energy("ETD4RK", 3000)?;
    let error = |name| equation.energy(name, 600).map(|energy| (energy / reference - 1.0).abs());

    let label = |what: &str| format!("Fig. 7, Kuramoto-Sivashinsky, {what}");
    let mut figures = vec![
        Reimplementation.number(label("integral of u^2"), FINAL_ENERGY, reference),
        Printed.number(label("error of AB2AM2 over ETD2"), 1.7, error("AB2AM2")? / error("ETD2")?),
    ];
    for (name, expected) in
        [("ETD2", 1.519e-5), ("AB2AM2", 2.616e-5), ("AB2BD2", 6.838e-5), ("IFRK2", 7.642e-4)]
    {
        figures.push(Reimplementation.number(
            label(&format!("{name} at h = 0.01")),
            expected,
            error(name)?,
        ));
    }
    for end in 1..=6 {
        equation.end = end.into();
        let (reference, mut errors) = (equation.energy("ETD4RK", 500 * end)?, Vec::new());
        for name in ["AB2AM2", "AB2BD2", "ETD2", "IFRK2"] {
            errors.push(((equation.energy(name, 100 * end)? - reference).abs(), name));
        }
        errors.sort_by(|a, b| a.0.total_cmp(&b.0));
        let label = format!("Fig. 8, the most accurate method at t = {end}");
        figures.push(Printed.statement(label, "ETD2", errors[0].1.into()));
    }
    Ok(figures)
}

/// Figure 9: a soliton goes round once.
pub(super) fn korteweg_de_vries(setting: &Setting) -> Outcome {
    const SPEED: f64 = 625.0;
    let space =
        Fourier::builder([Axis::periodic(-PI, PI, 256)]).term(-1.0, [3, 0, 0], 1.0).build()?;
    let mut initial =
        space.sample(&|[x, ..]| 3.0 * SPEED / (0.5 * SPEED.sqrt() * x).cosh().powi(2));
    space.dealias(&mut initial);
    let equation = Equation { space, initial, end: TAU / SPEED, dealiased: true };

    let (label, mut figures) =
        (|what: &str| format!("Fig. 9, Korteweg-de Vries, {what}"), Vec::new());
    let methods = [
        ("ETD2", 4.46e-2),
        ("AB2AM2", 7.20e-2),
        ("AB2BD2", 0.200),
        ("IFRK2", 0.914),
        ("ETD4RK", 9.02e-4),
        ("IFRK4", 3.11e-3),
    ];
    for (name, expected) in methods {
        let error = equation.error(name, 4000, &equation.initial)?;
        figures.push(Reimplementation.number(
            label(&format!("{name} with 4000 steps")),
            expected,
            error,
        ));
    }
    // The error in space hides the fourth order, which shows against this run.
    let reference = equation.solve("ETD4RK", 32_000)?;
    for &(steps, expected) in setting.cases(&[(2000, 1.09e-2), (4000, 3.55e-4), (8000, 1.23e-5)], 1)
    {
        let what = |what: &str| label(&format!("{what} with {steps} steps"));
        let in_time = equation.error("ETD4RK", steps, &reference)?;
        let [ours, lawson] =
            ["ETD4RK", "IFRK4"].map(|name| equation.error(name, steps, &equation.initial));
        let gain = Printed.number(what("error of IFRK4 over ETD4RK"), 10.0, lawson? / ours?);
        figures.extend([
            Reimplementation.number(what("error of ETD4RK in time"), expected, in_time),
            gain.may_differ(TENFOLD),
        ]);
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_final_energy_has_all_its_known_decimals() {
        let ours = flame_front().unwrap().energy("ETD4RK", 3000).unwrap();
        assert!((ours - FINAL_ENERGY).abs() < 5e-7, "{ours}");
    }
}

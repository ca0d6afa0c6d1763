//! Sections 4.1 and 4.2: the error constants on `u' = c u + sin t` and `u' = i c u + e^(i t)` at
//! `T = pi / 2`. Those of the tables are limits for short steps.

use std::f64::consts::FRAC_PI_2 as END;

use phistep::Result;
use phistep::faer::mat;
use phistep::prelude::*;

use super::solve;
use crate::Figure;
use crate::Source::Printed;

/// The methods of order two, each with its constant in Table II at `c = -100`.
const SECOND_ORDER: [(&str, f64); 6] = [
    ("IFAB2", -4167.08),
    ("IFRK2", 833.417),
    ("AB2BD2", 1.0),
    ("AB2AM2", 0.5),
    ("ETD2", 0.4167),
    ("ETD2RK", -0.0833),
];

const NO_STEP: &str = "The text gives one rough factor between two methods for all of Figure 5, but \
                       the factor varies with the step";

/// The relative error of the decaying problem.
fn decay_error(name: &str, c: f64, initial: f64, steps: u32) -> Result<f64> {
    let source = |f: &mut [f64], t: f64, _: &[f64]| f[0] = t.sin();
    let exact = initial * (c * END).exp() + ((c * END).exp() - c) / (1.0 + c * c);
    Ok(solve(name, (mat![[c]], source), &[initial], END, steps)?[0] / exact - 1.0)
}

fn over_h2(steps: u32) -> f64 {
    (f64::from(steps) / END).powi(2)
}

pub(super) fn decay() -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (name, published) in SECOND_ORDER {
        let ours = decay_error(name, -100.0, 1.0, 20_000)? * over_h2(20_000);
        figures.push(Printed.number(format!("Table II, Figure 3, {name}, k"), published, ours));
    }
    for (c, initial, steps) in [(-30.0, 0.0, 6_000), (-30.0, 1.0, 6_000), (-300.0, 0.0, 60_000)] {
        let limits = [-5.0 * c * c, c * c, 12.0, 6.0, 5.0, -1.0];
        for ((name, _), twelfths) in SECOND_ORDER.into_iter().zip(limits) {
            let label = format!("Figure 4, {name}, k at c = {c} from u = {initial}");
            let ours = decay_error(name, c, initial, steps)? * over_h2(steps);
            figures.push(Printed.number(label, twelfths / 12.0, ours));
        }
    }
    let error = |name, steps| decay_error(name, -100.0, 1.0, steps);
    // An integrating factor shows its order only once h c is small.
    for (name, steps) in [("ETD4", 250), ("ETD4RK", 250), ("AB4BD4", 250), ("IFAB4", 4_000)] {
        let order = (error(name, steps)? / error(name, 2 * steps)?).log2();
        figures.push(Printed.number(format!("Figure 5, {name}, order"), 4.0, order));
    }
    let factors = [("AB4BD4", "ETD4", 2.0), ("ETD4", "ETD4RK", 400.0), ("IFAB4", "ETD4", 1e8)];
    for (worse, better, published) in factors {
        for steps in [25, 100, 400] {
            let label = format!("Figure 5, error of {worse} over {better} in {steps} steps");
            let ours = (error(worse, steps)? / error(better, steps)?).abs();
            figures.push(Printed.number(label, published, ours).may_differ(NO_STEP));
        }
    }
    Ok(figures)
}

const C: f64 = 100.0;
const I: Complex64 = Complex64::I;

/// `e^(i T) - e^(i c T)`, a factor of most errors.
fn beat() -> Complex64 {
    Complex64::cis(END) - Complex64::cis(C * END)
}

/// The absolute and the relative error of the oscillating problem, over `h^2`.
fn oscillation_errors(name: &str, initial: Complex64) -> Result<[Complex64; 2]> {
    let source = |f: &mut [Complex64], t: f64, _: &[Complex64]| f[0] = Complex64::cis(t);
    let exact = initial * Complex64::cis(C * END) + beat() / (I * (1.0 - C));
    // With more steps, rounding would spoil the smallest errors.
    let steps = if name.starts_with("ETD") { 5_000 } else { 20_000 };
    let error = solve(name, (mat![[I * C]], source), &[initial], END, steps)?[0] - exact;
    Ok([error, error / exact].map(|error| error * over_h2(steps)))
}

pub(super) fn oscillation() -> Result<Vec<Figure>> {
    let (mut figures, mut sizes) = (Vec::new(), Vec::new());
    let (slow, fast, cubed) = (Complex64::cis(END), Complex64::cis(C * END), END * C.powi(3));
    let constants = [5.0 * C * C, -C * C, 12.0, 6.0, 5.0, -1.0].map(|twelfths| twelfths / 12.0);
    for ((name, _), k) in SECOND_ORDER.into_iter().zip(constants) {
        let [on, on_relative] = oscillation_errors(name, -I / (1.0 - C))?;
        let [off, off_relative] = oscillation_errors(name, Complex64::ONE)?;
        let (k1, k2) = (on / (I * beat()), on_relative * slow / beat());
        let entries = if name.starts_with("AB") {
            let phase = if name == "AB2AM2" { 1.0 / 12.0 } else { 1.0 / 3.0 };
            vec![
                ("IV", "absolute error on the manifold", k, C * k1),
                ("IV", "relative error on it", k, k2),
                ("IV", "absolute error off it", phase, (off.norm() / cubed).into()),
                ("IV", "relative error off it", -phase, off_relative / (I * cubed)),
            ]
        } else {
            let k3 = off_relative * fast / (I * beat());
            vec![("III", "k1 / i", k / C, k1), ("III", "k2", k, k2), ("III", "k3 / i", k / C, k3)]
        };
        for (table, quantity, published, ours) in entries {
            // The size is that of the complex number, so a wrong phase shows too.
            let ours = published + (ours - published).norm().copysign(ours.re - published);
            figures.push(Printed.number(
                format!("Table {table}, {name}, {quantity}"),
                published,
                ours,
            ));
        }
        sizes.push(off_relative.norm());
    }
    let gain = sizes[..4].iter().fold(f64::INFINITY, |a, &b| a.min(b)) / sizes[4].min(sizes[5]);
    let label = "Figure 6, error of the best other method over that of ETD2RK".into();
    figures.push(Printed.number(label, C * C, gain));
    Ok(figures)
}

//! Section 4.5: a system with the matrix `L = [c -1; 1 c]`. In polar coordinates it is
//! `r' = c r (1 - r^2)`, `theta' = 1 - r^2 / 2`.

use phistep::Result;
use phistep::dense::phi_sequence;
use phistep::faer::{Mat, mat};

use super::solve;
use crate::Figure;
use crate::Source::{Plot, Printed};

const C: f64 = 100.0;

const AMPLITUDE: &str = "The text calls ETD2RK the best for the amplitude. Here and in NumPy its \
                         error is about three times that of ETD2, for steps from 1e-3 to 1e-5";

fn linear() -> Mat<f64> {
    mat![[C, -1.0], [1.0, C]]
}

/// The relative errors of amplitude and phase at `t = 1`.
fn errors(name: &str, steps: u32) -> Result<[f64; 2]> {
    let reaction = |f: &mut [f64], _: f64, u: &[f64]| {
        let r2 = u[0] * u[0] + u[1] * u[1];
        (f[0], f[1]) = (r2 * (0.5 * u[1] - C * u[0]), -r2 * (0.5 * u[0] + C * u[1]));
    };
    let u = solve(name, (linear(), reaction), &[2.0, 1.0], 1.0, steps)?;
    let phase = 0.5_f64.atan() + 0.5 - 5_f64.ln() / (4.0 * C);
    Ok([u[0].hypot(u[1]) - 1.0, u[1].atan2(u[0]) / phase - 1.0])
}

pub(super) fn figures() -> Result<Vec<Figure>> {
    let (mut figures, mut amplitudes) = (Vec::new(), Vec::new());
    for (name, entries) in closed_forms()? {
        for (place, [published, ours]) in ["11", "12", "21", "22"].into_iter().zip(entries) {
            figures.push(Printed.number(format!("{name}, entry {place}"), published, ours));
        }
    }
    for (name, order) in
        [("IFRK2", 2.0), ("ETD1", 1.0), ("ETD2", 2.0), ("ETD2RK", 2.0), ("AB2AM2", 2.0)]
    {
        let (coarse, fine) = (errors(name, 20_000)?, errors(name, 40_000)?);
        let label = format!("Figure 10, {name}, order of the phase");
        figures.push(Plot.number(label, order, (coarse[1] / fine[1]).log2()));
        amplitudes.push((name, coarse[0].abs()));
    }
    amplitudes.sort_by(|a, b| b.1.total_cmp(&a.1));
    let worst = format!("{} {}", amplitudes[0].0, amplitudes[1].0);
    figures.push(Printed.statement("Figure 10, the worst amplitudes".into(), "IFRK2 ETD1", worst));
    let (label, best) = ("Figure 10, the best amplitude".into(), amplitudes[4].0.into());
    figures.push(Printed.statement(label, "ETD2RK", best).may_differ(AMPLITUDE));
    Ok(figures)
}

/// The entries of a matrix by rows, each as printed and as computed.
type Entries = [[f64; 2]; 4];

/// `h^k phi_k(h L)`, each of the form `[d o; -o d]`, against (74) to (78).
fn closed_forms() -> Result<[(&'static str, Entries); 3]> {
    let h = 0.01_f64;
    let ((sin, cos), e, n) = (h.sin_cos(), (C * h).exp(), 1.0 + C * C);
    let second = [
        1.0 - C * C - h * C * n + (2.0 * C * sin - (1.0 - C * C) * cos) * e,
        -2.0 * C - h * n + (2.0 * C * cos + (1.0 - C * C) * sin) * e,
    ];
    let forms = [
        ("(74), the exponential", [e * cos, -e * sin]),
        ("(75), M1", [(e * (C * cos + sin) - C) / n, (e * (cos - C * sin) - 1.0) / n]),
        ("(76) to (78), M2", second.map(|x| x / (n * n))),
    ];
    let functions = phi_sequence(2, (h * linear()).as_ref())?;
    Ok([0, 1, 2].map(|k| {
        let (name, [d, o]) = forms[k];
        let entries = [(d, (0, 0)), (o, (0, 1)), (-o, (1, 0)), (d, (1, 1))];
        (name, entries.map(|(published, at)| [published, h.powi(k as i32) * functions[k][at]]))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closed_forms_hold_to_rounding() {
        for (name, entries) in closed_forms().unwrap() {
            let tolerance = 1e-14 * entries[0][0];
            assert!(entries.iter().all(|[a, b]| (a - b).abs() < tolerance), "{name}");
        }
    }

    /// The paper only plots these. The values come from an independent implementation in NumPy.
    #[test]
    fn plotted_errors_match_an_independent_implementation() {
        let cases = [
            ("ETD1", [-6.24e-8, 2.58e-3]),
            ("ETD2", [-5.20e-10, 4.88e-6]),
            ("ETD2RK", [1.38e-9, -1.13e-5]),
            ("IFRK2", [3.39e-5, 1.93e-5]),
            ("AB2AM2", [-6.25e-10, 5.33e-6]),
        ];
        for (name, expected) in cases {
            for (ours, expected) in errors(name, 10_000).unwrap().into_iter().zip(expected) {
                assert!((ours / expected - 1.0).abs() < 0.05, "{name}: {ours:e} for {expected:e}");
            }
        }
    }
}

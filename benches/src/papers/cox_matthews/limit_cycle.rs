//! Section 4.5: a system with the matrix `L = [c -1; 1 c]`. In polar coordinates it is
//! `r' = c r (1 - r^2)`, `theta' = 1 - r^2 / 2`.

use phistep::dense::phi_sequence;
use phistep::faer::{Mat, mat};
use phistep::{Result, vector};

use super::solve;
use crate::Figure;

const C: f64 = 100.0;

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
    let (mut figures, mut amplitudes) = (closed_forms()?, Vec::new());
    for (name, order) in
        [("IFRK2", 2.0), ("ETD1", 1.0), ("ETD2", 2.0), ("ETD2RK", 2.0), ("AB2AM2", 2.0)]
    {
        let (coarse, fine) = (errors(name, 20_000)?, errors(name, 40_000)?);
        let label = format!("Figure 10, {name}, order of the phase");
        figures.push(Figure::number(label, order, (coarse[1] / fine[1]).log2()));
        amplitudes.push((name, coarse[0].abs()));
    }
    amplitudes.sort_by(|a, b| b.1.total_cmp(&a.1));
    let worst = format!("{} {}", amplitudes[0].0, amplitudes[1].0);
    figures.push(Figure::statement("Figure 10, the worst amplitudes".into(), "IFRK2 ETD1", worst));
    Ok(figures)
}

/// `h^k phi_k(h L)`, each of the form `[d o; -o d]`, against (74) to (78).
fn closed_forms() -> Result<Vec<Figure>> {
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
    let figure = |(k, (label, [d, o])): (usize, (&str, [f64; 2]))| {
        let ours = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|at| h.powi(k as i32) * functions[k][at]);
        let distance = vector::max_distance(&ours, &[d, o, -o, d]) / d;
        Figure::claim(label.into(), "exact", format!("{distance:.0e}"), distance < 1e-14)
    };
    Ok(forms.into_iter().enumerate().map(figure).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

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

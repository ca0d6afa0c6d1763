//! The Berman flow, in a channel with one porous wall:
//!
//! ```math
//! f_{yyt} = f_{yyyy} / R + f_y f_{yy} - f f_{yyy}, \qquad
//! f(-1) = 0, \quad f(1) = 1, \quad f_y(-1) = f_y(1) = 0.
//! ```
//!
//! At the inner Chebyshev points the left side takes the Dirichlet matrix `D2`, so the linear part
//! is `D2^-1 D4 / R`. The paper gives neither parameters nor results. The figures come from an
//! independent implementation in NumPy, whose eigenvalues are those known in closed form.

use std::f64::consts::PI;

use phistep::faer::Mat;
use phistep::linalg::{self, Lu};
use phistep::operators::Tensor;
use phistep::prelude::*;
use phistep::spectral::chebyshev;
use phistep::{Result, vector};

use super::{Outcome, method};
use crate::Source::Reimplementation;

const DEGREE: usize = 32;
const REYNOLDS: f64 = 5.0;
/// The data of the two walls: a value and a slope at each.
const WALLS: [f64; 4] = [0.0, 0.0, 1.0, 0.0];

/// The leading eigenvalues of `R L`, and `f(0)` at `t = 1`, each with its known decimals.
const VALUES: [(&str, f64, i32); 3] = [
    ("first eigenvalue, -pi^2", -PI * PI, 6),
    ("second eigenvalue, -k^2 with tan k = k", -20.190729, 6),
    ("f(0) at t = 1", 0.33954665, 8),
];

pub(super) fn figures() -> Outcome {
    let flow = Flow::new()?;
    let reference = flow.solve("krogstad", 1e-3)?;
    let mut figures = Vec::new();
    for ((label, expected, _), ours) in VALUES.into_iter().zip(flow.values(&reference)?) {
        figures.push(Reimplementation.number(format!("Berman flow, {label}"), expected, ours));
    }
    let methods = [("ETD1", 1.19e-4, 1.0), ("ETD2", 1.33e-6, 2.0), ("ETD2RK", 5.82e-6, 2.0)];
    for (name, expected, order) in methods {
        let error = |h| flow.solve(name, h).map(|f| vector::max_distance(&f, &reference));
        let (coarse, fine) = (error(0.01)?, error(0.005)?);
        figures.extend([
            Reimplementation.number(
                format!("Berman flow, error of {name} at h = 0.01"),
                expected,
                coarse,
            ),
            Reimplementation.number(
                format!("Berman flow, order of {name}"),
                order,
                (coarse / fine).log2(),
            ),
        ]);
    }
    Ok(figures)
}

/// The equation for `g = f - p`, where the cubic `p` meets the conditions.
struct Flow {
    clamped: Tensor<f64>,
    /// `D2^-1`.
    inverse: Mat<f64>,
    linear: Mat<f64>,
    cubic: Vec<f64>,
}

impl Flow {
    fn new() -> Result<Self> {
        let space = |wall: &[Condition], weight: f64, order| {
            let line = chebyshev(Axis::new(-1.0, 1.0, DEGREE), [wall, wall])?;
            Tensor::new(vec![line], &[(weight, [order, 0, 0], 1.0.into())])
        };
        let clamped = space(&[Condition::DIRICHLET, Condition::NEUMANN], 1.0 / REYNOLDS, 4)?;
        let mut inverse = Mat::identity(DEGREE - 1, DEGREE - 1);
        Lu::new(space(&[Condition::DIRICHLET], 1.0, 2)?.to_dense())?
            .solve_columns(inverse.as_mut());
        let linear = linalg::product(&inverse, &clamped.to_dense());
        let cubic = clamped.sample(&|[y, ..]| (2.0 + 3.0 * y - y.powi(3)) / 4.0);
        Ok(Self { clamped, inverse, linear, cubic })
    }

    /// What [`VALUES`] lists, for this `solution`.
    fn values(&self, solution: &[f64]) -> Result<[f64; 3]> {
        let (eigenvalues, _) = linalg::eigen(linalg::cast(self.linear.as_ref()).as_ref())?;
        let mut rates: Vec<f64> = eigenvalues.iter().map(|z| REYNOLDS * z.re).collect();
        rates.sort_by(|a, b| b.total_cmp(a));
        Ok([rates[0], rates[1], solution[DEGREE / 2 - 1]])
    }

    /// `f` at the inner points at `t = 1`, from `f = p`.
    fn solve(&self, name: &str, h: f64) -> Result<Vec<f64>> {
        let whole = |g: &[f64]| g.iter().zip(&self.cubic).map(|(g, p)| g + p).collect::<Vec<_>>();
        let advection = |out: &mut [f64], _: f64, g: &[f64]| {
            let (unknowns, mut f) = (whole(g), [[0.0; DEGREE + 1]; 4]);
            for (order, nodal) in f.iter_mut().enumerate() {
                self.clamped.derivative(nodal, [order, 0, 0], &unknowns, &WALLS);
            }
            let inner = (1..DEGREE).map(|i| f[1][i] * f[2][i] - f[0][i] * f[3][i]);
            self.inverse.apply(out, &inner.collect::<Vec<_>>());
        };
        let phi = Dense::new(&self.linear)?;
        let mut stepper = method(name).stepper(&phi, &self.linear, advection);
        let run = Integration::new(0.0..1.0, Steps::Fixed(h));
        Ok(whole(run.solve(&mut *stepper, &[0.0; DEGREE - 1])?.last()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_have_all_their_known_decimals() {
        let flow = Flow::new().unwrap();
        let values = flow.values(&flow.solve("krogstad", 1e-3).unwrap()).unwrap();
        for ((label, expected, decimals), ours) in VALUES.into_iter().zip(values) {
            assert!((ours - expected).abs() < 0.5 * 0.1_f64.powi(decimals), "{label}: {ours}");
        }
    }
}

//! A normal matrix stands here as its diagonal of eigenvalues, on which Krylov methods have the
//! same errors. Figures 5.3 and 5.4 take such matrices with a random unit vector.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use phistep::prelude::*;
use phistep::rational_krylov::{Poles, rules};
use phistep::{Result, Scalar, phi, vector};

use super::{I, Task, below};
use crate::Figure;
use crate::Source::Printed;
use crate::operators::{diagonal, normal, normalised};

/// The eigenvalues of `tau A`, and the coefficients of a vector in its eigenvectors.
pub(super) struct Modes<T> {
    pub(super) spectrum: Vec<T>,
    pub(super) v: Vec<T>,
}

impl<T: Scalar> Modes<T> {
    pub(super) fn random(spectrum: impl IntoIterator<Item = T>) -> Self {
        let spectrum = Vec::from_iter(spectrum);
        Self {
            v: normalised(normal(1, spectrum.len()).into_iter().map(T::from).collect()),
            spectrum,
        }
    }

    pub(super) fn exact(&self, order: usize) -> Vec<T> {
        self.spectrum.iter().zip(&self.v).map(|(&z, &v)| phi(order, z) * v).collect()
    }

    /// The errors of `phi_order` on spaces of these increasing dimensions.
    pub(super) fn errors<const N: usize>(
        &self,
        order: usize,
        poles: &Poles,
        dimensions: [usize; N],
    ) -> Result<[f64; N]> {
        let (operator, exact) = (&diagonal(&self.spectrum), &self.exact(order));
        Task { operator, order, tau: 1.0, v: &self.v, exact }.errors(poles, dimensions)
    }
}

impl Modes<f64> {
    /// The second difference between walls, on the values of `f` at `n` inner points of the unit
    /// interval. `f` is symmetric about the middle, so only odd sines occur. Norms are those of L2.
    pub(super) fn line(n: usize, tau: f64, f: impl Fn(f64) -> f64) -> Self {
        let h = 1.0 / (n + 1) as f64;
        let mode = |j: usize| {
            let w = PI * j as f64;
            // Powers of the matrix would amplify the rounding of a large angle.
            let sine = |i: usize| (PI * h * (i * j % (2 * n + 2)) as f64).sin();
            let products = (1..=n).map(|i| f(i as f64 * h) * sine(i));
            (
                -tau * (2.0 / h * (0.5 * w * h).sin()).powi(2),
                h / FRAC_1_SQRT_2 * products.sum::<f64>(),
            )
        };
        let (spectrum, v) = (1..=n).step_by(2).map(mode).unzip();
        Self { spectrum, v }
    }

    /// The Laplacian on the square, for the product of two such functions scaled to this `norm`.
    /// The modes `(j, k)` and `(k, j)` share an eigenvalue, and count as one.
    pub(super) fn squared(&self, norm: f64) -> Self {
        let (Self { spectrum, v }, scale) = (self, norm / vector::length(&self.v).powi(2));
        let pairs = (0..v.len()).flat_map(|j| (0..=j).map(move |k| (j, k)));
        let twins = |j, k| if j == k { scale } else { scale / FRAC_1_SQRT_2 };
        let (spectrum, v) =
            pairs.map(|(j, k)| (spectrum[j] + spectrum[k], twins(j, k) * v[j] * v[k])).unzip();
        Self { spectrum, v }
    }

    /// The real system `[0 W; -W 0]` with the eigenvalues in `W`, for a vector in one block.
    pub(super) fn skew(&self) -> Modes<Complex64> {
        Modes {
            spectrum: self.spectrum.iter().flat_map(|w| [I * w, -I * w]).collect(),
            v: self.v.iter().flat_map(|v| [(v * FRAC_1_SQRT_2).into(); 2]).collect(),
        }
    }
}

pub(super) fn figures() -> Result<Vec<Figure>> {
    let waves = |n: u32, top: f64| {
        Modes::random((0..n).map(|k| I * top * (2.0 * f64::from(k) / f64::from(n - 1) - 1.0)))
    };
    let (slow, mut figures) = (waves(1000, 100.0), Vec::new());
    let [mut before] = slow.errors(4, &Poles::repeated(1.0), [20])?;
    for r in [6.0, 12.0, 24.0] {
        let [error] = slow.errors(4, &Poles::repeated(rules::shift(20, r, 4)), [20])?;
        let label = format!("Figure 5.3, phi_4, the pole for r = {r} over the pole before");
        figures.push(below(label, error, before));
        before = error;
    }

    for order in [2, 4, 6, 8] {
        let [coarse, fine] = waves(5000, 1000.0).errors(order, &Poles::repeated(1.0), [10, 80])?;
        let label = format!("Figure 5.4, phi_{order}, rate against that of Theorem 5.9");
        figures.push(Printed.at_least(label, order as f64 / 2.0, (coarse / fine).log(8.0)));
    }
    Ok(figures)
}

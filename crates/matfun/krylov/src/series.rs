//! Chebyshev series of phi functions on an interval, from their values at the Chebyshev nodes.

use std::f64::consts::PI;

use phistep_core::{Complex64, Rectangle, Scalar, phi, vector};

/// `phi_k(tau lambda) = sum_j a_j T_j(x)`, where `x` is `lambda` mapped to `[-1, 1]`.
pub(crate) struct Series<T> {
    pub(crate) coefficients: Vec<T>,
    /// The sum of the moduli from each coefficient on.
    tails: Vec<f64>,
}

impl<T: Scalar> Series<T> {
    /// A degree at which the series has converged to rounding error.
    pub(crate) fn ample_degree(tau: T, range: Rectangle) -> f64 {
        let reach = tau.times(range.reach().re);
        reach.im().abs() + (80.0 * reach.abs()).sqrt() + 16.0
    }

    pub(crate) fn new(order: usize, tau: T, range: Rectangle) -> Self {
        let degree = Self::ample_degree(tau, range) as usize;
        let n = (degree + degree / 8 + 4).next_power_of_two();
        let (low, high) = (range.low.re, range.high.re);
        // The distance from the nearer end keeps its digits, however long the interval.
        let inward = |j: usize| (high - low) * (0.5 * PI * j as f64 / n as f64).sin().powi(2);
        let node = |j: usize| if 2 * j <= n { high - inward(j) } else { low + inward(n - j) };
        let mut values: Vec<Complex64> =
            (0..=n).map(|j| phi(order, tau.times(node(j))).into()).collect();
        values.extend_from_within(1..n);
        values[n + 1..].reverse();
        fft(&mut values);
        values[0] *= 0.5;

        let noise = 2.0 * vector::max_norm(&values[degree..n]);
        let kept = values[..degree]
            .iter()
            .rposition(|a| a.norm() > noise || a.is_nan())
            .map_or(1, |j| j + 1);
        let coefficients: Vec<T> = values[..kept].iter().map(|a| (a / n as f64).cast()).collect();
        let mut tails = vec![0.0; kept + 1];
        (0..kept).rev().for_each(|j| tails[j] = tails[j + 1] + coefficients[j].abs());
        Self { coefficients, tails }
    }

    /// A bound on the function, and on the terms of the sum.
    pub(crate) fn size(&self) -> f64 {
        self.tails[0]
    }

    /// The fewest terms that leave an error of at most `allowed`, and that error with rounding.
    pub(crate) fn truncate(&self, allowed: f64) -> (usize, f64) {
        let count =
            self.tails.partition_point(|&tail| tail > allowed).clamp(1, self.coefficients.len());
        (count, self.error(count))
    }

    /// The error that `count` terms leave, with rounding.
    pub(crate) fn error(&self, count: usize) -> f64 {
        self.tails.get(count).unwrap_or(&0.0) + 4.0 * f64::EPSILON * self.size()
    }
}

/// The discrete Fourier transform of a power of two. A few lines here spare users an FFT crate.
fn fft(x: &mut [Complex64]) {
    let (n, bits) = (x.len(), x.len().trailing_zeros());
    for i in 0..n {
        let mirror = i.reverse_bits() >> (usize::BITS - bits);
        if i < mirror {
            x.swap(i, mirror);
        }
    }
    let roots: Vec<_> =
        (0..n / 2).map(|k| Complex64::cis(-2.0 * PI * k as f64 / n as f64)).collect();
    for half in (0..bits).map(|level| 1 << level) {
        for block in x.chunks_exact_mut(2 * half) {
            let (even, odd) = block.split_at_mut(half);
            for ((a, b), root) in even.iter_mut().zip(odd).zip(roots.iter().step_by(n / 2 / half)) {
                (*a, *b) = (*a + *b * root, *a - *b * root);
            }
        }
    }
}

//! The matrices, data and measures that experiments and benchmarks share.

use phistep::prelude::*;
use phistep::{Scalar, vector};

/// The tridiagonal matrix with these constant entries below, on and above the diagonal.
pub fn stencil<T: Scalar>(n: usize, [below, centre, above]: [T; 3]) -> Sparse<T> {
    let banded = Banded::toeplitz(n, &[(-1, below), (0, centre), (1, above)]);
    banded.expect("the entries are finite").to_sparse()
}

/// `scale` times the second difference between walls at zero.
pub fn walled_line(n: usize, scale: f64) -> Sparse<f64> {
    stencil(n, [scale, -2.0 * scale, scale])
}

/// Second differences on the centres of `n` cells between insulated ends.
pub fn insulated_line(n: usize, scale: f64) -> Sparse<f64> {
    let (line, ends) = (walled_line(n, scale), [(0, 0, scale), (n - 1, n - 1, scale)]);
    Sparse::new(n, n, line.entries().chain(ends)).expect("the ends are in range")
}

/// The operator that is `line` along both axes.
pub fn square<T: Scalar>(line: Sparse<T>) -> KroneckerSum<T> {
    KroneckerSum::new(vec![line; 2]).expect("the line is square")
}

/// The diagonal matrix with these entries.
pub fn diagonal<T: Scalar>(values: &[T]) -> Banded<T> {
    Banded::new(values.len(), [(0, values.to_vec())]).expect("the entries are finite")
}

/// The reaction `u - u^3`.
pub fn cubic(f: &mut [f64], _t: f64, u: &[f64]) {
    f.iter_mut().zip(u).for_each(|(f, u)| *f = u - u * u * u);
}

/// Standard normal numbers, by the method of Box and Muller.
pub fn normal(seed: u64, len: usize) -> Vec<f64> {
    let mut uniform = fastrand::Rng::with_seed(seed);
    let mut draw = |_| {
        let radius = (-2.0 * (1.0 - uniform.f64()).ln()).sqrt();
        radius * (std::f64::consts::TAU * uniform.f64()).cos()
    };
    (0..len).map(&mut draw).collect()
}

/// `x` with the 2-norm 1.
pub fn normalised<T: Scalar>(mut x: Vec<T>) -> Vec<T> {
    let length = vector::length(&x);
    vector::scale(&mut x, length.recip());
    x
}

/// The distance in the 2-norm.
pub fn distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    vector::length(&Vec::from_iter(x.iter().zip(y).map(|(&x, &y)| x - y)))
}

/// The error of `x`, relative to `exact`.
pub fn relative_error<T: Scalar>(x: &[T], exact: &[T]) -> f64 {
    distance(x, exact) / vector::length(exact)
}

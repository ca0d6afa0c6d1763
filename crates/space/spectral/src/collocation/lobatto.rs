//! The extrema of the Chebyshev and the Legendre polynomial of degree `N` on `[-1, 1]`.

use std::f64::consts::PI;

/// Newton's method from the Chebyshev points has converged after this many steps.
const NEWTON_STEPS: usize = 8;

pub(super) struct Rule {
    pub(super) nodes: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// The slopes of a polynomial of size about 1 that vanishes at the nodes.
    pub(super) slopes: Vec<f64>,
}

impl Rule {
    /// The Chebyshev points with the weights of Clenshaw and Curtis (1960).
    pub(super) fn chebyshev(degree: usize) -> Self {
        let n = degree as f64;
        let share = |i: usize| if i.is_multiple_of(degree) { 0.5 } else { 1.0 };
        let weight = |i: usize| {
            let moment = |k: usize| 2.0 / (1.0 - (k * k) as f64);
            let term = |k: usize| share(k) * moment(k) * (PI * (i * k) as f64 / n).cos();
            2.0 * share(i) / n * (0..=degree).step_by(2).map(term).sum::<f64>()
        };
        Self {
            nodes: (0..=degree).map(|i| chebyshev_point(i, degree)).collect(),
            weights: (0..=degree).map(weight).collect(),
            slopes: (0..=degree).map(|i| (-1_f64).powi(i as i32) * n * n / share(i)).collect(),
        }
    }

    /// The nodes are the zeros of `x P_N - P_(N-1)`, whose slope is `(N + 1) P_N`.
    pub(super) fn legendre(degree: usize) -> Self {
        let n = degree as f64;
        let newton = |x: f64, _| {
            let [below, value] = legendre_pair(degree, x);
            x - (x * value - below) / ((n + 1.0) * value)
        };
        let node = |i| (0..NEWTON_STEPS).fold(chebyshev_point(i, degree), newton);
        let nodes: Vec<f64> = (0..=degree).map(node).collect();
        let values = nodes.iter().map(|&x| legendre_pair(degree, x)[1]);
        let weights = values.clone().map(|p| 2.0 / (n * (n + 1.0) * p * p)).collect();
        let slopes = values.map(|p| n * n * p).collect();
        Self { nodes, weights, slopes }
    }
}

/// Chebyshev point number `i`, computed as a sine, so that the points are exactly symmetric.
fn chebyshev_point(i: usize, degree: usize) -> f64 {
    (PI * (i as f64 - 0.5 * degree as f64) / degree as f64).sin()
}

/// `P_(N-1)(x)` and `P_N(x)`.
fn legendre_pair(degree: usize, x: f64) -> [f64; 2] {
    (1..degree).map(|k| k as f64).fold([1.0, x], |[below, value], k| {
        [value, ((2.0 * k + 1.0) * x * value - k * below) / (k + 1.0)]
    })
}

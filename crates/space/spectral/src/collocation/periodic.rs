//! The derivatives of the trigonometric interpolant, as circulant matrices:
//!
//! ```math
//! d_{ij}^{(k)} = \frac{1}{n} \sum_{-n/2 < m \le n/2}
//! \operatorname{Re} \big( (\mathrm{i} m)^k \exp(2 \pi \mathrm{i} m (i - j) / n) \big).
//! ```
//!
//! For even `n`, even derivatives keep the Nyquist mode and odd ones drop it.

use std::f64::consts::TAU;

use phistep_core::{Axis, Complex64, Result};
use phistep_operators::{Line, LineScheme, Sparse};

pub(super) fn scheme(axis: Axis) -> Result<LineScheme> {
    let (n, [from, to]) = (axis.cells(), axis.ends());
    let matrix = |order: usize| {
        let column = column(n, order, TAU / (to - from));
        let entries = (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
        Sparse::new(n, n, entries.map(|(i, j)| (i, j, column[(n + i - j) % n])))
    };
    Ok(LineScheme {
        nodes: axis.nodes(),
        weights: vec![axis.spacing(); n],
        unknowns: 0..n,
        derivatives: (0..=Line::MAX_ORDER).map(matrix).collect::<Result<_>>()?,
        ghosts: Sparse::new(0, n, [])?,
    })
}

/// The first column, exactly symmetric or skew. `unit` is the lowest wave number.
fn column(n: usize, order: usize, unit: f64) -> Vec<f64> {
    let (mut column, even) = (vec![0.0; n], order.is_multiple_of(2));
    if order == 0 {
        column[0] = 1.0;
        return column;
    }
    for j in (1..=n / 2).filter(|j| even || 2 * j < n) {
        let wave = |m: usize| {
            let count = if 2 * m < n { 2.0 } else { f64::from(even) };
            let symbol = Complex64::new(0.0, unit * m as f64).powi(order as i32);
            count * (symbol * Complex64::cis(TAU * (m * j % n) as f64 / n as f64)).re
        };
        column[j] = (1..=n / 2).map(wave).sum::<f64>() / n as f64;
        column[n - j] = if even { column[j] } else { -column[j] };
    }
    if even {
        column[0] = -column.iter().sum::<f64>();
    }
    column
}

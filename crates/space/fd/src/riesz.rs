//! The Riesz derivative of order `1 < alpha <= 2`, whose symbol is `-|k|^alpha`, of a function that
//! vanishes outside an interval. The weighted and shifted Grünwald differences of Tian, Zhou and
//! Deng (2015) are of second order, and make a symmetric Toeplitz matrix with the first column
//!
//! ```math
//! \begin{gathered}
//! \frac{(2 w_1, w_0 + w_2, w_3, w_4, \dots)}{-2 h^\alpha \cos(\pi \alpha / 2)}, \\
//! w_k = \frac{\alpha}{2} g_k + \Big( 1 - \frac{\alpha}{2} \Big) g_{k-1}, \qquad
//! g_k = (-1)^k \binom{\alpha}{k}.
//! \end{gathered}
//! ```
//!
//! That is a multiple of the sum of the two one-sided derivatives `h^-alpha sum_k w_k u(x ± (h - k h))`.
//! The shifted differences `h^-alpha sum_k g_k u(x + h - k h)` alone are of first order
//! (Meerschaert and Tadjeran 2004).
//!
//! Solutions are singular at the ends, and converge more slowly there.

use phistep_core::{Axis, Error, Result, Side};
use phistep_operators::Toeplitz;

/// The Riesz derivative on the inner nodes of `axis`. It is negative definite.
///
/// ```
/// use phistep_core::Axis;
///
/// // The order 2 gives the second difference.
/// let matrix = phistep_fd::riesz(Axis::new(0.0, 4.0, 4), 2.0)?;
/// assert_eq!([0, 1, 2].map(|j| matrix.get(0, j)), [-2.0, 1.0, 0.0]);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn riesz(axis: Axis, alpha: f64) -> Result<Toeplitz<f64>> {
    let [mut column, _] = edges(&axis, alpha, None)?;
    column.truncate(axis.cells() - 1);
    Toeplitz::new(column.clone(), column)
}

/// `left D_+ + right D_-` on the inner nodes of `axis`, where `D_+` is the Riemann-Liouville
/// derivative of order `alpha` from the lower end, and `D_-` that from the upper.
///
/// ```
/// use phistep_core::Axis;
///
/// let matrix = phistep_fd::grunwald(Axis::new(0.0, 4.0, 4), 1.5, [1.0, 0.0])?;
/// assert_eq!([0, 1, 2].map(|j| matrix.get(1, j)), [0.375, -1.5, 1.0]);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn grunwald(axis: Axis, alpha: f64, [left, right]: [f64; 2]) -> Result<Toeplitz<f64>> {
    let (g, scale) = (binomials(&axis, alpha)?, axis.spacing().powf(-alpha));
    let edge = |own: f64, other: f64| {
        let entry = |k: usize| own * g[k + 1] + if k <= 1 { other * g[1 - k] } else { 0.0 };
        Vec::from_iter((0..axis.cells() - 1).map(|k| scale * entry(k)))
    };
    Toeplitz::new(edge(left, right), edge(right, left))
}

/// The weight of a node at each distance below the number of cells, below and above the node of a
/// row, in the derivative `from` a side or else in that of Riesz.
pub(crate) fn edges(axis: &Axis, alpha: f64, from: Option<Side>) -> Result<[Vec<f64>; 2]> {
    let (g, half) = (binomials(axis, alpha)?, 0.5 * alpha);
    let later = g.windows(2).map(|g| half * g[1] + (1.0 - half) * g[0]);
    let mut w = Vec::from_iter(std::iter::once(half).chain(later));
    let power = axis.spacing().powf(alpha);
    let Some(from) = from else {
        (w[1], w[2]) = (2.0 * w[1], w[0] + w[2]);
        let scale = -0.5 / (power * (std::f64::consts::FRAC_PI_2 * alpha).cos());
        return Ok([(); 2].map(|()| w[1..].iter().map(|w| scale * w).collect()));
    };
    let behind = Vec::from_iter(w[1..].iter().map(|w| w / power));
    let mut ahead = vec![behind[0], half / power];
    ahead.resize(behind.len(), 0.0);
    Ok(if from.outward() < 0.0 { [behind, ahead] } else { [ahead, behind] })
}

/// `g_k`, up to the number of cells.
fn binomials(axis: &Axis, alpha: f64) -> Result<Vec<f64>> {
    crate::Grid::new([*axis])?;
    let holds = alpha > 1.0 + 1e-6 && alpha <= 2.0;
    Error::check_range(
        "the order of a fractional derivative",
        alpha,
        holds,
        "above 1 and at most 2",
    )?;
    if axis.is_periodic() {
        let reason = "differences for a fractional derivative need an axis with two ends".into();
        return Err(Error::Unsuitable {
            reason,
            cure: "make all axes periodic, and use a Fourier series",
        });
    }
    let next =
        |g: &mut f64, k: usize| Some(std::mem::replace(g, *g * (1.0 - (alpha + 1.0) / k as f64)));
    Ok((1..=axis.cells() + 1).scan(1.0, next).collect())
}

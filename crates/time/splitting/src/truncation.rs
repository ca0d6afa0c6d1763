//! A reaction that goes on along its tangents beyond `|u| = M` (Duan, Quan, Yang and Zhu 2025):
//!
//! ```math
//! f(m) + f'(m) (u - m), \qquad \text{where $m$ is $u$ clamped to $[-M, M]$.}
//! ```

use phistep_core::{Error, Result};

/// The pointwise reaction `f`, with the derivative `slope`, made linear beyond `limit`. It has a
/// global Lipschitz constant, and the same solutions as long as they stay within the limit.
///
/// ```
/// let mut cubic = phistep_splitting::truncated(2.0, |u| u - u.powi(3), |u| 1.0 - 3.0 * u * u)?;
/// let mut f = [0.0; 3];
/// cubic(&mut f, 0.0, &[0.5, 3.0, -4.0]);
/// assert_eq!(f, [0.375, -17.0, 28.0]);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn truncated(
    limit: f64,
    f: impl Fn(f64) -> f64,
    slope: impl Fn(f64) -> f64,
) -> Result<impl FnMut(&mut [f64], f64, &[f64])> {
    Error::check_range("the limit", limit, limit > 0.0, "positive")?;
    Ok(move |out: &mut [f64], _: f64, u: &[f64]| {
        for (out, &u) in out.iter_mut().zip(u) {
            let m = u.clamp(-limit, limit);
            *out = if m == u { f(u) } else { f(m) + slope(m) * (u - m) };
        }
    })
}

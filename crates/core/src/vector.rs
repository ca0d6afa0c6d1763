//! Kernels on slices, with the SIMD width chosen at run time.
//!
//! Sums run in a fixed order, so their bits do not depend on the processor.

use rayon::prelude::*;

use crate::{Error, Result, Scalar};

/// Independent partial results in a reduction: enough to fill the widest registers twice.
const LANES: usize = 16;

/// Runs `kernel` compiled for the widest instruction set of this processor.
///
/// Only inlined code benefits, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// The number of threads of the current rayon pool worth using for a pass over `len` entries.
pub fn threads_for(len: usize) -> usize {
    /// Handing a smaller share to another core costs more than it saves.
    const LEAST_SHARE: usize = 8192;
    if len < 2 * LEAST_SHARE { 1 } else { rayon::current_num_threads().min(len / LEAST_SHARE) }
}

/// Calls `kernel(offset, part)` on one part of `out` for each thread worth using. The offsets are
/// multiples of `grain`.
pub fn in_parts<T: Send>(out: &mut [T], grain: usize, kernel: impl Fn(usize, &mut [T]) + Sync) {
    match threads_for(out.len()) {
        1 => kernel(0, out),
        threads => {
            let size = out.len().div_ceil(threads).next_multiple_of(grain.max(1));
            out.par_chunks_mut(size).enumerate().for_each(|(i, part)| kernel(i * size, part));
        }
    }
}

/// `sum_i conj(x_i) y_i`.
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    let ((x, x_tail), (y, y_tail)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
    let tail = x_tail.iter().zip(y_tail).map(|(&x, &y)| x.conjugate() * y);
    let sums = vectorised(
        #[inline(always)]
        || {
            let mut sums = [T::ZERO; LANES];
            for (x, y) in x.iter().zip(y) {
                for i in 0..LANES {
                    sums[i] += x[i].conjugate() * y[i];
                }
            }
            sums
        },
    );
    sums.into_iter().chain(tail).sum()
}

/// `sum_i w_i conj(x_i) y_i`.
pub fn weighted_dot<T: Scalar>(weights: &[f64], x: &[T], y: &[T]) -> T {
    let (weights, weight_tail) = weights.as_chunks::<LANES>();
    let ((x, x_tail), (y, y_tail)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
    let tail = weight_tail.iter().zip(x_tail).zip(y_tail);
    let sums = vectorised(
        #[inline(always)]
        || {
            let mut sums = [T::ZERO; LANES];
            for ((w, x), y) in weights.iter().zip(x).zip(y) {
                for i in 0..LANES {
                    sums[i] += (x[i].conjugate() * y[i]).times(w[i]);
                }
            }
            sums
        },
    );
    sums.into_iter().chain(tail.map(|((&w, &x), &y)| (x.conjugate() * y).times(w))).sum()
}

/// `y += a x`.
pub fn add_scaled<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    vectorised(
        #[inline(always)]
        || {
            for (y, &x) in y.iter_mut().zip(x) {
                *y += a * x;
            }
        },
    );
}

/// `x *= a`.
pub fn scale<T: Scalar>(x: &mut [T], a: f64) {
    vectorised(
        #[inline(always)]
        || {
            for x in x {
                *x = x.times(a);
            }
        },
    );
}

/// `max_i |x_i|`, and NaN if any entry is NaN.
pub fn max_norm<T: Scalar>(x: &[T]) -> f64 {
    // Non-negative doubles are ordered like their bits, and NaN comes last.
    let bits = vectorised(
        #[inline(always)]
        || x.iter().fold(0, |largest, &x| largest.max(x.abs().to_bits() as i64 & i64::MAX)),
    );
    f64::from_bits(bits as u64)
}

/// `max_i |x_i - y_i|`, and NaN if any entry is NaN or the lengths differ.
pub fn max_distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    if x.len() != y.len() {
        return f64::NAN;
    }
    largest(x.iter().zip(y).map(|(&x, &y)| (x - y).abs()))
}

/// The largest of some non-negative numbers: NaN if any is NaN, and 0 if there are none.
pub fn largest(sizes: impl IntoIterator<Item = f64>) -> f64 {
    // Clearing the sign of a NaN puts it last in the total order.
    sizes.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// Whether no entry is infinite or NaN.
pub fn all_finite<T: Scalar>(x: &[T]) -> bool {
    let parts: &[f64] = bytemuck::cast_slice(x);
    vectorised(
        #[inline(always)]
        || parts.iter().fold(true, |finite, x| finite & (x.abs() < f64::INFINITY)),
    )
}

/// Fails with [`Error::NonFinite`] if an entry is infinite or NaN.
pub fn check_finite<T: Scalar>(what: &'static str, x: &[T]) -> Result<()> {
    if all_finite(x) { Ok(()) } else { Err(Error::NonFinite { what }) }
}

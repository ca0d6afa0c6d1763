//! Kernels on slices, threaded when they are long, with the SIMD width chosen at run time.
//!
//! Sums run in a fixed order, so their bits depend only on the number of threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Error, Result, Scalar};

/// Independent partial results in a reduction: enough to fill the widest registers twice.
const LANES: usize = 16;

/// Runs `kernel` compiled for the widest instruction set of this processor.
///
/// Only inlined code benefits, so mark the closure `#[inline(always)]`.
#[inline(always)]
#[doc(hidden)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// The number of threads of the current rayon pool worth using for a pass over `len` entries.
#[doc(hidden)]
pub fn threads_for(len: usize) -> usize {
    /// Handing a smaller share to another core costs more than it saves.
    const LEAST_SHARE: usize = 8192;
    if len < 2 * LEAST_SHARE { 1 } else { rayon::current_num_threads().min(len / LEAST_SHARE) }
}

/// The work on one part of a vector. As a trait object it lets all kernels share one copy of rayon's
/// machinery, which takes far longer to compile than most of them do.
type Kernel<'a, T> = dyn Fn(usize, &mut [T]) + Sync + 'a;

/// Calls `kernel(offset, part)` on one part of `out` for each thread worth using. The offsets are
/// multiples of `grain`.
#[doc(hidden)]
pub fn in_parts<T: Send>(out: &mut [T], grain: usize, kernel: impl Fn(usize, &mut [T]) + Sync) {
    in_parts_of(threads_for(out.len()), out, grain, &kernel);
}

/// [`in_parts`] for this many `threads`, where an entry takes more work than in a pass.
#[doc(hidden)]
#[inline(never)]
pub fn in_parts_of<T: Send>(threads: usize, out: &mut [T], grain: usize, kernel: &Kernel<'_, T>) {
    if threads <= 1 || out.is_empty() {
        return kernel(0, out);
    }
    let size = out.len().div_ceil(threads).next_multiple_of(grain.max(1));
    out.par_chunks_mut(size).enumerate().for_each(|(i, part)| kernel(i * size, part));
}

/// Folds `kernel` over one part of `0..len` for each thread worth using, in a fixed order.
#[inline(always)]
fn reduce<R: Send>(
    len: usize,
    kernel: impl Fn(Range<usize>) -> R + Sync,
    join: fn(R, R) -> R,
) -> R {
    fn share<R: Send>(
        range: Range<usize>,
        threads: usize,
        kernel: &(dyn Fn(Range<usize>) -> R + Sync),
        join: fn(R, R) -> R,
    ) -> R {
        if threads == 1 {
            return kernel(range);
        }
        let (ours, middle) = (threads / 2, range.start + range.len() * (threads / 2) / threads);
        let (front, back) = rayon::join(
            || share(range.start..middle, ours, kernel, join),
            || share(middle..range.end, threads - ours, kernel, join),
        );
        join(front, back)
    }
    match threads_for(len) {
        1 => kernel(0..len),
        threads => share(0..len, threads, &kernel, join),
    }
}

/// `sum_i conj(x_i) y_i`.
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    // The weights are never read, so any slice of the right length will do.
    sum_products(x, y, bytemuck::cast_slice(x), |product, _| product)
}

/// `sum_i w_i conj(x_i) y_i`.
pub fn weighted_dot<T: Scalar>(weights: &[f64], x: &[T], y: &[T]) -> T {
    sum_products(x, y, weights, T::times)
}

fn sum_products<T: Scalar>(
    x: &[T],
    y: &[T],
    weights: &[f64],
    weigh: impl Fn(T, f64) -> T + Sync,
) -> T {
    let kernel = |part: Range<usize>| {
        let ((x, x_tail), (y, y_tail)) =
            (x[part.clone()].as_chunks::<LANES>(), y[part.clone()].as_chunks::<LANES>());
        let (weights, weight_tail) = weights[part].as_chunks::<LANES>();
        let sums = vectorised(
            #[inline(always)]
            || {
                let mut sums = [T::ZERO; LANES];
                for ((x, y), w) in x.iter().zip(y).zip(weights) {
                    for i in 0..LANES {
                        sums[i] += weigh(x[i].conjugate() * y[i], w[i]);
                    }
                }
                sums
            },
        );
        let tail = x_tail
            .iter()
            .zip(y_tail)
            .zip(weight_tail)
            .map(|((&x, &y), &w)| weigh(x.conjugate() * y, w));
        sums.into_iter().chain(tail).sum()
    };
    reduce(x.len().min(y.len()).min(weights.len()), kernel, |a, b| a + b)
}

/// `y_i = change(y_i, x_i)`, as far as both slices reach.
pub fn update<T: Scalar>(y: &mut [T], x: &[T], change: impl Fn(T, T) -> T + Sync) {
    let len = y.len().min(x.len());
    in_parts(&mut y[..len], 1, |offset, y| {
        vectorised(
            #[inline(always)]
            || {
                for (y, &x) in y.iter_mut().zip(&x[offset..]) {
                    *y = change(*y, x);
                }
            },
        );
    });
}

/// `y += a x`.
pub fn add_scaled<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    update(y, x, move |y, x| y + a * x);
}

/// Adds the products entry by entry, `y_i += a_i x_i`, for each index of `a`.
///
/// # Panics
/// If `x` or `y` is shorter than `a`.
pub fn add_products<T: Scalar>(y: &mut [T], a: &[T], x: &[T]) {
    in_parts(&mut y[..a.len()], 1, |first, y| {
        let factors = a[first..].iter().zip(&x[first..][..y.len()]);
        y.iter_mut().zip(factors).for_each(|(y, (&a, &x))| *y += a * x);
    });
}

/// `x *= a`.
pub fn scale<T: Scalar>(x: &mut [T], a: f64) {
    in_parts(x, 1, |_, x| {
        vectorised(
            #[inline(always)]
            move || {
                for x in x {
                    *x = x.times(a);
                }
            },
        );
    });
}

/// `max_i |x_i|`, and NaN if any entry is NaN.
pub fn max_norm<T: Scalar>(x: &[T]) -> f64 {
    // Non-negative doubles are ordered like their bits, and NaN comes last.
    let kernel = |part: Range<usize>| {
        vectorised(
            #[inline(always)]
            || {
                x[part]
                    .iter()
                    .fold(0, |largest, &x| largest.max(x.abs().to_bits() as i64 & i64::MAX))
            },
        )
    };
    f64::from_bits(reduce(x.len(), kernel, i64::max) as u64)
}

/// `max_i |x_i - y_i|`, and NaN if any entry is NaN or the lengths differ.
pub fn max_distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    if x.len() != y.len() {
        return f64::NAN;
    }
    largest(x.iter().zip(y).map(|(&x, &y)| (x - y).abs()))
}

/// The maximum norm after each of the equal parts of `x` is multiplied by its weight. Without
/// `weights` it is the plain one.
pub fn weighted_max_norm<T: Scalar>(x: &[T], weights: &[f64]) -> f64 {
    if weights.is_empty() {
        return max_norm(x);
    }
    let parts = x.chunks(x.len().div_ceil(weights.len()).max(1));
    largest(parts.zip(weights).map(|(part, weight)| weight * max_norm(part)))
}

/// The largest of some non-negative numbers: NaN if any is NaN, and 0 if there are none.
pub fn largest(sizes: impl IntoIterator<Item = f64>) -> f64 {
    // Clearing the sign of a NaN puts it last in the total order.
    sizes.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// Whether no entry is infinite or NaN.
pub fn all_finite<T: Scalar>(x: &[T]) -> bool {
    max_norm::<f64>(bytemuck::cast_slice(x)).is_finite()
}

/// Fails with [`Error::NonFinite`] if an entry is infinite or NaN.
pub fn check_finite<T: Scalar>(what: &'static str, x: &[T]) -> Result<()> {
    if all_finite(x) { Ok(()) } else { Err(Error::NonFinite { what }) }
}

/// `out = beta out + sum_i a_i x_i` for the `terms` `(a_i, x_i)`, in one pass over `out`. With
/// `beta = 0` the old entries are not read.
///
/// # Panics
/// If a term is shorter than `out`.
pub fn combine<T: Scalar>(out: &mut [T], beta: T, terms: &[(T, &[T])]) {
    /// Entries handled together, so that they stay in the first cache.
    const BLOCK: usize = 512;
    let (groups, rest) = terms.as_chunks::<4>();
    in_parts(out, 1, |first, out| {
        vectorised(
            #[inline(always)]
            || {
                for (out, at) in out.chunks_mut(BLOCK).zip((first..).step_by(BLOCK)) {
                    match *rest {
                        [a] => accumulate(out, beta, &[a], at),
                        [a, b] => accumulate(out, beta, &[a, b], at),
                        [a, b, c] => accumulate(out, beta, &[a, b, c], at),
                        _ if beta == T::ONE => {}
                        _ => accumulate(out, beta, &[], at),
                    }
                    for group in groups {
                        accumulate(out, T::ONE, group, at);
                    }
                }
            },
        );
    });
}

/// [`combine`] for a number of `terms` that the compiler knows, whose entries start `at` an index.
#[inline(always)]
fn accumulate<T: Scalar, const N: usize>(
    out: &mut [T],
    beta: T,
    terms: &[(T, &[T]); N],
    at: usize,
) {
    let mut terms = *terms;
    for (_, x) in &mut terms {
        *x = &x[at..][..out.len()];
    }
    for i in 0..out.len() {
        let mut sum = if beta == T::ZERO { T::ZERO } else { beta * out[i] };
        for (a, x) in terms {
            sum += a * x[i];
        }
        out[i] = sum;
    }
}

/// The Euclidean norm, without under- or overflow.
pub fn length<T: Scalar>(x: &[T]) -> f64 {
    let square = dot(x, x).re();
    if (1e-280..1e280).contains(&square) {
        return square.sqrt();
    }
    x.iter().map(|x| x.abs()).fold(0.0, f64::hypot)
}

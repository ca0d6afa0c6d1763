//! What an FFT works on: one complex number, or one from each of several lines.
//!
//! The SIMD is explicit, because the compiler's own vectorisation of butterflies is erratic.

use std::ops::{Add, Mul, Sub};

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use phistep_core::{Complex64, Scalar};
use pulp::Simd;

use super::registers::transpose;

/// The lanes of the widest registers.
const MAX_LANES: usize = 8;

/// Runs `kernel` compiled for the instruction set `simd`. The bound makes the closure `FnOnce`;
/// any other kind is called through a shim that is not inlined.
#[inline(always)]
pub(super) fn within(simd: impl Simd, kernel: impl FnOnce()) {
    simd.vectorize(kernel);
}

/// The entries of some complex lines at one position.
pub(super) trait Element:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<f64, Output = Self>
    + Mul<Complex64, Output = Self>
{
    /// How many real numbers it holds.
    const REALS: usize;

    /// Zero. It comes from a value, since only that proves that the instruction set exists.
    fn zero(self) -> Self;

    /// One entry from each line, for as many lines as there is room for.
    fn load<T: Scalar>(self, row: &[T]) -> Self;

    /// Writes `scale` times the lines to `out`, each of length `len`, as far as it has room.
    /// `pair(k)` gives the entries `2k` and `2k + 1`, and is called for `k = 0, 1, ...` in turn.
    fn store<T: Scalar>(
        self,
        out: &mut [T],
        len: usize,
        scale: f64,
        pair: impl FnMut(usize) -> [Self; 2],
    );

    fn times_i(self) -> Self;

    /// `self + factor other`.
    fn plus(self, factor: f64, other: Self) -> Self;
}

impl Element for Complex64 {
    const REALS: usize = 2;

    #[inline(always)]
    fn zero(self) -> Self {
        Self::ZERO
    }

    #[inline(always)]
    fn load<T: Scalar>(self, row: &[T]) -> Self {
        Self::new(row[0].re(), row.get(1).map_or(row[0].im(), |second| second.re()))
    }

    #[inline(always)]
    fn store<T: Scalar>(
        self,
        out: &mut [T],
        len: usize,
        scale: f64,
        pair: impl FnMut(usize) -> [Self; 2],
    ) {
        let (first, second) = out.split_at_mut(len);
        for (j, z) in (0..len).zip((0..).flat_map(pair)) {
            first[j] = T::from_complex(z * scale);
            second.get_mut(j).into_iter().for_each(|x| *x = T::from(z.im * scale));
        }
    }

    #[inline(always)]
    fn times_i(self) -> Self {
        Self::new(-self.im, self.re)
    }

    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        self + other * factor
    }
}

/// A register of real parts and one of imaginary parts, so that no operation crosses lanes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Bundle<S: Simd> {
    pub(super) simd: S,
    parts: [S::f64s; 2],
}

impl<S: Simd> Bundle<S> {
    const LANES: usize = S::F64_LANES;

    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        Self { simd, parts: [simd.splat_f64s(0.0); 2] }
    }

    #[inline(always)]
    fn with(self, re: S::f64s, im: S::f64s) -> Self {
        Self { simd: self.simd, parts: [re, im] }
    }

    /// The line that each lane holds. Taking complex numbers apart is cheapest in another order.
    #[inline(always)]
    fn lines<T: Scalar>(self) -> [usize; MAX_LANES] {
        let mut numbers = [0.0; 2 * MAX_LANES];
        for (i, number) in numbers.iter_mut().enumerate() {
            *number = if T::IS_COMPLEX { i / 2 } else { i } as f64;
        }
        let loaded = self.load::<T>(cast_slice(&numbers[..Self::REALS]));
        let mut lines = [0; MAX_LANES];
        for (line, &number) in lines.iter_mut().zip(cast_slice::<_, f64>(&loaded.parts)) {
            *line = number as usize;
        }
        lines
    }

    /// Writes lane `i` of the registers to line number `first + lines[i]`, from the position `at`.
    #[inline(always)]
    fn store_square(
        self,
        out: &mut [f64],
        len: usize,
        mut square: [S::f64s; MAX_LANES],
        lines: [usize; MAX_LANES],
        (first, at): (usize, usize),
    ) {
        transpose(self.simd, &mut square[..Self::LANES]);
        let count = len.saturating_sub(at);
        if count >= Self::LANES && (first + Self::LANES) * len <= out.len() {
            // Most squares lie whole within the lines, and can do without the tests below.
            for lane in 0..Self::LANES {
                let start = (first + lines[lane]) * len + at;
                out[start..start + Self::LANES].copy_from_slice(cast_slice(&[square[lane]]));
            }
            return;
        }
        for lane in 0..Self::LANES {
            let rest = out.get_mut((first + lines[lane]) * len + at..).unwrap_or_default();
            if count.min(rest.len()) >= Self::LANES {
                rest[..Self::LANES].copy_from_slice(cast_slice(&[square[lane]]));
            } else if let Some(rest) = rest.get_mut(..count) {
                self.simd.partial_store_f64s(rest, square[lane]);
            }
        }
    }
}

impl<S: Simd> Element for Bundle<S> {
    const REALS: usize = 2 * Self::LANES;

    #[inline(always)]
    fn zero(self) -> Self {
        Self::new(self.simd)
    }

    #[inline(always)]
    fn load<T: Scalar>(self, row: &[T]) -> Self {
        let (simd, row) = (self.simd, cast_slice::<T, f64>(row));
        let parts = if row.len() == Self::REALS {
            pod_read_unaligned(cast_slice(row))
        } else {
            let (front, back) = row.split_at(row.len().min(Self::LANES));
            [simd.partial_load_f64s(front), simd.partial_load_f64s(back)]
        };
        Self { simd, parts: if T::IS_COMPLEX { simd.deinterleave_shfl_f64s(parts) } else { parts } }
    }

    /// Gathers two squares of registers at a time and transposes them. Real lines have their
    /// entries in one of the two; complex ones in both, by alternating parts.
    #[inline(always)]
    fn store<T: Scalar>(
        self,
        out: &mut [T],
        len: usize,
        scale: f64,
        mut pair: impl FnMut(usize) -> [Self; 2],
    ) {
        let (lanes, lines) = (Self::LANES, self.lines::<T>());
        let (out, len_in_reals) =
            (cast_slice_mut::<T, f64>(out), len * size_of::<T>() / size_of::<f64>());
        for start in (0..len).step_by(lanes) {
            let mut squares = [[self.parts[0]; MAX_LANES]; 2];
            for i in (0..lanes).step_by(2) {
                let entries = if start + i < len { pair((start + i) / 2) } else { [self; 2] };
                for (j, entry) in (i..).zip(entries) {
                    let (re, im) = if T::IS_COMPLEX { (2 * j, 2 * j + 1) } else { (j, j + lanes) };
                    [squares[re / lanes][re % lanes], squares[im / lanes][im % lanes]] =
                        (entry * scale).parts;
                }
            }
            // The first line of each square, and its position in the lines.
            let [front, back] = if T::IS_COMPLEX {
                [(0, 2 * start), (0, 2 * start + lanes)]
            } else {
                [(0, start), (lanes, start)]
            };
            self.store_square(out, len_in_reals, squares[0], lines, front);
            self.store_square(out, len_in_reals, squares[1], lines, back);
        }
    }

    #[inline(always)]
    fn times_i(self) -> Self {
        self.with(self.simd.neg_f64s(self.parts[1]), self.parts[0])
    }

    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        let (simd, [a, b], [c, d]) = (self.simd, self.parts, other.parts);
        let factor = simd.splat_f64s(factor);
        self.with(simd.mul_add_e_f64s(factor, c, a), simd.mul_add_e_f64s(factor, d, b))
    }
}

impl<S: Simd> Add for Bundle<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (simd, [a, b], [c, d]) = (self.simd, self.parts, other.parts);
        self.with(simd.add_f64s(a, c), simd.add_f64s(b, d))
    }
}

impl<S: Simd> Sub for Bundle<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let (simd, [a, b], [c, d]) = (self.simd, self.parts, other.parts);
        self.with(simd.sub_f64s(a, c), simd.sub_f64s(b, d))
    }
}

impl<S: Simd> Mul<f64> for Bundle<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        let (simd, [a, b], c) = (self.simd, self.parts, self.simd.splat_f64s(factor));
        self.with(simd.mul_f64s(a, c), simd.mul_f64s(b, c))
    }
}

impl<S: Simd> Mul<Complex64> for Bundle<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Complex64) -> Self {
        let (simd, [a, b]) = (self.simd, self.parts);
        let (c, d) = (simd.splat_f64s(factor.re), simd.splat_f64s(factor.im));
        let re = simd.negate_mul_add_e_f64s(b, d, simd.mul_f64s(a, c));
        self.with(re, simd.mul_add_e_f64s(a, d, simd.mul_f64s(b, c)))
    }
}

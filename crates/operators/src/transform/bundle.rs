//! What an FFT works on: one complex number, or one from each of several lines.
//!
//! The SIMD is explicit, because the compiler's own vectorisation of butterflies is erratic.

use std::ops::{Add, Mul, Sub};

use bytemuck::{cast_slice, cast_slice_mut};
use phistep_core::{Complex64, Scalar};
use pulp::Simd;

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

    /// Takes one entry from each line, for as many lines as there is room for.
    fn load<T: Scalar>(&mut self, row: &[T]);

    /// Writes `scale` times the lines to `out`, one after the other, as far as it has room.
    fn store<T: Scalar>(out: &mut [T], elements: &[Self], scale: f64);

    fn times_i(self) -> Self;
}

impl Element for Complex64 {
    const REALS: usize = 2;

    #[inline(always)]
    fn zero(self) -> Self {
        Self::ZERO
    }

    #[inline(always)]
    fn load<T: Scalar>(&mut self, row: &[T]) {
        *self = Self::new(row[0].re(), row.get(1).map_or(row[0].im(), |second| second.re()));
    }

    #[inline(always)]
    fn store<T: Scalar>(out: &mut [T], elements: &[Self], scale: f64) {
        let (first, second) = out.split_at_mut(elements.len());
        first.iter_mut().zip(elements).for_each(|(x, z)| *x = T::from_complex(z * scale));
        second.iter_mut().zip(elements).for_each(|(x, z)| *x = T::from(z.im * scale));
    }

    #[inline(always)]
    fn times_i(self) -> Self {
        Self::new(-self.im, self.re)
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
}

impl<S: Simd> Element for Bundle<S> {
    const REALS: usize = 2 * Self::LANES;

    #[inline(always)]
    fn zero(self) -> Self {
        Self::new(self.simd)
    }

    #[inline(always)]
    fn load<T: Scalar>(&mut self, row: &[T]) {
        let lanes: &mut [f64] = cast_slice_mut(&mut self.parts);
        if !T::IS_COMPLEX && row.len() == lanes.len() {
            return lanes.copy_from_slice(cast_slice(row));
        }
        lanes.fill(0.0);
        for (line, x) in row.iter().enumerate() {
            lanes[line] = x.re();
            if T::IS_COMPLEX {
                lanes[line + Self::LANES] = x.im();
            }
        }
    }

    #[inline(always)]
    fn store<T: Scalar>(out: &mut [T], elements: &[Self], scale: f64) {
        for (line, out) in (0..Self::REALS).zip(out.chunks_exact_mut(elements.len())) {
            for (x, element) in out.iter_mut().zip(elements) {
                let lanes: &[f64] = cast_slice(&element.parts);
                let im = if T::IS_COMPLEX { lanes[line + Self::LANES] } else { 0.0 };
                *x = T::from_complex(Complex64::new(lanes[line], im) * scale);
            }
        }
    }

    #[inline(always)]
    fn times_i(self) -> Self {
        self.with(self.simd.neg_f64s(self.parts[1]), self.parts[0])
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

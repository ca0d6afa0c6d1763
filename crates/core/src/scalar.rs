//! The two number types, `f64` and `Complex64`, behind one trait.

use std::fmt::Display;
use std::iter::Sum;
use std::ops::{Div, Mul};

use num_complex::Complex64;
use num_traits::NumAssign;

use crate::linalg::Kernels;

/// A real or complex double-precision number. The trait is sealed.
pub trait Scalar:
    Kernels
    + NumAssign
    + bytemuck::Pod
    + Default
    + Display
    + Sum
    + From<f64>
    + Into<Complex64>
    + std::ops::Neg<Output = Self>
    + Send
    + Sync
{
    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;
    /// The additive identity.
    const ZERO: Self;
    /// The multiplicative identity.
    const ONE: Self;

    /// Converts a complex number; a real type keeps the real part.
    fn from_complex(z: Complex64) -> Self;
    /// The real part.
    fn re(self) -> f64;
    /// The imaginary part.
    fn im(self) -> f64;
    /// The complex conjugate.
    fn conjugate(self) -> Self;
    /// The modulus.
    fn abs(self) -> f64;
    /// The product with a real number.
    fn times(self, factor: f64) -> Self;
    /// The quotient by a real number.
    fn over(self, divisor: f64) -> Self;
    /// The reciprocal, without overflow in intermediate results.
    fn recip(self) -> Self;
    /// The exponential.
    fn exp(self) -> Self;
    /// `exp(self) - 1`, accurate near its zeros.
    fn exp_m1(self) -> Self;

    /// Converts the number to another scalar type; a real type keeps the real part.
    #[inline]
    fn cast<S: Scalar>(self) -> S {
        S::from_complex(self.into())
    }

    /// The product with a number of the same or a wider type.
    #[inline]
    fn scaling<S: Scalar>(self, x: S) -> S {
        if Self::IS_COMPLEX { self.cast::<S>() * x } else { x.times(self.re()) }
    }

    /// Whether no part is infinite or NaN.
    #[inline]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }
}

impl Scalar for f64 {
    const IS_COMPLEX: bool = false;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline]
    fn from_complex(z: Complex64) -> Self {
        z.re
    }
    #[inline]
    fn re(self) -> f64 {
        self
    }
    #[inline]
    fn im(self) -> f64 {
        0.0
    }
    #[inline]
    fn conjugate(self) -> Self {
        self
    }
    #[inline]
    fn abs(self) -> f64 {
        f64::abs(self)
    }
    #[inline]
    fn times(self, factor: f64) -> Self {
        self * factor
    }
    #[inline]
    fn over(self, divisor: f64) -> Self {
        self / divisor
    }
    #[inline]
    fn recip(self) -> Self {
        f64::recip(self)
    }
    #[inline]
    fn exp(self) -> Self {
        f64::exp(self)
    }
    #[inline]
    fn exp_m1(self) -> Self {
        f64::exp_m1(self)
    }
}

impl Scalar for Complex64 {
    const IS_COMPLEX: bool = true;
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);

    #[inline]
    fn from_complex(z: Complex64) -> Self {
        z
    }
    #[inline]
    fn re(self) -> f64 {
        self.re
    }
    #[inline]
    fn im(self) -> f64 {
        self.im
    }
    #[inline]
    fn conjugate(self) -> Self {
        self.conj()
    }
    #[inline]
    fn abs(self) -> f64 {
        self.norm()
    }
    #[inline]
    fn times(self, factor: f64) -> Self {
        self.mul(factor)
    }
    #[inline]
    fn over(self, divisor: f64) -> Self {
        self.div(divisor)
    }
    #[inline]
    fn recip(self) -> Self {
        let scale = self.re.abs().max(self.im.abs());
        (self / scale).inv() / scale
    }
    #[inline]
    fn exp(self) -> Self {
        Complex64::exp(self)
    }
    fn exp_m1(self) -> Self {
        let (sin, cos) = self.im.sin_cos();
        let half = (0.5 * self.im).sin();
        Self::new(self.re.exp_m1() * cos - 2.0 * half * half, self.re.exp() * sin)
    }
}

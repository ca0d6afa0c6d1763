//! Elementary functions of jets, all by the chain rule. With `E` the operator that multiplies each
//! monomial by its degree,
//!
//! ```math
//! E f(u) = f'(u) \, E u,
//! ```
//!
//! and since `E u` has no constant term, `f'(u)` is needed to one degree less.

use num_complex::Complex64;

use super::Jet;
use super::monomials::degree;
use crate::Scalar;

impl<T: Scalar> Jet<T> {
    /// `f` of this jet, where `value` is `f` on numbers and `slope` is `f'` on jets.
    #[must_use]
    pub fn chain(&self, value: impl Fn(T) -> T, slope: impl FnOnce(&Self) -> Self) -> Self {
        self.chain_with(&value, Box::new(slope))
    }

    /// The work of [`chain`](Self::chain), compiled once for all functions.
    fn chain_with(
        &self,
        value: &dyn Fn(T) -> T,
        slope: Box<dyn FnOnce(&Self) -> Self + '_>,
    ) -> Self {
        let values = Vec::from_iter(self.values().into_iter().map(value));
        if self.coefficients.iter().skip(self.points).all(|&c| c == T::ZERO) {
            return self.constant_like(&values);
        }
        let mut slope = slope(&self.truncated(self.bound - 2));
        slope.bound += 1;
        slope.coefficients.resize(slope.rows() * self.points, T::ZERO);
        let growth = self.clone().by_degree(|c, degree| c.times(degree));
        let mut result = slope.product(&growth).by_degree(|c, degree| c.over(degree));
        result.row_mut(0).copy_from_slice(&values);
        result
    }

    fn by_degree(mut self, change: impl Fn(T, f64) -> T) -> Self {
        for index in 0..self.rows() {
            let degree = degree(self.monomials.powers[index]) as f64;
            self.row_mut(index).iter_mut().for_each(|c| *c = change(*c, degree));
        }
        self
    }

    /// The power with a real `exponent`.
    #[must_use]
    pub fn powf(&self, exponent: f64) -> Self {
        if exponent == 0.0 {
            return self.constant_like(&vec![T::ONE; self.points]);
        }
        let value = |x: T| match exponent as i32 {
            whole if f64::from(whole) == exponent => {
                either(x, |x| x.powi(whole), |z| z.powi(whole))
            }
            _ => either(x, |x| x.powf(exponent), |z| z.powf(exponent)),
        };
        self.chain(value, |u| exponent * u.powf(exponent - 1.0))
    }
}

fn either<T: Scalar>(
    x: T,
    real: impl Fn(f64) -> f64,
    complex: impl Fn(Complex64) -> Complex64,
) -> T {
    if T::IS_COMPLEX { complex(x.into()).cast() } else { real(x.re()).into() }
}

/// Defines each function from its namesake on numbers and from its derivative.
macro_rules! functions {
    ($($name:ident: $slope:expr;)*) => {
        impl<T: Scalar> Jet<T> {$(
            #[doc = concat!("The function [`", stringify!($name), "`](f64::", stringify!($name), ").")]
            #[must_use]
            pub fn $name(&self) -> Self {
                self.chain(|x| either(x, f64::$name, Complex64::$name), $slope)
            }
        )*}
    };
}

functions! {
    exp: |u| u.exp();
    ln: |u| u.powf(-1.0);
    sqrt: |u| 0.5 * u.powf(-0.5);
    sin: |u| u.cos();
    cos: |u| -u.sin();
    tan: |u| 1.0 + u.tan().powf(2.0);
    sinh: |u| u.cosh();
    cosh: |u| u.sinh();
    tanh: |u| 1.0 - u.tanh().powf(2.0);
    asin: |u| (1.0 - u * u).powf(-0.5);
    acos: |u| -(1.0 - u * u).powf(-0.5);
    atan: |u| 1.0 / (1.0 + u * u);
    asinh: |u| (1.0 + u * u).powf(-0.5);
}

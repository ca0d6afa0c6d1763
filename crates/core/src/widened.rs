//! A real operator on complex vectors: `A (x + iy) = Ax + iAy`.

use num_complex::Complex64;

use crate::{Hints, Operator, Result, Scalar, Team, vector};

/// An operator over the same scalar type or a wider one. A real operator gets the Euclidean inner
/// product for complex vectors.
#[derive(Clone, Copy)]
pub struct Widened<'a, T: Scalar>(pub &'a dyn Operator<T>);

crate::debug_by_name!(Widened<'_, T> where T: Scalar);

impl<T: Scalar, S: Scalar> Operator<S> for Widened<'_, T> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn team(&self) -> &Team {
        self.0.team()
    }

    fn full_dim(&self) -> usize {
        self.0.full_dim()
    }

    fn apply(&self, y: &mut [S], x: &[S]) {
        if S::IS_COMPLEX == T::IS_COMPLEX {
            return self.0.apply(bytemuck::cast_slice_mut(y), bytemuck::cast_slice(x));
        }
        let [re, im] = [S::re, S::im].map(|part| {
            let input: Vec<T> = x.iter().map(|&x| part(x).into()).collect();
            let mut image = vec![T::ZERO; x.len()];
            self.0.apply(&mut image, &input);
            image
        });
        for ((y, re), im) in y.iter_mut().zip(re).zip(im) {
            *y = Complex64::new(re.re(), im.re()).cast();
        }
    }

    fn inner(&self, x: &[S], y: &[S]) -> S {
        if S::IS_COMPLEX != T::IS_COMPLEX {
            return self.0.team().sum(vector::dot(x, y));
        }
        self.0.inner(bytemuck::cast_slice(x), bytemuck::cast_slice(y)).cast()
    }

    fn max_norm(&self, x: &[S]) -> f64 {
        if S::IS_COMPLEX != T::IS_COMPLEX {
            // Within a factor of sqrt 2, and much cheaper than the moduli.
            return self.0.team().max_norm::<f64>(bytemuck::cast_slice(x));
        }
        self.0.max_norm(bytemuck::cast_slice(x))
    }

    fn hints(&self) -> Hints {
        let hints = self.0.hints();
        if S::IS_COMPLEX == T::IS_COMPLEX {
            hints
        } else {
            Hints { norm: hints.norm, ..Hints::default() }
        }
    }

    fn validate(&self) -> Result<()> {
        if T::IS_COMPLEX && !S::IS_COMPLEX {
            let reason = "a complex operator cannot act on real vectors".into();
            return Err(crate::Error::Unsuitable { reason, cure: "make the vectors complex" });
        }
        self.0.validate()
    }
}

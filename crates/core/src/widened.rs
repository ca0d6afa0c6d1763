//! A real operator on complex vectors: `A (x + iy) = Ax + iAy`.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::complexified::apply_to_parts;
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
            return self.0.apply(cast_slice_mut(y), cast_slice(x));
        }
        apply_to_parts(cast_slice_mut(y), cast_slice(x), |y, x| {
            self.0.apply(cast_slice_mut(y), cast_slice(x));
        });
    }

    fn inner(&self, x: &[S], y: &[S]) -> S {
        if S::IS_COMPLEX != T::IS_COMPLEX {
            return self.0.team().sum(vector::dot(x, y));
        }
        self.0.inner(cast_slice(x), cast_slice(y)).cast()
    }

    fn max_norm(&self, x: &[S]) -> f64 {
        if S::IS_COMPLEX != T::IS_COMPLEX {
            // Within a factor of sqrt 2, and much cheaper than the moduli.
            return self.0.team().max_norm::<f64>(cast_slice(x));
        }
        self.0.max_norm(cast_slice(x))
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

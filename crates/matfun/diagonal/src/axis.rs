//! The change of basis along one axis, by a fast transform or by a matrix product.
//!
//! Both take an array of shape `(len, lines)` to one of shape `(lines, len)`.

use faer::{Mat, MatMut, MatRef};
use phistep_core::{Result, Scalar, linalg, vector};
use phistep_operators::{Modes, Transform};

use crate::structure::Eigenvectors;

#[derive(Clone, Copy)]
pub(crate) enum Direction {
    ToModes,
    ToValues,
}

pub(crate) enum Axis<S> {
    /// No change of basis, for an axis of this length.
    Transpose(usize),
    Fast(Transform),
    /// `V^-1` and `V`.
    Product(Mat<S>, Mat<S>),
}

impl<S: Scalar> Axis<S> {
    pub(crate) fn new(eigenvectors: &Eigenvectors, len: usize) -> Result<Self> {
        let modes = match eigenvectors {
            Eigenvectors::Identity => return Ok(Self::Transpose(len)),
            Eigenvectors::Known(modes) => *modes,
            Eigenvectors::Computed(forward, inverse) => {
                let cast = |a: &Mat<f64>| Mat::from_fn(len, len, |i, j| S::from(a[(i, j)]));
                return Ok(Self::Product(cast(forward), cast(inverse)));
            }
        };
        let fast = Self::Fast(Transform::new(modes, len)?);
        if !product_is_faster::<S>(modes, len) {
            return Ok(fast);
        }
        let identity: Vec<S> =
            (0..len * len).map(|i| f64::from(i % (len + 1) == 0).into()).collect();
        let matrix = |direction| {
            let mut columns = vec![S::ZERO; len * len];
            fast.pass(&mut columns, &identity, direction)?;
            Ok(MatRef::from_column_major_slice(&columns, len, len).to_owned())
        };
        Ok(Self::Product(matrix(Direction::ToModes)?, matrix(Direction::ToValues)?))
    }

    pub(crate) fn pass(&self, out: &mut [S], input: &[S], direction: Direction) -> Result<()> {
        let matrix = match (self, direction) {
            (&Self::Transpose(len), _) => {
                for (line, out) in out.chunks_mut(len).enumerate() {
                    let column = input[line..].iter().step_by(input.len() / len);
                    out.iter_mut().zip(column).for_each(|(y, &x)| *y = x);
                }
                return Ok(());
            }
            (Self::Fast(transform), Direction::ToModes) => return transform.forward(out, input),
            (Self::Fast(transform), Direction::ToValues) => return transform.inverse(out, input),
            (Self::Product(matrix, _), Direction::ToModes)
            | (Self::Product(_, matrix), Direction::ToValues) => matrix,
        };
        let len = matrix.nrows();
        let input = MatRef::from_row_major_slice(input, len, input.len() / len);
        vector::in_parts(out, len, |offset, out| {
            let lines = out.len() / len;
            let out = MatMut::from_column_major_slice_mut(out, len, lines);
            linalg::multiply(out, matrix.as_ref(), input.subcols(offset / len, lines));
        });
        Ok(())
    }
}

/// A product costs `O(len)` for each value but runs near the processor's peak, so it wins on
/// short axes, and on longer ones if the FFT meets a large prime. The `transforms` benchmark
/// shows the crossings.
fn product_is_faster<S: Scalar>(modes: Modes, len: usize) -> bool {
    let mut rest = modes.period(len);
    for prime in [2, 3, 5, 7, 11] {
        while rest.is_multiple_of(prime) {
            rest /= prime;
        }
    }
    let longest = if rest == 1 { 64 } else { 200 };
    len * if S::IS_COMPLEX { 2 } else { 1 } <= longest
}

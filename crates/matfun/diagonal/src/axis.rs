//! The change of basis along one axis, by a fast transform or by a matrix product.
//!
//! Both take an array of shape `(len, lines)` to one of shape `(lines, len)`.

use faer::{Mat, MatMut, MatRef};
use phistep_core::{Result, Scalar, linalg, vector};
use phistep_operators::Transform;

use crate::structure::Eigenvectors;

/// A product costs `O(len)` for each value but runs near the processor's peak. Up to this length
/// it beats an FFT with a large prime factor, as the `transforms` benchmark shows.
const LONGEST_PRODUCT: usize = 90;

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
            Eigenvectors::Complex(forward, inverse) => {
                let [forward, inverse] = [forward, inverse].map(|a| linalg::cast(a.as_ref()));
                return Ok(Self::Product(forward, inverse));
            }
        };
        let transform = Transform::new(modes, len)?;
        let width = len * if S::IS_COMPLEX { 2 } else { 1 };
        if transform.is_smooth() || width > LONGEST_PRODUCT {
            return Ok(Self::Fast(transform));
        }
        let fast = Self::Fast(transform);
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

/// One pass for each of the `axes`, alternating between `out` and `spare`.
pub(crate) fn passes<'a, S: Scalar>(
    mut axes: impl Iterator<Item = &'a Axis<S>> + Clone,
    out: &mut [S],
    input: &[S],
    spare: &mut [S],
    direction: Direction,
) -> Result<()> {
    let Some(first) = axes.next() else {
        out.copy_from_slice(input);
        return Ok(());
    };
    let ends_in_first = axes.clone().count().is_multiple_of(2);
    let (mut latest, mut free) = if ends_in_first { (out, spare) } else { (spare, out) };
    first.pass(latest, input, direction)?;
    for axis in axes {
        axis.pass(free, latest, direction)?;
        std::mem::swap(&mut latest, &mut free);
    }
    Ok(())
}

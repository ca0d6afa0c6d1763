//! Work on the lines of an array in C order, for operators that are known along one axis.

use phistep_core::{Error, Hints, Pool, Result, Scalar, vector};

/// Lines moved together, so that each cache line of the array is fetched once.
const TILE: usize = 8;

/// The shape of an array, with room to bring its lines together.
#[derive(Debug)]
pub(crate) struct Lines {
    shape: Vec<usize>,
    scratch: Pool<Vec<f64>>,
}

impl Clone for Lines {
    fn clone(&self) -> Self {
        Self { shape: self.shape.clone(), scratch: Pool::default() }
    }
}

impl Lines {
    pub(crate) fn new(shape: impl IntoIterator<Item = usize>) -> Result<Self> {
        let shape = Vec::from_iter(shape);
        Error::check_range(
            "the number of axes",
            shape.len() as f64,
            !shape.is_empty(),
            "positive",
        )?;
        crate::kronecker::check_size(shape.iter().copied())?;
        Ok(Self { shape, scratch: Pool::default() })
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// Hands all lines of `x` along `axis` to `kernel`, some at a time and one after the other.
    pub(crate) fn update<S: Scalar>(
        &self,
        x: &mut [S],
        axis: usize,
        kernel: impl Fn(&mut [S]) + Sync,
    ) {
        let (len, stride) = (self.shape[axis], self.shape[axis + 1..].iter().product::<usize>());
        if stride == 1 {
            return vector::in_parts(x, len, |_, lines| kernel(lines));
        }
        self.with_room(|gathered: &mut [S]| {
            transpose(gathered, x, len, stride);
            vector::in_parts(gathered, len, |_, lines| kernel(lines));
            transpose(x, gathered, stride, len);
        });
    }

    /// `y = sum_axis A_axis x`, where `kernel(axis, lines)` multiplies lines by `A_axis`.
    pub(crate) fn sum<S: Scalar>(
        &self,
        y: &mut [S],
        x: &[S],
        kernel: impl Fn(usize, &mut [S]) + Sync,
    ) {
        y.copy_from_slice(x);
        self.update(y, 0, |lines| kernel(0, lines));
        for axis in 1..self.shape.len() {
            self.with_room(|term: &mut [S]| {
                term.copy_from_slice(x);
                self.update(term, axis, |lines| kernel(axis, lines));
                vector::add_scaled(y, S::ONE, term);
            });
        }
    }

    /// Lends `work` an array of this shape.
    pub(crate) fn with_room<S: Scalar, R>(&self, work: impl FnOnce(&mut [S]) -> R) -> R {
        let len = self.len() * size_of::<S>() / size_of::<f64>();
        self.scratch.with(|workspace| {
            workspace.resize(workspace.len().max(len), 0.0);
            work(bytemuck::cast_slice_mut(&mut workspace[..len]))
        })
    }
}

/// Transposes each of the consecutive matrices of `rows` by `columns` in `input`.
fn transpose<S: Scalar>(out: &mut [S], input: &[S], rows: usize, columns: usize) {
    vector::in_parts(out, rows, |offset, out| {
        for (tile, first) in out.chunks_mut(TILE * rows).zip((offset / rows..).step_by(TILE)) {
            let starts: [usize; TILE] = std::array::from_fn(|k| {
                (first + k) / columns * rows * columns + (first + k) % columns
            });
            for row in 0..rows {
                for (line, start) in tile.chunks_mut(rows).zip(starts) {
                    line[row] = input[start + row * columns];
                }
            }
        }
    });
}

/// The hints of a Kronecker sum, in the product of the inner products of its factors.
pub(crate) fn sum_of_hints(factors: impl IntoIterator<Item = Hints>) -> Hints {
    let mut sum = Hints::self_adjoint(0.0, 0.0);
    sum.norm = Some(0.0);
    for hints in factors {
        sum.hermitian &= hints.hermitian;
        sum.norm = sum.norm.zip(hints.norm).map(|(a, b)| a + b);
        sum.range = sum.range.zip(hints.range).map(|(a, b)| a + b);
    }
    sum
}

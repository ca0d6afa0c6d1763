//! Scratch vectors for methods that take `&self` and must not allocate.

use phistep_core::{Scalar, combination};

#[derive(Debug, Default)]
pub(crate) struct Pool(combination::Pool<Vec<f64>>);

impl Pool {
    /// Lends `len` zeros.
    pub(crate) fn lend<T: Scalar, R>(&self, len: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
        self.lend_used(len, |buffer: &mut [T]| {
            buffer.fill(T::ZERO);
            work(buffer)
        })
    }

    /// Lends `len` entries that hold anything. No lock is held meanwhile, so loans may nest and
    /// run in parallel.
    pub(crate) fn lend_used<T: Scalar, R>(
        &self,
        len: usize,
        work: impl FnOnce(&mut [T]) -> R,
    ) -> R {
        self.0.with(|buffer| {
            buffer.resize(len * size_of::<T>() / size_of::<f64>(), 0.0);
            work(bytemuck::cast_slice_mut(buffer))
        })
    }
}

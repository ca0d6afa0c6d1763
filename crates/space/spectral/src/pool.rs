//! Scratch vectors for methods that take `&self` and must not allocate.

use std::sync::{Mutex, PoisonError};

use phistep_core::Scalar;

#[derive(Debug, Default)]
pub(crate) struct Pool(Mutex<Vec<Vec<f64>>>);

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
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = spare().pop().unwrap_or_default();
        buffer.resize(len * size_of::<T>() / size_of::<f64>(), 0.0);
        let result = work(bytemuck::cast_slice_mut(&mut buffer));
        spare().push(buffer);
        result
    }
}

//! Scratch memory for methods that take `&self` and must not allocate.

use std::sync::{Mutex, PoisonError};

use crate::Scalar;

/// Workspaces that are too large to allocate for each evaluation, shared between threads.
#[derive(Debug, Default)]
pub struct Pool<W>(Mutex<Vec<W>>);

impl<W: Default> Pool<W> {
    /// Runs `work` with a workspace that an earlier call has left, or with a new one.
    pub fn with<R>(&self, work: impl FnOnce(&mut W) -> R) -> R {
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = spare().pop().unwrap_or_default();
        let result = work(&mut workspace);
        spare().push(workspace);
        result
    }
}

impl Pool<Vec<f64>> {
    /// Lends `len` zeros.
    pub fn lend<T: Scalar, R>(&self, len: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
        self.lend_used(len, |buffer: &mut [T]| {
            buffer.fill(T::ZERO);
            work(buffer)
        })
    }

    /// Lends `len` entries that hold anything. No lock is held meanwhile, so loans may nest and
    /// run in parallel.
    pub fn lend_used<T: Scalar, R>(&self, len: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
        self.with(|buffer| {
            buffer.resize(len * size_of::<T>() / size_of::<f64>(), 0.0);
            work(bytemuck::cast_slice_mut(buffer))
        })
    }
}

//! Circulant matrices, which the discrete Fourier transform diagonalises.

use std::sync::Arc;

use phistep_core::{Complex64, Scalar};
use rustfft::{Fft, FftPlanner};

/// A circulant matrix, by its eigenvalues.
#[derive(Clone)]
pub(super) struct Circulant {
    pub(super) plan: Arc<dyn Fft<f64>>,
    pub(super) eigenvalues: Vec<Complex64>,
}

impl Circulant {
    pub(super) fn plan(len: usize) -> Arc<dyn Fft<f64>> {
        FftPlanner::new().plan_fft_forward(len)
    }

    /// The matrix whose first column starts with `column`, and whose first row goes on with `row`.
    pub(super) fn new<T: Scalar>(
        plan: Arc<dyn Fft<f64>>,
        column: impl IntoIterator<Item = T>,
        row: impl IntoIterator<Item = T>,
    ) -> Self {
        let mut eigenvalues = vec![Complex64::ZERO; plan.len()];
        eigenvalues.iter_mut().zip(column).for_each(|(out, t)| *out = t.into());
        eigenvalues.iter_mut().rev().zip(row).for_each(|(out, t)| *out = t.into());
        plan.process(&mut eigenvalues);
        Self { plan, eigenvalues }
    }

    /// Multiplies each of the consecutive `lines` by the leading block of the size `len`. Real
    /// lines need a real matrix, and share a transform in pairs.
    pub(super) fn multiply<T: Scalar>(&self, lines: &mut [T], len: usize) {
        let (size, together) = (self.plan.len(), if T::IS_COMPLEX { 1 } else { 2 });
        let mut workspace = vec![Complex64::ZERO; size + self.plan.get_inplace_scratch_len()];
        let (work, scratch) = workspace.split_at_mut(size);
        for pair in lines.chunks_mut(together * len) {
            let (first, second) = pair.split_at_mut(len);
            work[len..].fill(Complex64::ZERO);
            work.iter_mut().zip(&*first).for_each(|(z, &x)| *z = x.into());
            work.iter_mut().zip(&*second).for_each(|(z, x)| z.im = x.re());
            self.plan.process_with_scratch(work, scratch);
            // The inverse transform is the forward one between two conjugations.
            work.iter_mut().zip(&self.eigenvalues).for_each(|(z, value)| *z = (*z * value).conj());
            self.plan.process_with_scratch(work, scratch);
            let scale = 1.0 / size as f64;
            first.iter_mut().zip(&*work).for_each(|(x, z)| *x = (z.conj() * scale).cast());
            second.iter_mut().zip(&*work).for_each(|(x, z)| *x = (-z.im * scale).into());
        }
    }
}

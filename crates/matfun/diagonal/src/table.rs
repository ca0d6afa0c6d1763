//! The values `phi_k(tau lambda)` of a spectrum: block by block, and in a block order by order.

use phistep_core::{MAX_PHI_ORDER, Scalar, phi_sequence, vector};

use crate::lanes::{self, LANES};

/// The eigenvalues in a block.
pub(crate) const BLOCK: usize = 8 * LANES;
/// Tables of more real eigenvalues leave the caches. Their values are then computed at each use,
/// which is no slower than reading them and halves the memory of a run.
#[doc(hidden)]
pub const LONGEST_STORED: usize = 1 << 20;

pub(crate) struct Table<'a, S> {
    pub(crate) tau: S,
    highest: usize,
    pub(crate) eigenvalues: &'a [S],
    stored: Option<Vec<S>>,
}

impl<'a, S: Scalar> Table<'a, S> {
    pub(crate) fn new(tau: S, highest: usize, eigenvalues: &'a [S]) -> Self {
        let mut table = Self { tau, highest, eigenvalues, stored: None };
        if S::IS_COMPLEX || eigenvalues.len() <= LONGEST_STORED {
            table.stored = Some(table.all_values());
        }
        table
    }

    /// The length of the buffer that [`block`](Self::block) needs for the orders up to `highest`.
    pub(crate) fn buffer_len(&self, highest: usize) -> usize {
        if self.stored.is_some() { 0 } else { BLOCK * (highest + 1) }
    }

    /// The values of one block.
    #[inline(always)]
    pub(crate) fn block<'b>(&'b self, number: usize, buffer: &'b mut [S]) -> &'b [S] {
        if let Some(values) = &self.stored {
            return &values[number * BLOCK * (self.highest + 1)..];
        }
        self.fill(buffer, number);
        buffer
    }

    fn all_values(&self) -> Vec<S> {
        let size = BLOCK * (self.highest + 1);
        // `zeroed_vec` leaves the first touch of each page to the thread that fills it.
        let mut values = bytemuck::zeroed_vec(self.eigenvalues.len().div_ceil(BLOCK) * size);
        vector::in_parts(&mut values, size, |offset, values| {
            for (block, number) in values.chunks_mut(size).zip(offset / size..) {
                self.fill(block, number);
            }
        });
        values
    }

    /// Computes as many orders as `block` holds.
    fn fill(&self, block: &mut [S], number: usize) {
        let (tau, orders) = (self.tau, block.len() / BLOCK);
        let groups = self.eigenvalues[number * BLOCK..].chunks(LANES).take(BLOCK / LANES);
        vector::vectorised(
            #[inline(always)]
            || {
                let mut real = [[0.0; LANES]; MAX_PHI_ORDER + 1];
                for (eigenvalues, at) in groups.zip((0..).step_by(LANES)) {
                    let mut z = [0.0; LANES];
                    z.iter_mut().zip(eigenvalues).for_each(|(z, x)| *z = tau.re() * x.re());
                    if !S::IS_COMPLEX && lanes::all(&z, |z| z <= lanes::MAX_ARGUMENT) {
                        lanes::phi_sequence(&mut real[..orders], &z);
                        for (row, values) in block.chunks_mut(BLOCK).zip(&real) {
                            row[at..][..LANES].copy_from_slice(bytemuck::cast_slice(values));
                        }
                        continue;
                    }
                    for (&lambda, at) in eigenvalues.iter().zip(at..) {
                        let mut values = [S::ZERO; MAX_PHI_ORDER + 1];
                        phi_sequence(&mut values[..orders], tau * lambda);
                        block.chunks_mut(BLOCK).zip(values).for_each(|(row, x)| row[at] = x);
                    }
                }
            },
        );
    }
}

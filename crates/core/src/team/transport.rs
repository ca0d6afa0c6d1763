//! What a team needs of the library that carries its messages, and what it counts of them.

use std::ops::Sub;

/// Messages between processes. `phistep-mpi` implements it; all others use a [`Team`](crate::Team).
///
/// All ranks call the collective methods in the same order. No method can fail: a transport that
/// has lost a rank ends the program.
pub trait Transport: Send + Sync {
    /// The number of this process, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// How many ranks share the memory of this machine.
    fn ranks_here(&self) -> usize;

    /// Replaces each value by its sum over the ranks, with the same bits on all.
    fn sum(&self, values: &mut [f64]);

    /// Replaces each value by its maximum over the ranks.
    fn max(&self, values: &mut [u64]);

    /// Overwrites `bytes` with those of the rank `from`.
    fn broadcast(&self, from: usize, bytes: &mut [u8]);

    /// Sends to some ranks and receives from some, and calls `meanwhile` once while the messages
    /// travel. Only the ranks named take part.
    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut(),
    );

    /// Sends consecutive parts of `input` to the ranks in turn, and fills `out` with theirs. Each
    /// comes with the lengths of its parts.
    fn all_to_all(&self, out: (&mut [f64], &[usize]), input: (&[f64], &[usize]));
}

/// The communication of one rank: a measure of cost that does not depend on the network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Traffic {
    /// Sums and maxima over all ranks.
    pub reductions: u64,
    /// Messages sent to neighbours.
    pub halo_messages: u64,
    /// The bytes in the messages to neighbours.
    pub halo_bytes: u64,
    /// Exchanges of all ranks with all.
    pub transposes: u64,
    /// The bytes that the transposes sent to other ranks.
    pub transposed_bytes: u64,
}

impl Sub for Traffic {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            reductions: self.reductions.saturating_sub(earlier.reductions),
            halo_messages: self.halo_messages.saturating_sub(earlier.halo_messages),
            halo_bytes: self.halo_bytes.saturating_sub(earlier.halo_bytes),
            transposes: self.transposes.saturating_sub(earlier.transposes),
            transposed_bytes: self.transposed_bytes.saturating_sub(earlier.transposed_bytes),
        }
    }
}

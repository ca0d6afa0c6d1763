//! The processes among which a vector is divided.
//!
//! Every rank runs the same program on its own part. They stay in step because each decision that
//! depends on a vector is made from a reduction, whose result all ranks share.

mod agreement;
mod transport;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::{cast_slice, cast_slice_mut};

pub use self::transport::{Traffic, Transport};
use crate::{Error, Result, Scalar, vector};

/// The processes, or *ranks*, that each hold a part of every vector. The default is this one alone,
/// for which all methods return at once.
///
/// A method that speaks of all ranks must be called by all, in the same order.
///
/// ```
/// use phistep_core::Team;
///
/// let team = Team::alone();
/// assert_eq!((team.size(), team.max_norm(&[1.0, -3.0])), (1, 3.0));
/// ```
#[derive(Clone, Default)]
#[doc(alias = "communicator", alias = "MPI")]
pub struct Team(Option<Arc<Link>>);

struct Link {
    transport: Box<dyn Transport>,
    traffic: Mutex<Traffic>,
}

impl Team {
    /// The ranks that `transport` joins.
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self(Some(Arc::new(Link { transport: Box::new(transport), traffic: Mutex::default() })))
    }

    /// The team that consists of this process alone.
    pub fn alone() -> &'static Self {
        static ALONE: Team = Team(None);
        &ALONE
    }

    /// The number of this rank, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.transport.rank())
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |link| link.transport.size())
    }

    /// How many ranks share the memory of this machine.
    pub fn ranks_here(&self) -> usize {
        self.0.as_ref().map_or(1, |link| link.transport.ranks_here())
    }

    /// Whether there is no other rank.
    pub fn is_alone(&self) -> bool {
        self.size() == 1
    }

    /// The part of `0..count` that falls to `rank`. The parts differ in length by 1 at most.
    pub fn share_of(&self, rank: usize, count: usize) -> Range<usize> {
        let start = |rank: usize| rank * (count / self.size()) + rank.min(count % self.size());
        start(rank)..start(rank + 1)
    }

    /// What this rank has communicated so far, apart from [`send`](Self::send) and broadcasts.
    pub fn traffic(&self) -> Traffic {
        let read = |link: &Arc<Link>| *link.traffic.lock().unwrap_or_else(PoisonError::into_inner);
        self.0.as_ref().map(read).unwrap_or_default()
    }

    /// The transport, unless there is nobody to talk to, after counting what it is about to carry.
    fn counted(&self, count: impl FnOnce(&mut Traffic)) -> Option<&dyn Transport> {
        let link = self.0.as_ref().filter(|_| !self.is_alone())?;
        count(&mut link.traffic.lock().unwrap_or_else(PoisonError::into_inner));
        Some(&*link.transport)
    }

    /// The sum of `value` over all ranks.
    pub fn sum<T: Scalar>(&self, value: T) -> T {
        let mut values = [value];
        self.sum_each(&mut values);
        values[0]
    }

    /// Replaces each of `values` by its sum over all ranks.
    fn sum_each<T: Scalar>(&self, values: &mut [T]) {
        if let Some(transport) = self.counted(|traffic| traffic.reductions += 1) {
            transport.sum(cast_slice_mut(values));
        }
    }

    /// The largest `value` on any rank, or NaN if that is one of them.
    pub fn max(&self, value: f64) -> f64 {
        const SIGN: u64 = 1 << 63;
        let Some(transport) = self.counted(|traffic| traffic.reductions += 1) else { return value };
        // The maximum of doubles in MPI may drop a NaN. These keys are ordered like the doubles,
        // with NaN last.
        let bits = if value.is_nan() { f64::NAN } else { value }.to_bits();
        let mut key = [if bits & SIGN == 0 { bits | SIGN } else { !bits }];
        transport.max(&mut key);
        f64::from_bits(if key[0] & SIGN == 0 { !key[0] } else { key[0] ^ SIGN })
    }

    /// The smallest `value` on any rank, or NaN if any rank has NaN.
    pub fn min(&self, value: f64) -> f64 {
        -self.max(-value)
    }

    /// Whether something `holds` on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.max(f64::from(holds)) > 0.0
    }

    /// Whether a condition `holds` on all ranks.
    pub fn all(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    /// [`vector::max_norm`] over the parts of all ranks.
    pub fn max_norm<T: Scalar>(&self, x: &[T]) -> f64 {
        self.max(vector::max_norm(x))
    }

    /// [`vector::all_finite`] over the parts of all ranks.
    pub fn all_finite<T: Scalar>(&self, x: &[T]) -> bool {
        self.all(vector::all_finite(x))
    }

    /// Fails on all ranks if the part `x` of any rank holds an infinity or a NaN. `what` names the
    /// vector in the error.
    pub fn check_finite<T: Scalar>(&self, what: &'static str, x: &[T]) -> Result<()> {
        if self.all_finite(x) { Ok(()) } else { Err(Error::NonFinite { what }) }
    }

    /// Gives every rank the `values` of all ranks, in the order of the ranks. Each rank must pass
    /// the same number of values.
    pub fn gather(&self, values: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.size() * values.len()];
        all[self.rank() * values.len()..][..values.len()].copy_from_slice(values);
        self.sum_each(&mut all);
        all
    }

    /// Gives every rank the `bytes` of the rank `from`. The bytes that the other ranks pass are
    /// ignored.
    pub fn broadcast(&self, from: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        if let Some(transport) = self.counted(|_| ()) {
            let mut len = (bytes.len() as u64).to_le_bytes();
            transport.broadcast(from, &mut len);
            bytes.resize(u64::from_le_bytes(len) as usize, 0);
            // The address of an empty vector has a meaning of its own in MPI.
            if !bytes.is_empty() {
                transport.broadcast(from, &mut bytes);
            }
        }
        bytes
    }

    /// Exchanges halos: `sends` and `receives` pair each slice with another rank, which must name
    /// this one with a slice of the same length. It calls `meanwhile` once while the messages
    /// travel.
    pub fn exchange<'a, T: Scalar>(
        &self,
        sends: impl IntoIterator<Item = (usize, &'a [T])>,
        receives: impl IntoIterator<Item = (usize, &'a mut [T])>,
        mut meanwhile: impl FnMut(),
    ) {
        let sends = Vec::from_iter(sends.into_iter().map(|(to, x)| (to, cast_slice(x))));
        let receives = receives.into_iter().map(|(from, x)| (from, cast_slice_mut(x)));
        let count = |traffic: &mut Traffic| {
            traffic.halo_messages += sends.len() as u64;
            traffic.halo_bytes += sends.iter().map(|&(_, x)| size_of_val(x) as u64).sum::<u64>();
        };
        match self.counted(count) {
            Some(link) => link.exchange(&sends, &mut Vec::from_iter(receives), &mut meanwhile),
            None => meanwhile(),
        }
    }

    /// Hands `values` to another rank, which must [`receive`](Self::receive) them.
    pub fn send<T: Scalar>(&self, to: usize, values: &[T]) {
        if let Some(transport) = self.counted(|_| ()) {
            transport.exchange(&[(to, cast_slice(values))], &mut [], &mut || ());
        }
    }

    /// Waits until the rank `from` has [sent](Self::send) as many `values` as fill the slice.
    pub fn receive<T: Scalar>(&self, from: usize, values: &mut [T]) {
        if let Some(transport) = self.counted(|_| ()) {
            transport.exchange(&[], &mut [(from, cast_slice_mut(values))], &mut || ());
        }
    }

    /// Sends consecutive parts of `input` to the ranks in turn, and fills `out` with the parts that
    /// they send. Both arguments pair a slice with the lengths of its parts, one for each rank.
    ///
    /// # Panics
    /// If the lengths do not add up to those of the slices.
    pub fn all_to_all<T: Scalar>(&self, out: (&mut [T], &[usize]), input: (&[T], &[usize])) {
        let count = |traffic: &mut Traffic| {
            traffic.transposes += 1;
            let leaving = input.0.len() - input.1[self.rank()];
            traffic.transposed_bytes += (leaving * size_of::<T>()) as u64;
        };
        let Some(transport) = self.counted(count) else { return out.0.copy_from_slice(input.0) };
        let width = size_of::<T>() / size_of::<f64>();
        let [received, sent] =
            [out.1, input.1].map(|lengths| Vec::from_iter(lengths.iter().map(|len| len * width)));
        transport.all_to_all((cast_slice_mut(out.0), &received), (cast_slice(input.0), &sent));
    }
}

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Team").field("rank", &self.rank()).field("size", &self.size()).finish()
    }
}

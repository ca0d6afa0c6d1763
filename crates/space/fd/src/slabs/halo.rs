//! The exchange of planes between slabs.

use phistep_core::{Pool, Scalar, Team};

use super::Slabs;
use crate::grid::{Index, Region};

/// Some planes of other ranks, and the plan by which they arrive.
#[derive(Debug)]
pub(crate) struct Halo<T> {
    team: Team,
    /// The nodes that have a value on this rank.
    own: Region,
    /// The planes that it fetches, in order.
    planes: Vec<usize>,
    /// Each rank that holds some of the planes, and how many.
    sources: Vec<(usize, usize)>,
    /// Each rank that fetches from this one, and which planes.
    readers: Vec<(usize, Vec<usize>)>,
    /// For what leaves, and for what arrives.
    buffers: Pool<[Vec<T>; 2]>,
}

impl<T: Scalar> Halo<T> {
    /// Plans to fetch these `planes`, which are in order, of arrays over `region`. Each rank tells
    /// all others what it wants.
    pub(crate) fn new(slabs: &Slabs, region: &Region, planes: Vec<usize>) -> Self {
        let (team, own) = (slabs.team().clone(), slabs.own(region));
        let most = team.max(planes.len() as f64) as usize;
        let wish = |k: usize| planes.get(k).map_or(-1.0, |&plane| plane as f64);
        let wishes = team.gather(&Vec::from_iter((0..most).map(wish)));
        let (mut sources, mut readers) = (Vec::new(), Vec::new());
        for (rank, wishes) in wishes.chunks(most.max(1)).enumerate() {
            let theirs = slabs.planes_of(rank);
            sources.push((rank, planes.iter().filter(|plane| theirs.contains(plane)).count()));
            let wanted = wishes.iter().filter(|&&wish| wish >= 0.0).map(|&wish| wish as usize);
            readers.push((rank, Vec::from_iter(wanted.filter(|plane| own.0[0].contains(plane)))));
        }
        sources.retain(|&(_, count)| count > 0);
        readers.retain(|(_, planes)| !planes.is_empty());
        Self { team, own, planes, sources, readers, buffers: Pool::default() }
    }

    /// The number of values that arrive.
    pub(crate) fn len(&self) -> usize {
        self.planes.len() * self.own.plane_len()
    }

    /// Where the value at a node lies in the halo, if it does.
    pub(crate) fn position(&self, at: Index) -> Option<usize> {
        let (plane, first) = (self.planes.binary_search(&at[0]).ok()?, self.own.0[0].start);
        Some(plane * self.own.plane_len() + self.own.number([first, at[1], at[2]]))
    }

    /// Fetches the planes of the array whose own part is `values`, and calls `meanwhile` as they
    /// travel. `then` gets them. Both work on `state`, through which the values are reached.
    pub(crate) fn fetch<S: ?Sized>(
        &self,
        (state, values): (&mut S, impl Fn(&S) -> &[T]),
        meanwhile: impl Fn(&mut S),
        then: impl FnOnce(&mut S, &[T]),
    ) {
        let (size, first) = (self.own.plane_len(), self.own.0[0].start);
        self.buffers.with(|[leaving, arriving]| {
            leaving.clear();
            for plane in self.readers.iter().flat_map(|(_, planes)| planes) {
                leaving.extend_from_slice(&values(state)[(plane - first) * size..][..size]);
            }
            arriving.resize(self.len(), T::ZERO);
            let (mut unsent, mut unfilled) = (&leaving[..], &mut arriving[..]);
            let sends = self.readers.iter().map_while(|(rank, planes)| {
                Some((*rank, unsent.split_off(..planes.len() * size)?))
            });
            let receives = self
                .sources
                .iter()
                .map_while(|&(rank, count)| Some((rank, unfilled.split_off_mut(..count * size)?)));
            self.team.exchange(sends, receives, || meanwhile(state));
            then(state, arriving);
        });
    }

    /// The planes of the array whose own part is `values`.
    pub(crate) fn of(&self, mut values: &[T]) -> Vec<T> {
        let mut planes = Vec::new();
        self.fetch((&mut values, |values| values), |_| (), |_, far| planes.extend(far));
        planes
    }
}

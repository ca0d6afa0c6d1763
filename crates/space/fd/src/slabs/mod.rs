//! A grid divided among the ranks of a team: each holds some consecutive planes `x = const`.
//!
//! The rows of `A0` on a slab are a square block and a few entries that reach other slabs,
//!
//! ```math
//! (A_0 U)_\text{own} = A_\text{own} U_\text{own} + A_\text{far} U_\text{far}.
//! ```
//!
//! The planes of `U_far`, the halo, travel while the block is applied.

mod halo;
mod inner_product;
mod operator;
mod remote;

use std::ops::Range;

use phistep_core::{Error, Result, Team};

pub(crate) use self::halo::Halo;
pub(crate) use self::operator::Slab;
pub(crate) use self::remote::RemoteCoupling;
use crate::Grid;
use crate::grid::Region;

/// The counts of a message are 32-bit integers, and a complex value is two numbers.
const MOST_NODES: usize = 1 << 30;

/// The division of a [`Grid`] along its first axis. Nodes are numbered in C order, so those of a
/// rank are consecutive, and the ranks in turn make up the whole field.
///
/// ```
/// use phistep_fd::shared::Team;
/// use phistep_fd::{Axis, Grid, Slabs};
///
/// let slabs = Slabs::new(Grid::new([Axis::new(0.0, 1.0, 4); 2])?, Team::alone())?;
/// assert_eq!(slabs.own_nodes(), 0..25);
/// # Ok::<(), phistep_fd::shared::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Slabs {
    grid: Grid,
    team: Team,
}

impl Slabs {
    /// Divides `grid`. Each rank needs a plane that lies on no side.
    pub fn new(grid: Grid, team: &Team) -> Result<Self> {
        let slabs = Self { grid, team: team.clone() };
        let (inner, ranks) = (slabs.inner_planes().len(), team.size());
        if ranks > inner.max(1) {
            let reason = format!("{ranks} ranks cannot share the {inner} inner planes along x");
            return Err(Error::Unsuitable {
                reason,
                cure: "use fewer ranks, or more cells along x",
            });
        }
        if ranks > 1 && (0..ranks).any(|rank| slabs.nodes_of(rank).len() >= MOST_NODES) {
            let reason = "a slab has 2^30 nodes or more".into();
            return Err(Error::Unsuitable { reason, cure: "use more ranks" });
        }
        Ok(slabs)
    }

    /// The whole grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The ranks.
    pub fn team(&self) -> &Team {
        &self.team
    }

    /// The numbers of the nodes that `rank` holds.
    fn nodes_of(&self, rank: usize) -> Range<usize> {
        let (planes, size) = (self.planes_of(rank), self.grid.all().plane_len());
        planes.start * size..planes.end * size
    }

    /// The numbers of the nodes of this rank.
    pub fn own_nodes(&self) -> Range<usize> {
        self.nodes_of(self.team.rank())
    }

    /// The numbers along `x` of the planes that they make up.
    pub fn own_planes(&self) -> Range<usize> {
        self.planes_of(self.team.rank())
    }

    /// The part of `region` on this rank.
    pub(crate) fn own(&self, region: &Region) -> Region {
        region.clone().within(self.own_planes())
    }

    /// The planes up to `reach` away from those of this rank, these included. On a periodic axis
    /// the numbers may pass the last plane, and then count from the first again.
    pub(crate) fn around(&self, reach: usize) -> Range<usize> {
        let (Range { start, end }, all) = (self.own_planes(), self.plane_count());
        if !self.is_periodic() {
            start.saturating_sub(reach)..(end + reach).min(all)
        } else if end - start + 2 * reach >= all {
            0..all
        } else {
            let first = (start + all - reach) % all;
            first..first + end - start + 2 * reach
        }
    }

    /// The planes [around](Self::around) this rank that cross `region` on other ranks, in order.
    pub(crate) fn beside(&self, reach: usize, region: &Region) -> Vec<usize> {
        let own = self.own_planes();
        let mut planes = Vec::from_iter(self.around(reach).map(|i| i % self.plane_count()));
        planes.retain(|i| region.0[0].contains(i) && !own.contains(i));
        planes.sort_unstable();
        planes
    }

    pub(crate) fn plane_count(&self) -> usize {
        self.grid.all().0[0].len()
    }

    /// The planes on the sides go with their neighbours, so that no rank is left without unknowns.
    fn planes_of(&self, rank: usize) -> Range<usize> {
        let inner = self.inner_planes();
        let share = self.team.share_of(rank, inner.len());
        let start = if rank == 0 { 0 } else { inner.start + share.start };
        start..if rank + 1 == self.team.size() {
            self.plane_count()
        } else {
            inner.start + share.end
        }
    }

    fn inner_planes(&self) -> Range<usize> {
        if self.is_periodic() { 0..self.plane_count() } else { 1..self.plane_count() - 1 }
    }

    fn is_periodic(&self) -> bool {
        self.grid.axes().first().is_some_and(|axis| axis.is_periodic())
    }
}

//! Which nodes are unknowns, and where the boundary data lie.
//!
//! The unknowns are the box of nodes that lie on no Dirichlet side. Every node of every side
//! takes one datum; a node on several Dirichlet sides has the mean of their data as its value.
//!
//! A rank holds the data on and beside its slab. Its neighbours evaluate some of the same, so data
//! never travel.

use phistep_core::{BoundaryPoint, Condition, Error, Result, Team};

use crate::grid::{Index, Region};
use crate::{Boundary, Grid, Side, Slabs};

/// The planes beside a slab whose data it holds: all that the stencils of its neighbours reach.
pub(crate) const MARGIN: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) slabs: Slabs,
    /// The unknowns of all ranks.
    pub(crate) unknowns: Region,
    /// The unknowns of this rank.
    pub(crate) own: Region,
    pub(crate) points: Vec<BoundaryPoint>,
    pub(crate) faces: Vec<Face>,
}

#[derive(Clone, Debug)]
pub(crate) struct Face {
    pub(crate) side: Side,
    /// The number of its nodes along the axis that crosses it.
    pub(crate) end: usize,
    pub(crate) dirichlet: bool,
    /// The nodes whose data are held. Planes from `period` on are those from 0 on.
    held: Region,
    period: usize,
    /// The position of its first datum.
    first: usize,
}

impl Face {
    pub(crate) fn nodes(&self) -> impl Iterator<Item = Index> + '_ {
        self.held.indices().map(|[i, j, k]| [i % self.period, j, k])
    }

    pub(crate) fn datum(&self, at: Index) -> usize {
        self.first + self.held.number(self.unwrapped(at))
    }

    fn contains(&self, at: Index) -> bool {
        self.held.contains(self.unwrapped(at))
    }

    fn unwrapped(&self, [i, j, k]: Index) -> Index {
        [if i < self.held.0[0].start { i + self.period } else { i }, j, k]
    }
}

/// What a weight of a stencil multiplies.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Unknown(Index),
    Datum(usize),
}

impl Layout {
    pub(crate) fn new(slabs: Slabs, boundaries: &[(Side, &Boundary)]) -> Result<Self> {
        let planes = slabs.around(MARGIN);
        Self::holding(slabs, boundaries, |side, face, _| match side.axis() {
            0 => face.within(planes.clone()),
            _ => face.with(0, planes.clone()),
        })
    }

    /// The layout that holds only the ends of the lines through the first unknown.
    pub(crate) fn of_edges(slabs: Slabs, boundaries: &[(Side, &Boundary)]) -> Result<Self> {
        Self::holding(slabs, boundaries, |side, face, unknowns| {
            unknowns.corner().with(side.axis(), face.0[side.axis()].clone())
        })
    }

    /// `held(side, face, unknowns)` picks the nodes of a face that get a datum.
    fn holding(
        slabs: Slabs,
        boundaries: &[(Side, &Boundary)],
        held: impl Fn(Side, Region, &Region) -> Region,
    ) -> Result<Self> {
        let (grid, period) = (slabs.grid(), slabs.plane_count());
        let (mut unknowns, mut points, mut faces) = (grid.all(), Vec::new(), Vec::new());
        for (side, _) in boundaries.iter().filter(|(_, boundary)| boundary.is_dirichlet()) {
            let range = &mut unknowns.0[side.axis()];
            if side.outward() < 0.0 { range.start += 1 } else { range.end -= 1 }
        }
        for &(side, boundary) in boundaries {
            let (whole, dirichlet) = (grid.face(side), boundary.is_dirichlet());
            let (end, held) = (whole.0[side.axis()].start, held(side, whole, &unknowns));
            let face = Face { side, end, dirichlet, held, period, first: points.len() };
            let positions = grid.positions_of(face.nodes(), face.held.len());
            let conditions = boundary.sample(&positions)?;
            if !dirichlet && conditions.iter().any(|condition| condition.normal == 0.0) {
                return Err(Error::Unsuitable {
                    reason: format!(
                        "the factor of the normal derivative vanishes on {}",
                        side.name()
                    ),
                    cure: "keep it away from zero, or make the whole side a Dirichlet one",
                });
            }
            let outward =
                [0, 1, 2].map(|axis| if axis == side.axis() { side.outward() } else { 0.0 });
            let point = |(position, condition)| {
                BoundaryPoint::new(position, outward, condition, side as usize)
            };
            points.extend(positions.into_iter().zip(conditions).map(point));
            faces.push(face);
        }
        Ok(Self { own: slabs.own(&unknowns), slabs, unknowns, points, faces })
    }

    pub(crate) fn grid(&self) -> &Grid {
        self.slabs.grid()
    }

    pub(crate) fn team(&self) -> &Team {
        self.slabs.team()
    }

    /// The ratio of the factors in the condition at each node of `face`.
    pub(crate) fn ratios<'a>(&'a self, face: &'a Face) -> impl Iterator<Item = f64> + 'a {
        face.nodes().map(|at| self.points[face.datum(at)].condition).map(|b| b.value / b.normal)
    }

    pub(crate) fn face(&self, side: Side) -> Option<&Face> {
        self.faces.iter().find(|face| face.side == side)
    }

    /// Emits `weight` times the value at a node.
    pub(crate) fn value(&self, at: Index, weight: f64, emit: &mut impl FnMut(Target, f64)) {
        if self.unknowns.contains(at) {
            return emit(Target::Unknown(at), weight);
        }
        let fixing = || self.faces.iter().filter(|face| face.dirichlet && face.contains(at));
        let share = weight / fixing().count() as f64;
        fixing().for_each(|face| emit(Target::Datum(face.datum(at)), share));
    }

    /// Emits `weight` times `du/dn = (g - value u) / normal` at a node of a Robin side.
    pub(crate) fn normal(
        &self,
        face: &Face,
        at: Index,
        weight: f64,
        emit: &mut impl FnMut(Target, f64),
    ) {
        let Condition { value, normal, .. } = self.points[face.datum(at)].condition;
        emit(Target::Datum(face.datum(at)), weight / normal);
        self.value(at, -weight * value / normal, emit);
    }

    /// The outermost own unknowns, whose stencils reach boundary data, as disjoint boxes.
    pub(crate) fn rim(&self) -> Vec<Region> {
        let (mut core, mut rim) = (self.unknowns.clone(), Vec::new());
        for side in self.faces.iter().map(|face| face.side) {
            let range = core.0[side.axis()].clone();
            let depth = range.len().min(2);
            let (outer, inner) = if side.outward() < 0.0 {
                (range.start..range.start + depth, range.start + depth..range.end)
            } else {
                (range.end - depth..range.end, range.start..range.end - depth)
            };
            rim.push(self.slabs.own(&core.clone().with(side.axis(), outer)));
            core = core.with(side.axis(), inner);
        }
        rim
    }
}

//! Which nodes are unknowns, and where the boundary data lie.
//!
//! The unknowns are the box of nodes that lie on no Dirichlet side. Every node of every side
//! takes one datum; a node on several Dirichlet sides has the mean of their data as its value.

use phistep_core::{BoundaryPoint, Condition, Error, Result};

use crate::grid::{Index, Region};
use crate::{Boundary, Grid, Side};

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) grid: Grid,
    pub(crate) unknowns: Region,
    pub(crate) points: Vec<BoundaryPoint>,
    pub(crate) faces: Vec<Face>,
}

#[derive(Clone, Debug)]
pub(crate) struct Face {
    pub(crate) side: Side,
    pub(crate) nodes: Region,
    pub(crate) dirichlet: bool,
    /// The position of its first datum.
    first: usize,
}

impl Face {
    pub(crate) fn datum(&self, at: Index) -> usize {
        self.first + self.nodes.number(at)
    }
}

/// What a weight of a stencil multiplies.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Unknown(Index),
    Datum(usize),
}

impl Layout {
    pub(crate) fn new(grid: Grid, boundaries: &[(Side, &Boundary)]) -> Result<Self> {
        let (mut unknowns, mut points, mut faces) = (grid.all(), Vec::new(), Vec::new());
        for &(side, boundary) in boundaries {
            let (nodes, first) = (grid.face(side), points.len());
            let positions = grid.positions(&nodes);
            let (conditions, dirichlet) = (boundary.sample(&positions)?, boundary.is_dirichlet());
            if dirichlet {
                let range = &mut unknowns.0[side.axis()];
                if side.outward() < 0.0 { range.start += 1 } else { range.end -= 1 }
            } else if conditions.iter().any(|condition| condition.normal == 0.0) {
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
            faces.push(Face { side, nodes, dirichlet, first });
        }
        Ok(Self { grid, unknowns, points, faces })
    }

    pub(crate) fn face(&self, side: Side) -> Option<&Face> {
        self.faces.iter().find(|face| face.side == side)
    }

    /// Emits `weight` times the value at a node.
    pub(crate) fn value(&self, at: Index, weight: f64, emit: &mut impl FnMut(Target, f64)) {
        if self.unknowns.contains(at) {
            return emit(Target::Unknown(at), weight);
        }
        let fixing = || self.faces.iter().filter(|face| face.dirichlet && face.nodes.contains(at));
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

    /// The outermost unknowns, whose stencils reach boundary data, as disjoint boxes.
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
            rim.push(core.clone().with(side.axis(), outer));
            core = core.with(side.axis(), inner);
        }
        rim
    }
}

//! The places at which formulas are evaluated, and the linear maps between those and the nodes.

use std::fmt::Debug;
use std::sync::Arc;

use phistep_core::Point;

use crate::{Material, WeakForm};

/// The `(row, column, weight)` entries of a matrix. Those in one place add up.
pub type Entries = Vec<(usize, usize, f64)>;

/// A set of places. One that is *split* has a place for each cell that it touches, so that a
/// coefficient may jump from one cell to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sites {
    /// The nodes.
    Nodes,
    /// The nodes, split: the middle of each part that a cell has of a volume.
    Corners,
    /// Where a flux along `axis` passes from one volume of a box to the next.
    Faces {
        /// The axis of the flux.
        axis: usize,
        /// Whether the faces are split.
        is_split: bool,
    },
    /// Where the volumes end on the boundary.
    Wall {
        /// The index among the [patches](ControlVolumes::patches).
        patch: usize,
        /// Whether the places are split.
        is_split: bool,
    },
}

/// What is read from the values at the nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// The value.
    Value,
    /// The derivative along an axis. On a wall, the part across it is left out.
    Slope(usize),
    /// On a wall, the one-sided derivative along the outward normal.
    Normal,
    /// At a face, the value at the first or second node down (-1, -2) or up (1, 2) an axis. The
    /// second is moved as though the cells were even, and continues the first beyond a side.
    Neighbour(usize, isize),
    /// In a [`WeakForm`], the slope along an axis with the moduli of its weights. Of the constant 1 it
    /// is 2 over the width of the cell.
    Steepness(usize),
}

/// How values at some sites count for a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Share {
    /// At faces, as the component of a flux along an axis. On a wall, as what flows in per area.
    Divergence(usize),
    /// As they do in a divergence if the coordinates are Cartesian, which gives a plain derivative.
    Derivative(usize),
    /// As a mean over the sites at that node.
    Mean,
}

/// A piece of the boundary, all of which lies in the same named parts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Patch {
    /// The sides of a box or the parts of a mesh that hold it, the smallest first.
    pub parts: Vec<usize>,
    /// Whether it lies between two cells.
    pub is_inner: bool,
    /// Whether it lies at `r = 0`, and so has no area.
    pub is_axis: bool,
}

/// The volumes around the nodes of a domain. Methods may panic on a patch or an axis that it lacks.
pub trait ControlVolumes: Debug + Send + Sync {
    /// The true volume around each node. It is 0 for one that lies in no cell.
    fn volumes(&self) -> &[f64];

    /// The pieces of the boundary.
    fn patches(&self) -> &[Patch];

    /// What takes the place of the maps to and from the [faces](Sites::Faces), on a mesh.
    fn weak_form(&self) -> Option<&Arc<WeakForm>> {
        None
    }

    /// The materials of a mesh.
    fn materials(&self) -> &[Material] {
        &[]
    }

    /// The share that the `material` with this index has of the volume around each node.
    fn fractions(&self, _material: usize) -> Vec<f64> {
        Vec::new()
    }

    /// The position of each of the `sites`.
    fn points(&self, sites: Sites) -> Vec<Point>;

    /// The outward unit normal at each of the `sites` on a wall.
    fn normals(&self, sites: Sites) -> Vec<Point>;

    /// The map from the values at the nodes to a `reading` at the `sites`.
    fn gather(&self, sites: Sites, reading: Reading) -> Entries;

    /// The map from values at the `sites` to the nodes.
    fn scatter(&self, sites: Sites, share: Share) -> Entries;

    /// The map to the values at the nodes that lie in no cell, from those at the others.
    fn stand_ins(&self) -> Entries {
        Vec::new()
    }
}

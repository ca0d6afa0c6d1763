//! Seams: places where two pieces of the boundary lie against each other.

use phistep_core::Point;

use super::Mesh;
use crate::triples::{across, dot, minus, norm};

/// The widest gap that counts as a seam, relative to the facet. The chords of a curved seam part
/// by a few per cent where the nodes of its two sides differ.
const GAP: f64 = 0.03;
/// An overlap of this size is rounding. A deeper one is the other side of a thin body.
const OVERLAP: f64 = 1e-6;
/// The cosine of the angle between the normals of facets that face each other.
const OPPOSED: f64 = -0.95;
/// Facets are sorted along this unit vector, to which few walls are normal.
const SWEEP: Point = [0.48, 0.6, 0.64];

/// A facet on the boundary.
struct Wall {
    node: usize,
    middle: Point,
    normal: Point,
    /// The length of the facet, the side of a square of its area, or the length of its cell on a line.
    size: f64,
}

impl Wall {
    fn key(&self) -> f64 {
        dot(SWEEP, self.middle)
    }

    /// Whether the middle of `other` lies against this facet, and faces it.
    fn touches(&self, other: &Self, gap: f64) -> bool {
        let offset = || minus(other.middle, self.middle).map(|x| x / self.size);
        dot(self.normal, other.normal) < OPPOSED
            && norm(across(offset(), self.normal)) <= 0.5
            && (-OVERLAP..=gap).contains(&dot(offset(), self.normal))
    }
}

impl Mesh {
    /// A node beside which cells touch without sharing their nodes, if there is one.
    ///
    /// Nothing flows across such a seam. It may be a crack, or two bodies that were not fused.
    pub fn seam(&self) -> Option<usize> {
        let walls = self.parts.iter().flat_map(|part| &part.outer).map(|&facet| {
            let own = self.facet(facet);
            let size = match self.dimension {
                1 => self.element(facet.cell).diameter(),
                2 => own.diameter(),
                _ => own.weights().iter().sum::<f64>().sqrt(),
            };
            let middle = own.at(own.shape.centre()).position;
            Wall { node: own.nodes()[0], middle, normal: self.normal(facet), size }
        });
        let mut walls = Vec::from_iter(walls);
        walls.sort_by(|a, b| a.key().total_cmp(&b.key()));
        let gap = if self.dimension == 1 { OVERLAP } else { GAP };
        let is_touched = |wall: &&Wall| {
            let [first, end] = [-0.51, 0.51].map(|reach| {
                walls.partition_point(|other| other.key() < wall.key() + reach * wall.size)
            });
            walls[first..end].iter().any(|other| wall.touches(other, gap))
        };
        walls.iter().find(is_touched).map(|wall| wall.node)
    }
}

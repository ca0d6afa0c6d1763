//! Seams: places where two pieces of the boundary lie against each other.

use phistep_core::Point;

use super::Mesh;

/// The widest gap that counts as a seam, relative to the facet. The chords of a curved seam part
/// by a few per cent where the nodes of its two sides differ.
const GAP: f64 = 0.03;
/// An overlap of this size is rounding. A deeper one is the other side of a thin body.
const OVERLAP: f64 = 1e-6;
/// The cosine of the angle between the normals of facets that face each other.
const OPPOSED: f64 = -0.95;
/// Facets are sorted along this unit vector, to which few walls are normal.
const SWEEP: [f64; 2] = [0.8, 0.6];

/// A facet on the boundary.
struct Edge {
    node: usize,
    middle: Point,
    normal: [f64; 2],
    /// The length of the facet, or the length of its cell on a line.
    size: f64,
}

impl Edge {
    fn key(&self) -> f64 {
        SWEEP[0] * self.middle[0] + SWEEP[1] * self.middle[1]
    }

    /// Whether the middle of `other` lies against this facet, and faces it.
    fn touches(&self, other: &Self, gap: f64) -> bool {
        let [nx, ny] = self.normal;
        let [x, y] = [0, 1].map(|k| (other.middle[k] - self.middle[k]) / self.size);
        nx * other.normal[0] + ny * other.normal[1] < OPPOSED
            && (y * nx - x * ny).abs() <= 0.5
            && (-OVERLAP..=gap).contains(&(x * nx + y * ny))
    }
}

impl Mesh {
    /// A node beside which cells touch without sharing their nodes, if there is one.
    ///
    /// Nothing flows across such a seam. It may be a crack, or two surfaces that were not fused.
    pub fn seam(&self) -> Option<usize> {
        let edges = self.parts.iter().flat_map(|part| &part.outer).map(|&facet| {
            let (cell, ends) = (self.simplex(facet.cell), self.ends(facet));
            let ((normal, length), [a, b]) =
                (cell.facet(facet.opposite), ends.map(|i| self.nodes[i]));
            let size = if self.dimension == 1 { cell.volume } else { length };
            Edge { node: ends[0], middle: [0, 1, 2].map(|k| 0.5 * (a[k] + b[k])), normal, size }
        });
        let mut edges = Vec::from_iter(edges);
        edges.sort_by(|a, b| a.key().total_cmp(&b.key()));
        let gap = if self.dimension == 1 { OVERLAP } else { GAP };
        let is_touched = |edge: &&Edge| {
            let first = edges.partition_point(|other| other.key() < edge.key() - edge.size);
            let near =
                edges[first..].iter().take_while(|other| other.key() <= edge.key() + edge.size);
            near.into_iter().any(|other| edge.touches(other, gap))
        };
        edges.iter().find(is_touched).map(|edge| edge.node)
    }
}

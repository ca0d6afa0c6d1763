//! The geometry of one cell, from its barycentric coordinates `lambda_k`. These are the hat
//! functions of its corners, and the facet opposite corner `k` has
//!
//! ```math
//! \text{outward normal} \cdot \text{measure}
//! = -\text{dimension} \cdot \text{volume} \cdot \nabla \lambda_k.
//! ```

use phistep_core::Point;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Simplex<'a> {
    pub(crate) nodes: &'a [usize],
    corners: [Point; 3],
    /// Negative if the corners run the wrong way.
    pub(crate) volume: f64,
    pub(crate) gradients: [[f64; 2]; 3],
}

impl<'a> Simplex<'a> {
    #[inline]
    pub(super) fn new(nodes: &'a [usize], positions: &[Point]) -> Self {
        let (a, b) = (positions[nodes[0]], positions[nodes[1]]);
        let Some(&third) = nodes.get(2) else {
            let volume = b[0] - a[0];
            let gradients = [[-1.0 / volume, 0.0], [1.0 / volume, 0.0], [0.0; 2]];
            return Self { nodes, corners: [a, b, a], volume, gradients };
        };
        let c = positions[third];
        let twice = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
        let across = |p: Point, q: Point| [(p[1] - q[1]) / twice, (q[0] - p[0]) / twice];
        let gradients = [across(b, c), across(c, a), across(a, b)];
        Self { nodes, corners: [a, b, c], volume: 0.5 * twice, gradients }
    }

    /// The point with these barycentric coordinates.
    #[inline]
    pub(crate) fn point(&self, lambda: [f64; 3]) -> Point {
        let [a, b, c] = self.corners;
        let along = |k: usize| a[k] + lambda[1] * (b[k] - a[k]) + lambda[2] * (c[k] - a[k]);
        [along(0), along(1), a[2]]
    }

    /// The barycentric coordinates of a point.
    pub(super) fn coordinates(&self, point: Point) -> [f64; 3] {
        let offset = [0, 1].map(|k| point[k] - self.corners[0][k]);
        let [_, second, third] = self.gradients.map(|g| g[0] * offset[0] + g[1] * offset[1]);
        [1.0 - second - third, second, third]
    }

    /// The outward unit normal and the measure of the facet `opposite` a corner.
    pub(crate) fn facet(&self, opposite: usize) -> ([f64; 2], f64) {
        let [x, y] = self.gradients[opposite];
        let slope = x.hypot(y);
        ([-x / slope, -y / slope], (self.nodes.len() - 1) as f64 * self.volume * slope)
    }

    /// Whether double precision tells the cell from one of lower dimension.
    pub(super) fn is_proper(&self) -> bool {
        let size = self.corners.iter().flat_map(|p| &p[..self.nodes.len() - 1]);
        let size = size.fold(0.0, |size, x| x.abs().max(size));
        // The gradients are the reciprocals of the heights.
        let resolved = |&[x, y]: &[f64; 2]| x.abs() * size < 1e14 && y.abs() * size < 1e14;
        (self.volume * self.volume).is_normal() && self.gradients.iter().all(resolved)
    }
}

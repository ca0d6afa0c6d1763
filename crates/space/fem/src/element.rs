//! A cell or a facet as the image of its reference cell, `x = sum_k x_k phi_k`. With the tangents
//! `a_i = dx/dxi_i` and their dual basis `a^i`,
//!
//! ```math
//! \nabla \varphi_k = \sum_i a^i \, \frac{\partial \varphi_k}{\partial \xi_i}.
//! ```
//!
//! On a surface that is the tangential gradient, so the weak Laplacian is that of Laplace and
//! Beltrami (Dziuk 1988).

use phistep_core::Point;

use crate::quadrature::{Rule, Rules};
use crate::shape::{CORNERS, Hats, Shape};
use crate::triples::{cross, dot, minus, mix, norm};

/// The most steps of Newton's method in the search for reference coordinates.
const MAX_STEPS: usize = 20;

/// A cell or a facet of a [`Mesh`](crate::Mesh).
#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub(crate) shape: Shape,
    nodes: [usize; CORNERS],
    corners: [Point; CORNERS],
}

/// The hat functions of an [`Element`] at one place. Entries beyond its nodes are 0.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// Where it lies.
    pub position: Point,
    /// The value of each hat function.
    pub hats: [f64; CORNERS],
    /// The gradient of each hat function.
    pub gradients: [Point; CORNERS],
    /// The length, area or volume that it stands for.
    pub weight: f64,
}

impl Element {
    #[inline]
    pub(crate) fn new(shape: Shape, numbers: impl Iterator<Item = usize>, all: &[Point]) -> Self {
        let (mut nodes, mut corners) = ([0; CORNERS], [[0.0; 3]; CORNERS]);
        for ((node, corner), number) in nodes.iter_mut().zip(&mut corners).zip(numbers) {
            (*node, *corner) = (number, all[number]);
        }
        Self { shape, nodes, corners }
    }

    /// The node at each corner.
    #[inline]
    pub fn nodes(&self) -> &[usize] {
        &self.nodes[..self.shape.corner_count()]
    }

    /// The position of each corner.
    #[inline]
    pub fn corners(&self) -> &[Point] {
        &self.corners[..self.shape.corner_count()]
    }

    /// The nodes at the ends of each edge of a cell in three dimensions.
    pub fn edges(&self) -> impl Iterator<Item = [usize; 2]> {
        let sides =
            self.shape.facets().iter().flat_map(|facet| {
                (0..facet.len()).map(|k| [facet[k], facet[(k + 1) % facet.len()]])
            });
        sides.filter(|[a, b]| a < b).map(|ends| ends.map(|k| self.nodes[k]))
    }

    /// The largest distance between two corners.
    pub fn diameter(&self) -> f64 {
        let corners = self.corners();
        let pairs =
            (1..corners.len()).flat_map(|i| (0..i).map(move |j| minus(corners[i], corners[j])));
        pairs.map(|gap| dot(gap, gap)).fold(0.0, f64::max).sqrt()
    }

    /// The integral of the hat function of each corner. A point has 1.
    pub fn weights(&self) -> [f64; CORNERS] {
        let mut weights = [0.0; CORNERS];
        for (hats, weight) in self.flux_rule() {
            let size = weight * norm(self.orientation(hats));
            weights.iter_mut().zip(hats.values).for_each(|(sum, hat)| *sum += size * hat);
        }
        weights
    }

    /// The middle of the part of it that is nearest to a `corner`.
    pub fn middle_near(&self, corner: usize) -> Point {
        self.position(&Rules::of(self.shape).middles[corner])
    }

    /// The gradient of each hat function in that [middle](Self::middle_near).
    pub fn gradients_near(&self, corner: usize) -> [Point; CORNERS] {
        self.sample(&Rules::of(self.shape).middles[corner], 0.0).gradients
    }

    /// The fewest points at which the weak form of a flux notices every function but the constants.
    pub fn flux_points(&self) -> impl Iterator<Item = Sample> {
        self.samples(self.flux_rule())
    }

    fn flux_rule(&self) -> &'static Rule {
        let rules = Rules::of(self.shape);
        if self.shape.is_simplex() { &rules.centre } else { &rules.quadratic }
    }

    pub(crate) fn samples(&self, rule: &Rule) -> impl Iterator<Item = Sample> {
        rule.iter().map(|(hats, weight)| self.sample(hats, *weight))
    }

    /// The sample at a `place` in reference coordinates.
    pub(crate) fn at(&self, place: Point) -> Sample {
        self.sample(&self.shape.hats(place), 0.0)
    }

    #[inline]
    fn position(&self, hats: &Hats) -> Point {
        let (first, offsets) = (self.corners[0], self.offsets());
        let offset = mix(hats.values[1..].iter().copied().zip(offsets));
        [0, 1, 2].map(|a| first[a] + offset[a])
    }

    /// The corners after the first as seen from it, which keeps a mesh far from the origin accurate.
    #[inline]
    fn offsets(&self) -> impl Iterator<Item = Point> {
        self.corners()[1..].iter().map(|&corner| minus(corner, self.corners[0]))
    }

    #[inline]
    fn tangents(&self, hats: &Hats) -> [Point; 3] {
        [0, 1, 2].map(|i| mix(hats.slopes[1..].iter().map(|slope| slope[i]).zip(self.offsets())))
    }

    /// The dual basis, and a vector whose length is the ratio of the measure to that of the reference
    /// cell. It is the tangent of a line, the normal of a face, and else lies along `x`.
    #[inline]
    fn frame(&self, hats: &Hats) -> ([Point; 3], Point) {
        let ([a, b, c], zero) = (self.tangents(hats), [0.0; 3]);
        let over = |v: Point, divisor: f64| v.map(|x| x / divisor);
        match self.shape.dimension() {
            0 => ([zero; 3], [1.0, 0.0, 0.0]),
            1 => ([over(over(a, norm(a)), norm(a)), zero, zero], a),
            2 => {
                let (normal, area) = (cross(a, b), norm(cross(a, b)));
                let unit = over(normal, area);
                ([over(cross(b, unit), area), over(cross(unit, a), area), zero], normal)
            }
            _ => {
                let volume = dot(cross(a, b), c);
                let dual = [cross(b, c), cross(c, a), cross(a, b)];
                (dual.map(|v| v.map(|x| x * volume.recip())), [volume, 0.0, 0.0])
            }
        }
    }

    #[inline]
    fn orientation(&self, hats: &Hats) -> Point {
        self.frame(hats).1
    }

    #[inline]
    fn sample(&self, hats: &Hats, weight: f64) -> Sample {
        let ((dual, orientation), mut gradients) = (self.frame(hats), [[0.0; 3]; CORNERS]);
        for (gradient, slopes) in gradients.iter_mut().zip(&hats.slopes[..self.nodes().len()]) {
            *gradient = mix(slopes.iter().copied().zip(dual));
        }
        let (position, weight) = (self.position(hats), weight * norm(orientation));
        Sample { position, hats: hats.values, gradients, weight }
    }

    /// The sample at `point` if that lies in the element. Otherwise its hat functions are those of a
    /// place nearby on the element, which is its position.
    pub(crate) fn nearest(&self, point: Point) -> Sample {
        let mut place = self.shape.centre();
        for _ in 0..if self.shape.is_simplex() { 1 } else { MAX_STEPS } {
            let hats = self.shape.hats(place);
            let (dual, gap) = (self.frame(&hats).0, minus(point, self.position(&hats)));
            let step = dual.map(|vector| dot(vector, gap));
            if !(1e-15..1e6).contains(&norm(step)) {
                break;
            }
            place = [0, 1, 2].map(|a| place[a] + step[a]);
        }
        let shares = self.shape.hats(place).values.map(|hat| hat.max(0.0));
        let (total, count) = (shares.iter().sum::<f64>(), self.nodes().len());
        let within = mix((0..count).map(|k| (shares[k] / total, self.shape.corner(k))));
        self.at(within)
    }

    /// Whether the corners of a cell that fills its space run the wrong way round.
    pub(crate) fn is_mirrored(&self) -> bool {
        let axis = if self.shape.dimension() == 2 { 2 } else { 0 };
        self.orientation(&Rules::of(self.shape).centre[0].0)[axis] < 0.0
    }

    /// Whether a part of the cell is turned inside out.
    pub(crate) fn is_folded(&self) -> bool {
        let orientation = |(hats, _): &(Hats, f64)| self.orientation(hats);
        let rule = self.flux_rule();
        rule[1..].iter().any(|point| dot(orientation(point), orientation(&rule[0])) < 0.0)
    }

    /// Whether double precision tells the cell from one of lower dimension along the first `axes`.
    pub(crate) fn is_proper(&self, axes: usize) -> bool {
        let (nodes, corners) = (self.nodes(), self.corners().iter());
        let size =
            corners.flat_map(|corner| &corner[..axes]).fold(0.0, |size, x| x.abs().max(size));
        // The gradients are about the reciprocals of the heights.
        let is_resolved = |Sample { gradients, weight, .. }| {
            (weight * weight).is_normal()
                && gradients[..nodes.len()].as_flattened().iter().all(|g| g.abs() * size < 1e14)
        };
        (1..nodes.len()).all(|k| !nodes[..k].contains(&nodes[k]))
            && self.flux_points().all(is_resolved)
    }
}

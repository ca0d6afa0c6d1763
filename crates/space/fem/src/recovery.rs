//! Second-order derivatives at the boundary, by the polynomial preserving recovery of Zhang and
//! Naga (2005): those of the parabola that fits the values on two rings of nodes best.
//!
//! Their weights are the shortest vector that differentiates each monomial correctly.

use phistep_core::vector::{add_scaled, dot, length};

use crate::layout::{Coupling, Layout};

/// A quadratic monomial counts if this share of it is independent of those before it.
const INDEPENDENT: f64 = 1e-3;

/// The map from nodal values to the normal derivative at each boundary point.
pub(crate) fn normal_derivatives(layout: &Layout) -> Coupling<f64> {
    let (positions, mut entries) = (layout.mesh.nodes(), Vec::new());
    for (datum, (point, &node)) in layout.points.iter().zip(&layout.places).enumerate() {
        let rings = layout.neighbours[node].iter().flat_map(|&near| &layout.neighbours[near]);
        let mut patch = Vec::from_iter(rings.copied().filter(|&other| other != node));
        patch.sort_unstable();
        patch.dedup();

        let [nx, ny, _] = point.normal;
        let offset = |&other: &usize| {
            let [x, y] = [0, 1].map(|k| positions[other][k] - point.position[k]);
            [x * nx + y * ny, y * nx - x * ny]
        };
        let weights = slope(&Vec::from_iter(patch.iter().map(offset)), layout.mesh.dimension());
        entries.push((datum, node, -weights.iter().sum::<f64>()));
        entries.extend(patch.into_iter().zip(weights).map(|(other, w)| (datum, other, w)));
    }
    Coupling(entries)
}

/// The weights of `u(offset) - u(0)` in the derivative along the first coordinate.
fn slope(offsets: &[[f64; 2]], dimension: usize) -> Vec<f64> {
    let (mut weights, mut basis) = (vec![0.0; offsets.len()], Vec::<Vec<f64>>::new());
    let powers = [[1, 0], [0, 1], [2, 0], [1, 1], [0, 2]];
    for [p, q] in powers.into_iter().filter(|&[_, q]| dimension == 2 || q == 0) {
        let monomial = Vec::from_iter(offsets.iter().map(|[s, t]| s.powi(p) * t.powi(q)));
        let mut rest = monomial.clone();
        for earlier in basis.iter().chain(&basis) {
            let overlap = dot(earlier, &rest);
            add_scaled(&mut rest, -overlap, earlier);
        }
        let size = length(&rest);
        if p + q == 1 || size > INDEPENDENT * length(&monomial) {
            rest.iter_mut().for_each(|x| *x /= size);
            let missing = f64::from([p, q] == [1, 0]) - dot(&weights, &monomial);
            add_scaled(&mut weights, missing / size, &rest);
            basis.push(rest);
        }
    }
    weights
}

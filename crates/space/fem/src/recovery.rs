//! Second-order derivatives at the boundary, by the polynomial preserving recovery of Zhang and
//! Naga (2005): those of the parabola that fits the values on two rings of nodes best.
//!
//! Their weights are the shortest vector that differentiates each monomial correctly.

use phistep_core::Point;
use phistep_core::vector::{add_scaled, dot, length};

use crate::layout::{Coupling, Layout};
use crate::triples::{self, across, cross, minus, norm, unit};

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

        let offsets = patch.iter().map(|&other| minus(positions[other], point.position));
        let sideways = offsets.clone().map(|offset| across(offset, point.normal));
        let tangent =
            unit(sideways.max_by(|&a, &b| norm(a).total_cmp(&norm(b))).unwrap_or_default());
        let frame = [point.normal, tangent, cross(point.normal, tangent)];
        let offsets = Vec::from_iter(offsets.map(|v| frame.map(|axis| triples::dot(axis, v))));
        let weights = slope(&offsets, layout.mesh.dimension());
        entries.push((datum, node, -weights.iter().sum::<f64>()));
        entries.extend(patch.into_iter().zip(weights).map(|(other, w)| (datum, other, w)));
    }
    Coupling(entries)
}

/// The weights of `u(offset) - u(0)` in the derivative along the first coordinate.
fn slope(offsets: &[Point], dimension: usize) -> Vec<f64> {
    let (mut weights, mut basis) = (vec![0.0; offsets.len()], Vec::<Vec<f64>>::new());
    let squares = (0..dimension).flat_map(|a| (a..dimension).map(move |b| (a, Some(b))));
    for (a, b) in (0..dimension).map(|a| (a, None)).chain(squares) {
        let monomial = Vec::from_iter(offsets.iter().map(|x| x[a] * b.map_or(1.0, |b| x[b])));
        let mut rest = monomial.clone();
        for earlier in basis.iter().chain(&basis) {
            let overlap = dot(earlier, &rest);
            add_scaled(&mut rest, -overlap, earlier);
        }
        let size = length(&rest);
        if b.is_none() || size > INDEPENDENT * length(&monomial) {
            rest.iter_mut().for_each(|x| *x /= size);
            let missing = f64::from((a, b) == (0, None)) - dot(&weights, &monomial);
            add_scaled(&mut weights, missing / size, &rest);
            basis.push(rest);
        }
    }
    weights
}

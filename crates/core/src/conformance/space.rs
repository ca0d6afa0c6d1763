//! The laws of discretisations.

use proptest::prelude::*;

use super::linear::{image, size};
use super::{close, filled, for_all, resolvent, vectors};
use crate::{Discretisation, Point, Scalar, vector};

/// Checks the operator of `space`, and that unknowns, nodal values and boundary data fit together.
pub fn discretisation<T: Scalar>(space: &dyn Discretisation<T>) {
    let (a, nodes, boundary) = (space.operator(), space.nodes(), space.boundary());
    let (n, m, size) = (a.dim(), boundary.len(), size(a));
    resolvent(a);
    assert_eq!(space.node_count(), nodes.len());
    for_all((vectors::<T>(n), vectors::<T>(m), vectors::<T>(4)), |(drawn, data, c)| {
        // Some unknowns may stand for a mode that vanishes at all nodes.
        let seen = filled(nodes.len(), |nodal| space.expand(nodal, &drawn, &data));
        let unknowns = filled(n, |u| space.restrict(u, &seen));
        let kept =
            drawn.iter().zip(&unknowns).all(|(&a, &b)| b == T::ZERO || (a - b).abs() <= 1e-12);
        prop_assert!(kept, "restrict undoes expand");
        let nodal = filled(nodes.len(), |nodal| space.expand(nodal, &unknowns, &data));
        prop_assert!(vector::all_finite(&nodal), "expand fills every node");
        close(
            "restrict undoes expand",
            &filled(n, |u| space.restrict(u, &nodal)),
            &unknowns,
            1e-12,
        )?;

        let doubled: Vec<T> = unknowns.iter().map(|u| u.times(2.0)).collect();
        let norm = space.l2_norm(&unknowns);
        prop_assert!(norm > 0.0, "the norm is positive");
        close("the norm scales", &[space.l2_norm(&doubled)], &[2.0 * norm], 1e-13 * norm)?;

        // Every consistent scheme is exact for an affine function.
        let slope = |d: Point| c[0].times(d[0]) + c[1].times(d[1]) + c[2].times(d[2]);
        let affine = |p: Point| slope(p) + c[3];
        let exact: Vec<T> = nodes.iter().copied().map(affine).collect();
        let values: Vec<T> = boundary.iter().map(|p| affine(p.position)).collect();
        let normals: Vec<T> = boundary.iter().map(|p| slope(p.normal)).collect();
        close("values", &filled(m, |v| space.boundary_values(v, &exact)), &values, 1e-11)?;
        close("normals", &filled(m, |v| space.normal_derivatives(v, &exact)), &normals, 1e-10)?;
        let conditions = boundary.iter().map(|p| p.condition).zip(values.iter().zip(&normals));
        let traces: Vec<T> =
            conditions.map(|(b, (v, n))| v.times(b.value) + n.times(b.normal)).collect();
        let expanded =
            filled(nodes.len(), |nodal| space.expand(nodal, &space.sample(&affine), &traces));
        close("expand undoes sample", &expanded, &exact, 1e-11)?;

        let mut source = space.sample(&affine);
        space.add_boundary_mass(&mut source, &traces);
        close("a source is P f + D B f", &filled(n, |u| space.project(u, &exact)), &source, 1e-10)?;

        let shift = 1.25 * size + 1.0;
        let extension = space.extend(T::from(shift), &data)?;
        let mut residual = image(a, &extension);
        space.add_boundary(&mut residual, &data);
        let expected: Vec<T> = extension.iter().map(|z| z.times(shift)).collect();
        close("the extension", &residual, &expected, 1e-10 * shift)
    });
}

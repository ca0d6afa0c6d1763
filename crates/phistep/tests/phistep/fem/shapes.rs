//! Cells of every shape, alone and mixed, and surfaces in space.

use std::f64::consts::PI;

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Discretisation, Operator, Point, Resolvent, vector};
use phistep_fem::{Boundary, Fem, FemTerm, Mass, Mesh, Quadrature};
use proptest::prelude::*;

use crate::fem::{assert_order, assert_refused, at_nodes, expanded};

/// A cube, the apex of a pyramid above it, and the further corners of a prism and a tetrahedron.
#[rustfmt::skip]
const CORNERS: [Point; 12] = [
    [0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0], [1.0, 0.0, 1.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0],
    [0.5, 0.5, 1.6], [1.8, 0.5, 0.0], [1.8, 0.5, 1.0], [1.3, 0.5, 1.9],
];
const SOLIDS: [(&[usize], f64); 4] = [
    (&[0, 1, 2, 3, 4, 5, 6, 7], 1.0),
    (&[4, 5, 6, 7, 8], 0.2),
    (&[1, 9, 2, 5, 10, 6], 0.4),
    (&[5, 10, 6, 11], 0.12),
];

fn mesh(dimension: usize, cells: &[&[usize]]) -> phistep_core::Result<Mesh> {
    Mesh::of_cells(dimension, CORNERS.into(), (1..).zip(cells), [])
}

fn refined(mesh: Mesh, times: usize) -> Mesh {
    (0..times).fold(mesh, |mesh, _| mesh.refined().unwrap())
}

/// All solids, with a smooth warp that leaves no cell affine.
fn house(times: usize) -> Mesh {
    let mesh = refined(mesh(3, &SOLIDS.map(|solid| solid.0)).unwrap(), times);
    let warp = |&[x, y, z]: &Point| [x + 0.1 * y * z, y + 0.1 * (x * z).sin(), z + 0.1 * x * y];
    mesh.moved(mesh.nodes().iter().map(warp).collect()).unwrap()
}

fn solved(space: &Fem<f64>, datum: impl Fn(Point, Point) -> f64) -> Vec<f64> {
    let data = Vec::from_iter(space.boundary().iter().map(|p| datum(p.position, p.normal)));
    expanded(space, &space.extend(0.0, &data).unwrap(), &data)
}

#[test]
fn refinement_keeps_the_volume_and_the_skin_of_every_solid() {
    let all = SOLIDS.map(|solid| solid.0);
    for (cells, volume) in
        SOLIDS.map(|(cell, volume)| (vec![cell], volume)).into_iter().chain([(all.into(), 1.72)])
    {
        let coarse = mesh(3, &cells).unwrap();
        let fine = refined(coarse.clone(), 2);
        let skins = [&coarse, &fine].map(|mesh| mesh.parts()[0].facets().count());
        assert_eq!((16 * skins[0], fine.seam()), (skins[1], None));
        assert_close(
            &[&coarse, &fine].map(|mesh| mesh.weights().iter().sum()),
            &[volume; 2],
            1e-13,
        );
    }
}

#[test]
fn the_accurate_rule_integrates_a_quintic_on_every_solid() {
    let integral = |mesh: Mesh| {
        let space = Fem::<f64>::builder(mesh).build().unwrap();
        let mut load = vec![0.0; space.pencil().dim()];
        let quintic = |[x, y, z]: Point, []: [f64; 0]| (0.3 + x - 2.0 * y + 0.7 * z).powi(4) * z;

        space.load(&mut load, Quadrature::Accurate, [], quintic).unwrap();
        load.iter().sum::<f64>()
    };
    for (cell, _) in SOLIDS {
        let coarse = mesh(3, &[cell]).unwrap();
        assert_close(&[integral(refined(coarse.clone(), 1))], &[integral(coarse)], 1e-13);
    }
}

#[test]
fn warped_solids_pass_the_patch_test() {
    let affine = |[x, y, z]: Point| 1.0 + x - 2.0 * y + 3.0 * z;
    let space = Fem::builder(house(2)).laplace(1.0).term(0.4, FemTerm::diffusion(0, 2, 1.0));
    let space = space.all_sides(Boundary::dirichlet()).build().unwrap();
    assert_close(&solved(&space, |x, _| affine(x)), &at_nodes(&space, affine), 1e-12);

    let mut slopes = vec![0.0; space.boundary().len()];
    space.normal_derivatives(&mut slopes, &at_nodes(&space, affine));
    let exact = Vec::from_iter(space.boundary().iter().map(|point| affine(point.normal) - 1.0));
    assert_close(&slopes, &exact, 1e-9);
}

#[test]
fn mixed_solids_have_order_two_with_robin_conditions() {
    let exact = |[x, y, z]: Point| (0.6 * x + 0.8 * y).exp() * z.cos();
    let slope = |x: Point, n: Point| exact(x) * (0.6 * n[0] + 0.8 * n[1] - x[2].tan() * n[2]);
    for mass in [Mass::Consistent, Mass::Lumped] {
        let errors = [2, 3].map(|times| {
            let mesh = refined(mesh(3, &SOLIDS.map(|solid| solid.0)).unwrap(), times);
            let space =
                Fem::builder(mesh).laplace(1.0).mass(mass).all_sides(Boundary::robin(1.0, 1.0));
            let space = space.build().unwrap();
            space
                .l2_error(
                    Quadrature::Accurate,
                    &solved(&space, |x, n| exact(x) + slope(x, n)),
                    exact,
                )
                .unwrap()
        });
        assert_order("a house", errors, 1.85);
    }
}

#[test]
fn multigrid_solves_on_refined_solids() {
    let mesh = refined(house(0), 3);
    let space = Fem::builder(mesh).laplace(1.0).all_sides(Boundary::neumann()).build().unwrap();
    let given = Vec::from_iter(space.positions().iter().map(|[x, y, z]| x * y - z));
    let [mut by_cycles, mut by_factors] = [given.clone(), given];
    space.multigrid().unwrap().factor(1.0).unwrap().solve_in_place(&mut by_cycles).unwrap();
    space.pencil().factor(1.0).unwrap().solve_in_place(&mut by_factors).unwrap();
    assert_close(&by_cycles, &by_factors, 1e-9);
}

#[test]
fn a_spherical_harmonic_is_an_eigenfunction() {
    let errors = [3, 4].map(|times| {
        let mesh = Mesh::sphere(2.0, times).unwrap();
        assert!(mesh.is_surface() && mesh.parts().is_empty());
        let area = mesh.weights().iter().sum::<f64>();
        let space = Fem::builder(mesh).laplace(1.0).build().unwrap();
        let harmonic = at_nodes(&space, |[x, y, _]| x * y);
        let mut u = harmonic.clone();
        // The eigenvalue is -6/4.
        space.pencil().factor(-0.5).unwrap().solve_in_place(&mut u).unwrap();
        [vector::max_distance(&u, &harmonic), 16.0 * PI - area]
    });
    assert_order("the eigenfunction", errors.map(|error| error[0]), 1.8);
    assert_order("the area", errors.map(|error| error[1]), 1.95);
}

#[test]
fn bad_cells_are_named() {
    let (cube, tetrahedron) = (SOLIDS[0].0, SOLIDS[3].0);
    assert_refused(mesh(3, &[cube, &[4, 5, 6, 7]]), "cell 2 is flat");
    assert_refused(mesh(3, &[&[0, 1, 2, 3, 4, 5, 5, 7]]), "cell 1 is flat");
    assert_refused(mesh(3, &[tetrahedron, &[0, 1, 2, 3, 4, 5, 7, 6]]), "cell 2 folds over itself");
    assert_refused(
        mesh(3, &[tetrahedron, cube, &[10, 5, 6, 11]]),
        "cells 1 and 3 overlap entirely",
    );
    assert_refused(mesh(2, &[&[0, 1, 8], &[1, 2, 8], &[8, 0, 1]]), "a repeated cell");
    assert_refused(mesh(3, &[cube, &[0, 1, 2, 3, 4, 5, 6]]), "4, 5, 6 or 8");
    // The apex of the pyramid lies in the cube.
    let mut nodes = CORNERS;
    nodes[8][2] = 0.7;
    let sunken = Mesh::of_cells(3, nodes.into(), (1..).zip(SOLIDS.map(|solid| solid.0)), []);
    assert_refused(sunken, "cell 2 is inside out, and overlaps cell 1");
    assert_refused(house(0).with_regions([("a".into(), vec![4])]), "number of cells");
}

#[test]
fn solids_that_touch_without_a_common_face_have_a_seam() {
    let halves: [&[usize]; 3] = [SOLIDS[0].0, &[4, 5, 6, 8], &[4, 6, 7, 8]];
    assert!(mesh(3, &halves).unwrap().seam().is_some());
}

proptest! {
    #![proptest_config(conformance::config(60))]

    #[test]
    fn a_point_is_found_in_its_cell(cell in 0..34_usize, corner in 0..4_usize, size in -9..9) {
        let mesh = house(1);
        let scaled = mesh.nodes().iter().map(|node| node.map(|x| x * 10_f64.powi(size)));
        let mesh = mesh.moved(scaled.collect()).unwrap();
        let point = mesh.element(cell).middle_near(corner);
        let found = mesh.locate(point);
        prop_assert!(found.is_inside && found.cell == cell);
        prop_assert!(vector::max_distance(&found.sample.position, &point) < 1e-12 * 10_f64.powi(size));
        prop_assert!(!mesh.locate([point[0], point[1], -10_f64.powi(size)]).is_inside);
    }
}

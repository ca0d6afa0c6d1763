//! Shapes, refinement and bad meshes.

use std::f64::consts::PI;

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Discretisation, Point};
use phistep_fem::{Axis, Boundary, Fem, Mesh, Part};
use proptest::prelude::*;

use crate::fem::{assert_order, assert_refused, disc, expanded, plate, square, unit};

fn area(mesh: &Mesh) -> f64 {
    mesh.weights().iter().sum()
}

fn names(mesh: &Mesh) -> Vec<Option<&str>> {
    mesh.parts().iter().map(Part::name).collect()
}

fn triangles(nodes: &[[f64; 2]], cells: &[usize]) -> phistep_core::Result<Mesh> {
    Mesh::new(2, nodes.iter().map(|&[x, y]| [x, y, 0.0]).collect(), cells.into(), [])
}

#[test]
fn shapes_have_their_areas_and_parts() {
    let sides = ["x_min", "x_max", "y_min", "y_max", "hole"].map(Some);
    assert_eq!(names(&Mesh::interval(unit(3)).unwrap()), sides[..2]);
    assert_eq!(names(&square(2)), sides[..4]);
    assert_eq!(names(&plate(6)), sides);
    assert_eq!(names(&disc(1)), [Some("rim")]);
    assert_eq!(square(2).nodes()[1..4], [[0.0, 0.5, 0.0], [0.0, 1.0, 0.0], [0.5, 0.0, 0.0]]);
    assert_close(&[area(&disc(5))], &[15.0 * (PI / 15.0).sin()], 1e-14);
    assert_order("hole", [32, 64].map(|n| area(&plate(n)) - (2.0 - 0.04 * PI)), 1.6);
}

#[test]
fn refinement_keeps_nodes_parts_and_area() {
    for coarse in [plate(4), Mesh::interval(unit(3)).unwrap()] {
        let fine = coarse.refined().unwrap();
        assert_eq!(fine.nodes()[..coarse.nodes().len()], *coarse.nodes());
        assert_eq!(fine.cell_count(), coarse.cell_count() << coarse.dimension());
        assert_eq!(names(&fine), names(&coarse));
        assert_close(&[area(&fine)], &[area(&coarse)], 1e-14);
    }
}

#[test]
fn nodes_outside_all_cells_take_a_near_value() {
    let grid = square(9);
    let strays = [[0.31, 0.52, 0.0], [1.4, 0.46, 0.0], [-3.0, -7.0, 0.0]];
    let nodes = [&strays, grid.nodes()].concat();
    // Every other triangle is turned over.
    let mut cells = Vec::from_iter(grid.cells().iter().map(|node| node + 3));
    cells.chunks_mut(6).for_each(|pair| pair.swap(0, 1));
    let mesh = Mesh::new(2, nodes, cells, []).unwrap();
    assert_eq!((names(&mesh), &mesh.weights()[..3]), (vec![None], &[0.0; 3][..]));

    let space = Fem::builder(mesh).laplace(1.0).all_sides(Boundary::dirichlet()).build().unwrap();
    let affine = |[x, y, _]: Point| 1.0 + x + 9.0 * y;
    let data = Vec::from_iter(space.boundary().iter().map(|point| affine(point.position)));
    let nodal = expanded(&space, &space.extend(0.0, &data).unwrap(), &data);
    assert_close(&nodal[..3], &[affine(strays[0]), 6.0, 1.0], 1e-13);
}

#[test]
fn bad_meshes_are_refused() {
    let nodes =
        [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [2.0, 0.0], [0.5, 0.5], [0.5, -1.0]];
    assert_refused(triangles(&nodes, &[]), "number of cells");
    assert_refused(triangles(&nodes, &[0, 1]), "size 2");
    assert_refused(triangles(&nodes, &[0, 1, 7]), "node number");
    assert_refused(triangles(&nodes, &[0, 1, 4]), "degenerate cell at (0, 0)");
    assert_refused(triangles(&nodes, &[0, 1, 1]), "degenerate");
    assert_refused(triangles(&[[0.1, 0.2], [0.4, 0.7], [0.7, 1.2]], &[0, 1, 2]), "degenerate");
    assert_refused(triangles(&nodes, &[0, 1, 2, 2, 1, 0]), "overlap");
    assert_refused(triangles(&nodes, &[0, 1, 2, 0, 1, 3]), "overlap");
    assert_refused(triangles(&nodes, &[0, 1, 2, 0, 1, 6, 0, 1, 3]), "overlap");
    assert_refused(triangles(&nodes, &[0, 1, 2, 1, 4, 3]), "without a common edge");
    assert_refused(triangles(&nodes, &[0, 1, 2, 1, 3, 5, 5, 3, 2]), "without a common edge");
    assert_refused(triangles(&[[f64::NAN, 0.0]], &[0; 3]), "non-finite");

    let line = || vec![[0.0; 3], [1.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 1.0, 1.0]];
    assert_refused(Mesh::new(1, line(), vec![0, 1, 0, 2], []), "overlap at x = 0");
    assert_refused(Mesh::new(1, line(), vec![1, 3], []), "x axis");
    assert!(Mesh::new(2, line(), vec![0, 1, 3], []).unwrap().is_surface());
    assert_refused(Mesh::new(4, line(), vec![0, 1, 2, 3], []), "1, 2 or 3");
    assert_refused(
        Mesh::new(1, line(), vec![0, 1], [0, 1].map(|i| ("a".into(), vec![i]))),
        "named",
    );
    assert_refused(Mesh::interval(Axis::periodic(0.0, 1.0, 4)), "periodic");
    assert_refused(Mesh::rectangle(unit(1 << 20), unit(1 << 20)), "number of nodes");
    assert_refused(Mesh::disc([0.0; 2], -1.0, 3), "radius");
    assert_refused(Mesh::plate(unit(4), unit(4), [0.3, 0.5], 0.3), "inside the plate");
}

proptest! {
    #![proptest_config(conformance::config(200))]

    #[test]
    fn any_hole_inside_a_plate_is_meshed(
        cells in [2..20_usize, 2..20_usize],
        centre in [0.05..0.95, 0.05..0.95],
        share in 0.001..0.999,
    ) {
        let radius = share * centre.iter().fold(1.0, |room, &x: &f64| x.min(1.0 - x).min(room));
        let mesh = Mesh::plate(unit(cells[0]), unit(cells[1]), centre, radius).unwrap();
        prop_assert_eq!(mesh.parts().len(), 5);
        prop_assert!((0.5..1.0).contains(&((1.0 - area(&mesh)) / (PI * radius * radius))));
    }

    #[test]
    fn any_cells_give_a_space_or_an_error(
        dimension in 1..3_usize,
        numbers in prop::collection::vec(0..9_usize, 8..16),
        count in 1..4_usize,
    ) {
        let nodes = square(2).nodes().iter().map(|&[x, y, _]| [x + y / 8.0, y * (dimension - 1) as f64, 0.0]).collect();
        let cells = numbers.iter().copied().cycle().take(count * (dimension + 1)).collect();
        if let Ok(mesh) = Mesh::new(dimension, nodes, cells, [("a".into(), numbers[4..8].into())]) {
            let builder = Fem::builder(mesh.refined().unwrap()).laplace(1.0);
            let space = builder.all_sides(Boundary::robin(1.0, 1.0)).build().unwrap();
            let data = vec![1.0; space.boundary().len()];
            let nodal = expanded(&space, &space.extend(0.0, &data).unwrap(), &data);
            assert_close(&nodal, &vec![1.0; nodal.len()], 1e-12);
        }
    }
}

#[test]
fn a_seam_is_found_at_any_size_even_if_its_nodes_differ() {
    for size in [1e-12, 1.0, 1e12] {
        let has_seam = |gap: f64| {
            let left = [[-1.0, 0.5], [0.0, 0.0], [0.0, 1.0]];
            let right = [[gap, 0.2], [1.0, 0.5], [gap, 0.6]];
            let nodes = Vec::from_iter(left.iter().chain(&right).map(|p| p.map(|x| size * x)));
            triangles(&nodes, &[0, 1, 2, 3, 4, 5]).unwrap().seam().is_some()
        };
        assert!(has_seam(0.0) && !has_seam(0.1));
    }
    let strip = Mesh::rectangle(unit(2), Axis::new(0.0, 1e-3, 2)).unwrap();
    for mesh in [square(3), plate(6), disc(2), strip, Mesh::interval(unit(3)).unwrap()] {
        assert_eq!(mesh.seam(), None);
    }
}

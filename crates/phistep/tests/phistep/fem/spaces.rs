//! The laws of discretisations, known matrices, and which condition holds where.

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Complex64, Discretisation, Operator, Scalar};
use phistep_fem::{
    Axis, Boundary, Coefficient, Fem, FemBuilder, FemTerm, Mass, Mesh, Quadrature, Side,
};

use crate::fem::{assert_refused, at_nodes, disc, plate, square, unit};

fn conforms<T: Scalar>(weight: T) {
    let varying = || Coefficient::of_position(|[x, y, _]| 2.0 + x * y + 0.5 * x);
    for mesh in [Mesh::interval(unit(7)).unwrap(), disc(2), plate(5)] {
        for (mass, first) in [Mass::Consistent, Mass::Lumped].into_iter().flat_map(|mass| {
            [Boundary::dirichlet(), Boundary::neumann()].map(|first| (mass, first))
        }) {
            let last = mesh.dimension() - 1;
            let plain = Fem::builder(mesh.clone()).laplace(weight).mass(mass).boundary(0, first);
            let plain = plain.all_sides(Boundary::robin(varying(), 0.5));
            let general = (plain.clone().term(weight, FemTerm::value(varying())))
                .term(T::ONE, FemTerm::convection(last, varying()))
                .term(weight.times(0.1), FemTerm::diffusion(0, last, varying()));
            let [plain, general] = [plain, general].map(|builder| builder.build().unwrap());
            assert_eq!(plain.operator().hints().hermitian, !T::IS_COMPLEX);
            conformance::discretisation(&plain);
            conformance::discretisation(&general);
        }
    }
}

#[test]
fn real_spaces_conform() {
    conforms(0.01);
}

#[test]
fn complex_spaces_conform() {
    conforms(Complex64::new(0.002, 0.01));
}

/// Example 3.1 of Göckler (2014), whose cells are cut along the other diagonal.
#[test]
fn the_matrices_of_a_small_grid_are_the_published_ones() {
    let grid = Mesh::rectangle(Axis::new(0.0, 1.5, 3), Axis::new(0.0, 2.0, 4)).unwrap();
    let nodes = grid.nodes().iter().map(|&[x, y, z]| [1.5 - x, y, z]).collect();
    let mesh = Mesh::new(2, nodes, grid.cells().into(), []).unwrap();
    let space = Fem::builder(mesh).laplace(1.0).all_sides(Boundary::dirichlet()).build().unwrap();
    #[rustfmt::skip]
    let (mass, stiffness) = (
        [[6, 1, 0, 1, 0, 0], [1, 6, 1, 1, 1, 0], [0, 1, 6, 0, 1, 1],
         [1, 1, 0, 6, 1, 0], [0, 1, 1, 1, 6, 1], [0, 0, 1, 0, 1, 6]],
        [[-4, 1, 0, 1, 0, 0], [1, -4, 1, 0, 1, 0], [0, 1, -4, 0, 0, 1],
         [1, 0, 0, -4, 1, 0], [0, 1, 0, 1, -4, 1], [0, 0, 1, 0, 1, -4]],
    );
    for (i, j) in (0..36).map(|k| (k / 6, k % 6)) {
        let ours = [space.pencil().mass(), space.pencil().stiffness()]
            .map(|a| a.get((i + 3) % 6, (j + 3) % 6));
        assert_close(&ours, &[f64::from(mass[i][j]) * 0.25 / 12.0, stiffness[i][j].into()], 1e-14);
    }
}

#[test]
fn a_lumped_operator_is_one_self_adjoint_matrix() {
    let builder = Fem::builder(plate(8)).laplace(1.0).all_sides(Boundary::neumann());
    assert!(builder.clone().build().unwrap().matrix().is_none());
    let space = builder.mass(Mass::Lumped).build().unwrap();
    let (sparse, u) = (space.matrix().unwrap(), space.sample(&|[x, y, _]| (x * y).sin()));
    let (mut ours, mut expected) = (u.clone(), u.clone());
    sparse.apply(&mut ours, &u);
    space.operator().apply(&mut expected, &u);
    assert_close(&ours, &expected, 1e-11);
    assert!(sparse.weights().is_some() && !space.has_boundary_mass());
    for hints in [sparse.hints(), space.operator().hints()] {
        assert!(hints.hermitian && hints.range.unwrap().high.re < 1e-8, "{hints:?}");
    }
}

/// A square of 3 x 3 nodes with parts that overlap, run inside, or belong to no cell.
fn labelled() -> FemBuilder<f64> {
    let (grid, parts) = (
        square(2),
        [
            ("walls", vec![0, 1, 1, 2, 0, 3, 3, 6]),
            ("inlet", vec![1, 0]),
            ("seam", vec![3, 4, 4, 5]),
            ("loose", vec![0, 8]),
            ("twin", vec![0, 1]),
        ],
    );
    let parts = parts.map(|(name, facets)| (name.into(), facets));
    Fem::builder(Mesh::new(2, grid.nodes().into(), grid.cells().into(), parts).unwrap())
        .laplace(1.0)
}

#[test]
fn the_most_specific_condition_holds() {
    let layout = |builder: FemBuilder<f64>| {
        let space = builder.all_sides(Boundary::neumann()).build().unwrap();
        (
            Vec::from_iter(space.boundary().iter().map(|point| point.side)),
            space.unknown_nodes().to_vec(),
        )
    };
    // The unnamed rest has a corner, and so six points on five nodes.
    let (walls, rest) = (labelled().boundary("walls", Boundary::dirichlet()), [5; 6]);
    assert_eq!(layout(walls.clone()), ([&[0; 5][..], &rest].concat(), vec![4, 5, 7, 8]));
    let inlet = layout(walls.boundary("inlet", Boundary::neumann()));
    assert_eq!(inlet.0, [&[0; 5][..], &[1, 1], &rest].concat());
    assert_eq!(layout(labelled().boundary("seam", Boundary::dirichlet())).1, [0, 1, 2, 6, 7, 8]);
}

#[test]
fn bad_descriptions_are_refused() {
    let insulated = || labelled().all_sides(Boundary::neumann());
    let with = |part: &str| insulated().boundary(part, Boundary::neumann());
    assert_refused(labelled().boundary(0, Boundary::neumann()).build(), "unnamed part has no");
    assert_refused(with("seam").build(), "inside the domain");
    assert_refused(with("loose").build(), "does not lie along");
    assert_refused(with("twin").boundary("inlet", Boundary::dirichlet()).build(), "the same");
    assert_refused(insulated().boundary(Side::XMin, Boundary::neumann()).build(), "\"walls\"");
    assert_refused(insulated().boundary(6, Boundary::neumann()).build(), "no part 6");
    assert_refused(insulated().term(1.0, FemTerm::diffusion(0, 2, 1.0)).build(), "axis");
    assert_refused(insulated().term(1.0, FemTerm::value(f64::NAN)).build(), "non-finite");
    assert_refused(insulated().term(f64::INFINITY, FemTerm::value(1.0)).build(), "non-finite");
    let crossing = Boundary::robin(1.0, Coefficient::along(0, |x| x - 0.3));
    assert_refused(labelled().all_sides(crossing).build(), "vanishes");
    let clamped =
        labelled().all_sides(Boundary::dirichlet()).boundary("seam", Boundary::dirichlet());
    assert_refused(clamped.build(), "refine");
    assert_refused(
        insulated().build().unwrap().l2_error(Quadrature::Accurate, &[0.0], |_| 0.0),
        "size 1",
    );
}

#[test]
fn integrals_have_their_degree() {
    for mesh in [Mesh::interval(unit(2)).unwrap(), square(2)] {
        let across = (mesh.dimension() - 1) as i32;
        let space = Fem::builder(mesh).build().unwrap();
        let (x, mut load) = (at_nodes(&space, |[x, ..]| x), vec![f64::NAN; space.node_count()]);
        space
            .load(&mut load, Quadrature::Accurate, [&x, &x], |[x, y, _], [u, v]| {
                x * u * v * y.powi(across)
            })
            .unwrap();
        let moment: f64 = load.iter().zip(&x).map(|(load, x)| load * x).sum();
        assert_close(&[moment], &[0.2 / f64::from(1 + across)], 1e-15);

        // The interpolant of x^2 is off by s (h - s), at the distance s from a line of nodes.
        let parabola = at_nodes(&space, |[x, ..]| x * x);
        let errors = [Quadrature::Accurate, Quadrature::OnePoint]
            .map(|rule| space.l2_error(rule, &parabola, |[x, ..]| x * x).unwrap());
        assert_close(&errors, &[0.25 / 30_f64.sqrt(), [0.0625, 0.5 / 9.0][across as usize]], 1e-15);
    }
    let space = Fem::builder(disc(3)).all_sides(Boundary::dirichlet()).build().unwrap();
    let projection = space.l2_projection(Quadrature::Accurate, |[x, y, _]| 1.0 + x - y).unwrap();
    assert_close(&projection, &space.sample(&|[x, y, _]| 1.0 + x - y), 1e-14);
}

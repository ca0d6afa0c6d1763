//! Orders of convergence to `u = cos(t) exp(x) sin(2y + 1)`.

use phistep_boundary::{Lifting, Uncorrected};
use phistep_core::conformance::assert_close;
use phistep_core::{BoundaryPoint, Discretisation, Nodal, Point, Reaction, vector};
use phistep_fem::{Boundary, Coefficient, Fem, FemBuilder, FemTerm, Mass, Mesh, Quadrature, Side};
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
use phistep_rational::Rational;

use crate::fem::{assert_order, at_nodes, disc, expanded, plate, square, trace, unit};

fn shape([x, y, _]: Point) -> f64 {
    x.exp() * (2.0 * y + 1.0).sin()
}

fn gradient(p: Point) -> [f64; 2] {
    [shape(p), 2.0 * p[0].exp() * (2.0 * p[1] + 1.0).cos()]
}

fn datum(point: &BoundaryPoint) -> f64 {
    trace(point, shape(point.position), gradient(point.position))
}

fn data(space: &Fem<f64>) -> Vec<f64> {
    space.boundary().iter().map(datum).collect()
}

fn robin() -> Boundary {
    Boundary::robin(Coefficient::along(1, |y| 2.0 + y), Coefficient::along(0, |x| 1.5 + 0.5 * x))
}

/// The error of the solution of `A u = image`.
fn steady_error(builder: FemBuilder<f64>, image: impl Fn(Point) -> f64) -> f64 {
    let space = builder.build().unwrap();
    let (mut u, data) = (vec![0.0; space.operator().dim()], data(&space));
    space.project(&mut u, &at_nodes(&space, |p| -image(p)));
    space.add_boundary(&mut u, &data);
    space.operator().factor(0.0).unwrap().solve_in_place(&mut u).unwrap();
    space.l2_error(Quadrature::Accurate, &expanded(&space, &u, &data), shape).unwrap()
}

#[test]
fn anisotropic_problems_have_order_two_with_any_conditions() {
    let general = |mesh: Mesh| {
        Fem::builder(mesh)
            .term(1.0, FemTerm::diffusion(0, 0, Coefficient::along(0, |x| 3.0 + x)))
            .term(0.5, FemTerm::diffusion(0, 1, Coefficient::along(0, |x| x)))
            .term(0.4, FemTerm::diffusion(1, 0, 1.0))
            .term(1.0, FemTerm::diffusion(1, 1, 1.0))
            .term(1.0, FemTerm::convection(1, Coefficient::along(0, |x| x)))
            .term(-1.0, FemTerm::value(Coefficient::along(1, |y| 2.0 + y)))
    };
    let image = |p @ [x, y, _]: Point| (x - y - 2.0) * shape(p) + (0.9 + 1.5 * x) * gradient(p)[1];
    let unnamed = |mesh: Mesh| Mesh::new(2, mesh.nodes().into(), mesh.cells().into(), []).unwrap();
    type Case<'a> = (&'a str, &'a dyn Fn(usize) -> FemBuilder<f64>);
    let cases: [Case; 5] = [
        ("clamped disc", &|n| general(disc(n)).all_sides(Boundary::dirichlet())),
        ("insulated disc", &|n| general(disc(n)).all_sides(Boundary::neumann())),
        ("Robin disc", &|n| general(disc(n)).all_sides(robin())),
        ("corners in one part", &|n| general(unnamed(square(n))).all_sides(robin())),
        ("plate", &|n| {
            general(plate(n)).boundary(Side::XMax, Boundary::dirichlet()).all_sides(robin())
        }),
    ];
    for (label, case) in cases {
        for mass in [Mass::Consistent, Mass::Lumped] {
            assert_order(label, [24, 48].map(|n| steady_error(case(n).mass(mass), image)), 1.85);
        }
    }
}

#[test]
fn a_coefficient_may_jump_at_a_node() {
    let layers = Coefficient::along(0, |x| if x < 0.5 { 1.0 } else { 3.0 });
    let builder =
        Fem::builder(Mesh::interval(unit(4)).unwrap()).term(1.0, FemTerm::diffusion(0, 0, layers));
    let space = builder.boundary(0, Boundary::dirichlet()).all_sides(Boundary::neumann()).build();
    assert_close(&space.unwrap().extend(0.0, &[1.0, 4.0]).unwrap(), &[4.0, 7.0, 8.0, 9.0], 1e-13);
}

/// The error at `t = 1` for `u_t = laplace(u) - u^2 + f`.
fn moving_error(space: &Fem<f64>, lifted: bool) -> f64 {
    let exact = at_nodes(space, shape);
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        for ((f, u), s) in f.iter_mut().zip(u).zip(&exact) {
            *f = (3.0 * t.cos() - t.sin()) * s + (t.cos() * s).powi(2) - u * u;
        }
    };
    let data =
        |order: usize, t: f64, point: &BoundaryPoint| [t.cos(), -t.sin()][order] * datum(point);
    let nodal = Nodal::projecting(space, reaction).with_data(data);
    let last = if lifted {
        solve(space, Lifting::harmonic(space, 1.0).unwrap().wrap(nodal, data), &exact)
    } else {
        solve(space, Uncorrected::new(space, nodal, data), &exact)
    };
    space.l2_error(Quadrature::Accurate, &last, |p| 1_f64.cos() * shape(p)).unwrap()
}

fn solve(space: &Fem<f64>, reaction: impl Reaction<f64>, initial: &[f64]) -> Vec<f64> {
    let phi = Rational::cf(space.operator()).unwrap();
    let mut stepper = ExponentialRk::new(schemes::krogstad(), &phi, reaction);
    let run = Integration::new(0.0..1.0, Steps::Fixed(0.05));
    run.solve(&mut stepper, initial).unwrap().last().to_vec()
}

#[test]
fn moving_data_keep_order_two() {
    for mass in [Mass::Consistent, Mass::Lumped] {
        for boundary in [Boundary::dirichlet(), robin()] {
            let builder =
                |n| Fem::builder(disc(n)).laplace(1.0).all_sides(boundary.clone()).mass(mass);
            let spaces = [6, 12].map(|n| builder(n).build().unwrap());
            for lifted in [true, false] {
                assert_order(
                    "disc",
                    spaces.each_ref().map(|space| moving_error(space, lifted)),
                    1.9,
                );
            }
        }
    }
}

/// The boundary's share of the mass matrix makes `u = t x` an exact solution.
#[test]
fn a_solution_that_is_linear_in_space_is_exact() {
    let space =
        Fem::builder(plate(5)).laplace(1.0).all_sides(Boundary::dirichlet()).build().unwrap();
    let x = at_nodes(&space, |[x, ..]| x);
    let data = |order: usize, t: f64, point: &BoundaryPoint| [t, 1.0][order] * point.position[0];
    let source = |f: &mut [f64], _t: f64, _u: &[f64]| f.copy_from_slice(&x);
    let nodal = || Nodal::projecting(&space, source).with_data(data);
    let (zero, lifting) = (vec![0.0; x.len()], Lifting::harmonic(&space, 1.0).unwrap());
    assert_close(&solve(&space, lifting.wrap(nodal(), data), &zero), &x, 1e-9);
    assert_close(&solve(&space, Uncorrected::new(&space, nodal(), data), &zero), &x, 1e-8);
}

fn mixed(mesh: Mesh) -> Fem<f64> {
    let builder = Fem::builder(mesh).laplace(1.0).boundary(Side::YMin, Boundary::dirichlet());
    builder.all_sides(robin()).build().unwrap()
}

fn applied(space: &Fem<f64>, term: FemTerm) -> Vec<f64> {
    let mut values = vec![f64::NAN; space.node_count()];
    space.derivative(term).unwrap().apply(&mut values, &space.sample(&shape), &data(space));
    values
}

#[test]
fn recovered_derivatives_converge() {
    let spaces = [24, 48].map(|n| mixed(plate(n)));
    let slopes = |space: &Fem<f64>| {
        let exact = at_nodes(space, |p| gradient(p)[1]);
        vector::max_distance(&applied(space, FemTerm::convection(1, 1.0)), &exact)
    };
    assert_order("gradient", spaces.each_ref().map(slopes), 0.9);
    let normals = |space: &Fem<f64>| {
        let mut ours = vec![f64::NAN; space.boundary().len()];
        space.normal_derivatives(&mut ours, &at_nodes(space, shape));
        let exact = |p: &BoundaryPoint| vector::dot(&p.normal[..2], &gradient(p.position));
        vector::max_distance(&ours, &Vec::from_iter(space.boundary().iter().map(exact)))
    };
    assert_order("normal derivative", spaces.each_ref().map(normals), 1.85);
}

/// As sources, terms may be wrong node by node: what counts is the solution that they drive.
#[test]
fn terms_as_sources_keep_order_two() {
    type Case = (FemTerm, fn(Point) -> f64);
    let cases: [Case; 4] = [
        (FemTerm::value(Coefficient::along(0, |x| x)), |p| p[0] * shape(p)),
        (FemTerm::convection(0, 2.0), |p| 2.0 * shape(p)),
        (FemTerm::diffusion(1, 1, 1.0), |p| -4.0 * shape(p)),
        (FemTerm::diffusion(0, 1, 1.0), |p| gradient(p)[1]),
    ];
    let spaces = [24, 48].map(|n| mixed(plate(n)));
    for (term, exact) in cases {
        let error = |space: &Fem<f64>| {
            let (mut source, mut u) =
                (applied(space, term.clone()), vec![0.0; space.operator().dim()]);
            vector::add_scaled(&mut source, -1.0, &at_nodes(space, exact));
            space.project(&mut u, &source);
            space.operator().factor(0.0).unwrap().solve_in_place(&mut u).unwrap();
            space.l2_norm(&u)
        };
        assert_order(&format!("{term:?}"), spaces.each_ref().map(error), 1.8);
    }
}

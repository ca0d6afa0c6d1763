//! Reactions from equations, against those written by hand and against differences.

use std::sync::Arc;

use phistep_boundary::{Lifting, Pde, Pointwise, smooth_data};
use phistep_compact::Compact;
use phistep_core::conformance::{self, assert_close};
use phistep_core::{BoundaryPoint, Complex64, Condition, Discretisation, Jet, Nodal, Reaction};
use phistep_core::{Scalar, vector};
use phistep_dense::Dense;
use phistep_fd::{Axis, Boundary, Fd2, Grid, Side};
use phistep_operators::System;
use phistep_spectral::Galerkin;

use super::line;

type Space = Arc<Box<dyn Discretisation<f64> + Send>>;

fn data<T: Scalar>(t: &Jet<T>, point: &BoundaryPoint) -> Jet<T> {
    (2.0 * t + point.position[0] + point.field as f64).sin()
}

fn pair() -> Pde<'static, f64, 2> {
    Pde::new(
        |_, [u, v]| [u.laplace(), v.laplace()],
        |t, [x, ..], [u, v]| [u * u * v + (x * t).sin(), t * u - v.exp()],
    )
}

/// Two fields with different unknowns: by differences, with a mass matrix, and as series.
fn spaces(cells: usize) -> [Space; 3] {
    let axis = Axis::new(0.0, 1.0, cells);
    let ends = [Condition::DIRICHLET, Condition::robin(2.0, 1.0)];
    let plain = [Boundary::dirichlet(), Boundary::neumann()];
    let plain = plain.map(|high| line(cells, Boundary::dirichlet(), high));
    let compact = ends.map(|end| {
        Compact::builder(Grid::new([axis]).unwrap()).laplace(1.0).all_sides(end).build().unwrap()
    });
    let series = ends.map(|end| {
        let builder = Galerkin::builder(Axis::new(0.0, 1.0, 8)).term(1.0, 2, 1.0);
        builder.boundary(Side::XMin, end).boundary(Side::XMax, end).build().unwrap()
    });
    let systems: [Box<dyn Discretisation<f64> + Send>; 3] = [
        Box::new(System::new(plain.into())),
        Box::new(System::new(compact.into())),
        Box::new(System::new(series.into())),
    ];
    systems.map(Arc::new)
}

fn state(space: &Space) -> Vec<f64> {
    space.sample(&|[x, ..]| (3.0 * x).cos())
}

fn rates(reaction: &mut dyn Reaction<f64>, u: &[f64]) -> Vec<f64> {
    let mut rates = vec![f64::NAN; u.len()];
    reaction.evaluate(&mut rates, 0.4, u).unwrap();
    rates
}

/// More nodes than are evaluated together.
#[test]
fn it_is_the_reaction_at_the_nodes_projected_or_restricted() {
    for space in spaces(1100) {
        let (nodes, u) = (space.nodes(), state(&space));
        let by_hand = |f: &mut [f64], t: f64, nodal: &[f64]| {
            let (u, v) = nodal.split_at(nodal.len() / 2);
            for (i, (u, v)) in u.iter().zip(v).enumerate() {
                f[i] = u * u * v + (nodes[i][0] * t).sin();
                f[i + nodes.len() / 2] = t * u - v.exp();
            }
        };
        let mut nodal = Nodal::projecting(&space, by_hand).with_data(smooth_data(data));
        let mut projected = Pointwise::projected(&space, pair(), smooth_data(data)).unwrap();
        assert_close(&rates(&mut projected, &u), &rates(&mut nodal, &u), 1e-11);

        let [mut values, mut f] = [(); 2].map(|()| vec![0.0; nodes.len()]);
        nodal.coordinates().decode(&mut values, 0.4, &u).unwrap();
        by_hand(&mut f, 0.4, &values);
        let mut expected = u.clone();
        space.restrict(&mut expected, &f);
        let mut restricted = Pointwise::restricted(&space, pair(), smooth_data(data)).unwrap();
        assert_close(&rates(&mut restricted, &u), &expected, 1e-13);
    }
}

#[test]
fn its_derivatives_match_differences() {
    for space in spaces(8) {
        for build in [Pointwise::projected, Pointwise::restricted] {
            let mut reaction = build(&space, pair(), smooth_data(data)).unwrap();
            conformance::reaction(&mut reaction, space.operator().dim());
        }
    }
}

#[test]
fn so_do_those_of_every_lifting() {
    let source = Pde::new(|_, [u, v]| [u.laplace(), v.laplace()], |t, [x, ..], _| [x * t, t.exp()]);
    for space in &spaces(8)[..2] {
        let action = Dense::new(space.operator()).unwrap();
        let liftings = [
            Lifting::harmonic(space, 0.01),
            Lifting::given(space, |t, [x, ..]| [(x * t).sin(), t * t * x]),
            Lifting::parabolic(space, &action, -0.1..1.1),
            Lifting::smoothed(space, 0.1),
            Lifting::of_level(space, 1.0, &source, 2),
        ];
        for lifting in liftings {
            let reaction = Pointwise::projected(space, pair(), smooth_data(data)).unwrap();
            let mut lifted = lifting.unwrap().wrap(reaction, smooth_data(data));
            assert!(lifted.differentiable().is_some());
            conformance::reaction(&mut lifted, space.operator().dim());
        }
    }
}

#[test]
fn a_jacobian_on_nodal_values_knows_its_entries_and_its_size() {
    let jacobians = spaces(8).map(|space| {
        let mut reaction = Pointwise::projected(&space, pair(), smooth_data(data)).unwrap();
        reaction.differentiable().unwrap().jacobian(0.4, &state(&space)).unwrap()
    });
    assert_eq!(jacobians.each_ref().map(|j| j.triplets().map(|t| t.len())), [Some(29), None, None]);
    let (dense, hints) = (jacobians[0].to_dense(), jacobians[0].hints());
    let triplets = jacobians[0].triplets().unwrap();
    assert!(triplets.iter().all(|&(i, j, entry)| dense[(i, j)] == entry));
    let sums = dense.row_iter().map(|row| row.iter().map(|entry| entry.abs()).sum());
    assert_close(&[hints.norm.unwrap()], &[vector::largest(sums)], 1e-14);
    assert!(!hints.hermitian);
}

#[test]
fn a_complex_reaction_has_a_jacobian_only_if_it_is_analytic() {
    let space = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, 4)]).unwrap()).laplace(Complex64::I);
    let space = Arc::new(space.all_sides(Boundary::dirichlet()).build().unwrap());
    let reaction = |f: fn(&Jet<Complex64>) -> Jet<Complex64>| {
        let equation =
            Pde::new(|_, [u]| [u.laplace().scaled(Complex64::I)], move |_, _, [u]| [f(u)]);
        Pointwise::projected(&space, equation, smooth_data(data)).unwrap()
    };
    conformance::reaction(&mut reaction(|u| u.sin().scaled(Complex64::I)), 3);
    let mut cubic = reaction(|u| u * u * u.conjugate());
    let refusal = cubic.differentiable().unwrap().jacobian(0.0, &[Complex64::ONE; 3]).err();
    assert!(refusal.unwrap().to_string().contains("no complex derivative"));
}

#[test]
fn derivatives_and_missing_fields_are_refused() {
    let [space, ..] = spaces(8);
    let burgers =
        Pde::new(|_, [u, v]| [u.laplace(), v.laplace()], |_, _, [u, v]| [u * v.dx(0), -u]);
    let refusal = Pointwise::projected(&space, burgers, smooth_data(data)).err();
    assert!(refusal.unwrap().to_string().contains("not pointwise"));
    let single = Pde::new(|_, [u]| [u.laplace()], |_, _, [u]| [-u]);
    let refusal = Pointwise::projected(&space, single, smooth_data(data)).err();
    assert!(refusal.unwrap().to_string().contains("1 field"));
}

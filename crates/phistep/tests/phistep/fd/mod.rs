//! Finite differences against the pinned stencils and against manufactured solutions.

mod advection;
mod central;
mod fractional;

use phistep_core::conformance::{self, assert_close, config};
use phistep_core::faer::mat;
use phistep_core::{Complex64, Discretisation, Error, Point, vector};
use phistep_fd::{Axis, Boundary, Coefficient, Fd2, Fd2Builder, FdTerm, Grid, Nodes, Side};
use phistep_operators::System;
use proptest::prelude::*;

fn unit_box(dimension: usize, cells: usize) -> Grid {
    Grid::new(vec![Axis::new(0.0, 1.0, cells); dimension]).unwrap()
}

fn with_kinds(builder: Fd2Builder<f64>, grid: &Grid, kinds: &[usize]) -> Fd2Builder<f64> {
    grid.sides().zip(kinds).fold(builder, |builder, (side, kind)| {
        let varying = Boundary::robin(Coefficient::of_position(|[x, y, _]| 1.0 + x * y), 0.5);
        let kinds =
            [Boundary::dirichlet(), Boundary::neumann(), Boundary::robin(2.0, 1.0), varying];
        builder.boundary(side, kinds[*kind].clone())
    })
}

/// The smooth solution `exp(RATES . x)`.
const RATES: Point = [0.7, -0.9, 0.5];

fn dot(a: Point, b: Point) -> f64 {
    vector::dot(&a, &b)
}

fn exact(p: Point) -> f64 {
    dot(RATES, p).exp()
}

fn data(space: &Fd2<f64>) -> Vec<f64> {
    let points = space.boundary().iter();
    points
        .map(|p| {
            exact(p.position) * (p.condition.value + p.condition.normal * dot(RATES, p.normal))
        })
        .collect()
}

/// The error in solving `u - A u = f`, where `A` holds every kind of term.
fn elliptic_error(dimension: usize, cells: usize, kinds: &[usize]) -> f64 {
    let (grid, last) = (unit_box(dimension, cells), dimension - 1);
    let k = |p: Point| 1.0 + p[0] + 0.5 * p[1] + 0.25 * p[2];
    let mut builder = Fd2::builder(grid.clone())
        .term(1.0, FdTerm::advection(0, Coefficient::along(0, |x| x * x)))
        .term(0.3, FdTerm::mixed(0, last))
        .term(-1.0, FdTerm::value().with_factor(Coefficient::along(last, f64::cos)));
    for axis in 0..dimension {
        builder = builder.term(1.0, FdTerm::diffusion(axis, Coefficient::of_position(k)));
    }
    let space = with_kinds(builder, &grid, kinds).build().unwrap();
    let source = |p: Point| {
        let diffusion: f64 =
            (0..dimension).map(|a| RATES[a] * (k(p) * RATES[a] + 0.5_f64.powi(a as i32))).sum();
        let advection = 2.0 * p[0] + p[0] * p[0] * RATES[0];
        exact(p) * (1.0 - diffusion - advection - 0.3 * RATES[0] * RATES[last] + p[last].cos())
    };
    let mut u = space.sample(&source);
    space.add_boundary(&mut u, &data(&space));
    space.operator().factor(1.0).unwrap().solve_in_place(&mut u).unwrap();
    vector::max_distance(&u, &space.sample(&exact))
}

proptest! {
    #![proptest_config(config(18))]

    #[test]
    fn any_mix_of_sides_has_second_order(dimension in 1..=3_usize, kinds in [0..4_usize, 0..4, 0..4, 0..4, 0..4, 0..4]) {
        let cells = [0, 40, 20, 6][dimension];
        let (coarse, fine) = (elliptic_error(dimension, cells, &kinds), elliptic_error(dimension, 2 * cells, &kinds));
        prop_assert!((coarse / fine).log2() > 1.8 && fine * (cells * cells) as f64 <= 0.2, "{:e}, {:e}", coarse, fine);
    }

    #[test]
    fn any_mix_of_sides_conforms(dimension in 1..=3_usize, kinds in [0..4_usize, 0..4, 0..4, 0..4, 0..4, 0..4]) {
        let axes = [Axis::new(-1.0, 2.0, 5), Axis::periodic(0.0, 1.0, 4), Axis::new(0.0, 0.5, 2)];
        let grid = Grid::new(axes[..dimension].iter().copied())?;
        let builder = Fd2::builder(grid.clone()).laplace(0.5).term(0.2, FdTerm::advection(0, 1.0));
        conformance::discretisation(&with_kinds(builder, &grid, &kinds).build()?);
    }

    #[test]
    fn separable_operators_equal_assembled_ones(kinds in [0..3_usize, 0..3, 0..3, 0..3]) {
        let grid = Grid::new([Axis::new(0.0, 1.0, 4), Axis::new(1.0, 3.0, 3), Axis::periodic(0.0, 1.0, 3)])?;
        let build = |k: Coefficient| {
            let builder = Fd2::builder(grid.clone()).laplace(1.0).term(-2.0, FdTerm::value());
            let builder = builder.term(1.0, FdTerm::diffusion(1, k)).term(3.0, FdTerm::advection(2, 1.0));
            with_kinds(builder, &grid, &kinds).build()
        };
        let (separable, general) = (build(Coefficient::along(1, f64::exp))?, build(Coefficient::of_position(|p| p[1].exp()))?);
        prop_assert!(separable.kronecker_sum().is_some() && general.kronecker_sum().is_none());
        prop_assert!((separable.operator().to_dense() - general.operator().to_dense()).norm_l2() < 1e-12);
    }
}

#[test]
fn the_stencils_are_the_pinned_ones() {
    let space = Fd2::builder(Grid::new([Axis::new(0.0, 3.0, 3)]).unwrap())
        .term(1.0, FdTerm::diffusion(0, Coefficient::along(0, |x| 2.0 * x)))
        .boundary(Side::XMin, Boundary::dirichlet())
        .boundary(Side::XMax, Boundary::robin(3.0, 2.0))
        .build()
        .unwrap();
    assert_eq!(
        space.operator().to_dense(),
        mat![[-4.0, 3.0, 0.0], [3.0, -8.0, 5.0], [0.0, 10.0, -28.0]]
    );
    let mut inflow = [0.0; 3];
    space.add_boundary(&mut inflow, &[7.0, 1.0]);
    assert_eq!(inflow, [7.0, 0.0, 6.0]);
}

#[test]
fn insulated_and_periodic_diffusion_is_self_adjoint_and_keeps_constants() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 6), Axis::periodic(0.0, 1.0, 5)]).unwrap();
    let k = Coefficient::of_position(|[x, y, _]| (x * y).exp());
    let builder = Fd2::builder(grid)
        .term(1.0, FdTerm::diffusion(0, k.clone()))
        .term(1.0, FdTerm::diffusion(1, k));
    let space = builder.all_sides(Boundary::neumann()).build().unwrap();
    assert!(space.operator().hints().hermitian);
    let mut rates = vec![f64::NAN; 35];
    space.operator().apply(&mut rates, &[1.0; 35]);
    assert_close(&rates, &[0.0; 35], 1e-12);
    assert_close(&[space.l2_norm(&[3.0; 35])], &[3.0], 1e-14);
}

#[test]
fn derivatives_have_second_order_at_every_node() {
    let errors = |cells| {
        let grid = unit_box(2, cells);
        let space = with_kinds(Fd2::builder(grid.clone()), &grid, &[0, 2, 0, 0]).build().unwrap();
        let terms = [FdTerm::advection(0, 1.0), FdTerm::diffusion(1, 1.0), FdTerm::mixed(0, 1)];
        terms.into_iter().zip([RATES[0], RATES[1] * RATES[1], RATES[0] * RATES[1]]).map(
            move |(term, factor)| {
                let mut values = vec![f64::NAN; grid.node_count()];
                space.derivative(term, Nodes::All).unwrap().apply(
                    &mut values,
                    &space.sample(&exact),
                    &data(&space),
                );
                vector::max_distance(
                    &values,
                    &grid.nodes().into_iter().map(|p| factor * exact(p)).collect::<Vec<_>>(),
                )
            },
        )
    };
    for (coarse, fine) in errors(16).zip(errors(32)) {
        assert!((coarse / fine).log2() > 1.9, "{coarse:e}, {fine:e}");
    }
}

#[test]
fn complex_systems_conform() {
    let field = |boundary| {
        Fd2::builder(unit_box(2, 3)).laplace(Complex64::I).all_sides(boundary).build().unwrap()
    };
    let inert = Fd2::builder(unit_box(2, 3)).build().unwrap();
    let system = System::new(vec![field(Boundary::dirichlet()), inert, field(Boundary::neumann())]);
    assert_eq!(
        (system.unknowns_of(2), system.data_of(2), system.boundary()[16].field),
        (20..36, 16..32, 2)
    );
    conformance::discretisation(&system);
}

#[test]
fn impossible_requests_are_refused() {
    let refusal = |builder: Fd2Builder<f64>| builder.build().unwrap_err().to_string();
    let line = || Fd2::builder(unit_box(1, 4));
    assert!(
        refusal(line().laplace(1.0).boundary(Side::XMin, Boundary::neumann()))
            .contains("x_max has no")
    );
    assert!(refusal(line().boundary(Side::YMin, Boundary::neumann())).contains("y_min"));
    assert!(refusal(line().all_sides(Boundary::robin(1.0, 0.0))).contains("vanishes"));
    assert!(refusal(line().term(1.0, FdTerm::diffusion(7, 1.0))).contains("axis"));
    assert!(
        refusal(line().term(1.0, FdTerm::value().with_factor(Coefficient::along(0, f64::ln))))
            .contains("non-finite")
    );
    for (to, cells) in [(0.0, 4), (f64::NAN, 4), (1.0, 1), (1.0, usize::MAX), (1e-200, 4)] {
        assert!(matches!(Grid::new([Axis::new(0.0, to, cells)]), Err(Error::OutOfRange { .. })));
    }
}

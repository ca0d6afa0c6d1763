//! Orders in time with moving boundary data, with and without the lifting.

mod absorbing;
mod corrected;
mod derivatives;
mod levels;
mod liftings;
mod pointwise;
mod rosenbrock;
mod splitting;
mod units;
mod waves;
mod wrappers;

use std::f64::consts::PI;

use phistep_boundary::{Lifting, Uncorrected};
use phistep_core::conformance::{self, assert_close};
use phistep_core::{BoundaryData, BoundaryPoint, Discretisation, Reaction, vector};
use phistep_diagonal::Eigenbasis;
use phistep_fd::{Axis, Boundary, Fd2, Grid, Nodes, Side};
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};

fn line(cells: usize, low: Boundary, high: Boundary) -> Fd2<f64> {
    let builder = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, cells)]).unwrap()).laplace(1.0);
    builder.boundary(Side::XMin, low).boundary(Side::XMax, high).build().unwrap()
}

fn solve(
    space: &Fd2<f64>,
    reaction: impl Reaction<f64>,
    initial: &[f64],
    end: f64,
    steps: Steps,
) -> Vec<f64> {
    let basis = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap();
    let mut stepper =
        ExponentialRk::new(schemes::krogstad(), basis.diagonal(), basis.wrap(reaction));
    Integration::new(0.0..end, steps).solve(&mut stepper, initial).unwrap().last().to_vec()
}

/// `u_t = u_xx + 2 e^t cos x`, with the solution `e^t cos x`, at `t = 1`.
fn heated(space: &Fd2<f64>, lifted: bool, h: f64) -> Vec<f64> {
    let initial = space.sample(&|[x, ..]| x.cos());
    let source = |f: &mut [f64], t: f64, _: &[f64]| {
        f.iter_mut().zip(&initial).for_each(|(f, c)| *f = 2.0 * t.exp() * c)
    };
    let data = |_: usize, t: f64, p: &BoundaryPoint| {
        t.exp()
            * (p.condition.value * p.position[0].cos()
                - p.condition.normal * p.normal[0] * p.position[0].sin())
    };
    if lifted {
        solve(
            space,
            Lifting::harmonic(space, 1.0).unwrap().wrap(source, data),
            &initial,
            1.0,
            Steps::Fixed(h),
        )
    } else {
        solve(space, Uncorrected::new(space, source, data), &initial, 1.0, Steps::Fixed(h))
    }
}

fn order_in_time(space: &Fd2<f64>, lifted: bool) -> f64 {
    let reference = heated(space, true, 1.0 / 512.0);
    let error = |h| vector::max_distance(&heated(space, lifted, h), &reference);
    (error(1.0 / 32.0) / error(1.0 / 64.0)).log2()
}

#[test]
fn the_lifting_keeps_order_four_on_every_grid() {
    for cells in [100, 400, 1600] {
        let space = line(cells, Boundary::dirichlet(), Boundary::dirichlet());
        let (plain, lifted) = (order_in_time(&space, false), order_in_time(&space, true));
        assert!(plain < 3.4 && (3.8..4.2).contains(&lifted), "{cells} cells: {plain}, {lifted}");
        let middle = heated(&space, true, 1.0 / 64.0)[cells / 2 - 1];
        assert_close(&[middle], &[2.385516730959136], 0.03 / (cells * cells) as f64);
    }
}

#[test]
fn robin_and_neumann_sides_keep_it_too() {
    let robin = || Boundary::robin(2.0, 1.0);
    for (low, high) in [
        (robin(), Boundary::dirichlet()),
        (Boundary::neumann(), robin()),
        (Boundary::neumann(), Boundary::neumann()),
    ] {
        let space = line(200, low, high);
        assert!((3.8..4.3).contains(&order_in_time(&space, true)));
        assert_close(
            &heated(&space, true, 0.05),
            &space.sample(&|[x, ..]| 1_f64.exp() * x.cos()),
            2e-5,
        );
    }
}

#[test]
fn only_singular_or_slow_operators_are_shifted() {
    let shift = |low, duration| {
        Lifting::harmonic(&line(50, low, Boundary::neumann()), duration).unwrap().shift()
    };
    assert_eq!([1.0, 0.01].map(|duration| shift(Boundary::dirichlet(), duration)), [0.0, 800.0]);
    assert!((0.3..10.0).contains(&shift(Boundary::neumann(), 1e6)));
    // u = 1 - x solves this homogeneous problem.
    assert!(
        Lifting::harmonic(&line(50, Boundary::robin(-1.0, 1.0), Boundary::dirichlet()), 1.0)
            .unwrap()
            .shift()
            > 0.0
    );
}

/// Table 5 of Arranz-Simón and Ostermann (2025) uses `z = 1 + (2x - 1) exp(-pi^2 t)`.
#[test]
fn published_errors_are_reproduced() {
    let space = line(513, Boundary::dirichlet(), Boundary::dirichlet());
    let run = |h| {
        let square =
            |f: &mut [f64], _: f64, u: &[f64]| f.iter_mut().zip(u).for_each(|(f, u)| *f = u * u);
        let data = |order: usize, t: f64, p: &BoundaryPoint| {
            f64::from(order == 0)
                + p.normal[0] * (-PI * PI).powi(order as i32) * (-PI * PI * t).exp()
        };
        let initial = space.sample(&|[x, ..]| 1.0 + (PI * (x - 0.5)).sin());
        solve(
            &space,
            Lifting::harmonic(&space, 0.5).unwrap().wrap(square, data),
            &initial,
            0.5,
            Steps::Fixed(h),
        )
    };
    let reference = run(1.0 / 2000.0);
    for (h, published) in [(0.025, 5.854e-8), (0.0125, 3.852e-9), (0.00625, 2.489e-10)] {
        let error: Vec<f64> = run(h).iter().zip(&reference).map(|(u, v)| u - v).collect();
        assert_close(&[space.l2_norm(&error) / published], &[1.0], 0.01);
    }
}

fn square_domain() -> Fd2<f64> {
    let builder = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, 24); 2]).unwrap()).laplace(0.2);
    builder
        .all_sides(Boundary::dirichlet())
        .boundary(Side::YMax, Boundary::neumann())
        .build()
        .unwrap()
}

/// A bump that travels along the sides, so that the data span no small space.
fn travelling_bump() -> impl BoundaryData<f64> {
    |order: usize, t: f64, p: &BoundaryPoint| {
        let s = p.position[0] + p.position[1] - 2.0 * t;
        (-30.0 * s * s).exp() * if order == 0 { 1.0 } else { 120.0 * s }
    }
}

fn logistic(f: &mut [f64], _: f64, u: &[f64]) {
    f.iter_mut().zip(u).for_each(|(f, u)| *f = u * (1.0 - u));
}

#[test]
fn both_treatments_conform_and_solve_the_same_system() {
    let space = square_domain();
    let initial = vec![0.1; space.positions(Nodes::Unknown).len()];
    let mut lifted = Lifting::harmonic(&space, 1.0).unwrap().wrap(logistic, travelling_bump());
    let mut plain = Uncorrected::new(&space, logistic, travelling_bump());
    conformance::reaction(&mut lifted, initial.len());
    conformance::reaction(&mut plain, initial.len());
    let steps = Steps::Tolerance(1e-9);
    assert_close(
        &solve(&space, lifted, &initial, 0.6, steps),
        &solve(&space, plain, &initial, 0.6, steps),
        1e-8,
    );
}

#[test]
fn a_steep_rise_between_the_stages_is_not_missed() {
    let space = line(50, Boundary::dirichlet(), Boundary::dirichlet());
    let rise = |order: usize, t: f64, _: &BoundaryPoint| {
        let value = (1e5 * (t - 0.93)).tanh();
        if order == 0 { 1.0 + value } else { 1e5 * (1.0 - value * value) }
    };
    let lifted = solve(
        &space,
        Lifting::harmonic(&space, 1.0).unwrap().wrap(logistic, rise),
        &[0.0; 49],
        1.0,
        Steps::Tolerance(1e-6),
    );
    let plain = solve(
        &space,
        Uncorrected::new(&space, logistic, rise),
        &[0.0; 49],
        1.0,
        Steps::Tolerance(1e-9),
    );
    assert_close(&lifted, &plain, 1e-5);
}

/// Ahead of a front, the reaction amplifies any error that the lifting leaves there.
#[test]
fn a_front_into_an_unstable_state_is_not_disturbed_from_afar() {
    let builder = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, 200)]).unwrap()).laplace(1e-3);
    let space = builder.all_sides(Boundary::dirichlet()).build().unwrap();
    let inlet = |order: usize, t: f64, p: &BoundaryPoint| {
        f64::from(p.side == 0) * if order == 0 { t.sin().powi(2) } else { (2.0 * t).sin() }
    };
    let lifted = Lifting::harmonic(&space, 12.0).unwrap().wrap(logistic, inlet);
    let plain = Uncorrected::new(&space, logistic, inlet);
    let reference = solve(&space, plain, &[0.0; 199], 12.0, Steps::Tolerance(1e-10));
    assert_close(
        &solve(&space, lifted, &[0.0; 199], 12.0, Steps::Tolerance(1e-6)),
        &reference,
        1e-5,
    );
}

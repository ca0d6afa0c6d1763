use std::ops::ControlFlow;

use phistep_boundary::{Lifting, Uncorrected};
use phistep_core::{BoundaryPoint, Discretisation, Error, Point, Reaction, Team, vector};
use phistep_fd::{Boundary, Fd2, Nodes, Side};
use phistep_integrators::{
    Adams, Event, ExponentialRk, Integration, Observer, Steps, Stop, schemes,
};
use phistep_krylov::Chebyshev;

use crate::actions::basis;
use crate::fields::{Pair, on, unit};

/// `u = p(x, y) cos(3t)`, for which the differences are exact.
fn shape([x, y, _]: Point) -> f64 {
    1.0 + x * x - 0.5 * x * y
}

fn data(order: usize, t: f64, at: &BoundaryPoint) -> f64 {
    let [x, y, _] = at.position;
    let slope = at.normal[0] * (2.0 * x - 0.5 * y) - at.normal[1] * 0.5 * x;
    let wave =
        3_f64.powi(order as i32) * (3.0 * t + order as f64 * std::f64::consts::FRAC_PI_2).cos();
    (at.condition.value * shape(at.position) + at.condition.normal * slope) * wave
}

fn reaction(space: &Fd2<f64>) -> impl Reaction<f64> + use<> {
    let shapes = Vec::from_iter(space.positions(Nodes::Unknown).into_iter().map(shape));
    move |f: &mut [f64], t: f64, u: &[f64]| {
        let (sin, cos) = (3.0 * t).sin_cos();
        for ((f, u), p) in f.iter_mut().zip(u).zip(&shapes) {
            *f = (p * cos).powi(2) - u * u - 3.0 * p * sin - 2.0 * cos;
        }
    }
}

pub(crate) fn liftings_follow_moving_data(team: &Team) {
    let heat = on(&[unit(12), unit(6)]).laplace(1.0).all_sides(Boundary::dirichlet());
    let pair = Pair::new("lifted", heat.boundary(Side::XMax, Boundary::robin(2.0, 1.0)), team);
    let pair = &pair;
    for lifting in 0..5 {
        pair.compare(1e-7, |space| {
            let (series, basis) = (Chebyshev::new(space.operator()).unwrap(), basis([space]));
            let lifted = |lifting: Lifting<'_, f64>| {
                let lifted = basis.wrap(lifting.wrap(reaction(space), data));
                run(space, &mut ExponentialRk::new(schemes::krogstad(), basis.diagonal(), lifted))
            };
            match lifting {
                0 => lifted(Lifting::harmonic(space, 0.5).unwrap()),
                1 => lifted(Lifting::smoothed(space, 0.1).unwrap()),
                2 => lifted(Lifting::parabolic(space, &series, 0.0..0.5).unwrap()),
                3 => {
                    let plain = basis.wrap(Uncorrected::new(space, reaction(space), data));
                    run(space, &mut Adams::new(basis.diagonal(), plain))
                }
                _ => {
                    let plain = Uncorrected::new(space, reaction(space), data);
                    run(space, &mut ExponentialRk::new(schemes::krogstad(), &series, plain))
                }
            }
        });
    }
}

fn run(space: &Fd2<f64>, stepper: &mut dyn phistep_core::Stepper<f64>) -> Vec<f64> {
    let integration = Integration::new(0.0..0.5, Steps::Tolerance(1e-7));
    let u = integration.solve(stepper, &space.sample(&shape)).unwrap().last().to_vec();
    let exact = space.sample(&|point| shape(point) * 1.5_f64.cos());
    assert!(vector::max_distance(&u, &exact) < 1e-7);
    u
}

struct StopsIf(bool);

impl Observer<f64> for StopsIf {
    fn output(&mut self, _: f64, _: &[f64]) -> ControlFlow<()> {
        if self.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

pub(crate) fn a_failure_or_a_stop_on_one_rank_ends_the_run_on_all(team: &Team) {
    let heat = on(&[unit(10), unit(6)]).laplace(1.0).all_sides(Boundary::dirichlet());
    let space = heat.divided(team).build().unwrap();
    let (basis, is_last) = (basis([&space]), team.rank() + 1 == team.size());
    let reaction = basis.wrap(|f: &mut [f64], t: f64, _: &[f64]| {
        f.fill(if is_last { (0.5 - t).sqrt() } else { 0.0 });
    });
    let mut stepper = ExponentialRk::new(schemes::krogstad(), basis.diagonal(), reaction);
    let (initial, run) = (space.sample(&shape), |steps| Integration::new(0.0..1.0, steps));
    for steps in [Steps::Fixed(0.125), Steps::Tolerance(1e-3)] {
        let failure = run(steps).solve(&mut stepper, &initial).unwrap_err();
        assert!((failure.partial.summary.time - 0.5).abs() < 1e-6, "{failure}");
    }
    let cut = &initial[usize::from(is_last)..];
    assert!(run(Steps::Fixed(0.5)).solve(&mut stepper, cut).is_err());
    let early = || run(Steps::Fixed(0.125)).outputs([0.25]);
    let summary = early().run(&mut stepper, &initial, &mut StopsIf(is_last)).unwrap();
    assert_eq!((summary.stop, summary.time), (Stop::Observer, 0.25));
    let local = Event::stop(|t, _: &[f64]| t - 0.2 - team.rank() as f64);
    let outcome =
        early().event(local).solve(&mut stepper, &initial).map_err(|failure| failure.error);
    assert_eq!(matches!(outcome, Err(Error::Unsuitable { .. })), !team.is_alone());
}

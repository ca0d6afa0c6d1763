//! A PDE from the builder, solved in memory.

use std::f64::consts::PI;

use phistep::auto::{Backend, Correction, Reason};
use phistep::conformance::assert_close;
use phistep::prelude::*;
use phistep::problem::terms::Stencil;
use phistep::problem::{Builder, Error};

fn rod() -> Builder {
    let rod = PdeProblem::builder().axis(0, "length", 64).parameter("length", 1).parameter("k", 1);
    rod.end(0.1).frames(3).tolerance(1e-9)
}

fn run(problem: &PdeProblem) -> phistep::simulate::Frames {
    Simulation::new(problem).unwrap().run().unwrap()
}

/// The eigenvalue of second differences for the lowest sine on 64 cells of this `length`.
fn lowest(length: f64) -> f64 {
    -(128.0 * (PI / 128.0).sin() / length).powi(2)
}

#[test]
fn an_array_starts_a_run_whose_frames_names_and_coordinates_are_kept() {
    let (x, y) = (|i: usize| (i / 8) as f64 / 64.0, |i: usize| (i % 8) as f64 * PI / 4.0);
    let start = Vec::from_iter((0..65 * 8).map(|i| (PI * x(i)).sin() * y(i).cos()));
    let plate = rod().periodic_axis(0, "2*pi", 8).field("T", "dt(T) = k*dx(dx(T))", &start[..]);
    let plate = plate.boundary("T", "all", "T = 0").field("clock", "dt(clock) = 1", 0);
    let frames = run(&plate.build().unwrap());
    assert_eq!(
        (&frames.names[..], &frames.shape[..]),
        (&["T".into(), "clock".into()][..], &[65, 8][..])
    );
    assert_eq!((frames.coordinates[0].1[16], frames.coordinates[1].0), (0.25, "y"));
    assert_eq!(frames.times, [0.0, 0.05, 0.1]);
    for (t, frame) in frames.times.iter().zip(frames.real("T").unwrap()) {
        assert_close(
            frame,
            &Vec::from_iter(start.iter().map(|u| u * (lowest(1.0) * t).exp())),
            1e-9,
        );
    }
    assert_close(frames.real("clock").unwrap()[2], &[0.1; 520], 1e-12);
    assert!(frames.real("t").unwrap_err().to_string().contains("did you mean `T`?"));
}

#[test]
fn a_changed_parameter_reaches_all_that_depends_on_it() {
    let heat =
        rod().parameter("rate", "2*k").field("u", "dt(u) = rate*laplace(u)", "sin(pi*x/length)");
    let heat = heat.boundary("u", "all", "u = 0").build().unwrap();
    // At k = 0 the equation even loses its derivative.
    for (k, length) in [(0.25, 1.0), (3.0, 2.0), (0.0, 1.0)] {
        let changed =
            heat.with_parameter("k", k).unwrap().with_parameter("length", length).unwrap();
        let middle = run(&changed).real("u").unwrap()[2][32];
        assert_close(&[middle], &[(0.2 * k * lowest(length)).exp()], 1e-9);
    }
    assert_eq!(heat.domain().bounds(), [[0.0, 1.0]]);
    assert!(heat.with_parameter("lenght", 2).unwrap_err().to_string().contains("did you mean"));
    assert!(heat.with_parameter("length", -1).unwrap_err().to_string().contains("greater than"));
}

#[test]
fn an_equation_keeps_its_capacity_flux_and_source() {
    let wall = rod().field("u", "4*dt(u) = div((1 + x)*grad(u)) + 8", 0);
    let wall = wall.boundary("u", "all", "dn(u) = 0").build().unwrap();
    let (balance, graph) = (&wall.fields()[0].balance, wall.graph());
    assert_eq!(
        [balance.capacity, balance.source].map(|e| graph.as_constant(e)),
        [Some(4.0), Some(8.0)]
    );
    assert!(
        matches!(wall.fields()[0].divergences[..], [flux] if matches!(flux.leaf.stencil, Stencil::Diffusion(0, _)))
    );
    assert_close(run(&wall).real("u").unwrap()[2], &[0.2; 65], 1e-10);
}

#[test]
fn a_complex_array_or_capacity_makes_the_run_complex() {
    let wave =
        |t: f64| Vec::from_iter((0..16).map(|i| Complex64::cis(f64::from(i) * PI / 4.0 - 4.0 * t)));
    let ring = PdeProblem::builder().periodic_axis(0, "2*pi", 16).end(1).frames(1);
    let frames = run(&ring.field("psi", "i*dt(psi) = -laplace(psi)", wave(0.0)).build().unwrap());
    assert_close(frames.complex("psi").unwrap()[0], &wave(1.0), 1e-10);
    assert!(frames.real("psi").is_err());
}

#[test]
fn a_mesh_gives_the_coordinates_of_its_nodes() {
    let disc = PdeProblem::builder().mesh(Mesh::disc([0.0, 0.0], 1.0, 4).unwrap()).refine(1).end(1);
    let steady = disc.field("u", "dt(u) = laplace(u)", "x - y").boundary("u", "all", "u = x - y");
    let frames = run(&steady.build().unwrap());
    let [(_, x), (_, y)] = &frames.coordinates[..] else { panic!("{:?}", frames.coordinates) };
    assert_close(
        frames.real("u").unwrap()[20],
        &Vec::from_iter(x.iter().zip(y).map(|(x, y)| x - y)),
        1e-6,
    );
}

#[test]
fn the_library_gets_the_plans_and_the_guards_of_the_command() {
    let plan =
        |builder: Builder| Simulation::new(&builder.build().unwrap()).unwrap().plan().clone();
    let heated = rod().field("u", "dt(u) = k*laplace(u)", 0).boundary("u", "all", "u = sin(t)");
    let heated = plan(heated);
    assert_eq!((heated.phi(), heated.correction()), (Some(Backend::Diagonal), Correction::None));
    assert_eq!(heated.reasons()[1..], [&Reason::KnownEigenvectors, &Reason::MultistepNeedsNone]);

    let string = rod().field("u", "dt(dt(u)) = k*laplace(u)", "exp(-400*(x - 0.5)^2)");
    let string = plan(string.initial_rate("u", 0).boundary("u", "all", "absorbing"));
    assert_eq!(
        (string.method().name(), string.reasons()[0]),
        ("triple-jump", &Reason::DriftsAndKicks)
    );

    // A pulse of area 1 that lasts a millionth of the run.
    let flash = PdeProblem::builder().end(1).field(
        "u",
        "dt(u) = exp(-((t - 0.3)/1e-6)^2)/(1e-6*sqrt(pi))",
        0,
    );
    assert_close(run(&flash.build().unwrap()).real("u").unwrap()[20], &[1.0], 1e-5);
}

#[test]
fn a_failure_keeps_its_frames_and_a_sweep_may_use_threads() {
    let square = PdeProblem::builder()
        .parameter("u0", 1)
        .field("u", "dt(u) = u^2", "u0")
        .outputs([0.5, 2.0]);
    let square = square.end(2).build().unwrap();
    let solve = |u0: f64| Simulation::new(&square.with_parameter("u0", u0).unwrap()).unwrap();
    let (mild, wild) = (solve(0.25), solve(1.0));
    let (wild, mild) = std::thread::scope(|scope| {
        let other = scope.spawn(|| mild.run());
        (wild.run().unwrap_err(), other.join().unwrap().unwrap())
    });
    assert_close(&mild.real("u").unwrap().concat(), &[1.0 / 3.5, 0.5], 1e-5);
    assert_close(&wild.partial.unwrap().real("u").unwrap().concat(), &[2.0], 1e-5);
}

#[test]
fn a_fault_names_its_cause_and_points_into_its_formula() {
    let heat =
        |equation, start: Vec<f64>| rod().field("u", equation, start).boundary("u", "all", "u = 0");
    let fault = |builder: Builder| match builder.build().and_then(|p| Simulation::new(&p)) {
        Err(Error::Invalid(invalid)) => invalid,
        other => panic!("not refused: {other:?}"),
    };
    let good = || heat("dt(u) = laplace(u)", vec![0.0; 65]);
    let place = fault(heat("dt(u) = kk*laplace(u)", vec![0.0; 65])).place.unwrap();
    assert_eq!(&place.text[place.span], "kk");
    for (builder, words) in [
        (heat("dt(u) = laplace(u)", vec![0.0; 64]), "has 64 values"),
        (heat("dt(u) = laplace(u)", vec![f64::NAN; 65]), "not finite"),
        (heat("0*dt(u) = laplace(u)", vec![0.0; 65]), "capacity of `u` vanishes"),
        (good().boundary("v", "all", "v = 0"), "`v` is given more"),
        (good().parameter("k", 2), "`k` already has a meaning"),
        (good().parameter("c", f64::NAN), "NaN is not a finite number"),
        (good().axis(0, 1, 2).axis(0, 1, 2).axis(0, 1, 2), "axes"),
        (PdeProblem::builder().field("u", "dt(u) = 1", 0), "no end"),
    ] {
        let message = fault(builder).message;
        assert!(message.contains(words), "{message}");
    }
}

/// A ball in which `0 = laplace(p) + k s(t)` has `p = k s(t) (1 - r^2) / 6`.
#[test]
fn the_builder_takes_coordinates_nodes_maps_tables_and_constraints() {
    use phistep::problem::{CoordinateSystem, Interpolation, Table};

    let source = Table::new(vec![0.0, 2.0], &[0.0, 4.0], Interpolation::Linear).unwrap();
    let ball = PdeProblem::builder()
        .coordinates(CoordinateSystem::Spherical)
        .axis_with_nodes([0.0, 0.2, 0.5, 1.0]);
    let ball =
        ball.table("s", source).map("k", vec![3.0; 4]).constraint("p", "0 = laplace(p) + k*s(t)");
    let frames = run(&ball.boundary("p", "r_max", "p = 0").end(1).frames(2).build().unwrap());
    assert_close(frames.real("p").unwrap()[1], &[1.0, 0.96, 0.75, 0.0], 1e-9);
    assert_eq!(frames.coordinates[0].0, "r");
}

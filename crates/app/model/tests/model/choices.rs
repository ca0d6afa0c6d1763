use phistep_auto::{Backend, Correction, Reason};
use phistep_model::{Choice, EXAMPLES, Status, catalogue};

use crate::{HEAT, Run, SQUARE, plan, solver};

#[test]
fn equations_are_split_into_a_stiff_part_and_a_reaction() {
    for (right, linear, reaction) in [
        ("0.5*(laplace(u) + u*(1 - u))", "0.5*dx(dx(u))", "0.5*(u*(1 - u))"),
        ("laplace(u) - 2*u + x", "-(2*u) + dx(dx(u))", "x"),
        ("laplace(u) + u - u^3", "dx(dx(u))", "u - u^3"),
        ("-1000*(u - 1) - u^3", "-(1000*u)", "1000 - u^3"),
        ("div(exp(x)*grad(u)) - t*dx(u)", "dx((exp(x))*dx(u))", "-(t*dx(u))"),
    ] {
        let text =
            solver(HEAT, &[&format!("fields.u.equation = dt(u) = {right}")]).unwrap().explain();
        assert!(
            text.contains(&format!("linear part  {linear}\n  reaction     {reaction}\n")),
            "{text}"
        );
    }
}

#[test]
fn choices_come_with_their_reasons() {
    let inseparable = "fields.u.equation = dt(u) = div(exp(x*y)*grad(u))";
    let heat = plan(HEAT, &[]);
    assert_eq!((heat.phi(), heat.correction()), (Some(Backend::Diagonal), Correction::None));
    assert_eq!(heat.reasons()[1..], [&Reason::KnownEigenvectors, &Reason::SteadyData]);
    let heated = plan(HEAT, &["fields.u.boundary.x_max = dn(u) = t", "time.step = 0.1"]);
    assert_eq!(
        (heated.correction(), heated.reasons()[2]),
        (Correction::Harmonic, &Reason::MovingData)
    );
    let exponential = "solver.method = krogstad";
    let coarse = plan(HEAT, &[SQUARE, inseparable, exponential, "domain.x.cells = 4"]);
    let reason = Reason::Fastest { obstacle: "the linear part does not separate by axis".into() };
    assert_eq!((coarse.phi(), coarse.reasons()[1]), (Some(Backend::Dense), &reason));
    for (overrides, backend) in [
        (&["domain.y.cells = 200", "time.end = 1e-4"][..], Backend::Chebyshev),
        (&["domain.y.cells = 2000"], Backend::RationalKrylov),
    ] {
        assert_eq!(
            plan(HEAT, &[&[SQUARE, inseparable, exponential], overrides].concat()).phi(),
            Some(backend)
        );
    }
    let text = solver(HEAT, &["solver.method = etdrk2"]).unwrap().explain();
    assert!(text.contains("method      etdrk2: as requested"), "{text}");
}

#[test]
fn doubtful_input_draws_a_warning() {
    assert!(solver(HEAT, &[]).unwrap().warnings().is_empty());
    for (setting, words) in [
        ("fields.u.initial = 1", "moves by 1.0e0 to meet"),
        ("solver.method = ifab4", "loses its order"),
        ("parameters.D = 1", "`D` is not used"),
    ] {
        assert!(
            matches!(solver(HEAT, &[setting]).unwrap().warnings(), [only] if only.contains(words)),
            "{setting}"
        );
    }
    let moving = "fields.u.equation = dt(u) = (1 + t)*laplace(u)";
    assert_eq!(crate::warnings(HEAT, &[moving]), "");
    assert!(
        crate::warnings(HEAT, &[moving, "solver.method = adams"])
            .contains("derivatives of order 2")
    );
}

#[test]
fn every_listed_choice_solves_a_problem() {
    // One Fourier mode of the second difference on 16 cells, with a source.
    let exact = "fields.u.exact = sin(pi*x)*(1 + t*exp(-(32*sin(pi/32))^2*t))";
    let equation = "fields.u.equation = dt(u) = laplace(u) + sin(pi*x)*((32*sin(pi/32))^2 + exp(-(32*sin(pi/32))^2*t))";
    // The other spaces have other eigenvalues. They have tests of their own, as correctors and pasts do.
    let is_on_fd2 = |c: &Choice| {
        c.name == "fd2" || !["space", "mass", "absorption", "corrector", "past"].contains(&c.key)
    };
    for choice in catalogue().into_iter().filter(is_on_fd2) {
        let setting = format!("solver.{} = {}", choice.key, choice.name);
        let companion = match (choice.key, choice.name) {
            (_, "given") => Some("fields.u.lifting = t*sin(pi*x)"),
            ("poles" | "solves", _) => Some("solver.phi = rational-krylov"),
            ("flow", _) | (_, "direct") => Some("solver.method = mpe4"),
            // At order 1, the default would take a hundred thousand steps.
            (_, "lie" | "lie-ba") => Some("time.tolerance = 1e-4"),
            _ => None,
        };
        let settings = [exact, equation, &setting].into_iter().chain(companion);
        let error = Run::new(HEAT, &Vec::from_iter(settings)).error();
        assert!(error < 1e-5, "{}: {error:e}", choice.name);
    }
}

#[test]
fn every_example_runs_without_a_warning() {
    for example in EXAMPLES {
        let run = Run::new(example.text, &["time.tolerance = 1e-3", "output.frames = 2"]);
        assert_eq!((run.summary.status, &run.summary.title[..]), (Status::Ok, example.title()));
        assert_eq!(run.summary.warnings, [""; 0]);
    }
}

//! With every key of `[solver]` left out: the method that is chosen, and the error of the run.

use std::mem::discriminant;

use phistep_auto::Reason;
use phistep_core::conformance::assert_close;
use phistep_model::Example;

use crate::{HEAT, Run, SQUARE, manufactured, plan};

const LINE: &str = "domain.x = { from = 0, to = 1, cells = 100 }";
const OREGONATOR: &str = "
    domain.x = { from = 0, to = 1, cells = 20 }
    time = { end = 30, tolerance = 1e-4 }
    [fields.u]
    equation = 'dt(u) = 0.1*laplace(u) + 77.27*(v + u*(1 - 8.375e-6*u - v))'
    initial = '1 + 0.1*cos(pi*x)'
    boundary.all = 'dn(u) = 0'
    [fields.v]
    equation = 'dt(v) = (w - (1 + u)*v)/77.27'
    initial = '2'
    [fields.w]
    equation = 'dt(w) = 0.161*(u - w)'
    initial = '3'";

#[test]
fn robertsons_kinetics_end_with_an_implicit_method_and_the_published_values() {
    let text = Example::find("robertson").unwrap().text;
    let run = Run::new(text, &["fields.u.initial = 1", "output.times = [40]"]);
    assert!(run.summary.steps < 500, "{:?}", run.summary);
    assert_eq!(run.summary.phases.last().unwrap().method, "bdf");
    // Hairer and Wanner's problem ROBER at t = 40.
    assert_close(&run.array("u").values, &[0.715_827_07; 201], 1e-5);
    assert!(run.array("v").values.iter().all(|v| (v - 9.185_535e-6).abs() < 3e-10));
}

#[test]
fn the_oregonator_gets_one_too() {
    let run = Run::new(OREGONATOR, &["output.frames = 2"]);
    assert_eq!(run.summary.error, None);
    assert!(run.summary.phases.iter().any(|phase| phase.method == "bdf"), "{:?}", run.summary);
    assert!(run.summary.steps < 2000, "{:?}", run.summary);
}

#[test]
fn the_first_method_follows_from_where_the_stiffness_lies() {
    let equation = |right: &str| format!("fields.u.equation = dt(u) = {right}");
    let layered = |size: f64| equation(&format!("div({size}*exp(x*y)*grad(u)) + u*(1 - u)"));
    let fine = [SQUARE, "domain.x.cells = 150", "domain.y.cells = 150"];
    let porous = equation("laplace(u^2)");
    for (settings, method, reason) in [
        (&[&equation("laplace(u) + u*(1 - u)")[..]][..], "adams", Reason::SmoothReaction),
        (&[&equation("laplace(u) + abs(u)")], "krogstad", Reason::DefaultMethod),
        (&[&layered(0.1)], "bdf", Reason::StiffWithoutTransforms),
        (&[&layered(1e-4)], "dormand-prince", Reason::HardlyStiff),
        (&[&porous], "bdf", Reason::ReactionLeads),
        (&[&equation("laplace(u + 0.01*u^2)")], "adams", Reason::SmoothReaction),
        (&[&porous, "solver.phi = diagonal"], "adams", Reason::SmoothReaction),
        (&[&porous, "time.step = 1e-7"], "krogstad", Reason::DefaultMethod),
    ] {
        let plan = plan(HEAT, &[settings, &fine].concat());
        let chosen = (plan.method().name(), discriminant(plan.reasons()[0]));
        assert_eq!(chosen, (method, discriminant(&reason)), "{settings:?}");
    }
}

#[test]
fn derivatives_in_a_periodic_reaction_get_a_multistep_method() {
    // The Cole-Hopf transform of 2 + exp(-t) cos(x).
    let burgers = "
        domain.x = { from = 0, to = '2*pi', cells = 64, periodic = true }
        time.end = 2
        [fields.u]
        equation = 'dt(u) = laplace(u) - u*dx(u)'
        initial = '2*sin(x)/(2 + cos(x))'
        exact = '2*exp(-t)*sin(x)/(2 + exp(-t)*cos(x))'";
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let run = Run::new(burgers, &[&format!("time.tolerance = {tolerance}")]);
        assert_eq!(run.summary.method, "adams");
        assert!(run.error() <= 10.0 * tolerance, "{:?}", run.summary);
    }
    // Between coupled modes, each new length of step costs a matrix function for each mode.
    let wave =
        ["fields.u.initial_rate = 0", "fields.u.equation = dt(dt(u)) = laplace(u) - u*dx(u)"];
    assert_eq!(plan(burgers, &wave).method().name(), "abm4");
    let forced = "fields.u.equation = dt(dt(u)) = laplace(u) - u*dx(u) + sin(t)";
    assert_eq!(plan(burgers, &[wave[0], forced]).method().name(), "krogstad");
}

#[test]
fn the_tolerance_is_honoured_at_every_output() {
    // Second differences are exact for these solutions, so all error is in time.
    let square = format!("{LINE}\ndomain.y = {{ from = 0, to = 1, cells = 12 }}");
    let pulse = "1 + (1 + x - x^2)*exp(-((t - 0.31)/0.004)^2)";
    let (dirichlet, robin): (&[_], &[_]) = (&[("all", &["#"][..])], &[("all", &["dn(#) + #"][..])]);
    for (domain, operator, exact, sides) in [
        (LINE, "laplace(#) + #*(1 - #)", pulse, dirichlet),
        (LINE, "0.1*laplace(#) - #^3", pulse, robin),
        (&square, "laplace(#) + sin(#)", "(x^2 - y)*cos(9*t) + x*y*t", dirichlet),
        (LINE, "laplace(#) - 1e6*#^3", "2 + x^2*sin(4*t)", dirichlet),
    ] {
        let text = manufactured(domain, operator, exact, sides);
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let setting = format!("time.tolerance = {tolerance}");
            let run = Run::new(&text, &[&setting, "output.frames = 51"]);
            assert!(run.error() <= 10.0 * tolerance, "{:?} at {tolerance}\n{text}", run.summary);
        }
    }
}

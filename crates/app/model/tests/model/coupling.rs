//! Linear terms between fields are integrated exactly, on every space.

use crate::periodic::RING;
use crate::{Run, solver};

fn pair(domain: &str, equations: [&str; 2], exact: [&str; 2]) -> String {
    let field = |k: usize, name: &str| {
        let (rate, exact) = (equations[k], exact[k]);
        format!(
            "[fields.{name}]\nequation = 'dt({name}) = {rate}'\ninitial = '{exact}'\nexact = '{exact}'\n"
        )
    };
    format!("{domain}\ntime.end = 3\noutput.frames = 3\n{}{}", field(0, "u"), field(1, "v"))
}

#[test]
fn a_linear_system_takes_one_step() {
    for (equations, exact) in [
        (["v", "4*laplace(u)"], ["sin(5*x - 10*t) + t", "1 - 10*cos(5*x - 10*t)"]),
        (["dx(v)", "dx(u)"], ["sin(7*(x + t))", "sin(7*(x + t))"]),
        (["-laplace(v)", "laplace(u)"], ["cos(3*x - 9*t)", "sin(3*x - 9*t)"]),
        (["i*laplace(v)", "i*laplace(u)"], ["cos(4*t)*sin(2*x)", "-i*sin(4*t)*sin(2*x)"]),
        (["1e4*(v - u)", "1e4*(u - v)"], ["cos(x)*(1 + exp(-2e4*t))", "cos(x)*(1 - exp(-2e4*t))"]),
    ] {
        let run = Run::new(&pair(RING, equations, exact), &["time.step = 3"]);
        assert!(run.error() < 1e-10, "{equations:?}: {:e}", run.error());
        assert_eq!(run.summary.phi, "diagonal");
    }
}

#[test]
fn a_coupling_may_vary_in_space() {
    let equations = ["laplace(u) + 6*sin(x)*laplace(v)", "laplace(v)"];
    let run = Run::new(
        &pair(RING, equations, ["(exp(-4*t) - exp(-t))*sin(2*x)", "exp(-t)*cos(x)"]),
        &["time.step = 3"],
    );
    assert!(run.error() < 1e-10, "{:e}", run.error());
}

#[test]
fn a_string_that_is_shaken_at_one_end() {
    let file = pair(
        "domain.x = { from = 0, to = 1, cells = 20 }",
        ["v", "laplace(u)"],
        ["sin(2*(x - t))", "-2*cos(2*(x - t))"],
    );
    let ends = [
        "fields.u.boundary = { x_min = 'u = -sin(2*t)', x_max = 'dn(u) = 2*cos(2 - 2*t)' }",
        "time.tolerance = 1e-9",
    ];
    let error = |setting: &str| Run::new(&file, &[ends[0], ends[1], setting]).error();
    let order = (error("domain.x.cells = 20") / error("domain.x.cells = 40")).log2();
    assert!((order - 2.0).abs() < 0.25, "{order}");
    for space in ["chebyshev", "ultraspherical"] {
        let error = error(&format!("solver.space = {space}"));
        assert!(error < 1e-7, "{space}: {error:e}");
    }
}

#[test]
fn a_mild_exchange_stays_in_the_reaction() {
    let file = pair(RING, ["laplace(u) + 3*v", "laplace(v) - u^3"], ["0", "0"]);
    assert!(solver(&file, &[]).unwrap().explain().contains("reaction     3*v"));
}

#[test]
fn the_lifting_of_coupled_fields_ignores_their_units() {
    let text = "domain.x = { from = 0, to = 1, cells = 20 }\ntime = { end = 1, step = 0.1 }\n\
        parameters.s = 1\n\
        [fields.u]\nequation = 'dt(u) = laplace(u) + 0.5*laplace(v)/s - u^2'\n\
        initial = 'sin(x)'\nboundary.all = 'u = sin(x + t)'\n\
        [fields.v]\nequation = 'dt(v) = 0.5*laplace(v) + 0.1*s*laplace(u)'\n\
        initial = 's*cos(x)'\nboundary.all = 'v = s*cos(x + t)'\n";
    let expected = Run::new(text, &[]).array("u").values;
    for unit in ["parameters.s = 1e-4", "parameters.s = 1e4"] {
        let u = Run::new(text, &[unit]).array("u").values;
        assert!(phistep_core::vector::max_distance(&u, &expected) < 1e-9, "{unit}");
    }
}

//! Fourier series and complex fields.

use phistep_core::Complex64;
use phistep_core::conformance::assert_close;
use phistep_io::{Array, matrix};

use crate::{HEAT, Run, manufactured, refusal, solver};

pub(crate) const RING: &str = "domain.x = { from = 0, to = '2*pi', cells = 32, periodic = true }";
const TORUS: &str = "domain.x = { from = 0, to = '2*pi', cells = 24, periodic = true }
                     domain.y = { from = -1, to = 1, cells = 15, periodic = true }";

fn soliton(equation: &str, exact: &str) -> String {
    format!(
        "domain.x = {{ from = -30, to = 30, cells = 400, periodic = true }}
         time = {{ end = 2, tolerance = 1e-9 }}
         fields.u = {{ equation = '{equation}', initial = '{exact}', exact = '{exact}' }}"
    )
}

#[test]
fn solitons_keep_their_shape() {
    let kdv = "1/cosh((x - 2*t + 2)/sqrt(2))^2";
    for file in [
        soliton("dt(u) = -6*u*dx(u) - dx(dx(dx(u)))", kdv),
        soliton("dt(u) = -dx(3*u^2 + dx(dx(u)))", kdv),
        soliton("dt(u) = i*laplace(u)/2 + i*abs(u)^2*u", "exp(i*(2*x - 1.5*t))/cosh(x - 2*t + 2)"),
    ] {
        let run = Run::new(&file, &[]);
        assert!(run.error() < 1e-8, "{file}: {:e}", run.error());
        assert_eq!((run.summary.space, run.summary.phi), ("fourier", "diagonal"));
        assert_eq!(run.array("u").imaginary.is_some(), file.contains("i*"));
    }
}

#[test]
fn any_derivative_of_any_formula_is_spectrally_accurate() {
    let (line, plane) = ("0.5*sin(x - t) + 0.2*cos(2*x)", "0.5*sin(x - t)*cos(pi*y + t) + 0.1");
    for (domain, operator, exact) in [
        (RING, "dx(dx(dx(dx(dx(#))))) - dx(dx(dx(dx(#)))) + dx(#)^2", line),
        (RING, "dx((2 + sin(x))*dx(#)) + dx(cos(x)*#) - 200*sin(x)^2*#", line),
        (RING, "(2 + cos(x))*dx(dx(#)) + sin(x)*dx(dx(dx(#)))/100", line),
        (
            RING,
            "laplace(#) + cos(x)*dx(#*dx(#^2))/10 + t*dx(sin(x)*#) + dx(sin(x)*dx(#^2))/10",
            line,
        ),
        (RING, "i*laplace(#) - i*cos(x)*# + dx(abs(#)^2*#) + conj(#)", "exp(i*(x + t)) + sin(x)/3"),
        (TORUS, "laplace(#^3 - # - 0.1*laplace(#))", plane),
        (TORUS, "div((1 + #^2/4)*grad(#))/10 + dx(dy(#))/20 - dy(#) + dx(dy(dy(#)))", plane),
    ] {
        let error = Run::new(&manufactured(domain, operator, exact, &[]), &[]).error();
        assert!(error < 1e-8, "{operator}: {error:e}");
    }
}

#[test]
fn every_back_end_treats_a_variable_coefficient_in_full() {
    let file = manufactured(RING, "dx((1 + 0.9*sin(x))*dx(#)) - #^3", "sin(2*x - t)", &[]);
    for phi in ["dense", "krylov", "chebyshev", "rational-krylov", "cf"] {
        let run = Run::new(&file, &[&format!("solver.phi = {phi}"), "time.tolerance = 1e-7"]);
        assert!(run.error() < 1e-6, "{phi}: {:e}", run.error());
    }
    assert!(refusal(&file, &["solver.phi = diagonal"]).contains("couples the modes"));
}

#[test]
fn a_varying_speed_is_exact_at_a_fixed_step_and_explicit_under_a_tolerance() {
    let file = manufactured(RING, "laplace(#) + dx(sin(x)*#)", "exp(cos(x))", &[]);
    for (setting, phi) in [("time.step = 0.5", "dense"), ("time.tolerance = 1e-9", "diagonal")] {
        let run = Run::new(&file, &[setting]);
        assert!(run.error() < 1e-8 && run.summary.phi == phi, "{setting}: {:?}", run.summary);
    }
}

#[test]
fn dealiasing_is_off_unless_asked_for() {
    // On 12 nodes, the mode 6 in cos(3x)^2 is kept only without dealiasing.
    let file = "domain.x = { from = 0, to = '2*pi', cells = 12, periodic = true }
                time.end = 1
                fields.v = { equation = 'dt(v) = 0', initial = 'cos(3*x) + cos(5*x)' }
                fields.u = { equation = 'dt(u) = v^2', initial = 0 }";
    let error = |exact: &str, dealias: bool| {
        Run::new(
            file,
            &[&format!("fields.u.exact = {exact}"), &format!("solver.dealias = {dealias}")],
        )
        .error()
    };
    assert!(error("t*(cos(3*x) + cos(5*x))^2", false) < 1e-13);
    assert!(error("t/2", true) < 1e-13);
    assert!(refusal(HEAT, &["solver.dealias = true"]).contains("only a Fourier series"));
}

#[test]
fn complex_values_come_from_parameters_data_and_files() {
    let file = "parameters = { a = '(1 + 2*i)/2', b = 'a^2 + i^2' }
                time.end = 1
                fields.u = { equation = 'dt(u) = b*u', initial = 1, exact = 'exp((i - 1.75)*t)' }";
    assert!(Run::new(file, &[]).error() < 1e-14);
    let shadowed = Run::new(file, &["parameters.i = 1", "fields.u.exact = exp(3.25*t)"]);
    assert!(shadowed.error() < 1e-12 && shadowed.array("u").imaginary.is_none());

    let folder = tempfile::tempdir().unwrap();
    let (path, start) = (folder.path().join("u0.npy"), [Complex64::new(1.0, -2.0); 32]);
    matrix::write(&path, &Array::new(vec![32], &start)).unwrap();
    let file = format!(
        "{RING}\ntime.end = 1\nfields.u = {{ equation = 'dt(u) = -u', initial.file = {path:?} }}"
    );
    let u = Run::new(&file, &[]).array("u");
    assert_close(&[u.get::<Complex64>(21 * 32 - 1)], &[start[0] / 1_f64.exp()], 1e-14);
}

#[test]
fn what_cannot_work_is_refused_with_what_does() {
    for (setting, expected) in [
        ("solver.space = fourier", "set space = \"chebyshev\""),
        ("fields.u.equation = dt(u) = i*max(u, 0)", "re(...)"),
        ("time.end = 1 + i", "must be real"),
        ("fields.u.equation = dt(u) = dx(laplace(laplace(u)))", "up to the fourth"),
    ] {
        let message = refusal(HEAT, &[setting]);
        assert!(message.contains(expected), "{setting}: {message}");
    }
    let ring = manufactured(RING, "laplace(#)", "sin(x)", &[]);
    assert!(refusal(&ring, &["solver.space = ultraspherical"]).contains("\"fourier\""));
    assert!(solver(&ring, &["solver.space = fd2"]).is_ok());
}

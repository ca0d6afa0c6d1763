//! Equations without a time derivative.

use std::f64::consts::PI;

use phistep_core::conformance::assert_close;

use super::{assert_near, on_line};
use crate::{Run, SQUARE, plan, refusal};

#[test]
fn the_vortices_of_taylor_and_green_decay_on_the_path_of_transforms() {
    let text = "time.end = 10\nfields.psi.equation = '0 = laplace(psi) + w'\n\
                fields.w = { equation = 'dt(w) = 0.01*laplace(w) - dy(psi)*dx(w) + dx(psi)*dy(w)', initial = '2*sin(x)*sin(y)' }";
    let axes = ["x", "y"]
        .map(|a| format!("domain.{a} = {{ from = 0, to = '2*pi', cells = 16, periodic = true }}"));
    let run = Run::new(text, &axes.each_ref().map(String::as_str));
    assert_near(&[run.last("w")[68] / 2.0, run.last("psi")[68]], (-0.2_f64).exp(), 1e-6);
    assert_near(&[run.array("psi").values[68]], 1.0, 1e-12);
    assert_eq!((run.summary.space, run.summary.phi), ("fourier", "diagonal"));
}

/// A small mode `k` on the level `m` grows at the rate `k^2 (m / (1 + k^2) - 1)` (Keller and Segel 1970).
#[test]
fn parabolic_elliptic_chemotaxis_grows_at_its_rate_and_by_transforms() {
    let cells = "equation = 'dt(u) = laplace(u) - div(u*grad(c))', initial = '12 + 1e-4*cos(pi*x)', boundary.all = 'flux(u) = 0'";
    let signal = "fields.c = { equation = '0 = laplace(c) - c + u', boundary.all = 'dn(c) = 0' }";
    let (text, choices) = (on_line(16, "u", cells), [signal, SQUARE, "time.tolerance = 1e-10"]);
    let square = (32.0 * (PI / 32.0).sin()).powi(2);
    let u = Run::new(&text, &choices).last("u");
    assert_near(
        &[(u[0] - u[16 * 17]) / 2e-4],
        (square * (12.0 / (1.0 + square) - 1.0)).exp(),
        1e-3,
    );
    assert_eq!(plan(&text, &choices).phi_name(), "diagonal");
}

/// The density of a plane wave is even, so its potential is the outer one alone.
#[test]
fn a_complex_field_drives_a_potential_of_mean_zero() {
    let wave = "equation = 'i*dt(u) = -laplace(u)/2 + (V + 1)*u', initial = 'exp(2*pi*i*x)', exact = 'exp(2*pi*i*x - i*(2*pi^2 + 1)*t)'";
    let potential = "fields.V = { equation = 'laplace(V) = abs(u)^2 - mean(abs(u)^2)', initial = 5, exact = 0 }";
    assert!(
        Run::new(&on_line(16, "u", wave), &[potential, "domain.x.periodic = true"]).error() < 1e-6
    );
}

#[test]
fn ions_between_blocking_electrodes_keep_their_mass_and_come_to_equilibrium() {
    let ion = |c: &str, sign: char| {
        format!(
            "fields.{c} = {{ equation = 'dt({c}) = laplace({c}) {sign} div({c}*grad(phi))', initial = 1, boundary.all = 'flux({c}) = 0' }}"
        )
    };
    let potential = "equation = '0 = 0.05^2*laplace(phi) + (p - n)/2', boundary.all = 'phi = x'";
    let run = Run::new(
        &on_line(200, "phi", potential),
        &[&ion("p", '+'), &ion("n", '-'), "domain.x.from = -1", "time.end = 2"],
    );
    let (p, n) = (run.last("p"), run.last("n"));
    assert_near(&[run.integral(&p), run.integral(&n)], 2.0, 1e-5);
    assert_near(&Vec::from_iter(p.iter().zip(&n).map(|(p, n)| p * n)), p[100] * n[100], 0.02);
    assert!(p[0] > 2.0);
    // The ions start out neutral, so the potential is then linear.
    assert_close(&run.array("phi").values[..201], &run.array("x").values, 1e-10);
}

#[test]
fn a_nonlinear_constraint_is_met_from_a_poor_guess_and_after_a_switch() {
    let text = "time.end = 2\nfields.u = { equation = 'dt(u) = v', initial = 0, exact = 'if(t < 0.95, 20*t, 21.85 - 3*t)' }\n\
                fields.v = { equation = 'exp(v) = exp(if(t < 0.95, 20, -3))', exact = 'if(t < 0.95, 20, -3)' }";
    assert!(Run::new(text, &[]).error() < 1e-6);
}

#[test]
fn a_sorbed_amount_is_stored_from_the_start_and_retards_the_diffusion() {
    let keys = "equation = 'dt(c) + dt(s) = laplace(c)', initial = 'sin(pi*x)', exact = 'exp(-pi^2*t/3)*sin(pi*x)', boundary.all = 'c = 0'";
    assert!(Run::new(&on_line(100, "c", keys), &["fields.s.equation = 's = 2*c'"]).error() < 5e-5);
}

#[test]
fn a_constraint_that_determines_nothing_is_refused() {
    for (keys, part) in [
        ("equation = '0 = laplace(u) + 1', boundary.all = 'dn(u) = 0'", "do not add up to 0"),
        ("equation = '0 = div((1 + u^2)*grad(u)) + 1', boundary.all = 'u^2 = -1'", "is singular"),
        ("equation = '0 = u^2 + 1', initial = 3", "no values of `u` were found"),
        ("equation = '0 = x'", "does not hold `u`"),
        ("equation = '0 = laplace(u)', boundary.x_min = 'u = 0'", "no boundary condition on x_max"),
        ("equation = 'dt(u) = 1'", "no `initial`"),
    ] {
        let message = refusal(&on_line(10, "u", keys), &[]);
        assert!(message.contains(part), "{message}");
    }
    let resonant = on_line(16, "u", "equation = '0 = laplace(u) + 4*pi^2*u + sin(2*pi*x)'");
    assert!(refusal(&resonant, &["domain.x.periodic = true"]).contains("is singular"));
    let later =
        on_line(16, "u", "equation = '0 = laplace(u) + cos(pi*x) + t', boundary.all = 'dn(u) = 0'");
    assert!(Run::new(&later, &[]).summary.warnings.concat().contains("do not add up to 0"));
}

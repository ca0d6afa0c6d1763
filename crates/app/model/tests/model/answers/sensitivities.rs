//! Sensitivities against closed forms, and against differences of tight solves.

use std::f64::consts::PI;

use phistep_core::{conformance, vector};
use phistep_simulate::{Frames, Values};
use proptest::prelude::*;

use super::{LINE, OBLONG, PLATE, RING, assert_near, file, frames};
use crate::{Run, refusal, warnings};

const SERIES: &str = "output.series = { m = 'integral(u^2)', p = 'at(u*dx(u), 0.37)', f = 'integral(flux(u), x_min)' }";

/// Each field and each series as one array.
fn arrays(run: &Frames) -> Vec<Vec<f64>> {
    let fields = match &run.values {
        Values::Real(fields) => fields.clone(),
        Values::Complex(fields) => {
            fields.iter().map(|u| u.iter().flat_map(|z| [z.re, z.im]).collect()).collect()
        }
    };
    fields.into_iter().chain(run.series.iter().map(|series| series.1.clone())).collect()
}

/// Fails unless the sensitivities by the `parameters` are the central differences, within a hundred times
/// the tolerance: the differences err by a part of that.
#[track_caller]
fn assert_differences(text: &str, overrides: &[&str], parameters: &[(&str, f64)]) {
    let values = Vec::from_iter(
        parameters.iter().map(|(name, value)| format!("parameters.{name} = {value:e}")),
    );
    let given = [overrides, &Vec::from_iter(values.iter().map(String::as_str))].concat();
    let names = Vec::from_iter(parameters.iter().map(|parameter| parameter.0));
    let run = frames(text, &[&given[..], &[&format!("output.sensitivities = {names:?}")]].concat());
    let tight = given
        .iter()
        .filter(|key| !key.starts_with("solver.method") && !key.starts_with("solver.phi"));
    let tight = Vec::from_iter(tight.copied().chain(["time.tolerance = 1e-10"]));
    for &(name, value) in parameters {
        let [above, below] = [1.0001, 0.9999].map(|factor| {
            arrays(&frames(
                text,
                &[&tight[..], &[&format!("parameters.{name} = {:e}", factor * value)]].concat(),
            ))
        });
        for (own, (above, below)) in
            arrays(run.sensitivity(name).unwrap()).iter().zip(above.iter().zip(below))
        {
            let differences =
                Vec::from_iter(above.iter().zip(below).map(|(a, b)| (a - b) / (2e-4 * value)));
            let size =
                vector::max_norm(&differences).max(0.1 * vector::max_norm(above) / value.abs());
            let error = vector::max_distance(own, &differences) / size;
            assert!(error < 1e-4, "{error:e} by {name} in {text} with {overrides:?}");
        }
    }
}

proptest! {
    #![proptest_config(conformance::config(24))]

    #[test]
    fn they_are_the_differences_of_tight_solves_on_any_space_and_by_any_method(
        space in prop::sample::select(&["fd2", "fd4", "compact4", "fem", "chebyshev", "legendre", "ultraspherical"][..]),
        method in prop::sample::select(&["auto", "adams", "krogstad", "bdf", "exprb43", "strang"][..]),
        d in 0.05..0.5,
        r in 0.5..3.0,
        a in 0.2..0.8,
    ) {
        let sides = "x_min = 'u = a*exp(-t)', x_max = 'dn(u) = -a*sin(1)'";
        let text = file(LINE, "dt(u) = D*laplace(u) + r*u*(1 - u)", "a*cos(x)", sides);
        let choices = [format!("solver.space = {space}"), format!("solver.method = {method}")];
        let series = "output.series = { m = 'integral(u^2)', p = 'at(u, 0.37)' }";
        // A reaction on compact4 takes explicit differences, which are off by the error in space.
        let cells = if space == "compact4" { "domain.x.cells = 48" } else { "domain.x.cells = 12" };
        assert_differences(&text, &[series, cells, &choices[0], &choices[1]], &[("D", d), ("r", r), ("a", a)]);
    }
}

#[test]
fn a_decaying_mode_has_the_derivatives_of_its_closed_form_in_the_folder() {
    let text = file(LINE, "dt(u) = D*laplace(u)", "a*sin(pi*x) + b", "all = 'u = b'");
    let parameters = "parameters = { k = 0.3, D = 'k/3', a = 2, b = 0 }";
    let run = Run::new(
        &text,
        &[parameters, "output.sensitivities = ['k', 'a', 'b']", "solver.space = chebyshev"],
    );
    let decay = f64::exp(-0.1 * PI * PI);
    for (by, right) in [("k", -2.0 * PI * PI * decay / 3.0), ("a", decay), ("b", 1.0)] {
        assert_near(run.array(&format!("sensitivity/{by}/u")).values[4 * 25 + 12], right, 1e-5);
    }
    assert_eq!(run.summary.warnings, [""; 0]);
}

#[test]
fn they_follow_capacities_fluxes_and_layers() {
    let (warming, both) =
        ("x_min = 'u = 1 + t', x_max = 'flux(u) = k*u^4'", [("k", 1.0), ("c", 0.5)]);
    for equation in [
        "c*dt(u) = k*laplace(u)",
        "(1 + c*u)*dt(u) = div((k + u)*grad(u))",
        "dt(u + c*u^3) = k*laplace(u)",
        "dt(c*u) = k*laplace(u)",
        "if(x < 0.5, c, 2)*dt(u) = div(if(x < 0.5, k, 0.1)*grad(u))",
    ] {
        assert_differences(&file(LINE, equation, "1", warming), &[SERIES], &both);
    }
    let plate =
        file(PLATE, "dt(u) = div(k*grad(u))", "1", "hole = 'u = 1 + t', all = 'flux(u) = c*u'");
    assert_differences(&plate, &["output.series.f = 'integral(flux(u), hole)'"], &both);
    let steel = "domain.x = { from = 0, to = 0.05, cells = 30 }\n";
    let wall = file(
        steel,
        "rho*460*dt(u) = div(k*grad(u)) + q",
        "400",
        "x_min = 'u = 400', x_max = 'flux(u) = h*(u - air)'",
    );
    assert_differences(
        &wall,
        &["time.end = 200"],
        &[("k", 50.0), ("rho", 7800.0), ("h", 300.0), ("air", 293.0), ("q", 1e6)],
    );
}

#[test]
fn they_follow_waves_delays_constraints_and_complex_fields() {
    let (both, held) = ([("k", 1.0), ("c", 0.5)], "all = 'u = 0'");
    let constraint = "fields.v = { equation = '0 = laplace(v) + k*u', boundary.all = 'v = 0' }";
    for (text, setting) in [
        (
            file(LINE, "c*dt(dt(u)) = k*laplace(u) - c*dt(u)", "sin(pi*x)", held),
            "fields.u.initial_rate = c*sin(2*pi*x)",
        ),
        (
            file(LINE, "dt(u) = 0.1*laplace(u) - k*delay(u, 0.4)", "c*sin(pi*x)", held),
            "fields.u.history = c*sin(pi*x)",
        ),
        (file(LINE, "dt(u) = 0.1*laplace(u) - c*v*u", "sin(pi*x)", held), constraint),
        (
            file(RING, "dt(u) = 0.01*i*k*laplace(u) + i*c*abs(u)^2*u", "1 + 0.3*cos(2*pi*x)", ""),
            "output.series.m = 'integral(abs(u)^4)'",
        ),
        (
            file(OBLONG, "dt(u) = 0.01*k*laplace(u) - c*dx(u)", "sin(pi*x)*sin(pi*y)", held),
            "solver.advection = upwind",
        ),
        (
            file(LINE, "dt(u) = 0.1*laplace(u) - k*abs(u)^(1 + c)", "sin(pi*x)", held),
            "output.series.m = 'mean(u)'",
        ),
    ] {
        assert_differences(&text, &[setting], &both);
    }
}

#[test]
fn they_follow_the_times_of_switches() {
    for (equation, side) in [
        ("dt(u) = 0.1*laplace(u) + (t < on) - if(t > 2*off, u^2, 0)", "u = 0"),
        ("dt(u) = 0.1*laplace(u)", "u = (t > on)*(t < on + off)"),
        ("2*dt(u) = 0.1*laplace(u)", "flux(u) = -(mod(t, on) < off)"),
    ] {
        let text = file(LINE, equation, "0", &format!("x_min = '{side}', x_max = 'dn(u) = 0'"));
        assert_differences(
            &text,
            &["output.series.m = 'integral(u)'"],
            &[("on", 0.31), ("off", 0.11)],
        );
    }
    let on_a_frame = frames(
        &file("", "dt(u) = (t < off)", "0", ""),
        &["parameters.off = 0.5", "output.sensitivities = ['off']"],
    );
    let derivatives = on_a_frame.sensitivity("off").unwrap().real("u").unwrap().concat();
    conformance::assert_close(&derivatives, &[0.0, 0.0, 0.0, 1.0, 1.0], 1e-6);
    assert_near(on_a_frame.times[2], 0.5, 2e-7);
}

#[test]
fn they_share_the_factors_of_an_implicit_method_and_leave_transforms_in_place() {
    let text = file(
        OBLONG,
        "dt(u) = D*laplace(u) + r*u*(1 - u)",
        "sin(pi*x)*sin(pi*y/2)",
        "all = 'u = 0'",
    );
    let settings = ["parameters = { D = 0.1, r = 2 }", "output.sensitivities = ['D', 'r']"];
    assert_eq!(crate::plan(&text, &settings).phi_name(), "diagonal");
    // Only the forward substitution makes one iteration enough for all blocks.
    let summary = frames(&text, &[&settings[..], &["solver.method = bdf"]].concat()).summary;
    assert!(summary.work.solves < 2 * summary.steps, "{summary:?}");
}

#[test]
fn what_cannot_be_differentiated_is_refused_by_name() {
    let text = file(LINE, "dt(u) = laplace(u) + k", "1", "all = 'dn(u) = 0'");
    let asked = ["parameters.k = 0.5", "output.sensitivities = ['k']"];
    for (settings, cause) in [
        (
            &["fields.u.equation = dt(u) = laplace(u) + (x < k)"][..],
            "a jump that moves in space cannot be differentiated by `k`",
        ),
        (
            &["fields.u.equation = dt(u) = laplace(u) + k*(u > 1)"],
            "a jump at a value of the fields",
        ),
        (&["output.series.a = 'at(u, k)'"], "the number in `at`"),
        (&["output.series.a = 'max(u)'"], "`max` over the domain"),
        (&["domain.x.to = 2*k"], "the domain cannot"),
        (&["time.start = k"], "the start cannot"),
        (&["parameters.k = x"], "no real constant"),
        (&["output.sensitivities = ['kk']"], "unknown parameter `kk`"),
        (&["output.sensitivities = ['k', 'k']"], "listed twice"),
        (
            &["fields.u.equation = dt(u) = laplace(u) + (t < k)", "time.stop = steady"],
            "beside a `stop`",
        ),
        (&["fields.u.equation = dt(u) = (t < k) + (t > 0.5)"], "two switches that meet at t = 0.5"),
        (
            &["fields.u.boundary.all = dn(u) = -k*u", "solver.space = chebyshev"],
            "with the sensitivities by k",
        ),
    ] {
        let message = refusal(&text, &[&asked[..], settings].concat());
        assert!(message.contains(cause), "{message}");
    }
    assert!(
        warnings(&file(RING, "dt(u - k*laplace(u)) = laplace(u)", "1", ""), &asked)
            .contains("fd2 in place of fourier")
    );
}

//! Switches, pulses, periods and poles that samples would miss, against closed forms.

use std::f64::consts::PI;

use phistep_model::Status;

use crate::{HEAT, Run, solver};

fn ode(rate: &str, end: f64) -> String {
    format!("time.end = {end:e}\n[fields.u]\nequation = 'dt(u) = {rate}'\ninitial = 0")
}

/// The last value of `u`, in a run without a warning.
#[track_caller]
fn end_of(text: &str, overrides: &[&str]) -> f64 {
    let run = Run::new(text, overrides);
    assert_eq!((&run.summary.error, &run.summary.warnings[..]), (&None, &[][..]), "{text}");
    *run.array("u").values.last().unwrap()
}

#[track_caller]
fn assert_integral(rate: &str, end: f64, integral: f64) {
    let found = end_of(&ode(rate, end), &[]);
    assert!((found / integral - 1.0).abs() < 1e-5, "{rate}: {found} for {integral}");
}

#[test]
fn every_switch_is_found() {
    assert_integral("(sin(2*pi*t) > 0.9)", 365.0, 365.0 * 0.9_f64.acos() / PI);
    assert_integral("max(sin(2*pi*t), 0)", 1024.0, 1024.0 / PI);
    assert_integral("1 + sign(cos(2*pi*t) - 0.5)", 64.0, 128.0 / 3.0);
    assert_integral("(abs(t - 0.3) < 1e-7)", 1.0, 2e-7);
    assert_integral("max(0, 1 - abs(t - 0.77)/1e-6)", 1.0, 1e-6);
    assert_integral("(t*t - 1.4*t + 0.49 < 1e-8)", 1.0, 2e-4);
    assert_integral("(atan2(sin(t), cos(t)) > pi - 0.001)", 20.0 * PI, 0.01);
    assert_integral("(t > 0)*(t < 1)", 1.0, 1.0);
    let dose = "-1e-6*u + (t > 100000)*(t < 100060)/60";
    assert_integral(dose, 604_800.0, (-0.504_77_f64).exp());
}

#[test]
fn no_smooth_pulse_or_period_hides() {
    assert_integral("1 - cos(4*pi*t)", 1024.0, 1024.0);
    for width in [1e-3, 1e-6, 1e-9] {
        let s = format!("((t - 0.37)/{width:e})");
        assert_integral(&format!("exp(-{s}^2)"), 1.0, width * PI.sqrt());
        assert_integral(&format!("1e22*exp(-{s}^2 - 22*log(10))"), 1.0, width * PI.sqrt());
        assert_integral(&format!("1/cosh({s})^2"), 1.0, 2.0 * width);
        assert_integral(&format!("tanh({s} + 3) - tanh({s} - 3)"), 1.0, 12.0 * width);
        assert_integral(&format!("1/(1 + {s}^2)^2"), 1.0, 0.5 * PI * width);
        assert_integral(&format!("1/(1 + exp(-{s}))/(1 + exp({s}))"), 1.0, width);
    }
    // The mean of sin^(2n) is the product of (2k - 1)/(2k) up to n.
    let mean = (1..=500).map(|k| 1.0 - 0.5 / f64::from(k)).product::<f64>();
    assert_integral("sin(pi*t)^1000", 16.0, 16.0 * mean);
    // Here e^u is 1 plus the integral of the Gaussian.
    assert_integral("1e6*exp(-u - ((t - 0.37)/1e-6)^2)", 1.0, PI.sqrt().ln_1p());
}

#[test]
fn what_is_switched_off_costs_no_steps() {
    let run = Run::new(
        &ode("-u + (1 + u)*(t > 0.5)*(t < 0.5001)*cos(1e6*t)^2 + (sin(1e9*t) > 2)", 1.0),
        &[],
    );
    assert!(run.summary.status == Status::Ok && run.summary.steps < 1000, "{:?}", run.summary);
}

#[test]
fn all_families_restart_at_a_switch() {
    let methods = "krogstad etd4 abm4 lawson4 exprb43 epirk4s3a sdirk3 strang mpe4 etd4-pade";
    let text = ode("-u + (t > 0.31)*(t <= 0.3101)*1e4", 1.0);
    let exact = 1e4 * ((-0.6899_f64).exp() - (-0.69_f64).exp());
    for method in methods.split(' ').map(|name| format!("solver.method = {name}")) {
        for steps in ["time.tolerance = 1e-6", "time.step = 0.02"] {
            let found = end_of(&text, &[&method, steps]);
            assert!((found - exact).abs() < 1e-5, "{method}, {steps}: {found}");
        }
    }
}

#[test]
fn a_source_that_moves_reaches_every_node() {
    let line = "domain.x = { from = 0, to = 1, cells = 40 }";
    let sources = [
        ("(abs(x - 1e3*(t - 0.4)) < 0.003)", 6e-6),
        ("max(0, 1 - abs(x - 1e3*(t - 0.4))/0.003)", 3e-6),
        ("exp(-((x - 1e3*(t - 0.4))/0.003)^2)", 3e-6 * PI.sqrt()),
    ];
    for (source, dose) in sources {
        let values = Run::new(&ode(source, 1.0), &[line, "output.frames = 1"]).array("u").values;
        assert!(values.iter().all(|u| (u / dose - 1.0).abs() < 1e-5), "{source}: {values:?}");
    }
}

#[test]
fn a_pulse_in_a_wall_flux_or_a_history_arrives() {
    let flux = [
        "fields.u.initial = 0",
        "fields.u.boundary.all = dn(u) = 0",
        "fields.u.boundary.x_min = dn(u) = 1e6*(t > 0.3)*(t < 0.300001)",
    ];
    let mass = Run::new(HEAT, &flux).sums("u", 0.5)[20] / 16.0;
    assert!((mass - 1.0).abs() < 1e-5, "{mass}");
    let history = ["fields.u.history = 1e6*exp(-((t + 0.37)/1e-6)^2)"];
    assert!((end_of(&ode("delay(u, 1)", 1.0), &history) / PI.sqrt() - 1.0).abs() < 1e-5);
}

/// The model of Mitchell and Schaeffer (2003), with a stimulus of 1 ms in each second.
#[test]
fn a_paced_fibre_fires_at_every_beat() {
    let fibre = "
        domain.x = { from = 0, to = 20, cells = 80 }
        time = { end = 20000, tolerance = 1e-4 }
        output.frames = 401
        [fields.v]
        equation = '''dt(v) = 0.1*laplace(v) + h*v^2*(1 - v)/0.3 - v/6
            + 0.5*(x < 1.5)*(cos(2*pi*(t - 10.5)/1000) > cos(pi/1000))'''
        initial = 0
        boundary.all = 'dn(v) = 0'
        [fields.h]
        equation = '''dt(h) = 0.5*(1 - tanh((v - 0.13)/0.02))*(1 - h)/120
            - 0.5*(1 + tanh((v - 0.13)/0.02))*h/150'''
        initial = 1";
    let v = Run::new(fibre, &[]).array("v").values;
    let middle = Vec::from_iter(v.chunks(81).map(|frame| frame[40]));
    assert_eq!(middle.windows(2).filter(|pair| pair[0] < 0.5 && pair[1] >= 0.5).count(), 20);
}

/// The steady state is `(1 - 2x)^2` up to the dead core. BDF gives 0.2500046 at `x = 1/4`.
#[test]
fn no_step_crosses_the_pole_of_monod_kinetics() {
    let uptake = [
        "domain.x.cells = 100",
        "time.end = 2",
        "fields.u.equation = dt(u) = laplace(u) - 8*u/(1e-6 + u)",
        "fields.u.initial = 1",
        "fields.u.boundary = { x_min = 'u = 1', x_max = 'dn(u) = 0' }",
    ];
    let u = Run::new(HEAT, &uptake).array("u").values;
    assert!((u[20 * 101 + 25] - 0.250_004_6).abs() < 1e-5 && u.iter().all(|&u| u > -1e-6));
    let fixed = Run::new(&ode("-u/(1e-9 + u)", 2.0), &["fields.u.initial = 1", "time.step = 0.3"]);
    assert!(fixed.summary.error.unwrap().contains("crosses a pole in the equation of `u`"));
}

#[test]
fn a_removable_singularity_is_passed_and_a_window_is_not() {
    // The quotient is 1, but for rounding.
    let removable = ode("2*(u - pi/10)/(2*u - pi/5)", 1.0);
    assert!((end_of(&removable, &[]) - 1.0).abs() < 1e-9);
    assert!((end_of(&removable, &["time.step = 0.13"]) - 1.0).abs() < 1e-9);
    // Within the window u is 5001 times as fast, and gains all but a 5001st of its width.
    for window in ["(u > 0.3)*(u < 0.301)", "(abs(u - 0.3005) < 0.0005)"] {
        assert_integral(&format!("1 + 5000*{window}"), 1.0, 1.001 - 0.001 / 5001.0);
    }
    // A latent heat stops u at its melting point, wherever the stages fall.
    for point in (1..40).map(|k| 0.02 * f64::from(k) + 0.1) {
        assert_integral(&format!("1/(1 + 1e9*(u > {point})*(u < {point} + 1e-4))"), 1.0, point);
    }
}

#[test]
fn steps_or_times_too_coarse_for_the_data_draw_a_warning() {
    let warning =
        |rate, overrides: &[&str]| solver(&ode(rate, 1.0), overrides).unwrap().warnings().concat();
    let (fixed, line) = ("time.step = 0.1", "domain.x = { from = 0, to = 1, cells = 4 }");
    assert!(warning("exp(-((t - 0.33)/1e-4)^2)", &[fixed]).contains("does not resolve"));
    assert!(warning("(abs(x - t) < 0.2)", &[fixed, line]).contains("do not land"));
    assert!(warning("(t > 0.5)*(t < 0.5 + 1e-13)", &[]).contains("t resolves only"));
    assert_eq!(warning("sin(t) + (t > 0.33)", &[fixed]), "");
}

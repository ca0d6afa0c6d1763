//! Fronts that invade an unstable empty state, in which rounding errors would grow.

use phistep_auto::Reason;

use crate::{Run, plan, warnings};

/// The front of Ablowitz and Zeppetella (1979), for muskrats in kilometres and years.
const FRONT: &str = r#"
domain.x = { from = -400, to = 2000, cells = 1200 }
time.end = 20
output.frames = 2

[fields.u]
equation = "dt(u) = 200*laplace(u) + 2*u*(1 - u/30)"
initial = "30/(1 + exp(x/sqrt(600)))^2"
exact = "30/(1 + exp(x/sqrt(600) - 5*t/3))^2"
boundary.all = "dn(u) = 0"
"#;
const WARNING: &str = "run ahead of the true front";

#[test]
fn a_front_keeps_its_closed_form() {
    for (space, margin) in [("fd2", 0.3), ("fd4", 0.01), ("compact4", 0.01)] {
        let run = Run::new(FRONT, &[&format!("solver.space = '{space}'")]);
        let far = *run.array("u").values.last().unwrap();
        assert!(run.error() < margin && far.abs() < 1e-30, "{space}: {far}, {:?}", run.summary);
        assert!(!run.summary.warnings.concat().contains(WARNING));
    }
}

#[test]
fn transforms_that_are_asked_for_are_warned_of_before_they_fail() {
    for setting in ["solver.method = 'adams'", "solver.phi = 'diagonal'", "time.step = 0.01"] {
        let text = warnings(FRONT, &[setting]);
        assert!(text.contains(WARNING) && text.contains("t = 9."), "{setting}: {text}");
    }
    let spectral = warnings(FRONT, &["solver.space = 'chebyshev'", "domain.x.cells = 200"]);
    assert!(spectral.contains("space = \"fd4\""), "{spectral}");
    // The growth is exp(2 t), so until then the transforms are right.
    let early = Run::new(FRONT, &["solver.method = 'adams'", "time.end = 8"]);
    assert!(early.summary.warnings.is_empty(), "{:?}", early.summary);
    assert!(early.array("u").values.last().unwrap().abs() < 30.0 * 1e-6);
}

#[test]
fn growth_is_seen_however_it_comes_about() {
    let rate = |rate: &str| format!("fields.u.equation = 'dt(u) = 200*laplace(u) + {rate}'");
    let other = |rate: &str| {
        format!("fields.v = {{ equation = 'dt(v) = {rate}', initial = '0', scale = 30 }}")
    };
    let from_a_side = "fields.u.boundary = { x_min = 'dn(u) = 1', x_max = 'u = 0' }";
    let history = "fields.u.history = '30/(1 + exp(x/sqrt(600)))^2'";
    for (what, settings) in [
        ("a late season", vec![rate("4*(t > 10)*u*(1 - u/30)")]),
        ("a habitat", vec![rate("2*tanh((x - 300)/50)*u*(1 - u/30)")]),
        ("a side", vec!["fields.u.initial = '0'".into(), from_a_side.into()]),
        ("food that builds up", vec![rate("u*(v - 1 - u/30)"), other("(4 - v)/2 - u*v/30")]),
        ("a delay", vec![rate("3*delay(u, 0.1)*exp(-u/30) - u"), history.into()]),
        ("a latent stage", vec![rate("4*v - u"), other("4*u*(1 - u/30) - 4*v + 2*u")]),
    ] {
        let settings = Vec::from_iter(settings.iter().map(String::as_str));
        assert!(plan(FRONT, &settings).phi().is_none(), "{what}");
        let run = Run::new(FRONT, &[&settings[..], &["domain.x.to = 5000"]].concat());
        let u = run.array("u").values;
        assert!(u[u.len() - 2].abs() < 1e-20, "{what}: {}, {:?}", u[u.len() - 2], run.summary);
    }
}

#[test]
fn transforms_stay_where_nothing_grows_from_noise() {
    assert_eq!(plan(FRONT, &[]).reasons()[0], &Reason::Invasion);
    for (what, setting) in [
        ("a short run", "time.end = 5"),
        ("a small domain", "domain.x = { from = -100, to = 150, cells = 128 }"),
        ("a threshold", "fields.u.equation = 'dt(u) = 200*laplace(u) + u*(u - 6)*(1 - u/30)'"),
        ("a background", "fields.u.initial = '0.01 + 30*exp(-x^2/600)'"),
        ("a source", "fields.u.equation = 'dt(u) = 200*laplace(u) + 2*u*(1 - u/30) + 0.1'"),
    ] {
        assert!(plan(FRONT, &[setting]).phi().is_some(), "{what}");
        assert!(
            !warnings(FRONT, &[setting, "solver.method = 'adams'"]).contains(WARNING),
            "{what}"
        );
    }
}

#[test]
fn an_unstable_plateau_away_from_zero_is_warned_of() {
    let mirrored = [
        "fields.u.equation = 'dt(u) = 200*laplace(u) - 2*u*(1 - u/30)'",
        "fields.u.initial = '30 - 30/(1 + exp(x/sqrt(600)))^2'",
    ];
    for method in ["solver.method = 'auto'", "solver.method = 'bdf'"] {
        let text = warnings(FRONT, &[mirrored[0], mirrored[1], method]);
        assert!(text.contains(WARNING) && text.contains("departure"), "{text}");
    }
    assert!(!warnings(FRONT, &[mirrored[0], mirrored[1], "time.end = 5"]).contains(WARNING));
}

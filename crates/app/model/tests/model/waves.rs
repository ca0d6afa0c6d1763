//! Equations of second order in time, and sides that absorb their waves.

use phistep_core::vector;
use phistep_io::npy;
use phistep_model::catalogue;

use crate::periodic::RING;
use crate::{HEAT, Run, manufactured, refusal, solver, spatial_order};

const LINE: &str = "domain.x = { from = 0, to = 1, cells = 16 }";
const WAVE: &str = "cos(2*x - 3*t) + x*t";

/// A pulse in the middle of an open line.
const OPEN: &str = r#"
domain.x = { from = -1, to = 1, cells = 80 }
time.end = 2
output.frames = 5

[fields.u]
equation = "dt(dt(u)) = laplace(u) - 9*u"
initial = "exp(-20*x^2)"
initial_rate = "0"
boundary.all = "absorbing"
"#;

/// Like [`manufactured`], with the second derivative on the left.
fn second_order(domain: &str, operator: &str, exact: &str, sides: &[(&str, &[&str])]) -> String {
    let file = manufactured(domain, operator, exact, sides).replacen("'dt(u) =", "'dt(dt(u)) =", 1);
    let file = file.replacen(&format!("+ dt({exact}) -"), &format!("+ dt(dt({exact})) -"), 1);
    format!("{file}initial_rate = 'dt({exact})'\n").replace("1e-9", "1e-7")
}

fn distance(a: &Run, b: &Run) -> f64 {
    assert_eq!((&a.summary.error, a.array("u").shape), (&None, b.array("u").shape));
    vector::max_distance(&a.array("u").values, &b.array("u").values)
}

#[test]
fn a_damped_nonlinear_string_converges_on_every_space() {
    let sides: [(&str, &[&str]); 2] = [("x_min", &["#"]), ("x_max", &["dn(#) + #"])];
    let file = second_order(LINE, "(1 + x)*laplace(#) - dt(#)/2 - #^3", WAVE, &sides);
    for (space, order) in [("fd2", 1.9), ("fem", 1.9), ("fd4", 3.7), ("compact4", 3.7)] {
        let settings = [&format!("solver.space = {space}"), "time.tolerance = 1e-9"];
        let found = spatial_order(&file, &settings, "x", 12);
        assert!(found > order, "{space}: {found}");
    }
    for space in ["chebyshev", "legendre", "ultraspherical"] {
        let error = Run::new(&file, &[&format!("solver.space = {space}")]).error();
        assert!(error < 1e-6, "{space}: {error:e}");
    }
}

#[test]
fn a_beam_and_rates_under_derivatives() {
    let clamped: [(&str, &[&str]); 1] = [("all", &["#", "dn(#)"])];
    for (domain, operator, exact, sides) in [
        (LINE, "-laplace(laplace(#))/100", WAVE, &clamped[..]),
        (LINE, "laplace(#) + laplace(dt(#))/10", WAVE, &[("all", &["#"][..])]),
        (RING, "laplace(#) + dt(dx(#)) - dt(#^3)", "sin(x - 2*t)", &[]),
        (RING, "laplace(#) - abs(#)^2*#", "exp(i*(x - 2*t))", &[]),
    ] {
        let space = if sides.is_empty() { "fourier" } else { "chebyshev" };
        let file = second_order(domain, operator, exact, sides);
        let error = Run::new(&file, &[&format!("solver.space = {space}")]).error();
        assert!(error < 1e-6, "{operator}: {error:e}");
    }
}

#[test]
fn only_the_fields_of_the_file_are_written() {
    let file = format!(
        "{RING}\ntime.end = 1\noutput.frames = 3\n\
         [fields.u]\nequation = 'dt(dt(u)) = laplace(u) - 3*w'\ninitial = 0\n\
         initial_rate = '2*sin(x)'\nexact = 'sin(x)*sin(2*t)'\n\
         [fields.w]\nequation = 'dt(w) = dt(u)'\ninitial = 0\nexact = 'sin(x)*sin(2*t)'"
    );
    let run = Run::new(&file, &["output.formats = ['npy', 'png']"]);
    assert!(run.error() < 1e-5, "{:e}", run.error());
    assert_eq!(run.summary.files, ["t.npy", "x.npy", "u.npy", "w.npy", "u.png", "w.png"]);
    assert_eq!(run.array("u").shape, [3, run.array("x").values.len()]);
}

#[test]
fn a_tolerance_is_relative_to_the_field_and_not_to_its_rate() {
    let file = format!(
        "{RING}\ntime = {{ end = 1, tolerance = 1e-5 }}\n[fields.u]\n\
         equation = 'dt(dt(u)) = 1e8*laplace(u) - 25*cos(5*t)'\ninitial = '1 + sin(x)'\n\
         initial_rate = '-1e4*cos(x)'\nexact = 'cos(5*t) + sin(x - 1e4*t)'"
    );
    let error = Run::new(&file, &[]).error();
    assert!(error < 1e-4, "{error:e}");
}

#[test]
fn the_order_in_time_and_the_initial_rate_must_agree() {
    let (second, rate) =
        ("fields.u.equation = dt(dt(u)) = laplace(u)", "fields.u.initial_rate = 0");
    for (settings, words) in [
        (&[second][..], "add initial_rate"),
        (&[rate], "not of second order in time"),
        (&[rate, "fields.u.equation = t*dt(dt(u)) = laplace(u)"], "capacity"),
        (&[rate, "fields.u.equation = dt(dt(dt(u))) = u"], "third derivative"),
        (&[rate, "fields.u.equation = dt(dt(u)) = dt(dt(u))^2"], "must stand as a term"),
        (&[second, "fields.u.initial_rate = 1/(x - 0.5)"], "`dt(u)` is not finite"),
        (&["fields.u.boundary.all = dt(u) + dn(u) = 0"], "\"absorbing\""),
        (&["solver.absorption = pade"], "no side is absorbing"),
    ] {
        let message = refusal(HEAT, settings);
        assert!(message.contains(words), "{message}");
    }
}

/// Against a Fourier series on a ring so long that nothing comes round.
#[test]
fn pulses_leave_as_if_the_line_went_on() {
    let ring = [
        "domain.x = { from = -4, to = 4, cells = 640, periodic = true }",
        "fields.u.boundary = {}",
    ];
    let reflection = |right: &str, keys: &[&str]| {
        let equation = format!("fields.u.equation = dt(dt(u)) = {right}");
        let open = Run::new(OPEN, &[&[&equation, "domain.x.cells = 160"], keys].concat());
        let free = Run::new(OPEN, &[&equation, ring[0], ring[1]]).array("u").values;
        let free = Vec::from_iter(free.chunks(640).flat_map(|frame| &frame[240..=400]).copied());
        assert_eq!((open.summary.method, &open.summary.warnings[..]), ("triple-jump", &[][..]));
        vector::max_distance(&open.array("u").values, &free)
    };
    let linear = "laplace(u) - 9*u";
    for (right, keys) in [
        (linear, &[][..]),
        (linear, &["solver.absorption = chebyshev"]),
        (linear, &["solver.absorption = neumann"]),
        (linear, &["solver.absorption = adaptive"]),
        ("laplace(u)/2", &[]),
        ("laplace(u) - u - 50*exp(-30*x^2)*u^3 + exp(-40*x^2)*sin(6*t)", &[]),
        ("laplace(u) - 900*sin(u/100)", &[]),
    ] {
        let size = reflection(right, keys);
        assert!(size < 5e-5, "{right}, {keys:?}: {size:e}");
    }
    assert!(reflection(linear, &["solver.absorption_order = 0"]) > 1e-2);
}

#[test]
fn either_axis_may_absorb() {
    let run = |x: &str, y: &str| {
        let settings = [
            format!("domain.{x} = {{ from = -1, to = 1, cells = 30 }}"),
            format!("domain.{y} = {{ from = 0, to = 1, cells = 6, periodic = true }}"),
            format!("fields.u.initial = exp(-20*({x} - 0.1)^2)*sin(2*pi*{y})"),
            format!("fields.u.equation = dt(dt(u)) = laplace(u) + exp(-20*{x}^2)*cos(2*pi*{y})"),
            format!("fields.u.boundary.{x}_min = u = sin(t)^3*sin(2*pi*{y})"),
            "time.step = 0.02".into(),
        ];
        Run::new(OPEN, &settings.each_ref().map(String::as_str)).array("u")
    };
    let (across, along) = (run("x", "y"), run("y", "x"));
    assert_eq!((&across.shape[..], &along.shape[..]), (&[5, 31, 6][..], &[5, 6, 31][..]));
    let turned = (0..5 * 186).map(|i| along.values[i / 186 * 186 + i % 6 * 31 + i % 186 / 6]);
    assert_eq!(across.values, Vec::from_iter(turned));
    assert!(vector::max_norm(&across.values[4 * 186..]) > 0.5);
}

#[test]
fn a_wave_from_a_wall_leaves_at_order_four() {
    let exact = "exp(-8*(x - 2.5 + 2*t)^2)";
    for left in ["#", "dn(#)", "dn(#) + 3*#"] {
        let file = second_order(LINE, "4*laplace(#)", exact, &[("x_max", &[left])]);
        let settings = ["fields.u.boundary.x_min = absorbing", "time.end = 2", "output.frames = 9"];
        let order = spatial_order(&file, &settings, "x", 40);
        assert!(order > 3.7, "{left}: {order}");
    }
}

#[test]
fn every_real_splitting_honours_a_tolerance_and_its_limit() {
    let small = ["domain.x.cells = 24", "time.end = 1.5"];
    let run = |more: &[&str]| Run::new(OPEN, &[&small, more].concat());
    let (reference, mut count) = (run(&["time.step = 1e-3"]), 0);
    for choice in catalogue().into_iter().filter(|choice| choice.key == "method") {
        let method = format!("solver.method = {}", choice.name);
        let message = refusal(OPEN, &[small[0], &method, "time.step = 1"]);
        let Some((_, limit)) = message.split_once("is beyond ") else {
            assert!(message.contains("set method = \"triple-jump\""), "{message}");
            continue;
        };
        let step = format!("time.step = {}", &limit[..limit.find(',').unwrap()]);
        let longest = Run::new(OPEN, &[small[0], &method, &step]).array("u").values;
        assert!(longest.len() == 125 && vector::max_norm(&longest) < 1.5, "{method}");
        let error = distance(&run(&[&method, "time.tolerance = 1e-4"]), &reference);
        assert!(error < 1e-3, "{method}: {error:e}");
        count += 1;
    }
    assert!(count >= 15, "{count}");
    let error = distance(&run(&[]), &reference);
    assert!(error < 1e-5, "{error:e}");
}

#[test]
fn a_tolerance_finds_a_jump_in_the_source_or_on_a_wall() {
    for end in [0.31, 0.42, 0.5, 0.53, 0.64] {
        let source =
            format!("fields.u.equation = dt(dt(u)) = laplace(u) + (t < {end})*exp(-50*x^2)");
        let wall = format!("fields.u.boundary.x_min = dn(u) = t < {end}");
        let plain = "fields.u.equation = dt(dt(u)) = laplace(u)";
        for cause in [&[&source[..]][..], &[plain, &wall]] {
            let quiet = ["fields.u.initial = 0", "domain.x.cells = 40", "time.end = 0.8"];
            let run = |tolerance| Run::new(OPEN, &[&quiet[..], cause, &[tolerance]].concat());
            let (rough, fine) = (run("time.tolerance = 1e-6"), run("time.tolerance = 1e-9"));
            let error = distance(&rough, &fine);
            assert!(error < 1e-6, "{cause:?}: {error:e}");
        }
    }
}

#[test]
fn check_and_converge_know_of_the_sides() {
    let open = solver(OPEN, &["domain.x.cells = 40"]).unwrap();
    // 1.5734 / sqrt(16/3 * 20^2 + 9).
    for line in ["dx(dx(u)) - 9*u", "x_max        absorbing", "pade of order 10", "up to 3.39e-2"] {
        assert!(open.explain().contains(line), "{}", open.explain());
    }
    let methods = ["strang", "triple-jump"].map(String::from);
    let study = open.converge(&methods, &[], &mut |_| ()).unwrap();
    for (method, order) in study.methods.iter().zip([2.0, 4.0]) {
        assert!((method.order.unwrap() - order).abs() < 0.05, "{method:?}");
    }
    let study = open.converge(&[], &[0.04, 0.02], &mut |_| ()).unwrap();
    let [long, short] = &study.methods[0].runs[..] else { panic!("{study:?}") };
    assert!(long.failure.as_ref().unwrap().contains("3.39e-2") && short.error.unwrap() < 1e-3);
    let study = open.converge(&["mpe8".into()], &[2e-3, 1e-3], &mut |_| ()).unwrap();
    assert_eq!(study.methods[0].order, None, "rounding errors have no order");
    assert!(open.converge(&["krogstad".into()], &[], &mut |_| ()).is_err());
    let adaptive = solver(OPEN, &["solver.absorption = adaptive"]).unwrap();
    assert!(adaptive.converge(&[], &[], &mut |_| ()).is_err());
}

#[test]
fn an_initial_rate_may_come_from_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let (path, x) = (folder.path().join("v.npy"), (0..=80).map(|i| f64::from(i) / 40.0 - 1.0));
    npy::write_vector(&path, &Vec::from_iter(x.map(|x| 40.0 * x * (-20.0 * x * x).exp()))).unwrap();
    let rate = format!("fields.u.initial_rate = {{ file = {path:?} }}");
    let exact = "fields.u.exact = exp(-20*(x - t)^2)";
    let error =
        Run::new(OPEN, &[&rate, exact, "fields.u.equation = dt(dt(u)) = laplace(u)"]).error();
    assert!(error < 1e-3, "{error:e}");
}

#[test]
fn what_cannot_be_absorbed_is_refused_or_warned_of() {
    for (setting, words) in [
        ("domain.y = { from = 0, to = 1, cells = 8 }", "make the axis y periodic"),
        ("domain.x.cells = 5", "needs 7 cells"),
        ("fields.u.equation = dt(dt(u)) = laplace(u) - dt(u)", "cannot hold this dt(u)"),
        ("fields.u.equation = dt(dt(u)) = x*laplace(u)", "c^2 > 0"),
        ("fields.u.equation = dt(dt(u)) = -laplace(u)", "c^2 > 0"),
        ("fields.u.equation = dt(dt(u)) = laplace(u) + u - u^3", "stable state of rest"),
        ("fields.u.initial = i", "a real field"),
        ("fields.u.initial = 1/x", "not finite at t = 0, x = 0"),
        ("fields.u.boundary.x_min = u = 1/t", "not finite on x_min"),
        ("fields.u.boundary.x_min = dn(u) = u", "of one sign"),
        ("fields.u.boundary.x_min = ['absorbing', 'u = 0']", "the only condition"),
        ("fields.v = { equation = 'dt(v) = u', initial = 0 }", "a single field"),
        ("fields.u.boundary.all = absorbng", "did you mean `absorbing`"),
        ("solver.space = fd2", "set space = \"fd4\""),
        ("solver.phi = krylov", "remove `phi`"),
        ("solver.correction = harmonic", "no correction"),
        ("solver.stabilisation = 1", "remove `stabilisation`"),
        ("solver.absorption = pde", "pade"),
        ("solver.absorption_order = 2.5", "a whole number"),
        ("solver.absorption_tolerance = 1e-3", "only an adaptive order"),
        ("time.max_steps = 10", "more than 10 steps"),
    ] {
        let message = refusal(OPEN, &[setting]);
        assert!(message.contains(words), "{setting}: {message}");
    }
    assert!(refusal(HEAT, &["fields.u.boundary.all = absorbing"]).contains("second order in time"));
    for (setting, words) in [
        ("fields.u.initial = exp(-x^2)", "4e-1 of their size"),
        ("fields.u.equation = dt(dt(u)) = laplace(u) - (2 + x)*u", "will reflect"),
        ("time.end = 1000", "raise `absorption_order`"),
        ("fields.u.boundary.x_min = u = 1", "moves by 1.0e0"),
    ] {
        let solver = solver(OPEN, &[setting]).unwrap();
        assert!(
            matches!(solver.warnings(), [only] if only.contains(words)),
            "{:?}",
            solver.warnings()
        );
    }
}

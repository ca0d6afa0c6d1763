use phistep_core::conformance::{assert_close, config};
use phistep_io::npy::Frames;
use phistep_model::{Error, Problem, Solver};
use proptest::prelude::*;

use crate::{HEAT, Run, SQUARE, solver};

#[track_caller]
fn assert_refused(outcome: Result<Solver, Error>, at: &str, words: &str) {
    let Err(Error::Invalid(invalid)) = outcome else { panic!("not refused: {words}") };
    assert!(format!("{}; {}", invalid.message, invalid.help).contains(words), "{invalid:?}");
    assert_eq!(invalid.place.as_ref().map_or("", |place| &place.text[place.span.clone()]), at);
}

#[test]
fn a_fault_in_the_file_is_shown_where_it_stands() {
    for (old, new, at, words) in [
        ("laplace(u)", "laplace(u) + 2u", "u", "write 2*u"),
        ("laplace(u)", "D*laplace(u)", "D", "unknown name `D`"),
        ("laplace(u)", "lapalce(u)", "lapalce", "did you mean `laplace`"),
        ("laplace(u)", "dy(u)", "dy(u)", "no axis y"),
        ("laplace(u)", "min(i, u)", "\"dt(u) = min(i, u)\"", "real values only"),
        ("laplace(u)", "dx(laplace(u))", "u", "order 3 along x, but 2 conditions"),
        ("sin(pi*x)", "mean(x)", "mean(x)", "belongs in the equation"),
        (
            "laplace(u)",
            "laplace(u)/(x - 0.5)",
            "\"dt(u) = laplace(u)/(x - 0.5)\"",
            "finite at every node",
        ),
        ("dt(u)", "dt(dt(u))", "dt(dt(u))", "add initial_rate"),
        ("dt(u)", "u*dt(u)", "\"u*dt(u) = laplace(u)\"", "the capacity of `u`"),
        ("sin(pi*x)", "u", "u", "cannot be used here"),
        ("sin(pi*x)", "1/(x - 0.25)", "\"1/(x - 0.25)\"", "x = 0.25"),
        ("u = 0", "x = 1", "\"x = 1\"", "does not hold its field"),
        ("u = 0", "u = log(x)", "\"u = log(x)\"", "not finite on x_min"),
        ("u = 0", "0", "", "not an equation"),
        ("all", "x_min", "u", "no boundary condition on x_max"),
        ("all", "xmax", "xmax", "did you mean `x_max`"),
        ("all", "y_min", "y_min", "not in the domain"),
        ("initial", "intial", "intial", "did you mean `initial`"),
        ("cells = 16", "cells = 16.5", "16.5", "whole number"),
        ("to = 1", "to = 'x'", "x", "must be a constant"),
        ("x = {", "y = {", "{ from = 0, to = 1, cells = 16 }", "without x"),
        ("end = 1", "end = nan", "nan", "finite number"),
        ("end = 1", "end = -1", "-1", "after `start`"),
        ("end = 1", "start = 0", "[time]", "`end` is missing"),
        ("end = 1", "end = 1\nstep = 0.1\ntolerance = 1e-3", "0.1", "exclude each other"),
        ("end = 1", "end = 1 2", "1 2", ""),
        ("[domain]", "parameters = { a = 'b', b = '2*a' }\n[domain]", "'2*a'", "depends on itself"),
        ("[domain]", "parameters.t = 1\n[domain]", "t", "already has a meaning"),
        ("fields.u", "fields.'../u'", "'../u'", "not a name"),
    ] {
        assert_refused(solver(&HEAT.replacen(old, new, 1), &[]), at, words);
    }
}

#[test]
fn a_fault_in_an_override_is_shown_there() {
    for (overrides, at, words) in [
        (&["solver.method = krogstadt"][..], "\"krogstadt\"", "did you mean `krogstad`"),
        (&["time.end = 2", "time.stpe = 0.1"], "stpe", "did you mean `step`"),
        (&["time.step"], "", "KEY=VALUE"),
        (&["time.step = 0"], "0", "positive"),
        (&["output.times = [0.5, 0.2]"], "0.2", "must increase"),
        (&["output.times = [2]"], "2", "between 0 and 1"),
        (&["fields.u.initial = cos(q)"], "q", "unknown name"),
        (
            &["fields.u.boundary.all = u = (t > 0.5)", "solver.correction = harmonic"],
            "\"harmonic\"",
            "may jump",
        ),
        (&[SQUARE, "fields.u.boundary.x_min = dy(u) = 0"], "\"dy(u) = 0\"", "use dn(u)"),
        (
            &[SQUARE, "fields.u.equation = dt(u) = y*dx(u)", "solver.phi = diagonal"],
            "\"diagonal\"",
            "set phi = \"krylov\"",
        ),
        (&["domain.x.cells = 5000", "solver.phi = dense"], "\"dense\"", "set phi = \"krylov\""),
        (&["domain.x.cells = 1e12"], "1e12", "fewer cells"),
    ] {
        assert_refused(solver(HEAT, overrides), at, words);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_that_cannot_fit_is_refused_before_it_allocates() {
    let fields: String = (0..200)
        .map(|i| format!("fields.u{i} = {{ equation = 'dt(u{i}) = 0', initial = 0 }}\n"))
        .collect();
    assert_refused(
        solver(&(fields + "domain.x = { from = 0, to = 1, cells = 4e9 }\ntime.end = 1"), &[]),
        "",
        "of memory",
    );
}

#[test]
fn an_override_replaces_its_rival_and_whole_tables() {
    let text = format!("{HEAT}tolerance = 1e-3\n[output]\ntimes = [1]");
    let run = Run::new(&text, &["time.step = 0.25", "output.frames = 3"]);
    assert_eq!((run.summary.steps, run.array("t").values), (4, vec![0.0, 0.5, 1.0]));
    let explained =
        solver(&text, &["time.step = 0.25", "time.tolerance = 1e-4"]).unwrap().explain();
    assert!(explained.contains("tolerance 1e-4"));
    assert_refused(solver(HEAT, &["fields.u.boundary = { x_min = 'u = 0' }"]), "u", "x_max");
}

#[test]
fn parameters_may_come_in_any_order_and_shadow_absent_names() {
    let text = "parameters = { y = '2*i', i = 'sqrt(Ω)', 'Ω' = 9 }\ntime = { start = -1, end = 'i' }\n\
                fields.z = { equation = 'dt(z) = y', initial = 't' }";
    let values = Run::new(text, &["output.times = ['-1/2', 'i']"]).array("z");
    assert_eq!(values.shape, [2]);
    assert_close(&values.values, &[2.0, 23.0], 1e-13);
}

#[test]
fn initial_values_come_from_a_file_beside_the_problem() {
    let folder = tempfile::tempdir().unwrap();
    let values: Vec<f64> = (0..17 * 3).map(f64::from).collect();
    Frames::create::<f64>(&folder.path().join("u0.npy"), &[3]).unwrap().push(&values).unwrap();
    let path = folder.path().join("p.toml");
    std::fs::write(
        &path,
        format!(
            "\u{feff}{}",
            HEAT.replace("\"sin(pi*x)\"", "{ file = 'u0.npy' }").replace("u = 0", "dn(u) = 0")
        ),
    )
    .unwrap();
    let load = |overrides: &[String]| Problem::load(&path, overrides).and_then(Solver::new);

    load(&["domain.y={ from = 0, to = 1, cells = 3, periodic = true }".into()])
        .unwrap()
        .solve(folder.path(), &mut |_| ())
        .unwrap();
    assert_eq!(
        phistep_io::npy::read(&folder.path().join("u.npy")).unwrap().values[..values.len()],
        values
    );
    assert_refused(
        load(&[]),
        "{ file = 'u0.npy' }",
        "has the shape [17, 3], but the domain has [17]",
    );
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_valid_place(at in 0..HEAT.len() - 4, len in 0..4_usize, patch in r#"[-\[\]{}"'=.,\n0-9uxté*()]{0,3}"#) {
        let text = format!("{}{patch}{}", &HEAT[..at], &HEAT[at + len..]);
        match Problem::parse("test.toml", &text, &[]) {
            Err(Error::Invalid(invalid)) => prop_assert!(invalid.place.is_none_or(|place| place.text.get(place.span).is_some())),
            other => prop_assert!(other.is_ok()),
        }
    }
}

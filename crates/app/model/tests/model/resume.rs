//! Runs that are interrupted, and go on.

use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering;

use phistep_core::conformance::assert_close;
use phistep_core::vector;
use phistep_io::npy;
use phistep_model::{Control, Error, Example, Solver, Status, Summary};

use crate::stiff::race;
use crate::{HEAT, Run, solver};

const FORCED: [&str; 3] = [
    "fields.u.equation = dt(u) = 0.1*laplace(u) + u*(1 - u)",
    "fields.u.boundary.x_min = u = sin(5*t)",
    "fields.u.boundary.x_max = dn(u) + u = t - pi",
];

/// Resumes the run in `folder`, and interrupts it after this many `steps`.
fn leg(solver: &Solver, folder: &Path, mut steps: u64) -> Result<Summary, Error> {
    let mut control = Control::default();
    control.resume = true;
    solver.solve_with(folder, &control, &mut |_| {
        steps -= 1;
        control.interrupt.store(steps == 0, Ordering::Relaxed);
    })
}

/// Solves in one go, and in up to six legs.
#[track_caller]
fn whole_and_in_legs(text: &str, overrides: &[&str]) -> [Run; 2] {
    let (whole, folder) = (Run::new(text, overrides), tempfile::tempdir().unwrap());
    assert_eq!(whole.summary.error, None, "{overrides:?}");
    let overrides = [&["output.formats = ['npy']"], overrides].concat();
    let lengths = [1, 2, 3, 1 + whole.summary.steps / 3, 1, u64::MAX].into_iter();
    let mut legs =
        lengths.map(|n| leg(&solver(text, &overrides).unwrap(), folder.path(), n).unwrap());
    let summary = legs.find(|summary| summary.status != Status::Interrupted).unwrap();
    assert!(summary.status == Status::Ok && summary.resumed_from.is_some(), "{summary:?}");
    [whole, Run { summary, folder }]
}

#[track_caller]
fn assert_resumes(text: &str, overrides: &[&str], tolerance: f64) {
    let [whole, legs] = whole_and_in_legs(text, overrides);
    println!("{overrides:?}");
    assert_eq!(whole.array("t"), legs.array("t"));
    assert_close(&legs.array("u").values, &whole.array("u").values, tolerance);
    if tolerance == 0.0 {
        let counts =
            |run: &Run| (run.summary.steps, run.summary.rejected_steps, run.summary.max_error);
        assert_eq!(counts(&legs), counts(&whole));
    }
}

#[test]
fn every_family_of_methods_resumes_to_the_last_bit() {
    let methods = "krogstad etd4 abm4 lawson3 gen-lawson42 ab2bd2 eetd etd4-pade exprb43";
    for method in methods.split(' ').map(|name| format!("solver.method = {name}")) {
        for steps in ["time.step = 0.03", "time.tolerance = 1e-4"] {
            assert_resumes(HEAT, &[FORCED[0], &method, steps], 0.0);
            // A lifting learns a basis of its data, which changes the rounding.
            assert_resumes(HEAT, &[&FORCED[..], &[&method, steps]].concat(), 1e-12);
        }
    }
}

#[test]
fn the_adams_method_resumes_with_its_history_and_its_modes() {
    assert_resumes(HEAT, &[&FORCED[..], &["solver.method = adams"]].concat(), 0.0);
    let front = [
        "fields.u.equation = dt(u) = 1e-3*laplace(u) + 5*(u - u^3) + 0.1*(t > 0.8)",
        "fields.u.initial = 0.05*cos(pi*x)",
        "fields.u.boundary.all = dn(u) = 0",
        "domain.x.cells = 256",
        "domain.y = { from = 0, to = 1, cells = 16 }",
    ];
    assert!(crate::plan(HEAT, &front).truncates());
    assert_resumes(HEAT, &front, 0.0);
}

#[test]
fn the_implicit_and_explicit_methods_resume_to_the_last_bit() {
    for method in ["bdf", "dormand-prince", "bogacki-shampine", "rkc"] {
        assert_resumes(HEAT, &[&FORCED[..], &[&format!("solver.method = {method}")]].concat(), 0.0);
    }
    assert_resumes(&race("porous-2d"), &["domain.x.cells = 40", "domain.y.cells = 40"], 0.0);
}

#[test]
fn a_run_that_is_interrupted_at_every_step_changes_its_plan_as_a_whole_one_does() {
    let (text, settings) = (race("robertson"), ["domain.x.cells = 30", "time.tolerance = 1e-3"]);
    let (whole, folder) = (Run::new(&text, &settings), tempfile::tempdir().unwrap());
    let solver = solver(&text, &settings).unwrap();
    let mut legs = std::iter::repeat_with(|| leg(&solver, folder.path(), 1).unwrap());
    let summary = legs.find(|summary| summary.status != Status::Interrupted).unwrap();
    assert!(summary.phases.len() > 1 && summary.phases == whole.summary.phases, "{summary:?}");
    assert_close(&Run { summary, folder }.array("u").values, &whole.array("u").values, 1e-13);
}

#[test]
fn corrections_by_traces_keep_their_past() {
    for method in ["krogstad", "exprb32", "complex3"].map(|name| format!("solver.method = {name}"))
    {
        let traces = [&method, "solver.correction = traces2", "time.step = 0.03"];
        assert_resumes(HEAT, &[&FORCED[..], &traces].concat(), 1e-12);
    }
}

#[test]
fn inner_iterations_resume_to_their_own_accuracy() {
    for choice in ["phi = krylov", "method = strang", "method = mpe4", "method = sdirk3"] {
        let settings = [&format!("solver.{choice}"), "time.step = 0.03", "domain.x.cells = 100"];
        assert_resumes(HEAT, &[&FORCED[..], &settings].concat(), 1e-11);
    }
}

#[test]
fn delays_waves_meshes_and_complex_fields_resume() {
    let delayed = [
        "fields.u.equation = dt(u) = 0.1*laplace(u) - 3*delay(u, 0.3) + delay(u, 0.17)^2",
        "fields.u.history = sin(pi*x)*cos(t)",
    ];
    for steps in ["time.step = 0.03", "time.tolerance = 1e-5"] {
        assert_resumes(HEAT, &[&delayed[..], &[steps]].concat(), 0.0);
    }
    assert_resumes(HEAT, &[&delayed[..], &["solver.method = bdf", "time.end = 9"]].concat(), 1e-5);
    let wave = [
        "fields.u.equation = dt(dt(u)) = laplace(u) - sin(u)",
        "fields.u.initial_rate = 0",
        "fields.u.initial = exp(-200*(x - 0.5)^2)",
        "time.tolerance = 1e-4",
    ];
    assert_resumes(HEAT, &wave, 0.0);
    let example = |name| Example::find(name).unwrap().text;
    let small = ["domain.x.cells = 40", "domain.y.cells = 40", "solver.absorption = adaptive"];
    assert_resumes(
        example("klein-gordon"),
        &[&small[..], &["time.tolerance = 1e-3"]].concat(),
        0.0,
    );
    assert_resumes(example("plate"), &["domain.refine = 0", "time.tolerance = 1e-4"], 1e-6);
    assert_resumes(example("nls"), &["time.tolerance = 1e-3"], 0.0);
}

#[test]
fn switches_and_small_fields_resume_to_the_last_bit() {
    let pulsed = [
        "fields.u.equation = dt(u) = 0.1*laplace(u) - 1e9*u*v + (sin(40*t) > 0.5)",
        "fields.v = { equation = 'dt(v) = 1e-9*u^2 - v', initial = 0 }",
    ];
    for method in ["solver.method = krogstad", "solver.method = abm4"] {
        for steps in ["time.step = 0.03", "time.tolerance = 1e-4"] {
            assert_resumes(HEAT, &[&pulsed[..], &[method, steps]].concat(), 0.0);
        }
    }
}

#[test]
fn every_file_of_a_resumed_run_is_that_of_an_unbroken_one() {
    let all = [
        "output = { frames = 5, formats = ['npy', 'png', 'gif', 'csv', 'vtk'] }",
        "time.step = 0.1",
    ];
    let [whole, legs] = whole_and_in_legs(HEAT, &[&FORCED[..1], &all].concat());
    assert_eq!(whole.summary.files, legs.summary.files);
    let names = whole.summary.files.iter().map(|name| name.replace("_frames", "_frames/00004.vtr"));
    for name in names {
        let [a, b] = [&whole, &legs].map(|run| fs::read(run.folder.path().join(&name)).unwrap());
        assert!(a == b, "{name}");
    }
}

#[test]
fn a_finished_run_is_not_computed_again_and_a_fresh_one_forgets_the_checkpoint() {
    let settings = ["time.step = 0.1", "output.formats = ['npy']"];
    let ([_, legs], solver) =
        (whole_and_in_legs(HEAT, &settings), solver(HEAT, &settings).unwrap());
    let again = leg(&solver, legs.folder.path(), u64::MAX).unwrap();
    assert_eq!((again.resumed_from, again.steps, again.frames), (Some(1.0), 10, 21));
    assert_eq!(again.reaction_evaluations, legs.summary.reaction_evaluations);
    solver.solve(legs.folder.path(), &mut |_| ()).unwrap();
    assert!(!legs.folder.path().join("checkpoint.phistep").exists());
}

#[test]
fn a_checkpoint_of_another_run_or_a_damaged_one_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let resume = |more: &[&str]| {
        let settings = [&["time.step = 0.1", "output.formats = ['npy']"], more].concat();
        leg(&solver(HEAT, &settings).unwrap(), folder.path(), 3)
    };
    resume(&[]).unwrap();
    let refusal = |more| resume(more).unwrap_err().to_string();
    assert!(refusal(&["time.end = 2"]).contains("`time.end` was 1, and is 2"));
    assert!(refusal(&["solver.method = euler"]).contains("`solver.method` was krogstad"));

    let path = folder.path().join("checkpoint.phistep");
    let sound = fs::read(&path).unwrap();
    for (at, words) in [(19, "later version"), (sound.len() - 99, "damaged")] {
        let mut bytes = sound.clone();
        bytes[at] ^= 2;
        fs::write(&path, bytes).unwrap();
        assert!(refusal(&[]).contains(words));
    }
    fs::write(&path, sound).unwrap();
    assert_eq!(resume(&["title = Another", "solver.method = krogstad"]).unwrap().steps, 6);

    fs::write(folder.path().join("u.npy"), "").unwrap();
    assert!(refusal(&[]).contains("u.npy"));
}

/// The files in `stored` were written by the releases of each version of the format, and must never
/// be replaced. Their first steps were chosen by the step control of that time.
#[test]
fn stored_checkpoints_of_every_version_resume() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored");
    let cases = Vec::from_iter(fs::read_dir(stored).unwrap().map(|entry| entry.unwrap().path()));
    assert!(!cases.is_empty());
    for case in cases {
        let folder = tempfile::tempdir().unwrap();
        for file in fs::read_dir(&case).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        let text = fs::read_to_string(case.join("problem.toml")).unwrap();
        let summary = leg(&solver(&text, &[]).unwrap(), folder.path(), u64::MAX).unwrap();
        assert!(summary.resumed_from.is_some() && summary.status == Status::Ok, "{summary:?}");
        let [before, resumed] =
            [&case, folder.path()].map(|run| npy::read(&run.join("u.npy")).unwrap());
        assert!(resumed.values.starts_with(&before.values), "{case:?}");
        if case.ends_with("wall") {
            // It goes on with the ghost node that it began with, and ends as it would have then.
            assert_close(&resumed.values[resumed.values.len() - 1..], &[1.7382845995802398], 1e-10);
            assert!(summary.warnings.concat().contains("without --resume"));
            continue;
        }
        // Each of the others has the tolerance 1e-4.
        let accurate = Run::new(&text, &["time.tolerance = 1e-8", "solver = {}"]).array("u").values;
        let error = vector::max_distance(&resumed.values, &accurate) / vector::max_norm(&accurate);
        assert!(error < 1e-4, "{case:?}: {error:e}");
    }
}

#[test]
fn storage_and_constraints_resume_to_the_last_bit() {
    let stored = "fields.u.equation = dt(exp(u)) = 0.1*laplace(u) + v";
    let solved = "fields.v = { equation = '0 = laplace(v) + u', boundary.all = 'v = 0' }";
    assert_resumes(HEAT, &[stored, solved, "fields.u.boundary.x_min = u = (t > 0.1)"], 0.0);
    assert_resumes(HEAT, &[stored, solved, "time.step = 0.002"], 0.0);
}

#[test]
fn series_sensitivities_and_stops_resume() {
    let asked = [
        "parameters.k = 1",
        "fields.u.equation = dt(u) = k*laplace(u) + 1 - u^2",
        "output.series.loss = integral(flux(u), all)",
        "output.sensitivities = ['k']",
    ];
    for ending in
        [["time.stop = mean(u) < 0.1", "time.end = 1"], ["time.stop = steady", "time.end = 30"]]
    {
        let runs =
            whole_and_in_legs(HEAT, &[&asked[..], &ending, &["solver.method = bdf"]].concat());
        assert!(
            runs[0].summary.stopped_at.is_some()
                && runs[0].summary.stopped_at == runs[1].summary.stopped_at
        );
        for name in ["series.csv", "sensitivity/k/series.csv", "sensitivity/k/u.npy"] {
            let [whole, legs] =
                runs.each_ref().map(|run| fs::read(run.folder.path().join(name)).unwrap());
            assert_eq!(whole, legs, "{name}");
        }
    }
}

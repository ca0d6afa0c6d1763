//! Runs that are abandoned within a step, and unfinished ones that are started again.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use phistep_model::{Control, Error, Host, Solver, Status, Summary};

use crate::{HEAT, Run, solver};

const SETTINGS: [&str; 2] = [
    "time.step = 0.1",
    "output = { frames = 21, formats = ['npy', 'csv'], checkpoint_seconds = 1e9 }",
];

/// Stands in for the end of the process: it copies the folder as it is then.
struct Witness {
    folders: [PathBuf; 2],
    summaries: Sender<Summary>,
}

impl Host for Witness {
    fn notify(&self, notice: &str) {
        panic!("{notice}");
    }

    fn exit(&self, summary: Result<Summary, Error>) -> ! {
        for file in fs::read_dir(&self.folders[0]).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), self.folders[1].join(file.file_name())).unwrap();
        }
        self.summaries.send(summary.unwrap()).unwrap();
        resume_unwind(Box::new(()))
    }
}

#[track_caller]
fn assert_resumes(solver: &Solver, folder: &Path, from: Option<f64>) {
    let (mut control, unbroken) = (Control::default(), Run::new(HEAT, &SETTINGS));
    control.resume = true;
    let summary = solver.solve_with(folder, &control, &mut |_| ()).unwrap();
    assert_eq!((summary.status, summary.resumed_from, summary.steps), (Status::Ok, from, 10));
    for name in ["t.npy", "u.npy", "solution.csv"] {
        let [a, b] = [folder, unbroken.folder.path()].map(|all| fs::read(all.join(name)).unwrap());
        assert!(a == b, "{name}");
    }
}

#[test]
fn a_step_that_outlasts_an_interruption_is_abandoned_with_a_checkpoint() {
    let solver = solver(HEAT, &SETTINGS).unwrap();
    for (stuck_after, times) in [(0.0, 0.0..0.05), (0.35, 0.05..0.35)] {
        let [folder, copy] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let ((summaries, told), control) = (channel(), Control::default());
        let witness = Witness { folders: [&folder, &copy].map(|all| all.path().into()), summaries };
        let mut summary = None;
        let mut stall = |t| {
            if t > stuck_after && !control.interrupt.swap(true, Ordering::Relaxed) {
                summary = told.recv_timeout(Duration::from_secs(60)).ok();
            }
        };
        let run = || solver.solve_for(Some(&witness), folder.path(), &control, &mut stall);
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err());
        let Summary { status, time, steps, frames, .. } = summary.unwrap();
        assert!(status == Status::Interrupted && times.contains(&time), "{time}");
        assert!(steps as f64 == (10.0 * time).round() && frames <= 1 + 2 * steps as usize);
        assert!(copy.path().join("checkpoint.phistep").is_file());
        assert_resumes(&solver, copy.path(), (time > 0.0).then_some(time));
    }
}

#[test]
fn the_last_unfinished_run_moves_aside_and_can_be_resumed_there() {
    let folder = tempfile::tempdir().unwrap();
    let settings = [SETTINGS[0], SETTINGS[1], "output.formats = ['npy', 'csv', 'vtk']"];
    let solver = solver(HEAT, &settings).unwrap();
    let run_until = |end: f64| {
        let control = Control::default();
        let mut stop = |t| control.interrupt.store(t > end, Ordering::Relaxed);
        solver.solve_with(folder.path(), &control, &mut stop).unwrap().time
    };
    // A finished run is replaced, and displaces nothing.
    let reached = [0.25, 0.55, 2.0, 2.0].map(run_until);
    assert_resumes(&solver, &folder.path().join("previous"), Some(reached[1]));
}

/// Runs with these further `settings`, and stops after three steps.
fn start(settings: &[&str], folder: &Path) {
    let (solver, control) = (solver(HEAT, &[&SETTINGS, settings].concat()), Control::default());
    let mut stop = |t| control.interrupt.store(t > 0.25, Ordering::Relaxed);
    let summary = solver.unwrap().solve_with(folder, &control, &mut stop).unwrap();
    assert_eq!(summary.status, Status::Interrupted);
}

#[test]
fn an_unfinished_run_takes_along_files_that_its_successor_does_not_write() {
    let folder = tempfile::tempdir().unwrap();
    start(&[], folder.path());
    start(&["output.formats = ['png']"], folder.path());
    let solver = solver(HEAT, &SETTINGS).unwrap();
    assert_resumes(&solver, &folder.path().join("previous"), Some(3.0 * 0.1));
}

#[test]
fn a_resumed_run_keeps_its_choices_where_auto_would_now_make_others() {
    let (folder, mut control) = (tempfile::tempdir().unwrap(), Control::default());
    start(&["solver = { phi = 'dense', method = 'etd4' }"], folder.path());
    control.resume = true;
    let solver = solver(HEAT, &SETTINGS).unwrap();
    let summary = solver.solve_with(folder.path(), &control, &mut |_| ()).unwrap();
    assert!(summary.status == Status::Ok && summary.resumed_from.is_some(), "{summary:?}");
    assert_eq!((summary.phi, summary.method, summary.steps), ("dense", "etd4", 10));
}

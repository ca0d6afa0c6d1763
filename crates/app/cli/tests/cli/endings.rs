//! Runs that are killed, interrupted or out of disk.

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::Shell;

const PROBLEM: &str = "
    domain.x = { from = 0, to = 1, cells = 400 }
    time = { end = 6, tolerance = 1e-6 }
    output = { frames = 200, formats = ['npy', 'csv', 'vtk'], checkpoint_seconds = 0.002 }
    [fields.u]
    equation = 'dt(u) = 0.01*laplace(u) + u*(1 - u) + x*sin(9*t)'
    initial = '0.5'
    boundary.all = 'u = 0.5'";

impl Shell {
    /// Starts a command, and waits until the run in `o` has more than these `frames`.
    fn start(&self, words: &str, frames: u64) -> Child {
        let mut child = self.command(words).stderr(Stdio::null()).spawn().unwrap();
        let written = || fs::metadata(self.0.path().join("o/t.npy")).map_or(0, |file| file.len());
        while written() <= 192 + 8 * frames && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(200));
        }
        child
    }

    fn summary(&self) -> Value {
        serde_json::from_slice(&fs::read(self.0.path().join("o/summary.json")).unwrap()).unwrap()
    }

    #[track_caller]
    fn assert_same(&self, unbroken: &Shell) {
        for name in ["t.npy", "u.npy", "solution.csv", "solution.pvd", "solution_frames/00117.vtr"]
        {
            let [a, b] =
                [self, unbroken].map(|shell| fs::read(shell.0.path().join("o").join(name)));
            assert!(a.unwrap() == b.unwrap(), "{name}");
        }
    }
}

fn unbroken() -> Shell {
    let shell = Shell::with_file(PROBLEM);
    shell.run("solve p.toml --out o --set output.checkpoint_seconds=1e9", 0);
    shell
}

#[test]
fn twenty_runs_killed_at_random_resume_to_the_unbroken_result() {
    let (unbroken, mut random, mut resumed) = (unbroken(), fastrand::Rng::with_seed(9), 0);
    for _ in 0..20 {
        let shell = Shell::with_file(PROBLEM);
        let mut child = shell.start("solve p.toml --out o", random.u64(0..190));
        std::thread::sleep(Duration::from_micros(random.u64(0..3000)));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(["unfinished", "ok"].contains(&shell.summary()["status"].as_str().unwrap()));
        assert!(shell.array("o/u.npy").shape[0] >= shell.array("o/t.npy").shape[0]);
        let summary = shell
            .json("solve p.toml --out o --resume --json --set output.checkpoint_seconds=1e9", 0);
        resumed += usize::from(summary["resumed_from"].as_f64().is_some_and(|t| t < 6.0));
        shell.assert_same(&unbroken);
    }
    assert!(resumed >= 10, "{resumed}");
}

/// Sends the signal of this `name`, and returns the number of that by which `child` has died.
#[cfg(unix)]
fn kill(mut child: Child, name: &str) -> Option<i32> {
    let kill = format!("kill -{name} {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap())
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_and_a_summary_that_says_so() {
    let endless = "solve p.toml --out o --set time.end=6000 --set output.frames=200000";
    // A hang-up that the tests ignore, under `nohup`, is ignored by the runs too.
    let probe = std::process::Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap();
    let hang_up = (cfg!(target_os = "linux") && !probe.success()).then_some(("HUP", 1));
    for (name, number) in [("INT", 2), ("TERM", 15)].into_iter().chain(hang_up) {
        let shell = Shell::with_file(PROBLEM);
        let child = shell.start(endless, 3);
        assert!(shell.run(endless, 2).1.contains("another run is writing"));
        assert_eq!(kill(child, name), Some(number));
        let summary = shell.summary();
        assert_eq!(summary["status"], "interrupted");
        assert_eq!(summary["frames"], shell.array("o/u.npy").shape[0]);
        let checkpoint = fs::read(shell.0.path().join("o/checkpoint.phistep")).unwrap();

        let notice = shell.run("solve p.toml --out o --set time.end=0.1", 0).1;
        assert!(notice.starts_with("note:") && notice.contains("--out o/previous"), "{notice}");
        assert!(
            fs::read(shell.0.path().join("o/previous/checkpoint.phistep")).unwrap() == checkpoint
        );
    }
}

#[cfg(unix)]
#[test]
fn a_signal_does_not_wait_for_a_long_action() {
    let shell = Shell::with_file(
        "domain = { x = { from = 0, to = 1, cells = 200 }, y = { from = 0, to = 1, cells = 200 } }
        time = { end = 1, step = 0.1 }\nsolver = { phi = 'taylor', method = 'krogstad' }
        fields.u = { equation = 'dt(u) = laplace(u) + u^2', initial = 1, boundary.all = 'u = 0' }",
    );
    assert_eq!(kill(shell.start("solve p.toml --out o --threads 1", 0), "TERM"), Some(15));
    let summary = shell.summary();
    assert!(summary["status"] == "interrupted" && summary["time"] == 0.0, "{summary}");
    let checkpoint = shell.0.path().join("o/checkpoint.phistep");
    phistep_io::checkpoint::Checkpoint::verify(&checkpoint).unwrap();
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_whole_frames_and_the_run_can_go_on() {
    let shell = Shell::with_file(PROBLEM);
    let mut limited = std::process::Command::new("sh");
    limited.args([
        "-c",
        "ulimit -f 1000; exec \"$0\" solve p.toml --out o",
        env!("CARGO_BIN_EXE_phistep"),
    ]);
    assert_eq!(limited.current_dir(&shell.0).output().unwrap().status.code(), Some(1));
    let (summary, frames) = (shell.summary(), shell.array("o/u.npy").shape[0]);
    assert!(
        summary["error"].as_str().unwrap().contains("cannot write o/solution.csv"),
        "{summary}"
    );
    assert!(frames > 10 && summary["frames"] == frames && shell.array("o/t.npy").shape == [frames]);
    let table = fs::read_to_string(shell.0.path().join("o/solution.csv")).unwrap();
    assert_eq!((table.lines().count(), table.ends_with('\n')), (1 + 401 * frames, true));
    shell.run("solve p.toml --out o --resume", 0);
    shell.assert_same(&unbroken());
}

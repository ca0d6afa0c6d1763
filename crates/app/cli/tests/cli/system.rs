//! Full disks, limits on memory, and what reaches the terminal.

use std::fs;
use std::process::{Command, Stdio};

use crate::Shell;

const DECAY: &str = "time.end = 1\nfields.u = { equation = 'dt(u) = -u', initial = 1 }\n";

impl Shell {
    /// The exit status and the messages of a `script`, in which `$0` is the command.
    fn script(&self, script: &str) -> (Option<i32>, String) {
        let mut sh = Command::new("sh");
        sh.args(["-c", script, env!("CARGO_BIN_EXE_phistep")]).current_dir(&self.0);
        let output = sh.output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }

    /// The megabytes that `check` foresees.
    fn estimate(&self, words: &str) -> f64 {
        let text = self.run(&format!("check {words}"), 0).0;
        text.rsplit(' ').nth(1).unwrap().parse().unwrap()
    }

    /// The megabytes that `solve` takes at its peak.
    fn peak(&self, words: &str) -> f64 {
        let mut command = self.command(&format!("solve {words} --threads 1"));
        let (mut child, mut kilobytes) = (command.stderr(Stdio::null()).spawn().unwrap(), f64::NAN);
        while child.try_wait().unwrap().is_none() {
            let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
            if let Some(line) = status.lines().find(|line| line.starts_with("VmHWM:")) {
                kilobytes = line.split_whitespace().nth(1).unwrap().parse().unwrap();
            }
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        assert!(child.wait().unwrap().success());
        kilobytes * 1.024e-3
    }
}

#[test]
fn a_result_that_cannot_be_printed_is_a_failure_unless_its_reader_has_left() {
    let shell = Shell::with_file(DECAY);
    for words in ["solve p.toml --json", "check p.toml", "list", "--help"] {
        let (status, message) = shell.script(&format!("\"$0\" {words} > /dev/full"));
        assert!(status == Some(1) && message.contains("error: cannot print"), "{words}: {message}");
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = shell.command(words).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{words}");
    }
}

#[test]
fn a_matrix_that_does_not_fit_on_the_disk_leaves_the_old_file() {
    let shell = Shell::new();
    shell.write("a.csv", &("0.1 ".repeat(30) + "\n").repeat(30));
    shell.write("e.csv", "old");
    let (status, message) = shell.script("ulimit -f 2; \"$0\" expm a.csv --out e.csv");
    assert!(status == Some(1) && message.contains("cannot write e.csv"), "{message}");
    assert_eq!(fs::read_to_string(shell.0.path().join("e.csv")).unwrap(), "old");
    assert_eq!(fs::read_dir(&shell.0).unwrap().count(), 2);
}

#[test]
fn a_run_beyond_the_limit_on_data_is_refused() {
    let cells = "--set domain.x.cells=2000 --set domain.y.cells=2000";
    let (status, message) =
        Shell::new().script(&format!("ulimit -d 300000; \"$0\" solve {cells} --threads 1"));
    assert!(status == Some(2) && message.contains("there is only 308 MB"), "{message}");
}

#[test]
fn memory_is_in_proportion_to_the_job_and_foreseen_within_a_factor_of_two() {
    let line = "domain.x = { from = 0, to = 1, cells = 2000 }\ntime.end = 0.1\n[fields.u]
        equation = 'dt(u) = div((1 + x)*grad(u))'\ninitial = 'sin(pi*x)'\nboundary.all = 'u = 0'";
    let film = "--set domain.y={from=0,to=1,cells=300} --set domain.x.cells=300 --set time.step=0.1 \
                --set output={frames=64,formats=['gif'],checkpoint_seconds=0}";
    let dense = "--set domain.x.cells=900 --set solver.phi=diagonal";
    for settings in ["--set title=line", film, dense] {
        let (shell, words) = (Shell::with_file(line), format!("p.toml {settings}"));
        let (estimate, peak) = (shell.estimate(&words), shell.peak(&words));
        assert!(
            peak < 150.0 && (0.5..2.0).contains(&(estimate / peak)),
            "{estimate} {peak} {words}"
        );
    }
}

#[test]
fn control_codes_are_spelled_out() {
    let shell = Shell::with_file(&format!("title = \"a\\u001b[2J\\u009b\\rb\"\n{DECAY}"));
    let shown = "a\\u001b[2J\\u009b\\u000db";
    assert!(shell.run("check p.toml", 0).0.starts_with(shown));
    assert!(shell.run("solve p.toml", 0).1.starts_with(shown));
    assert_eq!(shell.json("solve p.toml --json", 0)["title"], "a\x1b[2J\u{9b}\rb");
    shell.write("p.toml", &format!("# \x1b[2J\n{DECAY}"));
    for words in ["check p.toml", "check \x1b[2J", "check rod --set solver.phi=\x1b[2J", "\x1b[2J"]
    {
        let message = shell.run(words, 2).1;
        assert!(!message.contains('\x1b'), "{message:?}");
    }
}

#[test]
fn a_fault_in_a_long_formula_is_shown_in_an_excerpt_with_its_true_place() {
    let terms = "u+".repeat(24_000);
    for (formula, words) in [
        (format!("{terms}exq(u)+{terms}u"), ["p.toml:5:48034", "+u+exq(u)+u+"]),
        ("é".repeat(49_000), ["p.toml:5:34", "unknown name `éé"]),
    ] {
        let text = format!("\n\n# {terms}\n{}", DECAY.replace("-u", &formula));
        let message = Shell::with_file(&text).run("check p.toml", 2).1;
        assert!(message.len() < 3000 && words.iter().all(|w| message.contains(w)), "{message}");
    }
}

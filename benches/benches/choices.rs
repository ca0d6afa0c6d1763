//! The automatic choice against the manual ones, on ten problems at their own tolerance.
//!
//! Each choice runs in a process of its own, which is ended once it has clearly lost.

mod command;

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use phistep::vector;
use phistep_io::npy;
use phistep_model::{Problem, Solver};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const CASE: &str = "--case";
const TOLERANCE: f64 = 1e-6;
const REPEATS: usize = 7;
/// How many manual choices are repeated.
const FINALISTS: usize = 3;
const METHODS: &str = "adams krogstad etdrk4 hochbruck-ostermann luan-ostermann etd5 abm4 abm6 \
                       lawson4 exprb43 epirk4s3a mpe4";
const BACK_ENDS: &str = "diagonal dense krylov chebyshev leja rational-krylov cf";
/// An example or a race, with settings that keep it short and, if chaotic, predictable.
const PROBLEMS: [(&str, &[&str]); 10] = [
    ("race/allen-cahn-2d.toml", &[]),
    ("race/walls-2d.toml", &[]),
    ("race/layered-2d.toml", &[]),
    ("robertson", &[]),
    ("kuramoto-sivashinsky", &["time.end=30"]),
    ("nls", &[]),
    ("cahn-hilliard", &["time.end=0.2"]),
    ("burgers", &[]),
    ("plume", &["time.end=0.5"]),
    ("plate", &[]),
];

fn main() -> Outcome {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    if let [case, problem, folder, settings @ ..] = &arguments[..]
        && case == CASE
    {
        command::start_threads();
        let solver = Solver::new(Problem::load(Path::new(problem), settings)?)?;
        let summary = solver.solve(Path::new(folder), &mut |_| ())?;
        summary.error.map_or(Ok(()), Err)?;
        println!("{} `{}`, `{}`", summary.seconds, summary.method, summary.phi);
        return Ok(());
    }
    let filter = arguments.iter().find(|word| !word.starts_with('-')).map_or("", String::as_str);
    for (problem, settings) in PROBLEMS {
        if format!("choices/{problem}").contains(filter) {
            compare(problem, settings)?;
        }
    }
    Ok(())
}

struct Run {
    seconds: f64,
    choice: String,
    /// The first field at all outputs.
    values: Vec<f64>,
}

fn compare(problem: &str, settings: &[&str]) -> Outcome {
    let with = |more: &[String], limit| {
        let given = settings.iter().map(|setting| setting.to_string());
        let all = given.chain([format!("time.tolerance={TOLERANCE}")]).chain(more.iter().cloned());
        run(problem, &Vec::from_iter(all), limit)
    };
    let reference = with(&["time.tolerance=1e-9".into()], 600.0)?.ok_or("there is no reference")?;
    let first = with(&[], 600.0)?.ok_or("the automatic choice fails")?;
    let size = vector::max_norm(&reference.values).max(1.0);
    let error = |run: &Run| vector::max_distance(&run.values, &reference.values) / size;
    let allowed = (10.0 * TOLERANCE).max(error(&first));

    let methods = METHODS.split_whitespace().map(|name| vec![format!("solver.method={name}")]);
    let back_ends = BACK_ENDS.split(' ').flat_map(|phi| {
        ["adams", "krogstad", "exprb43"]
            .map(|name| vec![format!("solver.method={name}"), format!("solver.phi={phi}")])
    });
    let mut finalists = vec![(Vec::new(), first)];
    for manual in methods.chain(back_ends) {
        let run = with(&manual, 0.1 + 1.5 * finalists[0].1.seconds)?;
        let is_new = |run: &Run| finalists.iter().all(|known| known.1.choice != run.choice);
        let run = run.filter(|run| error(run) <= allowed && is_new(run));
        finalists.extend(run.map(|run| (manual, run)));
    }
    finalists[1..].sort_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
    finalists.truncate(1 + FINALISTS);
    // They take turns, so that all meet the same load on the machine.
    for _ in 1..REPEATS {
        for (settings, best) in &mut finalists {
            let seconds = with(settings, 600.0)?.map_or(f64::INFINITY, |run| run.seconds);
            best.seconds = best.seconds.min(seconds);
        }
    }
    let (automatic, manual) = (&finalists[0].1, finalists[1..].iter().map(|entry| &entry.1));
    let best = manual.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap_or(automatic);
    let [ours, theirs] = [automatic, best]
        .map(|run| format!("{} | {:.0e} | {:.3}", run.choice, error(run), run.seconds));
    println!("| `{problem}` | {ours} | {theirs} | {:.2} |", automatic.seconds / best.seconds);
    Ok(())
}

/// None if the run fails, or takes more than `limit` seconds.
fn run(problem: &str, settings: &[String], limit: f64) -> Outcome<Option<Run>> {
    let (folder, started) = (tempfile::tempdir()?, Instant::now());
    let mut command = Command::new(std::env::current_exe()?);
    command.args([CASE, problem]).arg(folder.path()).args(settings);
    command.arg("output={ frames = 3, formats = ['npy'] }");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    while child.try_wait()?.is_none() {
        if started.elapsed().as_secs_f64() > limit {
            child.kill()?;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    let text = String::from_utf8(child.wait_with_output()?.stdout)?;
    let Some((seconds, choice)) = text.trim().split_once(' ') else { return Ok(None) };
    let file = if problem == "plume" { "c.npy" } else { "u.npy" };
    let values = npy::read(&folder.path().join(file))?.values;
    Ok(Some(Run { seconds: seconds.parse()?, choice: choice.into(), values }))
}

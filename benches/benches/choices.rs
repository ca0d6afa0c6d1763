//! The automatic choice against the manual ones, on fifty problems at one tolerance, and then a
//! search for cliffs: a smaller or looser problem that takes longer than a larger or tighter one.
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
const REPEATS: usize = 3;
/// How many manual choices are repeated.
const FINALISTS: usize = 2;
const METHODS: &str = "bdf dormand-prince bogacki-shampine rkc adams krogstad etdrk4 luan-ostermann \
                       abm4 exprb43";
const BACK_ENDS: &str = "diagonal dense krylov chebyshev leja rational-krylov";
/// An example or a file, with settings that keep it short and, if chaotic, predictable.
const PROBLEMS: [(&str, &[&str]); 50] = [
    ("race/walls-2d.toml", &[]),
    ("race/layered-2d.toml", &[]),
    ("race/porous-2d.toml", &[]),
    ("race/oregonator-2d.toml", &["domain.x.cells=48", "domain.y.cells=48"]),
    ("race/transport-2d.toml", &[]),
    ("race/wave-2d.toml", &["time.end=8"]),
    ("race/robertson.toml", &[]),
    ("race/binding.toml", &[]),
    ("race/heart-fibre.toml", &[]),
    ("kuramoto-sivashinsky", &["time.end=30"]),
    ("nls", &[]),
    ("cahn-hilliard", &["time.end=0.2"]),
    ("plume", &["time.end=0.5"]),
    ("plate", &[]),
    ("nerve", &[]),
    ("choices/chemotaxis.toml", &[]),
    ("choices/drum.toml", &[]),
    ("choices/flame.toml", &[]),
    ("choices/river.toml", &[]),
    ("choices/tumour.toml", &[]),
    ("choices/bar-annealing.toml", &[]),
    ("choices/calcium.toml", &[]),
    ("choices/chromatography.toml", &[]),
    ("choices/double-well.toml", &[]),
    ("choices/epidemic.toml", &[]),
    ("choices/freezing.toml", &[]),
    ("choices/harbour.toml", &[]),
    ("choices/ice-cap.toml", &[]),
    ("choices/laser-spot.toml", &[]),
    ("choices/vegetation.toml", &["time.end=10"]),
    ("choices/biofilm.toml", &[]),
    ("choices/brake-disc.toml", &[]),
    ("choices/burgers-shock.toml", &[]),
    ("choices/dopant.toml", &[]),
    ("choices/muskrat.toml", &[]),
    ("choices/ozone.toml", &[]),
    ("choices/plankton.toml", &[]),
    ("choices/power-line.toml", &[]),
    ("choices/tissue-block.toml", &[]),
    ("choices/tracer-well.toml", &[]),
    // The planner was not tuned on these.
    ("choices/beam.toml", &[]),
    ("choices/concrete.toml", &[]),
    ("choices/drug-patch.toml", &[]),
    ("choices/fibre-pulse.toml", &[]),
    ("choices/morphogen.toml", &[]),
    ("choices/option.toml", &[]),
    ("choices/reactor-core.toml", &[]),
    ("choices/thin-film.toml", &[]),
    ("choices/traffic.toml", &[]),
    ("choices/water-table.toml", &[]),
];
/// The problems that are searched for cliffs, each with its axes and the digits of its most cells.
const SLOPES: [(&str, &[&str], u32); 6] = [
    ("race/fine-line.toml", &["x"], 5),
    ("race/steel-wall.toml", &["x"], 5),
    ("race/robertson.toml", &["x"], 5),
    ("race/layered-2d.toml", &["x", "y"], 5),
    ("race/porous-2d.toml", &["x", "y"], 5),
    // Each node that dies takes some steps.
    ("race/dead-core.toml", &["x"], 3),
];
/// The seconds that count as the time of any run, since less is lost in the noise.
const SHORTEST: f64 = 0.01;

fn main() -> Outcome {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    if let [case, problem, folder, settings @ ..] = &arguments[..]
        && case == CASE
    {
        command::start_threads();
        let solver = Solver::new(Problem::load(Path::new(problem), settings)?)?;
        let summary = solver.solve(Path::new(folder), &mut |_| ())?;
        summary.error.map_or(Ok(()), Err)?;
        let longest = summary.phases.iter().max_by_key(|phase| phase.steps);
        let (method, phi) = longest.map_or((summary.method, summary.phi), |p| (&p.method, &p.phi));
        let choice = format!("`{method}` on `{phi}`").replace(" on `none`", "");
        let changes = if longest.is_some() { " and others" } else { "" };
        println!("{} {choice}{changes}", summary.seconds);
        return Ok(());
    }
    let filter = arguments.iter().find(|word| !word.starts_with('-')).map_or("", String::as_str);
    for (problem, settings) in PROBLEMS {
        if format!("choices/{problem}").contains(filter) {
            compare(problem, settings)?;
        }
    }
    for (problem, axes, most) in SLOPES {
        if format!("cliffs/{problem}").contains(filter) {
            search_for_cliffs(problem, axes, most)?;
        }
    }
    Ok(())
}

/// Times 10 to `10^most` cells at the tolerances from 1e-2 to 1e-10, and prints the largest ratio of
/// one time to that of a problem which is at least as large and as tight.
fn search_for_cliffs(problem: &str, axes: &[&str], most: u32) -> Outcome {
    let mut times = Vec::new();
    for (size, digits) in
        (2..=2 * most).flat_map(|size| [2, 4, 6, 8, 10].map(|digits| (size, digits)))
    {
        let cells = 10_f64.powf(0.5 * f64::from(size) / axes.len() as f64).round();
        let grid = axes.iter().map(|axis| format!("domain.{axis}.cells={cells}"));
        let settings = Vec::from_iter(grid.chain([format!("time.tolerance=1e-{digits}")]));
        let mut seconds = f64::INFINITY;
        for _ in 0..REPEATS {
            seconds = seconds.min(run(problem, &settings, 60.0)?.ok_or("a run fails")?.seconds);
            if seconds > 0.5 {
                break;
            }
        }
        times.push((size, digits, seconds.max(SHORTEST)));
    }
    let ratios = times.iter().flat_map(|easy| {
        let harder = times.iter().filter(move |hard| hard.0 >= easy.0 && hard.1 >= easy.1);
        harder.map(move |hard| easy.2 / hard.2)
    });
    let longest = vector::largest(times.iter().map(|entry| entry.2));
    println!("| `{problem}` | {longest:.1} | {:.2} |", vector::largest(ratios));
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
    let (Some(reference), Some(first)) =
        (with(&["time.tolerance=1e-8".into()], 600.0)?, with(&[], 600.0)?)
    else {
        println!("| `{problem}` | The automatic choice fails |");
        return Ok(());
    };
    let size = vector::max_norm(&reference.values).max(1.0);
    let error = |run: &Run| vector::max_distance(&run.values, &reference.values) / size;
    let allowed = (10.0 * TOLERANCE).max(error(&first));

    let methods = METHODS.split_whitespace().map(|name| vec![format!("solver.method={name}")]);
    let back_ends = (BACK_ENDS.split(' '))
        .map(|phi| vec!["solver.method=adams".into(), format!("solver.phi={phi}")]);
    let mut finalists = vec![(Vec::new(), first)];
    for manual in methods.chain(back_ends) {
        let run = with(&manual, 0.1 + 1.3 * finalists[0].1.seconds)?;
        let is_new = |run: &Run| finalists[1..].iter().all(|known| known.1.choice != run.choice);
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
    let file = match problem {
        "plume" => "c.npy",
        "nerve" => "v.npy",
        _ => "u.npy",
    };
    let values = npy::read(&folder.path().join(file))?.values;
    Ok(Some(Run { seconds: seconds.parse()?, choice: choice.into(), values }))
}

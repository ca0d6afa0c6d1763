//! The time and the memory of runs on one to four ranks, and a model of them on many.
//!
//! On `P` ranks, with `n` planes of `n^2` nodes, the model takes for each operation that was counted
//!
//! ```text
//! reduction   log2(P) latency
//! halo        latency + its bytes / bandwidth
//! transpose   (P - 1) latency + 8 n^3 (P - 1) / P^2 / bandwidth,
//! ```
//!
//! and shares the measured time of one rank evenly. It gives no credit for overlap.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use super::SETTINGS;
use crate::{Outcome, root};

/// Each problem with its planes of unknowns and its overrides.
const CASES: [(&str, f64, &str); 3] = [
    ("transforms", 159.0, "solver.phi=diagonal"),
    ("products", 127.0, "solver.phi=chebyshev"),
    ("products", 127.0, "solver.phi=krylov"),
];
/// The best of this many runs counts.
const REPEATS: usize = 3;
/// The latency and the bandwidth of the modelled network, in seconds and in bytes per second for each rank.
const LATENCY: f64 = 2e-6;
const BANDWIDTH: f64 = 1e9;

struct Run {
    summary: Value,
    /// The peak resident memory of the largest rank.
    megabytes: f64,
}

impl Run {
    fn seconds(&self) -> f64 {
        self.summary["seconds"].as_f64().unwrap_or(f64::NAN)
    }

    fn count(&self, key: &str) -> f64 {
        self.summary["traffic"][key].as_f64().unwrap_or(f64::NAN)
    }
}

pub(super) fn measure(binary: &Path) -> Outcome {
    for (name, planes, set) in CASES {
        let file = root().join(format!("benches/ranks/{name}.toml"));
        let best = |ranks: usize, repeats: usize| {
            let runs = (0..repeats).map(|_| launch(binary, ranks, &file, set));
            let runs = runs.collect::<Outcome<Vec<_>>>()?.into_iter();
            runs.min_by(|a, b| a.seconds().total_cmp(&b.seconds())).ok_or(String::from("no run"))
        };
        let runs = [best(1, REPEATS)?, best(2, REPEATS)?, best(3, 1)?, best(4, 1)?];
        println!(
            "\n{name} with {set}, {} steps\nranks  seconds  speed-up  MB each",
            runs[0].summary["steps"]
        );
        for (run, ranks) in runs.iter().zip(1..) {
            let (seconds, speed_up) = (run.seconds(), runs[0].seconds() / run.seconds());
            println!("{ranks:5} {seconds:8.2} {speed_up:9.2} {:8.0}", run.megabytes);
        }
        println!("counted on 4: {}", runs[3].summary["traffic"]);
        for n in [256.0, 1024.0] {
            let each = [16.0, 64.0, 256.0, 1024.0].into_iter().filter(|&ranks| ranks <= n);
            let each = each.map(|ranks| {
                let efficiency = efficiency(runs[0].seconds(), &runs[3], planes, n, ranks);
                format!("{:.0} % on {ranks}", 100.0 * efficiency)
            });
            println!("modelled efficiency for {n}^3: {}", Vec::from_iter(each).join(", "));
        }
    }
    Ok(())
}

/// The share of the time that `ranks` compute on `n^3` nodes, if a run on `planes^3` took one rank
/// these `seconds` and had the traffic of `counted`.
fn efficiency(seconds: f64, counted: &Run, planes: f64, n: f64, ranks: f64) -> f64 {
    let computing = seconds * (n / planes).powi(3) / ranks;
    let transpose = (ranks - 1.0) * (LATENCY + 8.0 * n.powi(3) / (ranks * ranks * BANDWIDTH));
    let waiting = counted.count("reductions") * ranks.log2() * LATENCY
        + counted.count("halo_messages") * LATENCY
        + counted.count("halo_bytes") * (n / planes).powi(2) / BANDWIDTH
        + counted.count("transposes") * transpose;
    computing / (computing + waiting)
}

fn launch(binary: &Path, ranks: usize, file: &Path, set: &str) -> Outcome<Run> {
    let failed = |error: std::io::Error| format!("cannot run mpirun: {error}");
    let folder = tempfile::tempdir().map_err(failed)?;
    let mut mpirun = Command::new("mpirun");
    mpirun.envs(SETTINGS).args(["-n", &ranks.to_string()]).arg(binary).arg("solve").arg(file);
    mpirun.args(["--threads", "1", "--json", "--set", set, "--out"]).arg(folder.path());
    let (mut child, mut megabytes) = (mpirun.stdout(Stdio::piped()).spawn().map_err(failed)?, 0.0);
    while child.try_wait().map_err(failed)?.is_none() {
        megabytes = peaks(child.id()).into_iter().fold(megabytes, f64::max);
        std::thread::sleep(Duration::from_millis(50));
    }
    let output = child.wait_with_output().map_err(failed)?;
    let summary = serde_json::from_slice(&output.stdout).ok().filter(|_| output.status.success());
    Ok(Run { summary: summary.ok_or(format!("failed: {mpirun:?}"))?, megabytes })
}

/// The most megabytes that each child of the process `parent` has held so far, as Linux tells.
fn peaks(parent: u32) -> Vec<f64> {
    let peak = |entry: fs::DirEntry| {
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        let number = |key| {
            let line = status.lines().find_map(|line| line.strip_prefix(key))?;
            line.split_whitespace().next()?.parse::<f64>().ok()
        };
        (number("PPid:")? == f64::from(parent)).then_some(number("VmHWM:")? * 1024.0 / 1e6)
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(peak).collect()
}

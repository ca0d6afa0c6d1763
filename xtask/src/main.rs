//! The project's chores, run as `cargo xtask TASK`.

#[cfg(test)]
mod harnesses;
mod install;
mod interface;
mod layers;
mod mpi;
mod python;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

type Outcome<T = ()> = Result<T, String>;

const USAGE: &str = "\
usage: cargo xtask TASK

  test [ARGS]              run all tests and the code in the docs
  test --mpi [ARGS]        run the tests on several ranks, which need Open MPI
  test --python [ARGS]     build the wheel, install it in a fresh environment and run pytest
  lint                     check formatting, clippy, rustdoc, the dependencies between crates and the interface
  interface [--update]     count the public items, and check or update their snapshots
  doc [--update]           build the API documentation, and check or update the generated tables
  doc --private            the same pages with the inner modules, which open with their formulas
  install                  install the last commit from git and from packages, also for Python, and use
                           single crates
  bench [FILTER]           run the benchmarks of speed and memory
  bench --peers [RACE...]  race the solver against its peers (see docs/performance.md)
  bench --rivals [FILTER]  time our transforms and sparse factors against those of other crates
  bench --mpi              measure the speed and the memory on several ranks (see docs/cluster.md)
  bench --python [RACE...] race the Python package against Rust, py-pde and SciPy
  bench --orders [METHOD...]
                           measure the orders of the boundary corrections (see docs/boundaries.md)
  papers [NAME] [--full] [--data DIR] [--update]
                           rerun the experiments of the papers, and check or update their ledger;
                           DIR holds public matrices";

const PRIVATE: &[&str] = &["--document-private-items"];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["test", "--mpi", rest @ ..] => mpi::test(rest),
        ["test", "--python", rest @ ..] => python::test(rest),
        ["test", rest @ ..] => run(cargo("test --workspace --exclude phistep-python").args(rest)),
        ["lint"] => lint(),
        ["interface"] => metadata().and_then(|metadata| interface::list(&metadata, false)),
        ["interface", "--update"] => {
            metadata().and_then(|metadata| interface::list(&metadata, true))
        }
        ["doc"] => doc(false),
        ["doc", "--update"] => doc(true),
        ["doc", "--private"] => api(PRIVATE),
        ["install"] => install::check(),
        ["bench", "--peers", rest @ ..] => race(rest),
        ["bench", "--python", rest @ ..] => python::bench(rest),
        ["bench", "--mpi"] => mpi::bench(),
        ["bench", "--rivals", filter @ ..] => {
            run(cargo("bench --package phistep-benches --features rivals --bench rivals --")
                .args(filter))
        }
        ["bench", "--orders", methods @ ..] => {
            run(cargo("bench --package phistep-benches --bench orders --").args(methods))
        }
        ["bench", rest @ ..] => {
            let benches =
                ["speed", "actions", "scaling", "choices", "constants", "memory", "sensitivities"];
            let names = benches.iter().flat_map(|name| ["--bench", name]);
            run(cargo("bench --package phistep-benches").args(names).arg("--").args(rest))
        }
        ["papers", rest @ ..] => {
            run(cargo("run --release --package phistep-benches --bin papers --").args(rest))
        }
        _ => Err(USAGE.into()),
    };
    outcome.map_or_else(
        |message| {
            eprintln!("{message}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn lint() -> Outcome {
    run(&mut cargo("fmt --all --check"))?;
    layers::check(&metadata()?)?;
    interface::check(&metadata()?)?;
    run(cargo("clippy --workspace --all-targets").args(features()).args(["--", "-D", "warnings"]))?;
    api(PRIVATE)
}

/// The code for MPI is checked too, where it can be built.
fn features() -> impl Iterator<Item = &'static str> {
    ["--features=phistep/serde,phistep-benches/rivals"]
        .into_iter()
        .chain(mpi::is_installed().then_some(mpi::FEATURE))
}

fn doc(update: bool) -> Outcome {
    let mut tables =
        cargo("test --workspace --test cli --test model generated_tables -- --include-ignored");
    run(tables.envs(update.then_some(("PHISTEP_UPDATE_DOCS", "1"))))?;
    api(&[])?;
    println!("open {}", target()?.join("doc/phistep/index.html").display());
    Ok(())
}

fn api(arguments: &[&str]) -> Outcome {
    let mut pages = cargo("doc --workspace --no-deps");
    let flags = "-D warnings --html-in-header xtask/katex/header.html";
    run(pages.args(features()).args(arguments).env("RUSTDOCFLAGS", flags))
}

fn race(arguments: &[&str]) -> Outcome {
    run(&mut cargo("build --release"))?;
    let binary = target()?.join("release").join(format!("phistep{}", std::env::consts::EXE_SUFFIX));
    run(Command::new("python3")
        .current_dir(root())
        .arg("benches/race/race.py")
        .arg(binary)
        .args(arguments))
}

fn metadata() -> Outcome<serde_json::Value> {
    let output = cargo("metadata --no-deps --format-version 1")
        .output()
        .map_err(|error| format!("cannot run cargo: {error}"))?;
    serde_json::from_slice(&output.stdout)
        .map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())
}

fn target() -> Outcome<PathBuf> {
    Ok(metadata()?["target_directory"].as_str().ok_or("cargo names no target folder")?.into())
}

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

fn cargo(words: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root()).args(words.split(' '));
    command
}

fn run(command: &mut Command) -> Outcome {
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(_) => Err(format!("failed: {command:?}")),
        Err(error) => Err(format!("cannot run {command:?}: {error}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn git_converts_no_line_ends_in_a_checkout() {
        let stored = "HEAD:crates/app/model/tests/stored/default/summary.json";
        let mut git = Command::new("git");
        git.args(["-c", "core.autocrlf=true", "cat-file", "--filters"]).current_dir(root());
        // A source archive has no repository.
        if root().join(".git").exists() {
            let text = git.arg(stored).output().unwrap().stdout;
            assert!(!text.is_empty() && !text.contains(&b'\r'));
        }
    }
}

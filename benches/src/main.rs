//! Prints each figure of the papers beside ours, and fails where they are at odds with the ledger.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use phistep_benches::ledger::{self, Ledger};
use phistep_benches::{Effort, Outcome, PAPERS, Paper, Setting, Verdict};

/// Reruns the experiments of the papers.
#[derive(Parser)]
struct Arguments {
    /// The papers; by default all
    #[arg(value_parser = PossibleValuesParser::new(PAPERS.iter().map(|paper| paper.name)))]
    names: Vec<String>,
    /// Run the experiments that take minutes too
    #[arg(long)]
    full: bool,
    /// The folder with the public matrices; without it their experiments are left out
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Record the figures in the ledger, and sum it up in the manual
    #[arg(long, requires_all = ["full", "data"])]
    update: bool,
}

fn main() -> ExitCode {
    let Arguments { names, full, data, update } = Arguments::parse();
    let setting = Setting { effort: if full { Effort::Full } else { Effort::Cheap }, data };
    let chosen = PAPERS
        .iter()
        .filter(|paper| names.is_empty() || names.iter().any(|name| name == paper.name));
    let mut status = ExitCode::SUCCESS;
    let mut heed = |name: &str, outcome: Outcome<()>| {
        if let Err(error) = outcome {
            println!("{name}: FAILED: {error}\n");
            status = ExitCode::FAILURE;
        }
    };
    chosen.for_each(|paper| heed(paper.name, report(paper, &setting, update)));
    if update {
        heed("the manual", ledger::page().and_then(|page| Ok(fs::write(ledger::PAGE, page)?)));
    }
    status
}

/// Prints the figures of one paper, and holds them to its ledger.
fn report(paper: &Paper, setting: &Setting, update: bool) -> Outcome<()> {
    println!("{}\n{:70}{:>8}{:>12}{:>12}", paper.citation, "", "source", "reference", "ours");
    let figures = (paper.run)(setting)?;
    figures.iter().for_each(|figure| println!("  {figure}"));
    let [agree, misprinted, differ] = [Verdict::Agrees, Verdict::Misprint, Verdict::Differs]
        .map(|verdict| figures.iter().filter(|figure| figure.verdict == verdict).count());
    println!("{}: {agree} agree, {misprinted} are misprinted, {differ} differ\n", paper.name);
    if update {
        Ledger::write(paper.name, &figures)?;
    }
    let complete = setting.effort == Effort::Full && setting.data.is_some();
    match Ledger::read(paper.name)?.objections(&figures, complete)[..] {
        [] => Ok(()),
        ref objections => Err(objections.join("\n").into()),
    }
}

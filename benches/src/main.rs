//! Prints each published figure beside ours, and fails on a miss.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use phistep_benches::{Effort, PAPERS, Paper, Setting, Verdict};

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
}

fn main() -> ExitCode {
    let Arguments { names, full, data } = Arguments::parse();
    let setting = Setting { effort: if full { Effort::Full } else { Effort::Cheap }, data };
    let chosen = PAPERS
        .iter()
        .filter(|paper| names.is_empty() || names.iter().any(|name| name == paper.name));
    let failures = chosen.filter(|paper| !report(paper, &setting)).count();
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints the figures of one paper, and tells whether none was missed.
fn report(paper: &Paper, setting: &Setting) -> bool {
    println!("{}\n{:70}{:>11}{:>11}", paper.citation, "", "published", "ours");
    let figures = match (paper.run)(setting) {
        Ok(figures) => figures,
        Err(error) => {
            println!("{}: FAILED: {error}\n", paper.name);
            return false;
        }
    };
    figures.iter().for_each(|figure| println!("  {figure}"));
    let count =
        |is: fn(Verdict) -> bool| figures.iter().filter(|figure| is(figure.verdict)).count();
    let missed = count(|verdict| verdict == Verdict::Missed);
    println!(
        "{}: of {} figures, {} reproduced, {} in order, {} misprinted, {missed} missed\n",
        paper.name,
        figures.len(),
        count(|verdict| verdict == Verdict::Reproduced),
        count(|verdict| matches!(verdict, Verdict::InOrder(_))),
        count(|verdict| matches!(verdict, Verdict::Misprint(_))),
    );
    missed == 0
}

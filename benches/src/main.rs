//! `papers [NAME] [--full]` prints each published figure beside ours, and fails on a miss.

use std::process::ExitCode;

use phistep_benches::{Effort, PAPERS, Paper, Verdict};

fn main() -> ExitCode {
    let (flags, names): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|word| word == "--full");
    if let Some(unknown) = names.iter().find(|&name| PAPERS.iter().all(|paper| paper.name != name))
    {
        let known: Vec<&str> = PAPERS.iter().map(|paper| paper.name).collect();
        eprintln!("unknown paper `{unknown}`; choose from: {}", known.join(", "));
        return ExitCode::from(2);
    }
    let effort = if flags.is_empty() { Effort::Cheap } else { Effort::Full };
    let chosen = PAPERS
        .iter()
        .filter(|paper| names.is_empty() || names.iter().any(|name| name == paper.name));
    let failures = chosen.filter(|paper| !report(paper, effort)).count();
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints the figures of one paper, and tells whether none was missed.
fn report(paper: &Paper, effort: Effort) -> bool {
    println!("{}\n{:70}{:>11}{:>11}", paper.citation, "", "published", "ours");
    let figures = match (paper.run)(effort) {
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

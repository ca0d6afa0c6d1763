//! The tables of the manual that sum up the ledgers.

use std::fmt::Write;
use std::fs;

use super::Ledger;
use crate::figure::digits;
use crate::{Figure, Outcome, PAPERS, Source, Verdict};

/// The page of the manual with the tables.
pub const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/papers.md");

const COUNTS: &str = "| Name | Paper | Printed | Reimplementation | Plots | Misprints |\n";
const DIFFERENCES: &str = "| Paper | Figures | Ours over the reference | What is known |\n";

/// The page as it should be, with its tables made from the ledgers.
pub fn page() -> Outcome<String> {
    let mut counts = "|---|---|---|---|---|---|\n".to_owned();
    let mut differences = "|---|---|---|---|\n".to_owned();
    let mut all = Vec::new();
    for paper in PAPERS {
        let Ledger(figures) = Ledger::read(paper.name)?;
        let authors = paper.citation.split_inclusive(')').next().unwrap_or_default();
        let link = format!("[`{0}`](../benches/ledger/{0}.csv)", paper.name);
        writeln!(counts, "| {link} | {authors} | {} |", tally(&figures))?;
        for group in by_cause(&figures) {
            let (count, cause) = (group.len(), &group[0].cause);
            writeln!(differences, "| `{}` | {count} | {} | {cause} |", paper.name, span(&group))?;
        }
        all.extend(figures);
    }
    writeln!(counts, "| | All | {} |", tally(&all))?;
    let page = with_table(&fs::read_to_string(PAGE)?, COUNTS, &counts)?;
    with_table(&page, DIFFERENCES, &differences)
}

/// The cells that say how many figures of each source agree, and how many are misprinted.
fn tally(figures: &[Figure]) -> String {
    let count = |is: &dyn Fn(&Figure) -> bool| figures.iter().filter(|figure| is(figure)).count();
    let cells = [Source::Printed, Source::Reimplementation, Source::Plot].map(|source| {
        let with = |verdict| count(&|figure| (figure.source, figure.verdict) == (source, verdict));
        match (with(Verdict::Agrees), with(Verdict::Differs)) {
            (0, 0) => String::new(),
            (agree, differ) => format!("{agree} of {}", agree + differ),
        }
    });
    let misprints = count(&|figure| figure.verdict == Verdict::Misprint);
    format!(
        "{} | {}",
        cells.join(" | "),
        if misprints > 0 { misprints.to_string() } else { String::new() }
    )
}

/// The figures that differ, in groups of one cause, in the order of their first.
fn by_cause(figures: &[Figure]) -> Vec<Vec<&Figure>> {
    let mut groups = Vec::<Vec<&Figure>>::new();
    for figure in figures.iter().filter(|figure| figure.verdict == Verdict::Differs) {
        match groups.iter_mut().find(|group| group[0].cause == figure.cause) {
            Some(group) => group.push(figure),
            None => groups.push(vec![figure]),
        }
    }
    groups
}

/// The range of the ratios in a group. Claims in words have none.
fn span(group: &[&Figure]) -> String {
    let ratios = || group.iter().filter_map(|figure| figure.ratio);
    match [f64::min, f64::max].map(|extreme| ratios().reduce(extreme).map(digits)) {
        [Some(least), Some(most)] if least != most => format!("{least} to {most}"),
        [least, _] => least.unwrap_or_default(),
    }
}

/// `page` with these `rows` under the `header` of one of its tables.
fn with_table(page: &str, header: &str, rows: &str) -> Outcome<String> {
    let (before, rest) = page.split_once(header).ok_or(format!("{PAGE} has no table {header}"))?;
    let after = rest.split_inclusive('\n').skip_while(|line| line.starts_with('|'));
    Ok([before, header, rows].into_iter().chain(after).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_sums_up_the_ledgers() {
        let is_current = fs::read_to_string(PAGE).unwrap() == page().unwrap();
        assert!(is_current, "run `cargo xtask papers --full --data DIR --update`");
    }
}

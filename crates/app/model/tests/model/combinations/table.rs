//! The page of combinations: a table for each pair of keys, then the refusals that no pair explains.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::problems::Kind;
use super::{Choice, KEYS, Verdict};

/// The keys of the rows and of the columns of each table.
const PAIRS: [[usize; 2]; 6] = [[1, 0], [2, 0], [3, 0], [1, 3], [1, 2], [2, 3]];

/// The most general kind of problem on which two names converge, with any of the other keys.
type Cells = Vec<Vec<Option<Kind>>>;

pub(super) fn page(names: &[Vec<&str>; 4], verdicts: &[(Choice, Verdict)]) -> String {
    let converging = verdicts.iter().filter(|(_, verdict)| verdict.is_ok()).count();
    let mut page = format!(
        "# Combinations\n\n\
         `cargo xtask doc --update` makes this page from a test that sets `space`, `method`, `phi` and\n\
         `correction` in all {} ways, on a small problem with a known solution. {converging} converge, and\n\
         the others are refused before the run, with a reason and a cure.\n\n\
         | Mark | Two choices go together |\n|---|---|\n\
         | yes | With any reaction |\n\
         | source | If the reaction is free of the fields |\n\
         | still | If the boundary data do not move |\n\
         | | Never |\n\n\
         A combination has the restrictions of all its pairs. The problem is diffusion on a line, or on a\n\
         triangle for `graph`. Another may rule out more:\n\
         see the limits of the [spaces](spaces.md), [back ends](methods.md) and [corrections](boundaries.md).\n",
        verdicts.len()
    );
    let tables = PAIRS.map(|[row, column]| {
        let mut cells: Cells = vec![vec![None; names[column].len()]; names[row].len()];
        for (choice, verdict) in verdicts {
            let cell = &mut cells[choice[row]][choice[column]];
            *cell = cell.iter().chain(verdict).min().copied();
        }
        write!(page, "\n## `{}` and `{}`\n\n", KEYS[row], KEYS[column]).unwrap();
        page += &table(&names[row], &names[column], &cells);
        cells
    });
    let has_pairs = |choice: &Choice| {
        PAIRS.iter().zip(&tables).all(|(&[i, j], cells)| cells[choice[i]][choice[j]].is_some())
    };
    page + &exceptions(names, verdicts.iter().filter(|(choice, _)| has_pairs(choice)))
}

/// Names that fare alike share a row or a column.
fn table(rows: &[&str], columns: &[&str], cells: &Cells) -> String {
    let columns = alike(columns, |j| Vec::from_iter(cells.iter().map(|row| row[j])));
    let rows = alike(rows, |i| &cells[i]);
    if rows.len() == 1 && columns.len() == 1 {
        return "All go together.\n".into();
    }
    let mut table = row("", columns.iter().map(|column| column.1.as_str()));
    table += &format!("{}|\n", "|---".repeat(columns.len() + 1));
    for (i, names) in rows {
        table += &row(&names, columns.iter().map(|column| cells[i][column.0].map_or("", mark)));
    }
    table
}

/// The number of the first and the list of all names, for each value of `fate`.
fn alike<F: PartialEq>(names: &[&str], fate: impl Fn(usize) -> F) -> Vec<(usize, String)> {
    let like = |i: usize| Vec::from_iter((0..names.len()).filter(|&j| fate(j) == fate(i)));
    let groups = (0..names.len()).map(|i| (i, like(i))).filter(|(i, group)| group[0] == *i);
    groups.map(|(i, group)| (i, list(names, &group))).collect()
}

/// The chosen names, or the others if those are far fewer.
fn list(names: &[&str], chosen: &[usize]) -> String {
    let quoted = |is_chosen| {
        let some = names.iter().enumerate().filter(|(i, _)| chosen.contains(i) == is_chosen);
        Vec::from_iter(some.map(|(_, name)| format!("`{name}`"))).join(", ")
    };
    match names.len() - chosen.len() {
        0 => "Any".into(),
        others if 3 * others < chosen.len() => format!("All but {}", quoted(false)),
        _ => quoted(true),
    }
}

fn exceptions<'a>(
    names: &[Vec<&str>; 4],
    verdicts: impl Iterator<Item = &'a (Choice, Verdict)>,
) -> String {
    let mut reasons = BTreeMap::<&str, [BTreeSet<usize>; 4]>::new();
    for (choice, reason) in verdicts.filter_map(|(c, verdict)| Some((c, verdict.as_ref().err()?))) {
        let reason = reason.split_once(": ").map_or(reason.as_str(), |parts| parts.1);
        let sets = reasons.entry(reason).or_default();
        sets.iter_mut().zip(choice).for_each(|(set, &name)| _ = set.insert(name));
    }
    let mut text = String::from("\n## Refused although each pair goes together\n\n");
    text += &(row("Reason", KEYS.map(|key| format!("`{key}`"))) + "|---|---|---|---|---|\n");
    for (reason, sets) in reasons {
        let lists = names.iter().zip(sets).map(|(names, set)| list(names, &Vec::from_iter(set)));
        text += &row(reason, lists);
    }
    text
}

fn row(first: &str, cells: impl IntoIterator<Item: AsRef<str>>) -> String {
    cells.into_iter().fold(format!("| {first} |"), |row, cell| row + " " + cell.as_ref() + " |")
        + "\n"
}

fn mark(kind: Kind) -> &'static str {
    match kind {
        Kind::General => "yes",
        Kind::Source => "source",
        Kind::Still => "still",
        Kind::Both => "source, still",
    }
}

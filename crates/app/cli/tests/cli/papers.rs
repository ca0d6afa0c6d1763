//! The experiments of the papers that the manual lets a user run.

use std::collections::BTreeSet;
use std::fs;

use crate::Shell;
use crate::manual::path_of;

/// The cells of each row that holds a command.
fn rows() -> Vec<Vec<String>> {
    let page = fs::read_to_string(path_of("docs/experiments.md")).unwrap();
    let cells = |row: &str| {
        Vec::from_iter(row.split('|').skip(1).map(|cell| cell.trim().trim_matches('`').to_owned()))
    };
    page.lines().filter(|line| line.contains("| `phistep ")).map(cells).collect()
}

#[test]
fn every_paper_has_one() {
    let ledgers = fs::read_dir(path_of("benches/ledger")).unwrap();
    let names = ledgers.map(|file| file.unwrap().path().file_stem().unwrap().display().to_string());
    let listed = rows().into_iter().map(|row| row[0].clone());
    assert_eq!(BTreeSet::from_iter(listed), BTreeSet::from_iter(names));
}

#[test]
fn each_gives_the_printed_figure_or_the_difference_that_is_stated() {
    let shell = Shell::new();
    for file in fs::read_dir(path_of("docs/papers")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), shell.0.path().join(file.file_name())).unwrap();
    }
    for row in rows() {
        let [paper, _, command, key, printed, stated, ..] = &row[..] else { panic!("{row:?}") };
        let json = shell.json(&format!("{} --json", &command["phistep ".len()..]), 0);
        let method = &json["methods"][0];
        let places = [&json, method, &method["runs"][0]];
        let ours = places.into_iter().find_map(|place| place[key].as_f64()).unwrap();
        let (stated, differs) =
            stated.split_once(", differs").map_or((&stated[..], false), |s| (s.0, true));
        let gap = |figure: &str| (ours / figure.parse::<f64>().unwrap() - 1.0).abs();
        assert!(gap(stated) < 0.01, "{paper}: {ours:e} is not the stated {stated}");
        assert_eq!(gap(printed) <= 0.05, !differs, "{paper}: {ours:e} for the printed {printed}");
    }
}

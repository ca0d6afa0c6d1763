//! The manual against the product.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Shell;

pub(crate) fn path_of(page: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../..").join(page)
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(path_of(page)).unwrap();
    let blocks =
        text.split(&format!("```{language}\n")).skip(1).map(String::from).collect::<Vec<_>>();
    assert!(!blocks.is_empty());
    blocks.iter().filter_map(|rest| rest.split("```").next()).map(String::from).collect()
}

#[test]
fn the_problem_files_run() {
    for file in [
        "README.md",
        "docs/problem-file.md",
        "docs/equations.md",
        "docs/methods.md",
        "docs/meshes.md",
    ]
    .iter()
    .flat_map(|page| blocks(page, "toml"))
    {
        let summary = Shell::with_file(&file).json("solve p.toml --json", 0);
        assert_eq!(summary["warnings"], Value::Array(Vec::new()));
    }
}

#[test]
fn the_tutorial_runs() {
    let shell = Shell::new();
    for (name, text) in ["rod.toml", "spots.toml"].iter().zip(blocks("docs/tutorial.md", "toml")) {
        shell.write(name, &text);
    }
    for line in blocks("docs/tutorial.md", "sh").iter().flat_map(|block| block.lines()) {
        let words = line.strip_prefix("phistep ").unwrap().replace('"', "");
        assert!(!shell.run(&words, 0).1.contains("warning"), "{line}");
    }
}

/// `cargo xtask doc --update` sets the variable.
#[test]
fn the_generated_tables_are_current() {
    let (shell, path) = (Shell::new(), path_of("docs/catalogue.md"));
    let mut page =
        "# Catalogue\n\n`cargo xtask doc --update` makes this page from `phistep example` and \
                    `phistep list`.\n\n## Examples\n\n| Name | Problem |\n|---|---|\n"
            .to_owned();
    let row = |line: &str| {
        let (name, rest) = line.trim().split_once(' ').unwrap();
        let words = Vec::from_iter(rest.split("  ").map(str::trim).filter(|part| !part.is_empty()));
        format!("| `{name}` | {} |\n", words.join("; "))
    };
    page.extend(shell.run("example", 0).0.lines().map(row));
    page.extend(shell.run("list", 0).0.lines().map(|line| match line.starts_with(' ') {
        true => row(line),
        false => format!("\n## `{line}`\n\n| Name | What it is |\n|---|---|\n"),
    }));
    if std::env::var_os("PHISTEP_UPDATE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == page, "run `cargo xtask doc --update`");
}

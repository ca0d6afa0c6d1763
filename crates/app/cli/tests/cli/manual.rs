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
        "docs/answers.md",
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
    for (name, text) in
        ["rod.toml", "spots.toml", "egg.toml"].iter().zip(blocks("docs/tutorial.md", "toml"))
    {
        shell.write(name, &text);
    }
    shell.write("probe.csv", &blocks("docs/tutorial.md", "csv")[0]);
    for line in blocks("docs/tutorial.md", "sh").iter().flat_map(|block| block.lines()) {
        let words = line.strip_prefix("phistep ").unwrap().replace('"', "");
        assert!(!shell.run(&words, 0).1.contains("warning"), "{line}");
    }
    // The readings are those of the sphere's Fourier series with k = 0.55 and h = 900, and some noise.
    let fit: Value =
        serde_json::from_slice(&fs::read(shell.0.path().join("output/egg/fit.json")).unwrap())
            .unwrap();
    for (name, truth) in [("k", 0.55), ("h", 900.0)] {
        let [value, error] =
            ["parameters", "standard_errors"].map(|key| fit[key][name].as_f64().unwrap());
        assert!((value - truth).abs() < 3.0 * error && error < 0.1 * truth, "{fit}");
    }
    assert!(shell.0.path().join("output/egg/fit.png").exists());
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

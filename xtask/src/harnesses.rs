//! A crate without unit tests sets `test = false`, which spares `cargo test` a second compilation
//! of it. A unit test that is added later would then never run.

use std::fs;
use std::path::Path;

use crate::metadata;

fn holds_tests(path: &Path) -> bool {
    if path.is_dir() {
        fs::read_dir(path).unwrap().any(|entry| holds_tests(&entry.unwrap().path()))
    } else {
        String::from_utf8_lossy(&fs::read(path).unwrap()).contains("#[test]")
    }
}

#[test]
fn every_unit_test_is_run() {
    for package in metadata().unwrap()["packages"].as_array().unwrap() {
        let source = Path::new(package["manifest_path"].as_str().unwrap()).with_file_name("src");
        let is_tested = package["targets"].as_array().unwrap().iter().any(|target| {
            target["test"] == true
                && Path::new(target["src_path"].as_str().unwrap()).starts_with(&source)
        });
        let name = &package["name"];
        assert!(is_tested || !holds_tests(&source), "{name} has unit tests: remove `test = false`");
    }
}

//! The snapshots in `xtask/interface` of what a release promises: the public items and features of
//! each crate, and the keys, names, flags and versions of the formats.
//!
//! They are read from the source, since rustdoc's JSON needs a nightly compiler. What a macro
//! expands to, and the automatic traits, are therefore left to tests.
//!
//! cargo-semver-checks is no substitute as of its version 0.51. It accepts a changed type of a
//! parameter, result or field and a tighter bound, and it reports an item as removed when that has
//! moved to another crate and is re-exported.

mod items;
mod modules;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use quote::ToTokens;
use serde_json::Value;

use self::modules::Modules;
use crate::{Outcome, root};

type Lines = BTreeSet<String>;

/// Compares the snapshots with the source.
pub(crate) fn check(metadata: &Value) -> Outcome {
    let snapshots = snapshots(metadata)?;
    let each = snapshots.iter().flat_map(|(name, lines)| {
        let stored = fs::read_to_string(root().join(file_of(name))).unwrap_or_default();
        let changes = changes(&stored, lines, &snapshots);
        changes.into_iter().map(move |change| format!("{name} {change}\n"))
    });
    match String::from_iter(each) {
        changes if changes.is_empty() => Ok(()),
        changes => Err(changes
            + "The interface has changed. A line with `-` breaks programs or files, unless a `+` \
               only widens it. One with `>` has moved to another crate and is re-exported. To \
               accept the change, run `cargo xtask interface --update`."),
    }
}

/// Prints the size of each snapshot, and stores it if asked to `update`.
pub(crate) fn list(metadata: &Value, update: bool) -> Outcome {
    for (name, lines) in snapshots(metadata)? {
        let items = BTreeSet::from_iter(lines.iter().filter_map(|line| line.split(": ").next()));
        let is_member = |item: &str| item.contains("::") || item.contains(['.', ' ']);
        let top = items.iter().filter(|item| !is_member(item)).count();
        println!("{name:24} {top:4} at the top, {:4} with all members", items.len());
        if update {
            let page = String::from_iter(lines.iter().map(|line| format!("{line}\n")));
            fs::write(root().join(file_of(&name)), page).map_err(|error| error.to_string())?;
        }
    }
    check(metadata)
}

fn file_of(name: &str) -> String {
    format!("xtask/interface/{name}.txt")
}

fn snapshots(metadata: &Value) -> Outcome<BTreeMap<String, Lines>> {
    let (mut snapshots, mut formats) = (BTreeMap::new(), catalogue()?);
    let packages = metadata["packages"].as_array().into_iter().flatten();
    for package in packages.filter(|package| package["publish"].is_null()) {
        let name = package["name"].as_str().unwrap_or_default();
        let features = package["features"].as_object().into_iter().flatten();
        let mut lines = Lines::from_iter(features.map(|(name, _)| format!("feature {name}")));
        let targets = package["targets"].as_array().into_iter().flatten();
        for target in
            targets.filter(|target| target["kind"][0] == "lib" || target["kind"][0] == "bin")
        {
            let modules =
                Modules::read(Path::new(target["src_path"].as_str().unwrap_or_default()))?;
            lines.extend(items::public(&modules));
            formats.extend(items::formats(&modules).iter().map(|line| format!("{name} {line}")));
        }
        snapshots.insert(name.into(), lines);
    }
    snapshots.insert("formats".into(), formats);
    Ok(snapshots)
}

/// The values of the keys, from the page that a test holds equal to `phistep list`.
fn catalogue() -> Outcome<Lines> {
    let page = fs::read_to_string(root().join("docs/catalogue.md")).map_err(|e| e.to_string())?;
    let sections = page.split("\n## ").skip(1).flat_map(|section| {
        let key = section.lines().next().unwrap_or_default().replace('`', "");
        let names = section.lines().filter_map(|row| row.strip_prefix("| `")?.split('`').next());
        names.map(move |name| format!("{key} = {name}"))
    });
    Ok(sections.collect())
}

/// How the `current` lines of a crate differ from the `stored` ones, given the lines of `all` crates.
fn changes(stored: &str, current: &Lines, all: &BTreeMap<String, Lines>) -> Vec<String> {
    let stored = Lines::from_iter(stored.lines().map(String::from));
    let sign = |line: &str| if is_reexported(line, current, all) { '>' } else { '-' };
    let removed = stored.difference(current).map(|line| format!("{} {line}", sign(line)));
    removed.chain(current.difference(&stored).map(|line| format!("+ {line}"))).collect()
}

/// Whether a `use` among the `current` lines leads to the same `line` in another crate.
fn is_reexported(line: &str, current: &Lines, all: &BTreeMap<String, Lines>) -> bool {
    let mut uses = current.iter().filter_map(|line| line.split_once(": use "));
    uses.any(|(name, source)| {
        let found = || {
            let rest = line.strip_prefix(name).filter(|rest| rest.starts_with([':', '.']))?;
            let (home, path) = source.split_once("::")?;
            all.get(&home.replace('_', "-"))?.get(&format!("{path}{rest}"))
        };
        found().is_some()
    })
}

/// The tokens, spaced about as rustfmt would on one line.
fn text(tokens: &impl ToTokens) -> String {
    let mut text = tokens.to_token_stream().to_string().replace("->", "→");
    for mark in [",", ":", ";", "(", "<", ">", "::"] {
        text = text.replace(&format!(" {mark}"), mark);
    }
    for mark in ["#", "&", "<", "::", "?"] {
        text = text.replace(&format!("{mark} "), mark);
    }
    let restored = [(",)", ")"), (",(", ", ("), ("→(", "→ ("), ("→", "->")];
    restored.iter().fold(text, |text, (old, new)| text.replace(old, new))
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIBRARY: &str = "
        mod inner {
            pub struct Shown { pub open: u8, closed: u8 }
            impl Shown {
                pub fn get(&self, at: &[u8]) -> Option<u8> { None }
                #[doc(hidden)] pub fn plumbing() {}
                fn private() {}
            }
            impl Default for Shown {}
            #[derive(Deserialize)] pub struct Unreachable { #[serde(default)] key: u8 }
        }
        mod other { struct Shown; impl Copy for Shown {} }
        pub use inner::Shown as Named;";

    fn read(source: &str) -> Modules {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("lib.rs"), source).unwrap();
        Modules::read(&folder.path().join("lib.rs")).unwrap()
    }

    #[test]
    fn only_what_a_user_can_reach_is_listed() {
        let expected = [
            "Named.open: u8",
            "Named: impl Default for Shown",
            "Named: struct { .. }",
            "Named::get: fn get(&self, at: &[u8]) -> Option<u8>",
        ];
        assert_eq!(Vec::from_iter(items::public(&read(LIBRARY))), expected);
        assert!(items::formats(&read(LIBRARY)).contains("Unreachable.key: #[serde(default)] u8"));
    }

    #[test]
    fn a_changed_signature_shows_and_a_changed_body_does_not() {
        let stored = Vec::from_iter(items::public(&read(LIBRARY))).join("\n");
        let after = |old, new| {
            changes(&stored, &items::public(&read(&LIBRARY.replace(old, new))), &BTreeMap::new())
        };
        assert_eq!(after("{ None }", "{ Some(0) }"), [""; 0]);
        assert_eq!(after("open: u8", "open: u16"), ["- Named.open: u8", "+ Named.open: u16"]);
    }

    #[test]
    fn a_move_to_another_crate_is_told_from_a_removal() {
        let stored = Vec::from_iter(items::public(&read(LIBRARY))).join("\n");
        let lower = items::public(&read(&LIBRARY.replace("open: u8", "open: u16")));
        let all = BTreeMap::from([("lower-crate".to_owned(), lower)]);
        let signs = |source| {
            let changes = changes(&stored, &items::public(&read(source)), &all);
            String::from_iter(changes.iter().map(|change| &change[..1]))
        };
        // The first line is that of the field, whose type changed on the way.
        assert_eq!(signs("pub use lower_crate::Named;"), "->>>+");
        assert_eq!(signs(""), "----");
    }
}

//! What the source files of a crate name of other crates, and of each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::Outcome;

/// The code of each top-level module, without its comments. The root is `lib`.
pub(super) type Sources = BTreeMap<String, String>;

pub(super) fn read(folder: &Path) -> Outcome<Sources> {
    let unreadable = |error| format!("cannot read {}: {error}", folder.display());
    let mut sources = Sources::new();
    for entry in folder.read_dir().map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let text = match path.is_dir() {
            true => read(&path)?.into_values().collect(),
            false => std::fs::read_to_string(&path).map_err(unreadable)?,
        };
        let code = text.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("//"));
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        sources.entry(name).or_default().extend(code);
    }
    Ok(sources)
}

/// The names that follow `root::` in `code`, alone or in braces.
fn names_after(code: &str, root: &str) -> Vec<String> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let word =
        |text: &str| String::from_iter(text.trim_start().chars().take_while(|&c| is_word(c)));
    let (prefix, mut names) = (format!("{root}::"), Vec::new());
    for (at, _) in code.match_indices(&prefix).filter(|(at, _)| !code[..*at].ends_with(is_word)) {
        let rest = &code[at + prefix.len()..];
        match rest.strip_prefix('{').and_then(|list| list.split_once('}')) {
            Some((list, _)) => names.extend(list.split(',').map(word)),
            None => names.push(word(rest)),
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// The items and modules that the `sources` take from the crate `other`.
pub(super) fn taken_from(sources: &Sources, other: &str) -> Vec<String> {
    sources.values().flat_map(|code| names_after(code, other)).collect()
}

/// The modules that import each other in a circle, if any do.
pub(super) fn circle(sources: &Sources) -> Option<Vec<&str>> {
    let modules = || sources.keys().map(String::as_str).filter(|&name| name != "lib");
    // An item that the root re-exports counts for the module that it comes from.
    let home = |name: String| {
        modules()
            .find(|&module| module == name || names_after(&sources["lib"], module).contains(&name))
    };
    let needs = |module| -> (&str, BTreeSet<&str>) {
        let others = names_after(&sources[module], "crate").into_iter().filter_map(home);
        (module, others.filter(|&other| other != module).collect())
    };
    let mut left = BTreeMap::from_iter(modules().map(needs));
    // A module lies on no circle if it needs none of those that are left, or none of them needs it.
    let is_loose = |left: &BTreeMap<&str, BTreeSet<&str>>, module: &str| {
        left[module].iter().all(|other| !left.contains_key(other))
            || left.values().all(|needs| !needs.contains(module))
    };
    while let Some(&loose) = left.keys().find(|module| is_loose(&left, module)) {
        left.remove(loose);
    }
    (!left.is_empty()).then(|| left.into_keys().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sources(of_plan: &str) -> Sources {
        let files = [
            ("lib", "pub use run::{Run, run};"),
            ("facts", "use phistep_fd::{Axis,\n Grid}; type T = phistep_fd::Fd2;"),
            ("plan", of_plan),
            ("run", "use crate::plan::Plan;"),
        ];
        files.into_iter().map(|(name, code)| (name.into(), code.into())).collect()
    }

    #[test]
    fn a_circle_is_found_even_through_the_root() {
        assert_eq!(circle(&sources("use crate::facts::Facts;")), None);
        assert_eq!(circle(&sources("use crate::{facts, run};")), Some(vec!["plan", "run"]));
        assert_eq!(circle(&sources("use crate::Run;")), Some(vec!["plan", "run"]));
    }

    #[test]
    fn all_that_is_taken_from_a_crate_is_seen() {
        assert_eq!(taken_from(&sources(""), "phistep_fd"), ["Axis", "Grid", "Fd2"]);
    }
}

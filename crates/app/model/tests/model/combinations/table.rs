//! The page of combinations. Names that fare alike everywhere share a row or a column.

use std::collections::BTreeSet;

use super::Verdict;
use super::problems::Kind;

pub(super) fn page(names: &[Vec<&str>; 4], verdicts: &[Verdict]) -> String {
    let mut page = String::new();
    let sizes = names.each_ref().map(Vec::len);
    let index = |i: usize, key: usize| i / sizes[key + 1..].iter().product::<usize>() % sizes[key];
    for key in 0..4 {
        let mut slices = vec![Vec::<Option<Kind>>::new(); sizes[key]];
        verdicts.iter().enumerate().for_each(|(i, v)| slices[index(i, key)].push(v.clone().ok()));
        for class in BTreeSet::from_iter(&slices) {
            let members = names[key].iter().zip(&slices).filter(|(_, slice)| *slice == class);
            page += &format!("{:?}\n", Vec::from_iter(members.map(|m| m.0)));
        }
    }
    page += &format!(
        "{:#?} {}",
        BTreeSet::from_iter(verdicts.iter().filter_map(|v| v.clone().err())),
        verdicts.iter().flatten().count()
    );
    page
}

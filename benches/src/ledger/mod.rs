//! The ledger: every figure of a paper as last recorded, in `ledger/NAME.csv`.
//!
//! It pins each known difference at its size. A run that finds a new one, or one that has grown or
//! shrunk, is at odds with the ledger.

mod page;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

pub use self::page::{PAGE, page};
use crate::figure::ROUNDING;
use crate::{Figure, Outcome, Verdict};

/// How far the ratio of a difference may move from the recorded one.
const DRIFT: f64 = 0.05;

/// The same as a factor, for a figure that rounding sets.
const ROUNDING_DRIFT: f64 = 10.0;

/// The recorded figures of one paper.
#[derive(Debug)]
pub struct Ledger(Vec<Figure>);

impl Ledger {
    /// The ledger of the paper with this name.
    pub fn read(name: &str) -> Outcome<Self> {
        let mut rows = csv::Reader::from_path(path_of(name))?;
        Ok(Self(rows.deserialize().collect::<Result<_, _>>()?))
    }

    /// Records `figures` as the ledger of the paper with this name.
    pub fn write(name: &str, figures: &[Figure]) -> Outcome<()> {
        let mut rows = csv::Writer::from_path(path_of(name))?;
        figures.iter().try_for_each(|figure| rows.serialize(figure))?;
        Ok(rows.flush()?)
    }

    /// What speaks against `figures`. A `complete` run must also have every recorded figure.
    pub fn objections(&self, figures: &[Figure], complete: bool) -> Vec<String> {
        let mut unseen = HashMap::<_, _>::from_iter(self.0.iter().map(|row| (&row.label, row)));
        let mut seen = HashSet::new();
        let mut objections = Vec::new();
        for figure in figures {
            let objection = match unseen.remove(&figure.label) {
                _ if !seen.insert(&figure.label) => Some("the label is taken".into()),
                None => Some("it is not in the ledger".into()),
                Some(row) => objection(figure, row),
            };
            objections.extend(objection.map(|text| format!("{}: {text}", figure.label)));
        }
        let missing = self.0.iter().filter(|row| complete && unseen.contains_key(&row.label));
        objections.extend(missing.map(|row| format!("{}: it was not computed", row.label)));
        objections
    }
}

fn objection(figure: &Figure, row: &Figure) -> Option<String> {
    if figure.verdict == Verdict::Differs && figure.cause.is_empty() {
        return Some(format!("{} differs from {}, with no cause", figure.ours, figure.reference));
    }
    let [ratio, pinned] = [figure, row].map(|figure| figure.ratio.unwrap_or(1.0));
    let stands = match figure.cause.as_str() {
        ROUNDING => ratio.abs() <= ROUNDING_DRIFT * pinned.abs().max(1.0),
        _ => figure.verdict == row.verdict && (ratio - pinned).abs() <= DRIFT * pinned.abs(),
    };
    let is_the_same = (figure.source, &figure.reference, &figure.cause)
        == (row.source, &row.reference, &row.cause);
    (!stands || !is_the_same).then(|| format!("the ledger has\n  {row}"))
}

fn path_of(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("ledger/{name}.csv"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Source;

    fn figure(ours: f64) -> Figure {
        Source::Printed.number("an error".into(), 1e-3, ours).may_differ("Not known")
    }

    fn passes(recorded: Figure, found: Figure) -> bool {
        Ledger(vec![recorded]).objections(&[found], true).is_empty()
    }

    #[test]
    fn a_difference_passes_only_at_its_recorded_size() {
        assert!(passes(figure(2e-3), figure(2.02e-3)));
        for ours in [2.2e-3, 1.8e-3, 1e-3, f64::NAN] {
            assert!(!passes(figure(2e-3), figure(ours)));
        }
        assert!(!passes(figure(1e-3), figure(1.06e-3)));
    }

    #[test]
    fn rounding_may_move_a_figure_by_one_order_of_magnitude() {
        let rounded = |ours| figure(ours).near_rounding();
        assert!(passes(rounded(2e-3), rounded(1e-2)) && passes(rounded(2e-3), rounded(1e-3)));
        assert!(!passes(rounded(2e-3), rounded(3e-2)) && !passes(rounded(2e-3), rounded(f64::NAN)));
    }

    #[test]
    fn figures_neither_appear_nor_vanish_nor_lack_a_cause() {
        let bare = Source::Printed.number("an error".into(), 1.0, 2.0);
        assert!(!passes(bare.clone(), bare));
        let ledger = Ledger(vec![figure(1e-3)]);
        assert_eq!([false, true].map(|complete| ledger.objections(&[], complete).len()), [0, 1]);
        assert_eq!(ledger.objections(&[figure(1e-3), figure(1e-3)], true).len(), 1);
        assert_eq!(Ledger(Vec::new()).objections(&[figure(1e-3)], true).len(), 1);
    }
}

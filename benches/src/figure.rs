//! A figure of a paper beside ours.
//!
//! There is one rule of agreement, and no band of a figure's own. What does not agree is a
//! difference, whose cause the experiment states and whose size the ledger pins.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How far a number may be from its reference.
const AGREEMENT: f64 = 0.05;

/// The cause of differences whose size depends on the processor.
pub(crate) const ROUNDING: &str = "Rounding sets the figure";

/// Where the reference of a figure comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// A number or a statement that stands in the paper's tables or text.
    Printed,
    /// An independent implementation of the paper's method in NumPy.
    Reimplementation,
    /// What a plot shows, by our reading and our thresholds.
    Plot,
}

/// How our figure compares with its reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// A number is within 5 %, or a bound or a claim holds.
    Agrees,
    /// The paper has a slip that its own data reveal, and we find the corrected figure.
    Misprint,
    /// Neither.
    Differs,
}

/// One figure or statement, and what we find.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figure {
    /// The table or plot, the method and the quantity. It is unique within a paper.
    pub label: String,
    /// Where the reference comes from.
    pub source: Source,
    /// What ours is compared with.
    pub reference: String,
    /// What we find.
    pub ours: String,
    /// How they compare.
    pub verdict: Verdict,
    /// Ours over the reference, of numbers that differ.
    pub ratio: Option<f64>,
    /// What is known of the cause of a misprint or a difference.
    pub cause: String,
}

impl Source {
    /// A number that agrees within 5 %.
    pub fn number(self, label: String, reference: f64, ours: f64) -> Figure {
        let agrees = (ours - reference).abs() <= AGREEMENT * reference.abs();
        self.comparison(label, "", reference, ours, agrees)
    }

    /// A number that must not exceed a `bound`, such as the tolerance that the paper asks for.
    pub fn at_most(self, label: String, bound: f64, ours: f64) -> Figure {
        self.comparison(label, "<= ", bound, ours, ours <= bound)
    }

    /// A number that must reach a `bound`, such as an order that a theorem promises.
    pub fn at_least(self, label: String, bound: f64, ours: f64) -> Figure {
        self.comparison(label, ">= ", bound, ours, ours >= bound)
    }

    /// A claim in words, which our figure `bears_out` or not.
    pub fn claim(self, label: String, reference: &str, ours: String, bears_out: bool) -> Figure {
        Figure {
            label,
            source: self,
            reference: reference.into(),
            ours,
            verdict: if bears_out { Verdict::Agrees } else { Verdict::Differs },
            ratio: None,
            cause: String::new(),
        }
    }

    /// A statement that has to be found as it stands.
    pub fn statement(self, label: String, reference: &str, ours: String) -> Figure {
        let found = ours == reference;
        self.claim(label, reference, ours, found)
    }

    fn comparison(self, label: String, sign: &str, reference: f64, ours: f64, ok: bool) -> Figure {
        // Four digits keep the last bits of a processor out of the ledger.
        let ratio = format!("{:.3e}", ours / reference).parse().ok().filter(|_| !ok);
        let reference = format!("{sign}{}", digits(reference));
        Figure { ratio, ..self.claim(label, &reference, digits(ours), ok) }
    }
}

impl Figure {
    /// States what is known of the `cause`, should the figure differ.
    #[must_use]
    pub fn may_differ(self, cause: &str) -> Self {
        match self.verdict {
            Verdict::Differs if self.cause.is_empty() => Self { cause: cause.into(), ..self },
            _ => self,
        }
    }

    /// Marks an error that rounding sets, so that the ledger pins only its order of magnitude.
    #[must_use]
    pub fn near_rounding(self) -> Self {
        Self { cause: ROUNDING.into(), ..self }
    }

    /// Marks the reference as the correction of what is `printed`.
    #[must_use]
    pub fn misprinted_as(self, printed: &str, reason: &str) -> Self {
        let reference = format!("{printed} for {}", self.reference);
        match self.verdict {
            Verdict::Differs => Self { reference, ..self },
            _ => Self { reference, verdict: Verdict::Misprint, cause: reason.into(), ..self },
        }
    }
}

/// A number as a table would print it.
pub(crate) fn digits(x: f64) -> String {
    match x.abs() {
        0.0..1e7 if x.fract() == 0.0 => x.to_string(),
        0.1..1e3 => format!("{x:.2}"),
        _ => format!("{x:.2e}"),
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source = match self.source {
            Source::Printed => "printed",
            Source::Reimplementation => "NumPy",
            Source::Plot => "plot",
        };
        write!(f, "{:68}{source:>8} {:>11} {:>11}  ", self.label, self.reference, self.ours)?;
        match (self.verdict, self.ratio) {
            (Verdict::Agrees, _) => write!(f, "agrees"),
            (Verdict::Misprint, _) => write!(f, "misprint: {}", self.cause),
            (Verdict::Differs, None) => write!(f, "differs: {}", self.cause),
            (Verdict::Differs, Some(ratio)) => {
                write!(f, "differs, by a ratio of {}: {}", digits(ratio), self.cause)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_or_undefined_figure_differs_whatever_its_excuse() {
        for ours in [4.21, 3.79, f64::NAN] {
            let number = Source::Printed.number(String::new(), 4.0, ours);
            assert_eq!(number.clone().misprinted_as("40", "").verdict, Verdict::Differs);
            assert_eq!(number.may_differ("a cause").near_rounding().verdict, Verdict::Differs);
        }
        assert_eq!(Source::Plot.at_most(String::new(), 1.0, f64::NAN).verdict, Verdict::Differs);
        assert_eq!(Source::Plot.at_least(String::new(), 1.0, f64::NAN).verdict, Verdict::Differs);
    }
}

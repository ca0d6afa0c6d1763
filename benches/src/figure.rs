//! A published figure beside ours.

use std::fmt;
use std::ops::RangeInclusive;

/// How far a figure may be from the published one.
const AGREEMENT: f64 = 0.05;

/// One published figure or statement, and what we find.
#[derive(Clone, Debug)]
pub struct Figure {
    /// The table or plot, the method and the quantity.
    pub label: String,
    /// What the paper says.
    pub published: String,
    /// What we find.
    pub ours: String,
    /// How they compare.
    pub verdict: Verdict,
}

/// How our figure compares with the published one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Within 5 %.
    Reproduced,
    /// The order shows, though its figure is only approached, for this reason.
    InOrder(&'static str),
    /// The paper is wrong for this reason, and we find the corrected figure.
    Misprint(&'static str),
    /// None of these.
    Missed,
}

impl Figure {
    /// A number that has to come within 5 %.
    pub fn number(label: String, published: f64, ours: f64) -> Self {
        let agrees = (ours - published).abs() <= AGREEMENT * published.abs();
        Self::numbers(label, published, ours, agrees.then_some(Verdict::Reproduced))
    }

    /// An order that is approached slowly, and has to lie in the `accepted` range.
    pub fn order(
        label: String,
        published: f64,
        ours: f64,
        accepted: RangeInclusive<f64>,
        reason: &'static str,
    ) -> Self {
        Self::numbers(
            label,
            published,
            ours,
            accepted.contains(&ours).then_some(Verdict::InOrder(reason)),
        )
    }

    /// A number that cannot be repeated, for this `reason`, but has to lie in the `accepted` range.
    pub fn roughly(
        label: String,
        published: f64,
        ours: f64,
        accepted: RangeInclusive<f64>,
        reason: &'static str,
    ) -> Self {
        let exact = Self::number(label.clone(), published, ours);
        if exact.verdict == Verdict::Reproduced {
            exact
        } else {
            Self::order(label, published, ours, accepted, reason)
        }
    }

    /// A claim in words, which our figure `bears_out` or not.
    pub fn claim(label: String, published: &str, ours: String, bears_out: bool) -> Self {
        let verdict = if bears_out { Verdict::Reproduced } else { Verdict::Missed };
        Self { label, published: published.into(), ours, verdict }
    }

    /// A statement that has to be found as it stands.
    pub fn statement(label: String, published: &str, ours: String) -> Self {
        let found = ours == published;
        Self::claim(label, published, ours, found)
    }

    /// Marks the figure that was compared with as the correction of what is `printed`.
    #[must_use]
    pub fn misprinted_as(self, printed: &str, reason: &'static str) -> Self {
        let verdict = if self.verdict == Verdict::Missed {
            Verdict::Missed
        } else {
            Verdict::Misprint(reason)
        };
        Self { published: printed.into(), verdict, ..self }
    }

    fn numbers(label: String, published: f64, ours: f64, verdict: Option<Verdict>) -> Self {
        let text = |x: f64| match x.abs() {
            10.0..1e7 if x.fract() == 0.0 => x.to_string(),
            0.1..1e3 => format!("{x:.2}"),
            _ => format!("{x:.3e}"),
        };
        Self {
            label,
            published: text(published),
            ours: text(ours),
            verdict: verdict.unwrap_or(Verdict::Missed),
        }
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:68}{:>11}{:>11}  ", self.label, self.published, self.ours)?;
        match self.verdict {
            Verdict::Reproduced => write!(f, "reproduced"),
            Verdict::InOrder(reason) => write!(f, "in order: {reason}"),
            Verdict::Misprint(reason) => write!(f, "misprint: {reason}"),
            Verdict::Missed => write!(f, "MISSED"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_or_undefined_figure_is_a_miss() {
        for ours in [4.21, 3.79, f64::NAN] {
            let number = Figure::number(String::new(), 4.0, ours);
            assert_eq!(number.verdict, Verdict::Missed);
            assert_eq!(number.misprinted_as("40", "").verdict, Verdict::Missed);
            assert_eq!(
                Figure::order(String::new(), 4.0, ours, 3.8..=4.2, "").verdict,
                Verdict::Missed
            );
            assert_eq!(
                Figure::roughly(String::new(), 4.0, ours, 3.8..=4.2, "").verdict,
                Verdict::Missed
            );
        }
    }
}

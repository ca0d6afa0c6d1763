//! The coefficients of an explicit Runge-Kutta method.

/// An explicit Runge-Kutta method, from [`schemes::EXPLICIT`](crate::schemes::EXPLICIT).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExplicitMethod {
    /// The name by which problem files know it.
    pub name: &'static str,
    /// Where it was published.
    pub source: &'static str,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Pair(&'static Pair),
    /// The Runge-Kutta-Chebyshev method, whose stages follow from a recurrence.
    Chebyshev,
}

/// A Butcher tableau whose last stage is its result, with an embedded result of one order less.
#[derive(Debug, PartialEq)]
pub(crate) struct Pair {
    pub(crate) order: usize,
    /// The rows from the second on.
    pub(crate) rows: &'static [&'static [f64]],
    /// The weights of the result minus those of the embedded one.
    pub(crate) error: &'static [f64],
    /// The weights of the quartic term in the output between steps.
    pub(crate) extension: &'static [f64],
    /// How far the region of stability reaches along the negative axis.
    pub(crate) stability_limit: f64,
}

impl ExplicitMethod {
    pub(crate) const fn of_pair(
        name: &'static str,
        source: &'static str,
        pair: &'static Pair,
    ) -> Self {
        Self { name, source, kind: Kind::Pair(pair) }
    }

    pub(crate) const fn of_chebyshev(name: &'static str, source: &'static str) -> Self {
        Self { name, source, kind: Kind::Chebyshev }
    }

    /// The order of its result.
    pub fn order(self) -> usize {
        if let Kind::Pair(pair) = self.kind { pair.order } else { 2 }
    }

    /// The evaluations in a step whose length times the spectral radius is this `stiffness`.
    pub fn stages(self, stiffness: f64) -> usize {
        match self.kind {
            Kind::Pair(pair) => pair.rows.len(),
            Kind::Chebyshev => super::chebyshev::stages(stiffness),
        }
    }

    /// The longest stable step times the spectral radius, for a spectrum on the negative axis.
    pub fn stability_limit(self) -> f64 {
        match self.kind {
            Kind::Pair(pair) => pair.stability_limit,
            Kind::Chebyshev => super::chebyshev::STABILITY_LIMIT,
        }
    }

    /// Its order and its kind, in a few words.
    pub fn summary(self) -> String {
        let stages = match self.kind {
            Kind::Pair(pair) => format!("{} stages", pair.rows.len()),
            Kind::Chebyshev => "stabilised".into(),
        };
        format!("order {}, {stages}, explicit, under a tolerance", self.order())
    }
}

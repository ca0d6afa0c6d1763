//! The time schemes of all families, in one list.

use std::str::FromStr;

use phistep_core::{Error, Result};
use phistep_integrators::schemes::{
    EXPLICIT, NAMED, Named, NamedRosenbrock, QUADRATURES, ROSENBROCK,
};
use phistep_integrators::{ExplicitMethod, Tableau, order};
use phistep_splitting::{COMPOSITIONS, NamedComposition, SCHEMES};

/// A time scheme of any family.
///
/// ```
/// let method: phistep_auto::Method = "exprb43".parse()?;
/// assert_eq!(method.order(), 4);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Method {
    /// A scheme that takes the phi functions of the linear part, or solves with it.
    Plain(&'static Named),
    /// A scheme that is rational or split by axis, and so has back ends of its own.
    Composed(&'static phistep_splitting::RationalOrSplitMethod),
    /// A scheme that takes the phi functions of the Jacobian.
    Rosenbrock(&'static NamedRosenbrock),
    /// A scheme that takes the linear part and the reaction in turn.
    Splitting(&'static NamedComposition),
    /// The exponential Adams method of variable step and order, which needs a tolerance.
    Adams,
    /// The backward differentiation formulas for the whole right side, which need a tolerance.
    Bdf,
    /// An explicit Runge-Kutta method for the whole right side, which needs a tolerance.
    Explicit(ExplicitMethod),
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        super::find("methods", name, Self::all().map(|method| (method.name(), method)))
    }
}

impl PartialEq for Method {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Method {
    /// All methods.
    pub fn all() -> impl Iterator<Item = Self> {
        (NAMED.iter().chain(QUADRATURES).map(Self::Plain))
            .chain([Self::Adams, Self::Bdf])
            .chain(EXPLICIT.iter().copied().map(Self::Explicit))
            .chain(ROSENBROCK.iter().map(Self::Rosenbrock))
            .chain(SCHEMES.iter().map(Self::Composed))
            .chain(COMPOSITIONS.iter().map(Self::Splitting))
    }

    /// The name by which [`str::parse`] and problem files know it.
    pub fn name(self) -> &'static str {
        self.name_and_source().0
    }

    /// Where it was published.
    pub fn source(self) -> &'static str {
        self.name_and_source().1
    }

    fn name_and_source(self) -> (&'static str, &'static str) {
        match self {
            Self::Plain(named) => (named.name, named.source),
            Self::Composed(scheme) => (scheme.name, scheme.source),
            Self::Rosenbrock(named) => (named.name, named.source),
            Self::Splitting(named) => (named.name, named.source),
            Self::Adams => ("adams", "Cox and Matthews (2002), with variable step and order"),
            Self::Bdf => ("bdf", "Byrne and Hindmarsh (1975)"),
            Self::Explicit(method) => (method.name, method.source),
        }
    }

    /// Its order and its kind, in a few words.
    pub fn summary(self) -> String {
        match self {
            Self::Plain(named) => named.summary(),
            Self::Composed(scheme) => scheme.summary(),
            Self::Rosenbrock(named) => named.summary(),
            Self::Splitting(named) => named.summary(),
            Self::Adams => "orders 2 to 9, 2 stages, under a tolerance".into(),
            Self::Bdf => "orders 1 to 5, implicit, under a tolerance".into(),
            Self::Explicit(method) => method.summary(),
        }
    }

    /// Whether it runs on several ranks. The others solve with the operator, sweep along the axes,
    /// or take traces on the sides.
    pub fn is_distributed(self) -> bool {
        self.is_rosenbrock()
            || self.needs_tolerance()
            || (self.is_plain() && self.tableau().is_some())
    }

    /// Whether it chooses its own steps, and takes no fixed ones.
    pub fn needs_tolerance(self) -> bool {
        self == Self::Adams || self.takes_whole_right_side()
    }

    /// Whether it treats the linear part and the reaction alike, and so takes no phi functions.
    pub(crate) fn takes_whole_right_side(self) -> bool {
        matches!(self, Self::Bdf | Self::Explicit(_))
    }

    /// Its coefficients, if it is an exponential method with a fixed table.
    pub(crate) fn tableau(self) -> Option<Tableau> {
        match self {
            Self::Plain(named) => named.tableau().ok(),
            Self::Composed(scheme) => (scheme.tableau)().ok(),
            _ => None,
        }
    }

    /// The most vectors of the size of the state that its stepper holds.
    pub(crate) fn vectors(self) -> usize {
        match self {
            Self::Plain(named) => named.workspace_vectors(),
            Self::Rosenbrock(named) => (named.tableau)().workspace_vectors(),
            // Nine rates, a state, two corrections, and the workspace of a step and of its basis.
            Self::Adams => 15,
            // Seven points, the place of the Jacobian, and the workspace of a step and of BiCGSTAB.
            Self::Bdf => 20,
            Self::Explicit(method) => 4 + method.stages(0.0).max(4),
            // Complex steps add a twin of twice the size.
            Self::Splitting(named) => {
                let table = named.table();
                (36 + table.products().count()) * (1 + 2 * usize::from(table.is_complex()))
            }
            // The sweeps along the axes need about as many as the stages.
            Self::Composed(scheme) => {
                2 * (scheme.tableau)().map_or(0, |tableau| tableau.stages() + 4)
            }
        }
    }

    /// The classical order, or the highest if it varies.
    pub fn order(self) -> usize {
        match self {
            Self::Plain(named) => named.order(),
            Self::Composed(_) => self.tableau().map_or(0, |tableau| tableau.order()),
            Self::Rosenbrock(named) => (named.tableau)().order(),
            Self::Splitting(named) => named.table().order(),
            Self::Adams => 9,
            Self::Bdf => 5,
            Self::Explicit(method) => method.order(),
        }
    }

    /// The order that it has on any stiff problem. A method that solves with the operator is taken
    /// at its word.
    pub(crate) fn stiff_order(self) -> usize {
        match (self, self.tableau()) {
            (Self::Rosenbrock(named), _) => (named.tableau)().stiff_order(),
            (Self::Splitting(_), _) => 1,
            (_, Some(tableau)) => order::stiff(&tableau),
            (_, None) => self.order(),
        }
    }

    pub(crate) fn is_plain(self) -> bool {
        matches!(self, Self::Plain(_))
    }

    pub(crate) fn is_quadrature(self) -> bool {
        self.tableau().is_some_and(|tableau| tableau.is_quadrature())
    }

    pub(crate) fn is_rosenbrock(self) -> bool {
        matches!(self, Self::Rosenbrock(_))
    }

    pub(crate) fn is_splitting(self) -> bool {
        matches!(self, Self::Splitting(_))
    }

    /// Whether it is split by axis.
    pub(crate) fn is_split(self) -> bool {
        matches!(self, Self::Composed(scheme) if scheme.is_split)
    }

    pub(crate) fn is_rational(self) -> bool {
        matches!(self, Self::Composed(scheme) if scheme.ratios.result.is_some())
    }
}

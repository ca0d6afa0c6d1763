//! All that the rest of phistep asks of a space.

use phistep_auto::system::Facts;
use phistep_core::{Complex64, Scalar, Side};
use phistep_formula::{Diagnostic, Expr, Graph};
use phistep_integrators::Steps;
use phistep_problem::terms::{Leaf, Leaves};
use phistep_problem::{Domain, Field, Problem};

use crate::rewrite::{Rewriting, Split};
use crate::spaces::{FieldDescription, Shared, suiting};

/// Discretises one field in the numbers `T`.
pub trait Discretise<T: Scalar> {
    /// The linear part and the boundary conditions of a field that has passed the checks of this
    /// [`Space`].
    fn discretise(&self, field: &FieldDescription<'_>) -> phistep_core::Result<Shared<T>>;
}

/// A discretisation in space. The provided methods are those of a space with values on a box with
/// sides, of which nothing special is known.
pub trait Space: Discretise<f64> + Discretise<Complex64> + Sync {
    /// What `solver.space` calls the space.
    fn name(&self) -> &'static str;

    /// The order and the kind of the space, in a few words.
    fn summary(&self) -> &'static str;

    /// Where the space was published.
    fn source(&self) -> &'static str {
        ""
    }

    /// Why the space cannot work on `domain`.
    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        Obstacle::unless(domain.sides().next().is_some(), domain)
    }

    /// Fails unless the space can differentiate `field` as often as the equations do.
    fn check_order(&self, _domain: &Domain, field: &Field) -> Result<(), Diagnostic> {
        up_to_fourth_order(self.name(), field)
    }

    /// Fails unless the space can take the fractional derivative of `field` `from` a side, or that of Riesz.
    fn check_fractional(
        &self,
        problem: &Problem,
        _field: &Field,
        _from: Option<Side>,
    ) -> Result<(), Diagnostic> {
        check_bounded_box(problem.domain())?;
        Err(Diagnostic::new(
            format!("{} has no fractional derivative", self.name()),
            "set space = \"fd2\"",
        ))
    }

    /// Which of the options `advection`, `mass`, `dealias` and `breaks` the space takes.
    fn options(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether a side through which a field only leaves may be without a condition.
    fn allows_open_sides(&self) -> bool {
        true
    }

    /// Whether the space keeps its accuracy where a coefficient in the equation of `field` jumps.
    fn takes_jumps(&self, _field: &Field) -> bool {
        false
    }

    /// Whether the space can be divided among ranks.
    fn is_distributed(&self) -> bool {
        false
    }

    /// Whether the error on a smooth problem falls faster than any power of the number of cells.
    fn is_spectral(&self) -> bool {
        false
    }

    /// The number of nodes along an axis from which a value between them is interpolated, unless the space
    /// is spectral.
    fn interpolation_width(&self) -> usize {
        2
    }

    /// Whether the space places the nodes of a box itself, and not evenly.
    fn places_nodes(&self) -> bool {
        false
    }

    /// Whether a grid with halved cells keeps all nodes, so that the two can be compared.
    fn is_nested(&self) -> bool {
        true
    }

    /// Whether first derivatives are central, and oscillate above a cell Péclet number of 2.
    fn is_central(&self) -> bool {
        true
    }

    /// How the space treats the mass of what is written as a divergence.
    fn conservation(&self) -> Conservation {
        Conservation::Pointwise
    }

    /// How the space's linear parts may be diagonalised.
    fn eigenvectors(&self) -> Eigenvectors {
        Eigenvectors::ByAxis
    }

    /// The bytes that the space's geometry and its assembly take on `domain`.
    fn bytes(&self, _domain: &Domain) -> f64 {
        0.0
    }

    /// Corrects the `facts`, which are those of a stencil between neighbouring nodes so far.
    fn describe(&self, _problem: &Problem, _facts: &mut Facts) {}

    /// Whether the coefficient in `leaf` may stay under its derivative in the equation of `field`.
    /// The leaf `stands_alone` if it occurs once, with a constant factor.
    fn keeps_flux(
        &self,
        _problem: &Problem,
        _field: usize,
        _leaf: Leaf,
        _stands_alone: bool,
    ) -> bool {
        false
    }

    /// Removes from a linear part the terms that the space had better leave to the reaction.
    fn restrict_linear_part(&self, _part: LinearTerms<'_>) {}

    /// Brings the reaction of a `split` into the form in which the space evaluates that. By default the
    /// chain rule leaves only derivatives of fields.
    fn rewrite(&self, mut rewriting: Rewriting<'_>, split: &mut Split) -> Result<(), Diagnostic> {
        split.at_nodes = rewriting.rewriter.chain_rule(split.reaction, None)?;
        Ok(())
    }

    /// A further cure for a field that the space cannot discretise.
    fn alternative(&self) -> Option<&'static str> {
        None
    }
}

impl std::fmt::Debug for dyn Space {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

/// The terms that are about to be the linear part of one field.
#[derive(Debug)]
#[non_exhaustive]
pub struct LinearTerms<'a> {
    /// The graph of their coefficients.
    pub graph: &'a Graph,
    /// What the inputs of that stand for.
    pub leaves: &'a Leaves,
    /// The steps of the run.
    pub steps: Steps,
    /// The number of the field.
    pub field: usize,
    /// Each input with its coefficient.
    pub terms: &'a mut Vec<(usize, Expr)>,
}

/// Why a space cannot work on a domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Obstacle {
    /// The cause.
    pub reason: &'static str,
    /// The name of a space that can.
    pub instead: &'static str,
}

impl Obstacle {
    /// None if a space `fits`, and else the kind of `domain`, with the space that suits it.
    pub fn unless(fits: bool, domain: &Domain) -> Option<Self> {
        let (instead, reason) = suiting(domain);
        (!fits).then(|| Self { reason, instead: instead.name() })
    }
}

/// How a space treats the mass of what is written as a divergence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conservation {
    /// The space has no walls, and keeps the mass of any flux.
    Exact,
    /// The space balances any flux on control volumes, and its conditions are terms of that balance.
    Volumes,
    /// The space balances the fluxes of the cell around each node.
    Balanced,
    /// The space's weak form keeps the mass of linear diffusion and of a constant drift.
    Weak,
    /// The space's weak form keeps the mass of any linear flux, and it errs spectrally little otherwise.
    Galerkin,
    /// The space errs spectrally little, unless mass piles up against a wall.
    Collocation,
    /// The space differentiates at each node, and loses as much as its order allows.
    Pointwise,
}

/// How the linear parts of a space may be diagonalised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Eigenvectors {
    /// The space's unknowns are modes, which constant coefficients keep apart, even between fields.
    Modes,
    /// Axis by axis, if the operator separates.
    ByAxis,
    /// As one banded matrix.
    Banded,
    /// Not at all, for this reason.
    None(&'static str),
}

/// Fails, with this `cure`, if `field` is differentiated more than `limit` times, as in `highest`.
pub(super) fn check_limit(
    space: &str,
    field: &Field,
    (limit, highest): (usize, &str),
    cure: &str,
) -> Result<(), Diagnostic> {
    let order = field.depth.total;
    if order <= limit {
        return Ok(());
    }
    let message =
        format!("{space} takes derivatives up to the {highest}, and this is of order {order}");
    Err(Diagnostic::new(message, cure))
}

pub(super) fn up_to_fourth_order(space: &str, field: &Field) -> Result<(), Diagnostic> {
    check_limit(space, field, (4, "fourth"), "make all axes periodic, and set space = \"fourier\"")
}

/// Fails unless `domain` is a box without a periodic axis, as fractional differences need.
pub(super) fn check_bounded_box(domain: &Domain) -> Result<(), Diagnostic> {
    if domain.axes().is_empty() {
        Err(Diagnostic::new("a fractional derivative needs a box", "give axes under [domain]"))
    } else if domain.axes().iter().any(|axis| axis.is_periodic()) {
        let help = "make all axes periodic and set space = \"fourier\", or make none periodic";
        Err(Diagnostic::new(
            "on a periodic axis a fractional derivative needs a Fourier series",
            help,
        ))
    } else {
        Ok(())
    }
}

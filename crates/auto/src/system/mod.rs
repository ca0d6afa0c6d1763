//! What the planner needs of a system of ordinary differential equations that comes from a PDE.
//!
//! Every system is [`Semidiscrete`], and offers one of two views. A [`Semilinear`] one is
//!
//! ```math
//! u' = A u + C g(t) + f(t, u),
//! ```
//!
//! with boundary data `g`. [`Waves`] are of second order in time and leave through a side.

mod facts;
mod kinetics;

use std::borrow::Cow;

use phistep_boundary::Equation;
use phistep_boundary::absorbing::KleinGordon;
use phistep_core::{BoundaryData, Complex64, Discretisation, Operator, Reaction, Scalar};
use phistep_integrators::{EnergyRule, Integration, Past, Steps};
use phistep_operators::{AxisPolynomial, KroneckerSum, PencilSum, Sparse};

pub use self::facts::{BoundaryFacts, Facts, LinearFacts, ReactionFacts, Sharpness};
pub(crate) use self::kinetics::as_far_as_it_went;
pub use self::kinetics::{Kinetics, rough_run};
use crate::error::Result;
pub use crate::error::{Error, Subject};

/// A system of ordinary differential equations, with its initial values.
pub trait Semidiscrete<T: Scalar>: Send + Sync {
    /// The numbers by which a plan is chosen.
    fn facts(&self) -> &Facts;

    /// The values of all fields at the nodes at the start, in the units of the state.
    fn initial(&self) -> &[T];

    /// Tells the `integration`, which takes these `steps`, the scale of each field, the switches
    /// and pulses of the forcing, and the poles of the reaction.
    fn control<'i>(&self, integration: Integration<'i, T>, steps: Steps) -> Integration<'i, T>;

    /// What writes the fields that the state does not keep up to date, if there are any.
    fn completion(&self) -> Result<Option<Completion<'_, T>>> {
        Ok(None)
    }

    /// The `values` of a run in the units and the order in which the user knows them.
    fn present<'v>(&self, values: &'v [T]) -> Cow<'v, [T]>;
}

/// Completes the values of all fields at the nodes, at a time.
pub type Completion<'a, T> = Box<dyn FnMut(&mut [T], f64) + 'a>;

/// Writes a lifting at all nodes, or its time derivative of some order, at a time.
pub type NodalLifting<'a, T> =
    Box<dyn FnMut(&mut [T], usize, f64) -> phistep_core::Result<()> + 'a>;

/// A system with a stiff linear part that is constant in time. The provided methods are those of a
/// system without boundary, delay or structure.
pub trait Semilinear<T: Scalar>: Semidiscrete<T> {
    /// The linear part, with the maps between nodes, unknowns and boundary data.
    fn space(&self) -> &dyn Discretisation<T>;

    /// What is known of the linear part beyond its products.
    fn structure(&self) -> Structure<'_, T>;

    /// The linear part as a matrix, if the unknowns are values at nodes.
    fn matrix(&self) -> Option<&Sparse<T>>;

    /// The node of each unknown, if the unknowns are values at nodes.
    fn nodes_of_unknowns(&self) -> Vec<usize>;

    /// `f` on the unknowns. It reads delayed values from the `past`.
    fn reaction(
        &self,
        past: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
    ) -> Result<Box<dyn Reaction<T> + '_>>;

    /// A [pointwise](ReactionFacts::is_pointwise) `f` on another grid in the same box. Its `nodes`
    /// along each axis are counted in cells from its lower end.
    fn reaction_on_grid(&self, _nodes: &[Vec<f64>]) -> phistep_core::Result<Box<dyn Reaction<T>>> {
        let reason = "the reaction is known only on its own grid".into();
        Err(phistep_core::Error::Unsuitable { reason, cure: "keep all modes" })
    }

    /// `f` on the unknowns, with its derivatives by their current values.
    fn linearised(
        &self,
        past: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
    ) -> Result<Linearised<'_, T>>;

    /// The differentiable `m(t, u)`, if the left side is `d/dt m`. It is 0 in the rows of constraints.
    fn storage(&self) -> Result<Option<Box<dyn Reaction<T> + '_>>> {
        Ok(None)
    }

    /// `g` at the boundary points of the [`space`](Self::space).
    fn boundary_data(&self) -> Box<dyn BoundaryData<T> + '_> {
        Box::new(|_: usize, _: f64, _: &phistep_core::BoundaryPoint| T::ZERO)
    }

    /// For each boundary point, the datum that goes with a field of size 1.
    fn units_of_data(&self) -> Vec<f64> {
        vec![1.0; self.space().boundary().len()]
    }

    /// The PDE on Taylor jets, from which corrections take their traces, or why it has no such form.
    fn equation(&self) -> Result<Box<dyn Equation<T> + '_>, &'static str> {
        Err("the equation is known only by its values")
    }

    /// An elliptic operator with the conditions of the [`space`](Self::space) on coarser grids, the
    /// coarsest first. Each has the nodes of the one before.
    fn coarser_spaces(&self) -> phistep_core::Result<Vec<Box<dyn Discretisation<T> + Send>>> {
        let reason = "the system has no coarser grids".into();
        Err(phistep_core::Error::Unsuitable { reason, cure: "use the elliptic corrector" })
    }

    /// The rule that shortens fixed steps while an energy falls fast, if there is one.
    fn energy_rule(&self) -> Result<Option<EnergyRule<'_, T>>> {
        Ok(None)
    }

    /// A smooth function that takes the boundary data, if the user has given one.
    fn lifting(&self) -> Option<NodalLifting<'_, T>> {
        None
    }

    /// A new record of the past that holds the history, if the reaction is delayed.
    fn past(&self) -> Result<Option<Past<'static, T>>> {
        Ok(None)
    }

    /// A small model of the reaction. Without one, its stiffness is that at the start.
    fn kinetics(&self) -> Option<Kinetics<'_, T>> {
        None
    }

    /// Such a model at some nodes where a field starts out flat to this `share` of its peak, if there are any.
    fn plateaus(&self, _share: f64) -> Option<Kinetics<'_, T>> {
        None
    }

    /// The names of a field and a side across another axis than the
    /// [principal](LinearFacts::principal_axis) one, where the reaction or the data do not vanish
    /// as a method that is split by axis needs.
    fn unmet_condition(&self) -> Option<[&str; 2]> {
        None
    }

    /// This real system in complex numbers, for a splitting with complex `steps`.
    fn complexified(&self, _steps: Steps) -> Result<Box<dyn Semilinear<Complex64> + '_>> {
        let message = "complex steps need a reaction that takes complex values";
        Err(Subject::METHOD.refusal(message, "set method = \"mpe4\", whose steps are real"))
    }
}

/// Whether a reaction includes what a mass matrix takes from its values on the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnBoundary {
    /// The reaction includes that term, as in the method of lines.
    Included,
    /// The reaction leaves that term out, since a correction by traces brings it.
    LeftOut,
}

/// A reaction that is [differentiable](Reaction::differentiable).
pub struct Linearised<'a, T> {
    /// The reaction.
    pub reaction: Box<dyn Reaction<T> + 'a>,
    /// Whether its Jacobian is a real diagonal in every state, and so keeps an operator self-adjoint.
    pub is_real_diagonal: bool,
}

/// The structure of a linear part, which decides whether it can be diagonalised or split by axis.
#[non_exhaustive]
pub enum Structure<'a, T: Scalar> {
    /// The operator is a diagonal matrix with these entries.
    Diagonal(Vec<T>),
    /// The unknowns are Fourier coefficients. Each `[target, source]` of fields has a symbol.
    Modes(Vec<([usize; 2], &'a [Complex64])>),
    /// For each field it is a Kronecker sum, of which the operator beside it is this rank's share.
    Separable(Vec<(&'a KroneckerSum<T>, &'a dyn Operator<T>)>),
    /// There are two fields on the same unknowns, and each acts on each by a Kronecker sum. A row
    /// holds those that act on one field.
    Pair([[&'a KroneckerSum<T>; 2]; 2]),
    /// For each field the operator is a Kronecker sum with a mass matrix along each axis.
    Pencils(Vec<&'a PencilSum<T>>),
    /// For each field it is a polynomial in the second differences along the axes.
    #[doc(hidden)]
    Polynomials(Vec<AxisPolynomial<T>>),
    /// It is one banded operator, whose eigenvectors serve if it is self-adjoint.
    Banded,
    /// The operator has no structure, for this reason.
    General(&'static str),
}

/// A wave equation with an absorbing side, which is split into drifts and kicks.
pub trait Waves: Semidiscrete<f64> {
    /// The flows of the drift and of the kick.
    fn flows(&self) -> Result<KleinGordon<'static>>;

    /// A bound on the frequencies at the start, with those that the reaction adds.
    fn frequency(&self) -> f64;

    /// Whether the order of absorption follows the run, and so depends on its steps.
    fn is_adaptive(&self) -> bool;
}

phistep_core::debug_by_name!(Linearised<'_, T> where T);
phistep_core::debug_by_name!(Structure<'_, T> where T: Scalar);

//! A semilinear system with what has been measured of it. Plans are chosen from this, and runs are
//! stacked on it.

mod axes;
mod corrector;
mod data;
mod diagonal;
mod invasion;
mod lifting;
mod linear;
mod perturbed;
mod spectrum;
mod stiffness;

use std::sync::OnceLock;

use phistep_boundary::Traces;
use phistep_core::{Discretisation, Error, Factor, PhiAction, Resolvent, Scalar, Team};
use phistep_operators::{Iterative, Sparse};

pub(crate) use self::axes::{line_backend, lines, longest_line};
pub(crate) use self::data::Sampler;
pub(crate) use self::diagonal::{Diagonalised, eigenvector_bytes};
use self::diagonal::{dense_axes, moving_share};
use self::invasion::Invasion;
pub(crate) use self::lifting::{Boxed, at_nodes, with_data};
pub(crate) use self::linear::{TYPICAL_STEPS, workload};
pub(crate) use self::perturbed::Perturbed;
pub(crate) use self::spectrum::radius_of;
use self::spectrum::radius_of_reaction;
use crate::catalogue::{Backend, Tuned};
use crate::cost::{SMALL, StepCosts};
use crate::error::Result;
use crate::options::Options;
use crate::plan::Chosen;
use crate::system::{Facts, Semilinear};

/// In three dimensions, the LU factors of more unknowns than this take longer than the run.
const MAX_FACTORED_3D: usize = 20_000;

pub(crate) struct Survey<'a, T: Scalar> {
    pub(crate) system: Box<dyn Semilinear<T> + 'a>,
    pub(crate) options: Options,
    pub(crate) tuned: Tuned,
    /// How the linear part is diagonal, or why it is not made so.
    pub(crate) diagonalised: Result<Diagonalised<T>, String>,
    /// The eigenbasis that was [deferred](Diagonalised::Deferred), once a run has needed it.
    decomposed: OnceLock<phistep_core::Result<Diagonalised<T>>>,
    backend: OnceLock<Chosen<Backend>>,
    costs: OnceLock<StepCosts>,
    linear_radius: OnceLock<f64>,
    reaction_radius: OnceLock<f64>,
    stiffness: OnceLock<f64>,
    invasion: OnceLock<Option<Invasion>>,
    levels: OnceLock<corrector::Levels<T>>,
}

/// The back end for the unknowns of a space.
pub(crate) enum LinearAction<'s, T> {
    Diagonalised(&'s dyn PhiAction<T>),
    Built(Box<dyn PhiAction<T> + Send + 's>),
}

impl<'s, T: Scalar> std::ops::Deref for LinearAction<'s, T> {
    type Target = dyn PhiAction<T> + 's;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Diagonalised(action) => *action,
            Self::Built(action) => &**action,
        }
    }
}

impl<'a, T: Scalar> Survey<'a, T> {
    pub(crate) fn new(system: Box<dyn Semilinear<T> + 'a>, options: Options) -> Result<Self> {
        let tuned = linear::tuned(&*system, &options)?;
        let diagonalised = linear::diagonalise(&*system, &options, &tuned)?;
        let (decomposed, backend, costs, linear_radius, reaction_radius, stiffness, invasion) =
            Default::default();
        Ok(Self {
            system,
            options,
            tuned,
            diagonalised,
            decomposed,
            backend,
            costs,
            linear_radius,
            reaction_radius,
            stiffness,
            invasion,
            levels: OnceLock::new(),
        })
    }

    /// The back end for the linear part as a whole.
    pub(crate) fn backend(&self) -> &Chosen<Backend> {
        self.backend
            .get_or_init(|| linear::choose(&*self.system, &self.options, &self.diagonalised))
    }

    pub(crate) fn is_diagonalised(&self) -> bool {
        self.diagonalised.is_ok()
    }

    /// Whether the linear part is diagonal at no further cost to speak of.
    pub(crate) fn has_cheap_diagonal(&self) -> bool {
        !matches!(self.diagonalised, Err(_) | Ok(Diagonalised::Deferred | Diagonalised::Pairs(_)))
    }

    /// Whether the fastest back end makes costly tables or factors for each length of step.
    pub(crate) fn prefers_tables(&self) -> bool {
        let a = self.operator();
        a.full_dim() <= SMALL && a.team().is_alone()
            || self.facts().linear.is_ill_conditioned && a.hints().hermitian
    }

    /// The diagonal form of the linear part, with its eigenvectors computed.
    pub(crate) fn decomposed(&self) -> phistep_core::Result<Option<&Diagonalised<T>>> {
        match &self.diagonalised {
            Ok(Diagonalised::Deferred) => {
                let basis = self.decomposed.get_or_init(|| Diagonalised::decompose(&*self.system));
                basis.as_ref().map(Some).map_err(Error::clone)
            }
            other => Ok(other.as_ref().ok()),
        }
    }

    pub(crate) fn costs(&self) -> &StepCosts {
        self.costs.get_or_init(|| {
            let axes = if self.has_cheap_diagonal() || !self.is_diagonalised() {
                Vec::new()
            } else {
                dense_axes(&*self.system)
            };
            let has_pairs = matches!(self.diagonalised, Ok(Diagonalised::Pairs(_)));
            let (n, moving) = (self.operator().full_dim() as f64, moving_share(&*self.system));
            StepCosts::new::<T>(self.facts(), n, &axes, has_pairs, moving)
        })
    }

    pub(crate) fn facts(&self) -> &Facts {
        self.system.facts()
    }

    pub(crate) fn space(&self) -> &dyn Discretisation<T> {
        self.system.space()
    }

    pub(crate) fn operator(&self) -> &dyn Resolvent<T> {
        self.space().operator()
    }

    pub(crate) fn team(&self) -> &Team {
        self.operator().team()
    }

    /// The unknowns at the start.
    pub(crate) fn initial_unknowns(&self) -> Vec<T> {
        let mut unknowns = vec![T::ZERO; self.operator().dim()];
        self.space().restrict(&mut unknowns, self.system.initial());
        unknowns
    }

    pub(crate) fn data(&self) -> Sampler<'_, T> {
        Sampler::new(self.system.boundary_data(), self.space().boundary())
    }

    /// The back end for the unknowns: the one that is `planned`, unless the linear part is diagonalised.
    pub(crate) fn action(&self, planned: Option<Backend>) -> Result<LinearAction<'_, T>> {
        Ok(match self.decomposed()?.and_then(Diagonalised::on_unknowns) {
            Some(action) => LinearAction::Diagonalised(action),
            None => LinearAction::Built(
                planned
                    .unwrap_or_else(|| self.backend().value)
                    .bind(self.operator(), &self.tuned)?,
            ),
        })
    }

    /// The linear part as the matrix to which Jacobians are added, if it has one.
    pub(crate) fn matrix(&self) -> Option<Sparse<T>> {
        self.system.matrix().cloned().map(Sparse::symmetrised)
    }

    pub(crate) fn equation(
        &self,
    ) -> phistep_core::Result<Box<dyn phistep_boundary::Equation<T> + '_>> {
        let unsuitable =
            |why: &str| Error::Unsuitable { reason: why.into(), cure: "use the harmonic lifting" };
        self.system.equation().map_err(unsuitable)
    }

    pub(crate) fn traces(&self, depth: usize) -> phistep_core::Result<Traces<'_, T>> {
        Traces::new(self.space(), self.equation()?, self.data(), depth)
    }

    /// The cheapest solver for `shift I - A`.
    pub(crate) fn factor(&self, shift: T) -> phistep_core::Result<Box<dyn Factor<T> + '_>> {
        match self.decomposed()? {
            Some(Diagonalised::Basis(basis)) => Ok(basis.factor(shift)),
            _ => self.factor_without_transforms(shift),
        }
    }

    pub(crate) fn factor_without_transforms(
        &self,
        shift: T,
    ) -> phistep_core::Result<Box<dyn Factor<T> + '_>> {
        let a = self.operator();
        let is_large =
            (self.facts().dimension == 3 && a.dim() > MAX_FACTORED_3D) || !a.team().is_alone();
        match is_large {
            // An iteration takes long to find out that A is singular, and a shift does no harm.
            true if shift == T::ZERO => Err(Error::Singular),
            true => Ok(Box::new(Iterative::new(a, shift)?)),
            false => a.factor(shift),
        }
    }

    pub(crate) fn linear_radius(&self) -> f64 {
        *self.linear_radius.get_or_init(|| radius_of(self.operator()))
    }

    /// The spectral radius of the reaction's Jacobian at the start, or 0 if that is not known.
    pub(crate) fn reaction_radius(&self) -> f64 {
        let (start, u) = (self.facts().span.start, || self.initial_unknowns());
        *self.reaction_radius.get_or_init(|| radius_of_reaction(&*self.system, start, &u()))
    }

    /// Whether the reaction holds the highest derivatives, unless transforms take the most of those.
    pub(crate) fn reaction_leads(&self) -> bool {
        self.facts().reaction.leads
            && !(self.has_cheap_diagonal() && self.reaction_radius() < 0.5 * self.linear_radius())
    }

    /// Whether the rounding errors of a transform would grow into a false front.
    pub(crate) fn invasion(&self) -> Option<Invasion> {
        *self.invasion.get_or_init(|| invasion::find(self))
    }

    /// Whether that happens, and stencils avoid it.
    pub(crate) fn shuns_transforms(&self) -> bool {
        !self.facts().linear.is_global && self.invasion().is_some_and(|invasion| invasion.is_empty)
    }

    /// Whether the options also allow a method that takes nothing else.
    pub(crate) fn needs_stencils(&self) -> bool {
        self.options.method.is_none() && self.options.phi.is_none() && self.shuns_transforms()
    }

    /// The mean spectral radius of the reaction's Jacobian that a trial foretells, or 0 if it is mild.
    pub(crate) fn stiffness(&self) -> f64 {
        *self.stiffness.get_or_init(|| stiffness::measure(self).unwrap_or_default())
    }
}

//! Splitting into the linear part and the reaction. The first has its phi functions, and the second
//! a numerical flow.

mod limits;
mod real_part;

use std::time::Instant;

use phistep_boundary::{Corrector, Extender, Modified};
use phistep_core::{Complex64, Discretisation, Nodal, PhiAction, Reaction, Scalar, Stepper};
use phistep_integrators::{Past, Steps};
use phistep_splitting::{NamedComposition, ReactionFlow, Splitting};
use toml::Spanned;

use self::real_part::RealPart;
use super::{Discretised, Formulas, initial};
use crate::catalogue::{Correction, FlowMethod, Method, Scheme};
use crate::error::Result;
use crate::problem::leaves::Stencil;

/// The relative error of a reaction's flow at fixed steps. A single substep has order 4, so only a
/// splitting of higher order needs this to fall with the step.
const LEEWAY: f64 = 1e-7;

/// What a run asks of its splitting.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) named: &'static NamedComposition,
    pub(super) correction: Correction,
    pub(super) steps: Steps,
}

impl<T: Scalar> Discretised<T> {
    /// Hands `run` the stepper. Complex steps take a real problem through its complex twin.
    pub(super) fn with_splitting<R>(
        &self,
        request: Request,
        past: Option<Past<'static, T>>,
        run: impl FnOnce(&mut dyn Stepper<T>) -> Result<R>,
    ) -> Result<R> {
        if T::IS_COMPLEX || !request.named.table().is_complex() {
            let built = self.unless_diagonal()?;
            return run(&mut *self.splitting(request, past, built.as_deref())?);
        }
        let mut problem = self.problem.clone();
        let span = problem.requests.method.as_ref().map_or(0..0, Spanned::span);
        problem.requests.method = Some(Spanned::new(span, Method::Splitting(request.named)));
        problem.schedule.steps = request.steps;
        let files = initial::files(&problem)?;
        let twin = Discretised::<Complex64>::new(problem, files, Instant::now())?;
        let built = twin.unless_diagonal()?;
        let stepper = twin.splitting(request, None, built.as_deref())?;
        let Self { problem, space, splits, data, .. } = self;
        let reaction = Nodal::new(space, Formulas::new(problem, space, splits, data, None)?);
        run(&mut RealPart::new(stepper, space, Box::new(self.flow(reaction)), self.expected_size()))
    }

    /// The back end, unless that is a diagonalisation.
    fn unless_diagonal(&self) -> Result<Option<Box<dyn PhiAction<T> + '_>>> {
        let build = || self.choices.backend.value.on(self.space.operator());
        Ok(self.diagonalised.is_none().then(build).transpose()?)
    }

    fn splitting<'a>(
        &'a self,
        Request { named, correction, steps }: Request,
        past: Option<Past<'static, T>>,
        built: Option<&'a dyn PhiAction<T>>,
    ) -> Result<Box<dyn Stepper<T> + 'a>> {
        let Self { problem, space, splits, data, .. } = self;
        let action = self.diagonalised.as_ref().map(|d| d.on_unknowns()).or(built);
        let action = action.expect("there is a back end of either kind");
        let formulas = Formulas::new(problem, space, splits, data, past)?;
        let nodal = Nodal::new(space, formulas).with_data(data.clone());
        let is_lifted =
            !matches!(correction, Correction::None | Correction::Direct | Correction::Traces(_));
        let reaction: Box<dyn Reaction<T>> = if is_lifted {
            self.with_data(nodal, correction, Some(action))?
        } else {
            Box::new(nodal)
        };

        let (table, mut flow) = (named.table(), self.flow(reaction));
        if let Steps::Fixed(h) = steps {
            let power = if table.order() > 4 { table.order() as i32 } else { 0 };
            flow = flow.leeway(LEEWAY * (h / problem.duration()).min(1.0).powi(power));
        }
        if self.is_autonomous(is_lifted) {
            flow = flow.autonomous();
        }
        let mut parts = Modified::new(space, action, flow)?;
        if !is_lifted && !data.vanishes() {
            parts = parts.with_data(data.clone());
        }
        if !is_lifted && self.sides_are_harmless(Method::Splitting(named)) {
            parts = parts.mirrored();
        }
        parts = match correction {
            Correction::Direct => parts.with_corrector(Corrector::direct()),
            Correction::Traces(depth) => {
                let extender = Extender::harmonic(space, problem.duration(), |s| self.factor(s))?;
                parts.with_corrector(Corrector::traced(self.traces(depth)?, extender)?)
            }
            _ => parts,
        };
        Ok(Box::new(Splitting::new(table, parts, space.dim())?))
    }

    fn flow<R: Reaction<T>>(&self, reaction: R) -> ReactionFlow<T, R> {
        let nodes =
            || Vec::from_iter(self.space.fields().iter().flat_map(|f| f.nodes_of_unknowns()));
        match self.problem.requests.flow.as_ref().map(|flow| *flow.get_ref()) {
            Some(FlowMethod::Ssprk104) => ReactionFlow::ssprk104(reaction),
            Some(FlowMethod::Implicit) => ReactionFlow::implicit(reaction, &nodes()),
            None if self.has_nodal_unknowns() => ReactionFlow::rk4(reaction).or_implicit(&nodes()),
            Some(FlowMethod::Rk4) | None => ReactionFlow::rk4(reaction),
        }
    }

    fn has_nodal_unknowns(&self) -> bool {
        !matches!(self.problem.scheme, Scheme::Fourier | Scheme::Ultraspherical)
    }

    /// Whether the rates of the unknowns ignore the time. The data enter them through a lifting, a
    /// mass matrix, a mean or a derivative.
    fn is_autonomous(&self, is_lifted: bool) -> bool {
        let Self { problem, splits, space, .. } = self;
        let rates = Vec::from_iter(splits.iter().map(|split| split.at_nodes));
        let formulas = problem.leaves.with_operands(&problem.graph, &rates);
        let is_pointwise = problem
            .leaves
            .within(&problem.graph, &rates)
            .iter()
            .all(|leaf| leaf.stencil == Stencil::VALUE);
        let ignores_data = is_pointwise
            && splits.len() == 1
            && self.has_nodal_unknowns()
            && !space.has_boundary_mass();
        problem.lags().is_empty()
            && formulas.iter().all(|&expr| !problem.graph.dependence(expr).time)
            && (!is_lifted || self.data.vanishes())
            && (ignores_data || !self.data_move())
    }
}

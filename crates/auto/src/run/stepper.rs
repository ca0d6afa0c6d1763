//! Builds the stepper that a plan names.

use std::cell::Cell;

use phistep_boundary::{Corrected, Renewed, corrected_rosenbrock};
use phistep_core::{Operator, PhiAction, Resolvent, Scalar};
use phistep_integrators::schemes::NamedRosenbrock;
use phistep_integrators::{
    Adams, Bdf, Explicit, ExponentialRk, Jacobian, Past, Pending, Rosenbrock, Steps,
};
use phistep_rational::Rational;
use phistep_splitting::{Axes, Ratio};

use super::splitting;
use super::truncation::Truncated;
use crate::catalogue::{Correction, Method};
use crate::error::Result;
use crate::memory::vector_bytes;
use crate::newton::{Newton, Preconditioner};
use crate::options::Outcome;
use crate::plan::{Jacobians, Plan, StepperKind};
use crate::run::Drive;
use crate::survey::{
    Boxed, Diagonalised, Perturbed, Survey, at_nodes, line_backend, lines, with_data,
};
use crate::system::{Facts, Linearised, OnBoundary};

/// Each order adds breaking points to land on, and widens the stencils of the past.
const ORDER_WITH_DELAYS: usize = 5;
/// Each order also takes a vector, and another in a checkpoint. The last three save too few steps
/// to be worth that once a vector has this many bytes.
const ORDER_OF_LARGE_STATES: usize = 6;
const LARGE_VECTOR: f64 = 2.4e7;

/// Builds the stepper of `plan`, and has it driven.
pub(super) fn build<T: Scalar>(
    survey: &Survey<'_, T>,
    plan: &Plan,
    (steps, meter): (Steps, &Cell<f64>),
    past: Option<Past<'static, T>>,
    drive: Drive<'_, T>,
) -> Result<Outcome<T>> {
    let correction = plan.correction();
    let for_line = |ratio, a| line_action(survey, ratio, a);
    Ok(match &plan.stepper {
        StepperKind::Whole(named) => {
            let action = survey.action(plan.phi())?;
            let (action, a, f) = in_basis(survey, &*action, plan, past)?;
            drive(&mut *named.stepper(action, a, f))
        }
        StepperKind::Adams(modes) => {
            let (action, facts) = (survey.action(plan.phi())?, survey.facts());
            let (action, _, f) = in_basis(survey, &*action, plan, past)?;
            let is_large = survey.team().max(vector_bytes::<T>(facts)) > LARGE_VECTOR;
            let order = match facts.reaction.is_delayed {
                true => ORDER_WITH_DELAYS,
                false if is_large => ORDER_OF_LARGE_STATES,
                false => Method::Adams.order(),
            };
            let mut adams = Adams::new(action, f).with_max_order(order);
            match modes {
                Some(modes) if !T::IS_COMPLEX => {
                    drive(&mut Truncated::new(&*survey.system, modes, adams))
                }
                _ => drive(&mut adams),
            }
        }
        StepperKind::Implicit => {
            let reaction = survey.system.linearised(past, OnBoundary::Included)?.reaction;
            let action =
                (correction == Correction::Parabolic).then(|| survey.action(None)).transpose()?;
            let f = with_data(survey, at_nodes(survey, reaction), correction, action.as_deref())?;
            let solver = survey
                .system
                .storage()?
                .into_iter()
                .fold(newton(survey, meter), Newton::with_storage);
            let bdf = Bdf::new(fastest_form(survey), f, solver);
            let Facts { reaction, linear, .. } = survey.facts();
            drive(&mut bdf.with_roots(!(reaction.is_smooth || linear.is_modal)))
        }
        StepperKind::Explicit(method) => {
            let reaction = survey.system.reaction(past, OnBoundary::Included)?;
            let action =
                (correction == Correction::Parabolic).then(|| survey.action(None)).transpose()?;
            let f = with_data(survey, at_nodes(survey, reaction), correction, action.as_deref())?;
            drive(&mut Explicit::new(*method, fastest_form(survey), f))
        }
        StepperKind::Renewed(tableau) => {
            let action = survey.action(plan.phi())?;
            let (action, a, f) = in_basis(survey, &*action, plan, past)?;
            drive(&mut Renewed::new(tableau.clone(), action, a, f)?)
        }
        StepperKind::Unsplit(scheme) => {
            let action = survey.action(plan.phi())?;
            let (action, a, f) = in_basis(survey, &*action, plan, past)?;
            if plan.method().is_rational() {
                let axes = Axes::whole(a)?;
                let bound = scheme.bind(&axes, |r, a| line_action(survey, r, a))?;
                drive(&mut bound.stepper(f)?)
            } else {
                drive(&mut ExponentialRk::new((scheme.tableau)()?, action, f))
            }
        }
        StepperKind::Traced(tableau, depth) => {
            let (action, traces) = (survey.action(plan.phi())?, survey.traces(*depth)?);
            let f = at_nodes(survey, survey.system.reaction(past, OnBoundary::LeftOut)?);
            drive(&mut Corrected::new(tableau, &*action, f, traces)?)
        }
        StepperKind::ByAxis(scheme) => {
            let action =
                (correction == Correction::Parabolic).then(|| survey.action(None)).transpose()?;
            let f = at_nodes(survey, survey.system.reaction(past, OnBoundary::Included)?);
            let f = with_data(survey, f, correction, action.as_deref())?;
            let principal = survey.facts().linear.principal_axis;
            let axes = Axes::new(lines(survey))?.with_principal(principal)?;
            drive(&mut scheme.bind(&axes, for_line)?.stepper(f)?)
        }
        StepperKind::Linearised(named, jacobians) => {
            rosenbrock(survey, named, *jacobians, correction, drive)?
        }
        StepperKind::Splitting(named) => {
            let request = splitting::Request { named, correction, steps };
            splitting::build(survey, request, past, drive)?
        }
    })
}

/// The linear part as one matrix if it has that form, whose products are the fastest.
fn fastest_form<'s, T: Scalar>(survey: &'s Survey<'_, T>) -> &'s dyn Operator<T> {
    survey.system.matrix().map_or(survey.operator(), |matrix| matrix)
}

/// The solver for the Newton systems. Where it must do without a matrix, it is preconditioned by
/// the solves with the linear part, unless those iterate themselves.
fn newton<'s, T: Scalar>(survey: &'s Survey<'_, T>, meter: &'s Cell<f64>) -> Newton<'s, T> {
    let facts = survey.facts();
    let is_direct = survey.is_diagonalised() || facts.dimension < 3 && survey.team().is_alone();
    let factor = |shift| match survey.shuns_transforms() {
        true => survey.factor_without_transforms(shift),
        false => survey.factor(shift),
    };
    let preconditioner = is_direct.then(|| Box::new(factor) as Preconditioner<'s, T>);
    let newton = Newton::new(fastest_form(survey)).with_preconditioner(preconditioner);
    let newton = newton.with_matrix(survey.system.matrix()).with_sensitivities(facts.sensitivities);
    let newton = newton.metered(meter, survey.costs().evaluation());
    if facts.linear.is_modal {
        newton
    } else {
        newton.with_nodes(survey.system.nodes_of_unknowns())
    }
}

type Whole<'s, T> = (&'s dyn PhiAction<T>, &'s dyn Resolvent<T>, Boxed<'s, T>);

/// The back end, the operator and the corrected reaction for a method that sees the linear part as
/// a whole. If that has an eigenbasis, the state is kept in it.
fn in_basis<'s, T: Scalar>(
    survey: &'s Survey<'_, T>,
    action: &'s dyn PhiAction<T>,
    plan: &Plan,
    past: Option<Past<'static, T>>,
) -> Result<Whole<'s, T>> {
    let f = at_nodes(survey, survey.system.reaction(past, OnBoundary::Included)?);
    let f = with_data(survey, f, plan.correction(), Some(action))?;
    let needs_operator = !(plan.method() == Method::Adams
        || matches!(plan.stepper, StepperKind::Whole(_)) && plan.method().tableau().is_some());
    Ok(match survey.decomposed()? {
        Some(Diagonalised::Pairs(basis)) if !needs_operator => {
            (basis.pairs(), survey.operator(), Box::new(basis.wrap(f)))
        }
        Some(Diagonalised::Basis(basis)) => {
            (basis.diagonal(), basis.diagonal().operator(), Box::new(basis.wrap(f)))
        }
        _ => (action, survey.operator(), f),
    })
}

/// The back end of a composed scheme for the operator `a`: its own `ratio`, or the exact functions.
fn line_action<'a, T: Scalar>(
    survey: &Survey<'_, T>,
    ratio: Option<Ratio>,
    a: &'a dyn Resolvent<T>,
) -> phistep_core::Result<Box<dyn PhiAction<T> + 'a>> {
    Ok(match ratio {
        Some(ratio) => Box::new(Rational::of_ratio(ratio.numerator, ratio.denominator, a)?),
        None => line_backend(&survey.options, a.dim()).bind(a, &survey.tuned)?,
    })
}

fn rosenbrock<T: Scalar>(
    survey: &Survey<'_, T>,
    named: &NamedRosenbrock,
    Jacobians { backend, are_assembled }: Jacobians,
    correction: Correction,
    drive: Drive<'_, T>,
) -> Result<Outcome<T>> {
    let depth = if let Correction::Traces(depth) = correction { Some(depth) } else { None };
    let on_boundary = if depth.is_some() { OnBoundary::LeftOut } else { OnBoundary::Included };
    let Linearised { reaction, is_real_diagonal } = survey.system.linearised(None, on_boundary)?;
    let action = (correction == Correction::Parabolic).then(|| survey.action(None)).transpose()?;
    let f = with_data(survey, at_nodes(survey, reaction), correction, action.as_deref())?;
    let (linear, matrix) = (survey.operator(), are_assembled.then(|| survey.matrix()).flatten());
    let lend = |jacobian: &Jacobian<'_, T>, step: Pending<'_, T>| {
        let mut on = |jacobian: &dyn Resolvent<T>| step(&*backend.bind(jacobian, &survey.tuned)?);
        match &matrix {
            Some(matrix) => on(&matrix.plus(jacobian.reaction)?),
            None => {
                on(&Perturbed { jacobian: *jacobian, linear, keeps_symmetry: is_real_diagonal })
            }
        }
    };
    let (tableau, a) = ((named.tableau)(), matrix.as_ref().map_or(linear, |matrix| matrix));
    let stepper = match depth {
        Some(depth) => corrected_rosenbrock(tableau, a, lend, f, survey.traces(depth)?)?,
        None => Rosenbrock::new(tableau, a, lend, f)?,
    };
    let Facts { reaction, boundary, .. } = survey.facts();
    let is_forced = !reaction.is_autonomous || boundary.data_move || boundary.has_lifting;
    Ok(drive(&mut stepper.autonomous(!is_forced)))
}

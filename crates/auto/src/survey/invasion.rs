//! Whether a front invades an empty state that is unstable, as that of Fisher's equation does.
//!
//! A transform leaves rounding errors of one size at every node. Where a field should be far smaller
//! than those, they grow by
//!
//! ```math
//! n' = \partial_u f(t, u) \, n
//! ```
//!
//! and fill the domain long before the front arrives. A stencil keeps the relative accuracy of the
//! tail. This follows `n` on the [`Kinetics`] at some empty nodes until it reaches the tolerance, and
//! then asks whether diffusion has filled the domain by that time.

use std::ops::ControlFlow;

use phistep_core::faer::Mat;
use phistep_core::{PhiAction, Reaction, Scalar};
use phistep_dense::Dense;
use phistep_integrators::{Accepted, Observer, Rosenbrock, Steps, schemes};

use super::Survey;
use crate::options::DEFAULT_TOLERANCE;
use crate::system::Kinetics;

/// The share of the size of a field that the transforms of a run leave at each node.
const NOISE: f64 = 1e-14;
/// Below this tolerance, the rounding errors of a stencil count as much.
const TIGHTEST: f64 = 1e-10;
const LOOSE_TOLERANCE: f64 = 1e-2;
const MAX_STEPS: u64 = 100;
/// A rate that multiplies zero shows in no error, so the steps that sample it are at least so many.
const SAMPLES: f64 = 24.0;
/// The share of the nodes that must stay empty, besides those on the sides.
const EMPTY: f64 = 0.02;

/// The time from which rounding errors in an empty region would exceed the tolerance, if they do.
pub(super) fn onset<T: Scalar>(survey: &Survey<'_, T>) -> Option<f64> {
    let facts = survey.facts();
    let tolerance = if let Steps::Tolerance(tol) = facts.steps { tol } else { DEFAULT_TOLERANCE };
    let tolerance = tolerance.max(TIGHTEST);
    // A linear equation amplifies the solution no less than its errors.
    if facts.reaction.is_source {
        return None;
    }
    let (onset, field) = outbreak(survey, &survey.system.voids(NOISE / tolerance)?, tolerance)?;
    stays_empty(survey, field, onset - facts.span.start, NOISE / tolerance).then_some(onset)
}

/// When the noise reaches the `tolerance`, and in which field.
fn outbreak<T: Scalar>(
    survey: &Survey<'_, T>,
    Kinetics { linear, reaction, initial, integration }: &Kinetics<'_, T>,
    tolerance: f64,
) -> Option<(f64, usize)> {
    let (facts, values) = (survey.facts(), survey.system.initial());
    let points = initial.len() / facts.fields();
    let sizes = values.chunks(values.len() / facts.fields()).flat_map(|field| {
        let size = survey.team().max_norm(field);
        vec![if size > 0.0 { size } else { facts.magnitude }; points]
    });
    let (sizes, shares) = (sizes.collect(), vec![NOISE; initial.len()]);
    let mut noise =
        Noise { linear, reaction: reaction(), tolerance, sizes, shares, outbreak: None };

    let mut stepper =
        Rosenbrock::new(schemes::exprb32(), linear, |j, step| step(&Dense::new(j)?), reaction())
            .ok()?;
    let longest = facts.duration() / if facts.reaction.is_autonomous { 1.0 } else { SAMPLES };
    let integration = integration(Steps::Tolerance(LOOSE_TOLERANCE)).max_step(move |_| longest);
    // A run that fails, as it may without diffusion, has told what it could.
    _ = integration.max_steps(MAX_STEPS).run(&mut stepper, initial, &mut noise);
    noise.outbreak.map(|(time, entry)| (time, entry / points))
}

/// Follows the noise in the entries of the kinetics that it would spoil.
struct Noise<'a, T> {
    linear: &'a Mat<T>,
    reaction: Box<dyn Reaction<T> + 'a>,
    tolerance: f64,
    /// For each entry the size of its field, and the share of that which the noise has reached.
    sizes: Vec<f64>,
    shares: Vec<f64>,
    /// The time and the entry at which a share has reached the tolerance.
    outbreak: Option<(f64, usize)>,
}

impl<T: Scalar> Noise<'_, T> {
    /// Carries the noise through a step of length `h` that ends at `(t, u)`. None if that is the last.
    fn grow(&mut self, t: f64, h: f64, u: &[T]) -> Option<()> {
        let Self { linear, tolerance, sizes, shares, .. } = self;
        let is_empty = |&i: &usize| u[i].abs() * *tolerance <= shares[i] * sizes[i];
        let empty = Vec::from_iter((0..u.len()).filter(is_empty));
        empty.first()?;
        let jacobian = self.reaction.differentiable()?.jacobian(t, u).ok()?.to_dense();
        let rates = Mat::from_fn(empty.len(), empty.len(), |i, j| {
            let (i, j) = (empty[i], empty[j]);
            (linear[(i, j)] + jacobian[(i, j)]).times(sizes[j] / sizes[i])
        });
        let action = Dense::new(&rates).ok()?;
        let before = Vec::from_iter(empty.iter().map(|&i| T::from(shares[i])));
        let is_harmless = |after: &Vec<T>| after.iter().all(|share| share.abs() < *tolerance);
        let (part, after) = (0..200).map(|k| h * 0.85_f64.powi(k)).find_map(|part| {
            Some((part, action.exp_times(part.into(), &before, 1e-3).ok().filter(is_harmless)?))
        })?;
        shares.fill(NOISE);
        empty.iter().zip(after).for_each(|(&i, share)| shares[i] = share.abs().max(NOISE));
        let loudest = empty.into_iter().max_by(|&i, &j| shares[i].total_cmp(&shares[j]))?;
        self.outbreak = (part < h).then_some((t - h + part, loudest));
        self.outbreak.is_none().then_some(())
    }
}

impl<T: Scalar> Observer<T> for Noise<'_, T> {
    fn step(&mut self, step: &mut Accepted<'_, '_, T>) -> ControlFlow<()> {
        let (t, h) = (step.time(), step.length());
        let goes_on = step.solution().ok().and_then(|u| self.grow(t, h, u));
        goes_on.map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }
}

/// Whether the linear part leaves the `field` below a `share` of its peak somewhere after some `time`.
/// Where that would be costly to tell, it is taken to.
fn stays_empty<T: Scalar>(survey: &Survey<'_, T>, field: usize, time: f64, share: f64) -> bool {
    let diagonalised = survey.diagonalised.as_ref().ok();
    let Some(action) = diagonalised.and_then(|diagonalised| diagonalised.on_unknowns()) else {
        return true;
    };
    let (space, team) = (survey.space(), survey.team());
    let mut nodal = Vec::from_iter(survey.system.initial().iter().map(|u| T::from(u.abs())));
    let nodes = nodal.len() / survey.facts().fields();
    let own = field * nodes..(field + 1) * nodes;
    let mut unknowns = vec![T::ZERO; action.dim()];
    let mut spread = |nodal: &mut [T]| {
        space.restrict(&mut unknowns, nodal);
        let later = action.exp_times(time.into(), &unknowns, NOISE).ok()?;
        space.expand(nodal, &later, &vec![T::ZERO; space.boundary().len()]);
        Some(team.max_norm(&nodal[own.clone()]))
    };
    let mut peak = spread(&mut nodal);
    // A field that starts at zero enters from a side or a source, at worst in a corner.
    if peak == Some(0.0) {
        let corner = if team.rank() == 0 { (EMPTY * nodes as f64) as usize + 2 } else { 0 };
        nodal[own.clone()].iter_mut().take(corner).for_each(|u| *u = T::ONE);
        peak = spread(&mut nodal);
    }
    let Some(peak) = peak.filter(|peak| peak.is_normal()) else { return true };
    let on_sides = space.boundary().iter().filter(|point| point.field == field).count();
    let empty = nodal[own].iter().filter(|u| u.re() < share * peak).count();
    team.sum(empty as f64 - on_sides as f64 - EMPTY * nodes as f64) > 0.0
}

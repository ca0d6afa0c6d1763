//! Whether a front invades a state of rest that is unstable, as that of Fisher's equation does.
//!
//! A transform leaves rounding errors of one size at every node. Where a field should be far closer
//! to its rest than that, they grow by
//!
//! ```math
//! n' = \partial_u f(t, u) \, n
//! ```
//!
//! and fill the domain long before the front arrives. If the rest is at zero, a stencil keeps the
//! relative accuracy of the tail. This follows `n` on the [`Kinetics`] at some nodes on plateaus until
//! it reaches the tolerance, and then asks whether diffusion has stirred the whole domain by that time.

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
/// The share of the nodes that must stay at rest, besides those on the sides.
const AT_REST: f64 = 0.02;

#[derive(Clone, Copy)]
pub(crate) struct Invasion {
    /// The time from which rounding errors may exceed the tolerance.
    pub(crate) onset: f64,
    /// Whether the field that they spoil rests at zero.
    pub(crate) is_empty: bool,
}

pub(super) fn find<T: Scalar>(survey: &Survey<'_, T>) -> Option<Invasion> {
    let (facts, values) = (survey.facts(), survey.system.initial());
    // A linear equation amplifies the solution no less than its errors.
    if facts.reaction.is_source {
        return None;
    }
    let tolerance = if let Steps::Tolerance(tol) = facts.steps { tol } else { DEFAULT_TOLERANCE };
    let tolerance = tolerance.max(TIGHTEST);
    let (kinetics, share) = (survey.system.plateaus(NOISE / tolerance)?, NOISE / tolerance);
    let points = kinetics.initial.len() / facts.fields();
    let sizes = Vec::from_iter(values.chunks(values.len() / facts.fields()).flat_map(|field| {
        let size = survey.team().max_norm(field);
        vec![if size > 0.0 { size } else { facts.magnitude }; points]
    }));
    let rest = kinetics.initial.iter().zip(&sizes);
    let rest =
        Vec::from_iter(rest.map(|(&u, size)| if u.abs() > share * size { u } else { T::ZERO }));

    let (onset, entry) = outbreak(survey, &kinetics, (&rest, &sizes), tolerance)?;
    let levels = Vec::from_iter(rest[entry % points..].iter().copied().step_by(points));
    let is_empty = rest[entry] == T::ZERO;
    // A strong flow carries the noise out. That is not counted on where stencils are a sure cure.
    let is_flushed =
        facts.linear.drifts && facts.boundary.has_conditions && !survey.is_diagonalised();
    let stays = || stays_at_rest(survey, &levels, entry / points, onset - facts.span.start, share);
    ((is_empty || !is_flushed) && stays()).then_some(Invasion { onset, is_empty })
}

/// When the noise reaches the `tolerance`, and in which entry.
fn outbreak<T: Scalar>(
    survey: &Survey<'_, T>,
    Kinetics { linear, reaction, initial, integration }: &Kinetics<'_, T>,
    (rest, sizes): (&[T], &[f64]),
    tolerance: f64,
) -> Option<(f64, usize)> {
    let (facts, shares) = (survey.facts(), vec![NOISE; initial.len()]);
    let mut noise =
        Noise { linear, reaction: reaction(), tolerance, rest, sizes, shares, outbreak: None };
    let mut stepper =
        Rosenbrock::new(schemes::exprb32(), linear, |j, step| step(&Dense::new(j)?), reaction())
            .ok()?;
    let longest = facts.duration() / if facts.reaction.is_autonomous { 1.0 } else { SAMPLES };
    let integration = integration(Steps::Tolerance(LOOSE_TOLERANCE)).max_step(move |_| longest);
    // A run that fails, as it may without diffusion, has told what it could.
    _ = integration.max_steps(MAX_STEPS).run(&mut stepper, initial, &mut noise);
    noise.outbreak
}

/// Follows the noise in the entries of the kinetics that it would spoil.
struct Noise<'a, T> {
    linear: &'a Mat<T>,
    reaction: Box<dyn Reaction<T> + 'a>,
    tolerance: f64,
    /// For each entry its value at rest, the size of its field, and the share of that which the noise
    /// has reached.
    rest: &'a [T],
    sizes: &'a [f64],
    shares: Vec<f64>,
    /// The time and the entry at which a share has reached the tolerance.
    outbreak: Option<(f64, usize)>,
}

impl<T: Scalar> Noise<'_, T> {
    /// Carries the noise through a step of length `h` that ends at `(t, u)`. None if that is the last.
    fn grow(&mut self, t: f64, h: f64, u: &[T]) -> Option<()> {
        let Self { linear, tolerance, rest, sizes, shares, .. } = self;
        let is_resting = |&i: &usize| (u[i] - rest[i]).abs() * *tolerance <= shares[i] * sizes[i];
        let resting = Vec::from_iter((0..u.len()).filter(is_resting));
        resting.first()?;
        let jacobian = self.reaction.differentiable()?.jacobian(t, u).ok()?.to_dense();
        let rates = Mat::from_fn(resting.len(), resting.len(), |i, j| {
            let (i, j) = (resting[i], resting[j]);
            (linear[(i, j)] + jacobian[(i, j)]).times(sizes[j] / sizes[i])
        });
        let action = Dense::new(&rates).ok()?;
        let before = Vec::from_iter(resting.iter().map(|&i| T::from(shares[i])));
        let is_harmless = |after: &Vec<T>| after.iter().all(|share| share.abs() < *tolerance);
        let (part, after) = (0..200).map(|k| h * 0.85_f64.powi(k)).find_map(|part| {
            Some((part, action.exp_times(part.into(), &before, 1e-3).ok().filter(is_harmless)?))
        })?;
        shares.fill(NOISE);
        resting.iter().zip(after).for_each(|(&i, share)| shares[i] = share.abs().max(NOISE));
        let loudest = resting.into_iter().max_by(|&i, &j| shares[i].total_cmp(&shares[j]))?;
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

/// Whether the linear part leaves the `field` within a `share` of its largest departure from the
/// `levels` of rest somewhere, after some `time`. Where that would be costly to tell, it is taken to.
fn stays_at_rest<T: Scalar>(
    survey: &Survey<'_, T>,
    levels: &[T],
    field: usize,
    time: f64,
    share: f64,
) -> bool {
    let diagonalised = survey.diagonalised.as_ref().ok();
    let Some(action) = diagonalised.and_then(|diagonalised| diagonalised.on_unknowns()) else {
        return true;
    };
    let (space, team) = (survey.space(), survey.team());
    let (values, nodes) = (survey.system.initial(), survey.system.initial().len() / levels.len());
    let departure = |(i, &u): (usize, &T)| T::from((u - levels[i / nodes]).abs());
    let mut nodal = Vec::from_iter(values.iter().enumerate().map(departure));
    let own = field * nodes..(field + 1) * nodes;
    let mut unknowns = vec![T::ZERO; action.dim()];
    let mut spread = |nodal: &mut [T]| {
        space.restrict(&mut unknowns, nodal);
        let later = action.exp_times(time.into(), &unknowns, NOISE).ok()?;
        space.expand(nodal, &later, &vec![T::ZERO; space.boundary().len()]);
        Some(team.max_norm(&nodal[own.clone()]))
    };
    let mut peak = spread(&mut nodal);
    // A field that is all at rest is stirred from a side or a source, at worst in a corner.
    if peak == Some(0.0) {
        let corner = if team.rank() == 0 { (AT_REST * nodes as f64) as usize + 2 } else { 0 };
        nodal[own.clone()].iter_mut().take(corner).for_each(|u| *u = T::ONE);
        peak = spread(&mut nodal);
    }
    let Some(peak) = peak.filter(|peak| peak.is_normal()) else { return true };
    let on_sides = space.boundary().iter().filter(|point| point.field == field).count();
    let resting = nodal[own].iter().filter(|u| u.re() < share * peak).count();
    team.sum(resting as f64 - on_sides as f64 - AT_REST * nodes as f64) > 0.0
}

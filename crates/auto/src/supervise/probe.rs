//! Measures how stiff a system is at one point of its run, and how fast its solution moves.

use phistep_core::{Operator, Scalar};
use phistep_integrators::radius_by_differences;

use crate::catalogue::Correction;
use crate::error::Result;
use crate::survey::{Boxed, Survey, at_nodes, with_data};
use crate::system::OnBoundary;

/// A solution that has decayed counts as this share of its typical size, as it does for step control.
const LEAST_SIZE: f64 = 1.0 / 32.0;

pub(super) struct Probe<'s, T: Scalar> {
    linear: &'s dyn Operator<T>,
    reaction: Boxed<'s, T>,
    magnitude: f64,
    longest: f64,
    linear_radius: f64,
}

impl<'s, T: Scalar> Probe<'s, T> {
    pub(super) fn new(survey: &'s Survey<'_, T>) -> Result<Self> {
        let reaction = at_nodes(survey, survey.system.reaction(None, OnBoundary::Included)?);
        let (reaction, facts) =
            (with_data(survey, reaction, Correction::None, None)?, survey.facts());
        Ok(Self {
            linear: survey.operator(),
            reaction,
            magnitude: facts.magnitude,
            longest: 4.0 * facts.duration(),
            linear_radius: survey.linear_radius(),
        })
    }

    /// At this `solution`: the spectral radius of the reaction, a bound on that of the whole right side,
    /// and the time in which the solution would change by its own size.
    pub(super) fn measure(&mut self, t: f64, solution: &[T]) -> Result<[f64; 3]> {
        let Self { linear, reaction, magnitude, .. } = self;
        let u = reaction.coordinates().encode(t, solution)?;
        let (size, mut rate) = (linear.team().max_norm(&u).max(1e-3 * *magnitude), u.clone());
        let mut f = |out: &mut [T], u: &[T]| reaction.evaluate(out, t, u);
        f(&mut rate, &u)?;
        let radius = radius_by_differences(&mut f, [&u, &rate], size, linear.team())?;
        linear.apply_add(&mut rate, &u);
        let slowness = linear.max_norm(&u).max(LEAST_SIZE * *magnitude) / linear.max_norm(&rate);
        Ok([radius, radius + self.linear_radius, slowness.min(self.longest)])
    }
}

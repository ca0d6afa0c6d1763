//! Measures how stiff a system is at one point of its run, and how fast its solution moves.

use phistep_core::{Operator, Scalar};
use phistep_integrators::radius_by_differences;

use crate::catalogue::Correction;
use crate::cost::Pace;
use crate::error::Result;
use crate::survey::{Boxed, Survey, at_nodes, with_data};
use crate::system::OnBoundary;

/// A solution that has decayed counts as this share of its typical size, as it does for step control.
const LEAST_SIZE: f64 = 1.0 / 32.0;

pub(super) struct Probe<'s, T: Scalar> {
    linear: &'s dyn Operator<T>,
    reaction: Boxed<'s, T>,
    magnitude: f64,
    duration: f64,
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
            duration: facts.duration(),
        })
    }

    /// The radii at this `solution`, and the longest time scale that it can have: half the time in
    /// which it would change by its own size.
    pub(super) fn measure(
        &mut self,
        t: f64,
        solution: &[T],
        tolerance: f64,
    ) -> Result<(Pace, f64)> {
        let (linear, reaction, team) = (self.linear, &mut self.reaction, self.linear.team());
        let u = reaction.coordinates().encode(t, solution)?;
        let (size, mut rate) = (team.max_norm(&u).max(1e-3 * self.magnitude), u.clone());
        let mut radius = |rate: &mut [T], is_whole: bool| {
            let mut f = |out: &mut [T], u: &[T]| {
                reaction
                    .evaluate(out, t, u)
                    .map(|()| is_whole.then(|| linear.apply_add(out, u)))
                    .map(drop)
            };
            f(rate, &u)?;
            radius_by_differences(&mut f, [&u, rate], size, team)
        };
        let (reaction_radius, radius) = (radius(&mut rate, false)?, radius(&mut rate, true)?);
        let size = self.linear.max_norm(&u).max(LEAST_SIZE * self.magnitude);
        let slowest = (0.5 * size / self.linear.max_norm(&rate)).min(self.duration);
        Ok((Pace { tolerance, time_scale: 0.0, radius, reaction_radius }, slowest))
    }
}

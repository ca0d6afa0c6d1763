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
    /// The time and the state.
    point: (f64, Vec<T>),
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
            point: (0.0, Vec::new()),
        })
    }

    /// Moves the probe to this `solution`, and returns the spectral radius of the reaction there.
    pub(super) fn reaction_radius(&mut self, t: f64, solution: &[T]) -> Result<f64> {
        self.point = (t, self.reaction.coordinates().encode(t, solution)?);
        Ok(self.radius(false)?.0)
    }

    /// The spectral radius of the whole right side, and the time in which the solution would change
    /// by its own size.
    pub(super) fn radius_and_slowness(&mut self) -> Result<[f64; 2]> {
        let (radius, rate) = self.radius(true)?;
        let size = self.linear.max_norm(&self.point.1).max(LEAST_SIZE * self.magnitude);
        Ok([radius, (size / self.linear.max_norm(&rate)).min(self.longest)])
    }

    fn radius(&mut self, is_whole: bool) -> Result<(f64, Vec<T>)> {
        let Self { linear, reaction, point: (t, u), magnitude, .. } = self;
        let (size, mut rate) = (linear.team().max_norm(u).max(1e-3 * *magnitude), u.clone());
        let mut f = |out: &mut [T], u: &[T]| {
            reaction.evaluate(out, *t, u)?;
            if is_whole {
                linear.apply_add(out, u);
            }
            Ok(())
        };
        f(&mut rate, u)?;
        Ok((radius_by_differences(&mut f, [u, &rate], size, linear.team())?, rate))
    }
}

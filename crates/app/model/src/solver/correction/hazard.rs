//! What makes a correction do more harm than good. Each takes derivatives of the data or of the
//! source, and these are only worth having if they are of moderate size.

use phistep_core::{Discretisation, Scalar, vector};
use phistep_integrators::Steps;

use super::super::{Discretised, Formulas};
use super::choice::lifted_order;
use super::obstacle::PROBES;
use crate::catalogue::{Correction, Method};

/// The most steps over which the data are watched.
const MAX_WATCHED: f64 = 16_384.0;
/// The part of their size by which Simpson's rule for `g'` may miss the data in one step.
const MAX_DEFECT: f64 = 0.01;
/// How much larger than the harmonic one the source of a lifting of some level may be.
const MAX_GROWTH: f64 = 300.0;
/// From this step times the spectral radius of `f'`, a splitting loses its order.
pub(super) const STIFF: f64 = 4.0;
/// The same for a corrector that starts from `f`, with some room for that radius to grow.
const NEARLY_STIFF: f64 = 1.5;

impl<T: Scalar> Discretised<T> {
    /// Why `correction` would work poorly, if it can work.
    pub(super) fn hazard(
        &self,
        method: Method,
        correction: Correction,
        steps: Steps,
    ) -> Option<&'static str> {
        let step = if let Steps::Fixed(h) = steps { Some(h) } else { None };
        let is_unresolved = || step.is_some_and(|h| !self.resolves_data(h));
        let of_splitting = method.is_splitting().then(|| self.against_corrector(correction, steps));
        of_splitting.flatten().or_else(|| match correction {
            Correction::Traces(2..) if !self.is_source() && self.jumps_in_space() => {
                Some("the reaction or the boundary data may jump")
            }
            // Only a method that does well without them can afford to be choosy.
            Correction::Traces(depth)
                if lifted_order(method) >= 3 && step.is_some_and(|h| self.outgrows(depth, h)) =>
            {
                Some("at this step their Taylor series does not fall")
            }
            Correction::Harmonic | Correction::Smoothed | Correction::Level(_)
                if is_unresolved() =>
            {
                Some("the step does not resolve the boundary data")
            }
            Correction::Level(_) => {
                let [own, harmonic] =
                    [correction, Correction::Harmonic].map(|c| self.source_size(c));
                let is_moderate =
                    own.zip(harmonic).is_some_and(|(own, least)| own <= MAX_GROWTH * least);
                (!is_moderate).then_some("the source is too steep on the boundary")
            }
            _ => None,
        })
    }

    fn against_corrector(&self, correction: Correction, steps: Steps) -> Option<&'static str> {
        let (Self { problem, splits, .. }, h) = (self, self.typical_step(steps));
        let has_derivative =
            splits.iter().any(|s| problem.leaves.order(&problem.graph, s.reaction) > 0);
        let limit = if correction == Correction::Traces(1) { STIFF } else { NEARLY_STIFF };
        match correction {
            Correction::Traces(_) if has_derivative => Some("the reaction holds a derivative"),
            Correction::Traces(depth @ 2..) if self.outgrows(depth, h) => {
                Some("at this step their Taylor series does not fall")
            }
            // Step control finds the limit by itself.
            Correction::Traces(_) | Correction::Direct
                if matches!(steps, Steps::Fixed(_)) && h * self.reaction_radius() > limit =>
            {
                Some("the reaction is stiff at this step")
            }
            _ => None,
        }
    }

    /// Whether steps of length `h` see how the data move. A lifting follows `g` but integrates `g'`,
    /// and spreads the difference all over the domain.
    pub(in crate::solver) fn resolves_data(&self, h: f64) -> bool {
        let (span, mut data) = (self.problem.span(), self.data.clone());
        let h = h.max(self.problem.duration() / MAX_WATCHED);
        let count = if self.data_move() { (self.problem.duration() / h).ceil() as u32 } else { 0 };
        let (mut size, mut worst) = (0.0_f64, 0.0);
        for index in 0..count {
            let [from, to] =
                [index, index + 1].map(|i| span.end.min(span.start + f64::from(i) * h));
            let mut defect = data.at(0, to).to_vec();
            size = size.max(self.data.gauge(&defect));
            vector::add_scaled(&mut defect, -T::ONE, data.at(0, from));
            for (weight, t) in [(1.0, from), (4.0, 0.5 * (from + to)), (1.0, to)] {
                vector::add_scaled(&mut defect, T::from(weight * (from - to) / 6.0), data.at(1, t));
            }
            worst = vector::largest([worst, self.data.gauge(&defect)]);
        }
        // Data that vanish at every step have no size, and then the solution's counts.
        let size = size.max(self.data.gauge(data.at(0, span.start)));
        let team = self.problem.team();
        team.max(worst) <= MAX_DEFECT * team.max(size.max(1e-6 * vector::max_norm(&self.initial)))
    }

    fn jumps_in_space(&self) -> bool {
        let mut formulas =
            self.splits.iter().map(|split| split.reaction).chain(self.data_formulas());
        formulas
            .any(|expr| self.problem.graph.may_jump(expr, |varies| varies.space() || varies.inputs))
    }

    /// Whether `h^depth B A^depth u` exceeds the solution.
    fn outgrows(&self, depth: usize, h: f64) -> bool {
        self.probe_traces(depth).is_ok_and(|probes| {
            let largest =
                |l: usize| vector::largest(probes.iter().map(|p| vector::max_norm(&p[l])));
            h.powi(depth as i32) * largest(depth) > largest(0).max(vector::max_norm(&self.initial))
        })
    }

    /// The largest value during the run of the source that a lifting leaves, if it is finite.
    fn source_size(&self, lifting: Correction) -> Option<f64> {
        let Self { problem, space, splits, data, .. } = self;
        let formulas = Formulas::new(problem, space, splits, data, None).ok()?;
        let mut lifted = self.with_data(formulas, lifting, None).ok()?;
        let [zero, mut source] = [(); 2].map(|()| vec![T::ZERO; space.operator().dim()]);
        self.times(PROBES).try_fold(0.0, |size, t| {
            lifted.evaluate(&mut source, t, &zero).ok()?;
            Some(vector::largest([size, vector::max_norm(&source)]))
        })
    }
}

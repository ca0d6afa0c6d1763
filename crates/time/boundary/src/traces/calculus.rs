//! The two parts of the equation, applied to germs on the boundary.

use phistep_core::Scalar;

use super::{Germ, Traces};
use crate::Equation;

/// The equation of some [`Traces`], borrowed on a thread that may use it.
pub(crate) struct Calculus<'t, 'a, T: Scalar> {
    pub(super) traces: &'t Traces<'a, T>,
    pub(super) equation: &'t dyn Equation<T>,
}

impl<T: Scalar> Calculus<'_, '_, T> {
    /// `A v`.
    pub(crate) fn linear(&self, v: &Germ<T>) -> Germ<T> {
        let each = self.traces.patches.iter().zip(&v.0);
        Germ(each.map(|(patch, v)| patch.linear(self.equation, v)).collect())
    }

    /// `f(t, v)`.
    pub(crate) fn reaction(&self, t: f64, v: &Germ<T>) -> Germ<T> {
        let each = self.traces.patches.iter().zip(&v.0);
        Germ(each.map(|(patch, v)| patch.reaction(self.equation, t, v)).collect())
    }

    /// The first `count` of the traces `B v, B A v, ...`.
    pub(crate) fn of_powers(&self, v: &Germ<T>, count: usize) -> Vec<Vec<T>> {
        let mut power = v.clone();
        let trace = |l: usize| {
            if l > 0 {
                power = self.linear(&power);
            }
            self.traces.of(&power)
        };
        (0..count).map(trace).collect()
    }
}

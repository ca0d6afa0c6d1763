//! An [`Evaluator`] as a trait object, so that all back ends share one compiled copy of the checks.

use super::{ErrorControl, Evaluator, Waypoint};
use crate::{Accuracy, Combination, Operator, Report, Result, Scalar};

/// [`Evaluator::combine`] together with the memory that one evaluation leaves for the next.
pub(super) type Combine<'a, T> = dyn FnMut(&mut [T], &mut [Waypoint<T>], &Combination<'_, T>, Accuracy) -> Result<Report>
    + Send
    + 'a;

/// The methods of an [`Evaluator`], without the type of its memory.
pub(super) trait DynEvaluator<T: Scalar>: Sync {
    fn operator(&self) -> &dyn Operator<T>;

    fn cure(&self) -> &'static str;

    fn error_control(&self) -> ErrorControl;

    /// Starts a series of evaluations with an empty memory.
    fn start(&self) -> Box<Combine<'_, T>>;
}

impl<T: Scalar, E: Evaluator<T>> DynEvaluator<T> for E {
    fn operator(&self) -> &dyn Operator<T> {
        Evaluator::operator(self)
    }

    fn cure(&self) -> &'static str {
        Evaluator::cure(self)
    }

    fn error_control(&self) -> ErrorControl {
        Evaluator::error_control(self)
    }

    fn start(&self) -> Box<Combine<'_, T>> {
        let mut memory = E::Memory::default();
        Box::new(move |out, waypoints, combination, accuracy| {
            self.combine(out, waypoints, combination, accuracy, &mut memory)
        })
    }
}

//! Back ends that evaluate one combination at a time,
//!
//! ```math
//! u(1) = \sum_k \varphi_k(\tau A) c_k, \quad \text{where} \quad
//! u' = \tau A u + \sum_{k \ge 1} \frac{s^{k-1}}{(k-1)!} c_k, \quad u(0) = c_0.
//! ```
//!
//! Such a back end implements [`Evaluator`]. This module groups the terms of a stage by `tau`, and
//! holds each result to the accuracy that was asked for: an evaluation that misses is repeated
//! more strictly, and one that cannot improve is an error. Where the operator may let errors outgrow
//! the result, the estimate is checked by further actions.

mod erased;
mod evaluator;
mod magnitude;
mod prepared;
mod sensitivity;
pub(crate) mod substeps;
pub(crate) mod sum;

pub(crate) use self::evaluator::repeat_until_accurate;
pub use self::evaluator::{ErrorControl, Evaluator, FINEST, Waypoint, along, march};
pub use self::magnitude::may_have_underflowed;
pub use self::prepared::{evaluate_once, prepare};
pub use self::substeps::subdivide;

/// Implements [`PhiAction`](crate::PhiAction) for an [`Evaluator`] of the form `Name<'a, T>`. With
/// `waypoints`, many times share one evaluation.
#[macro_export]
macro_rules! phi_action_by_combinations {
    ($name:ident $(, $waypoints:ident)?) => {
        impl<T: $crate::Scalar> $crate::PhiAction<T> for $name<'_, T> {
            fn dim(&self) -> usize {
                $crate::combination::Evaluator::operator(self).dim()
            }

            fn team(&self) -> &$crate::Team {
                $crate::combination::Evaluator::operator(self).team()
            }

            fn prepare(
                &self,
                stages: &[$crate::Stage<T>],
            ) -> $crate::Result<Box<dyn $crate::PreparedStages<T> + '_>> {
                $crate::combination::prepare(self, stages)
            }

            fn evaluate(
                &self,
                stage: &$crate::Stage<T>,
                inputs: &[&[T]],
                accuracy: $crate::Accuracy,
            ) -> $crate::Result<Vec<T>> {
                $crate::combination::evaluate_once(self, stage, inputs, accuracy)
            }

            fn along(
                &self,
                order: usize,
                times: &[T],
                v: &[T],
                tolerance: f64,
            ) -> $crate::Result<(Vec<Vec<T>>, $crate::Report)> {
                let along = $crate::phi_action_by_combinations!(@$($waypoints)?);
                along(self, order, times, v, tolerance)
            }

            fn on_block(
                &self,
                order: usize,
                tau: T,
                block: &[&[T]],
                tolerance: f64,
            ) -> $crate::Result<(Option<Vec<Vec<T>>>, $crate::Report)> {
                $crate::combination::Evaluator::combine_block(self, order, tau, block, tolerance)
            }
        }
    };
    (@waypoints) => {
        $crate::combination::along
    };
    (@) => {
        $crate::combination::march
    };
}

//! One step of a time scheme. Step control, output and events are the driver's business.

use crate::{Accuracy, Archive, Coordinates, Error, Result, Scalar, Team, Work, reaction};

/// A time scheme bound to a problem.
///
/// [`begin`](Self::begin) fixes a starting point, from which any number of steps may be tried:
/// what they share, such as the first stage, is then computed once.
///
/// The steppers of phistep are `Send` if their parts are, as [`ThreadBound`](crate::ThreadBound)
/// explains. They borrow their back ends, unless they are in an [`OwnedStepper`](crate::OwnedStepper).
pub trait Stepper<T: Scalar> {
    /// The length of the state.
    fn dim(&self) -> usize;

    /// The processes among which the state is divided; by default this one alone.
    fn team(&self) -> &Team {
        Team::alone()
    }

    /// The classical order of the scheme.
    fn order(&self) -> usize;

    /// Makes `state` at time `t` the starting point of the following steps, and forgets all
    /// earlier ones.
    fn begin(&mut self, t: f64, state: &[T]) -> Result<()>;

    /// Sets a starting point as [`begin`](Self::begin) does, where `state` lies on the same
    /// solution as the earlier starting points, but for the errors of the steps. What was learnt
    /// before `t` may be kept.
    fn resume(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.begin(t, state)
    }

    /// Sets a starting point as [`resume`](Self::resume) does, where `state` is the unchanged
    /// result of the last [`step`](Self::step). A multistep scheme keeps its history.
    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.resume(t, state)
    }

    /// Writes to `next` the result of a step of length `h`. `accuracy` is for inner iterations.
    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()>;

    /// How the error of a step is estimated. It must not change.
    fn estimate(&self) -> Estimate {
        Estimate::Doubling
    }

    /// Writes to `out` the [estimate](Self::estimate) for the step that has just given `next`.
    fn error(&mut self, _out: &mut [T], _next: &[T], _accuracy: Accuracy) -> Result<()> {
        Err(Estimate::missing())
    }

    /// The weighted norm, on this rank, of what would be left of that estimate after one more step
    /// of the same length. Only this part adds up over a run. None if it is not known.
    fn lasting_error(&self) -> Option<f64> {
        None
    }

    /// The error, in the maximum norm, that the estimate would overlook in a step of length `h`:
    /// that of a jump in the data before the first stage or after the last.
    fn overlooked(&mut self, _h: f64, _accuracy: Accuracy) -> Result<f64> {
        Ok(0.0)
    }

    /// Sets the weights of the parts of the solution, as in [`Coordinates::weighted_norm`], for
    /// [`overlooked`](Self::overlooked) and inner iterations. It is safe to ignore them.
    fn weigh(&mut self, _weights: &[f64]) {}

    /// Tells the stepper the error that the whole run may have, in the norm with those weights.
    /// It is safe to ignore it.
    fn allow(&mut self, _error: f64) {}

    /// The maximum norm of each of the equal `parts` of the solution that `state` stands for at time
    /// `t`, if the stepper has a cheaper way than its coordinates. They need only two digits.
    fn magnitudes(&mut self, _t: f64, _state: &[T], _parts: usize) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// The scheme as a [`PredictorCorrector`], if it is one. Step control then asks that, and not
    /// [`error`](Self::error).
    fn predictor_corrector(&mut self) -> Option<&mut dyn PredictorCorrector<T>> {
        None
    }

    /// Writes to `out` the state at `offset` after the starting point, for output between steps.
    ///
    /// The default takes a step of that length, which keeps the order of any one-step scheme.
    /// A continuous extension may serve instead once a step from this point has been taken.
    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.step(out, offset, accuracy)
    }

    /// How the state relates to the solution. They are equal by default.
    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        reaction::identity()
    }

    /// Saves or restores what the steps from the next starting point need of the earlier ones.
    /// A restored stepper is told that point by [`advance`](Self::advance) or
    /// [`resume`](Self::resume).
    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        #[expect(deprecated)]
        self.keep(archive)
    }

    /// The former name of [`save_or_restore`](Self::save_or_restore), whose default calls it.
    #[deprecated(note = "implement and call `save_or_restore`")]
    fn keep(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }

    /// Tells the stepper that the driver has ended a run. It may free what it has computed for its
    /// starting point, provided that it can compute it again.
    fn end_run(&mut self) {}

    /// The work done so far.
    fn work(&self) -> Work {
        Work::default()
    }
}

/// A multistep scheme that chooses its own order, and is judged by how far it corrects its
/// prediction. That follows no single power of the step, since the earlier points stay where they are.
pub trait PredictorCorrector<T: Scalar> {
    /// The size of the correction in the step that has just given `next`, in the weighted maximum
    /// norm over all ranks. It is magnified where the error is more than a hundredth of it. The step
    /// will be rejected if the result exceeds `limit`.
    fn correction(&mut self, next: &[T], limit: f64) -> Result<f64>;

    /// The size that the correction should have in a step of length `h`, which follows that step or,
    /// if it `is_retry`, takes its place.
    fn expected_correction(&self, h: f64, is_retry: bool) -> f64;
}

/// Where the error estimate of a [`Stepper`] comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Estimate {
    /// From the driver, which compares a step with two of half the length.
    Doubling,
    /// The estimate is the result minus an embedded result of one order less.
    Embedded,
    /// The estimate is the result minus a result of two orders less, as in the extrapolation of a
    /// symmetric method.
    Extrapolation,
    /// The estimate is the error of the result itself, judged by the earlier points of the run. The
    /// steps should then grow seldom and gently.
    History,
    /// The estimate is like an [embedded](Self::Embedded) one, and a new length of step costs nothing.
    Pair,
    /// The estimate is the error of the result itself, judged by the rates at both ends of the step,
    /// and a new length costs nothing.
    Defect,
}

impl Estimate {
    /// The error that [`Stepper::error`] returns if the scheme has no estimate of its own.
    pub fn missing() -> Error {
        let reason = "the scheme has no error estimate of its own".into();
        Error::Unsuitable { reason, cure: "use step doubling" }
    }
}

//! Back ends and steppers that own what they borrow.
//!
//! Factors borrow their operator, and prepared stages their back end, so a value that holds both
//! refers to itself. The two types here do that for every back end and every stepper.

use ouroboros::self_referencing;

use crate::{Accuracy, Archive, Coordinates, Estimate, PhiAction, PreparedStages, Report};
use crate::{Result, Scalar, Stage, Stepper, Team, Work};

/// A back end together with its operator, or with any other `owner` of what it borrows. A struct
/// can hold it, a function can return it, and it is `Send` if the owner is.
///
/// For example, `OwnedAction::new(matrix, |a| Ok(Box::new(Krylov::new(a)?)))` takes a matrix and
/// gives a Krylov back end that has no lifetime.
pub struct OwnedAction<T: Scalar, O: 'static>(ActionCell<T, O>);

crate::debug_by_name!(OwnedAction<T, O> where T: Scalar, O);

#[self_referencing]
struct ActionCell<T: Scalar, O: 'static> {
    owner: O,
    #[borrows(owner)]
    #[covariant]
    action: Box<dyn PhiAction<T> + Send + 'this>,
}

impl<T: Scalar, O> OwnedAction<T, O> {
    /// Takes `owner`, and has `build` make the back end from a reference to it.
    pub fn new(
        owner: O,
        build: impl FnOnce(&O) -> Result<Box<dyn PhiAction<T> + Send + '_>>,
    ) -> Result<Self> {
        ActionCell::try_new(owner, build).map(Self)
    }

    /// The value that the back end borrows.
    pub fn owner(&self) -> &O {
        self.0.borrow_owner()
    }
}

impl<T: Scalar, O: Sync> PhiAction<T> for OwnedAction<T, O> {
    fn dim(&self) -> usize {
        self.0.borrow_action().dim()
    }

    fn team(&self) -> &Team {
        self.0.borrow_action().team()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        self.0.borrow_action().prepare(stages)
    }

    fn evaluate(&self, stage: &Stage<T>, inputs: &[&[T]], accuracy: Accuracy) -> Result<Vec<T>> {
        self.0.borrow_action().evaluate(stage, inputs, accuracy)
    }

    fn exp_times(&self, tau: T, v: &[T], tolerance: f64) -> Result<Vec<T>> {
        self.0.borrow_action().exp_times(tau, v, tolerance)
    }

    fn at_times(
        &self,
        order: usize,
        times: &[T],
        v: &[T],
        tolerance: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        self.0.borrow_action().at_times(order, times, v, tolerance)
    }

    fn along(
        &self,
        order: usize,
        times: &[T],
        v: &[T],
        tolerance: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        self.0.borrow_action().along(order, times, v, tolerance)
    }

    fn on_block(
        &self,
        order: usize,
        tau: T,
        block: &[&[T]],
        tolerance: f64,
    ) -> Result<(Option<Vec<Vec<T>>>, Report)> {
        self.0.borrow_action().on_block(order, tau, block, tolerance)
    }
}

/// A stepper together with its back end, or with any other `owner` of what it borrows, such as a
/// tuple of a discretisation and its eigenbasis. It is `Send` if the owner is.
pub struct OwnedStepper<T: Scalar, O: 'static>(StepperCell<T, O>);

crate::debug_by_name!(OwnedStepper<T, O> where T: Scalar, O);

#[self_referencing]
struct StepperCell<T: Scalar, O: 'static> {
    owner: O,
    #[borrows(owner)]
    #[covariant]
    stepper: Box<dyn Stepper<T> + Send + 'this>,
}

impl<T: Scalar, O> OwnedStepper<T, O> {
    /// Takes `owner`, and has `build` make the stepper from a reference to it.
    pub fn new(
        owner: O,
        build: impl FnOnce(&O) -> Result<Box<dyn Stepper<T> + Send + '_>>,
    ) -> Result<Self> {
        StepperCell::try_new(owner, build).map(Self)
    }

    /// The value that the stepper borrows.
    pub fn owner(&self) -> &O {
        self.0.borrow_owner()
    }

    fn stepper(&mut self) -> &mut dyn Stepper<T> {
        self.0.with_stepper_mut(|stepper| &mut **stepper as &mut dyn Stepper<T>)
    }
}

impl<T: Scalar, O> Stepper<T> for OwnedStepper<T, O> {
    fn dim(&self) -> usize {
        self.0.borrow_stepper().dim()
    }

    fn team(&self) -> &Team {
        self.0.borrow_stepper().team()
    }

    fn order(&self) -> usize {
        self.0.borrow_stepper().order()
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.stepper().begin(t, state)
    }

    fn resume(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.stepper().resume(t, state)
    }

    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.stepper().advance(t, state)
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        self.stepper().step(next, h, accuracy)
    }

    fn estimate(&self) -> Estimate {
        self.0.borrow_stepper().estimate()
    }

    fn error(&mut self, out: &mut [T], next: &[T], accuracy: Accuracy) -> Result<()> {
        self.stepper().error(out, next, accuracy)
    }

    fn lasting_error(&self) -> Option<f64> {
        self.0.borrow_stepper().lasting_error()
    }

    fn overlooked(&mut self, h: f64, accuracy: Accuracy) -> Result<f64> {
        self.stepper().overlooked(h, accuracy)
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.stepper().weigh(weights);
    }

    fn allow(&mut self, error: f64) {
        self.stepper().allow(error);
    }

    fn magnitudes(&mut self, t: f64, state: &[T], parts: usize) -> Result<Option<Vec<f64>>> {
        self.stepper().magnitudes(t, state, parts)
    }

    fn predictor_corrector(&mut self) -> Option<&mut dyn crate::PredictorCorrector<T>> {
        self.stepper().predictor_corrector()
    }

    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.stepper().interpolate(out, offset, accuracy)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.stepper().coordinates()
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.stepper().save_or_restore(archive)
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.save_or_restore(archive)
    }

    fn end_run(&mut self) {
        self.stepper().end_run();
    }

    fn work(&self) -> Work {
        self.0.borrow_stepper().work()
    }
}

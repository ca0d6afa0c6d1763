//! Parts that are not `Send`, inside steppers that are.

use send_wrapper::SendWrapper;

use crate::{BoundaryData, BoundaryPoint, Coordinates, Differentiable, Error, Reaction};
use crate::{Result, Scalar, reaction};

/// A value that is `Send` because only the thread that wrapped it can reach it. Any other thread
/// gets an error, and leaks the value if it drops the wrapper.
///
/// Steppers are `Send` if their reactions are. Other closures and data are stored in boxes, whose
/// types cannot tell whether the contents are `Send`. So each constructor that boxes such an
/// argument has two forms. The one whose name ends in `_send` requires `Send`, and its result works
/// on any thread. The plain one takes any argument, and wraps it in a `ThreadBound`.
pub struct ThreadBound<V>(Option<SendWrapper<V>>);

crate::debug_by_name!(ThreadBound<V> where V);

impl<V> ThreadBound<V> {
    /// Binds `value` to the current thread.
    pub fn new(value: V) -> Self {
        Self(Some(SendWrapper::new(value)))
    }

    /// Borrows the value, or fails on another thread than its own.
    pub fn get(&self) -> Result<&V> {
        self.0.as_ref().filter(|value| value.valid()).map(|value| &**value).ok_or_else(wrong_thread)
    }

    /// Borrows the value mutably, or fails on another thread than its own.
    pub fn get_mut(&mut self) -> Result<&mut V> {
        let value = self.0.as_mut().filter(|value| value.valid());
        value.map(|value| &mut **value).ok_or_else(wrong_thread)
    }

    /// Unwraps the value, or fails on another thread than its own.
    pub fn into_inner(mut self) -> Result<V> {
        self.0.take_if(|value| value.valid()).map(SendWrapper::take).ok_or_else(wrong_thread)
    }
}

impl<V> Drop for ThreadBound<V> {
    fn drop(&mut self) {
        // The destructor must not run on another thread, where the wrapper would panic.
        std::mem::forget(self.0.take_if(|value| !value.valid()));
    }
}

fn wrong_thread() -> Error {
    Error::Unsuitable {
        reason: "a part of the stepper is bound to the thread that made it".into(),
        cure: "build the stepper on the thread that runs it, or pass its closures and data to \
               the constructors whose names end in `_send`",
    }
}

impl<T: Scalar, G: BoundaryData<T>> BoundaryData<T> for ThreadBound<G> {
    fn evaluate(
        &mut self,
        out: &mut [T],
        order: usize,
        t: f64,
        points: &[BoundaryPoint],
    ) -> Result<()> {
        self.get_mut()?.evaluate(out, order, t, points)
    }
}

impl<T: Scalar, R: Reaction<T>> Reaction<T> for ThreadBound<R> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.get_mut()?.evaluate(out, t, u)
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        self.get_mut().ok()?.differentiable()
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        // On another thread the first evaluation reports the error.
        self.get_mut().map_or_else(|_| reaction::identity(), R::coordinates)
    }
}

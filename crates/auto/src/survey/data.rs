//! The boundary data of a system, at any time.

use phistep_core::{BoundaryData, BoundaryPoint, Result, Scalar};

pub(crate) struct Sampler<'a, T> {
    data: Box<dyn BoundaryData<T> + 'a>,
    points: &'a [BoundaryPoint],
    values: Vec<T>,
}

impl<'a, T: Scalar> Sampler<'a, T> {
    pub(crate) fn new(data: Box<dyn BoundaryData<T> + 'a>, points: &'a [BoundaryPoint]) -> Self {
        Self { data, points, values: Vec::new() }
    }

    /// The time derivative of this `order` at time `t`. Where the data have none, it is not finite.
    pub(crate) fn at(&mut self, order: usize, t: f64) -> &[T] {
        self.values.resize(self.points.len(), T::ZERO);
        if self.data.evaluate(&mut self.values, order, t, self.points).is_err() {
            self.values.fill(f64::NAN.into());
        }
        &self.values
    }
}

impl<T: Scalar> BoundaryData<T> for Sampler<'_, T> {
    fn evaluate(
        &mut self,
        out: &mut [T],
        order: usize,
        t: f64,
        points: &[BoundaryPoint],
    ) -> Result<()> {
        self.data.evaluate(out, order, t, points)
    }
}

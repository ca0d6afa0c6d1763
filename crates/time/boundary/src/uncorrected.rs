//! The plain method of lines: the reaction `f(t, U) + C g(t)`.

use phistep_core::{BoundaryData, Coordinates, Discretisation, Error, Reaction, Result, Scalar};

use crate::data::Sampler;

/// A reaction with the boundary data added as a source.
pub struct Uncorrected<'a, T: Scalar, R, G> {
    space: &'a dyn Discretisation<T>,
    reaction: R,
    sampler: Sampler<'a, G>,
    values: Vec<T>,
}

impl<'a, T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Uncorrected<'a, T, R, G> {
    /// Wraps a `reaction` on the unknowns of `space`. No derivative of `data` is asked for.
    pub fn new(space: &'a dyn Discretisation<T>, reaction: R, data: G) -> Self {
        Self {
            space,
            reaction,
            sampler: Sampler { data, points: space.boundary() },
            values: Vec::new(),
        }
    }
}

impl<T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Reaction<T> for Uncorrected<'_, T, R, G> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        Error::check_size("the state", self.space.operator().dim(), out.len())?;
        self.reaction.evaluate(out, t, u)?;
        self.sampler.sample(&mut self.values, 0, t)?;
        self.space.add_boundary(out, &self.values);
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self
    }
}

/// Those of the wrapped reaction, measured as the space measures.
impl<T: Scalar, R: Reaction<T>, G> Coordinates<T> for Uncorrected<'_, T, R, G> {
    fn encode(&mut self, t: f64, u: &[T]) -> Result<Vec<T>> {
        self.reaction.coordinates().encode(t, u)
    }

    fn decode(&mut self, u: &mut [T], t: f64, state: &[T]) -> Result<()> {
        self.reaction.coordinates().decode(u, t, state)
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        Ok(self.space.operator().max_norm(difference))
    }
}

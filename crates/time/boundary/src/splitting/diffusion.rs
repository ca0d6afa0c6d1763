//! The flow of the linear part with its data,
//!
//! ```math
//! U' = A_0 U + C g(t) - D g'(t) + q(t).
//! ```
//!
//! Over each step `g` is replaced by a polynomial, for which phi functions give the flow exactly.

use phistep_core::{Accuracy, BoundaryData, Discretisation, Error, Flow, LinearFlow, PhiAction};
use phistep_core::{Result, Scalar, Work, vector};

use super::polynomial::{Interpolation, add_derivative};
use crate::data::Sampler;

pub(super) struct Diffusion<'a, T: Scalar> {
    pub(super) space: &'a dyn Discretisation<T>,
    flow: LinearFlow<'a, T>,
    sampler: Option<Box<Sampler<'a, dyn BoundaryData<T> + Send + 'a>>>,
    interpolation: Option<Interpolation>,
    /// The series of `g` over the step. It ends where the data stand still.
    series: Vec<Vec<T>>,
    sources: Vec<Vec<T>>,
}

impl<'a, T: Scalar> Diffusion<'a, T> {
    pub(super) fn new(
        space: &'a dyn Discretisation<T>,
        action: &'a dyn PhiAction<T>,
    ) -> Result<Self> {
        Error::check_size("the back end", space.operator().dim(), action.dim())?;
        action.team().check_alone("a splitting", "use an exponential Runge-Kutta method")?;
        let (sampler, interpolation, series, sources) = Default::default();
        Ok(Self { space, flow: LinearFlow::new(action), sampler, interpolation, series, sources })
    }

    pub(super) fn set_data(&mut self, data: impl BoundaryData<T> + Send + 'a) {
        self.sampler = Some(Box::new(Sampler::new(self.space, data)));
    }

    pub(super) fn has_data(&self) -> bool {
        self.sampler.is_some()
    }

    pub(super) fn work(&self) -> Work {
        self.flow.work()
    }

    /// Interpolates the data over a step, well enough for a splitting of this `order`.
    pub(super) fn prepare(&mut self, t: f64, h: f64, order: Option<usize>) -> Result<()> {
        let Some(sampler) = &mut self.sampler else { return Ok(()) };
        let degree = order.map_or(8, |order| (order + 1).clamp(3, 8));
        let Interpolation { nodes, derivatives } =
            self.interpolation.get_or_insert_with(|| Interpolation::of_degree(degree));
        let (mut first, mut change) = (Vec::new(), Vec::new());
        sampler.sample(&mut first, 0, t)?;
        self.series = vec![first];
        for (j, node) in nodes.iter().enumerate().skip(1) {
            sampler.sample(&mut change, 0, t + node * h)?;
            if change == self.series[0] {
                continue;
            }
            vector::add_scaled(&mut change, -T::ONE, &self.series[0]);
            self.series.resize(nodes.len(), vec![T::ZERO; change.len()]);
            for (k, term) in self.series.iter_mut().enumerate().skip(1) {
                vector::add_scaled(term, T::from(derivatives[k][j] / h.powi(k as i32)), &change);
            }
        }
        Ok(())
    }

    /// The derivative of this `order` of the data, at `offset` after the start of the step.
    pub(super) fn data(&self, order: usize, offset: T) -> Vec<T> {
        let mut data = vec![T::ZERO; self.space.boundary().len()];
        add_derivative(&mut data, &self.series, order, offset);
        data
    }

    /// About `U'` at the start of the step.
    pub(super) fn rate(&self, u: &[T], q: &[Vec<T>]) -> Vec<T> {
        let mut rate = u.to_vec();
        self.space.operator().apply(&mut rate, u);
        self.space.add_boundary(&mut rate, &self.data(0, T::ZERO));
        add_derivative(&mut rate, q, 0, T::ZERO);
        rate
    }

    /// Advances `u` by `length` from `offset` after the start of the step. `q` is a series.
    pub(super) fn advance(
        &mut self,
        u: &mut [T],
        offset: T,
        length: T,
        q: &[Vec<T>],
        accuracy: Accuracy,
    ) -> Result<()> {
        let mut sources = std::mem::take(&mut self.sources);
        sources.resize_with(self.series.len().max(q.len()), || vec![T::ZERO; u.len()]);
        for (k, source) in sources.iter_mut().enumerate() {
            source.fill(T::ZERO);
            add_derivative(source, q, k, offset);
            self.space.add_boundary(source, &self.data(k, offset));
            if self.space.has_boundary_mass() {
                let mut rates = self.data(k + 1, offset);
                vector::scale(&mut rates, -1.0);
                self.space.add_boundary_mass(source, &rates);
            }
        }
        let outcome = self.flow.advance_forced(u, length, &sources, accuracy);
        self.sources = sources;
        outcome
    }
}

//! The reaction `f(t, u) - q(t)` at a time that stands still. Off the real axis that is
//!
//! ```math
//! f(t, u) = \sum_j L_j(t) f(t_j, u),
//! ```
//!
//! with the Lagrange polynomials of some times `t_j` within the step.

use phistep_core::{Coordinates, Reaction, Result, Scalar, vector};

use super::polynomial::{Interpolation, add_derivative};

/// The degree of the Lagrange polynomials: enough for a splitting of order 4 or 5.
const DEGREE: usize = 4;

pub(super) struct Frozen<T, R> {
    pub(super) reaction: R,
    pub(super) is_autonomous: bool,
    pub(super) evaluations: u64,
    interpolation: Interpolation,
    /// The start and the length of the step.
    step: [f64; 2],
    /// The times at which `f` is taken, with their weights.
    samples: Vec<(f64, T)>,
    /// `q(t)`, or nothing.
    source: Vec<T>,
    rate: Vec<T>,
}

impl<T: Scalar, R: Reaction<T>> Frozen<T, R> {
    pub(super) fn new(reaction: R, is_autonomous: bool) -> Self {
        let (evaluations, step, samples, source, rate) = Default::default();
        let interpolation = Interpolation::of_degree(DEGREE);
        Self { reaction, is_autonomous, evaluations, interpolation, step, samples, source, rate }
    }

    pub(super) fn prepare(&mut self, t: f64, h: f64) {
        self.step = [t, h];
    }

    /// Stops the time at `offset` after the start of the step. `q` is a series.
    pub(super) fn freeze(&mut self, offset: T, q: &[Vec<T>]) {
        let ([t, h], interpolation) = (self.step, &self.interpolation);
        self.samples.clear();
        if self.is_autonomous || offset.im().abs() <= 1e-12 * h {
            self.samples.push((t + offset.re(), T::ONE));
        } else {
            let sample = |(j, node)| (t + node * h, interpolation.weight(j, offset.over(h)));
            self.samples.extend(interpolation.nodes.iter().copied().enumerate().map(sample));
        }
        self.source.clear();
        self.source.resize(q.first().map_or(0, Vec::len), T::ZERO);
        add_derivative(&mut self.source, q, 0, offset);
    }

    /// About what a jump in time does to a step from `u`, if it falls before the first sample or
    /// after the last: a difference over the step that is of higher `order` where `f` is smooth.
    pub(super) fn roughness(
        &mut self,
        t: f64,
        h: f64,
        order: usize,
        u: &[T],
        weights: &[f64],
    ) -> Result<f64> {
        if self.is_autonomous {
            return Ok(0.0);
        }
        let [mut difference, mut rate] = [(); 2].map(|()| vec![T::ZERO; u.len()]);
        let parts = (order + 1) as f64;
        let spacing = phistep_integrators::even_spacing(&(t..t + h), order + 1);
        for (j, weight) in phistep_integrators::backward_difference(order + 1).enumerate() {
            self.evaluations += 1;
            self.reaction.evaluate(&mut rate, t + spacing * j as f64, u)?;
            vector::add_scaled(&mut difference, T::from(weight), &rate);
        }
        if !vector::all_finite(&difference) {
            return Ok(f64::INFINITY);
        }
        let coordinates = self.reaction.coordinates();
        let noise =
            parts.exp2() * 8.0 * f64::EPSILON * coordinates.weighted_norm(&rate, weights)?;
        Ok(0.25 * h * (coordinates.weighted_norm(&difference, weights)? - noise).max(0.0))
    }
}

impl<T: Scalar, R: Reaction<T>> Reaction<T> for Frozen<T, R> {
    fn evaluate(&mut self, out: &mut [T], _t: f64, u: &[T]) -> Result<()> {
        self.evaluations += self.samples.len() as u64;
        if let [(t, _)] = self.samples[..] {
            self.reaction.evaluate(out, t, u)?;
        } else {
            out.fill(T::ZERO);
            self.rate.resize(u.len(), T::ZERO);
            for &(t, weight) in &self.samples {
                self.reaction.evaluate(&mut self.rate, t, u)?;
                vector::add_scaled(out, weight, &self.rate);
            }
        }
        vector::add_scaled(out, -T::ONE, &self.source);
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.reaction.coordinates()
    }
}

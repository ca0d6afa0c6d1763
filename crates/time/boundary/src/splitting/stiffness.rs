//! The error that a stiff reaction hides from step control.
//!
//! A component that decays at a rate `rho >> 1/h` ends each flow of the reaction at rest. The true
//! solution stays about `w / rho` off that, where `w` is what the other flow adds to its rate. A step
//! and its halves miss this alike. With the Jacobian `J`, that part of `w` is about `J w / rho`.

use phistep_core::{Archive, EntryWeights, Reaction, Result, Scalar, vector};

/// The powers of `J` that the first estimate of `rho` takes. Later ones go on from it.
const FIRST_POWERS: usize = 6;

/// `J` at the start of a step, known by difference quotients.
pub(super) struct Stiffness<T> {
    pub(super) time: f64,
    pub(super) state: Vec<T>,
    /// `f` there, once it has been asked for.
    rate: Vec<T>,
    radius: Option<f64>,
    pub(super) weights: EntryWeights,
    /// About the fastest direction, weighted.
    probe: Vec<T>,
    pub(super) evaluations: u64,
}

impl<T: Scalar> Stiffness<T> {
    pub(super) fn new() -> Self {
        let (time, state, rate, radius, weights, probe, evaluations) = Default::default();
        Self { time, state, rate, radius, weights, probe, evaluations }
    }

    pub(super) fn begin(&mut self, t: f64, state: &[T]) {
        state.clone_into(&mut self.state);
        self.rate.clear();
        (self.time, self.radius) = (t, None);
    }

    pub(super) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.probe)
    }

    /// `f` at the start. It is evaluated once.
    pub(super) fn rate(&mut self, f: &mut dyn Reaction<T>) -> Result<&[T]> {
        if self.rate.is_empty() {
            self.rate.resize(self.state.len(), T::ZERO);
            self.evaluations += 1;
            f.evaluate(&mut self.rate, self.time, &self.state)
                .inspect_err(|_| self.rate.clear())?;
        }
        Ok(&self.rate)
    }

    /// `rho`, ahead of a step of length `h`.
    pub(super) fn radius(&mut self, h: f64, f: &mut dyn Reaction<T>) -> Result<f64> {
        if self.radius.is_none() {
            let (mut probe, mut radius) = (std::mem::take(&mut self.probe), 0.0);
            let powers = if probe.is_empty() { FIRST_POWERS } else { 2 };
            // Some of every direction stays in it, since another may have become the fastest.
            probe.resize(self.state.len(), T::ZERO);
            probe
                .iter_mut()
                .zip(1_u32..)
                .for_each(|(x, i)| *x += T::from(0.1 * f64::from(i).powi(2).sin()));
            for _ in 0..powers {
                let size = vector::max_norm(&probe);
                self.weights.divide(&mut probe);
                probe = self.product(&probe, h, f)?;
                self.weights.multiply(&mut probe);
                radius = vector::max_norm(&probe) / size.max(f64::MIN_POSITIVE);
            }
            let size = vector::max_norm(&probe).max(f64::MIN_POSITIVE);
            probe.iter_mut().for_each(|x| *x = x.over(size));
            (self.probe, self.radius) = (probe, Some(radius));
        }
        Ok(self.radius.unwrap_or_default())
    }

    /// `J x`, ahead of a step of length `h`. Entries count as 0 where the quotient leaves the
    /// domain of `f`.
    pub(super) fn product(&mut self, x: &[T], h: f64, f: &mut dyn Reaction<T>) -> Result<Vec<T>> {
        let (mut image, size) = (vec![T::ZERO; x.len()], self.weights.max_norm(x));
        if !size.is_normal() {
            return Ok(image);
        }
        // A state near zero has no size of its own, but what a step adds to it has.
        self.rate(f)?;
        let reach = 1e-3 * h * self.weights.max_norm(&self.rate);
        let magnitude = self.weights.max_norm(&self.state).max(reach).max(1e-100);
        let step = f64::EPSILON.sqrt() * magnitude / size;
        let mut moved = self.state.clone();
        vector::add_scaled(&mut moved, T::from(step), x);
        f.evaluate(&mut image, self.time, &moved)?;
        self.evaluations += 1;
        vector::update(&mut image, self.rate(f)?, |moved, rate| {
            Some((moved - rate).over(step)).filter(|slope| slope.is_finite()).unwrap_or(T::ZERO)
        });
        Ok(image)
    }
}

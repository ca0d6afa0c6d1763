//! The Adams method on as few modes as the tolerance allows.
//!
//! A smooth solution leaves most modes empty. The steps then take only the [`LowModes`], with the
//! reaction on their coarser grid, and give the solution of the same system on the fine grid. Every
//! few steps the [`Demand`] is measured anew, and the history moves to a larger or smaller set. The
//! driver always sees all modes.

mod demand;
mod schedule;

use ouroboros::self_referencing;
use phistep_core::{Accuracy, Archive, Coordinates, Estimate, Keep, PredictorCorrector};
use phistep_core::{Result, Scalar, Stepper, Work, vector};
use phistep_diagonal::{Eigenbasis, LowModes};
use phistep_integrators::Adams;

use self::demand::{Demand, Probe, Tails};
use self::schedule::Schedule;
use crate::survey::Boxed;
use crate::system::Semilinear;

/// The factors on the wave numbers that are needed: the least to stay, and that of a new set.
const LEAST_MARGIN: f64 = 1.1;
const MARGIN: f64 = 1.2;
/// A new set must be this share of the last to be worth a change, and of all modes to be worth having.
const SHRINKAGE: f64 = 0.7;
const LARGEST_SHARE: f64 = 0.5;

type Method<'a, T> = Adams<'a, T, Boxed<'a, T>>;

/// The method on the low modes of one shape.
#[self_referencing]
struct Coarse<T: Scalar> {
    basis: Eigenbasis<T>,
    #[borrows(basis)]
    #[not_covariant]
    method: Method<'this, T>,
}

pub(super) struct Truncated<'a, T: Scalar> {
    system: &'a dyn Semilinear<T>,
    modes: &'a LowModes,
    /// The method on all modes. It has the history unless there is a coarse one.
    full: Method<'a, T>,
    coarse: Option<Coarse<T>>,
    shape: Vec<usize>,
    probe: Option<Probe<T>>,
    /// A state and a solution on the coarse grid.
    state: Vec<T>,
    values: Vec<T>,
    weights: Vec<f64>,
    allowed: f64,
    /// The state at the last start, and the time of that.
    seeds: (Tails, f64),
    schedule: Schedule,
    /// The work of the coarse methods that are gone, and of the probes.
    work: Work,
}

impl<'a, T: Scalar> Truncated<'a, T> {
    pub(super) fn new(
        system: &'a dyn Semilinear<T>,
        modes: &'a LowModes,
        full: Method<'a, T>,
    ) -> Self {
        let (state, values, weights, seeds, schedule, work) = Default::default();
        let (shape, coarse, probe, allowed) = (modes.full_shape().to_vec(), None, None, 0.0);
        Self {
            system,
            modes,
            full,
            coarse,
            shape,
            probe,
            state,
            values,
            weights,
            allowed,
            seeds,
            schedule,
            work,
        }
    }

    /// Has `task` work with the method in use, and with `state` cut to its modes.
    fn with<V>(&mut self, state: &[T], task: impl FnOnce(&mut Method<'_, T>, &[T]) -> V) -> V {
        let Some(coarse) = &mut self.coarse else { return task(&mut self.full, state) };
        self.modes.transfer(&mut self.state, &self.shape, state, self.modes.full_shape());
        coarse.with_method_mut(|method| task(method, &self.state))
    }

    /// Has `task` write a state with the method in use, and fills it up with zeros.
    fn write(
        &mut self,
        out: &mut [T],
        task: impl FnOnce(&mut Method<'_, T>, &mut [T]) -> Result<()>,
    ) -> Result<()> {
        let Some(coarse) = &mut self.coarse else { return task(&mut self.full, out) };
        coarse.with_method_mut(|method| task(method, &mut self.state))?;
        self.modes.transfer(out, self.modes.full_shape(), &self.state, &self.shape);
        Ok(())
    }

    fn method<V>(&mut self, task: impl FnOnce(&mut Method<'_, T>) -> V) -> V {
        match &mut self.coarse {
            Some(coarse) => coarse.with_method_mut(|method| task(method)),
            None => task(&mut self.full),
        }
    }

    /// Moves the history to the modes of this `shape`.
    fn resize(&mut self, shape: Vec<usize>) -> Result<()> {
        if shape == self.shape {
            return Ok(());
        }
        let (modes, mut coarse) = (self.modes, None);
        if shape != modes.full_shape() {
            let reaction = self.system.reaction_on_grid(&modes.nodes(&shape))?;
            coarse = Some(Coarse::new(modes.basis(&shape)?, |basis| {
                Adams::new(basis.diagonal(), Box::new(basis.wrap(reaction)) as Boxed<'_, T>)
            }));
            [&mut self.state, &mut self.values]
                .into_iter()
                .for_each(|x| x.resize(modes.dim(&shape), T::ZERO));
        }
        let mut history = self.method(|method| std::mem::take(method.history()));
        history.convert(|old| {
            let mut new = vec![T::ZERO; modes.dim(&shape)];
            modes.transfer(&mut new, &shape, old, &self.shape);
            new
        });
        (self.work, self.coarse, self.shape) = (self.work() - self.full.work(), coarse, shape);
        let weights = self.weights.clone();
        self.method(|method| {
            *method.history() = history;
            method.weigh(&weights);
        });
        Ok(())
    }

    /// The shape whose axes hold `factor` times these wave numbers.
    fn shape_for(&self, waves: &[usize], factor: f64) -> Vec<usize> {
        let length =
            |(axis, &wave)| self.modes.length_for(axis, (factor * wave as f64).ceil() as usize);
        waves.iter().enumerate().map(length).collect()
    }

    /// Whether `shape` has at most this `share` of the modes of `other`.
    fn is_within(&self, shape: &[usize], share: f64, other: &[usize]) -> bool {
        self.modes.dim(shape) as f64 <= share * self.modes.dim(other) as f64
    }

    /// The wave numbers that the `state`, with these `tails`, needs along each axis, and a bound on
    /// the Jacobian. None if they are too many.
    fn needed(&mut self, t: f64, state: &[T], tails: Tails) -> Result<Option<(Vec<usize>, f64)>> {
        let (modes, full, facts) = (self.modes, self.modes.full_shape(), self.system.facts());
        let weight = |field| self.weights.get(field * self.weights.len() / facts.fields());
        let allowed = (0..facts.fields()).map(|field| self.allowed / weight(field).unwrap_or(&1.0));
        let (allowed, seeds) = (&Vec::from_iter(allowed), (&self.seeds.0, t - self.seeds.1));
        let demand = Demand { modes, allowed, state: tails, seeds, remaining: facts.span.end - t };
        let mut waves = Vec::from_iter((0..full.len()).map(|axis| demand.waves(axis, None)));
        while self.is_within(&self.shape_for(&waves, MARGIN), LARGEST_SHARE, full) {
            // Only the fine grid shows all that a source holds.
            let is_uniform = facts.reaction.is_uniform;
            let shape =
                if is_uniform { self.shape_for(&waves, 2.0 * MARGIN) } else { full.to_vec() };
            let serves = |probe: &mut Probe<T>| {
                let is_finer = probe.shape.iter().zip(&shape).all(|(own, least)| own >= least);
                is_finer && modes.dim(&probe.shape) <= 2 * modes.dim(&shape)
            };
            let probe = match self.probe.take_if(serves) {
                Some(probe) => probe,
                None => Probe::new(self.system, modes, shape)?,
            };
            let probe = self.probe.insert(probe);
            let response = probe.response(modes, t, (state, full), allowed)?;
            self.work.reactions += 1 + facts.fields() as u64;
            let found = Vec::from_iter((0..full.len()).map(|i| demand.waves(i, Some(&response))));
            let is_seen = |i: usize| probe.shape[i] >= modes.length_for(i, 2 * found[i]);
            if !response.speed.is_finite() {
                break;
            } else if (0..full.len()).all(is_seen) {
                return Ok(Some((found, response.speed)));
            }
            waves.iter_mut().zip(found).for_each(|(wave, found)| *wave = found.max(*wave));
        }
        Ok(None)
    }

    /// Changes to the modes that the `state`, with these `tails`, needs.
    fn adapt(&mut self, t: f64, state: &[T], tails: Tails) -> Result<()> {
        let (modes, full) = (self.modes, self.modes.full_shape());
        if let Some((waves, speed)) = self.needed(t, state, tails)? {
            let mut waves = self.schedule.foresee(waves);
            if t == self.seeds.1 {
                // The first step has order 2, so the harmonics of these harmonics count in it too.
                waves.iter_mut().for_each(|wave| *wave *= 2);
            }
            let [least, ample] =
                [LEAST_MARGIN, MARGIN].map(|margin| self.shape_for(&waves, margin));
            let holds = self.shape.iter().zip(least).all(|(&own, least)| own >= least);
            let stays = holds && !self.is_within(&ample, SHRINKAGE, &self.shape);
            let shape = if stays { self.shape.clone() } else { ample };
            if self.is_within(&shape, LARGEST_SHARE, full) {
                let limit = |i: usize| {
                    if shape[i] < full[i] { modes.waves(i, shape[i]) } else { usize::MAX }
                };
                // By then the solution may have grown by a factor `e`, or doubled on its way from zero.
                let deadline = t + speed.recip().min(t - self.seeds.1);
                self.schedule.watch((0..full.len()).map(limit), deadline);
                return self.resize(shape);
            }
        }
        self.probe = None;
        self.schedule.idle();
        self.resize(full.to_vec())
    }
}

impl<T: Scalar> Stepper<T> for Truncated<'_, T> {
    fn dim(&self) -> usize {
        self.full.dim()
    }

    fn order(&self) -> usize {
        self.full.order()
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        let tails = Tails::new(self.modes, state, self.modes.full_shape());
        (self.seeds, self.schedule) = ((tails.clone(), t), Schedule::default());
        self.adapt(t, state, tails)?;
        self.with(state, |method, state| method.begin(t, state))
    }

    fn advance(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.with(state, |method, state| method.advance(t, state))?;
        if !self.schedule.is_due(t) {
            return Ok(());
        }
        let in_use = if self.coarse.is_some() { &self.state } else { state };
        self.adapt(t, state, Tails::new(self.modes, in_use, &self.shape))
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        self.write(next, |method, next| method.step(next, h, accuracy))
    }

    fn estimate(&self) -> Estimate {
        self.full.estimate()
    }

    fn weigh(&mut self, weights: &[f64]) {
        weights.clone_into(&mut self.weights);
        self.method(|method| method.weigh(weights));
    }

    fn allow(&mut self, error: f64) {
        self.allowed = error;
    }

    fn magnitudes(&mut self, t: f64, state: &[T], parts: usize) -> Result<Option<Vec<f64>>> {
        if self.coarse.is_none() {
            return Ok(None);
        }
        let mut values = std::mem::take(&mut self.values);
        let outcome =
            self.with(state, |method, state| method.coordinates().decode(&mut values, t, state));
        let sizes = values.chunks(values.len() / parts).map(vector::max_norm).collect();
        self.values = values;
        outcome.map(|()| Some(sizes))
    }

    fn predictor_corrector(&mut self) -> Option<&mut dyn PredictorCorrector<T>> {
        Some(self)
    }

    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        self.write(out, |method, out| method.interpolate(out, offset, accuracy))
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.full.coordinates()
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        let mut shapes = (self.shape.clone(), self.probe.as_ref().map(|probe| probe.shape.clone()));
        shapes.keep(archive)?;
        if archive.is_restoring() {
            let (shape, of_probe) = shapes;
            let full = self.modes.full_shape();
            let is_sound = |shape: &Vec<usize>| {
                shape.len() == full.len()
                    && shape.iter().zip(full).all(|(len, &all)| (3..=all).contains(len))
            };
            if !of_probe.iter().chain([&shape]).all(is_sound) {
                return Err(Archive::mismatch());
            }
            self.probe =
                of_probe.map(|shape| Probe::new(self.system, self.modes, shape)).transpose()?;
            self.resize(shape)?;
        }
        self.seeds.keep(archive)?;
        self.schedule.keep(archive)?;
        self.method(|method| method.save_or_restore(archive))
    }

    fn work(&self) -> Work {
        let mut work = self.work;
        work += self.full.work();
        self.coarse.iter().for_each(|coarse| work += coarse.with_method(|method| method.work()));
        work
    }
}

impl<T: Scalar> PredictorCorrector<T> for Truncated<'_, T> {
    fn correction(&mut self, next: &[T], limit: f64) -> Result<f64> {
        self.with(next, |method, next| method.correction(next, limit))
    }

    fn expected_correction(&self, h: f64, is_retry: bool) -> f64 {
        match &self.coarse {
            Some(coarse) => coarse.with_method(|method| method.expected_correction(h, is_retry)),
            None => self.full.expected_correction(h, is_retry),
        }
    }
}

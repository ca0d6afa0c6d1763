//! The engine that steps any [`Composition`]. Since the weights add up to 1, a step is taken as
//!
//! ```math
//! u + \sum_i c_i (\text{product}_i \, u - u),
//! ```
//!
//! which keeps large weights from amplifying rounding errors.

use phistep_core::{
    Accuracy, Archive, Coordinates, Error, Estimate, Parts, Result, Scalar, Stepper,
};
use phistep_core::{Work, vector};
use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};

use super::{Composition, Substep};

/// A [`Composition`] bound to its flows.
pub struct Splitting<T, P> {
    table: Composition,
    /// One set of flows for each thread.
    workers: Vec<P>,
    spread: Scheduler<T, P>,
    estimate: Estimate,
    time: f64,
    start: Vec<T>,
    /// What each product of the last step added to the start, if there are several.
    changes: Vec<Vec<T>>,
}

phistep_core::debug_by_name!(Splitting<T, P> where T, P);

/// Some products, each with room for its result.
type Share<'s, T> = Vec<(&'s [Substep], &'s mut Vec<T>)>;
type Task<'t, T, P> = &'t (dyn Fn(&mut P, Share<'_, T>) -> Result<()> + Sync);
/// Has each worker do a task on its share.
type Scheduler<T, P> = fn(&mut [P], Vec<Share<'_, T>>, Task<'_, T, P>) -> Result<()>;

impl<T: Scalar, P: Parts<T>> Splitting<T, P> {
    /// Steps a state of length `dim` by the flows in `parts`.
    pub fn new(table: Composition, parts: P, dim: usize) -> Result<Self> {
        Self::of_workers(table, vec![parts], dim, |workers, shares, task| {
            workers.iter_mut().zip(shares).try_for_each(|(parts, share)| task(parts, share))
        })
    }

    /// Steps a state of length `dim`, with the products of a step shared among several `copies` of
    /// the flows, which run in parallel. The result does not depend on their number.
    pub fn in_parallel(table: Composition, copies: Vec<P>, dim: usize) -> Result<Self>
    where
        P: Send,
    {
        Self::of_workers(table, copies, dim, |workers, shares, task| {
            workers.par_iter_mut().zip(shares).try_for_each(|(parts, share)| task(parts, share))
        })
    }

    fn of_workers(
        table: Composition,
        mut workers: Vec<P>,
        dim: usize,
        spread: Scheduler<T, P>,
    ) -> Result<Self> {
        Error::check_range("the number of copies", 0.0, !workers.is_empty(), "at least 1")?;
        for parts in &workers {
            Error::check_size("the list of flows", table.flows(), parts.count())?;
        }
        if table.is_complex() && !T::IS_COMPLEX {
            let reason = "complex steps cannot advance a real state".into();
            return Err(Error::Unsuitable { reason, cure: "make the state and the flows complex" });
        }
        workers.truncate(table.products.len());
        let parts = &workers[0];
        let estimate = match table.embedded_order().map(|lower| table.order() - lower) {
            _ if parts.depend_on_step() || parts.order_limit().is_some() => Estimate::Doubling,
            None => Estimate::Doubling,
            Some(1) => Estimate::Embedded,
            Some(_) => Estimate::Extrapolation,
        };
        let table = if parts.may_merge() { table.merged() } else { table };
        let kept = if table.products.len() > 1 { table.products.len() } else { 0 };
        let start = vec![T::ZERO; dim];
        let changes = vec![start.clone(); kept];
        Ok(Self { table, workers, spread, estimate, time: 0.0, start, changes })
    }

    /// The flows, or their first copy.
    pub fn parts(&mut self) -> &mut P {
        &mut self.workers[0]
    }

    /// Advances the `state` from time `t` by `count` steps of length `h`.
    ///
    /// Where a step ends with the flow that begins the next, the two substeps are taken as one.
    pub fn march(
        &mut self,
        state: &mut [T],
        t: f64,
        h: f64,
        count: usize,
        accuracy: Accuracy,
    ) -> Result<()> {
        Error::check_size("the state", self.start.len(), state.len())?;
        vector::check_finite("the time or the step", &[t, h])?;
        let parts = &mut self.workers[0];
        if self.changes.is_empty() && parts.may_merge() && !parts.depend_on_step() {
            let mut substeps = (0..count).flat_map(|_| self.table.substeps()).peekable();
            let merged = std::iter::from_fn(|| {
                let (flow, fraction) = substeps.next()?;
                let next = substeps.next_if(|next| next.0 == flow);
                Some((flow, next.map_or(fraction, |next| fraction + next.1)))
            });
            parts.begin(t, state, false)?;
            parts.prepare(h)?;
            apply(parts, merged, state, t, h, accuracy)?;
        } else {
            for done in 0..count {
                self.start_at(t + done as f64 * h, state, done > 0)?;
                self.step(state, h, accuracy)?;
            }
        }
        if vector::all_finite(state) { Ok(()) } else { Err(Error::Diverged { time: t }) }
    }

    fn start_at(&mut self, t: f64, state: &[T], resumes: bool) -> Result<()> {
        Error::check_size("the state", self.start.len(), state.len())?;
        self.start.copy_from_slice(state);
        self.time = t;
        self.workers.iter_mut().try_for_each(|parts| parts.begin(t, state, resumes))
    }
}

/// Gives each of the `products`, the longest first, to the one of `count` shares that is lightest.
fn share_out<T>(mut products: Share<'_, T>, count: usize) -> Vec<Share<'_, T>> {
    products.sort_by_key(|product| product.0.len());
    let mut shares = Vec::from_iter((0..count).map(|_| Share::new()));
    let load = |share: &&mut Share<'_, T>| share.iter().map(|p| p.0.len()).sum::<usize>();
    while let (Some(product), Some(lightest)) = (products.pop(), shares.iter_mut().min_by_key(load))
    {
        lightest.push(product);
    }
    shares
}

/// Takes `u` at time `t` through the `substeps` of a step of length `h`.
fn apply<T: Scalar>(
    parts: &mut impl Parts<T>,
    substeps: impl Iterator<Item = Substep>,
    u: &mut [T],
    t: f64,
    h: f64,
    accuracy: Accuracy,
) -> Result<()> {
    let mut clocks: SmallVec<[T; 8]> = smallvec![T::from(t); parts.count()];
    for (flow, fraction) in substeps {
        let length = T::from_complex(fraction * h);
        parts.advance(flow, u, &clocks, length, accuracy)?;
        clocks[flow] += length;
    }
    Ok(())
}

impl<T: Scalar, P: Parts<T>> Stepper<T> for Splitting<T, P> {
    fn dim(&self) -> usize {
        self.start.len()
    }

    fn order(&self) -> usize {
        self.table.order().min(self.workers[0].order_limit().unwrap_or(usize::MAX))
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.start_at(t, state, false)
    }

    fn resume(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.start_at(t, state, true)
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        let Self { table, workers, spread, time, start, changes, .. } = self;
        Error::check_size("the output", start.len(), next.len())?;
        workers.iter_mut().try_for_each(|parts| parts.prepare(h))?;
        let exposure: f64 = table.products().map(|(c, p)| c.abs() * p.len() as f64).sum();
        let accuracy = accuracy.times(exposure.recip());
        next.copy_from_slice(start);
        if changes.is_empty() {
            return apply(&mut workers[0], table.substeps(), next, *time, h, accuracy);
        }
        let products = table.products().map(|product| product.1).zip(&mut *changes).collect();
        let shares = share_out(products, workers.len());
        spread(workers, shares, &|parts, share| {
            share.into_iter().try_for_each(|(substeps, change)| {
                change.copy_from_slice(start);
                apply(parts, substeps.iter().copied(), change, *time, h, accuracy)?;
                vector::add_scaled(change, -T::ONE, start);
                Ok(())
            })
        })?;
        for ((weight, _), change) in table.products().zip(changes) {
            vector::add_scaled(next, weight.into(), change);
        }
        Ok(())
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.workers.iter_mut().try_for_each(|parts| parts.save_or_restore(archive))
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.save_or_restore(archive)
    }

    fn estimate(&self) -> Estimate {
        self.estimate
    }

    fn overlooked(&mut self, h: f64, _accuracy: Accuracy) -> Result<f64> {
        self.workers[0].overlooked(h, self.table.order())
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.workers.iter_mut().for_each(|parts| parts.weigh(weights));
    }

    fn error(&mut self, out: &mut [T], _next: &[T], _accuracy: Accuracy) -> Result<()> {
        Error::check_size("the output", self.start.len(), out.len())?;
        out.fill(T::ZERO);
        for (i, product) in self.table.products.iter().enumerate() {
            let weight = product.weight - product.embedded.ok_or_else(Estimate::missing)?;
            vector::add_scaled(out, weight.into(), &self.changes[i]);
        }
        Ok(())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.workers[0].coordinates()
    }

    fn work(&self) -> Work {
        self.workers.iter().fold(Work::default(), |sum, parts| sum + parts.work())
    }
}

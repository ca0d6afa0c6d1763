//! The corrector `q` of a step. With `F(t) = f(t, u(t))`, a splitting has order `p + 1` if
//!
//! ```math
//! B A^l q^{(k)} = B A^l F^{(k)} \qquad \text{for } k + l < p
//! ```
//!
//! at the start of the step. Depth `p = 1` is that of Einkemmer, Moccaldi and Ostermann (2018), and
//! the terms with `k = 0` are those of Häberli (2026). The others let the data and the source move.
//!
//! On a Neumann or Robin side those traces leave the value of `f - q` open. The flow then moves `u`
//! there, and with it the slope of `f`, which limits the order to 2.5. So beyond depth 1 such a side
//! takes `q(t_n) = f(t_n, u_n)`, which raises the limit to 3.5.

use phistep_core::{Archive, Error, Jet, Result, Scalar, vector};

use super::Extender;
use crate::Traces;
use crate::traces::Expansion;

/// How a [`Modified`](super::Modified) splitting finds `q`.
pub struct Corrector<'a, T: Scalar> {
    traced: Option<Traced<'a, T>>,
    /// `f` at the start of the step.
    rate: Vec<T>,
    /// `q, q', ...` there, as rates of the unknowns.
    series: Vec<Vec<T>>,
}

phistep_core::debug_by_name!(Corrector<'_, T> where T: Scalar);

struct Traced<'a, T: Scalar> {
    traces: Traces<'a, T>,
    extender: Extender<'a, T>,
    /// Beyond depth 1: the traces at the start, and the depth to which they are in the series.
    start: Option<(Expansion<T>, usize)>,
}

impl<'a, T: Scalar> Corrector<'a, T> {
    /// `q = f(t_n, u_n)`: order 2 on any space, at no cost. A step is refused if it exceeds 2
    /// over the spectral radius of `f'`.
    pub fn direct() -> Self {
        Self { traced: None, rate: Vec::new(), series: Vec::new() }
    }

    /// `q` from its `traces`, for one order more than their depth. At depth 1 they are taken in the
    /// middle of the step, which halves the error. A reaction with a derivative needs the
    /// [`direct`](Self::direct) one: its traces feed back on themselves.
    pub fn traced(traces: Traces<'a, T>, extender: Extender<'a, T>) -> Result<Self> {
        extender.check(traces.space, traces.depth)?;
        Ok(Self { traced: Some(Traced { traces, extender, start: None }), ..Self::direct() })
    }

    /// Whether `q` starts from `f(t_n, u_n)`.
    pub(super) fn is_direct(&self) -> bool {
        self.traced.as_ref().is_none_or(|Traced { traces, .. }| {
            let has_slope =
                traces.space.boundary().iter().any(|point| point.condition.normal != 0.0);
            has_slope && traces.depth > 1 && !traces.is_source()
        })
    }

    pub(super) fn order(&self) -> usize {
        self.traced.as_ref().map_or(2, |traced| traced.traces.depth + 1)
    }

    pub(super) fn series(&self) -> &[Vec<T>] {
        if self.traced.is_some() { &self.series } else { std::slice::from_ref(&self.rate) }
    }

    pub(super) fn begin(&mut self, t: f64, u: &[T], resumes: bool, rate: &[T]) -> Result<()> {
        Error::check_rate(t, vector::all_finite(rate))?;
        rate.clone_into(&mut self.rate);
        if let Some(Traced { traces, start, .. }) =
            self.traced.as_mut().filter(|t| t.traces.depth > 1)
        {
            if !resumes {
                traces.clear_history();
            }
            *start = Some((traces.expand(t, u)?, 0));
        }
        Ok(())
    }

    pub(super) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.traced.iter_mut().try_for_each(|traced| traced.traces.save_or_restore(archive))
    }

    /// Makes the series for a step of length `h` from the point that was begun.
    pub(super) fn prepare(&mut self, t: f64, u: &[T], h: f64) -> Result<()> {
        let is_direct = self.is_direct();
        let Some(Traced { traces, extender, start }) = &mut self.traced else { return Ok(()) };
        let (mut reaction, depth) = if let Some((start, known)) = start {
            let size = vector::max_norm(u).max(h * vector::max_norm(&self.rate));
            let depth = traces.depth_for(start, h, size);
            traces.check(start, h, depth, size)?;
            if std::mem::replace(known, depth) == depth && self.series.len() == depth {
                return Ok(());
            }
            (start.reaction.clone(), depth)
        } else {
            traces.clear_history();
            (traces.expand(t + 0.5 * h, u)?.reaction, 1)
        };
        self.series.clear();
        if is_direct {
            self.series.push(self.rate.clone());
            reaction = reaction.map(Jet::dt);
        }
        for k in self.series.len()..depth {
            let lists = traces.calculus()?.of_powers(&reaction, depth - k);
            let mut q = extender.extend(&lists)?;
            traces.space.add_boundary_mass(&mut q, &lists[0]);
            self.series.push(q);
            reaction = reaction.map(Jet::dt);
        }
        Ok(())
    }
}

//! The corrected splitting as Häberli (2026) prints it, which needs only the flow `F` of the reaction.
//! It is made of blocks
//!
//! ```math
//! F(s), \quad u \to u - s q, \quad v' = A v + q \text{ over } 2s, \quad
//! u \to u - s q, \quad F(s),
//! ```
//!
//! each with a `q` that has the traces `B A^l q` of `(F(s) u - u) / s` up to some depth.

use phistep_core::{Accuracy, BoundaryData, Discretisation, Error, Flow, Parts, PhiAction, Result};
use phistep_core::{Scalar, Work, vector};

use super::Extender;
use super::diffusion::Diffusion;
use crate::traces::Differenced;

/// The [`Parts`] of such blocks, for `strang`, `complex3` and `complex4`. The state is the values at
/// all nodes, and so is what the flow of the reaction takes.
///
/// Beyond order 2 the reaction must be a source `f(x)`, or have `f'(g) f(g) = 0` on the boundary.
/// [`Modified`](super::Modified) has no such limit.
pub struct CorrectedBlocks<'a, T: Scalar, F> {
    diffusion: Diffusion<'a, T>,
    reaction: F,
    corrector: Option<(Differenced<'a, T>, Extender<'a, T>)>,
    time: f64,
    phase: Phase<T>,
    /// The unknowns of `q` as a series of one term, and its nodal values. Both are empty at depth
    /// 0.
    q: (Vec<Vec<T>>, Vec<T>),
}

phistep_core::debug_by_name!(CorrectedBlocks<'_, T, F> where T: Scalar, F);

/// How far the block with this `s` has come.
#[derive(Clone, Copy)]
enum Phase<T> {
    Closed,
    Opened(T),
    Diffused(T),
}

impl<'a, T: Scalar, F: Flow<T>> CorrectedBlocks<'a, T, F> {
    /// The blocks of depth 0, where `q = 0`.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`new_send`](Self::new_send).
    pub fn new(
        space: &'a dyn Discretisation<T>,
        action: &'a dyn PhiAction<T>,
        reaction: F,
        data: impl BoundaryData<T> + 'a,
    ) -> Result<Self> {
        Self::new_send(space, action, reaction, phistep_core::ThreadBound::new(data))
    }

    /// Works like [`new`](Self::new), and the result can run on any thread, since
    /// `data` is `Send`.
    pub fn new_send(
        space: &'a dyn Discretisation<T>,
        action: &'a dyn PhiAction<T>,
        reaction: F,
        data: impl BoundaryData<T> + Send + 'a,
    ) -> Result<Self> {
        let mut diffusion = Diffusion::new(space, action)?;
        diffusion.set_data(data);
        let (corrector, time, q) = Default::default();
        Ok(Self { diffusion, reaction, corrector, time, phase: Phase::Closed, q })
    }

    /// Sets the number of traces that `q` matches: 1 for order 2, 2 for order 3 and 4 for order 4.
    /// They come from differences on the grid of a single field, extrapolated to a Dirichlet side
    /// from `width` nodes. The paper has 2, and a smooth source gains from 4.
    pub fn with_depth(
        mut self,
        depth: usize,
        width: usize,
        extender: Extender<'a, T>,
    ) -> Result<Self> {
        extender.check(self.diffusion.space, depth)?;
        self.corrector = Some((Differenced::new(self.diffusion.space, depth, width)?, extender));
        Ok(self)
    }

    fn open(&mut self, u: &mut [T], t: T, s: T, accuracy: Accuracy) -> Result<()> {
        let mut v = u.to_vec();
        self.reaction.advance(u, t, s, accuracy)?;
        let Some((traces, extender)) = &mut self.corrector else { return Ok(()) };
        vector::update(&mut v, u, |old, new| (new - old) / s);
        let traces = traces.of_powers(&v);
        let unknowns = extender.extend(&traces)?;
        self.diffusion.space.expand(&mut v, &unknowns, &traces[0]);
        vector::add_scaled(u, -s, &v);
        self.q = (vec![unknowns], v);
        Ok(())
    }

    fn diffuse(&mut self, u: &mut [T], offset: T, length: T, accuracy: Accuracy) -> Result<()> {
        let space = self.diffusion.space;
        let mut unknowns = vec![T::ZERO; space.operator().dim()];
        space.restrict(&mut unknowns, u);
        self.diffusion.advance(&mut unknowns, offset, length, &self.q.0, accuracy)?;
        space.expand(u, &unknowns, &self.diffusion.data(0, offset + length));
        Ok(())
    }
}

impl<T: Scalar, F: Flow<T>> Parts<T> for CorrectedBlocks<'_, T, F> {
    fn count(&self) -> usize {
        2
    }

    fn advance(
        &mut self,
        part: usize,
        u: &mut [T],
        clocks: &[T],
        length: T,
        accuracy: Accuracy,
    ) -> Result<()> {
        let spans = |s: T| (length - s).abs() <= 1e-12 * s.abs();
        self.phase = match (part, self.phase) {
            (1, Phase::Closed) => {
                self.open(u, clocks[1], length, accuracy).map(|()| Phase::Opened(length))?
            }
            (0, Phase::Opened(s)) if spans(s + s) => {
                self.diffuse(u, clocks[0] - T::from(self.time), length, accuracy)?;
                Phase::Diffused(s)
            }
            (1, Phase::Diffused(s)) if spans(s) => {
                vector::add_scaled(u, -s, &self.q.1);
                self.reaction.advance(u, clocks[1], s, accuracy)?;
                Phase::Closed
            }
            _ => {
                let reason =
                    "the table is not made of Strang steps with the reaction outside".into();
                return Err(Error::Unsuitable { reason, cure: "use `Modified`, which takes any" });
            }
        };
        Ok(())
    }

    fn begin(&mut self, t: f64, state: &[T], _resumes: bool) -> Result<()> {
        self.time = t;
        Error::check_size("the state", self.diffusion.space.node_count(), state.len())
    }

    fn prepare(&mut self, h: f64) -> Result<()> {
        self.phase = Phase::Closed;
        self.diffusion.prepare(self.time, h, self.order_limit())
    }

    fn depend_on_step(&self) -> bool {
        true
    }

    fn order_limit(&self) -> Option<usize> {
        Some(self.corrector.as_ref().map_or(0, |(traces, _)| traces.depth) + 1)
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.reaction.weigh(weights);
    }

    fn may_merge(&self) -> bool {
        false
    }

    fn work(&self) -> Work {
        self.diffusion.work() + self.reaction.work()
    }
}

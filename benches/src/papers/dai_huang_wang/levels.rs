//! The paper's delayed values, for a step `k` that is the lag over `L`. At the ends of a step they
//! are earlier levels, and at its middle
//!
//! ```math
//! \frac{9 (u_{n-L} + u_{n-L+1}) - u_{n-L-1} - u_{n-L+2}}{16}.
//! ```
//!
//! The library's `Past::centred` takes that formula at every step, as the text does. The tables
//! come out only if a midpoint within the history is exact, which this buffer also offers.

use std::cell::RefCell;
use std::collections::VecDeque;

use phistep::prelude::*;
use phistep::{Result, Stepper, vector};

/// The source of a delayed value at the middle of a step, while it lies within the history.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EarlyMidpoints {
    /// The history itself, with which the paper's tables come out.
    Exact,
    /// The formula, as the text has it. It reads the history a step before that begins.
    Interpolated,
}

pub(super) struct Levels<'a> {
    history: &'a dyn Fn(f64) -> Vec<f64>,
    early: EarlyMidpoints,
    step: f64,
    per_lag: usize,
    /// The time of the latest level, and `L + 3` levels from that one back.
    ring: RefCell<(f64, VecDeque<Vec<f64>>)>,
}

impl<'a> Levels<'a> {
    /// The `step` must divide the `lag`.
    pub(super) fn new(
        lag: f64,
        step: f64,
        history: &'a dyn Fn(f64) -> Vec<f64>,
        early: EarlyMidpoints,
    ) -> Self {
        let per_lag = (lag / step).round() as usize;
        let levels = (0..per_lag + 3).map(|age| history(-(age as f64) * step)).collect();
        Self { history, early, step, per_lag, ring: RefCell::new((0.0, levels)) }
    }

    /// The solution one lag before `t`, which is the start, the middle or the end of the next step.
    pub(super) fn delayed(&self, t: f64) -> Vec<f64> {
        let (now, levels) = &*self.ring.borrow();
        let lag = self.per_lag as f64 * self.step;
        let (newest, sixteenths) = match ((2.0 * (t - now) / self.step).round(), self.per_lag) {
            (0.0, age) => return levels[age].clone(),
            (2.0, age) => return levels[age - 1].clone(),
            _ if t < lag && self.early == EarlyMidpoints::Exact => return (self.history)(t - lag),
            // The centred formula would read the level that is being computed.
            (_, 1) => (0, [5.0, 15.0, -5.0, 1.0]),
            (_, age) => (age - 2, [-1.0, 9.0, 9.0, -1.0]),
        };
        let terms = sixteenths.iter().zip(levels.range(newest..)).map(|(w, u)| (w / 16.0, &u[..]));
        let mut middle = vec![0.0; levels[0].len()];
        vector::combine(&mut middle, 0.0, &Vec::from_iter(terms));
        middle
    }

    /// Runs from the end of the history to `end`, and shows each new level to `observe`.
    pub(super) fn run(
        &self,
        stepper: &mut dyn Stepper<f64>,
        end: f64,
        mut observe: impl FnMut(f64, &[f64]),
    ) -> Result<()> {
        let (count, initial) = ((end / self.step).round(), self.ring.borrow().1[0].clone());
        let mut keep = |t: f64, u: &[f64]| {
            let (now, levels) = &mut *self.ring.borrow_mut();
            *now = t;
            levels.rotate_right(1);
            levels[0].copy_from_slice(u);
            observe(t, u);
        };
        Integration::new(0.0..count * self.step, Steps::Fixed(self.step))
            .outputs((1..=count as u32).map(|n| f64::from(n) * self.step))
            .run(stepper, &initial, &mut keep)?;
        Ok(())
    }
}

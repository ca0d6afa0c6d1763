//! The paper's delayed values, for a step `k` that is the lag over `L`. At the ends of a step they
//! are earlier levels, and at its middle
//!
//! ```math
//! \frac{9 (u_{n-L} + u_{n-L+1}) - u_{n-L-1} - u_{n-L+2}}{16}.
//! ```
//!
//! This reads the history a step before it begins, and straddles the kinks of a general solution,
//! so the library's `Past` does not offer it.

use std::cell::RefCell;
use std::collections::VecDeque;

use phistep::prelude::*;
use phistep::{Result, Stepper, vector};

pub(super) struct Levels {
    step: f64,
    per_lag: usize,
    /// The time of the latest level, and `L + 3` levels from that one back.
    ring: RefCell<(f64, VecDeque<Vec<f64>>)>,
}

impl Levels {
    /// The `step` must divide the `lag`.
    pub(super) fn new(lag: f64, step: f64, history: impl Fn(f64) -> Vec<f64>) -> Self {
        let per_lag = (lag / step).round() as usize;
        let levels = (0..per_lag + 3).map(|age| history(-(age as f64) * step)).collect();
        Self { step, per_lag, ring: RefCell::new((0.0, levels)) }
    }

    /// The solution one lag before `t`, which is the start, the middle or the end of the next step.
    pub(super) fn delayed(&self, t: f64) -> Vec<f64> {
        let (now, levels) = &*self.ring.borrow();
        let (newest, sixteenths) = match ((2.0 * (t - now) / self.step).round(), self.per_lag) {
            (0.0, age) => return levels[age].clone(),
            (2.0, age) => return levels[age - 1].clone(),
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

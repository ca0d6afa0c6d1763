//! The linear systems of Newton's method for `d/dt m(t, u) = A u + f(t, u)`:
//!
//! ```math
//! (\sigma M - J) \, x = b, \qquad M = \frac{\partial m}{\partial u}, \qquad J = A + \frac{\partial f}{\partial u}.
//! ```

use std::sync::Arc;

use crate::{Archive, Reaction, Result, Scalar, Work};

/// Solves with `sigma M - J` for a Jacobian that it keeps. Newton's method corrects what is
/// left, so the solver may be rough, and may reuse the factors of a nearby shift.
pub trait NewtonSolver<T: Scalar> {
    /// What is stored, `m(t, u)`, unless that is `u` itself. Its derivative `M` may be singular.
    fn storage(&mut self) -> Option<&mut dyn Reaction<T>> {
        None
    }

    /// Takes the Jacobian with the `reaction` at `(t, u)`.
    fn linearise(&mut self, reaction: &mut dyn Reaction<T>, t: f64, u: &[T]) -> Result<()>;

    /// Overwrites `b` in `x` with the solution, which may be off by the `allowed` error in the
    /// maximum norm. It returns the share of the solution by which it may be off beyond that.
    fn solve(&mut self, x: &mut [T], shift: f64, allowed: f64) -> Result<f64>;

    /// The number of iterations of Newton's method that take as long as a new Jacobian does.
    fn cost_of_linearising(&self) -> f64 {
        4.0
    }

    /// Saves or restores what later solves depend on. Before it restores, the solver is
    /// [linearised](Self::linearise) at the same point again.
    fn save_or_restore(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }

    /// The work done so far.
    fn work(&self) -> Work {
        Work::default()
    }
}

/// The entries of a Jacobian. Those in one place add up.
#[derive(Clone, Debug, Default)]
pub struct JacobianEntries<T> {
    /// The `[row, column]` of each. While they stay the same, so does the analysis of the pattern.
    pub places: Arc<[[usize; 2]]>,
    /// The value of each, which may be zero.
    pub values: Vec<T>,
}

impl<T: Scalar> JacobianEntries<T> {
    /// Takes these `(row, column, value)` entries.
    pub fn set(&mut self, entries: &[(usize, usize, T)]) {
        let places = || entries.iter().map(|&(i, j, _)| [i, j]);
        if !places().eq(self.places.iter().copied()) {
            self.places = places().collect();
        }
        self.values = entries.iter().map(|entry| entry.2).collect();
    }
}

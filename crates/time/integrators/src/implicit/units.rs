//! The units in which GMRES measures and perturbs the entries of a state `u`:
//!
//! ```math
//! w_i = \max(1 / \text{weight}_i, \; |u_i| / \text{floor}).
//! ```
//!
//! Entries above the floor count by their own size, and the others by the scale of their field, as
//! in the scaled Krylov methods of Brown and Hindmarsh (1989).

use phistep_core::{EntryWeights, Operator, Scalar};

#[derive(Clone, Copy)]
pub(super) struct Units<'u, T: Scalar> {
    pub(super) space: &'u dyn Operator<T>,
    pub(super) state: &'u [T],
    pub(super) weights: &'u EntryWeights,
    /// A floor that is infinite, or above all weighted entries, changes nothing.
    pub(super) floor: f64,
}

impl<T: Scalar> Units<'_, T> {
    pub(super) fn of(&self, i: usize) -> f64 {
        (self.state[i].abs() / self.floor).max(self.weights.of(i).recip())
    }

    pub(super) fn divide(&self, x: &mut [T]) {
        if self.floor.is_infinite() {
            return self.weights.multiply(x);
        }
        x.iter_mut().enumerate().for_each(|(i, x)| *x = x.over(self.of(i)));
    }

    pub(super) fn multiply(&self, x: &mut [T]) {
        if self.floor.is_infinite() {
            return self.weights.divide(x);
        }
        x.iter_mut().enumerate().for_each(|(i, x)| *x = x.times(self.of(i)));
    }
}

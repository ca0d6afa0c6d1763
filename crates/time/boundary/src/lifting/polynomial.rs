//! Polynomials in one real variable whose values are vectors.

use phistep_core::{Scalar, Team, vector};

/// A polynomial, by its coefficients from the constant one on. The list is never empty.
pub(super) struct Polynomial<T>(pub(super) Vec<Vec<T>>);

impl<T: Scalar> Polynomial<T> {
    /// The polynomial with these `values` at these `nodes` (Björck and Pereyra 1970).
    pub(super) fn through(nodes: &[f64], mut values: Vec<Vec<T>>, team: &Team) -> Self {
        for level in 1..nodes.len() {
            for i in (level..nodes.len()).rev() {
                let ((lower, upper), width) = (values.split_at_mut(i), nodes[i] - nodes[i - level]);
                vector::update(&mut upper[0], &lower[i - 1], move |b, a| (b - a).over(width));
            }
        }
        // Constant data then cost one phi function.
        while values.len() > 1 && team.max_norm(&values[values.len() - 1]) == 0.0 {
            values.pop();
        }
        Self::from_newton(nodes, values)
    }

    /// The polynomial `x -> p(x - 1)`.
    pub(super) fn delayed(&self) -> Self {
        Self::from_newton(&vec![1.0; self.0.len()], self.0.clone())
    }

    /// Multiplies out `c_0 + (x - nodes_0) (c_1 + (x - nodes_1) (...))`.
    fn from_newton(nodes: &[f64], mut c: Vec<Vec<T>>) -> Self {
        for level in (0..c.len() - 1).rev() {
            for i in level + 1..c.len() {
                let (lower, upper) = c.split_at_mut(i);
                vector::add_scaled(&mut lower[i - 1], T::from(-nodes[level]), &upper[0]);
            }
        }
        Self(c)
    }

    /// The derivative of this `order` at `x`.
    pub(super) fn derivative(&self, order: usize, x: f64) -> Vec<T> {
        let mut sum = vec![T::ZERO; self.0[0].len()];
        for (power, coefficient) in self.0.iter().enumerate().skip(order).rev() {
            let factor: usize = (power + 1 - order..=power).product();
            vector::combine(&mut sum, T::from(x), &[(T::from(factor as f64), coefficient)]);
        }
        sum
    }
}

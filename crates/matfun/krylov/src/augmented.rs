//! The augmented operator of a combination,
//!
//! ```math
//! \tau B = \begin{bmatrix} \tau A & C \\ 0 & J \end{bmatrix}, \quad
//! C = \Big[ \frac{c_1}{0!}, \dots, \frac{c_p}{(p-1)!} \Big], \quad
//! J = 1, 2, \dots \text{ below the diagonal,}
//! ```
//!
//! for which the top of `e^(tau B) [c_0; e_1]` is `sum_k phi_k(tau A) c_k` (Al-Mohy and Higham
//! 2011). The tail of `e^(s tau B) [c_0; e_1]` holds the powers of `s`, which keeps high orders
//! in scale.

use std::sync::OnceLock;

use phistep_core::{Combination, Operator, Scalar, Team, inverse_factorial, vector};

/// The operator `B`, never assembled. Without sources it is `A`.
pub struct Augmented<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    combination: &'a Combination<'a, T>,
    /// `C` is divided by this and the tail of a vector multiplied, to give both parts one size.
    pub(crate) scale: f64,
    /// The largest entry of a source over its norm. The tail has the unit of a norm, and this
    /// gives it that of an entry.
    entry_per_norm: OnceLock<f64>,
}

phistep_core::debug_by_name!(Augmented<'_, T> where T: Scalar);

impl<'a, T: Scalar> Augmented<'a, T> {
    /// The operator for a valid combination whose `tau` is not zero.
    pub fn new(operator: &'a dyn Operator<T>, combination: &'a Combination<'a, T>) -> Self {
        let sources = combination.terms().filter(|&(k, _)| k > 0);
        let scale =
            vector::largest(sources.map(|(k, c)| operator.norm(c) * inverse_factorial(k - 1)));
        Self {
            operator,
            combination,
            scale: scale.max(f64::MIN_POSITIVE),
            entry_per_norm: OnceLock::new(),
        }
    }

    /// The vector `[c_0; e_1]`.
    pub fn start(&self) -> Vec<T> {
        let mut top = vec![T::ZERO; self.operator.dim()];
        self.combination.start(&mut top);
        top.extend(self.tail(0.0));
        top
    }

    /// The tail of the solution at `s`.
    pub(crate) fn tail(&self, s: f64) -> impl Iterator<Item = T> + use<T> {
        let scale = self.scale;
        (0..self.combination.order()).map(move |k| T::from(scale * s.powi(k as i32)))
    }

    /// The first half of a solve with `shift I - B`: it solves for the tail of `x`, and leaves in
    /// the top the right-hand side for `shift I - A`.
    pub fn eliminate<S: Scalar>(&self, shift: S, x: &mut [S]) {
        let (top, tail) = x.split_at_mut(self.operator.dim());
        let (rate, mut above) = (self.combination.tau().recip().cast::<S>(), S::ZERO);
        for (k, x) in tail.iter_mut().enumerate() {
            *x = (*x + rate * above.times(k as f64)) * shift.recip();
            above = *x;
        }
        for (weight, c) in self.sources(tail) {
            top.iter_mut().zip(c).for_each(|(top, c)| *top += c.scaling(weight));
        }
    }

    /// The terms of `C tail / tau`.
    fn sources<S: Scalar>(&self, tail: &[S]) -> Vec<(S, &[T])> {
        let rate: S = self.combination.tau().recip().cast();
        let weight = |k: usize| rate * tail[k].times(inverse_factorial(k)).over(self.scale);
        self.combination.terms().filter(|&(k, _)| k > 0).map(|(k, c)| (weight(k - 1), c)).collect()
    }
}

impl<T: Scalar> Operator<T> for Augmented<'_, T> {
    fn dim(&self) -> usize {
        self.operator.dim() + self.combination.order()
    }

    fn team(&self) -> &Team {
        self.operator.team()
    }

    fn full_dim(&self) -> usize {
        self.operator.full_dim() + self.combination.order()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        let (n, rate) = (self.operator.dim(), self.combination.tau().recip());
        let ((y, y_tail), (x, x_tail)) = (y.split_at_mut(n), x.split_at(n));
        self.operator.apply(y, x);
        if !x_tail.is_empty() {
            vector::combine(y, T::ONE, &self.sources(x_tail));
        }
        for (k, y) in y_tail.iter_mut().enumerate() {
            *y = if k == 0 { T::ZERO } else { rate * x_tail[k - 1].times(k as f64) };
        }
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        let n = self.operator.dim();
        let tail = x[n..].iter().zip(&y[n..]).map(|(x, &y)| x.conjugate() * y);
        self.operator.inner(&x[..n], &y[..n]) + tail.sum::<T>()
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        let (top, tail) = x.split_at(self.operator.dim());
        let ratio = self.entry_per_norm.get_or_init(|| {
            let sources = self.combination.terms().filter(|&(k, _)| k > 0);
            vector::largest(sources.map(|(_, c)| self.operator.max_norm(c) / self.operator.norm(c)))
        });
        vector::largest(tail.iter().map(|x| ratio * x.abs()).chain([self.operator.max_norm(top)]))
    }
}

//! The three-term recurrence of Clenshaw (1955) with an operator. For `j` from `steps - 1` to 0,
//!
//! ```math
//! b_j = \text{scale} \, (A + D - \text{shift}) \, b_{j+1} - b_{j+2} + \sum_k a_{kj} c_k.
//! ```
use crate::operator::Product;
use crate::{Scalar, vector};

/// Some steps of Clenshaw's recurrence with an operator, for
/// [`Operator::recur`](crate::Operator::recur).
#[derive(Clone, Copy, Debug)]
pub struct Recurrence<'a, T> {
    /// The factor of the operator.
    pub scale: f64,
    /// What is subtracted from its diagonal.
    pub shift: f64,
    /// The entries of a diagonal matrix `D`.
    pub diagonal: Option<&'a [T]>,
    /// The number of products.
    pub steps: usize,
    /// Each `(a_k, c_k)`. Coefficients beyond the end of `a_k` are zero.
    pub sources: &'a [(&'a [T], &'a [T])],
}

impl<'a, T: Scalar> Recurrence<'a, T> {
    /// Runs the recurrence with nothing but the `product` with `A`.
    pub fn run(&self, product: impl Fn(&mut [T], &[T]), vectors: [&mut [T]; 3]) {
        self.run_with(&product, vectors);
    }

    /// The work of [`run`](Self::run), compiled once for all operators.
    #[inline(never)]
    fn run_with(&self, product: &Product<'_, T>, [older, newer, scratch]: [&mut [T]; 3]) {
        let Self { scale, shift, diagonal, steps, .. } = *self;
        for done in 0..steps {
            let (older, newer) =
                if done % 2 == 0 { (&mut *older, &*newer) } else { (&mut *newer, &*older) };
            product(scratch, newer);
            if let Some(diagonal) = diagonal {
                vector::add_products(scratch, diagonal, newer);
            }
            let own = [(T::from(scale), &*scratch), (T::from(-scale * shift), newer)];
            let terms = Vec::from_iter(own.into_iter().chain(self.terms(done)));
            vector::combine(older, -T::ONE, &terms);
        }
    }

    /// The terms `(a_kj, c_k)` of the step that comes after `done` others.
    pub fn terms(&self, done: usize) -> impl Iterator<Item = (T, &'a [T])> + use<'a, T> {
        let j = self.steps - 1 - done;
        self.sources.iter().filter_map(move |&(a, c)| Some((*a.get(j)?, c)))
    }
}

//! The Jacobian `J = A + df/du` of the whole right side.

use phistep_core::{Hints, Operator, Recurrence, Result, Scalar, Team, vector};

/// The sum of the linear part and the derivative of the reaction, in the norms of the former.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Jacobian<'j, T: Scalar> {
    /// `A`.
    pub linear: &'j dyn Operator<T>,
    /// `df/du`.
    pub reaction: &'j dyn Operator<T>,
}

phistep_core::debug_by_name!(Jacobian<'_, T> where T: Scalar);

impl<'j, T: Scalar> Jacobian<'j, T> {
    /// The sum of two operators of one size.
    pub fn new(linear: &'j dyn Operator<T>, reaction: &'j dyn Operator<T>) -> Result<Self> {
        phistep_core::Error::check_size("the Jacobian", linear.dim(), reaction.dim())?;
        Ok(Self { linear, reaction })
    }
}

impl<T: Scalar> Operator<T> for Jacobian<'_, T> {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn team(&self) -> &Team {
        self.linear.team()
    }

    fn full_dim(&self) -> usize {
        self.linear.full_dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.linear.apply(y, x);
        if let Some(diagonal) = self.reaction.as_diagonal() {
            return vector::add_products(y, diagonal, x);
        }
        let mut part = vec![T::ZERO; y.len()];
        self.reaction.apply(&mut part, x);
        vector::add_scaled(y, T::ONE, &part);
    }

    fn recur(&self, recurrence: &Recurrence<'_, T>, vectors: [&mut [T]; 3]) {
        match (recurrence.diagonal, self.reaction.as_diagonal()) {
            (None, diagonal @ Some(_)) => {
                self.linear.recur(&Recurrence { diagonal, ..*recurrence }, vectors);
            }
            _ => recurrence.run(|y, x| self.apply(y, x), vectors),
        }
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.linear.inner(x, y)
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        self.linear.max_norm(x)
    }

    /// The other hints of the parts may refer to different inner products, and do not add up.
    fn hints(&self) -> Hints {
        let mut hints = Hints::default();
        // The reaction may know the part of this rank only.
        let reaction = self.team().max(self.reaction.hints().norm.unwrap_or(f64::NAN));
        hints.norm = self.linear.hints().norm.map(|norm| norm + reaction).filter(|n| !n.is_nan());
        hints
    }

    fn validate(&self) -> Result<()> {
        self.linear.validate().and_then(|()| self.team().agree(self.reaction.validate()))
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        Some([self.reaction.triplets()?, self.linear.triplets()?].concat())
    }
}

//! Solves by transforms, for the operators that a system inverts itself.

use phistep_core::{Factor, Result, Scalar};
use phistep_diagonal::{Eigenbasis, computed_lengths};
use phistep_operators::KroneckerSum;

use crate::catalogue::MAX_DENSE;

/// A solver for `shift I - a` by its eigenvectors, unless they are costly or ill-conditioned.
pub fn by_transforms<T: Scalar>(a: &KroneckerSum<T>, shift: T) -> Option<Box<dyn Factor<T>>> {
    let basis =
        computed_lengths(a).into_iter().all(|len| len <= MAX_DENSE).then(|| Eigenbasis::new(a))?;
    Some(Box::new(Shifted(basis.ok()?, shift)))
}

struct Shifted<T>(Eigenbasis<T>, T);

impl<T: Scalar> Factor<T> for Shifted<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        self.0.factor(self.1).solve_in_place(x)
    }
}

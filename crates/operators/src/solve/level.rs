//! One level of a multigrid hierarchy: the system `zB - A`, and its Galerkin projection
//! `P^T (zB - A) P` on a coarser space.

use std::borrow::Cow;
use std::sync::OnceLock;

use phistep_core::{Factor, Hints, Operator, Result, Scalar, vector};

use super::Direct;
use crate::Sparse;

#[derive(Clone, Debug)]
pub(super) struct Level<'a, T: Scalar> {
    pub(super) operator: Cow<'a, Sparse<T>>,
    /// `B`, unless it is the identity.
    mass: Option<Cow<'a, Sparse<f64>>>,
    /// The factors of the rows that make the system symmetric, if any do.
    pub(super) weights: Vec<f64>,
    direct: OnceLock<Direct<T>>,
}

impl<'a, T: Scalar> Level<'a, T> {
    pub(super) fn new(operator: Cow<'a, Sparse<T>>, weights: Vec<f64>) -> Self {
        Self { operator, mass: None, weights, direct: OnceLock::new() }
    }

    pub(super) fn of_pencil(stiffness: Cow<'a, Sparse<T>>, mass: Cow<'a, Sparse<f64>>) -> Self {
        let weights = vec![1.0; mass.dim()];
        Self { mass: Some(mass), ..Self::new(stiffness, weights) }
    }

    /// The level of a pencil that `prolongation` interpolates from.
    pub(super) fn projected(&self, prolongation: &Sparse<f64>) -> Self {
        let operator = Cow::Owned(galerkin(&self.operator, prolongation));
        let mass = self.mass.as_ref().map(|mass| Cow::Owned(galerkin(mass, prolongation)));
        Self { mass, ..Self::new(operator, vec![1.0; prolongation.shape().1]) }
    }

    pub(super) fn dim(&self) -> usize {
        self.weights.len()
    }

    /// The multiplications in one product.
    pub(super) fn cost(&self) -> usize {
        self.operator.nonzeros() + self.mass.as_ref().map_or(0, |mass| mass.nonzeros())
    }

    /// The entries of `B` and of `A` at `(i, i)`.
    pub(super) fn diagonal(&self, i: usize) -> (f64, T) {
        (self.mass.as_ref().map_or(1.0, |mass| mass.get(i, i)), self.operator.get(i, i))
    }

    /// Entry `i` of `(shift B - A) x`.
    #[inline]
    pub(super) fn row_times<S: Scalar>(&self, shift: S, i: usize, x: &[S]) -> S {
        let weighed = match &self.mass {
            Some(mass) => mass.row(i).fold(S::ZERO, |sum, (j, b)| sum + x[j].times(b)),
            None => x[i],
        };
        self.operator.row(i).fold(shift * weighed, |sum, (j, a)| sum - a.scaling(x[j]))
    }

    pub(super) fn factor<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S>>> {
        let (a, mass) = (&*self.operator, self.mass.as_deref());
        let analyse = || if mass.is_some() { Direct::general(a, mass) } else { Direct::new(a) };
        self.direct.get_or_init(analyse).factor_pencil(a, mass, shift)
    }
}

/// `P^T a P`, one row at a time.
fn galerkin<T: Scalar>(a: &Sparse<T>, p: &Sparse<f64>) -> Sparse<T> {
    let (fine, coarse) = p.shape();
    let transposed = Vec::from_iter(p.entries().map(|(i, c, share)| (c, i, share)));
    let transposed = Sparse::compress(coarse, fine, &transposed);
    // Where each column was last seen among the entries.
    let (mut entries, mut places) = (Vec::<(usize, usize, T)>::new(), vec![usize::MAX; coarse]);
    for (row, i, left) in transposed.entries() {
        for (j, value) in a.row(i) {
            for (column, right) in p.row(j) {
                if entries.get(places[column]).is_none_or(|entry| entry.0 != row) {
                    places[column] = entries.len();
                    entries.push((row, column, T::ZERO));
                }
                entries[places[column]].2 += value.times(left * right);
            }
        }
    }
    Sparse::compress(coarse, coarse, &entries)
}

/// `A - zB` as an operator, whose system for the shift 0 is that of the pencil for `z`.
pub(super) struct Unshifted<'a, T: Scalar, S> {
    pub(super) level: &'a Level<'a, T>,
    pub(super) shift: S,
}

impl<T: Scalar, S: Scalar> Operator<S> for Unshifted<'_, T, S> {
    fn dim(&self) -> usize {
        self.level.dim()
    }

    fn apply(&self, y: &mut [S], x: &[S]) {
        vector::in_parts(y, 1, |first, y| {
            y.iter_mut()
                .zip(first..)
                .for_each(|(y, i)| *y = -self.level.row_times(self.shift, i, x));
        });
    }

    fn hints(&self) -> Hints {
        let Level { operator, mass, .. } = self.level;
        let size = |i: usize| {
            let mass = mass.as_ref().map_or(1.0, |mass| mass.row(i).map(|(_, b)| b.abs()).sum());
            self.shift.abs() * mass + operator.row(i).map(|(_, a)| a.abs()).sum::<f64>()
        };
        let mut hints = Hints::default();
        hints.norm = Some(vector::largest((0..self.dim()).map(size)));
        hints
    }
}

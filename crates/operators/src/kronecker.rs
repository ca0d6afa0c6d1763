//! Kronecker sums: separable operators on a box,
//!
//! ```math
//! A = A_x \otimes I \otimes I + I \otimes A_y \otimes I + I \otimes I \otimes A_z,
//! ```
//!
//! acting on arrays in C order, where the last axis is contiguous.

use std::sync::OnceLock;

use phistep_core::{Complex64, Error, Factor, Fill, Hints, Operator, Resolvent};
use phistep_core::{Result, Scalar, vector};

use crate::lines::sum_of_hints;
use crate::{Sparse, weights};

/// The sum of commuting operators, each of which acts along one axis of an array.
#[derive(Clone, Debug)]
pub struct KroneckerSum<T> {
    factors: Vec<Sparse<T>>,
    /// The tensor product of the factors' weights. The transform path never asks for it.
    weights: OnceLock<Option<Vec<f64>>>,
    assembled: OnceLock<Sparse<T>>,
}

impl<T: Scalar> KroneckerSum<T> {
    /// The sum of square `factors`, one for each axis, in the product of their inner products.
    pub fn new(factors: Vec<Sparse<T>>) -> Result<Self> {
        factors.iter().try_for_each(Sparse::validate)?;
        check_size(factors.iter().map(Sparse::dim))?;
        Ok(Self { factors, weights: OnceLock::new(), assembled: OnceLock::new() })
    }

    /// The operator along each axis.
    pub fn factors(&self) -> &[Sparse<T>] {
        &self.factors
    }

    /// Whether the product of the factors' inner products is close enough to the Euclidean one
    /// that little accuracy is lost between them.
    #[doc(hidden)]
    pub fn is_well_conditioned(&self) -> bool {
        let spreads = self.factors.iter().filter_map(Sparse::weights).map(weights::spread);
        spreads.product::<f64>() <= weights::MAX_SPREAD
    }

    /// The assembled matrix.
    pub fn to_sparse(&self) -> Sparse<T> {
        let n = self.dim();
        let count = self.factors.iter().map(|factor| n / factor.dim() * factor.nonzeros()).sum();
        let mut entries = Vec::with_capacity(count);
        for (factor, stride) in self.strided_factors().filter(|(factor, _)| factor.nonzeros() > 0) {
            for row in 0..n {
                let i = row / stride % factor.dim();
                entries.extend(factor.row(i).map(|(j, a)| (row, row - i * stride + j * stride, a)));
            }
        }
        Sparse::compress(self.dim(), self.dim(), &entries)
    }

    fn assembled(&self) -> &Sparse<T> {
        let weights = || self.weights().filter(|_| self.hints().hermitian).map(<[f64]>::to_vec);
        self.assembled.get_or_init(|| self.to_sparse().with_weights(weights()))
    }

    /// Each factor with the distance between neighbours along its axis.
    fn strided_factors(&self) -> impl Iterator<Item = (&Sparse<T>, usize)> {
        self.factors.iter().scan(self.dim(), |stride, factor| {
            *stride /= factor.dim();
            Some((factor, *stride))
        })
    }

    /// `y += A x` in the rows from `first` on, which lie on one line along the last axis.
    #[inline(always)]
    fn add_on_line(&self, y: &mut [T], first: usize, x: &[T]) {
        for (factor, stride) in self.strided_factors() {
            let i = first / stride % factor.dim();
            let origin = first - i * stride;
            if stride == 1 && y.len() > 1 {
                y.iter_mut().zip(i..).for_each(|(y, i)| *y += factor.row_times(i, &x[origin..]));
            } else {
                for (j, a) in factor.row(i) {
                    y.iter_mut().zip(&x[origin + j * stride..]).for_each(|(y, &x)| *y += a * x);
                }
            }
        }
    }

    fn weights(&self) -> Option<&[f64]> {
        let tensor = || {
            self.factors.iter().fold(vec![1.0], |outer, factor| {
                let line =
                    factor.weights().map_or_else(|| vec![1.0; factor.dim()], <[f64]>::to_vec);
                outer.iter().flat_map(|a| line.iter().map(move |b| a * b)).collect()
            })
        };
        self.weights.get_or_init(|| self.is_weighted().then(tensor)).as_deref()
    }

    fn is_weighted(&self) -> bool {
        self.factors.iter().any(|factor| factor.weights().is_some()) && self.is_well_conditioned()
    }
}

/// Fails unless an array with axes of these lengths is neither empty nor too large to index.
pub(crate) fn check_size(lengths: impl Iterator<Item = usize>) -> Result<()> {
    let size: f64 = lengths.map(|len| len as f64).product();
    let fits = (1.0..=f64::from(u32::MAX)).contains(&size);
    Error::check_range("the size of the Kronecker sum", size, fits, "between 1 and 2^32")
}

impl<T: Scalar> Operator<T> for KroneckerSum<T> {
    fn dim(&self) -> usize {
        self.factors.iter().map(Sparse::dim).product()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        if let [only] = &self.factors[..] {
            return only.apply(y, x);
        }
        let line = self.factors.last().map_or(1, Sparse::dim);
        vector::in_parts(y, 1, |mut first, mut y| {
            y.fill(T::ZERO);
            vector::vectorised(
                #[inline(always)]
                || {
                    while !y.is_empty() {
                        let len = (line - first % line).min(y.len());
                        let (piece, rest) = std::mem::take(&mut y).split_at_mut(len);
                        self.add_on_line(piece, first, x);
                        (first, y) = (first + len, rest);
                    }
                },
            );
        });
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        weights::inner(self.weights(), x, y)
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        self.assembled().triplets()
    }

    fn hints(&self) -> Hints {
        let hints =
            if self.is_well_conditioned() { Sparse::hints } else { Sparse::euclidean_hints };
        sum_of_hints(self.factors.iter().map(hints))
    }
}

impl<T: Scalar> Resolvent<T> for KroneckerSum<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.assembled().factor(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.assembled().factor_complex(shift)
    }

    fn fill(&self) -> Option<Fill> {
        self.assembled().fill()
    }
}

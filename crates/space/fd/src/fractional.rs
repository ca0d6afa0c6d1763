//! Operators with fractional derivatives, whose matrices are dense and are not formed:
//!
//! ```math
//! A_0 = L + T + \sum_j c_j(x) R_j.
//! ```
//!
//! `T` is a Kronecker sum of Toeplitz matrices. It takes the fractional terms with constant coefficients,
//! and the local terms `L` if they are Toeplitz too. Where nothing else is left, its solver serves.
//! Otherwise it preconditions, unless a coefficient varies too much for that on a small grid.

use std::sync::OnceLock;

use phistep_core::Pool;
use phistep_core::faer::Mat;
use phistep_core::{
    Complex64, Error, Factor, Hints, Operator, Resolvent, Result, Scalar, Side, vector,
};
use phistep_operators::{Iterative, Sparse, Toeplitz, ToeplitzSum};

use crate::field::Local;
use crate::layout::Layout;
use crate::term::Kind;
use crate::{FdTerm, riesz};

/// Where a coefficient falls below this share of its mean, `T` is a poor preconditioner.
const DEGENERATE: f64 = 1e-2;
/// Up to this many unknowns, dense factors then take less time than the iterations.
const MAX_DENSE: usize = 2048;

#[derive(Debug)]
pub(crate) struct Fractional<T> {
    local: Option<Local<T>>,
    /// `T`, with each `c_j` replaced by its mean, which makes it a preconditioner.
    toeplitz: ToeplitzSum<T>,
    /// Each `R_j`, with what its coefficient differs from the mean by.
    variations: Vec<(ToeplitzSum<T>, Vec<f64>)>,
    /// The whole matrix, once it is needed, if solves take that.
    dense: Option<OnceLock<Mat<T>>>,
    scratch: Pool<Vec<f64>>,
}

/// The first column and the first row of the matrix along each axis.
struct Diagonals<T>(Vec<[Vec<T>; 2]>);

impl<T: Scalar> Diagonals<T> {
    fn zero(layout: &Layout) -> Self {
        let ranges = &layout.unknowns.0[..layout.grid().axes().len()];
        Self(ranges.iter().map(|range| [(); 2].map(|()| vec![T::ZERO; range.len()])).collect())
    }

    fn add(&mut self, layout: &Layout, weight: T, term: &FdTerm) -> Result<()> {
        let Kind::Fractional(axis, alpha, from) = term.kind else { return Ok(()) };
        let edges = riesz::edges(&layout.grid().axes()[axis], alpha, from)?;
        if let Some(side) = Side::both(axis)
            .into_iter()
            .find(|&s| layout.face(s).is_none_or(|face| !face.dirichlet))
        {
            let reason = format!("a fractional derivative needs the value on {}", side.name());
            return Err(Error::Unsuitable { reason, cure: "prescribe the value 0 there" });
        }
        for (entries, edge) in self.0[axis].iter_mut().zip(&edges) {
            entries.iter_mut().zip(edge).for_each(|(entry, &w)| *entry += weight.times(w));
        }
        Ok(())
    }

    /// The diagonals of `local`, if it is separable and each of its factors is a Toeplitz matrix.
    fn of_local(local: &Local<T>) -> Option<Self> {
        let Local::Separable(sum) = local else { return None };
        let of_factor = |a: &Sparse<T>| {
            let n = a.dim();
            let continues = |(i, j, value): (usize, usize, T)| {
                (i.min(j) == 0 || a.get(i - 1, j - 1) == value)
                    && (i.max(j) + 1 == n || a.get(i + 1, j + 1) == value)
            };
            let edges =
                [(1, 0), (0, 1)].map(|(i, j)| (0..n).map(|k| a.get(i * k, j * k)).collect());
            a.entries().all(continues).then_some(edges)
        };
        sum.factors().iter().map(of_factor).collect::<Option<_>>().map(Self)
    }

    fn into_sum(self) -> Result<ToeplitzSum<T>> {
        ToeplitzSum::new(
            self.0
                .into_iter()
                .map(|[column, row]| Toeplitz::new(column, row))
                .collect::<Result<_>>()?,
        )
    }
}

impl<T: Scalar> Fractional<T> {
    /// The sum of `local` and the fractional derivatives among `terms`.
    pub(crate) fn new(layout: &Layout, local: Local<T>, terms: &[(T, FdTerm)]) -> Result<Self> {
        let absorbed = Diagonals::of_local(&local);
        let local = absorbed.is_none().then_some(local);
        let mut diagonals = absorbed.unwrap_or_else(|| Diagonals::zero(layout));
        let (positions, mut variations) = (layout.grid().positions(&layout.unknowns), Vec::new());
        let mut is_degenerate = false;
        for (weight, term) in terms.iter().filter(|(_, term)| term.is_fractional()) {
            let mut values = term.outer.sample(&positions)?;
            let varies = values.iter().any(|&c| c != values[0]);
            let mean =
                if varies { values.iter().sum::<f64>() / values.len() as f64 } else { values[0] };
            diagonals.add(layout, weight.times(mean), term)?;
            if varies {
                let mut own = Diagonals::zero(layout);
                own.add(layout, *weight, term)?;
                is_degenerate |= values.iter().any(|c| c / mean < DEGENERATE);
                values.iter_mut().for_each(|c| *c -= mean);
                variations.push((own.into_sum()?, values));
            }
        }
        let dense = (is_degenerate && positions.len() <= MAX_DENSE).then(OnceLock::new);
        let toeplitz = diagonals.into_sum()?;
        Ok(Self { local, toeplitz, variations, dense, scratch: Pool::default() })
    }

    fn dense(&self) -> Option<&Mat<T>> {
        Some(self.dense.as_ref()?.get_or_init(|| self.to_dense()))
    }

    fn is_toeplitz(&self) -> bool {
        self.local.is_none() && self.variations.is_empty()
    }

    fn solver<'a, S: Scalar>(
        &'a self,
        shift: S,
        toeplitz: Box<dyn Factor<S> + 'a>,
    ) -> Result<Box<dyn Factor<S> + 'a>> {
        if self.is_toeplitz() {
            return Ok(toeplitz);
        }
        Ok(Box::new(Iterative::new(self, shift)?.preconditioned(toeplitz)))
    }
}

impl<T: Scalar> Operator<T> for Fractional<T> {
    fn dim(&self) -> usize {
        self.toeplitz.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.toeplitz.apply(y, x);
        if self.is_toeplitz() {
            return;
        }
        self.scratch.with(|workspace| {
            workspace.resize(size_of_val(x) / size_of::<f64>(), 0.0);
            let term: &mut [T] = bytemuck::cast_slice_mut(workspace);
            if let Some(local) = &self.local {
                local.operator().apply(term, x);
                vector::add_scaled(y, T::ONE, term);
            }
            for (derivative, factors) in &self.variations {
                derivative.apply(term, x);
                y.iter_mut()
                    .zip(&*term)
                    .zip(factors)
                    .for_each(|((y, term), &c)| *y += term.times(c));
            }
        });
    }

    fn hints(&self) -> Hints {
        let toeplitz = self.toeplitz.hints();
        if self.is_toeplitz() {
            return toeplitz;
        }
        // The parts are self-adjoint in different inner products, so only their norms add up.
        let local = self.local.iter().map(|local| local.operator().hints().norm);
        let varying =
            self.variations.iter().map(|(a, c)| Some(a.hints().norm? * vector::max_norm(c)));
        let mut hints = Hints::default();
        hints.norm = local.chain(varying).chain([toeplitz.norm]).sum();
        hints
    }
}

impl<T: Scalar> Resolvent<T> for Fractional<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        match self.dense() {
            Some(matrix) => matrix.factor(shift),
            None => self.solver(shift, self.toeplitz.factor(shift)?),
        }
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        match self.dense() {
            Some(matrix) => matrix.factor_complex(shift),
            None => self.solver(shift, self.toeplitz.factor_complex(shift)?),
        }
    }
}

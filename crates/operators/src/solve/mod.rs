//! Solvers for `(zI - A) x = b`.

mod aggregation;
mod analysis;
mod band;
mod frontal;
mod iterative;
mod multigrid;
mod sparse;

use analysis::Analysis;
pub(crate) use band::BandLu;
pub use iterative::Iterative;
pub use multigrid::Multigrid;
use phistep_core::{Factor, Fill, Operator, Result, Scalar, vector};

use crate::Sparse;

/// Up to this many diagonals beside the main one, a band LU beats a general sparse one.
const NARROW_BAND: usize = 16;

/// How a sparse matrix is factored, for any shift.
#[derive(Clone, Debug)]
pub(crate) enum Direct<T> {
    Band {
        below: usize,
        above: usize,
    },
    /// Without pivoting if that turns out stable. The analysis is missing if memory ran out.
    General(Option<Analysis<T>>),
}

impl<T: Scalar> Direct<T> {
    pub(crate) fn new(a: &Sparse<T>) -> Self {
        let (below, above) = a.entries().fold((0, 0), |(below, above), (i, j, _)| {
            (i.saturating_sub(j).max(below), j.saturating_sub(i).max(above))
        });
        if below + above <= NARROW_BAND {
            Self::Band { below, above }
        } else {
            Self::General(Analysis::new(a))
        }
    }

    pub(crate) fn fill(&self, dim: usize) -> Option<Fill> {
        match self {
            &Self::Band { below, above } => {
                let entries = (dim * (2 * below + above + 1)) as f64;
                Some(Fill { entries, operations: entries * (below + 1) as f64 })
            }
            Self::General(analysis) => analysis.as_ref().map(Analysis::fill),
        }
    }

    /// Factors `shift I - a`, over the scalar type of the shift.
    pub(crate) fn factor<S: Scalar>(
        &self,
        a: &Sparse<T>,
        shift: S,
    ) -> Result<Box<dyn Factor<S> + '_>> {
        vector::check_finite("the shift", &[shift])?;
        let n = a.dim();
        let negated = a.entries().map(|(i, j, value)| (i, j, -value.cast::<S>()));
        let entries = negated.chain((0..n).map(|i| (i, i, shift)));
        match self {
            &Self::Band { below, above } => {
                return Ok(Box::new(band::BandLu::new(n, below, above, entries)?));
            }
            Self::General(Some(analysis)) => {
                if let Some(stable) = frontal::Factors::new(analysis, shift)? {
                    return Ok(Box::new(stable));
                }
            }
            Self::General(None) => {}
        }
        sparse::factor(n, entries)
    }
}

/// Whether `shift I - a`, which is real and self-adjoint, has only eigenvalues of the sign of
/// `shift`. By Sylvester's law its pivots tell.
pub(crate) fn is_definite<T: Scalar>(a: &Sparse<T>, shift: f64) -> bool {
    Analysis::new(a).is_some_and(|analysis| match frontal::Factors::new(&analysis, shift) {
        Ok(Some(factors)) => factors.reciprocal_pivots().all(|d| d * shift.signum() > 0.0),
        _ => false,
    })
}

//! Solvers for `(zB - A) x = b`, where the mass matrix `B` is symmetric and most often `I`.

mod aggregation;
mod analysis;
mod band;
mod definite;
mod elimination;
mod frontal;
mod iterative;
mod level;
mod multigrid;
mod sparse;

use std::sync::Arc;

use analysis::Analysis;
pub(crate) use definite::{Definite, Inertia, is_definite};
pub use elimination::{Elimination, guess_fill};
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
    General(Option<Arc<Analysis<T>>>),
}

impl<T: Scalar> Direct<T> {
    pub(crate) fn new(a: &Sparse<T>) -> Self {
        let (below, above) = a.entries().fold((0, 0), |(below, above), (i, j, _)| {
            (i.saturating_sub(j).max(below), j.saturating_sub(i).max(above))
        });
        if below + above <= NARROW_BAND {
            Self::Band { below, above }
        } else {
            Self::general(a, None)
        }
    }

    pub(crate) fn general(a: &Sparse<T>, mass: Option<&Sparse<f64>>) -> Self {
        Self::General(Analysis::new(a, mass).map(Arc::new))
    }

    pub(crate) fn fill(&self, dim: usize) -> Option<Fill> {
        match self {
            &Self::Band { below, above } => {
                let entries = (dim * (2 * below + above + 1)) as f64;
                Some(Fill { entries, operations: entries * (below + 1) as f64 })
            }
            Self::General(analysis) => analysis.as_deref().map(Analysis::fill),
        }
    }

    /// Factors `shift I - a`, over the scalar type of the shift.
    pub(crate) fn factor<S: Scalar>(&self, a: &Sparse<T>, shift: S) -> Result<Box<dyn Factor<S>>> {
        self.factor_pencil(a, None, shift)
    }

    /// Factors `shift mass - a`, for the matrices that were analysed.
    pub(crate) fn factor_pencil<S: Scalar>(
        &self,
        a: &Sparse<T>,
        mass: Option<&Sparse<f64>>,
        shift: S,
    ) -> Result<Box<dyn Factor<S>>> {
        vector::check_finite("the shift", &[shift])?;
        let n = a.dim();
        let negated = a.entries().map(|(i, j, value)| (i, j, -value.cast::<S>()));
        let entries = negated.chain(mass_entries(n, mass).map(|(i, j, b)| (i, j, shift.times(b))));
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

/// The entries of `mass`, or of the identity of order `n`.
fn mass_entries(n: usize, mass: Option<&Sparse<f64>>) -> impl Iterator<Item = (usize, usize, f64)> {
    let identity = (0..if mass.is_some() { 0 } else { n }).map(|i| (i, i, 1.0));
    identity.chain(mass.into_iter().flat_map(Sparse::entries))
}

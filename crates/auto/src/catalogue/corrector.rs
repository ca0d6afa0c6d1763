//! How a splitting continues the reaction from the boundary into the domain.

use super::{Entry, listed};

/// The way in which a corrector of depth 1 is made from its values on the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CorrectorKind {
    /// The solution of an elliptic problem without a shift.
    Elliptic,
    /// Averages of neighbours on ever finer grids.
    GridAverage,
    /// Half a V-cycle, smoothed by Jacobi's iteration.
    Jacobi,
    /// Half a V-cycle, smoothed by the iteration of Gauss and Seidel.
    GaussSeidel,
}

const SOURCE: &str = "Einkemmer, Moccaldi and Ostermann (2018)";

#[rustfmt::skip]
const CORRECTORS: [Entry<CorrectorKind>; 4] = [
    (CorrectorKind::Elliptic, "elliptic", "one elliptic solve in each step", SOURCE),
    (CorrectorKind::GridAverage, "grid-average", "no solve; a square with Dirichlet sides", SOURCE),
    (CorrectorKind::Jacobi, "jacobi", "half a V-cycle, with Jacobi's sweeps", SOURCE),
    (CorrectorKind::GaussSeidel, "gauss-seidel", "half a V-cycle, with Gauss-Seidel sweeps", SOURCE),
];

listed!(CorrectorKind, CORRECTORS, "correctors");

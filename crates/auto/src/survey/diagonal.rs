//! The ways in which a linear part is diagonal, or is made so.

use phistep_core::{Operator, PhiAction, Scalar};
use phistep_diagonal::{
    Diagonal, Eigenbasis, ModeBlocks, PairBasis, computed_lengths, computed_pencils,
    is_sure_to_decompose,
};
use phistep_operators::{KroneckerSum, Spectrum};

use crate::catalogue::MAX_DENSE;
use crate::error::cause;
use crate::memory;
use crate::options::Options;
use crate::plan::Reason;
use crate::system::{Semilinear, Structure};

/// The eigenvectors of an axis up to this length take no time to speak of.
const LONGEST_AT_ONCE: usize = 64;
/// Those of a single line up to this length take about as long as a run without them.
const LONGEST_ALONE: f64 = 250.0;

pub(crate) enum Diagonalised<T> {
    /// It is a diagonal matrix.
    Entries(Diagonal<T>),
    /// The unknowns are Fourier coefficients already.
    Modes(Diagonal<T>),
    /// The unknowns are Fourier coefficients, with a small matrix between the fields for each mode.
    Blocks(ModeBlocks<T>),
    /// The state is kept in this basis.
    Basis(Eigenbasis<T>),
    /// It has such a basis, whose eigenvectors are not computed before a run needs them.
    Deferred,
    /// Two fields share a basis, with a small matrix between them for each mode.
    Pairs(PairBasis<T>),
}

impl<T: Scalar> Diagonalised<T> {
    /// Diagonalises the linear part of `system`, with a dense decomposition of at most `largest`
    /// unknowns, or tells why it cannot.
    pub(super) fn new(
        system: &dyn Semilinear<T>,
        options: &Options,
        largest: usize,
    ) -> Result<Self, String> {
        let (facts, a) = (system.facts(), system.space().operator());
        // Eigenvectors that nobody has asked for must be worth their time, which depends on the lines
        // that share them.
        let dwarfs = |len: usize| {
            let lines = (facts.nodes / len) as f64;
            options.phi.is_none() && len as f64 > LONGEST_ALONE * lines.max(1.0).sqrt()
        };
        let outcome = match system.structure() {
            Structure::Diagonal(entries) => Diagonal::new(&entries).map(Self::Entries),
            Structure::Modes(symbols) if facts.linear.is_coupled => {
                let entry = |mode: usize, i, j| {
                    let between = symbols.iter().filter(|(ends, _)| *ends == [i, j]);
                    between.map(|(_, symbol)| symbol[mode]).sum()
                };
                ModeBlocks::new(facts.fields(), symbols[0].1.len(), entry).map(Self::Blocks)
            }
            Structure::Modes(symbols) => {
                let entries = symbols.into_iter().flat_map(|(_, symbol)| symbol).copied().collect();
                Ok(Self::Modes(Diagonal::from_spectrum(Spectrum::Complex(entries))))
            }
            Structure::Pencils(sums)
                if sums.iter().flat_map(|sum| computed_pencils(sum)).any(dwarfs) =>
            {
                return Err(LARGE_EIGENVECTORS.into());
            }
            Structure::Pencils(sums) => Eigenbasis::of_pencils(sums).map(Self::Basis),
            Structure::Polynomials(blocks) => Eigenbasis::of_polynomials(&blocks).map(Self::Basis),
            Structure::Banded if a.dim() > largest => return Err(LARGE_EIGENVECTORS.into()),
            Structure::Banded => Eigenbasis::of_self_adjoint(a).map(Self::Basis),
            Structure::Separable(blocks) => {
                let bytes = memory::least::<T>(facts, options) + eigenvector_bytes(system);
                if memory::check(facts.nodes, a.team(), bytes).is_err() {
                    return Err("the eigenvectors would not fit into memory".into());
                }
                let is_sure =
                    a.team().is_alone() && blocks.iter().all(|(sum, _)| is_sure_to_decompose(sum));
                if is_sure && dense_axes(system).iter().any(|&len| len > LONGEST_AT_ONCE) {
                    return Ok(Self::Deferred);
                }
                Eigenbasis::of_slabs(blocks).map(Self::Basis)
            }
            Structure::Pair(blocks)
                if blocks
                    .iter()
                    .flatten()
                    .flat_map(|sum| computed_lengths(sum))
                    .any(|len| len > MAX_DENSE || dwarfs(len)) =>
            {
                return Err(LARGE_EIGENVECTORS.into());
            }
            Structure::Pair(blocks) => PairBasis::new(blocks).map(Self::Pairs),
            Structure::General(why) => return Err(why.into()),
        };
        outcome.map_err(cause)
    }

    /// Computes the basis that was deferred.
    pub(super) fn decompose(system: &dyn Semilinear<T>) -> phistep_core::Result<Self> {
        let blocks =
            if let Structure::Separable(blocks) = system.structure() { blocks } else { Vec::new() };
        Eigenbasis::of_slabs(blocks).map(Self::Basis)
    }

    /// The back end for the state, unless it is deferred.
    pub(crate) fn action(&self) -> Option<&dyn PhiAction<T>> {
        Some(match self {
            Self::Entries(diagonal) | Self::Modes(diagonal) => diagonal,
            Self::Blocks(blocks) => blocks,
            Self::Basis(basis) => basis.diagonal(),
            Self::Pairs(basis) => basis.pairs(),
            Self::Deferred => return None,
        })
    }

    /// The back end for the unknowns of the space, unless it is deferred.
    pub(super) fn on_unknowns(&self) -> Option<&dyn PhiAction<T>> {
        match self {
            Self::Basis(basis) => Some(basis),
            Self::Pairs(basis) => Some(basis),
            _ => self.action(),
        }
    }

    pub(super) fn reason(&self) -> Reason {
        match self {
            Self::Entries(_) => Reason::DiagonalMatrix,
            Self::Modes(_) => Reason::SeparateModes,
            Self::Blocks(_) => Reason::CoupledModes,
            Self::Basis(basis) if basis.computed_axes() == 0 => Reason::KnownEigenvectors,
            Self::Basis(_) | Self::Deferred => Reason::ComputedEigenvectors,
            Self::Pairs(_) => Reason::SharedEigenvectors,
        }
    }
}

pub(super) const LARGE_EIGENVECTORS: &str = "the eigenvectors would be a large dense matrix";

/// The lengths of the axes whose eigenvectors have no fast transform.
pub(super) fn dense_axes<T: Scalar>(system: &dyn Semilinear<T>) -> Vec<usize> {
    let Structure::Separable(blocks) = system.structure() else { return Vec::new() };
    blocks.into_iter().flat_map(|(sum, _)| computed_lengths(sum)).collect()
}

/// The share of the fields whose linear part joins their nodes.
pub(super) fn moving_share<T: Scalar>(system: &dyn Semilinear<T>) -> f64 {
    let Structure::Separable(blocks) = system.structure() else { return 1.0 };
    let moves = |sum: &KroneckerSum<T>| sum.factors().iter().any(|a| a.nonzeros() > a.dim());
    blocks.iter().filter(|(sum, _)| moves(sum)).count() as f64 / blocks.len() as f64
}

/// The bytes that it takes to compute those eigenvectors: four dense matrices for each axis, and
/// three more while one is decomposed.
pub(crate) fn eigenvector_bytes<T: Scalar>(system: &dyn Semilinear<T>) -> f64 {
    let bytes = |len: usize| (len as f64).powi(2) * size_of::<f64>() as f64;
    let matrices = Vec::from_iter(dense_axes(system).into_iter().map(bytes));
    4.0 * matrices.iter().sum::<f64>() + 3.0 * matrices.iter().copied().fold(0.0, f64::max)
}

//! The ways in which the linear part is diagonal, or is made so.

use phistep_core::{Discretisation, PhiAction, Scalar};
use phistep_diagonal::{Diagonal, Eigenbasis, ModeBlocks};
use phistep_formula::Refusal;
use phistep_operators::Spectrum;

use super::{Space, memory};
use crate::Problem;
use crate::catalogue::Scheme;
use crate::error::refusal;

pub(super) enum Diagonalised<T> {
    /// The unknowns are Fourier coefficients already.
    Modes(Diagonal<T>),
    /// The same, with a small matrix between the fields for each.
    Blocks(ModeBlocks<T>),
    /// The state is kept in this basis.
    Basis(Eigenbasis<T>),
}

impl<T: Scalar> Diagonalised<T> {
    /// Diagonalises `space`, with a dense decomposition of at most `largest` unknowns.
    pub(super) fn new(
        space: &Space<T>,
        problem: &Problem,
        largest: usize,
    ) -> Result<Self, Refusal> {
        let obstacle = |message: &str| Err(Refusal::new(message, ""));
        let outcome = match (space.symbols(), problem.scheme) {
            (Some(symbols), _) if space.is_coupled() => {
                let entry = |mode: usize, i, j| {
                    symbols
                        .iter()
                        .filter(|(ends, _)| *ends == [i, j])
                        .map(|(_, symbol)| symbol[mode])
                        .sum()
                };
                ModeBlocks::new(space.fields().len(), symbols[0].1.len(), entry).map(Self::Blocks)
            }
            (Some(symbols), _) => {
                let entries = symbols.into_iter().flat_map(|(_, symbol)| symbol).copied().collect();
                Ok(Self::Modes(Diagonal::from_spectrum(Spectrum::Complex(entries))))
            }
            (None, Scheme::Fourier) => {
                return obstacle("a coefficient varies, which couples the modes");
            }
            _ if space.is_coupled() => return obstacle("the linear part couples the fields"),
            (_, Scheme::Fem) => return obstacle("finite elements do not separate by axis"),
            (_, Scheme::Compact4) => {
                Eigenbasis::of_pencils(space.fields().iter().filter_map(|field| field.pencils()))
                    .map(Self::Basis)
            }
            (_, Scheme::Ultraspherical) if space.dim() > largest => {
                return obstacle("the eigenvectors would be a large dense matrix");
            }
            (_, Scheme::Ultraspherical) => {
                Eigenbasis::of_self_adjoint(space.operator()).map(Self::Basis)
            }
            _ => match space
                .fields()
                .iter()
                .map(|field| Some((field.separated()?, field.operator() as _)))
                .collect::<Option<Vec<_>>>()
            {
                Some(blocks) => {
                    let bytes = memory::least::<T>(problem) + memory::eigenvectors(space);
                    if memory::check(problem, bytes).is_err() {
                        return obstacle("the eigenvectors would not fit into memory");
                    }
                    Eigenbasis::of_slabs(blocks).map(Self::Basis)
                }
                None if problem.is_fractional() => {
                    return obstacle("the Riesz derivative does not separate into short axes");
                }
                None => return obstacle("the linear part does not separate by axis"),
            },
        };
        outcome.map_err(|error| refusal(error, ""))
    }

    /// The back end for the state.
    pub(super) fn action(&self) -> &dyn PhiAction<T> {
        match self {
            Self::Modes(diagonal) => diagonal,
            Self::Blocks(blocks) => blocks,
            Self::Basis(basis) => basis.diagonal(),
        }
    }

    /// That for the unknowns of the space.
    pub(super) fn on_unknowns(&self) -> &dyn PhiAction<T> {
        if let Self::Basis(basis) = self { basis } else { self.action() }
    }

    pub(super) fn reason(&self) -> &'static str {
        match self {
            Self::Modes(_) => "the coefficients are constant, so each mode evolves by itself",
            Self::Blocks(_) => "the coefficients are constant, so the fields couple mode by mode",
            Self::Basis(basis) if basis.computed_axes() == 0 => {
                "the linear part separates by axis, and its eigenvectors are known"
            }
            Self::Basis(_) => {
                "the linear part separates by axis, and its eigenvectors are computed axis by axis"
            }
        }
    }
}

//! faer's sparse LU with partial pivoting, compiled once for each scalar type.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Par};
use phistep_core::linalg::column_mut;
use phistep_core::{Complex64, Error, Factor, Result, Scalar, vector};

type Entries<T> = Vec<Triplet<usize, usize, T>>;
type Solve = Box<dyn Fn(&mut [f64]) + Send + Sync>;

/// Factors the sum of `entries`.
pub(super) fn factor<T: Scalar>(
    n: usize,
    entries: impl Iterator<Item = (usize, usize, T)>,
) -> Result<Box<dyn Factor<T>>> {
    Ok(Box::new(if T::IS_COMPLEX {
        factor_complex(n, entries.map(|(i, j, a)| Triplet::new(i, j, a.into())).collect())?
    } else {
        factor_real(n, entries.map(|(i, j, a)| Triplet::new(i, j, a.re())).collect())?
    }))
}

/// A solver for vectors of either scalar type, seen as their real and imaginary parts.
struct SparseLu {
    dim: usize,
    solve: Solve,
}

impl<T: Scalar> Factor<T> for SparseLu {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.dim, x.len())?;
        vector::check_finite("the right-hand side", x)?;
        (self.solve)(bytemuck::cast_slice_mut(x));
        // faer divides by a zero pivot without a word.
        if vector::all_finite(x) { Ok(()) } else { Err(Error::Singular) }
    }
}

#[inline(never)]
fn factor_real(n: usize, entries: Entries<f64>) -> Result<SparseLu> {
    factor_generic(n, &entries)
}

#[inline(never)]
fn factor_complex(n: usize, entries: Entries<Complex64>) -> Result<SparseLu> {
    factor_generic(n, &entries)
}

fn factor_generic<T: Scalar>(dim: usize, entries: &Entries<T>) -> Result<SparseLu> {
    let matrix = SparseColMat::try_new_from_triplets(dim, dim, entries).map_err(too_large)?;
    let symbolic: SymbolicLu<usize> =
        factorize_symbolic_lu(matrix.symbolic(), Default::default()).map_err(too_large)?;
    let scratch = symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
    let mut scratch = MemBuffer::try_new(scratch).map_err(too_large)?;
    let (mut numeric, stack) = (NumericLu::new(), MemStack::new(&mut scratch));
    match symbolic.factorize_numeric_lu(
        &mut numeric,
        matrix.as_ref(),
        Par::Seq,
        stack,
        Default::default(),
    ) {
        Ok(_) => {}
        Err(LuError::SymbolicSingular { .. }) => return Err(Error::Singular),
        Err(LuError::Generic(cause)) => return Err(too_large(cause)),
    }
    let solve = move |x: &mut [f64]| {
        let mut scratch = MemBuffer::new(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        let (x, stack) = (column_mut(bytemuck::cast_slice_mut(x)), MemStack::new(&mut scratch));
        LuRef::new_unchecked(&symbolic, &numeric).solve_in_place_with_conj(
            Conj::No,
            x,
            Par::Seq,
            stack,
        );
    };
    Ok(SparseLu { dim, solve: Box::new(solve) })
}

pub(super) fn too_large(cause: impl std::fmt::Display) -> Error {
    Error::Unsuitable {
        reason: format!("the sparse factors do not fit in memory ({cause})"),
        cure: "use an iterative solver",
    }
}

//! Matrices from users' files.

use std::path::Path;

use phistep_core::{Complex64, Scalar};
use phistep_formula::Diagnostic;
use phistep_io::matrix::{self, Matrix};

/// A matrix whose entries are finite.
pub(crate) fn read_matrix(path: &Path) -> Result<Matrix, Diagnostic> {
    let help = "give a matrix in Matrix Market's or NumPy's format, or a table of numbers";
    let matrix = matrix::read(path).map_err(|error| Diagnostic::new(error.to_string(), help))?;
    if let Some((i, j, x)) = matrix.entries::<Complex64>().find(|(.., x)| !Scalar::is_finite(*x)) {
        let shown = if matrix.is_complex() { x.to_string() } else { x.re.to_string() };
        let place = format!("row {}, column {} of {}", i + 1, j + 1, path.display());
        return Err(Diagnostic::new(format!("non-finite input: {shown} in {place}"), "replace it"));
    }
    Ok(matrix)
}

/// A matrix whose entries are finite, and which is square and not empty.
pub(crate) fn read_square(path: &Path) -> Result<Matrix, Diagnostic> {
    let matrix = read_matrix(path)?;
    match matrix.shape() {
        [rows, columns] if rows == columns && rows > 0 => Ok(matrix),
        _ => Err(Diagnostic::new(
            format!("{} is {}", path.display(), matrix.describe_shape()),
            "the matrix must be square, with at least one row",
        )),
    }
}

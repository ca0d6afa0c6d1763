//! `expm` and `expmv` from files to a file. The result is complex if any input is.

use std::path::Path;

use phistep_core::{Complex64, Scalar};
use phistep_formula::Diagnostic;
use phistep_io::Array;
use phistep_io::matrix::{self, Matrix};
use phistep_operators::Sparse;
use phistep_problem::refusal;

use super::{Expmv, ExpmvSummary, phi_of_matrix};
use crate::error::Result;
use crate::input::{read_matrix, read_square};

/// Writes `phi_order(time A)` to `out`, for the `A` in the file `matrix`. Returns warnings.
pub fn expm(matrix: &Path, time: Complex64, order: usize, out: &Path) -> Result<Vec<String>> {
    fn function<T: Scalar>(matrix: &Matrix, time: T, order: usize) -> Result<(Array, Vec<String>)> {
        let (n, entries) = (matrix.shape()[0], matrix.entries());
        let (value, warnings) = phi_of_matrix(n, entries, time, order)?;
        Ok((Array::new(vec![n, n], &value), warnings))
    }

    let (path, matrix) = (matrix, read_square(matrix)?);
    check_target(out, &matrix.shape(), &[path])?;
    let (array, warnings) = if matrix.is_complex() || time.im != 0.0 {
        function(&matrix, time, order)
    } else {
        function(&matrix, time.re, order)
    }?;
    matrix::write(out, &array)?;
    Ok(warnings)
}

impl Expmv {
    /// Writes the result to `out`, with the shape `(n,)` for one column and `(n, p)` for several.
    /// More than one time adds a leading axis.
    pub fn run(&self, matrix: &Path, vectors: &Path, out: &Path) -> Result<ExpmvSummary> {
        let (a, v) = (read_square(matrix)?, read_matrix(vectors)?);
        let n = a.shape()[0];
        let count = match v.shape() {
            [rows, _] if rows == n && v.is_ambiguous() => {
                let message = format!(
                    "{} may be one column with decimal commas, or two of whole numbers",
                    vectors.display()
                );
                let help = "end each line with `;` for one column, or put a blank after the commas for two";
                return Err(Diagnostic::new(message, help).into());
            }
            [rows, columns] if rows == n && columns > 0 => columns,
            [1, columns] if columns == n => 1,
            _ => {
                let message = format!(
                    "{} is {}, but {} is {n} x {n}",
                    vectors.display(),
                    v.describe_shape(),
                    matrix.display()
                );
                return Err(Diagnostic::new(message, format!("give columns of {n} numbers")).into());
            }
        };
        let times = self.times.len();
        let axes = [(times > 1).then_some(times), Some(n), (count > 1).then_some(count)];
        let shape = Vec::from_iter(axes.into_iter().flatten());
        check_target(out, &shape, &[matrix, vectors])?;
        self.check_memory(n, count)?;

        if a.is_complex() || v.is_complex() || self.times.iter().any(|t| t.im != 0.0) {
            self.write::<Complex64>(a, &v, count, shape, out)
        } else {
            self.write::<f64>(a, &v, count, shape, out)
        }
    }

    fn write<T: Scalar>(
        &self,
        matrix: Matrix,
        vectors: &Matrix,
        count: usize,
        shape: Vec<usize>,
        out: &Path,
    ) -> Result<ExpmvSummary> {
        let (n, times) = (matrix.shape()[0], self.times.len());
        let a = Sparse::new(n, n, matrix.entries().filter(|&(.., a)| a != T::ZERO));
        let a = a.map_err(|error| refusal(error, "its repeated entries add up to too much"))?;
        drop(matrix);
        let mut columns = vec![vec![T::ZERO; n]; count];
        for (i, j, x) in vectors.entries::<T>() {
            // A single vector may stand in a row.
            let (i, j) = if count == 1 { (i + j, 0) } else { (i, j) };
            columns[j][i] += x;
        }
        let (values, summary) = self.apply(a, &columns)?;
        let entry = |k: usize| values[k % count * times + k / (count * n)][k / count % n];
        let entries = Vec::from_iter((0..times * n * count).map(entry));
        matrix::write(out, &Array::new(shape, &entries))?;
        Ok(summary)
    }
}

fn check_target(out: &Path, shape: &[usize], inputs: &[&Path]) -> Result<(), Diagnostic> {
    let target = out.canonicalize().ok();
    if target.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == target) {
        let message = format!("{} would be overwritten, but it is an input", out.display());
        return Err(Diagnostic::new(message, "choose another file with --out"));
    }
    let checked = matrix::check_target(out, shape);
    checked.map_err(|error| Diagnostic::new(error.to_string(), "choose another file with --out"))
}

//! Matrices from other formats and over other scalars, against their entries.

use phistep_core::faer::mat;
use phistep_core::faer::sparse::{SparseColMat, SparseRowMat, Triplet};
use phistep_core::{Complex64, Complexified, Error, Operator, conformance};
use phistep_operators::Sparse;

const ENTRIES: [(usize, usize, f64); 3] = [(0, 0, -1.0), (0, 2, 4.0), (2, 1, 0.5)];

#[track_caller]
fn assert_has_the_entries(matrix: Result<Sparse<f64>, Error>) {
    let matrix = matrix.unwrap();
    assert_eq!((matrix.shape(), Vec::from_iter(matrix.entries())), ((3, 4), ENTRIES.to_vec()));
}

#[test]
fn faer_matrices_keep_their_entries() {
    let triplets = ENTRIES.map(|(i, j, value)| Triplet::new(i as u32, j as u32, value));
    let mut by_columns = SparseColMat::try_new_from_triplets(3, 4, &triplets).unwrap();
    let by_rows = SparseRowMat::try_new_from_triplets(3, 4, &triplets).unwrap();
    assert_has_the_entries(Sparse::try_from(&by_columns));
    assert_has_the_entries(Sparse::try_from(by_columns.as_ref()));
    assert_has_the_entries(Sparse::try_from(&by_rows));
    assert_has_the_entries(Sparse::try_from(by_rows.as_ref()));
    assert_has_the_entries(Sparse::try_from(by_rows));
    by_columns.val_mut()[0] = f64::NAN;
    assert!(matches!(Sparse::try_from(by_columns), Err(Error::NonFinite { .. })));
}

#[test]
fn csr_arrays_may_be_unsorted_and_repeat_an_index() {
    let values = [3.0, -1.0, 1.0, 0.5];
    assert_has_the_entries(Sparse::from_csr(3, 4, &[0, 3, 3, 4], &[2, 0, 2, 1], &values));
    assert_eq!(Sparse::<f64>::from_csr(0, 0, &[0_usize], &[], &[]).unwrap().shape(), (0, 0));
}

#[test]
fn malformed_csr_arrays_are_refused_by_name() {
    let cases: [(&[i32], &[i32], f64, &str); 9] = [
        (&[0, 2], &[0, 1], 1.0, "the array of row starts has size 2"),
        (&[0, 1, 2], &[0], 1.0, "the array of column indices has size 1"),
        (&[1, 2, 3], &[1, 2], 1.0, "the first row start is 1"),
        (&[0, 1, 3], &[0, 1], 1.0, "the last row start is 3"),
        (&[0, 9, 2], &[0, 1], 1.0, "a row start is 2"),
        (&[0, -1, 2], &[0, 1], 1.0, "a row start is -1"),
        (&[0, 1, 2], &[0, -3], 1.0, "a column index is -3"),
        (&[0, 1, 2], &[0, 2], 1.0, "a column index is 2"),
        (&[0, 1, 2], &[0, 1], f64::NAN, "non-finite input"),
    ];
    for (starts, indices, value, message) in cases {
        let error = Sparse::from_csr(2, 2, starts, indices, &[1.0, value]).unwrap_err();
        assert!(error.to_string().starts_with(message), "{error}");
    }
}

#[test]
fn a_real_operator_keeps_its_laws_on_complex_vectors() {
    // The first is self-adjoint in a weighted inner product, and the second is not normal.
    let (weighted, dense) = (super::line(6, 0.1), mat![[-1.0, 3.0], [0.5, -2.0]]);
    assert!(Complexified(&weighted).hints().hermitian);
    conformance::resolvent(&Complexified(&weighted));
    conformance::resolvent(&Complexified(&dense));
    assert_eq!(Complexified(&dense).to_dense()[(0, 1)], Complex64::from(3.0));
}

//! The vectorised products of a sparse matrix against its entries, one by one.

use phistep_core::conformance::{assert_close, config};
use phistep_core::{Complex64, Operator, Recurrence, Scalar, vector};
use phistep_operators::{MatrixFree, Multiplier, Sparse, Spectrum};
use proptest::prelude::*;

use crate::operators::wavy;

/// A stencil with varying entries on lines of this `width`, and scattered ones in a few rows.
fn stencil<T: Scalar>(n: usize, width: usize) -> Sparse<T> {
    let offsets = move |i: usize| {
        let stray = if (200..300).contains(&(i % 5000)) { i * i % width } else { 0 };
        [0, 1, width, stray].into_iter().flat_map(move |d| [i + d, i.wrapping_sub(d)])
    };
    let places = (0..n).flat_map(|i| offsets(i).filter(move |&j| j < n).map(move |j| (i, j)));
    Sparse::new(n, n, places.zip(wavy::<T>(8 * n)).map(|((i, j), a)| (i, j, a.times(0.1)))).unwrap()
}

/// Also writes the product plainly, for an operator that has only the default recurrence.
fn check_recurrence<T: Scalar>(n: usize, width: usize, steps: usize) {
    let a = stencil::<T>(n, width);
    let plain = MatrixFree::new(n, |y: &mut [T], x: &[T]| {
        y.fill(T::ZERO);
        a.entries().for_each(|(i, j, value)| y[i] += value * x[j]);
    });
    let (values, weights) = (wavy::<T>(n + 3), wavy::<T>(steps));
    let sources = [(&weights[..], &values[..n]), (&weights[..steps / 2], &values[1..][..n])];
    let diagonal = (!steps.is_multiple_of(3)).then_some(&values[2..][..n]);
    let recurrence = Recurrence { scale: 0.7, shift: -0.2, diagonal, steps, sources: &sources };
    let [ours, expected] = [&a as &dyn Operator<T>, &plain].map(|operator| {
        let mut vectors = [2, 3, 0].map(|first| values[first..][..n].to_vec());
        operator.recur(&recurrence, vectors.each_mut().map(|x| &mut x[..]));
        vectors[2].fill(T::from(f64::NAN));
        operator.apply(&mut vectors[2], &values[..n]);
        vectors.concat()
    });
    assert_close(&ours, &expected, 1e-11);
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn recurrences_are_their_steps(n in 1..3000_usize, width in 1..150_usize, steps in 0..12_usize) {
        check_recurrence::<f64>(n, width, steps);
        check_recurrence::<Complex64>(n, width, steps);
    }
}

#[test]
fn threads_fill_the_seams_of_a_wavefront() {
    for (threads, n, width) in
        [(2, 20_001, 130), (3, 25_000, 40), (5, 41_111, 70), (2, 17_000, 2000)]
    {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| check_recurrence::<f64>(n, width, 19));
    }
}

#[test]
fn a_sum_has_the_entries_of_both_and_bounds_its_spectrum() {
    let n = 300;
    let line = (1..n).flat_map(|i| [(i, i - 1, 1.0), (i - 1, i, 1.01), (i, i, -2.0)]);
    let a = Sparse::new(n, n, line.clone().chain([(0, 0, -2.0)])).unwrap().symmetrised();
    let without_corner = Sparse::new(n, n, line).unwrap();
    let diagonal =
        Multiplier::new(Spectrum::Real(wavy::<f64>(n).iter().map(|x| 9.0 * x).collect()));
    for (a, b) in [(&a, &diagonal as &dyn Operator<f64>), (&without_corner, &diagonal), (&a, &a)] {
        let (sum, expected) = (a.plus(b).unwrap(), a.to_dense() + b.to_dense());
        let difference = sum.to_dense() - &expected;
        assert!((0..n).all(|j| vector::max_norm(difference.col_as_slice(j)) < 1e-14));
        assert!(sum.entries().all(|(i, j, value)| (value - expected[(i, j)]).abs() < 1e-14));
        let range = sum.hints().range.unwrap();
        let holds = |z: &Complex64| (range.low.re..=range.high.re).contains(&z.re);
        assert!(expected.eigenvalues().unwrap().iter().all(holds));
    }
}

//! Pencils that are not banded.

use std::f64::consts::PI;

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Complex64, Operator, Rectangle, Resolvent, Scalar};
use phistep_operators::{Pencil, Sparse};

const N: usize = 48;

fn circulant<T: Scalar>(n: usize, [before, centre, after]: [T; 3]) -> Sparse<T> {
    let row = |i| [(i, (i + n - 1) % n, before), (i, i, centre), (i, (i + 1) % n, after)];
    Sparse::new(n, n, (0..n).flat_map(row)).unwrap()
}

/// Checks the laws, and returns the hinted range beside the true one, which the symbols give.
fn ranges<T: Scalar>(mass: [f64; 3], stiffness: [T; 3]) -> [Rectangle; 2] {
    let pencil = Pencil::new(circulant(N, mass), circulant(N, stiffness)).unwrap();
    conformance::resolvent(&pencil);
    let symbol = |[before, centre, after]: [Complex64; 3], k: usize| {
        let turn = Complex64::cis(2.0 * PI * k as f64 / N as f64);
        before / turn + centre + after * turn
    };
    let eigenvalue = |k| symbol(stiffness.map(Into::into), k) / symbol(mass.map(Into::into), k);
    let (hinted, exact) =
        (pencil.hints().range.unwrap(), Rectangle::around((0..N).map(eigenvalue)));
    assert!(exact.corners().iter().all(|&z| hinted.distance(z) < 1e-13), "{hinted:?}, {exact:?}");
    [hinted, exact]
}

#[test]
fn periodic_pencils_conform_and_enclose_their_spectrum() {
    let [hinted, exact] = ranges([1.0, 10.0, 1.0], [1.0, -2.0, 1.0]);
    assert_close(&hinted.corners(), &exact.corners(), 1e-14);
    ranges([1.0, 4.0, 1.0], [1.7, -2.0, 0.3]);
    ranges([1.0, 4.0, 1.0], [1.0, -2.0, 1.0].map(|a| Complex64::new(0.2 * a, a)));
    ranges([1.0, 2.01, 1.0], [Complex64::I, Complex64::new(-1.0, 3.0), 0.5.into()]);

    // The discs alone would give 0.25.
    let [hinted, exact] = ranges([1.0, 4.0, 1.0], [1.0, -1.5, 1.0]);
    assert!(hinted.high.re < 1.1 * exact.high.re);
}

#[test]
fn periodic_pencils_have_sparse_factors() {
    let n = 5000;
    let pencil = Pencil::new(circulant(n, [1.0, 4.0, 1.0]), circulant(n, [1.0, -2.0, 1.0]));
    assert!(pencil.unwrap().fill().unwrap().entries < 12.0 * n as f64);
}

#[test]
fn a_zero_pivot_is_exchanged() {
    let pencil = Pencil::new(circulant(N, [1.0, 4.0, 1.0]), circulant(N, [3.0, 4.0, 0.0])).unwrap();
    let mut x = vec![1.0; N];
    pencil.factor(1.0).unwrap().solve_in_place(&mut x).unwrap();
    assert_close(&x, &[-6.0; N], 1e-12);
}

#[test]
fn a_sparse_mass_must_be_symmetric_and_definite() {
    for mass in [[1.0, 1.9, 1.0], [1.0, 4.0, 0.5], [1.0, -4.0, 1.0]] {
        assert!(Pencil::new(circulant(N, mass), circulant(N, [1.0, -2.0, 1.0])).is_err());
    }
}

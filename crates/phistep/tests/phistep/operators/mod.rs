//! Operators against their laws and dense matrices; transforms against their defining sums.

mod import;
mod products;

use phistep_core::conformance::{self, assert_close, config, vectors};
use phistep_core::{Complex64, Error, Factor, Operator, Resolvent, Scalar, Widened, vector};
use phistep_operators::{AlmostBandedQr, Elimination, Pencil};
use phistep_operators::{Banded, Iterative, KroneckerSum, MatrixFree, Modes, Multigrid};
use phistep_operators::{Sparse, Toeplitz, Transform};
use proptest::prelude::*;

fn wavy<T: Scalar>(len: usize) -> Vec<T> {
    (0..len).map(|i| T::from_complex(Complex64::cis((i * i) as f64 + 0.3))).collect()
}

/// The second difference with a ghost node at the first end, plus advection.
fn line(n: usize, velocity: f64) -> Sparse<f64> {
    let stencil = Banded::toeplitz(n, &[(-1, 1.0 + velocity), (0, -2.0), (1, 1.0 - velocity)]);
    let ghost = (0, 1, 1.0 + velocity);
    Sparse::new(n, n, stencil.unwrap().to_sparse().entries().chain([ghost])).unwrap().symmetrised()
}

fn scattered<T: Scalar>(n: usize) -> Sparse<T> {
    let entries = wavy(4 * n).into_iter().enumerate().map(|(k, a)| (k % n, (k * k + k / n) % n, a));
    Sparse::new(n, n, entries).unwrap()
}

#[test]
fn sparse_matrices_conform() {
    conformance::resolvent(&scattered::<f64>(70));
    conformance::resolvent(&scattered::<Complex64>(70));
    conformance::resolvent(&line(30, 0.1));
}

#[test]
fn one_elimination_factors_all_matrices_of_a_widened_pattern() {
    // Two fields on a line, which is a band by nodes, and a pattern that is none.
    let n = 150;
    let between = Vec::from_iter((0..2 * n).map(|i| [i, (i + n) % (2 * n)]));
    let single = line(n, 0.3);
    let both = single.entries().flat_map(|(i, j, a)| [(i, j, a), (i + n, j + n, 2.0 * a)]);
    let nodes = Vec::from_iter((0..2 * n).map(|i| i % n));
    for (a, is_banded) in
        [(Sparse::new(2 * n, 2 * n, both).unwrap(), true), (scattered(2 * n), false)]
    {
        let mut wide = a.widened(&[&between[..], &between].concat()).unwrap();
        assert_eq!(wide.to_dense(), a.to_dense());
        assert!(between.iter().all(|&[i, j]| wide.position(i, j).is_some()));
        let mut elimination = Elimination::new(&wide, Some(&nodes)).unwrap();
        assert_eq!(elimination.is_banded(), is_banded);
        for shift in [9.0, 0.01] {
            wide.update(|values| vector::add_scaled(values, 0.3, &wavy(values.len())));
            let (b, mut product) = (wavy::<f64>(2 * n), vec![0.0; 2 * n]);
            let mut x = b.clone();
            elimination.factor(&wide, shift).unwrap().solve_in_place(&mut x).unwrap();
            wide.to_dense().apply(&mut product, &x);
            vector::update(&mut product, &x, |product, x| shift * x - product);
            assert_close(&product, &b, 1e-9);
        }
        assert!(a.widened(&[[0, 2 * n]]).is_err());
    }
}

#[test]
fn banded_matrices_conform_and_hold_their_entries() {
    let banded =
        Banded::new(9, [(-2, wavy::<Complex64>(7)), (0, wavy(9)), (3, wavy(6)), (12, vec![])])
            .unwrap();
    conformance::resolvent(&banded);
    let (dense, entries) = (banded.to_dense(), wavy::<Complex64>(2));
    assert_eq!(
        [dense[(2, 0)], dense[(1, 4)], dense[(0, 1)]],
        [entries[0], entries[1], Complex64::ZERO]
    );
}

#[test]
fn band_solves_pivot() {
    let a = Banded::toeplitz(8, &[(-1, 1.0), (1, 3.0)]).unwrap();
    let (expected, mut x) = (wavy::<f64>(8), vec![0.0; 8]);
    a.apply(&mut x, &expected.iter().map(|x| -x).collect::<Vec<_>>());
    a.factor(0.0).unwrap().solve_in_place(&mut x).unwrap();
    assert_close(&x, &expected, 1e-13);
}

#[test]
fn singular_shifts_are_errors() {
    for n in [2, 100] {
        let a =
            Sparse::new(n, n, [(0, 0, 1.0), (0, n - 1, 1.0), (n - 1, 0, 1.0), (n - 1, n - 1, 1.0)])
                .unwrap();
        let solved = a.factor(2.0).and_then(|factor| factor.solve_in_place(&mut wavy(n)));
        assert_eq!(solved, Err(Error::Singular));
        let iterated = Iterative::new(&a, 2.0).unwrap().solve_in_place(&mut wavy(n));
        assert!(matches!(iterated, Err(Error::NoConvergence { .. })), "{iterated:?}");
    }
}

#[test]
fn bad_entries_are_refused() {
    assert!(matches!(Sparse::new(2, 2, [(2, 0, 1.0)]), Err(Error::OutOfRange { .. })));
    assert!(matches!(Sparse::new(2, 2, [(0, 0, f64::NAN)]), Err(Error::NonFinite { .. })));
    assert!(matches!(Banded::new(3, [(1, vec![1.0; 3])]), Err(Error::SizeMismatch { .. })));
    assert!(KroneckerSum::new(vec![Sparse::new(2, 3, [(0, 0, 1.0)]).unwrap()]).is_err());
}

#[test]
fn only_mild_advection_is_symmetrised() {
    assert!(line(30, 0.1).hints().hermitian);
    assert!(!line(30, 0.9).hints().hermitian);
    assert!(!line(5, 2.0).hints().hermitian);
    assert!(!KroneckerSum::new(vec![line(60, 0.1); 2]).unwrap().hints().hermitian);
}

#[test]
fn kronecker_sums_conform() {
    let sum = KroneckerSum::new(vec![line(3, 0.0), line(4, 0.2), line(5, 0.0)]).unwrap();
    assert!(sum.hints().hermitian);
    conformance::resolvent(&sum);
    conformance::resolvent(
        &KroneckerSum::new(vec![scattered::<Complex64>(6), scattered(1)]).unwrap(),
    );
}

#[test]
fn large_kronecker_sums_act_on_products_of_vectors() {
    let (a, b) = (line(151, 0.01), scattered::<f64>(149));
    let (u, v, mut au, mut bv) =
        (wavy::<f64>(151), wavy::<f64>(149), vec![0.0; 151], vec![0.0; 149]);
    a.add_product(&mut au, &u);
    b.add_product(&mut bv, &v);
    let outer = |u: &[f64], v: &[f64]| -> Vec<f64> {
        u.iter().flat_map(|u| v.iter().map(move |v| u * v)).collect()
    };
    let expected: Vec<f64> =
        outer(&au, &v).iter().zip(outer(&u, &bv)).map(|(a, b)| a + b).collect();
    let (sum, mut y) = (KroneckerSum::new(vec![a, b]).unwrap(), vec![0.0; expected.len()]);
    for operator in [&sum as &dyn Operator<f64>, &sum.to_sparse()] {
        operator.apply(&mut y, &outer(&u, &v));
        assert_close(&y, &expected, 1e-13);
    }
}

#[test]
fn iteration_agrees_with_factorisation() {
    let a = KroneckerSum::new(vec![line(140, 0.05), line(130, 0.0)]).unwrap().to_sparse();
    let (mut direct, mut iterated) = (wavy::<f64>(a.dim()), wavy::<f64>(a.dim()));
    a.factor(0.0).unwrap().solve_in_place(&mut direct).unwrap();
    Iterative::new(&a, 0.0).unwrap().solve_in_place(&mut iterated).unwrap();
    assert_close(&iterated, &direct, 1e-9);
}

/// The residual of a solve, relative to the right-hand side.
fn residual<T: Scalar, S: Scalar>(a: &dyn Operator<T>, shift: S, factor: &dyn Factor<S>) -> f64 {
    let (b, mut image) = (wavy::<S>(a.dim()), wavy::<S>(a.dim()));
    let mut x = b.clone();
    factor.solve_in_place(&mut x).unwrap();
    Widened(a).apply(&mut image, &x);
    vector::combine(&mut image, -S::ONE, &[(shift, &x)]);
    vector::max_distance(&image, &b)
}

fn plate(n: usize, velocity: f64) -> Sparse<f64> {
    KroneckerSum::new(vec![line(n, velocity), line(n + 3, 0.0)]).unwrap().to_sparse().symmetrised()
}

#[test]
fn one_analysis_serves_definite_indefinite_and_complex_shifts() {
    let (symmetric, general) = (plate(70, 0.01), plate(70, 0.9));
    for a in [&symmetric, &general] {
        for shift in [0.5, 0.0] {
            assert!(residual(a, shift, &*a.factor(shift).unwrap()) < 1e-9, "{shift}");
        }
        // At -4 every diagonal entry vanishes, which needs pivoting. Among the eigenvalues the
        // solution may be huge, and the residual is small in proportion to it.
        for shift in [Complex64::from(-4.0), Complex64::new(-0.3, 0.4)] {
            let (factor, mut x) = (a.factor_complex(shift).unwrap(), wavy(a.dim()));
            factor.solve_in_place(&mut x).unwrap();
            assert!(residual(a, shift, &*factor) < 1e-13 * vector::max_norm(&x), "{shift}");
        }
    }
    let [symmetric, general] = [symmetric, general].map(|a| a.fill().unwrap());
    assert_eq!(2.0 * symmetric.operations, general.operations);
    assert!((20.0..60.0).contains(&(symmetric.entries / (70.0 * 73.0))), "{symmetric:?}");
}

#[test]
fn multigrid_solves_real_and_complex_shifts_on_grids_and_stars() {
    let spokes = (1..900).flat_map(|i| [(0, i, 1.0), (i, 0, 1.0), (0, 0, -1.0), (i, i, -1.0)]);
    for a in [plate(90, 0.0), plate(90, 0.3), Sparse::new(1000, 1000, spokes).unwrap()] {
        let grid = Multigrid::new(&a).unwrap();
        assert!(residual(&a, 1e-3, &*grid.factor(1e-3).unwrap()) < 1e-9);
        for shift in
            [Complex64::new(0.01, 0.02), Complex64::new(-0.02, 0.03), Complex64::new(-3.0, 1.0)]
        {
            assert!(residual(&a, shift, &*grid.factor_complex(shift).unwrap()) < 1e-9, "{shift}");
        }
    }
    conformance::resolvent(&Multigrid::new(&plate(20, 0.1)).unwrap());
}

#[test]
fn toeplitz_matrices_conform_and_hold_their_entries() {
    for n in [1, 2, 7, 16] {
        let (column, mut row) = (wavy::<Complex64>(n), wavy::<Complex64>(2 * n).split_off(n));
        row[0] = column[0];
        let a = Toeplitz::new(column.clone(), row.clone()).unwrap();
        assert_close(a.to_dense().col_as_slice(0), &column, 1e-14);
        assert_close(a.to_dense().transpose().to_owned().col_as_slice(0), &row, 1e-14);
        conformance::resolvent(&a);
    }
    assert!(Toeplitz::new(vec![1.0, 2.0], vec![3.0, 2.0]).is_err());
    assert!(Toeplitz::<f64>::new(vec![], vec![]).is_err());
}

#[test]
fn toeplitz_solves_survive_a_singular_preconditioner_and_a_singular_section() {
    for (n, start) in [(500, [-2.0, 1.0]), (6, [0.0, 1.0])] {
        let line: Vec<f64> = start.into_iter().chain(std::iter::repeat(0.0)).take(n).collect();
        let a = Toeplitz::new(line.clone(), line).unwrap();
        assert!(a.hints().hermitian);
        assert!(residual(&a, 0.0, &*a.factor(0.0).unwrap()) < 1e-7);
    }
}

#[test]
fn closures_conform() {
    let a = scattered::<f64>(30);
    conformance::resolvent(
        &MatrixFree::new(30, |y: &mut [f64], x| a.apply(y, x)).with_hints(a.hints()),
    );
}

const REAL_MODES: [Modes; 5] =
    [Modes::Sine, Modes::Cosine, Modes::QuarterSine, Modes::QuarterCosine, Modes::Hartley];

fn mode(modes: Modes, k: usize, j: usize, n: usize) -> Complex64 {
    let (theta, j) = (modes.angle(k, n), j as f64);
    match modes {
        Modes::Sine | Modes::QuarterSine => (theta * (j + 1.0)).sin().into(),
        Modes::Cosine if k == 0 || k == n - 1 => (0.5 * (theta * j).cos()).into(),
        Modes::Cosine | Modes::QuarterCosine => (theta * j).cos().into(),
        Modes::Hartley => ((theta * j).cos() + (theta * j).sin()).into(),
        _ => Complex64::cis(theta * j),
    }
}

fn check_transform<T: Scalar>(modes: Modes, n: usize, coefficients: &[T]) {
    let (transform, lines) = (Transform::new(modes, n).unwrap(), coefficients.len() / n);
    let sum = |line, j| {
        (0..n).map(|k| T::from_complex(mode(modes, k, j, n)) * coefficients[k * lines + line]).sum()
    };
    let expected: Vec<T> = (0..lines * n).map(|i| sum(i / n, i % n)).collect();
    let mut out = vec![T::ZERO; lines * n];
    transform.inverse(&mut out, coefficients).unwrap();
    assert_close(&out, &expected, 1e-12);

    let transposed = |x: &[T], rows: usize| -> Vec<T> {
        (0..x.len()).map(|i| x[i % rows * (x.len() / rows) + i / rows]).collect()
    };
    transform.forward(&mut out, &transposed(&expected, lines)).unwrap();
    assert_close(&out, &transposed(coefficients, n), 1e-13);
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn transforms_are_their_sums(n in 2..40_usize, lines in 1..20_usize, c in vectors::<Complex64>(800)) {
        let (c, real) = (&c[..n * lines], c[..n * lines].iter().map(|z| z.re).collect::<Vec<_>>());
        for modes in REAL_MODES {
            check_transform(modes, n, &real);
            check_transform(modes, n, c);
        }
        check_transform(Modes::Fourier, n, c);
    }
}

#[test]
fn transforms_split_large_arrays_between_threads() {
    check_transform(Modes::Sine, 15, &wavy::<f64>(15 * 1501));
}

#[test]
fn reordering_undoes_a_shuffle_and_leaves_a_good_order_alone() {
    let (a, shuffle) = (line(101, 0.9), |i: usize| (37 * i + 5) % 101);
    assert!(a.reordered().is_none());
    let shuffled = a.entries().map(|(i, j, value)| (shuffle(i), shuffle(j), value));
    let shuffled = Sparse::new(101, 101, shuffled).unwrap();
    let (b, order) = shuffled.reordered().unwrap();
    assert_eq!(b.nonzeros(), a.nonzeros());
    assert!(
        b.entries().all(|(i, j, x)| i.abs_diff(j) <= 1 && x == shuffled.get(order[i], order[j]))
    );
}

#[test]
fn reordering_keeps_the_levels_of_a_grid_straight() {
    let grid = KroneckerSum::new(vec![line(31, 0.0), line(31, 0.0)]).unwrap().to_sparse();
    let shuffle = |i: usize| (379 * i + 5) % 961;
    let shuffled = grid.entries().map(|(i, j, value)| (shuffle(i), shuffle(j), value));
    let (_, order) = Sparse::new(961, 961, shuffled).unwrap().reordered().unwrap();
    let node = |row: usize| (0..961).find(|&i| shuffle(i) == order[row]).unwrap();
    let is_jump = |row: &usize| ![30, 32].contains(&node(*row).abs_diff(node(row + 1)));
    // A grid has 61 antidiagonals.
    assert!((0..960).filter(is_jump).count() <= 60);
}

#[test]
fn pivots_show_the_definiteness_that_discs_do_not() {
    let range = |sign: f64, centre: f64| {
        let entries = [(-2, 1.0), (-1, -4.0), (0, centre), (1, -4.0), (2, 1.0)];
        let a = Banded::toeplitz(60, &entries.map(|(k, x)| (k, sign * x))).unwrap().to_sparse();
        let range = a.with_definiteness().hints().range.unwrap();
        [range.low.re, range.high.re]
    };
    assert_close(&range(1.0, 6.0), &[0.0, 16.0], 1e-11);
    assert_close(&range(-1.0, 6.0), &[-16.0, 0.0], 1e-11);
    assert_close(&range(-1.0, 5.999), &[-15.999, 4.001], 1e-11);
}

#[test]
fn pencils_conform_and_know_their_spectrum() {
    let mass =
        |centre| Banded::toeplitz(9, &[(-1, 1.0), (0, centre), (1, 1.0)]).unwrap().to_sparse();
    conformance::resolvent(&Pencil::new(mass(4.0), line(9, 0.7)).unwrap());
    let complex = Banded::<Complex64>::new(9, [(-2, wavy(7)), (1, wavy(8))]).unwrap();
    conformance::resolvent(&Pencil::new(mass(4.0), complex.to_sparse()).unwrap());

    let hints = Pencil::new(mass(4.0), mass(-2.0)).unwrap().hints();
    let (range, side) = (hints.range.unwrap(), 2.0 * (0.1 * std::f64::consts::PI).cos());
    let exact = [-side, side].map(|side| (side - 2.0) / (side + 4.0));
    assert_close(&[range.low.re / exact[0], range.high.re / exact[1]], &[1.0; 2], 1e-4);
    assert!(hints.hermitian && range.low.re <= exact[0] && exact[1] <= range.high.re);
    assert!(Pencil::new(mass(1.0), mass(4.0)).is_err());
}

#[test]
fn almost_banded_systems_are_solved() {
    for (top, n) in [(0, 5), (1, 1), (2, 3), (3, 40)] {
        let (entries, x) = (wavy::<Complex64>(n * n), wavy::<Complex64>(n));
        let band = (0..n * n).map(|k| (k / n, k % n, entries[k]));
        let band = band.filter(|&(i, j, _)| i >= top && (j + 1..j + 6).contains(&(i + 2)));
        let band = Sparse::new(n - top, n, band.map(|(i, j, a)| (i - top, j, a))).unwrap();
        let dense = Vec::from_iter(entries.chunks(n).take(top).map(<[_]>::to_vec));
        let mut b =
            Vec::from_iter(dense.iter().map(|row| row.iter().zip(&x).map(|(a, x)| a * x).sum()));
        b.resize(n, Complex64::ZERO);
        band.add_product(&mut b[top..], &x);
        AlmostBandedQr::new(dense, &band).unwrap().solve_in_place(&mut b).unwrap();
        assert_close(&b, &x, 1e-10);
    }
}

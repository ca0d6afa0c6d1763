//! Our factors of `zI - A` against each of faer's that applies. The analysis of the pattern is not
//! timed, since all shifts share it. Each factor takes new memory, since a run keeps many at once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, LltRef, SymbolicCholesky, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{self, LuRef, LuSymbolicParams, NumericLu, simplicial};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Par, Side};
use phistep::linalg::column_mut;
use phistep::prelude::*;
use phistep::{Factor, Scalar, faer};

use crate::{assert_same, rough, seconds};

const HEAT: [f64; 3] = [100.0, -200.0, 100.0];
const DRIFT: [f64; 3] = [150.0, -200.0, 50.0];
/// The stencil along each axis, the nodes a side and the dimensions.
const CASES: [(&str, [f64; 3], usize, usize); 6] = [
    ("heat", HEAT, 50, 2),
    ("heat", HEAT, 200, 2),
    ("heat", HEAT, 400, 2),
    ("heat", HEAT, 24, 3),
    ("drift", DRIFT, 200, 2),
    ("drift", DRIFT, 20, 3),
];

type Matrix<T> = SparseColMat<u32, T>;
/// A name, and the seconds to factor and to solve.
type Timing = (&'static str, [f64; 2]);

pub(crate) fn compare() {
    println!("| Matrix | Shift | Ours: factor, solve, ms | Fastest to factor | Fastest to solve |");
    for (name, stencil, nodes, dimension) in CASES {
        let line = Banded::toeplitz(nodes, &Vec::from_iter((-1..).zip(stencil))).unwrap();
        let a = KroneckerSum::new(vec![line.to_sparse(); dimension]).unwrap().to_sparse();
        let (real, complex) = (5.0, Complex64::new(-2.0, 8.0));

        let matrix = shifted(&a, real);
        let (times, x) = ours(|| a.factor(real).unwrap(), a.dim());
        let rivals = if stencil == HEAT { cholesky(&matrix, &x) } else { pivoted(&matrix, &x) };
        report(&format!("{name} {nodes}^{dimension} | real"), times, &rivals);

        // faer's symmetric factorisations need a Hermitian matrix, which this one is not.
        let (times, x) = ours(|| a.factor_complex(complex).unwrap(), a.dim());
        let rivals = pivoted(&shifted(&a, complex), &x);
        report(&format!("{name} {nodes}^{dimension} | complex"), times, &rivals);
    }
}

/// Prints our times, and as multiples of them those of the rivals that factor and solve fastest.
fn report(case: &str, ours: [f64; 2], rivals: &[Timing]) {
    print!("| {case} | {:.2}, {:.3} |", 1e3 * ours[0], 1e3 * ours[1]);
    for i in 0..2 {
        let (name, times) = rivals.iter().min_by(|a, b| a.1[i].total_cmp(&b.1[i])).unwrap();
        print!(" {name}: {:.2}, {:.2} |", times[0] / ours[0], times[1] / ours[1]);
    }
    println!();
}

fn shifted<T: Scalar>(a: &Sparse<f64>, shift: T) -> Matrix<T> {
    let entries = Vec::from_iter(a.entries().map(|(i, j, value)| {
        let diagonal = if i == j { shift } else { T::ZERO };
        Triplet::new(i as u32, j as u32, diagonal - T::from(value))
    }));
    Matrix::try_new_from_triplets(a.dim(), a.dim(), &entries).unwrap()
}

/// Our times, and the solution that the rivals must find.
fn ours<'a, T: Scalar>(
    factor: impl Fn() -> Box<dyn Factor<T> + 'a>,
    dim: usize,
) -> ([f64; 2], Vec<T>) {
    let (factors, mut x) = (factor(), rough(dim));
    factors.solve_in_place(&mut x).unwrap();
    let solving = solving(&x, |x| factors.solve_in_place(x).unwrap());
    ([seconds(|| drop(factor())), solving], x)
}

/// The seconds of a solve, which must give `expected`.
fn solving<T: Scalar>(expected: &[T], mut solve: impl FnMut(&mut [T])) -> f64 {
    let (b, mut x) = (rough(expected.len()), expected.to_vec());
    let time = seconds(|| {
        x.copy_from_slice(&b);
        solve(&mut x);
    });
    assert_same(&x, expected);
    time
}

/// The minimum-degree ordering and the pattern of the factor.
fn analysis<T>(a: &Matrix<T>, threshold: SupernodalThreshold) -> SymbolicCholesky<u32> {
    let options =
        CholeskySymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
    factorize_symbolic_cholesky(a.symbolic(), Side::Lower, Default::default(), options).unwrap()
}

fn cholesky(a: &Matrix<f64>, x: &[f64]) -> Vec<Timing> {
    let kinds = [
        (["simplicial LLT", "simplicial LDLT"], SupernodalThreshold::FORCE_SIMPLICIAL),
        (["supernodal LLT", "supernodal LDLT"], SupernodalThreshold::FORCE_SUPERNODAL),
    ];
    let both = |(names, threshold): ([&'static str; 2], _)| {
        let (symbolic, a, side, par) = (analysis(a, threshold), a.as_ref(), Side::Lower, Par::Seq);
        let scratch = (symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default()))
            .or(symbolic.factorize_numeric_ldlt_scratch::<f64>(par, Default::default()))
            .or(symbolic.solve_in_place_scratch::<f64>(1, par));
        let (mut scratch, mut l) = (MemBuffer::new(scratch), Vec::new());
        let stack = MemStack::new(&mut scratch);

        let (exact, options) = Default::default();
        let llt = seconds(|| {
            l = vec![0.0; symbolic.len_val()];
            symbolic.factorize_numeric_llt(&mut l, a, side, exact, par, stack, options).unwrap();
        });
        let factor = LltRef::new(&symbolic, &l);
        let solve =
            |x: &mut _| factor.solve_in_place_with_conj(Conj::No, column_mut(x), par, stack);
        let llt = [llt, solving(x, solve)];

        let (exact, options) = Default::default();
        let ldlt = seconds(|| {
            l = vec![0.0; symbolic.len_val()];
            symbolic.factorize_numeric_ldlt(&mut l, a, side, exact, par, stack, options).unwrap();
        });
        let factor = LdltRef::new(&symbolic, &l);
        let solve =
            |x: &mut _| factor.solve_in_place_with_conj(Conj::No, column_mut(x), par, stack);
        [(names[0], llt), (names[1], [ldlt, solving(x, solve)])]
    };
    kinds.into_iter().flat_map(both).collect()
}

fn pivoted<T: Scalar>(a: &Matrix<T>, x: &[T]) -> Vec<Timing> {
    vec![("simplicial LU", simplicial_lu(a, x)), ("supernodal LU", supernodal_lu(a, x))]
}

/// With the ordering of `A + A^T`, which leaves less fill than faer's default for an LU.
fn simplicial_lu<T: Scalar>(a: &Matrix<T>, x: &[T]) -> [f64; 2] {
    let (n, symbolic) = (x.len(), analysis(a, SupernodalThreshold::FORCE_SIMPLICIAL));
    let scratch = simplicial::factorize_simplicial_numeric_lu_scratch::<u32, T>(n, n)
        .or(simplicial::solve_in_place_scratch::<u32, T>(n, 1, Par::Seq));
    let (mut scratch, mut lu) = (MemBuffer::new(scratch), simplicial::SimplicialLu::new());
    let (stack, columns) = (MemStack::new(&mut scratch), symbolic.perm().unwrap());
    let (rows, ranks, a) = (&mut vec![0; n], &mut vec![0; n], a.as_ref());
    let factoring = seconds(|| {
        lu = simplicial::SimplicialLu::new();
        simplicial::factorize_simplicial_numeric_lu(rows, ranks, &mut lu, a, columns, stack)
            .unwrap();
    });
    let rows = PermRef::new_checked(rows, ranks, n);
    let solve = |x: &mut _| {
        lu.solve_in_place_with_conj(rows, columns, Conj::No, column_mut(x), Par::Seq, stack);
    };
    [factoring, solving(x, solve)]
}

fn supernodal_lu<T: Scalar>(a: &Matrix<T>, x: &[T]) -> [f64; 2] {
    let options = LuSymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        ..Default::default()
    };
    let (symbolic, par) = (lu::factorize_symbolic_lu(a.symbolic(), options).unwrap(), Par::Seq);
    let scratch = (symbolic.factorize_numeric_lu_scratch::<T>(par, Default::default()))
        .or(symbolic.solve_in_place_scratch::<T>(1, par));
    let (mut scratch, mut lu) = (MemBuffer::new(scratch), NumericLu::new());
    let stack = MemStack::new(&mut scratch);
    let factoring = seconds(|| {
        lu = NumericLu::new();
        symbolic.factorize_numeric_lu(&mut lu, a.as_ref(), par, stack, Default::default()).unwrap();
    });
    let factor = LuRef::new_unchecked(&symbolic, &lu);
    let solve = |x: &mut _| factor.solve_in_place_with_conj(Conj::No, column_mut(x), par, stack);
    [factoring, solving(x, solve)]
}

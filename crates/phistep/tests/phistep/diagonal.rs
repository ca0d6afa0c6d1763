//! Every kind of axis against Taylor series and the dense back end.

use phistep_core::conformance::{self, assert_close, config};
use phistep_core::faer::Mat;
use phistep_core::{
    Accuracy, Complex64, Error, Operator, PhiAction, Resolvent, Scalar, Stage, phi,
};
use phistep_dense::Dense;
use phistep_diagonal::{Diagonal, Eigenbasis, ModeBlocks, PairBasis};
use phistep_operators::{Banded, KroneckerSum, Sparse, Spectrum};
use proptest::prelude::*;

/// The stencil `(1 + velocity, -2, 1 - velocity)`, with `extra` entries added.
fn line(n: usize, velocity: f64, extra: &[(usize, usize, f64)]) -> Sparse<f64> {
    let stencil = Banded::toeplitz(n, &[(-1, 1.0 + velocity), (0, -2.0), (1, 1.0 - velocity)]);
    Sparse::new(n, n, stencil.unwrap().to_sparse().entries().chain(extra.iter().copied())).unwrap()
}

fn ring(n: usize, velocity: f64) -> Sparse<f64> {
    line(n, velocity, &[(0, n - 1, 1.0 + velocity), (n - 1, 0, 1.0 - velocity)])
}

/// Six axes with trigonometric modes, then a Robin end and advection, which have none.
fn all_kinds(n: usize) -> [Sparse<f64>; 8] {
    let (low, high) = ((0, 1, 1.0), (n - 1, n - 2, 1.0));
    [
        line(n, 0.0, &[]),
        line(n, 0.0, &[low]),
        line(n, 0.0, &[high]),
        line(n, 0.0, &[low, high]),
        ring(n, 0.0),
        ring(n, 0.7),
        line(n, 0.0, &[low, (0, 0, -0.3)]),
        line(n, 0.05, &[]),
    ]
}

fn check<T: Scalar>(factors: Vec<Sparse<T>>) -> Eigenbasis<T> {
    let sum = KroneckerSum::new(factors).unwrap();
    let basis = Eigenbasis::new(&sum).unwrap();
    conformance::phi_action(&basis, &sum, 1e-12);
    basis
}

#[test]
fn every_kind_of_axis_conforms() {
    // With a large prime factor in the FFT's length, a matrix product takes its place.
    for n in [7, 18, 19, 80] {
        for (kind, axis) in all_kinds(n).into_iter().enumerate() {
            assert_eq!(check(vec![axis]).computed_axes(), usize::from(kind >= 6));
        }
    }
}

#[test]
fn boxes_of_mixed_axes_conform() {
    let [_, quarter, _, cosine, hartley, fourier, robin, _] = all_kinds(5);
    check(vec![line(99, 0.0, &[]), robin.clone()]);
    check(vec![cosine, line(1, 0.0, &[]), quarter, ring(2, 0.0)]);
    check(vec![robin, fourier, ring(40, 0.3)]);
    check(vec![hartley, ring(3, 0.0), line(2, 0.0, &[])]);
    let decay = || Banded::new(3, [(0, vec![-1.0, 0.0, -4.0])]).unwrap().to_sparse();
    check(vec![decay(), ring(4, 0.0)]);
    check(vec![decay(), decay()]);
    check::<f64>(vec![]);
}

#[test]
fn complex_multiples_of_real_axes_conform() {
    let rotated = |a: &Sparse<f64>| {
        let entries =
            a.entries().map(|(i, j, x)| (i, j, x * Complex64::new(0.3, 1.0) + f64::from(i == j)));
        Sparse::new(a.dim(), a.dim(), entries).unwrap()
    };
    for axis in all_kinds(40) {
        check(vec![rotated(&axis), rotated(&line(3, 0.0, &[]))]);
    }
}

#[test]
fn stiff_actions_and_solves_of_a_system_match_dense_ones() {
    let blocks = [vec![ring(6, 0.4), line(9, 0.1, &[])], vec![line(70, 0.0, &[(0, 1, 1.0)])]];
    let blocks = blocks.map(|factors| KroneckerSum::new(factors).unwrap());
    let basis = Eigenbasis::of_blocks(&blocks).unwrap();
    let v: Vec<f64> = (0..124).map(|i| f64::from(i * i).sin()).collect();
    let stage = Stage::new().with(1.0, 0, 500.0, 0).with(300.0, 3, 1000.0, 0);
    let action = basis.evaluate(&stage, &[&v], Accuracy::Relative(0.0)).unwrap();
    let mut solved = v.clone();
    basis.factor(0.5).solve_in_place(&mut solved).unwrap();
    for (block, range) in blocks.iter().zip([0..54, 54..124]) {
        let mut part = v[range.clone()].to_vec();
        let expected =
            Dense::new(block).unwrap().evaluate(&stage, &[&part], Accuracy::Relative(0.0));
        assert_close(&action[range.clone()], &expected.unwrap(), 1e-11);
        block.factor(0.5).unwrap().solve_in_place(&mut part).unwrap();
        assert_close(&solved[range], &part, 1e-13);
    }
}

#[test]
fn a_wrapped_reaction_conforms() {
    for axis in [ring(8, 0.0), ring(8, 0.5)] {
        let basis =
            Eigenbasis::new(&KroneckerSum::new(vec![axis, line(3, 0.0, &[])]).unwrap()).unwrap();
        let square = |out: &mut [f64], t: f64, u: &[f64]| {
            out.iter_mut().zip(u).for_each(|(f, u)| *f = u * u + t)
        };
        conformance::reaction(&mut basis.wrap(square), 24);
    }
}

#[test]
fn ill_conditioned_eigenvectors_and_singular_shifts_are_refused() {
    for factors in [vec![line(50, 0.5, &[])], vec![line(9, 3.0, &[])], vec![line(60, 0.1, &[]); 2]]
    {
        let refusal = Eigenbasis::new(&KroneckerSum::new(factors).unwrap()).err();
        assert!(matches!(refusal, Some(Error::Unsuitable { .. })));
    }
    let basis = Eigenbasis::new(&KroneckerSum::new(vec![ring(4, 0.0)]).unwrap()).unwrap();
    assert_eq!(basis.factor(0.0).solve_in_place(&mut [1.0; 4]), Err(Error::Singular));
}

proptest! {
    #![proptest_config(config(26))]

    #[test]
    fn vectorised_tables_match_the_scalar_functions(k in 0..=12_usize, tau in 0.5..1.0_f64) {
        let sizes = (-10_000..1320).map(|i| (f64::from(i) / 200.0).exp());
        let z: Vec<f64> = sizes.clone().chain(sizes.map(|z| -0.4 * z)).filter(|&z| z < 709.0).chain([0.0, -1e300]).collect();
        let stage = Stage::new().with(1.0, k, tau, 0);
        let values = Diagonal::new(&z)?.evaluate(&stage, &[&vec![1.0; z.len()]], Accuracy::Relative(0.0))?;
        for (z, value) in z.iter().zip(values) {
            let expected = phi(k, tau * z);
            prop_assert!((value - expected).abs() <= 4e-15 * expected, "phi_{}({}) = {}", k, tau * z, value);
        }
    }
}

#[test]
fn a_diagonal_too_long_for_tables_gives_the_scalar_functions() {
    let z = Vec::from_iter((0..1_100_001).map(|i| 2.0 - f64::from(i % 7001).powi(2) * 1e-5));
    let (u, v) = (vec![1.0; z.len()], Vec::from_iter(z.iter().map(|z| z.cos())));
    let stage = Stage::new().with(2.0, 3, 1.0, 1).with(1.0, 0, 0.5, 0).with(-1.0, 1, 1.0, 0);
    let stage = stage.with(3.0, 0, 0.0, 1);
    let values = Diagonal::new(&z).unwrap().evaluate(&stage, &[&u, &v], Accuracy::Relative(0.0));
    let sum = |&z: &f64| (2.0 * phi(3, z) + 3.0) * z.cos() + phi(0, 0.5 * z) - phi(1, z);
    assert_close(&values.unwrap(), &Vec::from_iter(z.iter().map(sum)), 1e-14);
}

/// The matrix of mode `k` for three fields: a damped wave that drives a dispersive third field.
fn mode_entry(k: usize, i: usize, j: usize) -> Complex64 {
    let (k, z) = (k as f64, Complex64::new);
    [
        [z(0.0, 0.0), z(1.0, 0.0), z(0.0, 0.0)],
        [z(-k * k, 0.0), z(-0.1 * k, 0.0), z(0.0, 0.0)],
        [z(0.0, k), z(0.0, 0.0), z(-k, k * k)],
    ][i][j]
}

#[test]
fn mode_blocks_conform_on_complex_vectors_and_on_pairs() {
    let blocks = || (0..4).flat_map(|k| (0..9).map(move |at| (k, at / 3, at % 3)));
    let entries = blocks().map(|(k, i, j)| (4 * i + k, 4 * j + k, mode_entry(k, i, j)));
    let complex = Sparse::new(12, 12, entries).unwrap();
    conformance::phi_action(&ModeBlocks::new(3, 4, mode_entry).unwrap(), &complex, 1e-12);
    let pairs = complex.entries().flat_map(|(i, j, z)| {
        [(0, 0, z.re), (0, 1, -z.im), (1, 0, z.im), (1, 1, z.re)]
            .map(|(a, b, x)| (2 * i + a, 2 * j + b, x))
    });
    let real = Sparse::new(24, 24, pairs).unwrap();
    conformance::phi_action(&ModeBlocks::new(3, 4, mode_entry).unwrap(), &real, 1e-12);
}

#[test]
fn a_fast_wave_and_a_defective_mode_keep_their_accuracy() {
    let numbers = [0.0_f64, 1000.0];
    let wave = |k: usize, i: usize, j: usize| [[0.0, 1.0], [-numbers[k].powi(2), 0.0]][i][j].into();
    let stage = Stage::new().with(Complex64::ONE, 1, Complex64::ONE, 0);
    let rates = [0.0, 0.0, 1.0, 1.0].map(Complex64::from);
    let found =
        ModeBlocks::new(2, 2, wave).unwrap().evaluate(&stage, &[&rates], Accuracy::Relative(0.0));
    let exact = [0.5, (1.0 - 1000_f64.cos()) / 1e6, 1.0, 1000_f64.sin() / 1000.0];
    assert_close(&found.unwrap(), &exact.map(Complex64::from), 1e-15);
}

#[test]
fn a_diagonal_solves_on_single_entries_and_on_pairs() {
    let spectrum = || Spectrum::Complex(vec![Complex64::new(-1.0, 2.0), Complex64::new(0.5, -0.3)]);
    let (pairs, complex) = (
        Diagonal::<f64>::from_spectrum(spectrum()),
        Diagonal::<Complex64>::from_spectrum(spectrum()),
    );
    conformance::resolvent(pairs.operator());
    conformance::resolvent(complex.operator());
    conformance::phi_action(&pairs, pairs.operator(), 1e-12);
    assert!(matches!(
        pairs.operator().factor_complex(Complex64::new(-1.0, -2.0)),
        Err(Error::Singular)
    ));
}

#[test]
fn axes_that_are_not_self_adjoint_get_complex_vectors_only_where_needed() {
    let (one_sided, rotating) =
        (line(20, 0.0, &[(0, 2, 0.2)]), line(20, 0.3, &[(0, 19, 1.3), (19, 0, 0.5)]));
    assert_eq!(check(vec![one_sided.clone(), ring(4, 0.0)]).diagonal().dim(), 80);
    assert_eq!(check(vec![rotating, one_sided]).diagonal().dim(), 800);

    let complex = |a: &Sparse<f64>, potential: fn(usize) -> f64| {
        let entries = a.entries().map(|(i, j, x)| (i, j, Complex64::I * x));
        let diagonal = (0..a.dim()).map(|i| (i, i, potential(i).into()));
        Sparse::new(a.dim(), a.dim(), entries.chain(diagonal)).unwrap()
    };
    let absorbing = |n| complex(&line(n, 0.0, &[]), |i| -0.001 * i as f64);
    assert_eq!(check(vec![absorbing(30), complex(&ring(5, 0.2), |_| 1.0)]).computed_axes(), 1);
    assert!(Eigenbasis::new(&KroneckerSum::new(vec![absorbing(2000)]).unwrap()).is_err());
}

#[test]
fn computed_eigenvectors_do_not_depend_on_the_unit_and_keep_constants() {
    let insulated = line(300, 0.0, &[(0, 0, 1.0), (299, 299, 1.0)]);
    let v: Vec<f64> = (0..300).map(|i| f64::from(i * i).sin()).collect();
    let expected = Dense::new(&insulated).unwrap().exp_times(1.0, &v, 0.0).unwrap();
    for unit in [1e-20, 1.0, 1e12, 1e20] {
        let scaled = Sparse::new(300, 300, insulated.entries().map(|(i, j, a)| (i, j, unit * a)));
        let basis = Eigenbasis::new(&KroneckerSum::new(vec![scaled.unwrap()]).unwrap()).unwrap();
        assert_close(&basis.exp_times(1.0 / unit, &v, 0.0).unwrap(), &expected, 1e-13);
        let late = basis.exp_times(1e20 / unit, &[1.0; 300], 0.0).unwrap();
        assert_close(&late, &[1.0; 300], 1e-10);
    }
}

#[test]
fn mixed_inputs_and_complex_tables_agree_with_the_scalar_functions() {
    use phistep_core::{Accuracy, Complex64, PhiAction, Scalar, Stage, inverse_factorial, phi};

    fn check<T: Scalar>(direction: T) {
        // They run from growth through the series and the recurrence to where no exponential is left.
        let spectrum = Vec::from_iter((0..333).map(|i| direction.times(1.03_f64.powi(i) - 3.0)));
        let [x, y] =
            [1.0, 2.7].map(|w| Vec::from_iter((0..333).map(|i| T::from((w * f64::from(i)).sin()))));
        let stage = (0..10).fold(Stage::new(), |sum, k| sum.with(T::ONE, k, T::ONE, k));
        let rows = Vec::from_iter(
            (0..10).map(|k| [1.0, k as f64 - 4.0].map(|w| w / inverse_factorial(k))),
        );
        let (action, mut out) = (phistep_diagonal::Diagonal::new(&spectrum).unwrap(), x.clone());
        let mixing = Vec::from_iter(rows.iter().map(|row| &row[..]));
        let mut prepared = action.prepare(&[stage]).unwrap();
        prepared.apply_mixed(0, &mut out, &mixing, &[&x, &y], Accuracy::Pointwise(0.0)).unwrap();
        let term = |i: usize, k: usize| {
            phi(k, spectrum[i]) * (x[i].times(rows[k][0]) + y[i].times(rows[k][1]))
        };
        let expected = Vec::from_iter((0..333).map(|i| (0..10).map(|k| term(i, k)).sum::<T>()));
        phistep_core::conformance::assert_close(&out, &expected, 1e-12);
    }
    check(-1.0);
    // In these, whole lanes take one of the short series, up to the end of its range.
    [-1e-3, -6e-5, -3.5e-6, 5e-5].into_iter().for_each(check);
    [(-1.0, 0.0), (-0.6, 0.8), (0.0, -1.0)]
        .into_iter()
        .for_each(|(re, im)| check(Complex64::new(re, im)));
}

#[test]
fn two_fields_that_share_eigenvectors_have_the_functions_of_their_block_matrix() {
    let [walls, _, _, insulated, _, _, robin, _] = all_kinds(4);
    let block = |axes: [&Sparse<f64>; 2], [alpha, beta]: [f64; 2]| {
        let scaled = |a: &Sparse<f64>| {
            let entries = a.entries().map(|(i, j, a)| (i, j, beta * a));
            Sparse::new(4, 4, entries.chain((0..4).map(|i| (i, i, 0.5 * alpha)))).unwrap()
        };
        KroneckerSum::new(axes.map(scaled).into()).unwrap()
    };
    // A wave, whose constant mode may be defective; one with damping; and two solutes that react.
    let wave = [[0.0, 0.0], [1.0, 0.0], [0.0, 2.0], [0.0, 0.0]];
    let damped = [wave[0], wave[1], [-1.0, 2.0], [-0.5, 0.3]];
    for weights in [wave, damped, [[-1.0, 1.0], [2.0, 0.0], [1.0, 0.0], [-2.0, 0.1]]] {
        for axes in [[&insulated, &insulated], [&walls, &robin]] {
            let blocks = weights.map(|weights| block(axes, weights));
            let dense = blocks.each_ref().map(|block| block.to_dense());
            let whole = Mat::from_fn(32, 32, |i, j| dense[i / 16 * 2 + j / 16][(i % 16, j % 16)]);
            let basis = PairBasis::new([[&blocks[0], &blocks[1]], [&blocks[2], &blocks[3]]]);
            conformance::phi_action(&basis.unwrap(), &whole, 1e-12);
        }
    }
    let [own, other] = [&walls, &robin].map(|axis| block([axis, axis], [0.0, 1.0]));
    assert!(PairBasis::new([[&own, &other], [&own, &own]]).is_err());
}

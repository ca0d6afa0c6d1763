//! The mechanism, against the assembled operator.

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Accuracy, Complex64, Error, Operator, PhiAction, Resolvent, Scalar, Stage};
use phistep_dense::Dense;
use phistep_integrators::{Integration, Steps};
use phistep_operators::{KroneckerSum, Pencil, Sparse, Toeplitz};
use phistep_splitting::{Axes, Stabilisation, Sweep, Traversal};

use crate::splitting::{axes, back_end, factors, named, rough, solve, stencil};

/// The operator that is `line` along `axis`, and zero along the others.
fn assembled<T: Scalar>(line: &Sparse<T>, shape: &[usize], axis: usize) -> KroneckerSum<T> {
    let factor = |(i, &n)| if i == axis { line.clone() } else { stencil(n, [T::ZERO; 3]) };
    KroneckerSum::new(shape.iter().enumerate().map(factor).collect()).unwrap()
}

fn conforms<T: Scalar>(weights: [T; 3]) {
    for shape in [&[5][..], &[3, 4], &[3, 4, 2]] {
        for (axis, &n) in shape.iter().enumerate() {
            for traversal in [Traversal::Products, Traversal::Lines] {
                let line = stencil(n, weights);
                let sweep = Sweep::new(back_end(None, &line).unwrap(), shape, axis, traversal);
                conformance::phi_action(&sweep.unwrap(), &assembled(&line, shape, axis), 1e-13);
            }
        }
    }
}

#[test]
fn a_sweep_conforms_along_every_axis() {
    conforms([1.5, -2.0, 0.25]);
    conforms([Complex64::new(1.5, 1.0), -Complex64::I, 0.25.into()]);
}

#[test]
fn threads_may_share_an_array_anywhere() {
    // The line is nilpotent, so phi_1 is I + A / 2.
    let shape = [27, 23, 29];
    for (axis, &n) in shape.iter().enumerate() {
        let line = Sparse::new(n, n, (0..n / 2).map(|i| (i, n - 1 - i, 1.0 + i as f64))).unwrap();
        let a = assembled(&line, &shape, axis);
        let (v, mut expected) = (rough(a.dim()), vec![0.0; a.dim()]);
        a.apply(&mut expected, &v);
        expected.iter_mut().zip(&v).for_each(|(image, v)| *image = v + *image / 2.0);
        for traversal in [Traversal::Products, Traversal::Lines] {
            let sweep = Sweep::new(Box::new(Dense::new(&line).unwrap()), &shape, axis, traversal);
            let stage = Stage::new().with(1.0, 1, 1.0, 0);
            let ours = sweep.unwrap().evaluate(&stage, &[&v], Accuracy::Absolute(0.0)).unwrap();
            assert_close(&ours, &expected, 1e-12);
        }
    }
}

#[test]
fn a_short_axis_is_solved_for_once_and_a_long_one_at_every_step() {
    let solves_in_a_step = |n: usize| {
        let (sum, scheme) = (
            KroneckerSum::new([n, 4].map(|n| stencil(n, [1.0, -2.0, 1.0])).into()),
            named("etd-rdp-if"),
        );
        let (sum, source) = (sum.unwrap(), |f: &mut [f64], _: f64, _: &[f64]| f.fill(1.0));
        let [one, two] = [1.0, 2.0].map(|end| {
            let run = Integration::new(0.0..end, Steps::Fixed(1.0));
            solve(scheme, &axes(scheme, &sum), source, &rough(4 * n), run).summary.work.solves
        });
        two - one
    };
    // Each of four lines takes one solve for the predictor, and two for each lag of the result.
    assert_eq!([8, 100].map(solves_in_a_step), [0, 4 * 5]);
}

#[test]
fn any_resolvent_may_be_an_axis() {
    let pencil = Pencil::new(stencil(40, [0.1, 0.8, 0.1]), stencil(40, [3.0, -5.0, 2.0])).unwrap();
    let toeplitz = Toeplitz::new(vec![-3.0, 1.0, 0.5], vec![-3.0, 0.2, 0.7]).unwrap();
    let (dense, cubic) =
        ([pencil.to_dense(), toeplitz.to_dense()], |f: &mut [f64], t: f64, u: &[f64]| {
            f.iter_mut().zip(u).for_each(|(f, u)| *f = t - u * u * u);
        });
    for name in ["etdrk4p22-if", "etd-rdp-if", "dsetdrk2"] {
        let lines: [[&dyn Resolvent<f64>; 2]; 2] = [[&pencil, &toeplitz], [&dense[0], &dense[1]]];
        let [ours, expected] = lines.map(|lines| {
            let run = Integration::new(0.0..1.0, Steps::Fixed(0.25));
            solve(named(name), &Axes::new([lines]).unwrap(), cubic, &rough(120), run)
        });
        assert_close(ours.last(), expected.last(), 1e-11);
    }
}

#[test]
fn the_exponential_is_the_product_of_those_of_the_axes() {
    let sum = KroneckerSum::new([3, 5, 4].map(|n| stencil(n, [3.0, -2.0, -1.0])).into()).unwrap();
    let axes = Axes::new([factors(&sum), factors(&sum)]).unwrap();
    let (product, v) = (axes.exponential(back_end).unwrap(), rough(120));
    let expected =
        v.chunks(60).flat_map(|v| Dense::new(&sum).unwrap().exp_times(0.4, v, 0.0).unwrap());
    assert_close(&product.exp_times(0.4, &v, 0.0).unwrap(), &Vec::from_iter(expected), 1e-14);
    assert!(matches!(product.at_times(1, &[0.4], &v, 1e-8), Err(Error::Unsuitable { .. })));
    assert!(matches!(product.exp_times(0.4, &rough(121), 0.0), Err(Error::SizeMismatch { .. })));
}

#[test]
fn a_shifted_operator_conforms() {
    let line = stencil(6, [1.0, -2.0, 1.0]);
    let shifted = Stabilisation::new(7.0).unwrap().shift(&line);
    conformance::resolvent(&shifted);
    assert_eq!(shifted.to_dense(), stencil(6, [1.0, -9.0, 1.0]).to_dense());
}

//! Fourier series against closed forms and against sums over the modes.

use std::f64::consts::TAU;

use phistep_core::vector::{max_distance, max_norm};
use phistep_core::{
    Axis, Coefficient, Complex64, Discretisation, Error, Point, Scalar, conformance,
};
use phistep_spectral::{Fourier, FourierBuilder};

/// Even and odd, prime and smooth, and large enough for two threads.
const SHAPES: [&[usize]; 9] =
    [&[8], &[17], &[6, 8], &[7, 6], &[8, 9], &[6, 8, 10], &[7, 6, 9], &[19, 23], &[210, 192]];
const LENGTHS: Point = [1.0, 2.0, 0.5];

fn on<T: Scalar>(shape: &[usize]) -> FourierBuilder<T> {
    Fourier::builder(shape.iter().zip(LENGTHS).map(|(&n, l)| Axis::periodic(-0.3, l - 0.3, n)))
}

fn image<T: Scalar>(space: &Fourier<T>, u: &dyn Fn(Point) -> T) -> Vec<T> {
    let unknowns = space.sample(u);
    let (mut rate, mut nodal) = (unknowns.clone(), vec![T::ZERO; space.node_count()]);
    space.operator().apply(&mut rate, &unknowns);
    space.expand(&mut nodal, &rate, &[]);
    nodal
}

/// A derivative of a sum of waves in all directions; a real type keeps its real part.
fn waves<T: Scalar>(axes: usize, orders: [usize; 3], p: Point) -> T {
    let numbers = [[1, 2, -1], [-2, 1, 2], [0, -1, 1], [2, 0, 0], [0, 0, -2], [1, -2, 0]];
    let wave = |(j, numbers): (usize, [i32; 3])| {
        let factors = (0..axes).map(|a| {
            let ik = Complex64::I * TAU * f64::from(numbers[a]) / LENGTHS[a];
            ik.powu(orders[a] as u32) * (ik * p[a]).exp()
        });
        Complex64::cis(j as f64) * factors.product::<Complex64>()
    };
    T::from_complex(numbers.into_iter().enumerate().map(wave).sum())
}

fn check_derivatives<T: Scalar>() {
    for shape in SHAPES {
        for mut orders in [[0, 0, 0], [1, 0, 0], [0, 1, 2], [3, 1, 1], [2, 2, 0], [0, 0, 1]] {
            orders[shape.len()..].fill(0);
            let space = on::<T>(shape).term(T::ONE, orders, 1.0).build().unwrap();
            let u = |p| waves::<T>(shape.len(), [0; 3], p);
            let exact: Vec<T> =
                space.nodes().into_iter().map(|p| waves(shape.len(), orders, p)).collect();
            let mut nodal = exact.clone();
            space.derivative(&mut nodal, orders, &space.sample(&u));
            // Rounding errors in the highest modes are differentiated too.
            let noise: f64 =
                shape.iter().zip(orders).map(|(&n, k)| (TAU * n as f64).powi(k as i32)).product();
            for values in [nodal, image(&space, &u)] {
                let error = max_distance(&values, &exact);
                assert!(error < 1e-13 * noise, "{shape:?} {orders:?}: {error:e}");
            }
        }
    }
}

#[test]
fn derivatives_are_exact_for_any_shape() {
    check_derivatives::<f64>();
    check_derivatives::<Complex64>();
}

#[test]
fn real_transforms_agree_with_complex_ones_in_the_highest_modes_too() {
    let rough = |[x, y, z]: Point| (1e3 * (x + 1.0) * (y + 2.0) * (z + 3.0)).sin();
    for shape in &SHAPES[..8] {
        let orders = [0, 1, 2].map(|a| [1, 2, 1][a] * usize::from(a < shape.len()));
        let real = on::<f64>(shape).term(1.0, orders, 1.0).laplace(1.0).build().unwrap();
        let complex =
            on(shape).term(Complex64::ONE, orders, 1.0).laplace(Complex64::ONE).build().unwrap();
        let expected = image(&complex, &|p| rough(p).into());
        let found: Vec<Complex64> = image(&real, &rough).into_iter().map(Into::into).collect();
        assert!(max_distance(&found, &expected) < 1e-13 * max_norm(&expected), "{shape:?}");

        let squares = real.nodes().into_iter().map(|p| rough(p).powi(2));
        let cell = LENGTHS[..shape.len()].iter().product::<f64>() / real.node_count() as f64;
        let norm = (cell * squares.sum::<f64>()).sqrt();
        assert!((real.l2_norm(&real.sample(&rough)) - norm).abs() < 1e-13, "Parseval on {shape:?}");
    }
}

#[test]
fn even_derivatives_damp_the_highest_mode() {
    let space = on::<f64>(&[8]).laplace(1.0).term(1.0, [3, 0, 0], 1.0).build().unwrap();
    let k = 4.0 * TAU;
    assert!((image(&space, &|[x, ..]| (k * (x + 0.3)).cos())[0] + k * k).abs() < 1e-9);
}

fn k() -> Coefficient {
    Coefficient::along(0, |x| 2.0 + (TAU * x).sin())
}

#[test]
fn variable_coefficients_act_in_full() {
    let builder = on::<f64>(&[16]).conservative_term(0.5, [1, 0, 0], k(), [1, 0, 0]);
    let space = builder.term(3.0, [1, 0, 0], k()).build().unwrap();
    assert!(space.symbol().is_none());
    let exact = space.nodes().into_iter().map(|[x, ..]| {
        let (s, c) = (TAU * x).sin_cos();
        0.5 * TAU * TAU * (c * c - (2.0 + s) * s) + 3.0 * (2.0 + s) * TAU * c
    });
    assert!(
        max_distance(&image(&space, &|[x, ..]| (TAU * x).sin()), &Vec::from_iter(exact)) < 1e-11
    );
}

#[test]
fn conservative_diffusion_is_known_to_be_dissipative() {
    let space =
        on::<f64>(&[16, 6]).conservative_term(1.0, [1, 0, 0], k(), [1, 0, 0]).build().unwrap();
    let hints = space.operator().hints();
    assert!(hints.hermitian && hints.range.unwrap().high.re == 0.0);
}

fn check_conformance<T: Scalar>(weight: T) {
    for shape in [&[8][..], &[5], &[4, 5], &[3, 2, 4]] {
        let diffusion = on(shape).laplace(weight.times(0.01));
        let dispersion = diffusion.clone().term(T::from(1e-3), [3, 0, 0], 1.0);
        let layers = on(shape).conservative_term(weight.times(0.01), [1, 0, 0], k(), [1, 0, 0]);
        let drift = dispersion.clone().term(weight, [1, 0, 0], k());
        for builder in [diffusion, dispersion, layers.term(weight, [0; 3], k()), drift] {
            conformance::discretisation(&builder.build().unwrap());
        }
    }
}

#[test]
fn it_conforms() {
    check_conformance(1.0);
    check_conformance(Complex64::new(0.6, 0.8));
}

#[test]
fn dealiasing_leaves_the_true_product_in_the_kept_modes() {
    for n in [11, 12] {
        let space = on::<f64>(&[6, n]).build().unwrap();
        let cos = |m: f64, p: Point| (0.5 * TAU * m * p[1]).cos();
        let mut u =
            space.sample(&|p| cos(1.0, p) + cos(3.0, p) + cos(4.0, p) + (2.0 * TAU * p[0]).sin());
        let mut nodal = vec![0.0; space.node_count()];
        space.dealias(&mut u);
        space.expand(&mut nodal, &u, &[]);
        space.restrict(&mut u, &nodal.iter().map(|u| u * u).collect::<Vec<_>>());
        space.dealias(&mut u);
        assert!(max_distance(&u, &space.sample(&|p| 1.0 + 1.5 * cos(2.0, p))) < 1e-14);
    }
}

#[test]
fn bad_boxes_and_terms_are_refused() {
    let walls = Fourier::<f64>::builder([Axis::new(0.0, 1.0, 8)]).build();
    assert!(matches!(walls, Err(Error::Unsuitable { .. })));
    for builder in [on::<f64>(&[]), on(&[1]), on(&[8]).term(1.0, [0, 1, 0], 1.0)] {
        assert!(matches!(builder.build(), Err(Error::OutOfRange { .. })));
    }
    assert!(matches!(on(&[8]).laplace(f64::NAN).build(), Err(Error::NonFinite { .. })));
}

#[test]
fn a_riesz_derivative_damps_a_wave_by_a_power_of_its_number() {
    let space = on::<f64>(&[8, 9]).riesz(0.5, 1, 1.4).build().unwrap();
    let k = 3.0 * TAU / LENGTHS[1];
    let wave = |[x, y, _]: Point| (TAU * x + k * y).sin();
    let exact = Vec::from_iter(space.nodes().into_iter().map(|p| -0.5 * k.powf(1.4) * wave(p)));
    assert!(max_distance(&image(&space, &wave), &exact) < 1e-12);
}

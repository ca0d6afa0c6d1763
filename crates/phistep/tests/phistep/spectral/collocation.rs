//! Collocation against manufactured solutions and known spectra.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use phistep_boundary::{Lifting, Uncorrected};
use phistep_core::conformance::{self, assert_close};
use phistep_core::{Axis, BoundaryPoint, Coefficient, Complex64, Condition, Discretisation, Error};
use phistep_core::{Operator, PhiAction, Point, Reaction, Resolvent, Result, Scalar};
use phistep_core::{linalg, vector};
use phistep_dense::Dense;
use phistep_diagonal::Eigenbasis;
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
use phistep_operators::{Line, Tensor};
use phistep_rational::Rational;
use phistep_spectral::{chebyshev, legendre};

type Ends<'a> = [&'a [Condition]; 2];
type Family = fn(Axis, Ends<'_>) -> Result<Line>;
type Term<T = f64> = (T, [usize; 3], Coefficient);

const FAMILIES: [Family; 2] = [chebyshev, legendre];
const SECOND: Condition = Condition::new([0.0, 0.0, 1.0, 0.0]);
const THIRD: Condition = Condition::new([0.0, 0.0, 0.0, 1.0]);
const DIRICHLET: &[Condition] = &[Condition::DIRICHLET];
const NEUMANN: &[Condition] = &[Condition::NEUMANN];
const ROBIN: &[Condition] = &[Condition::robin(2.0, 1.0)];
const CLAMPED: &[Condition] = &[Condition::DIRICHLET, Condition::NEUMANN];
const HINGED: &[Condition] = &[Condition::DIRICHLET, SECOND];
const SLIDING: &[Condition] = &[Condition::NEUMANN, THIRD];

/// Ends, with the weight and the order of a derivative that is well posed between them.
const KINDS: [(Ends, f64, usize); 9] = [
    ([&[], &[]], -1.0, 0),
    ([DIRICHLET, &[]], -1.0, 1),
    ([DIRICHLET, DIRICHLET], 1.0, 2),
    ([NEUMANN, ROBIN], 1.0, 2),
    ([DIRICHLET, CLAMPED], -1.0, 3),
    ([CLAMPED, DIRICHLET], 1.0, 3),
    ([CLAMPED, CLAMPED], -1.0, 4),
    ([HINGED, SLIDING], -1.0, 4),
    ([&[SECOND, THIRD], CLAMPED], -1.0, 4),
];

fn line(degree: usize, ends: Ends) -> Line {
    chebyshev(Axis::new(0.0, 1.0, degree), ends).unwrap()
}

fn ring(cells: usize) -> Line {
    chebyshev(Axis::periodic(0.0, TAU, cells), [&[], &[]]).unwrap()
}

fn term<T>(weight: T, orders: [usize; 3]) -> Term<T> {
    (weight, orders, 1.0.into())
}

fn laplace(dimension: usize) -> Vec<Term> {
    (0..dimension).map(|axis| term(1.0, [0, 1, 2].map(|a| 2 * usize::from(a == axis)))).collect()
}

fn biharmonic() -> Vec<Term> {
    vec![term(-1.0, [4, 0, 0]), term(-2.0, [2, 2, 0]), term(-1.0, [0, 4, 0])]
}

/// A derivative of `sin(3x + y - 2z + t + 0.3)`.
fn wave(orders: [usize; 3], in_time: usize, t: f64, [x, y, z]: Point) -> f64 {
    let turns = orders.iter().sum::<usize>() + in_time;
    let factor = 3_f64.powi(orders[0] as i32) * (-2_f64).powi(orders[2] as i32);
    factor * (3.0 * x + y - 2.0 * z + t + 0.3 + turns as f64 * FRAC_PI_2).sin()
}

fn datum(in_time: usize, t: f64, point: &BoundaryPoint) -> f64 {
    let axis = point.side / 2;
    let part = |(k, factor): (usize, f64)| {
        let orders = [0, 1, 2].map(|a| if a == axis { k } else { 0 });
        factor * point.normal[axis].powi(k as i32) * wave(orders, in_time, t, point.position)
    };
    point.condition.factors().into_iter().enumerate().map(part).sum()
}

fn data(space: &Tensor<f64>, t: f64) -> Vec<f64> {
    space.boundary().iter().map(|point| datum(0, t, point)).collect()
}

/// The error of a derivative of the wave at all nodes, relative to its size.
fn derivative_error(space: &Tensor<f64>, orders: [usize; 3], unknowns: &[f64], t: f64) -> f64 {
    let mut nodal = vec![f64::NAN; space.node_count()];
    space.derivative(&mut nodal, orders, unknowns, &data(space, t));
    let exact: Vec<f64> = space.nodes().into_iter().map(|p| wave(orders, 0, t, p)).collect();
    vector::max_distance(&nodal, &exact) / vector::max_norm(&exact)
}

/// The error at `t = 1/2` for `u_t = A u - u u_x + source`, whose solution is the wave.
fn burgers_error(lines: Vec<Line>, terms: &[Term], lifted: bool, steps: Steps) -> f64 {
    let space = Tensor::new(lines, terms).unwrap();
    let (nodes, mut nodal) = (space.positions(), vec![0.0; space.node_count()]);
    let coefficients: Vec<_> = terms.iter().map(|term| term.2.sample(&nodes).unwrap()).collect();
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        space.derivative(&mut nodal, [1, 0, 0], u, &data(&space, t));
        space.restrict(f, &nodal);
        for (i, &p) in nodes.iter().enumerate() {
            let linear =
                terms.iter().zip(&coefficients).map(|(a, c)| a.0 * c[i] * wave(a.1, 0, t, p));
            let advection = wave([0; 3], 0, t, p) * wave([1, 0, 0], 0, t, p) - u[i] * f[i];
            f[i] = wave([0; 3], 1, t, p) - linear.sum::<f64>() + advection;
        }
    };
    let end = if lifted {
        solve(&space, Lifting::harmonic(&space, 0.5).unwrap().wrap(reaction, datum), steps)
    } else {
        solve(&space, Uncorrected::new(&space, reaction, datum), steps)
    };
    derivative_error(&space, [0; 3], &end, 0.5)
}

fn solve(space: &Tensor<f64>, reaction: impl Reaction<f64>, steps: Steps) -> Vec<f64> {
    let phi: Box<dyn PhiAction<f64>> = match space.kronecker_sum().map(Eigenbasis::new) {
        Some(Ok(basis)) => Box::new(basis),
        _ => Box::new(Dense::new(space).unwrap()),
    };
    let mut stepper = ExponentialRk::new(schemes::hochbruck_ostermann(), &*phi, reaction);
    let start = space.sample(&|p| wave([0; 3], 0, 0.0, p));
    Integration::new(0.0..0.5, steps).solve(&mut stepper, &start).unwrap().last().to_vec()
}

#[track_caller]
fn assert_below(error: f64, bound: f64) {
    assert!(error < bound, "{error:e} is not below {bound:e}");
}

#[test]
fn every_kind_of_end_conforms_converges_and_is_stable() {
    for (family, (ends, weight, order)) in FAMILIES.into_iter().flat_map(|f| KINDS.map(|k| (f, k)))
    {
        let space = |degree| {
            let line = family(Axis::new(-0.5, 1.0, degree), ends).unwrap();
            Tensor::new(vec![line], &[term(weight, [order, 0, 0])]).unwrap()
        };
        conformance::discretisation(&space(6));
        let fine = space(20);
        let unknowns = fine.sample(&|p| wave([0; 3], 0, 0.0, p));
        for k in 0..=4 {
            let error = derivative_error(&fine, [k, 0, 0], &unknowns, 0.0);
            assert_below(error, 1e-14 * 200_f64.powi(k as i32));
        }
        for degree in [3, 8, 33] {
            let matrix = linalg::cast(space(degree).to_dense().as_ref());
            assert!(linalg::eigen(matrix.as_ref()).unwrap().0.iter().all(|z| z.re < 0.0));
        }
    }
}

#[test]
fn quadratures_have_their_degree() {
    for (family, degree, power) in [(FAMILIES[0], 8, 9), (FAMILIES[0], 9, 9), (FAMILIES[1], 8, 15)]
    {
        let line = family(Axis::new(0.0, 2.0, degree), [&[], &[]]).unwrap();
        let terms = line.nodes().iter().zip(line.weights()).map(|(x, w)| w * (0.5 * x).powi(power));
        assert_close(&[terms.sum()], &[2.0 / f64::from(power + 1)], 1e-15);
    }
}

#[test]
fn boxes_conform_and_their_matrices_agree_with_their_products() {
    let varying = Coefficient::of_position(|[x, y, _]| 1.0 + x * y);
    let along = Coefficient::along(1, f64::exp);
    let (walls, plate) = (|| line(5, [ROBIN, DIRICHLET]), || line(6, [CLAMPED, HINGED]));
    for (lines, terms, separates) in [
        (vec![walls(), walls(), line(4, [NEUMANN; 2])], laplace(3), true),
        (vec![ring(6), walls()], vec![term(1.0, [1, 0, 0]), (1.0, [0, 2, 0], along.clone())], true),
        (vec![walls(), walls()], vec![(1.0, [2, 0, 0], along), term(1.0, [0, 2, 0])], false),
        (vec![plate(), plate()], [biharmonic(), vec![(3.0, [1, 0, 0], varying)]].concat(), false),
    ] {
        let turned = terms.iter().map(|t| (t.0 * Complex64::new(1.0, 2.0), t.1, t.2.clone()));
        conformance::discretisation(&Tensor::new(lines.clone(), &Vec::from_iter(turned)).unwrap());
        let space = Tensor::new(lines, &terms).unwrap();
        conformance::discretisation(&space);
        assert_eq!(space.kronecker_sum().is_some(), separates);
        let u: Vec<f64> = (0..space.dim()).map(|i| ((i * i) as f64).sin()).collect();
        if let Some(sum) = space.kronecker_sum() {
            let [mut whole, mut by_axis] = [u.clone(), u.clone()];
            space.to_sparse().apply(&mut whole, &u);
            sum.apply(&mut by_axis, &u);
            assert_close(&by_axis, &whole, 1e-11);
        }
        let [mut nodal, mut product] = [0; 2].map(|_| vec![0.0; space.node_count()]);
        space.derivative(&mut nodal, [1, 2, 0], &u, &vec![0.0; space.boundary().len()]);
        space.derivative_matrix([1, 2, 0]).add_product(&mut product, &u);
        assert_close(&product, &nodal, 1e-13 * vector::max_norm(&nodal));
    }
}

#[test]
fn edges_and_corners_are_spectrally_accurate() {
    let lines = [[ROBIN, NEUMANN], [CLAMPED, SLIDING], [NEUMANN, DIRICHLET]].map(|e| line(16, e));
    let space = Tensor::new(lines.to_vec(), &[]).unwrap();
    let unknowns = space.sample(&|p| wave([0; 3], 0, 0.0, p));
    assert_below(derivative_error(&space, [0; 3], &unknowns, 0.0), 1e-13);
    assert_below(derivative_error(&space, [1, 1, 1], &unknowns, 0.0), 1e-8);
}

#[test]
fn a_dirichlet_side_keeps_its_values_against_its_neighbours() {
    let space = Tensor::new(vec![line(4, [DIRICHLET; 2]), line(6, [NEUMANN; 2])], &[]).unwrap();
    let sides: Vec<usize> = space.boundary().iter().map(|point| point.side).collect();
    assert_eq!(sides, [&[0; 7][..], &[1; 7], &[2; 5], &[3; 5]].concat());
    let (data, mut nodal) = (Vec::from_iter((0..24).map(|i| f64::from(i).sin())), [0.0; 35]);
    space.expand(&mut nodal, &[1.0; 15], &data);
    assert_close(&nodal[..7], &data[..7], 1e-14);
}

#[test]
fn only_even_derivatives_keep_the_nyquist_mode() {
    for (cells, k) in [(8, 4.0), (8, 3.0), (7, 3.0), (2, 1.0)] {
        for order in 0..=4 {
            let space = Tensor::new(vec![ring(cells)], &[term(1.0, [order, 0, 0])]).unwrap();
            let cosine = |m: usize| move |[x, ..]: Point| (k * x + m as f64 * FRAC_PI_2).cos();
            let (mut image, mut exact) = (vec![0.0; cells], space.sample(&cosine(order)));
            space.apply(&mut image, &space.sample(&cosine(0)));
            vector::scale(&mut exact, k.powi(order as i32));
            assert_close(&image, &exact, 1e-12);
            assert_eq!(Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap().computed_axes(), 0);
        }
    }
}

#[test]
fn nonlinear_problems_with_moving_data_reach_nine_digits() {
    let steps = || Steps::Fixed(1.0 / 256.0);
    for family in FAMILIES {
        let line = |ends| family(Axis::new(0.0, 1.0, 24), ends).unwrap();
        let (mixed, robin) = (line([DIRICHLET, ROBIN]), line([ROBIN, NEUMANN]));
        assert_below(burgers_error(vec![mixed.clone()], &laplace(1), true, steps()), 1e-9);
        assert_below(burgers_error(vec![mixed.clone(), robin], &laplace(2), true, steps()), 1e-9);
        assert_below(burgers_error(vec![mixed], &laplace(1), false, Steps::Tolerance(1e-10)), 1e-9);
    }
    let channel = vec![ring(16), line(16, [DIRICHLET, ROBIN])];
    let terms = [laplace(2), vec![term(0.5, [1, 0, 0]), term(2.0, [0, 1, 0])]].concat();
    assert_below(burgers_error(channel, &terms, true, steps()), 1e-9);
}

#[test]
fn clamped_beams_and_plates_converge_spectrally() {
    for (degree, bound) in [(4, 1e-2), (8, 1e-6), (12, 1e-10)] {
        let (side, steps) = (|| line(degree, [CLAMPED; 2]), || Steps::Fixed(1.0 / 1024.0));
        assert_below(burgers_error(vec![side()], &[term(-1.0, [4, 0, 0])], true, steps()), bound);
        assert_below(burgers_error(vec![side(), side()], &biharmonic(), true, steps()), bound);
    }
}

#[test]
fn other_ends_of_high_order_take_moving_data_too() {
    for (ends, order) in [([HINGED; 2], 4), ([SLIDING; 2], 4), ([DIRICHLET, CLAMPED], 3)] {
        let (terms, steps) = ([term(-1.0, [order, 0, 0])], Steps::Fixed(1.0 / 512.0));
        assert_below(burgers_error(vec![line(16, ends)], &terms, true, steps), 1e-9);
    }
}

fn eigenbasis<T: Scalar>(lines: Vec<Line>, terms: &[Term<T>]) -> Result<Eigenbasis<T>> {
    Eigenbasis::new(Tensor::new(lines, terms)?.kronecker_sum().unwrap())
}

#[test]
fn slow_modes_of_fourth_order_survive_and_none_grows() {
    for family in FAMILIES {
        for (ends, phase) in [(HINGED, 0.0), (SLIDING, FRAC_PI_2)] {
            let line = family(Axis::new(0.0, PI, 128), [ends; 2]).unwrap();
            let space = Tensor::new(vec![line], &[term(-1.0, [4, 0, 0])]).unwrap();
            let basis = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap();
            let mode = |size: f64| space.sample(&|[x, ..]| size * (x + phase).sin());
            let end = basis.exp_times(1.0, &mode(1.0), 0.0).unwrap();
            assert_below(vector::max_distance(&end, &mode((-1_f64).exp())), 1e-5);
            let late = basis.exp_times(1e12, &[1.0; 127], 0.0).unwrap();
            assert_below(vector::max_distance(&late, &[phase.sin(); 127]), 1e-5);
        }
    }
    for order in 1..=4 {
        let weight = if order == 4 { -1.0 } else { 1.0 };
        let basis = eigenbasis(vec![ring(200)], &[term(weight, [order, 0, 0])]).unwrap();
        let v: Vec<f64> = (0..200).map(|i| 1.0 + f64::from(i * i).sin()).collect();
        let late = basis.exp_times(1e15, &v, 0.0).unwrap();
        assert!(vector::length(&late) <= (1.0 + 1e-12) * vector::length(&v), "order {order}");
        assert_close(&[late.iter().sum::<f64>()], &[v.iter().sum()], 1e-9);
    }
}

#[test]
fn general_axes_are_diagonalised_if_that_is_safe() {
    let drift = |speed: f64| [term(1.0, [2, 0, 0]), term(speed, [1, 0, 0])];
    let walls = || line(32, [DIRICHLET, ROBIN]);
    assert_eq!(eigenbasis(vec![walls()], &drift(0.0)).unwrap().diagonal().dim(), 31);
    assert!(eigenbasis(vec![walls()], &drift(12.0)).is_ok());
    assert!(matches!(eigenbasis(vec![walls()], &drift(60.0)), Err(Error::Unsuitable { .. })));
    let both = [laplace(2), vec![term(12.0, [1, 0, 0]), term(12.0, [0, 1, 0])]].concat();
    assert!(matches!(eigenbasis(vec![walls(), walls()], &both), Err(Error::Unsuitable { .. })));

    let absorber = (Complex64::ONE, [0; 3], Coefficient::along(0, |x| -30.0 * x * x));
    let space = Tensor::new(vec![walls()], &[term(Complex64::I, [2, 0, 0]), absorber]).unwrap();
    let (v, tau) = (space.sample(&|[x, ..]| x.into()), Complex64::from(0.1));
    let ours = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap().exp_times(tau, &v, 0.0);
    let dense = Dense::new(&space).unwrap().exp_times(tau, &v, 0.0);
    assert_close(&ours.unwrap(), &dense.unwrap(), 1e-10);
}

#[test]
fn hints_are_sharp_enough_for_partial_fractions() {
    let space = Tensor::new(vec![line(16, [DIRICHLET, NEUMANN]), ring(8)], &laplace(2)).unwrap();
    let hints = space.hints();
    assert!(hints.hermitian);
    assert_close(&[hints.range.unwrap().high.re], &[-PI * PI / 4.0], 1e-10);
    let mode = |size: f64| space.sample(&|[x, y, _]| size * (FRAC_PI_2 * x).sin() * y.cos());
    let end = Rational::cf(&space).unwrap().exp_times(0.5, &mode(1.0), 1e-9).unwrap();
    assert_close(&end, &mode((-0.5 - PI * PI / 8.0).exp()), 1e-9);

    let side = || legendre(Axis::new(0.0, 1.0, 16), [DIRICHLET; 2]).unwrap();
    let growth = (100.0, [0; 3], Coefficient::of_position(|[x, y, _]| 1.0 + 0.01 * x * y));
    let hints =
        Tensor::new(vec![side(), side()], &[laplace(2), vec![growth]].concat()).unwrap().hints();
    assert!(
        hints.hermitian && (100.0 - 2.0 * PI * PI..165.0).contains(&hints.range.unwrap().high.re)
    );
}

#[test]
fn bad_conditions_and_huge_matrices_are_refused() {
    let (unit, nan) = (Axis::new(0.0, 1.0, 8), Condition::robin(f64::NAN, 1.0));
    for end in [&[SECOND; 2][..], &[Condition::robin(0.0, 0.0)], &[nan], &[SECOND; 3]] {
        assert!(chebyshev(unit, [end, DIRICHLET]).is_err());
    }
    assert!(chebyshev(Axis::periodic(0.0, 1.0, 8), [DIRICHLET; 2]).is_err());
    assert!(legendre(Axis::new(0.0, 1.0, 100_000), [DIRICHLET; 2]).is_err());

    let refusal =
        |ends, term: Term| Tensor::new(vec![line(8, ends)], &[term]).unwrap_err().to_string();
    assert!(
        refusal([DIRICHLET; 2], term(-1.0, [4, 0, 0])).contains("2 boundary conditions at x_min")
    );
    assert!(
        refusal([DIRICHLET, &[]], term(1.0, [1, 0, 0])).contains("0 boundary conditions at x_min")
    );
    assert!(refusal([DIRICHLET, CLAMPED], term(1.0, [3, 0, 0])).contains("x_min, not 1"));
    assert!(refusal([CLAMPED; 2], term(1.0, [5, 0, 0])).contains("at most 4"));
    assert!(refusal([CLAMPED; 2], term(1.0, [0, 1, 0])).contains("its axis"));

    let cube = || vec![line(64, [DIRICHLET; 2]); 3];
    assert!(Tensor::new(cube(), &[laplace(3), vec![term(0.5, [1, 1, 0])]].concat()).is_err());
    assert!(Tensor::new(cube(), &laplace(3)).unwrap().factor(1.0).is_err());
}

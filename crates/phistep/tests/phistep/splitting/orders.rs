//! Observed orders, on solutions that are known because the source is made for them.

use phistep_core::{Complex64, Operator, Scalar, conformance, vector};
use phistep_diagonal::Eigenbasis;
use phistep_integrators::{Integration, Solution, Steps, schemes};
use phistep_operators::{KroneckerSum, Sparse};
use phistep_splitting::{Axes, RationalOrSplitMethod, SCHEMES, Stabilisation};

use crate::splitting::{axes, back_end, factors, named, rough, solve, stencil, walled};

/// The reaction with which `cos(2t) profile` solves `u' = A u + f`. It couples distant entries.
pub(crate) fn manufactured<T: Scalar>(
    a: &dyn Operator<T>,
    profile: &[T],
) -> impl Fn(&mut [T], f64, &[T]) + Clone + use<T> {
    let (profile, mut image) = (profile.to_vec(), profile.to_vec());
    a.apply(&mut image, &profile);
    move |f, t, u| {
        let (sin, cos) = (2.0 * t).sin_cos();
        for (i, j) in (0..u.len()).zip((0..u.len()).rev()) {
            let coupling = u[i] * u[j] - (profile[i] * profile[j]).times(cos * cos);
            f[i] = coupling - profile[i].times(2.0 * sin) - image[i].times(cos);
        }
    }
}

/// The largest error at any output.
pub(crate) fn error<T: Scalar>(solution: &Solution<T>, profile: &[T]) -> f64 {
    vector::largest(solution.times.iter().zip(&solution.states).map(|(t, u)| {
        vector::max_distance(u, &Vec::from_iter(profile.iter().map(|x| x.times((2.0 * t).cos()))))
    }))
}

/// The order between `steps` and twice as many, with outputs inside the steps too.
fn order<T: Scalar>(
    steps: f64,
    profile: &[T],
    run: impl Fn(Integration<'_, T>) -> Solution<T>,
) -> f64 {
    let [coarse, fine] = [steps, 2.0 * steps].map(|steps| {
        let fixed = Integration::new(0.0..1.0, Steps::Fixed(1.0 / steps));
        error(&run(fixed.outputs([0.33, 1.0])), profile)
    });
    (coarse / fine).log2()
}

/// Two fields of different shapes, with operators that are far from normal.
fn check_systems<T: Scalar>(unit: T) {
    let line = |n: usize| stencil(n, [unit, T::from(-0.3 * n as f64), T::from(0.2)]);
    for shapes in [[&[4][..], &[3]], [&[4, 3], &[2, 5]], [&[3, 2, 4], &[2, 3]]] {
        let sums = shapes.map(|shape| KroneckerSum::new(shape.iter().map(|&n| line(n)).collect()));
        let sums = sums.map(Result::unwrap);
        let ([first, second], n) = (sums.each_ref().map(KroneckerSum::to_sparse), sums[0].dim());
        let (dim, moved) = (n + second.dim(), second.entries().map(|(i, j, a)| (i + n, j + n, a)));
        let whole = Sparse::new(dim, dim, first.entries().chain(moved)).unwrap();
        let profile = rough(dim);
        let reaction = manufactured(&whole, &profile);
        for scheme in SCHEMES {
            let split = Axes::new(sums.iter().map(factors)).unwrap();
            let split = split.with_principal(shapes[1].len() - 1).unwrap();
            let axes = if scheme.is_split { split } else { Axes::whole(&whole).unwrap() };
            let axes = axes.stabilised(Stabilisation::new(0.5).unwrap());
            let observed =
                order(64.0, &profile, |run| solve(scheme, &axes, reaction.clone(), &profile, run));
            assert!((observed - scheme.order() as f64).abs() < 0.15, "{}: {observed}", scheme.name);
            let bound = scheme.bind(&axes, back_end).unwrap();
            conformance::stepper(&mut bound.stepper(reaction.clone()).unwrap(), 0.02);
        }
    }
}

#[test]
fn every_scheme_has_its_order_on_real_and_complex_systems() {
    assert_eq!(
        Vec::from_iter(SCHEMES.iter().map(RationalOrSplitMethod::order)),
        [3, 4, 2, 2, 2, 4, 4]
    );
    check_systems(1.0);
    check_systems(Complex64::new(0.3, 1.0));
}

/// The heat equation on a square, with a solution whose source does not vanish on the walls.
pub(crate) fn square(n: usize) -> (KroneckerSum<f64>, Vec<f64>) {
    let (line, nodes) = walled(n);
    let bump = Vec::from_iter(nodes.iter().map(|x| 4.0 * x * (1.0 - x)));
    let profile = bump.iter().flat_map(|x| bump.iter().map(move |y| x * y)).collect();
    (KroneckerSum::new(vec![line; 2]).unwrap(), profile)
}

/// The Laplacian and a source between insulated sides, across which the source has a slope.
fn insulated_square(n: usize) -> (KroneckerSum<f64>, Vec<f64>) {
    let scale = (n * n) as f64;
    let (line, ends) =
        (stencil(n, [scale, -2.0 * scale, scale]), [0, n - 1].map(|i| (i, i, scale)));
    let line = Sparse::new(n, n, line.entries().chain(ends)).unwrap();
    let ramp = (0..n).map(|i| (i as f64 + 0.5) / n as f64).map(|x| x * x * (3.0 - 2.0 * x));
    let profile = ramp.clone().flat_map(|x| ramp.clone().map(move |y| x * y)).collect();
    (KroneckerSum::new(vec![line; 2]).unwrap(), profile)
}

/// A channel with walls on the first axis, and periodic along the second.
fn channel(n: usize) -> (KroneckerSum<f64>, Vec<f64>) {
    let ((line, nodes), m) = (walled(n), 8);
    let ring = (0..m).flat_map(|j| [(j, (j + 1) % m, 2.0), (j, j, -4.0), ((j + 1) % m, j, 2.0)]);
    let wave = |j: usize| 1.0 + (std::f64::consts::TAU * j as f64 / m as f64).cos();
    let profile = nodes.iter().flat_map(|x| (0..m).map(move |j| x * (1.0 - x) * wave(j))).collect();
    (KroneckerSum::new(vec![line, Sparse::new(m, m, ring).unwrap()]).unwrap(), profile)
}

#[test]
fn a_source_on_a_side_costs_the_orders_that_the_documentation_gives() {
    let table = [
        ("etd3-pade", [2.6, 2.9, 2.9]),
        ("etd4-pade", [3.7, 3.4, 3.6]),
        ("etd-rdp", [1.9, 1.9, 2.2]),
        ("etd-rdp-if", [1.2, 2.0, 1.7]),
        ("dsetdrk2", [1.1, 2.0, 1.6]),
        ("etdrk4-if", [1.2, 3.5, 1.7]),
        ("etdrk4p22-if", [0.9, 3.4, 1.2]),
        ("eetd", [1.1, 1.1, 1.6]),
        ("crank-nicolson", [2.0, 2.0, 2.0]),
    ];
    for (case, (a, profile)) in [square(79), channel(79), insulated_square(80)].iter().enumerate() {
        let (reaction, basis) = (manufactured(a, profile), Eigenbasis::new(a).unwrap());
        for (name, expected) in table {
            let observed = order(64.0, profile, |run| {
                let (run, f) = (run.outputs([1.0]), reaction.clone());
                match schemes::NAMED.iter().find(|named| named.name == name) {
                    Some(named) => run.solve(&mut *named.stepper(&basis, a, f), profile).unwrap(),
                    None => solve(named(name), &axes(named(name), a), f, profile, run),
                }
            });
            assert!((observed - expected[case]).abs() < 0.1, "{name}, case {case}: {observed}");
        }
    }
}

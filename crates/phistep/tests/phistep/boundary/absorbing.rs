//! The Klein-Gordon flows against dense exponentials, plane waves and closed forms.

use std::f64::consts::{PI, TAU};

use phistep_boundary::absorbing::{
    Adaptive, Cosines, DRIFT, End, KICK, KleinGordon, Strip, stability_interval,
};
use phistep_core::faer::Mat;
use phistep_core::linalg::Lu;
use phistep_core::{Accuracy, Axis, Coordinates, Operator, Parts, Reaction, vector};
use phistep_integrators::{Integration, Steps};
use phistep_splitting::{Composition, Splitting};

const EXACT: Accuracy = Accuracy::Absolute(0.0);

fn splitting<'a>(method: &str, wave: KleinGordon<'a>) -> Splitting<f64, KleinGordon<'a>> {
    wave.composed(Composition::named(method).unwrap()).unwrap()
}

fn solve(method: &str, wave: KleinGordon<'_>, initial: &[f64], end: f64, k: f64) -> Vec<f64> {
    let run = Integration::new(0.0..end, Steps::Fixed(k));
    run.solve(&mut splitting(method, wave), initial).unwrap().last().to_vec()
}

fn sample(strip: &Strip, u: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let ys = strip.y.map_or(vec![0.0], |y| y.nodes());
    let row = |x: f64| Vec::from_iter(ys.iter().map(|&y| u(x, y)));
    strip.x.nodes().into_iter().flat_map(row).collect()
}

/// The matrix of the whole right side.
fn generator(wave: &mut KleinGordon<'_>) -> Mat<f64> {
    let mut matrix = Mat::zeros(wave.dim(), wave.dim());
    for j in 0..wave.dim() {
        let unit = Vec::from_iter((0..wave.dim()).map(|i| f64::from(i == j)));
        wave.evaluate(matrix.col_as_slice_mut(j), 0.0, &unit).unwrap();
    }
    matrix
}

#[test]
fn each_flow_is_the_exponential_of_its_rows() {
    let strip = Strip::new(Axis::new(0.0, 1.0, 7), Some(Axis::periodic(0.0, 1.0, 5)));
    let strip = Strip { speed: 1.3, cutoff: 2.0, ..strip };
    let mut wave = KleinGordon::new(strip, Cosines::Chebyshev(3)).unwrap();
    let (whole, n, dim) = (generator(&mut wave), strip.node_count(), wave.dim());
    let flow_of = |row: usize| if row < 2 * n { row / n } else { (row - 2 * n) / 10 % 2 };
    let start = Vec::from_iter((0..dim).map(|i| (i as f64).powi(2).sin()));
    for (flow, k) in [(DRIFT, 0.1), (DRIFT, -0.07), (DRIFT, 1e-9), (KICK, 0.01), (KICK, -0.02)] {
        let part = Mat::from_fn(dim, dim, |i, j| k * whole[(i, j)] * f64::from(flow_of(i) == flow));
        let (mut expected, mut state) = (start.clone(), start.clone());
        phistep_dense::exp(part.as_ref()).unwrap().apply(&mut expected, &start);
        wave.advance(flow, &mut state, &[0.0; 2], k, EXACT).unwrap();
        let error = vector::max_distance(&state, &expected);
        assert!(error < 1e-13, "flow {flow}, length {k}: {error:e}");
    }
}

/// At the frequency 1 on a line with `s = sin(theta)`, the auxiliary equations are `-phi = G phi`,
/// and the end has the impedance `1 - phi_1/u`.
#[test]
fn plane_waves_are_reflected_as_the_formula_says() {
    let sets = [Cosines::Pade(3), Cosines::Chebyshev(4), Cosines::Neumann(1), Cosines::Optimal];
    for (cosines, theta) in sets.into_iter().zip([1.3_f64, 1.1, 0.4, 0.9]) {
        let strip = Strip { cutoff: theta.sin(), ..Strip::new(Axis::new(0.0, 1.0, 7), None) };
        let mut wave = KleinGordon::new(strip, cosines).unwrap();
        let (g, order) = (generator(&mut wave), wave.cosines().len());
        let (phi, psi) = (|j: usize| 16 + 4 * j, |j: usize| 18 + 4 * j);
        let system = Mat::from_fn(order, order, |i, j| g[(psi(i), phi(j))] + f64::from(i == j));
        let mut functions = Mat::from_fn(order, 1, |i, _| -g[(psi(i), 0)]);
        Lu::new(system).unwrap().solve_columns(functions.as_mut());
        let ratio = |a: f64| ((a - theta.cos()) / (a + theta.cos())).abs();
        let product: f64 = wave.cosines().iter().map(|&a| ratio(a).powi(2)).product();
        let (found, expected) = (ratio(1.0 - functions[(0, 0)]), ratio(1.0) * product);
        assert!((found / expected - 1.0).abs() < 1e-8, "{found:e} is not {expected:e}");
    }
}

#[test]
fn a_periodic_wave_has_order_four_and_keeps_its_energy() {
    let (c, s) = (0.7_f64, 3.0_f64);
    let omega = (5.0 * c * c + s * s).sqrt();
    let error = |cells: usize| {
        let [x, y] = [cells, cells + cells / 2].map(|cells| Axis::periodic(0.0, TAU, cells));
        let strip = Strip { speed: c, cutoff: s, ..Strip::new(x, Some(y)) };
        let exact = |t: f64| sample(&strip, |x, y| (x + 2.0 * y - omega * t).sin());
        let rate = sample(&strip, |x, y| -omega * (x + 2.0 * y).cos());
        let wave = KleinGordon::new(strip, Cosines::Pade(2)).unwrap();
        let mut stepper = splitting("triple-jump", wave.with_initial_rate(&rate).unwrap());
        let mut state = stepper.parts().encode(0.0, &exact(0.0)).unwrap();
        stepper.march(&mut state, 0.0, 0.5 / cells as f64, 2 * cells, EXACT).unwrap();
        assert_eq!(Parts::work(stepper.parts()).reactions, 6 * cells as u64);
        let energy = stepper.parts().energy(&state).unwrap() / (2.0 * (PI * omega).powi(2));
        [vector::max_distance(&state[..rate.len()], &exact(1.0)), (energy - 1.0).abs()]
    };
    for (coarse, fine) in error(16).into_iter().zip(error(32)) {
        assert!(((coarse / fine).log2() - 4.0).abs() < 0.1, "{coarse:e}, {fine:e}");
    }
}

#[test]
fn splittings_keep_their_order_against_the_exponential() {
    let strip = Strip { cutoff: 3.0, ..Strip::new(Axis::new(-1.0, 1.0, 20), None) };
    let wave = || KleinGordon::new(strip, Cosines::Neumann(3)).unwrap();
    let initial = sample(&strip, |x, _| (-10.0 * (x - 0.2).powi(2)).exp());
    let (start, mut exact) = (wave().encode(0.0, &initial).unwrap(), vec![0.0; wave().dim()]);
    phistep_dense::exp(generator(&mut wave()).as_ref()).unwrap().apply(&mut exact, &start);
    for (method, order) in [("strang", 2.0), ("strang-aba", 2.0), ("triple-jump", 4.0)] {
        let error =
            |k| vector::max_distance(&solve(method, wave(), &initial, 1.0, k), &exact[..21]);
        let found = (error(0.01) / error(0.005)).log2();
        assert!((found - order).abs() < 0.05, "{method}: {found}");
    }
}

/// `F(t - x) + bump(x) sin t` with a pulse `F` that comes through the wall and leaves.
#[test]
fn walls_and_sources_converge_to_a_closed_form() {
    let pulse = |z: f64| (-20.0 * (z - 1.0).powi(2)).exp();
    let bump = |x: f64| (-100.0 * (x - 0.5).powi(2)).exp();
    for (value, normal) in [(1.0, 0.0), (0.0, 1.0), (2.0, 0.5)] {
        let error = |cells: usize| {
            let ends = [End::Wall { value, normal }, End::Absorbing];
            let strip = Strip { ends, ..Strip::new(Axis::new(0.0, 1.0, cells), None) };
            let shape = sample(&strip, |x, _| bump(x) * (199.0 - 4e4 * (x - 0.5).powi(2)));
            let source = |f: &mut [f64], t: f64, _: &[f64]| {
                f.iter_mut().zip(&shape).for_each(|(f, shape)| *f = shape * t.sin());
            };
            let wave = KleinGordon::new(strip, Cosines::Pade(0)).unwrap().with_source(source);
            let wave = wave.with_initial_rate(&sample(&strip, |x, _| bump(x))).unwrap();
            let wave =
                wave.with_data(|g, _, t| g.fill(pulse(t) * (value - 40.0 * normal * (t - 1.0))));
            let u = solve("triple-jump", wave, &vec![0.0; cells + 1], 2.1, 0.1 / cells as f64);
            vector::max_distance(
                &u,
                &sample(&strip, |x, _| pulse(2.1 - x) + bump(x) * 2.1_f64.sin()),
            )
        };
        let (coarse, fine) = (error(80), error(160));
        assert!(fine < 1e-5 && (coarse / fine).log2() > 3.7, "{normal}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn the_order_grows_until_little_is_reflected() {
    let y = Some(Axis::periodic(0.0, 1.0, 8));
    let run = |half_width: usize, cosines| {
        let x = Axis::new(-(half_width as f64), half_width as f64, 60 * half_width);
        let strip = Strip::new(x, y);
        let initial = sample(&strip, |x, y| (-16.0 * x * x).exp() * (TAU * y).cos());
        let mut stepper = splitting("triple-jump", KleinGordon::new(strip, cosines).unwrap());
        let mut state = stepper.parts().encode(0.0, &initial).unwrap();
        stepper.march(&mut state, 0.0, 0.0125, 400, EXACT).unwrap();
        (state[240 * (half_width - 1)..][..61 * 8].to_vec(), stepper.parts().cosines().to_vec())
    };
    let rule = Adaptive { tolerance: 1e-4, arrival: 0.2, distance: 1.0, max_order: 40 };
    let (free, (adapted, cosines)) = (run(4, Cosines::Pade(0)).0, run(1, Cosines::Adaptive(rule)));
    // At the order 40, only the differences reflect.
    let [low, high] = [2, 40].map(|order| run(1, Cosines::Pade(order)).0);
    let errors = [low, adapted, high].map(|u| vector::max_distance(&u, &free));
    assert!(errors[0] > 10.0 * errors[1] && errors[1] < 2.0 * errors[2], "{errors:?}");
    assert!(cosines.len() < 40 && cosines.is_sorted_by(|a, b| a >= b), "{cosines:?}");
    assert_eq!(run(1, Cosines::Adaptive(Adaptive { max_order: 4, ..rule })).1, cosines[..4]);
}

#[test]
fn the_stability_limit_is_sharp() {
    let strip = Strip::new(Axis::new(0.0, 1.0, 40), Some(Axis::periodic(0.0, 0.1, 6)));
    let strip = Strip { speed: 2.0, cutoff: 50.0, ..strip };
    let noise = sample(&strip, |x, y| (1e3 * (x + 7.0 * y).powi(2)).sin() * (PI * x).sin());
    for (method, known) in [("strang", 2.0), ("lie", 2.0), ("triple-jump", 1.5734)] {
        let table = Composition::named(method).unwrap();
        let interval = stability_interval(&table, f64::INFINITY);
        assert!((interval - known).abs() < 2e-4, "{method}: {interval}");
        let size = |share: f64| {
            let (wave, k) =
                (KleinGordon::new(strip, Cosines::Pade(3)), share * known / strip.frequency());
            vector::max_norm(&solve(method, wave.unwrap(), &noise, 300.0 * k, k))
        };
        assert!(size(0.995) < 10.0 && size(1.01) > 1e6, "{method}");
    }
    // A step of this mean grows by the root of 1 + z^4/4, so by 2 in the phase 8 ln(2) / z^3.
    let mean = Composition::named("mpe2").unwrap();
    let interval = stability_interval(&mean, 8e3 * 2_f64.ln());
    assert!((interval - 0.1).abs() < 2e-4, "{interval}");
}

#[test]
fn bad_input_is_refused() {
    let line = Strip::new(Axis::new(0.0, 1.0, 10), None);
    let wall = |value, normal| Strip { ends: [End::Wall { value, normal }; 2], ..line };
    let rule = Adaptive { tolerance: 1e-3, arrival: 0.0, distance: 1.0, max_order: 1 };
    for (strip, cosines, cause) in [
        (Strip { speed: 0.0, ..line }, Cosines::Optimal, "the speed"),
        (Strip { cutoff: f64::NAN, ..line }, Cosines::Optimal, "the cutoff"),
        (Strip { x: Axis::new(0.0, 1.0, 4), ..line }, Cosines::Optimal, "at least 7"),
        (Strip { y: Some(line.x), ..line }, Cosines::Optimal, "corner"),
        (wall(1.0, -2.0), Cosines::Optimal, "one sign"),
        (wall(0.0, 0.0), Cosines::Optimal, "not both 0"),
        (line, Cosines::Given(vec![0.5, 0.0]), "a cosine"),
        (line, Cosines::Pade(usize::MAX), "at most 1000"),
        (line, Cosines::Adaptive(rule), "at least 2"),
    ] {
        let error = KleinGordon::new(strip, cosines).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let mut wave = KleinGordon::new(wall(1.0, 0.0), Cosines::Optimal).unwrap();
    assert!(wave.evaluate(&mut [0.0; 22], 0.0, &[0.0; 22]).is_err());
    assert!(wave.advance(KICK, &mut [0.0; 5], &[0.0; 2], 0.1, EXACT).is_err());
    assert!(wave.with_initial_rate(&[f64::NAN; 11]).is_err());
}

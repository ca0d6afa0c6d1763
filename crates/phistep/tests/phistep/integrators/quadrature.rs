//! Exponential quadrature against closed forms.

use phistep_core::conformance::assert_close;
use phistep_core::faer::{Mat, mat};
use phistep_core::{Error, vector};
use phistep_dense::Dense;
use phistep_integrators::schemes::{QUADRATURES, quadrature};
use phistep_integrators::schemes::{gauss_nodes, lobatto_nodes, radau_nodes};
use phistep_integrators::{ExponentialRk, Integration, Steps};

use crate::integrators::{heat, solve};

#[test]
fn nodes_match_their_closed_forms() {
    let about_half = |offsets: &[f64]| Vec::from_iter(offsets.iter().map(|x| 0.5 + 0.5 * x));
    let [three, five, six] = [3.0, 5.0, 6.0].map(f64::sqrt);
    let cases = [
        (gauss_nodes(1), vec![0.5]),
        (gauss_nodes(2), about_half(&[-1.0 / three, 1.0 / three])),
        (gauss_nodes(3), about_half(&[-three / five, 0.0, three / five])),
        (radau_nodes(1), vec![1.0]),
        (radau_nodes(2), vec![1.0 / 3.0, 1.0]),
        (radau_nodes(3), vec![0.4 - 0.1 * six, 0.4 + 0.1 * six, 1.0]),
        (lobatto_nodes(2), vec![0.0, 1.0]),
        (lobatto_nodes(4), about_half(&[-1.0, -1.0 / five, 1.0 / five, 1.0])),
    ];
    for (nodes, expected) in cases {
        assert_close(&nodes.unwrap(), &expected, 3e-16);
    }
    // Abramowitz and Stegun, table 25.4.
    assert_close(&gauss_nodes(12).unwrap()[11..], &about_half(&[0.981560634246719]), 1e-15);
}

#[test]
fn every_rule_knows_its_order() {
    let order = |nodes: &[f64]| quadrature(nodes).unwrap().order();
    for s in 2..=12 {
        let orders =
            [gauss_nodes, radau_nodes, lobatto_nodes].map(|nodes| order(&nodes(s).unwrap()));
        assert_eq!(orders, [2 * s, 2 * s - 1, 2 * s - 2].map(|order| order.min(12)), "{s} nodes");
        let even = Vec::from_iter((0..s).map(|i| i as f64 / (s - 1) as f64));
        assert_eq!(order(&even), s + s % 2, "{s} nodes of Newton and Cotes");
    }
    assert_eq!([&[0.0][..], &[2.0 / 3.0, 0.0], &[0.9, 0.1, 0.3]].map(order), [1, 3, 3]);
}

/// The error at `t = 2` for `u' = rate (u - sin 3t) + 3 cos 3t`.
fn error(nodes: &[f64], rate: f64, h: f64) -> f64 {
    let action = Dense::new(&mat![[rate]]).unwrap();
    let source = |f: &mut [f64], t: f64, _: &[f64]| {
        f[0] = 3.0 * (3.0 * t).cos() - rate * (3.0 * t).sin();
    };
    let mut stepper = ExponentialRk::new(quadrature(nodes).unwrap(), &action, source);
    let solution = Integration::new(0.0..2.0, Steps::Fixed(h)).solve(&mut stepper, &[0.0]);
    (solution.unwrap().last()[0] - 6_f64.sin()).abs()
}

/// An infinitely stiff mode takes the value of the polynomial at the end of the step.
#[test]
fn the_order_is_that_of_the_plain_rule_and_in_the_stiff_limit_the_number_of_nodes() {
    let cases = [
        (gauss_nodes(2).unwrap(), -1.0, 4.0),
        (gauss_nodes(3).unwrap(), -1.0, 6.0),
        (radau_nodes(3).unwrap(), -1.0, 5.0),
        (lobatto_nodes(3).unwrap(), -1.0, 4.0),
        (vec![0.9, 0.0, 0.3], -1.0, 3.0),
        (gauss_nodes(3).unwrap(), -1e9, 3.0),
    ];
    for (nodes, rate, expected) in cases {
        let order = (error(&nodes, rate, 1.0 / 16.0) / error(&nodes, rate, 1.0 / 32.0)).log2();
        assert!((order - expected).abs() < 0.2, "{nodes:?} at {rate}: {order}");
    }
}

#[test]
fn many_nodes_lose_few_digits() {
    for (s, bound) in [(8, 1e-12), (12, 1e-9)] {
        for rate in [-1.0, -100.0] {
            let error = error(&gauss_nodes(s).unwrap(), rate, 1.0 / 16.0);
            assert!(error < bound, "{s} nodes at {rate}: {error:e}");
        }
    }
}

/// `u = sin(5t) + e^t x (1 - x)` on the grid. The source is as rough as moving data make it.
#[test]
fn the_tolerance_is_honoured() {
    let (a, parabola): (Mat<f64>, _) = heat(24);
    let exact = |t: f64| Vec::from_iter(parabola.iter().map(|p| (5.0 * t).sin() + t.exp() * p));
    let source = |f: &mut [f64], t: f64, _: &[f64]| {
        for (f, p) in f.iter_mut().zip(&parabola) {
            *f = 5.0 * (5.0 * t).cos() + t.exp() * (p + 2.0);
        }
        [0, 23].into_iter().for_each(|i| f[i] += 625.0 * (5.0 * t).sin());
    };
    for scheme in QUADRATURES {
        for tolerance in [1e-4, 1e-7].into_iter().take(scheme.order() / 2) {
            let run = Integration::new(0.0..1.0, Steps::Tolerance(tolerance));
            let run = run.outputs((1..=7).map(|i| f64::from(i) / 7.0));
            let solution = solve(scheme, &a, source, &exact(0.0), run);
            let each = solution.times.iter().zip(&solution.states);
            let error = vector::largest(each.map(|(&t, u)| vector::max_distance(u, &exact(t))));
            assert!(error <= 2.0 * tolerance, "{}: {error:e} for {tolerance:e}", scheme.name);
        }
    }
}

#[test]
fn bad_nodes_are_refused() {
    let many = Vec::from_iter((0..13).map(|i| f64::from(i) / 12.0));
    for nodes in [&[][..], &many, &[-0.1, 0.5], &[0.5, 1.1], &[f64::NAN]] {
        assert!(matches!(quadrature(nodes), Err(Error::OutOfRange { .. })), "{nodes:?}");
    }
    for nodes in [[0.5, 0.5, 1.0], [0.0, -0.0, 1.0], [0.5, 0.5 + 1e-13, 1.0]] {
        assert!(matches!(quadrature(&nodes), Err(Error::Unsuitable { .. })), "{nodes:?}");
    }
    for nodes in [gauss_nodes(0), radau_nodes(13), lobatto_nodes(1)] {
        assert!(matches!(nodes, Err(Error::OutOfRange { .. })));
    }
}

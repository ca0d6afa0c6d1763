//! Sine series against closed forms.

use std::f64::consts::{FRAC_PI_2, PI};

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Axis, Complex64, Discretisation, PhiAction, Point};
use phistep_diagonal::Diagonal;
use phistep_spectral::SineSeries;

fn axes() -> [Axis; 3] {
    [Axis::new(1.0, 3.0, 8), Axis::new(0.0, 1.0, 7), Axis::new(-1.0, 2.0, 5)]
}

/// A derivative of the product of the modes 2, 3 and 4 along the first `dimension` axes.
fn mode(dimension: usize, orders: [usize; 3], point: Point) -> f64 {
    let along = |a: usize| {
        let [from, to] = axes()[a].ends();
        let k = PI * (a + 2) as f64 / (to - from);
        k.powi(orders[a] as i32) * (k * (point[a] - from) + orders[a] as f64 * FRAC_PI_2).sin()
    };
    (0..dimension).map(along).product()
}

#[test]
fn derivatives_of_any_order_are_exact() {
    for (dimension, orders) in [(1, [0; 3]), (1, [5, 0, 0]), (2, [1, 2, 0]), (3, [4, 3, 1])] {
        let space = SineSeries::new(&axes()[..dimension], &[]).unwrap();
        let (unknowns, nodes) = (space.sample(&|p| mode(dimension, [0; 3], p)), space.nodes());
        let mut nodal = vec![f64::NAN; space.node_count()];
        space.derivative(&mut nodal, orders, &unknowns);
        let exact: Vec<f64> = nodes.iter().map(|&p| mode(dimension, orders, p)).collect();
        assert_close(&nodal, &exact, 1e-13 * phistep_core::vector::max_norm(&exact));
        let volume = [1.0_f64, 0.5, 0.75][dimension - 1];
        assert_close(&[space.l2_norm(&unknowns)], &[volume.sqrt()], 1e-14);
    }
}

#[test]
fn the_symbol_advances_a_mode_exactly() {
    let terms = [(Complex64::I, [2, 0, 0]), ((-0.01).into(), [2, 2, 0]), (Complex64::ONE, [0; 3])];
    let space = SineSeries::new(&axes()[..2], &terms).unwrap();
    conformance::resolvent(space.operator());
    let start = space.sample(&|p| mode(2, [0; 3], p).into());
    let end = Diagonal::new(space.symbol()).unwrap().exp_times(0.1.into(), &start, 0.0).unwrap();
    let growth = (0.1 * Complex64::new(1.0 - 0.09 * PI.powi(4), -PI * PI)).exp();
    let mut nodal = vec![Complex64::ZERO; space.node_count()];
    space.expand(&mut nodal, &end, &[]);
    let exact: Vec<_> = space.nodes().into_iter().map(|p| growth * mode(2, [0; 3], p)).collect();
    assert_close(&nodal, &exact, 1e-14);
}

#[test]
fn what_sines_cannot_hold_is_refused() {
    let [axis, ..] = axes();
    for (axis, weight, orders) in [
        (axis, 1.0, [1, 0, 0]),
        (axis, 1.0, [0, 2, 0]),
        (axis, f64::NAN, [2, 0, 0]),
        (Axis::periodic(0.0, 1.0, 8), 1.0, [2, 0, 0]),
        (Axis::new(0.0, 1.0, 0), 1.0, [2, 0, 0]),
    ] {
        assert!(SineSeries::new(&[axis], &[(weight, orders)]).is_err());
    }
}

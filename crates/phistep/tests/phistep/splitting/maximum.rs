//! The discrete maximum principle of Chen and Sun (2021): stabilised, DSETDRK2 keeps the solution of
//! a fractional Allen-Cahn equation between the wells of its potential, whatever the step.

use phistep_core::conformance::{config, vectors};
use phistep_core::{Axis, Resolvent, vector};
use phistep_integrators::{Integration, Steps};
use phistep_splitting::{Axes, Stabilisation};
use proptest::prelude::*;

use crate::splitting::{named, rough, solve};

#[derive(Clone, Copy, Debug)]
struct Potential {
    force: fn(f64) -> f64,
    /// The positive root of the force.
    bound: f64,
    /// The largest slope of the force within the bound, rounded up.
    kappa: f64,
}

const POTENTIALS: [Potential; 2] = [
    Potential { force: |u| u - u * u * u, bound: 1.0, kappa: 2.0 },
    Potential { force: |u| 1.6 * u - 0.8 * u.atanh(), bound: 0.957_504_024_077_268_8, kappa: 8.02 },
];

/// The largest modulus in five steps from `data`, which are scaled to the bound, over that bound.
fn largest(
    potential: Potential,
    shape: &[usize],
    [alpha, length, h]: [f64; 3],
    data: &[f64],
) -> f64 {
    let line = |n: &usize| phistep_fd::riesz(Axis::new(0.0, length, n + 1), alpha).unwrap();
    let lines = Vec::from_iter(shape.iter().map(line));
    let axes = Axes::new([lines.iter().map(|line| line as &dyn Resolvent<f64>)]).unwrap();
    let axes = axes.stabilised(Stabilisation::new(potential.kappa).unwrap());
    let force = |f: &mut [f64], _: f64, u: &[f64]| {
        f.iter_mut().zip(u).for_each(|(f, &u)| *f = (potential.force)(u));
    };
    let initial = Vec::from_iter(data.iter().map(|x| potential.bound * x.clamp(-1.0, 1.0)));
    let run =
        Integration::new(0.0..5.0 * h, Steps::Fixed(h)).outputs((1..=5).map(|n| f64::from(n) * h));
    let solution = solve(named("dsetdrk2"), &axes, force, &initial, run);
    vector::max_norm(&solution.states.concat()) / potential.bound
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn no_step_is_too_long(
        potential in prop::sample::select(&POTENTIALS[..]),
        shape in prop::collection::vec(2..10_usize, 1..=3),
        (alpha, log_length, log_step) in (1.01..1.99, 0.0..4.0, -3.0..3.0),
        (noise, amplitude, mean) in (vectors::<f64>(729), 0.0..2.0, -1.0..1.0),
    ) {
        // A long domain is a small epsilon. Data beyond the bound are cut off, and so touch it.
        let data = noise.iter().take(shape.iter().product()).map(|x| mean + amplitude * x);
        let parameters = [alpha, 10_f64.powf(log_length), 10_f64.powf(log_step)];
        let largest = largest(potential, &shape, parameters, &Vec::from_iter(data));
        prop_assert!(largest <= 1.0 + 1e-13, "{}", largest);
    }
}

#[test]
fn it_takes_the_stabilisation() {
    let weak = Potential { kappa: 0.5, ..POTENTIALS[0] };
    assert!(largest(weak, &[6, 6], [1.5, 100.0, 2.0], &rough(36)) > 1.01);
}

//! The four examples, with the errors that the paper prints.

use std::f64::consts::{PI, TAU};

use phistep::Point;
use phistep::boundary::Smoother;
use phistep::prelude::*;

use self::Variant::{Average, Cycle, Direct, Elliptic, Plain};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variant {
    Plain,
    Elliptic,
    Direct,
    Average,
    Cycle(Smoother, usize),
}

pub(super) const fn jacobi(sweeps: usize) -> Variant {
    Cycle(Smoother::Jacobi, sweeps)
}

pub(super) const fn seidel(sweeps: usize) -> Variant {
    Cycle(Smoother::GaussSeidel, sweeps)
}

pub(super) struct Example {
    /// Whether each axis has Neumann sides.
    pub(super) is_neumann: [bool; 2],
    pub(super) initial: fn(Point) -> f64,
    /// With its derivative in time.
    pub(super) data: fn(usize, f64, &BoundaryPoint) -> f64,
    /// The number of a table, a variant, and its errors. Even tables are of the root mean square.
    pub(super) columns: &'static [(usize, Variant, [f64; 5])],
}

#[rustfmt::skip]
pub(super) const EXAMPLES: [Example; 4] = [
    Example {
        is_neumann: [false, false],
        initial: |x| 1.0 + bump(x),
        data: |order, t, point| {
            let below = 1.0 + point.position[0].powi(2) + point.position[1].powi(2) + t * t;
            if order == 0 { 1.0 + t / below } else { (below - 2.0 * t * t) / (below * below) }
        },
        columns: &[
            (1, Plain, [1.51e-2, 7.45e-3, 3.66e-3, 1.78e-3, 8.47e-4]),
            (1, Elliptic, [3.35e-4, 8.28e-5, 2.08e-5, 5.24e-6, 1.36e-6]),
            (1, Direct, [6.49e-4, 1.62e-4, 4.02e-5, 9.84e-6, 2.37e-6]),
            (1, Average, [3.35e-4, 8.28e-5, 2.08e-5, 5.25e-6, 1.36e-6]),
            (2, Plain, [5.65e-3, 2.31e-3, 9.43e-4, 3.80e-4, 1.50e-4]),
            (2, Elliptic, [2.39e-4, 6.06e-5, 1.52e-5, 3.81e-6, 9.74e-7]),
            (2, Direct, [2.33e-4, 4.81e-5, 1.05e-5, 2.35e-6, 5.39e-7]),
            (2, Average, [2.39e-4, 6.06e-5, 1.52e-5, 3.81e-6, 9.74e-7]),
        ],
    },
    Example {
        is_neumann: [true, true],
        initial: |x| x[0] + x[1] + bump(x),
        data: |order, _, _| if order == 0 { 1.0 } else { 0.0 },
        columns: &[
            (3, Plain, [9.40e-3, 3.38e-3, 1.20e-3, 4.26e-4, 1.50e-4]),
            (3, Elliptic, [2.37e-3, 5.62e-4, 1.34e-4, 3.24e-5, 7.88e-6]),
            (3, Direct, [3.13e-3, 7.52e-4, 1.82e-4, 4.44e-5, 1.09e-5]),
            (3, jacobi(3), [2.43e-3, 5.54e-4, 1.32e-4, 3.19e-5, 7.79e-6]),
            (4, Plain, [1.31e-5, 3.92e-6, 1.17e-6, 3.54e-7, 1.09e-7]),
            (4, Elliptic, [7.72e-6, 2.03e-6, 5.16e-7, 1.30e-7, 3.31e-8]),
            (4, Direct, [9.26e-6, 2.38e-6, 6.03e-7, 1.52e-7, 3.82e-8]),
            (4, jacobi(3), [7.67e-6, 2.01e-6, 5.12e-7, 1.29e-7, 3.29e-8]),
        ],
    },
    Example {
        is_neumann: [true, true],
        initial: |x| ripple(x)[0],
        data: |order, _, point| if order == 0 { ripple(point.position)[1 + point.side / 2] } else { 0.0 },
        columns: &[
            (5, Plain, [4.84e-2, 1.75e-2, 6.19e-3, 2.18e-3, 7.61e-4]),
            (5, Elliptic, [1.24e-2, 3.18e-3, 7.91e-4, 1.95e-4, 4.81e-5]),
            (5, Direct, [1.45e-2, 3.74e-3, 9.35e-4, 2.31e-4, 5.70e-5]),
            (5, jacobi(3), [1.33e-2, 3.50e-3, 8.95e-4, 2.27e-4, 5.78e-5]),
            (6, Plain, [6.44e-5, 2.03e-5, 6.18e-6, 1.88e-6, 5.81e-7]),
            (6, Elliptic, [3.45e-5, 9.90e-6, 2.63e-6, 6.74e-7, 1.71e-7]),
            (6, Direct, [3.39e-5, 9.69e-6, 2.59e-6, 6.67e-7, 1.69e-7]),
            (6, jacobi(3), [3.49e-5, 1.00e-5, 2.66e-6, 6.82e-7, 1.73e-7]),
        ],
    },
    Example {
        is_neumann: [true, false],
        initial: |x| ripple(x)[0],
        data: |order, _, point| match (order, point.side / 2) {
            (0, 0) => 2.0 * ripple(point.position)[1],
            (0, _) => ripple(point.position)[0],
            _ => 0.0,
        },
        columns: &[
            (7, Plain, [1.31e-1, 6.15e-2, 2.89e-2, 1.34e-2, 6.02e-3]),
            (7, Elliptic, [1.16e-2, 2.91e-3, 7.26e-4, 1.83e-4, 4.67e-5]),
            (7, Direct, [1.30e-2, 3.03e-3, 7.17e-4, 1.72e-4, 4.19e-5]),
            (7, seidel(20), [1.53e-2, 4.00e-3, 1.03e-3, 2.68e-4, 6.96e-5]),
            (8, Plain, [2.69e-4, 1.06e-4, 4.23e-5, 1.69e-5, 6.64e-6]),
            (8, Elliptic, [3.39e-5, 9.06e-6, 2.34e-6, 5.94e-7, 1.50e-7]),
            (8, Direct, [3.00e-5, 7.76e-6, 1.99e-6, 5.02e-7, 1.26e-7]),
            (8, seidel(20), [3.71e-5, 9.92e-6, 2.56e-6, 6.49e-7, 1.64e-7]),
            (9, seidel(3), [2.34e-2, 6.64e-3, 1.88e-3, 5.21e-4, 1.42e-4]),
            (9, seidel(5), [2.05e-2, 5.67e-3, 1.57e-3, 4.27e-4, 1.14e-4]),
            (9, seidel(20), [1.53e-2, 4.00e-3, 1.03e-3, 2.68e-4, 6.96e-5]),
            (9, jacobi(3), [2.96e-2, 8.99e-3, 2.65e-3, 7.60e-4, 2.12e-4]),
            (9, jacobi(5), [2.64e-2, 7.78e-3, 2.22e-3, 6.17e-4, 1.67e-4]),
            (9, jacobi(20), [1.91e-2, 5.26e-3, 1.41e-3, 3.70e-4, 9.57e-5]),
        ],
    },
];

fn bump([x, y, _]: Point) -> f64 {
    ((PI * x).sin() * (PI * y).sin()).powi(2)
}

/// `3 + exp(-5 (y - 1/2)^2) cos 2 pi (x + y)`, with its derivatives along the axes.
fn ripple([x, y, _]: Point) -> [f64; 3] {
    let (height, (sin, cos)) = ((-5.0 * (y - 0.5).powi(2)).exp(), (TAU * (x + y)).sin_cos());
    let slope = -TAU * height * sin;
    [3.0 + height * cos, slope, slope - 10.0 * (y - 0.5) * height * cos]
}

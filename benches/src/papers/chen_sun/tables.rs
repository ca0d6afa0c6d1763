//! The printed errors.

use super::problem::{CUBE, Example, LOGARITHMIC, Method, SQUARE};

pub(super) const ALPHAS: [f64; 3] = [1.2, 1.5, 1.8];

/// One row for each `alpha`, along which the mesh width or the step halves.
type Errors = [&'static [f64]; 3];

/// The errors of one step of DSETDRK2.
pub(super) struct InSpace {
    pub(super) table: usize,
    pub(super) example: Example,
    /// The cells of the coarsest grid, and of the benchmark.
    pub(super) cells: [usize; 2],
    pub(super) errors: Errors,
}

/// The errors with steps from 1/10 on.
pub(super) struct InTime {
    pub(super) table: usize,
    pub(super) example: Example,
    pub(super) cells: usize,
    pub(super) methods: &'static [(Method, Errors)],
}

pub(super) const IN_SPACE: [InSpace; 3] = [
    InSpace {
        table: 1,
        example: SQUARE,
        cells: [8, 1024],
        errors: [
            &[6.8984e-3, 2.9896e-3, 6.5915e-4, 1.0847e-3],
            &[1.2464e-2, 4.0434e-3, 1.0873e-3, 1.6651e-3],
            &[1.6021e-2, 4.5916e-3, 1.3240e-3, 6.2423e-4],
        ],
    },
    InSpace {
        table: 3,
        example: CUBE,
        cells: [4, 512],
        errors: [
            &[6.1570e-3, 1.8399e-3, 5.9493e-4, 3.4559e-4, 2.0497e-4],
            &[9.8831e-3, 3.1847e-3, 1.2526e-3, 5.3134e-4, 2.2085e-4],
            &[1.2780e-2, 4.3548e-3, 1.4004e-3, 2.8145e-4, 2.5861e-4],
        ],
    },
    InSpace {
        table: 5,
        example: LOGARITHMIC,
        cells: [8, 1024],
        errors: [
            &[4.0984e-3, 1.1800e-3, 3.1252e-4, 2.4715e-4, 4.0394e-4],
            &[6.9851e-3, 1.9599e-3, 5.1221e-4, 3.9140e-4, 2.2303e-4],
            &[9.4293e-3, 2.5165e-3, 6.4243e-4, 1.6146e-4, 7.1901e-5],
        ],
    },
];

pub(super) const IN_TIME: [InTime; 3] = [
    InTime {
        table: 2,
        example: SQUARE,
        cells: 512,
        methods: &[
            (
                Method::Split,
                [
                    &[2.170e-3, 5.926e-4, 1.550e-4, 3.964e-5, 1.002e-5],
                    &[1.874e-3, 5.104e-4, 1.334e-4, 3.409e-5, 8.619e-6],
                    &[1.350e-3, 3.685e-4, 9.642e-5, 2.467e-5, 6.240e-6],
                ],
            ),
            (
                Method::Whole,
                [
                    &[1.976e-3, 5.395e-4, 1.411e-4, 3.608e-5, 9.125e-6],
                    &[1.561e-3, 4.251e-4, 1.111e-4, 2.840e-5, 7.180e-6],
                    &[7.378e-4, 1.994e-4, 5.195e-5, 1.327e-5, 3.352e-6],
                ],
            ),
            (
                Method::Trapezoidal,
                [
                    &[1.532e-4, 3.812e-5, 9.530e-6, 2.375e-6, 5.956e-7],
                    &[5.931e-4, 6.967e-5, 1.739e-5, 4.346e-6, 1.100e-6],
                    &[1.249e-3, 4.483e-4, 5.119e-5, 7.377e-6, 1.843e-6],
                ],
            ),
        ],
    },
    InTime {
        table: 4,
        example: CUBE,
        cells: 128,
        methods: &[
            (
                Method::Split,
                [
                    &[4.317e-4, 1.176e-4, 3.072e-5, 7.853e-6, 1.985e-6],
                    &[4.188e-4, 1.143e-4, 2.988e-5, 7.639e-6, 1.932e-6],
                    &[4.087e-4, 1.124e-4, 2.940e-5, 7.516e-6, 1.900e-6],
                ],
            ),
            (
                Method::Whole,
                [
                    &[3.495e-4, 9.538e-5, 2.493e-5, 6.376e-6, 1.612e-6],
                    &[3.781e-4, 9.817e-5, 2.560e-5, 6.550e-6, 1.657e-6],
                    &[2.652e-4, 6.821e-5, 1.754e-5, 4.469e-6, 1.129e-6],
                ],
            ),
            (
                Method::Trapezoidal,
                [
                    &[1.584e-4, 3.915e-5, 9.760e-6, 2.436e-6, 6.090e-7],
                    &[9.655e-4, 1.819e-4, 4.365e-5, 1.081e-5, 2.695e-6],
                    &[2.669e-3, 3.554e-4, 6.022e-5, 1.502e-5, 3.761e-6],
                ],
            ),
        ],
    },
    InTime {
        table: 6,
        example: LOGARITHMIC,
        cells: 512,
        methods: &[
            (
                Method::Split,
                [
                    &[8.8860e-3, 2.9244e-3, 8.4388e-4, 2.2691e-4, 5.8833e-5],
                    &[6.2444e-3, 2.0513e-3, 5.9151e-4, 1.5902e-4, 4.1227e-5],
                    &[2.3305e-3, 7.6317e-4, 2.1980e-4, 5.9067e-5, 1.5312e-5],
                ],
            ),
            (
                Method::Whole,
                [
                    &[7.0688e-3, 2.3203e-3, 6.6885e-4, 1.7978e-4, 4.6605e-5],
                    &[3.0030e-3, 9.8253e-4, 2.8288e-4, 7.6002e-5, 1.9697e-5],
                    &[3.3334e-3, 1.0753e-3, 3.0795e-4, 8.2600e-5, 2.1406e-5],
                ],
            ),
        ],
    },
];

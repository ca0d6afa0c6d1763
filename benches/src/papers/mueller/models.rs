//! Sections 3.4 and 3.5: the models of Schnakenberg and the Brusselator, with the reactions
//!
//! ```math
//! f = \gamma (p - q u + u^2 v, \; r + s u - u^2 v).
//! ```
//!
//! On the cube the error at `t = 1` is estimated by `|u(k) - u(2k)|`, with `k = 0.01 / 2^level`.

use std::f64::consts::TAU;

use phistep::fd::Advection;
use phistep::krylov::FixedKrylov;
use phistep::prelude::*;
use phistep::{Point, Result, vector};

use super::transport::{DIMENSION, Method, Transport, line};

#[derive(Clone, Copy)]
pub(super) struct Model {
    pub(super) name: &'static str,
    /// The cells of an axis, whether it is periodic, and the number of axes.
    grid: (usize, bool, usize),
    stencil: Advection,
    pub(super) diffusion: [f64; 2],
    /// `gamma, p, q, r, s`.
    rates: [f64; 5],
    initial: fn(Point) -> [f64; 2],
}

pub(super) const SQUARE: Model = Model {
    name: "figure 13",
    grid: (20, false, 2),
    stencil: Advection::Central,
    diffusion: [1.0, 10.0],
    rates: [1000.0, 0.126779, 1.0, 0.792366, 0.0],
    initial: |[x, y, _]| {
        let stripes: f64 = (1..=8).map(|j| (TAU * f64::from(j) * x).cos()).sum();
        [0.919145, 0.937903].map(|mean| mean + 0.0016 * (TAU * (x + y)).cos() + 0.01 * stripes)
    },
};

fn bump(x: Point) -> f64 {
    (-10.0 * x.iter().map(|x| (x - 0.5).powi(2)).sum::<f64>()).exp()
}

/// With the initial data of the author's program.
pub(super) const SCHNAKENBERG: Model = Model {
    name: "figure 15",
    grid: (32, true, 3),
    diffusion: [0.05, 0.01],
    rates: [1.0, 1.0, 1.0, 0.9, 0.0],
    initial: |x| [1.0 - bump(x), 1.1 - bump(x)],
    ..SQUARE
};

pub(super) const AS_IN_THE_TEXT: Model = Model {
    name: "figure 15, v = 0.9 - G",
    initial: |x| [1.0 - bump(x), 0.9 - bump(x)],
    ..SCHNAKENBERG
};

/// The grid of 32 by 32 by 32 counts the nodes.
pub(super) const BRUSSELATOR: Model = Model {
    name: "figure 17",
    grid: (31, false, 3),
    diffusion: [0.02, 0.01],
    rates: [1.0, 2.0, 2.0, 0.0, 1.0],
    initial: |x| [1.0 + x.iter().map(|x| (TAU * x).sin()).product::<f64>(), 3.0],
    ..SQUARE
};

impl Model {
    pub(super) fn upwinded(self, stencil: Advection) -> Self {
        Self { stencil, ..self }
    }

    pub(super) fn discretise(self, a: f64) -> Result<(Transport<f64>, Vec<f64>)> {
        let (cells, is_periodic, dimension) = self.grid;
        let axis = if is_periodic { Axis::periodic } else { Axis::new }(0.0, 1.0, cells);
        let [of_u, of_v] = self.diffusion.map(|d| line(axis, [a, d], self.stencil));
        let nodes = Grid::new(vec![axis; dimension])?.nodes().into_iter();
        let (u, v): (Vec<_>, Vec<_>) = nodes.map(|x| <(f64, f64)>::from((self.initial)(x))).unzip();
        Ok((Transport::new([of_u?, of_v?], dimension)?, [u, v].concat()))
    }

    fn reaction(self, f: &mut [f64], state: &[f64]) {
        let (n, [gamma, p, q, r, s]) = (state.len() / 2, self.rates);
        let ((u, v), (of_u, of_v)) = (state.split_at(n), f.split_at_mut(n));
        for i in 0..n {
            let cubic = u[i] * u[i] * v[i];
            (of_u[i], of_v[i]) = (gamma * (p - q * u[i] + cubic), gamma * (r + s * u[i] - cubic));
        }
    }

    /// `u` at each of the `times`.
    pub(super) fn solve(
        self,
        a: f64,
        method: Method,
        k: f64,
        times: &[f64],
    ) -> Result<Vec<Vec<f64>>> {
        let (transport, initial) = self.discretise(a)?;
        let reaction = |f: &mut [f64], _: f64, state: &[f64]| self.reaction(f, state);
        let solution = transport.solve(method, reaction, &initial, (k, times))?;
        Ok(solution.states.iter().map(|state| state[..state.len() / 2].to_vec()).collect())
    }

    /// Non-adaptive EETD with `k = 0.01`, evaluated term by term as the thesis writes it.
    ///
    /// Where the exponentials fail, `2 E_k E_k - E_2k` may triple the solution. [`schemes::eetd`]
    /// cancels those terms beforehand, and then stays bounded, which does not make it right.
    pub(super) fn extrapolate(self, a: f64) -> Result<()> {
        let (transport, mut u) = self.discretise(a)?;
        let whole = transport.assembled()?;
        let action = FixedKrylov::new(&whole, DIMENSION)?;
        let euler = |k: f64, u: &[f64]| {
            let mut sum = u.to_vec();
            self.reaction(&mut sum, u);
            vector::combine(&mut sum, k, &[(1.0, u)]);
            action.exp_times(k, &sum, 0.0)
        };
        for _ in 0..50 {
            let halves = euler(0.01, &euler(0.01, &u)?)?;
            u = euler(0.02, &u)?;
            vector::combine(&mut u, -1.0, &[(2.0, &halves)]);
        }
        Ok(())
    }

    /// The estimates at the levels from 1 to `finest`.
    pub(super) fn estimates(self, a: f64, method: Method, finest: usize) -> Result<Vec<f64>> {
        let solve =
            |level| Ok(self.solve(a, method, 0.01 / f64::from(1 << level), &[1.0])?.concat());
        let solutions = (0..=finest).map(solve).collect::<Result<Vec<_>>>()?;
        Ok(solutions.windows(2).map(|pair| vector::max_distance(&pair[0], &pair[1])).collect())
    }
}

//! The two examples, and an equation whose history leaves kinks.
//!
//! The tables for the Padé schemes come out only with one-point quadrature, for loads and errors
//! alike. Those for ETD3-RK come out only with a lumped mass, which is central differences.

use std::f64::consts::{E, PI, TAU};

use phistep::faer::mat;
use phistep::fem::{self, Fem, Mesh, Quadrature};
use phistep::prelude::*;
use phistep::splitting::{Axes, RationalOrSplitMethod};
use phistep::{Point, Result, Stepper, vector};

use super::levels::{EarlyMidpoints, Levels};

/// `u_t = A u + f(x, t, u, u(t - lag))` between walls at zero.
pub(super) struct Example {
    space: fn(usize) -> Result<Fem<f64>>,
    /// The arguments are the position, the time, `u` and its delayed value.
    reaction: fn(Point, f64, f64, f64) -> f64,
    exact: fn(Point, f64) -> f64,
    lag: f64,
    end: f64,
    early: EarlyMidpoints,
}

/// Example 6.1: `u_t = u_xx - 2u + v / (1 + v^2) + g`, where `-2u` belongs to `A`.
pub(super) const WAVE: Example = Example {
    space: |cells| {
        let builder = Fem::builder(Mesh::interval(Axis::new(0.0, 1.0, cells))?).laplace(1.0);
        builder.term(-2.0, fem::FemTerm::value(1.0)).all_sides(fem::Boundary::dirichlet()).build()
    },
    reaction: |point @ [x, ..], t, _, v| {
        let (w, (sin, cos)) = (x * (1.0 - x), (50.0 * t - x).sin_cos());
        let feedback = |v: f64| v / (1.0 + v * v);
        let source = (50.0 * w + 2.0 - 4.0 * x) * cos + (2.0 + 3.0 * w) * sin;
        feedback(v) - feedback(wave(point, t - 0.1)) + source
    },
    exact: wave,
    lag: 0.1,
    end: 0.5,
    early: EarlyMidpoints::Exact,
};

fn wave([x, ..]: Point, t: f64) -> f64 {
    x * (1.0 - x) * (50.0 * t - x).sin()
}

/// Example 6.2: `u_t = u_xx + u_yy + u_x + u_y + v^2 + u^2 + g`.
pub(super) const SQUARE: Example = Example {
    space: |cells| {
        let axis = Axis::new(0.0, 1.0, cells);
        Fem::builder(Mesh::rectangle(axis, axis)?)
            .laplace(1.0)
            .term(1.0, fem::FemTerm::convection(0, 1.0))
            .term(1.0, fem::FemTerm::convection(1, 1.0))
            .all_sides(fem::Boundary::dirichlet())
            .build()
    },
    reaction: |point @ [x, y, _], t, u, v| {
        let (exact, drift) = (bumps(point, t), TAU * (-t).exp() * (TAU * (x + y)).sin());
        v * v + u * u + (8.0 * PI * PI - 1.0) * exact - drift - (1.0 + E) * exact * exact
    },
    exact: bumps,
    lag: 0.5,
    end: 5.0,
    early: EarlyMidpoints::Exact,
};

fn bumps([x, y, _]: Point, t: f64) -> f64 {
    (-t).exp() * (TAU * x).sin() * (TAU * y).sin()
}

impl Example {
    /// The example with the midpoint formula at every step.
    #[cfg(test)]
    pub(super) fn interpolated(self) -> Self {
        Self { early: EarlyMidpoints::Interpolated, ..self }
    }

    /// The L2 error of a Padé `scheme` at the end, and the largest after any step.
    pub(super) fn errors(&self, scheme: &str, cells: usize, step: f64) -> Result<[f64; 2]> {
        let (space, mut errors) = ((self.space)(cells)?, Vec::new());
        self.run(&space, scheme, step, self.exact, |t, u| {
            errors.push(space.l2_error(Quadrature::OnePoint, u, |point| (self.exact)(point, t)));
        })?;
        let errors = errors.into_iter().collect::<Result<Vec<_>>>()?;
        Ok([errors[errors.len() - 1], vector::largest(errors)])
    }

    /// The L2 distance, at the start and after each step, from the run whose history is larger by
    /// `x (1 - x) / 10`.
    pub(super) fn distances(&self, scheme: &str, cells: usize, step: f64) -> Result<Vec<f64>> {
        let space = (self.space)(cells)?;
        let [plain, perturbed] = [0.0, 0.1].map(|size| {
            let history = |point @ [x, ..]: Point, t| (self.exact)(point, t) + size * x * (1.0 - x);
            let mut levels = vec![sample(&space.nodes(), |point| history(point, 0.0))];
            self.run(&space, scheme, step, history, |_, u| levels.push(u.to_vec())).map(|()| levels)
        });
        let distance = |(mut u, v): (Vec<f64>, Vec<f64>)| {
            vector::add_scaled(&mut u, -1.0, &v);
            space.l2_error(Quadrature::OnePoint, &u, |_| 0.0)
        };
        plain?.into_iter().zip(perturbed?).map(distance).collect()
    }

    fn run(
        &self,
        space: &Fem<f64>,
        scheme: &str,
        step: f64,
        history: impl Fn(Point, f64) -> f64,
        observe: impl FnMut(f64, &[f64]),
    ) -> Result<()> {
        let nodes = space.nodes();
        let history = |t| sample(&nodes, |point| history(point, t));
        let levels = Levels::new(self.lag, step, &history, self.early);
        let load = Load { example: self, space, levels: &levels, nodal: vec![0.0; nodes.len()] };
        with_pade(scheme, space.operator(), Nodal::new(space, load), |stepper| {
            levels.run(stepper, self.end, observe)
        })
    }
}

/// The reaction of an example, integrated against the hat functions.
struct Load<'a> {
    example: &'a Example,
    space: &'a Fem<f64>,
    levels: &'a Levels<'a>,
    nodal: Vec<f64>,
}

impl Reaction<f64> for Load<'_> {
    fn evaluate(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        self.space.expand(&mut self.nodal, u, &vec![0.0; self.space.boundary().len()]);
        let f = |point, [u, v]: [f64; 2]| (self.example.reaction)(point, t, u, v);
        self.space.rates(out, Quadrature::OnePoint, [&self.nodal, &self.levels.delayed(t)], f)
    }
}

/// The errors of ETD3-RK at the end of Example 6.1, in the discrete L2 and the maximum norm.
pub(super) fn nodal_errors(cells: usize, step: f64) -> Result<[f64; 2]> {
    let builder = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, cells)])?).laplace(1.0);
    let space = builder.term(-2.0, FdTerm::value()).all_sides(Boundary::dirichlet()).build()?;
    let points = Vec::from_iter(space.sample(&|[x, ..]| x).into_iter().map(|x| [x, 0.0, 0.0]));
    let exact = |t| sample(&points, |point| wave(point, t));
    let levels = Levels::new(WAVE.lag, step, &exact, WAVE.early);
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        for (i, v) in levels.delayed(t).into_iter().enumerate() {
            f[i] = (WAVE.reaction)(points[i], t, u[i], v);
        }
    };
    let basis = Eigenbasis::of_blocks(space.kronecker_sum())?;
    let mut stepper = ExponentialRk::new(schemes::etdrk3(), basis.diagonal(), basis.wrap(reaction));
    let mut error = vec![f64::NAN; points.len()];
    levels.run(&mut stepper, WAVE.end, |_, u| error.copy_from_slice(u))?;
    vector::add_scaled(&mut error, -1.0, &exact(WAVE.end));
    Ok([space.l2_norm(&error), vector::max_norm(&error)])
}

/// The errors of ETD4-Padé for `u' = -u - u(t - 1)` with the history 1, at `t = 2`: with the
/// paper's midpoint formula, and with the library's past.
pub(super) fn errors_after_a_kink(step: f64) -> Result<[f64; 2]> {
    // The solution is 2 e^-t - 1, and then 1 + 2 e^-t - 2 t e^(1 - t).
    let (a, exact) = (mat![[-1.0]], 1.0 + 2.0 / (E * E) - 4.0 / E);

    let (history, mut centred) = (|_| vec![1.0], f64::NAN);
    let levels = Levels::new(1.0, step, &history, EarlyMidpoints::Interpolated);
    let reaction = |f: &mut [f64], t: f64, _: &[f64]| f[0] = -levels.delayed(t)[0];
    with_pade("etd4-pade", &a, reaction, |stepper| {
        levels.run(stepper, 2.0, |_, u| centred = u[0])
    })?;

    let past = Past::new([1.0], |u: &mut [f64], _| u[0] = 1.0)?;
    let reaction = past.reaction(|f, _, _, delayed| f[0] = -delayed[0][0]);
    let run = Integration::new(0.0..2.0, Steps::Fixed(step)).delays(&past);
    let ours = with_pade("etd4-pade", &a, reaction, |stepper| Ok(run.solve(stepper, &[1.0])?))?;
    Ok([centred, ours.last()[0]].map(|u| (u - exact).abs()))
}

fn sample(points: &[Point], function: impl Fn(Point) -> f64) -> Vec<f64> {
    points.iter().copied().map(function).collect()
}

/// Hands `run` the stepper of the rational `scheme`.
fn with_pade<R>(
    scheme: &str,
    operator: &dyn Resolvent<f64>,
    reaction: impl Reaction<f64>,
    run: impl FnOnce(&mut dyn Stepper<f64>) -> Result<R>,
) -> Result<R> {
    let axes = Axes::whole(operator)?;
    let bound = RationalOrSplitMethod::named(scheme)?.bind(&axes, crate::papers::back_end)?;
    run(&mut bound.stepper(reaction)?)
}

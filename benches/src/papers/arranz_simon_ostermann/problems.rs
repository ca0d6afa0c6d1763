//! The five examples: `u_t = Lap u + f` on the unit interval or square, by central differences.

use std::f64::consts::PI;

use phistep::boundary::{Pde, smooth_data};
use phistep::integrators::schemes::{NAMED, QUADRATURES};
use phistep::prelude::*;
use phistep::{Error, Point, Result, vector};

pub(super) struct Problem {
    axes: usize,
    cells: usize,
    /// Whether the data at `x = 1` are slopes.
    is_mixed: bool,
    end: f64,
    initial: fn(Point) -> f64,
    /// `g(t, point)`.
    data: fn(&Jet<f64>, &BoundaryPoint) -> Jet<f64>,
    /// `f(t, x, u)`.
    reaction: fn(f64, f64, f64) -> f64,
}

/// Example 1.
pub(super) const MOVING: Problem = Problem {
    axes: 1,
    cells: 513,
    is_mixed: false,
    end: 1.0,
    initial: |[x, ..]| x * x + x,
    data: |t, point| 1.0 + point.normal[0] * t.exp(),
    reaction: |t, x, _| (x * x + x - 3.0) * t.exp(),
};

/// Example 2.
pub(super) const CONSTANT: Problem = Problem {
    initial: |[x, ..]| 1.0 + x + (x * (1.0 - x)).powi(2),
    data: |t, point| t.constant_like(&[1.0 + point.position[0]]),
    reaction: |t, x, _| (-2.0 + 12.0 * x * (1.0 - x) + (x * (1.0 - x)).powi(2)) * t.exp(),
    ..MOVING
};

/// Its source on jets.
pub(super) fn constant_source(t: &Jet<f64>, x: &Jet<f64>) -> Jet<f64> {
    let bubble = x * (1.0 - x);
    (-2.0 + &bubble * (12.0 + &bubble)) * t.exp()
}

/// Example 3.
pub(super) const DIRICHLET: Problem = Problem {
    end: 0.5,
    initial: |[x, ..]| 1.0 + (PI * (x - 0.5)).sin(),
    data: |t, point| 1.0 + point.normal[0] * (-PI * PI * t).exp(),
    reaction: |_, _, u| u * u,
    ..MOVING
};

/// Example 4.
pub(super) const MIXED: Problem = Problem {
    cells: 256,
    is_mixed: true,
    end: 1.0,
    initial: |[x, ..]| 1.0 + (0.5 * PI * (x - 1.0)).sin(),
    data: |t, point| {
        let decay = (-0.25 * PI * PI * t).exp();
        if point.side == 0 { 1.0 - decay } else { 0.5 * PI * decay }
    },
    ..DIRICHLET
};

/// Example 5.
pub(super) const SQUARE: Problem = Problem {
    axes: 2,
    cells: 129,
    initial: ridges,
    data: |t, point| t.constant_like(&[ridges(point.position)]),
    ..DIRICHLET
};

/// The paper squares the cosine and the sine in place of the brackets, which would give `e^24`.
fn ridges([x, y, _]: Point) -> f64 {
    let ridge = |steepness: f64, distance: f64| 2.0 * (-steepness * distance * distance).exp();
    0.5 + ridge(40.0, x - 0.5 - 0.1 * (PI * y).cos())
        + ridge(35.0, y - 0.5 - 0.1 * (2.0 * PI * x).sin())
        - ridge(35.0, (x - 0.5).hypot(y - 0.5))
}

/// How the boundary data are treated.
#[derive(Clone, Copy)]
pub(super) enum Lift {
    None,
    /// `z(t, x)`.
    Given(fn(&Jet<f64>, &Jet<f64>) -> Jet<f64>),
    Harmonic,
    /// The paper has this one in closed form.
    Parabolic,
    /// For the source `f(t, x)`.
    FirstLevel(fn(&Jet<f64>, &Jet<f64>) -> Jet<f64>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Norm {
    L1,
    L2,
    Max,
    /// The sum of the L2 norms of the function and of its slope, which is what Table 6 holds.
    H1,
}

/// A problem on its grid.
pub(super) struct Discrete {
    problem: &'static Problem,
    space: Fd2<f64>,
    basis: Eigenbasis<f64>,
}

impl Discrete {
    pub(super) fn new(problem: &'static Problem) -> Result<Self> {
        let grid = Grid::new(vec![Axis::new(0.0, 1.0, problem.cells); problem.axes])?;
        let far = if problem.is_mixed { Boundary::neumann() } else { Boundary::dirichlet() };
        let builder = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet());
        let space = builder.boundary(Side::XMax, far).build()?;
        let basis = Eigenbasis::new(space.kronecker_sum().expect("a Laplacian is separable"))?;
        Ok(Self { problem, space, basis })
    }

    /// The final state by the method of this `name`.
    pub(super) fn solve(&self, lift: Lift, name: &str, step: f64) -> Result<Vec<f64>> {
        let named = NAMED.iter().chain(QUADRATURES).find(|scheme| scheme.name == name);
        let tableau = named.expect("the tables name built-in methods").tableau()?;
        let reaction = self.basis.wrap(self.reaction(lift)?);
        self.run(&mut ExponentialRk::new(tableau, self.basis.diagonal(), reaction), step)
    }

    /// The final state by the classical Runge-Kutta method, which is Lawson's without a linear part.
    pub(super) fn solve_explicitly(&self, step: f64) -> Result<Vec<f64>> {
        let (operator, mut plain) = (self.space.operator(), self.reaction(Lift::None)?);
        let mut image = vec![0.0; operator.dim()];
        let zero = Diagonal::new(&image)?;
        let whole = |f: &mut [f64], t: f64, u: &[f64]| {
            plain.evaluate(f, t, u).unwrap_or_else(|_: Error| f.fill(f64::NAN));
            operator.apply(&mut image, u);
            vector::add_scaled(f, 1.0, &image);
        };
        let tableau = schemes::lawson(&schemes::Butcher::classical())?;
        self.run(&mut ExponentialRk::new(tableau, &zero, whole), step)
    }

    fn run(&self, stepper: &mut dyn phistep::Stepper<f64>, step: f64) -> Result<Vec<f64>> {
        let run = Integration::new(0.0..self.problem.end, Steps::Fixed(step));
        Ok(run.solve(stepper, &self.space.sample(&self.problem.initial))?.last().to_vec())
    }

    fn reaction(&self, lift: Lift) -> Result<Box<dyn Reaction<f64> + '_>> {
        let (Self { problem, space, basis }, nodes) = (self, self.space.sample(&|[x, ..]| x));
        let reaction = move |f: &mut [f64], t: f64, u: &[f64]| {
            let each = f.iter_mut().zip(u).zip(&nodes);
            each.for_each(|((f, &u), &x)| *f = (problem.reaction)(t, x, u));
        };
        let data = smooth_data(problem.data);
        let lifting = match lift {
            Lift::None => return Ok(Box::new(Uncorrected::new(space, reaction, data))),
            Lift::Given(z) => Lifting::given(space, move |t, [x, ..]| [z(t, x)]),
            Lift::Harmonic => Lifting::harmonic_with(space, problem.end, |s| Ok(basis.factor(s))),
            Lift::Parabolic => Lifting::parabolic(space, basis, 0.0..problem.end),
            Lift::FirstLevel(f) => {
                let equation = Pde::new(|_, [u]| [u.laplace()], move |t, [x, ..], _| [f(t, x)]);
                Lifting::of_level(space, problem.end, equation, 1)
            }
        };
        Ok(Box::new(lifting?.wrap(reaction, data)))
    }

    /// The distance of two states. Every node weighs the same, that on a Neumann side too.
    pub(super) fn distance(&self, norm: Norm, u: &[f64], v: &[f64]) -> f64 {
        let error = Vec::from_iter(u.iter().zip(v).map(|(u, v)| u - v));
        let volume = (self.problem.cells as f64).powi(-(self.problem.axes as i32));
        let l2 = volume.sqrt() * vector::length(&error);
        match norm {
            Norm::L1 => volume * error.iter().map(|e| e.abs()).sum::<f64>(),
            Norm::L2 => l2,
            Norm::Max => vector::max_norm(&error),
            Norm::H1 => {
                let mut image = error.clone();
                self.space.operator().apply(&mut image, &error);
                l2 + (-volume * vector::dot(&error, &image)).sqrt()
            }
        }
    }
}

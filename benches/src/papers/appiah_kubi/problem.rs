//! The problems of chapter 5 on `[-1, 1]`, and their solution by ETD4RK.

use std::f64::consts::{PI, TAU};
use std::time::{Duration, Instant};

use phistep::prelude::*;
use phistep::rational::{PartialFractions, RationalOptions};
use phistep::{Result, Scalar, vector};

/// How the phi functions are computed.
#[derive(Clone, Copy, Debug)]
pub(super) enum Phi {
    Eigenvectors,
    /// With this many pairs of nodes.
    Contour(usize),
    /// With this many poles.
    Cf(usize),
}

/// The order of a derivative, its weight and its coefficient.
type FdTerm = (usize, f64, fn(f64) -> f64);

#[derive(Clone, Copy)]
pub(super) struct Problem<T> {
    terms: &'static [FdTerm],
    /// The conditions at each end.
    conditions: &'static [Condition],
    /// A time derivative of the boundary data.
    data: fn(usize, f64) -> [f64; 2],
    /// A function of `u` and `u_x`.
    reaction: fn(T, T) -> T,
    pub(super) breaks: &'static [f64],
    pub(super) initial: fn(f64) -> f64,
    end: f64,
}

pub(super) const ALLEN_CAHN: Problem<f64> = Problem {
    terms: &[(2, 0.01, |_| 1.0)],
    conditions: &[Condition::DIRICHLET],
    data: |_, _| [0.0; 2],
    reaction: |u, _| u - u * u * u,
    breaks: &[],
    initial: |x| (1.0 - x * x) * (0.53 * x + 0.47 * (-1.5 * PI * x).sin() - x),
    end: 1.0,
};

pub(super) const KURAMOTO_SIVASHINSKY: Problem<f64> = Problem {
    terms: &[(4, -1.0, |_| 1.0), (2, -1.0, |_| 1.0)],
    conditions: &[Condition::DIRICHLET, Condition::NEUMANN],
    reaction: |u, slope| -u * slope,
    initial: |x| (x / 16.0).cos() * (1.0 + 0.0625_f64.sin()),
    ..ALLEN_CAHN
};

pub(super) const ALLEN_CAHN_WITH_SLOPES: Problem<f64> = Problem {
    conditions: &[Condition::NEUMANN],
    data: |order, _| [f64::from(order == 0); 2],
    ..ALLEN_CAHN
};

pub(super) const HEAT: Problem<f64> = Problem {
    terms: &[(2, 0.001, |_| 1.0)],
    data: |order, t| {
        let (sin, cos) = (TAU * t).sin_cos();
        if order == 0 { [-cos, sin] } else { [TAU * sin, TAU * cos] }
    },
    reaction: |_, _| 0.0,
    initial: |x| 0.5 * x - 0.25 * x * x + 1.0 / 12.0,
    ..ALLEN_CAHN_WITH_SLOPES
};

/// Equation (5.8), since (5.7) would be a backward heat equation.
pub(super) const SCHRODINGER: Problem<Complex64> = Problem {
    terms: &[(2, 0.05, |_| 1.0), (0, -10.0, f64::abs)],
    conditions: &[Condition::DIRICHLET],
    data: |_, _| [0.0; 2],
    reaction: |u, _| -Complex64::I * u.norm_sqr() * u,
    breaks: &[0.0],
    initial: |x| 1.0 - x * x,
    end: 1.0,
};

impl<T: Scalar> Problem<T> {
    pub(super) fn until(self, end: f64) -> Self {
        Self { end, ..self }
    }

    pub(super) fn space(&self, degree: usize) -> Result<Galerkin<T>> {
        let mut builder = Galerkin::builder(Axis::new(-1.0, 1.0, degree));
        for &(order, weight, c) in self.terms {
            builder = builder.term(weight.into(), order, Coefficient::along(0, c));
        }
        for &condition in self.conditions {
            builder = builder.boundary(Side::XMin, condition).boundary(Side::XMax, condition);
        }
        builder.breaks(self.breaks.iter().copied()).build()
    }

    /// The solution with this many basis functions in each element, and the step `2^-halvings`.
    pub(super) fn solve(&self, phi: Phi, size: usize, halvings: i32) -> Result<Solution<T>> {
        let degree = size + 2 * self.conditions.len() - 1;
        let space = self.space(degree)?;
        let mut options = RationalOptions::default();
        options.as_it_stands = true;
        let rational = |r| Rational::new(r, &space).map(|action| action.with_options(options));
        let (mut nodal, mut v) =
            (vec![T::ZERO; space.node_count()], space.sample(&|[x, ..]| (self.initial)(x).into()));
        self.add_lift(&space, &mut v, -1.0, 0, 0.0);

        let run = Integration::new(0.0..self.end, Steps::Fixed(0.5_f64.powi(halvings)));
        let (reaction, mut start) = (self.lifted(&space), Instant::now());
        let march = |action: &dyn PhiAction<T>, reaction: Box<dyn Reaction<T> + '_>| -> Result<_> {
            start = Instant::now();
            Ok(run
                .solve(&mut ExponentialRk::new(schemes::etdrk4(), action, reaction), &v)?
                .last()
                .to_vec())
        };
        let mut u = match phi {
            Phi::Eigenvectors => {
                let basis = Eigenbasis::of_self_adjoint(&space)?;
                march(basis.diagonal(), Box::new(basis.wrap(reaction)))?
            }
            Phi::Contour(n) => {
                march(&rational(PartialFractions::hyperbola(n)?)?, Box::new(reaction))?
            }
            Phi::Cf(n) => {
                let poles = PartialFractions::caratheodory_fejer(n, 0)?.without_constant();
                march(&rational(poles)?, Box::new(reaction))?
            }
        };
        let stepping = start.elapsed();
        self.add_lift(&space, &mut u, 1.0, 0, self.end);
        space.expand(&mut nodal, &u, &(self.data)(0, self.end).map(T::from));
        Ok(Solution {
            nodes: space.nodes().into_iter().map(|[x, ..]| x).zip(nodal).collect(),
            degree,
            stepping,
        })
    }

    /// The reaction `N(v + w) + L w - w_t` of `v = u - w`, for the polynomial `w` of the space.
    fn lifted(&self, space: &Galerkin<T>) -> impl Reaction<T> {
        let [mut values, mut slopes] = [(); 2].map(|()| vec![T::ZERO; space.node_count()]);
        move |out: &mut [T], t: f64, v: &[T]| {
            let (mut u, mut source) = (v.to_vec(), vec![T::ZERO; v.len()]);
            let data = (self.data)(0, t).map(T::from);
            space.add_lift(&mut u, &mut source, &data);
            space.expand(&mut values, &u, &data);
            space.derivative(&mut slopes, 1, &u, &data);
            vector::update(&mut values, &slopes, self.reaction);
            space.restrict(out, &values);
            vector::add_scaled(out, T::ONE, &source);
            self.add_lift(space, out, -1.0, 1, t);
        }
    }

    /// Adds `sign` times a time derivative of `w`.
    fn add_lift(&self, space: &Galerkin<T>, out: &mut [T], sign: f64, order: usize, t: f64) {
        let data = (self.data)(order, t).map(|g| T::from(sign * g));
        space.add_lift(out, &mut out.to_vec(), &data);
    }
}

pub(super) struct Solution<T> {
    nodes: Vec<(f64, T)>,
    degree: usize,
    /// What the steps took, without the set-up.
    pub(super) stepping: Duration,
}

impl<T: Scalar> Solution<T> {
    /// The value at `x`, by the barycentric formula.
    pub(super) fn at(&self, x: f64) -> T {
        let element = self.nodes.chunks(self.degree + 1).find(|nodes| x <= nodes[self.degree].0);
        let (mut sum, mut total) = (T::ZERO, 0.0);
        for (j, &(node, value)) in element.into_iter().flatten().enumerate() {
            if x == node {
                return value;
            }
            let weight =
                (-1_f64).powi(j as i32) * if j % self.degree == 0 { 0.5 } else { 1.0 } / (x - node);
            (sum, total) = (sum + value.times(weight), total + weight);
        }
        sum.over(total)
    }

    pub(super) fn norm(&self) -> Result<f64> {
        l2_norm(|x| self.at(x))
    }

    /// The relative error in the L2 norm.
    pub(super) fn error(&self, reference: &Self) -> Result<f64> {
        Ok(l2_norm(|x| self.at(x) - reference.at(x))? / reference.norm()?)
    }
}

/// The norm of a function that is a polynomial on both halves of the interval.
fn l2_norm<T: Scalar>(f: impl Fn(f64) -> T) -> Result<f64> {
    let all = Galerkin::builder(Axis::new(-1.0, 1.0, 320)).breaks([0.0]).build()?;
    Ok(all.l2_norm(&all.sample(&|[x, ..]| f(x))))
}

//! The potentials, the smooth examples, and the methods.

use std::f64::consts::PI;

use phistep::integrators::Observer;
use phistep::operators::Toeplitz;
use phistep::prelude::*;
use phistep::splitting::{Axes, RationalOrSplitMethod, Stabilisation};
use phistep::{Result, fd, vector};

#[derive(Clone, Copy)]
pub(super) struct Potential {
    pub(super) energy: fn(f64) -> f64,
    /// Minus its derivative.
    pub(super) force: fn(f64) -> f64,
    /// The position of its wells.
    pub(super) bound: f64,
    pub(super) kappa: f64,
}

pub(super) const DOUBLE_WELL: Potential = Potential {
    energy: |u| 0.25 * (u * u - 1.0).powi(2),
    force: |u| u - u * u * u,
    bound: 1.0,
    kappa: 2.0,
};

pub(super) const FLORY_HUGGINS: Potential = Potential {
    energy: |u| 0.4 * ((1.0 + u) * u.ln_1p() + (1.0 - u) * (-u).ln_1p()) - 0.8 * u * u,
    force: |u| 0.4 * ((1.0 - u) / (1.0 + u)).ln() + 1.6 * u,
    bound: 0.957_504_024_077_268_8,
    kappa: 8.02,
};

impl Potential {
    pub(super) fn reaction(self) -> impl Fn(&mut [f64], f64, &[f64]) {
        move |f, _, u| vector::update(f, u, |_, u| (self.force)(u))
    }

    /// Runs DSETDRK2, with `line` along each of the `dimension` axes.
    pub(super) fn run_split(
        self,
        (line, dimension): (&dyn Resolvent<f64>, usize),
        initial: &[f64],
        run: Integration<'_, f64>,
        observer: &mut dyn Observer<f64>,
    ) -> Result<()> {
        let axes = Axes::new([vec![line; dimension]])?.stabilised(Stabilisation::new(self.kappa)?);
        let bound = RationalOrSplitMethod::named("dsetdrk2")?
            .bind(&axes, |_, a| Ok(Box::new(Dense::new(a)?)))?;
        run.run(&mut bound.stepper(self.reaction())?, initial, observer)?;
        Ok(())
    }
}

/// `eps^2` times the Riesz derivative on the unit interval.
pub(super) fn riesz(epsilon: f64, alpha: f64, cells: usize) -> Result<Toeplitz<f64>> {
    fd::riesz(Axis::new(0.0, epsilon.powf(-2.0 / alpha), cells), alpha)
}

/// An example with `eps = 0.1`, that starts from `amplitude` times `sin(waves pi x)` in each axis.
#[derive(Clone, Copy)]
pub(super) struct Example {
    pub(super) dimension: usize,
    pub(super) potential: Potential,
    pub(super) end: f64,
    amplitude: f64,
    waves: u32,
}

pub(super) const SQUARE: Example =
    Example { dimension: 2, potential: DOUBLE_WELL, end: 0.5, amplitude: 1.0, waves: 2 };
pub(super) const CUBE: Example = Example { dimension: 3, end: 0.1, ..SQUARE };
pub(super) const LOGARITHMIC: Example =
    Example { potential: FLORY_HUGGINS, amplitude: 0.2, waves: 3, ..SQUARE };

#[derive(Clone, Copy)]
pub(super) enum Method {
    Split,
    Whole,
    Trapezoidal,
    Benchmark,
}

impl Method {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Split => "DSETDRK2",
            Self::Whole => "ETDRK2",
            Self::Trapezoidal => "Crank-Nicolson",
            Self::Benchmark => "Krogstad",
        }
    }
}

/// An example on the nodes up to the middle of each axis.
pub(super) struct Folded {
    example: Example,
    pub(super) line: Sparse<f64>,
    /// The sine along one axis.
    pub(super) profile: Vec<f64>,
}

impl Folded {
    pub(super) fn new(example: Example, alpha: f64, cells: usize) -> Result<Self> {
        let (whole, is_odd) = (riesz(0.1, alpha, cells)?, example.waves.is_multiple_of(2));
        let (n, sign) = if is_odd { (cells / 2 - 1, -1.0) } else { (cells / 2, 1.0) };
        let entry = |i: usize, j: usize| match cells - 2 - j {
            mirror if mirror == j => (i, j, whole.get(i, j)),
            mirror => (i, j, whole.get(i, j) + sign * whole.get(i, mirror)),
        };
        let line = Sparse::new(n, n, (0..n * n).map(|k| entry(k / n, k % n)))?;
        let sine = |i: usize| (f64::from(example.waves) * PI * i as f64 / cells as f64).sin();
        Ok(Self { example, line, profile: (1..=n).map(sine).collect() })
    }

    /// The solution at the end.
    pub(super) fn solve(&self, method: Method, step: f64) -> Result<Vec<f64>> {
        let Example { dimension, potential, end, amplitude, .. } = self.example;
        let run = Integration::new(0.0..end, Steps::Fixed(step));
        let mut initial = outer(&vec![&self.profile[..]; dimension]);
        vector::scale(&mut initial, amplitude);
        if let Method::Split = method {
            let mut last = Vec::new();
            let mut keep = |_: f64, u: &[f64]| last = u.to_vec();
            potential.run_split((&self.line, dimension), &initial, run, &mut keep)?;
            return Ok(last);
        }
        let (n, kappa) =
            (self.line.dim(), if let Method::Whole = method { potential.kappa } else { 0.0 });
        let mut lines = vec![self.line.clone(); dimension];
        lines[0] = Sparse::new(n, n, self.line.entries().chain((0..n).map(|i| (i, i, -kappa))))?;
        let basis = Eigenbasis::new(&KroneckerSum::new(lines)?)?;
        let reaction = basis.wrap(Stabilisation::new(kappa)?.wrap(potential.reaction()));
        let diagonal = basis.diagonal();
        let solution = if let Method::Trapezoidal = method {
            run.solve(
                &mut Implicit::new(schemes::crank_nicolson(), diagonal.operator(), reaction),
                &initial,
            )
        } else {
            let tableau =
                if let Method::Whole = method { schemes::runge(1.0)? } else { schemes::krogstad() };
            run.solve(&mut ExponentialRk::new(tableau, diagonal, reaction), &initial)
        };
        Ok(solution?.last().to_vec())
    }
}

/// The array, in C order, of all products of one entry of each factor.
pub(super) fn outer(factors: &[&[f64]]) -> Vec<f64> {
    factors.iter().fold(vec![1.0], |product, factor| {
        product.iter().flat_map(|a| factor.iter().map(move |b| a * b)).collect()
    })
}

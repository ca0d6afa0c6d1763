//! The linear part of every problem, and the methods.

use phistep::fd::Advection;
use phistep::integrators::Solution;
use phistep::krylov::{FixedKrylov, KrylovMethod, KrylovOptions};
use phistep::prelude::*;
use phistep::splitting::{Axes, RationalOrSplitMethod};
use phistep::{PreparedStages, Report, Result, Scalar};

use crate::papers::back_end;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// ETD-RDP-IF, with the phi functions along the last axis.
    Split,
    /// EETD with exact exponentials.
    Extrapolated,
    /// EETD with expv.
    Adaptive,
    /// EETD with one Arnoldi run for each exponential.
    NonAdaptive,
}

impl Method {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Split => "ETD-RDP-IF",
            Self::Extrapolated => "EETD",
            Self::Adaptive => "adaptive EETD",
            Self::NonAdaptive => "non-adaptive EETD",
        }
    }
}

pub(super) const STENCILS: [(Advection, &str); 3] = [
    (Advection::Central, "central"),
    (Advection::Fromm, "Fromm"),
    (Advection::Third, "third order"),
];

/// `d u_xx - a u_x` along `axis`, with no slope at its ends if it has any.
pub(super) fn line(axis: Axis, [a, d]: [f64; 2], stencil: Advection) -> Result<Sparse<f64>> {
    let space = Fd2::builder(Grid::new([axis])?).laplace(d).all_sides(Boundary::neumann());
    let space = space.term(-a, FdTerm::advection(0, 1.0).upwinded(stencil)).build()?;
    Ok(space.to_sparse().expect("differences are sparse"))
}

/// Species on a cube, each with one operator along all axes.
pub(super) struct Transport<T>(Vec<KroneckerSum<T>>);

impl<T: Scalar> Transport<T> {
    pub(super) fn new(
        lines: impl IntoIterator<Item = Sparse<T>>,
        dimension: usize,
    ) -> Result<Self> {
        let sums = lines.into_iter().map(|line| KroneckerSum::new(vec![line; dimension]));
        Ok(Self(sums.collect::<Result<_>>()?))
    }

    pub(super) fn axes(&self) -> Result<Axes<'_, T>> {
        Axes::new(
            self.0.iter().map(|sum| sum.factors().iter().map(|line| line as &dyn Resolvent<T>)),
        )
    }

    pub(super) fn assembled(&self) -> Result<Sparse<T>> {
        let (mut entries, mut n) = (Vec::new(), 0);
        for sum in &self.0 {
            entries.extend(sum.to_sparse().entries().map(|(i, j, a)| (n + i, n + j, a)));
            n += sum.dim();
        }
        Sparse::new(n, n, entries)
    }

    /// Runs with the step `k` to the last of the `times`.
    pub(super) fn solve(
        &self,
        method: Method,
        reaction: impl Reaction<T>,
        initial: &[T],
        (k, times): (f64, &[f64]),
    ) -> Result<Solution<T>> {
        let step = Steps::Fixed(if method == Method::Split { k } else { 2.0 * k });
        let run = Integration::new(0.0..times[times.len() - 1], step).outputs(times.to_vec());
        let (axes, whole);
        let action = match method {
            Method::Split => {
                axes = self.axes()?.with_principal(self.0[0].factors().len() - 1)?;
                let bound = RationalOrSplitMethod::named("etd-rdp-if")?.bind(&axes, back_end)?;
                return Ok(run.solve(&mut bound.stepper(reaction)?, initial)?);
            }
            Method::Extrapolated => {
                axes = self.axes()?;
                axes.exponential(back_end)?
            }
            Method::Adaptive => {
                whole = self.assembled()?;
                Box::new(Expv::new(&whole, k)?)
            }
            Method::NonAdaptive => {
                whole = self.assembled()?;
                Box::new(FixedKrylov::new(&whole, DIMENSION)?)
            }
        };
        Ok(run.solve(&mut ExponentialRk::new(schemes::eetd(), &*action, reaction), initial)?)
    }
}

/// The dimension of the Krylov spaces.
pub(super) const DIMENSION: usize = 10;

/// A back end, or its prepared stages, with the thesis's tolerance in place of the driver's.
pub(super) struct Expv<B>(B, Accuracy);

impl<'a, T: Scalar> Expv<Krylov<'a, T>> {
    /// expv for actions over about this `time`. Its tolerance is 1e-7 for each unit of that.
    pub(super) fn new(a: &'a dyn Operator<T>, time: f64) -> Result<Self> {
        let mut options = KrylovOptions::of(KrylovMethod::Expv);
        options.first_dimension = DIMENSION;
        Ok(Self(Krylov::with_options(a, options)?, Accuracy::Absolute(1e-7 * time)))
    }
}

impl<T: Scalar> PhiAction<T> for Expv<Krylov<'_, T>> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        Ok(Box::new(Expv(self.0.prepare(stages)?, self.1)))
    }
}

impl<T: Scalar> PreparedStages<T> for Expv<Box<dyn PreparedStages<T> + '_>> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        _: Accuracy,
    ) -> Result<Report> {
        self.0.apply(index, out, inputs, self.1)
    }
}

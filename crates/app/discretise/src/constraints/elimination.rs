//! A linear constraint `0 = L psi + C g + s(t, u)` is solved in each evaluation of the reaction:
//!
//! ```math
//! \psi = -L^{-1} (C g + s).
//! ```
//!
//! Its field keeps its place in the state, where it rests and is never read. So the system stays
//! semilinear, and transforms that diagonalise `L` make the solve as cheap as a derivative.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{
    Differentiable, Discretisation, Error, Factor, Operator, Reaction, Result, Scalar, vector,
};

use crate::data::Data;
use crate::inverse;
use crate::rewrite::Split;
use crate::spaces::Shared;

/// A floating field is solved with this share of its operator's norm as a shift. That turns what its
/// sources lack of a balance into a constant, which is then taken off.
const SHIFT: f64 = 1e-14;
/// A solve that magnifies by more than this is singular but for rounding.
const MAX_CONDITION: f64 = 1e13;

#[derive(Clone)]
pub(crate) struct Eliminated<T: Scalar> {
    pub(crate) field: usize,
    /// The field with `L` as its operator.
    pub(crate) space: Shared<T>,
    /// Its reaction is `s`.
    pub(crate) source: Split,
    /// A solver for `-L`.
    inverse: Arc<dyn Factor<T>>,
    /// If it floats: the unknowns of the constant 1, and the weights of the nodes in a mean.
    level: Option<Arc<(Vec<T>, Vec<f64>)>>,
}

impl<T: Scalar> Eliminated<T> {
    pub(super) fn new(field: usize, space: Shared<T>, source: Split, floats: bool) -> Result<Self> {
        let (a, n) = (space.operator(), space.operator().dim());
        let mut probe =
            Vec::from_iter((0..n).map(|i| {
                T::from(phistep_core::splitmix64(i as u64) as f64 / u64::MAX as f64 - 0.25)
            }));
        let mut image = vec![T::ZERO; n];
        a.apply(&mut image, &probe);
        let typical = a.inner(&probe, &image) / a.inner(&probe, &probe);
        let inverse = inverse::of_field(&*space, typical.times(if floats { -SHIFT } else { 0.0 }))?;
        let level = floats
            .then(|| Ok::<_, Error>(Arc::new((space.sample(&|_| T::ONE), space.weights()?))))
            .transpose()?;
        inverse.solve_in_place(&mut probe)?;
        let is_regular = floats || vector::max_norm(&probe) * typical.abs() < MAX_CONDITION;
        is_regular.then_some(Self { field, space, source, inverse, level }).ok_or(Error::Singular)
    }

    /// Overwrites `s` with the solution for these boundary `data`.
    fn solve(&self, s: &mut [T], data: &[T]) -> Result<()> {
        self.space.add_boundary(s, data);
        self.inverse.solve_in_place(s)?;
        let Some((one, weights)) = self.level.as_deref() else { return Ok(()) };
        // The constant may be so large that the first pass leaves a part of it.
        for _ in 0..2 {
            let mean = if self.space.symbol().is_some() {
                vector::dot(one, s) / vector::dot(one, one)
            } else {
                let mut nodal = vec![T::ZERO; weights.len()];
                self.space.expand(&mut nodal, s, data);
                nodal
                    .iter()
                    .zip(weights)
                    .map(|(u, &w)| u.times(w))
                    .sum::<T>()
                    .over(weights.iter().sum())
            };
            vector::add_scaled(s, -mean, one);
        }
        Ok(())
    }
}

/// One constraint in a state: where its unknowns and its data lie, and its source as an `S`.
pub(crate) struct Step<T: Scalar, S> {
    pub(crate) constraint: Eliminated<T>,
    pub(crate) unknowns: Range<usize>,
    pub(crate) data: Range<usize>,
    pub(crate) source: S,
}

impl<T: Scalar, S> Step<T, S> {
    /// Writes the solution to the `state`, given the values of all `sources` and all `data`.
    fn solve(&self, state: &mut [T], sources: &[T], data: &[T]) -> Result<()> {
        let own = &mut state[self.unknowns.clone()];
        own.copy_from_slice(&sources[self.unknowns.clone()]);
        self.constraint.solve(own, &data[self.data.clone()])
    }
}

type Boxed<'a, T> = Box<dyn Reaction<T> + 'a>;

/// The reaction of the other fields, with the constraints solved first.
pub(crate) struct Eliminating<'a, T: Scalar> {
    pub(crate) steps: Vec<Step<T, Boxed<'a, T>>>,
    pub(crate) rates: Boxed<'a, T>,
    pub(crate) data: Data<T>,
    /// The latest state with the solutions in it, and workspace.
    pub(crate) state: [Vec<T>; 2],
}

impl<T: Scalar> Eliminating<'_, T> {
    /// `u` with the solutions of the constraints in it.
    pub(crate) fn complete(&mut self, t: f64, u: &[T]) -> Result<&[T]> {
        let [state, sources] = &mut self.state;
        u.clone_into(state);
        sources.resize(u.len(), T::ZERO);
        for step in &mut self.steps {
            step.source.evaluate(sources, t, state)?;
            Error::check_rate(t, vector::all_finite(sources))?;
            step.solve(state, sources, self.data.at(0, t))?;
        }
        Ok(state)
    }
}

fn derivatives<'r, T: Scalar>(
    reaction: &'r mut Boxed<'_, T>,
) -> Result<&'r mut dyn Differentiable<T>> {
    let reason = "the reaction has no derivatives".into();
    reaction
        .differentiable()
        .ok_or(Error::Unsuitable { reason, cure: "choose a method that needs none" })
}

impl<T: Scalar> Reaction<T> for Eliminating<'_, T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.complete(t, u)?;
        self.rates.evaluate(out, t, &self.state[0])
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        if self.rates.differentiable().is_some() { Some(self) } else { None }
    }
}

impl<T: Scalar> Differentiable<T> for Eliminating<'_, T> {
    fn jacobian(&mut self, t: f64, u: &[T]) -> Result<Box<dyn Operator<T>>> {
        let (state, no_data) =
            (self.complete(t, u)?.to_vec(), vec![T::ZERO; self.data.at(0, t).len()]);
        let steps = self.steps.iter_mut().map(|Step { constraint, unknowns, data, source }| {
            let source = derivatives(source)?.jacobian(t, &state)?;
            Ok(Step {
                constraint: constraint.clone(),
                unknowns: unknowns.clone(),
                data: data.clone(),
                source,
            })
        });
        let steps = steps.collect::<Result<_>>()?;
        Ok(Box::new(Tangent {
            steps,
            rates: derivatives(&mut self.rates)?.jacobian(t, &state)?,
            no_data,
        }))
    }

    fn entries(
        &mut self,
        _: &mut phistep_core::JacobianEntries<T>,
        _: f64,
        _: &[T],
    ) -> Result<bool> {
        Ok(false)
    }

    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        let (state, mut drift) = (self.complete(t, u)?.to_vec(), vec![T::ZERO; u.len()]);
        let total = |f: &mut Boxed<'_, T>, out: &mut [T], drift: &[T]| {
            derivatives(f)?.time_derivative(out, t, &state)?;
            derivatives(f)?.jacobian(t, &state).map(|jacobian| jacobian.apply_add(out, drift))
        };
        for step in &mut self.steps {
            total(&mut step.source, out, &drift)?;
            step.solve(&mut drift, out, self.data.at(1, t))?;
        }
        total(&mut self.rates, out, &drift)
    }
}

/// The Jacobian, through the solves.
struct Tangent<T: Scalar> {
    steps: Vec<Step<T, Box<dyn Operator<T>>>>,
    rates: Box<dyn Operator<T>>,
    no_data: Vec<T>,
}

impl<T: Scalar> Operator<T> for Tangent<T> {
    fn dim(&self) -> usize {
        self.rates.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        let mut change = x.to_vec();
        for step in &self.steps {
            step.source.apply(y, &change);
            if step.solve(&mut change, y, &self.no_data).is_err() {
                return y.fill(f64::NAN.into());
            }
        }
        self.rates.apply(y, &change);
    }
}

//! Newton's method for an implicit stage, preconditioned by the shifted solve:
//!
//! ```math
//! \begin{gathered}
//! F(U) = C + R (\sigma B + f(t, U)) - U = 0, \\
//! (I - R f') \delta = F, \qquad R = (\sigma I - A)^{-1}.
//! \end{gathered}
//! ```
//!
//! GMRES finds `delta` in the [`Units`] of the state, with `f'` from the reaction or from
//! [`DifferenceQuotients`]. Convergence is measured with the weights of step control.

use phistep_core::{Accuracy, EntryWeights, Error, FactorCache, Result, Scalar, Work, vector};

use super::gmres::{MAX_DIMENSION, gmres};
use super::quotients::DifferenceQuotients;
use super::units::Units;
use crate::formula::Rhs;

const MAX_ITERATIONS: u64 = 40;
/// The factor by which GMRES tries to reduce the residual.
const FORCING: f64 = 1e-4;
/// Corrections that stop falling below this, relative to the stage, are rounding errors.
const NOISE: f64 = 1e-11;

/// The most vectors that a solver holds.
pub(super) const VECTORS: usize = 4 + MAX_DIMENSION + 1;

pub(super) struct Equation<'e, 'a, T: Scalar> {
    pub(super) factors: &'e FactorCache<'a, T>,
    pub(super) shift: T,
    pub(super) time: f64,
    /// `B`, or nothing for zero.
    pub(super) base: &'e [T],
    /// `C`, or nothing for zero.
    pub(super) offset: &'e [T],
}

/// What GMRES has achieved: the weighted residual that it leaves is within the product of the two.
struct Progress {
    defect: f64,
    reduction: f64,
}

pub(super) struct Newton<T> {
    vectors: [Vec<T>; 4],
    basis: Vec<Vec<T>>,
    weights: EntryWeights,
    /// The floor of the units for difference quotients, once a stage of this step has found it.
    floor: Option<f64>,
}

impl<T: Scalar> Newton<T> {
    pub(super) fn new() -> Self {
        let (vectors, basis, weights, floor) = Default::default();
        Self { vectors, basis, weights, floor }
    }

    /// Forgets what the stages of the last step have found, so that no step depends on another.
    pub(super) fn begin_step(&mut self, dim: usize, f: &mut Rhs<'_, T>) {
        self.weights = EntryWeights::new(f.reaction.coordinates(), dim, &f.weights);
        self.floor = None;
    }

    /// Overwrites the guess `u` with the solution.
    pub(super) fn solve(
        &mut self,
        u: &mut [T],
        equation: &Equation<'_, '_, T>,
        accuracy: Accuracy,
        f: &mut Rhs<'_, T>,
    ) -> Result<()> {
        let &Equation { factors, shift, time, base, offset } = equation;
        self.vectors.iter_mut().for_each(|vector| vector.resize(u.len(), T::ZERO));
        let (space, [rate, residual, ..]) = (factors.operator(), &mut self.vectors);
        f.evaluate(rate, time, u)?;
        residual.copy_from_slice(rate);
        vector::add_scaled(residual, shift, base);
        f.work += factors.solve(shift, residual)?;
        vector::add_scaled(residual, T::ONE, offset);
        vector::add_scaled(residual, -T::ONE, u);

        let measure = |x: &[T], spare: &mut [T], weights: &EntryWeights| {
            spare.copy_from_slice(x);
            weights.multiply(spare);
            accuracy.size(space, spare)
        };
        let (mut previous, mut forcing) = (f64::INFINITY, FORCING);
        for _ in 0..MAX_ITERATIONS {
            let [_, residual, _, spare] = &mut self.vectors;
            let size = measure(u, spare, &self.weights);
            let tolerance =
                (accuracy.bound() * accuracy.unit(space, spare)).max(f64::EPSILON * size);
            // The error may be a few times the residual.
            if measure(residual, spare, &self.weights) <= 0.25 * tolerance {
                vector::add_scaled(u, T::ONE, residual);
                return Ok(());
            }

            let Progress { defect, reduction } =
                self.find_correction(u, forcing, equation, accuracy, f)?;
            let [rate, residual, delta, spare] = &mut self.vectors;
            let change = measure(delta, spare, &self.weights);
            let has_stalled = change > 0.5 * previous && change <= NOISE * size;
            vector::add_scaled(u, T::ONE, delta);
            if reduction <= 0.5 && (change <= tolerance || has_stalled) {
                // A slight error in a stiff component makes a large residual. What GMRES leaves of
                // that may be the whole error of a slow one, unless it was asked for all it can do.
                let needed = tolerance / defect;
                if reduction <= needed || reduction > forcing || forcing < FORCING {
                    return Ok(());
                }
                forcing = needed.max(f64::EPSILON);
            }
            previous = change;

            // Only the change of f is solved for, so the errors of the solves shrink with it.
            f.evaluate(spare, time, u)?;
            std::mem::swap(rate, spare);
            vector::update(spare, rate, |old, new| new - old);
            f.work += factors.solve(shift, spare)?;
            vector::combine(residual, T::ONE, &[(T::ONE, &spare[..]), (-T::ONE, &delta[..])]);
        }
        Err(Error::NoConvergence {
            method: "Newton's method",
            limit: MAX_ITERATIONS,
            unit: "iterations",
            cure: "use a smaller step or a tolerance",
        })
    }

    /// Sets `delta` for the `state`.
    fn find_correction(
        &mut self,
        state: &[T],
        forcing: f64,
        &Equation { factors, shift, time, .. }: &Equation<'_, '_, T>,
        accuracy: Accuracy,
        f: &mut Rhs<'_, T>,
    ) -> Result<Progress> {
        let Self { vectors: [rate, residual, delta, spare], basis, weights, floor } = self;
        let space = factors.operator();
        let units = Units { space, state, weights, floor: f64::INFINITY };
        let mut quotients = DifferenceQuotients { units, size: 0.0, time, rate };
        let jacobian = f.reaction.differentiable().map(|f| f.jacobian(time, state)).transpose()?;
        if let Some(jacobian) = &jacobian {
            Error::check_size("the Jacobian", state.len(), jacobian.dim())?;
        } else {
            // A state at zero has no size, but its first correction has.
            let least = f64::EPSILON.sqrt() * weights.max_norm(residual);
            quotients.size = f.team.max(weights.max_norm(state).max(least));
            let found = floor.map_or_else(|| quotients.best_floor(shift.abs(), basis, f), Ok)?;
            quotients.units.floor = *floor.insert(found);
        }

        let (units, mut work) = (quotients.units, Work::default());
        delta.copy_from_slice(residual);
        units.divide(delta);
        // What GMRES leaves may all lie in the entry with the largest unit.
        let defect = accuracy.size(space, delta) * (quotients.size / units.floor).max(1.0);
        let reduction = gmres(delta, forcing, basis, space, |out, v| {
            if let Some(jacobian) = &jacobian {
                spare.copy_from_slice(v);
                units.multiply(spare);
                jacobian.apply(out, spare);
            } else {
                quotients.apply([out, spare], v, f)?;
            }
            work += factors.solve(shift, out)?;
            units.divide(out);
            vector::update(out, v, |image, v| v - image);
            Ok(())
        });
        f.work += work;
        units.multiply(delta);
        Ok(Progress { defect, reduction: reduction? })
    }
}

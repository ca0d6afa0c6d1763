//! Newton's method with a new Jacobian for each change, and with changes that are held back.
//!
//! At a root such as `sqrt(max(u, 0))` the plain iterates jump to and fro across zero, at any step.
//! And no short step brings a guess nearer to the solution of a constraint. From there a change is
//! shortened until the next one would be smaller (Deuflhard 2004), a test that no scaling of the equations alters.

use phistep_core::{NewtonSolver, Result, Scalar, vector};

use super::newton::{Equation, Newton, no_convergence};
use crate::formula::Rhs;

const MAX_CAREFUL_ITERATIONS: usize = 12;
/// An old slope at a root is so steep that the entry would follow its prediction unnoticed.
const CAREFUL_STEPS: usize = 10;
/// The share of the allowed error at which an entry is held above zero.
const NEAR_ZERO: f64 = 0.05;
/// From a guess that is far too large, each change takes only a constant off an exponential's argument.
const MAX_ITERATIONS_FROM_AFAR: usize = 200;
/// The factor by which a change that goes too far is shortened, and how often.
const SHORTENING: f64 = 0.25;
const MAX_SHORTENINGS: usize = 40;
/// Changes below this share of the state that no longer shrink are rounding errors.
const STAGNATION: f64 = 1e-7;

impl<T: Scalar, S: NewtonSolver<T>> Newton<T, S> {
    /// Overwrites `u`, which may be far off, with the solution.
    pub(super) fn solve_from_afar(
        &mut self,
        u: &mut [T],
        equation: &Equation<'_, T>,
        f: &mut Rhs<'_, T>,
    ) -> Result<()> {
        let (&Equation { time, shift, allowed, .. }, mut trial) = (equation, u.to_vec());
        for _ in 0..MAX_ITERATIONS_FROM_AFAR {
            self.linearise(time, u, f)?;
            self.doubt();
            self.listen(u, equation, f)?;
            let allowed = allowed.max(self.noise(shift));
            self.set_residual(u, equation, f)?;
            self.solver.solve(&mut self.residual, shift, allowed)?;
            let (change, size) = (self.residual.clone(), f.team_norm(&self.residual)?);
            let is_rounding = size <= allowed.max(STAGNATION * f.team_norm(u)?);
            let mut shares = std::iter::successors(Some(1.0), |share| Some(SHORTENING * share))
                .take(MAX_SHORTENINGS);
            let next = shares.find_map(|share: f64| {
                vector::combine(&mut trial, T::ZERO, &[(T::ONE, u), (share.into(), &change)]);
                self.set_residual(&trial, equation, f).ok()?;
                self.solver.solve(&mut self.residual, shift, allowed).ok()?;
                let next = f.team_norm(&self.residual).ok()?;
                (is_rounding || next <= (1.0 - 0.25 * share) * size).then_some(next)
            });
            let Some(next) = next else { break };
            u.copy_from_slice(&trial);
            if next <= allowed.min(0.5 * size) || (is_rounding && next >= 0.5 * size) {
                return Ok(());
            }
        }
        Err(no_convergence(MAX_ITERATIONS_FROM_AFAR))
    }

    /// Improves `u` by changes that are [held back](towards) at zero, and tells whether it has converged.
    pub(super) fn iterate_with_care(
        &mut self,
        u: &mut [T],
        equation: &Equation<'_, T>,
        f: &mut Rhs<'_, T>,
    ) -> Result<bool> {
        let (shift, allowed) = (equation.shift, equation.allowed.max(self.noise(equation.shift)));
        self.careful_steps = self.careful_steps.saturating_sub(1);
        // A prediction overshoots where an entry dies out, and below zero no slope tells of the root.
        let crossing =
            u.iter_mut().zip(&self.point.1).filter(|(u, last)| u.re() <= 0.0 && last.re() > 0.0);
        crossing.for_each(|(u, _)| *u = (NEAR_ZERO * allowed).into());
        for _ in 0..MAX_CAREFUL_ITERATIONS {
            self.linearise(equation.time, u, f)?;
            self.set_residual(u, equation, f)?;
            self.solver.solve(&mut self.residual, shift, allowed)?;
            let (mut is_rising, mut is_held) = (false, false);
            for (u, change) in u.iter_mut().zip(&self.residual) {
                let (from, to) = (u.re(), u.re() + change.re());
                is_rising |= is_lifted(from, to, allowed);
                *u = towards(from, to, allowed).into();
                is_held |= u.re() != to;
            }
            if f.team.any(is_held) {
                self.careful_steps = CAREFUL_STEPS;
            }
            let size = f.team_norm(&self.residual)?;
            if !f.team.any(is_rising) && size <= allowed {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The iterate after `from`, where Newton's method proposes `to`. From below the solution it converges
/// on a concave root, so a positive entry is kept just above zero unless it clearly has to cross.
fn towards(from: f64, to: f64, allowed: f64) -> f64 {
    let near = NEAR_ZERO * allowed;
    if from <= 0.0 {
        to.min(near)
    } else if from > near || to > -allowed {
        to.max(if is_lifted(from, to, allowed) { near } else { from.min(near) })
    } else {
        to
    }
}

/// Whether an entry rises from so near zero that the steep slope there makes any change look small.
fn is_lifted(from: f64, to: f64, allowed: f64) -> bool {
    0.0 < from && from < NEAR_ZERO * allowed && to > 2.0 * from
}

//! Newton's method for an implicit step, with a Jacobian that is kept until it stops working:
//!
//! ```math
//! r = A u + f(t, u) - \sigma m(t, u) - c, \qquad (\sigma M - J) \, \delta = r.
//! ```
//!
//! If each change is `theta` times the one before, the error after `delta` is
//! `theta / (1 - theta) |delta|`. A Jacobian that is far too large makes all changes small, whatever
//! the error. So the residual is evaluated again after the first, and must have shrunk too.
//!
//! Where the reaction may have a root, a failure is followed by a [damped](super::damped) iteration.
//!
//! On a fine grid the terms of `A u` cancel, and their rounding errors leave far more noise in `u`
//! than its own last digit. No iteration and no shorter step removes that, so it is measured.

use phistep_core::{
    Archive, Error, Keep, NewtonSolver, Operator, Reaction, Result, Scalar, vector,
};

use crate::formula::Rhs;

const MAX_ITERATIONS: usize = 5;
/// Changes that shrink less than this do not converge.
const SLOWEST: f64 = 0.9;
/// A residual that shrinks less than this casts doubt on an old Jacobian.
const DOUBTFUL: f64 = 0.5;
/// The most steps that one Jacobian serves, and the factor by which its life grows if it serves well.
const LONGEST_LIFE: f64 = 50.0;
const PROLONGATION: f64 = 1.25;
/// At least once in so many steps, a second change measures how fast they shrink.
const STEPS_FOR_RATE: usize = 10;
/// A change below this share of the state is a rounding error.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The noise is measured once in so many steps, or when they have grown by this factor.
const STEPS_FOR_NOISE: usize = 40;
const GROWTH_FOR_NOISE: f64 = 30.0;
/// More than this share of the state is a jump, and no noise.
const MOST_NOISE: f64 = 1e-8;

pub(super) struct Equation<'e, T> {
    pub(super) operator: &'e dyn Operator<T>,
    pub(super) time: f64,
    /// `sigma` and `c`.
    pub(super) shift: f64,
    pub(super) offset: &'e [T],
    /// What is taken off `m`, if there is storage.
    pub(super) base: &'e [T],
    /// The error that the solution may have.
    pub(super) allowed: f64,
}

/// What rounding added to a solution for one shift, and the steps until that is measured again.
#[derive(Default)]
struct Noise {
    size: f64,
    /// What the last digits of the stored values leave open, which is much where a capacity vanishes.
    of_storage: f64,
    shift: f64,
    steps_left: usize,
}

pub(super) struct Newton<T, S> {
    pub(super) solver: S,
    /// Whether the reaction may have an infinite slope where an unknown is zero.
    pub(super) has_roots: bool,
    /// The steps to come that will not try an old Jacobian, since an entry has been held at zero.
    pub(super) careful_steps: usize,
    /// Where the Jacobian was taken. The state is empty before the first.
    pub(super) point: (f64, Vec<T>),
    /// The steps that it has served, and those that it should.
    age: usize,
    life: f64,
    /// The iterations that a new one would have spared.
    waste: f64,
    /// The last `theta` that was measured with it.
    rate: f64,
    /// A residual that has turned out to be harmless, as rounding errors in stiff components are.
    harmless: f64,
    noise: Noise,
    pub(super) residual: Vec<T>,
    /// Workspace for what is stored.
    stored: Vec<T>,
}

impl<T: Scalar, S: NewtonSolver<T>> Newton<T, S> {
    pub(super) fn new(solver: S) -> Self {
        let (point, age, waste, rate, harmless, noise, residual, stored) = Default::default();
        Self {
            solver,
            has_roots: false,
            careful_steps: 0,
            point,
            age,
            life: LONGEST_LIFE,
            waste,
            rate,
            harmless,
            noise,
            residual,
            stored,
        }
    }

    /// Has the next step take a new Jacobian.
    pub(super) fn expire(&mut self) {
        self.point.1.clear();
    }

    /// Has the next step measure the noise.
    pub(super) fn doubt(&mut self) {
        self.noise.steps_left = 0;
    }

    /// What rounding adds to a solution for this `shift`.
    pub(super) fn noise(&self, shift: f64) -> f64 {
        // The last digit of `u` does not grow with the step, and the rest not quite as fast.
        let growth = self.noise.shift / shift.abs();
        self.noise.size * growth.sqrt() + self.noise.of_storage / growth.max(1.0)
    }

    /// Measures the noise if that is due, by the residuals at three points that hardly differ from `u`.
    /// A jump of the reaction can lie between two of them only, so the smaller difference counts.
    pub(super) fn listen(
        &mut self,
        u: &[T],
        equation: &Equation<'_, T>,
        f: &mut Rhs<'_, T>,
    ) -> Result<()> {
        let Noise { shift, steps_left, .. } = &mut self.noise;
        if *steps_left > 0 && equation.shift.abs() * GROWTH_FOR_NOISE > *shift {
            *steps_left -= 1;
            return Ok(());
        }
        let (mut moved, mut residuals) = (u.to_vec(), [(); 3].map(|()| Vec::new()));
        for residual in &mut residuals {
            vector::scale(&mut moved, 1.0 - 3.0 * f64::EPSILON);
            self.set_residual(&moved, equation, f)?;
            std::mem::swap(residual, &mut self.residual);
        }
        let [first, middle, last] = &mut residuals;
        [&mut *first, last].into_iter().for_each(|end| vector::add_scaled(end, -T::ONE, middle));
        let difference = if f.team_norm(first)? < f.team_norm(last)? { first } else { last };
        self.solver.solve(difference, equation.shift, f64::INFINITY)?;
        let (size, most) = (f.team_norm(difference)?, MOST_NOISE * f.team_norm(u)?);
        let size = if size <= most { size } else { 0.0 };
        let mut digits = Vec::from_iter(
            equation.base.iter().map(|m| T::from(2.0 * f64::EPSILON * equation.shift * m.abs())),
        );
        let mut of_storage = 0.0;
        if !digits.is_empty() {
            self.solver.solve(&mut digits, equation.shift, f64::INFINITY)?;
            of_storage = f.team_norm(&digits)?;
        }
        self.noise =
            Noise { size, of_storage, shift: equation.shift.abs(), steps_left: STEPS_FOR_NOISE };
        Ok(())
    }

    /// Overwrites `u`, which is a copy of the `prediction`, with the solution.
    pub(super) fn solve(
        &mut self,
        u: &mut [T],
        prediction: &[T],
        equation: &Equation<'_, T>,
        f: &mut Rhs<'_, T>,
    ) -> Result<()> {
        let mut outcome = match self.careful_steps {
            0 => self.iterate_cheaply(u, prediction, equation, f),
            _ => Ok(false),
        };
        if self.has_roots && outcome == Ok(false) {
            outcome = self.iterate_with_care(u, equation, f);
        }
        match outcome {
            Ok(true) => Ok(()),
            Err(error) if error != Error::Singular => Err(error),
            _ => Err(no_convergence(MAX_ITERATIONS)),
        }
    }

    /// Iterates with the old Jacobian if that is worth a try, and then with one new one.
    fn iterate_cheaply(
        &mut self,
        u: &mut [T],
        prediction: &[T],
        equation: &Equation<'_, T>,
        f: &mut Rhs<'_, T>,
    ) -> Result<bool> {
        self.age += 1;
        if self.waste >= self.solver.cost_of_linearising() {
            self.life = (self.age as f64 - 2.0).max(1.0);
        } else if self.age as f64 + 0.5 > self.life {
            self.life = (PROLONGATION * self.life).min(LONGEST_LIFE);
        } else if !self.point.1.is_empty() {
            match self.iterate(u, equation, f) {
                Ok(true) => return Ok(true),
                Err(error) if !(error.is_recoverable() || error == Error::Singular) => {
                    return Err(error);
                }
                _ => u.copy_from_slice(prediction),
            }
        }
        self.linearise(equation.time, u, f)?;
        self.iterate(u, equation, f)
    }

    pub(super) fn linearise(&mut self, t: f64, u: &[T], f: &mut Rhs<'_, T>) -> Result<()> {
        self.expire();
        self.solver.linearise(&mut f.reaction, t, u)?;
        self.point.0 = t;
        self.point.1.extend_from_slice(u);
        (self.age, self.waste, self.rate, self.harmless) = (0, 0.0, 0.0, 0.0);
        Ok(())
    }

    /// Improves `u`, and tells whether it has converged.
    fn iterate(
        &mut self,
        u: &mut [T],
        equation: &Equation<'_, T>,
        f: &mut Rhs<'_, T>,
    ) -> Result<bool> {
        self.listen(u, equation, f)?;
        let (shift, noise) = (equation.shift, self.noise(equation.shift));
        let allowed = equation.allowed.max(noise);
        let is_within = |rate: f64, size: f64| rate * size <= (1.0 - rate) * allowed;
        let (is_fresh, first) = (self.age == 0, self.set_residual(u, equation, f)?);
        let (mut defect, mut last) = (first, 0.0);
        for iteration in 0..MAX_ITERATIONS {
            let roughness = self.solver.solve(&mut self.residual, shift, allowed)?;
            let size = f.team_norm(&self.residual)?;
            vector::add_scaled(u, T::ONE, &self.residual);
            if iteration > 0 {
                let is_rounding = size <= ROUNDING * f.team_norm(u)? + 2.0 * noise;
                self.rate = if is_rounding { 0.0 } else { size / last };
                let is_trusted = is_fresh || defect <= self.harmless.max(DOUBTFUL * first);
                if self.rate.is_nan() || self.rate > SLOWEST {
                    return Ok(is_trusted && size <= 0.1 * allowed);
                } else if is_trusted && is_within(self.rate, size) {
                    if is_fresh && self.rate < 0.1 * defect / first {
                        self.harmless = 4.0 * defect;
                    }
                    return Ok(true);
                }
            }
            (defect, last) = (self.set_residual(u, equation, f)?, size);
            // With storage each equation has its own unit, so only the changes tell of the error.
            let has_storage = self.solver.storage().is_some();
            if defect <= shift * allowed && !has_storage || defect == 0.0 {
                return Ok(true);
            } else if has_storage && iteration == 0 {
                continue;
            }
            let shrinkage = if defect <= self.harmless { 0.0 } else { defect / first };
            let rate = self.rate.max(shrinkage);
            if iteration == 0 && rate <= DOUBTFUL && is_within(rate.max(roughness), size) {
                if is_fresh || !self.age.is_multiple_of(STEPS_FOR_RATE) {
                    return Ok(true);
                }
            } else if !is_fresh && rate > 2.0 * roughness {
                self.waste += 1.0;
            }
        }
        Ok(false)
    }

    /// Evaluates the residual at `u`, and returns its size.
    pub(super) fn set_residual(
        &mut self,
        u: &[T],
        equation: &Equation<'_, T>,
        f: &mut Rhs<'_, T>,
    ) -> Result<f64> {
        let &Equation { operator, time, shift, offset, base, .. } = equation;
        self.residual.resize(u.len(), T::ZERO);
        f.evaluate_sum_unchecked(operator, &mut self.residual, time, u)?;
        let mut stored = u;
        if let Some(storage) = self.solver.storage() {
            self.stored.resize(u.len(), T::ZERO);
            storage.evaluate(&mut self.stored, time, u)?;
            vector::add_scaled(&mut self.stored, -T::ONE, base);
            stored = &self.stored;
        }
        vector::combine(
            &mut self.residual,
            T::ONE,
            &[(T::from(-shift), stored), (-T::ONE, offset)],
        );
        let size = f.team_norm(&self.residual)?;
        Error::check_rate(time, size.is_finite()).map(|()| size)
    }

    /// Saves or restores all that later steps depend on. The Jacobian is taken again.
    pub(super) fn save_or_restore(
        &mut self,
        archive: &mut Archive,
        dim: usize,
        reaction: &mut dyn Reaction<T>,
    ) -> Result<()> {
        let Self { point: (time, state), age, life, waste, rate, harmless, noise, .. } = self;
        [&mut noise.size, &mut noise.shift].into_iter().try_for_each(|x| x.keep(archive))?;
        [&mut noise.steps_left, &mut self.careful_steps]
            .into_iter()
            .try_for_each(|n| n.keep(archive))?;
        if self.solver.storage().is_some() {
            noise.of_storage.keep(archive)?;
        }
        let mut len = state.len();
        [age, &mut len].into_iter().try_for_each(|count| count.keep(archive))?;
        [&mut *time, life, waste, rate, harmless].into_iter().try_for_each(|x| x.keep(archive))?;
        state.resize(len.min(1) * dim, T::ZERO);
        archive.save_or_restore_slice(state)?;
        // The record of a delay may not reach back to it. The next step then takes a new one.
        if archive.is_restoring()
            && len > 0
            && self.solver.linearise(reaction, *time, state).is_err()
        {
            state.clear();
        }
        self.solver.save_or_restore(archive)
    }
}

pub(super) fn no_convergence(iterations: usize) -> Error {
    Error::NoConvergence {
        method: "Newton's method",
        limit: iterations as u64,
        unit: "iterations",
        cure: "look for a jump in the equation, or a constraint that has no solution",
    }
}

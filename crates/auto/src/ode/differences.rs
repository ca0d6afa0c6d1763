//! Derivatives of a closure by one-sided differences of second order,
//!
//! ```math
//! f'(u) \, d \approx 2 (f(u + d) - f(u)) - \frac{f(u + 2d) - f(u)}{2},
//! ```
//!
//! which move each unknown away from zero, so that a concentration stays positive, unless that leaves
//! the domain of `f`. Columns that share no row are taken together (Curtis, Powell and Reid 1974).

use phistep_core::{Complex64, Result, Scalar, vector};

use super::sparsity::{Function, Pattern, evaluated};

pub(super) type Entries<T> = Vec<(usize, usize, T)>;

/// The cube root of the rounding error, which balances it against the error of the formula.
const STEP: f64 = 6e-6;
/// An unknown is moved as if it had at least this share of its typical size.
const LEAST: f64 = 1e-4;
/// The share of its terms by which a row of a Jacobian may differ from a difference.
const MISMATCH: f64 = 1e-3;
/// The rounding error of a rate, relative to its terms.
const NOISE: f64 = 1e3 * f64::EPSILON;
/// The share of its typical size by which an unknown moves to a state without coincidences.
const SHIFT: f64 = 1e-2;

/// Remembers which entries a Jacobian has.
#[derive(Default)]
pub(super) struct Differences(Option<Pattern>);

impl Differences {
    /// The Jacobian at the state of `probe`. A branch in the closure may bring entries that were not
    /// there before, so each result is checked in one more direction.
    pub(super) fn jacobian<T: Scalar>(&mut self, probe: &mut Probe<'_, T>) -> Result<Entries<T>> {
        let steps = probe.steps();
        let pattern = match &mut self.0 {
            Some(pattern) => pattern,
            none => {
                let generic = probe.shifted();
                none.insert(Pattern::detect(probe.f, &generic, &steps, None)?)
            }
        };
        let entries = probe.on_pattern(pattern);
        if probe.mismatch(&entries).is_none() {
            return Ok(entries);
        }
        *pattern = Pattern::detect(probe.f, &probe.u, &steps, Some(pattern))?;
        Ok(probe.on_pattern(pattern))
    }
}

/// A closure around one state.
pub(super) struct Probe<'f, T> {
    f: Function<'f, T>,
    pub(super) u: Vec<T>,
    /// The value of the closure there.
    base: Vec<T>,
    /// The typical size of each unknown, with the sign of the direction in which it moves.
    typical: Vec<f64>,
}

impl<'f, T: Scalar> Probe<'f, T> {
    /// The probe of `f` at `u`, whose entries have these `typical` sizes.
    pub(super) fn new(f: Function<'f, T>, u: &[T], typical: &[f64]) -> Self {
        let typical = typical.iter().zip(u).map(|(size, u)| size.copysign(u.re())).collect();
        let mut probe = Self { base: evaluated(f, u), f, u: u.to_vec(), typical };
        let outward = probe.shifted();
        if !vector::all_finite(&evaluated(probe.f, &outward)) {
            let unknowns = probe.typical.iter_mut().zip(u);
            unknowns
                .filter(|(size, u)| u.abs() > 2.0 * SHIFT * size.abs())
                .for_each(|(size, _)| *size = -*size);
        }
        probe
    }

    /// The probe at a state nearby in which no entry vanishes, and no two are alike.
    pub(super) fn generic(self) -> Self {
        let u = self.shifted();
        Self { base: evaluated(self.f, &u), u, ..self }
    }

    fn shifted(&self) -> Vec<T> {
        let moved = |(j, (&u, size)): (usize, (&T, &f64))| u + T::from(SHIFT * size * uneven(j));
        self.u.iter().zip(&self.typical).enumerate().map(moved).collect()
    }

    /// What rounding leaves of the step that suits each unknown.
    fn steps(&self) -> Vec<f64> {
        let step = |(u, size): (&T, &f64)| {
            (u.re() + (STEP * u.abs().max(LEAST * size.abs())).copysign(*size)) - u.re()
        };
        self.u.iter().zip(&self.typical).map(step).collect()
    }

    /// A `multiple` of the steps, in all unknowns at once.
    fn scattered(&self, multiple: f64) -> Vec<T> {
        let steps = self.steps().into_iter().enumerate();
        steps.map(|(j, step)| T::from(multiple * step * uneven(j))).collect()
    }

    /// `f'(u) direction`.
    fn along(&mut self, direction: &[T]) -> Vec<T> {
        let [mut near, far] = [1.0, 2.0].map(|multiple| {
            let mut moved = self.u.clone();
            vector::add_scaled(&mut moved, multiple.into(), direction);
            let mut change = evaluated(self.f, &moved);
            vector::add_scaled(&mut change, -T::ONE, &self.base);
            change
        });
        vector::update(&mut near, &far, |near, far| near.times(2.0) - far.times(0.5));
        near
    }

    fn on_pattern(&mut self, pattern: &Pattern) -> Entries<T> {
        let (steps, mut entries) = (self.steps(), Vec::new());
        for group in &pattern.groups {
            let mut direction = vec![T::ZERO; steps.len()];
            group.iter().for_each(|&j| direction[j] = steps[j].into());
            let change = self.along(&direction);
            for &j in group {
                entries.extend(pattern.rows[j].iter().map(|&i| (i, j, change[i].over(steps[j]))));
            }
        }
        entries
    }

    /// A row that `fails` a test in some direction. Terms that cancel within the closure may drown a
    /// short step in rounding errors, so it must fail with longer ones too.
    fn failing_row(&mut self, fails: &dyn Fn(&mut Self, &[T]) -> Vec<bool>) -> Option<usize> {
        let mut rows = Vec::from_iter(0..self.u.len());
        for multiple in [1.0, 1e3, 1e5] {
            let failed = fails(self, &self.scattered(multiple));
            rows.retain(|&row| failed[row]);
            rows.first()?;
        }
        rows.first().copied()
    }

    /// A row in which these `entries` are not the Jacobian.
    pub(super) fn mismatch(&mut self, entries: &Entries<T>) -> Option<usize> {
        self.failing_row(&|probe, direction| {
            let mut defect = probe.along(direction);
            let mut allowed = Vec::from_iter(probe.base.iter().map(|rate| NOISE * rate.abs()));
            for &(i, j, a) in entries {
                defect[i] -= a * direction[j];
                allowed[i] += a.abs() * (MISMATCH * direction[j].abs() + NOISE * probe.u[j].abs());
            }
            defect
                .iter()
                .zip(allowed)
                .map(|(defect, allowed)| !defect.is_finite() || defect.abs() > allowed)
                .collect()
        })
    }

    /// A row of a complex closure that has no complex derivative.
    pub(super) fn non_analytic_row(&mut self) -> Option<usize> {
        let i = T::IS_COMPLEX.then(|| Complex64::I.cast::<T>())?;
        self.failing_row(&|probe, direction| {
            let straight = probe.along(direction);
            let turned = probe.along(&Vec::from_iter(direction.iter().map(|&d| i * d)));
            let differs = |k: usize| {
                (turned[k] - i * straight[k]).abs()
                    > MISMATCH * straight[k].abs() + NOISE * probe.base[k].abs()
            };
            (0..straight.len()).map(differs).collect()
        })
    }
}

/// A number between 1/2 and 1. Multiples of the golden ratio fall in step with no stencil.
fn uneven(index: usize) -> f64 {
    0.5 + 0.5 * (0.618_033_988_75 * (index + 1) as f64).fract()
}

//! Stiffly accurate, singly diagonally implicit Runge-Kutta methods (Alexander 1977):
//!
//! ```math
//! U_i = B_i + \gamma h (A U_i + f(t_n + c_i h, U_i)), \qquad
//! B_i = u_n + \sum_{j < i} \frac{a_{ij}}{\gamma} (U_j - B_j).
//! ```

use phistep_core::{FactorCache, Result, Scalar, vector};

use super::CACHED_LENGTHS;
use super::newton::{Equation, Newton};
use crate::formula::{Formula, Rhs, Step, reserve};
use crate::order;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sdirk {
    pub(crate) diagonal: f64,
    /// The entries below the diagonal, the empty first row included.
    pub(crate) rows: Vec<Vec<f64>>,
}

impl Sdirk {
    pub(super) fn order(&self) -> usize {
        let rows = self.rows.iter().map(|row| [&row[..], &[self.diagonal]].concat());
        order::of_butcher(&Vec::from_iter(rows))
    }
}

pub(super) struct SdirkFormula<'a, T: Scalar> {
    method: Sdirk,
    order: usize,
    factors: FactorCache<'a, T>,
    newton: Newton<T>,
    /// `B_i`, and `U_i - B_i` once the stage is known.
    increments: Vec<Vec<T>>,
}

impl<'a, T: Scalar> SdirkFormula<'a, T> {
    pub(super) fn new(method: Sdirk, order: usize, factors: FactorCache<'a, T>) -> Self {
        Self { method, order, factors, newton: Newton::new(), increments: Vec::new() }
    }
}

impl<T: Scalar> Formula<T> for SdirkFormula<'_, T> {
    /// Each stage is the first guess at the next.
    fn step(&mut self, next: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let (Sdirk { diagonal, rows }, h) = (&self.method, step.length);
        let once = FactorCache::new(self.factors.operator(), 1);
        let factors = if step.recurs { &self.factors } else { &once };
        reserve(&mut self.increments, rows.len(), next.len());
        next.copy_from_slice(step.states[0]);
        self.newton.begin_step(next.len(), f);
        for (i, row) in rows.iter().enumerate() {
            let (earlier, rest) = self.increments.split_at_mut(i);
            let base = &mut rest[0];
            base.copy_from_slice(step.states[0]);
            for (a, increment) in row.iter().zip(earlier) {
                vector::add_scaled(base, T::from(a / diagonal), increment);
            }
            let time = step.time + h * (diagonal + row.iter().sum::<f64>());
            let shift = T::from((diagonal * h).recip());
            let equation = Equation { factors, shift, time, base, offset: &[] };
            self.newton.solve(next, &equation, step.accuracy, f)?;
            vector::update(base, next, |base, stage| stage - base);
        }
        Ok(())
    }

    /// No stage lies before the first of a half step.
    fn overlooked(&mut self, step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<f64> {
        let (length, u) = (self.method.diagonal * step.length, step.states[0]);
        reserve(&mut self.increments, 2, u.len());
        let [sum, rate, ..] = &mut self.increments[..] else { return Ok(0.0) };
        f.roughness([sum, rate], self.order, step.time..step.time + 0.5 * length, u)?;
        f.work += self.factors.solve(T::from(length.recip()), sum)?;
        f.error_norm(sum)
    }

    fn release(&mut self) {
        self.factors = FactorCache::new(self.factors.operator(), CACHED_LENGTHS);
        (self.newton, self.increments) = (Newton::new(), Vec::new());
    }
}

//! The Taylor series of the solution about a few boundary points, from its Cauchy data and the
//! equation, as in the theorem of Cauchy and Kovalevskaya.
//!
//! With `n` the coordinate across the side and `a` the coefficient of `u_nn` in `A`, each sweep
//!
//! ```math
//! u \gets u + \iint a^{-1} (u_t - A u - f(t, x, u)) \, dn \, dn
//! ```
//!
//! settles one more power of `n`. A field without a condition, such as one that does not diffuse,
//! is known in space, and integrates its residual in time.

use std::ops::Range;

use phistep_core::{Error, Jet, Jets, Result, Scalar, vector};

use super::face::Face;
use crate::Equation;

/// Points that are expanded together: enough to fill vector registers, and few enough for a cache.
const POINTS: usize = 128;

pub(super) struct Patch<T> {
    pub(super) face: usize,
    /// The place of the patch among the points of the face.
    pub(super) points: Range<usize>,
    x: [Jet<T>; 3],
    pub(super) zero: Jet<T>,
    axis: usize,
    /// The fields that have conditions, each with its row of `a^-1`.
    inverse: Vec<(usize, Vec<Jet<T>>)>,
}

impl<T: Scalar> Patch<T> {
    /// The patches that cover face number `index`, with jets up to `degree`.
    pub(super) fn cover(face: &Face, index: usize, jets: &Jets, degree: usize) -> Vec<Self> {
        let patch = |(part, first): (&[_], usize)| Self {
            face: index,
            points: first..first + part.len(),
            x: jets.position(part).map(|x| x.truncated(degree)),
            zero: jets.constant(&vec![T::ZERO; part.len()]).truncated(degree),
            axis: face.side.axis(),
            inverse: Vec::new(),
        };
        face.positions.chunks(POINTS).zip((0..).step_by(POINTS)).map(patch).collect()
    }

    pub(super) fn degree(&self) -> usize {
        self.zero.degree().unwrap_or(0)
    }

    /// The time about `t` and the position, to the degree of `u`.
    pub(super) fn variables(&self, t: f64, u: &[Jet<T>]) -> (Jet<T>, [Jet<T>; 3]) {
        let degree = u.iter().filter_map(Jet::degree).min().unwrap_or(0);
        let time = (&self.zero + 1.0).integral(None) + t;
        (time.truncated(degree), self.x.each_ref().map(|x| x.truncated(degree)))
    }

    pub(super) fn linear(&self, equation: &dyn Equation<T>, u: &[Jet<T>]) -> Vec<Jet<T>> {
        equation.linear(&self.variables(0.0, u).1, u)
    }

    pub(super) fn reaction(&self, equation: &dyn Equation<T>, t: f64, u: &[Jet<T>]) -> Vec<Jet<T>> {
        let (t, x) = self.variables(t, u);
        equation.reaction(&t, &x, u)
    }

    /// Finds `a^-1`, by elimination. Diffusion needs no pivoting.
    pub(super) fn invert(&mut self, equation: &dyn Equation<T>, face: &Face) -> Result<()> {
        let held =
            Vec::from_iter((0..face.fields.len()).filter(|&f| face.fields[f].data.is_some()));
        let parabola = (&self.zero + 1.0).integral(Some(self.axis)).integral(Some(self.axis));
        let column = |&field: &usize| {
            let mut u = vec![self.zero.clone(); face.fields.len()];
            u[field] = parabola.clone();
            self.linear(equation, &u)
        };
        let columns = Vec::from_iter(held.iter().map(column));
        let row = |&field: &usize| {
            let unit = held.iter().map(move |&other| f64::from(other == field));
            let left = columns.iter().map(move |column| column[field].clone());
            Vec::from_iter(left.chain(unit.map(|entry| &self.zero + entry)))
        };
        let mut rows = Vec::from_iter(held.iter().map(row));
        for i in 0..held.len() {
            let reciprocal = 1.0 / &rows[i][i];
            if !vector::all_finite(&reciprocal.values()) {
                let reason = format!("a field does not diffuse across {}", face.side.name());
                return Err(Error::Unsuitable { reason, cure: "use a lifting, or depth 1" });
            }
            let pivot = Vec::from_iter(rows[i].iter().map(|entry| entry * &reciprocal));
            for row in &mut rows {
                *row = row.iter().zip(&pivot).map(|(entry, p)| entry - &row[i] * p).collect();
            }
            rows[i] = pivot;
        }
        let halves = rows.into_iter().map(|mut row| row.split_off(held.len()));
        self.inverse = held.iter().copied().zip(halves).collect();
        Ok(())
    }

    /// Fills in what the equation tells of `u` at time `t`. Its reaction has this `order`.
    pub(super) fn solve(&self, equation: &dyn Equation<T>, order: usize, t: f64, u: &mut [Jet<T>]) {
        let Some(degree) = self.degree().checked_sub(2) else { return };
        let free = |field: &usize| self.inverse.iter().all(|(held, _)| held != field);
        for _ in 0..=degree + usize::from(self.inverse.len() < u.len()) {
            let short = Vec::from_iter(u.iter().map(|u| u.truncated(degree + order)));
            let parts =
                self.linear(equation, u).into_iter().zip(self.reaction(equation, t, &short));
            let residuals = Vec::from_iter(u.iter().zip(parts).map(|(u, (a, f))| u.dt() - a - f));
            for (field, row) in &self.inverse {
                let terms =
                    row.iter().zip(&self.inverse).map(|(a, (other, _))| a * &residuals[*other]);
                let curvature = terms.fold(self.zero.clone(), |sum, term| sum + term);
                u[*field] =
                    &u[*field] + curvature.integral(Some(self.axis)).integral(Some(self.axis));
            }
            for field in (0..u.len()).filter(free) {
                u[field] = &u[field] - residuals[field].integral(None);
            }
        }
    }
}

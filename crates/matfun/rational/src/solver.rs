//! Sums of shifted solves with a common block of right-hand sides,
//!
//! ```math
//! X = \sum_j (z_j I - A)^{-1} B W_j.
//! ```

use faer::Mat;
use phistep_core::{Complex64, Error, FactorCache, Operator, Report, Resolvent, Result};
use phistep_core::{Scalar, Widened, Work, vector};
use rayon::prelude::*;

/// One term `(value I - A)^-1 B weights` of a sum.
#[derive(Clone, Debug)]
pub struct Shift {
    /// The shift.
    pub value: Complex64,
    /// A row for each right-hand side, and a column for each sum.
    pub weights: Mat<Complex64>,
}

impl Shift {
    /// Checks the arguments of [`ShiftedSolver::weighted_sums`], and returns the number of sums.
    pub fn check<T: Scalar>(shifts: &[Self], block: &[&[T]], dim: usize) -> Result<usize> {
        let sums = shifts.first().map_or(0, |shift| shift.weights.ncols());
        for Self { value, weights } in shifts {
            vector::check_finite("the shift", &[*value])?;
            Error::check_size("a column of weights", block.len(), weights.nrows())?;
            Error::check_size("a row of weights", sums, weights.ncols())?;
        }
        for b in block {
            Error::check_size("the vector", dim, b.len())?;
            vector::check_finite("the vector", b)?;
        }
        Ok(sums)
    }
}

/// The error that the sums of a [`ShiftedSolver`] may have, in the norm of its operator.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SumTolerance {
    /// For each shift, a bound on the norm of its resolvent.
    pub resolvents: Vec<f64>,
    /// An error up to this is always small enough.
    pub absolute: f64,
    /// An error up to this fraction of the smallest sum is small enough too.
    pub relative: f64,
}

/// A solver for many shifts and many right-hand sides at once.
pub trait ShiftedSolver<T: Scalar>: Sync {
    /// The operator `A`.
    fn operator(&self) -> &dyn Operator<T>;

    /// The columns of the sum over `shifts`, or their real parts if `T` is real.
    ///
    /// `residual` is what each shifted system may leave, relative to `block` in the Frobenius
    /// norm. The estimate is the largest that is left, or 0 if only rounding is.
    fn weighted_sums(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<T>>, Report)>;

    /// The columns of the sum over `shifts` to a `tolerance`. The estimate bounds the error of each.
    ///
    /// The default asks the same residual of all shifts, and does not use the relative tolerance.
    fn bounded_sums(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        tolerance: &SumTolerance,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let size = block.iter().map(|b| self.operator().norm(b)).fold(0.0, f64::hypot);
        let gains = shifts.iter().zip(&tolerance.resolvents).map(|(shift, resolvent)| {
            let Shift { weights, .. } = shift;
            let lengths = (0..weights.ncols()).map(|j| vector::length(weights.col_as_slice(j)));
            resolvent * vector::largest(lengths)
        });
        let gain = size * gains.sum::<f64>();
        let residual = (tolerance.absolute / gain).min(1.0);
        let (sums, mut report) = self.weighted_sums(shifts, block, residual)?;
        if report.estimate != 0.0 {
            report.estimate *= gain;
        }
        Ok((sums, report))
    }

    /// `(z I - A)^-1 b` for each `z` in `shifts` and, within that, each `b` in `block`.
    fn solve(
        &self,
        shifts: &[Complex64],
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<Complex64>>, Report)> {
        // Real data get the imaginary part as the real part of a second sum.
        let (p, parts) = (block.len(), if T::IS_COMPLEX { 1 } else { 2 });
        let selection = |(index, &value): (usize, &Complex64)| {
            let weights = Mat::from_fn(p, parts * p * shifts.len(), |i, j| {
                let phase = [Complex64::ONE, -Complex64::I][j % parts];
                phase * f64::from(j / parts == index * p + i)
            });
            Shift { value, weights }
        };
        let shifts: Vec<_> = shifts.iter().enumerate().map(selection).collect();
        let (sums, report) = self.weighted_sums(&shifts, block, residual)?;
        let join = |parts: &[Vec<T>]| match parts {
            [re, im] => {
                re.iter().zip(im).map(|(re, im)| Complex64::new(re.re(), im.re())).collect()
            }
            _ => parts[0].iter().map(|&x| x.into()).collect(),
        };
        Ok((sums.chunks(parts).map(join).collect(), report))
    }
}

/// Solves each shifted system with a cached factor, the shifts in parallel.
pub struct Factored<'a, T: Scalar> {
    factors: FactorCache<'a, T>,
    norm: f64,
}

phistep_core::debug_by_name!(Factored<'_, T> where T: Scalar);

impl<'a, T: Scalar> Factored<'a, T> {
    /// A solver that keeps the factors of up to `capacity` shifts.
    pub fn new(operator: &'a dyn Resolvent<T>, capacity: usize) -> Result<Self> {
        operator.validate()?;
        operator.team().check_alone(
            "a sum of shifted solves",
            "use a polynomial back end or the transform one",
        )?;
        let norm = operator.hints().norm.unwrap_or(0.0);
        Ok(Self { factors: FactorCache::new(operator, capacity), norm })
    }

    /// One shift's part of each sum, computed over `S`. A part without weights is empty.
    fn parts<S: Scalar>(
        &self,
        shift: &Shift,
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<T>>, Work)> {
        let (z, mut work): (S, _) = (shift.value.cast(), Work::default());
        // Beside a large diagonal the shift loses digits, and the same ones in every row. One
        // step of refinement brings them back.
        let refine = f64::EPSILON * self.norm > residual.max(1e-13) * z.abs();
        let part = |weights: &[Complex64]| {
            if weights.iter().all(|&weight| weight == Complex64::ZERO) {
                return Ok(Vec::new());
            }
            let mut x = vec![S::ZERO; self.operator().dim()];
            for (b, weight) in block.iter().zip(weights) {
                let weight: S = weight.cast();
                x.iter_mut().zip(*b).for_each(|(x, b)| *x += b.scaling(weight));
            }
            let mut rest = if refine { x.clone() } else { Vec::new() };
            work += self.factors.solve(z, &mut x)?;
            if refine {
                let mut image = vec![S::ZERO; x.len()];
                Widened(self.operator()).apply(&mut image, &x);
                vector::combine(&mut rest, S::ONE, &[(S::ONE, &image), (-z, &x)]);
                work += self.factors.solve(z, &mut rest)?;
                work.products += 1;
                vector::add_scaled(&mut x, S::ONE, &rest);
            }
            Ok(x.into_iter().map(S::cast).collect())
        };
        let columns = (0..shift.weights.ncols()).map(|j| shift.weights.col_as_slice(j));
        Ok((columns.map(part).collect::<Result<_>>()?, work))
    }
}

impl<T: Scalar> ShiftedSolver<T> for Factored<'_, T> {
    fn operator(&self) -> &dyn Operator<T> {
        self.factors.operator()
    }

    fn weighted_sums(
        &self,
        shifts: &[Shift],
        block: &[&[T]],
        residual: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let dim = self.operator().dim();
        let mut sums = vec![vec![T::ZERO; dim]; Shift::check(shifts, block, dim)?];
        let solve = |shift: &Shift| match shift.value.im {
            0.0 => self.parts::<T>(shift, block, residual),
            _ => self.parts::<Complex64>(shift, block, residual),
        };
        // Small systems are solved before another thread wakes up.
        let least = if dim < 500 { usize::MAX } else { 1 };
        let solved: Vec<_> = shifts.par_iter().with_min_len(least).map(solve).collect();
        let mut report = Report::default();
        for outcome in solved {
            let (parts, work) = outcome?;
            sums.iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| vector::add_scaled(sum, T::ONE, &part));
            report.work += work;
        }
        Ok((sums, report))
    }
}

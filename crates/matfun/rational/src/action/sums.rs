//! One application of the partial fractions, to the vectors of a combination or to the columns of a
//! block. Either way the solver gets all vectors and all shifts at once.

use faer::Mat;
use phistep_core::combination::FINEST;
use phistep_core::{Accuracy, Combination, Complex64, Report, Result, Scalar, Substeps, vector};

use super::{Errors, MAX_SHIFT, Rational, part_of};
use crate::table::{Region, Table};
use crate::{Shift, SumTolerance};

/// The numbers of substeps in which the exponential of a block is tried.
const COUNTS: [usize; 4] = [1, 4, 16, 64];

/// `phi_order(tau A) vector`, as a part of the sum with this number.
struct Term<'v, T> {
    order: usize,
    vector: &'v [T],
    sum: usize,
}

impl<T: Scalar> Rational<'_, T> {
    /// `e^shift r(tau A - shift)` for the vectors of `part`. Returns what the solver reports;
    /// `allowed` is its error, relative to the vectors.
    pub(super) fn step(
        &self,
        out: &mut [T],
        part: &Combination<'_, T>,
        region: Option<Region>,
        allowed: f64,
    ) -> Result<Report> {
        let table = match &self.halved {
            Some((step, halved)) if region.is_none() && part.tau() == T::from(0.5 * step) => halved,
            _ => &self.table,
        };
        let terms =
            Vec::from_iter(part.terms().map(|(order, vector)| Term { order, vector, sum: 0 }));
        let (sums, report) = self.sums(table, &terms, part.tau(), region, [allowed, 0.0])?;
        out.copy_from_slice(&sums[0]);
        Ok(report)
    }

    /// The sums of `e^shift r(tau A - shift)` for these `terms`. The error of the solves may be
    /// `allowed` relative to the vectors, or `relative` to the smallest sum.
    fn sums(
        &self,
        table: &Table,
        terms: &[Term<'_, T>],
        tau: T,
        region: Option<Region>,
        [allowed, relative]: [f64; 2],
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let (shift, reciprocal): (_, Complex64) =
            (region.map_or(0.0, |r| r.shift), tau.recip().into());
        let functions = terms.iter().map(|term| table.order(term.order));
        let functions = functions.collect::<Result<Vec<_>>>()?;
        let residues = Vec::from_iter(functions.iter().map(|r| r.solved_terms::<T>()));
        let count = terms.iter().map(|term| term.sum + 1).max().unwrap_or(1);
        let (mut shifts, mut resolvents) = (Vec::new(), Vec::new());
        for (j, (pole, _)) in table.base().solved_terms::<T>().into_iter().enumerate() {
            let weight =
                |i: usize, sum| -residues[i][j].1 * reciprocal * f64::from(terms[i].sum == sum);
            let weights = Mat::from_fn(terms.len(), count, weight);
            shifts.push(Shift { value: (pole + shift) * reciprocal, weights });
            resolvents.push(tau.abs() / region.map_or(pole.norm(), |region| region.distance(pole)));
        }
        let block = Vec::from_iter(terms.iter().map(|term| term.vector));
        let size = block.iter().map(|c| self.solver.operator().norm(c)).fold(0.0, f64::hypot);
        let tolerance = SumTolerance { resolvents, absolute: allowed * size, relative };
        let (mut sums, mut report) = self.solver.bounded_sums(&shifts, &block, &tolerance)?;
        sums.resize(count, vec![T::ZERO; self.solver.operator().dim()]);
        for (term, r) in terms.iter().zip(functions) {
            vector::add_scaled(&mut sums[term.sum], T::from(r.constant()), term.vector);
        }
        // In the weights, this factor could make the solver's bound overflow.
        sums.iter_mut().filter(|_| shift != 0.0).for_each(|sum| vector::scale(sum, shift.exp()));
        report.estimate *= shift.exp();
        Ok((sums, report))
    }

    /// `phi_order(tau A) b` for each `b` of a `block`, if all reach the relative `tolerance`. Only
    /// the exponential takes substeps.
    pub(super) fn in_one_block(
        &self,
        order: usize,
        tau: T,
        block: &[&[T]],
        tolerance: f64,
    ) -> Result<(Option<Vec<Vec<T>>>, Report)> {
        Shift::check(&[], block, self.solver.operator().dim())?;
        let (whole, mut total) = (self.region(tau, order == 0)?, Report::default());
        let goal = tolerance.max(FINEST) / self.hints.distortion.unwrap_or(1.0);
        let counts = COUNTS.into_iter().filter(|&count| count == 1 || order == 0);
        for count in counts.filter(|&count| tau != T::ZERO && count <= self.options.max_substeps) {
            let own = self.error(&mut Errors::default(), order, whole, count)?;
            let region = part_of(whole, count);
            if own * count as f64 >= goal || region.shift.abs() > MAX_SHIFT {
                continue;
            }
            let (values, report) = self.march(order, (tau, region, count), block, [own, goal])?;
            total.absorb(report);
            total.estimate = report.estimate;
            if report.estimate <= goal {
                return Ok((Some(values), total));
            }
        }
        Ok((None, total))
    }

    /// Takes `count` substeps within `region`, in each of which the fractions have their `own` error.
    /// The estimate is the largest relative error of a column.
    fn march(
        &self,
        order: usize,
        (tau, region, count): (T, Region, usize),
        block: &[&[T]],
        [own, goal]: [f64; 2],
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let (operator, share) = (self.solver.operator(), 1.0 / count as f64);
        let mut errors = Vec::from_iter(block.iter().map(|b| {
            Substeps::of(&Combination::single(0, tau, b), operator, Accuracy::Relative(goal))
        }));
        let (mut columns, mut total) =
            (Vec::from_iter(block.iter().map(|b| b.to_vec())), Report::default());
        // Early errors gain on the result while its fast modes die.
        let relative = goal * share * if count == 1 { 0.5 } else { 0.125 };
        for taken in 1..=count {
            // Columns of one size share the accuracy evenly.
            let sizes = Vec::from_iter(columns.iter().map(|x| operator.norm(x)));
            if !sizes.iter().all(|size| size.is_normal()) {
                total.estimate = f64::INFINITY;
                return Ok((columns, total));
            }
            columns.iter_mut().zip(&sizes).for_each(|(x, size)| vector::scale(x, size.recip()));
            let terms = columns.iter().enumerate().map(|(sum, vector)| Term { order, vector, sum });
            let (terms, length) = (Vec::from_iter(terms), tau.times(share));
            let (sums, report) =
                self.sums(&self.table, &terms, length, Some(region), [0.1 * own, relative])?;
            let error = report.estimate + own * region.shift.exp();
            columns = sums;
            for ((column, size), errors) in columns.iter_mut().zip(sizes).zip(&mut errors) {
                vector::scale(column, size);
                errors.record(operator, taken as f64 * share, column, size * error);
            }
            total.absorb(report);
        }
        let is_finite = columns.iter().all(|column| vector::all_finite(column));
        let estimate = vector::largest(errors.iter().map(Substeps::error));
        total.estimate = if is_finite { estimate } else { f64::INFINITY };
        Ok((columns, total))
    }
}

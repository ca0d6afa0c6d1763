//! `zB - A = L D U` by the multifrontal method (Duff and Reid 1983), without pivoting.
//!
//! For a symmetric matrix, real or complex, `U = L^T` and half the work is saved; a definite one
//! gets Cholesky's factor without its square roots. Otherwise `U^T` is computed beside `L` by the
//! same code. Elimination without pivoting is stable for most shifted operators, and the growth of
//! the entries shows when it is not.

use std::sync::Arc;

use faer::{MatMut, MatRef};
use phistep_core::{Error, Factor, Result, Scalar, linalg, vector};

use super::analysis::{Analysis, Supernode};
use super::sparse::too_large;

/// How much larger than the entries of the matrix an update may be.
const MAX_GROWTH: f64 = 100.0;
/// Columns eliminated together, and columns updated by one matrix product.
const PANEL: usize = 24;
const STRIP: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Factors<T, S> {
    analysis: Arc<Analysis<T>>,
    /// `U^T`, then `L` if it differs, by columns. The diagonal holds the reciprocals of `D`.
    triangles: Vec<Vec<S>>,
}

/// The lower triangles of a frontal matrix's transpose and, if it differs, of the matrix itself.
struct Front<'a, S> {
    supernode: &'a Supernode,
    sides: Vec<Vec<S>>,
}

impl<T: Scalar, S: Scalar> Factors<T, S> {
    /// The factors, or `None` if they need pivoting.
    pub(super) fn new(analysis: &Arc<Analysis<T>>, shift: S) -> Result<Option<Self>> {
        let Analysis { supernodes, weights, mass, .. } = &**analysis;
        let mut triangles = vec![Vec::new(); analysis.triangles.len()];
        for triangle in &mut triangles {
            let entries = supernodes.iter().map(Supernode::entries).sum();
            triangle.try_reserve_exact(entries).map_err(too_large)?;
        }
        let mut waiting: Vec<Vec<Front<S>>> = supernodes.iter().map(|_| Vec::new()).collect();
        let (mut place, mut scratch) = (vec![0; weights.len()], Vec::new());
        let (mut size, mut growth) = (0.0_f64, 0.0);

        for (index, supernode) in supernodes.iter().enumerate() {
            let (pattern, m) = (analysis.pattern(supernode), supernode.height());
            let rows = supernode.columns.clone().chain(pattern.iter().map(|&i| i as usize));
            rows.enumerate().for_each(|(local, row)| place[row] = local);

            let mut front = Front { supernode, sides: vec![vec![S::ZERO; m * m]; triangles.len()] };
            for (side, triangle) in front.sides.iter_mut().zip(&analysis.triangles) {
                for (k, j) in supernode.columns.clone().enumerate() {
                    mass.row(j).for_each(|(i, b)| side[k * m + place[i]] = shift.times(b));
                    for (i, value) in triangle.row(j) {
                        side[k * m + place[i]] -= value.cast::<S>();
                        size = size.max(magnitude(value));
                    }
                    size = size.max(magnitude(side[k * m + k]));
                }
            }
            for child in std::mem::take(&mut waiting[index]) {
                front.absorb(&child, analysis.pattern(child.supernode), &place);
            }
            growth = vector::largest([growth, front.eliminate(&mut triangles, &mut scratch)]);
            if let Some(&next) = pattern.first() {
                waiting[supernodes.partition_point(|s| s.columns.end <= next as usize)].push(front);
            }
        }
        Ok((growth <= MAX_GROWTH * size).then(|| Self { analysis: analysis.clone(), triangles }))
    }

    pub(super) fn reciprocal_pivots(&self) -> impl Iterator<Item = S> {
        let supernodes = self.analysis.supernodes.iter();
        let lengths = supernodes.flat_map(|s| (0..s.columns.len()).map(|k| s.height() - k));
        lengths.scan(0, |at, len| Some(self.triangles[0][std::mem::replace(at, *at + len)]))
    }

    /// Solves without looking at the numbers, so that a NaN spreads.
    pub(super) fn solve(&self, x: &mut [S]) {
        let Analysis { order, weights, .. } = &*self.analysis;
        let mut y: Vec<S> =
            order.iter().zip(weights).map(|(&i, &w)| x[i as usize].times(w)).collect();
        vector::vectorised(
            #[inline(always)]
            || self.substitute(&mut y),
        );
        order.iter().zip(&y).for_each(|(&i, &y)| x[i as usize] = y);
    }

    #[inline(always)]
    fn substitute(&self, y: &mut [S]) {
        let (analysis, mut local) = (&*self.analysis, Vec::new());
        let mut lower = &self.triangles[self.triangles.len() - 1][..];
        for supernode in &analysis.supernodes {
            let (columns, m) = (supernode.columns.clone(), supernode.height());
            local.clear();
            local.extend_from_slice(&y[columns.clone()]);
            local.resize(m, S::ZERO);
            for (k, j) in columns.clone().enumerate() {
                let (column, known);
                ((column, lower), known) = (lower.split_at(m - k), local[k]);
                y[j] = known * column[0];
                local[k + 1..].iter_mut().zip(&column[1..]).for_each(|(y, &l)| *y -= l * known);
            }
            let below = analysis.pattern(supernode).iter().zip(&local[columns.len()..]);
            below.for_each(|(&i, &change)| y[i as usize] += change);
        }

        let mut upper = &self.triangles[0][..];
        for supernode in analysis.supernodes.iter().rev() {
            let (columns, m) = (supernode.columns.clone(), supernode.height());
            local.clear();
            local.extend_from_slice(&y[columns.clone()]);
            local.extend(analysis.pattern(supernode).iter().map(|&i| y[i as usize]));
            for (k, j) in columns.enumerate().rev() {
                let row;
                (upper, row) = upper.split_at(upper.len() - (m - k));
                y[j] = local[k] - bilinear(&row[1..], &local[k + 1..]);
                local[k] = y[j];
            }
        }
    }
}

impl<S: Scalar> Front<'_, S> {
    /// Adds what elimination has left of `child`, whose rows are `pattern`.
    fn absorb(&mut self, child: &Self, pattern: &[u32], place: &[usize]) {
        let (m, height) = (self.supernode.height(), child.supernode.height());
        let places: Vec<usize> = pattern.iter().map(|&i| place[i as usize]).collect();
        for (side, update) in self.sides.iter_mut().zip(&child.sides) {
            for (k, j) in (height - places.len()..height).enumerate() {
                let column = &mut side[places[k] * m..][..m];
                let entries = places[k..].iter().zip(&update[j * height + j..]);
                entries.for_each(|(&i, &value)| column[i] += value);
            }
        }
    }

    /// Eliminates the columns of the supernode and appends them to `triangles`. Returns the size
    /// of the largest update, which is not finite after a zero pivot.
    fn eliminate(&mut self, triangles: &mut [Vec<S>], scratch: &mut Vec<S>) -> f64 {
        let (m, width) = (self.supernode.height(), self.supernode.columns.len());
        let (last, mut growth) = (self.sides.len() - 1, 0.0);
        for first in (0..width).step_by(PANEL) {
            let end = width.min(first + PANEL);
            // For each side the multipliers of the panel, negated.
            scratch.clear();
            scratch.resize(self.sides.len() * m * (end - first), S::ZERO);
            let at = |side: usize, k: usize| (side * (end - first) + k - first) * m;
            for k in first..end {
                let reciprocal = self.sides[0][k * m + k].recip();
                let mut sizes = [0.0; 2];
                for (s, (side, triangle)) in self.sides.iter().zip(&mut *triangles).enumerate() {
                    let column = &side[k * m + k + 1..(k + 1) * m];
                    sizes[s] = column.iter().map(|&x| magnitude(x)).fold(0.0, f64::max);
                    triangle.push(reciprocal);
                    triangle.extend(column.iter().map(|&x| x * reciprocal));
                    let multipliers = &triangle[triangle.len() - column.len()..];
                    let negated = scratch[at(s, k) + k + 1..].iter_mut().zip(multipliers);
                    negated.for_each(|(out, &l)| *out = -l);
                }
                growth = vector::largest([growth, sizes[0] * magnitude(reciprocal) * sizes[last]]);
                for (s, side) in self.sides.iter_mut().enumerate() {
                    for j in k + 1..end {
                        let (done, open) = side.split_at_mut(j * m);
                        let (factor, pivot) = (scratch[at(last - s, k) + j], &done[k * m + j..]);
                        open[j..m].iter_mut().zip(pivot).for_each(|(y, &x)| *y += factor * x);
                    }
                }
            }
            for (s, side) in self.sides.iter_mut().enumerate() {
                let multipliers = &scratch[at(last - s, first)..][..m * (end - first)];
                let right = MatRef::from_row_major_slice(multipliers, end - first, m);
                let whole = MatMut::from_column_major_slice_mut(side, m, m);
                let (done, mut open) = whole.split_at_col_mut(end);
                for j in (end..m).step_by(STRIP) {
                    let count = STRIP.min(m - j);
                    let out = open.as_mut().submatrix_mut(j, j - end, m - j, count);
                    let left = done.as_ref().submatrix(j, first, m - j, end - first);
                    linalg::add_product(out, left, right.subcols(j, count));
                }
            }
        }
        growth
    }
}

/// Within `sqrt 2` of the modulus, and cheaper.
#[inline(always)]
fn magnitude<S: Scalar>(x: S) -> f64 {
    x.re().abs() + x.im().abs()
}

/// `sum_i x_i y_i`, in independent partial sums.
#[inline(always)]
fn bilinear<S: Scalar>(x: &[S], y: &[S]) -> S {
    let ((x, x_tail), (y, y_tail)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut sums = [S::ZERO; 4];
    for (x, y) in x.iter().zip(y) {
        (0..4).for_each(|i| sums[i] += x[i] * y[i]);
    }
    let sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    x_tail.iter().zip(y_tail).fold(sum, |sum, (&x, &y)| sum + x * y)
}

impl<T: Scalar, S: Scalar> Factor<S> for Factors<T, S> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.analysis.order.len(), x.len())?;
        vector::check_finite("the right-hand side", x)?;
        self.solve(x);
        if vector::all_finite(x) { Ok(()) } else { Err(Error::Singular) }
    }
}

//! `zB - A = L D U` by the multifrontal method (Duff and Reid 1983), without pivoting.
//!
//! For a symmetric matrix, real or complex, `U = L^T` and half the work is saved; a definite one
//! gets Cholesky's factor without its square roots. Otherwise `U^T` is computed beside `L` by the
//! same code. Elimination without pivoting is stable for most shifted operators, and the growth of
//! the entries shows when it is not.

use std::ops::Range;
use std::sync::Arc;

use faer::{MatMut, MatRef};
use phistep_core::{Error, Factor, Result, Scalar, linalg, vector};

use super::analysis::{Analysis, Supernode};
use super::sparse::too_large;

/// How much larger than the entries of the matrix an update may be.
const MAX_GROWTH: f64 = 100.0;
/// The columns that one matrix product updates, inside the supernode and beyond it.
const PANEL: usize = 24;
const STRIP: usize = 64;
/// A matrix product with no more multiplications a row is faster as plain loops.
const SMALL_PRODUCT: usize = 24;
/// A solve gathers the rows of a supernode only if that has more columns than this.
const NARROW: usize = 2;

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
            let largest_update = vector::vectorised(
                #[inline(always)]
                || front.eliminate(&mut triangles, &mut scratch),
            );
            growth = vector::largest([growth, largest_update]);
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
            let (columns, pattern) = (supernode.columns.clone(), analysis.pattern(supernode));
            let is_wide = columns.len() > NARROW;
            if is_wide {
                local.clear();
                local.resize(pattern.len(), S::ZERO);
            }
            for j in columns.clone() {
                let (inside, below, known);
                ((inside, lower), known) = (lower.split_at(columns.end - j), y[j]);
                (below, lower) = lower.split_at(pattern.len());
                y[j] = known * inside[0];
                subtract_multiple(&mut y[j + 1..columns.end], known, &inside[1..]);
                if is_wide {
                    subtract_multiple(&mut local, known, below);
                } else {
                    pattern.iter().zip(below).for_each(|(&i, &l)| y[i as usize] -= l * known);
                }
            }
            if is_wide {
                pattern.iter().zip(&local).for_each(|(&i, &change)| y[i as usize] += change);
            }
        }

        let mut upper = &self.triangles[0][..];
        for supernode in analysis.supernodes.iter().rev() {
            let (columns, pattern) = (supernode.columns.clone(), analysis.pattern(supernode));
            let is_wide = columns.len() > NARROW;
            if is_wide {
                local.clear();
                local.extend(pattern.iter().map(|&i| y[i as usize]));
            }
            for j in columns.clone().rev() {
                let (inside, beyond);
                (upper, beyond) = upper.split_at(upper.len() - pattern.len());
                (upper, inside) = upper.split_at(upper.len() - (columns.end - j));
                let far = if is_wide {
                    bilinear(beyond, &local)
                } else {
                    pattern.iter().zip(beyond).rev().map(|(&i, &u)| u * y[i as usize]).sum()
                };
                y[j] = y[j] - far - bilinear(&inside[1..], &y[j + 1..columns.end]);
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
    ///
    /// Each block of columns takes the updates of all earlier pivots at once, which makes for few
    /// and large matrix products.
    #[inline(always)]
    fn eliminate(&mut self, triangles: &mut [Vec<S>], scratch: &mut Vec<S>) -> f64 {
        let (m, width) = (self.supernode.height(), self.supernode.columns.len());
        let (last, mut growth) = (self.sides.len() - 1, 0.0);
        // For each side the multipliers, negated. Only those below the diagonal are ever read.
        scratch.resize(scratch.len().max(self.sides.len() * width * m), S::ZERO);
        let at = |side: usize, k: usize| (side * width + k) * m;
        let mut first = 0;
        while first < m {
            let end = if first < width { width.min(first + PANEL) } else { m.min(first + STRIP) };
            let done = first.min(width);
            for (s, side) in self.sides.iter_mut().enumerate() {
                update(side, m, &scratch[at(last - s, 0)..], 0..done, first..end);
            }
            for k in first..end.min(width) {
                for (s, side) in self.sides.iter_mut().enumerate() {
                    update(side, m, &scratch[at(last - s, 0)..], first..k, k..k + 1);
                }
                let reciprocal = self.sides[0][k * m + k].recip();
                let mut sizes = [0.0; 2];
                for (s, (side, triangle)) in self.sides.iter().zip(&mut *triangles).enumerate() {
                    let column = &side[k * m + k + 1..(k + 1) * m];
                    sizes[s] = column.iter().map(|&x| magnitude(x)).fold(0.0, f64::max);
                    let multipliers = &mut scratch[at(s, k) + k + 1..at(s, k + 1)];
                    multipliers.iter_mut().zip(column).for_each(|(l, &x)| *l = -x * reciprocal);
                    triangle.push(reciprocal);
                    triangle.extend(multipliers.iter().map(|&l| -l));
                }
                growth = vector::largest([growth, sizes[0] * magnitude(reciprocal) * sizes[last]]);
            }
            first = end;
        }
        growth
    }
}

/// Adds to the `columns` of a `side` of order `m`, from the diagonal down, the multiples of the
/// earlier columns `pivots` that the negated `multipliers` of the other side call for.
#[inline(always)]
fn update<S: Scalar>(
    side: &mut [S],
    m: usize,
    multipliers: &[S],
    pivots: Range<usize>,
    columns: Range<usize>,
) {
    let first = columns.start;
    let (done, open) = side.split_at_mut(first * m);
    let open = &mut open[..columns.len() * m];
    if pivots.len() * columns.len() > SMALL_PRODUCT {
        let out = MatMut::from_column_major_slice_mut(open, m, columns.len());
        let [left, right] = [&*done, multipliers].map(|all| {
            MatRef::from_column_major_slice(&all[pivots.start * m..pivots.end * m], m, pivots.len())
        });
        let (left, right) = (left.subrows(first, m - first), right.subrows(first, columns.len()));
        return linalg::add_product(out.subrows_mut(first, m - first), left, right.transpose());
    }
    for (j, column) in columns.zip(open.chunks_exact_mut(m)) {
        for k in pivots.clone() {
            subtract_multiple(&mut column[j..], -multipliers[k * m + j], &done[k * m + j..]);
        }
    }
}

/// `y -= factor x`.
#[inline(always)]
fn subtract_multiple<S: Scalar>(y: &mut [S], factor: S, x: &[S]) {
    y.iter_mut().zip(x).for_each(|(y, &x)| *y -= factor * x);
}

/// Within `sqrt 2` of the modulus, and cheaper.
#[inline(always)]
fn magnitude<S: Scalar>(x: S) -> f64 {
    x.re().abs() + x.im().abs()
}

/// `sum_i x_i y_i`, in independent partial sums. It runs backwards, as the substitution does from
/// column to column, so that the processor sees one stream of memory.
#[inline(always)]
fn bilinear<S: Scalar>(x: &[S], y: &[S]) -> S {
    let ((x_head, x), (y_head, y)) = (x.as_rchunks::<4>(), y.as_rchunks::<4>());
    let mut sums = [S::ZERO; 4];
    for (x, y) in x.iter().zip(y).rev() {
        (0..4).for_each(|i| sums[i] += x[i] * y[i]);
    }
    let sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    x_head.iter().zip(y_head).rfold(sum, |sum, (&x, &y)| sum + x * y)
}

impl<T: Scalar, S: Scalar> Factor<S> for Factors<T, S> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.analysis.order.len(), x.len())?;
        vector::check_finite("the right-hand side", x)?;
        self.solve(x);
        if vector::all_finite(x) { Ok(()) } else { Err(Error::Singular) }
    }
}

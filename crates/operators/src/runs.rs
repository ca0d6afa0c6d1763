//! A sparse matrix as a stencil. In a *run* of rows, each has the pattern of the one before it,
//! moved by one column, as along a grid line or in the order of [`Sparse::reordered`]. Its product
//! then needs no index for each entry, and vectorises.
//!
//! A diagonal that is constant in its run is kept as one number, and one that repeats a diagonal of
//! the run before shares its memory. Rows outside all runs stay in compressed form.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use phistep_core::Scalar;
use pulp::{Simd, WithSimd};

use crate::Sparse;

/// Threads divide the rows at multiples of this.
pub(crate) const GRAIN: usize = 64;
/// The rows that fill two of the widest registers.
const SHORTEST_RUN: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Runs<T> {
    runs: Vec<Run>,
    diagonals: Vec<Diagonal<T>>,
    /// The entries of the diagonals that vary.
    pool: Vec<T>,
    /// A multiple of the grain that no entry exceeds in its distance from the main diagonal.
    pub(crate) reach: usize,
}

#[derive(Clone, Debug)]
struct Run {
    rows: Range<usize>,
    diagonals: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Diagonal<T> {
    /// Where it meets the first row of its run.
    column: usize,
    entries: Entries<T>,
}

#[derive(Clone, Copy, Debug)]
enum Entries<T> {
    Constant(T),
    /// They start at this place in the pool.
    Pooled(usize),
}

/// The entries of a vector from the index `first` on.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a, T> {
    pub(crate) first: usize,
    pub(crate) entries: &'a [T],
}

impl<T: Scalar> Runs<T> {
    /// The runs of the matrix whose row `i` has the `columns` and `values` from `starts[i]` on.
    pub(crate) fn new(starts: &[usize], columns: &[u32], values: &[T]) -> Self {
        let (runs, diagonals, pool) = Default::default();
        let (mut all, n, mut top) = (Self { runs, diagonals, pool, reach: 1 }, starts.len() - 1, 0);
        let row = |i: usize| &columns[starts[i]..starts[i + 1]];
        while top < n {
            let pattern = row(top);
            let follows = |&i: &usize| {
                let (own, shift) = (row(i), (i - top) as u32);
                own.len() == pattern.len() && own.iter().zip(pattern).all(|(&j, &k)| j == k + shift)
            };
            let end = (top + 1..n).find(|i| !follows(i)).unwrap_or(n);
            all.reach = pattern.iter().fold(all.reach, |far, &j| far.max(top.abs_diff(j as usize)));
            if end - top >= SHORTEST_RUN {
                all.push(top..end, pattern, &values[starts[top]..starts[end]]);
            }
            top = end;
        }
        Self { reach: all.reach.next_multiple_of(GRAIN), ..all }
    }

    /// Adds a run whose first row has this `pattern`, and whose `values` go row by row.
    fn push(&mut self, rows: Range<usize>, pattern: &[u32], values: &[T]) {
        let first = self.diagonals.len();
        let before = self.runs.last().filter(|run| run.rows.len() == rows.len());
        let before = before.map_or(0..0, |run| run.diagonals.clone());
        for (k, &column) in pattern.iter().enumerate() {
            let own = || values.chunks_exact(pattern.len()).map(|row| row[k]);
            let is_repeated = |entries: &Entries<T>| match *entries {
                Entries::Constant(value) => own().all(|a| a == value),
                Entries::Pooled(at) => own().zip(&self.pool[at..]).all(|(a, &b)| a == b),
            };
            let known = self.diagonals[before.clone()].iter().map(|diagonal| diagonal.entries);
            let found = [Entries::Constant(values[k])].into_iter().chain(known).find(is_repeated);
            let entries = found.unwrap_or_else(|| {
                self.pool.extend(own());
                Entries::Pooled(self.pool.len() - rows.len())
            });
            self.diagonals.push(Diagonal { column: column as usize, entries });
        }
        self.runs.push(Run { rows, diagonals: first..self.diagonals.len() });
    }

    /// The number of entries that lie in runs.
    pub(crate) fn entries(&self) -> usize {
        self.runs.iter().map(|run| run.rows.len() * run.diagonals.len()).sum()
    }
}

/// `out = scale (A + D) x + beta out + sum_k a_k c_k` on the rows from `top` on. Without `beta` the
/// old entries are not read.
pub(crate) struct Product<'a, T> {
    pub(crate) matrix: &'a Sparse<T>,
    pub(crate) out: &'a mut [T],
    pub(crate) top: usize,
    pub(crate) x: Window<'a, T>,
    pub(crate) scale: f64,
    /// All entries of `D`.
    pub(crate) diagonal: Option<&'a [T]>,
    pub(crate) beta: Option<T>,
    /// Each `(a_k, c_k)`, from the row `top` on.
    pub(crate) terms: &'a [(T, &'a [T])],
}

impl<T: Scalar> Product<'_, T> {
    pub(crate) fn run(self) {
        pulp::Arch::new().dispatch(self);
    }

    /// Computes some `rows` from their compressed form.
    #[inline(never)]
    fn by_rows(&mut self, rows: Range<usize>) {
        let Self { matrix, top, x, scale, diagonal, beta, terms, .. } = *self;
        for (out, i) in self.out[rows.start - top..].iter_mut().zip(rows) {
            let product: T = matrix.row(i).map(|(j, a)| a * x.entries[j - x.first]).sum();
            let own = diagonal.map_or(T::ZERO, |d| d[i] * x.entries[i - x.first]);
            let sum = (product + own).times(scale) + beta.map_or(T::ZERO, |beta| beta * *out);
            *out = terms.iter().fold(sum, |sum, &(a, c)| sum + a * c[i - top]);
        }
    }

    /// The result in as many rows of a `run`, from `row` on, as fill `R` registers. The SIMD is
    /// explicit, because the compiler would keep the sums in memory.
    #[inline(always)]
    fn sums<S: Simd, const R: usize>(
        &self,
        simd: S,
        (all, run): (&Runs<T>, &Run),
        row: usize,
    ) -> [S::f64s; R] {
        let Self { top, x, scale, diagonal, beta, terms, .. } = *self;
        let (mut sums, offset) = ([simd.splat_f64s(0.0); R], row - run.rows.start);
        for &Diagonal { column, entries } in &all.diagonals[run.diagonals.clone()] {
            let x = &x.entries[column + offset - x.first..];
            match entries {
                Entries::Constant(a) => add(simd, &mut sums, splat(simd, a), x),
                Entries::Pooled(at) => {
                    add(simd, &mut sums, load::<S, T, R>(&all.pool[at + offset..]), x);
                }
            }
        }
        if let Some(diagonal) = diagonal {
            add(simd, &mut sums, load::<S, T, R>(&diagonal[row..]), &x.entries[row - x.first..]);
        }
        for sum in &mut sums {
            *sum = simd.mul_f64s(*sum, simd.splat_f64s(scale));
        }
        if let Some(beta) = beta {
            add(simd, &mut sums, splat(simd, beta), &self.out[row - top..]);
        }
        for &(a, c) in terms {
            add(simd, &mut sums, splat(simd, a), &c[row - top..]);
        }
        sums
    }

    #[inline(always)]
    fn store<V: bytemuck::Pod>(&mut self, row: usize, sums: &[V]) {
        let out = cast_slice_mut::<T, u8>(&mut self.out[row - self.top..]);
        out[..size_of_val(sums)].copy_from_slice(cast_slice(sums));
    }

    /// Takes groups of `R` registers from the front of the `rows`, as long as they last.
    #[inline(always)]
    fn groups<S: Simd, const R: usize>(
        &mut self,
        simd: S,
        run: (&Runs<T>, &Run),
        rows: &mut Range<usize>,
    ) {
        while rows.len() >= height::<S, T>(R) {
            let sums = self.sums::<S, R>(simd, run, rows.start);
            self.store(rows.start, &sums);
            rows.start += height::<S, T>(R);
        }
    }
}

impl<T: Scalar> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (all, mut done, end) = (self.matrix.runs(), self.top, self.top + self.out.len());
        let later = &all.runs[all.runs.partition_point(|run| run.rows.end <= done)..];
        for run in later.iter().take_while(|run| run.rows.start < end) {
            let mut rows = run.rows.start.max(done)..run.rows.end.min(end);
            if rows.len() < height::<S, T>(2) {
                continue;
            }
            self.by_rows(done..rows.start);
            // The last group overlaps the one before, so it must see the old entries first.
            let last = rows.end - height::<S, T>(2);
            let tail = self.sums::<S, 2>(simd, (all, run), last);
            self.groups::<S, 8>(simd, (all, run), &mut rows);
            self.groups::<S, 4>(simd, (all, run), &mut rows);
            self.groups::<S, 2>(simd, (all, run), &mut rows);
            self.store(last, &tail);
            done = rows.end;
        }
        self.by_rows(done..end);
    }
}

/// The numbers in so many `registers`.
#[inline(always)]
fn height<S: Simd, T>(registers: usize) -> usize {
    registers * size_of::<S::f64s>() / size_of::<T>()
}

#[inline(always)]
fn load<S: Simd, T: Scalar, const R: usize>(x: &[T]) -> [S::f64s; R] {
    pod_read_unaligned(cast_slice(&x[..height::<S, T>(R)]))
}

#[inline(always)]
fn splat<S: Simd, T: Scalar, const R: usize>(simd: S, a: T) -> [S::f64s; R] {
    let mut registers = [simd.splat_f64s(a.re()); R];
    if T::IS_COMPLEX {
        cast_slice_mut(&mut registers).fill(simd.splat_c64s(a.into()));
    }
    registers
}

/// `sums += a x`.
#[inline(always)]
fn add<S: Simd, T: Scalar, const R: usize>(
    simd: S,
    sums: &mut [S::f64s; R],
    a: [S::f64s; R],
    x: &[T],
) {
    let x = load::<S, T, R>(x);
    if T::IS_COMPLEX {
        let factors = cast_slice(&a).iter().zip(cast_slice(&x));
        for (sum, (&a, &x)) in cast_slice_mut(sums).iter_mut().zip(factors) {
            *sum = simd.mul_add_e_c64s(a, x, *sum);
        }
    } else {
        for i in 0..R {
            sums[i] = simd.mul_add_e_f64s(a[i], x[i], sums[i]);
        }
    }
}

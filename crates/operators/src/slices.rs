//! A sparse matrix in slices of a few rows, each stored by its own diagonals. The product of a
//! slice then needs no index for each entry, and vectorises. That suits stencils, also in the
//! order of [`Sparse::reordered`]; a slice with scattered entries stays in compressed rows.

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use phistep_core::{Operator, Scalar};
use pulp::{Simd, WithSimd};

use crate::Sparse;

/// The rows of a slice.
pub(crate) const HEIGHT: usize = 64;
/// Up to this many stored numbers for each entry, diagonals are faster than rows.
const MAX_PADDING: usize = 3;

#[derive(Clone, Debug)]
pub(crate) struct Slices<T> {
    /// Where the diagonals of each slice start, and where the last end.
    starts: Vec<usize>,
    /// The column at which each diagonal meets the first row of its slice.
    columns: Vec<usize>,
    diagonals: Vec<Diagonal<T>>,
    /// A multiple of the height that no entry exceeds in its distance from the main diagonal.
    pub(crate) reach: usize,
}

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Diagonal<T>([T; HEIGHT]);

/// The entries of a vector from the index `first` on.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a, T> {
    pub(crate) first: usize,
    pub(crate) entries: &'a [T],
}

impl<T: Scalar> Slices<T> {
    pub(crate) fn new(a: &Sparse<T>) -> Self {
        let (n, mut offsets) = (a.dim(), Vec::new());
        let (mut starts, mut columns, mut diagonals) = (vec![0], Vec::new(), Vec::new());
        let reach = a.entries().map(|(i, j, _)| i.abs_diff(j)).max().unwrap_or(0);
        for top in (0..n).step_by(HEIGHT) {
            let entries = || {
                let row = |i| a.row(top + i).map(move |(j, value)| (i, j.wrapping_sub(i), value));
                (0..HEIGHT.min(n - top)).flat_map(row)
            };
            let most = MAX_PADDING * entries().count() / HEIGHT;
            offsets.clear();
            let fits = entries().all(|(_, column, _)| {
                if let Err(place) = offsets.binary_search(&column) {
                    offsets.insert(place, column);
                }
                offsets.len() <= most && column < (a.shape().1 + 1).saturating_sub(HEIGHT)
            });
            if fits && top + HEIGHT <= n {
                let start = columns.len();
                columns.extend(&offsets);
                diagonals.resize(columns.len(), Diagonal([T::ZERO; HEIGHT]));
                for (i, column, value) in entries() {
                    diagonals[start + offsets.partition_point(|&c| c < column)].0[i] = value;
                }
            }
            starts.push(columns.len());
        }
        Self { starts, columns, diagonals, reach: reach.max(1).next_multiple_of(HEIGHT) }
    }

    /// The sum with a diagonal matrix, for a matrix that has all its own diagonal entries.
    pub(crate) fn plus_diagonal(&self, entries: &[f64]) -> Self {
        let mut sum = self.clone();
        for (slice, entries) in entries.chunks(HEIGHT).enumerate() {
            let mut stored = self.starts[slice]..self.starts[slice + 1];
            if let Some(main) = stored.find(|&k| self.columns[k] == slice * HEIGHT) {
                sum.diagonals[main].0.iter_mut().zip(entries).for_each(|(a, &b)| *a += T::from(b));
            }
        }
        sum
    }
}

/// `out = scale (A + D) x + beta out + sum_k a_k c_k` on the rows from `top` on, where a slice starts.
/// Without `beta` the old entries are not read.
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

    /// The slice at `at` in `out`, from the compressed rows.
    #[inline(never)]
    fn by_rows(&mut self, at: usize) {
        let Self { matrix, top, x, scale, diagonal, beta, terms, .. } = *self;
        for (out, i) in self.out[at..].iter_mut().zip(at..at + HEIGHT) {
            let product: T = matrix.row(top + i).map(|(j, a)| a * x.entries[j - x.first]).sum();
            let own = diagonal.map_or(T::ZERO, |d| d[top + i] * x.entries[top + i - x.first]);
            let sum = (product + own).times(scale) + beta.map_or(T::ZERO, |beta| beta * *out);
            *out = terms.iter().fold(sum, |sum, &(a, c)| sum + a * c[i]);
        }
    }
}

impl<T: Scalar> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Self { top, x, scale, diagonal, beta, terms, .. } = self;
        let Slices { starts, columns, diagonals, .. } = self.matrix.slices();
        let slices = starts[top / HEIGHT..].windows(2).zip((0..self.out.len()).step_by(HEIGHT));
        for (stored, at) in slices.map(|(ends, at)| (ends[0]..ends[1], at)) {
            if stored.is_empty() {
                self.by_rows(at);
                continue;
            }
            let (columns, diagonals) = (&columns[stored.clone()], &diagonals[stored]);
            for row in (0..HEIGHT).step_by(size_of::<Sums<S>>() / size_of::<T>()) {
                let mut sums = [simd.splat_f64s(0.0); REGISTERS];
                for (column, diagonal) in columns.iter().zip(diagonals) {
                    let x = &x.entries[column - x.first + row..];
                    add::<S, T>(simd, &mut sums, load::<S, T>(&diagonal.0[row..]), x);
                }
                if let Some(diagonal) = diagonal {
                    let i = top + at + row;
                    add::<S, T>(
                        simd,
                        &mut sums,
                        load::<S, T>(&diagonal[i..]),
                        &x.entries[i - x.first..],
                    );
                }
                for sum in &mut sums {
                    *sum = simd.mul_f64s(*sum, simd.splat_f64s(scale));
                }
                let out = &mut self.out[at + row..];
                if let Some(beta) = beta {
                    add(simd, &mut sums, splat(simd, beta), out);
                }
                for &(a, c) in terms {
                    add(simd, &mut sums, splat(simd, a), &c[at + row..]);
                }
                cast_slice_mut::<T, u8>(out)[..size_of_val(&sums)]
                    .copy_from_slice(cast_slice(&sums));
            }
        }
    }
}

/// The sums of as many rows as fill these registers. The SIMD is explicit, because the compiler
/// would keep them in memory.
type Sums<S> = [<S as Simd>::f64s; REGISTERS];
const REGISTERS: usize = 8;

#[inline(always)]
fn load<S: Simd, T: Scalar>(x: &[T]) -> Sums<S> {
    pod_read_unaligned(cast_slice(&x[..size_of::<Sums<S>>() / size_of::<T>()]))
}

#[inline(always)]
fn splat<S: Simd, T: Scalar>(simd: S, a: T) -> Sums<S> {
    let mut registers = [simd.splat_f64s(a.re()); REGISTERS];
    if T::IS_COMPLEX {
        cast_slice_mut(&mut registers).fill(simd.splat_c64s(a.into()));
    }
    registers
}

/// `sums += a x`.
#[inline(always)]
fn add<S: Simd, T: Scalar>(simd: S, sums: &mut Sums<S>, a: Sums<S>, x: &[T]) {
    let x = load::<S, T>(x);
    if T::IS_COMPLEX {
        let factors = cast_slice(&a).iter().zip(cast_slice(&x));
        for (sum, (&a, &x)) in cast_slice_mut(sums).iter_mut().zip(factors) {
            *sum = simd.mul_add_e_c64s(a, x, *sum);
        }
    } else {
        for i in 0..REGISTERS {
            sums[i] = simd.mul_add_e_f64s(a[i], x[i], sums[i]);
        }
    }
}

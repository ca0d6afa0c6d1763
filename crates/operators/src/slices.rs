//! A sparse matrix in slices of a few rows, each stored by its own diagonals. The product of a
//! slice then needs no index for each entry, and vectorises. That suits stencils, also in the
//! order of [`Sparse::reordered`]; a slice with scattered entries stays in compressed rows.
//!
//! A diagonal that is constant in its slice is one number, so that constant coefficients cost no memory traffic.

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use phistep_core::{Operator, Scalar};
use pulp::{Simd, WithSimd};

use crate::Sparse;

/// The rows of a slice.
pub(crate) const HEIGHT: usize = 64;
/// Up to this many stored numbers for each entry, diagonals are faster than rows.
const MAX_PADDING: usize = 3;

/// What the pattern alone decides.
#[derive(Debug)]
pub(crate) struct Layout {
    /// Where the diagonals of each slice start, and where the last end.
    starts: Vec<usize>,
    /// The column at which each diagonal meets the first row of its slice.
    columns: Vec<usize>,
    /// For each entry in a slice that has diagonals, which of them it lies on.
    slots: Vec<u8>,
    /// A multiple of the height that no entry exceeds in its distance from the main diagonal.
    pub(crate) reach: usize,
}

/// The values on the diagonals of a [`Layout`].
#[derive(Clone, Debug)]
pub(crate) struct Slices<T> {
    diagonals: Vec<Diagonal<T>>,
    varying: Vec<Varying<T>>,
}

#[derive(Clone, Copy, Debug)]
enum Diagonal<T> {
    Constant(T),
    /// The index of its entries.
    Varying(usize),
}

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Varying<T>([T; HEIGHT]);

/// The entries of a vector from the index `first` on.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a, T> {
    pub(crate) first: usize,
    pub(crate) entries: &'a [T],
}

impl Layout {
    pub(crate) fn new<T: Scalar>(a: &Sparse<T>) -> Self {
        let (n, mut offsets, mut reach) = (a.dim(), Vec::new(), 1);
        let (mut starts, mut columns, mut slots) = (vec![0], Vec::new(), Vec::new());
        let is_inside = |&column: &usize| column < (a.shape().1 + 1).saturating_sub(HEIGHT);
        for top in (0..n).step_by(HEIGHT) {
            let (rows, first) = (top..n.min(top + HEIGHT), slots.len());
            let most = (MAX_PADDING * a.positions(rows.clone()).len() / HEIGHT).min(u8::MAX.into());
            offsets.clear();
            for i in rows.clone() {
                for (k, (j, _)) in a.row(i).enumerate() {
                    reach = reach.max(i.abs_diff(j));
                    let column = j.wrapping_sub(i - top);
                    // Most rows have the pattern of the first.
                    if offsets.get(k) == Some(&column) {
                        slots.push(k as u8);
                    } else if offsets.len() <= most {
                        let known = offsets.iter().position(|&known| known == column);
                        slots.push(known.unwrap_or(offsets.len()) as u8);
                        offsets.extend(known.is_none().then_some(column));
                    }
                }
            }
            if rows.len() == HEIGHT && offsets.len() <= most && offsets.iter().all(is_inside) {
                columns.extend(&offsets);
            } else {
                slots.truncate(first);
            }
            starts.push(columns.len());
        }
        Self { starts, columns, slots, reach: reach.next_multiple_of(HEIGHT) }
    }

    /// The number of entries that lie on diagonals.
    pub(crate) fn entries(&self) -> usize {
        self.slots.len()
    }
}

impl<T: Scalar> Slices<T> {
    pub(crate) fn new(a: &Sparse<T>) -> Self {
        let (layout, mut own) = (a.layout(), Vec::new());
        let (mut diagonals, mut varying) = (Vec::with_capacity(layout.columns.len()), Vec::new());
        let mut slots = &layout.slots[..];
        for (ends, top) in layout.starts.windows(2).zip((0..).step_by(HEIGHT)) {
            own.clear();
            own.resize(ends[1] - ends[0], Varying([T::ZERO; HEIGHT]));
            for i in (0..HEIGHT).filter(|_| ends[0] < ends[1]) {
                let values = &a.values()[a.positions(top + i..top + i + 1)];
                slots
                    .iter()
                    .zip(values)
                    .for_each(|(&slot, &value)| own[usize::from(slot)].0[i] = value);
                slots = &slots[values.len()..];
            }
            for diagonal @ Varying(entries) in &own {
                diagonals.push(if entries.iter().all(|&entry| entry == entries[0]) {
                    Diagonal::Constant(entries[0])
                } else {
                    varying.push(*diagonal);
                    Diagonal::Varying(varying.len() - 1)
                });
            }
        }
        Self { diagonals, varying }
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
        let Layout { starts, columns, .. } = self.matrix.layout();
        let Slices { diagonals, varying } = self.matrix.slices();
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
                    match *diagonal {
                        Diagonal::Constant(a) => add(simd, &mut sums, splat(simd, a), x),
                        Diagonal::Varying(at) => {
                            add(simd, &mut sums, load::<S, T>(&varying[at].0[row..]), x)
                        }
                    }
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

//! Phi functions of many real matrices `Z` of order two, which may be defective. By Cayley and
//! Hamilton each is `a_k I + b_k Z`, and `phi_k = I/k! + Z phi_(k+1)` becomes
//!
//! ```math
//! a_k = 1/k! - b_{k+1} \det Z, \qquad b_k = a_{k+1} + b_{k+1} \operatorname{tr} Z.
//! ```
//!
//! That is Horner's rule for Taylor's series at `Z / 2^s`, which is then doubled as the functions of
//! [`ModeBlocks`](crate::ModeBlocks) are. Only the `b_k` are kept.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use phistep_core::{Accuracy, Error, MAX_PHI_ORDER, PhiAction, PreparedStages, Report, Result};
use phistep_core::{Scalar, Stage, inverse_factorial, vector};

use crate::lanes::{LANES, Lanes, from_fn};

/// Enough for eigenvalues up to 1.
const TAYLOR_TERMS: usize = 18;
/// The most functions in a table.
const ORDERS: usize = MAX_PHI_ORDER + 2;

/// The back end for coefficients. A vector holds those of the first field, then those of the second.
pub(super) struct ModePairs {
    modes: usize,
    /// Filled up with zeros.
    eigenvalues: Vec<Lanes>,
    /// The `[alpha, beta]` of each entry, by rows.
    weights: [[f64; 2]; 4],
}

/// The entries of `Z` by rows, for some modes.
struct Matrices([Lanes; 4]);

impl Matrices {
    #[inline(always)]
    fn determinant(&self) -> Lanes {
        from_fn(|i| self.0[0][i] * self.0[3][i] - self.0[1][i] * self.0[2][i])
    }
}

impl ModePairs {
    pub(super) fn new(values: &[f64], weights: [[f64; 2]; 4]) -> Self {
        let mut eigenvalues = vec![[0.0; LANES]; values.len().div_ceil(LANES)];
        eigenvalues.as_flattened_mut()[..values.len()].copy_from_slice(values);
        Self { modes: values.len(), eigenvalues, weights }
    }

    #[inline(always)]
    fn matrices(&self, tau: f64, first: usize) -> Matrices {
        let (eigenvalues, mut entries) = (&self.eigenvalues[first / LANES], [[0.0; LANES]; 4]);
        for (entry, [alpha, beta]) in entries.iter_mut().zip(self.weights) {
            *entry = from_fn(|i| tau * alpha + tau * beta * eigenvalues[i]);
        }
        Matrices(entries)
    }

    /// `b_0 .. b_(highest + 1)` of `tau M`, for one group of modes after the other.
    fn table(&self, tau: f64, highest: usize) -> Vec<f64> {
        let size = (highest + 2) * LANES;
        let mut table = bytemuck::zeroed_vec(self.eigenvalues.len() * size);
        vector::in_parts(&mut table, size, |offset, table| {
            vector::vectorised(
                #[inline(always)]
                || {
                    for (group, b) in (offset / size..).zip(table.chunks_mut(size)) {
                        slopes(b.as_chunks_mut().0, &self.matrices(tau, group * LANES));
                    }
                },
            );
        });
        table
    }

    /// Adds `sum_k phi_k(tau M) sum_j w_kj x_j` to `out`. Each row of `mixing` holds the `(w_kj, j)`
    /// of one order.
    fn add(
        &self,
        out: &mut [f64],
        (tau, table): (f64, &[f64]),
        mixing: &[Vec<(f64, usize)>],
        x: &[&[f64]],
    ) {
        let modes = self.modes;
        let size = table.len() / modes.div_ceil(LANES);
        let sources = [0, modes].map(|from| Sources::new(mixing, x, from..from + modes));
        let (front, back) = out.split_at_mut(modes);
        vector::vectorised(
            #[inline(always)]
            || {
                let groups =
                    front.chunks_mut(LANES).zip(back.chunks_mut(LANES)).zip(table.chunks(size));
                let mut loaded = vec![Aligned([0.0; LANES]); x.len()];
                for (((front, back), b), first) in groups.zip((0..).step_by(LANES)) {
                    let (z, b) = (self.matrices(tau, first), b.as_chunks().0);
                    let determinant = z.determinant();
                    let [p, q] = sources[0].sums(b, &determinant, first, &mut loaded);
                    let [r, s] = sources[1].sums(b, &determinant, first, &mut loaded);
                    let top = from_fn(|i| p[i] + z.0[0][i] * q[i] + z.0[1][i] * s[i]);
                    let bottom = from_fn(|i| r[i] + z.0[2][i] * q[i] + z.0[3][i] * s[i]);
                    front.iter_mut().zip(&top).for_each(|(out, term)| *out += term);
                    back.iter_mut().zip(&bottom).for_each(|(out, term)| *out += term);
                }
            },
        );
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned(Lanes);

/// The parts of some vectors that belong to one field, with their weights at each order.
struct Sources<'a> {
    vectors: Vec<&'a [f64]>,
    mixing: Vec<Vec<(f64, usize)>>,
}

impl<'a> Sources<'a> {
    /// Parts that vanish are left out: the rates of a wave equation have none in the displacement.
    fn new(mixing: &[Vec<(f64, usize)>], x: &[&'a [f64]], part: Range<usize>) -> Self {
        let is_used = |j: &usize| {
            let part = x[*j].get(part.clone()).unwrap_or_default();
            part.chunks(4096).any(|piece| vector::max_norm(piece) != 0.0)
        };
        let used = Vec::from_iter((0..x.len()).filter(is_used));
        let renumbered = |&(weight, j): &(f64, usize)| Some((weight, used.binary_search(&j).ok()?));
        Self {
            vectors: used.iter().map(|&j| &x[j][part.clone()]).collect(),
            mixing: mixing.iter().map(|row| row.iter().filter_map(renumbered).collect()).collect(),
        }
    }

    /// `sum_k a_k g_k` and `sum_k b_k g_k` for the modes from the `first` on, where `g_k` is the
    /// weighted sum of order `k`.
    #[inline(always)]
    fn sums(
        &self,
        b: &[Lanes],
        determinant: &Lanes,
        first: usize,
        loaded: &mut [Aligned],
    ) -> [Lanes; 2] {
        for (Aligned(lanes), x) in loaded.iter_mut().zip(&self.vectors) {
            load(lanes, &x[first..]);
        }
        let [mut p, mut q] = [[0.0; LANES]; 2];
        for (k, terms) in self.mixing.iter().enumerate() {
            if terms.is_empty() {
                continue;
            }
            let (mut g, constant) = ([0.0; LANES], inverse_factorial(k));
            for &(weight, j) in terms {
                let Aligned(x) = &loaded[j];
                g = from_fn(|i| g[i] + weight * x[i]);
            }
            let (own, next) = (&b[k], &b[k + 1]);
            p = from_fn(|i| p[i] + (constant - determinant[i] * next[i]) * g[i]);
            q = from_fn(|i| q[i] + own[i] * g[i]);
        }
        [p, q]
    }
}

/// Copies the first entries of `x`, as far as there are any.
#[inline(always)]
fn load(lanes: &mut Lanes, x: &[f64]) {
    match x.first_chunk() {
        Some(entries) => *lanes = *entries,
        None => lanes[..x.len()].copy_from_slice(x),
    }
}

/// Fills `b` with the `b_k` of `z`.
#[inline(always)]
fn slopes(b: &mut [Lanes], z: &Matrices) {
    let (mut trace, mut determinant) = (from_fn(|i| z.0[0][i] + z.0[3][i]), z.determinant());
    let radii = from_fn(|i| trace[i].abs() + determinant[i].abs().sqrt());
    let doublings = radii.into_iter().fold(1.0, f64::max).log2().ceil().min(500.0);
    let scale = (-doublings).exp2();
    (trace, determinant) =
        (from_fn(|i| scale * trace[i]), from_fn(|i| scale * scale * determinant[i]));

    let (mut a, mut latest) = ([[0.0; LANES]; ORDERS], [[0.0; LANES]; 2]);
    for k in (0..b.len() + TAYLOR_TERMS).rev() {
        let ([p, q], constant) = (latest, inverse_factorial(k));
        latest =
            [from_fn(|i| constant - determinant[i] * q[i]), from_fn(|i| p[i] + trace[i] * q[i])];
        if k < b.len() {
            [a[k], b[k]] = latest;
        }
    }
    for _ in 0..doublings as usize {
        let (a0, b0) = (a[0], b[0]);
        for k in (0..b.len()).rev() {
            let mut p = from_fn(|i| a0[i] * a[k][i] - determinant[i] * b0[i] * b[k][i]);
            let mut q = from_fn(|i| (a0[i] + trace[i] * b0[i]) * b[k][i] + b0[i] * a[k][i]);
            for j in 1..=k {
                let weight = inverse_factorial(k - j);
                (p, q) =
                    (from_fn(|i| p[i] + weight * a[j][i]), from_fn(|i| q[i] + weight * b[j][i]));
            }
            let half = 1.0 / f64::from(1 << k);
            (a[k], b[k]) = (from_fn(|i| half * p[i]), from_fn(|i| 0.5 * half * q[i]));
        }
        (trace, determinant) = (from_fn(|i| 2.0 * trace[i]), from_fn(|i| 4.0 * determinant[i]));
    }
}

impl<T: Scalar> PhiAction<T> for ModePairs {
    fn dim(&self) -> usize {
        2 * self.modes
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        let table = |(tau, highest): (T, usize)| (tau, self.table(tau.re(), highest));
        let tables = Stage::arguments(stages)?.into_iter().map(table).collect();
        Ok(Box::new(Prepared { pairs: self, stages: stages.to_vec(), tables }))
    }
}

struct Prepared<'a, T> {
    pairs: &'a ModePairs,
    stages: Vec<Stage<T>>,
    tables: Vec<(T, Vec<f64>)>,
}

impl<T: Scalar> Prepared<'_, T> {
    /// Evaluates a `stage`, where `sum(i)` lists the weights of the `vectors` in its input `i`.
    fn evaluate(
        &self,
        stage: &Stage<T>,
        out: &mut [T],
        vectors: &[&[T]],
        sum: &dyn Fn(usize) -> Vec<(f64, usize)>,
    ) {
        let mixing = |tau: T| {
            let mut rows = Vec::new();
            for term in stage.terms().iter().filter(|term| term.tau == tau) {
                rows.resize(rows.len().max(term.order + 1), Vec::new());
                rows[term.order]
                    .extend(sum(term.input).into_iter().map(|(w, j)| (term.weight.re() * w, j)));
            }
            rows
        };
        let plain = mixing(T::ZERO).concat().into_iter().map(|(w, j)| (T::from(w), vectors[j]));
        vector::combine(out, T::ZERO, &Vec::from_iter(plain));
        let vectors = Vec::from_iter(vectors.iter().map(|x| cast_slice(x)));
        for (tau, table) in &self.tables {
            let mixing = mixing(*tau);
            if !mixing.is_empty() {
                self.pairs.add(cast_slice_mut(out), (tau.re(), table), &mixing, &vectors);
            }
        }
    }
}

impl<T: Scalar> PreparedStages<T> for Prepared<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        _: Accuracy,
    ) -> Result<Report> {
        let stage =
            Stage::select(&self.stages, index, PhiAction::<T>::dim(self.pairs), out, inputs)?;
        self.evaluate(stage, out, inputs, &|input| vec![(1.0, input)]);
        Ok(Report::default())
    }

    fn apply_mixed(
        &mut self,
        index: usize,
        out: &mut [T],
        mixing: &[&[f64]],
        vectors: &[&[T]],
        _: Accuracy,
    ) -> Result<Report> {
        let dim = PhiAction::<T>::dim(self.pairs);
        let stage = Stage::select(&self.stages, index, dim, out, &vec![&*out; mixing.len()])?;
        vectors.iter().try_for_each(|x| Error::check_size("the vector", dim, x.len()))?;
        let sum = |input: usize| {
            let weights = mixing[input].iter().copied().zip(0..vectors.len());
            weights.filter(|&(weight, _)| weight != 0.0).collect()
        };
        self.evaluate(stage, out, vectors, &sum);
        Ok(Report::default())
    }
}

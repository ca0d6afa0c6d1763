//! Phi actions of several fields that are coupled mode by mode, so that the operator is made of
//! many small matrices `M`. These may be defective, as for a wave's mean, and are not diagonalised.
//!
//! The highest function is summed by Taylor's series at `Z = tau M / 2^s`, the lower ones follow
//! from `phi_k = Z phi_{k+1} + I/k!`, and all are doubled `s` times (Skaflestad and Wright 2009):
//!
//! ```math
//! \varphi_k(2Z) = 2^{-k} \Big( \varphi_0(Z) \varphi_k(Z)
//! + \sum_{j=1}^k \frac{\varphi_j(Z)}{(k - j)!} \Big).
//! ```

use std::marker::PhantomData;

use bytemuck::{cast_slice, cast_slice_mut};
use phistep_core::{Accuracy, Complex64, Error, PhiAction, PreparedStages, Report, Result};
use phistep_core::{Scalar, Stage, inverse_factorial, vector};

/// Enough for a matrix whose powers grow no faster than those of 1.
const TAYLOR_TERMS: usize = 19;

/// The back end for an operator that has one small matrix for each mode.
///
/// A vector holds one field after the other. A real vector holds each coefficient as a pair.
#[derive(Clone, Debug)]
pub struct ModeBlocks<T> {
    fields: usize,
    /// Mode by mode, and each matrix by rows.
    entries: Vec<Complex64>,
    scalar: PhantomData<T>,
}

impl<T: Scalar> ModeBlocks<T> {
    /// The operator in which `entry(mode, i, j)` is the effect of field `j` on field `i`.
    pub fn new(
        fields: usize,
        modes: usize,
        entry: impl Fn(usize, usize, usize) -> Complex64,
    ) -> Result<Self> {
        let count = fields.min(modes);
        Error::check_range(
            "the number of fields and of modes",
            count as f64,
            count > 0,
            "positive",
        )?;
        let places = (0..modes).flat_map(|mode| (0..fields * fields).map(move |at| (mode, at)));
        let entries: Vec<_> =
            places.map(|(mode, at)| entry(mode, at / fields, at % fields)).collect();
        vector::check_finite("the matrix of a mode", &entries)?;
        Ok(Self { fields, entries, scalar: PhantomData })
    }

    /// `phi_0 .. phi_highest` of `tau M`, mode by mode.
    fn table(&self, tau: Complex64, highest: usize) -> Vec<Complex64> {
        let area = self.fields * self.fields;
        let size = (highest + 1) * area;
        let mut table = vec![Complex64::ZERO; (highest + 1) * self.entries.len()];
        vector::in_parts(&mut table, size, |offset, table| {
            let mut small = SmallMatrixWorkspace::new(self.fields);
            let matrices = self.entries[offset / size * area..].chunks(area);
            table.chunks_mut(size).zip(matrices).for_each(|(phis, m)| small.phis(phis, tau, m));
        });
        table
    }
}

impl<T: Scalar> PhiAction<T> for ModeBlocks<T> {
    fn dim(&self) -> usize {
        size_of_val(&self.entries[..]) / self.fields / size_of::<T>()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        let table = |(tau, highest): (T, usize)| (tau, self.table(tau.into(), highest));
        let tables = Stage::arguments(stages)?.into_iter().map(table).collect();
        let sum = vec![Complex64::ZERO; self.entries.len() / self.fields];
        Ok(Box::new(Prepared { blocks: self, stages: stages.to_vec(), tables, sum }))
    }
}

struct Prepared<'a, T> {
    blocks: &'a ModeBlocks<T>,
    stages: Vec<Stage<T>>,
    tables: Vec<(T, Vec<Complex64>)>,
    sum: Vec<Complex64>,
}

impl<T: Scalar> PreparedStages<T> for Prepared<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        _: Accuracy,
    ) -> Result<Report> {
        let stage = Stage::select(&self.stages, index, self.blocks.dim(), out, inputs)?;
        let (fields, area) = (self.blocks.fields, self.blocks.fields.pow(2));
        let modes = self.sum.len() / fields;
        stage.gather(out, 0, T::ZERO, inputs);
        for (tau, table) in &self.tables {
            let size = table.len() / modes;
            for order in 0..size / area {
                if !stage.gather(cast_slice_mut(&mut self.sum), order, *tau, inputs) {
                    continue;
                }
                let sum: &[Complex64] = cast_slice(&self.sum);
                for (i, out) in cast_slice_mut::<T, Complex64>(out).chunks_mut(modes).enumerate() {
                    for (j, x) in sum.chunks(modes).enumerate() {
                        let entries = table[order * area + i * fields + j..].iter().step_by(size);
                        out.iter_mut().zip(x).zip(entries).for_each(|((y, x), a)| *y += a * x);
                    }
                }
            }
        }
        Ok(Report::default())
    }
}

/// The workspace for matrices of one size, which are too small for a general kernel to pay.
struct SmallMatrixWorkspace {
    n: usize,
    scaled: Vec<Complex64>,
    product: Vec<Complex64>,
}

impl SmallMatrixWorkspace {
    fn new(n: usize) -> Self {
        Self { n, scaled: vec![Complex64::ZERO; n * n], product: vec![Complex64::ZERO; n * n] }
    }

    fn phis(&mut self, phis: &mut [Complex64], tau: Complex64, matrix: &[Complex64]) {
        let (n, area) = (self.n, matrix.len());
        let highest = phis.len() / area - 1;
        self.scaled.iter_mut().zip(matrix).for_each(|(z, m)| *z = tau * m);
        let doublings = self.growth(&mut phis[..area]).log2().ceil().clamp(0.0, 1100.0);
        vector::scale(&mut self.scaled, (-doublings).exp2());

        // Horner's rule passes through phi_highest, ..., phi_0.
        phis.fill(Complex64::ZERO);
        for k in (0..=highest + TAYLOR_TERMS).rev() {
            multiply(n, &mut self.product, &self.scaled, &phis[(k + 1).min(highest) * area..]);
            self.product.iter_mut().step_by(n + 1).for_each(|z| z.re += inverse_factorial(k));
            phis[k.min(highest) * area..][..area].copy_from_slice(&self.product);
        }
        for _ in 0..doublings as usize {
            for k in (0..=highest).rev() {
                multiply(n, &mut self.product, phis, &phis[k * area..]);
                for (at, product) in self.product.iter().enumerate() {
                    let lower = (1..=k).map(|j| phis[j * area + at] * inverse_factorial(k - j));
                    phis[k * area + at] = (product + lower.sum::<Complex64>()) / f64::from(1 << k);
                }
            }
        }
    }

    /// The rate at which the powers grow (Al-Mohy and Higham 2009). The norm would be the square
    /// of that for a wave.
    fn growth(&mut self, cube: &mut [Complex64]) -> f64 {
        let sum = |row: &[Complex64]| row.iter().map(Complex64::l1_norm).sum();
        let norm = |a: &[Complex64]| vector::largest(a.chunks(self.n).map(sum));
        multiply(self.n, &mut self.product, &self.scaled, &self.scaled);
        multiply(self.n, cube, &self.product, &self.scaled);
        norm(&self.product).sqrt().max(norm(cube).cbrt()).min(norm(&self.scaled))
    }
}

/// `out = a b` for the matrices at the start of `a` and `b`.
fn multiply(n: usize, out: &mut [Complex64], a: &[Complex64], b: &[Complex64]) {
    for (out, a) in out.chunks_mut(n).zip(a.chunks(n)) {
        for (j, out) in out.iter_mut().enumerate() {
            *out = (0..n).map(|k| a[k] * b[k * n + j]).sum();
        }
    }
}

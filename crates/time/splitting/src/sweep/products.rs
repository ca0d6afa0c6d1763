//! A sweep by matrix products. The terms of a stage that act on one input are one function, and
//! inputs whose functions are multiples of each other are summed first.

use phistep_core::faer::{Mat, MatMut, MatRef};
use phistep_core::{Accuracy, PhiAction, PreparedStages, Report, Result, Scalar, Stage};
use phistep_core::{PhiTerm, linalg, vector};
use smallvec::SmallVec;

use super::Layout;

/// The position of a matrix, and the weights and positions of the inputs that it acts on.
type Summand<T> = (usize, Vec<(T, usize)>);

pub(super) struct Products<T> {
    layout: Layout,
    stages: Vec<Stage<T>>,
    /// The summands of each stage.
    summands: Vec<Vec<Summand<T>>>,
    matrices: Vec<Mat<T>>,
    /// The work of forming the matrices, until it is reported.
    formation: Report,
    sum: Vec<T>,
}

impl<T: Scalar> Products<T> {
    pub(super) fn new(
        line: &dyn PhiAction<T>,
        layout: Layout,
        stages: &[Stage<T>],
    ) -> Result<Self> {
        Stage::arguments(stages)?;
        let (mut functions, mut summands) = (Vec::new(), Vec::new());
        for stage in stages {
            let mut own: Vec<Summand<T>> = Vec::new();
            for (weight, function, input) in by_input(stage) {
                let known = functions.iter().position(|known| *known == function);
                let matrix = known.unwrap_or(functions.len());
                functions.extend(known.is_none().then_some(function));
                match own.iter_mut().find(|summand| summand.0 == matrix) {
                    Some((_, inputs)) => inputs.push((weight, input)),
                    None => own.push((matrix, vec![(weight, input)])),
                }
            }
            summands.push(own);
        }
        let (mut prepared, mut formation) = (line.prepare(&functions)?, Report::default());
        let form = |index| matrix(&mut *prepared, index, layout.len, &mut formation);
        let matrices = (0..functions.len()).map(form).collect::<Result<_>>()?;
        Ok(Self { layout, stages: stages.to_vec(), summands, matrices, formation, sum: Vec::new() })
    }
}

/// The terms of `stage` but for multiples of the identity, as `weight function(inputs[input])`.
fn by_input<T: Scalar>(stage: &Stage<T>) -> Vec<(T, Stage<T>, usize)> {
    let mut terms = Vec::from_iter(stage.terms().iter().filter(|term| term.tau != T::ZERO));
    terms.sort_by_key(|term| (term.input, term.order));
    let of_one_input = terms.chunk_by(|a, b| a.input == b.input).map(|terms| {
        let (weight, input) = (terms[0].weight, terms[0].input);
        let add = |sum: Stage<T>, t: &&PhiTerm<T>| sum.with(t.weight / weight, t.order, t.tau, 0);
        (weight, terms.iter().fold(Stage::new(), add), input)
    });
    of_one_input.collect()
}

/// The matrix of a prepared function, column by column.
fn matrix<T: Scalar>(
    prepared: &mut dyn PreparedStages<T>,
    index: usize,
    len: usize,
    total: &mut Report,
) -> Result<Mat<T>> {
    let (mut matrix, mut unit) = (Mat::zeros(len, len), vec![T::ZERO; len]);
    for j in 0..len {
        let column = matrix.col_as_slice_mut(j);
        unit[j] = T::ONE;
        total.absorb(prepared.apply(index, column, &[&unit], Accuracy::Pointwise(0.0))?);
        unit[j] = T::ZERO;
        // Entries fall off fast beside the diagonal, and subnormal ones would slow every product.
        let least = f64::EPSILON.powi(2) * vector::max_norm(column);
        column.iter_mut().filter(|x| x.abs() < least).for_each(|x| *x = T::ZERO);
    }
    Ok(matrix)
}

impl<T: Scalar> PreparedStages<T> for Products<T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        _: Accuracy,
    ) -> Result<Report> {
        let stage = Stage::select(&self.stages, index, self.layout.size, out, inputs)?;
        stage.gather(out, 0, T::ZERO, inputs);
        for (matrix, terms) in &self.summands[index] {
            let sum = match terms[..] {
                [(weight, input)] if weight == T::ONE => inputs[input],
                _ => {
                    let terms: SmallVec<[_; 8]> =
                        terms.iter().map(|&(w, j)| (w, inputs[j])).collect();
                    self.sum.resize(out.len(), T::ZERO);
                    vector::combine(&mut self.sum, T::ZERO, &terms);
                    &self.sum
                }
            };
            add_product(out, self.matrices[*matrix].as_ref(), sum, self.layout);
        }
        Ok(std::mem::take(&mut self.formation))
    }
}

/// `out += (I (x) matrix (x) I) x`.
fn add_product<T: Scalar>(out: &mut [T], matrix: MatRef<'_, T>, x: &[T], layout: Layout) {
    let Layout { len, stride, .. } = layout;
    if stride == 1 {
        return vector::in_parts(out, len, |first, out| {
            let (x, lines) = (&x[first..first + out.len()], out.len() / len);
            let x = MatRef::from_column_major_slice(x, len, lines);
            linalg::add_product(MatMut::from_column_major_slice_mut(out, len, lines), matrix, x);
        });
    }
    // Each slab `[len][stride]` is multiplied by itself, and threads may share one by rows.
    vector::in_parts(out, stride, |first, mut out| {
        let mut row = first / stride;
        while !out.is_empty() {
            let (slab, within) = (&x[row / len * len * stride..][..len * stride], row % len);
            let count = (len - within).min(out.len() / stride);
            let (rows, rest) = std::mem::take(&mut out).split_at_mut(count * stride);
            linalg::add_product(
                MatMut::from_column_major_slice_mut(rows, stride, count),
                MatRef::from_column_major_slice(slab, stride, len),
                matrix.subrows(within, count).transpose(),
            );
            (row, out) = (row + count, rest);
        }
    });
}

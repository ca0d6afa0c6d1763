//! A sweep line by line, with the lines shared out among the threads.

use std::sync::{Mutex, PoisonError};

use phistep_core::{Accuracy, PhiAction, PreparedStages, Report, Result, Scalar, Stage, vector};
use smallvec::SmallVec;

use super::Layout;
use crate::Prepared;

pub(super) struct Lines<'a, T: Scalar> {
    line: &'a dyn PhiAction<T>,
    layout: Layout,
    stages: Vec<Stage<T>>,
    /// For a sweep on one thread. Prepared stages cannot move to another, which makes its own.
    prepared: Prepared<'a, T>,
    /// The result, one line after the other, if the axis is not the last.
    transposed: Vec<T>,
}

impl<'a, T: Scalar> Lines<'a, T> {
    pub(super) fn new(
        line: &'a dyn PhiAction<T>,
        layout: Layout,
        stages: &[Stage<T>],
    ) -> Result<Self> {
        let transposed = vec![T::ZERO; if layout.stride == 1 { 0 } else { layout.size }];
        Ok(Self {
            line,
            layout,
            stages: stages.to_vec(),
            prepared: line.prepare(stages)?,
            transposed,
        })
    }
}

impl<T: Scalar> PreparedStages<T> for Lines<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let Layout { size, len, stride } = self.layout;
        let stage = Stage::select(&self.stages, index, size, out, inputs)?;
        let accuracy = match accuracy {
            Accuracy::Absolute(_) => accuracy.times((len as f64 / size as f64).sqrt()),
            _ => accuracy,
        };
        // Writes the lines from the entry `first` on, one after the other.
        let run = |prepared: &mut Prepared<'_, T>, index, first: usize, results: &mut [T]| {
            let (mut copies, mut total) = (vec![Vec::new(); inputs.len()], Report::default());
            stage.terms().iter().for_each(|term| copies[term.input].resize(len, T::ZERO));
            for (result, number) in results.chunks_mut(len).zip(first / len..) {
                let start = number / stride * stride * len + number % stride;
                for (copy, input) in copies.iter_mut().zip(inputs) {
                    copy.iter_mut().enumerate().for_each(|(i, x)| *x = input[start + i * stride]);
                }
                let lines: SmallVec<[&[T]; 32]> = copies.iter().map(Vec::as_slice).collect();
                total.absorb(prepared.apply(index, result, &lines, accuracy)?);
            }
            Ok(total)
        };

        let results = if stride == 1 { &mut *out } else { &mut self.transposed };
        let report = if vector::threads_for(size) == 1 {
            run(&mut self.prepared, index, 0, results)?
        } else {
            let (line, total) = (self.line, Mutex::new(Ok(Report::default())));
            vector::in_parts(results, len, |first, part| {
                let prepared = line.prepare(std::slice::from_ref(stage));
                let outcome = prepared.and_then(|mut prepared| run(&mut prepared, 0, first, part));
                match (&mut *total.lock().unwrap_or_else(PoisonError::into_inner), outcome) {
                    (Ok(total), Ok(report)) => total.absorb(report),
                    (total, Err(error)) => *total = Err(error),
                    (Err(_), Ok(_)) => {}
                }
            });
            total.into_inner().unwrap_or_else(PoisonError::into_inner)?
        };
        if stride > 1 {
            let transposed = &self.transposed;
            vector::in_parts(out, stride, |first, part| {
                for (row, number) in part.chunks_mut(stride).zip(first / stride..) {
                    let entries = transposed[number / len * len * stride + number % len..].iter();
                    row.iter_mut().zip(entries.step_by(len)).for_each(|(x, &entry)| *x = entry);
                }
            });
        }
        Ok(report)
    }
}

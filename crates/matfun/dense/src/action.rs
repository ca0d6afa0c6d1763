//! Phi actions by stored matrices: `O(n^3)` for each new `tau`, then `O(n^2)` for each term.

use std::sync::{Arc, Mutex, PoisonError};

use faer::Mat;
use phistep_core::linalg::{add_product, column, column_mut};
use phistep_core::{Accuracy, Operator, PhiAction, PreparedStages, Report, Result, Scalar, Stage};

use crate::balance::check_overflow;
use crate::phi::{double, phi_sequence};

/// The memory that tables of earlier step lengths may keep.
const CACHE_BYTES: usize = 256 << 20;
const CACHE_TABLES: usize = 64;

/// `tau`, and `phi_0(tau A), phi_1(tau A), ...`.
type Table<T> = (T, Arc<Vec<Mat<T>>>);

/// The back end for small operators of any kind: stiff, singular or far from normal.
pub struct Dense<T> {
    matrix: Mat<T>,
    /// The tables in the order of their last use.
    cache: Mutex<Vec<Table<T>>>,
}

phistep_core::debug_by_name!(Dense<T> where T);

impl<T: Scalar> Dense<T> {
    /// Forms the matrix of `operator`.
    pub fn new(operator: &dyn Operator<T>) -> Result<Self> {
        operator.validate()?;
        operator
            .team()
            .check_alone("the dense back end", "use a polynomial back end or the transform one")?;
        Ok(Self { matrix: operator.to_dense(), cache: Mutex::default() })
    }

    fn table(&self, tau: T, order: usize) -> Result<Table<T>> {
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let find = |tau: T| cache.iter().position(|(t, table)| *t == tau && table.len() > order);
        let functions = match (find(tau), find(tau.times(0.5))) {
            (Some(known), _) => cache.remove(known).1,
            (None, Some(half)) if self.needs_squaring(tau) => {
                Arc::new(check_overflow(double(&cache[half].1))?)
            }
            _ => {
                let n = self.dim();
                let scaled = Mat::from_fn(n, n, |i, j| tau * self.matrix[(i, j)]);
                Arc::new(phi_sequence(order, scaled.as_ref())?)
            }
        };
        cache.push((tau, Arc::clone(&functions)));
        let bytes = |cache: &[Table<T>]| {
            cache.iter().map(|(_, table)| table.len()).sum::<usize>()
                * self.dim().pow(2)
                * size_of::<T>()
        };
        while cache.len() > CACHE_TABLES || bytes(&cache) > CACHE_BYTES {
            cache.remove(0);
        }
        Ok((tau, functions))
    }

    /// Whether the functions at `tau` would come from those at `tau / 2` anyway. Squaring up
    /// from a smaller scale than that only gathers rounding errors.
    fn needs_squaring(&self, tau: T) -> bool {
        let trace: T = (0..self.dim()).map(|i| self.matrix[(i, i)]).sum();
        (tau * trace).abs() > 2.0 * self.dim() as f64
    }
}

impl<T: Scalar> PhiAction<T> for Dense<T> {
    fn dim(&self) -> usize {
        self.matrix.nrows()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        let mut arguments = Stage::arguments(stages)?;
        // Short ones first and all to the same order, so that each can be doubled.
        arguments.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let order = arguments.iter().map(|&(_, order)| order).max().unwrap_or(0);
        let tables =
            arguments.iter().map(|&(tau, _)| self.table(tau, order)).collect::<Result<_>>()?;
        Ok(Box::new(Prepared { stages: stages.to_vec(), tables, sum: vec![T::ZERO; self.dim()] }))
    }
}

struct Prepared<T> {
    stages: Vec<Stage<T>>,
    tables: Vec<Table<T>>,
    sum: Vec<T>,
}

impl<T: Scalar> PreparedStages<T> for Prepared<T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        _: Accuracy,
    ) -> Result<Report> {
        let stage = Stage::select(&self.stages, index, self.sum.len(), out, inputs)?;
        stage.gather(out, 0, T::ZERO, inputs);
        for (tau, functions) in &self.tables {
            for (order, function) in functions.iter().enumerate() {
                if stage.gather(&mut self.sum, order, *tau, inputs) {
                    add_product(column_mut(out), function.as_ref(), column(&self.sum));
                }
            }
        }
        Ok(Report::default())
    }
}

//! Phi actions by stored matrices: `O(n^3)` for each new `tau`, then `O(n^2)` for each term.

use std::sync::{Arc, Mutex, PoisonError};

use faer::Mat;
use phistep_core::combination::{may_have_underflowed, subdivide};
use phistep_core::linalg::{add_product, column, column_mut};
use phistep_core::{Accuracy, Combination, Error, Operator, PhiAction, PreparedStages, Report};
use phistep_core::{Result, Scalar, Stage, vector};

use crate::phi::functions;
use crate::squaring::Functions;

/// The memory that tables of earlier step lengths may keep.
const CACHE_BYTES: usize = 256 << 20;
const CACHE_TABLES: usize = 64;
/// A function that takes the least double to the largest, or back, is in range in this many parts.
const PARTS: usize = 4;

/// `phi_0(tau A), phi_1(tau A), ...`.
type Table<T> = Arc<Functions<T>>;

/// The back end for small operators of any kind: stiff, singular or far from normal.
pub struct Dense<T> {
    matrix: Mat<T>,
    /// Each `tau` with its table, in the order of their last use.
    cache: Mutex<Vec<(T, Table<T>)>>,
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
        let find =
            |tau: T| cache.iter().position(|(t, table)| *t == tau && table.values.len() > order);
        let functions = match (find(tau), find(tau.times(0.5))) {
            (Some(known), _) => cache.remove(known).1,
            (None, Some(half)) if self.needs_squaring(tau) => {
                Arc::new(cache[half].1.doubled().finite_from(0)?)
            }
            _ => {
                let n = self.dim();
                let scaled = Mat::from_fn(n, n, |i, j| tau * self.matrix[(i, j)]);
                Arc::new(functions(order, scaled.as_ref())?.finite_from(0)?)
            }
        };
        cache.push((tau, Arc::clone(&functions)));
        let bytes = |cache: &[(T, Table<T>)]| {
            cache.iter().map(|(_, table)| table.values.len()).sum::<usize>()
                * self.dim().pow(2)
                * size_of::<T>()
        };
        while cache.len() > CACHE_TABLES || bytes(&cache) > CACHE_BYTES {
            cache.remove(0);
        }
        Ok(functions)
    }

    /// Writes a combination to `out` in substeps, whose functions neither under- nor overflow.
    fn in_parts(&self, out: &mut [T], combination: &Combination<'_, T>) -> Result<Report> {
        let table = self.table(combination.tau().over(PARTS as f64), combination.order())?;
        let exactly = Accuracy::Absolute(0.0);
        subdivide(&self.matrix, out, combination, exactly, PARTS..=PARTS, |out, part, _| {
            out.fill(T::ZERO);
            for (order, c) in part.terms() {
                add_product(column_mut(out), table.values[order].as_ref(), column(c));
            }
            Ok(Report::default())
        })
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
        let table = |&(tau, _): &(T, usize)| match self.table(tau, order) {
            Err(Error::Overflow { .. }) => {
                self.table(tau.over(PARTS as f64), order).map(|_| (tau, None))
            }
            outcome => outcome.map(|table| (tau, Some(table))),
        };
        let tables = arguments.iter().map(table).collect::<Result<_>>()?;
        let sum = vec![T::ZERO; self.dim()];
        Ok(Box::new(Prepared { dense: self, stages: stages.to_vec(), order, tables, sum }))
    }
}

struct Prepared<'a, T> {
    dense: &'a Dense<T>,
    stages: Vec<Stage<T>>,
    /// The highest order in any stage.
    order: usize,
    /// Each `tau`, with its table unless that overflows.
    tables: Vec<(T, Option<Table<T>>)>,
    sum: Vec<T>,
}

impl<T: Scalar> PreparedStages<T> for Prepared<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        _: Accuracy,
    ) -> Result<Report> {
        let stage = Stage::select(&self.stages, index, self.sum.len(), out, inputs)?;
        stage.gather(out, 0, T::ZERO, inputs);
        let (mut input, mut is_in_range) = (0.0_f64, true);
        for (tau, table) in &self.tables {
            for order in 0..=self.order {
                if stage.gather(&mut self.sum, order, *tau, inputs) {
                    input = input.max(vector::max_norm(&self.sum));
                    match table {
                        Some(table) => add_product(
                            column_mut(out),
                            table.values[order].as_ref(),
                            column(&self.sum),
                        ),
                        None => is_in_range = false,
                    }
                }
            }
        }
        if is_in_range && !may_have_underflowed(input, vector::max_norm(out)) {
            return Ok(Report::default());
        }
        stage.gather(out, 0, T::ZERO, inputs);
        let mut sums = vec![self.sum.clone(); self.order + 1];
        for &(tau, _) in &self.tables {
            let gathered = sums.iter_mut().enumerate();
            let gathered =
                gathered.map(|(k, sum)| stage.gather(sum, k, tau, inputs).then_some(&sum[..]));
            self.dense.in_parts(&mut self.sum, &Combination::new(tau, gathered))?;
            vector::add_scaled(out, T::ONE, &self.sum);
        }
        Ok(Report::default())
    }
}

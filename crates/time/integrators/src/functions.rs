//! Functions that stand in for the phi functions of `A`.
//!
//! If `A = B + C` with parts that commute, a method for `B` applied to `e^(-t C) u` is
//!
//! ```math
//! U_i = e^{c_i h C} e^{c_i h B} u_n + h \sum_j e^{(c_i - c_j) h C} a_{ij}(h B) G_j.
//! ```
//!
//! So each input of a stage is carried by `C` over its lag, the time by which it lies behind. Inputs
//! with one lag are summed first.

use phistep_core::{Accuracy, Error, PhiAction, PreparedStages, Report, Result, Scalar, Stage};
use smallvec::SmallVec;

use crate::Tableau;
use crate::formula::reserve;
use crate::layout::Layout;
use crate::tableau::Row;

pub(crate) type Prepared<'a, T> = Box<dyn PreparedStages<T> + 'a>;

/// The phi functions of `A`, or those of a part of it and an integrating factor for the rest.
#[derive(Clone, Copy)]
pub struct Functions<'a, T: Scalar> {
    pub(crate) phi: &'a dyn PhiAction<T>,
    factor: Option<&'a dyn PhiAction<T>>,
}

phistep_core::debug_by_name!(Functions<'_, T> where T: Scalar);

impl<'a, T: Scalar> Functions<'a, T> {
    /// The phi functions of all of `A`.
    pub fn new(phi: &'a dyn PhiAction<T>) -> Self {
        Self { phi, factor: None }
    }

    /// The phi functions of `B` and the exponential of `C`, where `A = B + C` and `B C = C B`.
    pub fn split(phi: &'a dyn PhiAction<T>, factor: &'a dyn PhiAction<T>) -> Self {
        Self { phi, factor: Some(factor) }
    }

    pub(crate) fn dim(self) -> usize {
        self.phi.dim()
    }

    /// Fails unless the functions act on vectors of length `dim`, and can serve `tableau`.
    pub(crate) fn check(self, dim: usize, tableau: &Tableau) -> Result<()> {
        Error::check_size("a back end", dim, self.dim())?;
        let Some(factor) = self.factor else { return Ok(()) };
        Error::check_size("the integrating factor", dim, factor.dim())?;
        let rows = &tableau.rows;
        let looks_back = |row: &Row| {
            row.time == row.node
                && row.entries.iter().all(|&(j, _)| rows[j as usize].node <= row.node)
        };
        if rows.iter().all(looks_back) {
            return Ok(());
        }
        Err(Error::Unsuitable {
            reason: "with this method the integrating factor would run backwards in time".into(),
            cure: "choose one whose nodes do not decrease",
        })
    }

    /// Prepares `stages`, where `lag(stage, input)` is the time between the two.
    fn prepare(
        self,
        stages: &[Stage<T>],
        lag: impl Fn(usize, usize) -> f64,
    ) -> Result<Prepared<'a, T>> {
        let Some(factor) = self.factor else { return self.phi.prepare(stages) };
        let (mut parts, mut carriers, mut routes) = (Vec::new(), Vec::new(), Vec::new());
        for (index, stage) in stages.iter().enumerate() {
            let mut lags = Vec::from_iter(stage.terms().iter().map(|term| lag(index, term.input)));
            lags.sort_by(f64::total_cmp);
            lags.dedup();
            routes.push(Route {
                parts: parts.len()..parts.len() + lags.len(),
                is_direct: lags == [0.0],
            });
            parts.extend(lags.iter().map(|&own| {
                let terms = stage.terms().iter().filter(|term| lag(index, term.input) == own);
                terms.fold(Stage::new(), |part, t| part.with(t.weight, t.order, t.tau, t.input))
            }));
            let carry = |sum: Stage<T>, (part, &lag)| sum.with(T::ONE, 0, T::from(lag), part);
            carriers.push(lags.iter().enumerate().fold(Stage::new(), carry));
        }
        let (parts, carriers) = (self.phi.prepare(&parts)?, factor.prepare(&carriers)?);
        Ok(Box::new(IntegratingFactorStages { parts, carriers, routes, values: Vec::new() }))
    }
}

/// The parts that [`Functions`] play in a method, or that anything else does which describes them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Roles<F> {
    /// The functions of the result, and by default of all stages.
    pub result: F,
    /// Cheaper functions for the inner stages, which may have one order less.
    pub stages: Option<F>,
    /// The functions with which two half steps judge each step under a tolerance.
    ///
    /// Functions that tend to 1 at infinity need a judge that tends to 0. They keep a stiff mode in
    /// a whole step and in two halves alike, so step doubling would not see that it fails to decay.
    pub judge: Option<F>,
}

impl<F> Roles<F> {
    /// The roles in which one set of functions serves all stages, with step doubling.
    pub const fn only(result: F) -> Self {
        Self { result, stages: None, judge: None }
    }
}

impl<'a, T: Scalar> Roles<Functions<'a, T>> {
    /// The stages of `layout` for the length `h`.
    pub(crate) fn prepare(&self, layout: &Layout, h: f64) -> Result<Prepared<'a, T>> {
        let (mut stages, lag) = (layout.stages(h), |stage, input| h * layout.lag(stage, input));
        let Some(inner) = self.stages else { return self.result.prepare(&stages, lag) };
        let last = layout.tableau.stages();
        let result = [std::mem::take(&mut stages[last])];
        let result = self.result.prepare(&result, |_, input| lag(last, input))?;
        Ok(Box::new(MixedStages { inner: inner.prepare(&stages, lag)?, result, last }))
    }
}

/// Stages with an integrating factor: one part for each lag, and a carrier that sums the parts.
struct IntegratingFactorStages<'a, T: Scalar> {
    parts: Prepared<'a, T>,
    carriers: Prepared<'a, T>,
    routes: Vec<Route>,
    values: Vec<Vec<T>>,
}

struct Route {
    parts: std::ops::Range<usize>,
    /// Whether its only part has no lag.
    is_direct: bool,
}

impl<T: Scalar> PreparedStages<T> for IntegratingFactorStages<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let Route { parts, is_direct } = &self.routes[index];
        if *is_direct {
            return self.parts.apply(parts.start, out, inputs, accuracy);
        }
        let (mut total, share) =
            (Report::default(), accuracy.times(1.0 / (parts.len() + 1) as f64));
        reserve(&mut self.values, parts.len(), out.len());
        for (part, value) in parts.clone().zip(&mut self.values) {
            total.absorb(self.parts.apply(part, value, inputs, share)?);
        }
        let values: SmallVec<[&[T]; 8]> = self.values.iter().map(Vec::as_slice).collect();
        total.absorb(self.carriers.apply(index, out, &values, share)?);
        Ok(total)
    }
}

/// Stages of which the one with the index `last` has functions of its own.
struct MixedStages<'a, T: Scalar> {
    inner: Prepared<'a, T>,
    result: Prepared<'a, T>,
    last: usize,
}

impl<T: Scalar> PreparedStages<T> for MixedStages<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        if index == self.last {
            self.result.apply(0, out, inputs, accuracy)
        } else {
            self.inner.apply(index, out, inputs, accuracy)
        }
    }
}

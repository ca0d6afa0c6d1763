//! The start and the end of a run, its steps and its output times.

use std::ops::Range;

use phistep_formula::Diagnostic;
use phistep_integrators::Steps;

use crate::error::{Error, Result};
use crate::reader::{Reader, whole_from};
use crate::statement::StatedTimes;
use crate::text::Formula;

/// The tolerance of a problem that has neither a tolerance nor a step.
pub const DEFAULT_TOLERANCE: f64 = 1e-6;
const DEFAULT_FRAMES: usize = 21;
const DEFAULT_MAX_STEPS: u64 = 1_000_000;

/// When to step and when to give the fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// The start and the end.
    pub span: Range<f64>,
    /// The fixed step or the tolerance.
    pub steps: Steps,
    /// The longest step under a tolerance.
    pub max_step: f64,
    /// The most steps.
    pub max_steps: u64,
    /// The output times, in increasing order.
    pub outputs: Vec<f64>,
}

impl Schedule {
    pub(crate) fn read(reader: &mut Reader<'_>, times: &StatedTimes) -> Result<Self> {
        let mut number = |formula: &Option<Formula>, holds: &dyn Fn(f64) -> bool, demand: &str| {
            formula.as_ref().map(|formula| reader.number_that(formula, holds, demand)).transpose()
        };
        let start = number(&times.start, &|_| true, "")?.unwrap_or(0.0);
        let is_later = |end: f64| end > start && (end - start).is_normal();
        let end = number(&times.end, &is_later, "`end` must come after `start`")?;
        let end = end.ok_or_else(|| Diagnostic::new("the run has no end", "give `end`"))?;
        if let (Some(step), Some(_)) = (&times.step, &times.tolerance) {
            return Err(rivals(step, "`step` and `tolerance`"));
        }
        let is_long = |h: f64| h >= 1e-9 * (end - start);
        let too_short =
            |key| format!("`{key}` must be positive, and at least a billionth of the run");
        let step = number(&times.step, &is_long, &too_short("step"))?;
        let demand = "`tolerance` must lie between 1e-14 and 1";
        let tolerance = number(&times.tolerance, &|t| (1e-14..=1.0).contains(&t), demand)?;
        let max_step = number(&times.max_step, &is_long, &too_short("max_step"))?;
        let demand = "`max_steps` must be a positive whole number";
        let max_steps = number(&times.max_steps, &whole_from(1.0, f64::MAX), demand)?;
        Ok(Self {
            outputs: outputs(reader, times, start..end)?,
            span: start..end,
            steps: step
                .map_or(Steps::Tolerance(tolerance.unwrap_or(DEFAULT_TOLERANCE)), Steps::Fixed),
            max_step: max_step.unwrap_or(f64::INFINITY),
            max_steps: max_steps.map_or(DEFAULT_MAX_STEPS, |n| n as u64),
        })
    }
}

fn rivals(formula: &Formula, keys: &str) -> Error {
    formula.text.origin.error(Diagnostic::new(format!("{keys} exclude each other"), "remove one"))
}

fn outputs(reader: &mut Reader<'_>, times: &StatedTimes, span: Range<f64>) -> Result<Vec<f64>> {
    let frames = match (&times.outputs, &times.frames) {
        (Some(_), Some(frames)) => return Err(rivals(frames, "`times` and `frames`")),
        (Some(times), None) => return listed(reader, times, span),
        (None, Some(frames)) => {
            let demand = "`frames` must be a whole number from 1 to 10 million";
            reader.number_that(frames, whole_from(1.0, 1e7), demand)? as usize
        }
        (None, None) => DEFAULT_FRAMES,
    };
    let Range { start, end } = span;
    let inner =
        (0..frames - 1).map(|i| (start + (end - start) * i as f64 / (frames - 1) as f64).min(end));
    Ok(inner.chain([end]).collect())
}

fn listed(reader: &mut Reader<'_>, times: &[Formula], span: Range<f64>) -> Result<Vec<f64>> {
    if times.is_empty() {
        return Err(Diagnostic::new("`times` is empty", "list at least one time").into());
    }
    let (Range { start, end }, mut earlier) = (span, f64::NEG_INFINITY);
    let demand = format!("output times must increase, and lie between {start} and {end}");
    // A time like "3*0.1" misses the end by its rounding.
    let rounding = 256.0 * f64::EPSILON * start.abs().max(end.abs());
    let next = |formula| {
        let fits =
            |t| t > earlier && earlier < end && (start - rounding..=end + rounding).contains(&t);
        earlier = reader.number_that(formula, fits, &demand)?.clamp(start, end);
        Ok(earlier)
    };
    times.iter().map(next).collect()
}

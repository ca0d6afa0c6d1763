//! What a discretisation tells those who read its results: where the nodes lie, which unit each
//! field has in the state, and how the equations were split.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{Point, Scalar, Team, vector};
use phistep_problem::{Domain, Problem, Storage};

use crate::context::{Context, Result};
use crate::gauge::{self, AnyGauge, Readings};
use crate::rewrite::Split;
use crate::sizes;
use crate::sizes::Size;
use crate::spaces::{Discretise, Space};

/// The nodes and the units of a discretised problem.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) context: Arc<Context>,
    pub(crate) sizes: Vec<Size>,
    /// The right sides of the first fields, in true units.
    pub(crate) splits: Vec<Split>,
    pub(crate) unknowns: usize,
    pub(crate) notes: Vec<(&'static str, String)>,
    /// What reads the series and the condition of a stop, if there are any.
    pub(crate) gauge: Option<Arc<dyn AnyGauge>>,
}

impl Layout {
    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.context.problem
    }

    /// The space.
    pub fn space(&self) -> &'static dyn Space {
        self.context.space
    }

    /// What evaluates [all series](phistep_problem::Problem::all_series) of the problem.
    pub fn series(&self) -> Result<Readings<'_>> {
        self.readings(0..self.problem().all_series().len())
    }

    /// What evaluates the margin of the condition that stops a run. It gives no number if there is none.
    pub fn stop(&self) -> Result<Readings<'_>> {
        self.readings(self.problem().all_series().len()..gauge::all_series(&self.context).len())
    }

    fn readings(&self, wanted: Range<usize>) -> Result<Readings<'_>> {
        let gauge = self.gauge.as_ref().filter(|_| !wanted.is_empty());
        let read = gauge.map(|gauge| gauge.reader(wanted)).transpose();
        Ok(Readings(self.context.agree(read)?.unwrap_or_else(|| Box::new(|_, _| Vec::new()))))
    }

    /// This layout with a gauge, if its problem needs one.
    pub(crate) fn with_gauge<T: Scalar>(mut self) -> Result<Self>
    where
        dyn Space: Discretise<T>,
    {
        self.gauge = gauge::of::<T>(&mut self.context, &self.sizes)?;
        if self.gauge.is_some() {
            self.readings(0..gauge::all_series(&self.context).len())?;
        }
        Ok(self)
    }

    /// Why it is that space.
    pub fn reason(&self) -> &'static str {
        self.context.reason
    }

    /// The domain, with the nodes where the space has placed them.
    pub fn domain(&self) -> &Domain {
        &self.context.domain
    }

    /// The ranks that solve it together.
    pub fn team(&self) -> &Team {
        self.context.team()
    }

    /// The numbers of the nodes of this rank.
    pub fn own_nodes(&self) -> Range<usize> {
        self.context.own_nodes()
    }

    /// The positions of the nodes of this rank.
    pub fn positions(&self) -> Vec<Point> {
        self.context.positions()
    }

    /// The number of unknowns on all ranks.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// For each field, the true value of a 1 in the state of a run.
    pub fn units(&self) -> &[f64] {
        &self.context.units
    }

    /// How large `field` should become, in its unit.
    pub fn magnitude(&self, field: usize) -> f64 {
        self.context.magnitudes(&self.sizes)[field]
    }

    /// The largest of the true `values` of the first fields, each in its unit.
    pub fn size_of<T: Scalar>(&self, values: &[T]) -> f64 {
        let fields = values.chunks(self.own_nodes().len()).zip(self.units());
        vector::largest(fields.map(|(values, unit)| vector::max_norm(values) / unit))
    }

    /// The largest difference between the true values of the first fields, each in its unit.
    pub fn distance<T: Scalar>(&self, a: &[T], b: &[T]) -> f64 {
        let nodes = self.own_nodes().len();
        let fields = a.chunks(nodes).zip(b.chunks(nodes)).zip(self.units());
        vector::largest(fields.map(|((a, b), unit)| self.domain().distance(a, b) / unit))
    }

    /// What the user should know about the problem and its space before a run.
    pub fn warnings(&self) -> &[String] {
        &self.context.warnings
    }

    /// What the user should know after a whole run in which the fields had these `peaks`.
    pub fn findings(&self, peaks: &[f64]) -> Vec<String> {
        let found = self.context.without_echoes(self.context.findings.warnings());
        [sizes::warnings(&self.context, &self.sizes, peaks), found].concat()
    }

    /// Further choices that the space has made, each with its label.
    pub fn notes(&self) -> &[(&'static str, String)] {
        &self.notes
    }

    /// For each field, lines with its linear part, its reaction and its conditions, and a blank one.
    pub fn equations(&self) -> Vec<String> {
        let (context, mut graph, mut lines) =
            (&self.context, self.context.graph.clone(), Vec::new());
        let stated = self
            .splits
            .iter()
            .zip(&context.fields)
            .filter(|(_, field)| field.variation_of.is_none());
        for (split, field) in stated {
            let linear = split.linear_sum(&mut graph);
            lines.push(format!("field {}", field.name));
            let stored = match field.storage {
                Storage::Nothing => Some("nothing, so this is a constraint".into()),
                Storage::Operator(stored) => Some(context.text(stored)),
                _ => split.stored.map(|stored| context.text(stored)),
            };
            lines.extend(stored.map(|stored| format!("  stored       {stored}")));
            lines.push(format!("  linear part  {}", context.text_in(&graph, linear)));
            lines.push(format!("  reaction     {}", context.text(split.reaction)));
            let absorbing = field.absorbing.iter();
            lines.extend(absorbing.map(|side| format!("  {:11}  absorbing", side.value.name())));
            for condition in &field.conditions {
                let side = context.domain.name_of(condition.wall);
                let text = match condition.law.filter(|_| !condition.is_linear) {
                    Some(law) => format!("{}, with 0 = {}", law.kind(), context.text(law.residual)),
                    None => {
                        format!("{}, with data {}", condition.kind(), context.text(condition.data))
                    }
                };
                lines.push(format!("  {side:11}  {text}"));
            }
            lines.push(String::new());
        }
        lines
    }
}

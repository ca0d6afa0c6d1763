//! The reactions of all fields: formulas, with linear maps before, between and after them.

mod chain;
mod derivatives;
mod fluxes;
mod nodal;
mod partials;
mod stages;

use std::sync::Arc;

use phistep_auto::system::OnBoundary;
use phistep_core::{Differentiable, Point, Reaction, Scalar};
use phistep_formula::{Expr, Tape};
use phistep_integrators::Past;
use phistep_operators::System;
use phistep_problem::refusal;
use phistep_problem::terms::Operand;

use self::derivatives::Derivatives;
use self::nodal::LinearMaps;
use self::stages::Stages;
use crate::assembly::Assembly;
use crate::context::{Context, Result};
use crate::data::Data;
use crate::rewrite::Split;
use crate::spaces::Shared;

type Fields<T> = System<Shared<T>>;

/// Some formulas with the points at which they are evaluated.
type Placed = (Vec<Expr>, Arc<Vec<Point>>);

/// Writes the values of the formula with this index, given its inputs.
type Evaluate<'e, T> = &'e mut dyn FnMut(usize, &mut [T], &[&[T]]);

/// What a reaction is made for.
#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub(crate) on_boundary: OnBoundary,
    /// Whether it is [`Differentiable`]. It must then be analytic if complex, and delayed values
    /// count as given.
    pub(crate) has_derivatives: bool,
    /// Whether its Jacobian must have entries, even if they leave out a dense block.
    pub(crate) is_implicit: bool,
    /// Whether its values are [read](Formulas::at_nodes) also at nodes that carry no unknown.
    pub(crate) is_read: bool,
}

pub(crate) struct Formulas<'a, T: Scalar> {
    space: &'a Assembly<T>,
    maps: Maps<T>,
    /// The tape of each operand, and then the tape of the rates.
    tapes: Vec<Tape<T>>,
    /// The boundary data, if an input needs them.
    data: Option<Data<T>>,
    /// The past, if a field is delayed.
    past: Option<Past<'static, T>>,
    derivatives: Option<Derivatives<T>>,
}

#[derive(Clone)]
enum Maps<T: Scalar> {
    Nodal(LinearMaps<T>),
    Staged(Stages<T>),
}

impl<T: Scalar> Maps<T> {
    fn run(&mut self, out: &mut [T], u: &[T], data: &[T], evaluate: Evaluate<'_, T>) {
        match self {
            Self::Nodal(maps) => maps.run(out, u, data, evaluate),
            Self::Staged(stages) => stages.run(out, u, data, evaluate),
        }
    }
}

impl<'a, T: Scalar> Formulas<'a, T> {
    /// The reactions in `splits`.
    pub(crate) fn new(
        context: &Context,
        space: &'a Assembly<T>,
        splits: &[Split],
        (data, past): (&Data<T>, Option<Past<'static, T>>),
        Use { on_boundary, has_derivatives, is_implicit, is_read }: Use,
    ) -> Result<Self> {
        let rates = Vec::from_iter(splits.iter().map(|split| split.at_nodes));
        let lags = past.as_ref().map_or(&[][..], Past::lags);
        let has_operands = context
            .leaves
            .within(&context.graph, &rates)
            .iter()
            .any(|leaf| matches!(leaf.operand, Operand::Formula(_)));
        let mut graph = context.graph.clone();
        let (needs_data, maps, formulas) =
            match context.volumes.as_ref().filter(|_| has_operands || is_read) {
                Some(volumes) => {
                    let built =
                        Stages::new((context, &mut graph), volumes, space.system(), &rates, lags);
                    let (stages, formulas) = built.map_err(|error| {
                        refusal(error, "coefficients must be finite everywhere")
                    })?;
                    (true, Maps::Staged(stages), formulas)
                }
                None => {
                    let (mut maps, formulas) =
                        LinearMaps::new(context, space, splits, lags, is_read)?;
                    maps.projects = on_boundary == OnBoundary::Included;
                    (maps.needs_data(), Maps::Nodal(maps), formulas)
                }
            };
        Ok(Self {
            tapes: formulas
                .iter()
                .map(|(outputs, points)| Tape::new(&graph, outputs, points))
                .collect(),
            derivatives: has_derivatives.then(|| {
                Derivatives::new((context, graph), space, (&maps, &formulas), is_implicit)
            }),
            data: needs_data.then(|| data.clone()),
            space,
            maps,
            past,
        })
    }

    /// The formulas at all nodes, whether those carry an unknown or not. They must hold an integral,
    /// or be made to be [read](Use::is_read).
    pub(crate) fn at_nodes(&mut self, t: f64, u: &[T]) -> phistep_core::Result<&[T]> {
        self.evaluate(&mut vec![T::ZERO; u.len()], t, u)?;
        Ok(match &self.maps {
            Maps::Nodal(maps) => &maps.nodal,
            Maps::Staged(stages) => stages.at_nodes(),
        })
    }

    /// Fetches the delayed values for time `t`.
    fn read_past(&mut self, t: f64) -> phistep_core::Result<()> {
        let Some(past) = &self.past else { return Ok(()) };
        let (Maps::Nodal(LinearMaps { delayed, .. }) | Maps::Staged(Stages { delayed, .. })) =
            &mut self.maps;
        delayed
            .iter_mut()
            .enumerate()
            .try_for_each(|(lag, solution)| past.delayed(solution, lag, t))
    }
}

impl<T: Scalar> Reaction<T> for Formulas<'_, T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> phistep_core::Result<()> {
        self.read_past(t)?;
        let data = self.data.as_mut().map_or(&[][..], |data| data.at(0, t));
        self.maps.run(out, u, data, &mut |index, out, inputs| {
            self.tapes[index].evaluate(out, t, inputs);
        });
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        if self.derivatives.is_some() { Some(self) } else { None }
    }
}

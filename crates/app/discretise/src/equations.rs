//! The two sides of the discrete equations as a run evaluates them, with their constraints.

use phistep_auto::algebraic::Implicit;
use phistep_auto::system::{Linearised, OnBoundary};
use phistep_core::{Discretisation, Reaction, Scalar, vector};
use phistep_formula::{Diagnostic, Expr};
use phistep_integrators::Past;
use phistep_problem::terms::Stencil;

use crate::assembly::Assembly;
use crate::constraints::{Constraints, Eliminating, Pinned, Step, check_balance, unsolvable};
use crate::context::{Context, Result};
use crate::data::Data;
use crate::initial;
use crate::reaction::{Formulas, Use};
use crate::rewrite::Split;
use crate::sizes::Size;

/// The error of consistent initial values, relative to the size of the state.
const CONSISTENCY: f64 = 1e-13;

#[derive(Clone, Copy)]
pub(crate) struct Equations<'a, T: Scalar> {
    pub(crate) context: &'a Context,
    pub(crate) space: &'a Assembly<T>,
    pub(crate) data: &'a Data<T>,
    pub(crate) splits: &'a [Split],
    pub(crate) constraints: &'a Constraints<T>,
}

/// Solves the eliminated constraints for values at the nodes at some time. It fails with a field
/// whose constraint has no solution.
type Completion<'a, T> = Box<dyn FnMut(&mut [T], f64) -> Result<(), (usize, Diagnostic)> + 'a>;

impl<'a, T: Scalar> Equations<'a, T> {
    fn is_implicit(self) -> bool {
        self.splits.iter().any(|split| split.stored.is_some())
    }

    fn formulas(
        self,
        context: &Context,
        splits: &[Split],
        past: Option<Past<'static, T>>,
        purpose: Use,
    ) -> Result<Formulas<'a, T>> {
        Formulas::new(context, self.space, splits, (self.data, past), purpose)
    }

    fn purpose(self, has_derivatives: bool) -> Use {
        Use {
            on_boundary: OnBoundary::Included,
            has_derivatives,
            is_implicit: self.is_implicit(),
            is_read: false,
        }
    }

    /// The right side but for its linear part and its boundary data.
    pub(crate) fn reaction(
        self,
        past: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
        has_derivatives: bool,
    ) -> Result<Linearised<'a, T>> {
        let rates = self.formulas(
            self.context,
            self.splits,
            past,
            Use { on_boundary, ..self.purpose(has_derivatives) },
        )?;
        let is_real_diagonal = rates.has_real_diagonal_jacobian() && self.context.has_local_rates();
        let reaction: Box<dyn Reaction<T> + 'a> = match self.constraints {
            Constraints { eliminated, .. } if !eliminated.is_empty() => {
                Box::new(self.eliminating(Box::new(rates), has_derivatives)?)
            }
            Constraints { floating, .. } if !floating.is_empty() => {
                Box::new(Pinned::new(Box::new(rates), self.means()?))
            }
            _ => Box::new(rates),
        };
        Ok(Linearised { reaction, is_real_diagonal })
    }

    /// The reaction that is `own` in the rows of one `field`, and 0 in all others.
    fn only(self, field: usize, own: &Split, has_derivatives: bool) -> Result<Formulas<'a, T>> {
        let mut context = self.context.clone();
        let mut splits = vec![Split::of_reaction(context.graph.constant(0.0)); self.splits.len()];
        splits[field] = own.clone();
        self.formulas(&context, &splits, self.standing_past()?, self.purpose(has_derivatives))
    }

    /// A formula in integrals, which has the same value at all nodes.
    pub(crate) fn functional(self, formula: &Split) -> Result<Formulas<'a, T>> {
        self.only(0, formula, false)
    }

    /// The past at the start, for formulas outside a run.
    fn standing_past(self) -> Result<Option<Past<'static, T>>> {
        let past = initial::past(self.context)?;
        past.iter().for_each(|past| {
            past.stand_at_start(self.context.span().start, self.space.node_count())
        });
        Ok(past)
    }

    fn eliminating(
        self,
        rates: Box<dyn Reaction<T> + 'a>,
        has_derivatives: bool,
    ) -> Result<Eliminating<'a, T>> {
        let steps = self.constraints.eliminated.iter().map(|constraint| {
            let (unknowns, data) =
                (self.space.unknowns_of(constraint.field), self.space.data_of(constraint.field));
            let source = self.only(constraint.field, &constraint.source, has_derivatives)?;
            let source: Box<dyn Reaction<T>> = Box::new(source);
            Ok(Step { constraint: constraint.clone(), unknowns, data, source })
        });
        Ok(Eliminating {
            steps: steps.collect::<Result<_>>()?,
            rates,
            data: self.data.clone(),
            state: Default::default(),
        })
    }

    /// The entries that make the first row of each floating field its mean.
    fn means(self) -> Result<Vec<(usize, usize, f64)>> {
        let mut entries = Vec::new();
        for &field in &self.constraints.floating {
            let (space, unknowns) = (&self.space.fields()[field], self.space.unknowns_of(field));
            let (weights, row) = (space.weights()?, unknowns.start);
            entries.extend(
                unknowns
                    .zip(space.nodes_of_unknowns())
                    .map(|(column, node)| (row, column, weights[node])),
            );
        }
        Ok(entries)
    }

    /// What the right side is the time derivative of, unless that is the state.
    pub(crate) fn storage(self) -> Result<Option<Box<dyn Reaction<T> + 'a>>> {
        self.storage_of(|_| true)
    }

    /// The same with the field itself in place of each stored formula that is not `wanted`.
    fn storage_of(
        self,
        wanted: impl Fn(Expr) -> bool,
    ) -> Result<Option<Box<dyn Reaction<T> + 'a>>> {
        if !self.is_implicit() {
            return Ok(None);
        }
        let mut context = self.context.clone();
        let stored =
            Vec::from_iter(self.splits.iter().enumerate().map(|(field, split)| {
                Split::of_reaction(
                    split.stored.filter(|&stored| wanted(stored)).unwrap_or(
                        context.leaves.of_field(&mut context.graph, field, Stencil::VALUE),
                    ),
                )
            }));
        Ok(Some(Box::new(self.formulas(&context, &stored, None, self.purpose(true))?)))
    }

    /// None if no constraint is eliminated or floats.
    pub(crate) fn completion(self) -> Result<Option<Completion<'a, T>>> {
        let Self { context, space, constraints: Constraints { eliminated, floating }, .. } = self;
        if eliminated.is_empty() && floating.is_empty() {
            return Ok(None);
        }
        let nothing = |out: &mut [T], _: f64, _: &[T]| out.fill(T::ZERO);
        let (mut solver, mut data) =
            (self.eliminating(Box::new(nothing), false)?, self.data.clone());
        let sources = self.constraints.with_sources(self.splits);
        let balances = floating.iter().map(|&field| {
            Ok((field, self.only(field, &sources[field], false)?, space.fields()[field].weights()?))
        });
        let mut balances = balances.collect::<Result<Vec<_>>>()?;
        let (mut state, nodes) = (vec![T::ZERO; space.dim()], context.own_nodes().len());
        Ok(Some(Box::new(move |values, t| {
            space.restrict(&mut state, values);
            let (data, solved) = (data.at(0, t), solver.complete(t, &state));
            for field in eliminated.iter().map(|constraint| constraint.field) {
                let own = &mut values[field * nodes..][..nodes];
                match &solved {
                    Ok(state) => space.fields()[field].expand(
                        own,
                        &state[space.unknowns_of(field)],
                        &data[space.data_of(field)],
                    ),
                    Err(_) => {
                        own.fill(f64::NAN.into());
                        let message = format!(
                            "the source in the constraint of `{}` is not finite",
                            context.fields[field].name
                        );
                        return Err((
                            field,
                            Diagnostic::new(
                                message,
                                "look for a division by zero, or a function outside its domain",
                            ),
                        ));
                    }
                }
            }
            balances.iter_mut().try_for_each(|(field, source, weights)| {
                let mut residual = |values: &[T]| self.residual(*field, source, (t, data), values);
                check_balance(
                    (*field, &context.fields[*field].name),
                    values,
                    weights,
                    &mut residual,
                )
                .map_err(|why| (*field, why))
            })
        })))
    }

    /// That of the constraint of a `field` with this `source`, at the nodes.
    fn residual(
        self,
        field: usize,
        source: &mut dyn Reaction<T>,
        (t, data): (f64, &[T]),
        values: &[T],
    ) -> Vec<T> {
        let (space, unknowns, data) = (
            &self.space.fields()[field],
            self.space.unknowns_of(field),
            &data[self.space.data_of(field)],
        );
        let [mut state, mut rows] = [(); 2].map(|()| vec![T::ZERO; self.space.dim()]);
        self.space.restrict(&mut state, values);
        if source.evaluate(&mut rows, t, &state).is_err() {
            rows.fill(f64::NAN.into());
        }
        let (rows, mut nodal) = (&mut rows[unknowns.clone()], vec![T::ZERO; space.node_count()]);
        for constraint in
            self.constraints.eliminated.iter().filter(|constraint| constraint.field == field)
        {
            constraint.space.operator().apply_add(rows, &state[unknowns.clone()]);
            constraint.space.add_boundary(rows, data);
        }
        space.expand(&mut nodal, rows, &vec![T::ZERO; data.len()]);
        nodal
    }

    /// Has the true `values` at the start meet the constraints, and gives the fields of those their
    /// `sizes`. Returns a warning for each other field that had to move.
    pub(crate) fn make_consistent(
        self,
        values: &mut [T],
        sizes: &mut [Size],
    ) -> Result<Vec<String>> {
        let (context, nodes) = (self.context, self.context.own_nodes().len());
        if context.has_local_rates() && !self.is_implicit() {
            return Ok(Vec::new());
        }
        let given = values.to_vec();
        context.convert(values, -1);
        // The guess for the field of a constraint must not count as stored.
        let is_known = |stored| {
            context
                .leaves
                .depths(&context.graph, &[stored])
                .into_keys()
                .all(|of| !context.fields[of].is_constraint())
        };
        if let Some(storage) = self.storage_of(is_known)? {
            let size = vector::largest(context.magnitudes(sizes));
            self.settle(values, storage, CONSISTENCY * size)?;
        }
        if let Some(mut complete) = self.completion()? {
            complete(values, context.span().start)
                .map_err(|(field, why)| context.fields[field].rate.origin.error(why))?;
        }
        context.convert(values, 1);
        let mut warnings = Vec::new();
        for (field, (given, values)) in given.chunks(nodes).zip(values.chunks(nodes)).enumerate() {
            if context.fields[field].is_constraint() {
                sizes[field].start_at(vector::max_norm(values));
            }
            warnings.extend(initial::moved(context, field, sizes[field], given, values));
        }
        Ok(warnings)
    }

    /// Solves the constraints of an implicit system for the `values` at the start.
    fn settle(
        self,
        values: &mut [T],
        storage: Box<dyn Reaction<T> + 'a>,
        allowed: f64,
    ) -> Result<()> {
        let Self { context, space, splits, .. } = self;
        let reaction = self.reaction(self.standing_past()?, OnBoundary::Included, true)?.reaction;
        let (start, mut state) = (context.span().start, vec![T::ZERO; space.dim()]);
        let (matrix, sensitivities) = (space.matrix(), context.problem.sensitivities().len());
        let (nodes, data) = (space.nodes_of_unknowns(), Box::new(self.data.clone()));
        space.restrict(&mut state, values);
        let outcome = Implicit { space, matrix, sensitivities, nodes, storage, reaction, data }
            .make_consistent(&mut state, context.span(), allowed);
        let implicit =
            context.fields.iter().zip(splits).filter(|(_, split)| split.stored.is_some());
        let suspect = implicit.map(|(field, _)| field).min_by_key(|field| !field.is_constraint());
        outcome.map_err(|error| unsolvable(suspect.unwrap_or(&context.fields[0]), error))?;
        space.expand(values, &state, self.data.clone().at(0, start));
        Ok(())
    }
}

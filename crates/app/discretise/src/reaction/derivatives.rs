//! The derivatives of the reaction, by the chain rule. Each formula is differentiated symbolically
//! in its inputs and in time. All else in the [`LinearMaps`] is linear, so running it with
//!
//! ```math
//! \sum_k \frac{\partial \, \text{formula}}{\partial \, \text{input}_k} \, \text{input}_k
//! ```
//!
//! in place of each formula gives the Jacobian times a vector. With the rates of the boundary data
//! in place of the data, and the derivatives in time added, it gives `df/dt`.

use std::sync::{Arc, Mutex, PoisonError};

use phistep_core::{Differentiable, Discretisation, Operator, Point, Scalar};
use phistep_formula::{Expr, Graph, Tape, Variable};
use phistep_operators::{Multiplier, Sparse, Spectrum};
use phistep_problem::terms::{Leaf, Operand, Stencil};

use crate::assembly::Assembly;
use crate::context::Context;
use crate::reaction::{Formulas, LinearMaps};

pub(super) struct Derivatives<T: Scalar> {
    /// For each formula, the tape of its [`Partials`].
    tapes: Vec<Tape<T>>,
    tangent: Tangent<T>,
    /// The time and the state to which the tangent belongs.
    point: (f64, Vec<T>),
    /// The entries of the Jacobian, if it is sparse.
    pattern: Option<Vec<Entry<T>>>,
    is_real_diagonal: bool,
}

/// The derivatives of one formula at all points.
#[derive(Clone)]
struct Partials<T> {
    /// The `[output, input]` of those that do not vanish.
    pairs: Vec<[usize; 2]>,
    points: usize,
    /// Their values, and then the time derivative of each output.
    values: Vec<T>,
}

/// A row, a column, a weight of a stencil, and the position of the partial that multiplies it.
type Entry<T> = (usize, usize, T, usize);

/// The Jacobian, as an operator that needs no matrix.
#[derive(Clone)]
struct Tangent<T: Scalar> {
    maps: Arc<Mutex<LinearMaps<T>>>,
    partials: Arc<Vec<Partials<T>>>,
    dim: usize,
    /// Boundary data that vanish.
    no_data: Arc<[T]>,
}

impl<T: Scalar> Formulas<'_, T> {
    /// Makes the reaction [`Differentiable`]. It must have no delays, and be analytic if complex.
    pub(crate) fn differentiated(mut self, context: &Context, rates: &[Expr]) -> Self {
        let (mut graph, space, maps) = (context.graph.clone(), self.space, &self.maps);
        let first = &space.fields()[0];
        let points = first.unknown_nodes().filter(|_| maps.in_place);
        let points = points.unwrap_or_else(|| first.nodes());
        let formulas = maps.operands.iter().map(|inner| std::slice::from_ref(&inner.expr));
        let (tapes, partials): (Vec<_>, Vec<_>) = formulas
            .chain([rates])
            .map(|outputs| Partials::new(&mut graph, outputs, &points))
            .unzip();

        let pairs = &partials[partials.len() - 1].pairs;
        let is_own_value = |&[field, input]: &[usize; 2]| {
            context.leaves.get(input)
                == Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE }
        };
        let is_real_diagonal = pairs.iter().all(|pair| !T::IS_COMPLEX && is_own_value(pair));
        let is_on_slabs = maps.operands.is_empty() && !context.team().is_alone();
        let is_sparse = maps.operands.is_empty() && space.matrix().is_some();
        let pattern = is_sparse.then(|| pattern(context, space, pairs, maps.in_place)).flatten();
        let is_real_diagonal = is_real_diagonal && (pattern.is_some() || is_on_slabs);
        let tangent = Tangent {
            maps: Arc::new(Mutex::new(maps.clone())),
            partials: Arc::new(partials),
            dim: space.dim(),
            no_data: vec![T::ZERO; space.boundary().len()].into(),
        };
        let point = (f64::NAN, Vec::new());
        self.derivatives = Some(Derivatives { tapes, tangent, point, pattern, is_real_diagonal });
        self
    }

    /// Whether the Jacobian is a real diagonal matrix in every state.
    pub(crate) fn has_real_diagonal_jacobian(&self) -> bool {
        self.derivatives.as_ref().is_some_and(|d| d.is_real_diagonal)
    }

    /// The derivatives at `(t, u)`.
    fn linearise(&mut self, t: f64, u: &[T]) -> &Derivatives<T> {
        let derivatives = self.derivatives.as_mut().expect("only then is it differentiable");
        if self.space.operator().team().any(derivatives.point.0 != t || derivatives.point.1 != u) {
            let data = self.data.as_mut().map_or(&[][..], |data| data.at(0, t));
            let partials = Arc::make_mut(&mut derivatives.tangent.partials);
            self.maps.run(&mut u.to_vec(), u, data, &mut |index, out, inputs| {
                derivatives.tapes[index].evaluate(&mut partials[index].values, t, inputs);
                self.tapes[index].evaluate(out, t, inputs);
            });
            derivatives.point = (t, u.to_vec());
        }
        derivatives
    }
}

impl<T: Scalar> Differentiable<T> for Formulas<'_, T> {
    fn jacobian(&mut self, t: f64, u: &[T]) -> phistep_core::Result<Box<dyn Operator<T>>> {
        let team = self.space.operator().team();
        let Derivatives { tangent, pattern, is_real_diagonal, .. } = self.linearise(t, u);
        let values = &tangent.partials[tangent.partials.len() - 1].values;
        if *is_real_diagonal {
            let mut diagonal = vec![0.0; u.len()];
            match pattern {
                Some(entries) => entries
                    .iter()
                    .for_each(|&(i, _, weight, at)| diagonal[i] += (weight * values[at]).re()),
                None => {
                    tangent.apply(bytemuck::cast_slice_mut(&mut diagonal), &vec![T::ONE; u.len()])
                }
            }
            if team.all_finite(&diagonal) {
                return Ok(Box::new(Multiplier::new(Spectrum::Real(diagonal)).among(team)));
            }
        }
        let assembled = pattern.as_ref().and_then(|pattern| {
            let entries = pattern.iter().map(|&(i, j, weight, at)| (i, j, weight * values[at]));
            Sparse::new(u.len(), u.len(), entries).ok()
        });
        Ok(match assembled {
            Some(matrix) => Box::new(matrix),
            None => Box::new(tangent.clone()),
        })
    }

    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> phistep_core::Result<()> {
        let partials = Arc::clone(&self.linearise(t, u).tangent.partials);
        let slopes = self.data.as_mut().map_or(&[][..], |data| data.at(1, t));
        self.maps.run(out, &vec![T::ZERO; u.len()], slopes, &mut |index, out, inputs| {
            let Partials { values, .. } = &partials[index];
            out.copy_from_slice(&values[values.len() - out.len()..]);
            partials[index].add_products(out, inputs);
        });
        Ok(())
    }
}

impl<T: Scalar> Partials<T> {
    fn new(graph: &mut Graph, outputs: &[Expr], points: &[Point]) -> (Tape<T>, Self) {
        let (mut pairs, mut exprs) = (Vec::new(), Vec::new());
        for (output, &expr) in outputs.iter().enumerate() {
            for input in graph.inputs(&[expr]) {
                pairs.push([output, input]);
                exprs.push(graph.differentiate(expr, Variable::Input(input)));
            }
        }
        exprs.extend(outputs.iter().map(|&expr| graph.differentiate(expr, Variable::Time)));
        let values = vec![T::ZERO; exprs.len() * points.len()];
        (Tape::new(graph, &exprs, points), Self { pairs, points: points.len(), values })
    }

    /// Adds to each output its partials times the changes of the `inputs`.
    fn add_products(&self, out: &mut [T], inputs: &[&[T]]) {
        for (&[output, input], partial) in self.pairs.iter().zip(self.values.chunks(self.points)) {
            let terms = partial.iter().zip(inputs[input]);
            out[output * self.points..]
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, (&a, &x))| *sum += a * x);
        }
    }
}

impl<T: Scalar> Operator<T> for Tangent<T> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        let mut maps = self.maps.lock().unwrap_or_else(PoisonError::into_inner);
        maps.run(y, x, &self.no_data, &mut |index, out, inputs| {
            out.fill(T::ZERO);
            self.partials[index].add_products(out, inputs);
        });
    }
}

/// The entries of the Jacobian, if every input in `pairs` is a sparse map of a field.
fn pattern<T: Scalar>(
    context: &Context,
    space: &Assembly<T>,
    pairs: &[[usize; 2]],
    in_place: bool,
) -> Option<Vec<Entry<T>>> {
    let (graph, fields, mut entries) =
        (Arc::new(context.graph.clone()), space.fields(), Vec::new());
    for (pair, &[target, input]) in pairs.iter().enumerate() {
        let Leaf { operand: Operand::Field(source), stencil } = context.leaves.get(input) else {
            return None;
        };
        let (rows, first) = (space.unknowns_of(target), space.unknowns_of(source).start);
        let matrix = fields[source].stencil_matrix(&graph, stencil)?;
        let points = if in_place { rows.len() } else { fields[target].node_count() };
        for (index, node) in fields[target].nodes_of_unknowns().into_iter().enumerate() {
            let (row, at) =
                (rows.start + index, pair * points + if in_place { index } else { node });
            entries.extend(matrix.row(node).map(|(j, weight)| (row, first + j, weight, at)));
        }
    }
    Some(entries)
}

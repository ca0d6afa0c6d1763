//! The derivatives of the reaction, by the chain rule. Each formula is differentiated symbolically
//! in its inputs and in time. All else in the [`LinearMaps`] is linear, so running it with
//!
//! ```math
//! \sum_k \frac{\partial \, \text{formula}}{\partial \, \text{input}_k} \, \text{input}_k
//! ```
//!
//! in place of each formula gives the Jacobian times a vector. With the rates of the boundary data
//! in place of the data, and the derivatives in time added, it gives `df/dt`.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use phistep_core::{Differentiable, Discretisation, JacobianEntries, Operator, Point, Scalar};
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
    pattern: Option<Pattern<T>>,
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

/// The entries of a sparse Jacobian.
struct Pattern<T> {
    places: Arc<[[usize; 2]]>,
    /// For each, the weight of a stencil and the position of the partial that multiplies it.
    factors: Vec<(T, usize)>,
}

impl<T: Scalar> Pattern<T> {
    fn values<'a>(&'a self, partials: &'a [T]) -> impl Iterator<Item = T> {
        self.factors.iter().map(|&(weight, at)| weight * partials[at])
    }

    fn entries<'a>(&'a self, partials: &'a [T]) -> impl Iterator<Item = (usize, usize, T)> {
        self.places.iter().zip(self.values(partials)).map(|(&[i, j], value)| (i, j, value))
    }
}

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
    /// Makes the reaction [`Differentiable`]. Delayed values count as given. It must be analytic if complex.
    pub(crate) fn differentiated(mut self, context: &Context, rates: &[Expr]) -> Self {
        let (mut graph, space, maps) = (context.graph.clone(), self.space, &self.maps);
        let first = &space.fields()[0];
        let points = first.unknown_nodes().filter(|_| maps.in_place);
        let points = points.unwrap_or_else(|| first.nodes());
        let formulas = maps.operands.iter().map(|inner| std::slice::from_ref(&inner.expr));
        let (tapes, partials): (Vec<_>, Vec<_>) = formulas
            .chain([rates])
            .map(|outputs| Partials::new(context, &mut graph, outputs, &points))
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
    fn linearise(&mut self, t: f64, u: &[T]) -> phistep_core::Result<&Derivatives<T>> {
        self.read_past(t)?;
        let derivatives = self.derivatives.as_mut().expect("only then is it differentiable");
        if self.space.operator().team().any(derivatives.point.0 != t || derivatives.point.1 != u) {
            let data = self.data.as_mut().map_or(&[][..], |data| data.at(0, t));
            let partials = Arc::make_mut(&mut derivatives.tangent.partials);
            self.maps.run(&mut u.to_vec(), u, data, &mut |index, out, inputs| {
                derivatives.tapes[index].evaluate(&mut partials[index].values, t, inputs);
                // Only the formulas under derivatives are inputs of others.
                if index + 1 < self.tapes.len() {
                    self.tapes[index].evaluate(out, t, inputs);
                }
            });
            derivatives.point = (t, u.to_vec());
        }
        Ok(derivatives)
    }
}

impl<T: Scalar> Differentiable<T> for Formulas<'_, T> {
    fn jacobian(&mut self, t: f64, u: &[T]) -> phistep_core::Result<Box<dyn Operator<T>>> {
        let team = self.space.operator().team();
        let Derivatives { tangent, pattern, is_real_diagonal, .. } = self.linearise(t, u)?;
        let values = &tangent.partials[tangent.partials.len() - 1].values;
        if *is_real_diagonal {
            let mut diagonal = vec![0.0; u.len()];
            match pattern {
                Some(pattern) => {
                    pattern.entries(values).for_each(|(i, _, a)| diagonal[i] += a.re())
                }
                None => {
                    tangent.apply(bytemuck::cast_slice_mut(&mut diagonal), &vec![T::ONE; u.len()])
                }
            }
            if team.all_finite(&diagonal) {
                return Ok(Box::new(Multiplier::new(Spectrum::Real(diagonal)).among(team)));
            }
        }
        let assembled = pattern
            .as_ref()
            .and_then(|all| Sparse::new(u.len(), u.len(), all.entries(values)).ok());
        Ok(match assembled {
            Some(matrix) => Box::new(matrix),
            None => Box::new(tangent.clone()),
        })
    }

    fn entries(
        &mut self,
        out: &mut JacobianEntries<T>,
        t: f64,
        u: &[T],
    ) -> phistep_core::Result<bool> {
        let Derivatives { tangent, pattern: Some(pattern), .. } = self.linearise(t, u)? else {
            return Ok(false);
        };
        out.places = Arc::clone(&pattern.places);
        out.values.clear();
        out.values.extend(pattern.values(&tangent.partials[tangent.partials.len() - 1].values));
        Ok(true)
    }

    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> phistep_core::Result<()> {
        let partials = Arc::clone(&self.linearise(t, u)?.tangent.partials);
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
    fn new(
        context: &Context,
        graph: &mut Graph,
        outputs: &[Expr],
        points: &[Point],
    ) -> (Tape<T>, Self) {
        let (mut pairs, mut exprs) = (Vec::new(), Vec::new());
        for (output, &expr) in outputs.iter().enumerate() {
            let is_current =
                |&input: &usize| !matches!(context.leaves.get(input).operand, Operand::Past(..));
            for input in graph.inputs(&[expr]).into_iter().filter(is_current) {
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
) -> Option<Pattern<T>> {
    let (graph, fields) = (Arc::new(context.graph.clone()), space.fields());
    let nodes = Vec::from_iter(fields.iter().map(|field| field.nodes_of_unknowns()));
    let (mut places, mut factors, mut matrices) = (Vec::new(), Vec::new(), BTreeMap::new());
    for (pair, &[target, input]) in pairs.iter().enumerate() {
        let Leaf { operand: Operand::Field(source), stencil } = context.leaves.get(input) else {
            return None;
        };
        let (rows, first) = (space.unknowns_of(target), space.unknowns_of(source).start);
        let matrix = matrices.entry(input).or_insert_with(|| match stencil {
            Stencil::VALUE if in_place => None,
            _ => fields[source].stencil_matrix(&graph, stencil),
        });
        let points = if in_place { rows.len() } else { fields[target].node_count() };
        for (index, &node) in nodes[target].iter().enumerate() {
            let at = pair * points + if in_place { index } else { node };
            let mut push = |(j, weight): (usize, T)| {
                places.push([rows.start + index, first + j]);
                factors.push((weight, at));
            };
            match stencil {
                Stencil::VALUE if in_place => push((index, T::ONE)),
                _ => matrix.as_ref()?.row(node).for_each(push),
            }
        }
    }
    Some(Pattern { places: places.into(), factors })
}

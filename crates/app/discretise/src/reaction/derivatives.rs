//! The derivatives of the reaction, by the chain rule. Each formula is differentiated symbolically
//! in its inputs and in time. All else in the [`Maps`] is linear, so running it with
//!
//! ```math
//! \sum_k \frac{\partial \, \text{formula}}{\partial \, \text{input}_k} \, \text{input}_k
//! ```
//!
//! in place of each formula gives the Jacobian times a vector. With the rates of the boundary data
//! in place of the data, and the derivatives in time added, it gives `df/dt`.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use phistep_core::{Differentiable, Discretisation, JacobianEntries, Operator, Scalar};
use phistep_formula::{Graph, Tape};
use phistep_operators::{Multiplier, Sparse, Spectrum};
use phistep_problem::terms::{Leaf, Operand, Stencil};

use super::chain::Chain;
use super::partials::Partials;
use super::{Formulas, Maps, Placed};
use crate::assembly::Assembly;
use crate::context::Context;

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

/// The entries of a sparse Jacobian.
struct Pattern<T> {
    places: Arc<[[usize; 2]]>,
    values: Values<T>,
}

enum Values<T> {
    /// For each entry, the weight of a stencil and the position of the partial that multiplies it.
    Factors(Vec<(T, usize)>),
    Chained(Chain<T>),
}

impl<T: Scalar> Pattern<T> {
    fn write(&mut self, out: &mut Vec<T>, partials: &[Partials<T>]) {
        let of_rates = &partials[partials.len() - 1].values;
        out.clear();
        match &mut self.values {
            Values::Factors(factors) => {
                out.extend(factors.iter().map(|&(weight, at)| weight * of_rates[at]))
            }
            Values::Chained(chain) => out.extend(chain.values(partials)),
        }
    }

    fn entries(&mut self, partials: &[Partials<T>]) -> impl Iterator<Item = (usize, usize, T)> {
        let mut values = Vec::new();
        self.write(&mut values, partials);
        self.places.iter().zip(values).map(|(&[i, j], value)| (i, j, value))
    }
}

/// The Jacobian, as an operator that needs no matrix.
#[derive(Clone)]
struct Tangent<T: Scalar> {
    maps: Arc<Mutex<Maps<T>>>,
    partials: Arc<Vec<Partials<T>>>,
    dim: usize,
    /// Boundary data that vanish.
    no_data: Arc<[T]>,
}

impl<T: Scalar> Derivatives<T> {
    /// Those of the `formulas` between these `maps`. If the system `is_implicit`, rough entries are
    /// better than none.
    pub(super) fn new(
        (context, mut graph): (&Context, Graph),
        space: &Assembly<T>,
        (maps, formulas): (&Maps<T>, &[Placed]),
        is_implicit: bool,
    ) -> Self {
        let (tapes, partials): (Vec<_>, Vec<_>) = formulas
            .iter()
            .map(|(outputs, points)| Partials::new(context, &mut graph, outputs, points))
            .unzip();
        let (pairs, has_operands) = (&partials[partials.len() - 1].pairs, partials.len() > 1);
        let pattern = match maps {
            Maps::Nodal(_) if has_operands || space.matrix().is_none() => None,
            Maps::Nodal(maps) => pattern(context, space, pairs, maps.in_place),
            Maps::Staged(stages) => {
                let chain = Some(Chain::new(stages, &partials))
                    .filter(|chain| is_implicit || !chain.is_partial);
                chain.map(|chain| Pattern {
                    places: Arc::clone(&chain.places),
                    values: Values::Chained(chain),
                })
            }
        };
        let is_own_value = |&[field, input]: &[usize; 2]| {
            context.leaves.get(input)
                == Leaf { operand: Operand::Field(field), stencil: Stencil::VALUE }
        };
        let is_real_diagonal = pairs.iter().all(|pair| !T::IS_COMPLEX && is_own_value(pair))
            && !has_operands
            && (pattern.is_some() || !context.team().is_alone());
        let tangent = Tangent {
            maps: Arc::new(Mutex::new(maps.clone())),
            partials: Arc::new(partials),
            dim: space.dim(),
            no_data: vec![T::ZERO; space.boundary().len()].into(),
        };
        Self { tapes, tangent, point: (f64::NAN, Vec::new()), pattern, is_real_diagonal }
    }
}

impl<T: Scalar> Formulas<'_, T> {
    /// Whether the Jacobian is a real diagonal matrix in every state.
    pub(crate) fn has_real_diagonal_jacobian(&self) -> bool {
        self.derivatives.as_ref().is_some_and(|d| d.is_real_diagonal)
    }

    /// The derivatives at `(t, u)`.
    fn linearise(&mut self, t: f64, u: &[T]) -> phistep_core::Result<&mut Derivatives<T>> {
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
        let values = &tangent.partials;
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
            .as_mut()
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
        pattern.write(&mut out.values, &tangent.partials);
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
    Some(Pattern { places: places.into(), values: Values::Factors(factors) })
}

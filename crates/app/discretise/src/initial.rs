//! The values at the start, from formulas or arrays, and those before it.

use phistep_core::{Complex64, Discretisation, Scalar, vector};
use phistep_fd::Slabs;
use phistep_formula::{Diagnostic, Tape};
use phistep_integrators::Past;
use phistep_problem::{Error, NodalValues};
use phistep_problem::{Field, Initial};

use crate::assembly::Assembly;
use crate::context::{Context, Result};
use crate::data::Data;
use crate::options::PastRule;
use crate::sizes::Size;

/// This rank's part of the array of each field that has one.
pub(crate) fn arrays(context: &Context) -> Result<Vec<Option<NodalValues>>> {
    let rows = context.slabs.as_ref().map_or(0..usize::MAX, Slabs::own_planes);
    let arrays = context.fields.iter().map(|Field { initial, .. }| {
        let Initial::Array(source) = &initial.value else { return Ok(None) };
        let values = source.read(&context.domain, rows.clone());
        let values = values.and_then(|values| {
            let (needed, parts) =
                (context.own_nodes().len(), values.imaginary.iter().chain([&values.real]));
            let Some(len) = parts.map(Vec::len).find(|&len| len != needed) else {
                return Ok(values);
            };
            let message = format!("the source has given {len} values for {needed} nodes");
            Err(Diagnostic::new(message, context.domain.rule_for_nodes()))
        });
        values.map(Some).map_err(|refusal| initial.origin.error(refusal))
    });
    arrays.collect()
}

/// The `given` values of each field at all nodes, with the boundary data imposed.
pub(crate) fn values<T: Scalar>(
    context: &mut Context,
    given: Vec<Vec<T>>,
    sizes: &[Size],
    space: &Assembly<T>,
    data: &mut Data<T>,
) -> Result<Vec<T>> {
    let (start, nodes) = (context.schedule.span.start, context.own_nodes().len());
    let (data, mut values) = (data.at(0, start), vec![T::ZERO; space.node_count()]);
    for (index, (nodal, imposed)) in given.into_iter().zip(values.chunks_mut(nodes)).enumerate() {
        let field = &context.fields[index];
        let (part, mut unknowns) =
            (&space.fields()[index], vec![T::ZERO; space.unknowns_of(index).len()]);
        part.restrict(&mut unknowns, &nodal);
        let data = data[space.data_of(index)].iter().map(|g| g.times(context.unit(index)));
        part.expand(imposed, &unknowns, &Vec::from_iter(data));
        let fault = (!vector::all_finite(&unknowns)).then(|| {
            let bad = (0..nodes).find(|&i| !nodal[i].is_finite() && !imposed[i].is_finite());
            not_finite(context, index, bad.map(|i| context.own_nodes().start + i))
        });
        context.agree(fault.map_or(Ok(()), Err))?;
        if field.conditions.is_empty() {
            // The way through the coefficients would only add rounding errors.
            imposed.copy_from_slice(&nodal);
        }
        let warning = moved(context, index, sizes[index], &nodal, imposed);
        context.warnings.extend(warning);
    }
    Ok(values)
}

/// The values that the problem gives each field at all nodes.
pub(crate) fn given<T: Scalar>(context: &Context, arrays: &[Option<NodalValues>]) -> Vec<Vec<T>> {
    let of_array = |NodalValues { real, imaginary }: &NodalValues| {
        let im = |i: usize| imaginary.as_ref().map_or(0.0, |parts| parts[i]);
        Vec::from_iter(
            real.iter().enumerate().map(|(i, &re)| Complex64::new(re, im(i)).cast::<T>()),
        )
    };
    let nodes = context.positions();
    let values =
        context.fields.iter().zip(arrays).map(|(field, array)| match field.initial.value {
            Initial::Formula(expr) => context.graph.sample(expr, context.span().start, &nodes),
            Initial::Array(_) => array.as_ref().map(of_array).unwrap_or_default(),
        });
    values.collect()
}

pub(crate) fn not_finite(context: &Context, field: usize, node: Option<usize>) -> Error {
    let (Field { name, initial, .. }, start) = (&context.fields[field], context.span().start);
    let place = node.map(|node| context.domain.describe(node)).unwrap_or_default();
    let message = format!("the initial value of `{name}` is not finite at t = {start}{place}");
    let help = "look for a NaN, a division by zero, or a function outside its domain";
    initial.origin.error(Diagnostic::new(message, help))
}

/// A warning, if the conditions of `field` have changed the `given` values.
pub(crate) fn moved<T: Scalar>(
    context: &Context,
    field: usize,
    size: Size,
    given: &[T],
    imposed: &[T],
) -> Option<String> {
    let gap = context.team().max(context.domain.distance(given, imposed));
    let own = &context.fields[field];
    (gap > 1e-6 * size.expected && !own.is_constraint() && own.variation_of.is_none()).then(|| {
        format!(
            "the initial value of `{}` moves by {gap:.1e} to meet its boundary conditions; \
             fixed steps may show a lower order",
            context.fields[field].name
        )
    })
}

/// A past that holds the histories, if an equation is delayed.
pub(crate) fn past<T: Scalar>(context: &Context) -> Result<Option<Past<'static, T>>> {
    let lags = context.problem.lags();
    if lags.is_empty() {
        return Ok(None);
    }
    let mut graph = context.graph.clone();
    let zero = graph.constant(0.0);
    let histories = Vec::from_iter(context.fields.iter().enumerate().map(|(index, field)| {
        context.in_unit(&mut graph, index, field.history.as_ref().map_or(zero, |h| h.value))
    }));
    let mut tape = Tape::new(&graph, &histories, &context.positions());
    let past = Past::new(lags, move |u: &mut [T], t| tape.evaluate(u, t, &[]))?;
    Ok(Some(if context.options.past == PastRule::Centred { past.centred() } else { past }))
}

//! The values at the start, from formulas or files, and those before it.

use phistep_core::{Discretisation, Scalar, vector};
use phistep_fd::Slabs;
use phistep_formula::{Refusal, Tape};
use phistep_integrators::Past;
use phistep_io::{Array, npy};

use super::{Data, Size, Space};
use crate::Problem;
use crate::error::{Error, Result, agree};
use crate::problem::{Domain, Field, Initial};

/// This rank's part of the file of each field that has one.
pub(super) fn files(problem: &Problem) -> Result<Vec<Option<Array>>> {
    let files = problem.fields.iter().map(|field| match field.initial.get_ref() {
        Initial::Formula(_) => Ok(None),
        Initial::File(path) => read(problem, path)
            .map(Some)
            .map_err(|refusal| problem.source.error(field.initial.span(), refusal)),
    });
    files.collect()
}

/// The true values at all nodes, with the boundary data imposed.
pub(super) fn values<T: Scalar>(
    problem: &mut Problem,
    files: Vec<Option<Array>>,
    sizes: &[Size],
    space: &Space<T>,
    data: &mut Data<T>,
) -> Result<Vec<T>> {
    let (start, nodes) = (problem.schedule.span.start, problem.own_nodes().len());
    let (data, mut values) = (data.at(0, start), vec![T::ZERO; space.node_count()]);
    for (index, (file, imposed)) in files.into_iter().zip(values.chunks_mut(nodes)).enumerate() {
        let (field, nodal) = (&problem.fields[index], nodal::<T>(problem, index, file.as_ref()));
        let (part, mut unknowns) =
            (&space.fields()[index], vec![T::ZERO; space.unknowns_of(index).len()]);
        part.restrict(&mut unknowns, &nodal);
        let data = data[space.data_of(index)].iter().map(|g| g.times(problem.unit(index)));
        part.expand(imposed, &unknowns, &Vec::from_iter(data));
        let fault = (!vector::all_finite(&unknowns)).then(|| {
            let bad = (0..nodes).find(|&i| !nodal[i].is_finite() && !imposed[i].is_finite());
            not_finite(problem, index, bad.map(|i| problem.own_nodes().start + i))
        });
        agree(problem.team(), fault.map_or(Ok(()), Err))?;
        if field.conditions.is_empty() {
            // The way through the coefficients would only add rounding errors.
            imposed.copy_from_slice(&nodal);
        }
        let warning = moved(problem, index, sizes[index], &nodal, imposed);
        problem.warnings.extend(warning);
    }
    Ok(values)
}

/// The values that the file gives a `field` at all nodes.
pub(super) fn nodal<T: Scalar>(problem: &Problem, field: usize, file: Option<&Array>) -> Vec<T> {
    let nodes = problem.positions();
    match problem.fields[field].initial.get_ref() {
        Initial::Formula(expr) => problem.graph.sample(*expr, problem.span().start, &nodes),
        Initial::File(_) => {
            file.iter().flat_map(|array| (0..nodes.len()).map(|i| array.get(i))).collect()
        }
    }
}

pub(super) fn not_finite(problem: &Problem, field: usize, node: Option<usize>) -> Error {
    let (Field { name, initial, .. }, start) = (&problem.fields[field], problem.span().start);
    let place = node.map(|node| problem.domain.describe(node)).unwrap_or_default();
    let message = format!("the initial value of `{name}` is not finite at t = {start}{place}");
    let help = "look for a NaN, a division by zero, or a function outside its domain";
    problem.source.error(initial.span(), Refusal::new(message, help))
}

/// A warning, if the conditions of `field` have changed the `given` values.
pub(super) fn moved<T: Scalar>(
    problem: &Problem,
    field: usize,
    size: Size,
    given: &[T],
    imposed: &[T],
) -> Option<String> {
    let gap = problem.team().max(problem.domain.distance(given, imposed));
    (gap > 1e-6 * size.expected).then(|| {
        format!(
            "the initial value of `{}` moves by {gap:.1e} to meet its boundary conditions; \
             fixed steps may show a lower order",
            problem.fields[field].name
        )
    })
}

/// A past that holds the histories, if an equation is delayed.
pub(super) fn past<T: Scalar>(problem: &Problem) -> Result<Option<Past<'static, T>>> {
    let lags = problem.lags();
    if lags.is_empty() {
        return Ok(None);
    }
    let mut graph = problem.graph.clone();
    let zero = graph.constant(0.0);
    let histories = Vec::from_iter(problem.fields.iter().enumerate().map(|(index, field)| {
        problem.in_unit(&mut graph, index, field.history.as_ref().map_or(zero, |h| *h.get_ref()))
    }));
    let mut tape = Tape::new(&graph, &histories, &problem.positions());
    Ok(Some(Past::new(lags, move |u: &mut [T], t| tape.evaluate(u, t, &[]))?))
}

fn read(problem: &Problem, path: &str) -> Result<Array, Refusal> {
    let unreadable = |error: phistep_io::Error| {
        Refusal::new(
            error.to_string(),
            "give a .npy file; its path is relative to the problem file",
        )
    };
    let rows = problem.slabs.as_ref().map_or(0..usize::MAX, Slabs::own_planes);
    let (array, found) = npy::read_rows(&problem.folder.join(path), rows).map_err(unreadable)?;
    let shape = problem.domain.shape();
    if found != shape {
        let message = format!("{path} has the shape {found:?}, but the domain has {shape:?}");
        let help = match problem.domain {
            Domain::Box(..) => "an axis has cells + 1 nodes, or cells if it is periodic",
            Domain::Mesh(_) => "give one value for each node, those of `refine` included",
            Domain::Graph(_) => "give one value for each node",
        };
        return Err(Refusal::new(message, help));
    }
    Ok(array)
}

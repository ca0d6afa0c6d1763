//! The unknowns at the start, from formulas or files.

use phistep_core::{Discretisation, Operator, vector};
use phistep_formula::Refusal;
use phistep_io::npy;

use super::{Data, Space};
use crate::Problem;
use crate::error::Result;
use crate::problem::Initial;

pub(super) fn unknowns(problem: &mut Problem, space: &Space, data: &mut Data) -> Result<Vec<f64>> {
    let (start, nodes, mut unknowns) =
        (problem.schedule.span.start, problem.domain.nodes(), vec![0.0; space.dim()]);
    let data = data.at(0, start);
    for (index, (field, part)) in problem.fields.iter().zip(space.fields()).enumerate() {
        let refuse = |refusal| problem.source.error(field.initial.span(), refusal);
        let nodal = match field.initial.get_ref() {
            Initial::Formula(expr) => problem.graph.sample(*expr, start, &nodes),
            Initial::File(path) => from_file(problem, path).map_err(refuse)?,
        };
        let unknowns = &mut unknowns[space.unknowns_of(index)];
        part.restrict(unknowns, &nodal);
        if let Some(bad) = unknowns.iter().position(|u| !u.is_finite()) {
            let position = problem.domain.coordinates().into_iter().zip(part.unknown_nodes()[bad]);
            let place: String = position.map(|((name, _), x)| format!(", {name} = {x}")).collect();
            let message = format!(
                "the initial value of `{}` is not finite at t = {start}{place}",
                field.name
            );
            return Err(refuse(Refusal::new(
                message,
                "look for a NaN, a division by zero, or a function outside its domain",
            )));
        }

        if unknowns.len() < nodal.len() {
            let mut imposed = nodal.clone();
            part.expand(&mut imposed, unknowns, &data[space.data_of(index)]);
            let gap = vector::max_distance(&nodal, &imposed);
            if gap > 1e-6 * vector::max_norm(&imposed).max(1.0) {
                problem.warnings.push(format!(
                    "the initial value of `{}` differs from its Dirichlet data by {gap:.1e}; \
                     the data hold on the boundary, and fixed steps may show a lower order",
                    field.name
                ));
            }
        }
    }
    Ok(unknowns)
}

fn from_file(problem: &Problem, path: &str) -> Result<Vec<f64>, Refusal> {
    let unreadable = |error: phistep_io::Error| {
        Refusal::new(
            error.to_string(),
            "give a .npy file; its path is relative to the problem file",
        )
    };
    let (array, shape) =
        (npy::read(&problem.folder.join(path)).map_err(unreadable)?, problem.domain.shape());
    if array.shape != shape {
        let message =
            format!("{path} has the shape {:?}, but the domain has {shape:?}", array.shape);
        return Err(Refusal::new(
            message,
            "an axis has cells + 1 nodes, or cells if it is periodic",
        ));
    } else if array.imaginary.is_some() {
        return Err(Refusal::new(format!("{path} is complex"), "save its real part as float64"));
    }
    Ok(array.values)
}

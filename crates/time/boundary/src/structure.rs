//! What an equation and a space do not say of themselves: orders of derivatives, and fields.

use phistep_core::{Coordinates, Discretisation, Error, Jet, Jets, Nodal, Point, Result};
use phistep_core::{Scalar, vector};

use crate::Equation;

/// One more than the highest order that a space can discretise.
const DEGREE: usize = 5;

/// How often the parts of an equation differentiate, found from the degrees that they use up.
pub(crate) struct Orders {
    pub(crate) linear: usize,
    pub(crate) reaction: usize,
    /// Whether the reaction ignores the solution.
    pub(crate) is_source: bool,
}

impl Orders {
    pub(crate) fn of<T: Scalar>(equation: &dyn Equation<T>) -> Result<Self> {
        let (jets, fields) = (Jets::new(3, DEGREE), equation.fields());
        let (t, x) = (jets.time(0.0, 1), jets.position(&[[0.0; 3]]));
        let order = |results: Vec<Jet<T>>| -> Result<usize> {
            Error::check_size("a part of the equation", fields, results.len())?;
            Ok(results.iter().map(|jet| DEGREE - jet.degree().unwrap_or(0)).max().unwrap_or(0))
        };
        let u = vec![x[0].clone(); fields];
        let linear = order(equation.linear(&x, &u))?;
        let reaction = order(equation.reaction(&t, &x, &u))?;
        // A jet of which nothing is known leaves nothing known of whatever depends on it.
        let unknown = vec![t.truncated(0).dt(); fields];
        let is_source = equation.reaction(&t, &x, &unknown).iter().all(|f| f.degree().is_some());
        Ok(Self { linear, reaction, is_source })
    }
}

/// The nodes of one field, where `space` has this number of `fields` on the same nodes.
pub(crate) fn shared_nodes<T: Scalar>(
    space: &dyn Discretisation<T>,
    fields: usize,
) -> Result<Vec<Point>> {
    let nodes = space.nodes();
    let first = &nodes[..nodes.len() / fields.max(1)];
    let has_room = space.boundary().iter().all(|point| point.field < fields);
    if first.is_empty() || !has_room || nodes != first.repeat(fields) {
        return Err(Error::Unsuitable {
            reason: format!("the space does not have {fields} field(s) on the same nodes"),
            cure: "give one formula for each field, and all fields one grid",
        });
    }
    Ok(first.to_vec())
}

/// For each field, 1 on its unknowns and 0 on the others. There are none unless the operator
/// couples fields that share their nodes.
pub(crate) fn coupled_fields<T: Scalar>(space: &dyn Discretisation<T>) -> Vec<Vec<f64>> {
    let (operator, nodes) = (space.operator(), space.nodes());
    let team = operator.team();
    let count = team.max(nodes.iter().filter(|&node| *node == nodes[0]).count() as f64) as usize;
    // The nodes of a graph have no positions, and no boundary either.
    if count < 2 || team.max(space.boundary().len() as f64) == 0.0 {
        return Vec::new();
    }
    let mut coordinates = Nodal::new(space, |_: &mut [T], _: f64, _: &[T]| ());
    let masks = Vec::from_iter((0..count).map(|field| {
        let weights = Vec::from_iter((0..count).map(|other| f64::from(other == field)));
        let mut mask = vec![1.0; operator.dim()];
        coordinates.weigh_entries(&mut mask, &weights);
        mask
    }));
    let reaches_others = |mask: &Vec<f64>| {
        let uneven = |(i, own): (usize, &f64)| T::from(own * (i as f64).powi(2).sin());
        let mut image = vec![T::ZERO; mask.len()];
        operator.apply(&mut image, &Vec::from_iter(mask.iter().enumerate().map(uneven)));
        let others = image.iter().zip(mask).filter(|entry| *entry.1 == 0.0);
        team.max(vector::largest(others.map(|entry| entry.0.abs()))) > 0.0
    };
    if masks.iter().any(reaches_others) { masks } else { Vec::new() }
}

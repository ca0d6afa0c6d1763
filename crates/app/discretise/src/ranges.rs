//! Formulas that must stay within a range: the arguments of tables, and capacities. Where they hold
//! no field that is settled before the run, and otherwise they are watched during it.

use phistep_core::{Scalar, Side};
use phistep_formula::{Diagnostic, Expr, Tape};
use phistep_problem::{Condition, Field, Initial, Wall};
use phistep_volumes::Sites;

use crate::context::{Context, Result};
use crate::pointwise::{field_of, without_derivatives};
use crate::watch::Watch;

/// The most cells of each material in which its capacity is examined.
const SAMPLED_CELLS: usize = 4096;
/// What rounding may add to an argument, relative to the width of its table.
const ROUNDING: f64 = 1e-9;
/// The shares of the run at which a capacity is tried.
const TIMES: [f64; 5] = [0.0, 0.236, 0.5, 0.764, 1.0];

/// Warns of each table that is read beyond its ends, or has it watched.
pub(crate) fn of_tables(context: &mut Context) {
    let (span, mut uses) = (context.span(), Vec::new());
    for field in &context.fields {
        let initial =
            if let Initial::Formula(expr) = field.initial.value { Some(expr) } else { None };
        uses.extend(initial.map(|expr| (expr, None, span.start..span.start)));
        uses.extend(field.balance.formulas().map(|expr| (expr, None, span.clone())));
        let of_walls = field.conditions.iter().flat_map(|c| {
            let formulas =
                c.factors.into_iter().chain([c.data]).chain(c.law.map(|law| law.residual));
            formulas.map(|expr| (expr, Some(c.wall), span.clone()))
        });
        uses.extend(of_walls);
    }
    for (expr, wall, span) in uses {
        let formulas = context.leaves.with_operands(&context.graph, &[expr]);
        for (name, bounds @ [from, to], argument) in context.graph.lookups(&formulas) {
            let message = format!(
                "the table `{name}` is read beyond its ends, {from} and {to}, and is constant there; extend it"
            );
            let (mut graph, nodes) = (context.graph.clone(), nodes_of(context, wall));
            let inputs = graph.inputs(&[argument]);
            if inputs.is_empty() {
                let [low, high, zero] = [from, to, 0.0].map(|x| graph.constant(x));
                let (below, above) = (graph.sub(low, argument), graph.sub(argument, high));
                let excess = graph.max(below, above);
                let (excess, all) = (graph.max(excess, zero), context.positions());
                let excess =
                    graph.peak(excess, &span, || nodes.iter().map(|&node| all[node]).collect());
                if context.team().max(excess) > ROUNDING * (to - from)
                    && !context.warnings.contains(&message)
                {
                    context.warnings.push(message);
                }
            } else if inputs.into_iter().all(|input| field_of(context, input).is_some()) {
                let formula = without_derivatives(context, &mut graph, &[argument])[0];
                context.watches.push(Watch { graph, formula, nodes, bounds, message });
            } else if !context
                .warnings
                .iter()
                .any(|known| known.starts_with(&format!("the table `{name}`")))
            {
                context.warnings.push(format!(
                    "the table `{name}` is constant beyond {from} and {to}, and a run cannot tell whether \
                     a derivative or an integral stays between them; check that"
                ));
            }
        }
    }
}

/// The nodes of this rank on a `wall`, or all of them.
fn nodes_of(context: &Context, wall: Option<Wall>) -> Vec<usize> {
    let (domain, positions) = (&context.domain, context.positions());
    match (wall, domain.mesh()) {
        (Some(Wall::Side(side)), _) => {
            let end = domain.bounds()[side.axis()][usize::from(side == Side::both(side.axis())[1])];
            (0..positions.len()).filter(|&node| positions[node][side.axis()] == end).collect()
        }
        (Some(wall), Some(mesh)) => {
            let parts = mesh
                .parts()
                .iter()
                .enumerate()
                .filter(|&(i, _)| wall == Wall::Others || wall == Wall::Part(i));
            parts
                .flat_map(|(_, part)| part.facets())
                .flat_map(|(facet, _)| mesh.facet(facet).nodes().to_vec())
                .collect()
        }
        _ => (0..positions.len()).collect(),
    }
}

/// Fails if a real capacity vanishes or changes its sign for the `given` values of the fields.
pub(crate) fn of_capacities<T: Scalar>(context: &mut Context, given: &[Vec<T>]) -> Result<()> {
    for field in context.fields.clone() {
        let (mut graph, capacity) = (context.graph.clone(), field.balance.capacity);
        let (varies, inputs) = (graph.dependence(capacity), graph.inputs(&[capacity]));
        let is_known =
            |input| field_of(context, input).is_some_and(|of| !context.fields[of].is_constraint());
        check_sign(context, &field, graph.as_constant(capacity))?;
        if graph.as_complex(capacity).is_some()
            || T::IS_COMPLEX
            || !inputs.into_iter().all(is_known)
        {
            continue;
        }
        let formula: Expr = without_derivatives(context, &mut graph, &[capacity])[0];
        // A volume has a capacity even if its node has none.
        let within = context.volumes.as_ref().filter(|_| !(varies.inputs || varies.time));
        let points = match (within, context.domain.mesh()) {
            (Some(volumes), Some(mesh)) if context.leaves.varies_by_region(&graph, formula) => {
                let cells = volumes.geometry.materials().iter().flat_map(|material| {
                    material.cells.iter().step_by(material.cells.len().div_ceil(SAMPLED_CELLS))
                });
                cells.map(|&cell| mesh.element(cell).middle_near(0)).collect()
            }
            (Some(volumes), _) => volumes.geometry.points(Sites::Corners),
            _ => context.positions(),
        };
        let (mut tape, mut values, mut sign) =
            (Tape::new(&graph, &[formula], &points), vec![T::ZERO; points.len()], None);
        for share in &TIMES[..if varies.time { TIMES.len() } else { 1 }] {
            let t = context.span().start + share * context.duration();
            tape.evaluate(&mut values, t, &Vec::from_iter(given.iter().map(Vec::as_slice)));
            let sign = *sign.get_or_insert_with(|| {
                context.team().sum(values.iter().map(|c| c.re().signum()).sum::<f64>()).signum()
            });
            let bad =
                values.iter().position(|c| !c.re().is_normal() || c.re() * sign < 0.0).map(|at| {
                    let place = context.domain.position_names().iter().zip(points[at]);
                    let place = String::from_iter(place.map(|(name, x)| format!(", {name} = {x}")));
                    let message = format!(
                        "the capacity of `{}` is {:e} at t = {t}{place}",
                        field.name,
                        values[at].re()
                    );
                    let help = "it must not vanish or change its sign; where nothing more is \
                            stored, write dt of a formula, like dt(theta)";
                    field.rate.origin.error(Diagnostic::new(message, help))
                });
            context.agree(bad.map_or(Ok(()), Err))?;
        }
        check_sign(context, &field, sign)?;
        if varies.inputs || varies.time {
            let message = format!(
                "the capacity of `{}` has changed its sign, so diffusion runs backward",
                field.name
            );
            let formula = graph.scaled(sign.unwrap_or(1.0), formula);
            context.watches.push(Watch::on_sign(
                (graph, formula),
                nodes_of(context, None),
                message,
            ));
        }
    }
    Ok(())
}

/// Fails if a `capacity` is negative, and so would turn round what the conditions of its `field` let in.
fn check_sign(context: &Context, field: &Field, capacity: Option<f64>) -> Result<()> {
    let is_open = |c: &&Condition| c.lets_flux_pass(&context.graph);
    let Some(condition) =
        field.conditions.iter().find(is_open).filter(|_| capacity.is_some_and(|c| c < 0.0))
    else {
        return Ok(());
    };
    let message =
        format!("the capacity of `{}` is negative, which would turn this flux round", field.name);
    Err(condition.origin.error(Diagnostic::new(
        message,
        format!("write the equation as c*dt({}) = ..., with a positive c", field.name),
    )))
}

//! What each patch of the boundary is to each field, and whether one may be without a condition.
//!
//! By Fichera's (1956) theory a side needs none where the diffusion across it vanishes and the flow
//! does not enter. Where a flow that outruns the diffusion leaves, any condition would change only a
//! thin layer, and the field is taken to be level.

use phistep_core::{Scalar, vector};
use phistep_formula::{Diagnostic, Expr, Tape};
use phistep_problem::terms::{Operand, Stencil};
use phistep_problem::{Condition, Field, Gives, Law, Wall};
use phistep_volumes::Sites;

use crate::context::{Context, Result};
use crate::transport::Transport;
use crate::volumes::{End, Volumes};
use crate::watch::Watch;

/// The least Péclet number of the whole domain at which an outflow needs no condition.
const LEAST_PECLET: f64 = 10.0;
/// What rounding leaves of a coefficient that vanishes, relative to its largest value.
const ROUNDING: f64 = 1e-10;
/// The least share of its largest normal part that a prescribed derivative must have all over a wall.
const OBLIQUE: f64 = 0.05;
/// The shares of the run at which an open side is examined.
const TIMES: [f64; 4] = [0.0, 0.382, 0.618, 1.0];

/// The ends of all fields, which start from these `values` at the nodes and reach these `sizes`.
pub(super) fn ends<T: Scalar>(
    context: &mut Context,
    volumes: &Volumes,
    values: &[T],
    sizes: &[f64],
) -> Result<Vec<Vec<End>>> {
    let mut all = Vec::new();
    for (index, field) in context.fields.clone().iter().enumerate() {
        let ends = volumes.geometry.patches().iter().enumerate().map(|(patch, kind)| {
            let named =
                |&part: &usize| Some((part, field.conditions.iter().find(|c| is_for(c, part))?));
            let others = field.conditions.iter().find(|c| c.wall == Wall::Others);
            let others =
                others.filter(|_| !kind.is_inner && !kind.is_axis).map(|c| (kind.parts[0], c));
            match kind.parts.iter().find_map(named).or(others) {
                Some((part, condition)) => {
                    let end = of_condition(context, (index, field), part, condition);
                    let checked =
                        check(context, (index, field), end, (kind.is_inner, volumes.walls[patch]));
                    let checked = checked
                        .and_then(|()| check_slope(context, volumes, (index, patch), condition));
                    checked.map(|()| end).map_err(|why| condition.origin.error(why))
                }
                None if kind.is_axis => Ok(End::Slope(context.graph.constant(0.0))),
                None if kind.is_inner || field.rate_of.is_some() || field.depth.total == 0 => {
                    Ok(End::Open)
                }
                None => Opening { volumes, field: index, patch }
                    .end(context, values, sizes)
                    .map_err(|why| field.origin.error(why)),
            }
        });
        all.push(ends.collect::<Result<_>>()?);
    }
    Ok(all)
}

fn is_for(condition: &Condition, part: usize) -> bool {
    match condition.wall {
        Wall::Side(side) => side as usize == part,
        wall => wall == Wall::Part(part),
    }
}

/// The end that a `condition` makes of a `part`.
fn of_condition(
    context: &mut Context,
    (index, field): (usize, &Field),
    part: usize,
    condition: &Condition,
) -> End {
    let (Context { graph, leaves, .. }, [of_value, of_slope, ..]) = (context, condition.factors);
    let [value, slope] =
        [Stencil::VALUE, Stencil::Normal].map(|s| leaves.of_field(graph, index, s));
    let own = graph.mul(of_value, value);
    let excess = graph.sub(condition.data, own);
    let given = graph.div(excess, of_slope);
    let gives = match condition.law {
        Some(law) => law.gives,
        None if condition.order == 0 => return End::Dirichlet(part),
        None => Gives::Slope(given),
    };
    let is_sure = condition.is_linear && graph.as_constant(of_slope).is_some_and(f64::is_normal);
    match gives {
        Gives::Flux(flux) => End::Flux(flux, is_sure.then_some(given)),
        // Without a second derivative, no flux would take notice of the slope.
        Gives::Slope(given) if field.depth.total >= 2 || graph.is_zero(given) => End::Slope(given),
        Gives::Slope(given) => End::Held(graph.sub(slope, given)),
        Gives::Value => End::Held(condition.law.map_or(excess, |law| law.residual)),
    }
}

/// Fails unless a field can have this `end` on a `wall`, which may be inner.
fn check(
    context: &mut Context,
    (index, field): (usize, &Field),
    end: End,
    (is_inner, wall): (bool, Wall),
) -> Result<(), Diagnostic> {
    let Context { graph, leaves, fields, domain, .. } = context;
    let (u, owner) = (&fields[field.rate_of.unwrap_or(index)].name, field.rate_of.unwrap_or(index));
    let depth = |expr: Expr| leaves.depths(graph, &[expr]).get(&owner).copied().unwrap_or_default();
    let axes = match wall {
        Wall::Side(side) => side.axis()..side.axis() + 1,
        _ => 0..domain.dimension(),
    };
    let hides_flux = axes.into_iter().any(|a| {
        depth(field.balance.source).along[a] > 1 && depth(field.balance.flux[a]).total == 0
    });
    let (message, help): (String, String) = match end {
        End::Flux(..) | End::Slope(_) if is_inner => (
            "inside the domain, only values can be prescribed".into(),
            format!("write the condition like {u} = 0, or remove it"),
        ),
        End::Flux(..) if hides_flux => (
            format!("the second derivative of `{u}` is no divergence, so flux({u}) leaves it out"),
            format!("write the equation like c*dt({u}) = div(k*grad({u})), or prescribe dn({u})"),
        ),
        End::Held(_) if fields.iter().any(|other| other.rate_of == Some(owner)) => (
            format!(
                "`{u}` is of second order in time, and this condition must be solved by iteration"
            ),
            format!("make it linear in {u}, dn({u}) or flux({u}) alone"),
        ),
        _ => return Ok(()),
    };
    Err(Diagnostic::new(message, help))
}

/// Fails if the factor of `dn` in a `condition` of a `field` vanishes somewhere on a curved
/// `patch`, as in `dx(u) = 0`.
fn check_slope(
    context: &mut Context,
    volumes: &Volumes,
    (field, patch): (usize, usize),
    condition: &Condition,
) -> Result<(), Diagnostic> {
    let Some(Law { residual, gives: Gives::Slope(_), .. }) = condition.law else { return Ok(()) };
    let Context { graph, leaves, .. } = context;
    let factor = leaves.differentiate_by(graph, residual, field, Stencil::Normal);
    let sites = Sites::Wall { patch, is_split: false };
    let (points, normals, mut inputs) =
        (volumes.geometry.points(sites), volumes.geometry.normals(sites), Vec::new());
    for input in graph.inputs(&[factor]) {
        let Operand::Normal(axis) = leaves.get(input).operand else { return Ok(()) };
        inputs.resize(input, Vec::new());
        inputs.push(Vec::from_iter(normals.iter().map(|normal| normal[axis])));
    }
    let mut factors = vec![0.0; points.len()];
    Tape::new(graph, &[factor], &points).evaluate(
        &mut factors,
        0.0,
        &Vec::from_iter(inputs.iter().map(Vec::as_slice)),
    );
    let least = OBLIQUE * vector::max_norm(&factors);
    if inputs.is_empty() || factors.iter().all(|factor| factor * factors[0].signum() > least) {
        return Ok(());
    }
    Err(Diagnostic::new(
        "this derivative runs along the boundary somewhere, where it cannot be prescribed",
        "use dn(u), or flux(u)",
    ))
}

/// A patch on which a field has no condition.
struct Opening<'a> {
    volumes: &'a Volumes,
    field: usize,
    patch: usize,
}

impl Opening<'_> {
    fn end<T: Scalar>(
        &self,
        context: &mut Context,
        values: &[T],
        sizes: &[f64],
    ) -> Result<End, Diagnostic> {
        let (field, wall) = (&context.fields[self.field], self.volumes.walls[self.patch]);
        let (u, side) = (field.name.clone(), context.domain.name_of(wall).to_owned());
        let missing = |why: &str| {
            let help =
                format!("add boundary.{side} = \"flux({u}) = 0\", or \"dn({u}) = 0\", or a value");
            Diagnostic::new(format!("`{u}` has no boundary condition on {side}{why}"), help)
        };
        let depth = if let Wall::Side(side) = wall {
            field.depth.along[side.axis()]
        } else {
            field.depth.total
        };
        if depth == 0 || (depth == 1 && field.is_constraint() && !field.conditions.is_empty()) {
            return Ok(End::Open);
        }
        let transport = Transport::of_wall(context, self.field).ok_or_else(|| missing(""))?;
        let (nodes, sites) =
            (self.volumes.nodes_on(self.patch), Sites::Wall { patch: self.patch, is_split: false });
        let normals = self.volumes.geometry.normals(sites);
        let grown = Vec::from_iter(
            sizes.iter().flat_map(|&size| vec![T::from(size); self.volumes.node_count()]),
        );
        let (mut has_diffusion, mut has_flow, mut diffuses, mut is_slow) =
            (false, false, false, false);
        for share in TIMES {
            let t = context.span().start + share * context.duration();
            // A diffusivity that vanishes with the field does so only for a while.
            let [now, later] = [values, &grown].map(|values| transport.at(context, t, values));
            let [speed, diffusivity] = [0, 1].map(|k| {
                vector::largest(
                    now.iter().chain(&later).flat_map(|of| &of[k]).map(|x| x.max(-x).max(0.0)),
                )
            });
            (has_flow, has_diffusion) =
                (has_flow || speed > 0.0, has_diffusion || diffusivity > 0.0);
            for (&node, normal) in nodes.iter().zip(&normals) {
                let outward: f64 = now.iter().zip(normal).map(|(of, n)| n * of[0][node]).sum();
                let across = |all: &[[Vec<f64>; 2]]| {
                    all.iter().zip(normal).map(|(of, n)| n * n * of[1][node].abs()).sum::<f64>()
                };
                let across = across(&now).max(across(&later));
                let length: f64 = context
                    .domain
                    .bounds()
                    .iter()
                    .zip(normal)
                    .map(|([a, b], n)| n * n * (b - a))
                    .sum();
                if outward < -ROUNDING * speed {
                    return Err(missing(", where the flow enters"));
                } else if across > ROUNDING * diffusivity {
                    (diffuses, is_slow) =
                        (true, is_slow || outward * length < LEAST_PECLET * across);
                }
            }
        }
        let is_given = |other: &Field| {
            other.conditions.iter().any(|c| c.wall == wall || c.wall == Wall::Others)
        };
        if is_slow
            || (depth > 1 && !has_diffusion)
            || !(has_flow || has_diffusion || context.fields.iter().any(is_given))
        {
            return Err(missing(""));
        }
        let message = format!(
            "the flow enters through {side}, where `{u}` has no boundary condition; give it one"
        );
        context
            .watches
            .extend(transport.outward(&normals).map(|speed| Watch::on_sign(speed, nodes, message)));
        if !diffuses {
            return Ok(End::Open);
        }
        context.warnings.push(format!(
            "`{u}` diffuses, but has no condition on the outflow {side}, \
             so dn({u}) = 0 is taken there"
        ));
        Ok(End::Slope(context.graph.constant(0.0)))
    }
}

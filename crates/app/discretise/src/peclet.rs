//! Warns where advection outruns diffusion within a cell. With the speed `v`, the diffusivity `k` and
//! the spacing `h`, central differences and Galerkin's elements oscillate beside a steep front once
//!
//! ```math
//! |v| h / k > 2.
//! ```
//!
//! That is tried for the initial values at a few times. A speed that depends on the fields is
//! [monitored](crate::monitor) too, since it may grow into a shock.

use phistep_core::{Scalar, vector};
use phistep_fd::Advection;
use phistep_problem::terms::Leaf;

use crate::context::Context;
use crate::transport::Transport;

const TIMES: usize = 4;
/// A rounding error must not raise the alarm.
const LIMIT: f64 = 2.0 + 1e-9;

/// The advection of one field by central differences.
pub(crate) struct Peclet {
    field: usize,
    transport: Transport,
}

impl Peclet {
    /// That of each field that has any.
    pub(crate) fn all<T: Scalar>(context: &Context) -> Vec<Self> {
        let is_central = context.space.is_central() && !T::IS_COMPLEX;
        let takes_fluxes =
            context.volumes.is_some() && context.options.advection != Advection::Central;
        let fields = context.fields.iter().enumerate().filter(|(_, field)| {
            let is_slope = |leaf: &Leaf| leaf.stencil.order() == 1;
            is_central
                && field.depth.total <= 2
                && !field.is_constraint()
                && context.leaves.within(&context.graph, &[field.rate.value]).iter().any(is_slope)
        });
        let of_field = |(field, _)| {
            Some(Self {
                field,
                transport: Transport::new(context, field, context.options.advection, takes_fluxes)?,
            })
        };
        fields.filter_map(of_field).collect()
    }

    /// Whether the speed depends on the fields.
    pub(crate) fn is_nonlinear(&self) -> bool {
        self.transport.varies()[1]
    }

    /// A warning, if the field is at risk from its `initial` values.
    pub(crate) fn at_start<T: Scalar>(&self, context: &Context, initial: &[T]) -> Option<String> {
        let count = if self.transport.varies()[0] { TIMES } else { 1 };
        let times =
            (0..count).map(|k| context.span().start + context.duration() * k as f64 / TIMES as f64);
        self.warning(context, &Vec::from_iter(times), initial)
    }

    /// A warning, if the field is at risk at some `times` with these `values` of all fields.
    pub(crate) fn warning<T: Scalar>(
        &self,
        context: &Context,
        times: &[f64],
        values: &[T],
    ) -> Option<String> {
        let (axis, number) = excess(context, &self.transport, times, values)?;
        let state = match number {
            f64::INFINITY => "is carried without diffusion".into(),
            _ => format!("has a cell Péclet number of {number:.1}"),
        };
        let upwinded =
            Transport::new(context, self.field, Advection::Third, context.team().is_alone());
        let cure = match context.space.options() {
            _ if upwinded.is_some_and(|rest| excess(context, &rest, times, values).is_some()) => {
                "use more cells or more diffusion, or write the term as a divergence like dx(u^2/2) and \
                 set solver.advection = \"upwind3\""
            }
            _ if context.domain.mesh().is_some() => {
                "refine the mesh, or set solver.advection = \"streamline\""
            }
            [.., "advection"] => "use more cells, or set solver.advection = \"upwind3\"",
            _ => "use more cells, or set space = \"fd2\" and solver.advection = \"upwind3\"",
        };
        let (name, axis) = (&context.fields[self.field].name, context.graph.axis_name(axis));
        Some(format!("`{name}` {state} along {axis}, so central differences may oscillate; {cure}"))
    }
}

/// The largest cell Péclet number of a `transport` with its axis, if it is beyond the limit.
fn excess<T: Scalar>(
    context: &Context,
    transport: &Transport,
    times: &[f64],
    values: &[T],
) -> Option<(usize, f64)> {
    let coefficients =
        times.iter().flat_map(|&t| transport.at(context, t, values).into_iter().enumerate());
    let numbers = coefficients.map(|(axis, [speeds, diffusivities])| {
        let each = speeds.iter().zip(diffusivities).zip(widths(context, axis));
        let each = each.map(|((v, k), h)| v.abs() * h / k.abs()).filter(|number| !number.is_nan());
        (axis, context.team().max(vector::largest(each)))
    });
    numbers.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|found| found.1 > LIMIT)
}

/// The width along `axis` of the cells at each node.
fn widths(context: &Context, axis: usize) -> Vec<f64> {
    let (domain, count) = (&context.domain, context.own_nodes().len());
    if let Some(mesh) = domain.mesh() {
        return mesh.weights().iter().map(|w| w.powf(1.0 / mesh.dimension() as f64)).collect();
    } else if !domain.is_uneven() || domain.axes()[axis].is_periodic() {
        return vec![domain.axes()[axis].spacing(); count];
    }
    let (line, stride) =
        (&domain.coordinates()[axis].1, domain.shape()[axis + 1..].iter().product::<usize>());
    let cells = (0..count).map(|node| (node / stride % line.len()).max(1));
    cells.map(|cell| line[cell] - line[cell - 1]).collect()
}

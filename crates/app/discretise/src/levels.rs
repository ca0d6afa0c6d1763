//! The coarser grids of the multigrid corrector. Any elliptic operator may stand in for the linear
//! part there (Einkemmer, Moccaldi and Ostermann 2018), so each has the Laplacian.

use std::sync::Arc;

use phistep_core::{Axis, Discretisation, Error, Result, Scalar};
use phistep_fd::{Fd2, Grid};

use crate::context::Context;
use crate::spaces::{FD2, boundary};

/// The grids that halving the cells gives, with the conditions of the one field, the coarsest first.
pub(crate) fn coarser<T: Scalar>(
    context: &Context,
) -> Result<Vec<Box<dyn Discretisation<T> + Send>>> {
    let unsuitable = |reason: &str| Error::Unsuitable { reason: reason.into(), cure: "" };
    let ([field], axes) = (&context.fields[..], context.domain.axes()) else {
        return Err(unsuitable("there are several fields"));
    };
    if context.space.name() != FD2.name() || field.depth.total != 2 {
        return Err(unsuitable("it needs an equation of second order on fd2"));
    } else if axes.iter().any(Axis::is_periodic) {
        return Err(unsuitable("an axis is periodic"));
    }
    let halvings = |axis: &Axis| axis.cells().trailing_zeros().min(axis.cells().ilog2() - 1);
    let count = axes.iter().map(halvings).min().filter(|&count| count > 0);
    let count = count.ok_or_else(|| unsuitable("the cells cannot be halved along every axis"))?;
    let graph = Arc::new(context.graph.clone());
    let level = |halvings: u32| {
        let coarse =
            |axis: &Axis| Axis::new(axis.ends()[0], axis.ends()[1], axis.cells() >> halvings);
        let mut builder = Fd2::builder(Grid::new(axes.iter().map(coarse))?).laplace(T::ONE);
        for side in context.domain.sides() {
            let conditions = field.conditions_on(side).map(|c| boundary(&graph, c));
            builder = conditions.fold(builder, |builder, kind| builder.boundary(side, kind));
        }
        Ok(Box::new(builder.build()?) as _)
    };
    (1..=count).rev().map(level).collect()
}

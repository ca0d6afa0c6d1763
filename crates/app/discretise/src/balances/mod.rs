//! Writes the balance of each field on its control volumes:
//!
//! ```math
//! \bar c_i \, \partial_t \bar m_i = \frac{1}{V_i} \Big(\sum_\text{faces} A \, G \cdot n
//! - \sum_\text{walls} A \, \text{flux}\Big) + \bar s_i.
//! ```
//!
//! The flux through a wall is the one that its condition gives, or else `-G . n` with the slopes that
//! the conditions give. A bar is the mean over the volume where a formula jumps, and else its value
//! at the node. Terms that are linear in a field become operators on that field, which the linear
//! part may take.

mod ends;
mod operators;
mod upwind;
mod walls;

use std::collections::BTreeMap;
use std::sync::Arc;

use phistep_core::{CoordinateSystem, Scalar};
use phistep_fd::Advection;
use phistep_formula::{Diagnostic, Expr, Graph, Variable};
use phistep_problem::terms::{Leaf, Leaves, Operand, Stencil, along, axes_of};
use phistep_problem::{Balance, Domain, Field, Interpolant, Storage, refusal};
use phistep_volumes::{Share, Sites};

use crate::context::{Context, Result};
use crate::spaces::{Conservation, FD2, Space};
use crate::volumes::{End, Operation, Volumes};

type Written = Result<Expr, Diagnostic>;

struct Writer<'a> {
    graph: &'a mut Graph,
    leaves: &'a mut Leaves,
    volumes: &'a mut Volumes,
    fields: &'a [Field],
    domain: &'a Domain,
    advection: Advection,
}

/// Whether `space` is a balance of control volumes.
pub(crate) fn are_taken(space: &dyn Space) -> bool {
    space.conservation() == Conservation::Volumes
}

/// Gives the `context` its control volumes. Its fields start from these `values` at the nodes and
/// reach these `sizes`.
pub(crate) fn prepare<T: Scalar>(context: &mut Context, values: &[T], sizes: &[f64]) -> Result<()> {
    let is_meshed = context.space.name() != FD2.name();
    let mut volumes = Volumes::new(&context.domain, is_meshed)
        .map_err(|error| refusal(error, "check the domain"))?;
    volumes.ends = ends::ends(context, &volumes, values, sizes)?;
    context.volumes = Some(volumes);
    Ok(())
}

/// The right side of the equation of `field` over its capacity, and what it stores if that is more
/// than its value. None if the problem has no control volumes.
pub(crate) fn write(
    context: &mut Context,
    field: usize,
) -> Option<Result<(Expr, Option<Expr>), Diagnostic>> {
    let is_explicit = context.options.needs_explicit_form;
    Some(Writer::of(context)?.equation(field, is_explicit))
}

/// A `verbatim` formula at the nodes. None if the problem has no control volumes.
pub(crate) fn at_nodes(context: &mut Context, verbatim: Expr) -> Option<Written> {
    Some(Writer::of(context)?.at_nodes(verbatim))
}

impl<'a> Writer<'a> {
    fn of(context: &'a mut Context) -> Option<Self> {
        let Context { graph, leaves, volumes, fields, domain, options, .. } = context;
        let (volumes, advection) = (volumes.as_mut()?, options.advection);
        Some(Self { graph, leaves, volumes, fields, domain, advection })
    }

    fn equation(
        &mut self,
        field: usize,
        is_explicit: bool,
    ) -> Result<(Expr, Option<Expr>), Diagnostic> {
        let Field { balance: Balance { capacity, stored, flux, source, .. }, storage, .. } =
            self.fields[field];
        let mut terms = vec![self.source(field, source)?];
        for axis in 0..self.domain.dimension() {
            let flux = self.upwinded_flux(field, axis, flux[axis]);
            terms.push(self.through_faces(axis, flux, Share::Divergence(axis))?);
        }
        for patch in 0..self.volumes.walls.len() {
            terms.push(self.inflow(field, patch)?);
        }
        let (right, capacity) = (self.graph.sum(&terms), self.capacity(capacity)?);
        let mut rate = self.graph.div(right, capacity);
        let value = self.leaves.of_field(self.graph, field, Stencil::VALUE);
        let mut stored = match storage {
            Storage::Formula if is_explicit => {
                let slope = self.leaves.differentiate_by(self.graph, stored, field, Stencil::VALUE);
                let drift = self.graph.differentiate(stored, Variable::Time);
                let (slope, drift) = (self.mean(slope)?, self.mean(drift)?);
                let excess = self.graph.sub(rate, drift);
                rate = self.graph.div(excess, slope);
                value
            }
            _ => self.stored(field, stored)?,
        };
        if let Some((is_held, residual)) = self.held(field)? {
            let zero = self.graph.constant(0.0);
            (rate, stored) = (
                self.graph.select(is_held, residual, rate),
                self.graph.select(is_held, zero, stored),
            );
        }
        Ok((rate, (stored != value).then_some(stored)))
    }

    /// The capacity of each volume. One that vanishes at a node, as `r` does, need not vanish around it.
    fn capacity(&mut self, capacity: Expr) -> Written {
        let varies = self.graph.dependence(capacity);
        let vanishes = || {
            let values = self.graph.sample::<f64>(
                capacity,
                0.0,
                &self.volumes.geometry.points(Sites::Nodes),
            );
            values.iter().any(|value| !value.is_normal())
        };
        let is_fixed = varies.space() && !(varies.inputs || varies.time || varies.imaginary);
        if is_fixed && vanishes() { self.averaged(capacity) } else { self.mean(capacity) }
    }

    /// What each volume stores. The flux of a condition includes that of a divergence in it.
    fn stored(&mut self, field: usize, stored: Expr) -> Written {
        if self.leaves.order(self.graph, stored) == 0 {
            return self.mean(stored);
        }
        self.replace(stored, |this, input, leaf| match this.as_derivative(input, leaf) {
            Some((axis, operand, share)) if this.leaves.order(this.graph, operand) > 0 => {
                let ends = this.volumes.ends[field].clone();
                this.derivative(axis, operand, share, &|patch| {
                    !matches!(ends[patch], End::Flux(..))
                })
            }
            _ => this.leaf_at_nodes(input, leaf),
        })
    }

    fn source(&mut self, field: usize, source: Expr) -> Written {
        if self.leaves.order(self.graph, source) > 0 {
            let source = self.at_nodes(source)?;
            return self.upwinded_source(field, source);
        } else if !self.jumps(source) {
            return self.at_nodes(source);
        }
        // Term by term, so that a linear one stays linear.
        let split = self.graph.split_linear(source, |_| true);
        let mut terms = vec![self.mean(split.rest)?];
        for (input, coefficient) in split.terms {
            let (factor, value) =
                (self.mean(coefficient)?, self.leaf_at_nodes(input, self.leaves.get(input))?);
            terms.push(self.graph.mul(factor, value));
        }
        Ok(self.graph.sum(&terms))
    }

    /// Whether `expr` may jump from one cell to the next. Noise belongs to the nodes.
    fn jumps(&self, expr: Expr) -> bool {
        !self.graph.has_noise(expr)
            && self.graph.may_jump(expr, |varies| varies.space() && !varies.inputs)
    }

    /// A formula without derivatives, as it stands for the volume around each node.
    fn mean(&mut self, expr: Expr) -> Written {
        if self.jumps(expr) { self.averaged(expr) } else { self.at_nodes(expr) }
    }

    fn averaged(&mut self, expr: Expr) -> Written {
        let varies = self.graph.dependence(expr);
        if varies.inputs || varies.time || varies.imaginary {
            let expr = self.away_from_nodes(expr)?;
            return Ok(self.operator(
                Operation::Scatter(Sites::Corners, Share::Mean),
                Operand::Formula(expr),
            ));
        }
        let means =
            self.volumes.means(self.graph, expr, 0.0).map_err(|error| refusal(error, ""))?;
        let name = format!("[{}]", self.graph.text(expr, &|_| String::new()));
        Ok(self.nodal(&name, means, varies.axes))
    }

    /// The formula of this `name` that has these `values` at the nodes.
    fn nodal(&mut self, name: &str, values: Vec<f64>, axes: [bool; 3]) -> Expr {
        self.graph.map(name, Arc::new(Interpolant::new(self.domain).of(values, axes)))
    }

    fn replace(
        &mut self,
        expr: Expr,
        mut image: impl FnMut(&mut Self, usize, Leaf) -> Written,
    ) -> Written {
        let mut images = BTreeMap::new();
        for input in self.graph.inputs(&[expr]) {
            images.insert(input, image(self, input, self.leaves.get(input))?);
        }
        Ok(self.graph.substitute(expr, &images))
    }

    /// `expr` at the nodes, with operators for its derivatives.
    fn at_nodes(&mut self, expr: Expr) -> Written {
        self.replace(expr, Self::leaf_at_nodes)
    }

    fn leaf_at_nodes(&mut self, input: usize, leaf: Leaf) -> Written {
        match (self.as_derivative(input, leaf), leaf.operand, leaf.stencil) {
            (Some((axis, operand, share)), ..) => self.derivative(axis, operand, share, &|_| true),
            (_, Operand::Formula(operand), Stencil::Total(wall)) => self.total(operand, wall),
            (_, Operand::Formula(operand), _) => {
                let operand = Operand::Formula(self.at_nodes(operand)?);
                Ok(self.leaves.expr(self.graph, Leaf { operand, ..leaf }))
            }
            _ => Ok(self.leaves.expr(self.graph, leaf)),
        }
    }

    /// The axis, the operand and the kind of the outermost derivative in a `leaf`, unless it has
    /// none or is the slope of a field.
    fn as_derivative(&mut self, input: usize, leaf: Leaf) -> Option<(usize, Expr, Share)> {
        let mut orders = leaf.stencil.orders();
        let is_slope = matches!(leaf.operand, Operand::Field(_)) && leaf.stencil.order() == 1;
        let axis =
            axes_of(orders).next().filter(|_| !is_slope || leaf.stencil == Stencil::Radial)?;
        orders[axis] -= 1;
        let operand = self.leaves.operand_of(self.graph, input);
        let operand = axes_of(orders)
            .fold(operand, |e, a| self.leaves.around(self.graph, e, Stencil::Partial(along(a, 1))));
        let is_plain = axis == 0
            && leaf.stencil != Stencil::Radial
            && self.domain.system() != CoordinateSystem::Cartesian;
        Some((
            axis,
            operand,
            if is_plain { Share::Derivative(axis) } else { Share::Divergence(axis) },
        ))
    }

    /// `expr` for other sites than the nodes, where its values and slopes are read from those.
    fn away_from_nodes(&mut self, expr: Expr) -> Written {
        self.replace(expr, |this, input, leaf| match (leaf.operand, leaf.stencil) {
            (Operand::Formula(operand), Stencil::Partial(_)) if leaf.stencil.order() == 1 => {
                let operand = Operand::Formula(this.at_nodes(operand)?);
                Ok(this.leaves.expr(this.graph, Leaf { operand, ..leaf }))
            }
            (_, stencil) if stencil.is_functional() => this.leaf_at_nodes(input, leaf),
            (_, Stencil::Radial) => Err(too_deep()),
            (_, stencil) if stencil.order() > 1 => Err(too_deep()),
            _ => Ok(this.leaves.expr(this.graph, leaf)),
        })
    }

    /// The derivative of `operand` along `axis`, with its own values on the patches that are `wanted`.
    fn derivative(
        &mut self,
        axis: usize,
        operand: Expr,
        share: Share,
        wanted: &dyn Fn(usize) -> bool,
    ) -> Written {
        let mut terms = vec![self.through_faces(axis, operand, share)?];
        for patch in (0..self.volumes.walls.len()).filter(|&patch| wanted(patch)) {
            terms.push(self.through_wall(patch, axis, operand, share)?);
        }
        Ok(self.graph.sum(&terms))
    }

    /// The balance of a `flux` along `axis` between the volumes, with none through the walls.
    fn through_faces(&mut self, axis: usize, flux: Expr, share: Share) -> Written {
        let is_split =
            self.jumps(flux) && (0..3).any(|a| a != axis && self.graph.dependence(flux).axes[a]);
        let (sites, flux) =
            (self.volumes.geometry.faces(axis, is_split), self.away_from_nodes(flux)?);
        Ok(self.scatter(sites, share, flux))
    }
}

fn too_deep() -> Diagnostic {
    Diagnostic::new(
        "a flux holds a second derivative",
        "make that a field of its own, by a constraint like 0 = laplace(u) - w",
    )
}

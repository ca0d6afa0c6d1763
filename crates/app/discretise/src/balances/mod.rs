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

mod conserved;
mod ends;
mod means;
mod operators;
mod projection;
mod streamline;
mod upwind;
mod walls;

use std::collections::BTreeMap;

use phistep_core::Scalar;
use phistep_fd::Advection;
use phistep_formula::{Diagnostic, Expr, Graph, Variable};
use phistep_problem::terms::{Leaf, Leaves, Operand, Stencil, along, axes_of};
use phistep_problem::{Balance, Divergence, Domain, Field, Storage, Wall, refusal};
use phistep_volumes::{Share, Sites};

pub(crate) use self::projection::project;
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
    /// Whether a flux through a wall with Dirichlet data is the [conserved] one.
    closes_balance: bool,
}

/// Whether `space` is a balance of control volumes.
pub(crate) fn are_taken(space: &dyn Space) -> bool {
    space.conservation() == Conservation::Volumes
}

/// Gives the `context` its control volumes. Its fields start from these `values` at the nodes and
/// reach these `sizes`.
pub(crate) fn prepare<T: Scalar>(context: &mut Context, values: &[T], sizes: &[f64]) -> Result<()> {
    let is_meshed = context.space.name() != FD2.name();
    let mut volumes = Volumes::new(&context.domain, &context.leaves, is_meshed)
        .map_err(|error| refusal(error, "check the domain"))?;
    volumes.ends = ends::ends(context, &volumes, values, sizes)?;
    context.volumes = Some(volumes);
    context.warnings.extend(unbalanced_diffusion(context));
    Ok(())
}

/// A warning for each field with a diffusivity by region before its Laplacian, which is rarely meant.
fn unbalanced_diffusion(context: &Context) -> Vec<String> {
    let is_suspect = |term: &Divergence| {
        matches!(term.leaf, Leaf { operand: Operand::Field(_), stencil: Stencil::Partial(_) })
            && term.leaf.stencil.order() == 2
            && context.leaves.varies_by_region(&context.graph, term.factor)
    };
    let fields = context.fields.iter().filter(|field| field.divergences.iter().any(is_suspect));
    let warning = |Field { name, .. }: &Field| {
        format!(
            "a factor by region stands before a second derivative of `{name}`, so its slope passes \
             from one region to the next, and not a flux; for a conductivity, write div(k*grad({name}))"
        )
    };
    fields.map(warning).collect()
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
    Some(Writer { closes_balance: true, ..Writer::of(context)? }.at_nodes(verbatim))
}

impl<'a> Writer<'a> {
    fn of(context: &'a mut Context) -> Option<Self> {
        let Context { graph, leaves, volumes, fields, domain, options, .. } = context;
        let (volumes, advection) = (volumes.as_mut()?, options.advection);
        Some(Self { graph, leaves, volumes, fields, domain, advection, closes_balance: false })
    }

    fn equation(
        &mut self,
        field: usize,
        is_explicit: bool,
    ) -> Result<(Expr, Option<Expr>), Diagnostic> {
        let Field { balance: Balance { capacity: stated, stored, flux, .. }, storage, .. } =
            self.fields[field];
        let ([local, source], axes) = (self.capacity_and_source(field), 0..self.domain.dimension());
        let flux = Vec::from_iter(axes.map(|axis| self.upwinded_flux(field, axis, flux[axis])));
        let (source, mut terms) = (self.source(field, source)?, vec![self.divergence(&flux)?]);
        for patch in 0..self.volumes.walls.len() {
            terms.push(self.inflow(field, patch)?);
        }
        let (mut balance, capacity) = (self.graph.sum(&terms), self.capacity(local)?);
        if local != stated {
            let stated = self.capacity(stated)?;
            let ratio = self.graph.div(capacity, stated);
            balance = self.graph.mul(ratio, balance);
        }
        let mut right = self.graph.add(source, balance);
        if self.follows_streamlines() {
            right = self.streamlined(field, right, capacity)?;
        }
        let mut rate = self.graph.div(right, capacity);
        if let Some((original, change)) = self.capacity_change(field)? {
            let ((other, _), own) = (self.equation(original, false)?, self.capacity(stated)?);
            let share = self.graph.div(change, own);
            let term = self.graph.mul(share, other);
            rate = self.graph.sub(rate, term);
        }
        let is_weighted =
            self.jumps(local) && self.jumps(stored) && self.leaves.order(self.graph, stored) == 0;
        let weighted = |this: &mut Self, expr: Expr| {
            if !is_weighted {
                return this.stored(field, expr);
            }
            let amount = this.graph.mul(local, expr);
            this.mean(amount).map(|amount| this.graph.div(amount, capacity))
        };
        let value = self.leaves.of_field(self.graph, field, Stencil::VALUE);
        let mut stored = match storage {
            Storage::Formula if is_explicit => {
                let slope = self.leaves.differentiate_by(self.graph, stored, field, Stencil::VALUE);
                let drift = self.graph.differentiate(stored, Variable::Time);
                let (slope, drift) = (weighted(self, slope)?, weighted(self, drift)?);
                let excess = self.graph.sub(rate, drift);
                rate = self.graph.div(excess, slope);
                value
            }
            _ => weighted(self, stored)?,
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

    /// The original of a `field` that is a sensitivity, and the derivative of the capacity of that.
    fn capacity_change(&mut self, field: usize) -> Result<Option<(usize, Expr)>, Diagnostic> {
        let Field { variation_of: Some(original), capacity_change: Some(ratio), .. } =
            self.fields[field]
        else {
            return Ok(None);
        };
        let change = self.graph.mul(ratio, self.fields[original].balance.capacity);
        Ok(Some((original, self.mean(change)?)))
    }

    /// The capacity and the source of a `field`, over any factor that jumps before a second derivative.
    fn capacity_and_source(&mut self, field: usize) -> [Expr; 2] {
        let Balance { capacity, source, .. } = self.fields[field].balance;
        match self.without_jumping_factor(source) {
            Some([factor, source]) => [self.graph.div(capacity, factor), source],
            None => [capacity, source],
        }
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
            (_, Operand::Formula(operand), stencil) => {
                let operand = Operand::Formula(match stencil {
                    Stencil::Mean => self.mean_with_slopes(operand)?,
                    _ => self.at_nodes(operand)?,
                });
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
        let is_divergence = matches!(leaf.stencil, Stencil::Curved(_));
        let axis = axes_of(orders).next().filter(|_| !is_slope || is_divergence)?;
        orders[axis] -= 1;
        let operand = self.leaves.operand_of(self.graph, input);
        let operand = axes_of(orders)
            .fold(operand, |e, a| self.leaves.around(self.graph, e, Stencil::Partial(along(a, 1))));
        let is_plain = !is_divergence && self.leaves.is_curved(axis);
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
            (_, Stencil::Curved(_)) => Err(too_deep()),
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
        let balance = |this: &mut Self, operand: Expr| -> Written {
            let mut terms = vec![this.through_faces(&[(share, operand)])?];
            for patch in (0..this.volumes.walls.len()).filter(|&patch| wanted(patch)) {
                terms.push(this.through_wall(patch, axis, operand, share)?);
            }
            Ok(this.graph.sum(&terms))
        };
        let (whole, one) = (balance(self, operand)?, self.graph.constant(1.0));
        let is_surface = self.domain.mesh().is_some_and(|mesh| mesh.is_surface());
        if !is_surface || matches!(share, Share::Divergence(_)) {
            return Ok(whole);
        }
        // On a surface the balance of a constant is not 0, but the curvature.
        let (curvature, value) = (balance(self, one)?, self.at_nodes(operand)?);
        let excess = self.graph.mul(curvature, value);
        Ok(self.graph.sub(whole, excess))
    }

    /// The balance between the volumes of a `flux` along each axis, with none through the walls.
    fn divergence(&mut self, flux: &[Expr]) -> Written {
        self.through_faces(&Vec::from_iter((0..).map(Share::Divergence).zip(flux.iter().copied())))
    }

    /// The same for some `fluxes` that count as shares of one kind.
    fn through_faces(&mut self, fluxes: &[(Share, Expr)]) -> Written {
        let (mut terms, mut normal_flux) = (Vec::new(), Vec::new());
        for &(share, flux) in fluxes {
            let (Share::Divergence(axis) | Share::Derivative(axis)) = share else { continue };
            let is_split = !self.volumes.is_meshed()
                && self.jumps(flux)
                && (0..3).any(|a| a != axis && self.graph.dependence(flux).axes[a]);
            let (sites, flux) = (Sites::Faces { axis, is_split }, self.away_from_nodes(flux)?);
            if !self.volumes.is_meshed() {
                terms.push(self.scatter(sites, share, flux));
                continue;
            }
            // The components of a mesh share their points, and so one formula.
            let [linear, rest] = self.linear_operators(sites, share, flux);
            let normal = self.leaves.normal_along(self.graph, Wall::Others, axis);
            normal_flux.push(self.graph.mul(normal, rest));
            terms.push(linear);
        }
        let flux = self.graph.sum(&normal_flux);
        if !self.graph.is_zero(flux) {
            terms.push(self.operator(Operation::Weak(fluxes[0].0), Operand::Formula(flux)));
        }
        Ok(self.graph.sum(&terms))
    }
}

fn too_deep() -> Diagnostic {
    Diagnostic::new(
        "a flux holds a second derivative",
        "make that a field of its own, by a constraint like 0 = laplace(u) - w",
    )
}

//! `fd2`: central differences of second order, as balances of the cell around each node. A field
//! with derivatives above the second is a tensor product of lines.

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_core::{Point, Scalar, Side};
use phistep_fd::{Advection, Fd2, FdTerm, Grid, Nodes};
use phistep_formula::{Diagnostic, Graph};
use phistep_operators::{KroneckerSum, Sparse};
use phistep_problem::terms::{Leaf, Operand, Stencil, axes_of};
use phistep_problem::{Condition, Domain, Field, Problem};

use crate::rewrite::{Rewriting, Split, UPWIND};
use crate::spaces::field::{boundary, coefficient, outer_product};
use crate::spaces::space::check_bounded_box;
use crate::spaces::{
    Built, Conservation, Derivative, Discretise, FieldDescription, FieldSpace, Obstacle, Shared,
    Space, on_lines,
};

/// From this norm of `h A` on, solves by iteration beat products for a Riesz derivative: on a line,
/// where a solve is four products, and on a box.
const STIFF_FRACTIONAL: [f64; 2] = [1e3, 1e5];

pub(super) struct SecondOrder;

impl Space for SecondOrder {
    fn name(&self) -> &'static str {
        "fd2"
    }

    fn summary(&self) -> &'static str {
        "order 2: central differences"
    }

    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        Obstacle::unless(matches!(domain, Domain::Box(..)), domain)
    }

    fn check_fractional(
        &self,
        problem: &Problem,
        field: &Field,
        from: Option<Side>,
    ) -> Result<(), Diagnostic> {
        check_bounded_box(problem.domain())?;
        let vanishes =
            |c: &Condition| c.order == 0 && problem.graph().as_constant(c.data) == Some(0.0);
        let is_given = |side| field.conditions_on(side).all(|c| c.order == 0);
        let u = &field.name;
        let (message, help) = match from {
            _ if field.depth.total > 2 => (
                format!(
                    "between sides, a fractional derivative of `{u}` cannot join derivatives above the second"
                ),
                "make all axes periodic".into(),
            ),
            None if !field.conditions.iter().all(vanishes) => (
                format!("`riesz` takes `{u}` to vanish on all sides and beyond"),
                format!("set boundary.all = \"{u} = 0\""),
            ),
            Some(from) if !field.conditions_on(from).all(vanishes) => (
                format!(
                    "a fractional derivative from {} takes `{u}` to vanish there and beyond",
                    from.name()
                ),
                format!("set boundary.{} = \"{u} = 0\"", from.name()),
            ),
            Some(from) if !Side::both(from.axis()).into_iter().all(is_given) => (
                format!(
                    "a fractional derivative needs the value of `{u}` at both ends of its axis"
                ),
                format!("give conditions like \"{u} = 0\""),
            ),
            _ => return Ok(()),
        };
        Err(Diagnostic::new(message, help))
    }

    fn options(&self) -> &'static [&'static str] {
        &["advection"]
    }

    fn allows_open_sides(&self) -> bool {
        false
    }

    fn takes_jumps(&self, field: &Field) -> bool {
        field.depth.total <= 2
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn conservation(&self) -> Conservation {
        Conservation::Balanced
    }

    fn describe(&self, problem: &Problem, facts: &mut Facts) {
        facts.linear.is_banded = !problem.is_fractional();
        if problem.is_fractional() {
            facts.linear.row_entries = 80.0 * facts.dimension as f64;
            facts.linear.solves_pay_from = Some(STIFF_FRACTIONAL[usize::from(facts.dimension > 1)]);
        }
    }

    fn keeps_flux(&self, problem: &Problem, _: usize, leaf: Leaf, _: bool) -> bool {
        matches!(leaf.operand, Operand::Field(of) if problem.fields()[of].depth.total <= 2)
    }

    fn rewrite(&self, rewriting: Rewriting<'_>, split: &mut Split) -> Result<(), Diagnostic> {
        let Rewriting { mut rewriter, field, advection, walls } = rewriting;
        let upwinded = rewriter.upwind(split.reaction, (field, split.reaction), advection)?;
        split.at_nodes = rewriter.chain_rule(upwinded, Some(walls))?;
        Ok(())
    }
}

impl<T: Scalar> Discretise<T> for SecondOrder {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        if field.field.depth.total > 2 {
            return on_lines(field, phistep_fd::central);
        }
        build(&Grid::new(field.domain.axes().iter().copied())?, field)
    }
}

fn build<T: Scalar>(grid: &Grid, description: &FieldDescription<'_>) -> Built<Shared<T>> {
    let (graph, mut builder) =
        (description.graph, Fd2::builder(grid.clone()).divided(description.team));
    let advection = description.advection;
    for (weight, stencil, factor) in description.real_terms::<T>() {
        // An imaginary speed carries nothing along.
        let advection = if weight == T::ONE { advection } else { Advection::Central };
        let term = term(graph, stencil).upwinded(advection);
        builder = builder.term(weight, term.with_factor(coefficient(graph, factor)));
    }
    for (side, condition) in
        grid.sides().flat_map(|s| description.field.conditions_on(s).map(move |c| (s, c)))
    {
        let boundary = boundary(graph, condition);
        builder = builder.boundary(side, boundary);
    }
    Ok(Arc::new(builder.build()?))
}

fn term(graph: &Arc<Graph>, stencil: Stencil) -> FdTerm {
    let orders = stencil.orders();
    let mut axes = axes_of(orders);
    match (stencil, axes.next(), axes.next()) {
        (Stencil::Advection(axis, v), ..) => FdTerm::advection(axis, coefficient(graph, v)),
        (Stencil::Balanced(axis, v, ends), ..) => {
            let sides = Side::both(axis).into_iter().zip(ends).filter(|end| end.1);
            let term = FdTerm::advection(axis, coefficient(graph, v));
            sides.fold(term, |term, (side, _)| term.balanced_on(side))
        }
        (Stencil::Diffusion(axis, k), ..) => FdTerm::diffusion(axis, coefficient(graph, k)),
        (Stencil::Upwind { axis, v, sign, order }, ..) => {
            let stencil = UPWIND[order - 1];
            FdTerm::advection(axis, coefficient(graph, v)).with_factor(sign).upwinded(stencil)
        }
        (Stencil::Fractional(axis, alpha, None), ..) => FdTerm::riesz(axis, alpha),
        (Stencil::Fractional(_, alpha, Some(from)), ..) => FdTerm::one_sided(from, alpha),
        (Stencil::Neighbour(axis, side), ..) => FdTerm::neighbour(axis, side > 0),
        (_, Some(first), Some(second)) => FdTerm::mixed(first, second),
        (_, Some(axis), None) => FdTerm::advection(axis, 1.0),
        (_, None, _) => FdTerm::value(),
    }
}

impl<T: Scalar> FieldSpace<T> for Fd2<T> {
    fn stencil(
        self: Arc<Self>,
        graph: &Arc<Graph>,
        stencil: Stencil,
        nodes: Nodes,
    ) -> Built<Derivative<T>> {
        let derivative = self.derivative(term(graph, stencil), nodes)?;
        Ok(Box::new(move |out, unknowns, data| derivative.apply(out, unknowns, data)))
    }

    /// The weights of the trapezoidal rule, whose sum the differences conserve.
    fn weights(&self) -> Built<Vec<f64>> {
        Ok(outer_product(self.grid().axes().iter().enumerate().map(|(index, axis)| {
            let is_end = |i| !axis.is_periodic() && (i == 0 || i == axis.cells());
            let nodes = if index == 0 { self.slabs().own_planes() } else { 0..axis.node_count() };
            nodes.map(|i| if is_end(i) { 0.5 } else { 1.0 }).collect()
        })))
    }

    fn unknown_nodes(&self) -> Option<Vec<Point>> {
        Some(self.positions(Nodes::Unknown))
    }

    fn separated(&self) -> Option<&KroneckerSum<T>> {
        self.kronecker_sum()
    }

    fn matrix(&self) -> Option<Sparse<T>> {
        self.to_sparse()
    }

    fn stencil_matrix(&self, graph: &Arc<Graph>, stencil: Stencil) -> Option<Sparse<T>> {
        self.derivative(term(graph, stencil), Nodes::All).ok()?.matrix().cloned()
    }
}

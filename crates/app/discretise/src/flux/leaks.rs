//! Warns where the walls are closed, but the space lets mass through or does not conserve it.

use phistep_core::{BoundaryPoint, Point};
use phistep_fd::Advection;
use phistep_formula::{Diagnostic, Graph};
use phistep_problem::terms::{Leaf, Leaves, Operand, Stencil};
use phistep_problem::{AXES, Divergence, Domain};

use crate::context::{Context, Result};
use crate::flux::probe::Flux;
use crate::flux::{is_mirror, only_diffuses};
use crate::rewrite::Walls;
use crate::spaces::Conservation;

/// A warning for each field whose mass is at risk. `boundary` has the points of a mesh.
pub(crate) fn warnings(context: &Context, boundary: &[BoundaryPoint]) -> Vec<String> {
    if matches!(context.space.conservation(), Conservation::Exact | Conservation::Volumes) {
        return Vec::new();
    }
    let each = context
        .fields
        .iter()
        .enumerate()
        .filter(|&(i, field)| !field.is_constraint() && !only_diffuses(context, i));
    let each = each.filter_map(|(index, field)| {
        let (mut graph, mut leaves) = (context.graph.clone(), context.leaves.clone());
        let terms = &field.divergences;
        let walls = Walls::new(context, index);
        let closure = Closure::new(context, index, &walls, boundary).ok()?;
        let leaks = |term: &&Divergence| {
            closure.leaks(context, &graph, **term, context.space.conservation())
        };
        let term = *terms.iter().find(leaks)?;
        let has_cure = context.space.conservation() != Conservation::Balanced
            && terms
                .iter()
                .all(|&term| !closure.leaks(context, &graph, term, Conservation::Balanced));
        let cure = match (&context.domain, has_cure) {
            (Domain::Mesh(..), _) => "check it on a finer mesh",
            _ if context.options.resumes_version_1 => "start again without --resume",
            (_, true) => "set space = \"fd2\", which conserves it",
            _ if is_moving_advection(&graph, &leaves, term.leaf) && is_upwinded(context) => {
                "remove `advection`, or check it with more cells"
            }
            _ => "check it with more cells",
        };
        let written = leaves.expr(&mut graph, term.leaf);
        let names = Vec::from_iter(context.fields.iter().map(|field| field.name.as_str()));
        Some(format!(
            "{} does not conserve {} along {}, so the mass of `{}` may drift; {cure}",
            context.space.name(),
            excerpt(&leaves.text(&graph, written, &names)),
            AXES[term.axis],
            field.name
        ))
    });
    each.collect()
}

/// How the domain is closed to one field.
struct Closure {
    /// Whether nothing passes anywhere.
    is_total: bool,
    /// Along each axis, whether a wall holds back a drift, so that mass may pile up against it.
    dams: [bool; 3],
    is_periodic: [bool; 3],
}

impl Closure {
    fn new(
        context: &Context,
        field: usize,
        walls: &Walls,
        boundary: &[BoundaryPoint],
    ) -> Result<Self, Diagnostic> {
        let is_dam = |wall| !is_mirror(&context.graph, &context.fields[field].conditions_at(wall));
        let is_periodic = [0, 1, 2].map(|a| walls.axes.get(a).is_some_and(|a| a.is_periodic()));
        let (mut is_total, mut dams) = (true, [false; 3]);
        for side in context.domain.sides() {
            is_total &= walls.closed[side as usize];
            dams[side.axis()] |= walls.closed[side as usize] && is_dam(side as usize);
        }
        if let Domain::Mesh(..) = context.domain {
            let flux = Flux::new(context, field)?;
            let parts = boundary.chunk_by(|a, b| (a.field, a.side) == (b.field, b.side));
            for part in parts.filter(|part| part[0].field == field) {
                let spots: Vec<[Point; 2]> = part.iter().map(|p| [p.position, p.normal]).collect();
                let is_closed = flux.is_held_back(part[0].side, &spots);
                is_total &= is_closed;
                dams = dams.map(|dam| dam || (is_closed && is_dam(part[0].side)));
            }
        }
        Ok(Self { is_total, dams, is_periodic })
    }

    /// Whether a space of this `kind` loses or gains mass by `term`, where it should keep it.
    fn leaks(
        &self,
        context: &Context,
        graph: &Graph,
        term: Divergence,
        kind: Conservation,
    ) -> bool {
        let (Divergence { leaf, factor, axis, .. }, leaves) = (term, &context.leaves);
        let is_low = |field: usize| context.fields[field].depth.total <= 2;
        let is_kept = match (leaf.operand, leaf.stencil) {
            // Without a layer at a wall, the error of a polynomial is spectrally small.
            _ if matches!(kind, Conservation::Galerkin | Conservation::Collocation)
                && !self.dams[axis] =>
            {
                true
            }
            (Operand::Field(_), _) if kind == Conservation::Galerkin => true,
            (Operand::Field(_), _)
                if kind == Conservation::Balanced && context.options.resumes_version_1 =>
            {
                !self.dams[axis] || leaf.stencil.order() != 1 || is_upwinded(context)
            }
            (Operand::Formula(flux), _) => {
                let is_source = !graph.dependence(flux).inputs;
                let is_expanded = is_upwinded(context) && is_moving_advection(graph, leaves, leaf);
                (is_source && self.is_periodic[axis])
                    || (kind == Conservation::Balanced
                        && !is_expanded
                        && leaves.axis_of_flux(graph, leaf).is_some())
            }
            (Operand::Field(of), _) if kind == Conservation::Balanced && is_low(of) => true,
            (_, Stencil::Advection(..)) => false,
            // Between mirrors a constant is at rest, so the error in the mass does not grow. With a
            // factor that varies, the term is no divergence.
            _ => {
                !self.dams[axis]
                    || kind == Conservation::Weak
                    || graph.dependence(factor).axes[axis]
                    || leaf.stencil.order().is_multiple_of(2)
            }
        };
        !is_kept && (self.is_total || self.dams[axis])
    }
}

fn is_upwinded(context: &Context) -> bool {
    context.options.advection != Advection::Central
}

/// Whether `leaf` is `dx(v*u)` with a speed that depends on position and time.
fn is_moving_advection(graph: &Graph, leaves: &Leaves, leaf: Leaf) -> bool {
    let Operand::Formula(flux) = leaf.operand else { return false };
    let is_value = |input| leaves.get(input).stencil == Stencil::VALUE;
    let mut graph = graph.clone();
    let split = graph.split_linear(flux, is_value);
    leaf.stencil.order() == 1 && !split.terms.is_empty() && !graph.dependence(split.rest).inputs
}

/// The beginning of a formula that may be long.
fn excerpt(formula: &str) -> String {
    match formula.char_indices().nth(60) {
        Some((end, _)) => format!("`{} ...`", &formula[..end]),
        None => format!("`{formula}`"),
    }
}

//! Warns where the walls are closed, but the space lets mass through or does not conserve it.

use phistep_core::{BoundaryPoint, Point};
use phistep_fd::Advection;
use phistep_formula::{Graph, Refusal};

use super::probe::Flux;
use super::{Divergence, Walls, is_mirror, only_diffuses};
use crate::Problem;
use crate::catalogue::Scheme;
use crate::problem::leaves::{Leaf, Leaves, Operand, Stencil};
use crate::problem::{AXES, Domain};

/// A warning for each field whose mass is at risk. `boundary` has the points of a mesh.
pub(in crate::solver) fn warnings(problem: &Problem, boundary: &[BoundaryPoint]) -> Vec<String> {
    if matches!(problem.scheme, Scheme::Fourier | Scheme::Graph) {
        return Vec::new();
    }
    let each = problem.fields.iter().enumerate().filter(|&(i, _)| !only_diffuses(problem, i));
    let each = each.filter_map(|(index, field)| {
        let (mut graph, mut leaves) = (problem.graph.clone(), problem.leaves.clone());
        let terms = Divergence::all(&mut graph, &leaves, *field.rate.get_ref());
        let walls = Walls::new(problem, index);
        let closure = Closure::new(problem, index, &walls, boundary).ok()?;
        let leaks = |term: &&Divergence| closure.leaks(problem, &graph, **term, problem.scheme);
        let term = *terms.iter().find(leaks)?;
        let has_cure = problem.scheme != Scheme::Fd2
            && terms.iter().all(|&term| !closure.leaks(problem, &graph, term, Scheme::Fd2));
        let cure = match (&problem.domain, has_cure) {
            (Domain::Mesh(_), _) => "check it on a finer mesh",
            _ if problem.resumes_version_1 => "start again without --resume",
            (_, true) => "set space = \"fd2\", which conserves it",
            _ if is_moving_advection(&graph, &leaves, term.leaf) && is_upwinded(problem) => {
                "remove `advection`, or check it with more cells"
            }
            _ => "check it with more cells",
        };
        let written = leaves.expr(&mut graph, term.leaf);
        let names = Vec::from_iter(problem.fields.iter().map(|field| field.name.as_str()));
        Some(format!(
            "{} does not conserve {} along {}, so the mass of `{}` may drift; {cure}",
            problem.scheme.name(),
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
        problem: &Problem,
        field: usize,
        walls: &Walls,
        boundary: &[BoundaryPoint],
    ) -> Result<Self, Refusal> {
        let is_dam = |wall| !is_mirror(&problem.graph, &problem.fields[field].conditions_at(wall));
        let is_periodic = [0, 1, 2].map(|a| walls.axes.get(a).is_some_and(|a| a.is_periodic()));
        let (mut is_total, mut dams) = (true, [false; 3]);
        for side in problem.domain.sides() {
            is_total &= walls.closed[side as usize];
            dams[side.axis()] |= walls.closed[side as usize] && is_dam(side as usize);
        }
        if let Domain::Mesh(_) = problem.domain {
            let flux = Flux::new(problem, field)?;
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

    /// Whether `scheme` loses or gains mass by `term`, where it should keep it.
    fn leaks(&self, problem: &Problem, graph: &Graph, term: Divergence, scheme: Scheme) -> bool {
        let (Divergence { leaf, factor, axis }, leaves) = (term, &problem.leaves);
        let is_low = |field: usize| problem.fields[field].depth.total <= 2;
        let is_kept = match (leaf.operand, leaf.stencil) {
            // Without a layer at a wall, the error of a polynomial is spectrally small.
            _ if scheme.is_polynomial() && !self.dams[axis] => true,
            (Operand::Field(_), _) if scheme == Scheme::Ultraspherical => true,
            (Operand::Field(_), _) if scheme == Scheme::Fd2 && problem.resumes_version_1 => {
                !self.dams[axis] || leaf.stencil.order() != 1 || is_upwinded(problem)
            }
            (Operand::Formula(flux), _) => {
                let is_source = !graph.dependence(flux).inputs;
                let is_expanded = is_upwinded(problem) && is_moving_advection(graph, leaves, leaf);
                (is_source && self.is_periodic[axis])
                    || (scheme == Scheme::Fd2
                        && !is_expanded
                        && leaves.axis_of_flux(graph, leaf).is_some())
            }
            (Operand::Field(of), _) if scheme == Scheme::Fd2 && is_low(of) => true,
            (_, Stencil::Advection(..)) => false,
            // Between mirrors a constant is at rest, so the error in the mass does not grow. With a
            // factor that varies, the term is no divergence.
            _ => {
                !self.dams[axis]
                    || scheme == Scheme::Fem
                    || graph.dependence(factor).axes[axis]
                    || leaf.stencil.order().is_multiple_of(2)
            }
        };
        !is_kept && (self.is_total || self.dams[axis])
    }
}

fn is_upwinded(problem: &Problem) -> bool {
    problem.requests.advection() != Advection::Central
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

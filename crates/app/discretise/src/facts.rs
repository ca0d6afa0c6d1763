//! The plain numbers that the formulas tell the planner.

use phistep_auto::system::{BoundaryFacts, Facts, ReactionFacts};
use phistep_core::{Scalar, Side, vector};
use phistep_fem::Mass;
use phistep_formula::{Dependence, Expr, Variable};
use phistep_problem::Field;
use phistep_problem::terms::{Leaf, Operand, Stencil};

use crate::assembly::Assembly;
use crate::context::Context;
use crate::needs;
use crate::pointwise::field_of;
use crate::rewrite::Split;
use crate::sizes::Size;

/// The highest degree of a reaction that may be taken on a coarse grid.
const HIGHEST_COARSE_DEGREE: f64 = 5.0;

/// The operations at a node that take as long as a derivative, and as the way from coefficients to
/// nodes and back along one axis.
const OPERATIONS_OF_STENCIL: f64 = 5.0;
const OPERATIONS_OF_TRANSFORMS: f64 = 30.0;

/// The facts that any system of this `context` has, whose fields have these `sizes` and `unknowns`.
pub(crate) fn of_run(context: &Context, sizes: &[Size], unknowns: Vec<usize>) -> Facts {
    let schedule = &context.schedule;
    let mut facts = Facts::new(schedule.span.clone(), schedule.steps);
    (facts.max_step, facts.max_steps) = (schedule.max_step, schedule.max_steps);
    (facts.outputs, facts.space) = (schedule.outputs.len(), context.space.name());
    facts.dimension =
        context.domain.mesh().map_or(context.domain.dimension(), |mesh| mesh.dimension());
    facts.nodes = context.own_nodes().len();
    (facts.unknowns, facts.magnitude) = (unknowns, vector::largest(context.magnitudes(sizes)));
    facts.sensitivities = context.problem.sensitivities().len();
    facts.space_bytes = context.space.bytes(&context.domain);
    facts
}

/// The facts of the semilinear system with these `splits`.
pub(crate) fn of_semilinear<T: Scalar>(
    context: &Context,
    splits: &[Split],
    sizes: &[Size],
    space: &Assembly<T>,
    has_data: bool,
) -> Facts {
    let unknowns = (0..splits.len()).map(|field| space.unknowns_of(field).len());
    let mut facts = of_run(context, sizes, unknowns.collect());
    let (linear, mut terms) = (&mut facts.linear, splits.iter().flat_map(|split| &split.linear));
    linear.neighbours = context.domain.neighbours();
    // Each product with a consistent mass takes a solve.
    let is_consistent = context.options.mass == Some(Mass::Consistent);
    linear.row_entries = linear.neighbours * if is_consistent { 20.0 } else { 1.0 };
    linear.damping = damping(context, splits);
    linear.drifts = terms.any(|term| context.leaves.get(term.0).stencil.order() % 2 == 1);
    (linear.is_coupled, linear.is_complex) = (space.is_coupled(), context.problem.uses_i());
    linear.is_steep = context.fields.iter().any(|field| field.depth.total > 2);
    linear.stabilisation = context.options.stabilisation;
    linear.principal_axis = principal_axis(context);
    describe_reaction(context, splits, &mut facts.reaction);
    describe_boundary(context, has_data, &mut facts.boundary);
    context.space.describe(&context.problem, &mut facts);
    facts.is_implicit = splits.iter().any(|split| split.stored.is_some());
    if facts.is_implicit || !context.has_local_rates() {
        let reaction = &mut facts.reaction;
        (reaction.is_pointwise, reaction.suits_coarse_grids, facts.boundary.has_traces) =
            (false, false, false);
        if context.fields.iter().any(Field::is_constraint) {
            reaction.operations +=
                OPERATIONS_OF_TRANSFORMS * facts.dimension as f64 / splits.len() as f64;
        }
    }
    if facts.linear.is_modal {
        facts.reaction.operations += OPERATIONS_OF_TRANSFORMS * facts.dimension as f64;
    }
    facts
}

fn in_time(varies: Dependence) -> bool {
    varies.time
}

fn describe_reaction(context: &Context, splits: &[Split], facts: &mut ReactionFacts) {
    let Context { graph, leaves, .. } = context;
    let reactions = Vec::from_iter(splits.iter().map(|split| split.reaction));
    let at_nodes = Vec::from_iter(splits.iter().map(|split| split.at_nodes));
    let [stated, evaluated] = [&reactions, &at_nodes].map(|f| leaves.with_operands(graph, f));
    let with_data =
        |formulas: &[Expr]| Vec::from_iter(context.data_formulas().chain(formulas.to_vec()));

    facts.is_zero = reactions.iter().all(|&f| graph.as_constant(f) == Some(0.0));
    facts.is_source = reactions.iter().all(|&f| !graph.dependence(f).inputs);
    facts.is_pointwise =
        leaves.within(graph, &at_nodes).iter().all(|l| l.stencil == Stencil::VALUE);
    facts.is_autonomous = evaluated.iter().all(|&f| !graph.dependence(f).time);
    facts.is_smooth_and_unforced =
        with_data(&stated).into_iter().all(|f| graph.is_smooth(f) && !graph.dependence(f).time);
    facts.is_delayed = !context.problem.lags().is_empty();
    facts.is_smooth = stated.iter().all(|&f| graph.is_smooth_along(f, |varies| varies.inputs));
    facts.is_uniform = evaluated.iter().all(|&f| !graph.dependence(f).space());
    facts.suits_coarse_grids = suits_coarse_grids(context, &at_nodes);
    // The solve of a constraint that smooths makes up for the derivatives of its field.
    let smoothed = Vec::from_iter(
        needs::constraints(&context.problem)
            .filter(|&field| needs::is_smoothing(&context.problem, field)),
    );
    // Nor do the derivatives of a field limit the steps of its sensitivity.
    let order = |own: usize| {
        let counts = |&field: &usize| {
            !smoothed.contains(&field)
                && context.sensitivity_of(field) == context.sensitivity_of(own)
        };
        let depths = leaves.depths(graph, &[reactions[own]]).into_iter();
        depths.filter(|(field, _)| counts(field)).map(|(_, depth)| depth.total).max().unwrap_or(0)
    };
    facts.order = (0..splits.len()).map(order).max().unwrap_or(0);
    facts.leads = splits.iter().enumerate().any(|(field, split)| {
        let linear = split.linear.iter().map(|&(input, _)| leaves.get(input).stencil.order());
        order(field) >= linear.max().unwrap_or(0).max(2)
    });
    let inputs = leaves.within(graph, &at_nodes);
    let derivatives = inputs.iter().filter(|leaf| leaf.stencil != Stencil::VALUE).count();
    let operations = graph.operations(&evaluated) + OPERATIONS_OF_STENCIL * derivatives as f64;
    facts.operations = operations / splits.len() as f64;
    facts.may_jump_in_time = stated.iter().any(|&f| graph.may_jump(f, in_time));
    facts.may_jump_in_space = (with_data(&reactions).into_iter())
        .any(|f| graph.may_jump(f, |varies| varies.space() || varies.inputs) || graph.has_map(f));
    facts.non_analytic_field = (reactions.iter()).position(|&f| {
        !leaves.with_operands(graph, &[f]).into_iter().all(|e| graph.is_analytic(e))
    });
    let mut complex = graph.clone();
    facts.is_only_real =
        !evaluated.iter().all(|&f| graph.is_analytic(f) && complex.real_parts(f).is_ok());
}

/// A coarse grid sees all that a polynomial of low degree does to smooth fields. Any other function
/// may act in a narrow window of values, and a coefficient in a narrow spot, and so between its nodes.
/// A source is measured on the fine grid, and must then keep its shape until the next switch.
fn suits_coarse_grids(context: &Context, rates: &[Expr]) -> bool {
    let mut graph = context.graph.clone();
    let inputs = graph.inputs(rates);
    let is_uniform = rates.iter().all(|&f| !graph.dependence(f).space());
    let mut suits = |&f: &Expr| {
        let change = graph.differentiate(f, Variable::Time);
        let slopes =
            Vec::from_iter(inputs.iter().map(|&i| graph.differentiate(f, Variable::Input(i))));
        graph.degree(f).is_some_and(|degree| degree <= HIGHEST_COARSE_DEGREE)
            && slopes.into_iter().all(|slope| !graph.dependence(slope).space())
            && !graph.may_jump(f, |d| d.time && d.space())
            && (is_uniform || graph.as_constant(change) == Some(0.0))
    };
    inputs.iter().all(|&input| field_of(context, input).is_some()) && rates.iter().all(&mut suits)
}

fn describe_boundary(context: &Context, has_data: bool, facts: &mut BoundaryFacts) {
    let (Context { leaves, fields, .. }, mut graph) = (context, context.graph.clone());
    let conditions = || fields.iter().flat_map(|field| &field.conditions);
    let liftings = || fields.iter().flat_map(|field| &field.lifting);
    let rates = Vec::from_iter(fields.iter().map(|field| field.rate.value));
    let is_even = |leaf: &Leaf| leaf.stencil.orders().iter().all(|order| order.is_multiple_of(2));

    (facts.has_conditions, facts.has_data) = (conditions().next().is_some(), has_data);
    facts.has_traces = true;
    facts.is_in_reaction = context.volumes.is_some()
        && conditions().any(|c| !c.is_linear || c.order > 0 && graph.dependence(c.data).time);
    facts.is_mirror = !has_data
        && conditions().all(|condition| condition.sole.is_some_and(|order| order % 2 == 1))
        && leaves.with_operands(&graph, &rates).iter().all(|&f| !graph.dependence(f).space())
        && context.problem.leaves_in_use().iter().all(is_even);
    facts.data_move = context.data_formulas().any(|g| graph.dependence(g).time);
    facts.data_may_jump = context.data_formulas().any(|g| graph.may_jump(g, in_time));
    facts.has_lifting = liftings().next().is_some();
    facts.lifting_may_jump = liftings().any(|z| graph.may_jump(z.value, in_time));
    facts.data_have_kinks = facts.data_may_jump
        || context.data_formulas().any(|g| {
            let slope = graph.differentiate(g, Variable::Time);
            graph.may_jump(slope, in_time)
        });
}

/// The highest order in the linear part, if in each equation it is even and of the field itself.
fn damping(context: &Context, splits: &[Split]) -> Option<usize> {
    let mut highest = 0;
    for (field, split) in splits.iter().enumerate() {
        let leaves = split.linear.iter().map(|term| context.leaves.get(term.0));
        let leading =
            leaves.map(|leaf| (leaf.stencil.order(), leaf.operand == Operand::Field(field))).max();
        match leading {
            Some((order, is_own)) if order > 0 && !(is_own && order.is_multiple_of(2)) => {
                return None;
            }
            _ => highest = highest.max(leading.unwrap_or_default().0),
        }
    }
    (highest > 0).then_some(highest)
}

/// The last of the axes whose sides would cost the most order. A stabilisation lies on the first.
fn principal_axis(context: &Context) -> usize {
    let harm = |axis: &usize| {
        let on_axis = |field| {
            Side::both(*axis).into_iter().flat_map(move |side| Field::conditions_on(field, side))
        };
        context.fields.iter().flat_map(on_axis).map(|c| if c.order == 0 { 2 } else { 1 }).max()
    };
    let axes = 0..if context.options.stabilisation > 0.0 { 1 } else { context.domain.dimension() };
    axes.max_by_key(harm).unwrap_or(0)
}

//! Reads series off the values at the nodes. Each is a formula in functionals, and each functional a
//! weighted sum or the largest of a formula at the nodes.
//!
//! A gauge has a discretisation of its own, in true units and without a linear part. For an integral
//! over a side, `fd2` and `fem` turn to their control volumes, which know the flux that they conserve.

mod functionals;
mod weights;

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use phistep_auto::system::OnBoundary;
use phistep_core::{Discretisation, Scalar, Team};
use phistep_fem::Mass;
use phistep_formula::{Expr, Tape};
use phistep_problem::terms::{Leaf, Operand, Stencil};
use phistep_problem::{Series, Stop};

use self::functionals::{Term, outer_formula, terms_of};
use crate::assembly::Assembly;
use crate::context::{Context, Result};
use crate::data::Data;
use crate::reaction::{Formulas, Use};
use crate::rewrite::Split;
use crate::sizes::Size;
use crate::spaces::{Discretise, Space, balances_of};
use crate::{balances, needs};

type Read<'a> = Box<dyn FnMut(f64, &[f64]) -> Vec<f64> + 'a>;

/// Evaluates some series. All ranks must call it together, and get the same numbers.
pub struct Readings<'a>(pub(crate) Read<'a>);

phistep_core::debug_by_name!(Readings<'_>);

impl Readings<'_> {
    /// The numbers at time `t`, given the fields as an observer of the run gets them.
    ///
    /// # Panics
    /// If those are of another run.
    pub fn at<T: Scalar>(&mut self, t: f64, fields: &[T]) -> Vec<f64> {
        (self.0)(t, bytemuck::cast_slice(fields))
    }
}

/// The gauge for a run in this context, whose fields have these `sizes`, if its problem needs one.
pub(crate) fn of<T: Scalar>(
    run: &mut Arc<Context>,
    sizes: &[Size],
) -> Result<Option<Arc<dyn AnyGauge>>>
where
    dyn Space: Discretise<T>,
{
    let series = all_series(run);
    if series.is_empty() {
        return Ok(None);
    }
    let (mut context, team) = (Context::clone(run), run.team().clone());
    let volumes = volumes_for(&context, &series);
    let is_gathered = volumes.is_some() && !team.is_alone();
    if volumes.is_some()
        && context.options.mass == Some(Mass::Consistent)
        && holds_flux(&context, &series)
    {
        let warning = "a series takes the flux of a lumped mass, so with a consistent one its balance \
                   closes only up to the error in space";
        Arc::make_mut(run).warnings.push(warning.into());
    }
    if let Some(space) = volumes {
        (context.space, context.slabs) = (space, None);
    }
    let sizes = Vec::from_iter(sizes.iter().map(|size| size.expected));
    let gauge = (!is_gathered || team.rank() == 0).then(|| Gauge::new(context, &series, &sizes));
    Ok(Some(match run.agree(gauge.transpose())? {
        Some(gauge) if !is_gathered => Arc::new(gauge),
        gauge => Arc::new(Gathering { gauge, team, fields: sizes.len() }),
    }))
}

/// The series of a problem, and then its condition.
pub(crate) fn all_series(context: &Context) -> Vec<Series> {
    let stop =
        if let Some(Stop::Condition(stop)) = context.problem.stop() { Some(stop) } else { None };
    context.problem.all_series().iter().chain(stop).cloned().collect()
}

fn holds_flux(Context { graph, leaves, .. }: &Context, series: &[Series]) -> bool {
    let formulas = Vec::from_iter(series.iter().map(|one| one.formula.value));
    leaves.within(graph, &formulas).iter().any(|leaf| leaf.stencil == Stencil::Flux)
}

/// The control volumes of the space, if the `series` need them and the run has none.
fn volumes_for(context: &Context, series: &[Series]) -> Option<&'static dyn Space> {
    let Context { graph, leaves, problem, .. } = context;
    let formulas = Vec::from_iter(series.iter().map(|one| one.formula.value));
    let within = leaves.within(graph, &formulas);
    let holds_point = |leaf: &Leaf| match leaf.operand {
        Operand::Formula(e) => {
            leaves.within(graph, &[e]).iter().any(|l| matches!(l.stencil, Stencil::At(_)))
        }
        _ => false,
    };
    let is_needed =
        within.iter().any(|leaf| matches!(leaf.stencil, Stencil::Total(_)) || holds_point(leaf));
    // A stencil needs conditions, which a field lacks if no equation differentiates it.
    let depths = leaves.depths(graph, &formulas);
    let is_deeper = depths.iter().any(|(&of, depth)| {
        (0..3).any(|axis| depth.along[axis] > context.fields[of].depth.along[axis])
    });
    let is_possible =
        context.volumes.is_none() && needs::obstacle(problem, &Default::default()).is_none();
    balances_of(context.space).filter(|_| (is_needed || is_deeper) && is_possible)
}

/// A gauge in real or in complex numbers.
pub(crate) trait AnyGauge: Debug + Send + Sync {
    /// What evaluates the series with the `wanted` indices.
    fn reader(&self, wanted: Range<usize>) -> Result<Read<'_>>;
}

struct Gauge<T: Scalar> {
    context: Context,
    space: Assembly<T>,
    data: Data<T>,
    /// Each series, whose inputs are functionals.
    formulas: Vec<Expr>,
    /// The terms of those functionals.
    terms: Vec<Term>,
}

phistep_core::debug_by_name!(Gauge<T> where T: Scalar);

impl<T: Scalar> Gauge<T> {
    /// The gauge for some `series`, on fields of these `sizes`.
    fn new(mut context: Context, series: &[Series], sizes: &[f64]) -> Result<Self>
    where
        dyn Space: Discretise<T>,
    {
        context.units.fill(1.0);
        (context.options.dealias, context.options.mass) = (false, None);
        if context.volumes.is_none() && balances::are_taken(context.space) {
            let nodes = context.domain.node_count();
            let values = Vec::from_iter(sizes.iter().flat_map(|&size| vec![T::from(size); nodes]));
            balances::prepare(&mut context, &values, sizes)?;
        } else if context.fields.iter().any(|field| !field.absorbing.is_empty()) {
            // Such a run gives its one field, without the rate and with conditions of its own.
            context.fields.truncate(1);
            (context.fields[0].conditions, context.fields[0].depth) = Default::default();
        }
        let nothing = vec![Split::of_reaction(context.graph.constant(0.0)); context.fields.len()];
        let space = Assembly::new(&mut context, &nothing)?;
        let (mut formulas, mut terms) = (Vec::new(), Vec::<Term>::new());
        for one in series {
            let refuse = |refusal| one.formula.origin.error(refusal);
            let formula = if context.volumes.is_some() { one.verbatim } else { one.formula.value };
            for input in context.graph.inputs(&[formula]) {
                if terms.iter().all(|term| term.input != input) {
                    terms.extend(
                        terms_of(&mut context, &*space.fields()[0], input).map_err(refuse)?,
                    );
                }
            }
            formulas.push(outer_formula::<T>(&mut context, formula).map_err(refuse)?);
        }
        Ok(Self { data: Data::new(&context, &space)?, context, space, formulas, terms })
    }
}

impl<T: Scalar> AnyGauge for Gauge<T> {
    fn reader(&self, wanted: Range<usize>) -> Result<Read<'_>> {
        let (Self { context, space, data, .. }, formulas) = (self, &self.formulas[wanted]);
        let (inputs, mut graph) = (context.graph.inputs(formulas), context.graph.clone());
        let terms = Vec::from_iter(self.terms.iter().filter(|term| inputs.contains(&term.input)));
        let purpose = Use {
            on_boundary: OnBoundary::LeftOut,
            has_derivatives: false,
            is_implicit: false,
            is_read: true,
        };
        let (fields, zero) = (context.fields.len(), graph.constant(0.0));
        // A reaction has one formula for each field.
        let batches = terms.chunks(fields).map(|batch| {
            let formula = |index: usize| batch.get(index).map_or(zero, |term| term.at_nodes);
            let splits = Vec::from_iter((0..fields).map(formula).map(Split::of_reaction));
            Formulas::new(context, space, &splits, (data, None), purpose)
        });
        let mut batches = batches.collect::<Result<Vec<_>>>()?;
        let (mut tape, mut state) =
            (Tape::new(&graph, formulas, &[[0.0; 3]]), vec![T::ZERO; space.dim()]);
        let (count, nodes) = (inputs.last().map_or(0, |last| last + 1), context.own_nodes().len());
        Ok(Box::new(move |t, values| {
            space.restrict(&mut state, bytemuck::cast_slice(values));
            let (mut functionals, mut numbers) =
                (vec![T::ZERO; count], vec![T::ZERO; formulas.len()]);
            for (batch, terms) in batches.iter_mut().zip(terms.chunks(fields)) {
                let all = batch.at_nodes(t, &state);
                for (index, term) in terms.iter().enumerate() {
                    let reduce =
                        |all: &&[T]| term.reduce(context.team(), &all[index * nodes..][..nodes]);
                    functionals[term.input] += all.as_ref().map_or(f64::NAN.into(), reduce);
                }
            }
            tape.evaluate(&mut numbers, t, &Vec::from_iter(functionals.chunks(1)));
            numbers.into_iter().map(T::re).collect()
        }))
    }
}

/// A gauge on control volumes, which have no distributed form. The first rank alone has it.
#[derive(Debug)]
struct Gathering<T: Scalar> {
    gauge: Option<Gauge<T>>,
    team: Team,
    fields: usize,
}

impl<T: Scalar> AnyGauge for Gathering<T> {
    fn reader(&self, wanted: Range<usize>) -> Result<Read<'_>> {
        let (team, count) = (&self.team, wanted.len());
        let mut read = self.gauge.as_ref().map(|gauge| gauge.reader(wanted)).transpose()?;
        Ok(Box::new(move |t, values| {
            let lengths = team.gather(&[(values.len() / self.fields) as f64]);
            let mut whole = Vec::new();
            for own in values.chunks(values.len() / self.fields) {
                if read.is_none() {
                    team.send(0, own);
                    continue;
                }
                whole.extend_from_slice(own);
                for (rank, &len) in lengths.iter().enumerate().skip(1) {
                    let start = whole.len();
                    whole.resize(start + len as usize, 0.0);
                    team.receive(rank, &mut whole[start..]);
                }
            }
            let numbers = read.as_mut().map_or(vec![0.0; count], |read| read(t, &whole));
            team.gather(&numbers)[..count].to_vec()
        }))
    }
}

//! A problem in a space, as the system `u' = A u + C g(t) + f(t, u)` that the planner takes.

use std::borrow::Cow;
use std::sync::Arc;

use phistep_auto::system::{
    self, Completion, Facts, Kinetics, Linearised, NodalLifting, OnBoundary,
};
use phistep_auto::system::{Semidiscrete, Semilinear, Structure};
use phistep_boundary::Equation;
use phistep_core::{BoundaryData, Complex64, Discretisation, Point, Reaction, Scalar};
use phistep_formula::{Expr, Tape, Variable};
use phistep_integrators::{EnergyRule, Integration, Past, Steps};
use phistep_operators::Sparse;
use phistep_problem::NodalValues;

use crate::assembly::Assembly;
use crate::constraints::Constraints;
use crate::context::{Context, Result, for_planner};
use crate::data::Data;
use crate::equations::Equations;
use crate::forcing::Forcing;
use crate::guard::Guard;
use crate::jets::Symbolic;
use crate::layout::Layout;
use crate::peclet::Peclet;
use crate::pointwise::{Pointwise, without_derivatives};
use crate::rewrite::Split;
use crate::sizes::Size;
use crate::spaces::{Discretise, Space};
use crate::{
    balances, by_axis, data, facts, flux, initial, kinetics, levels, monitor, peaks, ranges, sizes,
    split, units,
};

pub(crate) struct Discretised<T: Scalar> {
    context: Arc<Context>,
    facts: Facts,
    space: Assembly<T>,
    data: Data<T>,
    sizes: Vec<Size>,
    /// The values at the nodes at the start, and the equations, in the units of the state.
    initial: Vec<T>,
    splits: Vec<Split>,
    constraints: Constraints<T>,
    /// The energy that shortens the steps, in the unit of the first field.
    energy: Option<Split>,
    forcing: Forcing,
    /// The central differences whose speeds may grow during a run.
    shocks: Arc<[Peclet]>,
}

impl<T: Scalar> Discretised<T> {
    /// Discretises the problem of `context`, whose initial `arrays` have been read.
    pub(crate) fn new(
        mut context: Context,
        arrays: &[Option<NodalValues>],
    ) -> Result<(Self, Layout)>
    where
        dyn Space: Discretise<T>,
    {
        let mut given = initial::given(&context, arrays);
        let mut sizes = sizes::estimate::<T>(&context, &given);
        let stored = context.options.units.clone();
        context.units = stored.unwrap_or_else(|| units::choose(&context, &sizes));
        if balances::are_taken(context.space) {
            balances::prepare(
                &mut context,
                &given.concat(),
                &Vec::from_iter(sizes.iter().map(|size| size.expected)),
            )?;
            balances::project(&mut context, &mut given);
        }
        ranges::of_capacities(&mut context, &given)?;
        let stated = split::all(&mut context)?;
        let mut splits = units::convert(&mut context, &stated);
        let energy = split::energy(&mut context)?;
        let energy = energy.and_then(|energy| units::convert(&mut context, &[energy]).pop());
        let constraints = Constraints::new(&mut context, &mut splits)?;
        let space = Assembly::new(&mut context, &splits)?;
        if context.space.places_nodes() {
            given = initial::given(&context, arrays);
        }
        ranges::of_tables(&mut context);
        let mut data = Data::new(&context, &space)?;
        let mut initial = initial::values(&mut context, given, &sizes, &space, &mut data)?;
        let equations = Equations {
            context: &context,
            space: &space,
            data: &data,
            splits: &splits,
            constraints: &constraints,
        };
        let moves = equations.make_consistent(&mut initial, &mut sizes)?;
        context.warnings.extend(moves);
        let mut shocks = Peclet::all::<T>(&context);
        shocks.retain(|peclet| {
            let warning = peclet.at_start(&context, &initial);
            let is_open = warning.is_none() && peclet.is_nonlinear();
            context.warnings.extend(warning);
            is_open
        });
        context.warnings.extend(flux::warnings(&context, space.boundary()));
        context.warnings.extend(peaks::warnings(&context));
        context.convert(&mut initial, -1);
        let boundary = || space.boundary().iter().map(|point| point.position).collect();
        let whole = constraints.with_sources(&splits);
        let forcing = Forcing::new(&context, &whole, &context.magnitudes(&sizes), boundary);
        context.warnings.extend(forcing.warnings(&context));
        let mut facts = facts::of_semilinear(&context, &whole, &sizes, &space, !data.vanishes());
        facts.misses_forcing = forcing.is_missed(&context);
        facts.switching = forcing.switching(&context);

        context.warnings = context.without_echoes(context.warnings.clone());
        let context = Arc::new(context);
        let layout = Layout {
            context: Arc::clone(&context),
            sizes: sizes.clone(),
            splits: stated,
            unknowns: space.operator().full_dim(),
            notes: Vec::new(),
            gauge: None,
        };
        let shocks = shocks.into();
        Ok((
            Self {
                context,
                facts,
                space,
                data,
                sizes,
                initial,
                splits,
                constraints,
                energy,
                forcing,
                shocks,
            },
            layout,
        ))
    }

    fn equations(&self) -> Equations<'_, T> {
        let Self { context, space, data, splits, constraints, .. } = self;
        Equations { context, space, data, splits, constraints }
    }

    /// Whether the equations at a node, without their derivatives, are those of ordinary kinetics.
    fn has_kinetics(&self) -> bool {
        self.context.has_local_rates() && !self.facts.is_implicit
    }
}

impl<T: Scalar> Semidiscrete<T> for Discretised<T> {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn initial(&self) -> &[T] {
        &self.initial
    }

    fn control<'i>(&self, run: Integration<'i, T>, steps: Steps) -> Integration<'i, T> {
        let Self { context, splits, sizes, .. } = self;
        let run = run.scales(sizes::scales(context, sizes, steps, self.space.is_coupled()));
        let run = self.forcing.heeded(steps).into_iter().fold(run, Integration::forcing);
        let run = Guard::attach(run, context, splits, &context.magnitudes(sizes), steps, || {
            context.positions()
        });
        monitor::attach(run, context, &self.shocks)
    }

    fn completion(&self) -> Result<Option<Completion<'_, T>>, system::Error> {
        let Some(mut complete) = self.equations().completion().map_err(for_planner)? else {
            return Ok(None);
        };
        Ok(Some(Box::new(move |values, t| {
            if let Err((_, why)) = complete(values, t) {
                self.context.findings.note(t, &format!("{}; {}", why.message, why.help));
            }
        })))
    }

    fn present<'v>(&self, values: &'v [T]) -> Cow<'v, [T]> {
        self.context.in_true_units(values)
    }
}

impl<T: Scalar> Semilinear<T> for Discretised<T> {
    fn space(&self) -> &dyn Discretisation<T> {
        &self.space
    }

    fn structure(&self) -> Structure<'_, T> {
        self.space.structure(&self.context)
    }

    fn matrix(&self) -> Option<&Sparse<T>> {
        self.space.matrix()
    }

    fn nodes_of_unknowns(&self) -> Vec<usize> {
        self.space.nodes_of_unknowns()
    }

    fn reaction(
        &self,
        past: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
    ) -> Result<Box<dyn Reaction<T> + '_>, system::Error> {
        Ok(self.equations().reaction(past, on_boundary, false).map_err(for_planner)?.reaction)
    }

    fn reaction_on_grid(&self, nodes: &[Vec<f64>]) -> phistep_core::Result<Box<dyn Reaction<T>>> {
        let (context, mut points) = (&self.context, vec![Point::default()]);
        for (index, (axis, nodes)) in context.domain.axes().iter().zip(nodes).enumerate() {
            let moved = |mut point: Point, &node: &f64| {
                point[index] = axis.coordinate(node);
                point
            };
            points =
                points.iter().flat_map(|&p| nodes.iter().map(move |at| moved(p, at))).collect();
        }
        let rates = Vec::from_iter(self.splits.iter().map(|split| split.at_nodes));
        let mut graph = context.graph.clone();
        let rates = without_derivatives(context, &mut graph, &rates);
        Ok(Box::new(Pointwise::new(&mut graph, &rates, &points)))
    }

    fn linearised(
        &self,
        past: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
    ) -> Result<Linearised<'_, T>, system::Error> {
        self.equations().reaction(past, on_boundary, true).map_err(for_planner)
    }

    fn storage(&self) -> Result<Option<Box<dyn Reaction<T> + '_>>, system::Error> {
        self.equations().storage().map_err(for_planner)
    }

    fn boundary_data(&self) -> Box<dyn BoundaryData<T> + '_> {
        Box::new(self.data.clone())
    }

    fn units_of_data(&self) -> Vec<f64> {
        // All ranks take part in each unit, also those that have no point of its side.
        let units = self.context.fields.iter().map(|field| {
            Vec::from_iter(field.conditions.iter().map(|c| sizes::unit_of(&self.context, c)))
        });
        let units = Vec::from_iter(units);
        let stretches = data::by_condition(&self.context, self.space.boundary());
        let of_points = stretches.flat_map(|(points, condition)| {
            let field = points[0].field;
            let index = self.context.fields[field].conditions.element_offset(condition);
            vec![index.map_or(1.0, |index| units[field][index]); points.len()]
        });
        of_points.collect()
    }

    fn equation(&self) -> Result<Box<dyn Equation<T> + '_>, &'static str> {
        Ok(Box::new(Symbolic::new(&self.context, &self.splits)?))
    }

    fn coarser_spaces(&self) -> phistep_core::Result<Vec<Box<dyn Discretisation<T> + Send>>> {
        levels::coarser(&self.context)
    }

    fn energy_rule(&self) -> Result<Option<EnergyRule<'_, T>>, system::Error> {
        let Some((rule, split)) = self.context.problem.energy().zip(self.energy.as_ref()) else {
            return Ok(None);
        };
        let mut functional = self.equations().functional(split).map_err(for_planner)?;
        let (mut completion, unit) = (self.completion()?, self.context.unit(0));
        let mut unknowns = vec![T::ZERO; self.space.dim()];
        let energy = move |t: f64, values: &[T]| {
            let mut values = Cow::Borrowed(values);
            completion.iter_mut().for_each(|complete| complete(values.to_mut(), t));
            self.space.restrict(&mut unknowns, &values);
            Ok(unit * functional.at_nodes(t, &unknowns)?[0].re())
        };
        Ok(Some(EnergyRule::new(energy, rule.shortest_share, rule.weight)))
    }

    /// A field without a `lifting` has 0.
    fn lifting(&self) -> Option<NodalLifting<'_, T>> {
        let context = self.facts.boundary.has_lifting.then_some(&*self.context)?;
        let (mut graph, nodes) = (context.graph.clone(), context.positions());
        let zero = graph.constant(0.0);
        let given = context.fields.iter().map(|f| f.lifting.as_ref().map_or(zero, |z| z.value));
        let mut z: Vec<Expr> =
            given.enumerate().map(|(field, z)| context.in_unit(&mut graph, field, z)).collect();
        let mut tapes = [(); 3].map(|()| {
            let tape = Tape::new(&graph, &z, &nodes);
            z.iter_mut().for_each(|z| *z = graph.differentiate(*z, Variable::Time));
            tape
        });
        Some(Box::new(move |out, order, t| {
            tapes[order].evaluate(out, t, &[]);
            Ok(())
        }))
    }

    fn past(&self) -> Result<Option<Past<'static, T>>, system::Error> {
        initial::past(&self.context).map_err(for_planner)
    }

    fn kinetics(&self) -> Option<Kinetics<'_, T>> {
        self.has_kinetics()
            .then(|| kinetics::of(&self.context, &self.splits, &self.sizes, &self.initial))
    }

    fn plateaus(&self, share: f64) -> Option<Kinetics<'_, T>> {
        self.has_kinetics().then(|| {
            kinetics::of_plateaus(&self.context, &self.splits, &self.sizes, (&self.initial, share))
        })?
    }

    fn unmet_condition(&self) -> Option<[&str; 2]> {
        let Self { context, splits, sizes, space, facts, .. } = self;
        let principal = facts.linear.principal_axis;
        by_axis::unmet_condition::<T>(context, splits, sizes, space.boundary(), principal)
    }

    fn complexified(
        &self,
        steps: Steps,
    ) -> Result<Box<dyn Semilinear<Complex64> + '_>, system::Error> {
        let mut context = Context::clone(&self.context);
        (context.schedule.steps, context.options.units) = (steps, Some(context.units.clone()));
        let twin = initial::arrays(&context).and_then(|arrays| Discretised::new(context, &arrays));
        Ok(Box::new(twin.map_err(for_planner)?.0))
    }
}

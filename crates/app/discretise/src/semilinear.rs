//! A problem in a space, as the system `u' = A u + C g(t) + f(t, u)` that the planner takes.

use std::borrow::Cow;
use std::sync::Arc;

use phistep_auto::system::{self, Facts, Kinetics, Linearised, NodalLifting, OnBoundary};
use phistep_auto::system::{Semidiscrete, Semilinear, Structure};
use phistep_boundary::Equation;
use phistep_core::{BoundaryData, Complex64, Discretisation, Point, Reaction, Scalar};
use phistep_formula::{Expr, Tape, Variable};
use phistep_integrators::{Integration, Past, Steps};
use phistep_operators::Sparse;
use phistep_problem::NodalValues;

use crate::assembly::Assembly;
use crate::context::{Context, Result, for_planner};
use crate::data::Data;
use crate::forcing::Forcing;
use crate::guard::Guard;
use crate::jets::Symbolic;
use crate::layout::Layout;
use crate::pointwise::{Pointwise, without_derivatives};
use crate::reaction::Formulas;
use crate::rewrite::Split;
use crate::sizes::Size;
use crate::spaces::{Discretise, Space};
use crate::{by_axis, data, facts, flux, initial, kinetics, peaks, peclet, sizes, split, units};

pub(crate) struct Discretised<T: Scalar> {
    context: Arc<Context>,
    facts: Facts,
    space: Assembly<T>,
    data: Data<T>,
    sizes: Vec<Size>,
    /// The values at the nodes at the start, and the equations, in the units of the state.
    initial: Vec<T>,
    splits: Vec<Split>,
    forcing: Forcing,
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
        let sizes = sizes::estimate::<T>(&context, &given);
        let stored = context.options.units.clone();
        context.units = stored.unwrap_or_else(|| units::choose(&context, &sizes));
        let stated = split::all(&mut context)?;
        let splits = units::convert(&mut context, &stated);
        let space = Assembly::new(&mut context, &splits)?;
        if context.space.places_nodes() {
            given = initial::given(&context, arrays);
        }
        let mut data = Data::new(&context, &space)?;
        let mut initial = initial::values(&mut context, given, &sizes, &space, &mut data)?;
        context.warnings.extend(peclet::warnings(&context, &initial));
        context.warnings.extend(flux::warnings(&context, space.boundary()));
        context.warnings.extend(peaks::warnings(&context));
        context.convert(&mut initial, -1);
        let boundary = || space.boundary().iter().map(|point| point.position).collect();
        let forcing = Forcing::new(&context, &splits, &context.magnitudes(&sizes), boundary);
        context.warnings.extend(forcing.warnings(&context));
        let mut facts = facts::of_semilinear(&context, &splits, &sizes, &space, !data.vanishes());
        facts.misses_forcing = forcing.is_missed(&context);

        let context = Arc::new(context);
        let layout = Layout {
            context: Arc::clone(&context),
            sizes: sizes.clone(),
            splits: stated,
            unknowns: space.operator().full_dim(),
            notes: Vec::new(),
        };
        Ok((Self { context, facts, space, data, sizes, initial, splits, forcing }, layout))
    }

    fn formulas(
        &self,
        past: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
    ) -> Result<Formulas<'_, T>, system::Error> {
        let Self { context, space, splits, data, .. } = self;
        let mut formulas =
            Formulas::new(context, space, splits, data, past).map_err(for_planner)?;
        if on_boundary == OnBoundary::LeftOut {
            formulas.leave_out_boundary();
        }
        Ok(formulas)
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
        Guard::attach(run, context, splits, &context.magnitudes(sizes), steps, || {
            context.positions()
        })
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
        self.space.fields().iter().flat_map(|field| field.nodes_of_unknowns()).collect()
    }

    fn reaction(
        &self,
        past: Option<Past<'static, T>>,
        on_boundary: OnBoundary,
    ) -> Result<Box<dyn Reaction<T> + '_>, system::Error> {
        Ok(Box::new(self.formulas(past, on_boundary)?))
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
        let rates: Vec<Expr> = self.splits.iter().map(|split| split.at_nodes).collect();
        let formulas = self.formulas(past, on_boundary)?.differentiated(&self.context, &rates);
        let is_real_diagonal = formulas.has_real_diagonal_jacobian();
        Ok(Linearised { reaction: Box::new(formulas), is_real_diagonal })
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
        Some(kinetics::of(&self.context, &self.splits, &self.sizes, &self.initial))
    }

    fn plateaus(&self, share: f64) -> Option<Kinetics<'_, T>> {
        kinetics::of_plateaus(&self.context, &self.splits, &self.sizes, (&self.initial, share))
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

//! Hands the linear part and the boundary conditions of each field to the space, and joins the fields.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use phistep_auto::system::Structure;
use phistep_core::{
    BoundaryPoint, Complex64, Discretisation, Operator, Point, Resolvent, Scalar, vector,
};
use phistep_fd::Advection;
use phistep_fem::Mass;
use phistep_formula::{Expr, Graph};
use phistep_operators::{Sparse, System};
use phistep_problem::refusal;
use phistep_problem::terms::{Leaf, Operand, Stencil};

use crate::context::{Context, Result};
use crate::coupling::{Coupling, Link};
use crate::mass::WithMass;
use crate::rewrite::Split;
use crate::spaces::{Discretise, Eigenvectors, FieldDescription, Shared, Space};
use crate::{coupling, mass, split};

/// All fields, with the linear terms between them.
pub(crate) struct Assembly<T: Scalar> {
    system: Arc<System<Shared<T>>>,
    coupling: Option<Coupling<T>>,
    /// For two fields on a box, the terms of the second in the first and those of the first in the second.
    crossing: Option<[Shared<T>; 2]>,
    /// The operator of fields that are not coupled, once it has been asked for.
    matrix: OnceLock<Option<Sparse<T>>>,
}

impl<T: Scalar> Assembly<T> {
    pub(crate) fn new(context: &mut Context, splits: &[Split]) -> Result<Self>
    where
        dyn Space: Discretise<T>,
    {
        let (mut own, mut between) = (Vec::new(), Vec::new());
        for (target, split) in splits.iter().enumerate() {
            let mut terms = Vec::new();
            for &(input, factor) in &split.linear {
                match context.leaves.get(input) {
                    Leaf { operand: Operand::Field(source), stencil } if source != target => {
                        between.push(([target, source], stencil, factor));
                    }
                    _ => terms.push((input, factor)),
                }
            }
            let mass =
                split::mass(context, target)?.map(|mass| real_terms(context, &mass)).transpose()?;
            own.push((real_terms(context, &terms)?, mass));
        }
        let zero = context.graph.constant(0.0);
        let graph = &Arc::new(context.graph.clone());
        let mut fields = Vec::<Shared<T>>::new();
        for (field, (terms, mass)) in own.iter().enumerate() {
            let twin = context.twin_of(field).filter(|&twin| own[twin] == own[field]);
            let part = |terms: &Terms| discretise(context, graph, field, terms.clone());
            fields.push(match (twin, mass) {
                (Some(twin), _) => Arc::clone(&fields[twin]),
                (None, None) => part(terms)?,
                (None, Some(mass)) => {
                    let divided = WithMass::new(part(terms)?, part(mass)?);
                    Arc::new(
                        divided.map_err(|error| mass::refusal_of(&context.fields[field], error))?,
                    )
                }
            });
        }
        let system = Arc::new(System::new(fields));
        let may_pair = !(T::IS_COMPLEX || between.is_empty() || context.problem.is_fractional())
            && context.space.eigenvectors() == Eigenvectors::ByAxis
            && context.team().is_alone()
            && matches!(system.fields(), [u, v] if u.separated().is_some() && u.nodes_of_unknowns() == v.nodes_of_unknowns());
        let cross = |source: usize| {
            let terms = between.iter().filter(|([_, of], ..)| *of == source);
            let terms = terms.map(|&(_, stencil, factor)| (stencil, [factor, zero]));
            discretise(context, graph, source, terms.collect()).ok()
        };
        let crossing = may_pair.then(|| Some([cross(1)?, cross(0)?])).flatten();
        if context.space.places_nodes() {
            context.domain = context.domain.with_nodes(&system.fields()[0].nodes());
        }

        let links = between.into_iter().map(|(ends, stencil, factor)| {
            let link = Link::new(&system, graph, ends, stencil, factor);
            link.map_err(|error| refuse(context, ends[0], error))
        });
        let links = links.collect::<Result<Vec<_>>>()?;
        let coupling =
            (!links.is_empty()).then(|| Coupling::new(Arc::clone(&system), graph, links));
        Ok(Self { system, coupling, crossing, matrix: OnceLock::new() })
    }

    /// The fields without the terms between them.
    pub(crate) fn system(&self) -> &Arc<System<Shared<T>>> {
        &self.system
    }

    /// The operator, if the unknowns of all fields are values at nodes.
    pub(crate) fn matrix(&self) -> Option<&Sparse<T>> {
        let assemble = || match self.fields() {
            [only] => only.matrix(),
            _ => Sparse::new(self.dim(), self.dim(), coupling::own_entries(&self.system)?).ok(),
        };
        match &self.coupling {
            Some(coupling) => coupling.matrix(),
            None => self.matrix.get_or_init(assemble).as_ref(),
        }
    }

    pub(crate) fn fields(&self) -> &[Shared<T>] {
        self.system.fields()
    }

    pub(crate) fn unknowns_of(&self, field: usize) -> Range<usize> {
        self.system.unknowns_of(field)
    }

    pub(crate) fn nodes_of_unknowns(&self) -> Vec<usize> {
        self.fields().iter().flat_map(|field| field.nodes_of_unknowns()).collect()
    }

    pub(crate) fn data_of(&self, field: usize) -> Range<usize> {
        self.system.data_of(field)
    }

    pub(crate) fn dim(&self) -> usize {
        self.system.dim()
    }

    pub(crate) fn is_coupled(&self) -> bool {
        self.coupling.is_some()
    }

    /// What is known of the operator beyond its products, in the space of this `context`.
    pub(crate) fn structure(&self, context: &Context) -> Structure<'_, T> {
        let fields = || self.fields().iter();
        let by_axis = || {
            let pencils = fields().map(|field| field.pencils()).collect::<Option<_>>();
            let sums = || {
                fields().map(|f| Some((f.separated()?, f.operator() as _))).collect::<Option<_>>()
            };
            let polynomials = || fields().map(|field| field.polynomial()).collect::<Option<_>>();
            let separated =
                pencils.map(Structure::Pencils).or_else(|| sums().map(Structure::Separable));
            separated.or_else(|| polynomials().map(Structure::Polynomials))
        };
        let (structure, otherwise) = match context.space.eigenvectors() {
            Eigenvectors::Modes => (
                self.symbols().map(Structure::Modes),
                "a coefficient varies, which couples the modes",
            ),
            _ if self.is_coupled() => (self.pair(), "the linear part couples the fields"),
            Eigenvectors::None(why) => (None, why),
            Eigenvectors::Banded => (Some(Structure::Banded), ""),
            Eigenvectors::ByAxis if context.problem.is_fractional() => {
                (by_axis(), "the fractional derivative does not separate into short axes")
            }
            Eigenvectors::ByAxis => (by_axis(), "the linear part does not separate by axis"),
        };
        structure.unwrap_or(Structure::General(otherwise))
    }

    /// The blocks of two coupled fields, if all separate by axis.
    fn pair(&self) -> Option<Structure<'_, T>> {
        let (own, [above, below]) = (self.fields(), self.crossing.as_ref()?);
        let blocks =
            [[own[0].separated()?, above.separated()?], [below.separated()?, own[1].separated()?]];
        Some(Structure::Pair(blocks))
    }

    /// Each `[target, source]` with its symbol, if the linear part keeps the modes apart.
    fn symbols(&self) -> Option<Vec<([usize; 2], &[Complex64])>> {
        let own =
            self.fields().iter().enumerate().map(|(i, field)| Some(([i, i], field.symbol()?)));
        own.chain(self.coupling.iter().flat_map(Coupling::symbols)).collect()
    }
}

/// Each stencil with the real and the imaginary part of its coefficient.
type Terms = Vec<(Stencil, [Expr; 2])>;

fn real_terms(context: &mut Context, linear: &[(usize, Expr)]) -> Result<Terms> {
    linear
        .iter()
        .map(|&(input, factor)| {
            Ok((context.leaves.get(input).stencil, context.graph.real_parts(factor)?))
        })
        .collect()
}

/// A `field` by itself, with these `linear` terms in it as its operator.
pub(crate) fn alone<T: Scalar>(
    context: &mut Context,
    field: usize,
    linear: &[(usize, Expr)],
) -> Result<Shared<T>>
where
    dyn Space: Discretise<T>,
{
    let terms = real_terms(context, linear)?;
    discretise(context, &Arc::new(context.graph.clone()), field, terms)
}

fn discretise<T: Scalar>(
    context: &Context,
    graph: &Arc<Graph>,
    field: usize,
    terms: Terms,
) -> Result<Shared<T>>
where
    dyn Space: Discretise<T>,
{
    let description = FieldDescription {
        graph,
        domain: &context.domain,
        team: context.team(),
        field: &context.fields[field],
        advection: if context.fields[field].is_constraint() {
            Advection::Central
        } else {
            context.options.advection
        },
        mass: context.options.mass.unwrap_or(Mass::Lumped),
        breaks: &context.options.breaks,
        volumes: context.volumes.as_ref().map(|volumes| (volumes, field)),
        terms,
    };
    Discretise::<T>::discretise(context.space, &description)
        .map_err(|error| refuse(context, field, error))
}

fn refuse(context: &Context, field: usize, error: phistep_core::Error) -> phistep_problem::Error {
    let help = "coefficients, those of boundary conditions too, must be finite at every node";
    let mut refusal = refusal(error, help);
    if let Some(alternative) = context.space.alternative() {
        refusal.help += &format!("; or {alternative}");
    }
    context.fields[field].rate.origin.error(refusal)
}

impl<T: Scalar> Discretisation<T> for Assembly<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self.coupling.as_ref().map_or(&*self.system, |coupling| coupling)
    }

    fn node_count(&self) -> usize {
        self.system.node_count()
    }

    fn nodes(&self) -> Vec<Point> {
        self.system.nodes()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        self.system.boundary()
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.system.add_boundary(out, data);
        self.coupling
            .iter()
            .for_each(|coupling| coupling.add_links(out, &vec![T::ZERO; out.len()], data));
    }

    fn add_boundary_mass(&self, out: &mut [T], data: &[T]) {
        self.system.add_boundary_mass(out, data);
    }

    fn has_boundary_mass(&self) -> bool {
        self.system.has_boundary_mass()
    }

    fn project(&self, rates: &mut [T], nodal: &[T]) {
        self.system.project(rates, nodal);
    }

    fn add_lift(&self, lift: &mut [T], image: &mut [T], data: &[T]) {
        let Some(coupling) = &self.coupling else { return self.system.add_lift(lift, image, data) };
        let mut own = vec![T::ZERO; lift.len()];
        self.system.add_lift(&mut own, image, data);
        coupling.add_links(image, &own, data);
        vector::add_scaled(lift, T::ONE, &own);
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.system.restrict(unknowns, nodal);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        self.system.expand(nodal, unknowns, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.system.boundary_values(values, nodal);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        self.system.normal_derivatives(derivatives, nodal);
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.system.l2_norm(unknowns)
    }
}

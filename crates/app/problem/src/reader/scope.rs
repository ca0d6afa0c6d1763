//! What each name, derivative and functional in a formula stands for.

use std::sync::Arc;

use phistep_core::CoordinateSystem;
use phistep_formula::{
    Derivative, Diagnostic, Expr, Functional, Graph, Jump, Nonlocal, Scope, SpaceTime,
};
use phistep_formula::{Table, Value, Variable};

use crate::domain::{AXES, Domain, Wall};
use crate::interpolant::Interpolant;
use crate::reader::parameters::{Awaited, Meaning};
use crate::reader::{Context, Names, not_constant, whole_from};
use crate::terms::{Leaf, Operand, Stencil, along, radial};
use crate::text::{canonical, variation_name};

impl Names<'_> {
    /// The names of the coordinates. Those of a mesh keep their Cartesian ones too.
    pub(super) fn axes(&self) -> impl Iterator<Item = (&'static str, usize)> + use<> {
        let plain = if self.on_mesh { &AXES[..] } else { &[] };
        let dimension = self.dimension;
        [self.leaves.system.axes(), plain]
            .into_iter()
            .flat_map(move |names| names.iter().copied().zip(0..dimension))
    }

    fn parameter(
        &mut self,
        graph: &Graph,
        name: &str,
        meaning: Meaning,
    ) -> Result<Value, Diagnostic> {
        self.used.insert(name.into());
        let [simplified, verbatim] = match meaning {
            Meaning::Formula(meanings) => meanings,
            Meaning::Table(_) => {
                return Err(Diagnostic::new(
                    format!("`{name}` is a table"),
                    format!("call it, like {name}(t)"),
                ));
            }
            Meaning::Unknown => return Err(self.wait(Awaited::Parameter(name.into()))),
            Meaning::Deferred => return Err(self.wait(Awaited::Domain)),
        };
        let parts = match &simplified {
            Value::Scalar(expr) => std::slice::from_ref(expr),
            Value::Vector(components) => components,
        };
        match self.context {
            Context::Number | Context::Data if !graph.inputs(parts).is_empty() => {
                Err(Diagnostic::new(
                    format!(
                        "the parameter `{name}` depends on the fields, and cannot be used here"
                    ),
                    "write it out, without them",
                ))
            }
            Context::Boundary(_) => Ok(verbatim),
            _ => Ok(if self.is_verbatim { verbatim } else { simplified }),
        }
    }

    /// Notes what is missing. Only a parameter can wait for it.
    fn wait(&mut self, awaited: Awaited) -> Diagnostic {
        self.awaited = Some(awaited);
        not_constant()
    }

    fn domain(&mut self) -> Result<Domain, Diagnostic> {
        self.domain.clone().ok_or_else(|| self.wait(Awaited::Domain))
    }

    /// `argument` as the operand of a derivative or a functional.
    fn inner(&mut self, graph: &mut Graph, argument: Expr) -> Expr {
        if self.is_verbatim { self.leaves.resolve_slopes(graph, argument) } else { argument }
    }

    /// A first derivative as one leaf with this `stencil`.
    fn whole(
        &mut self,
        graph: &mut Graph,
        argument: Expr,
        stencil: Stencil,
    ) -> Result<Expr, Diagnostic> {
        self.under_rates(graph, argument, |names, graph, argument| {
            names.leaves.check_depth(graph, argument, 1)?;
            let operand = names.inner(graph, argument);
            Ok(if graph.is_zero(operand) {
                operand
            } else {
                names.leaves.around(graph, operand, stencil)
            })
        })
    }

    fn over_side(&mut self, name: &str) -> Result<Stencil, Diagnostic> {
        let domain = self.domain()?;
        let walls = Vec::from_iter(domain.walls().into_iter().chain([("all", Wall::Others)]));
        let found = walls.iter().find(|wall| wall.0 == name).filter(|_| domain.has_boundary());
        let regions = domain.mesh().into_iter().flat_map(|mesh| mesh.regions());
        let names =
            walls.iter().map(|wall| wall.0).chain(regions.map(|region| region.name.as_str()));
        let unknown = || Diagnostic::unknown("side", name, names);
        found.map(|wall| Stencil::Total(wall.1)).ok_or_else(unknown)
    }

    /// The indicator of the region of this `name`, unless there is none or a side has that name too.
    fn over_region(&mut self, graph: &mut Graph, name: &str) -> Option<Expr> {
        let mesh =
            Arc::clone(self.domain.as_ref()?.mesh().filter(|mesh| mesh.part(name).is_none())?);
        let region = mesh.regions().iter().position(|region| region.name == name)?;
        Some(self.indicator(graph, &mesh, region))
    }

    fn at_point(&mut self, place: &[f64]) -> Result<Stencil, Diagnostic> {
        let (domain, point) =
            (self.domain()?, [0, 1, 2].map(|a| place.get(a).copied().unwrap_or(0.0)));
        if self.on_graph && self.in_series {
            let last = domain.node_count() - 1;
            let is_node = matches!(place, &[node] if whole_from(0.0, last as f64)(node));
            let refusal = || {
                Diagnostic::new(
                    "on a graph, `at` takes a node",
                    format!("give its number, from 0 to {last}"),
                )
            };
            is_node.then_some(Stencil::At(point)).ok_or_else(refusal)
        } else if place.len() != domain.dimension() || place.is_empty() {
            let message = format!(
                "`at` has {} coordinates, and the domain {}",
                place.len(),
                domain.dimension()
            );
            Err(Diagnostic::new(message, "give one for each axis, like at(u, 0.5)"))
        } else if !Interpolant::new(&domain).holds(point) {
            let help = format!("its bounds are {:?}", domain.bounds());
            Err(Diagnostic::new(format!("the point {place:?} lies outside the domain"), help))
        } else {
            Ok(Stencil::At(point))
        }
    }
}

impl Scope for Names<'_> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn axis(&self, name: &str) -> Option<usize> {
        self.axes().find(|axis| axis.0 == name).map(|axis| axis.1)
    }

    fn table(&mut self, name: &str) -> Option<Arc<Table>> {
        let name = canonical(name);
        let Some(Meaning::Table(table)) = self.parameters.get(name.as_str()) else { return None };
        self.used.insert(name);
        Some(Arc::clone(table))
    }

    fn value(&mut self, graph: &mut Graph, name: &str) -> Result<Value, Diagnostic> {
        let name = &canonical(name)[..];
        match self.parameters.get(name) {
            Some(meaning) => self.parameter(graph, name, meaning.clone()),
            None => self.name(graph, name).map(Value::Scalar),
        }
    }

    fn variation(&mut self, graph: &mut Graph, name: &str, by: &str) -> Result<Value, Diagnostic> {
        let name = &variation_name(&canonical(name), by)[..];
        if self.parameters.contains_key(name) || self.fields.contains(&name) {
            self.value(graph, name)
        } else {
            Ok(Value::Scalar(graph.constant(0.0)))
        }
    }

    fn jump(&mut self, graph: &Graph, jump: Jump, by: &str) -> Result<(), Diagnostic> {
        let varies = graph.dependence(jump.level);
        let (what, cure) = if varies.inputs {
            (
                "a jump at a value of the fields",
                "write it with max or min if it is a kink, or smooth it with tanh",
            )
        } else if varies.space() && !graph.is_zero(jump.shift) {
            ("a jump that moves in space", "smooth it over some cells, with tanh for example")
        } else {
            self.jumps.extend((varies.time && !varies.space()).then(|| (by.into(), jump)));
            return Ok(());
        };
        Err(Diagnostic::new(format!("{what} cannot be differentiated by `{by}`"), cure))
    }

    /// The interpreter asks for a name that may be a parameter by [`value`](Self::value).
    fn name(&mut self, graph: &mut Graph, name: &str) -> Result<Expr, Diagnostic> {
        let field = self.fields.iter().position(|&field| field == name);
        let variable =
            self.axis(name).map(Variable::Coordinate).or((name == "t").then_some(Variable::Time));
        match (field, variable, self.context) {
            (None, None, _) if name == "i" => Ok(graph.imaginary_unit()),
            (None, None, _) if AXES.contains(&name) => Err(Diagnostic::new(
                format!("the domain has no axis {name}"),
                match self.leaves.system {
                    CoordinateSystem::Cartesian => "add it under [domain]",
                    _ => "with these coordinates, use r and z",
                },
            )),
            (None, None, _) => {
                let declared = self.fields.iter().chain(self.parameters.keys()).copied();
                let given = self.axes().map(|axis| axis.0).chain(["t", "pi"]);
                Err(Diagnostic::unknown("name", name, declared.chain(Vec::from_iter(given))))
            }
            (_, _, Context::Number) => Err(not_constant()),
            (None, Some(variable), _) => Ok(graph.variable(variable)),
            (Some(_), _, Context::Data) => Err(Diagnostic::new(
                format!("the field `{name}` cannot be used here"),
                "use only t, position and parameters",
            )),
            (Some(field), ..) => Ok(self.leaves.of_field(graph, field, Stencil::VALUE)),
        }
    }

    fn laplacian(&mut self, graph: &mut Graph, argument: Expr) -> Option<Result<Expr, Diagnostic>> {
        self.on_graph.then(|| match self.context {
            Context::Equation | Context::Parameter => {
                self.under_rates(graph, argument, |names, graph, e| {
                    names.leaves.laplacian(graph, e)
                })
            }
            _ => Err(Diagnostic::new(
                "on a graph, `laplace` belongs in an equation",
                "remove it here",
            )),
        })
    }

    fn nonlocal(
        &mut self,
        graph: &mut Graph,
        which: Nonlocal,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        match (self.context, which) {
            (Context::Number | Context::Data, _)
            | (Context::Boundary(_), Nonlocal::Riesz(_) | Nonlocal::OneSided(..)) => {
                Err(which.misplaced())
            }
            _ => {
                let argument = self.inner(graph, argument);
                self.leaves.nonlocal(graph, which, argument, self.dimension)
            }
        }
    }

    fn functional(
        &mut self,
        graph: &mut Graph,
        which: Functional<'_>,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        if matches!(self.context, Context::Number | Context::Data) {
            return Err(which.misplaced());
        }
        self.leaves.check_depth(graph, argument, 0)?;
        let stencil = match which {
            Functional::Integral(None) => {
                let (measure, mean) =
                    (self.domain()?.measure(), self.nonlocal(graph, Nonlocal::Mean, argument)?);
                return Ok(graph.scaled(measure, mean));
            }
            Functional::Integral(Some(name))
                if let Some(indicator) = self.over_region(graph, name) =>
            {
                let zero = graph.constant(0.0);
                let within = graph.select(indicator, argument, zero);
                return self.functional(graph, Functional::Integral(None), within);
            }
            Functional::Integral(Some(side)) => self.over_side(side)?,
            Functional::At(place) => self.at_point(place)?,
            Functional::Largest if self.in_series => Stencil::Largest,
            Functional::Flux
                if self.may_reach_walls || matches!(self.context, Context::Boundary(_)) =>
            {
                let flux = self.leaves.around(graph, argument, Stencil::Flux);
                let is_of_field = |i| matches!(self.leaves.get(i).operand, Operand::Field(_));
                let refusal =
                    || Diagnostic::new("`flux` applies to a field", "write it like flux(u)");
                return graph
                    .inputs(&[flux])
                    .into_iter()
                    .all(is_of_field)
                    .then_some(flux)
                    .ok_or_else(refusal);
            }
            _ => return Err(which.misplaced()),
        };
        let operand = Operand::Formula(self.inner(graph, argument));
        Ok(self.leaves.expr(graph, Leaf { operand, stencil }))
    }

    fn divergence(
        &mut self,
        graph: &mut Graph,
        axis: usize,
        component: Expr,
    ) -> Result<Expr, Diagnostic> {
        let (system, is_given) = (self.leaves.system, !graph.dependence(component).inputs);
        match self.context {
            _ if !self.leaves.is_curved(axis) => {}
            _ if self.is_verbatim => return self.whole(graph, component, Stencil::Curved(axis)),
            _ if self.leaves.is_surface => {}
            _ if is_given && !graph.may_jump(component, |varies| varies.axes[0]) => {
                return radial(graph, system, component);
            }
            Context::Boundary(_) => return self.whole(graph, component, Stencil::Curved(axis)),
            // Curved coordinates are solved from the balance. The simplified rate only tells sizes and orders.
            _ => {}
        }
        self.derivative(graph, Derivative::Axis(axis), component)
    }

    fn derivative(
        &mut self,
        graph: &mut Graph,
        which: Derivative,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        let is_curved = self.leaves.is_surface && graph.dependence(argument).space();
        match (which, self.context) {
            (Derivative::Axis(_), Context::Data | Context::Boundary(_)) if is_curved => {
                Err(Diagnostic::new(
                    "on a surface, a derivative of a formula in position may stand only in an equation",
                    "write the derivative out",
                ))
            }
            (Derivative::Axis(axis), _) if self.is_verbatim => {
                self.whole(graph, argument, Stencil::Partial(along(axis, 1)))
            }
            (Derivative::Axis(axis), context) => {
                self.under_rates(graph, argument, |names, graph, e| {
                    names.leaves.partial(
                        graph,
                        axis,
                        e,
                        matches!(context, Context::Equation | Context::Parameter),
                    )
                })
            }
            (Derivative::Normal, Context::Boundary(Wall::Side(side))) if !self.may_reach_walls => {
                let slope = self.leaves.partial(graph, side.axis(), argument, false)?;
                Ok(graph.scaled(side.outward(), slope))
            }
            (Derivative::Normal, context)
                if self.may_reach_walls || matches!(context, Context::Boundary(_)) =>
            {
                let argument = self.inner(graph, argument);
                self.leaves.normal(graph, argument, self.dimension)
            }
            (Derivative::Time, _) => match self.inner(graph, argument) {
                argument if graph.dependence(argument).inputs => {
                    self.time_derivative(graph, argument)
                }
                argument => SpaceTime.derivative(graph, which, argument),
            },
            _ => SpaceTime.derivative(graph, which, argument),
        }
    }
}

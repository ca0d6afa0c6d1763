//! The correction that keeps the order of a method, and what to expect where none does.
//!
//! A lifting leaves a problem with homogeneous conditions and a smooth source. On that, a method
//! reaches one order more than its stiff one (Hochbruck and Ostermann 2005). If that is not its
//! classical order, it needs traces, or for quadrature a lifting of higher level.

use phistep_core::{Discretisation, Scalar, vector};
use phistep_formula::Refusal;
use phistep_integrators::Steps;

use super::super::Discretised;
use super::super::choices::{Chosen, DEFAULT_METHOD, REQUESTED, chosen};
use super::hazard::STIFF;
use crate::catalogue::{Correction, Method};
use crate::error::Result;

/// That of traces with a reaction.
const MAX_DEPTH: usize = 3;
/// How far a given lifting may be from Dirichlet data, relative to its size.
const MISFIT: f64 = 1e-9;

impl<T: Scalar> Discretised<T> {
    /// The correction that the file asks for, or the automatic one, unless they cannot work.
    pub(crate) fn correction(&self, method: Method, steps: Steps) -> Result<Chosen<Correction>> {
        let (source, requests) = (&self.problem.source, &self.problem.requests);
        if method.is_quadrature() && !self.is_source() {
            let message = format!("{} needs a reaction that is free of the fields", method.name());
            let refusal = Refusal::new(message, format!("set method = \"{DEFAULT_METHOD}\""));
            return Err(source.error(self.problem.fields[0].rate.span(), refusal));
        }
        if let Method::Splitting(named) = method {
            self.check_splitting(named, steps)?;
        }
        let automatic = || self.automatic_correction(method, steps);
        let Some(request) = &requests.correction else { return Ok(automatic()) };
        let Some(obstacle) = self.obstacle(method, *request.get_ref()) else {
            return Ok(chosen(*request.get_ref(), REQUESTED));
        };
        let message =
            format!("correction = \"{}\" cannot work: {obstacle}", request.get_ref().name());
        let help = format!("set correction = \"{}\"", automatic().value.name());
        Err(source.error(request.span(), Refusal::new(message, help)))
    }

    pub(crate) fn automatic_correction(&self, method: Method, steps: Steps) -> Chosen<Correction> {
        let is_given = self.given().next().is_some() && !method.is_splitting();
        if is_given && self.obstacle(method, Correction::Given).is_none() {
            return chosen(Correction::Given, "the file has a lifting");
        }
        let (lifting, mut obstacle) = (self.lifting(method, steps), None);
        for correction in self.stronger(method, steps) {
            let hazard = || self.hazard(method, correction, steps).map(String::from);
            let Some(found) = self.obstacle(method, correction).or_else(hazard) else {
                let needed = format!("{} needs it for its order {}", method.name(), method.order());
                let limited = |why| format!("the next one is out of reach: {why}");
                return chosen(correction, obstacle.map_or(needed, limited));
            };
            obstacle = Some(found);
        }
        let Some(obstacle) = obstacle else { return lifting };
        let stronger = match method {
            Method::Splitting(_) => "correctors",
            _ if method.is_quadrature() => "levels",
            _ => "traces",
        };
        chosen(
            lifting.value,
            format!("{}; {stronger} are out of reach: {obstacle}", lifting.reason),
        )
    }

    /// The choice for a method that needs no traces.
    fn lifting(&self, method: Method, steps: Steps) -> Chosen<Correction> {
        let problem = &self.problem;
        let is_steep =
            problem.scheme.is_polynomial() || problem.fields.iter().any(|f| f.depth.total > 2);
        let reason = if method.is_splitting() {
            let is_needless = method.order() == 1 || self.sides_are_harmless(method);
            let reason = if is_needless { "no side costs it order" } else { "the plain splitting" };
            return chosen(Correction::None, reason);
        } else if self.data_move() {
            let roughness = self.roughness(1 + usize::from(method.is_rosenbrock()));
            match roughness.or_else(|| self.hazard(method, Correction::Harmonic, steps)) {
                Some(reason) => return chosen(Correction::None, reason),
                None => "the boundary data move, which would cost order without it",
            }
        } else if self.data.vanishes() {
            return chosen(Correction::None, "no boundary data move");
        } else if is_steep {
            "as a source, the boundary data would bring large rounding errors"
        } else if method.is_split() {
            "as a source, the boundary data would spoil the splitting"
        } else if lifted_order(method) < method.order().min(2) {
            "as a source, the boundary data would spoil an integrating factor"
        } else {
            return chosen(Correction::None, "no boundary data move");
        };
        chosen(Correction::Harmonic, reason)
    }

    /// The corrections that give `method` a higher order than a lifting does, the highest first.
    fn stronger(&self, method: Method, steps: Steps) -> Vec<Correction> {
        let (order, lifted) = (method.order(), lifted_order(method));
        // At order 3 a lifting has the smaller error on all but the shortest steps.
        let is_content = lifted >= 3 && !(matches!(steps, Steps::Fixed(_)) && self.data_move());
        if self.sides_are_harmless(method) {
            Vec::new()
        } else if method.is_quadrature() {
            // Traces would do too, but a steep source makes their errors far larger.
            (1..=order - lifted).rev().map(Correction::Level).collect()
        } else if is_content {
            Vec::new()
        } else {
            let traces = (lifted..order.min(MAX_DEPTH + 1)).rev().map(Correction::Traces);
            traces
                .chain((method.is_splitting() && order > 1).then_some(Correction::Direct))
                .collect()
        }
    }

    /// Whether every side is a mirror, beyond which the problem goes on as if it were periodic. A
    /// splitting with nothing to split needs none.
    pub(in crate::solver) fn sides_are_harmless(&self, method: Method) -> bool {
        let problem = &self.problem;
        let is_linear =
            self.splits.iter().all(|s| problem.graph.as_constant(s.reaction) == Some(0.0));
        let mut conditions = problem.fields.iter().flat_map(|field| &field.conditions).peekable();
        let rates = Vec::from_iter(problem.fields.iter().map(|field| *field.rate.get_ref()));
        let rates = problem.leaves.with_operands(&problem.graph, &rates);
        let is_even = |orders: [usize; 3]| orders.iter().all(|order| order.is_multiple_of(2));
        conditions.peek().is_none()
            || (is_linear && method.is_splitting())
            || (self.data.vanishes()
                && conditions.all(|condition| condition.sole.is_some_and(|order| order % 2 == 1))
                && rates.iter().all(|&rate| !problem.graph.dependence(rate).space())
                && problem.leaves_in_use().iter().all(|leaf| is_even(leaf.stencil.orders())))
    }

    /// What the user should expect of the chosen method and correction.
    pub(in crate::solver) fn correction_warnings(&self) -> Vec<String> {
        let (method, correction) = (self.choices.method.value, self.choices.correction.value);
        let (name, order, mut warnings) = (method.name(), method.order(), Vec::new());
        let (steps, request) = (self.problem.schedule.steps, &self.problem.requests.correction);
        let is_fixed = matches!(steps, Steps::Fixed(_));
        let hazard = request.as_ref().and_then(|_| self.hazard(method, correction, steps));
        let reached = match correction {
            _ if self.sides_are_harmless(method) => order,
            Correction::Traces(depth) => depth + 1,
            Correction::Direct => 2,
            Correction::Current => lifted_order(method).max(2),
            Correction::Level(level) => lifted_order(method) + level,
            Correction::None if self.data_move() => method.stiff_order(),
            _ => lifted_order(method),
        };
        if method.is_splitting() && self.typical_step(steps) * self.reaction_radius() > STIFF {
            warnings.push(format!(
                "the reaction is stiff, which costs {name} its order, or many steps under a \
                 tolerance; exprb43 is made for that"
            ));
        } else if reached < order.min(2) && !method.is_quadrature() {
            warnings.push(format!(
                "{name} loses its order at a boundary, and may need very many steps; \
                 {DEFAULT_METHOD} does not"
            ));
        } else if is_fixed && self.data_have_kinks() {
            warnings.push(
                "the boundary data may have jumps or kinks in time, after which fixed steps may \
                 fall to order 1 or 2; a tolerance resolves them"
                    .into(),
            );
        } else if let Some(hazard) = hazard {
            warnings.push(format!("with {}, the error may be large: {hazard}", correction.name()));
        } else if is_fixed && reached < order && request.is_none() {
            warnings
                .push(format!("at this boundary, {name} may fall from order {order} to {reached}"));
        }
        let has_ripples = self.problem.domain.dimension() > 1 && !self.is_source();
        if is_fixed && has_ripples && correction == Correction::Traces(3) && !method.is_rosenbrock()
        {
            warnings.push(
                "traces of depth 3 are unstable for long steps on a fine grid; the run then ends \
                 with an error, and needs a shorter step or correction = \"traces2\""
                    .into(),
            );
        }
        if let (Some(_), None, Some(obstacle)) =
            (self.given().next(), request, self.obstacle(method, Correction::Given))
        {
            warnings.push(format!("the `lifting` is not used: {obstacle}"));
        } else if correction == Correction::Given && self.given_lifting_misses() {
            warnings
                .push("the `lifting` does not take the boundary data, which costs order".into());
        }
        warnings
    }

    fn given_lifting_misses(&self) -> bool {
        let (mut lifting, mut data) = (self.given_lifting(), self.data.clone());
        let [mut z, mut imposed] = [(); 2].map(|()| vec![T::ZERO; self.space.node_count()]);
        let mut unknowns = vec![T::ZERO; self.space.dim()];
        self.times(3).any(|t| {
            let is_known = lifting(&mut z, 0, t).is_ok();
            self.space.restrict(&mut unknowns, &z);
            self.space.expand(&mut imposed, &unknowns, data.at(0, t));
            let team = self.problem.team();
            let gap = team.max(vector::max_distance(&z, &imposed));
            !is_known || gap > MISFIT * team.max_norm(&z).max(self.expected_size())
        })
    }
}

/// The order of `method` between Dirichlet sides once the data are lifted.
pub(super) fn lifted_order(method: Method) -> usize {
    match method.stiff_order() {
        // An integrating factor gains nothing.
        1 if !method.is_quadrature() => 1,
        stiff => method.order().min(stiff + 1),
    }
}

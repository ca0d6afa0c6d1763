//! What rules a splitting out. A substep `a h` multiplies a mode of either part by `e^(a h lambda)`:
//! a backward one amplifies whatever decays, and a complex one whatever oscillates.

use phistep_core::{Complex64, Discretisation, Reaction, Scalar, vector};
use phistep_formula::Refusal;
use phistep_integrators::Steps;
use phistep_splitting::{Composition, NamedComposition};

use super::super::backend::{damping, radius_of, spectral_radius};
use super::super::{Discretised, Formulas};
use crate::catalogue::{FlowMethod, Method};
use crate::error::Result;

/// The largest `Re(a h lambda)` that later substeps make good by diffusion.
const MAX_GROWTH: f64 = 4.0;
/// The same where nothing damps.
const MAX_UNDAMPED_GROWTH: f64 = 0.1;
/// Under a tolerance, the steps that a method should be able to do with.
const TYPICAL_STEPS: f64 = 64.0;

/// The longest `step` at which some `part` grows little enough. Its growth has this `rate`.
struct Limit {
    part: &'static str,
    step: f64,
    rate: f64,
}

impl<T: Scalar> Discretised<T> {
    /// Fails if the splitting cannot work with these `steps`.
    pub(in crate::solver) fn check_splitting(
        &self,
        named: &NamedComposition,
        steps: Steps,
    ) -> Result<()> {
        let (problem, table) = (&self.problem, named.table().merged());
        let implicit =
            problem.requests.flow.as_ref().filter(|f| *f.get_ref() == FlowMethod::Implicit);
        if let Some(request) = implicit.filter(|_| !self.has_nodal_unknowns()) {
            let message = format!(
                "the implicit flow works node by node, and {} has modes",
                problem.scheme.name()
            );
            return Err(problem
                .source
                .error(request.span(), Refusal::new(message, "set space = \"fd4\"")));
        }
        let h = self.typical_step(steps);
        let other = "set method = \"mpe4\", which has order 4 with forward steps only";
        let (why, help) = match (
            table.is_complex().then(|| self.against_complex_values()),
            self.limit(&table),
        ) {
            (Some(Some(why)), _) => (why.into(), other.into()),
            (_, Some(Limit { part, step, rate })) if h > step => {
                let key = if let Steps::Fixed(_) = steps { "step" } else { "max_step" };
                let why = format!(
                    "they are unstable here: in a step of {h:.2e} the {part} would grow by e^{:.2}",
                    h * rate
                );
                (why, format!("{other}; or keep time.{key} below {step:.2e}"))
            }
            _ => return Ok(()),
        };
        let kind = if table.is_complex() { "complex" } else { "backward" };
        let refusal = Refusal::new(format!("{} takes {kind} steps, but {why}", named.name), help);
        Err(match problem.requests.method.as_ref().filter(|m| m.get_ref().name() == named.name) {
            Some(request) => problem.source.error(request.span(), refusal),
            None => refusal.into(),
        })
    }

    pub(in crate::solver) fn typical_step(&self, steps: Steps) -> f64 {
        let problem = &self.problem;
        match steps {
            Steps::Fixed(h) => h.min(problem.duration()),
            _ => problem.schedule.max_step.min(problem.duration() / TYPICAL_STEPS),
        }
    }

    /// The longest step that `method` may take as far as it is a splitting.
    pub(in crate::solver) fn stable_step(&self, method: Method) -> f64 {
        let Method::Splitting(named) = method else { return f64::INFINITY };
        self.limit(&named.table().merged()).map_or(f64::INFINITY, |limit| limit.step)
    }

    fn against_complex_values(&self) -> Option<&'static str> {
        let problem = &self.problem;
        let rates = Vec::from_iter(self.splits.iter().map(|split| split.at_nodes));
        let formulas = problem.leaves.with_operands(&problem.graph, &rates);
        let mut graph = problem.graph.clone();
        let is_analytic =
            |&expr: &_| problem.graph.is_analytic(expr) && graph.real_parts(expr).is_ok();
        if formulas.iter().all(is_analytic) {
            return (!problem.lags().is_empty())
                .then_some("a delayed field is known only at real times");
        }
        Some(
            "the reaction is not analytic: abs, sign, conj, re, im, min, max, comparisons and \
             upwinding of a field have no complex derivative",
        )
    }

    /// That of the part with the lower one, unless all steps of `table` go forward.
    fn limit(&self, table: &Composition) -> Option<Limit> {
        if table.substeps().all(|(_, a)| a.im == 0.0 && a.re >= 0.0) {
            return None;
        }
        let of_part = |part: &'static str, flow: usize, spectrum: &[Complex64], growth: f64| {
            let fractions = table.substeps().filter(|substep| substep.0 == flow);
            let rates = fractions.flat_map(|(_, a)| spectrum.iter().map(move |z| (a * z).re));
            let rate = rates.fold(f64::MIN_POSITIVE, f64::max);
            Limit { part, step: growth / rate, rate }
        };
        let spectrum = self.extremes(damping(&self.problem, &self.splits).is_some());
        let growth =
            if spectrum.iter().any(|z| z.re < 0.0) { MAX_GROWTH } else { MAX_UNDAMPED_GROWTH };
        let linear = of_part("linear part", 0, &spectrum, growth);
        let reaction = of_part("reaction", 1, &self.reaction_extremes(), MAX_GROWTH);
        Some(if linear.step <= reaction.step { linear } else { reaction })
    }

    /// The eigenvalues of the linear part that are farthest out, without any growth of its own.
    fn extremes(&self, is_damped: bool) -> Vec<Complex64> {
        let a = self.space.operator();
        let radius = || radius_of(a);
        // The numerical range says little of a wave equation, or of one-sided and dense rows.
        let [decay, low, high] = match a.hints().range {
            Some(range) if !self.space.is_coupled() || is_damped => {
                [range.low.re.min(0.0), range.low.im, range.high.im]
            }
            _ if is_damped => [-radius(), 0.0, 0.0],
            _ => [0.0, -radius(), radius()],
        };
        let real_parts = match (is_damped, self.problem.uses_i()) {
            (true, false) if high <= -decay => return vec![decay.into()],
            // Decay and frequency grow together.
            (true, true) => vec![decay],
            _ => vec![decay, 0.0],
        };
        real_parts.into_iter().flat_map(|re| [low, high].map(|im| Complex64::new(re, im))).collect()
    }

    /// The same for the reaction, which oscillates if it has a derivative.
    fn reaction_extremes(&self) -> Vec<Complex64> {
        let (problem, radius) = (&self.problem, self.reaction_radius());
        let orders =
            self.splits.iter().map(|split| problem.leaves.order(&problem.graph, split.reaction));
        match orders.max().unwrap_or(0) % 2 {
            0 => vec![(-radius).into()],
            _ => [radius, -radius].map(|im| Complex64::new(0.0, im)).into(),
        }
    }

    /// The spectral radius of its Jacobian at the start, or 0 if that is not known.
    pub(in crate::solver) fn reaction_radius(&self) -> f64 {
        *self.reaction_radius.get_or_init(|| self.measure_reaction())
    }

    fn measure_reaction(&self) -> f64 {
        let Self { problem, space, splits, data, .. } = self;
        let formulas =
            problem.lags().is_empty().then(|| Formulas::new(problem, space, splits, data, None));
        let Some(Ok(mut f)) = formulas else { return 0.0 };
        let [mut u, mut rate] = [(); 2].map(|()| vec![T::ZERO; space.dim()]);
        space.restrict(&mut u, &self.initial);
        let (t, step) = (
            problem.span().start,
            f64::EPSILON.sqrt() * problem.team().max_norm(&u).max(1e-3 * self.expected_size()),
        );
        let mut is_known = f.evaluate(&mut rate, t, &u).is_ok();
        let radius = spectral_radius(u.len(), problem.team(), &mut |y: &mut [T], x: &[T]| {
            let moved = Vec::from_iter(u.iter().zip(x).map(|(&u, x)| u + x.times(step)));
            is_known &= f.evaluate(y, t, &moved).is_ok() && vector::all_finite(y);
            vector::update(y, &rate, |moved, rate| (moved - rate).over(step));
        });
        if is_known { radius } else { 0.0 }
    }
}

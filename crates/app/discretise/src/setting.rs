//! A problem with its space chosen and checked, and with its share of the nodes.

use phistep_auto::system::{Semilinear, Waves};
use phistep_core::{Complex64, Team};
use phistep_fd::{Advection, Slabs};
use phistep_formula::Diagnostic;
use phistep_integrators::Steps;
use phistep_problem::Error;
use phistep_problem::{Domain, Field, Initial, Problem, SPONGE, Storage, refusal};

use crate::context::{Context, Result};
use crate::layout::Layout;
use crate::options::{Options, PastRule};
use crate::semilinear::Discretised;
use crate::spaces::{
    Eigenvectors, FD2, IN_ELEMENTS, Obstacle, SPECTRAL, Space, balances_of, in_elements, suiting,
};
use crate::waves::AbsorbedWaves;
use crate::{demands, initial, jumps, needs};

/// The cure for what cannot be divided among ranks.
const ALONE: &str = "run it without mpirun, on threads";

const CENTRED_PAST: &str = "a centred past limits the order to 2, unless the solution continues its \
                            history smoothly";

/// A problem that is ready to be discretised. Making one takes little time and memory.
#[derive(Clone, Debug)]
pub struct Setting {
    problem: Problem,
    options: Options,
    space: &'static dyn Space,
    /// The form of it on control volumes, if that is taken.
    balances: Option<&'static dyn Space>,
    /// Why it is that space.
    reason: &'static str,
    /// The division of the domain, if there are several ranks.
    slabs: Option<Slabs>,
    warnings: Vec<String>,
}

/// The system that a space makes of a problem.
pub enum System {
    /// A semilinear system in real numbers.
    Real(Box<dyn Semilinear<f64>>),
    /// A semilinear system in complex numbers.
    Complex(Box<dyn Semilinear<Complex64>>),
    /// Waves that leave through an absorbing side.
    Waves(Box<dyn Waves>),
}

phistep_core::debug_by_name!(System);

impl Setting {
    /// Chooses the space that the `options` leave open. Fails unless it can take `problem`.
    pub fn new(problem: Problem, options: Options) -> Result<Self> {
        let plain = || {
            Self::checked(
                problem.without_sensitivities()?,
                Options { units: None, ..options.clone() },
            )
            .ok()
        };
        match Self::checked(problem.clone(), options.clone()) {
            Ok(mut setting) => {
                let is_second_best = options.space.is_none()
                    && setting.space.name() != suiting(problem.domain()).0.name();
                let better = is_second_best
                    .then(plain)
                    .flatten()
                    .filter(|plain| plain.space.name() != setting.space.name());
                setting.warnings.extend(better.map(|plain| {
                let [own, other] = [setting.space, plain.space].map(Space::name);
                format!("the sensitivities need {own} in place of {other}, which is less accurate on these cells")
            }));
                Ok(setting)
            }
            Err(Error::Invalid(mut invalid)) if plain().is_some() => {
                invalid.message = format!(
                    "with the sensitivities by {}, {}",
                    problem.sensitivities().join(", "),
                    invalid.message
                );
                Err(Error::Invalid(invalid))
            }
            Err(error) => Err(error),
        }
    }

    fn checked(mut problem: Problem, mut options: Options) -> Result<Self> {
        options.needs_explicit_form |= !matches!(problem.schedule().steps, Steps::Tolerance(_));
        options.prefers_stencils |= problem.fields().iter().any(|field| field.linear.is_some());
        let (mut space, mut reason) = choose(&problem, &options);
        if let Some(Obstacle { reason, instead }) = space.obstacle(problem.domain()) {
            let message = format!("space = \"{}\" cannot work: {reason}", space.name());
            let refusal = Diagnostic::new(message, format!("set space = \"{instead}\""));
            return Err(Error::of_option("space", refusal));
        }
        let need = needs::required(&problem, space, &options);
        need.iter().try_for_each(|need| needs::check(&problem, space, &options, need))?;
        demands::check(&problem, space, need.is_some())?;
        options.check(&problem, space)?;
        if !options.breaks.is_empty() {
            (problem, space) = (in_elements(&problem, &options.breaks)?, IN_ELEMENTS);
        }
        let mut warnings = problem.warnings().to_vec();
        warnings.extend((options.past == PastRule::Centred).then(|| CENTRED_PAST.into()));
        if let Some(jump) = jumps::find(&problem, space) {
            // A Fourier series stays diagonal by moving a varying speed to the reaction.
            let is_open = options.space.is_none() && !options.dealias && !options.stays_diagonal;
            match jump.suits_differences && is_open {
                true => (space, reason) = (FD2, "a coefficient jumps"),
                false => warnings.push(jump.warning(space)),
            }
        }
        let is_balanced = need.is_some() || needs::are_better(&problem, space, &options);
        let balances = balances_of(space).filter(|_| is_balanced);
        Ok(Self { problem, options, space, balances, reason, slabs: None, warnings })
    }

    /// This setting on one rank of a `team`, each of which takes one slab of the domain.
    pub fn among(self, team: &Team) -> Result<Self> {
        if team.is_alone() {
            return Ok(self);
        }
        let lacking = |what: &str, cure: &str| {
            Diagnostic::new(format!("{what} has no distributed form"), cure)
        };
        let grid = match self.problem.domain() {
            Domain::Box(grid, ..) if !grid.axes().is_empty() => grid,
            Domain::Box(..) => return Err(lacking("a problem without axes", ALONE).into()),
            _ => return Err(lacking("a mesh or a graph", &format!("use a box, or {ALONE}")).into()),
        };
        for field in self.problem.fields() {
            if let Some(side) = field.absorbing.first() {
                return Err(side.origin.error(lacking("an absorbing side", SPONGE)));
            } else if !matches!(field.storage, Storage::Field | Storage::Formula) {
                return Err(field
                    .rate
                    .origin
                    .error(lacking("a constraint, or an operator under `dt`,", ALONE)));
            } else if field.depth.total > 2 {
                let cure = format!("make the second derivative a field of its own, or {ALONE}");
                return Err(field
                    .rate
                    .origin
                    .error(lacking("a derivative above the second", &cure)));
            }
        }
        if let Some(need) = needs::required(&self.problem, self.space, &self.options) {
            return Err(lacking(&format!("a problem in which {need}"), ALONE).into());
        } else if self.problem.is_fractional() {
            return Err(lacking("a fractional derivative", ALONE).into());
        } else if !self.space.is_distributed() {
            let what = match (self.options.space, self.space.name()) {
                (Some(_), name) => format!("space = \"{name}\""),
                (None, name) => format!("{name}, the space that suits this domain,"),
            };
            return Err(Error::of_option("space", lacking(&what, "set space = \"fd2\"")));
        }
        let slabs = Slabs::new(grid.clone(), team).map_err(|error| refusal(error, ""))?;
        Ok(Self { slabs: Some(slabs), balances: None, ..self })
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The ranks that solve it together.
    pub fn team(&self) -> &Team {
        self.slabs.as_ref().map_or(Team::alone(), Slabs::team)
    }

    /// Refuses a `task` that needs whole fields, if the domain is divided.
    pub fn check_alone(&self, task: &str) -> Result<()> {
        Ok(self.team().check_alone(task, ALONE).map_err(|error| refusal(error, ""))?)
    }

    /// The number of nodes on this rank, and the bytes that the space takes for any method.
    pub fn footprint(&self) -> (usize, f64) {
        let domain = self.problem.domain();
        let nodes =
            self.slabs.as_ref().map_or(domain.node_count(), |slabs| slabs.own_nodes().len());
        (nodes, self.balances.unwrap_or(self.space).bytes(domain))
    }

    /// Assembles the system, in real numbers unless a formula or an initial value is complex.
    pub fn discretise(&self) -> Result<(System, Layout)> {
        let Self { problem, options, space, balances, reason, slabs, warnings } = self.clone();
        let context =
            Context::new(problem, options, (balances.unwrap_or(space), reason), slabs, warnings);
        let (problem, arrays) = (&self.problem, context.agree(initial::arrays(&context))?);
        if let Some(side) = problem.fields().iter().find_map(|field| field.absorbing.first()) {
            let waves = AbsorbedWaves::new(context, side, &arrays)?;
            let layout = waves.layout().with_gauge::<f64>()?;
            Ok((System::Waves(Box::new(waves)), layout))
        } else if problem.uses_i() || arrays.iter().flatten().any(|array| array.imaginary.is_some())
        {
            problem.check_complex()?;
            let (system, layout) = Discretised::new(context, &arrays)?;
            Ok((System::Complex(Box::new(system)), layout.with_gauge::<Complex64>()?))
        } else {
            let (system, layout) = Discretised::new(context, &arrays)?;
            Ok((System::Real(Box::new(system)), layout.with_gauge::<f64>()?))
        }
    }
}

/// The space that is requested or that suits the problem, and why.
fn choose(problem: &Problem, options: &Options) -> (&'static dyn Space, &'static str) {
    if let Some(requested) = options.space {
        return (requested, "as requested");
    } else if !options.breaks.is_empty() {
        return (IN_ELEMENTS, "the axis has breaks");
    }
    let (suiting, why) = suiting(problem.domain());
    if suiting.eigenvectors() != Eigenvectors::Modes {
        return (suiting, why);
    }
    (options.advection != Advection::Central)
        .then_some("advection is upwinded")
        .or_else(|| needs::required(problem, suiting, options))
        .or_else(|| needs::against_modes(problem, options))
        .map_or((suiting, why), |against| (FD2, against))
}

impl Layout {
    /// A spectral space that can take the problem, if this one is none and all formulas are smooth.
    pub fn spectral_alternative(&self) -> Option<&'static dyn Space> {
        let (problem, graph) = (self.problem(), self.problem().graph());
        let is_smooth = |f| {
            let parts = problem.leaves().with_operands(graph, &[f]);
            parts.into_iter().all(|f| graph.is_smooth_along(f, |d| d.space() || d.inputs))
        };
        let has_smooth_formulas = |field: &Field| {
            matches!(field.initial.value, Initial::Formula(initial) if is_smooth(initial))
                && is_smooth(field.rate.value)
                && field.conditions.iter().all(|condition| is_smooth(condition.data))
        };
        let can_work = |space: &&'static dyn Space| {
            let options = Options { space: Some(*space), ..self.context.options.clone() };
            Setting::new(problem.clone(), options).is_ok()
        };
        let is_open =
            !self.space().is_spectral() && self.domain().dimension() > 0 && self.team().is_alone();
        (is_open && problem.fields().iter().all(has_smooth_formulas))
            .then(|| SPECTRAL.into_iter().find(can_work))?
    }
}

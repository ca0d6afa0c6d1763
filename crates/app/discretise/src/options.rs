//! The choices in space that the user may make.

use phistep_fd::Advection;
use phistep_fem::Mass;
use phistep_formula::Diagnostic;
use phistep_integrators::Steps;
use phistep_problem::Error;
use phistep_problem::{Field, Problem};

use crate::spaces::{SPACES, Space};

/// The options of a discretisation. The default leaves all open.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The space; by default the one that suits the domain.
    pub space: Option<&'static dyn Space>,
    /// The stencil for first derivatives on `fd2` and `fem`.
    pub advection: Advection,
    /// The mass matrix of `fem`; by default a lumped one.
    pub mass: Option<Mass>,
    /// Whether a Fourier series drops the modes that a product would alias.
    pub dealias: bool,
    /// The multiple of each field that moves from its linear part to its reaction.
    pub stabilisation: f64,
    /// Where `ultraspherical` cuts its axis into elements.
    pub breaks: Vec<f64>,
    /// How delayed values are interpolated.
    pub past: PastRule,
    /// The conditions on an absorbing side.
    pub absorption: Absorption,
    /// Whether the linear part must be diagonal, so that a Fourier series stays the choice even
    /// where a coefficient jumps.
    pub stays_diagonal: bool,
    /// Whether the method in time needs the rate of each field, so that the equations are solved for
    /// those where they can be. Fixed steps always do.
    pub needs_explicit_form: bool,
    /// Whether `fd2` and `fem` turn to control volumes only where they must, since a correction
    /// takes traces of their stencils.
    pub prefers_stencils: bool,
    /// The unit of each field in the state, for a run that resumes with those it began with.
    pub units: Option<Vec<f64>>,
    /// Whether the run goes on from a checkpoint of version 1. Its state may be in the eigenvectors of
    /// the linear part, so it keeps the unbalanced fluxes and the couplings of that version.
    pub resumes_version_1: bool,
}

/// The conditions on an absorbing side. `None` leaves a choice open.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Absorption {
    /// The family of their cosines.
    pub cosines: Option<CosineFamily>,
    /// Their order, or the highest that an adaptive one may reach.
    pub order: Option<usize>,
    /// The reflection that an adaptive order allows.
    pub tolerance: Option<f64>,
}

/// A family of cosines for an absorbing side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CosineFamily {
    /// All angles are normal.
    Pade,
    /// The cosines lie at Chebyshev points.
    Chebyshev,
    /// The cosines fall geometrically.
    Neumann,
    /// Five cosines that are fitted to all angles.
    Optimal,
    /// The order grows during the run.
    Adaptive,
}

/// How the values between the recorded points of the past are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PastRule {
    /// By polynomials of the method's order, which never reach across a kink.
    #[default]
    Piecewise,
    /// By the cubic through the four nearest levels of a fixed step.
    Centred,
}

/// A value of an option with its name, what it is, and where it was published.
pub type Choice<V> = (V, &'static str, &'static str, &'static str);

/// The stencils for first derivatives.
pub const ADVECTIONS: [Choice<Advection>; 5] = [
    (Advection::Central, "central", "order 2, without damping", ""),
    (Advection::First, "upwind", "order 1, and never oscillates", ""),
    (Advection::Fromm, "fromm", "order 2, biased upwind", "Müller (2022)"),
    (Advection::Third, "upwind3", "order 3, biased upwind", "Müller (2022)"),
    (
        Advection::Fromm,
        "streamline",
        "on fem, what the last two come to; order 2",
        "Brooks and Hughes (1982)",
    ),
];

/// The mass matrices of finite elements.
pub const MASSES: [Choice<Mass>; 2] = [
    (Mass::Lumped, "lumped", "diagonal, and the faster", ""),
    (Mass::Consistent, "consistent", "Galerkin's, with less error in phase", ""),
];

/// The interpolations of the past.
#[rustfmt::skip]
pub const PASTS: [Choice<PastRule>; 2] = [
    (PastRule::Piecewise, "piecewise", "keeps the order with any history", ""),
    (PastRule::Centred, "centred", "cubic, across kinks; for fixed steps", "Dai, Huang and Wang (2023)"),
];

const ABSORBING: &str = "Alonso-Mallo and Portillo (2017)";

/// The families of cosines.
pub const ABSORPTIONS: [Choice<CosineFamily>; 5] = [
    (CosineFamily::Pade, "pade", "all angles normal; the least reflection", ABSORBING),
    (CosineFamily::Chebyshev, "chebyshev", "cosines at Chebyshev points", ABSORBING),
    (CosineFamily::Neumann, "neumann", "cosines that fall geometrically", ABSORBING),
    (CosineFamily::Optimal, "optimal", "order 5, fitted to all angles", ABSORBING),
    (CosineFamily::Adaptive, "adaptive", "the order grows during the run", ABSORBING),
];

impl Options {
    /// Fails if an option belongs to another space than `space`, or is out of its range.
    pub(crate) fn check(&self, problem: &Problem, space: &dyn Space) -> Result<(), Error> {
        let is_upwinded = self.advection != Advection::Central;
        for (is_set, name, rule) in [
            (self.dealias, "dealias", "only a Fourier series is dealiased"),
            (is_upwinded, "advection", "only fd2 and fem are upwinded"),
            (self.mass.is_some(), "mass", "only fem has a choice of mass"),
            (!self.breaks.is_empty(), "breaks", "only ultraspherical is cut into elements"),
        ] {
            if is_set && !space.options().contains(&name) {
                let fits = |other: &&&dyn Space| {
                    other.options().contains(&name) && other.obstacle(problem.domain()).is_none()
                };
                let other = SPACES.iter().find(fits);
                let other = other.map(|other| format!(", or set space = \"{}\"", other.name()));
                let help = format!("remove `{name}`{}", other.unwrap_or_default());
                let message = format!("{rule}, and the space is {}", space.name());
                return Err(Error::of_option(name, Diagnostic::new(message, help)));
            }
        }
        let steep = problem.fields().iter().find(|field| field.depth.total > 2 && is_upwinded);
        if let Some(Field { name, .. }) = steep {
            let message =
                format!("`{name}` has derivatives above the second, and cannot be upwinded");
            return Err(Error::of_option(
                "advection",
                Diagnostic::new(message, "remove `advection`"),
            ));
        } else if !(0.0..f64::INFINITY).contains(&self.stabilisation) {
            let help = format!("it is {:?}", self.stabilisation);
            let refusal = Diagnostic::new("`stabilisation` must not be negative", help);
            return Err(Error::of_option("stabilisation", refusal));
        }
        let are_fair = |units: &Vec<f64>| {
            units.len() == problem.fields().len()
                && units.iter().all(|&unit| unit.is_normal() && unit > 0.0)
        };
        if !self.units.iter().all(are_fair) {
            let refusal =
                Diagnostic::new("the units do not fit the fields", "give a positive one for each");
            return Err(Error::of_option("units", refusal));
        }
        self.check_past(problem)?;
        self.absorption.check(problem)
    }

    fn check_past(&self, problem: &Problem) -> Result<(), Error> {
        let lags = problem.lags();
        let divides =
            |h: f64| lags.iter().all(|lag| (lag / h / (lag / h).round() - 1.0).abs() < 1e-12);
        let (message, help) = match (self.past, problem.schedule().steps) {
            (PastRule::Piecewise, _) => return Ok(()),
            _ if lags.is_empty() => ("`past` has no effect without a delay", "remove it"),
            (_, Steps::Fixed(h)) if divides(h) => return Ok(()),
            _ => (
                "a centred past lies on the points of fixed steps",
                "give a step that divides each lag",
            ),
        };
        Err(Error::of_option("past", Diagnostic::new(message, help)))
    }
}

impl Absorption {
    fn check(self, problem: &Problem) -> Result<(), Error> {
        let refuse = |name, message: &str, help: &str| {
            Err(Error::of_option(name, Diagnostic::new(message, help)))
        };
        let [order, tolerance] = ["absorption_order", "absorption_tolerance"];
        let first = (self.cosines.map(|_| "absorption"))
            .or(self.order.map(|_| order))
            .or(self.tolerance.map(|_| tolerance));
        let absorbs = problem.fields().iter().any(|field| !field.absorbing.is_empty());
        let (orders, demand) = match self.cosines {
            Some(CosineFamily::Optimal) => {
                (5..=5, "the optimal parameters are known for the order 5 alone")
            }
            Some(CosineFamily::Adaptive) => {
                (2..=1000, "`absorption_order` must be a whole number from 2 to 1000")
            }
            _ => (0..=1000, "`absorption_order` must be a whole number from 0 to 1000"),
        };
        if let Some(name) = first.filter(|_| !absorbs) {
            refuse(name, "no side is absorbing", "remove this key")
        } else if self.tolerance.is_some() && self.cosines != Some(CosineFamily::Adaptive) {
            let help = "remove it, or set absorption = \"adaptive\"";
            refuse(tolerance, "only an adaptive order has a tolerance", help)
        } else if let Some(given) = self.order.filter(|given| !orders.contains(given)) {
            refuse(order, demand, &format!("it is {given}"))
        } else if let Some(given) = self.tolerance.filter(|given| given.is_nan() || *given <= 0.0) {
            refuse(
                tolerance,
                "`absorption_tolerance` must be positive",
                &format!("it is {given:?}"),
            )
        } else {
            Ok(())
        }
    }
}

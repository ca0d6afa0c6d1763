//! The settings of the back ends that have poles, for a user who wants a paper's own variant.

use phistep_core::Complex64;
use phistep_krylov::BlockOptions;
use phistep_rational::{PartialFractions, RationalOptions};
use phistep_rational_krylov::{Poles, RationalKrylovOptions, Rkfit};

use super::{Backend, Entry, listed};
use crate::error::{Result, Subject, cause};

/// Poles that are chosen by hand may converge slowly. Bergermann and Stoll (2024) allow this many.
const MAX_DIMENSION: usize = 500;
/// The solves of a parallel batch. It is fixed, so that results do not depend on the threads.
const BATCH: usize = 8;

/// How a back end with poles is set up. What is left open has the back end's default.
///
/// ```
/// use phistep_auto::{Automatic, Backend, PoleFamily, Tuning};
/// use phistep_operators::Banded;
///
/// let a = Banded::toeplitz(99, &[(-1, 1e4), (0, -2e4), (1, 1e4)])?.to_sparse();
/// let mut tuning = Tuning::default();
/// tuning.poles = Some(PoleFamily::Extended);
/// let extended = Automatic::tuned(a, Some(Backend::RationalKrylov), tuning);
/// let action = extended.apply(0, &[0.1.into()], &[&[1.0_f64; 99]], 1e-8)?;
/// assert!((action.values[0][49] - 0.4745).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The poles of the rational Krylov method.
    pub poles: Option<PoleFamily>,
    /// The number of poles, of partial fractions or of a family that has a finite list.
    pub pole_count: Option<usize>,
    /// For partial fractions, the one `s` of `e^s r(z - s)`. For the rational Krylov method, the
    /// real poles of `tA` that are used in turn, or the abscissa of their line.
    pub shifts: Vec<f64>,
    /// The distance between poles on a line.
    pub pole_spacing: Option<f64>,
    /// The polynomial steps with which an extended Krylov space begins.
    pub smoothness: Option<usize>,
    /// How the shifted systems are solved.
    pub solves: Option<Solves>,
}

/// A sequence of poles for the rational Krylov method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoleFamily {
    /// Real poles, again and again: shift-and-invert.
    Repeated,
    /// Polynomial steps, and then shift-and-invert.
    Extended,
    /// Simple poles on a vertical line, one after the other.
    Line,
    /// Simple poles on a vertical line, solved for in parallel.
    Parallel,
    /// The poles of the best approximation of type (30, 30) to the exponential.
    Best,
    /// Poles that are fitted to the norm of the operator and to a range of times.
    Rkfit,
}

const THESIS: &str = "Göckler (2014)";
const ADAPTIVE: &str = "Bergermann and Stoll (2024)";

#[rustfmt::skip]
const FAMILIES: [Entry<PoleFamily>; 6] = [
    (PoleFamily::Repeated, "repeated", "one real pole, or a few in turn", THESIS),
    (PoleFamily::Extended, "extended", "products first, for smooth vectors", THESIS),
    (PoleFamily::Line, "line", "simple poles on a vertical line", THESIS),
    (PoleFamily::Parallel, "parallel", "that line, in concurrent solves", THESIS),
    (PoleFamily::Best, "best", "the 30 of the best approximation", ADAPTIVE),
    (PoleFamily::Rkfit, "rkfit", "fitted; one set of factors for all steps", ADAPTIVE),
];

listed!(PoleFamily, FAMILIES, "families of poles");

/// A way to solve the shifted systems of a back end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solves {
    /// The operator's own solves, which for a matrix are sparse factors.
    Direct,
    /// An iteration that algebraic multigrid preconditions.
    Multigrid,
}

#[rustfmt::skip]
const SOLVES: [Entry<Solves>; 2] = [
    (Solves::Direct, "direct", "sparse factors, kept for each pole", ""),
    (Solves::Multigrid, "multigrid", "iterative, for diffusion in little memory", ADAPTIVE),
];

listed!(Solves, SOLVES, "solvers");

/// What a [`Tuning`] is made ready for.
#[derive(Clone, Copy)]
pub(crate) struct Purpose {
    /// The longest multiple of the operator.
    pub(crate) time: Complex64,
    /// A bound on the norm of the operator.
    pub(crate) norm: Option<f64>,
    /// Whether no tolerance is promised, as with fixed steps.
    pub(crate) is_part_of_scheme: bool,
}

/// A checked [`Tuning`], with its poles computed once for all operators that it serves.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tuned {
    /// The approximation in place of the back end's own.
    pub(crate) fractions: Option<PartialFractions>,
    pub(crate) rational: RationalOptions,
    pub(crate) krylov: Option<RationalKrylovOptions>,
    pub(crate) block: BlockOptions,
    pub(crate) has_multigrid: bool,
    /// The real factors that one length of step takes, if that differs from the default.
    pub(crate) factors: Option<f64>,
}

impl Tuning {
    /// Checks the settings against the `backend` that was asked for, and computes the poles.
    pub(crate) fn prepare(&self, backend: Option<Backend>, purpose: Purpose) -> Result<Tuned> {
        self.check_keys(backend)?;
        let has_multigrid = self.solves == Some(Solves::Multigrid);
        let mut tuned = Tuned { has_multigrid, ..Tuned::default() };
        if *self == (Self { solves: self.solves, ..Self::default() }) {
            return Ok(tuned);
        } else if backend == Some(Backend::RationalKrylov) {
            let (options, factors) = self.krylov(purpose)?;
            (tuned.krylov, tuned.factors) = (Some(options), Some(factors));
        } else {
            let fractions = self.fractions(backend == Some(Backend::Contour))?;
            tuned.factors = Some(fractions.terms().count() as f64);
            tuned.fractions = Some(fractions);
            tuned.rational.tolerates_own_error = purpose.is_part_of_scheme;
        }
        Ok(tuned)
    }

    /// Refuses a key that would have no effect, or whose value is out of range.
    fn check_keys(&self, backend: Option<Backend>) -> Result<()> {
        use Backend::{BlockFom, Cf, Contour, Psbfom, RationalKrylov};
        use PoleFamily::{Extended, Line, Parallel, Repeated, Rkfit};

        let has_fractions = matches!(backend, Some(Cf | Contour | BlockFom | Psbfom));
        let family = (backend == Some(RationalKrylov)).then(|| self.poles.unwrap_or(Repeated));
        let is = |families: &[PoleFamily]| family.is_some_and(|one| families.contains(&one));
        let solves = matches!(backend, Some(Cf | Contour | Psbfom | RationalKrylov));
        #[rustfmt::skip]
        let keys = [
            ("poles", self.poles.is_some(), family.is_some(), "the back end rational-krylov"),
            ("pole_count", self.pole_count.is_some(), has_fractions || is(&[Line, Parallel, Rkfit]),
             "the back end cf, contour, block-fom or psbfom, or the poles line, parallel or rkfit"),
            ("shift", !self.shifts.is_empty(), has_fractions || is(&[Repeated, Extended, Line, Parallel]),
             "the back end cf, contour, block-fom or psbfom, or rational-krylov with poles other than best and rkfit"),
            ("pole_spacing", self.pole_spacing.is_some(), is(&[Line, Parallel]),
             "the back end rational-krylov with the poles line or parallel"),
            ("smoothness", self.smoothness.is_some(), is(&[Extended]),
             "the back end rational-krylov with the poles extended"),
            ("solves", self.solves.is_some(), solves, "the back end rational-krylov, cf, contour or psbfom"),
        ];
        if let Some((key, .., needs)) = keys.into_iter().find(|&(_, given, used, _)| given && !used)
        {
            let message = format!("`{key}` has no effect on this back end");
            return Err(Subject::Option(key).refusal(message, format!("choose {needs}")));
        }
        let is_positive = |x: &f64| (1e-6..1e12).contains(x);
        let counts = 1..MAX_DIMENSION;
        #[rustfmt::skip]
        let ranges = [
            ("shift", self.shifts.len() < 2 || is(&[Repeated]), "one number, but for repeated poles"),
            ("shift", has_fractions || self.shifts.iter().all(is_positive), "from 1e-6 to 1e12"),
            ("pole_spacing", self.pole_spacing.iter().all(is_positive), "from 1e-6 to 1e12"),
            ("pole_count", self.pole_count.is_none_or(|n| counts.contains(&n)), "from 1 to 499"),
            ("smoothness", self.smoothness.is_none_or(|q| q <= 100), "at most 100"),
        ];
        ranges.into_iter().find(|range| !range.1).map_or(Ok(()), |(key, _, range)| {
            let message = format!("`{key}` is out of range");
            Err(Subject::Option(key).refusal(message, format!("it must be {range}")))
        })
    }

    /// The approximation of the exponential whose poles all phi functions share, as in Schmelzer
    /// and Trefethen (2007).
    fn fractions(&self, is_contour: bool) -> Result<PartialFractions> {
        let unshifted = match is_contour {
            true => PartialFractions::talbot(self.pole_count.unwrap_or(32)),
            false => PartialFractions::caratheodory_fejer(self.pole_count.unwrap_or(14), 0),
        };
        let help = "a best approximation has at most 14 poles, and a contour an even number";
        let unshifted = unshifted.map_err(refused("pole_count", help))?;
        let shifted = unshifted.shifted(self.shifts.first().copied().unwrap_or(1.0));
        shifted.map_err(refused("shift", "the best shifts lie between 0 and 5"))
    }

    /// The options of the rational Krylov method, and the real factors that it takes.
    fn krylov(&self, purpose: Purpose) -> Result<(RationalKrylovOptions, f64)> {
        let (mut options, shift) = (RationalKrylovOptions::default(), self.shifts.first().copied());
        let family = self.poles.unwrap_or(PoleFamily::Repeated);
        let (poles, factors) = match family {
            PoleFamily::Repeated if shift.is_none() => (options.poles, 1),
            PoleFamily::Repeated => {
                (Poles::cyclic(self.shifts.iter().map(Complex64::from)), self.shifts.len())
            }
            PoleFamily::Extended => {
                (Poles::extended(self.smoothness.unwrap_or(2), shift.unwrap_or(10.0)), 1)
            }
            PoleFamily::Line | PoleFamily::Parallel => {
                let (pairs, spacing) = (self.pole_count.map(|n| n / 2), self.pole_spacing);
                let line = Poles::line(
                    shift.unwrap_or(3.0),
                    spacing.unwrap_or(1.0),
                    pairs.unwrap_or(MAX_DIMENSION / 2),
                );
                // Only the poles that are reached get a factor.
                (line, self.pole_count.unwrap_or(usize::MAX).min(50))
            }
            PoleFamily::Best => (Poles::best_approximation(), 30),
            PoleFamily::Rkfit => (self.fitted(purpose)?, self.pole_count.unwrap_or(30)),
        };
        options.batch = if family == PoleFamily::Parallel { BATCH } else { 1 };
        (options.poles, options.max_dimension) = (poles, MAX_DIMENSION);
        options.shares_factors = shift.is_none();
        Ok((options, factors as f64))
    }

    /// Poles of the operator itself, for times from a hundredth of the longest to the longest.
    fn fitted(&self, Purpose { time, norm, .. }: Purpose) -> Result<Poles> {
        let mut fit = Rkfit::default();
        fit.poles = self.pole_count.unwrap_or(fit.poles);
        fit.excess = fit.poles.div_ceil(6);
        fit.norm = fit.norm.max(norm.unwrap_or(0.0) * time.norm()).min(1e14);
        let poles =
            fit.fit().map_err(refused("pole_count", "take 30 for a grid, 60 for a graph"))?;
        let time = if time == Complex64::ZERO { Complex64::ONE } else { time };
        let finite = poles.iter().take_while(|pole| pole.is_finite());
        Ok(Poles::once(finite.map(|pole| pole / time)).of_operator())
    }
}

fn refused(key: &'static str, help: &str) -> impl FnOnce(phistep_core::Error) -> crate::Error {
    move |error| Subject::Option(key).refusal(cause(error), help)
}

//! The one error type of the numerical crates.

/// The result of a numerical routine.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a numerical routine refused its input or could not finish.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("{what} has size {actual}, but {expected} is needed")]
    SizeMismatch {
        /// The offending argument.
        what: &'static str,
        /// The size that the argument must have.
        expected: usize,
        /// The size that the argument has.
        actual: usize,
    },
    /// An input holds an infinity or a NaN.
    #[error("non-finite input: {what} holds an infinity or a NaN")]
    NonFinite {
        /// The offending argument.
        what: &'static str,
    },
    /// A parameter lies outside its range.
    #[error("{name} is {value}, but must be {requirement}")]
    OutOfRange {
        /// The parameter.
        name: &'static str,
        /// The value of the parameter.
        value: f64,
        /// The admissible values.
        requirement: &'static str,
    },
    /// A method does not apply to this problem.
    #[error("{reason}; {cure}")]
    Unsuitable {
        /// What stands in the way.
        reason: String,
        /// What to do instead.
        cure: &'static str,
    },
    /// The true result is too large for double precision.
    #[error("overflow: {what} exceeds double precision; shorten the time or shift the matrix")]
    Overflow {
        /// The quantity that overflowed.
        what: &'static str,
    },
    /// A shifted matrix `zI - A` has no inverse.
    #[error("the shifted matrix is singular; choose a shift that is no eigenvalue")]
    Singular,
    /// An iteration used up its work limit.
    #[error("{method} did not converge within {limit} {unit}; {cure}")]
    NoConvergence {
        /// The iteration.
        method: &'static str,
        /// The work limit of the iteration.
        limit: u64,
        /// What the limit counts.
        unit: &'static str,
        /// What to do about it.
        cure: &'static str,
    },
    /// A back end did its best, and that was not accurate enough.
    #[error("the estimated error {estimate:.1e} exceeds the tolerance {tolerance:.1e}; {cure}")]
    Inaccurate {
        /// The error that it reached.
        estimate: f64,
        /// The error that was allowed.
        tolerance: f64,
        /// What to do about it.
        cure: &'static str,
    },
    /// The reaction could not be evaluated.
    #[error("the reaction failed at t = {time}: {reason}")]
    Reaction {
        /// The time of the evaluation.
        time: f64,
        /// What went wrong.
        reason: String,
        /// Whether a shorter step may succeed.
        recoverable: bool,
    },
    /// The solution grows without bound.
    #[error("blow-up at t = {}: the solution has reached {size:.1e}; end the run earlier", Time(*time))]
    BlowUp {
        /// The last time reached.
        time: f64,
        /// The maximum norm of the solution then.
        size: f64,
    },
    /// A step of fixed length gave an infinity or a NaN.
    #[error(
        "blow-up after t = {}: the next step is not finite; if the true solution \
         stays bounded, use a smaller step or a tolerance", Time(*time)
    )]
    Diverged {
        /// The last time reached.
        time: f64,
    },
    /// Step control found no step that it could accept.
    #[error("the step fell to {step:.1e} at t = {}: {cause}", Time(*time))]
    StepTooSmall {
        /// The last time reached.
        time: f64,
        /// The last step tried.
        step: f64,
        /// What the last attempt ran into, and the cure.
        cause: String,
    },
    /// Step control used up its steps.
    #[error(
        "{limit} steps reached only t = {}; the reaction may be stiff: \
         raise the step limit or loosen the tolerance", Time(*time)
    )]
    StepLimit {
        /// The last time reached.
        time: f64,
        /// The number of steps allowed.
        limit: u64,
    },
    /// Some ranks of a [`Team`](crate::Team) have failed.
    #[error("{message} (on rank {rank})")]
    OnRank {
        /// The lowest rank that has failed.
        rank: usize,
        /// The error message of that rank.
        message: String,
        /// Whether a shorter step may succeed on all.
        recoverable: bool,
    },
}

/// Shows a time with at least four significant digits, whatever its unit.
struct Time(f64);

impl std::fmt::Display for Time {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let is_plain = self.0 == 0.0 || (1e-3..1e12).contains(&self.0.abs());
        if is_plain { write!(f, "{:.6}", self.0) } else { write!(f, "{:.6e}", self.0) }
    }
}

impl Error {
    /// Whether a shorter step may avoid this error.
    pub fn is_recoverable(&self) -> bool {
        match self {
            Self::Reaction { recoverable, .. } | Self::OnRank { recoverable, .. } => *recoverable,
            Self::NonFinite { .. }
            | Self::Overflow { .. }
            | Self::NoConvergence { .. }
            | Self::Inaccurate { .. } => true,
            _ => false,
        }
    }

    /// Fails with [`Error::SizeMismatch`] unless the sizes agree.
    pub fn check_size(what: &'static str, expected: usize, actual: usize) -> Result<()> {
        if expected == actual { Ok(()) } else { Err(Self::SizeMismatch { what, expected, actual }) }
    }

    /// Fails with a recoverable [`Error::Reaction`] unless `is_finite`, which tells whether the
    /// value of a reaction at this `time` is finite.
    pub fn check_rate(time: f64, is_finite: bool) -> Result<()> {
        if is_finite {
            return Ok(());
        }
        let reason = "its value is not finite; look for a blow-up or a function outside its domain";
        Err(Self::Reaction { time, reason: reason.into(), recoverable: true })
    }

    /// Finds the item of `all` that has this `name`, or fails with a list of the names. `kind` says
    /// what the items are, in the plural.
    #[doc(hidden)]
    pub fn find_named<'a, N>(
        kind: &str,
        name: &str,
        all: impl Iterator<Item = &'a N> + Clone,
        name_of: fn(&N) -> &str,
    ) -> Result<&'a N> {
        all.clone().find(|one| name_of(one) == name).ok_or_else(|| {
            let names = Vec::from_iter(all.map(name_of)).join(", ");
            let reason = format!("`{name}` is none of the {kind} {names}");
            Self::Unsuitable { reason, cure: "choose one of them" }
        })
    }

    /// Fails with [`Error::OutOfRange`] unless `value` is finite and `holds`.
    pub fn check_range(
        name: &'static str,
        value: f64,
        holds: bool,
        requirement: &'static str,
    ) -> Result<()> {
        if holds && value.is_finite() {
            Ok(())
        } else {
            Err(Self::OutOfRange { name, value, requirement })
        }
    }
}

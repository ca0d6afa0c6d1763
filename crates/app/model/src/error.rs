//! The errors of a problem file: bad input, a failed computation, or output that cannot be written.

use phistep_core::Team;
use phistep_formula::Diagnostic;
use phistep_problem::Invalid;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a problem could not be read or solved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is at fault.
    #[error("{}; {}", .0.message, .0.help)]
    Invalid(Box<Invalid>),
    /// The computation failed.
    #[error(transparent)]
    Numerical(#[from] phistep_core::Error),
    /// The output could not be written.
    #[error(transparent)]
    Output(#[from] phistep_io::Error),
}

impl From<phistep_problem::Error> for Error {
    fn from(error: phistep_problem::Error) -> Self {
        match error {
            phistep_problem::Error::Invalid(invalid) => Self::Invalid(invalid),
            phistep_problem::Error::Numerical(error) => Self::Numerical(error),
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(refusal: Diagnostic) -> Self {
        phistep_problem::Error::from(refusal).into()
    }
}

/// Fails on all ranks if the `outcome` is a failure on any, with the error of the lowest.
pub(crate) fn agree<R>(team: &Team, outcome: Result<R>) -> Result<R> {
    phistep_problem::agree(team, outcome, |error| match error {
        Error::Invalid(invalid) => Some(invalid),
        _ => None,
    })
}

/// Refuses `what` if its `bytes` would not fit into memory.
pub(crate) fn check_memory(
    what: impl std::fmt::Display,
    bytes: f64,
    cure: &'static str,
) -> Result<(), Diagnostic> {
    phistep_core::memory::check(what, bytes, cure)
        .map_err(|error| phistep_problem::refusal(error, cure))
}

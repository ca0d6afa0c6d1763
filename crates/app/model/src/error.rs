//! Errors that tell bad input from a failed computation, and point into the problem file.

use std::ops::Range;

use phistep_core::Team;
use phistep_formula::Refusal;
use serde::{Deserialize, Serialize};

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

/// A fault in the input.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invalid {
    /// The cause.
    pub message: String,
    /// The cure.
    pub help: String,
    /// Where it is, if it has one place.
    pub place: Option<Place>,
}

/// A stretch of a problem file or of an override.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// The name of the file, or `--set`.
    pub name: String,
    /// All its text.
    pub text: String,
    /// The offending bytes.
    pub span: Range<usize>,
}

impl Error {
    pub(crate) fn invalid(refusal: Refusal, place: Option<Place>) -> Self {
        Self::Invalid(Box::new(Invalid { message: refusal.message, help: refusal.help, place }))
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::invalid(refusal, None)
    }
}

/// Fails on all ranks if the `outcome` is a failure on any, with the error of the lowest.
pub(crate) fn agree<R>(team: &Team, outcome: Result<R>) -> Result<R> {
    let letter = outcome.as_ref().err().filter(|_| !team.is_alone()).map(|error| {
        let invalid = if let Error::Invalid(invalid) = error { Some(invalid) } else { None };
        serde_json::json!((invalid, error.to_string())).to_string().into_bytes()
    });
    let Some((rank, letter)) = team.first(letter).filter(|&(rank, _)| rank != team.rank()) else {
        return outcome;
    };
    Err(match serde_json::from_slice(&letter).unwrap_or_default() {
        (Some(Invalid { message, help, place }), _) => {
            Error::invalid(Refusal::new(format!("{message} (on rank {rank})"), help), place)
        }
        (None, message) => phistep_core::Error::OnRank { rank, message, recoverable: false }.into(),
    })
}

/// The cause and the cure in an error with which a library turned the problem down.
pub(crate) fn refusal(error: phistep_core::Error, otherwise: &str) -> Refusal {
    match error {
        phistep_core::Error::Unsuitable { reason, cure } => Refusal::new(reason, cure),
        other => Refusal::new(other.to_string(), otherwise),
    }
}

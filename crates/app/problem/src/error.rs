//! Errors that tell bad input from a failed computation, and point at the text at fault.

use std::fmt::Display;
use std::ops::Range;

use phistep_core::Team;
use phistep_formula::Diagnostic;
use serde::{Deserialize, Serialize};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a problem could not be built or solved.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The input is at fault.
    #[error("{}; {}", .0.message, .0.help)]
    Invalid(Box<Invalid>),
    /// The computation failed.
    #[error(transparent)]
    Numerical(#[from] phistep_core::Error),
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
    /// The option of the solver that is at fault, such as `method`, if one is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub option: Option<String>,
}

/// A stretch of a problem file, of an override or of a formula.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// The name of the file, `--set` or `formula`.
    pub name: String,
    /// All its text.
    pub text: String,
    /// The offending bytes.
    pub span: Range<usize>,
}

impl Error {
    pub(crate) fn invalid(refusal: Diagnostic, place: Option<Place>, option: Option<&str>) -> Self {
        let (message, help, option) = (refusal.message, refusal.help, option.map(String::from));
        Self::Invalid(Box::new(Invalid { message, help, place, option }))
    }

    /// The `refusal` of the solver's option of this `name`.
    pub fn of_option(name: &str, refusal: Diagnostic) -> Self {
        Self::invalid(refusal, None, Some(name))
    }
}

impl From<Diagnostic> for Error {
    fn from(refusal: Diagnostic) -> Self {
        Self::invalid(refusal, None, None)
    }
}

/// Fails on all ranks if the `outcome` is a failure on any, with the error of the lowest. `invalid`
/// tells whether an error is a fault in the input.
pub fn agree<R, E: From<Error> + Display>(
    team: &Team,
    outcome: Result<R, E>,
    invalid: fn(&E) -> Option<&Invalid>,
) -> Result<R, E> {
    let letter = outcome.as_ref().err().filter(|_| !team.is_alone()).map(|error| {
        serde_json::json!((invalid(error), error.to_string())).to_string().into_bytes()
    });
    let Some((rank, letter)) = team.first_message(letter).filter(|&(rank, _)| rank != team.rank())
    else {
        return outcome;
    };
    Err(E::from(match serde_json::from_slice(&letter).unwrap_or_default() {
        (Some(invalid @ Invalid { .. }), _) => {
            let message = format!("{} (on rank {rank})", invalid.message);
            Error::Invalid(Box::new(Invalid { message, ..invalid }))
        }
        (None, message) => phistep_core::Error::OnRank { rank, message, recoverable: false }.into(),
    }))
}

/// The cause and the cure in an error with which a library turned the problem down. If the
/// error names no cure, it is `otherwise`.
pub fn refusal(error: phistep_core::Error, otherwise: &str) -> Diagnostic {
    match error {
        phistep_core::Error::Unsuitable { reason, cure } => Diagnostic::new(reason, cure),
        other => Diagnostic::new(other.to_string(), otherwise),
    }
}

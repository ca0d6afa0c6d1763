//! Errors that tell a choice which cannot work from a computation that has failed.

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a system could not be planned or solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The system and the options do not go together.
    #[error("{message}; {help}")]
    Refused {
        /// What is at fault.
        subject: Subject,
        /// The cause.
        message: String,
        /// The cure.
        help: String,
    },
    /// The computation failed.
    #[error(transparent)]
    Numerical(#[from] phistep_core::Error),
}

/// The part of a request that a refusal is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// No single part.
    Whole,
    /// The option of this name: `method`, `phi`, `correction` or `flow`.
    Option(&'static str),
    /// The equation of the field with this number.
    Equation(usize),
}

impl Subject {
    pub(crate) const METHOD: Self = Self::Option("method");
    pub(crate) const PHI: Self = Self::Option("phi");
    pub(crate) const CORRECTION: Self = Self::Option("correction");
    pub(crate) const FLOW: Self = Self::Option("flow");

    /// A refusal of this subject, with its cause and its cure.
    pub fn refusal(self, message: impl Into<String>, help: impl Into<String>) -> Error {
        Error::Refused { subject: self, message: message.into(), help: help.into() }
    }
}

/// An `error`, with what had been computed before it.
#[derive(Clone, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct Failure<E, P> {
    /// The cause.
    pub error: E,
    /// The result up to the failure, unless the run could not start.
    pub partial: Option<Box<P>>,
}

impl<E, P> Failure<E, P> {
    /// A run that has ended with this `error`, after this `partial` result.
    pub fn new(error: impl Into<E>, partial: P) -> Self {
        Self { error: error.into(), partial: Some(Box::new(partial)) }
    }
}

impl<E, P> From<E> for Failure<E, P> {
    fn from(error: E) -> Self {
        Self { error, partial: None }
    }
}

/// Leaves out the partial result, which may be large.
impl<E: std::fmt::Debug, P> std::fmt::Debug for Failure<E, P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Failure").field("error", &self.error).finish_non_exhaustive()
    }
}

/// The cause in an error of a library, without its cure.
pub(crate) fn cause(error: phistep_core::Error) -> String {
    match error {
        phistep_core::Error::Unsuitable { reason, .. } => reason,
        other => other.to_string(),
    }
}

//! The text of a problem file, with its overrides, as typed data that remember their places.

pub(crate) mod schema;
mod source;

pub(crate) use source::{Source, Span};

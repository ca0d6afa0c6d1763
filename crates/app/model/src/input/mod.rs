//! The text of a problem file, with its overrides, as typed data that remember their places.

mod matrices;
mod mend;
pub(crate) mod schema;
mod source;
mod values;

pub(crate) use matrices::{read_matrix, read_square};
pub(crate) use source::Source;

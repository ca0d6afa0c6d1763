//! The text of a problem file, with its overrides, as typed data that remember their places.

mod attachments;
mod matrices;
mod mend;
pub(crate) mod schema;
mod source;
mod values;

pub use attachments::Attachments;
pub(crate) use attachments::unreadable;
pub(crate) use matrices::{read_matrix, read_square};
pub(crate) use source::Source;

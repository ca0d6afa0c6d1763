//! The methods, back ends, corrections and flows, each with one list and one lookup by name.

mod backend;
mod correction;
mod corrector;
mod flow;
mod method;
mod tuning;

pub use backend::Backend;
pub(crate) use backend::{BoundBackend, MAX_DENSE};
pub use correction::Correction;
pub use corrector::CorrectorKind;
pub use flow::ReactionSolver;
pub use method::Method;
use phistep_core::{Error, Result};
pub use tuning::{PoleFamily, Solves, Tuning};
pub(crate) use tuning::{Purpose, Tuned};

/// A choice with its name, what it is for, and where it was published.
type Entry<C> = (C, &'static str, &'static str, &'static str);

/// The choice of this `name` among `all` of its `kind`.
fn find<C: Copy>(
    kind: &str,
    name: &str,
    all: impl Iterator<Item = (&'static str, C)>,
) -> Result<C> {
    Error::find_named(kind, name, Vec::from_iter(all).iter(), |entry| entry.0).map(|entry| entry.1)
}

/// Gives an enum the names in its `$list` of [entries](Entry).
macro_rules! listed {
    ($choice:ty, $list:ident, $kind:literal) => {
        impl $choice {
            #[doc = concat!("All ", $kind, ".")]
            pub fn all() -> impl Iterator<Item = Self> {
                $list.iter().map(|entry| entry.0)
            }

            /// The name by which [`str::parse`] and problem files know it.
            pub fn name(self) -> &'static str {
                $list.iter().find(|entry| entry.0 == self).map_or("", |entry| entry.1)
            }

            /// What it is for, in a few words.
            pub fn summary(self) -> &'static str {
                $list.iter().find(|entry| entry.0 == self).map_or("", |entry| entry.2)
            }

            /// Where it was published; empty for a textbook method.
            pub fn source(self) -> &'static str {
                $list.iter().find(|entry| entry.0 == self).map_or("", |entry| entry.3)
            }
        }

        impl std::str::FromStr for $choice {
            type Err = phistep_core::Error;

            fn from_str(name: &str) -> phistep_core::Result<Self> {
                super::find($kind, name, $list.iter().map(|entry| (entry.1, entry.0)))
            }
        }
    };
}
use listed;

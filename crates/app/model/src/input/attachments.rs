//! Data in memory that stand in for the files which a problem names.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use phistep_formula::Diagnostic;
use phistep_io::{Array, npy};
use phistep_operators::Sparse;

/// Arrays and matrices, each under the name that the problem gives as its path.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Attachments {
    /// Values at the nodes, the nodes of an axis, or a table with two columns.
    pub arrays: BTreeMap<String, Arc<Array>>,
    /// The weights of a graph.
    pub matrices: BTreeMap<String, Arc<Sparse<f64>>>,
}

impl Attachments {
    pub(crate) fn contains(&self, name: &str) -> bool {
        self.arrays.contains_key(name) || self.matrices.contains_key(name)
    }

    /// The array of this `name`, or else that in the file of this name in `folder`.
    pub(crate) fn array(&self, folder: &Path, name: &str) -> Result<Cow<'_, Array>, Diagnostic> {
        match self.arrays.get(name) {
            Some(array) => Ok(Cow::Borrowed(array)),
            None => npy::read(&folder.join(name)).map(Cow::Owned).map_err(unreadable),
        }
    }
}

/// Why an array file was refused.
pub(crate) fn unreadable(error: phistep_io::Error) -> Diagnostic {
    Diagnostic::new(error.to_string(), "give a .npy file; its path is relative to the problem file")
}

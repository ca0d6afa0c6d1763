//! The files that a problem file names: a graph, tables, and arrays at the nodes.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use phistep_formula::Diagnostic;
use phistep_graph::Network;
use phistep_io::{Array, columns, npy};
use phistep_problem::{Domain, Interpolation, NodalSource, NodalValues, Table, refusal};

use crate::catalogue;
use crate::error::check_memory;
use crate::input::{Attachments, read_square, unreadable};

pub(super) const BUILT_IN_PREFIX: &str = "built-in:";

/// The graph of this `name`: a matrix file, or the one for the examples.
pub(super) fn graph(
    attachments: &Attachments,
    folder: &Path,
    name: &str,
) -> Result<Network, Diagnostic> {
    if let Some(name) = name.strip_prefix(BUILT_IN_PREFIX) {
        let generate = catalogue::find("built-in graph", name, [("small-world", small_world)])?;
        return generate().map_err(|error| refusal(error, ""));
    }
    let refuse = |error| refusal(error, "entry (i, j) is the weight that draws node i toward j");
    if let Some(weights) = attachments.matrices.get(name) {
        return Network::directed(weights.shape().0, weights.entries()).map_err(refuse);
    }
    let weights = read_square(&folder.join(name))?;
    let nodes = weights.shape()[0];
    if weights.is_complex() {
        return Err(Diagnostic::new("the weights of the graph are complex", "they must be real"));
    }
    check_memory(format_args!("{nodes} nodes"), 200.0 * nodes as f64, "use a smaller graph")?;
    Network::directed(nodes, weights.entries()).map_err(refuse)
}

/// A ring of 400 nodes, each joined with two on either side, and a shortcut from every twentieth.
fn small_world() -> phistep_core::Result<Network> {
    const NODES: usize = 400;
    let ring = (0..NODES).flat_map(|i| [1, 2].map(|reach| (i, i + reach)));
    let shortcuts = (0..NODES / 20).map(|k| (20 * k, 20 * k + 50 + 137 * k % 300));
    let edges = ring.chain(shortcuts).map(|(i, j)| (i, j % NODES));
    Network::directed(NODES, edges.flat_map(|(i, j)| [(i, j, 1.0), (j, i, 1.0)]))
}

pub(super) fn table(
    path: &Path,
    names: Option<[&str; 2]>,
    interpolation: Interpolation,
) -> Result<Table, Diagnostic> {
    let help = "a table is a CSV file with two columns of numbers; its path is relative to the problem file";
    let [knots, values] =
        columns::read(path, names).map_err(|error| Diagnostic::new(error.to_string(), help))?;
    Table::new(knots, &values, interpolation)
}

/// The table whose knots and values are the two columns of an `array`.
pub(super) fn table_of(array: &Array, interpolation: Interpolation) -> Result<Table, Diagnostic> {
    if !matches!(array.shape[..], [_, 2]) || array.imaginary.is_some() {
        let message = format!("an array of the shape {:?} is no table", array.shape);
        return Err(Diagnostic::new(message, "give two columns of real numbers"));
    }
    let column = |k| Vec::from_iter(array.values.iter().skip(k).step_by(2).copied());
    Table::new(column(0), &column(1), interpolation)
}

/// The nodes of an axis, from the `array` of this `name`.
pub(super) fn nodes<'a>(array: &'a Array, name: &str) -> Result<&'a [f64], Diagnostic> {
    let is_line =
        array.shape.iter().filter(|&&len| len != 1).count() == 1 && array.values.len() > 2;
    if is_line && array.imaginary.is_none() && array.values.iter().all(|x| x.is_finite()) {
        return Ok(&array.values);
    }
    let message = format!("{name} has the shape {:?}, and is no list of nodes", array.shape);
    Err(Diagnostic::new(message, "save three or more finite real numbers in one row"))
}

/// An array in NumPy's format, of which each rank reads its own rows.
#[derive(Debug)]
pub(super) struct ArrayFile {
    pub(super) path: PathBuf,
    /// The path as the problem file has it.
    pub(super) name: String,
    /// What stands in for the file. Only a problem on one rank has that.
    pub(super) attached: Option<Arc<Array>>,
}

impl NodalSource for ArrayFile {
    fn read(&self, domain: &Domain, rows: Range<usize>) -> Result<NodalValues, Diagnostic> {
        let (array, found) = match &self.attached {
            Some(array) => (Array::clone(array), array.shape.clone()),
            None => npy::read_rows(&self.path, rows).map_err(unreadable)?,
        };
        let (name, shape) = (&self.name, domain.shape());
        if found != shape {
            let message = format!("{name} has the shape {found:?}, but the domain has {shape:?}");
            return Err(Diagnostic::new(message, domain.rule_for_nodes()));
        }
        Ok(NodalValues { real: array.values, imaginary: array.imaginary })
    }
}

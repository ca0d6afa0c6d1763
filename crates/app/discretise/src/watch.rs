//! What a run is to look out for, and what it has found.

use std::sync::{Arc, Mutex, PoisonError};

use phistep_formula::{Expr, Graph};

/// A formula that should stay within bounds at some nodes. Its inputs are the fields, in true units.
#[derive(Clone, Debug)]
pub(crate) struct Watch {
    pub(crate) graph: Graph,
    pub(crate) formula: Expr,
    /// Numbered among those of this rank.
    pub(crate) nodes: Vec<usize>,
    pub(crate) bounds: [f64; 2],
    /// The warning if it does not.
    pub(crate) message: String,
}

impl Watch {
    /// Of a formula that should not turn negative.
    pub(crate) fn on_sign(
        (graph, formula): (Graph, Expr),
        nodes: Vec<usize>,
        message: String,
    ) -> Self {
        Self { graph, formula, nodes, bounds: [0.0, f64::INFINITY], message }
    }
}

/// The warnings of the runs of one system, each with the time at which it first applied.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings(Arc<Mutex<Vec<(f64, String)>>>);

impl Findings {
    pub(crate) fn note(&self, t: f64, warning: &str) {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if known.iter().all(|(_, other)| other != warning) {
            known.push((t, warning.into()));
        }
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .map(|(t, warning)| format!("at t = {t:.3e}, {warning}"))
            .collect()
    }
}

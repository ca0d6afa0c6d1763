//! A [`Tableau`] as stages of phi functions, in the form
//!
//! ```math
//! U_i = E(c_i) + h \sum_{j \ne 1} a_{ij} (G_j - G_1), \qquad
//! E(c) = e^{c h A} u_n + c h \varphi_1(c h A) G_1.
//! ```
//!
//! Rows with one node share their Euler predictor `E`. What remains acts on differences of size
//! `O(h)`, which an iterative back end resolves in few iterations. A row with a first column of
//! its own is taken as it stands.

use phistep_core::{MAX_PHI_ORDER, Scalar, Stage};

use crate::tableau::Row;
use crate::{Tableau, Weight};

/// Where `u_n` and `G_1` lie among the inputs. Past rates follow, the other `G_j`, the predictors.
const START: usize = 0;
const FIRST_RATE: usize = 1;

pub(crate) struct Layout {
    pub(crate) tableau: Tableau,
    /// The rows before this one may share their predictors.
    sharing: usize,
    /// The nodes of the predictors that several rows use.
    shared_nodes: Vec<f64>,
}

impl Layout {
    /// The result shares no predictor if it `stands_apart`, with functions of its own.
    pub(crate) fn new(tableau: Tableau, stands_apart: bool) -> Self {
        let sharing = tableau.rows.len() - usize::from(stands_apart);
        let rows = tableau.rows[1..sharing].iter().filter(|row| row.first.is_none());
        let nodes = Vec::from_iter(rows.map(|row| row.origin.unwrap_or(row.node)));
        let mut shared_nodes = Vec::new();
        for (i, node) in nodes.iter().enumerate() {
            if nodes[..i].contains(node) && !shared_nodes.contains(node) {
                shared_nodes.push(*node);
            }
        }
        Self { tableau, sharing, shared_nodes }
    }

    /// The number of rates from `G_2` on, and of predictors.
    pub(crate) fn vectors(&self) -> usize {
        self.tableau.stages() - 1 + self.shared_nodes.len()
    }

    /// The position among those vectors of the stored predictor of row `i`.
    pub(crate) fn predictor(&self, i: usize) -> Option<usize> {
        let row = &self.tableau.rows[i];
        let is_plain = i < self.sharing && row.first.is_none() && row.origin.is_none();
        self.stored(row.node).filter(|_| is_plain)
    }

    fn stored(&self, node: f64) -> Option<usize> {
        let position = self.shared_nodes.iter().position(|&shared| shared == node)?;
        Some(self.tableau.stages() - 1 + position)
    }

    /// The stages for the length `h`: the embedded error, rows 1 to `s`, and the predictors.
    pub(crate) fn stages<T: Scalar>(&self, h: f64) -> Vec<Stage<T>> {
        let own = FIRST_RATE + self.tableau.steps();
        let input = |j: isize| if j > 0 { own - 1 } else { FIRST_RATE } + j.unsigned_abs();
        let free = |from: usize, span: f64| Stage::new().with(T::ONE, 0, T::from(span * h), from);
        let euler = |from: usize, span: f64| {
            free(from, span).with(T::from(span * h), 1, T::from(span * h), FIRST_RATE)
        };
        let corrected = |stage: Stage<T>, row: &Row| {
            row.entries.iter().fold(stage, |stage, (j, a)| {
                a.add_to(a.add_to(stage, h, h, input(*j)), -h, h, FIRST_RATE)
            })
        };
        let of_row = |(i, row): (usize, &Row)| {
            let origin = row.origin.and_then(|node| Some((self.stored(node)?, node)));
            match (self.predictor(i), origin) {
                (Some(stored), _) => corrected(free(own + stored, 0.0), row),
                (_, Some((stored, node))) => corrected(euler(own + stored, row.node - node), row),
                _ if row.first.is_none() => corrected(euler(START, row.node), row),
                _ => (row.complete().iter())
                    .fold(free(START, row.node), |stage, (j, a)| a.add_to(stage, h, h, input(*j))),
            }
        };
        let error = self.tableau.error.iter().fold(Stage::new(), corrected);
        let rows = self.tableau.rows.iter().enumerate().skip(1).map(of_row);
        let predictors = self.shared_nodes.iter().map(|&node| euler(START, node));
        [error].into_iter().chain(rows).chain(predictors).collect()
    }

    /// The part of the step that lies between an input and a stage of a one-step method.
    pub(crate) fn lag(&self, stage: usize, input: usize) -> f64 {
        let (rows, last) = (&self.tableau.rows, self.tableau.stages());
        let of_stage =
            rows.get(stage).map_or_else(|| self.shared_nodes[stage - last - 1], |r| r.node);
        let of_input = match input.saturating_sub(FIRST_RATE) {
            j if j < last => rows[j].node,
            j => self.shared_nodes[j - last],
        };
        of_stage - of_input
    }

    /// `u_{n+1}` minus the Adams-Moulton rule, for the inputs `u_{n+1}, u_n, f_{n+1}, f_n, ...`.
    pub(crate) fn residual<T: Scalar>(&self, h: f64) -> Vec<Stage<T>> {
        // Where the phi functions end, a rule of lower order errs on the safe side.
        let order = self.tableau.order();
        let count = if order < MAX_PHI_ORDER { order + 1 } else { MAX_PHI_ORDER - 1 };
        let nodes = Vec::from_iter((0..count).map(|j| 1.0 - j as f64));
        let free = Stage::new().with(T::ONE, 0, T::ZERO, 0).with(-T::ONE, 0, T::from(h), 1);
        let weights = Weight::quadrature(&nodes, 1.0).into_iter().zip(2..);
        vec![weights.fold(free, |stage, (weight, input)| weight.add_to(stage, -h, h, input))]
    }
}

//! Explicit exponential Runge-Kutta methods as tables (Hochbruck and Ostermann 2005):
//!
//! ```text
//! U_i     = e^(c_i h A) u_n + h sum_{j<i} a_ij G_j,     G_j = f(t_n + c_j h, U_j),
//! u_{n+1} = e^(h A) u_n     + h sum_j b_j G_j.
//! ```
//!
//! The first column is never typed. It follows from `sum_j a_ij = c_i phi_1(c_i h A)` and
//! `sum_j b_j = phi_1(h A)`, which make the method keep every equilibrium.

use phistep_core::{Error, Result, Stage};

use crate::{Weight, order};

/// The coefficients of a method.
///
/// ```
/// use phistep_integrators::{Tableau, Weight};
///
/// // c = (0, 1/2) and b_2 = 2 phi_2.
/// let midpoint = Tableau::builder().stage(0.5, []).finish([(2, 2.0 * Weight::phi(2))])?;
/// assert_eq!(midpoint.order(), 2);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    /// Every stage, the trivial first included, and then the result as a row with node 1.
    pub(crate) rows: Vec<Row>,
    /// `b` minus the weights of an embedded method.
    pub(crate) error: Option<Row>,
    order: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub(crate) node: f64,
    /// Where in the step the reaction is evaluated; at the node, as a rule.
    pub(crate) time: f64,
    /// `(j, a_ij)` without the first column; `j` counts from 0.
    pub(crate) entries: Vec<(usize, Weight)>,
}

impl Row {
    fn new(node: f64, entries: impl IntoIterator<Item = (usize, Weight)>) -> Self {
        Self {
            node,
            time: node,
            entries: entries.into_iter().map(|(j, a)| (j.wrapping_sub(1), a)).collect(),
        }
    }

    /// The entries with the first column.
    pub(crate) fn complete(&self) -> Vec<(usize, Weight)> {
        let sum = self.node * Weight::phi(1).at(self.node);
        let first = self.entries.iter().fold(sum, |rest, (_, a)| rest - a.clone());
        [(0, first)].into_iter().chain(self.entries.iter().cloned()).collect()
    }

    fn validate(&self, earlier_stages: usize) -> Result<()> {
        Error::check_range(
            "a node of the tableau",
            self.node,
            self.node >= 0.0,
            "finite and not negative",
        )?;
        self.entries.iter().try_for_each(|(j, a)| {
            let (column, earlier) = (j.wrapping_add(1) as f64, (1..earlier_stages).contains(j));
            Error::check_range(
                "a column of the tableau",
                column,
                earlier,
                "an earlier stage, from 2 on",
            )?;
            Stage::arguments(std::slice::from_ref(&a.terms)).map(drop)
        })
    }
}

impl Tableau {
    /// Starts a tableau that has its first stage, `U_1 = u_n`.
    pub fn builder() -> TableauBuilder {
        TableauBuilder { rows: vec![Row::new(0.0, [])], embedded: None }
    }

    /// The number of evaluations of the reaction in a step.
    pub fn stages(&self) -> usize {
        self.rows.len() - 1
    }

    /// The classical order, as found by [`order::classical`].
    pub fn order(&self) -> usize {
        self.order
    }
}

/// Collects the rows of a [`Tableau`]. Columns are numbered from 1, as in print.
#[derive(Clone, Debug)]
#[must_use]
pub struct TableauBuilder {
    rows: Vec<Row>,
    embedded: Option<Row>,
}

impl TableauBuilder {
    /// Adds a stage with the node `c_i` and the non-zero entries `(j, a_ij)`, `j >= 2`.
    pub fn stage(mut self, node: f64, entries: impl IntoIterator<Item = (usize, Weight)>) -> Self {
        self.rows.push(Row::new(node, entries));
        self
    }

    /// Adds a stage that evaluates the reaction at `u_n`, but at a later time.
    pub(crate) fn frozen_stage(mut self, time: f64) -> Self {
        self.rows.push(Row { time, ..Row::new(0.0, []) });
        self
    }

    /// Sets the weights of a method of one order less, which then replaces step doubling as the
    /// error estimate.
    pub fn embedded(mut self, weights: impl IntoIterator<Item = (usize, Weight)>) -> Self {
        self.embedded = Some(Row::new(1.0, weights));
        self
    }

    /// Ends the tableau with the non-zero weights `(j, b_j)`, `j >= 2`, and checks it.
    pub fn finish(self, weights: impl IntoIterator<Item = (usize, Weight)>) -> Result<Tableau> {
        let (result, stages) = (Row::new(1.0, weights), self.rows.len());
        self.rows.iter().chain([&result]).enumerate().try_for_each(|(i, row)| row.validate(i))?;
        let with_result = |result: &Row| [&self.rows[..], std::slice::from_ref(result)].concat();
        let order = order::classical_of(&with_result(&result));
        let error = self.embedded.as_ref().map(|embedded| -> Result<Row> {
            embedded.validate(stages)?;
            let lower = order::classical_of(&with_result(embedded));
            Error::check_range(
                "the embedded order",
                lower as f64,
                lower + 1 == order,
                "one below the method's",
            )?;
            let negated = embedded.entries.iter().map(|(j, b)| (*j, -b.clone()));
            Ok(Row {
                node: 0.0,
                time: 0.0,
                entries: result.entries.iter().cloned().chain(negated).collect(),
            })
        });
        Ok(Tableau { rows: with_result(&result), error: error.transpose()?, order })
    }
}

//! Explicit exponential Runge-Kutta methods (Hochbruck and Ostermann 2005) and general linear
//! methods (Ostermann, Thalhammer and Wright 2006) as tables:
//!
//! ```math
//! \begin{aligned}
//! U_i     &= e^{c_i h A} u_n + h \sum_{j < i} a_{ij} G_j, & G_j &= f(t_n + c_j h, U_j), \\
//! u_{n+1} &= e^{h A} u_n + h \sum_j b_j G_j,           & G_{-k} &= f(t_n - k h, u_{n-k}).
//! \end{aligned}
//! ```
//!
//! The columns `j = 1, 2, ...` are the stages, and `j = -1, -2, ...` the past. The first column
//! need not be typed. It then follows from `sum_j a_ij = c_i phi_1(c_i h A)` and
//! `sum_j b_j = phi_1(h A)`, which make the method keep every equilibrium.

use phistep_core::{Error, MAX_PHI_ORDER, Result, Stage};

use crate::{Weight, order};

/// The coefficients of a method.
///
/// ```
/// use phistep_integrators::{Tableau, Weight};
///
/// // c = (0, 1/2) and b_2 = 2 phi_2.
/// let midpoint = Tableau::builder().stage(0.5, []).finish([(2, 2.0 * Weight::phi(2))])?;
/// assert_eq!(midpoint.order(), 2);
///
/// // One stage, and the rate of the step before.
/// let two_step = Tableau::builder().finish([(-1, -Weight::phi(2))])?;
/// assert_eq!((two_step.order(), two_step.steps()), (2, 2));
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    /// Every stage, the trivial first included, and then the result as a row with node 1.
    pub(crate) rows: Vec<Row>,
    /// `b` minus the weights of an embedded method.
    pub(crate) error: Option<Row>,
    order: usize,
    /// The number of nodes, if it is a quadrature rule.
    pub(crate) quadrature: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub(crate) node: f64,
    /// Where in the step the reaction is evaluated; at the node, as a rule.
    pub(crate) time: f64,
    /// The node of the Euler stage from which its own Euler predictor goes on, if any.
    pub(crate) origin: Option<f64>,
    /// The first column, if it was typed.
    pub(crate) first: Option<Weight>,
    /// The other `(j, a_ij)`. Here the stages count from 0, and the past still from -1.
    pub(crate) entries: Vec<(isize, Weight)>,
}

impl Row {
    fn new(node: f64, typed: impl IntoIterator<Item = (isize, Weight)>) -> Self {
        let (mut first, mut entries) = (None::<Weight>, Vec::new());
        for (j, a) in typed {
            match j {
                1 => first = Some(first.unwrap_or_default() + a),
                // Column 0 stays 0, which `validate` refuses.
                _ => entries.push((j - isize::from(j > 0), a)),
            }
        }
        Self { node, time: node, origin: None, first, entries }
    }

    /// The entries with the first column.
    pub(crate) fn complete(&self) -> Vec<(isize, Weight)> {
        let first = self.first.clone().unwrap_or_else(|| {
            let sum = self.node * Weight::phi(1).at(self.node);
            self.entries.iter().fold(sum, |rest, (_, a)| rest - a.clone())
        });
        [(0, first)].into_iter().chain(self.entries.iter().cloned()).collect()
    }

    fn is_runge_kutta(&self) -> bool {
        let decays = |a: &Weight| a.terms.terms().iter().all(|term| term.order > 0);
        self.first.is_none() && self.entries.iter().all(|(j, a)| *j > 0 && decays(a))
    }

    fn validate(&self, earlier: &[Row]) -> Result<()> {
        Error::check_range(
            "a node of the tableau",
            self.node,
            self.node >= 0.0,
            "finite and not negative",
        )?;
        if let Some(origin) = self.origin {
            let is_euler =
                |row: &Row| *row == Row::new(origin, []) && origin > 0.0 && origin <= self.node;
            Error::check_range(
                "the origin of a stage",
                origin,
                self.first.is_none() && earlier.iter().any(is_euler),
                "the node in (0, c_i] of an earlier Euler stage, and no first column be typed",
            )?;
        }
        self.entries.iter().try_for_each(|&(j, _)| {
            Error::check_range(
                "a column of the tableau",
                (j + isize::from(j > 0)) as f64,
                j != 0 && (-(MAX_PHI_ORDER as isize)..earlier.len() as isize).contains(&j),
                "an earlier stage, or a past step from -1 to -12",
            )
        })?;
        let mut weights = self.first.iter().chain(self.entries.iter().map(|(_, a)| a));
        weights.try_for_each(|a| Stage::arguments(std::slice::from_ref(&a.terms)).map(drop))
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

    /// The number of points `u_n, u_{n-1}, ...` whose rates a step reads.
    pub fn steps(&self) -> usize {
        steps_of(&self.rows)
    }

    /// Whether the tableau is a one-step method that keeps equilibria and has no integrating
    /// factor.
    pub(crate) fn is_runge_kutta(&self) -> bool {
        self.rows.iter().all(Row::is_runge_kutta)
    }

    /// The classical order, as found by [`order::classical`]. That of a quadrature rule holds for
    /// a source alone.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Whether the tableau is a [quadrature rule](crate::schemes::quadrature).
    pub fn is_quadrature(&self) -> bool {
        self.quadrature.is_some()
    }

    pub(crate) fn into_quadrature(self, nodes: usize, order: usize) -> Self {
        Self { order, quadrature: Some(nodes), ..self }
    }

    /// The rows of a one-step method for `h = 1`, from `U_1` to `u_{n+1}`, each with the time that
    /// it belongs to. The inputs of a row are `u_n, G_1, G_2, ...`.
    pub fn one_step_rows(&self) -> Option<Vec<(f64, Stage<f64>)>> {
        let of_row = |row: &Row| {
            let free = Stage::new().with(1.0, 0, row.node, 0);
            let add = |stage, (j, a): &(isize, Weight)| a.add_to(stage, 1.0, 1.0, *j as usize + 1);
            (row.time, row.complete().iter().fold(free, add))
        };
        (self.steps() == 1).then(|| self.rows.iter().map(of_row).collect())
    }
}

pub(crate) fn steps_of(rows: &[Row]) -> usize {
    let columns = rows.iter().flat_map(|row| &row.entries).map(|&(j, _)| j);
    1 + columns.fold(0, isize::min).unsigned_abs()
}

/// Collects the rows of a [`Tableau`]. Columns are numbered from 1, as in print.
#[derive(Clone, Debug)]
#[must_use]
pub struct TableauBuilder {
    rows: Vec<Row>,
    embedded: Option<Row>,
}

impl TableauBuilder {
    /// Adds a stage with the node `c_i` and the non-zero entries `(j, a_ij)`.
    pub fn stage(mut self, node: f64, entries: impl IntoIterator<Item = (isize, Weight)>) -> Self {
        self.rows.push(Row::new(node, entries));
        self
    }

    /// Adds a stage that goes on from the earlier Euler stage `U_o` with the node `origin`:
    ///
    /// ```math
    /// U_i = e^{d h A} U_o + h \sum_j a_{ij} G_j, \qquad
    /// \sum_j a_{ij} = d \varphi_1(d h A), \qquad d = c_i - c_o.
    /// ```
    ///
    /// With the true exponential that is [`stage`](Self::stage). With a rational function in its
    /// place it is another method, since `R(z/2)^2` is not `R(z)`.
    pub fn stage_from(
        mut self,
        origin: f64,
        node: f64,
        entries: impl IntoIterator<Item = (isize, Weight)>,
    ) -> Self {
        self.rows.push(Row { origin: Some(origin), ..Row::new(node, entries) });
        self
    }

    /// Adds a stage that evaluates the reaction at `u_n`, but at a later time.
    pub(crate) fn frozen_stage(mut self, time: f64) -> Self {
        self.rows.push(Row { time, ..Row::new(0.0, []) });
        self
    }

    /// Sets the weights of a method of one order less, which then replaces step doubling as the
    /// error estimate. Both must be one-step methods in `phi_1, phi_2, ...` with no first column.
    pub fn embedded(mut self, weights: impl IntoIterator<Item = (isize, Weight)>) -> Self {
        self.embedded = Some(Row::new(1.0, weights));
        self
    }

    /// Ends the tableau with the non-zero weights `(j, b_j)`, and checks it.
    pub fn finish(self, weights: impl IntoIterator<Item = (isize, Weight)>) -> Result<Tableau> {
        self.finish_by(weights, order::classical_of)
    }

    pub(crate) fn finish_by(
        self,
        weights: impl IntoIterator<Item = (isize, Weight)>,
        order_of: fn(&[Row]) -> usize,
    ) -> Result<Tableau> {
        let result = Row::new(1.0, weights);
        self.rows
            .iter()
            .chain([&result])
            .enumerate()
            .try_for_each(|(i, row)| row.validate(&self.rows[..i]))?;
        let with_result = |result: &Row| [&self.rows[..], std::slice::from_ref(result)].concat();
        let order = order_of(&with_result(&result));
        Error::check_range("the order of the tableau", order as f64, order > 0, "at least 1")?;
        let error = self.embedded.as_ref().map(|embedded| -> Result<Row> {
            embedded.validate(&self.rows)?;
            if !self.rows.iter().chain([&result, embedded]).all(Row::is_runge_kutta) {
                let reason = "this method's error is estimated from the history of the run".into();
                return Err(Error::Unsuitable { reason, cure: "leave out the embedded weights" });
            }
            let lower = order_of(&with_result(embedded));
            Error::check_range(
                "the embedded order",
                lower as f64,
                lower + 1 == order,
                "one below the method's",
            )?;
            let negated = embedded.entries.iter().map(|(j, b)| (*j, -b.clone()));
            let entries = result.entries.iter().cloned().chain(negated).collect();
            Ok(Row { entries, ..Row::new(0.0, []) })
        });
        Ok(Tableau {
            rows: with_result(&result),
            error: error.transpose()?,
            order,
            quadrature: None,
        })
    }
}

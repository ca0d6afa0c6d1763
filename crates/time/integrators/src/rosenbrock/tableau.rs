//! The coefficients of an exponential Rosenbrock method.

use phistep_core::{Error, Estimate, Result, Stage};

use crate::formula::FormulaProperties;
use crate::tableau::Row;
use crate::{Tableau, TableauBuilder, Weight, order};

/// A tableau whose functions are taken at the Jacobian, and so has fewer order conditions to meet.
///
/// ```
/// use phistep_integrators::{Tableau, Weight};
///
/// // c = (0, 3/4) and b_2 = 32/9 phi_3.
/// let weights = [(2, 32.0 / 9.0 * Weight::phi(3))];
/// let exprb42 = Tableau::builder().stage(0.75, []).finish_rosenbrock(weights)?;
/// assert_eq!(exprb42.order(), 4);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct RosenbrockTableau(pub(crate) Tableau);

impl TableauBuilder {
    /// Completes the tableau as [`finish`](Self::finish) does, for a
    /// [`Rosenbrock`](crate::Rosenbrock) method.
    ///
    /// Embedded weights whose estimate vanishes on a quadratic reaction are not used, and step
    /// doubling takes their place.
    pub fn finish_rosenbrock(
        self,
        weights: impl IntoIterator<Item = (isize, Weight)>,
    ) -> Result<RosenbrockTableau> {
        let mut tableau = self.finish_by(weights, order::of_rosenbrock)?;
        if tableau.is_runge_kutta() {
            tableau.error.take_if(|error| is_blind(error, &tableau.rows));
            return Ok(RosenbrockTableau(tableau));
        }
        let reason = "a Rosenbrock method has no past steps, no phi_0 and no first column".into();
        Err(Error::Unsuitable { reason, cure: "leave those entries out" })
    }
}

/// Whether the `error` row is zero for a unit step of `u' = 1 + u^2` from 0, where `J = 0` and
/// `R_j = U_j^2`. Kinetics of mass action begin like that, and no method is exact on them.
fn is_blind(error: &Row, rows: &[Row]) -> bool {
    let terms = |row: &Row, stages: &[f64]| -> Vec<f64> {
        row.entries.iter().map(|(j, a)| a.taylor(0) * stages[j.unsigned_abs()].powi(2)).collect()
    };
    let mut stages = Vec::new();
    for row in rows {
        stages.push(row.node + terms(row, &stages).iter().sum::<f64>());
    }
    terms(error, &stages).iter().sum::<f64>().abs() < order::ROUNDING
}

impl RosenbrockTableau {
    /// The number of stages, the trivial first included.
    pub fn stages(&self) -> usize {
        self.0.stages()
    }

    /// The classical order, from the trees in which `f` is not differentiated just once.
    pub fn order(&self) -> usize {
        self.0.order()
    }

    /// The order that is guaranteed on every parabolic problem with a smooth solution, up to 5.
    pub fn stiff_order(&self) -> usize {
        order::stiff_of_rosenbrock(&self.0)
    }

    /// The rows for `h = 1`, from `U_1` to the result, each with its node. Their inputs are the
    /// remainders, by the positions of their rows.
    pub fn rows(&self) -> Vec<(f64, Stage<f64>)> {
        let add = |sum, (j, a): &(isize, Weight)| a.add_to(sum, 1.0, 1.0, j.unsigned_abs());
        let of_row = |row: &Row| (row.node, row.entries.iter().fold(Stage::new(), add));
        self.0.rows.iter().map(of_row).collect()
    }

    /// The most vectors of the size of the state that its stepper holds, without the Jacobian and
    /// the back end.
    pub fn workspace_vectors(&self) -> usize {
        self.shape().vectors() + self.stages() + 4
    }

    pub(super) fn shape(&self) -> FormulaProperties {
        let estimate = if self.0.error.is_some() { Estimate::Embedded } else { Estimate::Doubling };
        FormulaProperties {
            order: self.order(),
            points: 1,
            reads_states: false,
            estimate,
            is_judged: false,
        }
    }

    /// The longest part of a step in which step control evaluates no stage.
    pub(super) fn widest_gap(&self) -> f64 {
        let nodes = || self.0.rows.iter().map(|row| row.node.min(1.0));
        let ahead = |c: f64| nodes().filter(|&next| next > c).fold(1.0, f64::min) - c;
        nodes().map(ahead).fold(0.0, f64::max) * if self.0.error.is_some() { 1.0 } else { 0.5 }
    }
}

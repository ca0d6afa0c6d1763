//! An operator that is a polynomial in the second differences along the axes:
//!
//! ```math
//! A = \sum \text{weight} \; (D_x^2)^i (D_y^2)^j (D_z^2)^k.
//! ```
//!
//! The square of the Laplacian is one, on periodic axes and between walls that are hinged or
//! insulated. It does not separate by axis, but has the eigenvectors of the Laplacian.

use std::collections::BTreeMap;

use phistep_core::Scalar;

use super::Line;
use super::terms::TensorTerm;
use crate::Sparse;

/// The share of its largest entry by which rounding may change a row.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A polynomial in the second differences along the axes.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct AxisPolynomial<T> {
    /// The second difference along each axis.
    pub differences: Vec<Sparse<f64>>,
    /// The weight of each term, and its power along each axis.
    pub terms: Vec<(T, [usize; 3])>,
}

impl<T: Scalar> AxisPolynomial<T> {
    /// The sum of `terms`, if it is of this form.
    pub(super) fn new(lines: &[Line], terms: &[TensorTerm<T>]) -> Option<Self> {
        let powers = |term: &TensorTerm<T>| {
            let is_even = term.orders.iter().all(|order| order.is_multiple_of(2));
            Some((term.constant().filter(|_| is_even)?, term.orders.map(|order| order / 2)))
        };
        let terms = terms.iter().map(powers).collect::<Option<Vec<_>>>()?;
        let difference = |(axis, line): (usize, &Line)| {
            let second = on_unknowns(line, 2)?;
            let has_fourth = terms.iter().any(|term| term.1[axis] > 1);
            (!has_fourth || is_square(&on_unknowns(line, 4)?, &second)).then_some(second)
        };
        let differences = lines.iter().enumerate().map(difference).collect::<Option<_>>()?;
        Some(Self { differences, terms })
    }
}

/// The derivative of this `order`, unless it is as dense as those of collocation.
fn on_unknowns(line: &Line, order: usize) -> Option<Sparse<f64>> {
    (line.row_entries() <= 10.0).then_some(())?;
    let (n, rows) = (line.unknowns().len(), line.unknowns().enumerate());
    let entries = rows.flat_map(|(i, node)| line.row(order, node).map(move |(j, a)| (i, j, a)));
    Sparse::new(n, n, entries).ok()
}

fn is_square(a: &Sparse<f64>, root: &Sparse<f64>) -> bool {
    (0..a.shape().0).all(|i| {
        let mut defect = BTreeMap::from_iter(a.row(i));
        let size = defect.values().fold(0.0_f64, |size, a| size.max(a.abs()));
        for (k, left) in root.row(i) {
            root.row(k).for_each(|(j, right)| *defect.entry(j).or_default() -= left * right);
        }
        defect.values().all(|defect| defect.abs() <= ROUNDING * size)
    })
}

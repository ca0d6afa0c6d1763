//! The stiff order conditions: the nine of Hochbruck and Ostermann (2005), Table 2, and the nine
//! of order five of Luan and Ostermann (2014). They are built from the defects
//!
//! ```math
//! \psi_{k,i}(z) = c_i^k \varphi_k(c_i z) - \sum_j a_{ij}(z) \frac{c_j^{k-1}}{(k-1)!}
//! ```
//!
//! of the rows as quadrature rules.

use phistep_core::{MAX_PHI_ORDER, inverse_factorial, phi};

use super::ROUNDING;
use crate::Tableau;
use crate::tableau::Row;

/// In what sense a stiff order condition holds, from the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Holds {
    /// In none.
    Never,
    /// Only for `A = 0`.
    Classically,
    /// The condition holds with the weights `b_i(0)`. For constant steps that is enough at the
    /// highest order.
    Weakly,
    /// For all arguments.
    Strongly,
}

/// The order to which each condition belongs.
const ORDERS: [usize; 18] = [1, 2, 2, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 5, 5, 5, 5, 5];

/// Arbitrary operators stand between the factors, so each factor gets its own argument.
const SAMPLES: [[f64; 4]; 3] =
    [[-0.7, -2.9, -1.3, -4.3], [-6.1, -0.4, -3.7, 0.9], [1.1, -9.3, 0.6, -1.9]];

/// How each stiff condition holds: the nine up to order four, and then the nine of order five.
pub fn stiff_conditions(tableau: &Tableau) -> [Holds; 18] {
    let mut conditions = [Holds::Never; 18];
    let senses = [(4, Holds::Classically), (1, Holds::Weakly), (0, Holds::Strongly)];
    for (zeros, sense) in senses {
        let defects = SAMPLES.map(|mut z| {
            z[..zeros].fill(0.0);
            defects(&z.map(|z| EvaluatedTableau::new(&tableau.rows, z)))
        });
        for (index, holds) in conditions.iter_mut().enumerate() {
            if defects.iter().all(|defects| defects[index].abs() < ROUNDING) {
                *holds = sense;
            }
        }
    }
    conditions
}

/// The order that is guaranteed on every parabolic problem with a smooth solution. Beyond 5 it
/// comes from the accuracy of the rows as quadrature rules.
///
/// The stiff order of a quadrature rule, for a source, is its number of nodes.
pub fn stiff(tableau: &Tableau) -> usize {
    tableau
        .quadrature
        .unwrap_or_else(|| reached(tableau, |_| true).max(by_quadrature(&tableau.rows)))
}

/// The stiff order of a Rosenbrock method (Luan and Ostermann 2014). Its remainders are `O(h^2)`,
/// which leaves the conditions with `psi_3`, `psi_4` and `psi_5` of the result, and one with
/// `c psi_3`.
pub(crate) fn stiff_of_rosenbrock(tableau: &Tableau) -> usize {
    reached(tableau, |condition| [3, 5, 9, 14].contains(&condition))
}

/// The order up to 5 that the conditions give which `count`.
fn reached(tableau: &Tableau, count: fn(usize) -> bool) -> usize {
    let conditions = stiff_conditions(tableau);
    let reaches = |order: usize| {
        let mut each = conditions.iter().zip(ORDERS).enumerate().filter(|(index, _)| count(*index));
        each.all(|(_, (&holds, of_order))| {
            of_order > order
                || holds >= if of_order == order { Holds::Weakly } else { Holds::Strongly }
        })
    };
    (1..=5).take_while(|&order| reaches(order)).count()
}

/// A lower bound on both orders: a row has order `p` if its defects vanish up to `psi_p` and the
/// stages that it reads have order `p - 1`.
pub(super) fn by_quadrature(rows: &[Row]) -> usize {
    let (samples, mut orders) = (SAMPLES[0].map(|z| EvaluatedTableau::new(rows, z)), Vec::new());
    for (i, row) in rows.iter().enumerate() {
        let is_exact = |numbers: &EvaluatedTableau<'_>, k: usize| {
            let size: f64 = numbers.moments(k, i).map(f64::abs).sum();
            numbers.psi(k, i).abs() <= 10.0 * ROUNDING * size
        };
        let own = (1..=MAX_PHI_ORDER).take_while(|&k| samples.iter().all(|s| is_exact(s, k)));
        let read = row.entries.iter().filter(|(j, _)| *j > 0).map(|&(j, _)| orders[j as usize] + 1);
        orders.push(read.fold(if row.time == row.node { own.count() } else { 0 }, usize::min));
    }
    orders[rows.len() - 1]
}

/// A tableau at one argument.
struct EvaluatedTableau<'a> {
    rows: &'a [Row],
    z: f64,
    entries: Vec<Vec<(isize, f64)>>,
}

impl<'a> EvaluatedTableau<'a> {
    fn new(rows: &'a [Row], z: f64) -> Self {
        let values = |row: &Row| row.complete().iter().map(|(j, a)| (*j, a.value(z))).collect();
        Self { rows, z, entries: rows.iter().map(values).collect() }
    }

    /// The terms of `psi_{k,i}`.
    fn moments(&self, k: usize, i: usize) -> impl Iterator<Item = f64> {
        let node = |j: isize| usize::try_from(j).map_or(j as f64, |j| self.rows[j].node);
        let term = move |&(j, a): &(isize, f64)| {
            -a * node(j).powi(k as i32 - 1) * inverse_factorial(k - 1)
        };
        let c = self.rows[i].node;
        self.entries[i].iter().map(term).chain([c.powi(k as i32) * phi(k, c * self.z)])
    }

    fn psi(&self, k: usize, i: usize) -> f64 {
        self.moments(k, i).sum()
    }

    /// `sum_j a_ij each(j)` over the stages. The past has no defects.
    fn sum(&self, i: usize, each: impl Fn(usize) -> f64) -> f64 {
        self.entries[i].iter().filter(|(j, _)| *j > 0).map(|&(j, a)| a * each(j as usize)).sum()
    }
}

/// The left-hand sides, with one argument for each of up to four factors.
fn defects([b, x, y, z]: &[EvaluatedTableau<'_>; 4]) -> [f64; 18] {
    let (result, c) = (b.rows.len() - 1, |i: usize| b.rows[i].node);
    [
        b.psi(1, result),
        b.psi(2, result),
        (0..result).map(|i| x.psi(1, i).abs()).sum(),
        b.psi(3, result),
        b.sum(result, |i| x.psi(2, i)),
        b.psi(4, result),
        b.sum(result, |i| x.psi(3, i)),
        b.sum(result, |i| x.sum(i, |j| y.psi(2, j))),
        b.sum(result, |i| c(i) * x.psi(2, i)),
        b.psi(5, result),
        b.sum(result, |i| x.psi(4, i)),
        b.sum(result, |i| x.sum(i, |j| y.psi(3, j))),
        b.sum(result, |i| x.sum(i, |j| y.sum(j, |k| z.psi(2, k)))),
        b.sum(result, |i| x.sum(i, |j| c(j) * y.psi(2, j))),
        b.sum(result, |i| c(i) * x.psi(3, i)),
        b.sum(result, |i| c(i) * x.sum(i, |j| y.psi(2, j))),
        b.sum(result, |i| x.psi(2, i) * y.psi(2, i)),
        b.sum(result, |i| c(i) * c(i) * x.psi(2, i)),
    ]
}

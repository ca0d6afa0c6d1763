//! Integrating-factor methods (Lawson 1967): a classical method applied to `e^(-t A) u`. The
//! generalised ones (Krogstad 2005) first integrate a polynomial `Q` through past rates exactly:
//!
//! ```math
//! U_i = e^{c_i h A} u_n + h \int_0^{c_i} e^{(c_i - x) h A} Q(x) \, dx
//! + h \sum_j a_{ij} e^{(c_i - c_j) h A} (G_j - Q(c_j)).
//! ```

use phistep_core::{Error, Result, vector};

use super::fixed;
use super::interpolation::past;
use crate::weight::lagrange;
use crate::{Tableau, Weight, order};

/// An explicit Runge-Kutta method. Its nodes are the sums of its rows.
///
/// ```
/// use phistep_integrators::schemes::{Butcher, lawson};
///
/// let kutta = Butcher::new(&[&[0.5], &[-1.0, 2.0]], &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0])?;
/// assert_eq!(lawson(&kutta)?.order(), 3);
/// assert_eq!(lawson(&Butcher::three_eighths())?.order(), 4);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Butcher {
    /// Every row, the empty first included, and then the weights.
    rows: Vec<Vec<f64>>,
}

impl Butcher {
    /// The method with these `rows` below the diagonal, from the second on, and these `weights`.
    pub fn new(rows: &[&[f64]], weights: &[f64]) -> Result<Self> {
        let rows = [&[&[][..]], rows, &[weights]].concat();
        for (i, row) in rows.iter().enumerate() {
            Error::check_size("a row of the Butcher tableau", i, row.len())?;
            vector::check_finite("the Butcher tableau", row)?;
        }
        let butcher = Self { rows: rows.into_iter().map(Vec::from).collect() };
        let is_consistent = order::of_butcher(&butcher.rows) > 0;
        Error::check_range("the sum of the weights", weights.iter().sum(), is_consistent, "1")?;
        Ok(butcher)
    }

    /// Heun's method of order two.
    pub fn heun2() -> Self {
        fixed(Self::new(&[&[1.0]], &[0.5, 0.5]))
    }

    /// Heun's method of order three.
    pub fn heun3() -> Self {
        fixed(Self::new(&[&[1.0 / 3.0], &[0.0, 2.0 / 3.0]], &[0.25, 0.0, 0.75]))
    }

    /// The classical method of order four.
    pub fn classical() -> Self {
        let weights = [1.0, 2.0, 2.0, 1.0].map(|b| b / 6.0);
        fixed(Self::new(&[&[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]], &weights))
    }

    /// Kutta's 3/8 rule, of order four.
    pub fn three_eighths() -> Self {
        let rows: [&[f64]; 3] = [&[1.0 / 3.0], &[-1.0 / 3.0, 1.0], &[1.0, -1.0, 1.0]];
        fixed(Self::new(&rows, &[0.125, 0.375, 0.375, 0.125]))
    }
}

/// The Lawson method of a Runge-Kutta method. Nodes that decrease give exponentials backwards in
/// time, which suit waves but not diffusion.
pub fn lawson(butcher: &Butcher) -> Result<Tableau> {
    generalised_lawson(butcher, 0)
}

/// The extrapolated method EETD of Müller (2022). With `E_k(u) = e^(k A) (u + k f(u))`, a step of
/// length `h = 2k` is `2 E_k(E_k(u)) - E_2k(u)`. That is the midpoint rule with an integrating
/// factor, which takes as many exponentials and reactions, and has no terms that must cancel.
///
/// Its order is 2, and falls to 1 if the reaction does not vanish on a Dirichlet side.
pub fn eetd() -> Tableau {
    fixed(lawson(&fixed(Butcher::new(&[&[0.5]], &[0.0, 1.0]))))
}

/// The generalised Lawson method whose polynomial passes through the rates at the latest `points`
/// points. With none it is the plain one.
pub fn generalised_lawson(butcher: &Butcher, points: usize) -> Result<Tableau> {
    let (ages, columns) = if points == 0 { Default::default() } else { past(points)? };
    let basis = |k: usize, x: f64| lagrange(&ages, k).iter().rfold(0.0, |sum, m| sum * x + m);
    // Arguments that differ only by rounding must share their tables.
    let mut known = vec![0.0, 1.0];
    let mut snap = |x: f64| {
        known.push(x);
        known.iter().copied().find(|y| (x - y).abs() < order::ROUNDING).unwrap_or(x)
    };
    let nodes = Vec::from_iter(butcher.rows.iter().map(|row| snap(row.iter().sum())));
    let mut row = |i: usize| {
        let (mut entries, mut polynomial) = (Vec::new(), Weight::quadrature(&ages, nodes[i]));
        for (j, &a) in butcher.rows[i].iter().enumerate().filter(|&(j, &a)| j == 0 || a != 0.0) {
            let weight = a * Weight::phi(0).at(snap(nodes[i] - nodes[j]));
            for (k, sum) in polynomial.iter_mut().enumerate() {
                *sum = sum.clone() - basis(k, nodes[j]) * weight.clone();
            }
            entries.push((j as isize + 1, weight));
        }
        entries.extend(columns.iter().copied().zip(polynomial));
        // With a polynomial the method keeps equilibria, so the first column follows.
        entries.retain(|&(j, _)| points == 0 || j != 1);
        entries
    };
    let last = nodes.len() - 1;
    (1..last).fold(Tableau::builder(), |stages, i| stages.stage(nodes[i], row(i))).finish(row(last))
}

/// The Adams-Bashforth method of an order up to 8 with an integrating factor: IFAB2 and IFAB4 of
/// Cox and Matthews (2002).
pub fn lawson_adams(order: usize) -> Result<Tableau> {
    Error::check_range("the order", order as f64, order <= order::MAX_ORDER, "from 1 to 8")?;
    let (nodes, columns) = past(order)?;
    let weights = Weight::quadrature(&nodes, 1.0).into_iter().zip(&nodes);
    let weights = weights.map(|(b, node)| b.value(0.0) * Weight::phi(0).at(1.0 - node));
    Tableau::builder().finish(columns.into_iter().zip(weights))
}

//! Exponential quadrature (Cano and Moreta 2018), for a source `f(t)` that does not depend
//! on the solution. With `p` the polynomial through its values at the nodes,
//!
//! ```math
//! u_{n+1} = e^{h A} u_n + h \int_0^1 e^{(1 - x) h A} p(x) \, dx.
//! ```

use phistep_core::{Error, MAX_PHI_ORDER, Result};

use super::interpolation::{check_count, check_nodes, row};
use crate::Tableau;

/// The rule on any distinct `nodes` in `[0, 1]`. Its order is that of the plain rule, up to 12.
///
/// It evaluates the reaction at `u_n` alone, so with one that depends on `u` it has order one.
/// Many nodes cost digits: expect errors of 1e-13 with eight, and of 1e-10 with twelve.
///
/// ```
/// use phistep_integrators::schemes::{gauss_nodes, quadrature};
///
/// assert_eq!(quadrature(&gauss_nodes(3)?)?.order(), 6);
/// assert_eq!(quadrature(&[0.0, 0.5, 1.0])?.order(), 4);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn quadrature(nodes: &[f64]) -> Result<Tableau> {
    check_nodes(nodes)?;
    let (mut builder, mut columns, mut count) = (Tableau::builder(), Vec::new(), 1);
    for &c in nodes {
        Error::check_range("a node of the rule", c, (0.0..=1.0).contains(&c), "from 0 to 1")?;
        if c != 0.0 {
            (builder, count) = (builder.frozen_stage(c), count + 1);
        }
        columns.push(if c == 0.0 { 1 } else { count });
    }
    check_spread(nodes)?;
    let order = MAX_PHI_ORDER.min(nodes.len() + superconvergence(nodes));
    // The order conditions see a reaction that depends on `u`, and with many nodes only rounding.
    Ok(builder.finish_by(row(1.0, nodes, &columns), |_| 1)?.into_quadrature(nodes.len(), order))
}

/// The weights grow as nodes approach each other, and cancel. For nodes that are well spread, the
/// distances from one to the others have a geometric mean of about a quarter.
fn check_spread(nodes: &[f64]) -> Result<()> {
    let spread = |c: &f64| -> f64 {
        nodes.iter().filter(|&other| other != c).map(|other| 4.0 * (c - other).abs()).product()
    };
    if nodes.iter().all(|c| spread(c) >= 1e-6) {
        return Ok(());
    }
    let reason = "the nodes are so close that the weights would lose their digits".into();
    Err(Error::Unsuitable { reason, cure: "spread them over the step" })
}

/// By how much the order exceeds the number of nodes: that of the leading Legendre polynomials to
/// which `prod (x - c_i)` is orthogonal. Moments of the weights would drown in rounding errors.
fn superconvergence(nodes: &[f64]) -> usize {
    let series = nodes.iter().fold(vec![1.0], |series, c| {
        // With y = 2x - 1, (2k + 1) y P_k = (k + 1) P_{k+1} + k P_{k-1}.
        let mut product = vec![0.0; series.len() + 1];
        for (k, a) in series.iter().enumerate() {
            let share = a / (2 * k + 1) as f64;
            product[k + 1] += share * (k + 1) as f64;
            product[k.saturating_sub(1)] += share * k as f64;
            product[k] -= a * (2.0 * c - 1.0);
        }
        product
    });
    series.iter().take_while(|a| a.abs() < 1e-11 * series[nodes.len()]).count()
}

/// The `s` nodes of Gauss, whose rule has order `2s`.
pub fn gauss_nodes(s: usize) -> Result<Vec<f64>> {
    jacobi_nodes(s, [0, 0])
}

/// The `s` nodes of Radau, the last of which is 1. Their rule has order `2s - 1`.
pub fn radau_nodes(s: usize) -> Result<Vec<f64>> {
    jacobi_nodes(s, [0, 1])
}

/// The `s` nodes of Lobatto, which include 0 and 1. Their rule has order `2s - 2`.
pub fn lobatto_nodes(s: usize) -> Result<Vec<f64>> {
    Error::check_range("the number of nodes", s as f64, s >= 2, "at least 2")?;
    jacobi_nodes(s, [1, 1])
}

/// By Rodrigues' formula: the roots of derivative number `m` of `x^(m + a) (x - 1)^(m + b)`.
fn jacobi_nodes(s: usize, [a, b]: [usize; 2]) -> Result<Vec<f64>> {
    check_count("the number of nodes", s)?;
    let m = s - a - b;
    let mut roots = [vec![0.0; m + a], vec![1.0; m + b]].concat();
    for _ in 0..m {
        roots = roots.windows(2).map(|pair| turning_point(&roots, pair[0], pair[1])).collect();
    }
    Ok(roots)
}

/// The root of the derivative between two neighbouring `roots`, by bisection.
fn turning_point(roots: &[f64], mut low: f64, mut high: f64) -> f64 {
    loop {
        let middle = 0.5 * (low + high);
        if middle == low || middle == high {
            return middle;
        }
        let logarithmic_slope: f64 = roots.iter().map(|root| (middle - root).recip()).sum();
        if logarithmic_slope > 0.0 { low = middle } else { high = middle }
    }
}

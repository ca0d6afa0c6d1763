//! Methods of any order, which replace `f` by a polynomial in
//!
//! ```math
//! u(t_n + c h) = e^{c h A} u_n + h \int_0^c e^{(c - x) h A} f(t_n + x h) \, dx.
//! ```

use phistep_core::{Error, MAX_PHI_ORDER, Result};

use super::fixed;
use crate::{Tableau, Weight};

/// The row with the node `c` whose polynomial passes through these `columns` at these `nodes`.
pub(super) fn row(c: f64, nodes: &[f64], columns: &[isize]) -> Vec<(isize, Weight)> {
    columns.iter().copied().zip(Weight::quadrature(nodes, c)).filter(|&(j, _)| j != 1).collect()
}

pub(super) fn check_count(name: &'static str, count: usize) -> Result<()> {
    Error::check_range(name, count as f64, (1..=MAX_PHI_ORDER).contains(&count), "from 1 to 12")
}

pub(super) fn check_nodes(nodes: &[f64]) -> Result<()> {
    check_count("the number of nodes", nodes.len())?;
    if (1..nodes.len()).any(|i| nodes[..i].contains(&nodes[i])) {
        let reason = "two nodes coincide".into();
        return Err(Error::Unsuitable { reason, cure: "make them distinct" });
    }
    Ok(())
}

/// The nodes and the columns of `f_n, f_{n-1}, ...`.
pub(super) fn past(steps: usize) -> Result<(Vec<f64>, Vec<isize>)> {
    check_count("the number of steps", steps)?;
    Ok((0..steps as isize).map(|k| (-k as f64, if k == 0 { 1 } else { -k })).unzip())
}

/// The exponential Adams-Bashforth method of an order up to 12 (Nørsett 1969): ETD1, ETD2, ... of
/// Cox and Matthews (2002).
pub fn adams_bashforth(order: usize) -> Result<Tableau> {
    let (nodes, columns) = past(order)?;
    Tableau::builder().finish(row(1.0, &nodes, &columns))
}

/// The exponential Adams-Bashforth method followed by the Adams-Moulton corrector of the same
/// order, in the mode PECE (Schmelzer and Trefethen 2007).
pub fn adams_bashforth_moulton(order: usize) -> Result<Tableau> {
    let (mut nodes, mut columns) = past(order)?;
    let predictor = Tableau::builder().stage(1.0, row(1.0, &nodes, &columns));
    (nodes[order - 1], columns[order - 1]) = (1.0, 2);
    predictor.finish(row(1.0, &nodes, &columns))
}

/// An explicit method of order at least `s` from `s` distinct nodes (Hochbruck and Ostermann 2005,
/// section 4.5): `s` sweeps of fixed-point iteration on the collocation equations, starting from
/// `U_i = u_n`.
pub fn iterated_collocation(nodes: &[f64]) -> Result<Tableau> {
    check_nodes(nodes)?;
    let s = nodes.len();
    // The stage that holds the latest value at each node.
    let (mut builder, mut latest, mut count) = (Tableau::builder(), vec![1; s], 1);
    for sweep in 0..=s {
        let previous = latest.clone();
        for (stage, &c) in latest.iter_mut().zip(nodes).filter(|&(_, &c)| c != 0.0) {
            builder = if sweep == 0 {
                builder.frozen_stage(c)
            } else {
                builder.stage(c, row(c, nodes, &previous))
            };
            count += 1;
            *stage = count;
        }
    }
    builder.finish(row(1.0, nodes, &latest))
}

/// A one-step method of this stiff order, from 1 to 12. Each sweep gains an order and so takes one
/// more node, which needs half the stages of iterated collocation.
pub(crate) fn starter(order: usize) -> Tableau {
    // Every leading part of this list is well spread.
    let nodes = [0, 16, 8, 4, 12, 2, 14, 6, 10, 1, 15, 5].map(|k| f64::from(k) / 16.0);
    let (mut builder, mut latest, mut count) = (Tableau::builder(), vec![1], 1);
    for known in 1..order {
        let previous = std::mem::replace(&mut latest, vec![1]);
        for &c in &nodes[1..=known] {
            builder = builder.stage(c, row(c, &nodes[..known], &previous));
            count += 1;
            latest.push(count);
        }
    }
    fixed(builder.finish(row(1.0, &nodes[..order], &latest)))
}

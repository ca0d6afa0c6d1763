//! Central differences of order `p`, which is 2 or 4, for derivatives up to the fourth.
//!
//! Conditions hold at the end nodes, and each one that does not fix the value there brings a ghost
//! node. A stencil that would reach beyond the ghosts is shifted inwards, and takes the `k + p`
//! points that keep the derivative of order `k` as accurate. For `p = 4` next to a fixed value,
//!
//! ```math
//! 12 h^2 u''_1 = 10 u_0 - 15 u_1 - 4 u_2 + 14 u_3 - 6 u_4 + u_5.
//! ```

use std::ops::Range;

use phistep_core::{Axis, Condition, Error, Result};
use phistep_operators::{Line, LineScheme, Sparse};

/// A line of central differences, for equations of third and fourth order.
///
/// ```
/// use phistep_core::{Axis, Condition, Discretisation};
/// use phistep_operators::Tensor;
///
/// // u'''' = 0 between hinges at the heights 1 and 3, without bending moments.
/// let hinged = [Condition::DIRICHLET, Condition::new([0.0, 0.0, 1.0, 0.0])];
/// let line = phistep_fd::central(Axis::new(0.0, 1.0, 10), [&hinged, &hinged])?;
/// let beam = Tensor::new(vec![line], &[(-1.0, [4, 0, 0], 1.0.into())])?;
/// let u: Vec<f64> = beam.extend(0.0, &[1.0, 0.0, 3.0, 0.0])?;
/// assert!((u[4] - 2.0).abs() < 1e-12);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn central(axis: Axis, conditions: [&[Condition]; 2]) -> Result<Line> {
    // The trapezoidal rule.
    line(axis, conditions, 2, &[0.5])
}

/// A line of differences that are of fourth order everywhere.
///
/// Between ends it is stable where a second or fourth derivative leads. Modes grow slowly at cell
/// Péclet numbers above 5, and at once where a third derivative leads.
///
/// ```
/// use phistep_core::{Axis, Condition, Discretisation};
/// use phistep_operators::Tensor;
///
/// // u'' = u with u(0) = 1 and u'(1) = e.
/// let ends: [&[Condition]; 2] = [&[Condition::DIRICHLET], &[Condition::NEUMANN]];
/// let line = phistep_fd::fourth_order(Axis::new(0.0, 1.0, 20), ends)?;
/// let space = Tensor::new(vec![line], &[(1.0, [2, 0, 0], 1.0.into())])?;
/// let u: Vec<f64> = space.extend(1.0, &[1.0, 1_f64.exp()])?;
/// assert!((u[9] - 0.5_f64.exp()).abs() < 1e-6);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn fourth_order(axis: Axis, conditions: [&[Condition]; 2]) -> Result<Line> {
    // Gregory's rule.
    line(axis, conditions, 4, &[3.0 / 8.0, 7.0 / 6.0, 23.0 / 24.0])
}

/// `end_weights` are those of the quadrature, from either end inwards and in units of the spacing.
fn line(
    axis: Axis,
    conditions: [&[Condition]; 2],
    accuracy: isize,
    end_weights: &[f64],
) -> Result<Line> {
    Line::new(axis, conditions, || {
        let (n, h, periodic) = (axis.node_count(), axis.spacing(), axis.is_periodic());
        let (name, cells) = ("the number of cells", axis.cells() as f64);
        let least = if accuracy == 2 {
            "at least 5 between two ends"
        } else {
            "at least 7 between two ends"
        };
        Error::check_range(
            name,
            cells,
            periodic || n >= accuracy as usize + Line::MAX_ORDER,
            least,
        )?;
        let ([low, high], len) = (conditions.map(ghosts), n as isize);
        let known = -(low as isize)..len + high as isize;
        // The ghosts follow the nodes: those of the upper end, then those of the lower.
        let width = n + low + high;
        let column = |point: isize| point.rem_euclid(width as isize) as usize;

        let matrix = |order: usize| {
            let (reach, scale) = (
                order.div_ceil(2) as isize + if order > 0 { accuracy / 2 - 1 } else { 0 },
                h.powi(-(order as i32)),
            );
            let centred = stencil(order, -reach..reach + 1);
            // With five points, the slope in a lone Robin condition would make most of the error.
            let least = |end: &[Condition]| {
                if end.len() == 1 && ghosts(end) > 0 { 2 * accuracy - 2 } else { 0 }
            };
            let [below, above] = conditions.map(|end| least(end).max(order as isize + accuracy));
            let mut entries = Vec::new();
            for i in 0..len {
                let (first, end) = (known.start - i, known.end - i);
                let row = if periodic || (first <= -reach && reach < end) {
                    &centred
                } else if first > -reach {
                    &stencil(order, first..first + below)
                } else {
                    &stencil(order, end - above..end)
                };
                entries.extend(row.iter().map(|(j, a)| (i as usize, column(i + j), scale * a)));
            }
            Sparse::new(n, width, entries)
        };
        // Where no condition gives a ghost, it is extrapolated from this many nodes.
        let points = accuracy + 3;
        let extrapolated = (known.start..0).chain(len..known.end).flat_map(|ghost| {
            let first = if ghost < 0 { 0 } else { len - points } - ghost;
            let row = stencil(0, first..first + points).into_iter();
            row.map(move |(j, a)| (column(ghost) - n, column(ghost + j), a))
        });
        let weight = |i: usize| end_weights.get(i.min(n - 1 - i)).filter(|_| !periodic);
        Ok(LineScheme {
            nodes: axis.nodes(),
            weights: (0..n).map(|i| weight(i).map_or(h, |w| w * h)).collect(),
            unknowns: conditions[0].len() - low..n + high - conditions[1].len(),
            derivatives: (0..=Line::MAX_ORDER).map(matrix).collect::<Result<_>>()?,
            ghosts: Sparse::new(low + high, n, extrapolated)?,
        })
    })
}

/// The ghost nodes of an end: as many as its conditions reach and can determine.
fn ghosts(conditions: &[Condition]) -> usize {
    let orders = conditions.iter().filter_map(|c| c.factors().iter().rposition(|&f| f != 0.0));
    let reach = orders.clone().max().unwrap_or(0).div_ceil(2);
    reach.min(orders.filter(|&order| order > 0).count())
}

/// The weight of each of the `points` in the derivative of their interpolant at 0. Integer
/// arithmetic leaves one rounding error in each.
fn stencil(order: usize, points: Range<isize>) -> Vec<(isize, f64)> {
    let weight = |j: isize| {
        let (mut derivatives, mut value) = ([0; Line::MAX_ORDER + 1], 1);
        derivatives[0] = 1;
        for root in points.clone().filter(|&root| root != j) {
            // Leibniz's rule for one more factor x - root.
            for k in (1..=order).rev() {
                derivatives[k] = k as isize * derivatives[k - 1] - root * derivatives[k];
            }
            derivatives[0] *= -root;
            value *= j - root;
        }
        (j, derivatives[order] as f64 / value as f64)
    };
    points.clone().map(weight).collect()
}

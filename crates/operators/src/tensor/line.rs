//! One axis of a tensor-product space, with its boundary conditions.
//!
//! A scheme describes a function by its nodal values and some *ghosts*: values beyond the ends,
//! or coefficients of further polynomials. `K` conditions determine `K` of these numbers from
//! the others, which are the unknowns. Eliminating them leaves matrices that act on the *state*:
//! the unknowns followed by the data.

use std::ops::Range;

use faer::Mat;
use phistep_core::linalg::{self, Lu};
use phistep_core::{Axis, Condition, Error, Result, vector};

use crate::Sparse;

/// A space of functions of one variable: a factor of a [`Tensor`](crate::Tensor).
#[derive(Clone, Debug)]
pub struct Line {
    nodes: Vec<f64>,
    weights: Vec<f64>,
    pub(super) periodic: bool,
    pub(super) unknowns: Range<usize>,
    pub(super) conditions: [Vec<Condition>; 2],
    /// From the state to the derivative of each order at all nodes.
    pub(super) derivatives: Vec<Sparse<f64>>,
    /// From nodal values to the state.
    pub(super) sampling: Sparse<f64>,
    /// From nodal values to the first derivative at the two ends.
    pub(super) slopes: Sparse<f64>,
}

/// A scheme on one axis before its boundary conditions are imposed.
#[derive(Clone, Debug)]
pub struct LineScheme {
    /// The nodes in ascending order, with the ends.
    pub nodes: Vec<f64>,
    /// The quadrature weights of the nodes.
    pub weights: Vec<f64>,
    /// The nodes that carry unknowns. The others and the ghosts are as many as the conditions.
    pub unknowns: Range<usize>,
    /// From the nodal values, followed by the ghosts, to the derivatives of order 0 to 4 at the
    /// nodes.
    pub derivatives: Vec<Sparse<f64>>,
    /// From nodal values to the ghosts, by extrapolation.
    pub ghosts: Sparse<f64>,
}

impl Line {
    /// The highest derivative.
    pub const MAX_ORDER: usize = 4;

    /// Checks `axis` and the `conditions` at its two ends, then imposes them on a `scheme`.
    pub fn new(
        axis: Axis,
        conditions: [&[Condition]; 2],
        scheme: impl FnOnce() -> Result<LineScheme>,
    ) -> Result<Self> {
        axis.validate()?;
        let size = axis.node_count() as f64;
        Error::check_range("the number of nodes", size, size <= 1e9, "at most 10^9")?;
        for end in conditions {
            let (name, count) = ("the number of conditions at an end", end.len() as f64);
            Error::check_range(name, count, end.len() <= 2, "at most 2")?;
            let fits = end.is_empty() || !axis.is_periodic();
            Error::check_range(name, count, fits, "0 on a periodic axis")?;
            end.iter().try_for_each(|c| vector::check_finite("a condition", &c.factors()))?;
        }
        let LineScheme { nodes, weights, unknowns, derivatives, ghosts } = scheme()?;
        let (n, count) = (nodes.len(), conditions[0].len() + conditions[1].len());
        let width = n + ghosts.shape().0;
        let inside = !unknowns.is_empty() && unknowns.end <= n;
        Error::check_range("the last unknown", unknowns.end as f64, inside, "a node")?;
        Error::check_size("the list of weights", n, weights.len())?;
        Error::check_size("the list of derivatives", Self::MAX_ORDER + 1, derivatives.len())?;
        Error::check_size("the state of a line", width, unknowns.len() + count)?;
        for derivative in &derivatives {
            Error::check_size("a column of a derivative", n, derivative.shape().0)?;
            Error::check_size("a row of a derivative", width, derivative.shape().1)?;
        }

        let (ends, mut entries) = ([(0, -1.0_f64), (n - 1, 1.0)], Vec::new());
        let placed = conditions.iter().zip(ends).flat_map(|(c, end)| c.iter().zip([end; 2]));
        for (row, (condition, (node, outward))) in placed.enumerate() {
            for (k, factor) in condition.factors().into_iter().enumerate() {
                let factor = factor * outward.powi(k as i32);
                entries.extend(derivatives[k].row(node).map(|(j, a)| (row, j, factor * a)));
            }
        }
        let traces = Sparse::new(count, width, entries)?;
        let completion = complete(&traces, &unknowns)?;

        let beyond = ghosts.entries().map(|(i, j, a)| (n + i, j, a));
        let extrapolation = Sparse::new(width, n, (0..n).map(|i| (i, i, 1.0)).chain(beyond))?;
        let (free, data) = (unknowns.len(), product(&traces, &extrapolation)?);
        let selected = unknowns.clone().enumerate().map(|(i, node)| (i, node, 1.0));
        let sampling = selected.chain(data.entries().map(|(i, j, a)| (free + i, j, a)));
        let slopes = [0, 1].map(|i| derivatives[1].row(ends[i].0).map(move |(j, a)| (i, j, a)));
        let slopes = Sparse::new(2, width, slopes.into_iter().flatten())?;

        // Elimination cancels digits. A change to the diagonal restores them for constants.
        let data = conditions.into_iter().flatten().map(|condition| condition.value);
        let constant: Vec<f64> = std::iter::repeat_n(1.0, free).chain(data).collect();
        let eliminate = |(order, derivative)| {
            let matrix = product(derivative, &completion)?;
            let rows = unknowns.clone().enumerate().filter(|_| order > 0 && count > 0);
            let defects = rows.map(|(j, i)| (i, j, -matrix.row_times(i, &constant)));
            Sparse::new(n, width, matrix.entries().chain(defects))
        };
        let derivatives = derivatives.iter().enumerate().map(eliminate).collect::<Result<_>>()?;
        Ok(Self {
            nodes,
            weights,
            periodic: axis.is_periodic(),
            unknowns,
            conditions: conditions.map(<[Condition]>::to_vec),
            sampling: Sparse::new(width, n, sampling)?,
            slopes: product(&slopes, &extrapolation)?,
            derivatives,
        })
    }

    /// The nodes in ascending order.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The quadrature weight of each node.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The nodes that carry unknowns.
    pub fn unknowns(&self) -> Range<usize> {
        self.unknowns.clone()
    }

    /// The mean number of entries in a row of the highest derivative.
    #[doc(hidden)]
    pub fn row_entries(&self) -> f64 {
        self.derivatives[Self::MAX_ORDER].nonzeros() as f64 / self.nodes.len() as f64
    }

    /// The length of the state.
    pub(super) fn states(&self) -> usize {
        self.sampling.shape().0
    }

    /// A derivative at `node` for zero data, as `(unknown, weight)`.
    pub(super) fn row(&self, order: usize, node: usize) -> impl Iterator<Item = (usize, f64)> {
        self.derivatives[order].row(node).filter(|&(j, _)| j < self.unknowns.len())
    }

    /// The highest derivative in the condition whose datum is this entry of the state.
    pub(super) fn order_of_datum(&self, entry: usize) -> Option<usize> {
        let datum = entry.checked_sub(self.unknowns.len())?;
        self.conditions.iter().flatten().nth(datum)?.factors().iter().rposition(|&f| f != 0.0)
    }
}

/// The map from the state to nodal values and ghosts, given the map from those to the data.
fn complete(traces: &Sparse<f64>, unknowns: &Range<usize>) -> Result<Sparse<f64>> {
    let (count, width) = traces.shape();
    let bound: Vec<usize> = (0..unknowns.start).chain(unknowns.end..width).collect();
    let sizes: Vec<f64> = (0..count).map(|i| traces.row(i).map(|(_, a)| a.abs()).sum()).collect();
    let block = Mat::from_fn(count, count, |i, j| traces.get(i, bound[j]) / sizes[i]);
    let mut inverse = Mat::identity(count, count);
    let solved = Lu::new(block).map(|lu| lu.solve_columns(inverse.as_mut()));
    if !(solved.is_ok() && linalg::one_norm(inverse.as_ref()) < 1e12) {
        let reason = "the boundary conditions along an axis are not independent".into();
        return Err(Error::Unsuitable { reason, cure: "change a condition, or use more cells" });
    }
    let mut entries: Vec<_> = unknowns.clone().enumerate().map(|(j, i)| (i, j, 1.0)).collect();
    for (b, &row) in bound.iter().enumerate() {
        for (c, size) in sizes.iter().enumerate() {
            let weight = inverse[(b, c)] / size;
            let known = traces.row(c).filter(|(j, _)| unknowns.contains(j));
            entries.extend(known.map(|(j, a)| (row, j - unknowns.start, -weight * a)));
            entries.push((row, unknowns.len() + c, weight));
        }
    }
    Sparse::new(width, width, entries)
}

fn product(a: &Sparse<f64>, b: &Sparse<f64>) -> Result<Sparse<f64>> {
    let entries = a.entries().flat_map(|(i, k, x)| b.row(k).map(move |(j, y)| (i, j, x * y)));
    Sparse::new(a.shape().0, b.shape().1, entries)
}

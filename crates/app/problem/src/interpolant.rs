//! Values between the nodes: multilinear in a box, and linear in the cells of a mesh.

use phistep_core::Point;
use phistep_fem::Location;
use phistep_formula::Map;

use crate::domain::Domain;

/// A point that is this share of a cell from a node lies on it.
const ROUNDING: f64 = 1e-9;

/// Finds the nodes around a point.
#[derive(Clone, Debug)]
pub struct Interpolant {
    domain: Domain,
    /// The nodes along each axis, with both ends of a periodic one.
    lines: Vec<Vec<f64>>,
}

impl Interpolant {
    /// Prepares the search in `domain`.
    pub fn new(domain: &Domain) -> Self {
        let mut lines = Vec::from_iter(domain.coordinates().into_iter().map(|(_, nodes)| nodes));
        for (line, axis) in lines.iter_mut().zip(domain.axes()) {
            line.extend(axis.is_periodic().then_some(axis.ends()[1]));
        }
        Self { domain: domain.clone(), lines }
    }

    /// Whether `point` lies in the domain.
    pub fn holds(&self, point: Point) -> bool {
        let within = |([from, to], x): ([f64; 2], f64)| {
            (x - x.clamp(from, to)).abs() <= ROUNDING * (to - from)
        };
        match self.domain.mesh() {
            Some(mesh) => mesh.locate(point).is_inside,
            None => self.domain.bounds().into_iter().zip(point).all(within),
        }
    }

    /// The nodes and their weights in the value at `point`, or in its `slope` along an axis. Outside
    /// the domain they are those of a point nearby.
    pub fn weights(&self, point: Point, slope: Option<usize>) -> Vec<(usize, f64)> {
        if let Some(mesh) = self.domain.mesh() {
            let Location { cell, sample, .. } = mesh.locate(point);
            let weights = slope.map_or(sample.hats, |axis| sample.gradients.map(|g| g[axis]));
            return mesh.cell(cell).iter().copied().zip(weights).collect();
        }
        let mut weights = vec![(0, f64::from(slope.is_none_or(|axis| axis < self.lines.len())))];
        for (axis, (line, count)) in self.lines.iter().zip(self.domain.shape()).enumerate() {
            let own = along(line, point[axis], slope == Some(axis));
            let times =
                |&(node, a): &(usize, f64)| own.map(|(i, b)| (node * count + i % count, a * b));
            weights = weights.iter().flat_map(times).filter(|weight| weight.1 != 0.0).collect();
        }
        weights
    }

    /// The function with these `values` at the nodes, which vary along these `axes` alone.
    pub fn of(self, values: Vec<f64>, axes: [bool; 3]) -> impl Map {
        Nodal { interpolant: self, values, axes }
    }
}

/// The weights along one `line`. A slope at a node is the mean of those beside it.
fn along(line: &[f64], x: f64, is_slope: bool) -> [(usize, f64); 2] {
    let last = line.len() - 1;
    let above = line.partition_point(|&node| node < x).max(1).min(last);
    let below = above.saturating_sub(1);
    let width = (line[above] - line[below]).max(f64::MIN_POSITIVE);
    let share = ((x - line[below]) / width).clamp(0.0, 1.0);
    if !is_slope {
        return [(below, 1.0 - share), (above, share)];
    }
    let below = if share < ROUNDING { below.saturating_sub(1) } else { below };
    let above = if share > 1.0 - ROUNDING { last.min(above + 1) } else { above };
    let weight = (line[above] - line[below]).recip();
    [(below, -weight), (above, weight)]
}

#[derive(Debug)]
struct Nodal {
    interpolant: Interpolant,
    values: Vec<f64>,
    axes: [bool; 3],
}

impl Map for Nodal {
    fn axes(&self) -> [bool; 3] {
        self.axes
    }

    fn at(&self, point: Point, slope: Option<usize>) -> f64 {
        self.interpolant
            .weights(point, slope)
            .into_iter()
            .map(|(i, weight)| weight * self.values[i])
            .sum()
    }

    fn range(&self) -> [f64; 2] {
        self.values.iter().fold([f64::NAN; 2], |[low, high], &x| [low.min(x), high.max(x)])
    }
}

//! A k-d tree over the nodes (Bentley 1975), so that one interval evaluation can settle a question
//! for many of them. A cell is divided only when it is first looked into.

use std::ops::Range;

use phistep_core::Point;

use super::interval::Interval;

#[derive(Clone, Debug)]
pub(super) struct Cells {
    points: Vec<Point>,
    cells: Vec<Cell>,
}

#[derive(Clone, Debug)]
struct Cell {
    points: Range<usize>,
    bounds: [Interval; 3],
    /// One point of the cell.
    sample: Point,
    /// The position of the first half of the cell, once it is split.
    halves: Option<usize>,
}

impl Cells {
    /// The cell that holds all points.
    pub(super) const ROOT: usize = 0;

    /// The tree of cells around `points`, or `None` if there are no points. Points that differ only
    /// along other `axes` count as one.
    pub(super) fn new(mut points: Vec<Point>, axes: [bool; 3]) -> Option<Self> {
        for point in &mut points {
            *point = std::array::from_fn(|a| if axes[a] { point[a] } else { 0.0 });
        }
        points.dedup();
        points.shrink_to_fit();
        let root = (!points.is_empty()).then(|| Cell::new(&points, 0..points.len()))?;
        Some(Self { points, cells: vec![root] })
    }

    pub(super) fn point_count(&self) -> usize {
        self.points.len()
    }

    pub(super) fn bounds(&self, cell: usize) -> [Interval; 3] {
        self.cells[cell].bounds
    }

    /// The bounds of one point in the cell.
    pub(super) fn sample(&self, cell: usize) -> [Interval; 3] {
        self.cells[cell].sample.map(Interval::point)
    }

    /// The two halves of `cell`, or `None` if it is a single point.
    pub(super) fn halves(&mut self, cell: usize) -> Option<[usize; 2]> {
        let Cell { points: range, bounds, halves, .. } = self.cells[cell].clone();
        if let Some(first) = halves {
            return Some([first, first + 1]);
        }
        let wider = |&a: &usize, &b: &usize| bounds[a].width().total_cmp(&bounds[b].width());
        let axis = (0..3).max_by(wider).filter(|&a| bounds[a].width() > 0.0)?;
        let Interval { low, high } = bounds[axis];
        let (middle, mut cut) = (low.midpoint(high).min(high.next_down()), range.start);
        for i in range.clone() {
            if self.points[i][axis] <= middle {
                self.points.swap(i, cut);
                cut += 1;
            }
        }
        let first = self.cells.len();
        self.cells.extend([range.start..cut, cut..range.end].map(|r| Cell::new(&self.points, r)));
        self.cells[cell].halves = Some(first);
        Some([first, first + 1])
    }
}

impl Cell {
    fn new(all: &[Point], points: Range<usize>) -> Self {
        let own = &all[points.clone()];
        let sample = own[own.len() / 2];
        let grow = |bounds: [Interval; 3], point: &Point| {
            std::array::from_fn(|a| bounds[a].hull(Interval::point(point[a])))
        };
        let bounds = own.iter().fold(sample.map(Interval::point), grow);
        Self { points, bounds, sample, halves: None }
    }
}

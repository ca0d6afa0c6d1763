//! Equally spaced nodes on a box, numbered in C order.

use std::ops::Range;

use phistep_core::{Axis, Error, Point, Result, Side};

/// The position of a node along each axis; 0 along the axes that the grid lacks.
pub(crate) type Index = [usize; 3];

/// A second-order first derivative at node `i` from nodal values alone, as `(node, weight)`.
pub(crate) fn slope(axis: &Axis, i: usize) -> [(usize, f64); 3] {
    let (n, w) = (axis.node_count(), 0.5 / axis.spacing());
    match (axis.is_periodic(), i) {
        (false, 0) => [(0, -3.0 * w), (1, 4.0 * w), (2, -w)],
        (false, _) if i == n - 1 => [(i, 3.0 * w), (i - 1, -4.0 * w), (i - 2, w)],
        _ => [((i + n - 1) % n, -w), (i, 0.0), ((i + 1) % n, w)],
    }
}

/// The product of up to three axes. With none it is a single node, for an ordinary equation.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    axes: Vec<Axis>,
}

impl Grid {
    /// Checks and joins the axes `x`, `y`, `z`.
    pub fn new(axes: impl IntoIterator<Item = Axis>) -> Result<Self> {
        let axes: Vec<Axis> = axes.into_iter().collect();
        Error::check_range("the number of axes", axes.len() as f64, axes.len() <= 3, "at most 3")?;
        axes.iter().try_for_each(Axis::validate)?;
        let nodes: f64 = axes.iter().map(|axis| axis.node_count() as f64).product();
        Error::check_range("the number of nodes", nodes, nodes <= u32::MAX.into(), "below 2^32")?;
        Ok(Self { axes })
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The number of nodes along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Axis::node_count).collect()
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.all().len()
    }

    /// The position of every node.
    pub fn nodes(&self) -> Vec<Point> {
        self.positions(&self.all())
    }

    /// The sides that take a boundary condition: those of the axes that are not periodic.
    pub fn sides(&self) -> impl Iterator<Item = Side> + '_ {
        Side::ALL
            .into_iter()
            .filter(|side| self.axes.get(side.axis()).is_some_and(|a| !a.is_periodic()))
    }

    pub(crate) fn all(&self) -> Region {
        Region(std::array::from_fn(|axis| 0..self.axes.get(axis).map_or(1, Axis::node_count)))
    }

    pub(crate) fn face(&self, side: Side) -> Region {
        let end = if side.outward() < 0.0 { 0 } else { self.axes[side.axis()].cells() };
        self.all().with(side.axis(), end..end + 1)
    }

    pub(crate) fn positions(&self, region: &Region) -> Vec<Point> {
        self.positions_of(region.indices(), region.len())
    }

    pub(crate) fn positions_of(
        &self,
        nodes: impl Iterator<Item = Index>,
        len: usize,
    ) -> Vec<Point> {
        let lines: [_; 3] =
            std::array::from_fn(|a| self.axes.get(a).map_or(vec![0.0], Axis::nodes));
        let mut positions = Vec::with_capacity(len);
        nodes.for_each(|[i, j, k]| positions.push([lines[0][i], lines[1][j], lines[2][k]]));
        positions
    }
}

/// A box of nodes, numbered in C order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Region(pub(crate) [Range<usize>; 3]);

impl Region {
    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(Range::len).product()
    }

    pub(crate) fn with(mut self, axis: usize, range: Range<usize>) -> Self {
        self.0[axis] = range;
        self
    }

    /// The number of nodes in one plane `x = const`.
    pub(crate) fn plane_len(&self) -> usize {
        self.0[1].len() * self.0[2].len()
    }

    /// The region that holds only the first node of this one.
    pub(crate) fn corner(&self) -> Self {
        Self(self.0.clone().map(|range| range.start..range.start + 1))
    }

    /// The part of the region on these `planes`.
    pub(crate) fn within(self, planes: Range<usize>) -> Self {
        let start = planes.start.max(self.0[0].start);
        let end = planes.end.min(self.0[0].end).max(start);
        self.with(0, start..end)
    }

    pub(crate) fn contains(&self, at: Index) -> bool {
        self.0.iter().zip(at).all(|(range, i)| range.contains(&i))
    }

    #[inline]
    pub(crate) fn number(&self, at: Index) -> usize {
        self.0.iter().zip(at).fold(0, |number, (range, i)| number * range.len() + i - range.start)
    }

    #[inline]
    pub(crate) fn indices(&self) -> impl Iterator<Item = Index> + '_ {
        let [x, y, z] = &self.0;
        x.clone().flat_map(move |i| y.clone().flat_map(move |j| z.clone().map(move |k| [i, j, k])))
    }
}

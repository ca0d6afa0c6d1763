//! Equally spaced nodes on a box, numbered in C order.

use std::ops::Range;

use phistep_core::{Error, Point, Result};

/// The position of a node along each axis; 0 along the axes that the grid lacks.
pub(crate) type Index = [usize; 3];

/// An interval cut into equal cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    from: f64,
    to: f64,
    cells: usize,
    periodic: bool,
}

impl Axis {
    /// An axis with `cells + 1` nodes, both ends included.
    pub fn new(from: f64, to: f64, cells: usize) -> Self {
        Self { from, to, cells, periodic: false }
    }

    /// An axis with `cells` nodes, whose end `to` is identified with `from`.
    pub fn periodic(from: f64, to: f64, cells: usize) -> Self {
        Self { from, to, cells, periodic: true }
    }

    /// Whether the ends are identified.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.cells.saturating_add(usize::from(!self.periodic))
    }

    /// The distance between neighbouring nodes.
    pub fn spacing(&self) -> f64 {
        (self.to - self.from) / self.cells as f64
    }

    /// The coordinates of the nodes.
    pub fn nodes(&self) -> Vec<f64> {
        (0..self.node_count()).map(|i| self.coordinate(i as f64)).collect()
    }

    /// The coordinate at a fractional node number, wrapped around or stopped at the ends.
    pub(crate) fn coordinate(&self, number: f64) -> f64 {
        let cells = self.cells as f64;
        let number = if self.periodic { number.rem_euclid(cells) } else { number.max(0.0) };
        if number >= cells { self.to } else { self.from + (self.to - self.from) * number / cells }
    }

    /// A second-order first derivative at node `i` from nodal values alone, as `(node, weight)`.
    pub(crate) fn slope(&self, i: usize) -> [(usize, f64); 3] {
        let (n, w) = (self.node_count(), 0.5 / self.spacing());
        match (self.periodic, i) {
            (false, 0) => [(0, -3.0 * w), (1, 4.0 * w), (2, -w)],
            (false, _) if i == n - 1 => [(i, 3.0 * w), (i - 1, -4.0 * w), (i - 2, w)],
            _ => [((i + n - 1) % n, -w), (i, 0.0), ((i + 1) % n, w)],
        }
    }
}

/// One face of the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The lower end of the first axis.
    XMin,
    /// The upper end of the first axis.
    XMax,
    /// The lower end of the second axis.
    YMin,
    /// The upper end of the second axis.
    YMax,
    /// The lower end of the third axis.
    ZMin,
    /// The upper end of the third axis.
    ZMax,
}

impl Side {
    /// All sides, in the order of [`BoundaryPoint::side`](phistep_core::BoundaryPoint::side).
    pub const ALL: [Self; 6] =
        [Self::XMin, Self::XMax, Self::YMin, Self::YMax, Self::ZMin, Self::ZMax];

    /// The axis that crosses this side.
    pub fn axis(self) -> usize {
        self as usize / 2
    }

    /// The outward normal's component along that axis: -1 or 1.
    pub fn outward(self) -> f64 {
        if (self as usize).is_multiple_of(2) { -1.0 } else { 1.0 }
    }

    /// `x_min`, `x_max`, `y_min` and so on.
    pub fn name(self) -> &'static str {
        ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"][self as usize]
    }

    pub(crate) fn both(axis: usize) -> [Self; 2] {
        [Self::ALL[2 * axis], Self::ALL[2 * axis + 1]]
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
        for axis in &axes {
            let (cells, length, h) = (axis.cells, axis.to - axis.from, axis.spacing());
            Error::check_range("the number of cells", cells as f64, cells >= 2, "at least 2")?;
            Error::check_range(
                "the length of an axis",
                length,
                length > 0.0,
                "positive and finite",
            )?;
            let resolved = h > 1e-14 * axis.from.abs().max(axis.to.abs()) && (h * h).is_normal();
            Error::check_range("the cell size", h, resolved, "within reach of double precision")?;
        }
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
        Side::ALL.into_iter().filter(|side| self.axes.get(side.axis()).is_some_and(|a| !a.periodic))
    }

    pub(crate) fn all(&self) -> Region {
        Region(std::array::from_fn(|axis| 0..self.axes.get(axis).map_or(1, Axis::node_count)))
    }

    pub(crate) fn face(&self, side: Side) -> Region {
        let end = if side.outward() < 0.0 { 0 } else { self.axes[side.axis()].cells };
        self.all().with(side.axis(), end..end + 1)
    }

    pub(crate) fn positions(&self, region: &Region) -> Vec<Point> {
        let lines: [_; 3] =
            std::array::from_fn(|a| self.axes.get(a).map_or(vec![0.0], Axis::nodes));
        let mut positions = Vec::with_capacity(region.len());
        region
            .indices()
            .for_each(|[i, j, k]| positions.push([lines[0][i], lines[1][j], lines[2][k]]));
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

//! The axes and the sides of a box, and curved coordinates.

use std::f64::consts::PI;

use crate::{Error, Result};

/// An interval cut into cells. They are equal, unless a polynomial space takes their number as
/// its degree and places the nodes itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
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

    /// The lower and the upper end.
    pub fn ends(&self) -> [f64; 2] {
        [self.from, self.to]
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.cells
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

    /// The coordinates of equally spaced nodes.
    pub fn nodes(&self) -> Vec<f64> {
        (0..self.node_count()).map(|i| self.coordinate(i as f64)).collect()
    }

    /// The coordinate at a fractional node number, wrapped around or stopped at the ends.
    pub fn coordinate(&self, number: f64) -> f64 {
        let cells = self.cells as f64;
        let number = if self.periodic { number.rem_euclid(cells) } else { number.max(0.0) };
        if number >= cells { self.to } else { self.from + (self.to - self.from) * number / cells }
    }

    /// Fails unless there are two cells or more, of a size that double precision resolves.
    pub fn validate(&self) -> Result<()> {
        let (cells, length, h) = (self.cells, self.to - self.from, self.spacing());
        Error::check_range("the number of cells", cells as f64, cells >= 2, "at least 2")?;
        Error::check_range("the length of an axis", length, length > 0.0, "positive and finite")?;
        let resolved = h > 1e-14 * self.from.abs().max(self.to.abs()) && (h * h).is_normal();
        Error::check_range("the cell size", h, resolved, "within reach of double precision")
    }
}

/// One face of the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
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
    /// All sides, in the order of [`BoundaryPoint::side`](crate::BoundaryPoint::side).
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

    /// The lower and the upper side of `axis`.
    ///
    /// # Panics
    /// If `axis` is not 0, 1 or 2.
    pub fn both(axis: usize) -> [Self; 2] {
        [Self::ALL[2 * axis], Self::ALL[2 * axis + 1]]
    }
}

/// What the coordinates of a domain stand for. In a curved system the first is the radius, and
/// nothing depends on the angles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoordinateSystem {
    /// `x`, `y` and `z`.
    #[default]
    Cartesian,
    /// The distance `r` from an axis, and `z` along it.
    Cylindrical,
    /// The distance `r` from a point.
    Spherical,
}

impl CoordinateSystem {
    /// The power of the radius by which areas grow.
    pub fn power(self) -> i32 {
        self as i32
    }

    /// The names of the coordinates that a domain may have.
    pub fn axes(self) -> &'static [&'static str] {
        match self {
            Self::Cartesian => &["x", "y", "z"],
            Self::Cylindrical => &["r", "z"],
            Self::Spherical => &["r"],
        }
    }

    /// Whether the first coordinate may be `r`.
    pub fn admits(self, r: f64) -> bool {
        self == Self::Cartesian || r >= 0.0
    }

    /// The measure of the surface at the first coordinate `r`: 1, `2 pi r` or `4 pi r^2`.
    pub fn area(self, r: f64) -> f64 {
        self.mean_area(r, r)
    }

    /// The mean of that [`area`](Self::area) between `a` and `b`.
    pub fn mean_area(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Cartesian => 1.0,
            Self::Cylindrical => PI * (a + b),
            Self::Spherical => 4.0 / 3.0 * PI * (a * a + a * b + b * b),
        }
    }
}

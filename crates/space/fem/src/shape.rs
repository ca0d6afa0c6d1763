//! The reference cells, with their corners in the order of Gmsh (Geuzaine and Remacle 2009).
//!
//! The hat functions of a simplex are its barycentric coordinates. Those of a cell that is extruded
//! from a base along `z` are products, and those of the pyramid are rational (Bedrosian 1992):
//!
//! ```math
//! \varphi_k = \varphi_k^\text{base}(x, y) \, (1 - z), \qquad
//! \varphi_k = \varphi_k^\text{base}\Big(\frac{x}{1 - z}, \frac{y}{1 - z}\Big) \, (1 - z).
//! ```

use phistep_core::Point;

/// The most corners of any cell.
pub(crate) const CORNERS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

/// The hat functions at one place, and their derivatives in the reference coordinates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hats {
    pub(crate) values: [f64; CORNERS],
    pub(crate) slopes: [Point; CORNERS],
}

const CUBE: [Point; 8] = [
    [0.0, 0.0, 0.0],
    [1.0, 0.0, 0.0],
    [1.0, 1.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [1.0, 0.0, 1.0],
    [1.0, 1.0, 1.0],
    [0.0, 1.0, 1.0],
];

impl Shape {
    pub(crate) const ALL: [Self; 8] = [
        Self::Point,
        Self::Line,
        Self::Triangle,
        Self::Quadrilateral,
        Self::Tetrahedron,
        Self::Pyramid,
        Self::Prism,
        Self::Hexahedron,
    ];

    /// The shape of this `dimension` with so many `corners`, if there is one.
    #[inline]
    pub(crate) fn of(dimension: usize, corners: usize) -> Option<Self> {
        Some(match (dimension, corners) {
            (0, 1) => Self::Point,
            (1, 2) => Self::Line,
            (2, 3) => Self::Triangle,
            (2, 4) => Self::Quadrilateral,
            (3, 4) => Self::Tetrahedron,
            (3, 5) => Self::Pyramid,
            (3, 6) => Self::Prism,
            (3, 8) => Self::Hexahedron,
            _ => return None,
        })
    }

    #[inline]
    pub(crate) fn dimension(self) -> usize {
        [0, 1, 2, 2, 3, 3, 3, 3][self as usize]
    }

    #[inline]
    pub(crate) fn corner_count(self) -> usize {
        [1, 2, 3, 4, 4, 5, 6, 8][self as usize]
    }

    #[inline]
    pub(crate) fn is_simplex(self) -> bool {
        self.corner_count() == self.dimension() + 1
    }

    /// The reference coordinates of a `corner`.
    pub(crate) fn corner(self, corner: usize) -> Point {
        match self {
            _ if self.is_simplex() => CUBE[[0, 1, 3, 4][corner]],
            Self::Prism => CUBE[[0, 1, 3, 4, 5, 7][corner]],
            _ => CUBE[corner],
        }
    }

    /// The mean of the corners.
    pub(crate) fn centre(self) -> Point {
        let count = self.corner_count();
        [0, 1, 2].map(|a| (0..count).map(|k| self.corner(k)[a]).sum::<f64>() / count as f64)
    }

    /// The corners of each facet, which run counterclockwise as seen from outside. In a simplex,
    /// facet `k` lies opposite corner `k`.
    #[inline]
    pub(crate) fn facets(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point => &[],
            Self::Line => &[&[1], &[0]],
            Self::Triangle => &[&[1, 2], &[2, 0], &[0, 1]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[1, 2, 3], &[0, 3, 2], &[0, 1, 3], &[0, 2, 1]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => &[
                &[0, 3, 2, 1],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
        }
    }

    /// The corners that change places when the cell is turned over.
    pub(crate) fn mirrored(self) -> &'static [[usize; 2]] {
        match self {
            Self::Point => &[],
            Self::Line => &[[0, 1]],
            Self::Triangle => &[[1, 2]],
            Self::Quadrilateral | Self::Pyramid => &[[1, 3]],
            Self::Tetrahedron => &[[2, 3]],
            Self::Prism => &[[1, 2], [4, 5]],
            Self::Hexahedron => &[[1, 3], [5, 7]],
        }
    }

    /// The corners of the smallest edge or face that holds two of them, or else all.
    pub(crate) fn span(self, [a, b]: [usize; 2]) -> impl Iterator<Item = usize> + Clone {
        let holders = self.facets().iter().filter(move |f| f.contains(&a) && f.contains(&b));
        (0..self.corner_count()).filter(move |k| holders.clone().all(|facet| facet.contains(k)))
    }

    /// The hat functions at a `place` in reference coordinates.
    pub(crate) fn hats(self, place: Point) -> Hats {
        let (mut hats, [x, y, z]) = (Hats::default(), place);
        match self {
            Self::Quadrilateral => {
                hats = Self::Line.extruded(place, 1);
                hats.values.swap(2, 3);
                hats.slopes.swap(2, 3);
            }
            Self::Prism => hats = Self::Triangle.extruded(place, 2),
            Self::Hexahedron => hats = Self::Quadrilateral.extruded(place, 2),
            Self::Pyramid => {
                let (depth, scale) = (1.0 - z, if z < 1.0 { 1.0 / (1.0 - z) } else { 0.0 });
                let (s, t) = (x * scale, y * scale);
                hats = Self::Quadrilateral.hats([s, t, 0.0]);
                for (value, slope) in hats.values.iter_mut().zip(&mut hats.slopes) {
                    slope[2] = s * slope[0] + t * slope[1] - *value;
                    *value *= depth;
                }
                (hats.values[4], hats.slopes[4][2]) = (z, 1.0);
            }
            _ => {
                hats.values[0] = 1.0;
                for (axis, &coordinate) in place[..self.dimension()].iter().enumerate() {
                    hats.values[0] -= coordinate;
                    hats.values[axis + 1] = coordinate;
                    (hats.slopes[0][axis], hats.slopes[axis + 1][axis]) = (-1.0, 1.0);
                }
            }
        }
        hats
    }

    /// The hat functions of the cell that this base sweeps out along `axis`.
    fn extruded(self, place: Point, axis: usize) -> Hats {
        let (base, count, mut hats) = (self.hats(place), self.corner_count(), Hats::default());
        for (first, share, sign) in [(0, 1.0 - place[axis], -1.0), (count, place[axis], 1.0)] {
            for k in 0..count {
                hats.values[first + k] = share * base.values[k];
                hats.slopes[first + k] = base.slopes[k].map(|slope| share * slope);
                hats.slopes[first + k][axis] = sign * base.values[k];
            }
        }
        hats
    }
}

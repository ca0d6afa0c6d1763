//! Quadrature on the reference cells. Most rules are products of Gauss's, which on a tetrahedron
//! and a pyramid shrink towards the apex (Stroud 1971). The rule of degree 5 on triangles is
//! Radon's (1948).

use std::sync::LazyLock;

use phistep_core::Point;

use crate::shape::{Hats, Shape};

/// How to integrate a function over each cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Quadrature {
    /// Exactly for polynomials of degree 5.
    #[default]
    Accurate,
    /// By the value at the centre.
    OnePoint,
}

/// The hat functions at some places, each with a weight.
pub(crate) type Rule = [(Hats, f64)];

/// The rules of one shape.
pub(crate) struct Rules {
    pub(crate) centre: [(Hats, f64); 1],
    /// The fewest inner points that integrate a product of two hat functions exactly.
    pub(crate) quadratic: Vec<(Hats, f64)>,
    accurate: Vec<(Hats, f64)>,
    /// The middle of the part that is nearest to each corner.
    pub(crate) middles: Vec<Hats>,
}

type Places = Vec<(Point, f64)>;

impl Rules {
    #[inline]
    pub(crate) fn of(shape: Shape) -> &'static Self {
        static ALL: LazyLock<[Rules; 8]> = LazyLock::new(|| Shape::ALL.map(Rules::new));
        &ALL[shape as usize]
    }

    fn new(shape: Shape) -> Self {
        let [quadratic, accurate] = [false, true].map(|is_accurate| {
            let places = places(shape, is_accurate).into_iter();
            Vec::from_iter(places.map(|(place, weight)| (shape.hats(place), weight)))
        });
        let (centre, volume) = (shape.centre(), quadratic.iter().map(|point| point.1).sum());
        let inwards = match shape {
            Shape::Triangle => 7.0 / 12.0,
            Shape::Tetrahedron => 23.0 / 36.0,
            _ => 0.5,
        };
        let middle =
            |corner: Point| [0, 1, 2].map(|a| corner[a] + inwards * (centre[a] - corner[a]));
        let middles = (0..shape.corner_count()).map(|k| shape.hats(middle(shape.corner(k))));
        Self {
            centre: [(shape.hats(centre), volume)],
            quadratic,
            accurate,
            middles: middles.collect(),
        }
    }

    pub(crate) fn chosen(&self, quadrature: Quadrature) -> &Rule {
        match quadrature {
            Quadrature::Accurate => &self.accurate,
            Quadrature::OnePoint => &self.centre,
        }
    }
}

/// The rule of degree 5 if it `is_accurate`, and else that of degree 2.
fn places(shape: Shape, is_accurate: bool) -> Places {
    let (count, root) = (2 + usize::from(is_accurate), 15_f64.sqrt());
    match (shape, is_accurate) {
        (Shape::Point, _) => vec![([0.0; 3], 1.0)],
        (Shape::Line, _) => swept(&places(Shape::Point, false), 0, count, false),
        (Shape::Triangle, false) => orbit(2, 1.0 / 6.0, 1.0 / 6.0),
        (Shape::Triangle, true) => {
            let ring = |root: f64| orbit(2, (6.0 + root) / 21.0, (155.0 + root) / 2400.0);
            [ring(root), ring(-root), vec![(shape.centre(), 0.1125)]].concat()
        }
        (Shape::Quadrilateral, _) => swept(&places(Shape::Line, is_accurate), 1, count, false),
        (Shape::Tetrahedron, false) => orbit(3, 0.25 - 0.05 * 5_f64.sqrt(), 1.0 / 24.0),
        (Shape::Tetrahedron, true) => swept(&places(Shape::Triangle, true), 2, 4, true),
        (Shape::Pyramid, _) => {
            swept(&places(Shape::Quadrilateral, is_accurate), 2, count + 1, true)
        }
        (Shape::Prism, _) => swept(&places(Shape::Triangle, is_accurate), 2, count, false),
        (Shape::Hexahedron, _) => {
            swept(&places(Shape::Quadrilateral, is_accurate), 2, count, false)
        }
    }
}

/// A `base` rule at `count` levels along `axis`, which shrink towards the top if it `is_cone`.
fn swept(base: &Places, axis: usize, count: usize, is_cone: bool) -> Places {
    let at_level = |(level, share): (f64, f64)| {
        let scale = if is_cone { 1.0 - level } else { 1.0 };
        base.iter().map(move |&(place, weight)| {
            let place = [0, 1, 2].map(|a| if a == axis { level } else { scale * place[a] });
            (place, share * scale * scale * weight)
        })
    };
    gauss(count).into_iter().flat_map(at_level).collect()
}

/// Gauss's rule of two to four points on `[0, 1]`.
fn gauss(count: usize) -> Vec<(f64, f64)> {
    let pair = |square: f64, weight: f64| {
        [-0.5, 0.5].map(|half| (0.5 + half * square.sqrt(), 0.5 * weight)).to_vec()
    };
    let (spread, tilt) = (2.0 / 7.0 * 1.2_f64.sqrt(), 30_f64.sqrt() / 36.0);
    match count {
        2 => pair(1.0 / 3.0, 1.0),
        3 => [pair(0.6, 5.0 / 9.0), vec![(0.5, 4.0 / 9.0)]].concat(),
        _ => [pair(3.0 / 7.0 - spread, 0.5 + tilt), pair(3.0 / 7.0 + spread, 0.5 - tilt)].concat(),
    }
}

/// The points of a simplex whose barycentric coordinates all equal `common` but one.
fn orbit(dimension: usize, common: f64, weight: f64) -> Places {
    let point = |odd: usize| {
        let coordinate = |k: usize| if k == odd { 1.0 - dimension as f64 * common } else { common };
        ([1, 2, 3].map(|k| if k <= dimension { coordinate(k) } else { 0.0 }), weight)
    };
    (0..=dimension).map(point).collect()
}

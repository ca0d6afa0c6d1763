//! Arithmetic of vectors in space.

use phistep_core::Point;

#[inline]
pub(crate) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub(crate) fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub(crate) fn unit(a: Point) -> Point {
    let length = norm(a);
    a.map(|x| x / length)
}

/// The sum of some multiples of vectors.
#[inline]
pub(crate) fn mix(terms: impl IntoIterator<Item = (f64, Point)>) -> Point {
    let add = |sum: Point, (factor, v): (f64, Point)| [0, 1, 2].map(|a| sum[a] + factor * v[a]);
    terms.into_iter().fold([0.0; 3], add)
}

/// What is left of `a` across a `unit` vector.
#[inline]
pub(crate) fn across(a: Point, unit: Point) -> Point {
    mix([(1.0, a), (-dot(a, unit), unit)])
}

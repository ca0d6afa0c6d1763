//! Rectangles around the numerical range `x^H A x / x^H B x` of a pencil.
//!
//! It lies to the left of `s` exactly if `sB - (A + A^H)/2` has a Cholesky factor. In a band those
//! are cheap, and bisection finds each side. Otherwise Gershgorin's theorem bounds `x^H A x` and
//! `x^H B x` by `x^H D x`, where `D` is the diagonal of `B`. Only the right side, which decides
//! whether solutions grow, is then worth a few factorisations.

use phistep_core::{Complex64, Operator, Rectangle, Scalar};

use super::{Pencil, hermitian_part};
use crate::Sparse;
use crate::cholesky::BandCholesky;
use crate::solve::Inertia;

/// The share of the range's size below which a factorisation cannot tell a bound from 0.
pub(super) const RESOLUTION: f64 = 1e-13;

impl<T: Scalar> Pencil<T> {
    /// The range of a pencil with `reach` diagonals on either side, sharp to four digits.
    pub(super) fn bisected_range(&self, reach: usize) -> Rectangle {
        let top = if self.hermitian { 0.0 } else { self.abscissa(reach, -Complex64::I) };
        let bottom =
            if self.hermitian || !T::IS_COMPLEX { top } else { self.abscissa(reach, Complex64::I) };
        let low = Complex64::new(-self.abscissa(reach, -T::ONE), -bottom);
        Rectangle::new(low, Complex64::new(self.abscissa(reach, T::ONE), top))
    }

    /// A bound on the real part of the numerical range times `phase`.
    fn abscissa<S: Scalar>(&self, reach: usize, phase: S) -> f64 {
        let mass = BandCholesky::pack(self.dim(), reach, self.mass.entries());
        let part = BandCholesky::pack(self.dim(), reach, hermitian_part(&self.stiffness, phase));
        // The bound may have either sign and any size.
        let bound = |t: f64| 1e-100 * t.sinh();
        let (mut inside, mut beyond) = (-700.0, 700.0);
        while beyond - inside > 1e-4 {
            let middle = 0.5 * (inside + beyond);
            let s = bound(middle);
            let band = mass.iter().zip(&part).map(|(b, &a)| S::from(s * b) - a).collect();
            *BandCholesky::new(reach, band).map_or(&mut inside, |_| &mut beyond) = middle;
        }
        if beyond < 700.0 { bound(beyond) } else { f64::INFINITY }
    }

    /// A range that is too large by a small factor.
    pub(super) fn enclosing_range(&self) -> Rectangle {
        let diagonal = Vec::from_iter((0..self.dim()).map(|i| self.mass.get(i, i)));
        let (of_mass, of_stiffness) =
            (discs(&self.mass, &diagonal), discs(&self.stiffness, &diagonal));
        let ends = [self.mass_floor(&diagonal, of_mass.low.re), of_mass.high.re];
        let corners = ends.into_iter().flat_map(|end| of_stiffness.corners().map(|z| z / end));
        let mut range = Rectangle::around(corners);
        range.high.re = self.sharpened(range.high.re, RESOLUTION * range.reach().norm());
        range
    }

    /// A positive `c` with `B >= c D`, given that `known` is one but for its sign.
    fn mass_floor(&self, diagonal: &[f64], known: f64) -> f64 {
        // Just under 1/2, which holds for linear elements on any triangles (Wathen 1987).
        let mut floor = 0.499;
        if 2.0 * known < floor {
            let entries = Vec::from_iter(diagonal.iter().enumerate().map(|(i, &d)| (i, i, d)));
            let diagonal = Sparse::compress(self.dim(), self.dim(), &entries);
            let inertia = Inertia::new(&self.mass, Some(&diagonal));
            while floor > f64::EPSILON.powi(2) && !inertia.is_above(floor) {
                floor /= 4.0;
            }
            return floor.max(known);
        }
        known
    }

    /// Lowers a bound on the real parts to `least`, or else to within a tenth of the truth.
    fn sharpened(&self, bound: f64, least: f64) -> f64 {
        if bound <= least || !least.is_normal() {
            return bound;
        }
        let part = Vec::from_iter(hermitian_part(&self.stiffness, T::ONE));
        let inertia =
            Inertia::new(&Sparse::compress(self.dim(), self.dim(), &part), Some(&self.mass));
        let (mut inside, mut beyond, mut trial) = (least, bound, least);
        while beyond > 1.1 * inside {
            *if inertia.is_below(trial) { &mut beyond } else { &mut inside } = trial;
            trial = inside.sqrt() * beyond.sqrt();
        }
        beyond
    }
}

/// A rectangle around `x^H a x / x^H D x`: the discs of the Hermitian and the skew part of `a`, each
/// divided by its entry of `D`.
fn discs<T: Scalar>(a: &Sparse<T>, diagonal: &[f64]) -> Rectangle {
    let mut reach = vec![Complex64::ZERO; a.dim()];
    for (i, j, here) in a.entries().filter(|&(i, j, _)| i != j) {
        let mirror = a.get(j, i).conjugate();
        let radii = 0.5 * Complex64::new((here + mirror).abs(), (here - mirror).abs());
        reach[i] += radii;
        if mirror == T::ZERO {
            reach[j] += radii;
        }
    }
    let corners =
        |i: usize| [-1.0, 1.0].map(|side| (a.get(i, i).into() + side * reach[i]) / diagonal[i]);
    Rectangle::around((0..a.dim()).flat_map(corners))
}

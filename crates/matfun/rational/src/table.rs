//! All phi functions on one set of poles, and their errors on a numerical range.
//!
//! By the maximum principle the error on a region without poles is largest on its boundary. The
//! error for a matrix is at most that, times `1 + sqrt 2` unless the matrix is normal.

use std::sync::OnceLock;

use phistep_core::{Complex64, MAX_PHI_ORDER, Rectangle, Result, phi, vector};

use crate::PartialFractions;

pub(crate) struct Table {
    base: PartialFractions,
    /// Whether the residues are fitted to each order, or derived from those of `base`.
    refit: bool,
    orders: [OnceLock<Result<PartialFractions>>; MAX_PHI_ORDER + 1],
}

impl Table {
    pub(crate) fn new(base: PartialFractions, refit: bool) -> Self {
        Self { base, refit, orders: Default::default() }
    }

    pub(crate) fn base(&self) -> &PartialFractions {
        &self.base
    }

    pub(crate) fn order(&self, k: usize) -> Result<&PartialFractions> {
        crate::fractions::check_order(k)?;
        let derive = || if self.refit { self.base.refitted(k) } else { self.base.for_order(k) };
        self.orders[k].get_or_init(derive).as_ref().map_err(Clone::clone)
    }
}

/// The points `factor z - shift` for `z` in `range`.
#[derive(Clone, Copy)]
pub(crate) struct Region {
    pub(crate) range: Rectangle,
    pub(crate) factor: Complex64,
    pub(crate) shift: f64,
}

impl Region {
    /// Where an approximation is at its best. Beyond the left end, its error no longer changes.
    pub(crate) const NEGATIVE_AXIS: Self = Self {
        range: Rectangle { low: Complex64::new(-1e8, 0.0), high: Complex64::ZERO },
        factor: Complex64::ONE,
        shift: 0.0,
    };

    /// The largest error of the approximation `r` on this region.
    pub(crate) fn error_of(self, r: &PartialFractions) -> f64 {
        if r.terms().any(|(pole, _)| self.distance(pole) == 0.0) {
            return f64::INFINITY;
        }
        let error =
            vector::largest(self.boundary().map(|z| (r.value(z) - phi(r.order(), z)).norm()));
        if error.is_nan() { f64::INFINITY } else { error }
    }

    pub(crate) fn distance(self, z: Complex64) -> f64 {
        self.factor.norm() * self.range.distance((z + self.shift).fdiv(self.factor))
    }

    /// Samples that resolve the error: evenly near the origin, and geometrically far from it.
    fn boundary(self) -> impl Iterator<Item = Complex64> {
        let [a, b, c, d] = self.range.corners().map(|corner| self.factor * corner - self.shift);
        let edges = [(a, b), (b, c), (c, d), (d, a)];
        let count = if a == d || a == b { 2 } else { 4 };
        edges.into_iter().take(count).flat_map(|(from, to)| {
            let length = (to - from).norm();
            let direction = (to - from) / length.max(f64::MIN_POSITIVE);
            // Both halves start next to the origin, where a long edge must not lose its digits.
            let (from, to, direction) = if from.norm() <= to.norm() {
                (from, to, direction)
            } else {
                (to, from, -direction)
            };
            let foot = (-from * direction.conj()).re.max(0.0).min(length);
            let nearest = from + foot * direction;
            [(foot, -direction), (length - foot, direction)]
                .into_iter()
                .flat_map(move |(reach, direction)| {
                    let next =
                        move |s: &f64| Some(s + (0.1 * s).max(0.05).max(1e-3 * nearest.norm()));
                    let steps =
                        std::iter::successors(Some(0.0), next).take_while(move |&s| s < reach);
                    steps.map(move |s| nearest + s * direction)
                })
                .chain([from, to])
        })
    }
}

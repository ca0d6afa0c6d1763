//! How the ends of an element constrain its basis. Integration by parts leaves a form in the
//! outward derivatives at each end,
//!
//! ```math
//! \int v L u = \int u L^* v + \sum_{p,q} J_{pq} v^{(p)} u^{(q)}.
//! ```
//!
//! The matrix of `L` is banded if `J` vanishes on the basis. For a self-adjoint problem it does so
//! on all functions that meet the boundary conditions (Aurentz and Slevinsky 2020). Otherwise, and
//! at a break, the basis vanishes with its derivatives below half the order, and a few polynomials
//! of low degree carry those. Conditions on higher derivatives then hold weakly, through the flux.

use phistep_core::{Result, Scalar, vector};

use super::legendre::GalerkinTerm;
use super::{chebyshev, unsuitable};

/// Factors of a function and its outward derivatives on the reference element, or these themselves.
pub(super) type Jet<T = f64> = [T; 4];

/// What is left of a sum, relative to its terms, if it vanishes but for rounding.
const ROUNDING: f64 = 1e-12;

/// A combination of derivatives that vanishes on the basis, with at most one exception.
#[derive(Clone, Copy)]
pub(super) struct Constraint<T> {
    pub(super) factors: Jet,
    /// If there is an exception: the factors of the derivatives of `u` in its flux, which the weak
    /// form drops.
    pub(super) flux: Option<Jet<T>>,
}

/// The form `J` at one end.
pub(super) struct Form<T> {
    entries: [Jet<T>; 4],
    order: usize,
}

impl<T: Scalar> Form<T> {
    pub(super) fn new(terms: &[GalerkinTerm<T>], order: usize, outward: f64) -> Self {
        const BINOMIAL: [Jet; 4] =
            [[1., 0., 0., 0.], [1., 1., 0., 0.], [1., 2., 1., 0.], [1., 3., 3., 1.]];
        let mut entries = [[T::ZERO; 4]; 4];
        for GalerkinTerm { weight, order: k, series } in terms {
            let mut c = [0.0; 4];
            for (n, a) in series.iter().enumerate() {
                let sign = if (n + k).is_multiple_of(2) { 1.0 } else { outward };
                vector::add_scaled(&mut c, sign * a, &chebyshev::jet(n));
            }
            if c[0].abs() <= ROUNDING * vector::max_norm(series) {
                c[0] = 0.0;
            }
            for (moved, sign) in (0..*k).zip([1.0, -1.0, 1.0, -1.0]) {
                for p in 0..=moved {
                    entries[p][k - 1 - moved] +=
                        weight.times(sign * BINOMIAL[moved][p] * c[moved - p]);
                }
            }
        }
        Self { entries, order }
    }

    /// How many conditions make the problem well posed. For an odd order, waves that enter take
    /// one more than those that leave.
    pub(super) fn conditions_needed(&self) -> usize {
        let leading = self.entries[0][self.order.saturating_sub(1)].re();
        let enters = match self.order {
            1 => leading > 0.0,
            3 => leading < 0.0,
            _ => false,
        };
        self.order / 2 + usize::from(enters)
    }

    /// The number of derivatives that the weak form needs to be continuous.
    fn essential(&self) -> usize {
        self.order.div_ceil(2)
    }

    fn size(&self) -> f64 {
        vector::max_norm(self.entries.as_flattened())
    }

    /// The factors of the derivatives of `u` that belong to the test function `v`.
    fn against(&self, v: Jet) -> Jet<T> {
        std::array::from_fn(|q| (0..4).map(|p| self.entries[p][q].times(v[p])).sum())
    }

    /// The constraints at a break, whose own outward unit is `ratio` times one that both sides share.
    pub(super) fn at_break(&self, ratio: f64) -> Vec<Constraint<T>> {
        let constraint = |p: usize| {
            let scale = ratio.powi(p as i32);
            let mut flux = self.against(unit(p, scale));
            flux[..self.essential()].fill(T::ZERO);
            Constraint { factors: unit(p, scale.recip()), flux: Some(flux) }
        };
        (0..self.essential()).map(constraint).collect()
    }

    /// The constraints at an end with these `conditions`, which all hold strongly if that is
    /// `wanted` and keeps the band.
    pub(super) fn at_boundary(
        &self,
        conditions: &[Jet],
        wanted: bool,
    ) -> Result<Vec<Constraint<T>>> {
        let (rows, essential) = (echelon(conditions)?, self.essential());
        let highest = if self.order % 2 == 1 { rows.len() } else { self.order };
        if rows.iter().any(|&(pivot, _)| pivot >= highest) {
            let reason =
                format!("a boundary condition has too high a derivative for order {}", self.order);
            return Err(unsuitable(
                reason,
                "stay below the order; for an odd one give u, then its slope",
            ));
        }
        // The derivatives that no condition fixes, each with a function that meets them all.
        let free = (0..self.order).filter(|&q| rows.iter().all(|&(pivot, _)| pivot != q));
        let kernel = Vec::from_iter(free.map(|q| {
            let mut v = unit(q, 1.0);
            rows.iter().for_each(|&(pivot, row)| v[pivot] = -row[q]);
            (q, v)
        }));
        let strong =
            wanted && kernel.iter().all(|v| kernel.iter().all(|u| self.vanishes(v.1, u.1)));
        let (fixed, natural): (Vec<_>, Vec<_>) =
            rows.iter().partition(|row| strong || row.0 < essential);
        let fixed = fixed.into_iter().map(|(_, factors)| Ok(Constraint { factors, flux: None }));
        let carried = kernel.iter().filter(|&&(q, _)| !strong && q < essential).map(|&(q, v)| {
            let (whole, mut flux) = (self.against(v), [T::ZERO; 4]);
            for &(pivot, row) in &natural {
                vector::add_scaled(&mut flux, whole[pivot], &row.map(T::from));
            }
            let rest = vector::max_distance(&whole[essential..], &flux[essential..]);
            if rest > 1e3 * ROUNDING * self.size() * vector::max_norm(&v) {
                let reason = "the boundary conditions leave the flux through an end undetermined";
                return Err(unsuitable(
                    reason,
                    "clamp or hinge that end, or give both u'' and u'''",
                ));
            }
            Ok(Constraint { factors: unit(q, 1.0), flux: Some(flux) })
        });
        fixed.chain(carried).collect()
    }

    fn vanishes(&self, v: Jet, u: Jet) -> bool {
        let pairs = || (0..self.order).flat_map(|p| (0..self.order - p).map(move |q| (p, q)));
        let sum: T = pairs().map(|(p, q)| self.entries[p][q].times(v[p] * u[q])).sum();
        sum.abs() <= ROUNDING * self.size() * pairs().map(|(p, q)| (v[p] * u[q]).abs()).sum::<f64>()
    }

    /// Fails unless the fluxes from both sides of a break cancel for a smooth solution.
    pub(super) fn check_break(sides: [(&Self, f64); 2]) -> Result<()> {
        let [left, right] = sides.map(|(form, ratio)| {
            let fluxes = form.at_break(ratio).into_iter().filter_map(|constraint| constraint.flux);
            let shared =
                |flux: Jet<T>| (1..).zip(flux).map(|(power, f)| f.times(ratio.powi(power)));
            Vec::from_iter(fluxes.flat_map(shared))
        });
        if vector::max_distance(&left, &right) <= 1e-9 * vector::max_norm(&left) {
            return Ok(());
        }
        let reason = "a coefficient of the highest derivatives is not smooth enough across a break";
        Err(unsuitable(
            reason,
            "write a layered medium as a diffusion term, or use finite differences",
        ))
    }
}

pub(super) fn unit(derivative: usize, factor: f64) -> Jet {
    std::array::from_fn(|q| if q == derivative { factor } else { 0.0 })
}

/// Equivalent conditions, each with a highest derivative that has the factor 1 and is in no other.
fn echelon(conditions: &[Jet]) -> Result<Vec<(usize, Jet)>> {
    let mut rows = Vec::from_iter(conditions.iter().map(|&row| (0, row)));
    for i in 0..rows.len() {
        let Some(pivot) = rows[i].1.iter().rposition(|&factor| factor != 0.0) else {
            let reason = "the boundary conditions of a side are empty or dependent";
            return Err(unsuitable(reason, "let each prescribe something of its own"));
        };
        let scaled = rows[i].1.map(|factor| factor / rows[i].1[pivot]);
        for (_, row) in &mut rows {
            let rest = |q: usize| row[q] - row[pivot] * scaled[q];
            *row = std::array::from_fn(|q| {
                if rest(q).abs() > ROUNDING * row[q].abs() { rest(q) } else { 0.0 }
            });
        }
        rows[i] = (pivot, scaled);
    }
    Ok(rows)
}

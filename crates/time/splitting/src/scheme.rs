//! Schemes as data.
//!
//! A rational function `R` that replaces the exponential brings its phi functions with it, by the
//! recurrence `R_{k+1}(z) = (R_k(z) - 1/k!) / z`. They all have the poles of `R`, so a stage costs
//! one solve for each real pole and each conjugate pair.

use phistep_core::{Error, MAX_PHI_ORDER, Result, inverse_factorial};
use phistep_integrators::{Roles, Tableau, schemes};

/// A rational function that approximates `e^z`, by coefficients that start with the constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratio {
    /// The polynomial above the line.
    pub numerator: &'static [f64],
    /// The polynomial below it.
    pub denominator: &'static [f64],
}

impl Ratio {
    /// The implicit Euler method: order 1, L-stable.
    pub const PADE_0_1: Self = Self { numerator: &[1.0], denominator: &[1.0, -1.0] };
    /// Order 3. It damps diffusion fully, but amplifies slow waves a little.
    pub const PADE_0_3: Self = Self { numerator: &[6.0], denominator: &[6.0, -6.0, 3.0, -1.0] };
    /// Order 4. It keeps the amplitude of waves, but also that of the stiffest modes.
    pub const PADE_2_2: Self =
        Self { numerator: &[12.0, 6.0, 1.0], denominator: &[12.0, -6.0, 1.0] };
    /// Order 5, L-stable.
    pub const PADE_2_3: Self =
        Self { numerator: &[60.0, 24.0, 3.0], denominator: &[60.0, -36.0, 9.0, -1.0] };
    /// Order 2, L-stable, and with the real poles 3 and 4.
    pub const REAL_DISTINCT_POLES: Self =
        Self { numerator: &[12.0, 5.0], denominator: &[12.0, -7.0, 1.0] };

    /// The highest power up to which its Taylor series is that of the exponential, or 0.
    pub fn order(&self) -> usize {
        let Self { numerator: p, denominator: q } = *self;
        // Compares p with q e^z.
        let agrees = |&k: &usize| {
            let terms = q.iter().zip((0..=k).rev()).map(|(q, j)| q * inverse_factorial(j));
            let defect = terms.clone().sum::<f64>() - p.get(k).unwrap_or(&0.0);
            defect.abs() < 1e-12 * terms.map(f64::abs).sum::<f64>()
        };
        (0..=MAX_PHI_ORDER).take_while(agrees).count().saturating_sub(1)
    }
}

/// An exponential Runge-Kutta method that is rational, split by dimension, or both.
///
/// # Order at a side
///
/// A split scheme needs a reaction that meets the homogeneous boundary conditions, as on a periodic
/// domain. With a source or boundary data on a Dirichlet side it falls to order 1, and under a
/// tolerance it takes steps near the explicit limit. The sides of the principal axis are exempt.
/// The unsplit schemes lose at most one order.
///
/// These are the orders in the maximum norm between 64 and 128 steps, for a heat equation on a
/// square of 80 cells a side with a smooth solution and such a source:
///
/// | Scheme | Order | Dirichlet | Dirichlet on the principal axis only | Neumann |
/// |---|---|---|---|---|
/// | `etd3-pade` | 3 | 2.6 | 2.9 | 2.9 |
/// | `etd4-pade` | 4 | 3.7 | 3.4 | 3.6 |
/// | `etd-rdp` | 2 | 1.9 | 1.9 | 2.2 |
/// | `etd-rdp-if` | 2 | 1.2 | 2.0 | 1.7 |
/// | `dsetdrk2` | 2 | 1.1 | 2.0 | 1.6 |
/// | `etdrk4-if` | 4 | 1.2 | 3.5 | 1.7 |
/// | `etdrk4p22-if` | 4 | 0.9, and 0.2 at 16 steps | 3.4 | 1.2 |
/// | [`eetd`](schemes::eetd), to compare | 2 | 1.1 | 1.1 | 1.6 |
/// | [`crank_nicolson`](schemes::crank_nicolson), likewise | 2 | 2.0 | 2.0 | 2.0 |
#[derive(Clone, Copy, Debug)]
pub struct RationalOrSplitMethod {
    /// The name of the method.
    pub name: &'static str,
    /// Where the method was published.
    pub source: &'static str,
    /// Builds the tableau of the method.
    pub tableau: fn() -> Result<Tableau>,
    /// What replaces the exponential. With `None` it stays.
    pub ratios: Roles<Option<Ratio>>,
    /// Whether the method has an integrating factor along all axes but one.
    pub is_split: bool,
}

impl RationalOrSplitMethod {
    /// The scheme of this name in [`SCHEMES`].
    pub fn named(name: &str) -> Result<&'static Self> {
        Error::find_named("schemes", name, SCHEMES.iter(), |scheme| scheme.name)
    }

    /// The classical order of the method, or 0 if its tableau is not valid.
    pub fn order(&self) -> usize {
        (self.tableau)().map_or(0, |tableau| tableau.order())
    }

    /// The tableau of the method, unless a ratio falls short of the order that step control relies
    /// on.
    pub(crate) fn checked_tableau(&self) -> Result<Tableau> {
        let (tableau, Roles { result, stages, judge }) = ((self.tableau)()?, self.ratios);
        for (ratio, slack) in [(result, 0), (stages.flatten(), 1), (judge.flatten(), 0)] {
            let order = ratio.map_or(tableau.order(), |ratio| ratio.order());
            Error::check_range(
                "the order of a rational function",
                order as f64,
                order + slack >= tableau.order(),
                "that of the tableau, or one less for the inner stages",
            )?;
        }
        Ok(tableau)
    }

    /// The order and the kind of the method, such as "order 4, 4 stages, rational, split by axis".
    pub fn summary(&self) -> String {
        let stages = (self.tableau)().map_or(0, |tableau| tableau.stages());
        let rational = if self.ratios.result.is_some() { ", rational" } else { "" };
        let split = if self.is_split { ", split by axis" } else { "" };
        format!("order {}, {stages} stages{rational}{split}", self.order())
    }
}

const EXACT: Roles<Option<Ratio>> = Roles::only(None);
const PADE_2_2: Roles<Option<Ratio>> =
    Roles { judge: Some(Some(Ratio::PADE_2_3)), ..Roles::only(Some(Ratio::PADE_2_2)) };
const REAL_POLES: Roles<Option<Ratio>> =
    Roles { stages: Some(Some(Ratio::PADE_0_1)), ..Roles::only(Some(Ratio::REAL_DISTINCT_POLES)) };

const ETDRK2: fn() -> Result<Tableau> = || schemes::runge(1.0);
const ETDRK3: fn() -> Result<Tableau> = || Ok(schemes::etdrk3());
const ETDRK4: fn() -> Result<Tableau> = || Ok(schemes::etdrk4_from_midpoint());

const fn whole(
    name: &'static str,
    source: &'static str,
    tableau: fn() -> Result<Tableau>,
    ratios: Roles<Option<Ratio>>,
) -> RationalOrSplitMethod {
    RationalOrSplitMethod { name, source, tableau, ratios, is_split: false }
}

const fn split(scheme: RationalOrSplitMethod) -> RationalOrSplitMethod {
    RationalOrSplitMethod { is_split: true, ..scheme }
}

/// The published schemes.
///
/// With a [`Stabilisation`](crate::Stabilisation), `dsetdrk2` keeps the maximum principle of an
/// Allen-Cahn equation at any fixed step. `etd-rdp-if` leaves the integrating factor off the last
/// rate, where Müller's printed formula has it and so falls to order 1.
pub const SCHEMES: &[RationalOrSplitMethod] = &[
    whole("etd3-pade", "Dai, Huang and Wang (2023)", ETDRK3, Roles::only(Some(Ratio::PADE_0_3))),
    whole("etd4-pade", "Dai, Huang and Wang (2023)", ETDRK4, PADE_2_2),
    whole("etd-rdp", "Müller (2022)", ETDRK2, REAL_POLES),
    split(whole("etd-rdp-if", "Müller (2022)", ETDRK2, REAL_POLES)),
    split(whole("dsetdrk2", "Chen and Sun (2021)", ETDRK2, EXACT)),
    split(whole("etdrk4-if", "Xiao and Cai (2025)", ETDRK4, EXACT)),
    split(whole("etdrk4p22-if", "Xiao and Cai (2025)", ETDRK4, PADE_2_2)),
];

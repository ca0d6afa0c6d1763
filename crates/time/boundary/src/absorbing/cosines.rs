//! The free parameters of the conditions, in the sets that Alonso-Mallo and Portillo (2017) compare.

use std::f64::consts::PI;

use phistep_core::{Error, Result};

/// A higher order is a mistake.
const MAX_ORDER: usize = 1000;

/// The cosines `a_1, ..., a_P` of the angles at which nothing is reflected. `P` is the order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Cosines {
    /// `a_j = 1`: the best until waves begin to graze the end.
    Pade(usize),
    /// `a_j = (1 + cos((2j - 1) pi / 2P)) / 2`.
    Chebyshev(usize),
    /// `a_j = exp(-j/P)`.
    Neumann(usize),
    /// The five with the least mean reflection over all angles.
    Optimal,
    /// Any in `(0, 1]`.
    Given(Vec<f64>),
    /// The cosines are `1, 1` at first, and more as the run needs them.
    Adaptive(Adaptive),
}

/// The rule by which the order grows, by at most one in a step.
///
/// Once `|phi_P| > tolerance |u|` on the absorbing ends, in the 2-norm, the cosine of the rays that
/// arrive just then is added: `distance / (distance + c (t - arrival))`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Adaptive {
    /// How large the last auxiliary function may be, relative to the solution.
    pub tolerance: f64,
    /// When the first wave reaches an end. The order stays 2 until then.
    pub arrival: f64,
    /// From the centre of the waves to that end.
    pub distance: f64,
    /// The order at which the growth stops. The state has room for it from the start.
    pub max_order: usize,
}

impl Cosines {
    /// The highest order that a run may reach.
    pub fn max_order(&self) -> usize {
        match self {
            Self::Pade(order) | Self::Chebyshev(order) | Self::Neumann(order) => *order,
            Self::Optimal => 5,
            Self::Given(cosines) => cosines.len(),
            Self::Adaptive(rule) => rule.max_order,
        }
    }

    /// The cosines at the start of a run.
    pub(super) fn initial(&self) -> Result<Vec<f64>> {
        let order = self.max_order();
        let p = order as f64;
        Error::check_range("the order of absorption", p, order <= MAX_ORDER, "at most 1000")?;
        let each = |cosine: &dyn Fn(f64) -> f64| (1..=order).map(|j| cosine(j as f64)).collect();
        let cosines = match self {
            Self::Pade(_) => vec![1.0; order],
            Self::Chebyshev(_) => each(&|j| 0.5 * (1.0 + ((j - 0.5) * PI / p).cos())),
            Self::Neumann(_) => each(&|j| (-j / p).exp()),
            Self::Optimal => vec![0.91, 0.41, 0.12, 0.029, 0.0038],
            Self::Given(cosines) => cosines.clone(),
            Self::Adaptive(rule) => rule.validate().map(|()| vec![1.0; 2])?,
        };
        for &a in &cosines {
            Error::check_range("a cosine", a, a > 0.0 && a <= 1.0, "above 0 and at most 1")?;
        }
        Ok(cosines)
    }
}

impl Adaptive {
    fn validate(&self) -> Result<()> {
        let Self { tolerance, arrival, distance, max_order } = *self;
        Error::check_range("the tolerance of absorption", tolerance, tolerance > 0.0, "positive")?;
        Error::check_range("the time of arrival", arrival, true, "finite")?;
        Error::check_range("the distance", distance, distance > 0.0, "positive")?;
        Error::check_range("the highest order", max_order as f64, max_order >= 2, "at least 2")
    }

    pub(super) fn cosine(&self, t: f64, speed: f64) -> f64 {
        self.distance / (self.distance + speed * (t - self.arrival))
    }
}

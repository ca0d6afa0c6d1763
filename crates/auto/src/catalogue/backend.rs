//! The back ends for phi functions.

use phistep_core::{Error, Fill, Operator, PhiAction, Resolvent, Result, Scalar};
use phistep_dense::Dense;
use phistep_krylov::{Chebyshev, Interpolation, Krylov, KrylovMethod, KrylovOptions};
use phistep_krylov::{Restarted, ShiftedBlock};
use phistep_rational::Rational;
use phistep_rational_krylov::RationalKrylov;

use super::{Entry, listed};
use crate::compiled::compiled;

/// Beyond this size, dense matrix functions take minutes and gigabytes.
pub(crate) const MAX_DENSE: usize = 4000;

pub(crate) type BoundBackend<'a, T> = Result<Box<dyn PhiAction<T> + Send + 'a>>;

/// A way to evaluate phi functions.
///
/// ```
/// use phistep_auto::Backend;
/// use phistep_core::faer::mat;
///
/// let a = mat![[-1.0, 0.0], [1.0, -2.0]];
/// let u = "leja".parse::<Backend>()?.on(&a)?.exp_times(1.0, &[1.0, 0.0], 1e-10)?;
/// assert!((u[0] - (-1_f64).exp()).abs() < 1e-9);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Transforms or eigenvectors.
    Diagonal,
    /// Scaling and squaring of the dense matrix.
    Dense,
    /// A polynomial Krylov method with substeps.
    Substeps(KrylovMethod),
    /// A restarted Krylov method.
    Restarted,
    /// A Chebyshev series.
    Chebyshev,
    /// Interpolation at Leja points.
    Leja,
    /// A Taylor series with substeps.
    Taylor,
    /// A rational Krylov method.
    RationalKrylov,
    /// The rational approximation of Carathéodory and Fejér.
    Cf,
    /// Quadrature on Talbot's contour.
    Contour,
    /// The poles of [`Cf`](Self::Cf), with all shifted systems solved in one Krylov space.
    BlockFom,
}

#[rustfmt::skip]
const BACKENDS: [Entry<Backend>; 14] = [
    (Backend::Diagonal, "diagonal", "separable operators, by transforms", ""),
    (Backend::Dense, "dense", "small operators, by squaring", "Al-Mohy and Higham (2009)"),
    (Backend::KIOPS, "krylov", "any operator, by KIOPS", "Gaudreault, Rainwater and Tokman (2018)"),
    (Backend::Chebyshev, "chebyshev", "Hermitian operators", "Tal-Ezer and Kosloff (1984)"),
    (Backend::RationalKrylov, "rational-krylov", "stiff operators, by one factor", "Bergermann and Stoll (2024)"),
    (Backend::Cf, "cf", "diffusion, by 14 best poles", "Schmelzer and Trefethen (2007)"),
    (Backend::Contour, "contour", "diffusion, by Talbot's contour", "Schmelzer and Trefethen (2007)"),
    (Backend::BlockFom, "block-fom", "the poles of cf, by products alone", "Wu, Pang and Sun (2014)"),
    (Backend::Substeps(KrylovMethod::Expv), "expv", "any operator, by 30 vectors", "Sidje (1998)"),
    (Backend::Substeps(KrylovMethod::Phipm), "phipm", "any operator, by a cost model", "Niesen and Wright (2012)"),
    (Backend::Substeps(KrylovMethod::MomentMatching), "moment-matching", "any operator, by its moments", "Koskela and Ostermann (2014)"),
    (Backend::Restarted, "restarted", "any operator, in little memory", "Eiermann, Ernst and Güttel (2011)"),
    (Backend::Leja, "leja", "mild stiffness, by interpolation", "Caliari et al. (2016)"),
    (Backend::Taylor, "taylor", "no stiffness, by Taylor series", "Al-Mohy and Higham (2011)"),
];

listed!(Backend, BACKENDS, "back ends");

impl Backend {
    /// The Krylov method that the name `krylov` stands for.
    pub const KIOPS: Self = Self::Substeps(KrylovMethod::Kiops);

    /// This back end for the operator `a`. The diagonal one needs more than an operator tells, and
    /// is refused.
    pub fn on<T: Scalar>(self, a: &dyn Resolvent<T>) -> Result<Box<dyn PhiAction<T> + Send + '_>> {
        type Bind<T> = for<'a> fn(Backend, &'a dyn Resolvent<T>) -> BoundBackend<'a, T>;
        compiled!(Backend::bind as Bind)(self, a)
    }

    pub(crate) fn bind<T: Scalar>(self, a: &dyn Resolvent<T>) -> BoundBackend<'_, T> {
        if matches!(self, Self::Cf | Self::Contour) {
            a.hints().required_range(self.name())?;
        }
        Ok(match self {
            Self::RationalKrylov => Box::new(RationalKrylov::new(a)?),
            Self::Cf => Box::new(Rational::cf(a)?),
            Self::Contour => Box::new(Rational::contour(a)?),
            _ => self.bind_to_products(a)?,
        })
    }

    /// This back end for an operator that cannot be solved with.
    pub(crate) fn bind_to_products<T: Scalar>(self, a: &dyn Operator<T>) -> BoundBackend<'_, T> {
        let unsuitable = |reason| Err(Error::Unsuitable { reason, cure: "use a Krylov method" });
        Ok(match self {
            Self::Diagonal => return unsuitable("the operator does not separate by axis".into()),
            Self::RationalKrylov | Self::Cf | Self::Contour => {
                return unsuitable("the operator has no shifted solves".into());
            }
            Self::Dense if a.team().is_alone() && a.dim() > MAX_DENSE => {
                return unsuitable(format!("{} unknowns are more than {MAX_DENSE}", a.dim()));
            }
            Self::Dense => Box::new(Dense::new(a)?),
            Self::Substeps(method) => Box::new(Krylov::with_options(a, KrylovOptions::of(method))?),
            Self::Restarted => Box::new(Restarted::new(a)?),
            Self::Chebyshev => Box::new(Chebyshev::new(a)?),
            Self::Leja => Box::new(Interpolation::leja(a)?),
            Self::Taylor => Box::new(Interpolation::taylor(a)?),
            Self::BlockFom => {
                a.hints().required_range(self.name())?;
                Box::new(Rational::cf_with_solver(ShiftedBlock::new(a)?)?)
            }
        })
    }

    /// The numbers that it keeps at most for an operator of this `dim` and `fill`, with `lengths`
    /// step lengths in use.
    pub(crate) fn numbers(self, dim: usize, fill: &dyn Fn() -> Option<Fill>, lengths: f64) -> f64 {
        let n = dim as f64;
        let factors = |count: f64| count * lengths * fill().map_or(0.0, |fill| fill.entries);
        match self {
            Self::Diagonal | Self::Chebyshev | Self::Leja | Self::Taylor => 40.0 * n,
            Self::Dense => (10.0 + 8.0 * lengths) * n * n,
            Self::Substeps(_) | Self::Restarted | Self::BlockFom => 134.0 * n,
            Self::RationalKrylov => 80.0 * n + factors(1.0),
            Self::Cf => 30.0 * n + factors(14.0),
            Self::Contour => 60.0 * n + factors(32.0),
        }
    }
}

//! The back ends for phi functions.

use phistep_core::{Error, Fill, Operator, OwnedAction, PhiAction, Resolvent, Result, Scalar};
use phistep_dense::Dense;
use phistep_krylov::{Chebyshev, Interpolation, Krylov, KrylovMethod, KrylovOptions};
use phistep_krylov::{Restarted, ShiftedBlock};
use phistep_operators::{Multigrid, Sparse};
use phistep_rational::{Rational, ShiftedSolver};
use phistep_rational_krylov::RationalKrylov;

use super::{Entry, Tuned, listed};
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
    /// [`BlockFom`](Self::BlockFom), preconditioned by the solves with one real shift.
    Psbfom,
}

#[rustfmt::skip]
const BACKENDS: [Entry<Backend>; 15] = [
    (Backend::Diagonal, "diagonal", "separable operators, by transforms", ""),
    (Backend::Dense, "dense", "small operators, by squaring", "Al-Mohy and Higham (2009)"),
    (Backend::KIOPS, "krylov", "any operator, by KIOPS", "Gaudreault, Rainwater and Tokman (2018)"),
    (Backend::Chebyshev, "chebyshev", "Hermitian operators", "Tal-Ezer and Kosloff (1984)"),
    (Backend::RationalKrylov, "rational-krylov", "stiff operators, by one factor", "Bergermann and Stoll (2024)"),
    (Backend::Cf, "cf", "diffusion, by 14 best poles", "Schmelzer and Trefethen (2007)"),
    (Backend::Contour, "contour", "diffusion, by Talbot's contour", "Schmelzer and Trefethen (2007)"),
    (Backend::BlockFom, "block-fom", "the poles of cf, by products alone", "Wu, Pang and Sun (2014)"),
    (Backend::Psbfom, "psbfom", "the poles of cf, by one real factor", "Wu, Pang and Sun (2014)"),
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
        type Bind<T> = for<'a> fn(Backend, &'a dyn Resolvent<T>, &Tuned) -> BoundBackend<'a, T>;
        compiled!(Backend::bind as Bind)(self, a, &Tuned::default())
    }

    pub(crate) fn bind<'a, T: Scalar>(
        self,
        a: &'a dyn Resolvent<T>,
        tuned: &Tuned,
    ) -> BoundBackend<'a, T> {
        if !tuned.has_multigrid {
            return self.bind_to_solves(a, tuned);
        }
        let owned = OwnedAction::new(multigrid(a)?, |a| self.bind_to_solves(a, tuned))?;
        Ok(Box::new(owned))
    }

    fn bind_to_solves<'a, T: Scalar>(
        self,
        a: &'a dyn Resolvent<T>,
        tuned: &Tuned,
    ) -> BoundBackend<'a, T> {
        if matches!(self, Self::Cf | Self::Contour) {
            a.hints().required_range(self.name())?;
        }
        Ok(match (self, &tuned.fractions) {
            (Self::RationalKrylov, _) => {
                Box::new(RationalKrylov::with_options(a, tuned.krylov.clone().unwrap_or_default())?)
            }
            (Self::Cf | Self::Contour, Some(fractions)) => {
                Box::new(Rational::new(fractions.clone(), a)?.with_options(tuned.rational))
            }
            (Self::Cf, None) => Box::new(Rational::cf(a)?),
            (Self::Contour, None) => Box::new(Rational::contour(a)?),
            (Self::Psbfom, _) => {
                Box::new(self.with_solver(ShiftedBlock::inverted(a, tuned.block)?, tuned)?)
            }
            _ => self.bind_to_products(a, tuned)?,
        })
    }

    /// The poles of `cf` or those that are `tuned`, with a `solver` for all of them at once.
    fn with_solver<'a, T: Scalar>(
        self,
        solver: ShiftedBlock<'a, T>,
        tuned: &Tuned,
    ) -> Result<Rational<'a, T>> {
        solver.operator().hints().required_range(self.name())?;
        let rational = match &tuned.fractions {
            Some(fractions) => Rational::with_solver_send(fractions.clone(), solver),
            None => Rational::cf_with_solver_send(solver)?,
        };
        Ok(rational.with_options(tuned.rational))
    }

    /// This back end for an operator that cannot be solved with.
    pub(crate) fn bind_to_products<'a, T: Scalar>(
        self,
        a: &'a dyn Operator<T>,
        tuned: &Tuned,
    ) -> BoundBackend<'a, T> {
        let unsuitable = |reason| Err(Error::Unsuitable { reason, cure: "use a Krylov method" });
        Ok(match self {
            Self::Diagonal => return unsuitable("the operator does not separate by axis".into()),
            Self::RationalKrylov | Self::Cf | Self::Contour | Self::Psbfom => {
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
                Box::new(self.with_solver(ShiftedBlock::with_options(a, tuned.block)?, tuned)?)
            }
        })
    }

    /// Whether the columns of a block share one Krylov space.
    pub(crate) fn takes_blocks(self) -> bool {
        matches!(self, Self::BlockFom | Self::Psbfom)
    }

    /// The numbers that it keeps at most for an operator of this `dim` and `fill`, with `lengths`
    /// step lengths in use.
    pub(crate) fn numbers(
        self,
        dim: usize,
        fill: &dyn Fn() -> Option<Fill>,
        lengths: f64,
        tuned: &Tuned,
    ) -> f64 {
        let n = dim as f64;
        let factors = |count: f64| match tuned.has_multigrid {
            true => (40.0 + 2.0 * count * lengths) * n,
            false => count * lengths * fill().map_or(0.0, |fill| fill.entries),
        };
        let poles = |count| factors(tuned.factors.unwrap_or(count));
        match self {
            Self::Diagonal | Self::Chebyshev | Self::Leja | Self::Taylor => 40.0 * n,
            Self::Dense => (10.0 + 8.0 * lengths) * n * n,
            Self::Substeps(_) | Self::Restarted => 134.0 * n,
            Self::BlockFom => 200.0 * n,
            Self::Psbfom => 200.0 * n + factors(1.0),
            Self::RationalKrylov => 80.0 * n + poles(1.0),
            Self::Cf => 30.0 * n + poles(14.0),
            Self::Contour => 60.0 * n + poles(32.0),
        }
    }
}

fn multigrid<T: Scalar>(a: &dyn Operator<T>) -> Result<Multigrid<'static, T>> {
    a.team().check_alone("multigrid", "use a polynomial back end or the transform one")?;
    let reason = "multigrid needs a sparse matrix, and the operator has none".into();
    a.triplets().ok_or(Error::Unsuitable { reason, cure: "solve directly" })?;
    Multigrid::owning(Sparse::assemble(a)?)
}

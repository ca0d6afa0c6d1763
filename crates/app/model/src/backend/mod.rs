//! The back ends for phi functions, by name.

mod cost;

pub(crate) use cost::{MAX_DENSE, Task, ranked, timed};
use phistep_core::{Error, PhiAction, Resolvent, Result, Scalar};
use phistep_dense::Dense;
use phistep_formula::Refusal;
use phistep_krylov::{Chebyshev, Interpolation, Krylov, KrylovMethod, KrylovOptions};
use phistep_krylov::{Restarted, ShiftedBlock};
use phistep_rational::Rational;
use phistep_rational_krylov::RationalKrylov;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    Diagonal,
    Dense,
    Substeps(KrylovMethod),
    Restarted,
    Chebyshev,
    Leja,
    Taylor,
    RationalKrylov,
    Cf,
    Contour,
    BlockFom,
}

/// Each back end with its name, what it is for, and its source.
#[rustfmt::skip]
pub(crate) const BACKENDS: [(Backend, &str, &str, &str); 14] = [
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

impl Backend {
    pub(crate) const KIOPS: Self = Self::Substeps(KrylovMethod::Kiops);

    pub(crate) fn find(name: &str) -> Result<Self, Refusal> {
        crate::catalogue::find("phi back end", name, BACKENDS.map(|entry| (entry.1, entry.0)))
    }

    pub(crate) fn name(self) -> &'static str {
        BACKENDS.iter().find(|entry| entry.0 == self).map_or("", |entry| entry.1)
    }

    /// The back end for `a`. The diagonal one needs more than an operator tells.
    pub(crate) fn on<'a, T: Scalar>(
        self,
        a: &'a dyn Resolvent<T>,
    ) -> Result<Box<dyn PhiAction<T> + 'a>> {
        let unsuitable = |reason| Err(Error::Unsuitable { reason, cure: "use a Krylov method" });
        if matches!(self, Self::Cf | Self::Contour | Self::BlockFom) {
            a.hints().required_range(self.name())?;
        }
        Ok(match self {
            Self::Diagonal => return unsuitable("the operator does not separate by axis".into()),
            Self::Dense if a.team().is_alone() && a.dim() > MAX_DENSE => {
                return unsuitable(format!("{} unknowns are more than {MAX_DENSE}", a.dim()));
            }
            Self::Dense => Box::new(Dense::new(a)?),
            Self::Substeps(method) => Box::new(Krylov::with_options(a, KrylovOptions::of(method))?),
            Self::Restarted => Box::new(Restarted::new(a)?),
            Self::Chebyshev => Box::new(Chebyshev::new(a)?),
            Self::Leja => Box::new(Interpolation::leja(a)?),
            Self::Taylor => Box::new(Interpolation::taylor(a)?),
            Self::RationalKrylov => Box::new(RationalKrylov::new(a)?),
            Self::Cf => Box::new(Rational::cf(a)?),
            Self::Contour => Box::new(Rational::contour(a)?),
            Self::BlockFom => Box::new(Rational::cf_with_solver(ShiftedBlock::new(a)?)?),
        })
    }

    /// The numbers that it keeps for `a` at most, with `lengths` step lengths in use.
    pub(crate) fn numbers<T: Scalar>(self, a: &dyn Resolvent<T>, lengths: f64) -> f64 {
        let n = a.dim() as f64;
        let factors = |count: f64| count * lengths * a.fill().map_or(0.0, |fill| fill.entries);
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

//! One suite for all back ends: each meets the tolerance, or refuses where it is known not to apply.

mod against_dense;
mod hard_cases;
mod integration;
mod scales;
mod sensitive;

use phistep::krylov::{BlockMethod, BlockOptions, Interpolation, KrylovMethod, KrylovOptions};
use phistep::krylov::{Restarted, ShiftedBlock};
use phistep::prelude::*;
use phistep::rational_krylov::{Poles, RationalKrylovOptions};
use phistep::{Result, Scalar};

#[derive(Clone, Copy, Debug, PartialEq)]
enum BackEnd {
    Dense,
    Substeps(KrylovMethod),
    Restarted,
    Chebyshev,
    Taylor,
    Leja,
    Cf,
    Contour,
    Block(BlockMethod),
    PreconditionedBlock,
    ShiftAndInvert,
    BestPoles,
}

const ALL: [BackEnd; 16] = [
    BackEnd::Dense,
    BackEnd::Substeps(KrylovMethod::Kiops),
    BackEnd::Substeps(KrylovMethod::Expv),
    BackEnd::Substeps(KrylovMethod::Phipm),
    BackEnd::Substeps(KrylovMethod::MomentMatching),
    BackEnd::Restarted,
    BackEnd::Chebyshev,
    BackEnd::Taylor,
    BackEnd::Leja,
    BackEnd::Cf,
    BackEnd::Contour,
    BackEnd::Block(BlockMethod::Fom),
    BackEnd::Block(BlockMethod::Gmres),
    BackEnd::PreconditionedBlock,
    BackEnd::ShiftAndInvert,
    BackEnd::BestPoles,
];

impl BackEnd {
    fn on<'a, T: Scalar>(self, a: &'a dyn Resolvent<T>) -> Result<Box<dyn PhiAction<T> + 'a>> {
        self.on_scale(a, 1.0)
    }

    /// The back end for an operator that is used for times near `1 / rate`.
    fn on_scale<'a, T: Scalar>(
        self,
        a: &'a dyn Resolvent<T>,
        rate: f64,
    ) -> Result<Box<dyn PhiAction<T> + 'a>> {
        let mut block = BlockOptions::default();
        Ok(match self {
            Self::Dense => Box::new(Dense::new(a)?),
            Self::Substeps(method) => Box::new(Krylov::with_options(a, KrylovOptions::of(method))?),
            Self::Restarted => Box::new(Restarted::new(a)?),
            Self::Chebyshev => Box::new(Chebyshev::new(a)?),
            Self::Taylor => Box::new(Interpolation::taylor(a)?),
            Self::Leja => Box::new(Interpolation::leja(a)?),
            Self::Cf => Box::new(Rational::cf(a)?),
            Self::Contour => Box::new(Rational::contour(a)?),
            Self::Block(method) => {
                (block.method, block.steps, block.kept) = (method, 20, 5);
                Box::new(Rational::cf_with_solver(ShiftedBlock::with_options(a, block)?)?)
            }
            Self::PreconditionedBlock => {
                (block.steps, block.kept) = (20, 5);
                let sigma =
                    a.hints().range.map_or(0.0, |range| range.high.re.max(0.0)) + 10.0 * rate;
                Box::new(Rational::cf_with_solver(ShiftedBlock::preconditioned(
                    a,
                    sigma.into(),
                    block,
                )?)?)
            }
            Self::ShiftAndInvert => Box::new(RationalKrylov::new(a)?),
            Self::BestPoles => {
                let mut options = RationalKrylovOptions::default();
                (options.poles, options.batch) = (Poles::best_approximation(), 2);
                Box::new(RationalKrylov::with_options(a, options)?)
            }
        })
    }

    fn has_fixed_poles(self) -> bool {
        matches!(self, Self::Cf | Self::Contour | Self::Block(_) | Self::PreconditionedBlock)
    }

    /// The finest relative tolerance that it has to meet.
    fn finest(self) -> f64 {
        if self.has_fixed_poles() { 1e-9 } else { 1e-12 }
    }
}

/// The back ends that accept `a`: all but the Chebyshev series, unless it is Hermitian.
fn applicable<T: Scalar>(
    a: &dyn Resolvent<T>,
) -> impl Iterator<Item = (BackEnd, Box<dyn PhiAction<T> + '_>)> {
    ALL.into_iter().filter_map(move |back_end| {
        if back_end == BackEnd::Chebyshev && !a.hints().hermitian {
            assert!(matches!(back_end.on(a), Err(phistep::Error::Unsuitable { .. })));
            return None;
        }
        Some((back_end, back_end.on(a).unwrap()))
    })
}

fn stencil<T: Scalar>(n: usize, [below, centre, above]: [T; 3]) -> Sparse<T> {
    Banded::toeplitz(n, &[(-1, below), (0, centre), (1, above)]).unwrap().to_sparse()
}

fn rough<T: Scalar>(n: usize) -> Vec<T> {
    (0..n).map(|i| T::from_complex(0.5 + Complex64::cis((i * i) as f64))).collect()
}

/// Collects failures, so that one run shows them all.
#[derive(Default)]
struct Failures(Vec<String>);

impl Failures {
    /// Notes `outcome` unless it is an error of at most `tolerance`.
    fn check(&mut self, label: impl std::fmt::Display, outcome: Result<f64>, tolerance: f64) {
        match outcome {
            Ok(error) if error <= tolerance => {}
            Ok(error) => self.0.push(format!("{label}: {error:.1e} > {tolerance:.1e}")),
            Err(error) => self.0.push(format!("{label}: {error}")),
        }
    }

    #[track_caller]
    fn assert_none(self) {
        assert!(self.0.is_empty(), "{}", self.0.join("\n"));
    }
}

fn relative_error<T: Scalar>(a: &dyn Operator<T>, actual: &[T], expected: &[T]) -> f64 {
    let error: Vec<T> = actual.iter().zip(expected).map(|(&x, &y)| x - y).collect();
    a.norm(&error) / a.norm(expected)
}

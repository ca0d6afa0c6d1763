//! Göckler (2014): shift-and-invert, extended Krylov spaces and poles on a line, on grids of any
//! fineness.
//!
//! Nearly all results are plots. Of those, the figures here say which curve lies below which, as
//! the text describes them. Where the data are not random, an independent implementation in NumPy
//! gives the errors themselves.

mod basins;
mod convection;
mod heat;
mod lines;
mod modes;
mod schroedinger;
mod string;

use phistep::prelude::*;
use phistep::rational_krylov::{Poles, RationalArnoldi};
use phistep::{FactorCache, Result, Scalar, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::Plot;

pub(super) const PAPER: Paper = Paper {
    name: "goeckler",
    citation: "Göckler (2014), Rational Krylov subspace methods for phi-functions in exponential \
               integrators",
    run,
};

const I: Complex64 = Complex64::I;

fn run(setting: &Setting) -> Outcome {
    let parts = [
        heat::figures()?,
        modes::figures()?,
        string::figures(setting)?,
        convection::figures(setting)?,
        schroedinger::figures(setting)?,
        basins::figures(setting)?,
        lines::figures(setting)?,
    ];
    Ok(parts.concat())
}

/// The task `phi_order(tau A) v`, with its answer.
struct Task<'a, T: Scalar> {
    operator: &'a dyn Resolvent<T>,
    order: usize,
    tau: f64,
    v: &'a [T],
    exact: &'a [T],
}

impl<T: Scalar> Task<'_, T> {
    /// The errors in the operator's norm, on spaces of these increasing dimensions.
    fn errors<const N: usize>(&self, poles: &Poles, dimensions: [usize; N]) -> Result<[f64; N]> {
        let (factors, tau, mut errors) =
            (FactorCache::new(self.operator, 1), self.tau.into(), [0.0; N]);
        let mut space = RationalArnoldi::new(&factors, self.order, tau, self.v)?;
        space.grow(&mut poles.shifts(tau).peekable(), dimensions[N - 1], 1)?;
        for (error, dimension) in errors.iter_mut().zip(dimensions) {
            *error = self.error(space.subspace().value(dimension)?);
        }
        Ok(errors)
    }

    fn error(&self, mut approximation: Vec<T>) -> f64 {
        vector::add_scaled(&mut approximation, -T::ONE, self.exact);
        self.operator.norm(&approximation)
    }
}

fn polynomial() -> Poles {
    Poles::once([])
}

/// The reading of a plot that the value `lower` lies below the value `upper`.
fn below(label: String, lower: f64, upper: f64) -> Figure {
    Plot.at_most(label, 1.0, lower / upper)
}

/// That the errors of shift-and-invert and of the extended space lie below that of polynomials.
fn polynomials_lag(name: &str, [plain, rational, extended]: [f64; 3]) -> [Figure; 2] {
    [("rational", rational), ("extended", extended)]
        .map(|(space, error)| below(format!("{name}, {space} over polynomial"), error, plain))
}

/// Asserts agreement within this relative `tolerance`.
#[cfg(test)]
#[track_caller]
fn assert_agree<const N: usize>(ours: [f64; N], expected: [f64; N], tolerance: f64) {
    let agree = ours.iter().zip(expected).all(|(x, y)| (x / y - 1.0).abs() < tolerance);
    assert!(agree, "{ours:?} for {expected:?}");
}

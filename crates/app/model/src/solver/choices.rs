//! The choices that `auto` stands for, each with its reason.

use phistep_core::{Scalar, Side, vector};
use phistep_integrators::Steps;

use super::{Diagonalised, Space, Split, axes, backend};
use crate::Problem;
use crate::backend::Backend;
use crate::catalogue::{Correction, Method, Scheme};
use crate::error::Result;
use crate::problem::DEFAULT_TOLERANCE;

pub(super) const DEFAULT_METHOD: &str = "krogstad";
pub(super) const REQUESTED: &str = "as requested";

pub(crate) struct Chosen<T> {
    pub(crate) value: T,
    pub(crate) reason: String,
}

pub(super) fn chosen<T>(value: T, reason: impl Into<String>) -> Chosen<T> {
    Chosen { value, reason: reason.into() }
}

pub(crate) struct Choices {
    pub(crate) space: Chosen<&'static str>,
    pub(crate) method: Chosen<Method>,
    pub(crate) backend: Chosen<Backend>,
    /// What evaluates the phi functions: that back end, unless the method has its own.
    pub(crate) phi: Chosen<&'static str>,
    pub(crate) correction: Chosen<Correction>,
}

impl Choices {
    /// All but the correction, which takes the whole problem to choose.
    pub(super) fn make<T: Scalar>(
        problem: &Problem,
        splits: &[Split],
        space: &Space<T>,
    ) -> Result<(Self, Option<Diagonalised<T>>)> {
        let requests = &problem.requests;
        let method = match &requests.method {
            Some(name) => chosen(*name.get_ref(), REQUESTED),
            None => chosen(Method::find(DEFAULT_METHOD)?, "order 4 with four stages"),
        };
        let (backend, basis) = backend::choose(problem, splits, space)?;
        let reason = if requests.space.is_some() { REQUESTED } else { problem.reason_for_space() };
        let lines = axes::lines(method.value, space).into_iter().flatten().flatten();
        let phi = match lines.map(|line| line.dim()).max() {
            _ if method.value.is_rational() => {
                chosen("rational", "the method has a rational function of its own")
            }
            Some(longest) => {
                chosen(axes::exact(problem, longest).name(), "the method takes one axis at a time")
            }
            None => chosen(backend.value.name(), &backend.reason),
        };
        let space = chosen(problem.scheme.name(), reason);
        let correction = chosen(Correction::None, "");
        Ok((Self { space, method, backend, phi, correction }, basis))
    }

    /// What the user should know about these choices.
    pub(super) fn warnings(&self, problem: &Problem) -> Vec<String> {
        let tolerance = match problem.schedule.steps {
            Steps::Tolerance(tolerance) => tolerance,
            _ => DEFAULT_TOLERANCE,
        };
        let (rounding, method, mut warnings) =
            (self.rounding(problem), self.method.value, Vec::new());
        if rounding > 10.0 * tolerance {
            warnings.push(format!(
                "at this degree, rounding in dense matrices may cause an error of {rounding:.0e}; \
                 a lower degree may be more accurate"
            ));
        }
        if method.is_rational() && problem.requests.backend.is_some() {
            warnings.push(format!(
                "`phi` has no effect, since {} has a rational function of its own",
                method.name()
            ));
        }
        if !method.is_splitting() && problem.requests.flow.is_some() {
            warnings.push(format!("`flow` has no effect, since {} is no splitting", method.name()));
        }
        warnings
    }

    /// The error that dense matrices leave on a polynomial space: about `eps degree^(order + 1)`
    /// on manufactured solutions.
    fn rounding(&self, problem: &Problem) -> f64 {
        let is_banded =
            problem.scheme == Scheme::Ultraspherical && self.backend.value != Backend::Dense;
        if is_banded || !problem.scheme.is_polynomial() {
            return 0.0;
        }
        let of_side = |side: Side| {
            let orders = problem.fields.iter().map(|field| field.depth.along[side.axis()]);
            let degree = problem.domain.axes()[side.axis()].cells() as f64;
            f64::EPSILON * degree.powi(orders.max().unwrap_or(0) as i32 + 1)
        };
        vector::largest(problem.domain.sides().map(of_side))
    }
}

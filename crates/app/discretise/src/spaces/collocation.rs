//! `chebyshev` and `legendre`: collocation by one polynomial along each axis (Trefethen 2000; Cano and
//! Moreta 2018).

use phistep_auto::system::{Facts, Sharpness};
use phistep_core::{Axis, Condition, Scalar, Side, vector};
use phistep_operators::Line;
use phistep_problem::Domain;
use phistep_problem::Problem;

use crate::spaces::{Built, Conservation, Discretise, FieldDescription, Shared, Space, on_lines};

/// The dense matrices that collocation along an axis goes through, counted as real ones.
const MATRICES: f64 = 40.0;

pub(super) struct Collocation {
    name: &'static str,
    source: &'static str,
    line: fn(Axis, [&[Condition]; 2]) -> Built<Line>,
    is_nested: bool,
}

pub(super) const CHEBYSHEV: Collocation = Collocation {
    name: "chebyshev",
    source: "Trefethen (2000)",
    line: phistep_spectral::chebyshev,
    is_nested: true,
};

pub(super) const LEGENDRE: Collocation = Collocation {
    name: "legendre",
    source: "Cano and Moreta (2018)",
    line: phistep_spectral::legendre,
    is_nested: false,
};

impl Space for Collocation {
    fn name(&self) -> &'static str {
        self.name
    }

    fn summary(&self) -> &'static str {
        "spectral collocation"
    }

    fn is_spectral(&self) -> bool {
        true
    }

    fn source(&self) -> &'static str {
        self.source
    }

    fn places_nodes(&self) -> bool {
        true
    }

    fn is_nested(&self) -> bool {
        self.is_nested
    }

    fn is_central(&self) -> bool {
        false
    }

    fn conservation(&self) -> Conservation {
        Conservation::Collocation
    }

    fn bytes(&self, domain: &Domain) -> f64 {
        let square = |&len: &usize| (len as f64).powi(2) * size_of::<f64>() as f64;
        MATRICES * domain.shape().iter().map(square).sum::<f64>()
    }

    fn describe(&self, problem: &Problem, facts: &mut Facts) {
        describe_polynomials(problem, facts);
        facts.linear.row_entries = problem.domain().shape().into_iter().sum::<usize>() as f64;
    }
}

impl<T: Scalar> Discretise<T> for Collocation {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        on_lines(field, self.line)
    }
}

/// What holds for any space of polynomials. On manufactured solutions, their dense matrices leave an
/// error of about `eps degree^(order + 1)`.
pub(super) fn describe_polynomials(problem: &Problem, facts: &mut Facts) {
    let of_side = |side: Side| {
        let orders = problem.fields().iter().map(|field| field.depth.along[side.axis()]);
        let degree = problem.domain().axes()[side.axis()].cells() as f64;
        f64::EPSILON * degree.powi(orders.max().unwrap_or(0) as i32 + 1)
    };
    facts.linear.rounding = vector::largest(problem.domain().sides().map(of_side));
    (facts.linear.is_steep, facts.linear.sharpness) = (true, Sharpness::WideIfAssembled);
    facts.linear.is_global = true;
}

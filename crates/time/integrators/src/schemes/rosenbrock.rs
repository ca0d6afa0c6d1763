//! Exponential Rosenbrock methods. Their orders come from the order conditions.

use super::fixed;
use crate::{RosenbrockTableau, Tableau, Weight};

/// A [`Rosenbrock`](crate::Rosenbrock) method that goes by a name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NamedRosenbrock {
    /// The name.
    pub name: &'static str,
    /// Where the method was published.
    pub source: &'static str,
    /// Builds the tableau of the method.
    pub tableau: fn() -> RosenbrockTableau,
}

impl NamedRosenbrock {
    /// The orders and the size of the method, such as "order 4, stiff order 4, Rosenbrock, 3
    /// stages".
    pub fn summary(&self) -> String {
        let tableau = (self.tableau)();
        let (order, stiff, stages) = (tableau.order(), tableau.stiff_order(), tableau.stages());
        let plural = if stages == 1 { "" } else { "s" };
        format!("order {order}, stiff order {stiff}, Rosenbrock, {stages} stage{plural}")
    }
}

const fn named(
    name: &'static str,
    source: &'static str,
    tableau: fn() -> RosenbrockTableau,
) -> NamedRosenbrock {
    NamedRosenbrock { name, source, tableau }
}

const SCHWEITZER: &str = "Hochbruck, Ostermann and Schweitzer (2009)";

/// The Rosenbrock methods that go by a name.
pub const ROSENBROCK: &[NamedRosenbrock] = &[
    named("exprb2", SCHWEITZER, exprb2),
    named("cano-moreta3", "Cano and Moreta (2023), (57)", cano_moreta3),
    named("exprb32", SCHWEITZER, exprb32),
    named("exprb43", SCHWEITZER, exprb43),
    named("epirk4s3a", "Rainwater and Tokman (2016)", epirk4s3a),
];

fn phi(k: usize) -> Weight {
    Weight::phi(k)
}

/// The Rosenbrock-Euler method, of order 2.
pub fn exprb2() -> RosenbrockTableau {
    fixed(Tableau::builder().finish_rosenbrock([]))
}

/// The method of order 3 with which Cano and Moreta show what moving boundary data cost.
pub fn cano_moreta3() -> RosenbrockTableau {
    let weight = 0.5 * phi(1) - 1.0 / 3.0 * phi(2);
    fixed(Tableau::builder().stage(1.0, []).finish_rosenbrock([(2, weight)]))
}

/// Order 3, with Rosenbrock-Euler embedded.
pub fn exprb32() -> RosenbrockTableau {
    fixed(Tableau::builder().stage(1.0, []).embedded([]).finish_rosenbrock([(2, 2.0 * phi(3))]))
}

/// Order 4 with the nodes 1/2 and 1, and an embedded method of order 3.
pub fn exprb43() -> RosenbrockTableau {
    let stages = Tableau::builder().stage(0.5, []).stage(1.0, [(2, phi(1))]);
    let weights = [(2, 16.0 * phi(3) - 48.0 * phi(4)), (3, 12.0 * phi(4) - 2.0 * phi(3))];
    fixed(stages.embedded([(2, 16.0 * phi(3)), (3, -2.0 * phi(3))]).finish_rosenbrock(weights))
}

/// Order 4 with two Euler stages, at 1/2 and 2/3.
///
/// Step doubling estimates its error. Neither stage sees the other, so every method of order 3 on
/// them gives the same result as this one where a quadratic reaction starts from rest.
pub fn epirk4s3a() -> RosenbrockTableau {
    let stages = Tableau::builder().stage(0.5, []).stage(2.0 / 3.0, []);
    let weights = [(2, 32.0 * phi(3) - 144.0 * phi(4)), (3, 81.0 * phi(4) - 13.5 * phi(3))];
    fixed(stages.finish_rosenbrock(weights))
}

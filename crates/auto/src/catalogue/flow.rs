//! How a splitting solves for the reaction.

use super::{Entry, listed};

/// The method for the flow of the reaction in a splitting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReactionSolver {
    /// The classical Runge-Kutta method.
    Rk4,
    /// A Runge-Kutta method of ten stages that preserves strong stability.
    Ssprk104,
    /// Extrapolation of the linearly implicit Euler method, node by node.
    Implicit,
}

#[rustfmt::skip]
const FLOWS: [Entry<ReactionSolver>; 3] = [
    (ReactionSolver::Rk4, "rk4", "order 4, explicit", ""),
    (ReactionSolver::Ssprk104, "ssprk104", "order 4, strong stability preserving", "Ketcheson (2008)"),
    (ReactionSolver::Implicit, "implicit", "order 5, for stiff kinetics", "Deuflhard (1985)"),
];

listed!(ReactionSolver, FLOWS, "flows");

//! Work counters: a measure of cost that does not depend on the machine.

use std::ops::{Add, AddAssign, Sub};

/// How often each expensive operation ran.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Work {
    /// Evaluations of the reaction.
    pub reactions: u64,
    /// Stages of phi functions applied to vectors.
    pub phi_actions: u64,
    /// Sets of stages prepared, one for each new step length.
    pub preparations: u64,
    /// Products of the operator with a vector.
    pub products: u64,
    /// Solves with a shifted operator.
    pub solves: u64,
    /// Shifted operators prepared for solves.
    pub factorisations: u64,
}

impl Work {
    fn zip(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            reactions: combine(self.reactions, other.reactions),
            phi_actions: combine(self.phi_actions, other.phi_actions),
            preparations: combine(self.preparations, other.preparations),
            products: combine(self.products, other.products),
            solves: combine(self.solves, other.solves),
            factorisations: combine(self.factorisations, other.factorisations),
        }
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, u64::saturating_add)
    }
}

impl Sub for Work {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.zip(other, u64::saturating_sub)
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

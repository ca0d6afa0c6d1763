//! Boundary conditions of up to first order whose factors may vary along a side.

use crate::{Coefficient, Condition, Point, Result};

/// What the data on one side of a box, or on one part of a mesh, prescribe.
#[derive(Clone, Debug)]
pub struct Boundary(Option<[Coefficient; 2]>);

impl Boundary {
    /// `u = g`. The nodes there are not unknowns.
    pub fn dirichlet() -> Self {
        Self(None)
    }

    /// `du/dn = g`. This is the derivative along the outward normal, not the flux.
    pub fn neumann() -> Self {
        Self::robin(0.0, 1.0)
    }

    /// `value u + normal du/dn = g`. `normal` must vanish nowhere.
    pub fn robin(value: impl Into<Coefficient>, normal: impl Into<Coefficient>) -> Self {
        Self(Some([value.into(), normal.into()]))
    }

    /// Whether the condition is [`dirichlet`](Self::dirichlet).
    pub fn is_dirichlet(&self) -> bool {
        self.0.is_none()
    }

    /// The condition at each of `points`.
    pub fn sample(&self, points: &[Point]) -> Result<Vec<Condition>> {
        let Some([value, normal]) = &self.0 else {
            return Ok(vec![Condition::DIRICHLET; points.len()]);
        };
        let factors = value.sample(points)?.into_iter().zip(normal.sample(points)?);
        Ok(factors.map(|(value, normal)| Condition::robin(value, normal)).collect())
    }
}

//! Assembly of the triple `(A0, C, D)`. With the stiffness `K` and the mass `M` of each axis,
//!
//! ```math
//! (d_x K_x \otimes M_y + d_y M_x \otimes K_y + c M_x \otimes M_y) u = (M_x \otimes M_y) F
//! ```
//!
//! is the nine-point scheme for `d_x u_xx + d_y u_yy + c u = F` (Xiao and Cai 2025). Its columns
//! for the unknowns give `A0`. Those for the data give `C` on the left and `D` on the right.

use phistep_core::{Condition, Error, Result, Scalar, Side};
use phistep_fd::{Grid, fourth_order};
use phistep_operators::{KroneckerProduct, PencilSum, Tensor};

use crate::Compact;
use crate::line::Stencils;

/// Collects the parts of a [`Compact`].
#[derive(Clone, Debug)]
#[must_use]
pub struct CompactBuilder<T> {
    grid: Grid,
    diffusion: Vec<(usize, T)>,
    rate: T,
    named: [Option<Condition>; 6],
    others: Option<Condition>,
}

impl<T: Scalar> CompactBuilder<T> {
    pub(crate) fn new(grid: Grid) -> Self {
        Self { grid, diffusion: Vec::new(), rate: T::ZERO, named: [None; 6], others: None }
    }

    /// Adds `weight` times the second derivative along `axis`.
    pub fn diffusion(mut self, weight: T, axis: usize) -> Self {
        self.diffusion.push((axis, weight));
        self
    }

    /// Adds `weight` times the Laplacian.
    pub fn laplace(self, weight: T) -> Self {
        (0..self.grid.axes().len()).fold(self, |sum, axis| sum.diffusion(weight, axis))
    }

    /// Adds `weight` times `u`.
    pub fn value(self, weight: T) -> Self {
        Self { rate: self.rate + weight, ..self }
    }

    /// Sets the condition on one side. It may hold the value and the normal derivative.
    pub fn boundary(mut self, side: Side, condition: Condition) -> Self {
        self.named[side as usize] = Some(condition);
        self
    }

    /// Sets the condition on the sides that have no other.
    pub fn all_sides(self, condition: Condition) -> Self {
        Self { others: Some(condition), ..self }
    }

    /// Assembles the discretisation. Both ends of an axis with diffusion need a condition.
    pub fn build(self) -> Result<Compact<T>> {
        let (axes, mut diffusivities) = (self.grid.axes(), [T::ZERO; 3]);
        for &(axis, weight) in &self.diffusion {
            Error::check_range(
                "the axis of a term",
                axis as f64,
                axis < axes.len(),
                "one of the grid's",
            )?;
            diffusivities[axis] += weight;
        }
        let (mut lines, mut stencils, mut pencils) = (Vec::new(), Vec::new(), Vec::new());
        let conditions = self.conditions(diffusivities)?;
        for (index, (axis, ends)) in axes.iter().zip(conditions.chunks(2)).enumerate() {
            let line = fourth_order(*axis, [ends[0].as_slice(), ends[1].as_slice()])?;
            let ends: Vec<Condition> = ends.iter().flatten().copied().collect();
            let own = if diffusivities[index] == T::ZERO {
                Stencils::idle(line.unknowns().len(), ends.len())?
            } else {
                Stencils::new(axis, line.unknowns(), &ends)?
            };
            pencils.push(
                own.pencil(diffusivities[index], if index == 0 { self.rate } else { T::ZERO })?,
            );
            stencils.push(own);
            lines.push(line);
        }
        // The term that differentiates along one axis; along none, it is the value.
        let term = |along: usize, weight: T| {
            let each = stencils.iter().enumerate();
            let factors =
                each.map(|(axis, own)| if axis == along { &own.stiffness } else { &own.mass });
            Ok((weight, KroneckerProduct::new(factors)?))
        };
        let weights = diffusivities.into_iter().chain([self.rate]).enumerate();
        let terms = weights
            .filter(|&(_, weight)| weight != T::ZERO)
            .map(|(axis, weight)| term(axis, weight));
        let projections = stencils.iter().map(Stencils::projection).collect::<Result<Vec<_>>>()?;
        Ok(Compact {
            explicit: Tensor::new(lines, &[])?,
            operator: PencilSum::new(pencils)?,
            terms: terms.collect::<Result<_>>()?,
            projection: KroneckerProduct::new(&projections)?,
        })
    }

    /// The condition of each of the six sides, checked.
    fn conditions(&self, diffusivities: [T; 3]) -> Result<Vec<Option<Condition>>> {
        let of_side = |side: Side| {
            let exists = self.grid.sides().any(|s| s == side);
            let condition = self.named[side as usize].or(self.others.filter(|_| exists));
            let (fault, cure) = match condition {
                Some(_) if !exists => {
                    ("belongs to a periodic or missing axis", "remove its boundary condition")
                }
                Some(c) if c.higher != [0.0; 2] => {
                    ("has a condition of higher order", "prescribe the value or the slope")
                }
                None if exists && diffusivities[side.axis()] != T::ZERO => {
                    ("has no boundary condition", "give it one, or make the axis periodic")
                }
                _ => return Ok(condition),
            };
            Err(Error::Unsuitable { reason: format!("the side {} {fault}", side.name()), cure })
        };
        Side::ALL.into_iter().map(of_side).collect()
    }
}

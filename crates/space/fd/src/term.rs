//! The terms of a linear operator.

use phistep_core::Result;

use crate::{Coefficient, Grid, Side, riesz};

/// One summand of a differential operator. Axes are numbered 0, 1, 2.
#[derive(Clone, Debug)]
pub struct FdTerm {
    pub(crate) kind: Kind,
    /// The coefficient in front of the derivative.
    pub(crate) outer: Coefficient,
    /// The coefficient under it.
    pub(crate) inner: Coefficient,
    pub(crate) advection: Advection,
    /// The sides at which central advection is the balance of the half cell.
    pub(crate) balanced: [bool; 6],
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Value,
    First(usize),
    Second(usize),
    Mixed(usize, usize),
    Neighbour(usize, isize),
    /// The Riesz derivative, or the one from a side.
    Fractional(usize, f64, Option<Side>),
}

/// A stencil for first derivatives. All but the central one lean toward where the flow comes from,
/// and so damp the waves that the grid cannot carry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Advection {
    /// Order 2. It oscillates where the cell Péclet number exceeds 2.
    #[default]
    Central,
    /// Order 1: the difference with the node upstream. It never oscillates.
    First,
    /// Order 2: the stencil of Fromm (1968).
    Fromm,
    /// Order 3, and 2 in all beside a side or central diffusion.
    Third,
}

impl FdTerm {
    /// `u`.
    pub fn value() -> Self {
        Self::new(Kind::Value, 1.0)
    }

    /// `d/dx (v u)` along `axis`, by a central difference.
    pub fn advection(axis: usize, v: impl Into<Coefficient>) -> Self {
        Self::new(Kind::First(axis), v)
    }

    /// `d/dx (k du/dx)` along `axis`, with `k` taken midway between the nodes.
    pub fn diffusion(axis: usize, k: impl Into<Coefficient>) -> Self {
        Self::new(Kind::Second(axis), k)
    }

    /// `d^2 u / dx dy` along two axes.
    pub fn mixed(first: usize, second: usize) -> Self {
        Self::new(
            if first == second { Kind::Second(first) } else { Kind::Mixed(first, second) },
            1.0,
        )
    }

    /// The value at the next node along `axis`, `above` or below. Beyond a side that is the ghost
    /// value. A reaction can form differences of nonlinear terms from these.
    pub fn neighbour(axis: usize, above: bool) -> Self {
        Self::new(Kind::Neighbour(axis, if above { 1 } else { -1 }), 1.0)
    }

    /// The [Riesz derivative](crate::riesz()) of order `alpha` along `axis`, both of whose sides
    /// must be Dirichlet ones. It takes `u` to vanish on them and beyond, whatever their data.
    pub fn riesz(axis: usize, alpha: f64) -> Self {
        Self::new(Kind::Fractional(axis, alpha, None), 1.0)
    }

    /// The Riemann-Liouville derivative of order `alpha` that starts `from` a side, where it takes
    /// `u` to vanish. That side and the opposite one must be Dirichlet ones. It is of second order,
    /// like the [Riesz derivative](crate::riesz()).
    pub fn one_sided(from: Side, alpha: f64) -> Self {
        Self::new(Kind::Fractional(from.axis(), alpha, Some(from)), 1.0)
    }

    /// Gives the term this stencil, if it is one of [advection](Self::advection). At each node the
    /// sign of its weight and coefficients tells where the flow comes from.
    #[must_use]
    pub fn upwinded(self, advection: Advection) -> Self {
        Self { advection, ..self }
    }

    /// Takes central [advection](Self::advection) on `side` as the balance of the half cell there,
    /// with `v u` itself as the flux through the side, in place of a ghost value.
    ///
    /// Where the condition makes the total flux vanish, the trapezoidal mass is then conserved.
    /// Diffusion and upwinded advection are always balanced, and other terms are not affected.
    ///
    /// ```
    /// use phistep_fd::shared::Discretisation;
    /// use phistep_fd::{Axis, Boundary, Fd2, Grid, Side, FdTerm};
    ///
    /// // u'' - u' between walls where u' = u.
    /// let drift = FdTerm::advection(0, 1.0).balanced_on(Side::XMin).balanced_on(Side::XMax);
    /// let space = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, 2)])?)
    ///     .laplace(1.0)
    ///     .term(-1.0, drift)
    ///     .boundary(Side::XMin, Boundary::robin(1.0, 1.0))
    ///     .boundary(Side::XMax, Boundary::robin(-1.0, 1.0))
    ///     .build()?;
    /// let mut rate = [0.0_f64; 3];
    /// space.operator().apply(&mut rate, &[1.0, 5.0, 2.0]);
    /// assert!((0.5 * rate[0] + rate[1] + 0.5 * rate[2]).abs() < 1e-13);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn balanced_on(mut self, side: Side) -> Self {
        self.balanced[side as usize] = true;
        self
    }

    /// Puts `coefficient` in front of the derivative.
    #[must_use]
    pub fn with_factor(self, coefficient: impl Into<Coefficient>) -> Self {
        Self { outer: coefficient.into(), ..self }
    }

    fn new(kind: Kind, inner: impl Into<Coefficient>) -> Self {
        let (outer, inner) = (1.0.into(), inner.into());
        Self { kind, outer, inner, advection: Advection::Central, balanced: [false; 6] }
    }

    pub(crate) fn is_fractional(&self) -> bool {
        matches!(self.kind, Kind::Fractional(..))
    }

    /// The local term, with its factor, by which a one-sided derivative takes the boundary data on
    /// the side where it ends.
    pub(crate) fn reach_beyond(&self, grid: &Grid) -> Result<Option<(f64, Self)>> {
        let Kind::Fractional(axis, alpha, Some(from)) = self.kind else { return Ok(None) };
        let is_left = from.outward() < 0.0;
        let weight = riesz::edges(&grid.axes()[axis], alpha, Some(from))?[usize::from(is_left)][1];
        Ok(Some((weight, Self::neighbour(axis, is_left).with_factor(self.outer.clone()))))
    }

    /// Whether the term differentiates along `axis`.
    pub(crate) fn differentiates(&self, axis: usize) -> bool {
        match self.kind {
            Kind::Value => false,
            Kind::First(a) | Kind::Second(a) | Kind::Neighbour(a, _) | Kind::Fractional(a, ..) => {
                a == axis
            }
            Kind::Mixed(a, b) => a == axis || b == axis,
        }
    }

    /// The only one of the first `axes` that matters to the term, if it is separable.
    pub(crate) fn sole_axis(&self, axes: usize) -> Option<usize> {
        let varies = |a| self.outer.varies_along(a) || self.inner.varies_along(a);
        let mut involved = (0..axes).filter(|&a| self.differentiates(a) || varies(a));
        let first = involved.next().unwrap_or(0);
        involved.next().is_none().then_some(first)
    }

    pub(crate) fn highest_axis(&self) -> Option<usize> {
        match self.kind {
            Kind::Value => None,
            Kind::First(a) | Kind::Second(a) | Kind::Neighbour(a, _) | Kind::Fractional(a, ..) => {
                Some(a)
            }
            Kind::Mixed(a, b) => Some(a.max(b)),
        }
    }
}

//! The compact scheme for `u'' = F` along one axis (Numerov 1924):
//!
//! ```math
//! \frac{u_{i-1} - 2 u_i + u_{i+1}}{h^2} = \frac{F_{i-1} + 10 F_i + F_{i+1}}{12}.
//! ```
//!
//! At an end whose condition holds the slope, Taylor's series gives the ghost values
//! `u_{-1} = u_1 + 2h du/dn + h^3/3 dF/dn` and `F_{-1} = F_1 + 2h dF/dn`. Half of the row is then
//!
//! ```math
//! \frac{u_1 - u_0}{h^2} + \frac{1}{h} \frac{\partial u}{\partial n}
//! = \frac{5 F_0 + F_1}{12} - \frac{h}{12} \frac{\partial F}{\partial n},
//! ```
//!
//! which keeps both matrices symmetric. The slopes follow from the data `B u` and `B F`.

use std::ops::Range;

use phistep_core::{Axis, Condition, Operator, Result, Scalar};
use phistep_operators::{Pencil, Sparse};

/// The two sides of the scheme, from the unknowns and then the data to the rows.
pub(crate) struct Stencils {
    pub(crate) stiffness: Sparse<f64>,
    pub(crate) mass: Sparse<f64>,
}

impl Stencils {
    /// `ends` has the two conditions, unless the axis is periodic.
    pub(crate) fn new(axis: &Axis, unknowns: Range<usize>, ends: &[Condition]) -> Result<Self> {
        let (n, nodes, h) = (unknowns.len(), axis.node_count(), axis.spacing());
        // Where the value at a node stands in the state, and its factor there.
        let value = |node: usize| match usize::from(node > 0) {
            _ if unknowns.contains(&node) => (node - unknowns.start, 1.0),
            end => (n + end, 1.0 / ends[end].value),
        };
        let mut entries = Vec::new();
        for (row, node) in unknowns.clone().enumerate() {
            let mut add = |(column, factor): (usize, f64), stiffness: f64, mass: f64| {
                entries.push((row, column, [factor * stiffness / (h * h), factor * mass / 12.0]));
            };
            // Each half of the row belongs to one cell, or to the end.
            for (end, neighbour) in [node + nodes - 1, node + 1].into_iter().enumerate() {
                if axis.is_periodic() || node != end * axis.cells() {
                    add(value(node), -1.0, 5.0);
                    add(value(neighbour % nodes), 1.0, 1.0);
                } else {
                    let Condition { value, normal, .. } = ends[end];
                    add((n + end, 1.0 / normal), h, -h);
                    add((row, -value / normal), h, -h);
                }
            }
        }
        let matrix = |k: usize| {
            Sparse::new(n, n + ends.len(), entries.iter().map(|&(i, j, a)| (i, j, a[k])))
        };
        Ok(Self { stiffness: matrix(0)?, mass: matrix(1)? })
    }

    /// The stencils of an axis along which nothing diffuses.
    pub(crate) fn idle(n: usize, data: usize) -> Result<Self> {
        let mass = Sparse::new(n, n + data, (0..n).map(|i| (i, i, 1.0)))?;
        Ok(Self { stiffness: Sparse::new(n, n + data, [])?, mass })
    }

    /// `diffusivity u'' + rate u` for zero data.
    pub(crate) fn pencil<T: Scalar>(&self, diffusivity: T, rate: T) -> Result<Pencil<T>> {
        let n = self.mass.shape().0;
        let part = |a: &'_ Sparse<f64>| Vec::from_iter(a.entries().filter(|&(_, j, _)| j < n));
        let scaled =
            |a, weight: T| part(a).into_iter().map(move |(i, j, a)| (i, j, weight.times(a)));
        let stiffness = scaled(&self.stiffness, diffusivity).chain(scaled(&self.mass, rate));
        Pencil::new(Sparse::new(n, n, part(&self.mass))?, Sparse::new(n, n, stiffness)?)
    }

    /// `[I D]`: the mass stencil after a solve with its square part. The columns of `D` fall
    /// tenfold with each node, and are cut off below rounding.
    pub(crate) fn projection(&self) -> Result<Sparse<f64>> {
        let (pencil, width) = (self.pencil(0.0, 0.0)?, self.mass.shape().1);
        let n = pencil.dim();
        let mut entries = Vec::from_iter((0..n).map(|i| (i, i, 1.0)));
        for datum in n..width {
            let mut column = Vec::from_iter((0..n).map(|i| self.mass.get(i, datum)));
            pencil.solve_mass(&mut column);
            let negligible = 0.1 * f64::EPSILON * phistep_core::vector::max_norm(&column);
            let kept = column.into_iter().enumerate().filter(|(_, a)| a.abs() > negligible);
            entries.extend(kept.map(|(i, a)| (i, datum, a)));
        }
        Sparse::new(n, width, entries)
    }
}

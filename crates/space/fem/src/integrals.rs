//! Integrals of functions that are not linear on the cells: loads `(f, v_i)` and errors.

use phistep_core::{Discretisation, Error, Operator, Point, Result, Scalar};

use crate::quadrature::Rules;
use crate::{Fem, Quadrature, Sample};

impl<T: Scalar> Fem<T> {
    /// Writes the integral of `f` times the hat function of each unknown to `load`. `f` gets a
    /// position and the values there of the `fields`, which are given at all nodes.
    ///
    /// ```
    /// use phistep_fem::{Axis, Fem, Mesh, Quadrature};
    ///
    /// let space = Fem::builder(Mesh::interval(Axis::new(0.0, 1.0, 2))?).build()?;
    /// let (u, mut load) = ([0.0, 0.5, 1.0], [0.0; 3]);
    /// space.load(&mut load, Quadrature::Accurate, [&u], |[x, ..], [u]| x * u * u)?;
    /// assert!((load.iter().sum::<f64>() - 0.25).abs() < 1e-15);
    /// # Ok::<(), phistep_core::Error>(())
    /// ```
    pub fn load<const N: usize>(
        &self,
        load: &mut [T],
        rule: Quadrature,
        fields: [&[T]; N],
        mut f: impl FnMut(Point, [T; N]) -> T,
    ) -> Result<()> {
        Error::check_size("the load", self.pencil().dim(), load.len())?;
        load.fill(T::ZERO);
        self.visit(rule, fields, |nodes, hats, weight, point, values| {
            let value = f(point, values).times(weight);
            for (&node, &hat) in nodes.iter().zip(hats) {
                if let Some(i) = self.layout.numbers[node] {
                    load[i] += value.times(hat);
                }
            }
        })
    }

    /// What the source `f` adds to the rates of the unknowns: its [load](Self::load), solved with
    /// the mass matrix.
    pub fn rates<const N: usize>(
        &self,
        rates: &mut [T],
        rule: Quadrature,
        fields: [&[T]; N],
        f: impl FnMut(Point, [T; N]) -> T,
    ) -> Result<()> {
        self.load(rates, rule, fields, f).map(|()| self.pencil().solve_mass(rates))
    }

    /// The unknowns of the function that is closest to `f` in L2, and equals it at the Dirichlet
    /// nodes. A lumped mass gives local means of `f` instead.
    pub fn l2_projection(&self, rule: Quadrature, f: impl Fn(Point) -> T) -> Result<Vec<T>> {
        let mut unknowns = vec![T::ZERO; self.pencil().dim()];
        self.rates(&mut unknowns, rule, [], |point, []| f(point))?;
        let data = Vec::from_iter(self.boundary().iter().map(|point| -f(point.position)));
        self.add_boundary_mass(&mut unknowns, &data);
        Ok(unknowns)
    }

    /// The distance in L2 between `exact` and the function with these values at all nodes.
    pub fn l2_error(
        &self,
        rule: Quadrature,
        nodal: &[T],
        exact: impl Fn(Point) -> T,
    ) -> Result<f64> {
        let mut sum = 0.0;
        self.visit(rule, [nodal], |_, _, weight, point, [u]| {
            sum += weight * (u - exact(point)).abs().powi(2)
        })?;
        Ok(sum.sqrt())
    }

    /// Calls `each` for all quadrature points, with the nodes of the cell, their hat functions, the
    /// weight, the position and the values of the `fields`.
    fn visit<const N: usize>(
        &self,
        rule: Quadrature,
        fields: [&[T]; N],
        mut each: impl FnMut(&[usize], &[f64], f64, Point, [T; N]),
    ) -> Result<()> {
        let check =
            |field: &&[T]| Error::check_size("a nodal function", self.node_count(), field.len());
        fields.iter().try_for_each(check)?;
        for cell in self.mesh().elements() {
            let (nodes, rule) = (cell.nodes(), Rules::of(cell.shape).chosen(rule));
            for Sample { position, hats, weight, .. } in cell.samples(rule) {
                let value = |u: &[T]| nodes.iter().zip(hats).map(|(&i, hat)| u[i].times(hat)).sum();
                each(nodes, &hats, weight, position, fields.map(value));
            }
        }
        Ok(())
    }
}

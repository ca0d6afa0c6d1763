//! A smooth function `q` with the traces `B A^l q = b_l` for `l < m`, from a chain of elliptic
//! problems (Häberli 2026). With a shift `sigma`, which may be 0,
//!
//! ```math
//! r_m = 0, \qquad (A - \sigma) r_l = r_{l+1}, \quad B r_l = B (A - \sigma)^l q, \qquad q = r_0.
//! ```

use phistep_core::{Discretisation, Error, Factor, Result, Scalar, vector};

use crate::lifting::Elliptic;

/// The shift is that of a lifting for a run this much longer: a steep `q` would need short steps.
const PATIENCE: f64 = 16.0;

/// A way to continue traces into the domain.
///
/// | Extender | Work | Sides | Depth |
/// |---|---|---|---|
/// | [`harmonic`](Self::harmonic), [`poisson`](Self::poisson) | A solve for each trace | Any | Any |
/// | [`grid_average`](Self::grid_average) | A few passes | Dirichlet | 1 |
/// | [`half_cycle`](Self::half_cycle) | Some sweeps | Any | 1 |
pub struct Extender<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    /// Overwrites `-(P F + D B F)` with the solution of `A z = sigma z + F` for some data.
    solve: Box<Solve<'a, T>>,
    /// The shift `sigma`, or `None` if the extender takes no `F`.
    shift: Option<f64>,
}

phistep_core::debug_by_name!(Extender<'_, T> where T: Scalar);

type Solve<'a, T> = dyn FnMut(&mut [T], &[T]) -> Result<()> + Send + 'a;

impl<'a, T: Scalar> Extender<'a, T> {
    /// By the elliptic problem of the [harmonic lifting](crate::Lifting::harmonic_with), whose shift
    /// keeps `q` moderate for any sides. `factor(sigma)` solves with `sigma I - A0`.
    pub fn harmonic(
        space: &'a dyn Discretisation<T>,
        duration: f64,
        factor: impl Fn(T) -> Result<Box<dyn Factor<T> + 'a>>,
    ) -> Result<Self> {
        let mut problem = Elliptic::new(space, PATIENCE * duration, &factor)?;
        if problem.shift > 0.0 && problem.size > 0.5 {
            // A large constant in `q` would add to the error. Between Neumann sides the size goes
            // like the inverse of the shift, which is 8 over the duration: this makes it about 1/4.
            problem = Elliptic::new(space, 2.0 / (problem.shift * problem.size), &factor)?;
        }
        let shift = Some(problem.shift);
        Ok(Self { space, shift, solve: Box::new(move |z, data| problem.solve(z, data)) })
    }

    /// By `A q = 0` for a single field. If that leaves a constant open, as with Neumann sides only,
    /// `A q` is the constant that admits a solution, and `q` has the mean 0.
    pub fn poisson(space: &'a dyn Discretisation<T>) -> Result<Self> {
        let (operator, centre) = (space.operator(), MeanProjection::of(space));
        let solver = operator.factor(T::from(centre.shift))?;
        let solve = move |z: &mut [T], data: &[T]| {
            space.add_boundary(z, data);
            centre.apply(z);
            solver.solve_in_place(z)?;
            centre.apply(z);
            Ok(())
        };
        Ok(Self { space, shift: Some(0.0), solve: Box::new(solve) })
    }

    /// An extender that reaches depth 1 only: `fill(z, data)` writes the unknowns.
    pub(super) fn of_depth_one(
        space: &'a dyn Discretisation<T>,
        fill: impl FnMut(&mut [T], &[T]) -> Result<()> + Send + 'a,
    ) -> Self {
        Self { space, shift: None, solve: Box::new(fill) }
    }

    /// Fails unless the extender can serve `space` to this `depth`.
    pub(super) fn check(&self, space: &dyn Discretisation<T>, depth: usize) -> Result<()> {
        Error::check_size(
            "the space of the extender",
            space.node_count(),
            self.space.node_count(),
        )?;
        let reaches = depth <= 1 || self.shift.is_some();
        Error::check_range("the depth", depth as f64, reaches, "1, unless the extender solves")
    }

    /// The unknowns of a function with the `traces` `B q, B A q, ...`.
    pub fn extend(&mut self, traces: &[Vec<T>]) -> Result<Vec<T>> {
        self.check(self.space, traces.len())?;
        let (mut shifted, count) = (traces.to_vec(), self.space.boundary().len());
        shifted.iter().try_for_each(|trace| Error::check_size("a trace", count, trace.len()))?;
        for done in 1..shifted.len() {
            for l in (done..shifted.len()).rev() {
                let (lower, own) = shifted.split_at_mut(l);
                vector::add_scaled(&mut own[0], T::from(-self.shift.unwrap_or(0.0)), &lower[l - 1]);
            }
        }
        let mut r = vec![T::ZERO; self.space.operator().dim()];
        for (l, data) in shifted.iter().enumerate().rev() {
            shifted.get(l + 1).inspect(|deeper| self.space.add_boundary_mass(&mut r, deeper));
            vector::scale(&mut r, -1.0);
            (self.solve)(&mut r, data)?;
        }
        Ok(r)
    }
}

/// Removes the mean from a vector, if `A0` takes constants to zero.
pub(super) struct MeanProjection<'a, T> {
    space: &'a dyn Discretisation<T>,
    /// The constant 1 in that case, and else nothing.
    one: Vec<T>,
    /// Just enough to make `A0` regular.
    shift: f64,
}

impl<'a, T: Scalar> MeanProjection<'a, T> {
    pub(super) fn of(space: &'a dyn Discretisation<T>) -> Self {
        let (operator, one) = (space.operator(), space.sample(&|_| T::ONE));
        let rough = Vec::from_iter((0..one.len()).map(|i| T::from((i as f64).powi(2).sin())));
        let [defect, scale] = [&one, &rough].map(|x| {
            let mut image = x.clone();
            operator.apply(&mut image, x);
            vector::max_norm(&image)
        });
        if defect <= 1e-13 * scale {
            Self { space, one, shift: 1e-11 * scale }
        } else {
            Self { space, one: Vec::new(), shift: 0.0 }
        }
    }

    pub(super) fn apply(&self, x: &mut [T]) {
        if !self.one.is_empty() {
            let [sum, total] = [&*x, &self.one].map(|y| self.space.operator().inner(&self.one, y));
            vector::add_scaled(x, -sum / total, &self.one);
        }
    }
}

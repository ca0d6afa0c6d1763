//! The boundary value problem `A z = sigma z + F`, `B z = g`, which is
//!
//! ```math
//! (\sigma - A_0) Z = C g - \sigma D g - (P F + D B F).
//! ```
//!
//! The shift `sigma` is 0, as in the paper, unless that makes `z` unlike the solution: `w` then
//! has to cancel it, and the errors in time do not cancel. That happens in two ways. If `A0` is
//! nearly singular, as with Neumann sides only, `z` is far larger than the data. If diffusion is
//! slow, `z` reaches places that the data do not reach during the run.

use phistep_core::vector::{add_scaled, largest};
use phistep_core::{Discretisation, Error, Factor, Result, Scalar};

use super::{Probe, add_mass};

pub(crate) struct Elliptic<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    solver: Box<dyn Factor<T> + 'a>,
    pub(crate) shift: f64,
    /// About how long the equation takes to build up an extension.
    pub(super) lag: f64,
    /// The size of the extension of data of size 1.
    pub(crate) size: f64,
    lift: Vec<T>,
}

impl<'a, T: Scalar> Elliptic<'a, T> {
    /// Finds the shift for a run of this `duration`. `factor(sigma)` solves with `sigma I - A0`.
    pub(crate) fn new(
        space: &'a dyn Discretisation<T>,
        duration: f64,
        factor: &dyn Fn(T) -> Result<Box<dyn Factor<T> + 'a>>,
    ) -> Result<Self> {
        /// The largest extension of data of size 1.
        const MAX_SIZE: f64 = 4.0;
        /// The least shift other than 0, times the duration.
        const LEAST_SHIFT: f64 = 8.0;
        const MAX_ATTEMPTS: usize = 12;

        Error::check_range("the duration", duration, duration > 0.0, "positive")?;
        let (probes, mut shift) = (Probe::all(space), 0.0);
        for _ in 0..MAX_ATTEMPTS {
            let attempt = factor(T::from(shift)).and_then(|solver| {
                let mut problem =
                    Self { space, solver, shift, lag: 0.0, size: 0.0, lift: Vec::new() };
                problem.measure(&probes).map(|()| problem)
            });
            let excess = match attempt {
                Ok(problem) if problem.size <= MAX_SIZE && problem.lag <= duration => {
                    return Ok(problem);
                }
                Ok(problem) => problem.size.clamp(MAX_SIZE, 1e3),
                Err(Error::Singular | Error::NoConvergence { .. }) => MAX_SIZE,
                Err(error) => return Err(error),
            };
            shift = (shift * excess).max(LEAST_SHIFT / duration);
        }
        let reason = "the boundary data have no extension of moderate size".into();
        Err(Error::Unsuitable { reason, cure: "turn the correction off" })
    }

    /// Sets the size and the lag from the extensions of the `probes`.
    fn measure(&mut self, probes: &[Probe<T>]) -> Result<()> {
        // The sizes of `z`, `R z` and `R^2 z`, where `R` is the resolvent.
        let mut sizes = [0.0; 3];
        for probe in probes {
            let mut z = vec![T::ZERO; self.space.operator().dim()];
            self.solve(&mut z, &probe.data)?;
            // A wave hands `R z` to its other field, and only `R^2 z` returns.
            let powers = if probe.mask.is_some() { 3 } else { 2 };
            for (power, size) in sizes.iter_mut().enumerate().take(powers) {
                if power > 0 {
                    self.solver.solve_in_place(&mut z)?;
                }
                *size = largest([*size, probe.size(self.space, &z)]);
            }
        }
        let [_, once, twice] = sizes.map(|size| size / sizes[0].max(f64::MIN_POSITIVE));
        (self.size, self.lag) = (sizes[0], largest([once, twice.sqrt()]));
        Ok(())
    }

    /// Overwrites `z`, which holds `-(P F + D B F)`, with the solution for these `data`.
    pub(crate) fn solve(&mut self, z: &mut [T], data: &[T]) -> Result<()> {
        self.lift.clear();
        self.lift.resize(z.len(), T::ZERO);
        self.space.add_lift(&mut self.lift, z, data);
        add_scaled(z, T::from(-self.shift), &self.lift);
        add_mass(self.space, z, -self.shift, data);
        self.solver.solve_in_place(z)?;
        add_scaled(z, T::ONE, &self.lift);
        Ok(())
    }
}

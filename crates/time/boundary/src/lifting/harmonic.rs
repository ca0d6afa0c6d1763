//! The harmonic lifting, `A z = sigma z`. With `Z = E g` its source is
//!
//! ```math
//! k = (E + D) (\sigma g - g').
//! ```

use phistep_core::{Discretisation, Factor, Result, Scalar, vector};

use super::elliptic::Elliptic;
use super::extension::{Extension, History};
use super::{DataNorm, DataSource, Lift, Lifting, QuadratureDefect, TimeDerivative};

impl<'a, T: Scalar> Lifting<'a, T> {
    /// The harmonic lifting for a run of about this `duration`, with the solver of `space`.
    ///
    /// It solves `A z = sigma z`. The [shift](Self::shift) is 0 unless `A0` is nearly singular, or
    /// so slow that the data do not cross the domain during the run.
    pub fn harmonic(space: &'a dyn Discretisation<T>, duration: f64) -> Result<Self> {
        Self::harmonic_with(space, duration, |shift| space.operator().factor(shift))
    }

    /// The [harmonic](Self::harmonic) lifting, with `factor(sigma)` as the solver for
    /// `sigma I - A0`.
    pub fn harmonic_with(
        space: &'a dyn Discretisation<T>,
        duration: f64,
        factor: impl Fn(T) -> Result<Box<dyn Factor<T> + 'a>>,
    ) -> Result<Self> {
        let mut problem = Elliptic::new(space, duration, &factor)?;
        let shift = problem.shift;
        let harmonic = Harmonic {
            space,
            shift,
            extension: Extension::new(space, move |z, g| problem.solve(z, g)),
            histories: [(); 2].map(|()| [History::new(), History::new()]),
            values: Vec::new(),
            rates: Vec::new(),
            defect: QuadratureDefect::new(),
        };
        Ok(Self { shift, ..Self::new(space, harmonic) })
    }
}

struct Harmonic<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    shift: f64,
    extension: Extension<'a, T>,
    /// The histories of `g` and of `sigma g - g'`, each with the history of its derivative.
    histories: [[History<T>; 2]; 2],
    values: Vec<T>,
    rates: Vec<T>,
    defect: QuadratureDefect<T>,
}

impl<T: Scalar> Lift<T> for Harmonic<'_, T> {
    fn add_to(
        &mut self,
        out: &mut [T],
        base: &[T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        data.write(&mut self.values, at)?;
        self.extension.add(out, Some(base), &self.values, &mut self.histories[0][at.order])
    }

    fn add_source(
        &mut self,
        out: &mut [T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        data.write(&mut self.rates, at.rate())?;
        vector::scale(&mut self.rates, -1.0);
        if self.shift != 0.0 {
            data.write(&mut self.values, at)?;
            vector::add_scaled(&mut self.rates, self.shift.into(), &self.values);
        }
        self.space.add_boundary_mass(out, &self.rates);
        self.extension.add(out, None, &self.rates, &mut self.histories[1][at.order])
    }

    fn drift(
        &mut self,
        t: f64,
        h: f64,
        data: &mut dyn DataSource<T>,
        weights: &[f64],
    ) -> Result<f64> {
        Ok(DataNorm::weighted(self.space, weights)
            .size(self.defect.of(t, h, |out, at| data.write(out, at))?))
    }
}

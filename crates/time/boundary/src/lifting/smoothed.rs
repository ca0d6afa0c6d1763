//! The lifting by repeated weighted averaging (after Einkemmer, Moccaldi and Ostermann 2018).
//!
//! A sweep `Z += omega (A0 Z + C g)` replaces each value by an average of itself and its
//! neighbours, and sweeps from `Z = 0` leave
//!
//! ```math
//! A_0 Z + C g = R(A_0) C g, \qquad R(x) = \prod_i (1 + \omega_i x).
//! ```
//!
//! With a fixed number of them, that grows as the grid is refined. Here `R` is the Chebyshev
//! polynomial that is negligible on the stiff part of the spectrum and near `e^(theta x)` on the
//! rest, so the sweeps mimic diffusion over a time `theta` on any grid. They run by the three-term
//! recurrence (Saad 2003, algorithm 12.1), and number about `2.7 sqrt(theta |A0|)`.

use phistep_core::{Complex64, Discretisation, Error, Result, Scalar, vector};

use super::extension::{Extension, History};
use super::{
    DataNorm, DataSource, Lift, Lifting, Probe, QuadratureDefect, TimeDerivative, add_image,
    add_mass,
};

/// The size of `R` on the stiff part: the share of the plain source `C g` that remains.
const RIPPLE: f64 = 1e-6;
const MAX_SWEEPS: f64 = 1e6;
/// The largest average of data of size 1.
const MAX_SIZE: f64 = 100.0;

impl<'a, T: Scalar> Lifting<'a, T> {
    /// The lifting that averages the data inwards as far as they diffuse in this `time`. It keeps
    /// the order for steps well below that; an eighth of the run is a good choice.
    ///
    /// It takes no solve, but about `2.7 sqrt(time |A0|)` products for each independent shape of
    /// the data. The spectrum of `A0` must lie near a ray, and its hints must bound it.
    pub fn smoothed(space: &'a dyn Discretisation<T>, time: f64) -> Result<Self> {
        let sweeps = Sweeps::new(space, time)?;
        let is_moderate = |probe: &Probe<T>| {
            let mut z = vec![T::ZERO; space.operator().dim()];
            sweeps.run(&mut z, &probe.data);
            probe.size(space, &z) <= MAX_SIZE
        };
        if !Probe::all(space).iter().all(is_moderate) {
            return Err(Error::Unsuitable {
                reason: "averaging with this operator amplifies the boundary data".into(),
                cure: "average for a shorter time, or use the harmonic lifting",
            });
        }
        let extension = Extension::new(space, move |z, data| {
            sweeps.run(z, data);
            Ok(())
        });
        let histories = [(); 3].map(|()| History::new());
        Ok(Self::new(space, Smoothed { space, extension, histories }))
    }
}

/// Chebyshev's iteration for a spectrum of `-A0` in `centre [1 - 1/ratio, 1 + 1/ratio]`.
struct Sweeps<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    centre: T,
    ratio: f64,
    count: usize,
}

impl<'a, T: Scalar> Sweeps<'a, T> {
    fn new(space: &'a dyn Discretisation<T>, time: f64) -> Result<Self> {
        Error::check_range("the time of averaging", time, time > 0.0, "positive")?;
        let hints = space.operator().hints();
        let middle = hints.range.map(|range| range.centre()).filter(|_| T::IS_COMPLEX);
        let direction =
            middle.filter(|z| z.norm().is_normal()).map_or(Complex64::ONE, |z| -z / z.norm());
        let extent = hints.range.map(|range| -range.times(direction.conj()).low.re);
        let radius =
            extent.into_iter().chain(hints.norm).filter(|r| r.is_finite()).reduce(f64::min);
        let radius = radius.ok_or_else(|| Error::Unsuitable {
            reason: "averaging needs a bound on the spectrum, and the operator has none".into(),
            cure: "give it hints, or use the harmonic lifting",
        })?;
        let decay = RIPPLE.recip().acosh();
        let low = 0.5 * decay / time;
        let high = radius.max(2.0 * low);
        let ratio = (high + low) / (high - low);
        let count = (decay / ratio.acosh()).ceil();
        let requirement = "short enough for a million sweeps";
        Error::check_range("the time of averaging", time, count <= MAX_SWEEPS, requirement)?;
        let centre = T::from_complex(0.5 * (high + low) * direction);
        Ok(Self { space, centre, ratio, count: count as usize })
    }

    /// Writes the average of `data` over the zeros in `z`.
    fn run(&self, z: &mut [T], data: &[T]) {
        let [mut residual, mut change, mut image] = [(); 3].map(|()| vec![T::ZERO; z.len()]);
        self.space.add_lift(z, &mut residual, data);
        let (step, mut rho) = (self.centre.recip(), self.ratio.recip());
        vector::add_scaled(&mut change, step, &residual);
        for _ in 0..self.count {
            vector::add_scaled(z, T::ONE, &change);
            self.space.operator().apply(&mut image, &change);
            vector::add_scaled(&mut residual, T::ONE, &image);
            let next = (2.0 * self.ratio - rho).recip();
            let weight = step.times(2.0 * next * self.ratio);
            vector::combine(&mut change, T::from(next * rho), &[(weight, &residual)]);
            rho = next;
        }
    }
}

struct Smoothed<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    extension: Extension<'a, T>,
    /// The histories of `g`, `g'` and `g''`.
    histories: [History<T>; 3],
}

impl<T: Scalar> Lift<T> for Smoothed<'_, T> {
    fn add_to(
        &mut self,
        out: &mut [T],
        base: &[T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        self.extension.add(out, Some(base), &data.get(at)?, &mut self.histories[at.order])
    }

    fn add_source(
        &mut self,
        out: &mut [T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        let (values, rates) = (data.get(at)?, data.get(at.rate())?);
        let [mut z, mut rate] = [(); 2].map(|()| vec![T::ZERO; out.len()]);
        self.extension.add(&mut z, None, &values, &mut self.histories[at.order])?;
        self.extension.add(&mut rate, None, &rates, &mut self.histories[at.order + 1])?;
        add_image(self.space, out, &z, &values);
        vector::add_scaled(out, -T::ONE, &rate);
        add_mass(self.space, out, -1.0, &rates);
        Ok(())
    }

    fn drift(
        &mut self,
        t: f64,
        h: f64,
        data: &mut dyn DataSource<T>,
        weights: &[f64],
    ) -> Result<f64> {
        Ok(DataNorm::weighted(self.space, weights).size(QuadratureDefect::new().of(
            t,
            h,
            |out, at| data.write(out, at),
        )?))
    }
}

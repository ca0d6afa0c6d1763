//! Liftings `Z = E g` whose extension `E` is cheaper than that of the operator. The image
//! `A0 Z + C g` then stays in the source.

use phistep_core::{Discretisation, Error, Result, Scalar};

use super::explicit::Explicit;
use super::{DataNorm, DataSource, Elliptic, Lifting, TimeDerivative};

impl<'a, T: Scalar> Lifting<'a, T> {
    /// The [harmonic](Self::harmonic) lifting of a `simpler` operator, such as the Laplacian, with
    /// the same unknowns and boundary conditions as `space`.
    pub fn harmonic_of(
        space: &'a dyn Discretisation<T>,
        simpler: &'a dyn Discretisation<T>,
        duration: f64,
    ) -> Result<Self> {
        let operator = simpler.operator();
        Error::check_size("the simpler operator", space.operator().dim(), operator.dim())?;
        if !operator.team().all(simpler.boundary() == space.boundary()) {
            let reason = "the simpler operator has other boundary conditions".into();
            return Err(Error::Unsuitable { reason, cure: "give both the same grid and sides" });
        }
        let mut problem = Elliptic::new(simpler, duration, &|shift| operator.factor(shift))?;
        let shift = problem.shift;
        let extend = move |z: &mut [T], at: TimeDerivative, data: &mut dyn DataSource<T>| {
            problem.solve(z, &data.get(at)?)
        };
        Ok(Self { shift, ..Self::new(space, Explicit::new(space, extend)) })
    }

    /// The polynomial of least degree that takes the data (Appiah-Kubi 2020), in a space that
    /// [knows it](Discretisation::add_lift).
    pub fn polynomial(space: &'a dyn Discretisation<T>) -> Result<Self> {
        let [mut probed, mut unread] = [(); 2].map(|()| vec![T::ZERO; space.operator().dim()]);
        space.add_lift(&mut probed, &mut unread, &DataNorm::new(space).probe());
        if space.operator().max_norm(&probed) == 0.0 {
            let reason = "this space has no polynomial that takes boundary data".into();
            return Err(Error::Unsuitable { reason, cure: "use the harmonic lifting" });
        }
        let extend = move |z: &mut [T], at: TimeDerivative, data: &mut dyn DataSource<T>| {
            unread.fill(T::ZERO);
            data.get(at).map(|data| space.add_lift(z, &mut unread, &data))
        };
        Ok(Self::new(space, Explicit::new(space, extend)))
    }
}

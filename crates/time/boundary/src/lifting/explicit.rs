//! A lifting of which nothing is known but `Z` and its derivatives. The source is then computed as
//! it is defined.

use phistep_core::{Coordinates, Discretisation, Nodal, Result, Scalar, vector};

use super::{DataSource, Lift, QuadratureDefect, TimeDerivative, add_image, add_mass};

pub(super) struct Explicit<'a, T: Scalar, F> {
    space: &'a dyn Discretisation<T>,
    function: F,
    /// `Z`, `Z'` and `Z''` at the time that each was last asked for; stages often share theirs.
    latest: [(Option<f64>, Vec<T>); 3],
}

impl<'a, T: Scalar, F> Explicit<'a, T, F>
where
    F: FnMut(&mut [T], TimeDerivative, &mut dyn DataSource<T>) -> Result<()>,
{
    /// `function` writes `Z`, or a derivative, over zeros.
    pub(super) fn new(space: &'a dyn Discretisation<T>, function: F) -> Self {
        Self { space, function, latest: Default::default() }
    }

    fn get(&mut self, at: TimeDerivative, data: &mut dyn DataSource<T>) -> Result<&[T]> {
        let (time, z) = &mut self.latest[at.order];
        if time.take() != Some(at.t) {
            z.clear();
            z.resize(self.space.operator().dim(), T::ZERO);
            (self.function)(z, at, data)?;
        }
        *time = Some(at.t);
        Ok(z)
    }
}

impl<T: Scalar, F> Lift<T> for Explicit<'_, T, F>
where
    F: FnMut(&mut [T], TimeDerivative, &mut dyn DataSource<T>) -> Result<()> + Send,
{
    fn add_to(
        &mut self,
        out: &mut [T],
        base: &[T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        vector::combine(out, T::ZERO, &[(T::ONE, base), (T::ONE, self.get(at, data)?)]);
        Ok(())
    }

    fn add_source(
        &mut self,
        out: &mut [T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()> {
        let (space, values) = (self.space, data.get(at)?);
        add_image(space, out, self.get(at, data)?, &values);
        vector::add_scaled(out, -T::ONE, self.get(at.rate(), data)?);
        if space.has_boundary_mass() {
            add_mass(space, out, -1.0, &data.get(at.rate())?);
        }
        Ok(())
    }

    fn drift(
        &mut self,
        t: f64,
        h: f64,
        data: &mut dyn DataSource<T>,
        weights: &[f64],
    ) -> Result<f64> {
        let (operator, mut defect) = (self.space.operator(), QuadratureDefect::new());
        let defect = defect.of(t, h, |out, at| self.get(at, data).map(|z| z.clone_into(out)))?;
        if weights.is_empty() {
            return Ok(operator.max_norm(defect));
        }
        let no_reaction = |_: &mut [T], _: f64, _: &[T]| ();
        Nodal::new(self.space, no_reaction).weighted_norm(defect, weights)
    }
}

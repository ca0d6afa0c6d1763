//! A problem as a split scheme sees it. The state holds one array for each field, one after the
//! other and each in C order, and on each
//!
//! ```text
//! A = A_x (x) I (x) I + I (x) A_y (x) I + I (x) I (x) A_z.
//! ```

use phistep_core::{Error, PhiAction, Reaction, Resolvent, Result, Scalar};
use phistep_integrators::{ExponentialRk, Functions, Roles, Tableau};

use crate::compound::{Blocks, Product};
use crate::{Action, Ratio, Scheme, Shifted, Stabilisation, Stabilised, Sweep, Traversal};

/// One operator for each field and axis.
pub struct Axes<'a, T: Scalar> {
    fields: Vec<Vec<&'a dyn Resolvent<T>>>,
    /// The axis with the phi functions.
    principal: usize,
    stabilisation: Stabilisation,
    /// The operator of each field along that axis, which carries the whole shift.
    shifted: Vec<Shifted<'a, T>>,
}

impl<'a, T: Scalar> Axes<'a, T> {
    /// The operators of each field, axis by axis. Fields may differ in shape and in dimension.
    pub fn new(
        fields: impl IntoIterator<Item = impl IntoIterator<Item = &'a dyn Resolvent<T>>>,
    ) -> Result<Self> {
        let fields = Vec::from_iter(fields.into_iter().map(Vec::from_iter));
        let count = fields.len();
        Error::check_range("the number of fields", count as f64, count > 0, "at least 1")?;
        fields.iter().flatten().try_for_each(|operator| operator.validate())?;
        let stabilisation = Stabilisation::default();
        Self { fields, principal: 0, stabilisation, shifted: Vec::new() }.with_principal(0)
    }

    /// Any operator as a single axis, along which nothing is split.
    pub fn whole(operator: &'a dyn Resolvent<T>) -> Result<Self> {
        Self::new([[operator]])
    }

    /// Takes the phi functions along `axis` instead of the first. If only one axis has Dirichlet
    /// sides, it is the one to choose: the scheme then [keeps its order](Scheme).
    pub fn with_principal(self, axis: usize) -> Result<Self> {
        let exists = self.fields.iter().all(|axes| axis < axes.len());
        Error::check_range("the principal axis", axis as f64, exists, "an axis of every field")?;
        let stabilisation = self.stabilisation;
        Ok(Self { principal: axis, ..self }.stabilised(stabilisation))
    }

    /// Shifts the principal axis. The steppers wrap their reactions to match.
    #[must_use]
    pub fn stabilised(self, stabilisation: Stabilisation) -> Self {
        let shifted = self.fields.iter().map(|axes| stabilisation.shift(axes[self.principal]));
        Self { shifted: shifted.collect(), stabilisation, ..self }
    }

    /// The functions of all fields, from those that `back_end` makes for each line.
    fn functions<'s>(
        &'s self,
        ratio: Option<Ratio>,
        back_end: &impl Fn(Option<Ratio>, &'s dyn Resolvent<T>) -> Result<Action<'s, T>>,
    ) -> Result<Parts<'s, T>> {
        let (mut phi, mut factor) = (Vec::new(), Vec::new());
        for (axes, shifted) in self.fields.iter().zip(&self.shifted) {
            let shape = Vec::from_iter(axes.iter().map(|operator| operator.dim()));
            let sweep = |axis: usize, operator: &'s dyn Resolvent<T>| {
                let traversal = Traversal::cheapest(&shape, axis, ratio.and(operator.fill()));
                let line = back_end(ratio, operator)?;
                Ok(Box::new(Sweep::new(line, &shape, axis, traversal)?) as Action<'s, T>)
            };
            let along = sweep(self.principal, shifted)?;
            let others = (0..axes.len()).filter(|&axis| axis != self.principal);
            let across = others.map(|axis| sweep(axis, axes[axis])).collect::<Result<_>>()?;
            factor.push(Box::new(Product::new(along.dim(), across)) as Action<'s, T>);
            phi.push(along);
        }
        Ok(Parts { phi: Blocks::new(phi), factor: self.is_split().then(|| Blocks::new(factor)) })
    }

    fn is_split(&self) -> bool {
        self.fields.iter().any(|axes| axes.len() > 1)
    }
}

impl Scheme {
    /// Binds it to a problem. `back_end(ratio, a)` makes the phi functions of the operator `a`: the
    /// true ones for `None`, and else those of the ratio as it stands, with no error control.
    ///
    /// A scheme that is not split takes [`Axes::whole`].
    pub fn bind<'a, T: Scalar>(
        &self,
        axes: &'a Axes<'_, T>,
        back_end: impl Fn(Option<Ratio>, &'a dyn Resolvent<T>) -> Result<Box<dyn PhiAction<T> + 'a>>,
    ) -> Result<Bound<'a, T>> {
        if axes.is_split() && !self.is_split {
            let reason = format!("{} is not split by axis", self.name);
            return Err(Error::Unsuitable { reason, cure: "give it the whole operator" });
        }
        let parts = self.ratios.try_map(|&ratio| axes.functions(ratio, &back_end))?;
        Ok(Bound { tableau: (self.tableau)()?, parts, stabilisation: axes.stabilisation })
    }
}

/// A [`Scheme`] with its back ends, whose factors and tables serve any number of runs.
pub struct Bound<'a, T: Scalar> {
    tableau: Tableau,
    parts: Roles<Parts<'a, T>>,
    stabilisation: Stabilisation,
}

struct Parts<'a, T: Scalar> {
    phi: Blocks<'a, T>,
    factor: Option<Blocks<'a, T>>,
}

impl<T: Scalar> Bound<'_, T> {
    /// The stepper for `u' = A u + f(t, u)`.
    pub fn stepper<R: Reaction<T>>(
        &self,
        reaction: R,
    ) -> Result<ExponentialRk<'_, T, Stabilised<R>>> {
        let functions = self.parts.try_map(|Parts { phi, factor }| {
            Ok(factor.as_ref().map_or(Functions::new(phi), |factor| Functions::split(phi, factor)))
        })?;
        let reaction = self.stabilisation.wrap(reaction);
        ExponentialRk::with_functions(self.tableau.clone(), functions, reaction)
    }
}

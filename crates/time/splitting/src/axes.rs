//! A problem as a split scheme sees it. The state holds one array for each field, one after the
//! other and each in C order, and on each
//!
//! ```math
//! A = A_x \otimes I \otimes I + I \otimes A_y \otimes I + I \otimes I \otimes A_z.
//! ```

use phistep_core::{Error, PhiAction, Reaction, Resolvent, Result, Scalar};
use phistep_integrators::{ExponentialRk, Functions, Roles, Tableau};

use crate::compound::{Blocks, Product};
use crate::{
    Action, Ratio, RationalOrSplitMethod, Shifted, Stabilisation, Stabilised, Sweep, Traversal,
};

type BackEnd<'f, 'a, T> = dyn Fn(Option<Ratio>, &'a dyn Resolvent<T>) -> Result<Action<'a, T>> + 'f;

/// One operator for each field and axis.
pub struct Axes<'a, T: Scalar> {
    fields: Vec<Vec<&'a dyn Resolvent<T>>>,
    /// The axis with the phi functions.
    principal: usize,
    stabilisation: Stabilisation,
    /// The operator of each field along that axis, which carries the whole shift.
    shifted: Vec<Shifted<'a, T>>,
}

phistep_core::debug_by_name!(Axes<'_, T> where T: Scalar);

impl<'a, T: Scalar> Axes<'a, T> {
    /// The operators of each field, axis by axis. Fields may differ in shape and in dimension.
    pub fn new(
        fields: impl IntoIterator<Item = impl IntoIterator<Item = &'a dyn Resolvent<T>>>,
    ) -> Result<Self> {
        let fields = Vec::from_iter(fields.into_iter().map(Vec::from_iter));
        let count = fields.len();
        Error::check_range("the number of fields", count as f64, count > 0, "at least 1")?;
        for operator in fields.iter().flatten() {
            operator.validate()?;
            operator.team().check_alone("a scheme that goes by axes", "use `ExponentialRk`")?;
        }
        let stabilisation = Stabilisation::default();
        Self { fields, principal: 0, stabilisation, shifted: Vec::new() }.with_principal(0)
    }

    /// Any operator as a single axis, along which nothing is split.
    pub fn whole(operator: &'a dyn Resolvent<T>) -> Result<Self> {
        Self::new([[operator]])
    }

    /// Takes the phi functions along `axis` instead of the first. If only one axis has Dirichlet
    /// sides, it is the one to choose: the scheme then [keeps its order](RationalOrSplitMethod).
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

    /// The exponential of the whole operator, shift included, as the product of those of the axes.
    /// That is exact, and needs no eigenvectors. It has no other phi function, so it serves
    /// integrating-factor methods at a fixed step. See [`RationalOrSplitMethod::bind`] for `back_end`.
    pub fn exponential<'s>(
        &'s self,
        back_end: impl Fn(Option<Ratio>, &'s dyn Resolvent<T>) -> Result<Box<dyn PhiAction<T> + 's>>,
    ) -> Result<Box<dyn PhiAction<T> + 's>> {
        let fields = self.sweeps(None, &back_end)?.into_iter();
        Ok(Box::new(Blocks::new(fields.map(|axes| Product::boxed(axes[0].dim(), axes)))))
    }

    /// The phi functions along the principal axis, and the exponential along the others.
    fn parts<'s>(
        &'s self,
        ratio: Option<Ratio>,
        back_end: &BackEnd<'_, 's, T>,
    ) -> Result<Parts<'s, T>> {
        let divide = |mut axes: Vec<Action<'s, T>>| {
            let along = axes.remove(self.principal);
            (Product::boxed(along.dim(), axes), along)
        };
        let (factor, phi): (Vec<_>, Vec<_>) =
            self.sweeps(ratio, back_end)?.into_iter().map(divide).unzip();
        Ok(Parts { phi: Blocks::new(phi), factor: self.is_split().then(|| Blocks::new(factor)) })
    }

    /// One sweep for each field and axis.
    fn sweeps<'s>(
        &'s self,
        ratio: Option<Ratio>,
        back_end: &BackEnd<'_, 's, T>,
    ) -> Result<Vec<Vec<Action<'s, T>>>> {
        let of_field = |(axes, shifted): (&'s Vec<&'a dyn Resolvent<T>>, &'s Shifted<'a, T>)| {
            let shape = Vec::from_iter(axes.iter().map(|operator| operator.dim()));
            let sweep = |axis: usize| {
                let operator = if axis == self.principal { shifted } else { axes[axis] };
                let fill = ratio.and_then(|_| operator.fill());
                let traversal = Traversal::cheapest(&shape, axis, fill);
                let sweep = Sweep::new(back_end(ratio, operator)?, &shape, axis, traversal)?;
                Ok(Box::new(sweep) as Action<'s, T>)
            };
            (0..axes.len()).map(sweep).collect()
        };
        self.fields.iter().zip(&self.shifted).map(of_field).collect()
    }

    fn is_split(&self) -> bool {
        self.fields.iter().any(|axes| axes.len() > 1)
    }
}

impl RationalOrSplitMethod {
    /// Binds the method to a problem. `back_end(ratio, a)` makes the phi functions of the operator
    /// `a`: the true ones for `None`, and else those of the ratio as it stands, with no error
    /// control.
    ///
    /// A scheme that is not split takes [`Axes::whole`].
    pub fn bind<'a, T: Scalar>(
        &self,
        axes: &'a Axes<'_, T>,
        back_end: impl Fn(Option<Ratio>, &'a dyn Resolvent<T>) -> Result<Box<dyn PhiAction<T> + 'a>>,
    ) -> Result<BoundMethod<'a, T>> {
        if axes.is_split() && !self.is_split {
            let reason = format!("{} is not split by axis", self.name);
            return Err(Error::Unsuitable { reason, cure: "give it the whole operator" });
        }
        let tableau = self.checked_tableau()?;
        let parts = map_roles(&self.ratios, |&ratio| axes.parts(ratio, &back_end))?;
        Ok(BoundMethod { tableau, parts, stabilisation: axes.stabilisation })
    }
}

/// A [`RationalOrSplitMethod`] with its back ends, whose factors and tables serve any number of runs.
pub struct BoundMethod<'a, T: Scalar> {
    tableau: Tableau,
    parts: Roles<Parts<'a, T>>,
    stabilisation: Stabilisation,
}

phistep_core::debug_by_name!(BoundMethod<'_, T> where T: Scalar);

struct Parts<'a, T: Scalar> {
    phi: Blocks<'a, T>,
    factor: Option<Blocks<'a, T>>,
}

impl<T: Scalar> BoundMethod<'_, T> {
    /// The stepper for `u' = A u + f(t, u)`.
    pub fn stepper<R: Reaction<T>>(
        &self,
        reaction: R,
    ) -> Result<ExponentialRk<'_, T, Stabilised<R>>> {
        let functions = map_roles(&self.parts, |Parts { phi, factor }| {
            Ok(factor.as_ref().map_or(Functions::new(phi), |factor| Functions::split(phi, factor)))
        })?;
        let reaction = self.stabilisation.wrap(reaction);
        ExponentialRk::with_functions(self.tableau.clone(), functions, reaction)
    }
}

/// Converts what plays each of the `roles`.
fn map_roles<'r, F, G>(
    roles: &'r Roles<F>,
    convert: impl Fn(&'r F) -> Result<G>,
) -> Result<Roles<G>> {
    let optional = |role: &'r Option<F>| role.as_ref().map(&convert).transpose();
    let result = convert(&roles.result)?;
    Ok(Roles { result, stages: optional(&roles.stages)?, judge: optional(&roles.judge)? })
}

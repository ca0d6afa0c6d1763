//! Solves with the linear part of one field, by the fastest way that its space offers.

use std::sync::Arc;

use phistep_auto::algebraic::by_transforms;
use phistep_core::{Complex64, Error, Factor, Operator, Result, Scalar, vector};
use phistep_operators::{Elimination, Multiplier, Spectrum};

use crate::spaces::FieldSpace;

/// A solver for `shift I - A`, where `A` is the operator of a `field`.
pub(crate) fn of_field<T: Scalar>(
    field: &dyn FieldSpace<T>,
    shift: T,
) -> Result<Arc<dyn Factor<T>>> {
    if let Some(symbol) = field.symbol() {
        let reciprocals =
            Vec::from_iter(symbol.iter().map(|z| (Into::<Complex64>::into(shift) - z).finv()));
        vector::all_finite(&reciprocals).then_some(()).ok_or(Error::Singular)?;
        return Ok(Arc::new(Reciprocal(Multiplier::new(Spectrum::Complex(reciprocals)))));
    }
    let separated = field.separated().filter(|sum| sum.factors().len() > 1);
    if let Some(factor) = separated.and_then(|sum| by_transforms(sum, shift)) {
        return Ok(factor.into());
    }
    let reason = "the space has no matrix to solve with".into();
    let matrix = field.matrix().ok_or(Error::Unsuitable { reason, cure: "set space = \"fd2\"" })?;
    Ok(Elimination::new(&matrix, None)?.factor(&matrix, shift)?.into())
}

struct Reciprocal<T>(Multiplier<T>);

impl<T: Scalar> Factor<T> for Reciprocal<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        let modes = x.to_vec();
        self.0.apply(x, &modes);
        Ok(())
    }
}

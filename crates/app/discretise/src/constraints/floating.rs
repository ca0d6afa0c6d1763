//! A field of which a constraint determines only the derivatives, as that of Poisson between closed
//! walls does. Its mean is set to 0. The constraint then has a solution only if its sources and the
//! fluxes through the walls add up to nothing.

use std::sync::Arc;

use phistep_core::{Differentiable, Error, JacobianEntries, Operator, Reaction, Result, Scalar};
use phistep_formula::Diagnostic;
use phistep_operators::Sparse;

/// The share of the sources that may be left of their sum, since a grid balances them only to its order.
const IMBALANCE: f64 = 0.01;
/// Sources that cancel at every node are measured by what this relative change of the fields does to them.
const DISTURBANCE: f64 = 0.01;

/// Fails unless the sources of a floating `field` balance for these `values` of all fields.
/// `residual` gives that of its constraint at the nodes, which have these `weights`.
pub(crate) fn check_balance<T: Scalar>(
    (field, name): (usize, &str),
    values: &[T],
    weights: &[f64],
    residual: &mut dyn FnMut(&[T]) -> Vec<T>,
) -> Result<(), Diagnostic> {
    let count = weights.len();
    let net = residual(values).iter().zip(weights).map(|(r, &w)| r.times(w)).sum::<T>().abs();
    let gross = [0.0, DISTURBANCE].map(|disturbance| {
        let disturbed = values.iter().enumerate().map(|(i, u)| {
            let phase = (i / count + 1) as f64 * (1.0 + 6.0 * (i % count) as f64 / count as f64);
            if i / count == field { T::ZERO } else { u.times(1.0 + disturbance * phase.cos()) }
        });
        residual(&Vec::from_iter(disturbed))
            .iter()
            .zip(weights)
            .map(|(r, w)| r.abs() * w)
            .sum::<f64>()
    });
    if net <= IMBALANCE * gross[0].max(gross[1]) || net.is_nan() {
        return Ok(());
    }
    Err(Diagnostic::new(
        format!(
            "the constraint determines only the derivatives of `{name}`, and has no solution, \
             since its sources and fluxes do not add up to 0"
        ),
        format!("subtract the mean(...) of the source, or prescribe `{name}` on a side"),
    ))
}

/// A reaction in which some rows are replaced by the means of floating fields.
pub(crate) struct Pinned<'a, T> {
    reaction: Box<dyn Reaction<T> + 'a>,
    /// The entries of those rows.
    means: Vec<(usize, usize, f64)>,
    inner: JacobianEntries<T>,
    /// The places of the inner entries, once they are known, and those with the means after them.
    places: [Arc<[[usize; 2]]>; 2],
    rows: Vec<usize>,
}

impl<'a, T: Scalar> Pinned<'a, T> {
    pub(crate) fn new(
        reaction: Box<dyn Reaction<T> + 'a>,
        means: Vec<(usize, usize, f64)>,
    ) -> Self {
        let mut rows = Vec::from_iter(means.iter().map(|entry| entry.0));
        rows.dedup();
        Self {
            reaction,
            means,
            rows,
            inner: JacobianEntries::default(),
            places: Default::default(),
        }
    }
}

impl<T: Scalar> Reaction<T> for Pinned<'_, T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.reaction.evaluate(out, t, u)?;
        self.rows.iter().for_each(|&row| out[row] = T::ZERO);
        self.means.iter().for_each(|&(row, column, weight)| out[row] -= u[column].times(weight));
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        if self.reaction.differentiable().is_some() { Some(self) } else { None }
    }
}

impl<T: Scalar> Differentiable<T> for Pinned<'_, T> {
    fn jacobian(&mut self, t: f64, u: &[T]) -> Result<Box<dyn Operator<T>>> {
        let mut entries = JacobianEntries::default();
        self.entries(&mut entries, t, u)?.then_some(()).ok_or(Error::Singular)?;
        let entries = entries.places.iter().zip(entries.values).map(|(&[i, j], a)| (i, j, a));
        Ok(Box::new(Sparse::new(u.len(), u.len(), entries)?))
    }

    fn entries(&mut self, out: &mut JacobianEntries<T>, t: f64, u: &[T]) -> Result<bool> {
        let Some(f) = self.reaction.differentiable() else { return Ok(false) };
        let has_entries = f.entries(&mut self.inner, t, u)?;
        let JacobianEntries { places, values } = &self.inner;
        if !Arc::ptr_eq(places, &self.places[0]) {
            let all = places.iter().copied().chain(self.means.iter().map(|&(i, j, _)| [i, j]));
            self.places = [Arc::clone(places), all.collect()];
        }
        let kept = places
            .iter()
            .zip(values)
            .map(|([i, _], &a)| if self.rows.contains(i) { T::ZERO } else { a });
        out.places = Arc::clone(&self.places[1]);
        out.values = kept.chain(self.means.iter().map(|entry| T::from(-entry.2))).collect();
        Ok(has_entries)
    }

    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        self.reaction.differentiable().map_or(Ok(()), |f| f.time_derivative(out, t, u))?;
        self.rows.iter().for_each(|&row| out[row] = T::ZERO);
        Ok(())
    }
}

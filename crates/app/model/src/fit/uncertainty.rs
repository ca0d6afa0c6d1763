//! What the data leave open of the parameters. With `m` weighted residuals `r` and their Jacobian `J`
//! by `n` parameters, the covariance is (Seber and Wild 1989)
//!
//! ```math
//! \frac{\|r\|^2}{m - n} \, (J^T J)^{-1}.
//! ```
//!
//! It comes from the singular values of `J` with its columns brought to length 1, so units do not count.

use nalgebra::{DMatrix, DVector};

use super::search::Trial;

/// A direction whose singular value is below this is hidden by the errors of the sensitivities.
pub(super) const HIDDEN: f64 = 1e-4;

/// A direction below this singular value, with errors above this share of its parameters, is open too.
const WEAK: f64 = 0.2;
const VAGUE: f64 = 0.25;

/// The share of a direction from which a parameter takes part in it.
const INVOLVED: f64 = 0.1;

pub(super) struct Spectrum {
    lengths: Vec<f64>,
    /// Each singular value, with its left and its right vector.
    triples: Vec<(f64, DVector<f64>, DVector<f64>)>,
}

impl Spectrum {
    pub(super) fn new(jacobian: &DMatrix<f64>) -> Self {
        let lengths = Vec::from_iter(
            jacobian.column_iter().map(|column| column.norm().max(f64::MIN_POSITIVE)),
        );
        let scaled = DMatrix::from_fn(jacobian.nrows(), jacobian.ncols(), |i, k| {
            jacobian[(i, k)] / lengths[k]
        });
        let svd = scaled.svd(true, true);
        let vectors =
            svd.u.iter().zip(&svd.v_t).flat_map(|(u, v)| u.column_iter().zip(v.row_iter()));
        let triples = svd
            .singular_values
            .iter()
            .zip(vectors)
            .map(|(&sigma, (u, v))| (sigma, u.into_owned(), v.transpose()));
        Self { lengths, triples: triples.collect() }
    }

    /// The norm of the part of the `residuals` that a change of the parameters would remove.
    pub(super) fn explained(&self, residuals: &DVector<f64>) -> f64 {
        let seen = self.triples.iter().filter(|triple| triple.0 > HIDDEN);
        seen.map(|(_, u, _)| u.dot(residuals)).fold(0.0, f64::hypot)
    }
}

/// The standard errors at the `best` trial, and warnings about the parameters of these `names`. An
/// error that the data do not bound is infinite.
pub(super) fn assess(best: &Trial, names: &[String]) -> (Vec<f64>, Vec<String>) {
    let Trial { parameters, residuals, jacobian, noise, .. } = best;
    let (mut errors, mut warnings) = (vec![f64::INFINITY; names.len()], Vec::new());
    let has_effect = |&k: &usize| {
        let size = if parameters[k] == 0.0 { f64::INFINITY } else { parameters[k].abs() };
        jacobian.column(k).norm() * size > 1e-3 * noise
    };
    let (effective, idle): (Vec<_>, Vec<_>) = (0..names.len()).partition(has_effect);
    warnings.extend(idle.iter().map(|&k| {
        format!("the measured series do not depend on `{}`, at its last value", names[k])
    }));
    let freedom = residuals.len() - effective.len();
    warnings.extend((freedom == 0).then(|| {
        "there are no more measurements than parameters, so their errors are unknown".into()
    }));
    if effective.is_empty() {
        return (errors, warnings);
    }
    let deviation = if freedom == 0 {
        f64::INFINITY
    } else {
        residuals.norm().max(*noise) / (freedom as f64).sqrt()
    };
    let Spectrum { lengths, triples } = Spectrum::new(&jacobian.select_columns(&effective));
    for (index, &k) in effective.iter().enumerate() {
        let share = |(sigma, _, v): &(f64, _, DVector<f64>)| match *sigma > HIDDEN {
            true => v[index] / sigma,
            false if v[index].abs() > 100.0 * HIDDEN => f64::INFINITY,
            false => 0.0,
        };
        errors[k] = deviation * triples.iter().map(share).fold(0.0, f64::hypot) / lengths[index];
    }
    for (_, _, v) in
        triples.iter().filter(|triple| triple.0 < WEAK && (freedom > 0 || triple.0 <= HIDDEN))
    {
        let involved =
            effective.iter().zip(v).filter(|(_, share)| share.abs() > INVOLVED).map(|(&k, _)| k);
        let vague = Vec::from_iter(
            involved
                .filter(|&k| errors[k] > VAGUE * parameters[k].abs())
                .map(|k| format!("`{}`", names[k])),
        );
        if let [others @ .., last] = &vague[..]
            && !others.is_empty()
        {
            warnings.push(format!(
                "the data cannot tell {} and {last} apart, since a change of one makes up for another; fix one, or measure more",
                others.join(", ")
            ));
        }
    }
    warnings.dedup();
    (errors, warnings)
}

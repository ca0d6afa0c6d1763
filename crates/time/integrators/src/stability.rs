//! Linear stability (Cox and Matthews 2002, section 3). On `u' = c u + lambda u`, with `c` as `A`
//! and `lambda u` as `f`, every method is a recurrence `u_{n+1} = sum_k r_k u_{n-k}`.

use phistep_core::faer::Mat;
use phistep_core::{Complex64, Error, Result, Scalar, linalg, vector};

use crate::implicit::{Kind, Multistep, Sdirk};
use crate::{ImplicitMethod, Tableau};

impl Tableau {
    /// The root of largest modulus of the recurrence for `u' = c u + lambda u`, where `linear` is
    /// `h c` and `reaction` is `h lambda`. The method is stable where that modulus is below 1.
    ///
    /// ```
    /// use phistep_integrators::schemes;
    ///
    /// // Without a linear part, Euler's method multiplies by 1 + h lambda.
    /// assert_eq!(schemes::euler().growth_factor(0.0, -0.25)?.re, 0.75);
    /// # Ok::<(), phistep_core::Error>(())
    /// ```
    pub fn growth_factor<T: Scalar>(&self, linear: T, reaction: T) -> Result<Complex64> {
        vector::check_finite("the argument", &[linear, reaction])?;
        // The result, if u_{n-k} is 1 and the other points are 0.
        let coefficient = |k: usize| {
            let (mut stages, at) = (Vec::new(), |j: isize| T::from(f64::from(j == -(k as isize))));
            for row in &self.rows {
                let value = |j: isize| if j > 0 { stages[j as usize] } else { at(j) };
                let sum: T = row.complete().iter().map(|(j, a)| a.value(linear) * value(*j)).sum();
                stages.push(linear.times(row.node).exp() * at(0) + reaction * sum);
            }
            stages[self.stages()]
        };
        largest_root(&Vec::from_iter((0..self.steps()).map(coefficient)))
    }
}

impl ImplicitMethod {
    /// The growth of the solution of a scalar linear equation in one step, as
    /// [`Tableau::growth_factor`] defines it.
    pub fn growth_factor<T: Scalar>(&self, linear: T, reaction: T) -> Result<Complex64> {
        vector::check_finite("the argument", &[linear, reaction])?;
        match &self.kind {
            Kind::Multistep(Multistep { alpha, beta, gamma }) => {
                let side =
                    |j: usize| linear.times(beta[j]) + reaction.times(gamma[j]) - T::from(alpha[j]);
                largest_root(&Vec::from_iter((1..alpha.len()).map(|j| -side(j) / side(0))))
            }
            Kind::Sdirk(Sdirk { diagonal, rows }) => {
                let (z, mut stages) = (linear + reaction, Vec::<T>::new());
                for row in rows {
                    let sum: T = row.iter().zip(&stages).map(|(&a, u)| u.times(a)).sum();
                    stages.push((T::ONE + z * sum) / (T::ONE - z.times(*diagonal)));
                }
                largest_root(&stages[rows.len() - 1..])
            }
        }
    }
}

fn largest_root<T: Scalar>(recurrence: &[T]) -> Result<Complex64> {
    if !vector::all_finite(recurrence) {
        return Err(Error::Overflow { what: "the growth factor" });
    }
    // Zero roots would make the companion matrix defective.
    let n = recurrence.iter().rposition(|&r| r != T::ZERO).map_or(1, |last| last + 1);
    if n == 1 {
        return Ok(recurrence[0].into());
    }
    let entry =
        |i, j: usize| if i == 0 { recurrence[j].into() } else { f64::from(i == j + 1).into() };
    let roots = linalg::eigen(Mat::from_fn(n, n, entry).as_ref())?.0;
    Ok(roots.into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default())
}

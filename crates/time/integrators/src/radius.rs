//! Spectral radii, by the growth of some powers in the maximum norm. They are good to about a tenth.

use phistep_core::{Result, Scalar, Team, vector};

/// The powers that bring out the dominant modes, and those whose growth is measured. An even number
/// of those evens out the swing of a pair `+-i omega`.
const POWERS: [usize; 2] = [6, 4];

/// A map from its second argument to its first.
type Map<'m, T> = dyn FnMut(&mut [T], &[T]) -> Result<()> + 'm;

/// The spectral radius of a linear map of vectors of length `dim`, which a `team` shares.
pub fn spectral_radius<T: Scalar>(apply: &mut Map<'_, T>, dim: usize, team: &Team) -> Result<f64> {
    // Squares fall in step with no mode of a grid.
    let uneven = |i: usize| (0.618_033_988_75 * (i % 65_521).pow(2) as f64).fract() - 0.5;
    let mut x = Vec::from_iter((1..=dim).map(|i| T::from(2.0 * uneven(i))));
    let (mut y, mut logarithm) = (x.clone(), 0.0);
    for power in 0..POWERS[0] + POWERS[1] {
        apply(&mut y, &x)?;
        let growth = team.max_norm(&y).max(f64::MIN_POSITIVE);
        vector::combine(&mut x, T::ZERO, &[(growth.recip().into(), &y)]);
        logarithm += if power < POWERS[0] { 0.0 } else { growth.ln() };
    }
    Ok((logarithm / POWERS[1] as f64).exp())
}

/// The spectral radius of the Jacobian of `f` at `u`, given its `value` there and the typical `size`
/// of `u`. Entries for which the differences leave the domain of `f` are left out.
pub fn radius_by_differences<T: Scalar>(
    f: &mut Map<'_, T>,
    [u, value]: [&[T]; 2],
    size: f64,
    team: &Team,
) -> Result<f64> {
    let (step, mut moved) = (f64::EPSILON.sqrt() * size.max(1e-280), u.to_vec());
    let mut apply = |y: &mut [T], x: &[T]| {
        vector::combine(&mut moved, T::ZERO, &[(T::ONE, u), (step.into(), x)]);
        f(y, &moved)?;
        let factor = step.recip();
        vector::update(y, value, move |moved, value| {
            let quotient = (moved - value).times(factor);
            if quotient.is_finite() { quotient } else { T::ZERO }
        });
        Ok(())
    };
    spectral_radius(&mut apply, u.len(), team)
}

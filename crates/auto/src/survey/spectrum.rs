//! Spectral radii, by the growth of some powers.

use phistep_core::{Operator, Scalar, Team, vector};

use crate::system::{OnBoundary, Semilinear};

pub(crate) fn radius_of<T: Scalar>(a: &dyn Operator<T>) -> f64 {
    spectral_radius(a.dim(), a.team(), &mut |y, x| a.apply(y, x))
}

/// The radius of the Jacobian of the reaction at time `t` and the unknowns `u`, by differences; 0 if
/// it is not known.
pub(crate) fn radius_of_reaction<T: Scalar>(system: &dyn Semilinear<T>, t: f64, u: &[T]) -> f64 {
    let (facts, team) = (system.facts(), system.space().operator().team());
    let f = (!facts.reaction.is_delayed).then(|| system.reaction(None, OnBoundary::Included));
    let Some(Ok(mut f)) = f else { return 0.0 };
    let step = f64::EPSILON.sqrt() * team.max_norm(u).max(1e-3 * facts.magnitude);
    let mut rate = vec![T::ZERO; u.len()];
    let mut is_known = f.evaluate(&mut rate, t, u).is_ok();
    let radius = spectral_radius(u.len(), team, &mut |y: &mut [T], x: &[T]| {
        let moved = Vec::from_iter(u.iter().zip(x).map(|(&u, x)| u + x.times(step)));
        is_known &= f.evaluate(y, t, &moved).is_ok() && vector::all_finite(y);
        vector::update(y, &rate, |moved, rate| (moved - rate).over(step));
    });
    if is_known { radius } else { 0.0 }
}

fn spectral_radius<T: Scalar>(
    dim: usize,
    team: &Team,
    apply: &mut dyn FnMut(&mut [T], &[T]),
) -> f64 {
    const POWERS: usize = 16;
    let mut x = Vec::from_iter((1..=dim).map(|i| T::from((i as f64).powi(2).sin())));
    let (mut y, mut logarithm) = (x.clone(), 0.0);
    for power in 0..2 * POWERS {
        apply(&mut y, &x);
        let growth = team.max_norm(&y).max(f64::MIN_POSITIVE);
        vector::update(&mut x, &y, |_, y| y.over(growth));
        logarithm += if power < POWERS { 0.0 } else { growth.ln() };
    }
    (logarithm / POWERS as f64).exp()
}

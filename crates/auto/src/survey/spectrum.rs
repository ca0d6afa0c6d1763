//! The spectral radii of the parts of a system.

use phistep_core::{Operator, Scalar};
use phistep_integrators::{radius_by_differences, spectral_radius};

use crate::system::{OnBoundary, Semilinear};

pub(crate) fn radius_of<T: Scalar>(a: &dyn Operator<T>) -> f64 {
    let mut apply = |y: &mut [T], x: &[T]| {
        a.apply(y, x);
        Ok(())
    };
    spectral_radius(&mut apply, a.dim(), a.team()).unwrap_or(0.0)
}

/// The radius of the Jacobian of the reaction at the start `t`, with the unknowns `u`; 0 if it is not known.
pub(super) fn radius_of_reaction<T: Scalar>(system: &dyn Semilinear<T>, t: f64, u: &[T]) -> f64 {
    let (facts, team) = (system.facts(), system.space().operator().team());
    let Ok(past) = system.past() else { return 0.0 };
    past.iter().for_each(|past| past.stand_at_start(t, system.initial().len()));
    let Ok(mut f) = system.reaction(past, OnBoundary::Included) else { return 0.0 };
    let (size, mut rate) = (team.max_norm(u).max(1e-3 * facts.magnitude), u.to_vec());
    let mut f = |out: &mut [T], u: &[T]| f.evaluate(out, t, u);
    f(&mut rate, u)
        .and_then(|()| radius_by_differences(&mut f, [u, &rate], size, team))
        .unwrap_or(0.0)
}

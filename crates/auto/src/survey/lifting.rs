//! Brings the boundary data into a reaction: by a lifting, or as a source.

use phistep_boundary::{Lifting, Uncorrected};
use phistep_core::{Nodal, PhiAction, Reaction, Result, Scalar};

use crate::catalogue::Correction;
use crate::survey::Survey;

/// The part of the run over which the smoothed lifting lets the data diffuse.
const SMOOTHING: f64 = 0.125;

pub(crate) type Boxed<'s, T> = Box<dyn Reaction<T> + 's>;

/// The `reaction` on the unknowns, whose solution is the values at all nodes.
pub(crate) fn at_nodes<'s, T: Scalar>(
    survey: &'s Survey<'_, T>,
    reaction: Boxed<'s, T>,
) -> Boxed<'s, T> {
    Box::new(Nodal::new(survey.space(), reaction).with_data(survey.data()))
}

/// The `reaction` with the boundary data in it, unless traces bring them. A parabolic lifting needs
/// the `action` on the unknowns.
pub(crate) fn with_data<'s, T: Scalar>(
    survey: &'s Survey<'_, T>,
    reaction: Boxed<'s, T>,
    correction: Correction,
    action: Option<&'s dyn PhiAction<T>>,
) -> Result<Boxed<'s, T>> {
    let (space, facts, factor) = (survey.space(), survey.facts(), |shift| survey.factor(shift));
    let given = (correction == Correction::Given).then(|| survey.system.lifting()).flatten();
    let lifting = match (correction, action, given) {
        (.., Some(given)) => Lifting::nodal(space, given),
        (Correction::Harmonic, ..) => Lifting::harmonic_with(space, facts.duration(), factor)?,
        (Correction::Parabolic, Some(a), _) => Lifting::parabolic(space, a, facts.span.clone())?,
        (Correction::Smoothed, ..) => Lifting::smoothed(space, SMOOTHING * facts.duration())?,
        (Correction::Level(level), ..) => {
            Lifting::of_level_with(space, facts.duration(), survey.equation()?, level, factor)?
        }
        (Correction::Traces(_), ..) => return Ok(reaction),
        _ if !facts.boundary.has_data => return Ok(reaction),
        _ => return Ok(Box::new(Uncorrected::new(space, reaction, survey.data()))),
    };
    Ok(Box::new(lifting.wrap(reaction, survey.data())))
}

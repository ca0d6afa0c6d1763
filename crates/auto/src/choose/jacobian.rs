//! What a Rosenbrock method needs of a system: derivatives, and a back end for a Jacobian that is
//! new at each step. That is assembled where the space has matrices, and else known by products.

use phistep_core::{Complex64, Operator, Rectangle, Resolvent, Scalar};
use phistep_integrators::Jacobian;
use phistep_integrators::schemes::NamedRosenbrock;

use crate::catalogue::Backend;
use crate::cost::ranked;
use crate::error::{Result, Subject, cause};
use crate::plan::{Chosen, Jacobians, Reason};
use crate::survey::{Perturbed, Survey, TYPICAL_STEPS, radius_of, workload};
use crate::system::{Linearised, OnBoundary, Sharpness};

const CURE: &str = "choose a method that needs no derivatives, such as \"krogstad\"";
/// From this norm of `h J` on, solves by iteration beat products with a Jacobian that has no matrix.
const STIFF_JACOBIAN: f64 = 5e3;
/// From this `h rho` of a stiff reaction on they win too, since they find its few large eigenvalues.
const STIFF_REACTION: f64 = 300.0;
/// Up to this size, dense functions of each Jacobian take about as long as an iteration.
const SMALL_JACOBIAN: usize = 64;

/// How `method` takes its Jacobians. Fails if it cannot work here.
pub(super) fn choose<T: Scalar>(
    survey: &Survey<'_, T>,
    method: &NamedRosenbrock,
) -> Result<Chosen<Jacobians>> {
    let (derivative, keeps_symmetry) = derivative_at_start(survey, method)?;
    let matrix = derivative.triplets().and_then(|_| survey.matrix());
    let (assembled, perturbed);
    let jacobian: &dyn Resolvent<T> = if let Some(matrix) = &matrix {
        assembled = matrix.plus(&*derivative)?;
        &assembled
    } else {
        let linear = survey.operator();
        let jacobian = Jacobian::new(linear, &*derivative)?;
        perturbed = Perturbed { jacobian, linear, keeps_symmetry };
        &perturbed
    };
    let (are_assembled, fastest) = (matrix.is_some(), fastest(survey, jacobian, keeps_symmetry));
    let (backend, reason) = match survey.options.phi {
        None if are_assembled => (fastest, Reason::AssembledJacobian),
        None => (fastest, Reason::MatrixFreeJacobian),
        Some(requested) => {
            let obstacle = match requested {
                Backend::Diagonal => Some("no transform diagonalises it".into()),
                Backend::Chebyshev if !keeps_symmetry => {
                    Some("it is not known to stay Hermitian".into())
                }
                _ => requested.bind(jacobian, &survey.tuned).err().map(cause),
            };
            if let Some(why) = obstacle {
                let name = requested.name();
                let message = format!("phi = \"{name}\" cannot work on the Jacobian: {why}");
                return Err(Subject::PHI.refusal(message, "set phi = \"auto\""));
            }
            (requested, Reason::Requested)
        }
    };
    Ok(Chosen::new(Jacobians { backend, are_assembled }, reason))
}

/// Fails unless the reaction has the derivative that the method of this `name` takes.
pub(super) fn check_analytic<T: Scalar>(survey: &Survey<'_, T>, name: &str) -> Result<()> {
    let Some(field) = survey.facts().reaction.non_analytic_field.filter(|_| T::IS_COMPLEX) else {
        return Ok(());
    };
    let message = format!(
        "{name} linearises the equation, but abs, sign, conj, re and im have no complex derivative"
    );
    let cure = format!("{CURE}, or make the real and the imaginary part two fields");
    Err(Subject::Equation(field).refusal(message, cure))
}

/// The Jacobian of the reaction at the start, and whether it is a real diagonal in every state.
fn derivative_at_start<T: Scalar>(
    survey: &Survey<'_, T>,
    method: &NamedRosenbrock,
) -> Result<(Box<dyn Operator<T>>, bool)> {
    let (facts, team) = (survey.facts(), survey.team());
    let refuse = |field: usize, why: &str, cure: &str| {
        let message = format!("{} linearises the equation, but {why}", method.name);
        Err(Subject::Equation(field).refusal(message, cure))
    };
    check_analytic(survey, method.name)?;
    if facts.reaction.is_delayed {
        return refuse(0, "the rate of a delayed field is not known", CURE);
    }
    let Linearised { mut reaction, is_real_diagonal } =
        survey.system.linearised(None, OnBoundary::Included)?;
    let Some(f) = reaction.differentiable() else {
        return refuse(0, "it has no derivatives", CURE);
    };
    let (start, u) = (facts.span.start, survey.initial_unknowns());
    let [mut time_derivative, mut image] = [(); 2].map(|()| vec![T::ZERO; u.len()]);
    f.time_derivative(&mut time_derivative, start, &u)?;
    let derivative = f.jacobian(start, &u)?;
    derivative.apply(&mut image, &u);
    let (mut data, mut first) = (survey.data(), 0);
    let slopes = survey.space().boundary().iter().zip(data.at(1, start));
    for (field, &len) in facts.unknowns.iter().enumerate() {
        if team.any(slopes.clone().any(|(at, slope)| at.field == field && !slope.is_finite())) {
            return refuse(field, "its boundary data have no finite rate at the start", CURE);
        } else if ![&time_derivative, &image].iter().all(|x| team.all_finite(&x[first..][..len])) {
            return refuse(field, "its reaction has no finite derivative at the start", CURE);
        }
        first += len;
    }
    Ok((derivative, is_real_diagonal))
}

/// The fastest back end for operators like `jacobian`, each of which serves for one step.
fn fastest<T: Scalar>(
    survey: &Survey<'_, T>,
    jacobian: &dyn Resolvent<T>,
    keeps_symmetry: bool,
) -> Backend {
    let (facts, stiffness) = (survey.facts(), survey.stiffness());
    let mut workload = workload(facts, &survey.options, TYPICAL_STEPS);
    let (step, damps) = (workload.times[0].re, facts.linear.damping.is_some());
    // Each step has two nodes, and an analysis that costs as much as a factor.
    let steps = facts.duration() / step;
    (workload.actions, workload.tables, workload.factors) = (3.0 * steps, 2.0 * steps, 3.0 * steps);
    let Some(range) = jacobian.hints().range else {
        let radius = radius_of(jacobian).max(stiffness);
        let is_stiff = step * radius > STIFF_JACOBIAN || step * stiffness > STIFF_REACTION;
        return match jacobian.dim() {
            _ if !jacobian.team().is_alone() => Backend::KIOPS,
            ..=SMALL_JACOBIAN => Backend::Dense,
            _ if damps && is_stiff => Backend::RationalKrylov,
            _ => Backend::KIOPS,
        };
    };
    let of_linear = || survey.operator().hints().range;
    if facts.linear.sharpness != Sharpness::Sharp {
        let is_flat = |range: &Rectangle| range.reach().re >= range.reach().im;
        let range = of_linear().filter(|range| damps && !T::IS_COMPLEX && is_flat(range));
        workload.spectrum = range.map(|range| Rectangle::new(range.low.re.into(), Complex64::ZERO));
    }
    let spectrum = workload.spectrum.get_or_insert(range);
    if stiffness > 0.0 {
        // Kinetics are far from normal: they decay, however wide their numerical range is.
        let oscillates = facts.linear.drifts || T::IS_COMPLEX || !damps;
        let own = of_linear().filter(|_| oscillates).unwrap_or_default();
        let decay = spectrum.low.re.min(-stiffness);
        *spectrum = Rectangle::new(Complex64::new(decay, own.low.im), Complex64::I * own.high.im);
    }
    let mut times = ranked(jacobian, &|| jacobian.fill(), &workload).into_iter();
    let fastest = times.find(|entry| keeps_symmetry || entry.0 != Backend::Chebyshev);
    fastest.map_or(Backend::KIOPS, |entry| entry.0)
}

//! The back end for a linear part: the one requested, a diagonalisation, or the fastest by the cost
//! model.

use phistep_core::{Complex64, Rectangle, Scalar};
use phistep_integrators::Steps;

use super::diagonal::{Diagonalised, LARGE_EIGENVECTORS, dense_axes};
use crate::catalogue::{Backend, MAX_DENSE, Method, Purpose, Tuned};
use crate::cost::{Workload, ranked};
use crate::error::{Result, Subject, cause};
use crate::options::Options;
use crate::plan::{Chosen, Reason};
use crate::survey::radius_of;
use crate::system::{Facts, Semilinear, Sharpness};

/// The steps that a run with a tolerance is expected to take, the half steps included.
pub(crate) const TYPICAL_STEPS: f64 = 100.0;
/// Up to this size, dense eigenvectors beat banded solves.
const MAX_DECOMPOSED: usize = 600;

/// The poles and the solves that the `options` ask of their back end.
pub(super) fn tuned<T: Scalar>(system: &dyn Semilinear<T>, options: &Options) -> Result<Tuned> {
    let (facts, a) = (system.facts(), system.space().operator());
    let purpose = Purpose {
        time: match facts.steps {
            Steps::Fixed(h) => h.min(facts.duration()),
            _ => facts.max_step.min(0.1 * facts.duration()),
        }
        .into(),
        norm: options.tuning.poles.and_then(|_| a.hints().norm),
        is_part_of_scheme: matches!(facts.steps, Steps::Fixed(_)),
    };
    options.tuning.prepare(options.phi, purpose)
}

/// The diagonal form of the linear part, or why it is not made so. Fails if the back end that the
/// `options` ask for cannot work.
pub(super) fn diagonalise<T: Scalar>(
    system: &dyn Semilinear<T>,
    options: &Options,
    tuned: &Tuned,
) -> Result<Result<Diagonalised<T>, String>> {
    let Some(requested) = options.phi else {
        return Ok(match prefers_solves(system) {
            _ if system.facts().is_implicit => Err("the system is implicit".into()),
            true => Err(LARGE_EIGENVECTORS.into()),
            false => Diagonalised::new(system, options, MAX_DECOMPOSED),
        });
    };
    let diagonalised = match requested {
        Backend::Diagonal => Diagonalised::new(system, options, MAX_DENSE).map(Ok),
        other => {
            other.bind(system.space().operator(), tuned).map(|_| Err(String::new())).map_err(cause)
        }
    };
    diagonalised.map_err(|why| {
        let message = format!("phi = \"{}\" cannot work: {why}", requested.name());
        Subject::PHI.refusal(message, "set phi = \"krylov\"")
    })
}

pub(super) fn choose<T: Scalar>(
    system: &dyn Semilinear<T>,
    options: &Options,
    diagonalised: &Result<Diagonalised<T>, String>,
) -> Chosen<Backend> {
    match (options.phi, diagonalised) {
        (Some(requested), _) => Chosen::requested(requested),
        (None, Ok(found)) => Chosen::new(Backend::Diagonal, found.reason()),
        (None, Err(obstacle)) => {
            Chosen::new(fastest(system, options), Reason::Fastest { obstacle: obstacle.clone() })
        }
    }
}

/// Whether this is diffusion along a long axis without a fast transform, and with so few lines
/// beside it that its eigenvectors would dwarf the state.
fn prefers_solves<T: Scalar>(system: &dyn Semilinear<T>) -> bool {
    let Facts { linear, nodes, .. } = system.facts();
    linear.is_banded
        && !T::IS_COMPLEX
        && system.space().operator().team().is_alone()
        && linear.damping == Some(2)
        && dense_axes(system).into_iter().any(|len| len > MAX_DECOMPOSED * (nodes / len.max(1)))
}

fn fastest<T: Scalar>(system: &dyn Semilinear<T>, options: &Options) -> Backend {
    let (a, linear) = (system.space().operator(), &system.facts().linear);
    let (hints, mut workload) = (a.hints(), workload(system.facts(), options, TYPICAL_STEPS));
    let range = hints.range.unwrap_or_default();
    let diffuses = linear.damping.is_some() && range.reach().re >= range.reach().im;
    let decay = -range.low.re * workload.times[0].re;
    if linear.is_ill_conditioned && hints.hermitian {
        return Backend::Cf;
    } else if diffuses && linear.solves_pay_from.is_some_and(|least| decay > least) {
        return Backend::RationalKrylov;
    } else if diffuses && linear.sharpness == Sharpness::Wide && !T::IS_COMPLEX {
        workload.spectrum = Some(Rectangle::new(range.low.re.into(), Complex64::ZERO));
    } else if linear.is_coupled && linear.damping.is_none() && hints.range.is_some() {
        // The numerical range of a wave equation is about the square of its spectrum.
        let frequency = Complex64::new(0.0, radius_of(a));
        workload.spectrum = Some(Rectangle::new(-frequency, frequency));
    }
    ranked(a, &|| a.fill(), &workload)[0].0
}

/// What a run of four stages asks of its back end, if a tolerance makes it take this many `steps`.
pub(crate) fn workload(facts: &Facts, options: &Options, steps: f64) -> Workload {
    let duration = facts.duration();
    let (step, tolerance, tables, factors) = match facts.steps {
        Steps::Fixed(h) => (h.min(duration), 1e-11, 2.0, 2.0),
        Steps::Tolerance(tolerance) => (duration / steps, 10.0 * tolerance, 20.0, 12.0),
        _ => (duration, 1e-6, 2.0, 2.0),
    };
    let mut times = vec![step.into()];
    if let Some(Method::Splitting(named)) = options.method {
        let table = named.table().merged();
        let turned = table.substeps().filter(|(part, a)| *part == 0 && a.arg() != 0.0);
        times.extend(turned.map(|(_, a)| a * step));
    }
    Workload {
        row_entries: facts.linear.row_entries,
        is_scattered: facts.has_scattered_entries(),
        times,
        order: 3,
        tolerance,
        actions: 5.0 * duration / step,
        tables: tables + facts.outputs as f64,
        factors,
        may_guess: false,
        damping: facts.linear.damping,
        spectrum: None,
    }
}

//! The back end of a run: the one requested, a diagonalisation, or the fastest by the forecast.

use phistep_core::{
    Complex64, Discretisation, Operator, Rectangle, Resolvent, Scalar, Team, vector,
};
use phistep_diagonal::computed_lengths;
use phistep_formula::Refusal;
use phistep_integrators::Steps;
use toml::Spanned;

use super::choices::{Chosen, REQUESTED, chosen};
use super::{Diagonalised, Space, Split};
use crate::Problem;
use crate::backend::{Backend, MAX_DENSE, Task, ranked, timed};
use crate::catalogue::{Method, Scheme};
use crate::error::{Result, refusal};
use crate::problem::leaves::Operand;

/// The steps that a run with a tolerance is expected to take, the half steps included.
pub(super) const TYPICAL_STEPS: f64 = 100.0;
/// Up to this size, dense eigenvectors beat banded solves.
const MAX_DECOMPOSED: usize = 600;
/// From this norm of `h A` on, solves by iteration beat products on a Fourier grid.
const STIFF_FOURIER: f64 = 150.0;
/// The same for a Riesz derivative on a line, where a solve is four products, and on a box.
const STIFF_FRACTIONAL: [f64; 2] = [1e3, 1e5];
/// The same for a Jacobian without a matrix, whose solves take some iterations.
const STIFF_JACOBIAN: f64 = 5e3;
/// The same for a reaction, whose few large eigenvalues those iterations find at once.
const STIFF_REACTION: f64 = 300.0;
/// Up to this size, dense functions of each Jacobian take about as long as an iteration.
const SMALL_JACOBIAN: usize = 64;

pub(super) fn choose<T: Scalar>(
    problem: &Problem,
    splits: &[Split],
    space: &Space<T>,
) -> Result<(Chosen<Backend>, Option<Diagonalised<T>>)> {
    let Some(request) = &problem.requests.backend else {
        let diagonalised = if prefers_solves(problem, splits, space) {
            Err(Refusal::new("the eigenvectors would be a large dense matrix", ""))
        } else {
            Diagonalised::new(space, problem, MAX_DECOMPOSED)
        };
        return Ok(match diagonalised {
            Ok(found) => (chosen(Backend::Diagonal, found.reason()), Some(found)),
            Err(why) => {
                let reason = format!("{}; of the others this should be the fastest", why.message);
                (chosen(fastest(problem, splits, space), reason), None)
            }
        });
    };
    let basis = match *request.get_ref() {
        Backend::Diagonal => Diagonalised::new(space, problem, MAX_DENSE).map(Some),
        other => other.on(space.operator()).map(|_| None).map_err(|error| refusal(error, "")),
    };
    let basis = basis.map_err(|why| {
        let message =
            format!("phi = \"{}\" cannot work: {}", request.get_ref().name(), why.message);
        problem.source.error(request.span(), Refusal::new(message, "set phi = \"krylov\""))
    })?;
    Ok((chosen(*request.get_ref(), REQUESTED), basis))
}

/// Whether this is diffusion along a long axis without a fast transform, and with so few lines
/// beside it that its eigenvectors would dwarf the state.
fn prefers_solves<T: Scalar>(problem: &Problem, splits: &[Split], space: &Space<T>) -> bool {
    let sums = space.fields().iter().filter_map(|field| field.separated());
    let nodes = problem.domain.node_count();
    matches!(problem.scheme, Scheme::Fd2)
        && !(T::IS_COMPLEX || problem.is_fractional())
        && problem.team().is_alone()
        && damping(problem, splits) == Some(2)
        && sums.flat_map(computed_lengths).any(|len| len > MAX_DECOMPOSED * (nodes / len.max(1)))
}

fn fastest<T: Scalar>(problem: &Problem, splits: &[Split], space: &Space<T>) -> Backend {
    let (a, mut task) = (space.operator(), task(problem, splits, TYPICAL_STEPS));
    let hints = a.hints();
    let range = hints.range.unwrap_or_default();
    let diffuses = task.damping.is_some() && range.reach().re >= range.reach().im;
    match problem.scheme {
        // At a high degree its rounding errors are too large for an iteration to settle.
        Scheme::Ultraspherical if hints.hermitian => return Backend::Cf,
        Scheme::Fourier if diffuses && -range.low.re * task.times[0].re > STIFF_FOURIER => {
            return Backend::RationalKrylov;
        }
        // Its one-sided rows widen the numerical range, but leave the spectrum on the axis.
        Scheme::Fd4 if diffuses && !T::IS_COMPLEX => {
            task.spectrum = Some(Rectangle::new(range.low.re.into(), Complex64::ZERO));
        }
        Scheme::Fd2 if problem.is_fractional() => {
            let stiff = STIFF_FRACTIONAL[usize::from(problem.domain.dimension() > 1)];
            if task.damping.is_some()
                && hints.norm.is_some_and(|norm| norm * task.times[0].re > stiff)
            {
                return Backend::RationalKrylov;
            }
        }
        _ => {}
    }
    if space.is_coupled() && task.damping.is_none() && hints.range.is_some() {
        // The numerical range of a wave equation is about the square of its spectrum.
        let frequency = Complex64::new(0.0, radius_of(a));
        task.spectrum = Some(Rectangle::new(-frequency, frequency));
    }
    ranked(a, &task)[0]
}

/// The nanoseconds that `backend` should take for the actions of this many explicit `steps`.
pub(super) fn time<T: Scalar>(
    problem: &Problem,
    splits: &[Split],
    space: &Space<T>,
    backend: Backend,
    steps: f64,
) -> f64 {
    if backend == Backend::Diagonal {
        return 0.0;
    }
    let times = timed(space.operator(), &task(problem, splits, steps));
    times.iter().find(|entry| entry.0 == backend).unwrap_or(&times[0]).1
}

/// The fastest for operators like `jacobian`, with this `linear` part, each of which serves for
/// one step, and its nanoseconds for a step. The reaction has this mean `stiffness`.
pub(super) fn for_jacobians<T: Scalar>(
    problem: &Problem,
    splits: &[Split],
    [linear, jacobian]: [&dyn Resolvent<T>; 2],
    keeps_symmetry: bool,
    stiffness: f64,
) -> (Backend, f64) {
    let mut task = task(problem, splits, TYPICAL_STEPS);
    let step = task.times[0].re;
    // Each step has two nodes, and an analysis that costs as much as a factor.
    let steps = problem.duration() / step;
    (task.actions, task.tables, task.factors) = (3.0 * steps, 2.0 * steps, 3.0 * steps);
    let Some(range) = jacobian.hints().range else {
        let radius = radius_of(jacobian).max(stiffness);
        let backend = match task.damping {
            _ if !jacobian.team().is_alone() => Backend::KIOPS,
            _ if jacobian.dim() <= SMALL_JACOBIAN => Backend::Dense,
            Some(_) if step * radius > STIFF_JACOBIAN => Backend::RationalKrylov,
            Some(_) if step * stiffness > STIFF_REACTION => Backend::RationalKrylov,
            _ => Backend::KIOPS,
        };
        task.spectrum = Some(Rectangle::new((-radius).into(), Complex64::ZERO));
        // Solves by iteration have no forecast, and are chosen where they beat KIOPS by far.
        let share = if backend == Backend::RationalKrylov { 0.2 } else { 1.0 };
        let times = timed(jacobian, &task);
        let listed = if backend == Backend::Dense { backend } else { Backend::KIOPS };
        let time = times.iter().find(|entry| entry.0 == listed).unwrap_or(&times[0]).1;
        return (backend, share * time / steps);
    };
    // The assembled matrix lacks the inner product in which one-sided or dense rows are harmless.
    if problem.scheme == Scheme::Fd4 || problem.scheme.is_polynomial() {
        let is_flat = |range: &Rectangle| range.reach().re >= range.reach().im;
        let range = linear
            .hints()
            .range
            .filter(|range| task.damping.is_some() && !T::IS_COMPLEX && is_flat(range));
        task.spectrum = range.map(|range| Rectangle::new(range.low.re.into(), Complex64::ZERO));
    }
    let spectrum = task.spectrum.get_or_insert(range);
    if stiffness > 0.0 {
        // Kinetics are far from normal: they decay, however wide their numerical range is.
        let mut terms = splits.iter().flat_map(|split| &split.linear);
        let drifts = terms.any(|term| problem.leaves.get(term.0).stencil.order() % 2 == 1);
        let oscillates = drifts || T::IS_COMPLEX || task.damping.is_none();
        let own = linear.hints().range.filter(|_| oscillates).unwrap_or_default();
        let decay = spectrum.low.re.min(-stiffness);
        *spectrum = Rectangle::new(Complex64::new(decay, own.low.im), Complex64::I * own.high.im);
    }
    let times = timed(jacobian, &task);
    let suits = |entry: &&(Backend, f64)| keeps_symmetry || entry.0 != Backend::Chebyshev;
    times
        .iter()
        .find(suits)
        .map_or((Backend::KIOPS, 0.0), |&(backend, time)| (backend, time / steps))
}

pub(super) fn radius_of<T: Scalar>(a: &dyn Operator<T>) -> f64 {
    spectral_radius(a.dim(), a.team(), &mut |y, x| a.apply(y, x))
}

/// An estimate, from the growth of some powers of the map that `apply` is.
pub(super) fn spectral_radius<T: Scalar>(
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

/// The highest order in the linear part, if in each equation it is even and of the field itself.
pub(super) fn damping(problem: &Problem, splits: &[Split]) -> Option<usize> {
    let mut highest = 0;
    for (field, split) in splits.iter().enumerate() {
        let leaves = split.linear.iter().map(|term| problem.leaves.get(term.0));
        let leading =
            leaves.map(|leaf| (leaf.stencil.order(), leaf.operand == Operand::Field(field))).max();
        match leading {
            Some((order, is_own)) if order > 0 && !(is_own && order.is_multiple_of(2)) => {
                return None;
            }
            _ => highest = highest.max(leading.unwrap_or_default().0),
        }
    }
    (highest > 0).then_some(highest)
}

/// What a run of four stages asks of its back end, if a tolerance makes it take this many `steps`.
fn task(problem: &Problem, splits: &[Split], steps: f64) -> Task {
    let duration = problem.duration();
    let (step, tolerance, tables, factors) = match problem.schedule.steps {
        Steps::Fixed(h) => (h.min(duration), 1e-11, 2.0, 2.0),
        Steps::Tolerance(tolerance) => (duration / steps, 10.0 * tolerance, 20.0, 12.0),
        _ => (duration, 1e-6, 2.0, 2.0),
    };
    let mut times = vec![step.into()];
    if let Some(Method::Splitting(named)) = problem.requests.method.as_ref().map(Spanned::get_ref) {
        let table = named.table().merged();
        let turned = table.substeps().filter(|(part, a)| *part == 0 && a.arg() != 0.0);
        times.extend(turned.map(|(_, a)| a * step));
    }
    Task {
        row_entries: problem.row_entries(),
        times,
        order: 3,
        tolerance,
        actions: 5.0 * duration / step,
        tables: tables + problem.schedule.outputs.len() as f64,
        factors,
        may_guess: false,
        damping: damping(problem, splits),
        spectrum: None,
    }
}

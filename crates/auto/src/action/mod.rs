//! Verified phi functions of any operator, applied to vectors.
//!
//! The cost model ranks the back ends. The fastest is tried first, and the next if it fails its own
//! checks. A result that is too [sensitive](sensitivity) for its tolerance comes with a warning or
//! not at all.

mod request;
mod sensitivity;
mod series;
mod stages;

use std::sync::Arc;

use phistep_core::{Complex64, Error as Numerical, Fill, Operator, PhiAction, PreparedStages};
use phistep_core::{Report, Resolvent, Scalar, Stage, Team};
use phistep_diagonal::Eigenbasis;
use phistep_operators::{KroneckerSum, Sparse};

use self::request::Request;
pub use self::sensitivity::rounding_warning;
pub use self::series::dense_series;
use self::stages::Backends;
use crate::catalogue::{Backend, BoundBackend, Purpose, Tuned, Tuning};
use crate::compiled::compiled;
use crate::cost::{Workload, ranked};
use crate::error::{Error, Result};

/// `exp(tA) v` for any operator, to a relative error `tolerance` in the 2-norm.
///
/// It fails if rounding may cost more than that. [`Automatic::apply`] returns such a result with a
/// warning, and tells what was done.
///
/// ```
/// use phistep_core::faer::mat;
///
/// let turned = phistep_auto::expmv(&mat![[0.0, -1.0], [1.0, 0.0]], 2.0, &[1.0, 0.0], 1e-12)?;
/// assert!((turned[1] - 2_f64.sin()).abs() < 1e-12);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn expmv<T: Scalar>(
    a: &dyn Operator<T>,
    t: T,
    v: &[T],
    tolerance: f64,
) -> phistep_core::Result<Vec<T>> {
    Automatic::new(a).exp_times(t, v, tolerance)
}

/// The back end that chooses among the others, for each task anew, and verifies their results.
///
/// It is a [`PhiAction`], so any method can step with it. The stages of a step then have the checks
/// of the back end that is chosen for them, and pass to the next if those fail.
pub struct Automatic<'a, T: Scalar> {
    engine: Box<dyn Engine<T> + 'a>,
}

phistep_core::debug_by_name!(Automatic<'_, T> where T: Scalar);

/// The result of [`Automatic::apply`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Action<T> {
    /// The values for each vector and, within that, for each time.
    pub values: Vec<Vec<T>>,
    /// The back end that gave them.
    pub backend: Backend,
    /// The work, and the largest estimated error; 0 from a back end that is exact but for rounding.
    pub report: Report,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl<'a, T: Scalar> Automatic<'a, T> {
    /// The back end for `a`. If that tells its [entries](Operator::triplets), it may be factored.
    pub fn new(a: &'a dyn Operator<T>) -> Self {
        Self::of(Source::Products(a), Choice::default())
    }

    /// The back end for an operator with shifted solves of its own.
    pub fn with_solves(a: &'a dyn Resolvent<T>) -> Self {
        Self::of(Source::Solves(a), Choice::default())
    }

    /// The back end that owns the matrix `a`. It uses only `backend`, if that is given.
    pub fn of_matrix(a: Sparse<T>, backend: Option<Backend>) -> Self {
        Self::tuned(a, backend, Tuning::default())
    }

    /// [`of_matrix`](Self::of_matrix), with a `tuning` of the `backend` that is given.
    pub fn tuned(a: Sparse<T>, backend: Option<Backend>, tuning: Tuning) -> Self {
        Self::of(Source::Matrix(Arc::new(a)), Choice { backend, tuning })
    }

    /// [`tuned`](Self::tuned) for an operator that is known by its products.
    #[doc(hidden)]
    pub fn of_products(a: &'a dyn Operator<T>, backend: Option<Backend>, tuning: Tuning) -> Self {
        Self::of(Source::Products(a), Choice { backend, tuning })
    }

    fn of(source: Source<'a, T>, choice: Choice) -> Self {
        type New<T> = for<'a> fn(Source<'a, T>, Choice) -> Box<dyn Engine<T> + 'a>;
        Self { engine: compiled!(engine as New)(source, choice) }
    }

    /// `phi_order(tA) v` for each of the `vectors` and each of the `times`, to a relative error
    /// `tolerance`. The times may be of any sign or phase, but a real `T` takes real ones.
    pub fn apply(
        &self,
        order: usize,
        times: &[Complex64],
        vectors: &[&[T]],
        tolerance: f64,
    ) -> Result<Action<T>> {
        self.engine.apply(Request { order, times, vectors, tolerance })
    }
}

impl<T: Scalar> PhiAction<T> for Automatic<'_, T> {
    fn dim(&self) -> usize {
        self.engine.operator().dim()
    }

    fn team(&self) -> &Team {
        self.engine.operator().team()
    }

    fn prepare(
        &self,
        stages: &[Stage<T>],
    ) -> phistep_core::Result<Box<dyn PreparedStages<T> + '_>> {
        self.engine.prepare(stages)
    }

    fn exp_times(&self, tau: T, v: &[T], tolerance: f64) -> phistep_core::Result<Vec<T>> {
        Ok(self.at_times(0, &[tau], v, tolerance)?.0.concat())
    }

    fn at_times(
        &self,
        order: usize,
        times: &[T],
        v: &[T],
        tolerance: f64,
    ) -> phistep_core::Result<(Vec<Vec<T>>, Report)> {
        let times = Vec::from_iter(times.iter().map(|&t| t.into()));
        let action = self.apply(order, &times, &[v], tolerance).map_err(numerical)?;
        sensitivity::check_silent(
            self.engine.operator(),
            &times,
            action.report.estimate,
            tolerance,
        )?;
        Ok((action.values, action.report))
    }
}

/// An `error` for the traits of `core`, which know no refusal.
fn numerical(error: Error) -> Numerical {
    match error {
        Error::Numerical(error) => error,
        Error::Refused { message, .. } => {
            Numerical::Unsuitable { reason: message, cure: "check the arguments" }
        }
    }
}

/// What the user has chosen.
#[derive(Default)]
struct Choice {
    backend: Option<Backend>,
    tuning: Tuning,
}

impl Choice {
    /// The tuning for `a` at these `times`.
    fn tuned<T: Scalar>(&self, a: &dyn Operator<T>, times: &[Complex64]) -> Result<Tuned> {
        let longest = times.iter().copied().max_by(|s, t| s.norm().total_cmp(&t.norm()));
        let (time, norm) =
            (longest.unwrap_or_default(), self.tuning.poles.and_then(|_| a.hints().norm));
        self.tuning.prepare(self.backend, Purpose { time, norm, is_part_of_scheme: false })
    }
}

/// An operator, with as much as it can do.
#[derive(Clone)]
enum Source<'a, T: Scalar> {
    Matrix(Arc<Sparse<T>>),
    Solves(&'a dyn Resolvent<T>),
    Products(&'a dyn Operator<T>),
}

impl<T: Scalar> Source<'_, T> {
    fn operator(&self) -> &dyn Operator<T> {
        match self {
            Self::Matrix(a) => &**a,
            Self::Solves(a) => *a,
            Self::Products(a) => *a,
        }
    }

    fn fill(&self) -> Option<Fill> {
        match self {
            Self::Matrix(a) => a.fill(),
            Self::Solves(a) => a.fill(),
            Self::Products(_) => None,
        }
    }

    /// The entries in a row. A product without a matrix is taken to cost as much as a stencil's.
    fn row_entries(&self) -> f64 {
        let Self::Matrix(a) = self else { return 7.0 };
        a.nonzeros() as f64 / a.dim().max(1) as f64
    }

    /// Fails if `backend` would not fit into memory.
    fn check_memory(&self, backend: Backend, tuned: &Tuned) -> phistep_core::Result<()> {
        let (a, name) = (self.operator(), format!("the back end {}", backend.name()));
        let bytes = size_of::<T>() as f64 * backend.numbers(a.dim(), &|| self.fill(), 1.0, tuned);
        a.team().agree(phistep_core::memory::check(name, bytes, "choose another"))
    }

    /// The back ends to try for `workload`, unless one is `requested`.
    fn candidates(&self, requested: Option<Backend>, workload: &Workload) -> Vec<Backend> {
        let all = || ranked(self.operator(), &|| self.fill(), workload);
        requested.map_or_else(|| all().into_iter().map(|entry| entry.0).collect(), |one| vec![one])
    }
}

fn diagonalise<T: Scalar>(a: &Sparse<T>) -> BoundBackend<'static, T> {
    Ok(Box::new(Eigenbasis::new(&KroneckerSum::new(vec![a.clone()])?)?))
}

/// What an [`Automatic`] does, behind a pointer so that it is compiled once.
trait Engine<T: Scalar>: Send + Sync {
    fn operator(&self) -> &dyn Operator<T>;

    fn apply(&self, request: Request<'_, T>) -> Result<Action<T>>;

    fn prepare(&self, stages: &[Stage<T>])
    -> phistep_core::Result<Box<dyn PreparedStages<T> + '_>>;
}

fn engine<'a, T: Scalar>(source: Source<'a, T>, choice: Choice) -> Box<dyn Engine<T> + 'a> {
    let matrix = match source {
        Source::Products(a) if a.team().is_alone() && a.validate().is_ok() => {
            a.triplets().and_then(|entries| Sparse::new(a.dim(), a.dim(), entries).ok())
        }
        _ => None,
    };
    let source = matrix.map_or(source, |matrix| Source::Matrix(Arc::new(matrix)));
    Box::new(Chooser { backends: Backends::new(source.clone()), source, choice })
}

struct Chooser<'a, T: Scalar> {
    source: Source<'a, T>,
    choice: Choice,
    backends: Backends<'a, T>,
}

impl<T: Scalar> Engine<T> for Chooser<'_, T> {
    fn operator(&self) -> &dyn Operator<T> {
        self.source.operator()
    }

    fn apply(&self, request: Request<'_, T>) -> Result<Action<T>> {
        request.fulfil(&self.source, &self.choice)
    }

    fn prepare(
        &self,
        stages: &[Stage<T>],
    ) -> phistep_core::Result<Box<dyn PreparedStages<T> + '_>> {
        self.backends.prepare(stages, &self.choice)
    }
}

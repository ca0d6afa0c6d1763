//! The linear systems of an implicit method, `(sigma M - J) x = b`, by the way that is fastest.
//!
//! A Jacobian that knows its entries is [assembled](assembled::Assembled). If it is a band in some
//! order it is factored, and otherwise [solved](solvers::Solvers) in one of four ways. One that is
//! known only by its products is solved by iteration, with the solves of `A` as the preconditioner.

mod assembled;
mod copies;
mod counted;
mod polynomial;
mod reuse;
mod solvers;

use std::borrow::Cow;
use std::cell::Cell;

use phistep_core::{Archive, Differentiable, Error, Factor, Keep, NewtonSolver, Operator};
use phistep_core::{Reaction, Result, Scalar, Work};
use phistep_integrators::Jacobian;
use phistep_operators::Sparse;

use self::assembled::{Assembled, Parts};
use self::copies::Copies;
use self::counted::{Tally, iterate};
use self::reuse::Kept;
pub(crate) use self::solvers::MAX_FILL;
use self::solvers::Solvers;
use crate::cost::nanoseconds::{PASS, SCATTERED_ENTRY};

/// Up to this size, an operator without entries is turned into a dense matrix.
const LARGEST_DENSE: usize = 64;
/// The most products in a solve without a matrix. A shorter step is cheaper than more.
const MAX_PRODUCTS: u64 = 1000;

/// Makes a solver for `shift I - A`.
pub(crate) type Preconditioner<'a, T> = Box<dyn Fn(T) -> Result<Box<dyn Factor<T> + 'a>> + 'a>;

/// The solver for the Newton systems of [`Bdf`](phistep_integrators::Bdf). It analyses the pattern
/// of the Jacobian once, and chooses between band factors, sparse factors, a Chebyshev polynomial,
/// BiCGSTAB and multigrid by the work that they take.
///
/// ```
/// use phistep_auto::Newton;
/// use phistep_core::{Differentiable, Operator, Reaction, Result, faer::mat};
/// use phistep_integrators::{Bdf, Integration, Steps};
/// use phistep_operators::Sparse;
///
/// // x' = -y under the constraint 0 = x^2 - y.
/// struct Square;
/// impl Reaction<f64> for Square {
///     fn evaluate(&mut self, f: &mut [f64], _t: f64, u: &[f64]) -> Result<()> {
///         f.copy_from_slice(&[0.0, u[0] * u[0]]);
///         Ok(())
///     }
///     fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
///         Some(self)
///     }
/// }
/// impl Differentiable<f64> for Square {
///     fn jacobian(&mut self, _t: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
///         Ok(Box::new(mat![[0.0, 0.0], [2.0 * u[0], 0.0]]))
///     }
///     fn time_derivative(&mut self, f: &mut [f64], _t: f64, _u: &[f64]) -> Result<()> {
///         f.fill(0.0);
///         Ok(())
///     }
/// }
///
/// let (a, mass) = (mat![[0.0, -1.0], [0.0, -1.0]], Sparse::new(2, 2, [(0, 0, 1.0)])?);
/// let mut stepper = Bdf::new(&a, Square, Newton::new(&a).with_mass(&mass));
/// let solution = Integration::new(0.0..3.0, Steps::Tolerance(1e-7)).solve(&mut stepper, &[1.0, 1.0])?;
/// assert!((solution.last()[0] - 0.25).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Newton<'a, T: Scalar> {
    linear: &'a dyn Operator<T>,
    /// The same, if it is known to be a matrix.
    matrix: Option<&'a Sparse<T>>,
    storage: Option<Box<dyn Reaction<T> + 'a>>,
    nodes: Option<Vec<usize>>,
    entries: Parts<T>,
    /// While there are any, only the first block is assembled.
    copies: Option<Copies<T>>,
    assembled: Option<Assembled<T>>,
    solvers: Solvers<T>,
    /// The Jacobian of the reaction, if the sum is not assembled.
    derivative: Option<Box<dyn Operator<T>>>,
    preconditioner: Option<Preconditioner<'a, T>>,
    kept: Kept<Box<dyn Factor<T> + 'a>>,
    /// The time of an evaluation of the right side.
    evaluation: f64,
    tally: Tally,
    /// Where the estimated time is added up for a supervisor.
    meter: Option<&'a Cell<f64>>,
}

phistep_core::debug_by_name!(Newton<'_, T> where T: Scalar);

impl<'a, T: Scalar> Newton<'a, T> {
    /// The solver for the sum of this `linear` part and the Jacobian of a reaction.
    pub fn new(linear: &'a dyn Operator<T>) -> Self {
        let (storage, nodes, entries, assembled, solvers, derivative, preconditioner) =
            Default::default();
        let (matrix, copies, kept, tally, meter) = Default::default();
        let evaluation = 30.0 * PASS * linear.full_dim() as f64;
        Self {
            linear,
            matrix,
            storage,
            nodes,
            entries,
            copies,
            assembled,
            solvers,
            derivative,
            preconditioner,
            kept,
            evaluation,
            tally,
            meter,
        }
    }

    /// Puts a `mass` matrix before `u'`, which may be singular. The systems are then assembled, so
    /// beyond 64 unknowns the linear part and the Jacobian must tell their entries.
    #[must_use]
    pub fn with_mass(self, mass: &'a Sparse<T>) -> Self {
        self.with_storage(Box::new(LinearStorage(mass)))
    }

    /// The same for `d/dt m(t, u)` in place of `u'`, given the
    /// [differentiable](Reaction::differentiable) `m`.
    #[must_use]
    pub fn with_storage(self, storage: Box<dyn Reaction<T> + 'a>) -> Self {
        Self { storage: Some(storage), ..self }
    }

    /// Tells the node of each unknown. Those of one node are eliminated together.
    #[must_use]
    pub fn with_nodes(self, nodes: Vec<usize>) -> Self {
        Self { nodes: Some(nodes), ..self }
    }

    pub(crate) fn with_matrix(self, matrix: Option<&'a Sparse<T>>) -> Self {
        Self { matrix, ..self }
    }

    /// Tells that the unknowns are followed by this `count` of their derivatives by a parameter.
    pub(crate) fn with_sensitivities(self, count: usize) -> Self {
        Self { copies: self.matrix.and_then(|matrix| Copies::new(matrix, count)), ..self }
    }

    pub(crate) fn with_preconditioner(self, preconditioner: Option<Preconditioner<'a, T>>) -> Self {
        Self { preconditioner, ..self }
    }

    /// Adds the time of its work to a `meter`, given that of an `evaluation` of the right side.
    pub(crate) fn metered(self, meter: &'a Cell<f64>, evaluation: f64) -> Self {
        Self { meter: Some(meter), evaluation, ..self }
    }

    fn settle(&mut self) {
        let time = std::mem::take(&mut self.tally.time);
        self.meter.iter().for_each(|meter| meter.set(meter.get() + time));
    }

    fn linear_matrix(&self) -> Result<Option<Cow<'a, Sparse<T>>>> {
        if let Some(matrix) = self.matrix {
            return Ok(Some(Cow::Borrowed(matrix)));
        }
        let n = self.linear.dim();
        let small = || (n <= LARGEST_DENSE).then(|| dense_entries(self.linear));
        let entries = self.linear.triplets().or_else(small);
        entries.map(|entries| Sparse::new(n, n, entries).map(Cow::Owned)).transpose()
    }

    fn time_to_linearise(&self) -> f64 {
        let entries = self.assembled.as_ref().map_or(0, |all| all.matrix.nonzeros());
        2.0 * self.evaluation
            + SCATTERED_ENTRY * (2 * entries + self.entries[0].values.len()) as f64
    }

    /// Prepares the solves of the linear part, unless those of a nearby shift are kept.
    fn precondition(&mut self, shift: f64) -> Result<()> {
        let Some(make) = &self.preconditioner else { return Ok(()) };
        if !self.kept.serves(shift, f64::INFINITY) {
            self.tally.work.factorisations += 1;
            self.kept.renew(shift, || make(shift.into()))?;
        }
        Ok(())
    }
}

impl<T: Scalar> NewtonSolver<T> for Newton<'_, T> {
    fn storage(&mut self) -> Option<&mut dyn Reaction<T>> {
        self.storage.as_mut().map(|storage| &mut **storage as _)
    }

    fn linearise(&mut self, reaction: &mut dyn Reaction<T>, t: f64, u: &[T]) -> Result<()> {
        let unsuitable = |reason: &str, cure| Error::Unsuitable { reason: reason.into(), cure };
        let lacking =
            || unsuitable("the reaction has no derivatives", "implement `Differentiable` for it");
        let (f, n) = (reaction.differentiable().ok_or_else(lacking)?, self.linear.dim());
        // What has had no entries once is not asked again.
        let may_assemble = self.linear.team().is_alone() && self.derivative.take().is_none();
        let mut has_entries = may_assemble && f.entries(&mut self.entries[0], t, u)?;
        if may_assemble && !has_entries && n <= LARGEST_DENSE {
            self.entries[0].set(&dense_entries(&*f.jacobian(t, u)?));
            has_entries = true;
        }
        if let Some(storage) = &mut self.storage {
            has_entries &= storage.differentiable().ok_or_else(lacking)?.entries(
                &mut self.entries[1],
                t,
                u,
            )?;
        }
        if self.copies.as_mut().is_some_and(|copies| !(has_entries && copies.take(&self.entries))) {
            (self.copies, self.assembled) = (None, None);
        }
        let entries = self.copies.as_ref().map_or(&self.entries, |copies| &copies.first);
        if has_entries && !self.assembled.as_mut().is_some_and(|all| all.locate(entries)) {
            let linear = match &self.copies {
                Some(copies) => Some(Cow::Borrowed(&copies.linear)),
                None => self.linear_matrix()?,
            };
            let earlier = self.assembled.take();
            self.assembled = linear.map(|a| Assembled::new(&a, entries, earlier)).transpose()?;
            if let Some(assembled) = &self.assembled {
                let nodes = self.nodes.as_ref().map(|nodes| &nodes[..assembled.matrix.dim()]);
                self.solvers.analyse(assembled, nodes)?;
            }
        }
        self.assembled = self.assembled.take().filter(|_| has_entries);
        match &mut self.assembled {
            Some(assembled) => {
                assembled.update(entries, self.storage.is_some());
                self.solvers.expire();
            }
            None if self.storage.is_some() => {
                return Err(unsuitable(
                    "a mass matrix needs the entries of the Jacobian",
                    "assemble it",
                ));
            }
            None => self.derivative = Some(f.jacobian(t, u)?),
        }
        self.tally.work.preparations += 1;
        self.tally.time += self.time_to_linearise();
        self.settle();
        Ok(())
    }

    fn solve(&mut self, x: &mut [T], shift: f64, allowed: f64) -> Result<f64> {
        Error::check_size("the right-hand side", self.linear.dim(), x.len())?;
        self.tally.work.solves += 1;
        if self.assembled.is_none() {
            self.precondition(shift)?;
        }
        let outcome = match (&self.assembled, &self.derivative) {
            (Some(all), _) => {
                let mut solve = |x: &mut [T]| {
                    self.solvers.solve(all, x, [shift, allowed], self.evaluation, &mut self.tally)
                };
                match &self.copies {
                    Some(copies) => copies.solve(x, shift, &mut solve),
                    None => solve(x),
                }
            }
            (_, Some(derivative)) => {
                let (jacobian, rough) =
                    (Jacobian::new(self.linear, &**derivative)?, self.kept.get());
                let each = self.evaluation * if rough.is_some() { 2.5 } else { 1.2 };
                let budget = (each, MAX_PRODUCTS);
                iterate(
                    &jacobian,
                    rough.map(|rough| &**rough),
                    x,
                    [shift, allowed],
                    budget,
                    &mut self.tally,
                )
            }
            _ => {
                let reason = "the solver has no Jacobian".into();
                Err(Error::Unsuitable { reason, cure: "call `linearise` first" })
            }
        };
        self.settle();
        outcome
    }

    fn cost_of_linearising(&self) -> f64 {
        let [renewal, solve] = self.solvers.latest_times();
        let blocks = self.copies.as_ref().map_or(1, |copies| copies.blocks) as f64;
        (self.time_to_linearise() + renewal) / (self.evaluation + blocks * solve)
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.kept.keep(archive)?;
        self.solvers.save_or_restore(archive, self.assembled.as_ref())?;
        if archive.is_restoring() {
            if let Some(make) = &self.preconditioner {
                self.kept.rebuild(|shift| make(shift.into()))?;
            }
            // The run has counted this work before.
            self.tally = Tally::default();
            self.meter.iter().for_each(|meter| meter.set(0.0));
        }
        Ok(())
    }

    fn work(&self) -> Work {
        self.tally.work
    }
}

/// `m = M u`.
struct LinearStorage<'a, T>(&'a Sparse<T>);

impl<T: Scalar> Reaction<T> for LinearStorage<'_, T> {
    fn evaluate(&mut self, out: &mut [T], _: f64, u: &[T]) -> Result<()> {
        Error::check_size("the mass matrix", u.len(), self.0.dim())?;
        self.0.apply(out, u);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        Some(self)
    }
}

impl<T: Scalar> Differentiable<T> for LinearStorage<'_, T> {
    fn jacobian(&mut self, _: f64, _: &[T]) -> Result<Box<dyn Operator<T>>> {
        Ok(Box::new(self.0.clone()))
    }

    fn time_derivative(&mut self, out: &mut [T], _: f64, _: &[T]) -> Result<()> {
        out.fill(T::ZERO);
        Ok(())
    }
}

fn dense_entries<T: Scalar>(a: &dyn Operator<T>) -> Vec<(usize, usize, T)> {
    let (n, matrix) = (a.dim(), a.to_dense());
    (0..n * n).map(|at| (at / n, at % n, matrix[(at / n, at % n)])).collect()
}

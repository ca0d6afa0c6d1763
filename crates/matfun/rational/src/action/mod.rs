//! Partial fractions as a back end. All orders share their poles, so a whole combination costs one
//! solve for each:
//!
//! ```math
//! \sum_k \varphi_k(\tau A) c_k
//! \approx \sum_k r_k(\infty) c_k + \sum_j (\tau A - z_j)^{-1} \sum_k c_{kj} c_k
//! ```
//!
//! The error is bounded in advance from the operator's numerical range. Where that leaves the
//! region of the approximation, substeps shrink it, and they all use one set of factors.

mod sums;

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;
use std::sync::LazyLock;

use phistep_core::combination::{ErrorControl, Evaluator, Waypoint, subdivide};
use phistep_core::{Accuracy, Combination, Error, Operator, Rectangle, Report};
use phistep_core::{Resolvent, Result, Scalar, vector};

use crate::bound_solver::BoundSolver;
use crate::table::{Region, Table};
use crate::{Factored, PartialFractions, ShiftedSolver};

/// The step lengths whose factors are kept.
const CACHED_STEPS: usize = 6;
/// The largest exponent that one substep takes out of the operator.
const MAX_SHIFT: f64 = 500.0;

/// The settings of [`Rational`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct RationalOptions {
    /// The most substeps that one action may take: 256.
    pub max_substeps: usize,
    /// Bounds on the numerical range that are sharper than the operator's hints.
    pub range: Option<Rectangle>,
    /// Whether the approximation is part of a scheme, as a Padé form is. It is then applied once,
    /// whatever the tolerance, and its error is not estimated.
    ///
    /// An approximation of `phi_1` then gives the exponential as `1 + z phi_1(z)`.
    pub as_it_stands: bool,
    /// Whether the error that the approximation has on the negative axis is accepted, whatever the
    /// tolerance. Substeps still keep it from growing elsewhere.
    pub tolerates_own_error: bool,
}

impl Default for RationalOptions {
    fn default() -> Self {
        Self { max_substeps: 256, range: None, as_it_stands: false, tolerates_own_error: false }
    }
}

/// The back end for stiff operators whose spectrum lies near the negative real axis. Its error is
/// about 1e-12 of its inputs at best.
pub struct Rational<'a, T: Scalar> {
    solver: Box<dyn ShiftedSolver<T> + Send + 'a>,
    table: Table,
    options: RationalOptions,
    hints: phistep_core::Hints,
    /// A step, and the table that serves half of it with the same shifted systems.
    halved: Option<(f64, Table)>,
}

phistep_core::debug_by_name!(Rational<'_, T> where T: Scalar);

/// The errors of the phi functions for one `tau`, by order, number of substeps and shift.
#[derive(Default)]
pub struct Errors(BTreeMap<(usize, usize, u64), f64>);

phistep_core::debug_by_name!(Errors);

impl<'a, T: Scalar> Rational<'a, T> {
    /// Fourteen Carathéodory-Fejér poles, which take seven solves for real data.
    pub fn cf(operator: &'a dyn Resolvent<T>) -> Result<Self> {
        Self::cf_with_solver_send(Factored::new(
            operator,
            CACHED_STEPS * if T::IS_COMPLEX { 14 } else { 7 },
        )?)
    }

    /// The poles of [`cf`](Self::cf), with another `solver` for the shifted systems.
    ///
    /// Any thread may use the result, but another than this one leaks the solver if it drops it.
    /// [`cf_with_solver_send`](Self::cf_with_solver_send) has no such limit.
    pub fn cf_with_solver(solver: impl ShiftedSolver<T> + 'a) -> Result<Self> {
        Self::cf_with_solver_send(BoundSolver::of(solver))
    }

    /// The poles of [`cf`](Self::cf), with a `solver` for the shifted systems that is `Send`.
    pub fn cf_with_solver_send(solver: impl ShiftedSolver<T> + Send + 'a) -> Result<Self> {
        // Of the shifts from 0 to 5 this one serves phi_0 to phi_12 best.
        static POLES: LazyLock<Result<PartialFractions>> =
            LazyLock::new(|| PartialFractions::caratheodory_fejer(14, 0)?.shifted(2.0));
        let poles = POLES.clone()?;
        Ok(Self { table: Table::new(poles.clone(), true), ..Self::with_solver_send(poles, solver) })
    }

    /// Talbot's contour with 32 nodes, which take 16 solves for real data. It reaches further
    /// from the axis than [`cf`](Self::cf).
    pub fn contour(operator: &'a dyn Resolvent<T>) -> Result<Self> {
        Self::new(PartialFractions::talbot(32)?.shifted(2.0)?, operator)
    }

    /// Any approximation, with the other orders by [`PartialFractions::for_order`].
    pub fn new(fractions: PartialFractions, operator: &'a dyn Resolvent<T>) -> Result<Self> {
        let solver = Factored::new(operator, CACHED_STEPS * fractions.solved_terms::<T>().len())?;
        Ok(Self::with_solver_send(fractions, solver))
    }

    /// The ratio of [two polynomials](PartialFractions::of_ratio) in place of the exponential,
    /// [as it stands](RationalOptions::as_it_stands): the back end of a rational scheme.
    pub fn of_ratio(p: &[f64], q: &[f64], operator: &'a dyn Resolvent<T>) -> Result<Self> {
        let options = RationalOptions { as_it_stands: true, ..RationalOptions::default() };
        Ok(Self::new(PartialFractions::of_ratio(p, q)?, operator)?.with_options(options))
    }

    /// A quadrature rule for the exponential, [as it stands](RationalOptions::as_it_stands), whose
    /// factors for this `step` serve [half of it](PartialFractions::at_fraction) too (Schmelzer
    /// and Trefethen 2007).
    pub fn for_step(
        rule: PartialFractions,
        step: f64,
        operator: &'a dyn Resolvent<T>,
    ) -> Result<Self> {
        Error::check_range("the step", step, step > 0.0, "positive")?;
        let halved = Some((step, Table::new(rule.at_fraction(0.5)?, false)));
        let options = RationalOptions { as_it_stands: true, ..RationalOptions::default() };
        Ok(Self { halved, options, ..Self::new(rule, operator)? })
    }

    /// Any approximation, with another `solver` for the shifted systems.
    ///
    /// Any thread may use the result, but another than this one leaks the solver if it drops it.
    /// [`with_solver_send`](Self::with_solver_send) has no such limit.
    pub fn with_solver(fractions: PartialFractions, solver: impl ShiftedSolver<T> + 'a) -> Self {
        Self::with_solver_send(fractions, BoundSolver::of(solver))
    }

    /// Any approximation, with a `solver` for the shifted systems that is `Send`.
    pub fn with_solver_send(
        fractions: PartialFractions,
        solver: impl ShiftedSolver<T> + Send + 'a,
    ) -> Self {
        let (hints, table) = (solver.operator().hints(), Table::new(fractions, false));
        Self {
            solver: Box::new(solver),
            table,
            options: RationalOptions::default(),
            hints,
            halved: None,
        }
    }

    /// Replaces the default options.
    #[must_use]
    pub fn with_options(mut self, options: RationalOptions) -> Self {
        self.hints.range = options.range.or(self.hints.range);
        Self { options, ..self }
    }

    /// The error of `phi_k` in one of `count` substeps, which together span `region`.
    fn error(&self, errors: &mut Errors, k: usize, region: Region, count: usize) -> Result<f64> {
        let key = (k, count, region.shift.to_bits());
        if let Some(&known) = errors.0.get(&key) {
            return Ok(known);
        }
        let crouzeix = if self.hints.hermitian { 1.0 } else { 1.0 + SQRT_2 };
        let mut error = part_of(region, count).error_of(self.table.order(k)?);
        if self.options.tolerates_own_error {
            error = (error - 2.0 * self.table.order(k)?.error()).max(0.0);
        }
        error *= crouzeix;
        errors.0.insert(key, error);
        Ok(error)
    }

    /// The fewest substeps, as a power of two, that meet `goal` or come close to the best.
    fn substeps(
        &self,
        errors: &mut Errors,
        sizes: &[(usize, f64)],
        region: Region,
        [goal, scale]: [f64; 2],
    ) -> Result<usize> {
        let (mut tried, mut count) = (Vec::new(), 1);
        while count <= self.options.max_substeps.max(1) {
            let mut total = 0.0;
            for &(k, size) in sizes {
                // The later substeps have the lower orders too.
                for j in if count == 1 { k..=k } else { 0..=k } {
                    let share =
                        phistep_core::inverse_factorial(k - j) * (count as f64).powi(1 - j as i32);
                    total += share * size * self.error(errors, j, region, count)?;
                }
            }
            let stalled =
                tried.last().is_some_and(|&(_, last)| last <= total && last < 1e-9 * scale);
            tried.push((count, total));
            if total <= goal || stalled {
                break;
            }
            count *= 2;
        }
        let best = tried.iter().map(|&(_, error)| error).fold(f64::INFINITY, f64::min);
        let bar = if best <= goal { goal } else { (1.5 * best).min(1e-9 * scale) };
        let found = tried.into_iter().find(|&(_, error)| error <= bar);
        if let Some((count, _)) = found {
            return Ok(count);
        }
        let own = |&(k, size): &(usize, f64)| Ok(size * self.table.order(k)?.error());
        match sizes.iter().map(own).sum::<Result<f64>>()? {
            error if error > goal.max(1e-9 * scale) && !self.options.tolerates_own_error => {
                let (estimate, tolerance) = (error / scale, goal / scale);
                let cure = "take more poles, or loosen the tolerance";
                Err(Error::Inaccurate { estimate, tolerance, cure })
            }
            _ => Err(outside(region)),
        }
    }

    /// The approximation as it stands.
    fn once(&self, out: &mut [T], whole: &Combination<'_, T>) -> Result<Report> {
        const ALLOWED: f64 = 1e-11;
        let Some(start) = whole.vector(0).filter(|_| self.table.base().order() == 1) else {
            return self.step(out, whole, None, ALLOWED);
        };
        let mut slope = vec![T::ZERO; start.len()];
        self.operator().apply(&mut slope, start);
        vector::combine(&mut slope, whole.tau(), whole.vector(1).map(|c| (T::ONE, c)).as_slice());
        let vectors = [None, Some(&slope[..])].into_iter();
        let vectors = vectors.chain((2..=whole.order()).map(|k| whole.vector(k)));
        out.fill(T::ZERO);
        let rest = Combination::new(whole.tau(), vectors);
        let is_zero = rest.terms().next().is_none();
        let mut report =
            if is_zero { Report::default() } else { self.step(out, &rest, None, ALLOWED)? };
        vector::add_scaled(out, T::ONE, start);
        report.work.products += 1;
        Ok(report)
    }

    /// Where the spectrum of `tau A` may lie. With `e^Z = e^s e^(Z - s)`, an exponential that
    /// stands `alone` keeps a relative accuracy under growth and decay.
    fn region(&self, tau: T, alone: bool) -> Result<Region> {
        let (range, factor) =
            (self.hints.required_range("a method of partial fractions")?, tau.into());
        vector::check_finite("the time multiplied by the matrix", &range.times(factor).corners())?;
        Ok(Region { range, factor, shift: if alone { range.times(factor).high.re } else { 0.0 } })
    }
}

fn outside(region: Region) -> Error {
    let Rectangle { low, high } = region.range.times(region.factor);
    let reason = format!(
        "the spectrum of tA may reach from {low:.1e} to {high:.1e}, too far from the negative \
         real axis for these poles"
    );
    Error::Unsuitable { reason, cure: "shorten the time, or use a Krylov method" }
}

fn part_of(whole: Region, count: usize) -> Region {
    Region { factor: whole.factor / count as f64, shift: whole.shift / count as f64, ..whole }
}

impl<T: Scalar> Evaluator<T> for Rational<'_, T> {
    type Memory = Errors;

    fn operator(&self) -> &dyn Operator<T> {
        self.solver.operator()
    }

    fn cure(&self) -> &'static str {
        "partial fractions reach about 1e-12 of their input: loosen the tolerance, or use a \
         Krylov method"
    }

    fn error_control(&self) -> ErrorControl {
        if self.options.as_it_stands { ErrorControl::None } else { ErrorControl::Uniform }
    }

    fn combine(
        &self,
        out: &mut [T],
        _: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        errors: &mut Errors,
    ) -> Result<Report> {
        if self.options.as_it_stands {
            return self.once(out, combination);
        }
        let (operator, alone) =
            (self.operator(), combination.order() == 0 && accuracy.is_relative());
        let region = self.region(combination.tau(), alone)?;

        let sizes = |c: &Combination<'_, T>| {
            Vec::from_iter(c.terms().map(|(k, c)| (k, accuracy.size(operator, c))))
        };
        let scale = combination.scale(operator, accuracy);
        let goal = accuracy.bound() * if accuracy.is_relative() { 0.25 * scale } else { 0.5 };
        let least = self.substeps(errors, &sizes(combination), region, [goal, scale])?;
        // A bound on the spectrum may overflow where the result does not.
        let counts =
            least.max((region.shift / MAX_SHIFT).ceil() as usize)..=self.options.max_substeps;
        if counts.is_empty() {
            return Err(outside(region));
        }
        subdivide(operator, out, combination, accuracy, counts, |out, part, count| {
            let within = part_of(region, count);
            let allowed =
                (goal / scale / count as f64).max(1e-11 * f64::from(!accuracy.is_relative()));
            let mut report = self.step(out, part, Some(within), allowed.max(1e-14))?;
            if report.estimate != 0.0 {
                // The solver measures in the operator's norm, whose unit may be another.
                report.estimate *=
                    part.scale(operator, accuracy) / part.scale(operator, Accuracy::Relative(0.0));
            }
            for (k, size) in sizes(part) {
                report.estimate +=
                    within.shift.exp() * size * self.error(errors, k, region, count)?;
            }
            Ok(report)
        })
    }

    fn combine_block(
        &self,
        order: usize,
        tau: T,
        block: &[&[T]],
        tolerance: f64,
    ) -> Result<(Option<Vec<Vec<T>>>, Report)> {
        self.in_one_block(order, tau, block, tolerance)
    }
}

phistep_core::phi_action_by_combinations!(Rational);

//! An estimate of the time that each back end takes, from the size of the operator, its symmetry,
//! its numerical range and the fill of its factors. The back ends that have no estimate win nowhere
//! by much in the `actions` benchmark.

use std::marker::PhantomData;

use phistep_core::{Complex64, Fill, Operator, Rectangle, Scalar, Work};

use super::nanoseconds::*;
use super::{of_factors, width};
use crate::catalogue::{Backend, MAX_DENSE};
use crate::system::Facts;

/// Up to this size any back end is quick, and the dense one has nothing to estimate.
pub(crate) const SMALL: usize = 64;
/// Up to this size the dense back end takes seconds, however stiff the operator is.
const AFFORDABLE: usize = 600;
/// The vectors that KIOPS holds, and those that the rational Krylov method holds.
const BASIS: f64 = 128.0;
const RATIONAL_BASIS: f64 = 100.0;
/// The work limit of the polynomial methods.
const MAX_PRODUCTS: f64 = 1e6;
/// The most that the factors may hold.
const MAX_FILL: f64 = 4e8;

/// The work that a back end is wanted for.
pub(crate) struct Workload {
    /// The entries in a row of the matrix.
    pub(crate) row_entries: f64,
    /// Whether they lie on no stencil, as those of a mesh do.
    pub(crate) is_scattered: bool,
    /// The longest time in each direction.
    pub(crate) times: Vec<Complex64>,
    /// The highest phi function.
    pub(crate) order: usize,
    /// The relative error allowed in one action.
    pub(crate) tolerance: f64,
    /// How many actions take each of the `times`.
    pub(crate) actions: f64,
    /// The distinct times for which a dense back end needs its tables.
    pub(crate) tables: f64,
    /// The factors that a rational Krylov method needs, one for each scale of time.
    pub(crate) factors: f64,
    /// Whether the next back end takes over if one fails, so that a guess does little harm.
    pub(crate) may_guess: bool,
    /// The order of the derivatives that damp short waves, if it is known that they do.
    pub(crate) damping: Option<usize>,
    /// Bounds on the spectrum, where they say more than those on the numerical range.
    pub(crate) spectrum: Option<Rectangle>,
}

impl Workload {
    /// The workload of this many `actions` of `phi_order` at each of the `times`. Those on one ray from the origin
    /// share their work, and a back end that fails is followed by the next.
    pub(crate) fn along_rays(
        times: &[Complex64],
        order: usize,
        row_entries: f64,
        tolerance: f64,
        actions: f64,
    ) -> Self {
        let mut times = Vec::from_iter(times.iter().copied().filter(|t| t.norm() > 0.0));
        times.sort_by(|s, t| s.arg().total_cmp(&t.arg()).then(s.norm().total_cmp(&t.norm())));
        let (mut longest, mut tables, mut factors) = (Vec::new(), 0.0, 0.0);
        for ray in times.chunk_by(|s, t| (s.arg() - t.arg()).abs() < 1e-14) {
            let (first, last) = (ray[0], ray[ray.len() - 1]);
            let mut distances =
                Vec::from_iter(ray.windows(2).map(|pair| (pair[1] - pair[0]).norm()));
            distances.dedup_by(|a, b| (*a - *b).abs() < 1e-12 * last.norm());
            tables += 1.0 + distances.len() as f64;
            factors += 1.0 + (last.norm() / first.norm()).log(16.0).floor();
            longest.push(last);
        }
        Self {
            row_entries,
            is_scattered: false,
            times: longest,
            order,
            tolerance,
            actions,
            tables,
            factors,
            may_guess: true,
            damping: None,
            spectrum: None,
        }
    }
}

/// What the estimates need to know of `tau A`.
struct Extent {
    /// The width of its numerical range, and the largest frequency in it.
    decay: f64,
    frequency: f64,
    /// The largest frequency that is not damped away.
    surviving: f64,
    /// How far the range reaches to the right, perhaps only as a bound.
    growth: f64,
}

struct CostModel<'a, T: Scalar> {
    workload: &'a Workload,
    extents: Vec<Extent>,
    n: f64,
    /// The logarithm of the accuracy.
    digits: f64,
    scalar: PhantomData<T>,
}

/// The back ends that suit `workload`, the fastest first, each with its estimated time. There is
/// always one. `fill` tells what the factors of `a` would hold, if it can be factored.
pub(crate) fn ranked<T: Scalar>(
    a: &dyn Operator<T>,
    fill: &dyn Fn() -> Option<Fill>,
    workload: &Workload,
) -> Vec<(Backend, f64)> {
    let (hints, digits) = (a.hints(), -workload.tolerance.clamp(1e-16, 1e-2).ln());
    let extent = |&tau: &Complex64| {
        let range = workload.spectrum.or(hints.range).unwrap_or_default().times(tau);
        let (decay, frequency) = (2.0 * range.reach().re, range.reach().im);
        // The range of a Hermitian operator is a line. That of diffusion with advection is a
        // parabola, which a rectangle cannot tell from undamped waves beside fast decay.
        let share = (digits / decay).min(1.0);
        let order =
            workload.damping.filter(|_| decay >= frequency).or(workload.may_guess.then_some(2));
        let guessed = order.map_or(1.0, |m| (2.0 * share.powf(1.0 - 1.0 / m as f64)).min(1.0));
        let surviving = frequency * if hints.hermitian { share } else { guessed };
        Extent { decay, frequency, surviving, growth: range.high.re }
    };
    let extents = workload.times.iter().map(extent).collect();
    let dim = a.full_dim();
    let model = CostModel::<T> { workload, extents, n: dim as f64, digits, scalar: PhantomData };
    let (dense, kiops) = ((Backend::Dense, model.dense()), (Backend::KIOPS, model.kiops()));
    let is_dense_within = |limit: usize| dim <= limit && a.team().is_alone();
    if is_dense_within(SMALL) {
        return vec![dense, kiops];
    } else if hints.range.is_none() {
        return if is_dense_within(AFFORDABLE) { vec![dense, kiops] } else { vec![kiops] };
    }

    let mut candidates = vec![kiops];
    // Leja's points suffer most from a matrix far from normal, which the range does not show.
    candidates
        .extend((!hints.hermitian && workload.may_guess).then(|| (Backend::Leja, model.leja())));
    candidates.extend(hints.hermitian.then(|| (Backend::Chebyshev, model.chebyshev())));
    candidates.extend(is_dense_within(MAX_DENSE).then_some(dense));
    // The fill takes an analysis, which must not cost more than it could save.
    let cheapest = candidates.iter().map(|&(_, time)| time).fold(f64::INFINITY, f64::min);
    let without_fill = Fill { entries: 0.5 * model.n * workload.row_entries, operations: 0.0 };
    let can_win = |least: f64| candidates.iter().all(|c| c.0 == Backend::Dense || least < c.1);
    let worthwhile = cheapest > 3.0 * model.analysis()
        && model.rational_krylov(without_fill).is_some_and(can_win);
    let fill = worthwhile.then(fill).flatten().filter(|fill| fill.entries < MAX_FILL);
    let rational = fill.and_then(|fill| model.rational_krylov(fill));
    // Squaring errs by the rounding of the fastest mode, in the slowest one too.
    if rational.is_some()
        && workload.damping.is_some()
        && model.each_action(|e| f64::EPSILON * e.decay) > workload.tolerance
    {
        candidates.retain(|&(backend, _)| backend != Backend::Dense);
    }
    candidates.extend(rational.map(|time| (Backend::RationalKrylov, time)));
    candidates.sort_by(|a, b| a.1.total_cmp(&b.1));
    candidates
}

/// The time of the `work` that `backend` has done with the linear part `a`, whose factors have this `fill`.
pub(crate) fn time_of<T: Scalar>(
    backend: Backend,
    facts: &Facts,
    a: &dyn Operator<T>,
    fill: Fill,
    work: Work,
) -> f64 {
    let workload = Workload::along_rays(&[], 0, facts.linear.row_entries, 0.0, 0.0);
    let workload = &Workload { is_scattered: facts.has_scattered_entries(), ..workload };
    let (n, actions) = (a.full_dim() as f64, work.phi_actions.max(1) as f64);
    let model =
        CostModel::<T> { workload, extents: Vec::new(), n, digits: 0.0, scalar: PhantomData };
    let (products, solves) = (work.products as f64, work.solves as f64);
    let small = |m: f64| CostModel::<T>::exponential(m, m * m / 20.0);
    let [factor, solve] = model.factors(fill);
    let own = match backend {
        Backend::Dense => {
            8.0 * work.preparations as f64 * CostModel::<T>::exponential(n, 1e3) + actions * n * n
        }
        Backend::Substeps(_) => {
            let trials = 2.0 * actions + 1.5 * products / BASIS;
            products * model.products(1.0, 22.0) + trials * small((products / actions).min(BASIS))
        }
        Backend::RationalKrylov => {
            solves * (model.products(1.0, 5.0 * solves / actions) + small(solves / actions))
        }
        _ => products * model.products(1.0, 4.0),
    };
    own + solves * solve + work.factorisations as f64 * factor
}

impl<T: Scalar> CostModel<'_, T> {
    const WIDTH: f64 = width::<T>();

    fn each_action(&self, time: impl Fn(&Extent) -> f64) -> f64 {
        self.workload.actions * self.extents.iter().map(time).sum::<f64>()
    }

    /// `count` products, each with `passes` over a vector.
    fn products(&self, count: f64, passes: f64) -> f64 {
        let entry = if self.workload.is_scattered { SCATTERED_ENTRY } else { STENCIL_ENTRY };
        let row = entry * self.workload.row_entries + PASS * passes;
        let time = count * (100.0 + Self::WIDTH * self.n * row);
        if count <= MAX_PRODUCTS { time } else { 1e6 * time }
    }

    /// `count` products of dense matrices of this `size`.
    fn matrix_products(count: f64, size: f64) -> f64 {
        count
            * Self::WIDTH.powi(2)
            * (300.0 + size * size * (20.0 * PASS + DENSE_MULTIPLICATION * size))
    }

    /// The exponential of a dense matrix of this `size` and `norm`.
    fn exponential(size: f64, norm: f64) -> f64 {
        Self::matrix_products(10.0 + norm.max(1.0).log2(), size)
    }

    fn dense(&self) -> f64 {
        let norm = self.extents.iter().map(|e| e.decay + e.frequency).fold(0.0, f64::max);
        let functions = 1.0 + self.workload.order as f64;
        let tables = self.workload.tables * functions * Self::exponential(self.n, norm);
        tables + self.each_action(|_| 3.0 * PASS * Self::WIDTH * functions * self.n * self.n)
    }

    fn chebyshev(&self) -> f64 {
        let degree = |e: &Extent| {
            // Growth that is only in the bound has to cancel, which takes substeps.
            let substeps = (e.growth / 4.0).max(1.0);
            e.frequency + (substeps * e.decay * (self.digits + 4.0)).sqrt() + 8.0 * substeps
        };
        self.each_action(|e| self.products(degree(e), 4.0) + 300.0 * degree(e))
    }

    fn leja(&self) -> f64 {
        let count = |e: &Extent| {
            let along_an_axis = 0.3 * e.decay + (e.decay * self.digits).sqrt() + 1.7 * e.frequency;
            // Far from both axes its substeps fail, and are halved.
            20.0 + along_an_axis * (1.0 + e.decay.min(e.frequency) / 60.0).min(5.0)
        };
        3e5 * self.workload.tables + self.each_action(|e| self.products(count(e), 7.0))
    }

    fn kiops(&self) -> f64 {
        self.each_action(|e| {
            let in_one_basis = (e.decay * self.digits).sqrt() + 1.5 * e.frequency + 8.0;
            let in_substeps = 0.5 * e.decay * self.digits / BASIS + 1.5 * e.frequency;
            let (count, passes) = match in_one_basis {
                count if self.n <= BASIS => (count.min(self.n), 4.0 * count.min(self.n)),
                count => (count.max(in_substeps), 22.0),
            };
            let (size, trials) = (count.min(BASIS), 2.0 + 1.5 * count / BASIS);
            self.products(count, passes) + trials * Self::exponential(size, size * size / 20.0)
        })
    }

    fn analysis(&self) -> f64 {
        ANALYSED_ENTRY * self.n * self.workload.row_entries.min(20.0)
    }

    /// The times of a factorisation and of a solve.
    fn factors(&self, fill: Fill) -> [f64; 2] {
        let fill = Fill { operations: Self::WIDTH * fill.operations, ..fill };
        let [factor, solve] = of_factors(fill, None);
        [factor, solve + 150.0 * PASS * self.n].map(|time| Self::WIDTH * time)
    }

    fn rational_krylov(&self, fill: Fill) -> Option<f64> {
        let dimension = |e: &Extent| (2.0 + self.digits + 1.5 * e.surviving).min(self.n);
        if self.extents.iter().any(|e| dimension(e) > 2.0 * RATIONAL_BASIS) {
            return None;
        }
        let [factor, solve] = self.factors(fill);
        let solves = self.each_action(|e| {
            let m = dimension(e);
            let time = m * (solve + Self::exponential(m, e.decay)) + self.products(m, 5.0 * m);
            if m <= RATIONAL_BASIS { time } else { 10.0 * time }
        });
        Some(self.analysis() + self.workload.factors * factor + solves)
    }
}

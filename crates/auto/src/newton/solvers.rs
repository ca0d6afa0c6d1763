//! Four ways to solve with an assembled Jacobian, and the choice among them.
//!
//! | Way | Suits | Work of a solve |
//! |---|---|---|
//! | Factors | Lines; planes at long steps | Their fill |
//! | A Chebyshev polynomial | Diffusion at moderate steps | `2.5 sqrt(rho / sigma)` products |
//! | BiCGSTAB with the block of each node | Stiff kinetics, advection | More, but for the `rho` of the transport alone |
//! | BiCGSTAB with multigrid | One field on a large grid or mesh | Some cycles, whatever the step |
//!
//! Each solve takes the way with the least estimated time. An iteration that takes longer than its
//! estimate, or fails, has its later estimates raised by as much.

use ouroboros::self_referencing;
use phistep_core::{Archive, Error, Factor, Keep, Operator, Result, Scalar, vector};
use phistep_operators::{Elimination, Multigrid, Sparse};

use super::assembled::Assembled;
use super::counted::{Tally, iterate};
use super::polynomial::Polynomial;
use super::reuse::Kept;
use crate::cost::nanoseconds::*;
use crate::cost::{of_factors, width};

/// Factors of more entries than this are not worth their memory.
pub(crate) const MAX_FILL: f64 = 6e7;
/// The solves that share the factors at least, and those that share a hierarchy.
const SOLVES_PER_FACTOR: f64 = 6.0;
const SOLVES_PER_HIERARCHY: f64 = 15.0;
/// The cycles of multigrid in a solve.
const CYCLES: f64 = 8.0;
/// A matrix of more entries than this, in rows as long as those of a solid mesh, comes from the main
/// memory in each product. An entry then takes this time, in whatever order.
const CACHED_ENTRIES: f64 = 1e6;
const LONG_ROW: f64 = 12.0;
const STREAMED_ENTRY: f64 = 1.5 * SCATTERED_ENTRY;
/// The way in use stays unless another is this much faster.
const LOYALTY: f64 = 1.3;
/// The factor on the estimates of a way that has failed.
const PENALTY: f64 = 8.0;

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Factors,
    Polynomial,
    Blocks,
    Multigrid,
}

const WAYS: [Way; 4] = [Way::Factors, Way::Polynomial, Way::Blocks, Way::Multigrid];

#[self_referencing]
struct Hierarchy<T: Scalar> {
    matrix: Sparse<T>,
    #[borrows(matrix)]
    #[not_covariant]
    levels: Multigrid<'this, T>,
}

/// What is known of a pattern.
struct Pattern<T> {
    elimination: Elimination<T>,
    nodes: Vec<usize>,
    /// The entries within the nodes, with their positions in the whole, once they are needed.
    blocks: Option<(Sparse<T>, Vec<usize>, Elimination<T>)>,
    is_one_field: bool,
    must_factor: bool,
}

#[derive(Default)]
pub(super) struct Solvers<T: Scalar> {
    pattern: Option<Pattern<T>>,
    /// The index of the way in use, and the times of its latest renewal and its latest solve.
    way: usize,
    times: (f64, f64),
    /// For each way, the logarithm of its true time over its estimate.
    surprises: [f64; 4],
    /// The shift for which factors would last have been made, and the solves that they and those
    /// before them would have served.
    spell: (f64, [f64; 2]),
    /// Gershgorin's bounds for the whole Jacobian, and for the entries between nodes.
    radii: Option<[f64; 2]>,
    /// The factors of the whole matrix or of its blocks, whichever is in use.
    factors: Kept<Box<dyn Factor<T>>>,
    hierarchy: Option<Hierarchy<T>>,
    workspace: [Vec<T>; 2],
}

impl<T: Scalar> Solvers<T> {
    /// Takes note of a new pattern, whose unknowns lie at these `nodes`.
    pub(super) fn analyse(&mut self, all: &Assembled<T>, nodes: Option<&[usize]>) -> Result<()> {
        let elimination = Elimination::new(&all.matrix, nodes)?;
        let nodes = nodes.map_or_else(|| (0..all.matrix.dim()).collect(), <[usize]>::to_vec);
        let (is_one_field, must_factor) =
            (nodes.is_sorted_by(|a, b| a < b), elimination.is_narrow());
        self.pattern =
            Some(Pattern { elimination, nodes, blocks: None, is_one_field, must_factor });
        Ok(())
    }

    /// Forgets all that belongs to the values of the last Jacobian.
    pub(super) fn expire(&mut self) {
        (self.radii, self.factors, self.hierarchy, self.spell.0) = Default::default();
    }

    /// The times that a new Jacobian would cost the way in use, and that its latest solve took.
    pub(super) fn latest_times(&self) -> [f64; 2] {
        [self.times.0, self.times.1]
    }

    /// Works like [`NewtonSolver::solve`](phistep_core::NewtonSolver::solve). An `evaluation` of the
    /// right side takes this time.
    pub(super) fn solve(
        &mut self,
        all: &Assembled<T>,
        x: &mut [T],
        [shift, allowed]: [f64; 2],
        evaluation: f64,
        tally: &mut Tally,
    ) -> Result<f64> {
        self.spell = match self.spell {
            (old, [now, last]) if (shift - old).abs() < 0.1 * old => (old, [now + 1.0, last]),
            (_, [now, _]) => (shift, [1.0, now]),
        };
        all.divide(x);
        let estimates = self.estimates(all, shift);
        let mut times: [f64; 4] = std::array::from_fn(|way| {
            let loyalty = if way == self.way { 1.0 } else { LOYALTY };
            estimates[way] * self.surprises[way].exp() * loyalty
        });
        loop {
            let way = (0..WAYS.len()).min_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0);
            if std::mem::replace(&mut self.way, way) != way {
                (self.factors, self.hierarchy) = Default::default();
            }
            times[way] = f64::INFINITY;
            // An iteration is given up once it has taken as long as a few solves by the next best way.
            let patience = 4.0 * times.into_iter().fold(f64::INFINITY, f64::min);
            let outcome = match WAYS[way] {
                Way::Factors => return self.by_factors(all, x, shift, evaluation, tally),
                Way::Polynomial => self.by_polynomial(&all.matrix, x, shift, tally),
                _ => self.by_iteration(&all.matrix, x, [shift, allowed], patience, tally),
            };
            let has_failed = matches!(outcome, Err(Error::NoConvergence { .. } | Error::Singular));
            let surprise = &mut self.surprises[way];
            if has_failed && patience.is_finite() {
                *surprise += PENALTY.ln();
                continue;
            } else if WAYS[way] != Way::Polynomial {
                *surprise += 0.3 * ((self.times.1 / estimates[way]).ln() - *surprise);
            }
            return outcome;
        }
    }

    /// The time of a solve in each way, with its share of the set-up; infinite where it cannot work.
    fn estimates(&mut self, all: &Assembled<T>, shift: f64) -> [f64; 4] {
        let jacobian = &all.matrix;
        let Some(pattern) =
            self.pattern.as_ref().filter(|pattern| !pattern.must_factor && !all.is_pencil())
        else {
            return [0.0, f64::INFINITY, f64::INFINITY, f64::INFINITY];
        };
        let [whole, between] = *self.radii.get_or_insert_with(|| radii(jacobian, pattern));
        let (fill, entries) = (pattern.elimination.fill(), jacobian.nonzeros() as f64);
        let [factor, solve] = pattern.times_of_factors();
        let uses = self.spell.1.into_iter().fold(SOLVES_PER_FACTOR, f64::max);
        let only_if = |can_work: bool, time: f64| if can_work { time } else { f64::INFINITY };
        [
            only_if(fill.entries <= MAX_FILL, 1.3 * solve + factor / uses),
            only_if(!T::IS_COMPLEX, Polynomial::new(whole, shift).degree() * product(jacobian)),
            (4.0 + 2.0 * (between / shift).sqrt()) * iteration(jacobian, Way::Blocks),
            only_if(
                pattern.is_one_field,
                CYCLES * iteration(jacobian, Way::Multigrid)
                    + ANALYSED_ENTRY * entries / SOLVES_PER_HIERARCHY,
            ),
        ]
    }

    /// Factors the matrix, or its blocks if that is the way in use.
    fn factor(
        pattern: &mut Option<Pattern<T>>,
        way: Way,
        all: &Sparse<T>,
        shift: f64,
    ) -> Result<Box<dyn Factor<T>>> {
        let Pattern { elimination, nodes, blocks, .. } =
            pattern.as_mut().ok_or_else(Archive::mismatch)?;
        if way == Way::Factors {
            return elimination.factor(all, shift.into());
        }
        let (matrix, positions, elimination) = match blocks {
            Some(known) => known,
            none => {
                let within =
                    || all.entries().enumerate().filter(|(_, (i, j, _))| nodes[*i] == nodes[*j]);
                let matrix = Sparse::new(
                    all.dim(),
                    all.dim(),
                    within().map(|(_, (i, j, _))| (i, j, T::ONE)),
                )?;
                let elimination = Elimination::new(&matrix, Some(nodes))?;
                none.insert((matrix, within().map(|(position, _)| position).collect(), elimination))
            }
        };
        matrix.update(|values| {
            values.iter_mut().zip(&*positions).for_each(|(a, &at)| *a = all.values()[at])
        });
        elimination.factor(matrix, shift.into())
    }

    fn by_factors(
        &mut self,
        all: &Assembled<T>,
        x: &mut [T],
        shift: f64,
        evaluation: f64,
        tally: &mut Tally,
    ) -> Result<f64> {
        let [factor, solve] = self.pattern.as_ref().map_or([0.0; 2], Pattern::times_of_factors);
        self.times = (factor, solve);
        if !self.factors.serves(shift, factor / (solve + evaluation)) {
            tally.work.factorisations += 1;
            tally.time += factor;
            self.factors.renew(shift, || {
                all.factors(shift, |a, shift| {
                    Self::factor(&mut self.pattern, Way::Factors, a, shift)
                })
            })?;
        }
        tally.time += solve;
        self.factors.get().into_iter().try_for_each(|factors| factors.solve_in_place(x))?;
        let (scale, error) = self.factors.adjustment(shift);
        vector::scale(x, scale);
        Ok(error)
    }

    fn by_polynomial(
        &mut self,
        jacobian: &Sparse<T>,
        x: &mut [T],
        shift: f64,
        tally: &mut Tally,
    ) -> Result<f64> {
        let polynomial = Polynomial::new(self.radii.unwrap_or_default()[0], shift);
        let limit = polynomial.degree() as u64;
        self.times = (0.0, polynomial.degree() * product(jacobian));
        tally.work.products += limit;
        tally.time += self.times.1;
        let (method, cure) = ("Chebyshev's iteration", "take shorter steps");
        let failure = Error::NoConvergence { method, limit, unit: "products", cure };
        polynomial.solve(jacobian, x, &mut self.workspace).ok_or(failure)
    }

    /// Solves by BiCGSTAB within the time of `patience`, or leaves `x` as it is.
    fn by_iteration(
        &mut self,
        jacobian: &Sparse<T>,
        x: &mut [T],
        goal @ [shift, _]: [f64; 2],
        patience: f64,
        tally: &mut Tally,
    ) -> Result<f64> {
        let (way, entries) = (WAYS[self.way], jacobian.nonzeros() as f64);
        let each = iteration(jacobian, way);
        let budget = (each, (patience / each).clamp(20.0, 2000.0) as u64);
        let renewal = if way == Way::Blocks { 3.0 * each } else { ANALYSED_ENTRY * entries };
        if way == Way::Blocks && !self.factors.serves(shift, f64::INFINITY) {
            tally.time += renewal;
            self.factors.renew(shift, || Self::factor(&mut self.pattern, way, jacobian, shift))?;
        } else if way == Way::Multigrid && self.hierarchy.is_none() {
            tally.time += renewal;
            self.hierarchy = Some(Hierarchy::of(jacobian)?);
        }
        let (before, solution) = (tally.time, &mut self.workspace[0]);
        x.clone_into(solution);
        let outcome = match &self.hierarchy {
            Some(hierarchy) => hierarchy.with_levels(|levels| {
                iterate(
                    jacobian,
                    Some(&*levels.cycle(T::from(shift))?),
                    solution,
                    goal,
                    budget,
                    tally,
                )
            }),
            None => {
                iterate(jacobian, self.factors.get().map(|f| &**f), solution, goal, budget, tally)
            }
        };
        self.times = (renewal, tally.time - before);
        outcome.inspect(|_| x.copy_from_slice(solution))
    }

    /// Saves or restores the choice. Restoring makes its factors anew for `all`.
    pub(super) fn save_or_restore(
        &mut self,
        archive: &mut Archive,
        all: Option<&Assembled<T>>,
    ) -> Result<()> {
        let mut has_hierarchy = usize::from(self.hierarchy.is_some());
        [&mut self.way, &mut has_hierarchy].into_iter().try_for_each(|n| n.keep(archive))?;
        self.times.keep(archive)?;
        self.spell.0.keep(archive)?;
        archive.save_or_restore_slice(&mut self.spell.1)?;
        archive.save_or_restore_slice(&mut self.surprises)?;
        self.factors.keep(archive)?;
        let way = *WAYS.get(self.way).ok_or_else(Archive::mismatch)?;
        if let Some(all) = all.filter(|_| archive.is_restoring()) {
            self.factors.rebuild(|shift| {
                all.factors(shift, |a, shift| Self::factor(&mut self.pattern, way, a, shift))
            })?;
            self.hierarchy = (has_hierarchy > 0).then(|| Hierarchy::of(&all.matrix)).transpose()?;
        }
        Ok(())
    }
}

impl<T: Scalar> Hierarchy<T> {
    fn of(jacobian: &Sparse<T>) -> Result<Self> {
        Self::try_new(jacobian.clone().symmetrised(), |matrix| Multigrid::new(matrix))
    }
}

impl<T: Scalar> Pattern<T> {
    fn times_of_factors(&self) -> [f64; 2] {
        let band = self.elimination.is_banded().then_some(self.nodes.len() as f64);
        of_factors(self.elimination.fill(), band).map(|time| time * width::<T>())
    }
}

/// The time of a product within a recurrence. The coefficients of a Jacobian vary, so each is read.
fn product<T: Scalar>(a: &Sparse<T>) -> f64 {
    let (regular, all) = (a.stencil_entries() as f64, a.nonzeros() as f64);
    if all > CACHED_ENTRIES && all > LONG_ROW * a.dim() as f64 {
        return width::<T>() * STREAMED_ENTRY * all;
    }
    width::<T>() * (2.0 * STENCIL_ENTRY * regular + SCATTERED_ENTRY * (all - regular))
}

/// The time of a product in BiCGSTAB, with its passes and its preconditioner.
fn iteration<T: Scalar>(a: &Sparse<T>, way: Way) -> f64 {
    let (n, entries) = (a.dim() as f64, a.nonzeros() as f64);
    let preconditioner = if way == Way::Blocks { BAND_ROW * n } else { CYCLED_ENTRY * entries };
    product(a) + width::<T>() * (18.0 * PASS * n + preconditioner)
}

/// How far Gershgorin's discs reach to the left, and twice the largest sum of the entries between nodes.
fn radii<T: Scalar>(a: &Sparse<T>, pattern: &Pattern<T>) -> [f64; 2] {
    (0..a.dim()).fold([0.0; 2], |[whole, between], i| {
        let (mut reach, mut outside) = (0.0, 0.0);
        for (j, value) in a.row(i) {
            reach += if j == i { -value.re() } else { value.abs() };
            outside += if pattern.nodes[j] == pattern.nodes[i] { 0.0 } else { 2.0 * value.abs() };
        }
        [whole.max(reach), between.max(outside)]
    })
}

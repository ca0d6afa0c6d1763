//! The engine that steps every [`Tableau`], in the form
//!
//! ```text
//! U_i = E(c_i) + h sum_{j!=1} a_ij (G_j - G_1),    E(c) = e^(c h A) u_n + c h phi_1(c h A) G_1.
//! ```
//!
//! Rows with one node share their Euler predictor `E`. What remains acts on differences of size
//! `O(h)`, which an iterative back end resolves in few iterations. A row with a first column of
//! its own is taken as it stands.
//!
//! Step doubling cannot judge a multistep method, and is fooled by the order that an integrating
//! factor loses on a stiff problem. Their error is the residual in the variation-of-constants
//! formula, by the exponential Adams-Moulton rule of the next order.

use phistep_core::{Estimate, MAX_PHI_ORDER, PhiAction, PreparedStages, Reaction};
use phistep_core::{Result, Scalar, Stage, Work};
use smallvec::SmallVec;

use crate::formula::{Formula, Rhs, Shape, Step, reserve};
use crate::tableau::Row;
use crate::{Integrator, Tableau, Weight, schemes};

/// Step doubling alternates between two lengths. Tables of more would only take memory.
const CACHED_LENGTHS: usize = 2;

/// Where `u_n` and `G_1` lie among the inputs. Past rates follow, the other `G_j`, the predictors.
const START: usize = 0;
const FIRST_RATE: usize = 1;

type Prepared<'a, T> = Box<dyn PreparedStages<T> + 'a>;

/// An explicit exponential Runge-Kutta, multistep or general linear method for
/// `u' = A u + f(t, u)`.
pub type ExponentialRk<'a, T, R> = Integrator<'a, T, R, Tableau>;

impl<'a, T: Scalar, R: Reaction<T>> ExponentialRk<'a, T, R> {
    /// Binds a method to the phi functions of `A` and to the reaction `f`.
    pub fn new(tableau: Tableau, action: &'a dyn PhiAction<T>, reaction: R) -> Self {
        let engine = |tableau| -> Box<dyn Formula<T> + 'a> {
            let (layout, [stages, residuals]) =
                (Layout::new(tableau), [(); 2].map(|()| Cache::new(action)));
            Box::new(Engine { layout, stages, residuals, vectors: Vec::new() })
        };
        let shape = tableau.shape();
        let starter = || engine(schemes::starter(shape.order));
        Self::assemble(action.dim(), shape, engine(tableau), starter, reaction)
    }
}

impl Tableau {
    fn shape(&self) -> Shape {
        let estimate = match self.error {
            Some(_) => Estimate::Embedded,
            None if self.is_runge_kutta() => Estimate::Doubling,
            None => Estimate::History,
        };
        Shape { order: self.order(), points: self.steps(), reads_states: false, estimate }
    }

    /// The most vectors of the size of the state that its stepper holds, without the back end's.
    pub(crate) fn vectors(&self) -> usize {
        let (shape, own) = (self.shape(), |tableau| Layout::new(tableau).vectors());
        let starter = if shape.has_history() { own(schemes::starter(shape.order)) + 2 } else { 0 };
        shape.vectors() + own(self.clone()) + starter
    }
}

/// A tableau as stages of phi functions.
struct Layout {
    tableau: Tableau,
    /// The nodes of the predictors that several rows share.
    shared_nodes: Vec<f64>,
}

impl Layout {
    fn new(tableau: Tableau) -> Self {
        let rows = tableau.rows[1..].iter().filter(|row| row.first.is_none());
        let (nodes, mut shared_nodes) = (Vec::from_iter(rows.map(|row| row.node)), Vec::new());
        for (i, node) in nodes.iter().enumerate() {
            if nodes[..i].contains(node) && !shared_nodes.contains(node) {
                shared_nodes.push(*node);
            }
        }
        Self { tableau, shared_nodes }
    }

    /// The number of rates from `G_2` on, and of predictors.
    fn vectors(&self) -> usize {
        self.tableau.stages() - 1 + self.shared_nodes.len()
    }

    /// The position among those vectors of the stored predictor of a row.
    fn predictor(&self, row: &Row) -> Option<usize> {
        let position = self.shared_nodes.iter().position(|&shared| shared == row.node)?;
        row.first.is_none().then_some(self.tableau.stages() - 1 + position)
    }

    /// The stages for the length `h`: the embedded error, rows 1 to `s`, and the predictors.
    fn stages<T: Scalar>(&self, h: f64) -> Vec<Stage<T>> {
        let own = FIRST_RATE + self.tableau.steps();
        let input = |j: isize| if j > 0 { own - 1 } else { FIRST_RATE } + j.unsigned_abs();
        let free = |node: f64| Stage::new().with(T::ONE, 0, T::from(node * h), START);
        let euler =
            |node: f64| free(node).with(T::from(node * h), 1, T::from(node * h), FIRST_RATE);
        let corrected = |stage: Stage<T>, row: &Row| {
            row.entries.iter().fold(stage, |stage, (j, a)| {
                a.add_to(a.add_to(stage, h, h, input(*j)), -h, h, FIRST_RATE)
            })
        };
        let error = self.tableau.error.iter().fold(Stage::new(), corrected);
        let rows = self.tableau.rows[1..].iter().map(|row| match self.predictor(row) {
            Some(stored) => corrected(Stage::new().with(T::ONE, 0, T::ZERO, own + stored), row),
            None if row.first.is_none() => corrected(euler(row.node), row),
            None => (row.complete().iter())
                .fold(free(row.node), |stage, (j, a)| a.add_to(stage, h, h, input(*j))),
        });
        [error]
            .into_iter()
            .chain(rows)
            .chain(self.shared_nodes.iter().copied().map(euler))
            .collect()
    }

    /// `u_{n+1}` minus the Adams-Moulton rule, for the inputs `u_{n+1}, u_n, f_{n+1}, f_n, ...`.
    fn residual<T: Scalar>(&self, h: f64) -> Vec<Stage<T>> {
        // Where the phi functions end, a rule of lower order errs on the safe side.
        let order = self.tableau.order();
        let count = if order < MAX_PHI_ORDER { order + 1 } else { MAX_PHI_ORDER - 1 };
        let nodes = Vec::from_iter((0..count).map(|j| 1.0 - j as f64));
        let free = Stage::new().with(T::ONE, 0, T::ZERO, 0).with(-T::ONE, 0, T::from(h), 1);
        let weights = Weight::quadrature(&nodes, 1.0).into_iter().zip(2..);
        vec![weights.fold(free, |stage, (weight, input)| weight.add_to(stage, -h, h, input))]
    }
}

struct Engine<'a, T: Scalar> {
    layout: Layout,
    stages: Cache<'a, T>,
    residuals: Cache<'a, T>,
    vectors: Vec<Vec<T>>,
}

impl<T: Scalar> Formula<T> for Engine<'_, T> {
    /// `next` also holds the inner stages on the way.
    fn step(&mut self, next: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let Self { layout, vectors, .. } = self;
        let (rows, last, mut once) = (&layout.tableau.rows, layout.tableau.stages(), None);
        let stages = self.stages.get(&mut once, step, &mut f.work, |h| layout.stages(h))?;
        reserve(vectors, layout.vectors(), next.len());
        for (i, row) in rows.iter().enumerate().skip(1) {
            let stored = layout.predictor(row);
            let is_new = |_: &usize| rows[1..i].iter().all(|row| layout.predictor(row) != stored);
            if let Some(stored) = stored.filter(is_new) {
                let mut predictor = std::mem::take(&mut vectors[stored]);
                let outcome = apply(stages, stored + 2, &mut predictor, step, vectors, &mut f.work);
                vectors[stored] = predictor;
                outcome?;
            }
            let ready = stored.filter(|_| row.entries.is_empty() && i < last);
            if ready.is_none() {
                apply(stages, i, next, step, vectors, &mut f.work)?;
            }
            if i < last {
                let (rates, predictors) = vectors.split_at_mut(last - 1);
                let state = ready.map_or(&*next, |stored| &predictors[stored - rates.len()]);
                f.evaluate(&mut rates[i - 1], step.time + row.time * step.length, state)?;
            }
        }
        Ok(())
    }

    fn error(&mut self, out: &mut [T], step: Step<'_, T>, work: &mut Work) -> Result<()> {
        let (layout, mut once) = (&self.layout, None);
        let stages = match layout.tableau.shape().estimate {
            Estimate::Doubling => return Err(Estimate::missing()),
            Estimate::Embedded => self.stages.get(&mut once, step, work, |h| layout.stages(h))?,
            Estimate::History => {
                self.residuals.get(&mut once, step, work, |h| layout.residual(h))?
            }
        };
        apply(stages, 0, out, step, &self.vectors, work)
    }

    /// A method without a node at the end is blind there, and the midpoint rule at the start too.
    fn overlooked(&mut self, step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<f64> {
        let (tableau, u, mut once) = (&self.layout.tableau, step.states[0], None);
        let last = tableau.rows[..tableau.stages()].iter().map(|row| row.time).fold(0.0, f64::max);
        let gap = match tableau.shape().estimate {
            Estimate::Doubling if last < 1.0 => 0.5 * (1.0 - last),
            Estimate::Embedded if last < 1.0 => 1.0 - last,
            _ => return Ok(0.0),
        };
        reserve(&mut self.vectors, 2, u.len());
        let [sum, spare, ..] = &mut self.vectors[..] else { return Ok(0.0) };
        f.roughness([sum, spare], tableau.order() + 1, step.time..step.time + step.length, u)?;
        let response = |h: f64| vec![Stage::new().with(T::from(gap * h), 1, T::from(gap * h), 0)];
        let stages = self.residuals.get(&mut once, step, &mut f.work, response)?;
        apply(stages, 0, spare, Step { states: &[sum], rates: &[], ..step }, &[], &mut f.work)?;
        f.reaction.coordinates().difference_norm(spare)
    }

    fn release(&mut self) {
        self.stages.prepared.clear();
        self.vectors.clear();
    }
}

fn apply<T: Scalar>(
    stages: &mut Prepared<'_, T>,
    index: usize,
    out: &mut [T],
    Step { states, rates, accuracy, .. }: Step<'_, T>,
    vectors: &[Vec<T>],
    work: &mut Work,
) -> Result<()> {
    let given = states.iter().chain(rates).copied();
    let inputs: SmallVec<[&[T]; 32]> = given.chain(vectors.iter().map(Vec::as_slice)).collect();
    work.phi_actions += 1;
    *work += stages.apply(index, out, &inputs, accuracy)?.work;
    Ok(())
}

/// The prepared stages for recent step lengths, the latest last.
struct Cache<'a, T: Scalar> {
    action: &'a dyn PhiAction<T>,
    prepared: Vec<(f64, Prepared<'a, T>)>,
}

impl<'a, T: Scalar> Cache<'a, T> {
    fn new(action: &'a dyn PhiAction<T>) -> Self {
        Self { action, prepared: Vec::new() }
    }

    /// The stages for `step`. Those of a length that does not recur are kept in `once`.
    fn get<'s>(
        &'s mut self,
        once: &'s mut Option<Prepared<'a, T>>,
        step: Step<'_, T>,
        work: &mut Work,
        stages: impl Fn(f64) -> Vec<Stage<T>>,
    ) -> Result<&'s mut Prepared<'a, T>> {
        let (action, h) = (self.action, step.length);
        let mut prepare = || {
            work.preparations += 1;
            action.prepare(&stages(h))
        };
        let prepared = match self.prepared.iter().position(|&(length, _)| length == h) {
            Some(known) => self.prepared.remove(known).1,
            None if !step.recurs => return Ok(once.insert(prepare()?)),
            None => {
                // Free the old tables first, so that the new ones can take their memory.
                self.prepared.drain(..(self.prepared.len() + 1).saturating_sub(CACHED_LENGTHS));
                prepare()?
            }
        };
        let latest = self.prepared.len();
        self.prepared.push((h, prepared));
        Ok(&mut self.prepared[latest].1)
    }
}

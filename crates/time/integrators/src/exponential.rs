//! The engine that steps every [`Tableau`], stage by stage of its [`Layout`].
//!
//! Step doubling cannot judge a multistep method, and is fooled by the order that an integrating
//! factor loses on a stiff problem. Their error is the residual in the variation-of-constants
//! formula, by the exponential Adams-Moulton rule of the next order.

use phistep_core::{Error, Estimate, PhiAction, Reaction, Result, Scalar, Stage, Work};
use smallvec::SmallVec;

use crate::formula::{Formula, FormulaProperties, Rhs, Step, reserve};
use crate::functions::Prepared;
use crate::layout::Layout;
use crate::{Functions, Integrator, Roles, Tableau, schemes};

/// Step doubling alternates between two lengths. Tables of more would only take memory.
const CACHED_LENGTHS: usize = 2;

/// An explicit exponential Runge-Kutta, multistep or general linear method for
/// `u' = A u + f(t, u)`.
pub type ExponentialRk<'a, T, R> = Integrator<'a, T, R, Tableau>;

impl<'a, T: Scalar, R: Reaction<T>> ExponentialRk<'a, T, R> {
    /// Binds a method to the phi functions of `A` and to the reaction `f`.
    pub fn new(tableau: Tableau, action: &'a dyn PhiAction<T>, reaction: R) -> Self {
        let (shape, exact) = (tableau.shape(), Functions::new(action));
        let starter = || TableauFormula::boxed(schemes::starter(shape.order), exact, None);
        let formula = TableauFormula::boxed(tableau, exact, None);
        Self::assemble((action.dim(), action.team()), shape, formula, starter, reaction)
            .checked_against(&|tau, v| action.exp_times(T::from(tau), v, 1e-8))
    }

    /// Binds a one-step method to functions that only stand in for those of `A`: rational ones,
    /// or those of a part of `A` after an integrating factor for the rest. They must agree with
    /// the true ones to the order of the method.
    ///
    /// Embedded weights would not see their error, and are not used.
    pub fn with_functions(
        mut tableau: Tableau,
        functions: Roles<Functions<'a, T>>,
        reaction: R,
    ) -> Result<Self> {
        let Roles { result, stages, judge } = functions;
        tableau.error = None;
        if !tableau.is_runge_kutta() {
            let reason = "the error estimate of this method needs the true phi functions".into();
            return Err(Error::Unsuitable {
                reason,
                cure: "choose an exponential Runge-Kutta method",
            });
        }
        for functions in [Some(result), stages, judge].into_iter().flatten() {
            functions.check(result.dim(), &tableau)?;
        }
        let mut shape = tableau.shape();
        if judge.is_some() {
            (shape.estimate, shape.is_judged) = (Estimate::History, true);
        }
        let formula = TableauFormula::boxed(tableau.clone(), result, stages);
        let judge = || TableauFormula::boxed(tableau, judge.unwrap_or(result), None);
        Ok(Self::assemble((result.dim(), result.phi.team()), shape, formula, judge, reaction)
            .checked_against(&|tau, v| result.phi.exp_times(T::from(tau), v, 1e-8)))
    }
}

impl Tableau {
    fn shape(&self) -> FormulaProperties {
        let estimate = match self.error {
            Some(_) => Estimate::Embedded,
            None if self.is_runge_kutta() => Estimate::Doubling,
            None => Estimate::History,
        };
        let (order, points) = (self.order(), self.steps());
        FormulaProperties { order, points, reads_states: false, estimate, is_judged: false }
    }

    /// The most vectors of the size of the state that its stepper holds, without the back end's.
    pub(crate) fn vectors(&self) -> usize {
        let (shape, own) = (self.shape(), |tableau| Layout::new(tableau, false).vectors());
        let starter = if shape.has_history() { own(schemes::starter(shape.order)) + 2 } else { 0 };
        shape.vectors() + own(self.clone()) + starter
    }
}

struct TableauFormula<'a, T: Scalar> {
    layout: Layout,
    functions: Roles<Functions<'a, T>>,
    stages: Cache<'a, T>,
    residuals: Cache<'a, T>,
    vectors: Vec<Vec<T>>,
}

impl<'a, T: Scalar> TableauFormula<'a, T> {
    fn boxed(
        tableau: Tableau,
        result: Functions<'a, T>,
        stages: Option<Functions<'a, T>>,
    ) -> Box<dyn Formula<T> + 'a> {
        Box::new(Self {
            layout: Layout::new(tableau, stages.is_some()),
            functions: Roles { result, stages, judge: None },
            stages: Cache(Vec::new()),
            residuals: Cache(Vec::new()),
            vectors: Vec::new(),
        })
    }
}

impl<T: Scalar> Formula<T> for TableauFormula<'_, T> {
    /// `next` also holds the inner stages on the way.
    fn step(&mut self, next: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let Self { layout, functions, vectors, .. } = self;
        let (rows, last, mut once) = (&layout.tableau.rows, layout.tableau.stages(), None);
        let stages =
            self.stages.get(&mut once, step, &mut f.work, |h| functions.prepare(layout, h))?;
        reserve(vectors, layout.vectors(), next.len());
        for (i, row) in rows.iter().enumerate().skip(1) {
            let stored = layout.predictor(i);
            let is_new = |_: &usize| (1..i).all(|earlier| layout.predictor(earlier) != stored);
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

    fn error(&mut self, out: &mut [T], step: Step<'_, T>, f: &mut Rhs<'_, T>) -> Result<()> {
        let (layout, action, mut once) = (&self.layout, self.functions.result.phi, None);
        let work = &mut f.work;
        let stages = match layout.tableau.shape().estimate {
            Estimate::Embedded | Estimate::Extrapolation => {
                self.stages.get(&mut once, step, work, |h| action.prepare(&layout.stages(h)))?
            }
            Estimate::History => self
                .residuals
                .get(&mut once, step, work, |h| action.prepare(&layout.residual(h)))?,
            _ => return Err(Estimate::missing()),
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
        let action = self.functions.result.phi;
        let response =
            |h: f64| action.prepare(&[Stage::new().with(T::from(gap * h), 1, T::from(gap * h), 0)]);
        let stages = self.residuals.get(&mut once, step, &mut f.work, response)?;
        apply(stages, 0, spare, Step { states: &[sum], rates: &[], ..step }, &[], &mut f.work)?;
        f.error_norm(spare)
    }

    fn release(&mut self) {
        self.stages.0.clear();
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
struct Cache<'a, T: Scalar>(Vec<(f64, Prepared<'a, T>)>);

impl<'a, T: Scalar> Cache<'a, T> {
    /// The stages for `step`. Those of a length that does not recur are kept in `once`.
    fn get<'s>(
        &'s mut self,
        once: &'s mut Option<Prepared<'a, T>>,
        step: Step<'_, T>,
        work: &mut Work,
        stages: impl Fn(f64) -> Result<Prepared<'a, T>>,
    ) -> Result<&'s mut Prepared<'a, T>> {
        let h = step.length;
        let mut prepare = || {
            work.preparations += 1;
            stages(h)
        };
        let prepared = match self.0.iter().position(|&(length, _)| length == h) {
            Some(known) => self.0.remove(known).1,
            None if !step.recurs => return Ok(once.insert(prepare()?)),
            None => {
                // Free the old tables first, so that the new ones can take their memory.
                self.0.drain(..(self.0.len() + 1).saturating_sub(CACHED_LENGTHS));
                prepare()?
            }
        };
        let latest = self.0.len();
        self.0.push((h, prepared));
        Ok(&mut self.0[latest].1)
    }
}

//! One-step methods whose phi functions take boundary values: the Lawson methods of Cano and
//! Reguera (2022) and the quadrature rules of Cano and Moreta (2018), for any tableau.
//!
//! Each term of a row becomes a [primitive](crate::primitive). The result takes the traces of `u`
//! up to `B A^p u` and one fewer of each rate `f_j`; the stages take one fewer of both. The local
//! error is then of order `p + 1`, and on a parabolic problem so is the global one.
//!
//! The trace `B A^l f_j` comes with `h^l`, so it needs the stage near the boundary only to the order
//! `m = p - 1 - l`. That is the row's Taylor series in `h A`:
//!
//! ```math
//! \begin{gathered}
//! f_j[0] = f(t_n, u), \qquad f_j[m] = f(t_j, U_j[m]), \\
//! U_j[m] = \sum_{l \le m} \frac{(c_j h A)^l}{l!} u
//! + h \sum_r \sum_{l < m} a_{jr}^{(l)}(0) \frac{(h A)^l}{l!} f_r[m - 1 - l].
//! \end{gathered}
//! ```

use phistep_core::{
    Accuracy, Archive, Coordinates, Error, PhiAction, PreparedStages, Reaction, Result,
};
use phistep_core::{EntryWeights, evaluate_checked};
use phistep_core::{
    MAX_PHI_ORDER, PhiTerm, Scalar, Stage, Stepper, Work, inverse_factorial, vector,
};
use phistep_integrators::Tableau;

use crate::primitive::{Function, Primitive};
use crate::traces::{Calculus, Expansion, Germ, Traces};

/// Step doubling alternates between two lengths, and an output has a third.
const CACHED_LENGTHS: usize = 3;

/// A one-step exponential method that keeps its order at the boundary by [`Traces`].
///
/// Depth `p` gives the order `p + 1`, or that of the method if it is lower.
pub struct Corrected<'a, T: Scalar, R> {
    /// From `U_1` to the result, each with its time. See [`Tableau::one_step_rows`].
    rows: Vec<(f64, Stage<f64>)>,
    order: usize,
    is_quadrature: bool,
    action: &'a dyn PhiAction<T>,
    /// The rows for recent step lengths, the latest last.
    prepared: Vec<(Step, Box<dyn PreparedStages<T> + 'a>)>,
    primitive: Primitive<'a, T>,
    reaction: R,
    traces: Traces<'a, T>,
    start: Option<Expansion<T>>,
    /// `u_n` and the rates of the stages.
    inputs: Vec<Vec<T>>,
    weights: EntryWeights,
    work: Work,
}

phistep_core::debug_by_name!(Corrected<'_, T, R> where T: Scalar, R);

#[derive(Clone, Copy, PartialEq)]
struct Step {
    h: f64,
    depth: usize,
}

impl Step {
    /// The terms of row `i`, each with its input.
    fn functions(self, rows: &[(f64, Stage<f64>)], i: usize) -> Vec<(Function, usize)> {
        let (h, depth) = (self.h, self.depth - usize::from(i + 1 < rows.len()));
        let function = |&PhiTerm { weight, order, tau, input, .. }: &PhiTerm<f64>| {
            let (weight, traces) =
                if input == 0 { (weight, depth + 1) } else { (h * weight, depth) };
            (Function { weight, order, tau: h * tau, traces }, input)
        };
        rows[i].1.terms().iter().map(function).collect()
    }
}

/// Fails if [`Corrected`] would refuse this `depth` of traces for the method, because it would need
/// phi functions of too high an order.
pub fn check_depth(tableau: &Tableau, depth: usize) -> Result<()> {
    let (rows, step) = (tableau.one_step_rows().unwrap_or_default(), Step { h: 1.0, depth });
    let mut functions = (0..rows.len()).flat_map(|i| step.functions(&rows, i));
    if functions.all(|(function, _)| *function.orders().end() <= MAX_PHI_ORDER) {
        return Ok(());
    }
    let reason = format!("this depth needs phi functions of an order above {MAX_PHI_ORDER}");
    Err(Error::Unsuitable { reason, cure: "lower it" })
}

impl<'a, T: Scalar, R: Reaction<T>> Corrected<'a, T, R> {
    /// Binds a method to the phi functions of `A0` and to the `reaction`. Both act on the unknowns,
    /// and the reaction is `P f` alone: the boundary data and a mass matrix enter by the `traces`.
    pub fn new(
        tableau: &Tableau,
        action: &'a dyn PhiAction<T>,
        mut reaction: R,
        traces: Traces<'a, T>,
    ) -> Result<Self> {
        let unsuitable = |reason: &str, cure| Error::Unsuitable { reason: reason.into(), cure };
        let rows = tableau
            .one_step_rows()
            .ok_or_else(|| unsuitable("traces correct only one-step methods", "use a lifting"))?;
        if tableau.is_quadrature() && !traces.is_source() {
            let reason = "a quadrature rule needs a reaction that does not depend on the solution";
            return Err(unsuitable(reason, "choose a Runge-Kutta method"));
        }
        reaction.coordinates().variables().refuse_modes("a correction by traces")?;
        let dim = traces.space.operator().dim();
        Error::check_size("the back end", dim, action.dim())?;
        check_depth(tableau, traces.depth)?;
        Ok(Self {
            order: tableau.order().min(traces.depth + 1),
            is_quadrature: tableau.is_quadrature(),
            action,
            prepared: Vec::new(),
            primitive: Primitive::new(traces.space),
            reaction,
            traces,
            start: None,
            inputs: vec![vec![T::ZERO; dim]; rows.len()],
            rows,
            weights: EntryWeights::default(),
            work: Work::default(),
        })
    }

    fn stage(&mut self, i: usize, step: Step) -> Stage<T> {
        self.primitive
            .start(step.functions(&self.rows, i).into_iter().map(|(function, _)| function))
    }

    fn stages(&mut self, step: Step) -> Vec<Stage<T>> {
        (0..self.rows.len()).map(|i| self.stage(i, step)).collect()
    }

    /// Makes the rows for `step` the latest prepared ones.
    fn prepare(&mut self, step: Step) -> Result<()> {
        let known = self.prepared.iter().position(|&(known, _)| known == step);
        let entry = if let Some(known) = known {
            self.prepared.remove(known)
        } else {
            self.prepared.drain(..(self.prepared.len() + 1).saturating_sub(CACHED_LENGTHS));
            self.work.preparations += 1;
            let stages = self.stages(step);
            (step, self.action.prepare(&stages)?)
        };
        self.prepared.push(entry);
        Ok(())
    }

    /// Evaluates rate number `j` from the stage `u` at time `t`.
    fn evaluate(&mut self, j: usize, t: f64, u: &[T]) -> Result<()> {
        self.work.reactions += 1;
        evaluate_checked(&mut self.reaction, self.action.team(), &mut self.inputs[j], t, u)?;
        Error::check_rate(t, vector::all_finite(&self.inputs[j]))
    }

    /// For each rate, the traces that the stages take and those that the result takes.
    fn rate_traces(
        &self,
        calculus: &Calculus<'_, '_, T>,
        start: &Expansion<T>,
        Step { h, depth }: Step,
    ) -> Vec<[Vec<Vec<T>>; 2]> {
        let traces = &self.traces;
        let stages = &self.rows[..self.rows.len() - 1];
        if self.is_quadrature {
            let source = |time: f64| calculus.reaction(start.time + time * h, &start.solution);
            let exact = |row: &(f64, _)| calculus.of_powers(&source(row.0), depth);
            return stages.iter().map(|row| [Vec::new(), exact(row)]).collect();
        }
        let powers = |v: &Germ<T>, count: usize| {
            let mut powers = vec![v.clone()];
            (1..count).for_each(|l| powers.push(calculus.linear(&powers[l - 1])));
            powers
        };
        let solution = powers(&start.solution, depth);
        // `rates[j][m][l]` is `A^l f_j[m]`.
        let mut rates = vec![vec![powers(&start.reaction, depth); depth]];
        for (time, row) in &stages[1..] {
            let level = |m: usize| {
                let mut stage = solution[m].map(|jet| 0.0 * jet);
                for &PhiTerm { weight, order, tau, input, .. } in row.terms() {
                    let taylor = |l: usize| (h * tau).powi(l as i32) * inverse_factorial(order + l);
                    for l in 0..m + usize::from(input == 0) {
                        match input.checked_sub(1) {
                            None => stage.add_scaled(weight * taylor(l), &solution[l]),
                            Some(r) => {
                                stage.add_scaled(h * weight * taylor(l), &rates[r][m - 1 - l][l])
                            }
                        }
                    }
                }
                powers(&calculus.reaction(start.time + time * h, &stage), depth - m)
            };
            let levels = [rates[0][0].clone()].into_iter().chain((1..depth).map(level)).collect();
            rates.push(levels);
        }
        let list = |levels: &[Vec<Germ<T>>], count: usize| {
            (0..count).map(|l| traces.of(&levels[count - 1 - l][l])).collect()
        };
        rates.iter().map(|levels| [list(levels, depth - 1), list(levels, depth)]).collect()
    }

    /// The size of `u_n`, and of what the first `count` rates add to it in a step.
    fn size(&self, h: f64, count: usize) -> f64 {
        let rates = self.inputs[1..=count].iter().map(|rate| h * self.weights.max_norm(rate));
        rates.fold(self.weights.max_norm(&self.inputs[0]), f64::max)
    }

    fn run(
        &mut self,
        next: &mut [T],
        start: &Expansion<T>,
        h: f64,
        accuracy: Accuracy,
    ) -> Result<()> {
        Error::check_size("the state", self.dim(), next.len())?;
        let step = Step { h, depth: self.traces.depth_for(start, h, self.size(h, 1)) };
        self.prepare(step)?;
        let rate_traces = self.rate_traces(&self.traces.calculus()?, start, step);
        let last = self.rows.len() - 1;
        for i in 1..=last {
            if i == last {
                self.traces.check(start, h, step.depth, self.size(h, last))?;
            }
            self.stage(i, step);
            for (function, input) in step.functions(&self.rows, i) {
                let of_rate = |j: usize| &rate_traces[j][usize::from(i == last)];
                let beta = input.checked_sub(1).map_or(&start.powers, of_rate);
                self.primitive.add(function, &self.inputs[input], beta);
            }
            if let Some((_, stages)) = self.prepared.last_mut() {
                self.work += stages.apply(i, next, &self.primitive.inputs(), accuracy)?.work;
                self.work.phi_actions += 1;
            }
            if i < last {
                self.evaluate(i + 1, start.time + self.rows[i].0 * h, next)?;
            }
        }
        Ok(())
    }
}

fn not_begun() -> Error {
    let reason = "the stepper has no starting point".into();
    Error::Unsuitable { reason, cure: "call `begin` first" }
}

impl<T: Scalar, R: Reaction<T>> Stepper<T> for Corrected<'_, T, R> {
    fn dim(&self) -> usize {
        self.action.dim()
    }

    fn order(&self) -> usize {
        self.order
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.traces.clear_history();
        self.resume(t, state)
    }

    fn resume(&mut self, t: f64, state: &[T]) -> Result<()> {
        self.start = None;
        Error::check_size("the state", self.dim(), state.len())?;
        self.inputs[0].copy_from_slice(state);
        self.evaluate(1, t, state)?;
        self.start = Some(self.traces.expand(t, state)?);
        Ok(())
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        let start = self.start.take().ok_or_else(not_begun)?;
        let outcome = self.run(next, &start, h, accuracy);
        self.start = Some(start);
        outcome
    }

    fn overlooked(&mut self, h: f64, _: Accuracy) -> Result<f64> {
        let start = self.start.as_ref().ok_or_else(not_begun)?;
        self.traces.taylor_defect(start.time, &start.data, h)
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.weights = EntryWeights::new(self.reaction.coordinates(), self.action.dim(), weights);
        self.traces.weigh(weights);
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.reaction.coordinates()
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.traces.save_or_restore(archive)
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.save_or_restore(archive)
    }

    fn work(&self) -> Work {
        self.work
    }
}

//! The engine that steps every [`Tableau`], in the form
//!
//! ```text
//! U_i = E(c_i) + h sum_{j>=2} a_ij (G_j - G_1),    E(c) = e^(c h A) u_n + c h phi_1(c h A) G_1.
//! ```
//!
//! Rows with one node share their Euler predictor `E`. What remains acts on differences of size
//! `O(h)`, which an iterative back end resolves in few iterations.

use phistep_core::{Accuracy, Coordinates, Error, PhiAction, PreparedStages, Reaction, Result};
use phistep_core::{Scalar, Stage, Stepper, Work, vector};
use smallvec::SmallVec;

use crate::Tableau;
use crate::tableau::Row;

/// Step doubling alternates between two lengths. Tables of more would only take memory.
const CACHED_LENGTHS: usize = 2;

/// Where `u_n` and `G_1` lie among the vectors. The other `G_j` follow, then the predictors.
const START: usize = 0;
const FIRST_RATE: usize = 1;

type Prepared<'a, T> = Box<dyn PreparedStages<T> + 'a>;

/// An explicit exponential Runge-Kutta method for `u' = A u + f(t, u)`.
pub struct ExponentialRk<'a, T: Scalar, R> {
    tableau: Tableau,
    action: &'a dyn PhiAction<T>,
    reaction: R,
    /// The nodes that several rows have.
    shared_nodes: Vec<f64>,
    /// The stages for recent step lengths, the latest last.
    prepared: Vec<(f64, Prepared<'a, T>)>,
    vectors: Vec<Vec<T>>,
    error: Vec<T>,
    /// The time of the starting point, once there is one.
    time: Option<f64>,
    work: Work,
}

impl<'a, T: Scalar, R: Reaction<T>> ExponentialRk<'a, T, R> {
    /// Binds a method to the phi functions of `A` and to the reaction `f`.
    pub fn new(tableau: Tableau, action: &'a dyn PhiAction<T>, reaction: R) -> Self {
        let (rows, mut shared_nodes) = (&tableau.rows[1..], Vec::new());
        for (i, row) in rows.iter().enumerate() {
            if rows[..i].iter().any(|other| other.node == row.node)
                && !shared_nodes.contains(&row.node)
            {
                shared_nodes.push(row.node);
            }
        }
        let zeros = |_| vec![T::ZERO; action.dim()];
        let vectors = (0..FIRST_RATE + tableau.stages() + shared_nodes.len()).map(zeros).collect();
        let error = vec![T::ZERO; if tableau.error.is_some() { action.dim() } else { 0 }];
        let (prepared, work) = (Vec::new(), Work::default());
        Self { tableau, action, reaction, shared_nodes, prepared, vectors, error, time: None, work }
    }

    /// The position, among the vectors and among the stages alike, of a stored predictor.
    fn predictor(&self, node: f64) -> Option<usize> {
        let position = self.shared_nodes.iter().position(|&shared| shared == node)?;
        Some(FIRST_RATE + self.tableau.stages() + position)
    }

    /// The stages for the length `h`: the error estimate, rows 1 to `s`, and the predictors.
    fn prepare(&mut self, h: f64) -> Result<Prepared<'a, T>> {
        let euler = |node: f64| {
            let tau = T::from(node * h);
            Stage::new().with(T::ONE, 0, tau, START).with(tau, 1, tau, FIRST_RATE)
        };
        let corrected = |stage: Stage<T>, row: &Row| {
            row.entries.iter().fold(stage, |stage, (j, a)| {
                a.add_to(a.add_to(stage, h, h, FIRST_RATE + j), -h, h, FIRST_RATE)
            })
        };
        let error = self.tableau.error.iter().fold(Stage::new(), corrected);
        let rows = self.tableau.rows[1..].iter().map(|row| match self.predictor(row.node) {
            Some(stored) => corrected(Stage::new().with(T::ONE, 0, T::ZERO, stored), row),
            None => corrected(euler(row.node), row),
        });
        let predictors = self.shared_nodes.iter().copied().map(euler);
        let stages: Vec<_> = [error].into_iter().chain(rows).chain(predictors).collect();
        self.work.preparations += 1;
        self.action.prepare(&stages)
    }

    /// One step. `next` also holds the inner stages on the way.
    fn run(
        &mut self,
        stages: &mut Prepared<'a, T>,
        next: &mut [T],
        h: f64,
        accuracy: Accuracy,
    ) -> Result<()> {
        let t = self.time.ok_or_else(|| Error::Unsuitable {
            reason: "the stepper has no starting point".into(),
            cure: "call `begin` first",
        })?;
        Error::check_size("the state", self.dim(), next.len())?;
        let last = self.tableau.stages();
        for i in 1..=last {
            let (row, earlier) = (&self.tableau.rows[i], &self.tableau.rows[1..i]);
            let (node, time, is_plain) = (row.node, t + row.time * h, row.entries.is_empty());
            let stored = self.predictor(node);
            if let Some(stored) = stored.filter(|_| earlier.iter().all(|row| row.node != node)) {
                let mut predictor = std::mem::take(&mut self.vectors[stored]);
                let outcome = self.apply(stages, stored, &mut predictor, accuracy);
                self.vectors[stored] = predictor;
                outcome?;
            }
            let ready = stored.filter(|_| is_plain && i < last);
            if ready.is_none() {
                self.apply(stages, i, next, accuracy)?;
            }
            if i < last {
                let (rates, predictors) = self.vectors.split_at_mut(FIRST_RATE + last);
                let state = ready.map_or(&*next, |stored| &predictors[stored - rates.len()]);
                react(&mut self.reaction, &mut rates[FIRST_RATE + i], time, state, &mut self.work)?;
            }
        }
        Ok(())
    }

    fn apply(
        &mut self,
        stages: &mut Prepared<'a, T>,
        index: usize,
        out: &mut [T],
        accuracy: Accuracy,
    ) -> Result<()> {
        let inputs: SmallVec<[&[T]; 32]> = self.vectors.iter().map(Vec::as_slice).collect();
        self.work.phi_actions += 1;
        self.work += stages.apply(index, out, &inputs, accuracy)?.work;
        Ok(())
    }
}

fn react<T: Scalar>(
    reaction: &mut impl Reaction<T>,
    out: &mut [T],
    time: f64,
    u: &[T],
    work: &mut Work,
) -> Result<()> {
    work.reactions += 1;
    reaction.evaluate(out, time, u)?;
    if vector::all_finite(out) {
        return Ok(());
    }
    let reason = "its value is not finite; look for a blow-up or a function outside its domain";
    Err(Error::Reaction { time, reason: reason.into(), recoverable: true })
}

impl<T: Scalar, R: Reaction<T>> Stepper<T> for ExponentialRk<'_, T, R> {
    fn dim(&self) -> usize {
        self.action.dim()
    }

    fn order(&self) -> usize {
        self.tableau.order()
    }

    fn begin(&mut self, t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the state", self.dim(), state.len())?;
        self.time = None;
        vector::update(&mut self.vectors[START], state, |_, x| x);
        react(&mut self.reaction, &mut self.vectors[FIRST_RATE], t, state, &mut self.work)?;
        self.time = Some(t);
        Ok(())
    }

    fn step(&mut self, next: &mut [T], h: f64, accuracy: Accuracy) -> Result<()> {
        let mut stages = match self.prepared.iter().position(|&(length, _)| length == h) {
            Some(known) => self.prepared.remove(known).1,
            None => {
                // Free the old tables first, so that the new ones can take their memory.
                self.prepared.drain(..(self.prepared.len() + 1).saturating_sub(CACHED_LENGTHS));
                self.prepare(h)?
            }
        };
        let mut outcome = self.run(&mut stages, next, h, accuracy);
        if outcome.is_ok() && self.tableau.error.is_some() {
            let mut error = std::mem::take(&mut self.error);
            outcome = self.apply(&mut stages, 0, &mut error, accuracy);
            self.error = error;
        }
        self.prepared.push((h, stages));
        outcome
    }

    fn embedded_error(&self) -> Option<&[T]> {
        self.tableau.error.as_ref().map(|_| &self.error[..])
    }

    fn interpolate(&mut self, out: &mut [T], offset: f64, accuracy: Accuracy) -> Result<()> {
        // This length will not come again, so it must not displace those of the steps.
        let mut stages = self.prepare(offset)?;
        self.run(&mut stages, out, offset, accuracy)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.reaction.coordinates()
    }

    fn work(&self) -> Work {
        self.work
    }
}

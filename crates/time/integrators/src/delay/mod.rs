//! Constant delays, `u' = A u + f(t, u(t), u(t - lag_1), u(t - lag_2), ...)`, by the method of
//! steps.
//!
//! No step is longer than the shortest lag, so the delayed values are data to it: the history
//! before the start, and after that an interpolant of the run. Steppers know nothing of this.

mod breaks;
mod record;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use phistep_core::{Error, Reaction, Result, Scalar, Team, vector};

pub(crate) use self::breaks::{BreakingPoints, SLACK};
pub(crate) use self::record::Record;

type History<'a, T> = RefCell<dyn FnMut(&mut [T], f64) + 'a>;

/// The solution at constant lags behind a run. Clones share it.
///
/// A reaction reads it, and [`Integration::delays`](crate::Integration::delays) makes a run write
/// it. It holds solutions, not states: they have the form of the initial values and the outputs.
///
/// ```
/// use phistep_core::faer::mat;
/// use phistep_dense::Dense;
/// use phistep_integrators::{ExponentialRk, Integration, Past, Steps, schemes};
///
/// // u' = -u + u(t - 1), where u is 0 before the start and jumps to 1 there.
/// let past = Past::new([1.0], |u: &mut [f64], _t| u[0] = 0.0)?;
/// let reaction = past.reaction(|f, _t, _u, delayed| f[0] = delayed[0][0]);
/// let linear = Dense::new(&mat![[-1.0]])?;
/// let mut stepper = ExponentialRk::new(schemes::krogstad(), &linear, reaction);
/// let run = Integration::new(0.0..2.0, Steps::Tolerance(1e-8)).delays(&past);
/// let solution = run.solve(&mut stepper, &[1.0])?;
/// assert!((solution.last()[0] - (-2_f64).exp() - (-1_f64).exp()).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[doc(alias = "delay", alias = "DDE", alias = "history")]
pub struct Past<'a, T> {
    history: Rc<History<'a, T>>,
    pub(crate) shared: Rc<Shared<T>>,
}

phistep_core::debug_by_name!(Past<'_, T> where T);

/// What a run and its reaction both hold.
pub(crate) struct Shared<T> {
    pub(crate) lags: Vec<f64>,
    pub(crate) is_centred: Cell<bool>,
    /// Where the run stands, while one lasts.
    pub(crate) position: RefCell<Option<Position>>,
    pub(crate) record: RefCell<Record<T>>,
    /// The team of the run.
    pub(crate) team: RefCell<Team>,
}

/// Where a run stands.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub(crate) start: f64,
    /// The length of a solution.
    pub(crate) dim: usize,
    /// The time from the start to that of the step under way.
    pub(crate) elapsed: f64,
    /// The step between the levels of a centred past.
    pub(crate) level_step: Option<f64>,
}

impl Position {
    pub(crate) fn at_start(start: f64, dim: usize) -> Self {
        Self { start, dim, elapsed: 0.0, level_step: None }
    }
}

impl<'a, T: Scalar> Past<'a, T> {
    /// A past with these `lags`, where `history(u, t)` writes the solution before the run.
    ///
    /// The history is asked only for times from `start - lag` to `start`. It need not end at the
    /// initial values.
    pub fn new(
        lags: impl IntoIterator<Item = f64>,
        history: impl FnMut(&mut [T], f64) + 'a,
    ) -> Result<Self> {
        let lags = Vec::from_iter(lags);
        for &lag in &lags {
            Error::check_range("a lag", lag, lag > 0.0, "positive and finite")?;
        }
        let (is_centred, position, team) = Default::default();
        let shared =
            Shared { lags, is_centred, position, record: RefCell::new(Record::new(0)), team };
        Ok(Self { history: Rc::new(RefCell::new(history)), shared: Rc::new(shared) })
    }

    /// Interpolates as Dai, Huang and Wang (2023) do: by the cubic through the four nearest levels of
    /// a fixed step that divides each lag, history and run alike. In the middle of a step that is
    /// `(9 (u_0 + u_1) - u_(-1) - u_2)/16`.
    ///
    /// It reads the history up to three steps before the longest lag. It straddles the kinks of a
    /// solution that does not continue its history smoothly, and then limits the order to 2.
    #[must_use]
    pub fn centred(self) -> Self {
        self.shared.is_centred.set(true);
        self
    }

    /// The lags, in the order given.
    pub fn lags(&self) -> &[f64] {
        &self.shared.lags
    }

    /// Lets a reaction read the history at the `start`, for a solution of length `dim`. This past then
    /// serves no run.
    #[doc(hidden)]
    pub fn stand_at_start(&self, start: f64, dim: usize) {
        self.shared.position.replace(Some(Position::at_start(start, dim)));
    }

    /// Writes to `out` the solution at `t - lags[index]`, for a reaction that is evaluated at `t`.
    ///
    /// Where the solution jumps, this is its limit from within the step under way.
    pub fn delayed(&self, out: &mut [T], index: usize, t: f64) -> Result<()> {
        let Position { start, dim, elapsed, level_step } = self.position()?;
        Error::check_size("the delayed solution", dim, out.len())?;
        let is_known = index < self.lags().len();
        Error::check_range("the index of a lag", index as f64, is_known, "below their number")?;
        let lag = self.lags()[index];
        // A splitting may leave its step by a little.
        let is_near = (t - start - elapsed).abs() <= 2.0 * lag + SLACK * t.abs();
        Error::check_range("the time of a delayed term", t, is_near, "that of the reaction")?;

        // Steps land on each lag, so the step tells the side where a rounded time could not.
        match level_step {
            Some(step) => {
                let [latest, age] = [elapsed, lag].map(|time| (time / step).round());
                let first = (latest - age - 1.0).min(latest - 3.0);
                self.between_levels(out, (start, step), first, t - lag, t)
            }
            None if elapsed >= lag * (1.0 - SLACK) => {
                self.shared.record.borrow().interpolate(out, t - start - lag);
                Ok(())
            }
            None => self.of_history(out, (t - lag).clamp(start - lag, start), t),
        }
    }

    /// Writes the cubic through four levels from number `first` on, at the time `earlier`.
    fn between_levels(
        &self,
        out: &mut [T],
        (start, step): (f64, f64),
        first: f64,
        earlier: f64,
        now: f64,
    ) -> Result<()> {
        let (levels, at) = ([0.0, 1.0, 2.0, 3.0].map(|j| first + j), (earlier - start) / step);
        let mut value = vec![T::ZERO; out.len()];
        out.fill(T::ZERO);
        for level in levels {
            if level < 0.0 {
                self.of_history(&mut value, start + level * step, now)?;
            } else {
                self.shared.record.borrow().interpolate(&mut value, level * step);
            }
            let others = levels.into_iter().filter(|&other| other != level);
            let weight: f64 = others.map(|other| (at - other) / (level - other)).product();
            vector::add_scaled(out, T::from(weight), &value);
        }
        Ok(())
    }

    /// Writes the history at the time `earlier`, for a reaction that is evaluated `now`.
    fn of_history(&self, out: &mut [T], earlier: f64, now: f64) -> Result<()> {
        self.history.borrow_mut()(out, earlier);
        if self.shared.team.borrow().all_finite(out) {
            return Ok(());
        }
        let reason = format!("the history is not finite at t = {earlier}; define it over each lag");
        Err(Error::Reaction { time: now, reason, recoverable: false })
    }

    /// The reaction `f(out, t, u, delayed)`, where `delayed[i]` is the solution at `t - lags[i]`.
    pub fn reaction<F>(&self, f: F) -> impl Reaction<T> + use<'a, T, F>
    where
        F: FnMut(&mut [T], f64, &[T], &[Vec<T>]),
    {
        Delayed { past: self.clone(), f, values: vec![Vec::new(); self.lags().len()] }
    }

    fn position(&self) -> Result<Position> {
        self.shared.position.borrow().ok_or_else(|| Error::Unsuitable {
            reason: "the reaction reads a past that no run records".into(),
            cure: "pass it to `Integration::delays`",
        })
    }
}

struct Delayed<'a, T, F> {
    past: Past<'a, T>,
    f: F,
    values: Vec<Vec<T>>,
}

impl<T: Scalar, F: FnMut(&mut [T], f64, &[T], &[Vec<T>])> Reaction<T> for Delayed<'_, T, F> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        for (index, value) in self.values.iter_mut().enumerate() {
            value.resize(self.past.position()?.dim, T::ZERO);
            self.past.delayed(value, index, t)?;
        }
        out.fill(T::ZERO);
        (self.f)(out, t, u, &self.values);
        Ok(())
    }
}

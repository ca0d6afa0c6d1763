//! Flows `u(t) -> u(t + h)` of the parts of an equation: what a splitting composes.

use crate::{
    Accuracy, Archive, Coordinates, Error, PhiAction, PreparedStages, Result, Scalar, Stage,
};
use crate::{Work, reaction};

/// An exact or numerical solution operator.
///
/// Any closure `|u, t, length|` is an exact flow.
pub trait Flow<T: Scalar> {
    /// Advances `u` from time `t` by `length`, which may be negative or complex. `accuracy` is for
    /// a flow that is not exact.
    fn advance(&mut self, u: &mut [T], t: T, length: T, accuracy: Accuracy) -> Result<()>;

    /// Receives the weights of [`Stepper::weigh`](crate::Stepper::weigh), in whose norm the
    /// accuracy is then meant. It is safe to ignore them.
    fn weigh(&mut self, _weights: &[f64]) {}

    /// The work done so far.
    fn work(&self) -> Work {
        Work::default()
    }
}

impl<T: Scalar, F: FnMut(&mut [T], T, T)> Flow<T> for F {
    fn advance(&mut self, u: &mut [T], t: T, length: T, _: Accuracy) -> Result<()> {
        self(u, t, length);
        Ok(())
    }
}

macro_rules! boxed {
    ($object:ty) => {
        impl<T: Scalar> Flow<T> for Box<$object> {
            fn advance(&mut self, u: &mut [T], t: T, h: T, accuracy: Accuracy) -> Result<()> {
                (**self).advance(u, t, h, accuracy)
            }

            fn weigh(&mut self, weights: &[f64]) {
                (**self).weigh(weights);
            }

            fn work(&self) -> Work {
                (**self).work()
            }
        }
    };
}

boxed!(dyn Flow<T> + '_);
boxed!(dyn Flow<T> + Send + '_);

/// The flows of all parts of one equation.
///
/// A tuple or a vector of [`Flow`]s is such parts, each with a clock of its own. Implement the
/// trait for flows that share something, such as a corrector that is made anew for each step.
pub trait Parts<T: Scalar> {
    /// The number of flows.
    fn count(&self) -> usize;

    /// Advances `u` by `length` along the flow of `part`. `clocks` has the time that each of the
    /// flows has reached.
    fn advance(
        &mut self,
        part: usize,
        u: &mut [T],
        clocks: &[T],
        length: T,
        accuracy: Accuracy,
    ) -> Result<()>;

    /// Announces that steps will start from `state` at time `t`. If the run `resumes`, that lies on
    /// the same solution as the earlier starting points.
    fn begin(&mut self, _t: f64, _state: &[T], _resumes: bool) -> Result<()> {
        Ok(())
    }

    /// Saves or restores what the flows remember of earlier steps, for a checkpoint.
    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        #[expect(deprecated)]
        self.keep(archive)
    }

    /// The former name of [`save_or_restore`](Self::save_or_restore), whose default calls it.
    #[deprecated(note = "implement and call `save_or_restore`")]
    fn keep(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }

    /// Announces a step of length `h` from that point.
    fn prepare(&mut self, _h: f64) -> Result<()> {
        Ok(())
    }

    /// Whether the flows depend on the step that was announced. All products of a step then share
    /// an error, which no comparison between them shows.
    fn depend_on_step(&self) -> bool {
        false
    }

    /// The highest order that a splitting of these flows reaches, if a boundary sets a limit.
    fn order_limit(&self) -> Option<usize> {
        None
    }

    /// What [`Stepper::overlooked`](crate::Stepper::overlooked) tells, for a table of this `order`.
    fn overlooked(&mut self, _h: f64, _order: usize) -> Result<f64> {
        Ok(0.0)
    }

    /// Receives the weights of [`Stepper::weigh`](crate::Stepper::weigh).
    fn weigh(&mut self, _weights: &[f64]) {}

    /// Whether two substeps of one flow in a row may be taken as one.
    fn may_merge(&self) -> bool {
        true
    }

    /// How the state relates to the solution. They are equal by default.
    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        reaction::identity()
    }

    /// The work done so far.
    fn work(&self) -> Work {
        Work::default()
    }
}

impl<T: Scalar, F: Flow<T>> Parts<T> for Vec<F> {
    fn count(&self) -> usize {
        self.len()
    }

    fn advance(&mut self, part: usize, u: &mut [T], t: &[T], h: T, a: Accuracy) -> Result<()> {
        self.get_mut(part).ok_or(no_such(part))?.advance(u, t[part], h, a)
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.iter_mut().for_each(|flow| flow.weigh(weights));
    }

    fn work(&self) -> Work {
        self.iter().fold(Work::default(), |sum, flow| sum + flow.work())
    }
}

macro_rules! tuple {
    ($($flow:ident $index:tt),+) => {
        impl<T: Scalar, $($flow: Flow<T>),+> Parts<T> for ($($flow,)+) {
            fn count(&self) -> usize {
                [$($index),+].len()
            }

            fn advance(&mut self, part: usize, u: &mut [T], t: &[T], h: T, a: Accuracy) -> Result<()> {
                match part {
                    $($index => self.$index.advance(u, t[part], h, a),)+
                    _ => Err(no_such(part)),
                }
            }

            fn weigh(&mut self, weights: &[f64]) {
                $(self.$index.weigh(weights);)+
            }

            fn work(&self) -> Work {
                Work::default() $(+ self.$index.work())+
            }
        }
    };
}

tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);

fn no_such(part: usize) -> Error {
    Error::OutOfRange { name: "the part", value: part as f64, requirement: "one of the flows" }
}

/// The flow `u -> exp(h A) u` of `u' = A u`, on any back end.
pub struct LinearFlow<'a, T: Scalar> {
    action: &'a dyn PhiAction<T>,
    /// For each recent length and number of sources, in the order of their last use.
    prepared: Vec<((T, usize), Prepared<'a, T>)>,
    start: Vec<T>,
    work: Work,
}

crate::debug_by_name!(LinearFlow<'_, T> where T: Scalar);

type Prepared<'a, T> = Box<dyn PreparedStages<T> + 'a>;

impl<'a, T: Scalar> LinearFlow<'a, T> {
    /// The lengths that are kept ready: those of the longest published table.
    const KEPT: usize = 12;

    /// The flow of the operator behind `action`.
    pub fn new(action: &'a dyn PhiAction<T>) -> Self {
        Self { action, prepared: Vec::new(), start: Vec::new(), work: Work::default() }
    }

    /// Advances `u` by `length` along `u' = A u + sum_k s^k/k! sources[k]`, from `s = 0`.
    pub fn advance_forced(
        &mut self,
        u: &mut [T],
        length: T,
        sources: &[Vec<T>],
        accuracy: Accuracy,
    ) -> Result<()> {
        self.action.team().check_alone("a splitting", "use an exponential Runge-Kutta method")?;
        let key = (length, sources.len());
        let entry = match self.prepared.iter().position(|entry| entry.0 == key) {
            Some(known) => self.prepared.remove(known),
            None => {
                let term = |(stage, power): (Stage<T>, T), k| {
                    (stage.with(power, k, length, k), power * length)
                };
                let (stage, _) = (0..=sources.len()).fold((Stage::new(), T::ONE), term);
                self.work.preparations += 1;
                (key, self.action.prepare(&[stage])?)
            }
        };
        if self.prepared.len() == Self::KEPT {
            self.prepared.remove(0);
        }
        let (_, stage) = self.prepared.push_mut(entry);
        self.start.clear();
        self.start.extend_from_slice(u);
        let inputs = Vec::from_iter([&self.start].into_iter().chain(sources).map(Vec::as_slice));
        self.work += stage.apply(0, u, &inputs, accuracy)?.work;
        self.work.phi_actions += 1;
        Ok(())
    }
}

impl<T: Scalar> Flow<T> for LinearFlow<'_, T> {
    fn advance(&mut self, u: &mut [T], _t: T, length: T, accuracy: Accuracy) -> Result<()> {
        self.advance_forced(u, length, &[], accuracy)
    }

    fn work(&self) -> Work {
        self.work
    }
}

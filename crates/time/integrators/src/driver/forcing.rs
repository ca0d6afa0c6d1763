//! What a run knows in advance about the time dependence of its data.
//!
//! An error estimate sees the data only at the stages of a step. So steps end at each switch, and
//! are short enough that no smooth pulse or period fits between their stages.
//!
//! A stage at the end of a step must see the data from before the switch, whatever the rounding of
//! its time. The step therefore ends a few units in the last place early, and the next starts just
//! after the switch from the same state.

use phistep_core::Scalar;

use super::run_state::RunState;

/// The time dependence of a reaction and of boundary data. On several ranks, each may answer for
/// its own part.
pub trait Forcing {
    /// The first time in `(from, to]` at which the data jump or have a kink.
    fn next_switch(&mut self, from: f64, to: f64) -> Option<f64>;

    /// Whether five equally spaced samples show all that the data do from `from` to `to`. Step
    /// control halves its step until they do.
    fn resolves(&mut self, _from: f64, _to: f64) -> bool {
        true
    }
}

/// Switches at given times, in increasing order.
pub(super) struct ListedSwitches(pub(super) Vec<f64>);

impl Forcing for ListedSwitches {
    fn next_switch(&mut self, from: f64, to: f64) -> Option<f64> {
        self.0.get(self.0.partition_point(|&t| t <= from)).copied().filter(|&t| t <= to)
    }
}

/// Where a step ends, and where the next one starts, as times since the start of the run.
#[derive(Clone, Copy)]
pub(super) struct Landing {
    pub(super) before: f64,
    pub(super) after: f64,
}

impl Landing {
    /// A landing without a switch.
    pub(super) fn at(elapsed: f64) -> Self {
        Self { before: elapsed, after: elapsed }
    }

    /// The landing for the first switch up to the elapsed time `horizon`, if there is one. It does
    /// not go beyond `stop`.
    pub(super) fn for_switch<T: Scalar>(
        forcing: &mut [Box<dyn Forcing + '_>],
        run: &RunState<'_, T>,
        horizon: f64,
        stop: f64,
    ) -> Option<Self> {
        if forcing.is_empty() {
            return None;
        }
        let (start, horizon) = (run.start(), horizon.min(stop));
        let rounding = |elapsed: f64| {
            let magnitude = start.abs().max((start + elapsed).abs()).max(elapsed);
            (f64::EPSILON * magnitude).max(1e-30 * run.duration())
        };
        let (from, to) = (run.time(), start + horizon + 4.0 * rounding(horizon));
        let switches = forcing.iter_mut().filter_map(|forcing| forcing.next_switch(from, to));
        let elapsed = run.team.min(switches.fold(f64::INFINITY, f64::min)) - start;
        elapsed.is_finite().then(|| Self {
            before: (elapsed - 4.0 * rounding(elapsed)).min(stop),
            after: (elapsed.max(run.elapsed()) + rounding(elapsed)).min(stop),
        })
    }
}

//! How many modes a solution needs along each axis.
//!
//! The reaction is evaluated on a grid twice as fine as the modes in use, where the harmonics that
//! these produce can be seen. With `c` and `f` the coefficients of the state and of that reaction, the
//! modes from the wave number `m` on may be dropped if these three are within the allowance:
//!
//! ```math
//! e^{\max(0, \mu) T} \sum_{k \ge m} |c_k|, \qquad
//! e^{\max(0, \mu) T} \min\Big(T, \frac{1}{\max(0, -\mu)}\Big) \sum_{k \ge m} |f_k|, \qquad
//! T \sum_{k \ge 3m/2} |f_k|.
//! ```
//!
//! They are what is lost now, what the reaction would put there, and what aliases into slow modes. `T`
//! is the time left, and `mu` bounds the growth of the dropped modes: their largest eigenvalue, plus a
//! Gershgorin bound on the Jacobian of the reaction.
//!
//! Noise far below the tolerance may seed a pattern much later. So whatever the initial values hold
//! is kept until it has decayed to a rounding error.

use phistep_core::{Archive, Keep, Reaction, Result, Scalar, vector};
use phistep_diagonal::{Eigenbasis, LowModes};

use crate::system::Semilinear;

/// The share of the error of the run that one axis may take.
const SHARE: f64 = 0.25;
/// The change in a field, relative to its size, by which the Jacobian is measured.
const NUDGE: f64 = 1e-6;

/// The [tails](LowModes::tails) of each field.
#[derive(Clone, Default)]
pub(super) struct Tails(Vec<Vec<Vec<f64>>>);

impl Tails {
    pub(super) fn new<T: Scalar>(modes: &LowModes, coefficients: &[T], shape: &[usize]) -> Self {
        let fields = coefficients.chunks(shape.iter().product());
        Self(fields.map(|field| modes.tails(field, shape)).collect())
    }

    fn from(&self, field: usize, axis: usize, wave: usize) -> f64 {
        let tail = || self.0.get(field)?.get(axis)?.get(wave).copied();
        tail().unwrap_or(0.0)
    }
}

impl Keep for Tails {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.0.keep(archive)
    }
}

/// What the reaction does to a state.
#[derive(Default)]
pub(super) struct Response {
    tails: Tails,
    /// For each field, the bound on the growth that the reaction adds.
    growth: Vec<f64>,
    /// A bound on the norm of its Jacobian.
    pub(super) speed: f64,
}

/// A grid on which the reaction is tried.
pub(super) struct Probe<T> {
    pub(super) shape: Vec<usize>,
    basis: Eigenbasis<T>,
    reaction: Box<dyn Reaction<T>>,
}

impl<T: Scalar> Probe<T> {
    pub(super) fn new(
        system: &dyn Semilinear<T>,
        modes: &LowModes,
        shape: Vec<usize>,
    ) -> Result<Self> {
        let reaction = system.reaction_on_grid(&modes.nodes(&shape))?;
        Ok(Self { basis: modes.basis(&shape)?, reaction, shape })
    }

    /// The response to a `state` of the shape `from`, whose fields may have the errors `allowed`.
    pub(super) fn response(
        &mut self,
        modes: &LowModes,
        t: f64,
        (state, from): (&[T], &[usize]),
        allowed: &[f64],
    ) -> Result<Response> {
        let [mut work, mut u, mut f] = [(); 3].map(|()| vec![T::ZERO; modes.dim(&self.shape)]);
        modes.transfer(&mut work, &self.shape, state, from);
        self.basis.to_values(&mut u, &work)?;
        self.reaction.evaluate(&mut f, t, &u)?;
        self.basis.to_modes(&mut work, &f)?;
        let (tails, len) = (Tails::new(modes, &work, &self.shape), u.len() / allowed.len());

        let (mut growth, mut speeds) = (vec![0.0; allowed.len()], vec![0.0; allowed.len()]);
        for column in 0..allowed.len() {
            let own = column * len..(column + 1) * len;
            let nudge = NUDGE * vector::max_norm(&u[own.clone()]).max(allowed[column]);
            u[own.clone()].iter_mut().for_each(|u| *u += T::from(nudge));
            self.reaction.evaluate(&mut work, t, &u)?;
            u[own].iter_mut().for_each(|u| *u -= T::from(nudge));
            vector::add_scaled(&mut work, -T::ONE, &f);
            for (row, changes) in work.chunks(len).enumerate() {
                let size = vector::max_norm(changes) / nudge * allowed[column] / allowed[row];
                let highest = || changes.iter().fold(f64::MIN, |top, x| top.max(x.re())) / nudge;
                growth[row] += if row == column && !size.is_nan() { highest() } else { size };
                speeds[row] += size;
            }
        }
        Ok(Response { tails, growth, speed: vector::largest(speeds) })
    }
}

/// What the modes that are dropped must satisfy.
pub(super) struct Demand<'d> {
    pub(super) modes: &'d LowModes,
    /// The error that each field may have.
    pub(super) allowed: &'d [f64],
    pub(super) state: Tails,
    /// The state at the last start, and the time since.
    pub(super) seeds: (&'d Tails, f64),
    pub(super) remaining: f64,
}

impl Demand<'_> {
    /// The wave number from which on the modes along an `axis` may be dropped. Without a `response`
    /// it is a lower bound.
    pub(super) fn waves(&self, axis: usize, response: Option<&Response>) -> usize {
        let fields = 0..self.allowed.len();
        let rates =
            Vec::from_iter(fields.clone().map(|field| self.modes.growth_rates(field, axis)));
        let is_spare = |&wave: &usize| {
            let Some(Response { tails, growth, .. }) = response else {
                let is_small = |i| self.state.from(i, axis, wave) <= SHARE * self.allowed[i];
                return fields.clone().all(is_small);
            };
            let mu = fields.clone().map(|i| rates[i][wave] + growth[i]).fold(f64::MIN, f64::max);
            let (gain, damping) = ((mu * self.remaining).clamp(0.0, 700.0).exp(), (-mu).max(0.0));
            let (seeds, age) = self.seeds;
            fields.clone().all(|i| {
                let forced = tails.from(i, axis, wave) * self.remaining.min(damping.recip());
                let aliased = tails.from(i, axis, wave + wave / 2) * self.remaining;
                let lost = gain * self.state.from(i, axis, wave).max(forced) + aliased;
                let seed = seeds.from(i, axis, wave) * (-damping * age).exp();
                lost <= SHARE * self.allowed[i] && seed <= f64::EPSILON * seeds.from(i, axis, 0)
            })
        };
        let count = rates[0].len();
        (1..count).find(is_spare).unwrap_or(count)
    }
}

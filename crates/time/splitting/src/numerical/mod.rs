//! The flow of `u' = f(t, u)` where it has no closed form: substeps of a one-step method along the
//! straight line from `t` to `t + length`, which may point anywhere in the complex plane.

mod explicit;
mod implicit;

use phistep_core::{Accuracy, EntryWeights, Error, Flow, Reaction, Result, Scalar, Team, Work};
use phistep_core::{evaluate_checked, vector};

use self::explicit::Explicit;
use self::implicit::Implicit;

/// The attempts that one call may take.
const MAX_SUBSTEPS: u64 = 100_000;
/// From this many on, the reaction is taken to be stiff.
const MANY_SUBSTEPS: u64 = 40;
/// The shortest substep, as a part of the length.
const SHORTEST: f64 = 1e-12;
/// A substep gets its share of the error by its length, but no less than this.
const LEAST_SHARE: f64 = 0.01;

/// A [`Flow`] from a [`Reaction`]. Its substeps meet the accuracy that is asked for, unless they are
/// [counted out](Self::substeps).
///
/// ```
/// use phistep_core::{Accuracy, Flow};
/// use phistep_splitting::ReactionFlow;
///
/// let mut flow = ReactionFlow::rk4(|f: &mut [f64], _t: f64, u: &[f64]| f[0] = u[0] * u[0]);
/// let mut u = [1.0];
/// flow.advance(&mut u, 0.0, 0.5, Accuracy::Relative(1e-9))?;
/// assert!((u[0] - 2.0).abs() < 1e-8);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct ReactionFlow<T, R> {
    reaction: R,
    solver: Solver<T>,
    /// The weights of the parts of the solution in the norm of an error.
    weights: Vec<f64>,
}

phistep_core::debug_by_name!(ReactionFlow<T, R> where T, R);

struct Solver<T> {
    method: Method<T>,
    /// The nodes for the implicit method, if that is to take over.
    fallback: Option<Vec<usize>>,
    substeps: Option<u32>,
    tolerance_floor: f64,
    is_autonomous: bool,
    vectors: [Vec<T>; 2],
    work: Work,
}

enum Method<T> {
    Explicit(Explicit<T>),
    Implicit(Implicit<T>),
}

impl<T: Scalar, R: Reaction<T>> ReactionFlow<T, R> {
    /// By the classical Runge-Kutta method.
    pub fn rk4(reaction: R) -> Self {
        Self::new(reaction, Method::Explicit(Explicit::rk4()))
    }

    /// By SSPRK(10,4) of Ketcheson (2008). It keeps any bound that an Euler step of a sixth of its
    /// length keeps.
    pub fn ssprk104(reaction: R) -> Self {
        Self::new(reaction, Method::Explicit(Explicit::ssprk104()))
    }

    /// By a linearly implicit method of order 5, for stiff kinetics. `nodes` has the node of each
    /// unknown: those at one node may react stiffly with each other, and others only mildly.
    pub fn implicit(reaction: R, nodes: &[usize]) -> Self {
        Self::new(reaction, Method::Implicit(Implicit::new(nodes)))
    }

    fn new(reaction: R, method: Method<T>) -> Self {
        let (fallback, substeps, tolerance_floor, is_autonomous, vectors, work) =
            Default::default();
        Self {
            reaction,
            solver: Solver {
                method,
                fallback,
                substeps,
                tolerance_floor,
                is_autonomous,
                vectors,
                work,
            },
            weights: Vec::new(),
        }
    }

    /// Changes to the [`implicit`](Self::implicit) method for good once the substeps become many.
    #[must_use]
    pub fn or_implicit(mut self, nodes: &[usize]) -> Self {
        self.solver.fallback = Some(nodes.to_vec());
        self
    }

    /// Takes `count` equal substeps, or at least one, whatever their error.
    #[must_use]
    pub fn substeps(mut self, count: u32) -> Self {
        self.solver.substeps = Some(count.max(1));
        self
    }

    /// Accepts this `error` relative to the state, even if less is asked for. Fixed steps ask for
    /// rounding error, for which a splitting has no use.
    #[must_use]
    pub fn with_tolerance_floor(mut self, error: f64) -> Self {
        self.solver.tolerance_floor = error;
        self
    }

    /// Declares that the reaction ignores the time, which may then be complex.
    #[must_use]
    pub fn autonomous(mut self) -> Self {
        self.solver.is_autonomous = true;
        self
    }

    /// Whether the reaction was declared [`autonomous`](Self::autonomous).
    pub fn is_autonomous(&self) -> bool {
        self.solver.is_autonomous
    }

    /// Replaces the reaction by the one that `wrap` makes of it, and leaves the method as it is.
    pub fn map<S>(self, wrap: impl FnOnce(R) -> S) -> ReactionFlow<T, S> {
        ReactionFlow { reaction: wrap(self.reaction), solver: self.solver, weights: self.weights }
    }

    /// The reaction whose flow this is.
    pub fn reaction(&self) -> &R {
        &self.reaction
    }

    /// The reaction whose flow this is, which may be changed between two substeps.
    pub fn reaction_mut(&mut self) -> &mut R {
        &mut self.reaction
    }
}

impl<T: Scalar, R: Reaction<T>> Flow<T> for ReactionFlow<T, R> {
    fn advance(&mut self, u: &mut [T], t: T, length: T, accuracy: Accuracy) -> Result<()> {
        let f = &mut CountedReaction {
            reaction: &mut self.reaction,
            weights: &self.weights,
            evaluations: 0,
        };
        let outcome = self.solver.advance(u, t, length, accuracy, f);
        self.solver.work.reactions += f.evaluations;
        outcome
    }

    fn weigh(&mut self, weights: &[f64]) {
        weights.clone_into(&mut self.weights);
    }

    fn work(&self) -> Work {
        self.solver.work
    }
}

impl<T: Scalar> Solver<T> {
    fn advance(
        &mut self,
        u: &mut [T],
        t: T,
        length: T,
        accuracy: Accuracy,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<()> {
        accuracy.validate()?;
        vector::check_finite("the time or the length", &[t, length])?;
        if !self.is_autonomous && (t.im() != 0.0 || length.im() != 0.0) {
            let reason = "a reaction cannot be evaluated at a complex time".into();
            return Err(Error::Unsuitable { reason, cure: "declare it autonomous, if it is" });
        }
        self.vectors.iter_mut().for_each(|vector| vector.resize(u.len(), T::ZERO));
        let Some(count) = self.substeps else {
            vector::check_finite("the state", u)?;
            return self.control(u, t, length, accuracy, f);
        };
        let (h, spare) = (length.over(count.into()), &mut self.vectors[0]);
        (0..count).try_for_each(|i| self.method.step(u, spare, t + h.times(i.into()), h, 0.0, f))
    }

    /// Advances `u` with errors that add up to about the `accuracy`.
    fn control(
        &mut self,
        u: &mut [T],
        t: T,
        length: T,
        accuracy: Accuracy,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<()> {
        let (absolute, relative) = match accuracy {
            Accuracy::Relative(bound) => (0.0, bound.max(self.tolerance_floor)),
            _ => (accuracy.bound(), self.tolerance_floor),
        };
        let (mut left, mut part, mut size) = (1.0_f64, 1.0_f64, 0.0_f64);
        for attempts in 0..MAX_SUBSTEPS {
            if let Some(nodes) = self.fallback.take_if(|_| attempts == MANY_SUBSTEPS) {
                self.method = Method::Implicit(Implicit::new(&nodes));
            }
            part = left / (left / part - 1e-9).ceil().max(1.0);
            if relative > 0.0 {
                size = size.max(f.norm(u)?);
            }
            let share = absolute.max(relative * size) * part.max(LEAST_SHARE);
            let from = t + length.times(1.0 - left);
            let ratio = match self.attempt(u, from, length.times(part), share, f) {
                Err(error) if error.is_recoverable() && part > SHORTEST => f64::INFINITY,
                ratio => ratio?,
            };
            if ratio <= 1.0 {
                u.copy_from_slice(&self.vectors[0]);
                if part == left {
                    return Ok(());
                }
                left -= part;
            } else if part <= SHORTEST {
                let reason = "its flow does not stay finite; look for a blow-up or a function outside its domain";
                return Err(Error::Reaction {
                    time: t.re(),
                    reason: reason.into(),
                    recoverable: true,
                });
            }
            part *= (0.8 * ratio.powf(-0.2)).clamp(0.1, 4.0);
        }
        // Shorter steps would only take the same substeps in more calls.
        let reason = format!(
            "its flow takes more than {MAX_SUBSTEPS} substeps; look for a singularity, \
             or use the implicit flow if it is stiff"
        );
        Err(Error::Reaction { time: t.re(), reason, recoverable: false })
    }

    /// Tries a substep into the first vector, and tells its error as a multiple of what is `allowed`.
    fn attempt(
        &mut self,
        u: &[T],
        t: T,
        h: T,
        allowed: f64,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<f64> {
        let [next, error] = &mut self.vectors;
        next.copy_from_slice(u);
        self.method.step(next, error, t, h, allowed, f)?;
        let mut noise = 512.0 * f64::EPSILON;
        if let Method::Explicit(method) = &mut self.method {
            if self.is_autonomous && method.roughly_judge(error, next, t + h, h, f)? {
                let ratio = f.norm(error)? / allowed;
                if ratio <= 1.0 {
                    return Ok(ratio);
                }
            }
            std::mem::swap(next, error);
            next.copy_from_slice(u);
            method.step(next, t, h.times(0.5), f)?;
            method.step(next, t + h.times(0.5), h.times(0.5), f)?;
            vector::update(error, next, |whole, halves| (halves - whole).over(15.0));
            noise = 2.0 * f64::EPSILON;
        }
        if !vector::all_finite(next) {
            return Ok(f64::INFINITY);
        }
        Ok(f.norm(error)? / allowed.max(noise * f.norm(next)?).max(f64::MIN_POSITIVE))
    }
}

/// The reaction, counted.
struct CountedReaction<'r, T> {
    reaction: &'r mut dyn Reaction<T>,
    weights: &'r [f64],
    evaluations: u64,
}

impl<T: Scalar> CountedReaction<'_, T> {
    fn evaluate(&mut self, out: &mut [T], t: T, u: &[T]) -> Result<()> {
        self.evaluations += 1;
        evaluate_checked(self.reaction, Team::alone(), out, t.re(), u)
    }

    fn entry_weights(&mut self, dim: usize) -> EntryWeights {
        EntryWeights::new(self.reaction.coordinates(), dim, self.weights)
    }

    /// Infinite for what is not finite, which a transform would refuse.
    fn norm(&mut self, x: &[T]) -> Result<f64> {
        if vector::all_finite(x) {
            self.reaction.coordinates().weighted_norm(x, self.weights)
        } else {
            Ok(f64::INFINITY)
        }
    }
}

impl<T: Scalar> Method<T> {
    /// Advances `u`. The implicit method leaves its estimate in `spare`, and resolves components
    /// down to the error that is `allowed`, unless that is 0.
    fn step(
        &mut self,
        u: &mut [T],
        spare: &mut [T],
        t: T,
        h: T,
        allowed: f64,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<()> {
        match self {
            Self::Explicit(method) => method.step(u, t, h, f),
            Self::Implicit(method) => method.step(u, spare, t, h, allowed, f),
        }
    }
}

//! Actions of phi functions on vectors. The unit of work is a stage,
//!
//! ```math
//! \sum_i c_i \varphi_{k_i}(\tau_i A) v_{j_i},
//! ```
//!
//! which may mix several `tau`, as the fifth stage of Hochbruck and Ostermann (2005) does.

use crate::{Accuracy, Error, MAX_PHI_ORDER, Report, Result, Scalar, Team};
use crate::{inverse_factorial, times, vector};

/// A way to evaluate phi functions of one operator: a back end.
///
/// Most back ends borrow their operator. An [`OwnedAction`](crate::OwnedAction) holds both.
pub trait PhiAction<T: Scalar>: Sync {
    /// The length of the vectors it acts on.
    fn dim(&self) -> usize;

    /// The [team](crate::Operator::team) of its operator.
    fn team(&self) -> &Team {
        Team::alone()
    }

    /// Does all work that does not depend on the vectors.
    ///
    /// The stages of a step come together so that they can share tables and factors.
    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>>;

    /// Evaluates one stage, once.
    fn evaluate(&self, stage: &Stage<T>, inputs: &[&[T]], accuracy: Accuracy) -> Result<Vec<T>> {
        inputs.iter().try_for_each(|input| self.team().check_finite("the vector", input))?;
        let mut out = vec![T::ZERO; self.dim()];
        self.prepare(std::slice::from_ref(stage))?.apply(0, &mut out, inputs, accuracy)?;
        if self.team().all_finite(&out) {
            Ok(out)
        } else {
            Err(Error::Overflow { what: "the result" })
        }
    }

    /// `exp(tau A) v`, to a relative error `tolerance`.
    fn exp_times(&self, tau: T, v: &[T], tolerance: f64) -> Result<Vec<T>> {
        self.evaluate(&Stage::new().with(T::ONE, 0, tau, 0), &[v], Accuracy::Relative(tolerance))
    }

    /// `phi_order(t A) v` for each `t` in `times`, to a relative error `tolerance`.
    ///
    /// The times may be of any sign or phase, and in any order. Those on one ray from the origin
    /// share their work.
    fn at_times(
        &self,
        order: usize,
        times: &[T],
        v: &[T],
        tolerance: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        let along = |ray: &[T]| self.along(order, ray, v, tolerance);
        times::by_rays((self.team(), self.dim()), &along, order, times, v, tolerance)
    }

    /// What [`at_times`](Self::at_times) calls for each ray, with checked arguments and with times
    /// that move away from the origin. The default goes from each time to the next.
    fn along(
        &self,
        order: usize,
        times: &[T],
        v: &[T],
        tolerance: f64,
    ) -> Result<(Vec<Vec<T>>, Report)> {
        times::march(self.team(), &|stages| self.prepare(stages), order, times, v, tolerance)
    }

    /// `phi_order(tau A) b` for all `b` of a `block` at once, each to a relative error `tolerance`.
    ///
    /// It gives no values where the back end cannot do that, and by default. The caller then takes
    /// the vectors one by one. The report tells the work in either case.
    fn on_block(
        &self,
        _order: usize,
        _tau: T,
        _block: &[&[T]],
        _tolerance: f64,
    ) -> Result<(Option<Vec<Vec<T>>>, Report)> {
        Ok((None, Report::default()))
    }
}

/// Stages that are ready to be applied any number of times.
pub trait PreparedStages<T: Scalar>: Send {
    /// Writes the value of stage number `index` to `out`.
    ///
    /// Inputs that the stage does not use may be empty. Non-finite inputs, and overflow, give
    /// either an error or a non-finite result.
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report>;

    /// Works like [`apply`](Self::apply), where input `i` of the stage is the sum of the `vectors`
    /// with the weights in row `i` of `mixing`. So the weights of a multistep method can change
    /// while tables and factors stay.
    fn apply_mixed(
        &mut self,
        index: usize,
        out: &mut [T],
        mixing: &[&[f64]],
        vectors: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        apply_to_mixtures(self, index, out, mixing, vectors, accuracy)
    }
}

/// The default of [`PreparedStages::apply_mixed`], which forms the inputs and applies the stage.
pub fn apply_to_mixtures<T: Scalar>(
    stages: &mut (impl PreparedStages<T> + ?Sized),
    index: usize,
    out: &mut [T],
    mixing: &[&[f64]],
    vectors: &[&[T]],
    accuracy: Accuracy,
) -> Result<Report> {
    let inputs = mixtures(out.len(), mixing, vectors)?;
    stages.apply(index, out, &Vec::from_iter(inputs.iter().map(Vec::as_slice)), accuracy)
}

#[inline(never)]
fn mixtures<T: Scalar>(dim: usize, mixing: &[&[f64]], vectors: &[&[T]]) -> Result<Vec<Vec<T>>> {
    vectors.iter().try_for_each(|x| Error::check_size("the vector", dim, x.len()))?;
    let mixture = |row: &&[f64]| {
        let terms = row.iter().zip(vectors).filter(|(weight, _)| **weight != 0.0);
        let mut sum = vec![T::ZERO; dim];
        vector::combine(&mut sum, T::ONE, &Vec::from_iter(terms.map(|(&w, &x)| (T::from(w), x))));
        sum
    };
    Ok(mixing.iter().map(mixture).collect())
}

/// One summand `weight phi_order(tau A) inputs[input]` of a [`Stage`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PhiTerm<T> {
    /// The factor in front.
    pub weight: T,
    /// The index of the phi function.
    pub order: usize,
    /// The multiple of `A` in its argument: positive, negative, zero or complex.
    pub tau: T,
    /// The position of the vector among the inputs.
    pub input: usize,
}

/// A linear combination of phi functions, each applied to one of several vectors.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage<T> {
    terms: Vec<PhiTerm<T>>,
}

impl<T: Scalar> Default for Stage<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Scalar> Stage<T> {
    /// The empty sum.
    pub fn new() -> Self {
        Self { terms: Vec::new() }
    }

    /// Adds `weight phi_order(tau A) inputs[input]`.
    ///
    /// Like terms are merged, and a term with `tau = 0` becomes a multiple of `phi_0(0) = I`.
    #[must_use]
    pub fn with(mut self, weight: T, order: usize, tau: T, input: usize) -> Self {
        let (weight, order) = if tau == T::ZERO {
            (weight.times(inverse_factorial(order)), 0)
        } else {
            (weight, order)
        };
        match self.terms.iter_mut().find(|t| (t.order, t.tau, t.input) == (order, tau, input)) {
            Some(like) => like.weight += weight,
            None => self.terms.push(PhiTerm { weight, order, tau, input }),
        }
        self.terms.retain(|term| term.weight != T::ZERO);
        self
    }

    /// The summands.
    pub fn terms(&self) -> &[PhiTerm<T>] {
        &self.terms
    }

    /// Converts the stage to another scalar type; a real type keeps the real parts.
    pub fn cast<S: Scalar>(&self) -> Stage<S> {
        let add = |stage: Stage<S>, t: &PhiTerm<T>| {
            stage.with(t.weight.cast(), t.order, t.tau.cast(), t.input)
        };
        self.terms.iter().fold(Stage::new(), add)
    }

    /// Each distinct non-zero `tau` in `stages`, with the highest order taken at it.
    ///
    /// Fails if a term is not finite or its order exceeds [`MAX_PHI_ORDER`].
    pub fn arguments(stages: &[Self]) -> Result<Vec<(T, usize)>> {
        let mut arguments: Vec<(T, usize)> = Vec::new();
        for term in stages.iter().flat_map(Self::terms) {
            vector::check_finite("the time or weight of a phi function", &[term.tau, term.weight])?;
            let known = term.order <= MAX_PHI_ORDER;
            Error::check_range("the order of phi", term.order as f64, known, "at most 12")?;
            match arguments.iter_mut().find(|(tau, _)| *tau == term.tau) {
                Some((_, highest)) => *highest = term.order.max(*highest),
                None if term.tau != T::ZERO => arguments.push((term.tau, term.order)),
                None => {}
            }
        }
        Ok(arguments)
    }

    /// Stage number `index`, after checking the arguments of [`PreparedStages::apply`].
    pub fn select<'a>(
        stages: &'a [Self],
        index: usize,
        dim: usize,
        out: &[T],
        inputs: &[&[T]],
    ) -> Result<&'a Self> {
        let stage = stages.get(index).ok_or(Error::OutOfRange {
            name: "the stage index",
            value: index as f64,
            requirement: "that of a prepared stage",
        })?;
        Error::check_size("the output", dim, out.len())?;
        for term in &stage.terms {
            Error::check_size("the vector", dim, inputs.get(term.input).map_or(0, |v| v.len()))?;
        }
        Ok(stage)
    }

    /// Sets `sum` to the weighted sum of the inputs on which `phi_order(tau A)` acts, and tells
    /// whether there are any.
    pub fn gather(&self, sum: &mut [T], order: usize, tau: T, inputs: &[&[T]]) -> bool {
        sum.fill(T::ZERO);
        let mut any = false;
        for term in self.terms.iter().filter(|term| (term.order, term.tau) == (order, tau)) {
            vector::add_scaled(sum, term.weight, inputs[term.input]);
            any = true;
        }
        any
    }
}

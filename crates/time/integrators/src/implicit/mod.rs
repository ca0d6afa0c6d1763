//! The methods that exponential ones are compared with. They reach `A` only through solves with
//! `sigma I - A`, with one shift for each step length, and never multiply by it.

mod gmres;
mod multistep;
mod newton;
mod quotients;
mod sdirk;
mod units;

use phistep_core::{Error, Estimate, FactorCache, Reaction, Resolvent, Result, Scalar, vector};

pub(crate) use self::multistep::Multistep;
pub(crate) use self::sdirk::Sdirk;
use crate::formula::{Formula, FormulaProperties};
use crate::{Integrator, schemes};

/// Step doubling alternates between two lengths.
const CACHED_LENGTHS: usize = 2;

/// The coefficients of an implicit or linearly implicit method.
///
/// ```
/// use phistep_core::faer::mat;
/// use phistep_integrators::{ImplicitMethod, Implicit, Integration, Steps};
///
/// // Backward differences for A, and extrapolation for f.
/// let method = ImplicitMethod::multistep(&[3.0, -4.0, 1.0], &[2.0, 0.0, 0.0], &[4.0, -2.0])?;
/// assert_eq!(method.order(), 2);
///
/// let (a, source) = (mat![[-100.0]], |f: &mut [f64], t: f64, _: &[f64]| f[0] = 100.0 * t);
/// let run = Integration::new(0.0..1.0, Steps::Tolerance(1e-6));
/// let solution = run.solve(&mut Implicit::new(method, &a, source), &[0.0])?;
/// assert!((solution.last()[0] - 0.99).abs() < 1e-6);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[doc(alias = "IMEX", alias = "SDIRK", alias = "BDF")]
pub struct ImplicitMethod {
    pub(crate) kind: Kind,
    order: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Multistep(Multistep),
    Sdirk(Sdirk),
}

impl ImplicitMethod {
    /// The linearly implicit method of `k` steps, and of an order up to four,
    ///
    /// ```math
    /// \sum_{j=0}^k (\alpha_j - \beta_j h A) u_{n+1-j} = h \sum_{j=0}^{k-1} \gamma_j f_{n-j}.
    /// ```
    pub fn multistep(alpha: &[f64], beta: &[f64], gamma: &[f64]) -> Result<Self> {
        Error::check_size("alpha", gamma.len() + 1, alpha.len())?;
        Error::check_size("beta", gamma.len() + 1, beta.len())?;
        Self::checked(alpha, beta, &[&[0.0], gamma].concat())
    }

    /// The multistep method with `f` as implicit as `A`: `gamma` is `beta`, and starts at
    /// `f_{n+1}`.
    pub(crate) fn implicit_multistep(alpha: &[f64], beta: &[f64]) -> Result<Self> {
        Self::checked(alpha, beta, beta)
    }

    fn checked(alpha: &[f64], beta: &[f64], gamma: &[f64]) -> Result<Self> {
        vector::check_finite("the method", &[alpha, beta, gamma].concat())?;
        Error::check_range(
            "alpha_0 / beta_0",
            alpha[0] / beta[0],
            alpha[0] / beta[0] > 0.0,
            "positive",
        )?;
        let method = Multistep::new(alpha, beta, gamma);
        let order = method.order();
        Error::check_range(
            "the order of the method",
            order as f64,
            (1..=4).contains(&order),
            "from 1 to 4",
        )?;
        Ok(Self { kind: Kind::Multistep(method), order })
    }

    /// The singly diagonally implicit Runge-Kutta method with this `diagonal` and these `rows`
    /// below it, from the second on. Its result is its last stage.
    pub fn sdirk(diagonal: f64, rows: &[&[f64]]) -> Result<Self> {
        Error::check_range("the diagonal", diagonal, diagonal > 0.0, "positive")?;
        for (i, row) in rows.iter().enumerate() {
            Error::check_size("a row of the Butcher tableau", i + 1, row.len())?;
            vector::check_finite("the Butcher tableau", row)?;
        }
        let rows = [&[][..]].iter().chain(rows).map(|row| row.to_vec()).collect();
        let method = Sdirk { diagonal, rows };
        let order = method.order();
        Error::check_range("the order of the method", order as f64, order > 0, "at least 1")?;
        Ok(Self { kind: Kind::Sdirk(method), order })
    }

    /// The classical order, as found from the order conditions.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        if let Kind::Sdirk(method) = &self.kind { method.rows.len() } else { 1 }
    }

    /// The number of points `u_n, u_{n-1}, ...` that a step reads.
    pub fn steps(&self) -> usize {
        if let Kind::Multistep(method) = &self.kind { method.gamma.len() - 1 } else { 1 }
    }

    fn shape(&self) -> FormulaProperties {
        let reads_states = matches!(self.kind, Kind::Multistep(_));
        let estimate = if reads_states { Estimate::History } else { Estimate::Doubling };
        FormulaProperties {
            order: self.order,
            points: self.steps(),
            reads_states,
            estimate,
            is_judged: false,
        }
    }

    fn starter(&self) -> Self {
        if self.order <= 2 { schemes::sdirk2() } else { schemes::sdirk4() }
    }

    /// The most vectors of the size of the state that its stepper holds.
    pub(crate) fn vectors(&self) -> usize {
        let stages =
            if self.shape().has_history() { self.starter().stages() + 2 } else { self.stages() };
        self.shape().vectors() + stages + newton::VECTORS
    }

    fn formula<'a, T: Scalar>(self, operator: &'a dyn Resolvent<T>) -> Box<dyn Formula<T> + 'a> {
        let factors = FactorCache::new(operator, CACHED_LENGTHS);
        match self.kind {
            Kind::Multistep(method) => {
                Box::new(multistep::MultistepFormula::new(method, self.order, factors))
            }
            Kind::Sdirk(method) => Box::new(sdirk::SdirkFormula::new(method, self.order, factors)),
        }
    }
}

/// An implicit or linearly implicit method for `u' = A u + f(t, u)`. See [`ImplicitMethod`].
pub type Implicit<'a, T, R> = Integrator<'a, T, R, ImplicitMethod>;

impl<'a, T: Scalar, R: Reaction<T>> Implicit<'a, T, R> {
    /// Binds a method to the shifted solves of `A` and to the reaction `f`.
    pub fn new(method: ImplicitMethod, operator: &'a dyn Resolvent<T>, reaction: R) -> Self {
        let (shape, starter) = (method.shape(), method.starter());
        let starter = || starter.formula(operator);
        let formula = method.formula(operator);
        Self::assemble((operator.dim(), operator.team()), shape, formula, starter, reaction)
            .checked_against(&|tau, v| {
                Error::check_size("the state", operator.dim(), v.len())?;
                let (shift, mut moved) = (T::from(tau.recip()), v.to_vec());
                vector::scale(&mut moved, tau.recip());
                operator.factor(shift)?.solve_in_place(&mut moved).map(|()| moved)
            })
    }
}

//! What a Rosenbrock method needs of a problem: derivatives, and a back end for a Jacobian that is
//! new at each step. That is assembled where the space has matrices, and else known by products.

mod perturbed;

use phistep_boundary::{Traces, corrected_rosenbrock};
use phistep_core::{Differentiable, Discretisation, Operator, Reaction, Resolvent, Scalar};
use phistep_formula::{Expr, Refusal};
use phistep_integrators::schemes::NamedRosenbrock;
use phistep_integrators::{Jacobian, Pending, Rosenbrock};
use phistep_operators::Sparse;

use self::perturbed::Perturbed;
use super::choices::{Chosen, REQUESTED, chosen};
use super::{Discretised, Formulas, backend};
use crate::backend::Backend;
use crate::error::{Result, refusal};

const CURE: &str = "choose a method that needs no derivatives, such as \"krogstad\"";

/// How the phi functions of the Jacobians are evaluated.
pub(super) struct Plan<T> {
    pub(super) backend: Chosen<Backend>,
    /// The forecast for the fastest back end, in nanoseconds.
    pub(super) time_per_step: f64,
    /// The linear part, if the Jacobians are assembled.
    matrix: Option<Sparse<T>>,
    keeps_symmetry: bool,
}

impl<T: Scalar> Discretised<T> {
    /// The differentiable reaction and the plan for `method`, unless it cannot work here.
    pub(super) fn linearised(
        &self,
        method: &NamedRosenbrock,
    ) -> Result<(Formulas<'_, T>, &Plan<T>)> {
        let Self { problem, space, splits, data, .. } = self;
        let refuse = |field: usize, why: &str, cure: &str| {
            let message = format!("{} linearises the equation, but {why}", method.name);
            problem.source.error(problem.fields[field].rate.span(), Refusal::new(message, cure))
        };
        for (field, split) in splits.iter().enumerate() {
            let formulas = problem.leaves.with_operands(&problem.graph, &[split.reaction]);
            if T::IS_COMPLEX && !formulas.iter().all(|&expr| problem.graph.is_analytic(expr)) {
                let why = "abs, sign, conj, re and im have no complex derivative";
                let cure = format!("{CURE}, or make the real and the imaginary part two fields");
                return Err(refuse(field, why, &cure));
            }
        }
        if !problem.lags().is_empty() {
            return Err(refuse(0, "the rate of a delayed field is not known", CURE));
        }

        let rates: Vec<Expr> = splits.iter().map(|split| split.at_nodes).collect();
        let mut formulas =
            Formulas::new(problem, space, splits, data, None)?.differentiated(problem, &rates);
        if let Some(plan) = self.plan.get() {
            return Ok((formulas, plan));
        }
        let (start, n) = (problem.span().start, space.dim());
        let [mut u, mut trend, mut image] = [(); 3].map(|()| vec![T::ZERO; n]);
        space.restrict(&mut u, &self.initial);
        formulas.time_derivative(&mut trend, start, &u)?;
        let derivative = formulas.jacobian(start, &u)?;
        derivative.apply(&mut image, &u);
        let mut slopes = data.clone();
        for field in 0..splits.len() {
            if !problem.team().all_finite(&slopes.at(1, start)[space.data_of(field)]) {
                return Err(refuse(
                    field,
                    "its boundary data have no finite rate at the start",
                    CURE,
                ));
            } else if ![&trend, &image]
                .iter()
                .all(|x| problem.team().all_finite(&x[space.unknowns_of(field)]))
            {
                return Err(refuse(
                    field,
                    "its reaction has no finite derivative at the start",
                    CURE,
                ));
            }
        }
        let plan = self.plan(&*derivative, formulas.has_real_diagonal_jacobian())?;
        Ok((formulas, self.plan.get_or_init(|| plan)))
    }

    /// Chooses by the `derivative` of the reaction at the start.
    fn plan(&self, derivative: &dyn Operator<T>, keeps_symmetry: bool) -> Result<Plan<T>> {
        let Self { problem, space, splits, .. } = self;
        let matrix = derivative.triplets().and_then(|_| space.matrix()).map(Sparse::symmetrised);
        let (assembled, perturbed);
        let jacobian: &dyn Resolvent<T> = if let Some(matrix) = &matrix {
            assembled = matrix.plus(derivative)?;
            &assembled
        } else {
            let linear = space.operator();
            perturbed =
                Perturbed { jacobian: Jacobian::new(linear, derivative)?, linear, keeps_symmetry };
            &perturbed
        };
        let (operators, stiffness) = ([space.operator(), jacobian], self.trial().stiffness);
        let (fastest, time_per_step) =
            backend::for_jacobians(problem, splits, operators, keeps_symmetry, stiffness);
        let Some(request) = &problem.requests.backend else {
            let kind = if matrix.is_some() { "a sparse matrix" } else { "known by its products" };
            let reason =
                format!("the Jacobian, {kind}, is new at each step; this should be the fastest");
            return Ok(Plan {
                backend: chosen(fastest, reason),
                time_per_step,
                matrix,
                keeps_symmetry,
            });
        };
        let requested = *request.get_ref();
        let obstacle = match requested {
            Backend::Diagonal => Some("no transform diagonalises it".into()),
            Backend::Chebyshev if !keeps_symmetry => {
                Some("it is not known to stay Hermitian".into())
            }
            _ => requested.on(jacobian).err().map(|error| refusal(error, "").message),
        };
        let Some(why) = obstacle else {
            return Ok(Plan {
                backend: chosen(requested, REQUESTED),
                time_per_step,
                matrix,
                keeps_symmetry,
            });
        };
        let message = format!("phi = \"{}\" cannot work on the Jacobian: {why}", requested.name());
        Err(problem.source.error(request.span(), Refusal::new(message, "set phi = \"auto\"")))
    }
}

impl<T: Scalar> Plan<T> {
    /// Binds `method` to the `linear` part and to a `reaction` around the linearised formulas.
    pub(super) fn stepper<'a>(
        &'a self,
        method: &NamedRosenbrock,
        linear: &'a dyn Resolvent<T>,
        reaction: Box<dyn Reaction<T> + 'a>,
        traces: Option<Traces<'a, T>>,
    ) -> Result<Rosenbrock<'a, T, Box<dyn Reaction<T> + 'a>>> {
        let operator = self.matrix.as_ref().map_or(linear, |matrix| matrix);
        let lend = |j: &Jacobian<'_, T>, step: Pending<'_, T>| self.lend(linear, j, step);
        Ok(match traces {
            Some(traces) => {
                corrected_rosenbrock((method.tableau)(), operator, lend, reaction, traces)?
            }
            None => Rosenbrock::new((method.tableau)(), operator, lend, reaction)?,
        })
    }

    /// Hands the back end for `jacobian` to the `step`.
    fn lend(
        &self,
        linear: &dyn Resolvent<T>,
        jacobian: &Jacobian<'_, T>,
        step: Pending<'_, T>,
    ) -> phistep_core::Result<()> {
        let mut on = |jacobian: &dyn Resolvent<T>| step(&*self.backend.value.on(jacobian)?);
        match &self.matrix {
            Some(matrix) => on(&matrix.plus(jacobian.reaction)?),
            None => {
                on(&Perturbed { jacobian: *jacobian, linear, keeps_symmetry: self.keeps_symmetry })
            }
        }
    }
}

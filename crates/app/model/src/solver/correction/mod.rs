//! The boundary corrections of a problem file: liftings around the reaction, and traces for a
//! stepper.

mod choice;
mod equation;
mod hazard;
mod obstacle;

use phistep_boundary::{Lifting, Traces, Uncorrected};
use phistep_core::{Discretisation, Error, Factor, PhiAction, Reaction, Result, Scalar};
use phistep_formula::{Expr, Tape, Variable};
use phistep_operators::Iterative;

use self::equation::Symbolic;
use super::{Diagonalised, Discretised};
use crate::catalogue::Correction;

/// In three dimensions, the LU factors of more unknowns than this take longer than the run.
const MAX_FACTORED_3D: usize = 20_000;
/// The part of the run over which the smoothed lifting lets the data diffuse.
const SMOOTHING: f64 = 0.125;

impl<T: Scalar> Discretised<T> {
    /// The `reaction` with the boundary data in it, unless traces bring them. A parabolic lifting
    /// needs the `action` on the unknowns.
    pub(super) fn with_data<'a>(
        &'a self,
        reaction: impl Reaction<T> + 'a,
        correction: Correction,
        action: Option<&'a dyn PhiAction<T>>,
    ) -> Result<Box<dyn Reaction<T> + 'a>> {
        let (space, duration, factor) = (&self.space, self.problem.duration(), |s| self.factor(s));
        let lifting = match (correction, action) {
            (Correction::Harmonic, _) => Lifting::harmonic_with(space, duration, factor)?,
            (Correction::Parabolic, Some(a)) => Lifting::parabolic(space, a, self.problem.span())?,
            (Correction::Smoothed, _) => Lifting::smoothed(space, SMOOTHING * duration)?,
            (Correction::Given, _) => Lifting::nodal(space, self.given_lifting()),
            (Correction::Level(level), _) => {
                Lifting::of_level_with(space, duration, self.equation()?, level, factor)?
            }
            (Correction::Traces(_), _) => return Ok(Box::new(reaction)),
            _ if self.data.vanishes() => return Ok(Box::new(reaction)),
            _ => return Ok(Box::new(Uncorrected::new(space, reaction, self.data.clone()))),
        };
        Ok(Box::new(lifting.wrap(reaction, self.data.clone())))
    }

    pub(super) fn traces(&self, depth: usize) -> Result<Traces<'_, T>> {
        Traces::new(&self.space, self.equation()?, self.data.clone(), depth)
    }

    fn equation(&self) -> Result<Symbolic> {
        Symbolic::new(&self.problem, &self.splits)
            .map_err(|reason| Error::Unsuitable { reason, cure: "use the harmonic lifting" })
    }

    /// The formulas under `lifting` at all nodes, or a derivative in time. A field without one has 0.
    fn given_lifting(&self) -> impl FnMut(&mut [T], usize, f64) -> Result<()> + use<T> {
        let (mut graph, nodes) = (self.problem.graph.clone(), self.problem.positions());
        let zero = graph.constant(0.0);
        let given =
            self.problem.fields.iter().map(|f| f.lifting.as_ref().map_or(zero, |z| *z.get_ref()));
        let mut z: Vec<Expr> = given
            .enumerate()
            .map(|(field, z)| self.problem.in_unit(&mut graph, field, z))
            .collect();
        let mut tapes = [(); 3].map(|()| {
            let tape = Tape::new(&graph, &z, &nodes);
            z.iter_mut().for_each(|z| *z = graph.differentiate(*z, Variable::Time));
            tape
        });
        move |out, order, t| {
            tapes[order].evaluate(out, t, &[]);
            Ok(())
        }
    }

    /// The cheapest solver for `shift I - A0`.
    pub(super) fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        let large = self.problem.domain.axes().len() == 3 && self.space.dim() > MAX_FACTORED_3D;
        let large = large || !self.problem.team().is_alone();
        match &self.diagonalised {
            Some(Diagonalised::Basis(basis)) => Ok(basis.factor(shift)),
            // An iteration takes long to find out that A0 is singular, and a shift does no harm.
            _ if large && shift == T::ZERO => Err(Error::Singular),
            _ if large => Ok(Box::new(Iterative::new(self.space.operator(), shift)?)),
            _ => self.space.operator().factor(shift),
        }
    }
}

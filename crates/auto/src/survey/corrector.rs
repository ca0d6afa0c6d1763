//! The extender with which a splitting makes its corrector from traces.

use phistep_boundary::{Extender, Smoother};
use phistep_core::{Discretisation, Error, Result, Scalar};

use crate::catalogue::CorrectorKind;
use crate::survey::Survey;

/// The sweeps on each level in the experiments of Einkemmer, Moccaldi and Ostermann (2018).
const SWEEPS: usize = 3;

pub(super) type Levels<T> = Result<Vec<Box<dyn Discretisation<T> + Send>>>;

impl<T: Scalar> Survey<'_, T> {
    /// The one that the options ask for, or the harmonic one.
    pub(crate) fn extender(&self) -> Result<Extender<'_, T>> {
        let (space, facts) = (self.space(), self.facts());
        let smoother = match self.options.corrector {
            None => return Extender::harmonic(space, facts.duration(), |s| self.factor(s)),
            Some(_) if facts.fields() > 1 => {
                return Err(Error::Unsuitable {
                    reason: "there are several fields".into(),
                    cure: "",
                });
            }
            Some(CorrectorKind::Elliptic) => return Extender::poisson(space),
            Some(CorrectorKind::GridAverage) => return Extender::grid_average(space),
            Some(CorrectorKind::Jacobi) => Smoother::Jacobi,
            Some(CorrectorKind::GaussSeidel) => Smoother::GaussSeidel,
        };
        let coarser = self.levels.get_or_init(|| self.system.coarser_spaces());
        let coarser = coarser.as_ref().map_err(Error::clone)?.iter().map(|level| &**level as _);
        let levels = Vec::from_iter(coarser.chain([space]));
        Extender::half_cycle(&levels, smoother, self.options.sweeps.unwrap_or(SWEEPS))
    }
}

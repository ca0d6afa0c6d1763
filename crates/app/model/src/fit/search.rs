//! Least squares within bounds, by the method of Levenberg and Marquardt as Moré (1978) has it.
//!
//! The first round varies the logarithms of the parameters, which suits a guess that is off by a factor
//! and keeps their signs. Later rounds, if any are needed, vary the values. A round leaves out each
//! parameter that presses against a bound. A trial that fails counts as far worse, so the step shrinks.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{DMatrix, DVector, Dyn, Owned};

use super::uncertainty::{HIDDEN, Spectrum};

const ROUNDS: usize = 6;

/// The trials in a round, for each parameter and one more.
const PATIENCE: usize = 15;

/// The search is over once a Gauss-Newton step would move by this share of a standard error.
const SETTLED: f64 = 0.02;

/// The weighted residuals for some parameters, with their derivatives by those.
#[derive(Clone)]
pub(super) struct Trial {
    pub(super) parameters: Vec<f64>,
    pub(super) residuals: DVector<f64>,
    pub(super) jacobian: DMatrix<f64>,
    /// The norm of the residuals that the errors of the solve may cause.
    pub(super) noise: f64,
    pub(super) warnings: Vec<String>,
}

pub(super) struct Search<'a> {
    /// The trial of some parameters, unless its solve fails.
    pub(super) attempt: &'a mut dyn FnMut(&[f64]) -> Option<Trial>,
    pub(super) bounds: &'a [[f64; 2]],
    pub(super) best: Trial,
}

impl Search<'_> {
    /// Improves the best trial, and tells whether that has become a minimum.
    pub(super) fn run(&mut self) -> bool {
        for number in 0..ROUNDS {
            if self.is_settled() {
                return true;
            }
            let (before, free) = (self.best.residuals.norm(), self.free());
            let scales = Vec::from_iter(free.iter().map(|&k| self.scale(k, number == 0)));
            let (origin, trial) = (self.best.parameters.clone(), Some(self.best.clone()));
            let x = DVector::repeat(free.len(), 1.0);
            let method = LevenbergMarquardt::new()
                .with_scale_diag(false)
                .with_stepbound(0.7)
                .with_patience(PATIENCE);
            let mut round =
                Round { search: self, free, scales, origin, x, trial, tethers: Vec::new() };
            round.tethers = round
                .slopes()
                .map_or(Vec::new(), |all| all.column_iter().map(|c| HIDDEN * c.norm()).collect());
            method.with_ftol(1e-8).with_xtol(1e-8).minimize(round);
            if number > 0 && self.best.residuals.norm() >= before {
                break;
            }
        }
        self.is_settled()
    }

    /// The parameters that do not press against a bound.
    pub(super) fn free(&self) -> Vec<usize> {
        let Trial { parameters, residuals, jacobian, .. } = &self.best;
        let is_free = |&k: &usize| {
            let (slope, [low, high]) = (jacobian.column(k).dot(residuals), self.bounds[k]);
            !(parameters[k] <= low && slope >= 0.0 || parameters[k] >= high && slope <= 0.0)
        };
        (0..parameters.len()).filter(is_free).collect()
    }

    fn is_settled(&self) -> bool {
        let (Trial { residuals, jacobian, noise, .. }, free) = (&self.best, self.free());
        let deviation = residuals.norm() / (residuals.len() as f64).sqrt();
        free.is_empty()
            || Spectrum::new(&jacobian.select_columns(&free)).explained(residuals)
                <= noise.max(SETTLED * deviation)
    }

    /// How a coordinate of the search moves parameter `k`.
    fn scale(&self, k: usize, keeps_sign: bool) -> Scale {
        let (value, Trial { residuals, jacobian, .. }) = (self.best.parameters[k], &self.best);
        let reach =
            Some(residuals.norm() / jacobian.column(k).norm()).filter(|reach| reach.is_finite());
        match keeps_sign && value != 0.0 {
            true => Scale::Logarithmic,
            false => Scale::Linear(reach.unwrap_or(1.0)),
        }
    }
}

#[derive(Clone, Copy)]
enum Scale {
    Logarithmic,
    Linear(f64),
}

/// One round. Its coordinates `x` are 1 at the `origin`, since the method's first step is in
/// proportion to them.
struct Round<'s, 'a> {
    search: &'s mut Search<'a>,
    free: Vec<usize>,
    scales: Vec<Scale>,
    origin: Vec<f64>,
    x: DVector<f64>,
    trial: Option<Trial>,
    /// The factor of each `x - 1` in one more residual. It is too small to matter, except that it holds the
    /// parameters in a direction that the data do not see.
    tethers: Vec<f64>,
}

impl Round<'_, '_> {
    /// The derivatives of the residuals of the trial by the coordinates.
    fn slopes(&self) -> Option<DMatrix<f64>> {
        let mut slopes = self.trial.as_ref()?.jacobian.select_columns(&self.free);
        slopes
            .column_iter_mut()
            .enumerate()
            .for_each(|(index, mut column)| column *= self.parameter(index)[1]);
        Some(slopes)
    }

    /// The free parameter with this `index` among those, and its derivative by its coordinate.
    fn parameter(&self, index: usize) -> [f64; 2] {
        let (k, offset) = (self.free[index], self.x[index] - 1.0);
        let (value, slope) = match self.scales[index] {
            Scale::Logarithmic => (self.origin[k] * offset.exp(), self.origin[k] * offset.exp()),
            Scale::Linear(scale) => (self.origin[k] + scale * offset, scale),
        };
        let within = value.clamp(self.search.bounds[k][0], self.search.bounds[k][1]);
        [within, if within == value { slope } else { 0.0 }]
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Round<'_, '_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, x: &DVector<f64>) {
        self.x.copy_from(x);
        let mut parameters = self.origin.clone();
        self.free
            .iter()
            .enumerate()
            .for_each(|(index, &k)| parameters[k] = self.parameter(index)[0]);
        let search = &mut *self.search;
        self.trial = match parameters == search.best.parameters {
            true => Some(search.best.clone()),
            false if search.is_settled() => None,
            false => (search.attempt)(&parameters),
        };
        if let Some(trial) = self
            .trial
            .as_ref()
            .filter(|trial| trial.residuals.norm() < search.best.residuals.norm())
        {
            search.best = trial.clone();
        }
    }

    fn params(&self) -> DVector<f64> {
        self.x.clone()
    }

    /// None ends the round.
    fn residuals(&self) -> Option<DVector<f64>> {
        let (best, tethered) =
            (&self.search.best, self.tethers.iter().zip(&self.x).map(|(a, x)| a * (x - 1.0)));
        let own = self
            .trial
            .as_ref()
            .map_or_else(|| 100.0 * &best.residuals, |trial| trial.residuals.clone());
        (!self.search.is_settled())
            .then(|| DVector::from_vec(own.iter().copied().chain(tethered).collect()))
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let (slopes, rows) = (self.slopes()?, self.search.best.residuals.len());
        let mut all = slopes.insert_rows(rows, self.free.len(), 0.0);
        self.tethers.iter().enumerate().for_each(|(k, &tether)| all[(rows + k, k)] = tether);
        Some(all)
    }
}

//! A run goes on with the choices and the units that it began with, whatever `auto` would pick now.

use std::collections::BTreeMap;

use phistep_simulate::Options;

use super::Summary;
use super::checkpoint::{FLUXES, UNITS};
use crate::Solver;

impl Solver {
    /// The solver for a run with the `stored` settings, if it differs from this one only where the
    /// file leaves the choice open.
    pub(super) fn as_stored(&self, stored: &BTreeMap<String, String>) -> Option<Self> {
        let (problem, mut overrides, mut rebuilt) = (self.problem(), Vec::new(), None);
        let own = self.layout().units();
        let units = match stored.get(UNITS) {
            Some(text) => {
                text.split(' ').map(|unit| unit.parse().ok()).collect::<Option<Vec<f64>>>()?
            }
            None => vec![1.0; own.len()],
        };
        let is_version_1 = !stored.contains_key(FLUXES);
        let rebuild = |overrides: &[String]| {
            let mut options = Options::default();
            options.space.units = Some(units.clone());
            options.space.resumes_version_1 = is_version_1;
            Self::new(problem.with(overrides, options).ok()?).ok()
        };
        if is_version_1 || units != own {
            rebuilt = Some(rebuild(&overrides)?);
        }
        let Options { space, time, .. } = &problem.options;
        let are_open = [
            space.space.is_none(),
            time.method.is_none(),
            time.phi.is_none(),
            time.correction.is_none(),
        ];
        // Each choice may change those after it.
        for (index, _) in are_open.into_iter().enumerate().filter(|&(_, is_open)| is_open) {
            let summary = Summary::unfinished(rebuilt.as_ref().unwrap_or(self));
            let (key, now) = summary.choices()[index];
            if let Some(then) = stored.get(key).filter(|&then| then != now) {
                overrides.push(format!("{key}={then}"));
                rebuilt = Some(rebuild(&overrides)?);
            }
        }
        rebuilt
    }
}

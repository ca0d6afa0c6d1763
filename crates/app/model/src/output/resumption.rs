//! A run goes on with the choices and the units that it began with, whatever `auto` would pick now.

use std::collections::BTreeMap;

use super::Summary;
use super::checkpoint::{FLUXES, UNITS};
use crate::Solver;
use crate::solver::for_either;

impl Solver {
    /// The solver for a run with the `stored` settings, if it differs from this one only where the
    /// file leaves the choice open.
    pub(super) fn as_stored(&self, stored: &BTreeMap<String, String>) -> Option<Self> {
        let (problem, mut overrides, mut rebuilt) = (self.problem(), Vec::new(), None);
        let units = match stored.get(UNITS) {
            Some(text) => {
                text.split(' ').map(|unit| unit.parse().ok()).collect::<Option<Vec<f64>>>()?
            }
            None => vec![1.0; problem.fields.len()],
        };
        let is_fair =
            units.len() == problem.fields.len() && units.iter().all(|unit| unit.is_normal());
        let is_version_1 = !stored.contains_key(FLUXES);
        let rebuild = |overrides: &[String]| {
            let mut again = problem.with(overrides).ok().filter(|_| is_fair)?;
            (again.slabs, again.units) = (problem.slabs.clone(), units.clone());
            again.resumes_version_1 = is_version_1;
            Self::new(again).ok()
        };
        if is_version_1 || (0..).zip(&units).any(|(field, &unit)| unit != problem.unit(field)) {
            rebuilt = Some(rebuild(&overrides)?);
        }
        let requests = &problem.requests;
        let are_open = [
            requests.space.is_none(),
            requests.method.is_none(),
            requests.backend.is_none(),
            requests.correction.is_none(),
        ];
        // Each choice may change those after it.
        for (index, _) in are_open.into_iter().enumerate().filter(|&(_, is_open)| is_open) {
            let summary =
                for_either!(rebuilt.as_ref().unwrap_or(self), s => Summary::unfinished(&**s));
            let (key, now) = summary.choices()[index];
            if let Some(then) = stored.get(key).filter(|&then| then != now) {
                overrides.push(format!("{key}={then}"));
                rebuilt = Some(rebuild(&overrides)?);
            }
        }
        rebuilt
    }
}

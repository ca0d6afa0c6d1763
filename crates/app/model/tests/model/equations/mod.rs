//! Equations as people write them, against closed forms and balances.

mod constraints;
mod data;
mod examples;
mod properties;
mod storage;
mod walls;

use phistep_core::vector;

use crate::Run;

/// The file for a `field` on the unit interval, up to t = 1. Its `keys` are those of an inline table.
fn on_line(cells: usize, field: &str, keys: &str) -> String {
    format!(
        "domain.x = {{ from = 0, to = 1, cells = {cells} }}\ntime.end = 1\nfields.{field} = {{ {keys} }}\n"
    )
}

impl Run {
    /// A field in the last frame of a run that has not failed.
    #[track_caller]
    fn last(&self, name: &str) -> Vec<f64> {
        assert_eq!(self.summary.error, None);
        let array = self.array(name);
        array.values[array.values.len() - array.values.len() / array.shape[0]..].to_vec()
    }

    /// The integral of `values` along x by the trapezoidal rule.
    fn integral(&self, values: &[f64]) -> f64 {
        let x = self.array("x").values;
        x.windows(2).zip(values.windows(2)).map(|(x, u)| 0.5 * (x[1] - x[0]) * (u[0] + u[1])).sum()
    }
}

/// Fails unless all `values` are within this `distance` of the `expected` one.
#[track_caller]
fn assert_near(values: &[f64], expected: f64, distance: f64) {
    let gap = vector::max_distance(values, &vec![expected; values.len()]);
    assert!(gap <= distance, "{:?} is {gap:e} from {expected}", &values[..values.len().min(4)]);
}

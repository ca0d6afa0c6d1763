//! The march through several times, on a back end whose error is known.

use phistep_core::{Accuracy, Error, PhiAction, PreparedStages, Report, Result, Stage};

/// From the initial value 1 it errs by all that is allowed, and cannot go below this floor. Later
/// legs use a tenth of their allowance.
#[derive(Clone, Copy)]
struct HardStart(f64);

impl PhiAction<f64> for HardStart {
    fn dim(&self) -> usize {
        1
    }

    fn prepare(&self, _: &[Stage<f64>]) -> Result<Box<dyn PreparedStages<f64> + '_>> {
        Ok(Box::new(*self))
    }
}

impl PreparedStages<f64> for HardStart {
    fn apply(&mut self, _: usize, out: &mut [f64], v: &[&[f64]], aim: Accuracy) -> Result<Report> {
        let (is_first, tolerance, mut report) = (v[0] == [1.0], aim.bound(), Report::default());
        if is_first && tolerance < self.0 {
            return Err(Error::Inaccurate { estimate: self.0, tolerance, cure: "ask for less" });
        }
        report.estimate = if is_first { tolerance } else { 0.1 * tolerance };
        out[0] = v[0][0] * (1.0 + report.estimate);
        Ok(report)
    }
}

#[test]
fn one_hard_leg_may_exceed_its_share_if_the_sum_will_do() {
    let march = |floor| HardStart(floor).at_times(0, &[1.0, 2.0, 3.0, 4.0], &[1.0], 1e-6);
    let (values, _) = march(3.5e-7).unwrap();
    assert!((3.5e-7..1e-6).contains(&(values[3][0] - 1.0)), "{values:?}");
    assert!(matches!(march(2e-6), Err(Error::Inaccurate { .. })));
}

//! Steps that land on switches, against closed forms.

use phistep_core::faer::mat;
use phistep_integrators::{Integration, Steps};

use crate::integrators::{named, solve};

#[test]
fn a_jump_is_exact_whichever_side_owns_its_instant() {
    for (start, name) in [(0.0, "krogstad"), (-0.5, "abm4"), (1e6, "etd4")] {
        let (on, off, end) = (start + 0.25, start + 0.5, start + 1.0);
        for steps in [Steps::Tolerance(1e-10), Steps::Fixed(0.125), Steps::Fixed(0.3)] {
            let open = |f: &mut [f64], t: f64, _: &[f64]| f[0] = f64::from(t > on && t < off);
            let closed = |f: &mut [f64], t: f64, _: &[f64]| f[0] = f64::from(t >= on && t <= off);
            let run = || {
                Integration::new(start..end, steps)
                    .switches([off, on, start, end])
                    .outputs([on, off, end])
            };
            let solutions = [
                solve(named(name), &mat![[0.0]], open, &[0.0], run()),
                solve(named(name), &mat![[0.0]], closed, &[0.0], run()),
            ];
            for solution in solutions {
                let errors =
                    solution.states.iter().zip([0.0, 0.25, 0.25]).map(|(u, exact)| u[0] - exact);
                let rounding = 8.0 * f64::EPSILON * end.max(1.0);
                assert!(
                    errors.clone().all(|error| error.abs() < rounding),
                    "{name}, {steps:?}: {solution:?}"
                );
                assert_eq!((errors.count(), solution.summary.rejected_steps), (3, 0));
            }
        }
    }
}

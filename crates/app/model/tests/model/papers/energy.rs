//! Steps that an energy shortens.

use crate::{Run, refusal, solver};

/// The energy is `E(t) = exp(-2 t)` for any `size`, and each step is exact.
const DECAY: &str = r#"
domain.x = { from = 0, to = "2*pi", cells = 64, periodic = true }
parameters.size = 1
output.frames = 1
[time]
end = 5
step = 0.5
min_step = 0.02
energy = "integral(dx(u)^2)/(pi*size^2)"
energy_weight = 1e4
[fields.u]
equation = "dt(u) = laplace(u)"
initial = "size*sin(x)"
exact = "size*exp(-t)*sin(x)"
"#;

/// The times that the rule gives for that energy.
fn expected() -> Vec<f64> {
    let mut times = vec![0.0_f64, 0.02];
    while let [.., earlier, t] = times[..]
        && t < 5.0
    {
        let slope = ((-2.0 * t).exp() - (-2.0 * earlier).exp()) / (t - earlier);
        times.push((t + (0.5 / (1.0 + 1e4 * slope * slope).sqrt()).max(0.02)).min(5.0));
    }
    times
}

#[test]
fn the_steps_follow_the_rule_in_any_units() {
    for size in ["parameters.size = 1", "parameters.size = 1e-9"] {
        let run = Run::new(DECAY, &[size]);
        assert_eq!(run.summary.steps as usize, expected().len() - 1);
        assert!(run.error() < 1e-12);
    }
}

#[test]
fn the_energy_is_integrated_on_any_space() {
    let walls =
        ["domain.x = { from = 0, to = '2*pi', cells = 128 }", "fields.u.boundary.all = 'u = 0'"];
    for key in ["solver.space = fd2", "solver.space = ultraspherical", "domain.x.grading = 1.5"] {
        let steps = Run::new(DECAY, &[walls[0], walls[1], key]).summary.steps as usize;
        assert!(steps.abs_diff(expected().len() - 1) <= 1, "{key}: {steps}");
    }
}

#[test]
fn a_resumed_run_takes_the_same_steps() {
    let (solver, folder) =
        (solver(DECAY, &["output.formats = ['npy']"]).unwrap(), tempfile::tempdir().unwrap());
    let mut control = phistep_model::Control::default();
    let stop = &mut |t| control.interrupt.store(t > 3.0, std::sync::atomic::Ordering::Relaxed);
    let first = solver.solve_with(folder.path(), &control, stop).unwrap();
    control = phistep_model::Control::default();
    control.resume = true;
    let whole = solver.solve_with(folder.path(), &control, &mut |_| ()).unwrap();
    assert!(first.time < 5.0 && whole.resumed_from.is_some());
    assert_eq!(whole.steps as usize, expected().len() - 1);
}

#[test]
fn an_energy_that_is_no_number_of_the_fields_is_refused() {
    for (key, expected) in [
        ("time.energy = 'u^2'", "made of integrals"),
        ("time.energy = 'x*integral(u)'", "made of integrals"),
        ("time.energy = 'at(u, 1)'", "made of integrals"),
        ("time.energy = 'integral(dx(laplace(u))^2)'", "a higher derivative"),
        ("time.tolerance = 1e-6", "shortens fixed steps"),
        ("time.min_step = 1", "`min_step` must lie"),
    ] {
        let message = refusal(DECAY, &[key]);
        assert!(message.contains(expected), "{key}: {message}");
    }
    let run = Run::new(DECAY, &["time.energy = 'integral(log(u))'"]);
    assert!(run.summary.error.is_some_and(|error| error.contains("the energy is not finite")));
}

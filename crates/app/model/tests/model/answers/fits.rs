//! Fits to data that come from closed forms, or from a tight solve with noise.

use std::f64::consts::PI;

use phistep_model::{Fit, Fitted, Measurements, Problem, Status};

use super::{assert_near, file, frames};

/// A ligand diffuses into a gel and binds there, in SI units.
const BINDING: &str = r#"
parameters = { D = 1e-11, on = 1e3, off = 0.5 }
domain.x = { from = 0, to = 1e-5, cells = 12 }
time = { end = 30, tolerance = 1e-4 }
output.series = { bound = "mean(b)", far = "at(c, 1e-5)" }
[fields.c]
equation = "dt(c) = D*laplace(c) - on*c*(1e-3 - b) + off*b"
initial = "0"
boundary = { x_min = "c = 1e-3*(1 - exp(-t))", x_max = "dn(c) = 0" }
[fields.b]
equation = "dt(b) = on*c*(1e-3 - b) - off*b"
initial = "0"
"#;

fn problem(text: &str, guess: &[(&str, f64)]) -> Problem {
    let values =
        Vec::from_iter(guess.iter().map(|(name, value)| format!("parameters.{name}={value:e}")));
    Problem::parse("test.toml", text, &values).unwrap()
}

fn request(guess: &[(&str, f64)]) -> Fit {
    let mut fit = Fit::default();
    fit.parameters = guess.iter().map(|parameter| parameter.0.into()).collect();
    fit
}

#[track_caller]
fn fitted(text: &str, guess: &[(&str, f64)], data: &Measurements) -> Fitted {
    let fitted = request(guess).run(&problem(text, guess), data, &mut |_| ()).unwrap();
    assert_eq!(fitted.status, Status::Ok, "{fitted:?}");
    fitted
}

/// The file of an ordinary equation from `u = 1`, with the series `y = u`.
fn ordinary(rate: &str) -> String {
    file("output.series.y = 'u'\n", &format!("dt(u) = {rate}"), "1", "")
}

/// The values of a `function` as `y`, at the tenths up to 2, and further `columns`.
fn sampled(function: impl Fn(f64) -> f64, columns: &[(&str, Vec<f64>)]) -> Measurements {
    let times = Vec::from_iter((1..=20).map(|k| 0.1 * f64::from(k)));
    let own = [("y", times.iter().map(|&t| function(t)).collect()), ("t", times)];
    Measurements::new(
        own.iter().chain(columns).map(|(name, values)| (name.to_string(), values.clone())),
    )
}

#[test]
fn the_intervals_of_a_binding_model_hold_the_truth_95_times_in_100() {
    let (truth, exact) = (
        [("D", 1e-11), ("on", 1e3), ("off", 0.5)],
        frames(BINDING, &["time.tolerance = 1e-9", "output.frames = 31"]),
    );
    let mut held = [0; 3];
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let guess =
            truth.map(|(name, value)| (name, value * if random.bool() { 3.0 } else { 1.0 / 3.0 }));
        let mut normal =
            || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (2.0 * PI * random.f64()).cos();
        let noisy = exact.series.iter().map(|(name, values)| {
            (name.clone(), values.iter().map(|y| y + 5e-6 * normal()).collect())
        });
        let data = Measurements::new(noisy.chain([("t".into(), exact.times.clone())]));
        let result = fitted(BINDING, &guess, &data);
        assert_eq!(result.warnings, [""; 0]);
        assert_near(result.residual, 5e-6, 2e-6);
        for (k, count) in held.iter_mut().enumerate() {
            // Student's quantile for 59 degrees of freedom.
            *count += usize::from(
                (result.parameters[k].1 - truth[k].1).abs() <= 2.001 * result.standard_errors[k].1,
            );
        }
    }
    println!("{held:?}");
    assert!(held.iter().all(|count| (90..=99).contains(count)), "{held:?}");
}

#[test]
fn a_line_has_the_estimate_and_the_error_of_weighted_regression() {
    let (times, sigmas) = (
        Vec::from_iter((1..=20).map(|k| 0.1 * f64::from(k))),
        Vec::from_iter((1..=20).map(f64::from)),
    );
    let measured = |t: f64| 1.0 - 2.0 * t + 0.1 * (40.0 * t).sin();
    let sum = |term: &dyn Fn(f64) -> f64| {
        times.iter().zip(&sigmas).map(|(&t, s)| term(t) / (s * s)).sum::<f64>()
    };
    let slope = sum(&|t| t * (measured(t) - 1.0)) / sum(&|t| t * t);
    let error = (sum(&|t| (measured(t) - 1.0 - slope * t).powi(2)) / 19.0 / sum(&|t| t * t)).sqrt();
    for guess in [0.0, 5.0] {
        let result = fitted(
            &ordinary("a"),
            &[("a", guess)],
            &sampled(measured, &[("y_sigma", sigmas.clone())]),
        );
        assert_near(result.parameters[0].1, slope, 0.02 * error);
        assert_near(result.standard_errors[0].1, error, 1e-3 * error);
    }
}

#[test]
fn a_trial_that_blows_up_shortens_the_step() {
    let (guess, mut failures) = ([("a", 0.16)], 0);
    let data = sampled(|t| 1.0 / (1.0 - 0.48 * t), &[]);
    let mut count =
        |trial: phistep_model::FitProgress<'_>| failures += usize::from(trial.residual.is_none());
    let result =
        request(&guess).run(&problem(&ordinary("a*u^2"), &guess), &data, &mut count).unwrap();
    assert!(failures > 0 && result.status == Status::Ok);
    assert_near(result.parameters[0].1, 0.48, 1e-5);
}

#[test]
fn a_bound_holds_and_is_named() {
    let (guess, data) = ([("a", 5.0), ("b", 1.0)], sampled(|t| (-t).exp(), &[]));
    let mut fit = request(&guess);
    fit.bounds = vec![("a".into(), [2.0, f64::INFINITY])];
    let result = fit
        .run(&problem(&ordinary("b - a*u"), &guess), &data, &mut |trial| {
            assert!(trial.parameters[0] >= 2.0)
        })
        .unwrap();
    let alone = fitted(&ordinary("b - 2*u"), &guess[1..], &data);
    assert_eq!((result.status, result.parameters[0].1), (Status::Ok, 2.0));
    assert_near(result.parameters[1].1, alone.parameters[0].1, 0.05 * alone.standard_errors[0].1);
    assert!(result.warnings.concat().contains("`a` presses against its bound"));
}

#[test]
fn parameters_that_the_data_do_not_determine_are_named() {
    let (guess, data) = ([("a", 3.0), ("b", 1.0)], sampled(|t| (-2.0 * t).exp(), &[]));
    let product = fitted(&ordinary("-a*b*u"), &guess, &data);
    assert!(product.warnings.concat().contains("cannot tell `a` and `b` apart"));
    assert_near(product.parameters[0].1 * product.parameters[1].1, 2.0, 1e-4);
    assert!(product.standard_errors[0].1.is_infinite() && product.parameters[0].1 < 3.0);
    assert!(
        fitted(&ordinary("-a*u + 0*b"), &guess, &data)
            .warnings
            .concat()
            .contains("do not depend on `b`")
    );
}

#[test]
fn a_table_as_a_spreadsheet_saves_it_gives_the_same_fit() {
    let (guess, folder) = ([("a", 3.0)], tempfile::tempdir().unwrap());
    let (problem, path) = (problem(&ordinary("-a*u"), &guess), folder.path().join("data.csv"));
    let fit = |table: &str| {
        std::fs::write(&path, table).unwrap();
        let data = Measurements::read(&path, &problem);
        let fitted = data.and_then(|data| request(&guess).run(&problem, &data, &mut |_| ()));
        fitted.map(|fitted| fitted.parameters[0].1).map_err(|error| error.to_string())
    };
    let clean = fit("t,y\n0.5,0.6\n1,0.37\n3,0.05\n").unwrap();
    assert_near(clean, 1.0, 0.02);
    for table in [
        "\u{feff}Run 7\r\nt;y;note\r\ns;mol;\r\n0,5;0,6;fine\r\n1;0,37\r\n2;;lost\r\n3;0,05;\r\n",
        ",y,t\n0,0.05,3\n1,,2\n2,0.37,1\n3,NaN,1\n4,0.6,0.5\n",
        "# t y\n0.5 0.6\n1 0.37\n3 0.05\n",
    ] {
        assert_near(fit(table).unwrap(), clean, 1e-9);
    }
    for (table, cause) in [
        ("time,y\n1,0.3\n", "no column is called"),
        ("t,z\n1,0.3\n", "no value of a series"),
        ("t,y\n-1,0.3\n", "outside the run"),
        ("t,y\n1,0.3\n,0.2\n", "has a gap"),
        ("t,y,y_sigma\n1,0.3,0\n", "no standard deviation"),
        ("1,0.3\n2,0.1\n", "needs a header"),
    ] {
        let message = fit(table).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

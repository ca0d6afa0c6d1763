use std::f64::consts::PI;

use phistep::auto::{Error, Options, Subject};
use phistep::conformance::assert_close;
use phistep::faer::mat;
use phistep::prelude::*;

fn robertson(f: &mut [f64], _t: f64, u: &[f64]) {
    let (slow, fast) = (0.04 * u[0] - 1e4 * u[1] * u[2], 3e7 * u[1] * u[1]);
    f.copy_from_slice(&[-slow, slow - fast, fast]);
}

fn robertsons_jacobian(_t: f64, u: &[f64]) -> Vec<(usize, usize, f64)> {
    let slow = [0.04, -1e4 * u[2], -1e4 * u[1]];
    let of_slow = (0..3).flat_map(|j| [(0, j, -slow[j]), (1, j, slow[j])]);
    of_slow.chain([(1, 1, -6e7 * u[1]), (2, 1, 6e7 * u[1])]).collect()
}

fn with_method(name: &str) -> Options {
    let mut options = Options::default();
    options.method = Some(name.parse().unwrap());
    options
}

/// The weights `[side, centre, side]` on `n` nodes.
fn stencil(n: usize, side: f64, centre: f64) -> Sparse<f64> {
    Banded::toeplitz(n, &[(-1, side), (0, centre), (1, side)]).unwrap().to_sparse()
}

#[test]
fn stiff_kinetics_get_an_implicit_method_with_or_without_their_jacobian() {
    // Hairer and Wanner's problem ROBER at t = 40.
    let published = [0.715_827_068_7, 9.185_534_765e-6, 0.284_163_745_7];
    for ode in [Ode::new(robertson), Ode::new(robertson).jacobian(robertsons_jacobian)] {
        let solution = ode.solve(0.0..40.0, &[1.0, 0.0, 0.0]).unwrap();
        assert_eq!(solution.summary.phases.last().unwrap().method, "bdf");
        let ratios = Vec::from_iter(solution.last().iter().zip(published).map(|(u, p)| u / p));
        assert_close(&ratios, &[1.0; 3], 1e-5);
        // As many as the same kinetics may take from a problem file.
        assert!(solution.summary.steps < 500 && solution.warnings.is_empty(), "{solution:?}");
    }
}

#[test]
fn a_stiffness_that_comes_late_is_met_too() {
    // The solution is sin(t) whatever the rate, which is 1 at t = 80 and 5e8 at the end.
    let tightening =
        Ode::new(|f, t, u: &[f64]| f[0] = t.cos() - (t - 80.0).exp() * (u[0] - t.sin()));
    let solution = tightening.max_steps(20_000).solve(0.0..100.0, &[0.0]).unwrap();
    assert_eq!(solution.summary.phases.last().unwrap().method, "bdf");
    assert_close(solution.last(), &[100_f64.sin()], 1e-5);
}

#[test]
fn a_stiffness_that_allows_no_explicit_step_is_met_too() {
    let clamped = Ode::new(|f, t, u: &[f64]| f[0] = t.cos() - 1e12 * (u[0] - t.sin()));
    assert_close(
        clamped.solve(1e6..1e6 + 1.0, &[1e6_f64.sin()]).unwrap().last(),
        &[(1e6_f64 + 1.0).sin()],
        1e-5,
    );
}

#[test]
fn a_mild_system_stays_explicit_and_gives_its_outputs() {
    let circle = Ode::new(|f, _, u: &[f64]| f.copy_from_slice(&[-u[1], u[0]]));
    let solution =
        circle.outputs([1.0, 30.0]).tolerance(1e-8).solve(0.0..30.0, &[1.0, 0.0]).unwrap();
    assert_eq!((solution.plan.method().name(), &solution.times[..]), ("adams", &[1.0, 30.0][..]));
    assert_close(
        &solution.states.concat(),
        &[1_f64.cos(), 1_f64.sin(), 30_f64.cos(), 30_f64.sin()],
        1e-7,
    );
}

#[test]
fn the_tolerance_holds_in_any_units() {
    // A parent that decays into a daughter, each in its own unit, with the time in a third.
    for [parent, daughter, time] in [[1.0; 3], [1e-12, 1e9, 1e-6], [1e20, 1e-15, 1e8]] {
        let a = mat![[-1.0 / time, 0.0], [daughter / parent / time, 0.0]];
        let loss = |f: &mut [f64], _: f64, u: &[f64]| f[1] = -3.0 * u[1] / time;
        let solution = Ode::semilinear(&a, loss).solve(0.0..2.0 * time, &[parent, 0.0]).unwrap();
        let exact = [(-2_f64).exp(), 0.5 * ((-2_f64).exp() - (-6_f64).exp())];
        assert_close(&[solution.last()[0] / parent, solution.last()[1] / daughter], &exact, 1e-6);
    }
}

#[test]
fn a_mass_may_be_diagonal_or_consistent() {
    // Linear elements for u_t = u_xx + u, whose sine is an eigenvector of both matrices.
    let (n, h) = (99, 0.01);
    let (stiffness, cosine) = (stencil(n, 1.0 / h, -2.0 / h), (PI * h).cos());
    let sine = Vec::from_iter((1..=n).map(|i| (PI * h * i as f64).sin()));
    for [side, centre] in [[0.0, h], [h / 6.0, 4.0 * h / 6.0]] {
        let (mass, load) = (stencil(n, side, centre), |f: &mut [f64], _: f64, u: &[f64]| {
            f.iter_mut().zip(u).for_each(|(f, u)| *f = h * u);
        });
        let rate = (2.0 * (cosine - 1.0) / h + h) / (centre + 2.0 * side * cosine);
        let exact = Vec::from_iter(sine.iter().map(|x| x * (0.2 * rate).exp()));
        for options in [Options::default(), with_method("exprb43")] {
            let ode = Ode::semilinear(&stiffness, load).mass(&mass).options(options);
            assert_close(ode.solve(0.0..0.2, &sine).unwrap().last(), &exact, 1e-6);
        }
    }
}

#[test]
fn a_large_closure_is_differentiated_on_its_own_pattern() {
    // Barenblatt's equation u_t = (u^2)_xx, for which differences take 1 - x^2 exactly.
    let (n, h, mut evaluations) = (999, 0.002, 0);
    let x = |i: usize| -1.0 + h * i as f64;
    let exact =
        |t: f64, x: f64| (2.0 * (1.0 + 12.0 * t).powf(-1.0 / 3.0)) - x * x / (1.0 + 12.0 * t);
    let porous = Ode::new(|f, t, u: &[f64]| {
        evaluations += 1;
        let at = |i: usize| if i == 0 || i > n { exact(t, x(i)) } else { u[i - 1] };
        // The quartic part of u^2 leaves this much in a second difference.
        let defect = 2.0 * h * h / (1.0 + 12.0 * t).powi(2);
        (1..=n).for_each(|i| {
            f[i - 1] =
                (at(i - 1).powi(2) - 2.0 * at(i).powi(2) + at(i + 1).powi(2)) / (h * h) - defect;
        });
    });
    let profile = |t: f64| Vec::from_iter((1..=n).map(|i| exact(t, x(i))));
    let solution = porous.tolerance(1e-5).solve(0.0..0.1, &profile(0.0)).unwrap();
    assert_eq!(solution.plan.method().name(), "bdf");
    assert_close(solution.last(), &profile(0.1), 1e-4);
    // Column by column, each step would take a thousand.
    assert!(
        evaluations < 2000 + 40 * solution.summary.steps,
        "{evaluations} {:?}",
        solution.summary
    );
}

#[test]
fn an_entry_that_appears_during_the_run_joins_the_jacobian() {
    // A stiff spring takes hold of the second unknown once the first has passed 1.
    let latch = Ode::new(|f, _, u: &[f64]| {
        f.copy_from_slice(&[1.0, -1e6 * (u[0] - 1.0).max(0.0) * (u[1] - u[0])]);
    });
    let solution = latch.options(with_method("exprb43")).solve(0.0..3.0, &[0.0, 0.5]).unwrap();
    assert_close(solution.last(), &[3.0, 3.0 - 0.5e-6], 1e-6);
    assert!(solution.summary.steps < 500, "{:?}", solution.summary);
}

#[test]
fn a_field_that_checks_its_own_source_gets_its_true_size() {
    // A diode charges a capacitor from 50 Hz. Its current starts at picoamperes, and ends at 0.1 A.
    let current = |t: f64, u: &[f64]| {
        1e-12 * ((5.0 * (100.0 * PI * t).sin() - u[0] - 10.0 * u[1]) / 0.0259).min(60.0).exp()
    };
    let rectifier = || {
        let ode = Ode::new(move |f, t, u: &[f64]| {
            f.copy_from_slice(&[1e4 * u[1] - 10.0 * u[0], 1e5 * (current(t, u) - 1e-12 - u[1])]);
        });
        ode.max_steps(20_000)
    };
    let exact = rectifier().jacobian(|t, u| {
        let slope = 1e5 * current(t, u) / 0.0259;
        vec![(0, 0, -10.0), (0, 1, 1e4), (1, 0, -slope), (1, 1, -10.0 * slope - 1e5)]
    });
    let [exact, numerical] =
        [exact, rectifier()].map(|ode| ode.solve(0.0..4e-3, &[0.0; 2]).unwrap());
    assert_close(numerical.last(), exact.last(), 1e-6);
    assert!(numerical.summary.steps < 2 * exact.summary.steps, "{:?}", numerical.summary);
}

#[test]
fn a_first_rate_of_1e80_does_not_set_the_size() {
    // An empty capacitor behind a diode. The value is that of SciPy's Radau method at 1e-10.
    let rectifier = Ode::new(|f, t, u: &[f64]| {
        let current = 1e-14 * ((5.0 * (100.0 * PI * t).sin() - u[0]) / 0.026).exp_m1();
        f[0] = (current - u[0] / 1e3) / 1e-4;
    });
    assert_close(
        rectifier.max_step(1e-3).solve(0.0..0.2, &[0.0]).unwrap().last(),
        &[3.704_647],
        1e-5,
    );
}

#[test]
fn a_trace_that_sets_off_the_next_spike_is_followed() {
    // Hairer and Wanner's problem OREGO, whose first component falls from 1e5 to 1 between spikes.
    let oregonator = Ode::new(|f, _, u: &[f64]| {
        f[0] = 77.27 * (u[1] + u[0] * (1.0 - 8.375e-6 * u[0] - u[1]));
        f[1] = (u[2] - (1.0 + u[0]) * u[1]) / 77.27;
        f[2] = 0.161 * (u[0] - u[2]);
    });
    let solution = oregonator.tolerance(1e-4).solve(0.0..360.0, &[1.0, 2.0, 3.0]).unwrap();
    let published = [1.000_814_87, 1_228.178_52, 132.055_494];
    let ratios = Vec::from_iter(solution.last().iter().zip(published).map(|(u, p)| u / p));
    assert_close(&ratios, &[1.0; 3], 1e-3);
}

#[test]
fn friction_brings_a_body_to_rest() {
    // Runge-Kutta stages may fall on alternate sides of zero, and cancel in a step and its halves alike.
    let sliding = Ode::new(|f, _, u: &[f64]| f[0] = -(u[0] / 1e-5).tanh());
    assert_close(sliding.solve(0.0..2.0, &[1.0]).unwrap().last(), &[0.0], 1e-6);
}

#[test]
fn a_start_in_unix_time_is_solved_or_named_as_the_cause() {
    let start = 1.7e9;
    let follow = |rate: f64| {
        let ode = Ode::new(|f, t, u: &[f64]| f[0] = rate * ((t - start).sin() - u[0]));
        ode.max_steps(20_000).solve(start..start + 100.0, &[0.0])
    };
    assert_close(follow(1.0).unwrap().last(), &[0.5 * (100_f64.sin() - 100_f64.cos())], 1e-5);
    assert!(follow(1e4).unwrap_err().to_string().contains("count the time from the start"));
}

#[test]
fn a_seed_is_followed_long_before_its_peak() {
    // With a source of 1e-20 the logistic curve is half way up at t = ln(1e20).
    let seeded = Ode::new(|f, _, u: &[f64]| f[0] = 1e-20 + u[0] * (1.0 - u[0]));
    assert_close(seeded.solve(0.0..1e20_f64.ln(), &[0.0]).unwrap().last(), &[0.5], 1e-5);
}

#[test]
fn the_errors_of_many_periods_do_not_add_up() {
    // A heater cycles 200 times in a room at 293 K.
    let heated =
        Ode::new(|f, t, u: &[f64]| f[0] = (2.0 * PI * t).sin().powi(2) - 0.01 * (u[0] - 293.0));
    let rise = (50.0 - 0.005 / (1e-4 + 16.0 * PI * PI)) * (1.0 - (-1_f64).exp());
    let end = heated.tolerance(1e-4).solve(0.0..100.0, &[293.0]).unwrap().last()[0];
    assert_close(&[end / (293.0 + rise)], &[1.0], 1e-3);
}

#[test]
fn switches_and_complex_values_are_taken() {
    let dose =
        Ode::new(|f, t, _: &[f64]| f[0] = if (40.0..40.001).contains(&t) { 1e3 } else { 0.0 });
    assert_close(
        dose.switches([40.0, 40.001]).solve(0.0..100.0, &[1.0]).unwrap().last(),
        &[2.0],
        1e-6,
    );

    let spin = || Ode::new(|f, _, u: &[Complex64]| f[0] = Complex64::I * u[0].norm_sqr() * u[0]);
    let turned = spin().solve(0.0..1.0, &[2.0.into()]).unwrap();
    assert_close(turned.last(), &[Complex64::from_polar(2.0, 4.0)], 1e-5);
    let refused =
        spin().options(with_method("exprb43")).solve(0.0..1.0, &[2.0.into()]).unwrap_err();
    assert!(
        matches!(refused.error, Error::Refused { subject: Subject::Equation(0), .. }),
        "{refused}"
    );
}

#[test]
fn a_faint_source_between_two_switches_is_measured_against_its_own_effect() {
    let source = |t: f64| if (1.0..2.0).contains(&t) { 1e-18 * (50.0 * t).sin() } else { 0.0 };
    let ode = Ode::new(|f, t, _: &[f64]| f[0] = source(t)).switches([1.0, 2.0]);
    let end = ode.solve(0.0..100.0, &[0.0]).unwrap().last()[0];
    assert_close(&[50e18 * end], &[50_f64.cos() - 100_f64.cos()], 1e-5);
}

#[test]
fn differences_keep_to_the_domain_of_the_closure_and_bear_its_rounding() {
    let rosenbrock = || with_method("exprb43");
    // 1 - u, and the time, must not grow beyond their bounds. Here 1 - u = (1 + t/2)^-2.
    let saturation = Ode::new(|f, t, u: &[f64]| {
        assert!(t <= 1e3);
        f[0] = (1.0 - u[0]).powf(1.5);
    });
    let solution = saturation.options(rosenbrock()).solve(0.0..1e3, &[0.0]).unwrap();
    assert_close(solution.last(), &[1.0 - 501_f64.powi(-2)], 1e-6);
    let cancelling = Ode::new(|f, _, u: &[f64]| f[0] = 1.0 - u[0].exp());
    let cancelling = cancelling.jacobian(|_, u| vec![(0, 0, -u[0].exp())]).options(rosenbrock());
    assert_close(
        &[1e8 * cancelling.solve(0.0..1.0, &[1e-8]).unwrap().last()[0]],
        &[(-1_f64).exp()],
        1e-5,
    );
}

#[test]
fn a_long_run_is_not_taken_for_a_stiff_one_nor_a_modulus_for_analytic() {
    let circle = Ode::new(|f, _, u: &[f64]| f.copy_from_slice(&[-u[1], u[0]]));
    assert_eq!(circle.solve(0.0..1e3, &[1.0, 0.0]).unwrap().plan.method().name(), "adams");
    // Stuart and Landau's equation is nearly linear at the start, and stiff on its circle.
    let landau = || Ode::new(|f, _, u: &[Complex64]| f[0] = (1.0 - u[0].norm_sqr()) * u[0]);
    let seed = [Complex64::from_polar(1e-3, 1.0)];
    assert_close(landau().solve(0.0..3e3, &seed).unwrap().last(), &[Complex64::cis(1.0)], 1e-5);
    let failure = landau().options(with_method("exprb43")).solve(0.0..3e3, &seed).unwrap_err();
    assert!(failure.to_string().contains("no complex derivative"), "{failure}");
}

#[test]
fn a_blow_up_keeps_the_outputs_before_it() {
    let square = Ode::new(|f, _, u: &[f64]| f[0] = u[0] * u[0]).outputs([0.5, 2.0]);
    let failure = square.solve(0.0..2.0, &[1.0]).unwrap_err();
    assert!(matches!(failure.error, Error::Numerical(phistep::Error::BlowUp { .. })), "{failure}");
    assert_close(&failure.partial.unwrap().states.concat(), &[2.0], 1e-5);
}

#[test]
fn bad_input_names_its_cause() {
    let (wide, lopsided, singular) = (
        stencil(4, 1.0, -2.0),
        mat![[2.0, 1.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 2.0]],
        stencil(3, 0.0, 0.0),
    );
    let floating = 1e-12 * mat![[3.0, -1.0, -2.0], [-1.0, 8.0, -7.0], [-2.0, -7.0, 9.0]];
    let incomplete = |t: f64, u: &[f64]| robertsons_jacobian(t, u)[..7].to_vec();
    let new = || Ode::new(robertson);
    for (ode, words) in [
        (new().jacobian(incomplete), "row 2 of the Jacobian is not the derivative"),
        (new().jacobian(|_, _| vec![(0, 3, 1.0)]), "an entry (0, 3)"),
        (Ode::semilinear(&wide, robertson), "has size 4, but 3 is needed"),
        (new().mass(&lopsided), "not symmetric"),
        (new().mass(&singular), "a diagonal mass is 0"),
        (new().mass(&floating).scales([1.0]), "singular"),
        (new().max_step(1e-15), "long enough to reach the end"),
        (new().fields(2), "the number of fields is 2"),
        (new().scales([1.0, -1.0, 1.0]), "a scale is -1"),
        (new().scales([1.0]).fields(3), "the list of scales has size 1"),
        (new().tolerance(f64::NAN), "the tolerance is NaN"),
        (new().outputs([2.0]), "output"),
        (Ode::new(|f, _, _: &[f64]| f[0] = f64::NAN), "not finite"),
    ] {
        let message = ode.solve(0.0..1.0, &[1.0, 0.0, 0.0]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(new().solve(1.0..1.0, &[1.0; 3]).is_err() && new().solve(0.0..1.0, &[]).is_err());
}

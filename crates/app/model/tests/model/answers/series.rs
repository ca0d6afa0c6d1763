//! Series against closed forms, and the balances that they close.

use std::f64::consts::{E, PI};

use phistep_model::Example;

use super::{LINE, OBLONG, PLATE, RING, assert_near, file, frames, last_values};
use crate::{Run, refusal, warnings};

#[test]
fn each_space_integrates_and_interpolates_to_its_own_order() {
    let text =
        file(LINE, "dt(u) = laplace(u) - u", "exp(x)", "x_min = 'u = 1', x_max = 'dn(u) = u'")
            + "[fields.b]\nequation = 'dt(b) = 0*b'\ninitial = 'exp(x)'\n";
    let inner = f64::exp(0.37);
    let (formulas, rights): (Vec<_>, Vec<_>) = [
        ("integral(u)", E - 1.0),
        ("at(u, 0.37)", inner),
        ("at(dx(u), 0.37)", inner),
        ("at(dx(b), 0.37)", inner),
        ("integral(flux(u), x_min)", 1.0),
        ("integral(flux(u), x_max)", -E),
        ("max(u) - min(u)", E - 1.0),
        ("mean((u - mean(u))^2)/max(u)^2", ((E * E - 1.0) / 2.0 - (E - 1.0).powi(2)) / (E * E)),
    ]
    .into_iter()
    .unzip();
    let [second, fourth] = [2, 4].map(|order| 24_f64.powi(-order));
    for (choice, margin) in [
        ("space = fd2", second),
        ("space = fem", second),
        ("space = fd4", fourth),
        ("space = compact4", fourth),
        ("space = chebyshev", 1e-11),
        ("space = legendre", 1e-11),
        ("space = ultraspherical", 1e-11),
        ("breaks = [0.3]", 1e-11),
    ] {
        println!("{choice}");
        let values = last_values(&text, &[&format!("solver.{choice}")], &formulas);
        values
            .into_iter()
            .zip(&rights)
            .for_each(|(value, &right)| assert_near(value, right, margin));
    }
}

#[test]
fn periodic_axes_sides_graphs_and_points_have_their_series() {
    let ring = file(RING, "dt(u) = 0*u", "exp(sin(2*pi*x))", "");
    for (space, margin) in [("fourier", 1e-12), ("fd4", 1e-4)] {
        let value = last_values(&ring, &[&format!("solver.space = {space}")], &["at(u, 0.99)"])[0];
        assert_near(value, (2.0 * PI * 0.99).sin().exp(), margin);
    }
    let harmonic = file(OBLONG, "dt(u) = laplace(u)", "exp(x)*sin(y)", "all = 'u = exp(x)*sin(y)'");
    for (space, margin) in
        [("fd2", 1.0 / 64.0), ("fem", 1.0 / 64.0), ("fd4", 1.0 / 4096.0), ("chebyshev", 1e-10)]
    {
        let formulas = ["integral(flux(u), x_min)", "integral(dn(u), y_max)", "at(u, 0.3, 0.7)"];
        let rights =
            [1.0 - f64::cos(2.0), (E - 1.0) * f64::cos(2.0), f64::exp(0.3) * f64::sin(0.7)];
        let values = last_values(&harmonic, &[&format!("solver.space = {space}")], &formulas);
        values.into_iter().zip(rights).for_each(|(value, right)| assert_near(value, right, margin));
    }
    let graph = file("domain.graph = 'built-in:small-world'\n", "dt(u) = laplace(u) - u", "1", "");
    assert_near(last_values(&graph, &[], &["integral(u) + at(u, 7)"])[0], 401.0 / E, 1e-4);
    assert_near(
        last_values(&file("", "dt(u) = -u", "1", ""), &[], &["u^2 + t"])[0],
        1.0 + E.powi(-2),
        1e-6,
    );
    let turning = file(RING, "dt(u) = i*u", "2", "");
    assert_near(
        last_values(&turning, &[], &["max(integral(abs(u)^2), 1) + im(mean(u))"])[0],
        4.0 + 2.0 * f64::sin(1.0),
        1e-6,
    );
}

#[test]
fn the_flux_through_moving_dirichlet_sides_closes_the_balance() {
    for (domain, transport, choice) in [
        (OBLONG, "0.1*laplace(u)", "space = fd2"),
        (OBLONG, "0.1*laplace(u) - dx(u)", "advection = upwind3"),
        (OBLONG, "div(0.1*(1 + u^2)*grad(u))", "space = fd2"),
        (OBLONG, "div(0.1*(1 + x^2)*grad(u))", "space = fem"),
        (PLATE, "0.1*laplace(u)", "space = fem"),
    ] {
        let text = file(
            domain,
            &format!("2*dt(u) = {transport} + 1 - u^2"),
            "1",
            "all = 'u = 1 + t^3*(1 + x)'",
        );
        let series = "output.series = { mass = 'integral(2*u)', gain = 'integral(1 - u^2) - integral(flux(u), all)' }";
        let run = frames(
            &text,
            &[series, "output.frames = 201", "time.tolerance = 1e-8", &format!("solver.{choice}")],
        );
        let [mass, gain] = ["mass", "gain"].map(|name| run.series(name).unwrap());
        let simpson: f64 =
            gain.windows(3).step_by(2).map(|g| (g[0] + 4.0 * g[1] + g[2]) / 600.0).sum();
        assert_near(mass[200] - mass[0], simpson, 1e-7 * mass[200]);
    }
    let lumped = [
        "solver.space = fem",
        "solver.mass = consistent",
        "output.series.loss = 'integral(flux(u), all)'",
    ];
    assert!(warnings(crate::HEAT, &lumped).contains("closes only up to the error in space"));
}

#[test]
fn the_energy_of_each_phase_field_example_falls() {
    for (name, end) in [
        ("allen-cahn", 8.0),
        ("cahn-hilliard", 0.2),
        ("swift-hohenberg", 30.0),
        ("droplets", 10.0),
        ("network", 1.0),
    ] {
        let run = frames(Example::find(name).unwrap().text, &[&format!("time.end = {end}")]);
        let energy = run.series("energy").unwrap();
        assert!(
            energy.windows(2).all(|pair| pair[1] <= pair[0] + 1e-6 * energy[0].abs()),
            "{name}: {energy:?}"
        );
        assert!(energy[energy.len() - 1] < energy[0]);
    }
}

#[test]
fn the_table_is_written_whatever_the_formats_and_a_gap_in_it_is_named() {
    let text = file(LINE, "dt(u) = 1", "0", "");
    let series = "output.series = { total = 'integral(u)', centre = 'integral(x*u)/integral(u)' }";
    let run = Run::new(&text, &[series, "output.formats = []", "output.frames = 2"]);
    let table = std::fs::read_to_string(run.folder.path().join("series.csv")).unwrap();
    assert!(table.starts_with("t,total,centre\n0.0,0.0,NaN\n1.0,"), "{table}");
    assert_eq!(run.summary.warnings, ["the series `centre` is not finite at t = 0"]);
}

#[test]
fn what_is_no_real_number_is_refused() {
    let text = file(LINE, "dt(u) = laplace(u)", "1", "all = 'u = 1'");
    for (setting, cause) in [
        ("output.series.a = u", "varies in space"),
        ("output.series.a = x*mean(u)", "varies in space"),
        ("output.series.t = mean(u)", "a column `t` already"),
        ("output.series = { '=A1' = 'mean(u)' }", "is not a name"),
        ("output.series.a = mean(i*u)", "cannot hold `i`"),
        ("output.series.a = mean(u/max(u))", "take the other functional outside"),
        ("output.series.a = integral(flux(u))", "need a side"),
        ("output.series.a = mean(dx(dx(dx(u))))", "higher derivative"),
        ("fields.u.equation = dt(u) = max(u)", "two arguments"),
    ] {
        let message = refusal(&text, &[setting]);
        assert!(message.contains(cause), "{setting}: {message}");
    }
    assert!(
        refusal(&file(RING, "dt(u) = i*u", "1", ""), &["output.series.a = mean(u)"])
            .contains("must be real")
    );
}

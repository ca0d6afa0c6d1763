//! The built-in examples against their known values.

use std::f64::consts::PI;

use phistep_core::vector;
use phistep_model::Example;

use super::assert_near;
use crate::Run;

fn solve(name: &str, overrides: &[&str]) -> Run {
    Run::new(Example::find(name).unwrap().text, overrides)
}

#[test]
fn the_benchmarks_of_nafems_have_their_published_values() {
    assert_near(&[solve("nafems-t2", &[]).last("T")[100]], 927.0, 0.05);
    assert_near(&[solve("nafems-t3", &[]).last("T")[160]], 36.60, 0.005);
}

#[test]
fn the_slab_and_the_transistor_follow_their_closed_forms() {
    assert!(solve("slab", &[]).error() < 30.0 * 1e-4);
    // The emitter current, over that before the switch, is a series in the modes.
    let u = solve("transistor", &[]).last("u");
    let current = 1.2e-3 / 6e23 * (4.0 * u[1] - u[2]) / 1e-8;
    let terms = (1..20)
        .map(|n| (f64::from(n) * PI).powi(2))
        .map(|k| k / (k + 25.0) * (-0.1 * (k + 25.0)).exp());
    assert_near(&[current / (0.2 * (1.0 - (-10_f64).exp()) * terms.sum::<f64>())], 1.0, 2e-3);
}

/// These have no closed form. The values are those of SciPy's LSODA at a tolerance of 1e-11, for
/// the balances in `benches/race/lsoda_examples.py`.
#[test]
fn the_nonlinear_examples_on_a_line_agree_with_lsoda() {
    for (name, field, size, expected) in [
        ("pellet", "u", 3.0, [(0, -2.873_608_8), (150, -0.139_358_9)]),
        ("exchange", "a", 0.3, [(0, 0.010_428_53), (100, 0.125_197_9)]),
        ("angiogenesis", "n", 1.0, [(0, 0.960_749_7), (400, 1.051_913_5)]),
        ("battery", "c", 2.5e4, [(0, 14_552.828), (100, 14_552.770)]),
        ("richards", "h", 10.0, [(100, -1.479_509_7), (160, -0.804_278_2)]),
    ] {
        let values = solve(name, &["output.frames = 1"]).last(field);
        assert_near(&expected.map(|(node, value)| values[node] - value), 0.0, 3e-6 * size);
    }
}

#[test]
fn each_pulse_runs_along_the_axon_at_the_speed_of_hodgkin_and_huxley() {
    let v =
        solve("axon", &["time = { end = 13, tolerance = 1e-4 }", "output.times = [1.5, 2.5, 12]"])
            .array("V")
            .values;
    let fronts = Vec::from_iter(v.chunks(301).map(|v| {
        let node = v.iter().rposition(|&v| v > -20.0).unwrap();
        0.02 * (node as f64 + (v[node] + 20.0) / (v[node] - v[node + 1]))
    }));
    assert_near(&[10.0 * (fronts[1] - fronts[0])], 18.8, 0.1);
    assert!(fronts[0] < fronts[2] && fronts[2] < fronts[1], "{fronts:?}");
}

/// Without walls the energy `mean(psi w) / 2` falls at the rate `nu mean((w - mean(w))^2)`.
#[test]
fn the_vortices_lose_energy_as_their_enstrophy_tells() {
    let run = solve("vortices", &["time.end = 4", "output.frames = 3"]);
    let ([w, psi], nodes) = (["w", "psi"].map(|name| run.array(name).values), 128 * 128);
    let energy = |frame: usize| {
        0.5 * vector::dot(&w[frame * nodes..][..nodes], &psi[frame * nodes..][..nodes])
    };
    let enstrophy = Vec::from_iter(
        w.chunks(nodes).map(|w| vector::dot(w, w) - w.iter().sum::<f64>().powi(2) / nodes as f64),
    );
    let lost = 1e-6 * 4.0 * (enstrophy[0] + 4.0 * enstrophy[1] + enstrophy[2]) / 6.0;
    assert_near(&[(energy(0) - energy(2)) / lost], 1.0, 2e-3);
}

//! Parameters that are formulas, maps and tables, and the jumps of `mod`, `floor` and `if`.

use std::f64::consts::PI;
use std::fs;

use phistep_core::conformance::assert_close;
use phistep_io::npy;
use tempfile::TempDir;

use super::{assert_near, on_line};
use crate::{Run, refusal, warnings};

/// The setting that makes `air` a table with these `contents` and further `keys`.
fn table(folder: &TempDir, contents: &str, keys: &str) -> String {
    let path = folder.path().join("air.csv");
    fs::write(&path, contents).unwrap();
    format!("parameters.air = {{ table = '{}'{keys} }}", path.display())
}

#[test]
fn steps_land_on_the_knots_of_a_table_however_it_is_interpolated() {
    let (folder, text) = (
        tempfile::tempdir().unwrap(),
        "time.end = 100\nfields.u = { equation = 'dt(u) = air(t)', initial = 0 }",
    );
    let spike = "t,T\n0,0\n61,0\n61.001,6\n61.004,0\n100,0\n";
    for (interpolation, area) in [("linear", 0.012), ("step", 0.018), ("cubic", 0.012)] {
        let air = table(&folder, spike, &format!(", interpolation = '{interpolation}'"));
        assert_near(&Run::new(text, &[&air]).last("u"), area, 1e-7);
    }
}

/// A surface that is warmed at the rate 1 heats a deep soil as `4 t i^2 erfc`, whose integral is
/// `4/3 sqrt(k t^3 / pi)`. The table is a sum of such ramps.
#[test]
fn a_logger_drives_the_soil() {
    let folder = tempfile::tempdir().unwrap();
    let air = table(
        &folder,
        "Site;Hour;Air\nA;0;0\nA;1;2,5\nA;3;0,5\nA;4;0,5\n",
        ", columns = ['Hour', 'Air']",
    );
    let keys = "equation = 'dt(T) = 0.002*laplace(T)', initial = 0, boundary = { x_min = 'T = air(t)', x_max = 'dn(T) = 0' }";
    let run = Run::new(&on_line(400, "T", keys), &[&air, "time.end = 4"]);
    let ramps = [(2.5, 4.0), (-3.5, 3.0), (1.0, 1.0)]
        .map(|(rate, age): (f64, f64)| rate * 4.0 / 3.0 * (0.002 * age.powi(3) / PI).sqrt());
    assert_near(&[run.integral(&run.last("T"))], ramps.iter().sum(), 2e-5);
    assert_eq!(run.summary.warnings, [""; 0]);
    assert!(warnings(&on_line(8, "T", keys), &[&air, "time.end = 5"]).contains("beyond its ends"));
}

#[test]
fn a_long_table_costs_about_a_step_for_each_row() {
    let folder = tempfile::tempdir().unwrap();
    let air = table(
        &folder,
        &String::from_iter((0..=500).map(|hour| format!("{},{}\n", 3600 * hour, hour % 7))),
        "",
    );
    let keys = "equation = '2e6*dt(T) = div(1.2*grad(T))', initial = 0, boundary = { x_min = 'flux(T) = 15*(T - air(t))', x_max = 'T = 0' }";
    let run =
        Run::new(&on_line(100, "T", keys), &[&air, "domain.x.grading = 20", "time.end = 1.8e6"]);
    assert!(run.summary.error.is_none() && run.summary.steps < 600, "{:?}", run.summary);
    let radiating =
        "fields.T.boundary.x_min = 'flux(T) = 15*(T - air(t)) + 5e-8*((T + 273)^4 - 273^4)'";
    let choices =
        [&air, radiating, "domain.x.grading = 20", "time = { end = 1.8e6, tolerance = 1e-4 }"];
    assert!(Run::new(&on_line(100, "T", keys), &choices).summary.phases.len() <= 1);
}

#[test]
fn a_field_that_leaves_its_table_draws_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let (air, text) = (
        table(&folder, "1 1\n2 2\n", ""),
        "fields.u = { equation = 'dt(u) = air(u)', initial = 1 }",
    );
    let [within, beyond] =
        ["time.end = 0.5", "time.end = 1"].map(|end| Run::new(text, &[&air, end]));
    assert_near(
        &[within.last("u")[0] - 0.5_f64.exp(), beyond.last("u")[0] - 4.0 + 2.0 * 2_f64.ln()],
        0.0,
        1e-5,
    );
    assert!(
        within.summary.warnings.is_empty()
            && beyond.summary.warnings[0].contains("beyond its ends")
    );
    assert!(refusal(text, &[&table(&folder, "1 1\n2\n", ""), "time.end = 1"]).contains("line 2"));
}

/// The pressure falls in proportion to the resistances between the nodes, where the map is their mean.
#[test]
fn a_map_on_given_nodes_has_the_steady_state_of_resistances_in_series() {
    let folder = tempfile::tempdir().unwrap();
    let [k, x] = [("k.npy", [1.0, 3.0, 5.0, 11.0]), ("x.npy", [0.0, 0.2, 0.6, 1.4])].map(
        |(name, values)| {
            let path = folder.path().join(name);
            npy::write_vector(&path, &values).unwrap();
            format!("{{ file = '{}' }}", path.display())
        },
    );
    let keys = "equation = 'dt(p) = div(k*grad(p))', initial = 0, boundary = { x_min = 'p = 3', x_max = 'p = 0' }";
    let (text, map) = (on_line(3, "p", keys), format!("parameters.k = {k}"));
    let run = Run::new(&text, &[&map, &format!("domain.x = {{ nodes = {x} }}"), "time.end = 10"]);
    assert_close(&run.last("p"), &[3.0, 2.0, 1.0, 0.0], 1e-6);
    assert!(refusal(&text, &[&map, "domain.x.cells = 4"]).contains("shape"));
    assert!(refusal(&text, &[&map, "solver.space = 'chebyshev'"]).contains("places its own"));
}

/// The values are sums of step responses, each a Fourier series.
#[test]
fn a_square_wave_is_followed_through_its_jumps() {
    let chatter = "time.end = 1\nfields.u = { equation = 'dt(u) = mod(t, 1e-9)', initial = 0 }";
    assert!(warnings(chatter, &[]).contains("switch every 1.0e-9"));
    for wave in ["(mod(t, 2) < 1)", "1 - mod(floor(t), 2)", "if(t - 2*floor(t/2) < 1, 1, 0)"] {
        let keys = format!(
            "equation = 'dt(c) = 0.2*laplace(c)', initial = 0, boundary = {{ x_min = 'dn(c) = 0', x_max = 'c = {wave}' }}"
        );
        let c = Run::new(&on_line(50, "c", &keys), &["time.end = 10", "output.times = [3.9, 10]"])
            .array("c")
            .values;
        assert_near(&[c[0] - 0.428_929, c[51] - 0.474_240], 0.0, 2e-4);
    }
}

#[test]
fn the_further_functions_have_their_values() {
    for (formula, value) in [
        ("mod(-1, 3) + 10*mod(1, -3)", -18.0),
        ("floor(-1.5) + 10*ceil(1.5)", 18.0),
        ("sech(log(2)) + log10(1000)", 3.8),
        ("1e45*erfc(10)", 2.088_487_583_762_545),
        ("exprel(0) + exprel(1e-9) + exprel(log(2))*log(2)", 3.000_000_000_5),
        ("if(t < 1, 2, log(-1 - t))", 2.0),
    ] {
        let text = format!(
            "time.end = 0.5\nfields.u = {{ equation = 'dt(u) = 0', initial = '{formula}' }}"
        );
        assert_near(&Run::new(&text, &[]).last("u"), value, 1e-13);
    }
    let cycle = "parameters = { a = 'b', b = 'a + t' }\ntime.end = 1\nfields.u = { equation = 'dt(u) = a', initial = 0 }";
    assert!(refusal(cycle, &[]).contains("depends on itself"));
}

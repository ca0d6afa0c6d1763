//! Parameters by region, against the balances and the steady states of layered walls.

use phistep_core::conformance::assert_close;

use super::{CUBES, File, HEXAHEDRON, PRISMS, last};
use crate::{Run, refusal};

const WALL: &str = "domain.refine = 2\ntime = { end = 400, tolerance = 1e-8 }\noutput.frames = 2
parameters.k.regions = { steel = 4, foam = 1 }
parameters.c.regions = { steel = 10, foam = 1 }
parameters.start.regions = { steel = 1, foam = 0 }
[fields.T]\nequation = 'c*dt(T) = div(k*grad(T))'\ninitial = 'start'\nboundary.all = 'dn(T) = 0'\n";

#[track_caller]
fn assert_profile(file: &File, settings: &[&str], exact: impl Fn(f64) -> f64, margin: f64) {
    let run = Run::new(&(file.domain.clone() + WALL), settings);
    let (nodes, values) = (run.array("nodes"), last(&run, "T"));
    // The plane mesh has stray nodes above it, which take the values below them.
    let exact = Vec::from_iter(nodes.values.chunks(nodes.shape[1]).map(|node| exact(node[0])));
    assert_close(&values, &exact, margin);
}

#[test]
fn the_stored_amount_is_kept_however_it_is_written() {
    // 10 T + 10 T^2 + T = 20.
    let nonlinear = (921_f64.sqrt() - 11.0) / 20.0;
    let cases: [(&[&str], f64); 5] = [
        (&[], 10.0 / 11.0),
        (&["fields.T.equation = dt(T) = div(k*grad(T))/c"], 10.0 / 11.0),
        (&["fields.T.equation = dt(c*T) = div(k*(1 + T^2)*grad(T))"], 10.0 / 11.0),
        (&["parameters.c.regions.steel = 10 + 20*T"], nonlinear),
        (
            &[
                "parameters.c.regions = { steel = '10*T + 10*T^2', foam = 'T' }",
                "fields.T.equation = dt(c) = div(k*grad(T))",
            ],
            nonlinear,
        ),
    ];
    for file in [File::bar(), File::strip()] {
        cases.iter().for_each(|&(settings, end)| assert_profile(&file, settings, |_| end, 1e-5));
    }
}

#[test]
fn layers_carry_one_flux_and_a_source_stays_in_its_region() {
    let ends = "fields.T.boundary = { left = 'T = 0', right = 'T = 1', all = 'flux(T) = 0' }";
    let heated = [
        "fields.T.equation = c*dt(T) = div(k*grad(T)) + 8*start",
        "fields.T.boundary.right = 'T = 0'",
    ];
    for file in [File::bar(), File::strip()] {
        assert_profile(&file, &[ends], |x| (0.2 * x).max(0.8 * x - 0.6), 1e-6);
        // Kirchhoff's transform makes (T + T^2/2) linear in the foam.
        let level = 28_f64.sqrt() - 5.0;
        let foam = |x: f64| (4.0 - 8.0 * level * (2.0 - x)).sqrt() - 1.0;
        let settings = [ends, "parameters.k.regions.foam = 1 + T", "domain.refine = 3"];
        assert_profile(&file, &settings, |x| if x < 1.0 { level * x } else { foam(x) }, 1e-3);
        assert_profile(
            &file,
            &heated,
            |x| if x < 1.0 { 9.0 - x * x } else { 8.0 * (2.0 - x) },
            2e-3,
        );
    }
}

#[test]
fn a_formula_in_slopes_is_taken_within_each_region() {
    // The steady slopes are 0.2 and 0.8, so the heat of Joule is 0.16 and 0.64.
    let file = File::bar();
    let fields = ["steel", "foam"].map(|region| {
        format!("fields.{region}_heat.equation = 0 = integral(k*dx(T)^2, {region}) - {region}_heat")
    });
    let ends = "fields.T.boundary = { left = 'T = 0', right = 'T = 1', all = 'flux(T) = 0' }";
    let run = Run::new(
        &(file.domain.clone() + WALL),
        &[ends, "domain.refine = 1", &fields[0], &fields[1]],
    );
    assert_close(&["steel_heat", "foam_heat"].map(|name| last(&run, name)[0]), &[0.16, 0.64], 1e-6);
}

#[test]
fn a_lagged_wire_has_the_logarithmic_profile() {
    let settings = [
        "domain.coordinates = cylindrical",
        "domain.refine = 4",
        "fields.T.equation = c*dt(T) = div(k*grad(T)) + start",
        "fields.T.boundary = { right = 'T = 0', all = 'flux(T) = 0' }",
    ];
    let exact = |r: f64| 0.5 * (2.0 / r.max(1.0)).ln() + (1.0 - r * r).max(0.0) / 16.0;
    assert_profile(&File::strip(), &settings, exact, 2e-3);
}

#[test]
fn faults_of_regions_are_named() {
    let file = File::bar();
    let text = file.domain.clone() + WALL;
    for (setting, words) in [
        ("parameters.k.regions = { stel = 1, foam = 1 }", "did you mean `steel`"),
        (
            "parameters.k.regions = { steel = 1 }",
            "no value in the region `foam`, which holds cell 102",
        ),
        ("parameters.k.regions.foam = 2*k", "depends on itself"),
        ("parameters.k.regions.foam = grad(T)", "a vector"),
        ("parameters.k.file = 'k.npy'", "regions = {"),
        ("fields.T.equation = dt(T) = integral(T, fom)", "did you mean `foam`"),
        ("solver.mass = consistent", "depends on the region"),
        ("domain = { x = { from = 0, to = 1, cells = 4 } }", "only a mesh has regions"),
        ("domain.mesh = 'built-in:disc'", "the mesh has none"),
    ] {
        let message = refusal(&text, &[setting]);
        assert!(message.contains(words), "{setting}: {message}");
    }
    let slopes = ["fields.T.equation = dt(T) = k*laplace(T)"];
    assert!(crate::warnings(&text, &slopes).contains("write div(k*grad(T))"));
    let file = File::new(3, &CUBES, &[HEXAHEDRON, PRISMS[0], (6, 0, PRISMS[1].2)]);
    let message = refusal(&(file.domain.clone() + WALL), &[]);
    assert!(message.contains("cell 103 at") && message.contains("in no region"), "{message}");
}

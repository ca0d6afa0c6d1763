//! A change of units changes neither the result nor, by much, the work.

use std::fs;

use phistep_core::conformance::config;
use phistep_core::vector;
use proptest::prelude::*;

use crate::Run;

const TOLERANCE: f64 = 1e-5;

/// The units of length, time and two fields, and the start in units of time.
#[derive(Clone, Copy, Debug)]
struct Units([f64; 4], f64);

fn units() -> impl Strategy<Value = Units> {
    let factor = (-12.0..12.0).prop_map(|power| 10_f64.powf(power));
    (proptest::array::uniform4(factor), -1e3..1e3)
        .prop_map(|(factors, start)| Units(factors, start))
}

/// A field with a source that switches, and with moving data, feeds one that starts at zero.
fn kinetics(space: &str) -> String {
    let (domain, laplace, x, [of_a, of_b]) = match space {
        "graph" => ("domain.graph = 'GRAPH'", "laplace", "random(1)", ["", ""]),
        "fourier" => (
            "domain.x = { from = 0, to = 'L', cells = 12, periodic = true }",
            "L^2*laplace",
            "x/L",
            ["", ""],
        ),
        _ => (
            "domain.x = { from = 0, to = 'L', cells = 12 }",
            "L^2*laplace",
            "x/L",
            ["boundary.all = 'a = A*(1.5 + 0.3*sin(4*(t - S)/T))'", "boundary.all = 'b = 0'"],
        ),
    };
    format!(
        "{domain}\nsolver.space = '{space}'\n[fields.a]\ninitial = 'A*(1 + 0.5*cos(2*pi*{x}))'\n{of_a}\n\
         equation = 'dt(a) = (0.05*{laplace}(a) - a*b/B + A*(t > S + 0.43*T)*sin(pi*{x})^2)/T'\n\
         [fields.b]\ninitial = 0\n{of_b}\n\
         equation = 'dt(b) = (0.1*{laplace}(b) + 2*B*(a/A)^2*sin(pi*{x})^2 - b^2/B)/T'"
    )
}

fn run(text: &str, overrides: &[&str], Units([l, t, a, b], start): Units) -> Run {
    let frame = format!(
        "parameters = {{ L = {l:e}, T = {t:e}, A = {a:e}, B = {b:e}, S = {:e} }}\n\
         time = {{ start = 'S', end = 'S + T', tolerance = {TOLERANCE:e} }}\noutput.frames = 3\n",
        start * t
    );
    Run::new(&(frame + text), overrides)
}

/// Compares the runs in these `units` and in those of size 1.
#[track_caller]
fn assert_invariant(text: &str, overrides: &[&str], units: Units) {
    let runs = [Units([1.0; 4], 0.0), units].map(|units| run(text, overrides, units));
    compare(&runs, units, &format!("{overrides:?}"));
}

#[track_caller]
fn compare([plain, scaled]: &[Run; 2], units: Units, label: &str) {
    let context = format!("{label} in {units:?}\n{:?}\n{:?}", plain.summary, scaled.summary);
    assert_eq!([&plain.summary.error, &scaled.summary.error], [&None; 2], "{context}");
    assert_eq!(plain.summary.warnings.len(), scaled.summary.warnings.len(), "{context}");
    for (name, unit) in ["a", "b"].into_iter().zip(&units.0[2..]) {
        if plain.summary.files.contains(&format!("{name}.npy")) {
            let (expected, mut found) = (plain.array(name).values, scaled.array(name).values);
            vector::scale(&mut found, unit.recip());
            let error = vector::max_distance(&found, &expected) / vector::max_norm(&expected);
            assert!(error < 10.0 * TOLERANCE, "{name} is off by {error:e}: {context}");
        }
    }
    let ratio = scaled.summary.steps as f64 / plain.summary.steps as f64;
    assert!((1.0 / 1.5..=1.5).contains(&ratio), "{context}");
}

/// The unit square of four triangles, refined twice.
fn square(length: f64) -> String {
    let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.5, 0.5)].into_iter().zip(1..);
    let nodes: String =
        corners.map(|((x, y), i)| format!("{i} {:e} {:e} 0\n", x * length, y * length)).collect();
    let cells: String = (1..=4).map(|i| format!("{i} 2 2 1 1 {i} {} 5\n", i % 4 + 1)).collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n{nodes}$EndNodes\n$Elements\n4\n{cells}$EndElements\n"
    )
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn on_every_space(units in units()) {
        let folder = tempfile::tempdir().unwrap();
        let graph = folder.path().join("ring.mtx");
        let ring = "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n2 1\n3 2\n4 3\n4 1\n";
        fs::write(&graph, ring).unwrap();
        for space in "fd2 fd4 compact4 chebyshev legendre ultraspherical fourier graph".split(' ') {
            assert_invariant(&kinetics(space).replace("GRAPH", graph.to_str().unwrap()), &[], units);
        }
        let on_mesh = |units: Units| {
            let mesh = folder.path().join("square.msh");
            fs::write(&mesh, square(units.0[0])).unwrap();
            let domain = format!("domain = {{ mesh = '{}', refine = 2 }}", mesh.display());
            run(&kinetics("fem"), &[&domain], units)
        };
        compare(&[Units([1.0; 4], 0.0), units].map(on_mesh), units, "fem");
    }

    #[test]
    fn with_every_family_of_methods(units in units()) {
        let methods = "krogstad etd4 abm4 lawson4 gen-lawson42 etd4-pade eetd ab2bd2 sdirk3 exprb43 \
                       epirk4s3a strang mpe4 complex3";
        for method in methods.split(' ') {
            assert_invariant(&kinetics("fd2"), &[&format!("solver.method = {method}")], units);
        }
    }

    #[test]
    fn with_every_back_end_of_a_stiff_exchange(units in units()) {
        let exchange = kinetics("fd2").replace("- a*b/B", "+ 2e3*(b*A/B - a)").replace("- b^2/B", "+ 2e3*(a*B/A - b)");
        for phi in ["auto", "dense", "krylov", "rational-krylov"] {
            assert_invariant(&exchange, &[&format!("solver.phi = {phi}")], units);
        }
    }

    #[test]
    fn for_waves_and_delays(units in units()) {
        let line = "domain.x = { from = '-L', to = 'L', cells = 24 }\n[fields.a]\ninitial = 'A*exp(-20*(x/L)^2)'\n";
        let wave = format!("{line}initial_rate = 0\nequation = 'dt(dt(a)) = (L^2*laplace(a) - a - a^3/A^2)/T^2'\n");
        assert_invariant(&format!("{wave}boundary.all = 'dn(a) = 0'"), &[], units);
        assert_invariant(&format!("{wave}boundary.all = 'absorbing'"), &[], units);
        let delay = "equation = 'dt(a) = (0.1*L^2*laplace(a) + a*(1 - delay(a, 0.3*T)/A))/T'\n\
                     history = 'A*cos((t - S)/T)'\nboundary.all = 'L*dn(a) + a = 0'";
        assert_invariant(&format!("{line}{delay}"), &[], units);
    }
}

//! Problems on graphs, against their eigenvectors.

use phistep_core::conformance::assert_close;
use phistep_io::npy;
use tempfile::TempDir;

use crate::{Run, solver};

const PROBLEM: &str = r#"
time = { end = 0.5, tolerance = 1e-9 }
output.times = [0.5]

[fields.u]
equation = "dt(u) = laplace(u)"
initial = "random(1)"
"#;

/// A folder with the graph, and the settings that use it and the `initial` values.
fn files(graph: &str, initial: &[f64]) -> (TempDir, [String; 2]) {
    let folder = tempfile::tempdir().unwrap();
    let [g, u] = ["g.mtx", "u.npy"].map(|name| folder.path().join(name));
    std::fs::write(&g, format!("%%MatrixMarket matrix coordinate {graph}")).unwrap();
    npy::write_vector(&u, initial).unwrap();
    let settings = [format!("domain.graph = {g:?}"), format!("fields.u.initial = {{file={u:?}}}")];
    (folder, settings)
}

#[test]
fn a_wave_on_a_weighted_ring_decays_at_its_rate_on_every_back_end() {
    let (n, angle) = (300, std::f64::consts::TAU / 100.0);
    let edges: String = (0..n).map(|i| format!("{} {} 200\n", i + 1, (i + 1) % n + 1)).collect();
    let wave = |size: f64| Vec::from_iter((0..n).map(|i| size * (angle * f64::from(i)).cos()));
    // A loop changes nothing.
    let graph = format!("real symmetric\n{n} {n} {}\n7 7 5\n{edges}", n + 1);
    let (_folder, [graph, initial]) = files(&graph, &wave(1.0));
    let rate = 3.0 * 400.0 * (angle.cos() - 1.0) + 0.5;
    for phi in ["auto", "dense", "krylov", "rational-krylov", "cf", "contour"] {
        let equation = "fields.u.equation = dt(u) = 2*laplace(u) + laplace(u + 1) + 2*t*u";
        let run = Run::new(PROBLEM, &[&graph, &initial, equation, &format!("solver.phi = {phi}")]);
        assert_eq!((run.summary.space, run.array("u").shape), ("graph", vec![1, 300]));
        assert_close(&run.array("u").values, &wave((0.5 * rate).exp()), 1e-8);
    }
}

#[test]
fn a_directed_edge_draws_one_way_and_fields_may_take_each_others_laplacian() {
    let (_folder, [graph, initial]) = files("real general\n2 2 1\n1 2 2\n", &[1.0, 3.0]);
    let v = "fields.v = { equation = 'dt(v) = -laplace(u)', initial = 0 }";
    let run = Run::new(PROBLEM, &[&graph, &initial, v, "output.formats = ['npy', 'png']"]);
    let gained = 2.0 - 2.0 * (-1_f64).exp();
    assert_close(&run.array("u").values, &[1.0 + gained, 3.0], 1e-8);
    assert_close(&run.array("v").values, &[-gained, 0.0], 1e-8);
    assert_eq!(run.summary.files, ["t.npy", "u.npy", "v.npy", "u.png", "v.png"]);
}

#[test]
fn laplace_takes_any_formula_and_nests() {
    // On one edge, the mean 2 stays and half the difference d obeys d' = -(a + b d^2) d.
    let (_folder, [graph, initial]) = files("real symmetric\n2 2 1\n2 1 0.5\n", &[1.0, 3.0]);
    for (rate, a, b) in [
        ("laplace(u^3)/4", 3.0, 0.25),
        ("laplace(u^3/4 - u - 2*laplace(u))", 4.0, 0.25),
        ("laplace(laplace(laplace(u))) - laplace(laplace(u^2))/8", 1.5, 0.0),
    ] {
        let run =
            Run::new(PROBLEM, &[&graph, &initial, &format!("fields.u.equation = dt(u) = {rate}")]);
        let d = ((1.0 + b / a) * f64::exp(a) - b / a).powf(-0.5);
        assert_close(&run.array("u").values, &[2.0 - d, 2.0 + d], 1e-8);
    }
}

#[test]
fn what_a_graph_cannot_do_is_refused() {
    let (_folder, [graph, _]) = files("pattern symmetric\n2 2 1\n2 1\n", &[]);
    let (_other, [negative, _]) = files("real symmetric\n2 2 1\n2 1 -1\n", &[]);
    for (setting, words) in [
        (&negative[..], "give the weights, and not a Laplacian"),
        ("domain.graph = nowhere.mtx", "cannot read nowhere.mtx"),
        ("domain.x = { from = 0, to = 1, cells = 4 }", "exclude each other"),
        ("fields.u.initial = laplace(random(1))", "belongs in an equation"),
        ("fields.u.equation = dt(u) = dx(u)", "no axis x"),
        ("fields.u.boundary.all = u = 0", "a graph has no boundary"),
        ("solver.space = fd2", "the domain is a graph"),
        ("solver.phi = diagonal", "does not separate"),
    ] {
        let error = solver(PROBLEM, &[&graph, setting]).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}

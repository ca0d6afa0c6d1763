//! The time of a solve with five sensitivities over that of a plain one, on one thread. Each is the
//! shortest of three, from the text of the file to the last frame in memory.

use std::time::Instant;

use phistep_model::{Problem, Solver};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const WALL: &str = r#"
parameters = { k = 45, slope = 0.02, h = 300, air = 293, q = 1e6 }
time.end = 200
[fields.T]
equation = "3.6e6*dt(T) = div((k + slope*T)*grad(T)) + q"
initial = "400"
boundary.all = "flux(T) = h*(T - air)"
"#;

const BINDING: &str = r#"
parameters = { D = 1e-11, on = 1e6, off = 500, sites = 1e-3, bath = 1e-3 }
time.end = 10
[fields.c]
equation = "dt(c) = D*laplace(c) - on*c*(sites - b) + off*b"
initial = "0"
boundary = { x_min = "c = bath*(1 - exp(-t))", all = "dn(c) = 0" }
[fields.b]
equation = "dt(b) = on*c*(sites - b) - off*b"
initial = "0"
"#;

const GROWTH: &str = r#"
parameters = { D = 0.01, r = 1, K = 1, seed = 0.3, harvest = 0.1 }
time.end = 5
[fields.u]
equation = "dt(u) = D*laplace(u) + r*u*(1 - u/K) - harvest*u"
initial = "seed*exp(-20*x^2)"
boundary.all = "dn(u) = 0"
"#;

const SEPARATION: &str = r#"
parameters = { M = 1, width = 0.03, a = 1, blend = 0.1, seed = 0.3 }
time.end = 0.02
[fields.u]
equation = "dt(u) = div(M*(2 - u^2)*grad(w))"
initial = "blend + seed*cos(2*pi*x)"
boundary.all = "dn(u) = 0"
[fields.w]
equation = "0 = u^3 - a*u - width^2*laplace(u) - w"
boundary.all = "dn(w) = 0"
"#;

/// The seconds, the method and the steps.
fn solve(text: &str, settings: &[String]) -> (f64, &'static str, u64) {
    let once = |_| {
        let started = Instant::now();
        let solver = Solver::new(Problem::parse("bench.toml", text, settings).unwrap()).unwrap();
        let steps = solver.simulation().run().unwrap().summary.steps;
        (started.elapsed().as_secs_f64(), solver.simulation().plan().method().name(), steps)
    };
    (0..3).map(once).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

fn main() {
    if !std::env::args()
        .skip(1)
        .all(|word| word.starts_with('-') || "sensitivities".contains(&word))
    {
        return;
    }
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    println!(
        "| Problem | Nodes | Method | Plain, s | Steps | With five, s | Steps | Ratio |\n|---|---|---|---|---|---|---|---|"
    );
    for (name, text, length, parameters) in [
        ("Nonlinear heat flow", WALL, 0.05, ["k", "slope", "h", "air", "q"]),
        ("Fast binding", BINDING, 1e-5, ["D", "on", "off", "sites", "bath"]),
        ("Cahn-Hilliard, as two fields", SEPARATION, 1.0, ["M", "width", "a", "blend", "seed"]),
        ("Logistic growth", GROWTH, 1.0, ["D", "r", "K", "seed", "harvest"]),
    ] {
        for (axes, cells) in [("x", 200_usize), ("xy", 100)] {
            let axis =
                |axis| format!("domain.{axis}={{ from = 0, to = {length}, cells = {cells} }}");
            let mut settings = Vec::from_iter(axes.chars().map(axis));
            let (plain, method, steps) = solve(text, &settings);
            settings.push(format!("output.sensitivities={parameters:?}"));
            let (whole, _, more) = solve(text, &settings);
            let (nodes, ratio) = ((cells + 1).pow(axes.len() as u32), whole / plain);
            println!(
                "| {name} | {nodes} | `{method}` | {plain:.4} | {steps} | {whole:.4} | {more} | {ratio:.1} |"
            );
        }
    }
}

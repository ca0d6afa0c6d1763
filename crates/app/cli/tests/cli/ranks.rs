//! Runs under `mpirun`, against the serial ones. No number of ranks divides all grids evenly.

use std::fs;
use std::process::Command;

use phistep_core::vector;
use serde_json::Value;

use crate::Shell;

const PHISTEP: &str = env!("CARGO_BIN_EXE_phistep");
const TOLERANCE: f64 = 1e-6;

/// Differences are exact on its solution, so `exact` shows the error in time alone.
const PLATE: &str = "
    domain.x = { from = 0, to = 1, cells = 24 }
    domain.y = { from = 0, to = 2, cells = 17 }
    time = { end = 0.5, tolerance = 1e-6 }
    output = { frames = 3, formats = ['npy'] }
    [fields.u]
    equation = '''dt(u) = laplace(u) - u^2 + ((1 + x^2 - x*y)*cos(3*t))^2
        - 3*(1 + x^2 - x*y)*sin(3*t) - 2*cos(3*t)'''
    initial = '1 + x^2 - x*y'
    boundary.all = 'u = (1 + x^2 - x*y)*cos(3*t)'
    boundary.x_max = 'dn(u) + 2*u = (6 - 3*y)*cos(3*t)'
    exact = '(1 + x^2 - x*y)*cos(3*t)'";

/// Three fields with unknowns at different nodes, one of which is never differentiated.
const BRICK: &str = "
    domain.x = { from = 0, to = 1, cells = 12 }
    domain.y = { from = 0, to = 1, cells = 7, periodic = true }
    domain.z = { from = 0, to = 1, cells = 5 }
    time.end = 0.3
    output = { frames = 2, formats = ['npy'] }
    [fields.u]
    equation = 'dt(u) = 0.3*laplace(u) + 1 - 3*u + u^2*v - u*dx(u)'
    initial = '1'
    boundary.all = 'dn(u) = 0'
    boundary.x_min = 'u = 1 + sin(5*t)^2*cos(2*pi*y)'
    [fields.v]
    equation = 'dt(v) = 0.1*laplace(v) + 2*u - u^2*v + w - mean(u)'
    initial = '2 + x*z'
    boundary.all = 'dn(v) + v = 2 + t'
    [fields.w]
    equation = 'dt(w) = u - w^3'
    initial = 'random(1)'";

/// Periodic across the slabs, and not separable.
const TUBE: &str = "
    domain.x = { from = 0, to = 1, cells = 23, periodic = true }
    domain.y = { from = 0, to = 1, cells = 6 }
    domain.z = { from = 0, to = 1, cells = 5, periodic = true }
    time.end = 0.2
    output = { frames = 2, formats = ['npy'] }
    [fields.u]
    equation = 'dt(u) = div((0.2 + 0.1*y*sin(2*pi*x))*grad(u)) + u*(1 - u)'
    initial = '0.5 + y*(1 - y)*sin(2*pi*(x + z))'
    boundary.y_min = 'u = 0.5 + t*sin(2*pi*x)'
    boundary.y_max = 'dn(u) + (2 + cos(2*pi*x))*u = 1'";

/// Two axes, for an equation to be added.
fn sheet(field: &str) -> String {
    format!(
        "domain.x = {{ from = 0, to = 1, cells = 14 }}
         domain.y = {{ from = 0, to = 1, cells = 9 }}
         time.end = 0.5
         output = {{ frames = 2, formats = ['npy'] }}
         [fields.u]
         {field}"
    )
}

impl Shell {
    /// Runs `mpirun` with these `words`, checks its status, and returns its output and errors.
    #[track_caller]
    fn launch(&self, words: &str, status: i32) -> (String, String) {
        let words = words.split(' ').map(|word| if word == "phistep" { PHISTEP } else { word });
        let mut mpirun = Command::new("mpirun");
        let output = mpirun.current_dir(&self.0).args(["--timeout", "120"]).args(words).output();
        let output = output.unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert_eq!(output.status.code(), Some(status), "{err}");
        (out, err)
    }

    /// The summary of a run into the folder `o`.
    #[track_caller]
    fn solve_on(&self, ranks: usize, options: &str, status: i32) -> Value {
        let words = format!("-n {ranks} phistep solve p.toml --out o --json {options}");
        serde_json::from_str(&self.launch(words.trim_end(), status).0).unwrap()
    }

    /// Checks that some numbers of `ranks` agree with the serial run. Returns the last summary.
    #[track_caller]
    fn compare(&self, ranks: impl IntoIterator<Item = usize>, options: &str) -> Value {
        let serial = self.json(format!("solve p.toml --out s --json {options}").trim_end(), 0);
        let each = ranks.into_iter().map(|ranks| {
            let summary = self.solve_on(ranks, options, 0);
            assert_eq!(summary["traffic"]["ranks"].as_u64().unwrap_or(1), ranks as u64);
            for key in ["status", "files", "frames", "warnings"] {
                assert_eq!(summary[key], serial[key], "{key} on {ranks} ranks with {options}");
            }
            let files = summary["files"].as_array().unwrap().iter().filter_map(Value::as_str);
            for file in files.filter(|file| file.ends_with(".npy")) {
                let [a, b] = ["s", "o"].map(|folder| self.array(&format!("{folder}/{file}")));
                assert_eq!(a.shape, b.shape);
                let [a, b] = [a, b].map(|x| [x.values, x.imaginary.unwrap_or_default()].concat());
                let gap = vector::max_distance(&a, &b) / vector::max_norm(&a).max(1.0);
                assert!(gap < TOLERANCE, "{file} on {ranks} ranks with {options}: {gap:e}");
            }
            summary
        });
        Vec::from_iter(each).pop().unwrap()
    }

    /// Checks that a launch is refused with one message, which holds the `expected` words.
    #[track_caller]
    fn assert_refused(&self, words: &str, expected: &[&str]) {
        let errors = self.launch(words, 2).1;
        assert_eq!(errors.matches("help:").count(), 1, "{errors}");
        assert!(expected.iter().all(|part| errors.contains(part)), "{errors}");
    }

    fn bytes(&self, path: &str) -> Vec<u8> {
        fs::read(self.0.path().join(path)).unwrap()
    }
}

#[test]
fn one_to_four_ranks_agree_with_the_serial_run() {
    for (options, correction) in [("", "none"), ("--set solver.method=krogstad", "harmonic")] {
        let summary = Shell::with_file(PLATE).compare(1..=4, options);
        assert!(summary["max_error"].as_f64().unwrap() < TOLERANCE);
        assert_eq!(
            (&summary["phi"], &summary["correction"]),
            (&"diagonal".into(), &correction.into())
        );
        assert!(
            summary["traffic"]["transposes"].as_u64() > summary["reaction_evaluations"].as_u64()
        );
    }
    Shell::with_file(BRICK).compare(1..=4, "");
    Shell::with_file(TUBE).compare(1..=4, "");
    let summary = Shell::with_file(TUBE).compare([4], "--set solver.method=adams");
    let products = summary["operator_products"].as_u64().unwrap();
    assert!(products > 0 && summary["traffic"]["halo_messages"].as_u64() >= Some(2 * products));
}

#[test]
fn back_ends_methods_and_liftings_run_on_slabs() {
    let shell = Shell::with_file(PLATE);
    let options = [
        "solver.phi=krylov",
        "solver.phi=chebyshev --set solver.correction=none",
        "solver.phi=leja --set solver.correction=smoothed",
        "solver.correction=parabolic --set solver.method=hochbruck-ostermann",
        "fields.u.lifting=(1+x^2-x*y)*cos(3*t)+t*x*(1-x)^2*y*(2-y)",
        "solver.method=abm4",
        "solver.method=bdf",
        "solver.method=rkc",
        "solver.method=exprb43 --set solver.correction=harmonic --set solver.phi=chebyshev",
        "solver.method=exprb32 --set solver.correction=harmonic --set solver.phi=krylov",
    ];
    for (options, ranks) in options.iter().zip([3, 2, 4].iter().cycle()) {
        let summary = shell.compare([*ranks], &format!("--set {options}"));
        assert!(summary["max_error"].as_f64().unwrap() < TOLERANCE, "{summary}");
    }
}

#[test]
fn other_kinds_of_equation_run_on_slabs() {
    let fields = [
        "equation = 'dt(u) = 0.1*i*laplace(u) + i*abs(u)^2*u'
         initial = 'sin(pi*x)*sin(pi*y)'\nboundary.all = 'u = 0'",
        "equation = 'dt(dt(u)) = laplace(u) - sin(u)'\ninitial = 'sin(pi*x)*sin(pi*y)'
         initial_rate = 0\nboundary.all = 'u = x*t^3'",
        "equation = 'dt(u) = 0.1*laplace(u) + u*(1 - delay(u, 0.2))'
         initial = 'cos(pi*x)'\nhistory = 'cos(pi*x)'\nboundary.all = 'dn(u) = 0'",
        // Advection outruns diffusion, and the decay is stiff, only on the last slab.
        "equation = 'dt(u) = 0.02*laplace(u) - x^9*dx(u) + dx(dy(u))/99 - 200*x^20*u'
         initial = '1'\nboundary.all = 'u = 1 + x^30'",
    ];
    fields.iter().for_each(|field| drop(Shell::with_file(&sheet(field)).compare([3], "")));
    Shell::with_file(TUBE).compare(
        [2],
        "--set solver.advection=upwind3 --set fields.u.equation=dt(u)=0.01*laplace(u)-dx(u)",
    );
}

#[test]
fn a_reaction_that_is_stiff_on_the_last_slab_is_found_by_all() {
    let run = |rate: &str| {
        let shell = Shell::with_file(&sheet(&format!(
            "equation = 'dt(u) = 0.01*laplace(u) + {rate}*(x > 0.9)*(cos(t) - u^3)'
             initial = '1 + x'\nboundary.all = 'dn(u) = 0'"
        )));
        shell.compare([3], "--set time.tolerance=1e-7")
    };
    assert_eq!(run("1e4")["method"], "bdf");
    let late = run("1e7*t^4");
    let last = late["phases"].as_array().and_then(|phases| phases.last()).unwrap();
    assert!(late["method"] == "adams" && last["method"] == "bdf", "{late}");
}

/// With more nodes than a piece of the output holds, and a solution that no rounding touches.
#[test]
fn every_file_is_the_same_to_the_byte() {
    let shell = Shell::with_file(
        "domain.x = { from = 0, to = 1, cells = 42 }
         domain.y = { from = 0, to = 1, cells = 40 }
         domain.z = { from = 0, to = 1, cells = 38 }
         time = { end = 1, step = 1 }
         output = { frames = 1, formats = ['npy', 'png', 'gif', 'csv', 'vtk'] }
         fields.u = { equation = 'dt(u) = 0', initial = 'random(3) + i*x*y' }",
    );
    shell.run("solve p.toml --out first", 0);
    let mut array = shell.array("first/u.npy");
    array.shape.remove(0);
    phistep_io::matrix::write(&shell.0.path().join("u0.npy"), &array).unwrap();
    let summary = shell.compare([3], "--set fields.u.initial={file='u0.npy'}");
    let files = summary["files"].as_array().unwrap().iter().filter_map(Value::as_str);
    for file in files.map(|file| file.replace("_frames", "_frames/00000.vtr")) {
        assert!(
            shell.bytes(&format!("first/{file}")) == shell.bytes(&format!("o/{file}")),
            "{file}"
        );
    }
}

#[test]
fn a_run_resumes_on_as_many_ranks() {
    let options = "--set output.checkpoint_seconds=0 --set solver.method=abm4 --set output.formats=['npy','png']";
    let [shell, unbroken] = [(); 2].map(|()| Shell::with_file(PLATE));
    let steps = unbroken.solve_on(3, options, 0)["steps"].as_u64().unwrap();
    shell.solve_on(3, &format!("{options} --set time.max_steps={}", steps - 3), 1);
    let words = format!("-n 2 phistep solve p.toml --out o --resume {options}");
    shell.assert_refused(&words, &["`ranks` was 3, and is 2"]);
    let summary = shell.solve_on(3, &format!("{options} --resume"), 0);
    assert!(summary["resumed_from"].as_f64().is_some_and(|t| t > 0.25 && t < 0.5));
    assert!(["o/u.npy", "o/u.png"].iter().all(|file| shell.bytes(file) == unbroken.bytes(file)));
}

#[test]
fn a_fault_on_one_rank_ends_all_with_one_message() {
    let shell = Shell::with_file(PLATE);
    let solve = |set: &str| format!("-n 3 phistep solve p.toml --out o --set {set}");
    let initial = solve("fields.u.initial=sqrt(0.9-x)");
    shell.assert_refused(&initial, &["not finite", "x = 0.91", "on rank 2", "--set"]);
    shell.assert_refused(&solve("fields.u.boundary.x_max=u=1/(y-2)"), &["not finite on x_max"]);
    let coefficient = solve("fields.u.equation=dt(u)=sqrt(0.9-x*y/2)*laplace(u)");
    shell.assert_refused(&coefficient, &["non-finite", "on rank 2"]);
    shell.assert_refused("-n 1 phistep check p.toml : -n 1 phistep list", &["different arguments"]);
    fs::create_dir(shell.0.path().join("other")).unwrap();
    let apart = "-n 1 phistep check p.toml : -n 1 --wdir other phistep check p.toml";
    shell.assert_refused(apart, &["no file", "on rank 1"]);
    shell.write("other/p.toml", TUBE);
    shell.assert_refused(apart, &["different problems"]);
    shell.assert_refused("-n 3 phistep solve p.toml --out p.toml", &["cannot write"]);

    let errors = shell.launch(&solve("fields.u.equation=dt(u)=laplace(u)+sqrt(1.35-x-t)"), 1).1;
    assert_eq!(errors.matches("error:").count(), 1, "{errors}");
    assert_eq!(shell.array("o/u.npy").shape, [2, 25, 18]);

    // The first rank alone meets a full disk, while the others wait for its questions.
    shell.write("small.sh", &format!("ulimit -f 8192; exec {PHISTEP} \"$@\""));
    let wide = "--set domain.y.cells=2000 --set output.frames=40 --set time.tolerance=1e-2";
    let errors = shell.launch(&format!("-n 2 --mca btl_vader_segment_size 2097152 sh small.sh solve p.toml --out full {wide}"), 1).1;
    assert_eq!(errors.matches("error: cannot write").count(), 1, "{errors}");
}

#[test]
fn what_has_no_distributed_form_is_refused_with_what_has() {
    let shell = Shell::with_file(PLATE);
    let cases = [
        ("solver.space=chebyshev", "set space = \"fd2\""),
        ("solver.method=strang", "set method = \"krogstad\""),
        ("solver.method=ab2bd2", "set method = \"krogstad\""),
        ("solver.phi=dense", "set phi = \"krylov\""),
        ("solver.phi=rational-krylov", "set phi = \"krylov\""),
        ("solver.phi=cf", "set phi = \"krylov\""),
        ("solver.correction=traces2", "set correction = \"harmonic\""),
        ("domain.x.grading=2", "without mpirun"),
    ];
    for (set, cure) in cases {
        let words = format!("-n 2 phistep solve p.toml --set {set}");
        shell.assert_refused(&words, &["no distributed form", cure]);
    }
    shell.assert_refused("-n 2 phistep solve gray-scott", &["fourier", "set space = \"fd2\""]);
    shell.assert_refused("-n 2 phistep converge p.toml", &["without mpirun"]);
    shell.assert_refused("-n 3 phistep check p.toml --set domain.x.cells=3", &["fewer ranks"]);
    assert!(!shell.0.path().join("output").exists());
    let report = shell.launch("-n 2 phistep check p.toml", 0).0;
    assert_eq!(report.matches("384 unknowns").count(), 1, "{report}");
}

#[test]
fn series_stops_and_sensitivities_agree_with_the_serial_run() {
    let field = "equation = 'dt(u) = k*laplace(u) + 1 - u^2'\ninitial = 'x*y*(1 - x)*(1 - y)'\nboundary.all = 'u = 0'";
    for stop in ["at(u, 0.9, 0.5) > 0.1", "integral(flux(u), x_max) > 0.1", "steady"] {
        let end = if stop == "steady" { 1000 } else { 1 };
        let asked = format!(
            "parameters.k = 0.1\ntime.stop = '{stop}'\n{}",
            sheet(field).replace("time.end = 0.5", &format!("time.end = {end}"))
        );
        let series = match stop.starts_with("at") {
            false => {
                "sensitivities = ['k'], series = { a = 'integral(flux(u), all)', b = 'mean(u)' }"
            }
            true => "series = { a = 'at(dx(u), 0.52, 0.3)', b = 'max(u) + integral(u^2)' }",
        };
        let shell = Shell::with_file(&asked.replace("frames = 2", series));
        assert!(shell.compare([3], "")["stopped_at"].is_number());
        let [serial, divided] = ["s", "o"].map(|folder| {
            let table = String::from_utf8(shell.bytes(&format!("{folder}/series.csv"))).unwrap();
            Vec::from_iter(table.split([',', '\n']).filter_map(|cell| cell.parse::<f64>().ok()))
        });
        assert!(serial.len() >= 6 && serial.len() == divided.len());
        assert!(vector::max_distance(&serial, &divided) < 10.0 * TOLERANCE, "{stop}");
    }
}

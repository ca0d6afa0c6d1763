//! Problem files against closed forms, and faulty ones against their messages.

mod accuracy;
mod adams;
mod advection;
mod answers;
mod automatic;
mod choices;
mod combinations;
mod compositions;
mod conservation;
mod corrections;
mod coupling;
mod equations;
mod files;
mod forcing;
mod fourth_order;
mod graphs;
mod grids;
mod input;
mod invasion;
mod meshes;
mod nonlocal;
mod output;
mod papers;
mod periodic;
mod resolution;
mod resume;
mod rosenbrock;
mod scaled_rows;
mod scales;
mod solids;
mod splitting;
mod stiff;
mod stops;
mod truncation;
mod typing;
mod units;
mod walls;
mod waves;

use phistep_auto::Plan;
use phistep_io::{Array, npy};
use phistep_model::{Error, Problem, Solver, Summary};
use tempfile::TempDir;

/// A valid file that the tests vary by overrides.
const HEAT: &str = r#"
[domain]
x = { from = 0, to = 1, cells = 16 }

[fields.u]
equation = "dt(u) = laplace(u)"
initial = "sin(pi*x)"
boundary.all = "u = 0"

[time]
end = 1
"#;

const SQUARE: &str = "domain.y = { from = 0, to = 1, cells = 16 }";

fn solver(text: &str, overrides: &[&str]) -> Result<Solver, Error> {
    let overrides: Vec<String> =
        overrides.iter().map(|setting| setting.replacen(" = ", "=", 1)).collect();
    Solver::new(Problem::parse("test.toml", text, &overrides)?)
}

#[track_caller]
fn plan(text: &str, overrides: &[&str]) -> Plan {
    solver(text, overrides).unwrap().simulation().plan().clone()
}

/// The file in which `u` has the solution `exact` under `operator`, a formula in `#`. Each `#` in
/// the `sides` stands for the field too.
fn manufactured(domain: &str, operator: &str, exact: &str, sides: &[(&str, &[&str])]) -> String {
    let both =
        |formula: &str| [formula.replace('#', "u"), formula.replace('#', &format!("({exact})"))];
    let [rate, exact_rate] = both(operator);
    let side = |(side, conditions): &(&str, &[&str])| {
        let conditions: Vec<String> =
            conditions.iter().map(|left| both(left).join(" = ")).collect();
        format!("boundary.{side} = {conditions:?}\n")
    };
    format!(
        "{domain}\ntime = {{ end = 0.5, tolerance = 1e-9 }}\noutput.frames = 3\n[fields.u]\n\
         equation = 'dt(u) = {rate} + dt({exact}) - ({exact_rate})'\n\
         initial = '{exact}'\nexact = '{exact}'\n{}",
        sides.iter().map(side).collect::<String>()
    )
}

/// The file for `dt(u) = rate` on the unit box, which is periodic if there are no `sides`.
fn on_unit_box(axes: &str, cells: usize, rate: &str, initial: &str, sides: &str) -> String {
    let axis = |name| {
        let periodic = sides.is_empty();
        format!("domain.{name} = {{ from = 0, to = 1, cells = {cells}, periodic = {periodic} }}\n")
    };
    format!(
        "{}time.end = 1\noutput.frames = 2\n[fields.u]\nequation = 'dt(u) = {rate}'\n\
         initial = '{initial}'\nboundary = {{ {sides} }}\n",
        String::from_iter(axes.chars().map(axis))
    )
}

/// All warnings of a file, as one text.
#[track_caller]
fn warnings(text: &str, overrides: &[&str]) -> String {
    solver(text, overrides).unwrap().warnings().concat()
}

/// The order at which the error falls as `axes` go from `coarse` cells to twice as many.
#[track_caller]
fn spatial_order(text: &str, overrides: &[&str], axes: &str, coarse: usize) -> f64 {
    let [coarse, fine] = [coarse, 2 * coarse].map(|cells| {
        let sizes =
            Vec::from_iter(axes.chars().map(|axis| format!("domain.{axis}.cells = {cells}")));
        let sizes = sizes.iter().map(String::as_str);
        Run::new(text, &Vec::from_iter(sizes.chain(overrides.iter().copied()))).error()
    });
    (coarse / fine).log2()
}

/// The message and the help with which a file is refused.
#[track_caller]
fn refusal(text: &str, overrides: &[&str]) -> String {
    match solver(text, overrides) {
        Err(error @ Error::Invalid(_)) => error.to_string(),
        other => panic!("not refused: {:?}", other.map(|solver| solver.explain())),
    }
}

struct Run {
    summary: Summary,
    folder: TempDir,
}

impl Run {
    /// Solves without pictures, unless the overrides ask for them.
    #[track_caller]
    fn new(text: &str, overrides: &[&str]) -> Self {
        let solver = solver(text, &[&["output.formats = ['npy']"], overrides].concat()).unwrap();
        let folder = tempfile::tempdir().unwrap();
        Self { summary: solver.solve(folder.path(), &mut |_| ()).unwrap(), folder }
    }

    fn array(&self, name: &str) -> Array {
        npy::read(&self.folder.path().join(format!("{name}.npy"))).unwrap()
    }

    /// The sum of a field over the nodes in each frame, with the weight `end` for the first and last.
    fn sums(&self, name: &str, end: f64) -> Vec<f64> {
        let array = self.array(name);
        let sum = |u: &[f64]| u.iter().sum::<f64>() + (end - 1.0) * (u[0] + u[u.len() - 1]);
        array.values.chunks(array.values.len() / array.shape[0]).map(sum).collect()
    }

    #[track_caller]
    fn error(&self) -> f64 {
        assert_eq!(self.summary.error, None);
        self.summary.max_error.unwrap()
    }
}

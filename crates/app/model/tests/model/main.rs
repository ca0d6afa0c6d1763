//! Problem files against closed forms, and faulty ones against their messages.

mod accuracy;
mod choices;
mod graphs;
mod input;
mod output;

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

    #[track_caller]
    fn error(&self) -> f64 {
        assert_eq!(self.summary.error, None);
        self.summary.max_error.unwrap()
    }
}

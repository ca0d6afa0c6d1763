//! Small problems that each space solves without error, so that all the error is that in time.

use std::fs;

use phistep_auto::Method;
use phistep_io::npy;
use tempfile::TempDir;

use crate::{Run, manufactured};

pub(super) const END: f64 = 0.25;
const DIFFUSIVITY: f64 = 0.05;

/// How special a problem is, from the most general on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    General,
    /// The reaction is free of the field.
    Source,
    /// The boundary data do not move.
    Still,
    Both,
}

impl Kind {
    pub(super) const ALL: [Self; 4] = [Self::General, Self::Source, Self::Still, Self::Both];

    fn is_source(self) -> bool {
        matches!(self, Self::Source | Self::Both)
    }
}

pub(super) struct Case {
    pub(super) kind: Kind,
    text: String,
    /// A lifting that takes the boundary data.
    lifting: &'static str,
    /// The solution at the end.
    pub(super) exact: Vec<f64>,
    _files: Option<TempDir>,
}

impl Case {
    pub(super) fn new(space: &str, kind: Kind) -> Self {
        if space == "graph" { Self::on_a_graph(kind) } else { Self::on_a_line(space, kind) }
    }

    pub(super) fn file(&self, choices: [&str; 4], step: f64, end: f64) -> String {
        let [space, method, phi, correction] = choices;
        let lifting = if correction == "given" { self.lifting } else { "" };
        let is_adaptive = method.parse().is_ok_and(Method::needs_tolerance);
        let steps = if is_adaptive { "tolerance = 1e-9".into() } else { format!("step = {step}") };
        format!(
            "{}\n{lifting}\n[time]\nend = {end}\n{steps}\n[solver]\nspace = '{space}'\n\
             method = '{method}'\nphi = '{phi}'\ncorrection = '{correction}'",
            self.text
        )
    }

    /// A parabola between a Dirichlet and a Robin side, or two still ones; or a periodic wave.
    fn on_a_line(space: &str, kind: Kind) -> Self {
        let reaction = if kind.is_source() { "" } else { " - #^2" };
        let operator = format!("{DIFFUSIVITY}*laplace(#){reaction}");
        let walls = "domain.x = { from = 0, to = 1, cells = 8 }";
        let (text, lifting, profile): (_, _, fn(f64) -> f64) = if space == "fourier" {
            let ring = "domain.x = { from = 0, to = '2*pi', cells = 8, periodic = true }";
            (manufactured(ring, &operator, "1 + sin(x)*cos(3*t)", &[]), "lifting = 1", f64::sin)
        } else if kind < Kind::Still {
            let sides: [(_, &[_]); 2] = [("x_min", &["#"]), ("x_max", &["dx(#) + #"])];
            let text = manufactured(walls, &operator, "1 + (0.5 + x^2)/2*cos(3*t)", &sides);
            (text, "lifting = '1 + (0.25 + 0.75*x)*cos(3*t)'", |x| (0.5 + x * x) / 2.0)
        } else {
            let text = manufactured(walls, &operator, "1 + x*(1 - x)*cos(3*t)", &[]);
            (text + "boundary.all = 'u = 1'", "lifting = 1", |x| x * (1.0 - x))
        };
        let nodes = Run::new(&text, &[&format!("solver.space = {space}")]).array("x").values;
        let exact = nodes.into_iter().map(|x| 1.0 + profile(x) * (3.0 * END).cos()).collect();
        let text = Vec::from_iter(text.lines().filter(|line| !line.starts_with("time"))).join("\n");
        Self { kind, text, lifting, exact, _files: None }
    }

    /// On a triangle, the Laplacian takes a vector of mean 0 to -3 times itself.
    fn on_a_graph(kind: Kind) -> Self {
        let (folder, initial) = (tempfile::tempdir().unwrap(), [1.0, -0.25, -0.75]);
        let [graph, values] = ["g.csv", "u.npy"].map(|name| folder.path().join(name));
        fs::write(&graph, "0 1 1\n1 0 1\n1 1 0").unwrap();
        npy::write_vector(&values, &initial).unwrap();
        let (integral, decay) = ((3.0 * END).sin() / 3.0, (-3.0 * DIFFUSIVITY * END).exp());
        let (reaction, exact) = match kind.is_source() {
            true => ("cos(3*t)", initial.map(|u| decay * u + integral)),
            false => ("cos(3*t)*u", initial.map(|u| decay * u * integral.exp())),
        };
        let text = format!(
            "domain.graph = {graph:?}\n[fields.u]\ninitial = {{ file = {values:?} }}\n\
             equation = 'dt(u) = {DIFFUSIVITY}*laplace(u) + {reaction}'"
        );
        Self { kind, text, lifting: "lifting = 0", exact: exact.into(), _files: Some(folder) }
    }
}

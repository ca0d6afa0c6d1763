//! The order in time of each method, with each kind of side and each correction: the table and the
//! plot of `docs/boundaries.md` and `docs/splitting.md`. Names on the command line pick methods.

use std::path::Path;

use phistep_io::picture::{self, Curve, Lines, Panel};
use phistep_model::{MethodConvergence, Problem, Solver};

/// A domain, a solution, and the condition on all sides as a formula in the field `#`.
const SIDES: [[&str; 3]; 4] = [
    [LINE, ON_LINE, "#"],
    [LINE, ON_LINE, "dn(#)"],
    [LINE, ON_LINE, "dn(#) + 2*#"],
    [SQUARE, "0.5 + 0.4*sin(2*x - y + 3*t)*exp(-t*x*y)", "#"],
];
const LINE: &str = "domain.x = { from = 0, to = 1, cells = 400 }";
const SQUARE: &str =
    "domain = { x = { from = 0, to = 1, cells = 100 }, y = { from = 0, to = 1, cells = 100 } }";
const ON_LINE: &str = "0.5 + 0.4*sin(2*x + 3*t)*exp(-t*x)";

/// The methods for a reaction, with the corrections that they are run with.
const METHODS: [(&str, &[&str]); 12] = [
    ("krogstad", &["none", "harmonic", "parabolic", "smoothed", "traces3"]),
    ("hochbruck-ostermann", &["none", "harmonic"]),
    ("etdrk3", &["none", "harmonic"]),
    ("etdrk4", &["none", "harmonic", "traces3"]),
    ("lawson2", &["none", "harmonic", "traces1", "traces2"]),
    ("lawson3", &["none", "harmonic", "traces1", "traces2", "traces3"]),
    ("lawson4", &["none", "harmonic", "traces1", "traces2", "traces3"]),
    ("exprb2", &["none", "harmonic", "traces2"]),
    ("cano-moreta3", &["none", "harmonic", "traces2", "traces3"]),
    ("exprb32", &["none", "harmonic", "traces3"]),
    ("exprb43", &["none", "harmonic", "traces3"]),
    ("epirk4s3a", &["none", "harmonic", "traces3"]),
];
/// The splittings and corrections of `docs/splitting.md`.
const SPLITTINGS: [(&str, &[&str]); 4] = [
    ("strang", &["none", "direct", "traces1"]),
    ("complex3", &["none", "direct", "traces2"]),
    ("complex4", &["traces2", "traces3"]),
    ("mpe4", &["none", "direct", "traces3"]),
];
/// The rules for a source, run with longer steps and by collocation lest other errors drown theirs.
const RULES: [(&str, &[&str]); 4] = [
    ("lobatto3", &["none", "harmonic"]),
    ("gauss2", &["none", "harmonic", "level1", "traces4"]),
    ("radau3", &["none", "harmonic", "level1", "traces5"]),
    ("gauss3", &["none", "harmonic", "level2", "traces6"]),
];

fn study(side: [&str; 3], method: &str, correction: &str, steps: &[f64]) -> MethodConvergence {
    let [domain, exact, condition] = side;
    let is_rule = RULES.iter().any(|rule| rule.0 == method);
    let (rate, space, domain) = match is_rule {
        true => ("laplace(#)", "legendre", domain.replace("400", "24").replace("100", "20")),
        false => ("laplace(#) + #*(1 - #)", "fd2", domain.into()),
    };
    let of = |formula: &str| ["u".into(), format!("({exact})")].map(|u| formula.replace('#', &u));
    let ([rate, exact_rate], condition) = (of(rate), of(condition).join(" = "));
    let text = format!(
        "{domain}\ntime = {{ end = 1, step = 0.1 }}\n\
         solver = {{ space = '{space}', correction = '{correction}' }}\n\
         [fields.u]\nequation = 'dt(u) = {rate} + dt({exact}) - ({exact_rate})'\n\
         initial = '{exact}'\nexact = '{exact}'\nboundary.all = '{condition}'"
    );
    let overrides = [format!("solver.method={method}")];
    let solver = Solver::new(Problem::parse("orders.toml", &text, &overrides).unwrap()).unwrap();
    solver.converge(&[], steps, &mut |_| ()).unwrap().methods.remove(0)
}

fn row(method: &str, correction: &str, is_rule: bool) -> String {
    let cells = SIDES.map(|side| {
        let steps = if is_rule { [1.0 / 8.0, 1.0 / 32.0] } else { [1.0 / 16.0, 1.0 / 64.0] };
        let error = |run: &phistep_model::Trial| if is_rule { run.exact_error } else { run.error };
        let errors = Vec::from_iter(study(side, method, correction, &steps).runs.iter().map(error));
        match errors[..] {
            [Some(coarse), Some(fine)] => {
                format!("{:.1} ({fine:.0e})", (coarse / fine).log2() / 2.0)
            }
            _ => "fails".into(),
        }
    });
    let is_automatic = study(SIDES[0], method, "auto", &[1.0 / 16.0]).correction == correction;
    let mark = if is_automatic { "**" } else { "" };
    format!("| `{method}` | {mark}`{correction}`{mark} | {} |", cells.join(" | "))
}

fn plot(path: &Path) {
    let steps = Vec::from_iter((3..=8).map(|k| 0.5_f64.powi(k)));
    let curves = |&(method, corrections): &(&str, &[&str])| {
        let curve = |correction: &&str| {
            let runs = study(SIDES[0], method, correction, &steps).runs;
            let points = runs.iter().filter_map(|run| Some([run.step, run.error?])).collect();
            Curve { name: format!("{method}, {correction}"), points }
        };
        Vec::from_iter(corrections.iter().map(curve))
    };
    let shown: [(_, &[_]); 2] =
        [("lawson3", &["none", "harmonic", "traces2"]), ("krogstad", &["none", "harmonic"])];
    let lines = Lines {
        title: "Moving Dirichlet data on 400 cells".into(),
        axes: ["step".into(), "maximum error in time".into()],
        logarithmic: true,
        curves: shown.iter().flat_map(curves).collect(),
    };
    picture::save(path, "Order reduction and its cures", &[Panel::Lines(lines)]).unwrap();
}

fn main() {
    let names = Vec::from_iter(std::env::args().skip(1).filter(|name| !name.starts_with('-')));
    for (methods, is_rule) in [(&METHODS[..], false), (&RULES[..], true), (&SPLITTINGS[..], false)]
    {
        println!("\n| Method | Correction | Dirichlet | Neumann | Robin | Dirichlet, square |");
        println!("|---|---|---|---|---|---|");
        for (method, corrections) in methods {
            let is_picked = names.is_empty() || names.iter().any(|name| name == method);
            for correction in corrections.iter().filter(|_| is_picked) {
                println!("{}", row(method, correction, is_rule));
            }
        }
    }
    if names.is_empty() {
        plot(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/order-reduction.png"));
    }
}

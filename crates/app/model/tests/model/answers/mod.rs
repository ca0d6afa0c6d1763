//! Series, stops, sensitivities and fits.

mod fits;
mod sensitivities;
mod series;
mod stops;

use phistep_simulate::Frames;

use crate::solver;

const LINE: &str = "domain.x = { from = 0, to = 1, cells = 24 }\n";
const RING: &str = "domain.x = { from = 0, to = 1, cells = 24, periodic = true }\n";
const OBLONG: &str =
    "domain.x = { from = 0, to = 1, cells = 24 }\ndomain.y = { from = 0, to = 2, cells = 16 }\n";
const PLATE: &str = "domain.mesh = 'built-in:plate'\n";

/// The file of one field `u` on a `domain`, with five frames up to the time 1.
fn file(domain: &str, equation: &str, initial: &str, sides: &str) -> String {
    format!(
        "{domain}time.end = 1\noutput.frames = 5\n[fields.u]\nequation = '{equation}'\n\
         initial = '{initial}'\nboundary = {{ {sides} }}\n"
    )
}

#[track_caller]
fn frames(text: &str, overrides: &[&str]) -> Frames {
    solver(text, overrides).unwrap().simulation().run().unwrap()
}

/// The last value of each of the `formulas`, as a series.
#[track_caller]
fn last_values(text: &str, overrides: &[&str], formulas: &[&str]) -> Vec<f64> {
    let series =
        formulas.iter().enumerate().map(|(k, formula)| format!("output.series.s{k} = '{formula}'"));
    let series = Vec::from_iter(series);
    let run =
        frames(text, &[overrides, &Vec::from_iter(series.iter().map(String::as_str))].concat());
    (0..formulas.len())
        .map(|k| run.series(&format!("s{k}")).unwrap()[run.times.len() - 1])
        .collect()
}

#[track_caller]
fn assert_near(value: f64, right: f64, margin: f64) {
    assert!((value - right).abs() <= margin, "{value} is not within {margin:e} of {right}");
}

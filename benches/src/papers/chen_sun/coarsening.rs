//! Figures 2 to 7: coarsening from random data with `eps = 0.01`, on the whole grid. The paper gives
//! no seed, so its statements are checked in place of its pictures.

use phistep::operators::ToeplitzSum;
use phistep::prelude::*;
use phistep::{Result, vector};

use super::problem::{DOUBLE_WELL, FLORY_HUGGINS, Potential, riesz};
use crate::Effort;
use crate::Source::Printed;
use crate::papers::{Outcome, Setting};

/// What rounding may add to the energy, a sum over all nodes, once a run has come to rest.
const ROUNDING: f64 = 1e-13;

struct Case {
    figures: &'static str,
    potential: Potential,
    dimension: usize,
    cells: usize,
    amplitude: f64,
    step: f64,
    end: f64,
    alphas: [f64; 3],
}

const SQUARE: Case = Case {
    figures: "2, 3",
    potential: DOUBLE_WELL,
    dimension: 2,
    cells: 128,
    amplitude: 0.05,
    step: 0.01,
    end: 100.0,
    alphas: [1.2, 1.6, 1.8],
};

const CASES: [Case; 3] = [
    Case {
        figures: "6, 7",
        potential: FLORY_HUGGINS,
        amplitude: 0.9,
        step: 0.1,
        end: 200.0,
        alphas: [1.3, 1.6, 1.9],
        ..SQUARE
    },
    SQUARE,
    Case { figures: "4, 5", dimension: 3, cells: 64, step: 0.1, ..SQUARE },
];

/// What a run shows.
#[derive(Default)]
struct Findings {
    /// The largest modulus at any step.
    largest: f64,
    /// The steps that raise the energy by more than rounding.
    rises: usize,
    /// At the end: the changes of sign along the last axis, which measure the interfaces' extent.
    crossings: f64,
    /// At the end: the sum of `1 - (u / bound)^2`, which is 0 in the wells, for each such change.
    thickness: f64,
}

/// With little effort the runs end at the paper's second snapshot.
pub(super) fn figures(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for case in setting.cases(&CASES, 1) {
        let end = if setting.effort == Effort::Full { case.end } else { 20.0 };
        let label = |what: &str| format!("figures {}, {what}", case.figures);
        let mut all = Vec::new();
        for alpha in case.alphas {
            let (found, bound) = (case.run(alpha, end)?, case.potential.bound);
            figures.extend([
                Printed.at_most(
                    label(&format!("alpha = {alpha}, largest modulus")),
                    bound,
                    found.largest,
                ),
                Printed.statement(
                    label(&format!("alpha = {alpha}, rises in energy beyond rounding")),
                    "0",
                    found.rises.to_string(),
                ),
            ]);
            all.push(found);
        }
        let trend = |what: &str, published, sign: f64, measure: fn(&Findings) -> f64| {
            let holds =
                all.windows(2).all(|pair| sign * (measure(&pair[1]) - measure(&pair[0])) > 0.0);
            let ours = format!("{:.2} times", measure(&all[2]) / measure(&all[0]));
            Printed.claim(label(what), published, ours, holds)
        };
        figures.push(trend("width of interfaces as alpha grows", "grows", 1.0, |f| f.thickness));
        figures.push(trend("their extent as alpha grows", "falls", -1.0, |f| f.crossings));
    }
    Ok(figures)
}

impl Case {
    fn run(&self, alpha: f64, end: f64) -> Result<Findings> {
        let (&Self { potential, dimension, step, .. }, line) =
            (self, riesz(0.01, alpha, self.cells)?);
        let (a, mut random) =
            (ToeplitzSum::new(vec![line.clone(); dimension])?, fastrand::Rng::with_seed(1));
        let initial =
            Vec::from_iter((0..a.dim()).map(|_| self.amplitude * (2.0 * random.f64() - 1.0)));
        let (mut found, mut before, mut image) =
            (Findings::default(), f64::INFINITY, initial.clone());
        let mut watch = |t: f64, u: &[f64]| {
            a.apply(&mut image, u);
            let bulk: f64 = u.iter().map(|&u| (potential.energy)(u)).sum();
            let energy =
                (bulk - 0.5 * vector::dot(u, &image)) / (self.cells as f64).powi(dimension as i32);
            found.rises += if energy <= before + ROUNDING { 0 } else { 1 };
            (before, found.largest) =
                (energy, vector::largest([found.largest, vector::max_norm(u)]));
            if t == end {
                let pairs = u.chunks(line.dim()).flat_map(|line| line.windows(2));
                found.crossings = pairs.filter(|pair| pair[0] * pair[1] < 0.0).count() as f64;
                let between: f64 = u.iter().map(|u| 1.0 - (u / potential.bound).powi(2)).sum();
                found.thickness = between / found.crossings;
            }
        };
        let steps = (end / step).round() as u32;
        let times = (0..steps).map(|n| f64::from(n) * step).chain([end]);
        let run = Integration::new(0.0..end, Steps::Fixed(step)).outputs(times);
        potential.run_split((&line, dimension), &initial, run, &mut watch)?;
        Ok(found)
    }
}

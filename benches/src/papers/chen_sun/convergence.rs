//! Tables 1 to 6, and figure 1.

use phistep::prelude::*;
use phistep::splitting::{Stabilisation, Sweep, Traversal};
use phistep::{Result, vector};

use super::problem::{CUBE, Example, Folded, Method, outer};
use super::tables::{ALPHAS, IN_SPACE, IN_TIME, InSpace, InTime};
use crate::Figure;
use crate::Source::Printed;
use crate::papers::{Outcome, Setting};

/// The rows of the tables, with the cheap one first.
const ROWS: [usize; 3] = [2, 0, 1];

pub(super) fn in_space(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for &InSpace { table, example, cells: [coarsest, finest], errors } in
        setting.cases(&IN_SPACE, 2)
    {
        for &row in setting.cases(&ROWS, 1) {
            let (alpha, errors) = (ALPHAS[row], errors[row]);
            let benchmark = Sampled::benchmark(example, alpha, finest)?;
            let error = |cells: usize| -> Result<Vec<f64>> {
                let folded = Folded::new(example, alpha, cells)?;
                let mut u = folded.solve(Method::Split, example.end)?;
                vector::add_scaled(&mut u, -1.0, &benchmark.at(cells, folded.profile.len()));
                Ok(u)
            };
            for (&published, cells) in errors.iter().zip((0..).map(|i| coarsest << i)) {
                let label = format!("table {table}, alpha = {alpha}, h = 1/{cells}");
                figures.push(Printed.number(label, published, vector::max_norm(&error(cells)?)));
            }
            if (table, alpha) == (1, 1.8) {
                figures.push(near_the_boundary([error(32)?, error(64)?, error(128)?]));
            }
        }
    }
    Ok(figures)
}

/// The error on the nodes beside the boundary, over that from an eighth of the square inwards.
fn near_the_boundary(errors: [Vec<f64>; 3]) -> Figure {
    let ratios = errors.map(|error| {
        let n = error.len().isqrt();
        let largest = |within: &dyn Fn(usize) -> bool| {
            vector::largest((0..n * n).filter(|k| within((k / n).min(k % n))).map(|k| error[k]))
        };
        largest(&|depth| depth == 0) / largest(&|depth| depth >= n / 4)
    });
    let label = "figure 1, error at the boundary over that inside, h = 1/32 to 1/128".into();
    let grows = ratios[0] < ratios[1] && ratios[1] < ratios[2] && ratios[2] > 1.0;
    Printed.claim(label, "grows", format!("{:.1} to {:.1}", ratios[0], ratios[2]), grows)
}

/// A folded solution, with the cells of the whole axis and the nodes that it keeps along each.
struct Sampled {
    values: Vec<f64>,
    axes: Vec<(usize, usize)>,
}

impl Sampled {
    fn benchmark(example: Example, alpha: f64, cells: usize) -> Result<Self> {
        let folded = Folded::new(example, alpha, cells)?;
        if example.dimension == 3 {
            return Self::on_lines(&folded, cells);
        }
        let axes = vec![(cells, folded.profile.len()); example.dimension];
        Ok(Self { values: folded.solve(Method::Split, example.end)?, axes })
    }

    /// One step on the cube. The data and their stabilised reaction `3 u - u^3` are sums of products
    /// over the axes, so the integrating factor acts on single vectors, and then the lines along
    /// the first axis are independent. Those through a grid of 64 cells are kept.
    fn on_lines(Folded { line, profile, .. }: &Folded, cells: usize) -> Result<Self> {
        let (Example { potential, end: h, .. }, skip) = (CUBE, cells / 64);
        let (across, cubes) =
            (Dense::new(line)?, Vec::from_iter(profile.iter().map(|s| s.powi(3))));
        let carried = |x: &[f64]| -> Result<Vec<f64>> {
            let y = across.exp_times(h, x, 0.0)?.into_iter().skip(skip - 1).step_by(skip);
            let y = Vec::from_iter(y);
            Ok(outer(&[x, &y, &y]))
        };
        let (u, mut g) = (carried(profile)?, carried(&cubes)?);
        vector::combine(&mut g, -1.0, &[(1.0 + potential.kappa, &u)]);

        let (stabilisation, n) = (Stabilisation::new(potential.kappa)?, profile.len());
        let along = Box::new(Dense::new(&stabilisation.shift(line))?);
        let along = Sweep::new(along, &[n, 31, 31], 0, Traversal::Products)?;
        let (euler, exact) =
            (Stage::new().with(1.0, 0, h, 0).with(h, 1, h, 1), Accuracy::Relative(0.0));
        let (v, mut rate) = (along.evaluate(&euler, &[&u, &g], exact)?, u);
        stabilisation.wrap(potential.reaction()).evaluate(&mut rate, h, &v)?;
        let correction = Stage::new().with(1.0, 0, 0.0, 0).with(h, 2, h, 1).with(-h, 2, h, 2);
        let values = along.evaluate(&correction, &[&v, &rate, &g], exact)?;
        Ok(Self { values, axes: vec![(cells, n), (64, 31), (64, 31)] })
    }

    /// The values at the first `n` nodes of each axis of a coarser grid.
    fn at(&self, cells: usize, n: usize) -> Vec<f64> {
        let positions = self.axes.iter().fold(vec![0], |outer, &(own, len)| {
            outer.iter().flat_map(|k| (1..=n).map(move |i| k * len + i * own / cells - 1)).collect()
        });
        positions.into_iter().map(|k| self.values[k]).collect()
    }
}

pub(super) fn in_time(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for &InTime { table, example, cells, methods } in setting.cases(&IN_TIME, 1) {
        for &row in setting.cases(&ROWS, 1) {
            let folded = Folded::new(example, ALPHAS[row], cells)?;
            let steps = if example.dimension == 3 { 8.0 } else { 20.0 };
            let benchmark = folded.solve(Method::Benchmark, example.end / steps)?;
            for &(method, errors) in methods {
                for (&published, rate) in
                    setting.cases(errors[row], 1).iter().zip((0..).map(|i| 10 << i))
                {
                    let ours = vector::max_distance(
                        &folded.solve(method, 1.0 / f64::from(rate))?,
                        &benchmark,
                    );
                    let label = format!(
                        "table {table}, {}, alpha = {}, tau = 1/{rate}",
                        method.name(),
                        ALPHAS[row]
                    );
                    figures.push(Printed.number(label, published, ours));
                }
            }
        }
    }
    Ok(figures)
}

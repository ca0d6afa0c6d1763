//! Alonso-Mallo and Portillo (2017): the triple jump for the Klein-Gordon equation on a strip with
//! the absorbing conditions of Hagstrom and Warburton.
//!
//! Its plots print no numbers, so those below for Figures 1 to 7, and the errors in time, are from
//! an independent implementation in NumPy. The reflections are taken with `k = 5e-4` for its
//! `1/80000`, against a strip that is wider by 0.6 on each side.

mod problem;
mod stability;

use std::time::Instant;

use phistep::boundary::absorbing::{Adaptive, Cosines};
use phistep::{Result, vector};

use self::problem::{ARRIVAL, HALF_WIDTH, Run};
use super::{Effort, Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "alonso-mallo-portillo",
    citation: "Alonso-Mallo and Portillo (2017), Time exponential splitting integrator for the \
               Klein-Gordon equation with free parameters in the Hagstrom-Warburton absorbing \
               boundary conditions",
    run,
};

const CELLS: usize = 200;
const STEP: f64 = 5e-4;
const TIMES: [f64; 4] = [0.25, 0.5, 0.75, 1.0];

/// The reflections are also sampled this many times in each quarter of the run, for their peak.
const SAMPLES: usize = 10;

const PEAK: &str = "The ranking holds at the end, but Chebyshev's parameters reflect more than \
                    Neumann's at an earlier time, in NumPy too";
const MACHINE: &str = "A ratio of run times depends on the machine and the program, so its size is \
                       not pinned. The splitting is the faster here too";

/// A figure, its parameters, the reflection at each time, and the final order. The cheap one first.
const REFLECTIONS: [(u32, Cosines, [f64; 4], usize); 6] = [
    (5, Cosines::Optimal, [2.0e-4, 3.1e-3, 4.2e-3, 1.3e-2], 5),
    (2, Cosines::Neumann(10), [1.7e-5, 1.6e-5, 1.9e-5, 1.3e-4], 10),
    (3, Cosines::Chebyshev(10), [1.7e-5, 1.7e-5, 8.4e-5, 7.2e-5], 10),
    (4, Cosines::Pade(10), [1.7e-5, 1.6e-5, 1.9e-5, 1.3e-5], 10),
    (6, adaptive(1e-3), [1.7e-5, 3.6e-5, 7.4e-5, 7.0e-5], 17),
    (7, adaptive(1e-4), [1.7e-5, 1.7e-5, 1.9e-5, 2.2e-5], 27),
];

const fn adaptive(tolerance: f64) -> Cosines {
    Cosines::Adaptive(Adaptive { tolerance, arrival: ARRIVAL, distance: HALF_WIDTH, max_order: 40 })
}

fn run(setting: &Setting) -> Outcome {
    let parts = [stability::figures()?, order()?, energy(setting)?, reflections(setting)?];
    Ok([parts.concat(), cost(setting)?].concat())
}

fn order() -> Outcome {
    let solve = |steps: f64| -> Result<Vec<f64>> {
        Ok(Run::new(40, 0, Cosines::Chebyshev(10))?.split(0.5, 0.5 / steps)?.values().to_vec())
    };
    let (reference, mut figures, mut errors) = (solve(6400.0)?, Vec::new(), Vec::new());
    for (steps, known) in [(200.0, 2.11e-4), (400.0, 1.25e-5), (800.0, 7.79e-7), (1600.0, 4.84e-8)]
    {
        let error = vector::max_distance(&solve(steps)?, &reference);
        figures.push(Reimplementation.number(
            format!("Section 4, {steps} steps: error in time"),
            known,
            error,
        ));
        errors.push(error);
    }
    let order = (errors[2] / errors[3]).log2();
    figures.push(Printed.number("Section 4: order in time".into(), 4.0, order));
    Ok(figures)
}

fn energy(setting: &Setting) -> Outcome {
    let k = if setting.effort == Effort::Full { 1e-4 } else { STEP };
    let mut run = Run::new(CELLS, 0, Cosines::Pade(10))?;
    let start = run.energy()?;
    let kept = run.split(ARRIVAL, k)?.energy()? / start;
    let mut figures = vec![
        Reimplementation.number("Figure 1: energy at the start".into(), 1.895725, start),
        Printed.number("Figure 1: share of it when the ends are reached".into(), 1.0, kept),
    ];
    for &(t, known) in setting.cases(&[(0.1, 1.886), (0.25, 1.512), (0.5, 0.676), (1.0, 0.313)], 2)
    {
        let energy = run.split(t, k)?.energy()?;
        figures.push(Reimplementation.number(format!("Figure 1, t = {t}: energy"), known, energy));
    }
    Ok(figures)
}

fn reflections(setting: &Setting) -> Outcome {
    let times = setting.cases(&TIMES, 1);
    // Nothing comes back in time from a margin of 0.6 times the length of the run.
    let margin = (1.2 * times[times.len() - 1] * CELLS as f64).round() as usize;
    let mut wide = Run::new(CELLS, margin, Cosines::Pade(10))?;
    let samples =
        Vec::from_iter((1..=SAMPLES * times.len()).map(|i| TIMES[0] * i as f64 / SAMPLES as f64));
    let free = samples.iter().map(|&t| Ok(wide.split(t, STEP)?.values().to_vec()));
    let (free, mut figures, mut sizes) =
        (free.collect::<Result<Vec<_>>>()?, Vec::new(), Vec::new());
    for (number, cosines, known, order) in setting.cases(&REFLECTIONS, 1) {
        let (mut run, mut errors) = (Run::new(CELLS, 0, cosines.clone())?, Vec::new());
        for (&t, free) in samples.iter().zip(&free) {
            errors.push(vector::max_distance(run.split(t, STEP)?.values(), free));
        }
        for ((t, &known), quarter) in times.iter().zip(known).zip(errors.chunks(SAMPLES)) {
            let label = format!("Figure {number}, t = {t}: Emax");
            figures.push(Reimplementation.number(label, known, quarter[SAMPLES - 1]));
        }
        if matches!(cosines, Cosines::Adaptive(_)) {
            let label = format!("Figure {number}: final order");
            figures.push(Reimplementation.number(label, *order as f64, run.order() as f64));
        }
        sizes.push([errors[errors.len() - 1], vector::largest(errors)]);
    }
    if let [_, neumann, chebyshev, pade, ..] = sizes[..] {
        let ranking = |i: usize, when: &str| {
            let mut sets = [("Padé", pade), ("Chebyshev", chebyshev), ("Neumann", neumann)];
            sets.sort_by(|a, b| a.1[i].total_cmp(&b.1[i]));
            let label = format!("Figures 2 to 4: ranking by Emax {when}");
            Printed.statement(label, "Padé Chebyshev Neumann", sets.map(|set| set.0).join(" "))
        };
        figures.extend([ranking(0, "at t = 1"), ranking(1, "at its peak").may_differ(PEAK)]);
    }
    Ok(figures)
}

/// The classical Runge-Kutta method against the splitting, with Chebyshev's parameters.
fn cost(setting: &Setting) -> Outcome {
    let (cells, k) = if setting.effort == Effort::Full { (CELLS, 1e-4) } else { (40, 1e-3) };
    let new = |margin| Run::new(cells, margin, Cosines::Chebyshev(10));
    let (mut classical, mut split, mut wide) = (new(0)?, new(0)?, new(6 * cells / 5)?);
    let free = wide.split(1.0, f64::max(k, STEP))?.values();
    let errors = [classical.runge_kutta(1.0, k)?, split.split(1.0, k)?]
        .map(|run| vector::max_distance(run.values(), free));
    let evaluations = classical.evaluations() / split.evaluations();
    let mut figures = vec![
        Printed.number(
            "Figure 8: Emax, Runge-Kutta over splitting".into(),
            1.0,
            errors[0] / errors[1],
        ),
        Printed.number("Section 4.3: evaluations, the same ratio".into(), 4.0 / 3.0, evaluations),
    ];
    let table = [
        (100, [1.4888, 1.4699, 1.4465]),
        (200, [1.5005, 1.4779, 1.4482]),
        (400, [1.4309, 1.4815, 1.4893]),
    ];
    for &(cells, ratios) in setting.cases(&table, 0) {
        for (order, published) in [10, 20, 40].into_iter().zip(ratios) {
            let label = format!("Table 1, N = {cells}, P = {order}: time, the same ratio");
            let figure = Printed.number(label, published, time_ratio(cells, order)?);
            figures.push(Figure { ratio: None, ..figure.may_differ(MACHINE) });
        }
    }
    Ok(figures)
}

/// By the best of some short runs.
fn time_ratio(cells: usize, order: usize) -> Result<f64> {
    let (mut run, mut best) = (Run::new(cells, 0, Cosines::Chebyshev(order))?, [f64::INFINITY; 2]);
    for turn in 0..16 {
        let (started, t) = (Instant::now(), 0.004 * (turn + 1) as f64);
        [Run::runge_kutta, Run::split][turn % 2](&mut run, t, 1e-4)?;
        best[turn % 2] = best[turn % 2].min(started.elapsed().as_secs_f64());
    }
    Ok(best[0] / best[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_energy_is_constant_until_the_ends_are_reached() {
        let mut run = Run::new(CELLS, 0, Cosines::Pade(10)).unwrap();
        let start = run.energy().unwrap();
        let change = run.split(ARRIVAL, STEP).unwrap().energy().unwrap() / start - 1.0;
        assert!(change.abs() < 1e-6, "{change:e}");
    }
}

//! Duan, Quan, Yang and Zhu (2025): all tables, and what the figures show. Their `S3-1` is `mpe3-1`
//! and so on, `S4-4` is `mpe4`, and `S4-neg` the triple jump.
//!
//! Figures 4, 7, 8 and 10 are computed on coarser grids than in the paper.

mod tables;
mod torus;

use std::f64::consts::{PI, TAU};

use phistep::integrators::energy_steps;
use phistep::prelude::*;
use phistep::{Result, vector};

use self::torus::{Kinetics, Torus};
use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{self, Plot, Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "duan-quan-yang-zhu",
    citation: "Duan, Quan, Yang and Zhu (2025), Stability and convergence of multi-product expansion \
               splitting methods with negative weights for semilinear parabolic equations",
    run,
};

const RANDOM: &str = "The steps are random, and the paper's draw is not known";
const POTENTIAL: &str = "The stated solution needs the product of the squared sines in the potential, \
                         where the paper prints their sum";

type Experiment = fn(&Setting) -> Result<Vec<Figure>>;

fn run(setting: &Setting) -> Outcome {
    let experiments: [Experiment; 9] = [
        tables::hyperbolic_tangent,
        tables::system,
        tables::fisher,
        tables::schroedinger,
        discs,
        random_steps,
        energy_control,
        standing_wave,
        free_energy,
    ];
    let figures = setting.cases(&experiments, 2).iter().map(|experiment| experiment(setting));
    Ok(figures.collect::<Result<Vec<_>>>()?.concat())
}

fn falls(source: Source, label: &str, values: &[f64]) -> Figure {
    let found = if values.is_sorted_by(|a, b| a > b) { "falls" } else { "does not" };
    source.statement(label.into(), "falls", found.into())
}

/// `count` steps up to the `end`, with an output at the start and after each.
fn every_step<T: phistep::Scalar>(end: f64, count: u32) -> Integration<'static, T> {
    let times = (0..=count).map(move |i| end * f64::from(i) / f64::from(count));
    Integration::new(0.0..end, Steps::Fixed(end / f64::from(count))).outputs(times)
}

fn allen_cahn_energy(torus: &Torus<f64>, u: &[f64]) -> f64 {
    0.5 * torus.gradient_energy(u) + torus.integral(u.iter().map(|u| (u * u - 1.0).powi(2) / 4.0))
}

/// Figures 1 and 2: seven discs under the Allen-Cahn equation.
fn discs(_: &Setting) -> Result<Vec<Figure>> {
    // Centres and radii, over pi.
    #[rustfmt::skip]
    const DISCS: [[f64; 3]; 7] = [
        [0.5, 0.5, 0.2], [0.25, 0.75, 2.0 / 15.0], [0.5, 1.25, 2.0 / 15.0], [1.0, 0.25, 0.1],
        [1.5, 0.25, 0.1], [1.0, 1.0, 0.25], [1.5, 1.5, 0.25],
    ];
    let flow = |u: &mut [f64], t: f64| {
        let growth = t.exp();
        u.iter_mut().for_each(|u| *u *= growth / (1.0 + (growth * growth - 1.0) * *u * *u).sqrt());
    };
    let mut figures = Vec::new();
    for (method, is_printed, energies) in [
        ("strang-aba", false, [1.4047, 0.6290]),
        ("mpe4", false, [1.4047, 0.6290]),
        ("triple-jump", false, [1.4047, 0.6290]),
        ("triple-jump", true, [5.05, 27.9]),
    ] {
        let torus = Torus::new([0.0, TAU], 400, &[0.01])?;
        let printed = Torus::new([0.0, TAU], 400, &[0.01])?.without_nyquist(0.01);
        let initial = torus.sample(|x, y| {
            let depths = DISCS.iter().map(|[a, b, r]| (x - PI * a).hypot(y - PI * b) - PI * r);
            depths.filter(|&s| s < 0.0).map(|s| 2.0 * (-0.01 / (s * s)).exp()).sum::<f64>() - 1.0
        });
        let run = Integration::new(0.0..10.0, Steps::Fixed(0.025)).outputs([1.0, 10.0]);
        let stepped = if is_printed { &printed } else { &torus };
        let solution =
            run.solve(&mut stepped.splitting(method, Kinetics::Exact(&flow))?, &initial)?;
        let symbol = if is_printed { " with an undamped Nyquist mode" } else { "" };
        for ((t, u), energy) in solution.times.iter().zip(&solution.states).zip(energies) {
            let label = format!("Figure 2, {method}{symbol}, energy at {t}");
            figures.push(Reimplementation.number(label, energy, allen_cahn_energy(&torus, u)));
        }
        if is_printed {
            let [early, late] = [0, 1].map(|i| allen_cahn_energy(&torus, &solution.states[i]));
            let label = format!("Figure 2, {method}{symbol}, growth of the energy");
            figures.push(Printed.at_least(label, 1.0, late / early));
        }
    }
    Ok(figures)
}

/// The Allen-Cahn equation that keeps its mass, with four drops at the start.
fn drops(side: usize) -> Result<(Torus<f64>, Kinetics<'static, f64>, Vec<f64>)> {
    let torus = Torus::new([-1.0, 1.0], side, &[0.02 * 0.02])?;
    let initial = torus.sample(|x, y| {
        let squares = [[0.3, 0.0], [-0.3, 0.0], [0.0, 0.3], [0.0, -0.3]]
            .map(|[a, b]| (x - a).powi(2) + (y - b).powi(2));
        -squares.iter().map(|square| ((square - 0.04) / 0.02).tanh()).product::<f64>()
    });
    let rate = |f: &mut [f64], _: f64, u: &[f64]| {
        let mean = u.iter().map(|u| u - u * u * u).sum::<f64>() / u.len() as f64;
        f.iter_mut().zip(u).for_each(|(f, u)| *f = u - u * u * u - mean);
    };
    Ok((torus, Kinetics::Rate(rate), initial))
}

/// Table 3: the errors with random steps, and the mean rate against the longest step.
fn random_steps(_: &Setting) -> Result<Vec<Figure>> {
    const COUNTS: [usize; 4] = [10, 20, 40, 80];
    const ROWS: [(&str, [f64; 4], [f64; 3]); 3] = [
        ("mpe3-1", [1.4112e-3, 1.4237e-4, 1.5773e-5, 2.2180e-6], [3.2320, 3.3624, 2.9962]),
        ("mpe4-2", [1.1038e-5, 5.3297e-7, 3.0855e-8, 2.4156e-9], [4.2702, 4.3545, 3.8906]),
        ("mpe4-3", [7.8681e-6, 1.8776e-7, 1.1515e-8, 9.2955e-10], [4.9945, 3.9070, 4.0988]),
    ];
    let ((torus, kinetics, initial), mut random) = (drops(256)?, fastrand::Rng::with_seed(1));
    let reference = torus.solve("mpe4-3", kinetics, &initial, 0.5, 400)?;
    let grids = COUNTS.map(|count| {
        let mut lengths = Vec::from_iter((0..count).map(|_| random.f64()));
        let total: f64 = lengths.iter().sum();
        vector::scale(&mut lengths, 0.5 / total);
        lengths
    });
    let mut figures = Vec::new();
    for (method, errors, rates) in ROWS {
        let mut ours = [0.0; 4];
        for ((lengths, ours), printed) in grids.iter().zip(&mut ours).zip(errors) {
            let mut next = lengths.iter().copied();
            let run = Integration::by_rule(0.0..0.5, |_, _| next.next().unwrap_or(f64::NAN));
            let solution = run.solve(&mut torus.splitting(method, kinetics)?, &initial)?;
            *ours = torus.row_sum(solution.last(), &reference, 2048);
            let label = format!("Table 3, {method}, {} steps", lengths.len());
            figures.push(Printed.number(label, printed, *ours).may_differ(RANDOM));
        }
        let rate =
            (ours[0] / ours[3]).log(vector::max_norm(&grids[0]) / vector::max_norm(&grids[3]));
        let (label, mean) =
            (format!("Table 3, {method}, mean rate"), rates.iter().sum::<f64>() / 3.0);
        figures.push(Printed.number(label, mean, rate).may_differ(RANDOM));
    }
    Ok(figures)
}

/// Figures 3 and 4: steps by the energy.
fn energy_control(_: &Setting) -> Result<Vec<Figure>> {
    let ((torus, kinetics, initial), mut energies) = (drops(128)?, Vec::new());
    let energy = |u: &[f64]| *energies.push_mut(allen_cahn_energy(&torus, u));
    let run = Integration::by_rule(0.0..60.0, energy_steps(energy, 0.01..=0.1, 1e6));
    let solution = run.solve(&mut torus.splitting("mpe4-3", kinetics)?, &initial)?;
    let [before, after] = [&initial, solution.last()].map(|u| torus.integral(u.iter().copied()));
    Ok(vec![
        Reimplementation.number("Figure 4, steps".into(), 923.0, solution.summary.steps as f64),
        Reimplementation.number("Figure 4, first energy".into(), 0.1020, energies[0]),
        Reimplementation.number(
            "Figure 4, last energy".into(),
            0.0463,
            energies[energies.len() - 1],
        ),
        falls(Reimplementation, "Figure 4, the energy", &energies),
        Printed.number("Figure 4, last mass over the first".into(), 1.0, after / before),
    ])
}

/// The flow of `i u_t = -(w + rho |u|^2) u`.
fn schroedinger_flow(w: &[Complex64], rho: f64) -> impl Fn(&mut [Complex64], Complex64) + Sync {
    move |u, t| {
        u.iter_mut()
            .zip(w)
            .for_each(|(u, w)| *u *= Complex64::cis(t.re * (w.re + rho * u.norm_sqr())))
    }
}

/// Figures 7 and 8. The potential is the product `sin^2 x sin^2 y - 1`, where the paper has a sum.
fn standing_wave(_: &Setting) -> Result<Vec<Figure>> {
    let torus = Torus::new([-PI, PI], 64, &[0.5 * Complex64::I])?;
    let potential = torus.sample(|x, y| ((x.sin() * y.sin()).powi(2) - 1.0).into());
    let exact = |t: f64| torus.sample(|x, y| x.sin() * y.sin() * Complex64::cis(-2.0 * t));
    let invariants = |u: &[Complex64]| {
        let density =
            u.iter().zip(&potential).map(|(u, w)| (0.5 * u.norm_sqr() - w.re) * u.norm_sqr());
        [
            torus.integral(u.iter().map(Complex64::norm_sqr)),
            torus.gradient_energy(u) + torus.integral(density),
        ]
    };
    let (flow, mut figures) = (schroedinger_flow(&potential, -1.0), Vec::new());
    for method in ["mpe3-2", "mpe4-2", "mpe4"] {
        let last = torus.solve(method, Kinetics::Exact(&flow), &exact(0.0), 10.0, 1000)?;
        let (before, after) = (invariants(&exact(0.0)), invariants(&last));
        for (i, name) in ["mass", "energy"].into_iter().enumerate() {
            let label = format!("Figure 8, {method}, last {name} over the first");
            figures.push(Printed.number(label, 1.0, after[i] / before[i]));
        }
    }

    let sum = torus.sample(|x, y| (x.sin().powi(2) + y.sin().powi(2) - 1.0).into());
    let crest = |potential: &[Complex64]| -> Result<f64> {
        let flow = schroedinger_flow(potential, -1.0);
        let u = torus.solve("mpe4-2", Kinetics::Exact(&flow), &exact(0.0), 1.0, 100)?;
        // The node at x = y = -pi/2.
        Ok(u[16 * 64 + 16].re)
    };
    let label = |name: &str| format!("Figure 7, real part at a crest, with the {name}");
    figures.push(Plot.number(label("product"), 2_f64.cos(), crest(&potential)?));
    figures.push(Printed.number(label("sum"), 2_f64.cos(), crest(&sum)?).may_differ(POTENTIAL));
    Ok(figures)
}

fn exchange(f: &mut [f64], _t: f64, state: &[f64]) {
    let ((loss, gain), (u, v)) = (f.split_at_mut(state.len() / 2), state.split_at(state.len() / 2));
    for ((loss, gain), (u, v)) in loss.iter_mut().zip(gain).zip(u.iter().zip(v)) {
        *gain = (u - 0.1 * v) * v * v;
        *loss = -*gain;
    }
}

fn exchange_start(torus: &Torus<f64>) -> Vec<f64> {
    [-0.5, 0.5]
        .map(|sign| torus.sample(|x, y| 1.5 + sign * (10.0 * x.hypot(y) - 4.0).tanh()))
        .concat()
}

/// Figure 10: `u (ln u - 1) + v (ln v - 1 + ln 0.1)` falls.
fn free_energy(_: &Setting) -> Result<Vec<Figure>> {
    let (torus, mut energies) = (Torus::new([-1.0, 1.0], 128, &[0.2, 0.1])?, Vec::new());
    let mut watch =
        |_, state: &[f64]| {
            let fields = state.chunks(state.len() / 2).zip([1.0, 0.1]);
            energies.push(torus.integral(
                fields.flat_map(|(u, k)| u.iter().map(move |u| u * ((k * u).ln() - 1.0))),
            ));
        };
    let mut stepper = torus.splitting("mpe3-1", Kinetics::Rate(exchange))?;
    every_step(1.0, 100).run(&mut stepper, &exchange_start(&torus), &mut watch)?;
    Ok(vec![falls(Printed, "Figure 10, the free energy", &energies)])
}

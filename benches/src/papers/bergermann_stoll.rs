//! Bergermann and Stoll (2024): the dimension of the rational Krylov space under refinement, the
//! orders of three integrators on it, and the graphs of Table 3 up to 114,599 nodes.
//!
//! The grid problem is `u_t = 0.1 laplace(u) + u - u^3` on `[-1, 1]^2` with insulated sides. The
//! paper plots iterations that stay nearly level, and gives no number. The figures here say that
//! they grow less than those of KIOPS, and compare them with an implementation in NumPy.

use std::f64::consts::TAU;

use phistep::graph::Network;
use phistep::krylov::{Arnoldi, Orthogonalisation};
use phistep::prelude::*;
use phistep::rational_krylov::{RationalKrylovOptions, Rkfit};
use phistep::{Report, Result, Stepper, linalg, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Plot, Printed, Reimplementation};
use crate::operators::{cubic, insulated_line, normal, relative_error, square};

pub(super) const PAPER: Paper = Paper {
    name: "bergermann-stoll",
    citation: "Bergermann and Stoll (2024), Adaptive rational Krylov methods for exponential \
               Runge-Kutta integrators",
    run,
};

const TOLERANCE: f64 = 1e-8;
const OWN_ESTIMATE: &str = "Ours stops by its own error estimate, not by (4.12)";
const GROWTH: &str = "growth over that of KIOPS";
const TIMED: &str = "The paper compares run times, with multigrid. We count direct solves";

/// Fifteen complex factors of a finer grid take gigabytes.
const FINEST_FOR_RKFIT: usize = 400;

/// The name, the diffusivity, then the nodes, entries of `W`, largest eigenvalue and stiffness.
const GRAPHS: [(&str, f64, [f64; 4]); 4] = [
    ("minnesota", 5e3, [2640.0, 6604.0, 6.88, 1720.0]),
    ("usroads", 5e4, [17502.0, 46418.0, 8.22, 20600.0]),
    ("ak2010", 1e-2, [42381.0, 204182.0, 3.32e8, 166000.0]),
    ("luxembourg_osm", 5e6, [114599.0, 239332.0, 7.21, 1.81e6]),
];

/// Each integrator with its order, and NumPy's errors on 200^2 nodes with steps of 1/8 and 1/32.
const INTEGRATORS: [(&str, f64, [f64; 2]); 3] = [
    ("strehmel-weiner2", 2.0, [4.614e-4, 3.049e-5]),
    ("etdrk3", 3.0, [1.882e-5, 3.135e-7]),
    ("krogstad", 4.0, [9.911e-7, 4.215e-9]),
];

fn run(setting: &Setting) -> Outcome {
    let mut figures = refinement(setting.cases(&[50, 100, 200, 400, 800], 2))?;
    for &cells in setting.cases(&[40, 200], 1) {
        for (name, order, references) in INTEGRATORS {
            let label = |what: &str| format!("Figure 3, {name}, {cells}^2 nodes, {what}");
            let errors = errors(cells, name)?;
            figures.push(Printed.number(label("order"), order, (errors[0] / errors[1]).log(4.0)));
            if cells == 200 {
                figures.extend([(0, 8), (1, 32)].map(|(k, steps)| {
                    let label = label(&format!("error in {steps} steps"));
                    Reimplementation.number(label, references[k], errors[k])
                }));
            }
        }
        figures.push(against_sdirk(cells)?);
    }
    let mut smallest = None;
    for (name, diffusivity, printed) in GRAPHS {
        let Some(network) = network(setting, name)? else { continue };
        figures.extend(graph(name, &network, 0.05 * diffusivity, printed)?);
        let (error, share) = graph_action(&network, 0.05 * 0.05 * diffusivity)?;
        let label = |what| format!("Figure 11, {name}, one real pole, {what}");
        figures.push(Printed.at_most(label("error"), TOLERANCE, error));
        match smallest {
            None => smallest = Some(share),
            Some(first) => figures.push(Plot.at_most(label(GROWTH), 1.0, share / first)),
        }
    }
    Ok(figures)
}

/// The operator on cell centres. The initial values are sampled from wall to wall, as the authors do.
fn allen_cahn(cells: usize) -> (KroneckerSum<f64>, Vec<f64>) {
    let wave = |i: usize| (TAU * (2.0 * i as f64 / (cells - 1) as f64 - 1.0)).cos();
    let initial = (0..cells * cells).map(|k| 0.1 + 0.1 * wave(k / cells) * wave(k % cells));
    (square(insulated_line(cells, 0.025 * (cells * cells) as f64)), initial.collect())
}

/// Two steps of length 1/2 by the method of Strehmel and Weiner, with each of the four actions
/// to the paper's absolute tolerance. Returns the mean dimension too.
fn two_steps(
    a: &Sparse<f64>,
    action: &dyn PhiAction<f64>,
    u: &[f64],
) -> Result<(Vec<f64>, f64, Report)> {
    let mut stages = action.prepare(&[0.25, 0.5].map(|h| Stage::new().with(h, 1, h, 0)))?;
    let (mut u, mut dimensions, mut total) = (u.to_vec(), 0, Report::default());
    let [mut linear, mut rate] = [u.clone(), u.clone()];
    for _ in 0..2 {
        let start = u.clone();
        a.apply(&mut linear, &start);
        for stage in 0..2 {
            cubic(&mut rate, 0.0, &u);
            vector::add_scaled(&mut rate, 1.0, &linear);
            let report = stages.apply(stage, &mut u, &[&rate], Accuracy::Absolute(TOLERANCE))?;
            vector::add_scaled(&mut u, 1.0, &start);
            dimensions += report.dimension;
            total.absorb(report);
        }
    }
    Ok((u, dimensions as f64 / 4.0, total))
}

/// Figures 1 and 4. Growth is that of the mean dimension, or of the products, from grid to grid.
fn refinement(grids: &[usize]) -> Result<Vec<Figure>> {
    let (mut figures, mut fitted) = (Vec::new(), RationalKrylovOptions::default());
    fitted.poles = Rkfit::default().fit()?;
    let families = [
        ("one real pole", Default::default(), &[(50, 13.0)][..]),
        ("RKFIT", fitted, &[(50, 12.0), (100, 12.8)]),
    ];
    let (mut coarser_products, mut coarser_shares) = (None, [None; 2]);
    for &cells in grids {
        let (sum, initial) = allen_cahn(cells);
        let a = sum.to_sparse();
        let label = |name, what| format!("Figure 1, {cells}^2 nodes, {name}, {what}");
        let exact = two_steps(&a, &Eigenbasis::new(&sum)?, &initial)?.0;
        let products = two_steps(&a, &Krylov::new(&a)?, &initial)?.2.work.products as f64;
        if let Some(coarser) = coarser_products.replace(products) {
            figures.push(Plot.at_least(label("KIOPS", "growth"), 1.0, products / coarser));
        }
        let families = families.iter().take(1 + usize::from(cells <= FINEST_FOR_RKFIT));
        for (&(name, ref options, dimensions), coarser) in families.zip(&mut coarser_shares) {
            let action = RationalKrylov::with_options(&a, options.clone())?;
            let (u, mean, _) = two_steps(&a, &action, &initial)?;
            let (error, share) = (vector::max_distance(&u, &exact), mean / products);
            figures.push(Printed.at_most(label(name, "error"), TOLERANCE, error));
            if let Some(coarser) = coarser.replace(share) {
                figures.push(Plot.at_most(label(name, GROWTH), 1.0, share / coarser));
            }
            if let Some(&(_, reference)) = dimensions.iter().find(|(grid, _)| *grid == cells) {
                let figure =
                    Reimplementation.number(label(name, "mean dimension"), reference, mean);
                figures.push(figure.may_differ(OWN_ESTIMATE));
            }
        }
    }
    Ok(figures)
}

/// The largest errors at `t = 1` with steps of 1/8 and 1/32.
fn errors(cells: usize, method: &str) -> Outcome<[f64; 2]> {
    let (sum, initial) = allen_cahn(cells);
    let solve = |method: &str, action: &dyn PhiAction<f64>, h: f64| -> Outcome<Vec<f64>> {
        let tableau = schemes::named(method)?;
        let mut stepper = ExponentialRk::new(tableau, action, cubic);
        Ok(Integration::new(0.0..1.0, Steps::Fixed(h))
            .solve(&mut stepper, &initial)?
            .last()
            .to_vec())
    };
    let (exact, a) = (solve("krogstad", &Eigenbasis::new(&sum)?, 1.0 / 256.0)?, sum.to_sparse());
    let action = RationalKrylov::new(&a)?;
    let error = |h| solve(method, &action, h).map(|u| vector::max_distance(&u, &exact));
    Ok([error(1.0 / 8.0)?, error(1.0 / 32.0)?])
}

/// Section 6 finds SDIRK(2,2) about five times faster than the method of Strehmel and Weiner on this
/// problem. Solves dominate both, so they are counted.
fn against_sdirk(cells: usize) -> Result<Figure> {
    let (sum, initial) = allen_cahn(cells);
    let a = sum.to_sparse();
    let solves = |stepper: &mut dyn Stepper<f64>| -> Result<u64> {
        Ok(Integration::new(0.0..1.0, Steps::Fixed(0.5))
            .solve(stepper, &initial)?
            .summary
            .work
            .solves)
    };
    let implicit = solves(&mut Implicit::new(schemes::sdirk2(), &a, cubic))?;
    let action = RationalKrylov::new(&a)?;
    let exponential =
        solves(&mut ExponentialRk::new(schemes::strehmel_weiner2(0.5)?, &action, cubic))?;
    let label = format!("Section 6, {cells}^2 nodes, cost of SW2 over that of SDIRK(2,2)");
    Ok(Printed.number(label, 5.0, exponential as f64 / implicit as f64).may_differ(TIMED))
}

/// The largest connected part of a public graph; of the roads of the USA, those in the west.
fn network(setting: &Setting, name: &str) -> Outcome<Option<Network>> {
    let Some(weights) = setting.matrix(name)? else { return Ok(None) };
    let mut network = Network::directed(weights.shape()[0], weights.entries())?;
    if name == "usroads"
        && let Some(coordinates) = setting.matrix("usroads_coord")?
    {
        let is_western = |&(_, axis, x): &(_, _, f64)| axis == 0 && -125.0 < x && x < -115.0;
        let western = coordinates.entries().filter(is_western).map(|(node, ..)| node);
        network = network.subgraph(&Vec::from_iter(western))?;
    }
    Ok(Some(network.subgraph(&network.largest_component())?))
}

/// A row of Table 3.
fn graph(
    name: &str,
    network: &Network,
    diffusivity: f64,
    printed: [f64; 4],
) -> Result<Vec<Figure>> {
    let (a, v, mut basis) =
        (network.laplacian(), normal(1, network.node_count()), Arnoldi::default());
    basis.start(&a, &[&v])?;
    basis.grow(&a, 150, Orthogonalisation::Lanczos)?;
    let ritz = linalg::symmetric_eigen(basis.hessenberg().subrows(0, basis.dimension()))?.0;
    let largest = vector::max_norm(&ritz);
    let ours = [
        network.node_count() as f64,
        network.weights().nonzeros() as f64,
        largest,
        diffusivity * largest,
    ];
    let quantities = ["nodes", "entries of W", "largest eigenvalue", "stiffness"];
    let figure = |k: usize| {
        Printed.number(format!("Table 3, {name}, {}", quantities[k]), printed[k], ours[k])
    };
    Ok((0..4).map(figure).collect())
}

/// One action of a step of Figure 11: its error against a Chebyshev series, and its dimension over
/// the products of KIOPS.
fn graph_action(network: &Network, tau: f64) -> Result<(f64, f64)> {
    let (a, v) = (network.laplacian(), normal(1, network.node_count()));
    let (values, report) = RationalKrylov::new(&a)?.at_times(1, &[tau], &v, TOLERANCE)?;
    let products = Krylov::new(&a)?.at_times(1, &[tau], &v, TOLERANCE)?.1.work.products;
    let exact = Chebyshev::new(&a)?.at_times(1, &[tau], &v, 1e-10)?.0;
    Ok((relative_error(&values[0], &exact[0]), report.dimension as f64 / products as f64))
}

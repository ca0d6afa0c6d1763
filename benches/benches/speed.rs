//! The kernels that decide the speed of a run.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use phistep::faer::{Mat, MatMut, MatRef};
use phistep::linalg;
use phistep::operators::{Modes, Transform};
use phistep::prelude::*;
use phistep_formula::{Graph, SpaceTime, Tape};

fn rough(len: usize) -> Vec<f64> {
    (0..len).map(|i| ((i * i) as f64).sin()).collect()
}

fn insulated_square(cells: usize) -> Fd2<f64> {
    let grid = Grid::new([Axis::new(0.0, 1.0, cells); 2]).unwrap();
    Fd2::builder(grid).laplace(0.01).all_sides(Boundary::neumann()).build().unwrap()
}

/// A cosine transform against a matrix product, on few enough lines to stay on one thread.
fn transforms(c: &mut Criterion) {
    let mut group = c.benchmark_group("transforms");
    for cells in [16, 32, 48, 64, 97, 128, 199, 256, 401] {
        let (n, lines) = (cells + 1, 16_000 / (cells + 1));
        let (input, mut out) = (rough(n * lines), vec![0.0; n * lines]);
        let (transform, matrix) =
            (Transform::new(Modes::Cosine, n).unwrap(), Mat::<f64>::ones(n, n));
        group.throughput(Throughput::Elements((n * lines) as u64));
        group.bench_function(BenchmarkId::new("fast", cells), |b| {
            b.iter(|| transform.forward(&mut out, &input))
        });
        group.bench_function(BenchmarkId::new("product", cells), |b| {
            let input = MatRef::from_row_major_slice(&input, n, lines);
            b.iter(|| {
                linalg::multiply(
                    MatMut::from_column_major_slice_mut(&mut out, n, lines),
                    matrix.as_ref(),
                    input,
                )
            });
        });
    }
}

/// Ten steps of Krogstad's method for the Allen-Cahn equation, on each back end.
fn steps(c: &mut Criterion) {
    let cubic = |f: &mut [f64], _: f64, u: &[f64]| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = u - u * u * u)
    };
    let ten_steps =
        |action: &dyn PhiAction<f64>, reaction: Box<dyn Reaction<f64> + '_>, initial: &[f64]| {
            let mut stepper = ExponentialRk::new(schemes::krogstad(), action, reaction);
            Integration::new(0.0..1.0, Steps::Fixed(0.1)).solve(&mut stepper, initial).unwrap()
        };
    let mut group = c.benchmark_group("steps");
    group.sample_size(10);
    for cells in [16, 64, 256] {
        let space = insulated_square(cells);
        let (a, initial) = (space.operator(), rough(space.operator().dim()));
        group.bench_function(BenchmarkId::new("diagonal", cells), |b| {
            let basis = Eigenbasis::of_blocks(space.kronecker_sum()).unwrap();
            b.iter(|| ten_steps(basis.diagonal(), Box::new(basis.wrap(cubic)), &initial));
        });
        group.bench_function(BenchmarkId::new("krylov", cells), |b| {
            b.iter(|| ten_steps(&Krylov::new(a).unwrap(), Box::new(cubic), &initial));
        });
        if cells == 16 {
            group.bench_function(BenchmarkId::new("dense", cells), |b| {
                b.iter(|| ten_steps(&Dense::new(a).unwrap(), Box::new(cubic), &initial));
            });
        }
    }
}

/// A formula on a tape against the same in Rust.
fn formulas(c: &mut Criterion) {
    let (points, mut graph) = (insulated_square(120).nodes(), Graph::new());
    let formula = graph.parse("(x - t) - (x - t)^3 + exp(-t)*sin(pi*y)", &mut SpaceTime).unwrap();
    let (mut tape, mut out) = (Tape::new(&graph, &[formula], &points), vec![0.0; points.len()]);
    let stored: Vec<[f64; 2]> =
        points.iter().map(|p| [p[0], (std::f64::consts::PI * p[1]).sin()]).collect();
    let mut group = c.benchmark_group("formulas");
    group.throughput(Throughput::Elements(points.len() as u64));
    group.bench_function("tape", |b| b.iter(|| tape.evaluate(&mut out, black_box(0.3), &[])));
    group.bench_function("rust", |b| {
        b.iter(|| {
            let (t, decay) = (black_box(0.3), black_box(-0.3_f64).exp());
            out.iter_mut()
                .zip(&stored)
                .for_each(|(f, [x, sine])| *f = (x - t) - (x - t).powi(3) + decay * sine);
        });
    });
}

criterion_group!(benches, transforms, steps, formulas);
criterion_main!(benches);

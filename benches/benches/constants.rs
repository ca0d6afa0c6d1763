//! Measures the constants of the cost model of `phistep-auto`, and prints the lines of its table.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use phistep::faer::Mat;
use phistep::operators::{Elimination, Multigrid};
use phistep::prelude::*;
use phistep::{Factor, vector};
use phistep_formula::{Graph, Tape};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// The nodes along a side of the grid. A few vectors of that fill the second cache.
const SIDE: usize = 129;
const N: usize = SIDE * SIDE;

fn main() -> Outcome {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    if !"constants".contains(&filter) {
        return Ok(());
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()?
        .install(|| measure().map_err(|e| e.to_string()))?;
    Ok(())
}

fn measure() -> Outcome {
    let (x, mut y) = (Vec::from_iter((0..N).map(|i| (i as f64).sin())), vec![0.0; N]);
    report("PASS", 3 * N, || vector::combine(&mut y, 1.0, &[(1e-9, &x)]));

    let (graph, rate) = polynomial();
    let mut tape = Tape::new(&graph, &[rate], &vec![[0.0; 3]; N]);
    let operations = N * graph.operations(&[rate]) as usize;
    report("OPERATION", operations, || tape.evaluate(&mut y, 0.0, &[&x]));

    let grid = Grid::new(vec![Axis::new(0.0, 1.0, SIDE - 1); 2])?;
    let space = Fd2::<f64>::builder(grid).laplace(1.0).all_sides(Boundary::neumann()).build()?;
    let basis = Eigenbasis::of_blocks(space.kronecker_sum())?;
    report("TRANSFORM", 2 * N, || basis.to_modes(&mut y, &x));

    let entries = space.operator().triplets().ok_or("the operator has no entries")?;
    let plane = Sparse::new(N, N, entries.iter().copied())?;
    report("STENCIL_ENTRY", plane.nonzeros(), || plane.apply(&mut y, &x));
    let mut places = Vec::from_iter(0..N);
    places.chunks_mut(200).for_each(|near| fastrand::Rng::with_seed(1).shuffle(near));
    let mesh = Sparse::new(N, N, entries.iter().map(|&(i, j, a)| (places[i], places[j], a)))?;
    report("SCATTERED_ENTRY", mesh.nonzeros(), || mesh.apply(&mut y, &x));

    let dense = Mat::from_fn(SIDE, SIDE, |i, j| x[i * SIDE + j]);
    report("DENSE_MULTIPLICATION", N * SIDE, || &dense * &dense);
    report("ASSEMBLED_ENTRY", entries.len(), || Sparse::new(N, N, entries.iter().copied()));

    let (mut general, shift) = (Elimination::new(&plane, None)?, 1e3);
    report("ANALYSED_ENTRY", entries.len(), || general.clone().factor(&plane, shift));
    let (factors, fill) = (general.factor(&plane, shift)?, general.fill().entries as usize);
    report("FACTORED_ENTRY", fill, || general.factor(&plane, shift));
    let mut solve = |factors: &dyn Factor<f64>| {
        y.copy_from_slice(&x);
        factors.solve_in_place(&mut y)
    };
    report("SOLVED_ENTRY", fill, || solve(&*factors));

    for (name, width, count) in [("BAND_ROW", 1, N), ("BAND_ENTRY", 24, 49 * N)] {
        let band =
            Banded::toeplitz(N, &[(-width, 1.0), (-1, 1.0), (1, 1.0), (width, 1.0)])?.to_sparse();
        let factors = Elimination::new(&band, None)?.factor(&band, shift)?;
        report(name, count, || solve(&*factors));
    }
    let plane = plane.symmetrised();
    let levels = Multigrid::new(&plane)?;
    let cycle = levels.cycle(shift)?;
    report("CYCLED_ENTRY", entries.len(), || solve(&*cycle));
    Ok(())
}

/// A polynomial of one input, by Horner's rule.
fn polynomial() -> (Graph, phistep_formula::Expr) {
    let mut graph = Graph::default();
    let u = graph.variable(phistep_formula::Variable::Input(0));
    let rate = (2..7).fold(u, |sum, k| {
        let coefficient = graph.constant(f64::from(k));
        let sum = graph.add(sum, coefficient);
        graph.mul(sum, u)
    });
    (graph, rate)
}

/// Prints the shortest time of a `task`, for each of the `count` things that it handles.
fn report<R>(name: &str, count: usize, mut task: impl FnMut() -> R) {
    let (mut best, start) = (f64::INFINITY, Instant::now());
    while start.elapsed().as_secs_f64() < 0.5 {
        let before = Instant::now();
        black_box(task());
        best = best.min(before.elapsed().as_secs_f64());
    }
    println!("const {name}: f64 = {:.2};", 1e9 * best / count as f64);
}

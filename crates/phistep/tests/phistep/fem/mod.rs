//! Linear elements against exact solutions, and the solvers that serve them.

mod accuracy;
mod meshes;
mod pencil;
mod shapes;
mod solvers;
mod spaces;

use phistep_core::{BoundaryPoint, Discretisation, Point, Result, Scalar};
use phistep_fem::{Axis, Fem, Mesh};

fn unit(cells: usize) -> Axis {
    Axis::new(0.0, 1.0, cells)
}

fn square(cells: usize) -> Mesh {
    Mesh::rectangle(unit(cells), unit(cells)).unwrap()
}

fn disc(rings: usize) -> Mesh {
    Mesh::disc([0.1, -0.2], 1.0, rings).unwrap()
}

fn plate(cells: usize) -> Mesh {
    Mesh::plate(Axis::new(0.0, 2.0, 2 * cells), unit(cells), [0.7, 0.45], 0.2).unwrap()
}

/// `B u` for a function with this value and gradient.
fn trace(point: &BoundaryPoint, value: f64, [x, y]: [f64; 2]) -> f64 {
    point.condition.value * value
        + point.condition.normal * (point.normal[0] * x + point.normal[1] * y)
}

fn at_nodes<T: Scalar>(space: &Fem<T>, function: impl Fn(Point) -> T) -> Vec<T> {
    space.nodes().into_iter().map(function).collect()
}

fn expanded<T: Scalar>(space: &Fem<T>, unknowns: &[T], data: &[T]) -> Vec<T> {
    let mut nodal = vec![f64::NAN.into(); space.node_count()];
    space.expand(&mut nodal, unknowns, data);
    nodal
}

#[track_caller]
fn assert_order(label: &str, [coarse, fine]: [f64; 2], least: f64) {
    assert!((coarse / fine).log2() >= least, "{label}: {coarse:e}, then {fine:e}");
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let message = outcome.err().expect("the input is bad").to_string();
    assert!(message.contains(words), "{message}");
}

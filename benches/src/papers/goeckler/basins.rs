//! `u'' = laplace(u) - u` in two basins that a narrow pipe joins: Figures 6.14 to 6.17 and 7.5.
//!
//! The thesis has only a picture of its mesh. Ours is of the same kind and has as many triangles.
//! Its sixth refinement, with 600,000 nodes, would take minutes and is left out.

use std::f64::consts::PI;

use phistep::fem::{Boundary, Fem, FemTerm, Mesh};
use phistep::operators::Wave;
use phistep::prelude::*;
use phistep::rational_krylov::Poles;
use phistep::{Factor, Result, vector};

use super::heat::level_or_growth;
use super::{Setting, Task, below, polynomial, polynomials_lag};
use crate::Figure;
use crate::Source::Plot;
use crate::operators::normal;

const POLE: f64 = 15.0;
const ERRATIC: &str =
    "The error jumps by many orders from one dimension to another, and is small at 20";
const OTHER_MESH: &str =
    "Not known. Our mesh is not that of the thesis, which shows only a picture";

/// The basins `1 < |x| < 3, -0.5 < y < 1.5` with displaced inner nodes, and an arch between them.
fn coarse_mesh() -> Result<Mesh> {
    const SEGMENTS: usize = 19;
    let basin = Mesh::rectangle(Axis::new(1.0, 3.0, 8), Axis::new(-0.5, 1.5, 8))?;
    let (mut right, count) = (basin.nodes().to_vec(), basin.nodes().len());
    for (node, shift) in right.iter_mut().zip(normal(1, 2 * count).chunks(2)) {
        if (node[0] - 2.0).abs() < 1.0 && (node[1] - 0.5).abs() < 1.0 {
            (0..2).for_each(|axis| node[axis] += 0.07 * shift[axis].tanh());
        }
    }
    let mut nodes =
        Vec::from_iter(right.iter().copied().chain(right.iter().map(|&[x, y, z]| [-x, y, z])));
    let mut cells = Vec::from_iter(
        [0, count].into_iter().flat_map(|first| basin.cells().iter().map(move |i| first + i)),
    );

    // The pipe opens between the top nodes of the second and the third column.
    let (mouth, mut section) = ([17, 26], [17, 26]);
    for k in 1..=SEGMENTS {
        let [a, b] = section;
        if k == SEGMENTS {
            section = mouth.map(|node| count + node);
        } else {
            let (sin, cos) = (PI * k as f64 / SEGMENTS as f64).sin_cos();
            section = [nodes.len(), nodes.len() + 1];
            nodes.extend(mouth.map(|node| right[node][0]).map(|r| [r * cos, 1.5 + r * sin, 0.0]));
        }
        cells.extend([a, b, section[1], a, section[1], section[0]]);
    }
    Mesh::new(2, nodes, cells, [])
}

fn space(refinements: usize) -> Result<Fem<f64>> {
    let mesh = (0..refinements).try_fold(coarse_mesh()?, |mesh, _| mesh.refined())?;
    Fem::builder(mesh)
        .laplace(1.0)
        .term(-1.0, FemTerm::value(1.0))
        .all_sides(Boundary::neumann())
        .build()
}

/// A peak of smoothness `q` and norm 1, in both `u` and `u'`.
fn peak(space: &Fem<f64>, wave: &Wave<f64>, q: usize) -> Vec<f64> {
    let bump = |[x, y, _]: [f64; 3]| ((x - 1.0) * (3.0 - x)).max(0.0) * (y * (1.0 - y)).max(0.0);
    let mut y = space.sample(&|point| bump(point).powi(2 * q as i32 + 1)).repeat(2);
    let norm = wave.norm(&y);
    vector::scale(&mut y, norm.recip());
    y
}

/// `e^(tA) y` by polynomials, with as many products as that takes.
fn evolved(wave: &Wave<f64>, t: f64, y: &[f64]) -> Result<Vec<f64>> {
    Krylov::new(wave)?.exp_times(t, y, 1e-9)
}

fn image(wave: &Wave<f64>, y: &[f64]) -> Vec<f64> {
    let mut image = y.to_vec();
    wave.apply(&mut image, y);
    image
}

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let mut figures = smoothness()?;
    for &(refinements, q) in setting.cases(&[(3, 1), (3, 2), (5, 1)], 1) {
        figures.extend(one_step(&space(refinements)?, q, refinements > 3)?);
    }
    for &(refinements, tau) in setting.cases(&[(3, 0.05), (5, 0.01)], 0) {
        figures.extend(simple_poles(&space(refinements)?, tau)?);
    }
    Ok(figures)
}

/// Figure 6.14.
fn smoothness() -> Result<Vec<Figure>> {
    let norms = |refinements| -> Result<[f64; 2]> {
        let space = space(refinements)?;
        let wave = Wave::new(space.pencil())?;
        let second = image(&wave, &image(&wave, &peak(&space, &wave, 2)));
        Ok([wave.norm(&second), wave.norm(&image(&wave, &second))])
    };
    let (coarse, fine) = (norms(0)?, norms(3)?);
    let figure = |j: usize| {
        let label = format!("Figure 6.14, norm of A^{j} y_0, 3 refinements over none");
        level_or_growth(label, fine[j - 2] / coarse[j - 2], j == 2).may_differ(OTHER_MESH)
    };
    Ok(vec![figure(2), figure(3)])
}

/// Figure 6.15, or on a `fine` mesh Figures 6.16 and 6.17, whose solves are left to multigrid.
fn one_step(space: &Fem<f64>, q: usize, fine: bool) -> Result<Vec<Figure>> {
    let grid = space.multigrid()?.with_tolerance(1e-8);
    let wave = Wave::new(space.pencil())?.with_solver(&grid)?;
    let v = &peak(space, &wave, q);
    let task = Task { operator: &wave, order: 0, tau: 0.1, v, exact: &evolved(&wave, 0.1, v)? };
    let spaces = [
        ("polynomial", polynomial()),
        ("rational", Poles::repeated(POLE)),
        ("extended", Poles::extended(q, POLE)),
    ];
    let name = |figure| format!("Figure {figure}, {} nodes, q = {q}", space.node_count());

    let error = |k: usize| task.errors(&spaces[k].1, [20]).map(|[error]| error);
    let errors = [error(0)?, error(1)?, error(2)?];
    let mut figures = Vec::from(polynomials_lag(&name(if fine { "6.16" } else { "6.15" }), errors));
    if fine {
        // The thesis sees no convergence in the inner product of the mass matrix.
        let task = Task { operator: &WithoutStrain(wave, space.operator()), ..task };
        for (kind, poles) in &spaces {
            let [first, last] = task.errors(poles, [1, 20])?;
            let label = format!("{}, {kind}, dimension 20 over 1", name("6.17"));
            figures.push(Plot.at_least(label, 1.0, last / first).may_differ(ERRATIC));
        }
    }
    Ok(figures)
}

/// Figure 7.5: the errors fall on both spaces.
fn simple_poles(space: &Fem<f64>, tau: f64) -> Result<Vec<Figure>> {
    let wave = Wave::new(space.pencil())?;
    let y = peak(space, &wave, 1);
    let (v, mut exact) = (&image(&wave, &y), evolved(&wave, tau, &y)?);
    vector::combine(&mut exact, tau.recip(), &[(-tau.recip(), &y)]);
    let task = Task { operator: &wave, order: 1, tau, v, exact: &exact };
    let figure = |(kind, poles): (&str, Poles)| {
        let [earlier, later] = task.errors(&poles, [10, 20])?;
        let label =
            format!("Figure 7.5, {} nodes, {kind}, dimension 20 over 10", space.node_count());
        Ok(below(label, later, earlier))
    };
    let spaces =
        [("a line of poles", Poles::line(3.0, 1.0, 9)), ("one pole", Poles::repeated(3.0))];
    spaces.into_iter().map(figure).collect()
}

/// The wave with the inner product of the mass matrix for `u` too, in which it is not skew.
struct WithoutStrain<'a>(Wave<'a, f64>, &'a dyn Operator<f64>);

impl Operator<f64> for WithoutStrain<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, y: &mut [f64], x: &[f64]) {
        self.0.apply(y, x);
    }

    fn inner(&self, x: &[f64], y: &[f64]) -> f64 {
        x.chunks(self.1.dim()).zip(y.chunks(self.1.dim())).map(|(x, y)| self.1.inner(x, y)).sum()
    }
}

impl Resolvent<f64> for WithoutStrain<'_> {
    fn factor(&self, shift: f64) -> Result<Box<dyn Factor<f64> + '_>> {
        self.0.factor(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.0.factor_complex(shift)
    }
}

#[cfg(test)]
mod tests {
    use super::super::assert_agree;
    use super::*;

    #[test]
    fn the_pipe_joins_the_basins() {
        let mesh = coarse_mesh().unwrap();
        assert_eq!(
            (mesh.cell_count(), mesh.refined().unwrap().nodes().len()),
            (294, 2 * 198 + 293)
        );
        assert_agree([mesh.weights().iter().sum()], [8.0 + 0.5 * PI * (2.25 - 1.5625)], 1e-3);
    }
}

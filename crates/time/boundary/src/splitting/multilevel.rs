//! Two extenders without a large solve (Einkemmer, Moccaldi and Ostermann 2018, Algorithms 1 and 2).
//! Both work their way from a coarse grid to the fine one, and smooth a little on each.

use phistep_core::{BoundaryPoint, Discretisation, Error, Result, Scalar, vector};
use phistep_operators::Sparse;

use super::Extender;
use super::extender::MeanProjection;
use crate::traces::{Stencil, lines};

/// An iteration that damps the rough part of an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Smoother {
    /// Jacobi's iteration with the weight 2/3.
    Jacobi,
    /// In the order of the unknowns.
    GaussSeidel,
}

fn unsuitable(reason: &str) -> Error {
    Error::Unsuitable { reason: reason.into(), cure: "use the harmonic extender" }
}

impl<'a, T: Scalar> Extender<'a, T> {
    /// By averages of neighbours, on a square grid of `2^l` cells a side with Dirichlet data.
    pub fn grid_average(space: &'a dyn Discretisation<T>) -> Result<Self> {
        let shape = lines(&space.nodes()).map(|lines| lines.map(|line| line.len() - 1));
        let cells = match shape {
            Some([x, y, 0])
                if x == y && x.is_power_of_two() && space.operator().dim() == (x - 1).pow(2) =>
            {
                x
            }
            _ => {
                return Err(unsuitable(
                    "the grid average needs 2^l by 2^l cells between Dirichlet sides",
                ));
            }
        };
        Ok(Self::of_depth_one(space, move |z, data| {
            let mut q = vec![T::ZERO; space.node_count()];
            space.expand(&mut q, z, data);
            (0..cells.ilog2()).rev().for_each(|level| average(&mut q, cells, 1 << level));
            space.restrict(z, &q);
            Ok(())
        }))
    }

    /// By half a V-cycle for the problem of [`poisson`](Self::poisson). `levels` discretise it on
    /// ever finer grids, each with the nodes of the one before. The first is solved; each other takes
    /// the interpolant from below and some `sweeps`. The last is the space that is served.
    pub fn half_cycle(
        levels: &[&'a dyn Discretisation<T>],
        smoother: Smoother,
        sweeps: usize,
    ) -> Result<Self> {
        let (Some(&coarsest), Some(&finest)) = (levels.first(), levels.last()) else {
            return Err(unsuitable("half a V-cycle needs at least one level"));
        };
        let (mut first, picks) = (Self::poisson(coarsest)?, pick(coarsest, finest)?);
        let finer = levels.windows(2).map(|pair| Level::new(pair[0], pair[1], finest));
        let finer = finer.collect::<Result<Vec<_>>>()?;
        Ok(Self::of_depth_one(finest, move |z, data| {
            let sampled = |picks: &[usize]| Vec::from_iter(picks.iter().map(|&i| data[i]));
            let mut own = sampled(&picks);
            let mut q = first.extend(std::slice::from_ref(&own))?;
            for level in &finer {
                q = level.prolong(&q, &own);
                own = sampled(&level.picks);
                level.smooth(&mut q, &own, smoother, sweeps);
            }
            z.copy_from_slice(&q);
            Ok(())
        }))
    }
}

/// Fills the inner nodes of `q` that are `gap` apart from those twice as far apart, and smooths them.
fn average<T: Scalar>(q: &mut [T], cells: usize, gap: usize) {
    let (across, along) = ((cells + 1) * gap, gap);
    let count = cells / gap;
    let inner = || {
        (1..count).flat_map(|i| (1..count).map(move |j| ([i % 2, j % 2], i * across + j * along)))
    };
    for (_, at) in inner().filter(|node| node.0 == [1, 1]) {
        let corners = [at - across, at + across].map(|row| q[row - along] + q[row + along]);
        q[at] = (corners[0] + corners[1]).over(4.0);
    }
    // The other new nodes lie between two of those centres.
    for ([i, _], at) in inner().filter(|([i, j], _)| i != j) {
        let step = if i == 1 { along } else { across };
        q[at] = (q[at - step] + q[at + step]).over(2.0);
    }
    let mean = |at: usize| {
        (q[at] + q[at - along] + q[at + along] + q[at - across] + q[at + across]).over(5.0)
    };
    let means = Vec::from_iter(inner().map(|(_, at)| mean(at)));
    inner().zip(means).for_each(|((_, at), mean)| q[at] = mean);
}

/// The place of each boundary point of `level` among those of the `finest`.
fn pick<T: Scalar>(
    level: &dyn Discretisation<T>,
    finest: &dyn Discretisation<T>,
) -> Result<Vec<usize>> {
    let mut candidates = finest.boundary().iter().enumerate();
    let reach = vector::largest(finest.boundary().iter().flat_map(|point| point.position));
    let mut find = |point: &BoundaryPoint| {
        let is_near = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-12 * reach;
        let is_same = |other: &BoundaryPoint| {
            other.side == point.side && other.position.iter().zip(point.position).all(is_near)
        };
        Some(candidates.find(|(_, other)| is_same(other))?.0)
    };
    let picks = level.boundary().iter().map(&mut find).collect::<Option<_>>();
    picks.ok_or_else(|| unsuitable("the levels are not nested grids with the same sides"))
}

struct Level<'a, T: Scalar> {
    below: &'a dyn Discretisation<T>,
    space: &'a dyn Discretisation<T>,
    /// The shape of the nodes on the level below, and the interpolation from them along each axis.
    shape: [usize; 3],
    prolongation: Vec<Stencil>,
    picks: Vec<usize>,
    matrix: Sparse<T>,
    centre: MeanProjection<'a, T>,
}

impl<'a, T: Scalar> Level<'a, T> {
    fn new(
        below: &'a dyn Discretisation<T>,
        space: &'a dyn Discretisation<T>,
        finest: &dyn Discretisation<T>,
    ) -> Result<Self> {
        let (Some(coarse), Some(fine)) = (lines(&below.nodes()), lines(&space.nodes())) else {
            return Err(unsuitable("the levels are not grids of one field on a box"));
        };
        Ok(Self {
            below,
            space,
            shape: coarse.each_ref().map(Vec::len),
            prolongation: (0..3)
                .map(|axis| Stencil::linear(axis, &coarse[axis], &fine[axis]))
                .collect(),
            picks: pick(space, finest)?,
            matrix: Sparse::assemble(space.operator())?,
            centre: MeanProjection::of(space),
        })
    }

    /// The unknowns here of the function below with these unknowns and data.
    fn prolong(&self, unknowns: &[T], data: &[T]) -> Vec<T> {
        let (mut nodal, mut shape) = (vec![T::ZERO; self.below.node_count()], self.shape);
        self.below.expand(&mut nodal, unknowns, data);
        let nodal = self.prolongation.iter().fold(nodal, |q, axis| axis.apply(&q, &mut shape));
        let mut unknowns = vec![T::ZERO; self.space.operator().dim()];
        self.space.restrict(&mut unknowns, &nodal);
        unknowns
    }

    fn smooth(&self, q: &mut [T], data: &[T], smoother: Smoother, sweeps: usize) {
        let mut source = vec![T::ZERO; q.len()];
        self.space.add_boundary(&mut source, data);
        self.centre.apply(&mut source);
        let change = |q: &[T], i: usize| {
            -self.matrix.row(i).fold(source[i], |sum, (j, a)| sum + a * q[j])
                / self.matrix.get(i, i)
        };
        for _ in 0..sweeps {
            if smoother == Smoother::Jacobi {
                let changes = Vec::from_iter((0..q.len()).map(|i| change(q, i)));
                vector::add_scaled(q, T::from(2.0 / 3.0), &changes);
            } else {
                (0..q.len()).for_each(|i| q[i] += change(q, i));
            }
        }
    }
}

//! The weak form of a flux `G` and a source `s` on a mesh, by quadrature with the weights `w_p`:
//!
//! ```math
//! \frac{1}{V_i} \sum_p w_p \, \big(s_p \, \varphi_i - G_p \cdot \nabla \varphi_i\big).
//! ```
//!
//! A solid has many more points than nodes. They come in blocks that stay in the cache from the
//! reading of the fields to the balance, so that nothing but their geometry is stored.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use phistep_core::{CoordinateSystem, Point, Scalar};
use phistep_fem::{Lists, Mesh};

use crate::{Entries, Material, Reading, Share};

/// The most cells in a block.
const BLOCK: usize = 1024;

/// The points at which the fluxes of a mesh are taken.
#[derive(Debug)]
pub struct WeakForm {
    mesh: Arc<Mesh>,
    blocks: Vec<Block>,
    /// The reciprocal of the true volume around each node, and that of the plain one.
    reciprocals: [Vec<f64>; 2],
    neighbours: OnceLock<Lists>,
}

/// The points of some cells of one shape and one material.
#[derive(Debug, Default)]
pub struct Block {
    /// The index of that material.
    pub material: usize,
    /// Where each point lies.
    pub positions: Vec<Point>,
    corners: usize,
    /// For each point, the nodes of its cell and the gradients of their hat functions.
    nodes: Vec<u32>,
    gradients: Vec<Point>,
    /// The hat functions at the points of one cell, which are the same in all.
    hats: Vec<f64>,
    /// The true weight of each point, and the plain one if that differs.
    weights: [Vec<f64>; 2],
}

/// What a derivative of the weak form gains at each point of a block: a coefficient times a reading,
/// which counts as this share.
pub type Term<'a, T> = (Share, Reading, &'a [T]);

/// Calls a method that is generic in the number of corners.
macro_rules! by_corners {
    ($block:ident.$method:ident($($argument:expr),*)) => {
        match $block.corners {
            2 => $block.$method::<2, T>($($argument),*),
            3 => $block.$method::<3, T>($($argument),*),
            4 => $block.$method::<4, T>($($argument),*),
            5 => $block.$method::<5, T>($($argument),*),
            6 => $block.$method::<6, T>($($argument),*),
            _ => $block.$method::<8, T>($($argument),*),
        }
    };
}

impl WeakForm {
    /// The form on a `mesh` whose nodes have these true `volumes`.
    pub(crate) fn new(
        mesh: &Arc<Mesh>,
        system: CoordinateSystem,
        materials: &[Material],
        volumes: &[f64],
    ) -> Self {
        let (mut blocks, is_curved) = (Vec::new(), system != CoordinateSystem::Cartesian);
        for (material, Material { cells, .. }) in materials.iter().enumerate() {
            let (mut cells, corners) = (cells.clone(), |cell: &usize| mesh.cell(*cell).len());
            cells.sort_by_key(corners);
            let alike = cells.chunk_by(|a, b| corners(a) == corners(b));
            let block = |cells| Block { material, ..Block::new(mesh, cells, system) };
            blocks.extend(alike.flat_map(|alike| alike.chunks(BLOCK)).map(block));
        }
        let plain = if is_curved { mesh.weights() } else { volumes.to_vec() };
        let reciprocal = |&volume: &f64| if volume > 0.0 { volume.recip() } else { 0.0 };
        let reciprocals = [volumes, &plain].map(|all| all.iter().map(reciprocal).collect());
        Self { mesh: Arc::clone(mesh), blocks, reciprocals, neighbours: OnceLock::new() }
    }

    /// All points, in blocks.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// One over the volume of each node, which turns the sums of the blocks into a `share`.
    pub fn reciprocals(&self, share: Share) -> &[f64] {
        &self.reciprocals[usize::from(matches!(share, Share::Derivative(_)))]
    }

    /// The number of entries in a derivative of the form by the values at the nodes.
    pub fn entry_count(&self) -> usize {
        self.neighbours().items().len()
    }

    /// Where the row of a `node` lies among those entries, and its columns.
    pub fn row(&self, node: usize) -> (Range<usize>, &[usize]) {
        (self.neighbours().places(node), &self.neighbours()[node])
    }

    /// Adds the `terms` of a `block` to the `entries` of a derivative, whose rows then lack their
    /// [reciprocals](Self::reciprocals). A coefficient that is not finite counts as 0.
    pub fn add_entries<T: Scalar>(&self, entries: &mut [T], block: &Block, terms: &[Term<'_, T>]) {
        by_corners!(block.add_entries(entries, self.neighbours(), terms));
    }

    /// The map between values at the nodes that takes a `reading` times some `coefficients` as a `share`.
    pub fn entries(
        &self,
        share: Share,
        reading: Reading,
        mut coefficients: impl FnMut(&Block) -> Vec<f64>,
    ) -> Entries {
        let mut sums = vec![0.0; self.entry_count()];
        for block in &self.blocks {
            self.add_entries(&mut sums, block, &[(share, reading, &coefficients(block))]);
        }
        let mut entries = Vec::with_capacity(sums.len());
        for (i, reciprocal) in self.reciprocals(share).iter().enumerate() {
            let (places, columns) = self.row(i);
            entries.extend(
                columns.iter().zip(&sums[places]).map(|(&j, sum)| (i, j, sum * reciprocal)),
            );
        }
        entries
    }

    fn neighbours(&self) -> &Lists {
        self.neighbours.get_or_init(|| self.mesh.neighbours())
    }
}

/// One point of a block whose cells have `N` corners.
#[derive(Clone, Copy)]
struct Station<'a, const N: usize> {
    nodes: &'a [u32; N],
    gradients: &'a [Point; N],
    hats: &'a [f64; N],
}

impl<const N: usize> Station<'_, N> {
    #[inline(always)]
    fn weights(self, reading: Reading) -> [f64; N] {
        let slopes = |axis: usize| std::array::from_fn::<_, N, _>(|k| self.gradients[k][axis]);
        match reading {
            Reading::Slope(axis) => slopes(axis),
            Reading::Steepness(axis) => slopes(axis).map(f64::abs),
            Reading::Neighbour(axis, steps) => {
                let steepness: f64 = slopes(axis).map(f64::abs).iter().sum();
                let reach = (2 * steps - steps.signum()) as f64 / steepness.max(f64::MIN_POSITIVE);
                std::array::from_fn(|k| self.hats[k] + reach * self.gradients[k][axis])
            }
            Reading::Value | Reading::Normal => *self.hats,
        }
    }

    #[inline(always)]
    fn shares(self, share: Share) -> [f64; N] {
        match share {
            Share::Divergence(axis) | Share::Derivative(axis) => {
                std::array::from_fn(|k| -self.gradients[k][axis])
            }
            Share::Mean => *self.hats,
        }
    }
}

impl Block {
    fn new(mesh: &Mesh, cells: &[usize], system: CoordinateSystem) -> Self {
        let (corners, first) = (mesh.cell(cells[0]).len(), mesh.element(cells[0]));
        let hats =
            Vec::from_iter(first.flux_points().flat_map(|p| p.hats.into_iter().take(corners)));
        let links = cells.len() * hats.len();
        let (nodes, gradients) = (Vec::with_capacity(links), Vec::with_capacity(links));
        let mut block = Self { corners, hats, nodes, gradients, ..Self::default() };
        for element in cells.iter().map(|&cell| mesh.element(cell)) {
            for point in element.flux_points() {
                block.nodes.extend(element.nodes().iter().map(|&node| node as u32));
                block.gradients.extend(&point.gradients[..corners]);
                block.positions.push(point.position);
                block.weights[0].push(point.weight * system.area(point.position[0]));
                block.weights[1]
                    .extend((system != CoordinateSystem::Cartesian).then_some(point.weight));
            }
        }
        block
    }

    /// Writes the value and the three slopes of the `nodal` values at each point to `out`, one of those
    /// after the other.
    pub fn read_all<T: Scalar>(&self, out: &mut [T], nodal: &[T]) {
        by_corners!(self.read_all_with(out, nodal));
    }

    /// Writes a `reading` of the `nodal` values at each point to `out`.
    pub fn read<T: Scalar>(&self, out: &mut [T], reading: Reading, nodal: &[T]) {
        by_corners!(self.read_with(out, reading, nodal));
    }

    /// Adds to the `sums` at the nodes what some values count for. `values` has those at all points
    /// for one of the distinct `shares` after the other.
    pub fn add_shares<T: Scalar>(&self, sums: &mut [T], shares: &[Share], values: &[T]) {
        by_corners!(self.add_shares_with(sums, shares, values));
    }

    fn weights(&self, share: Share) -> &[f64] {
        let [curved, plain] = &self.weights;
        if matches!(share, Share::Derivative(_)) && !plain.is_empty() { plain } else { curved }
    }

    #[inline(always)]
    fn stations<const N: usize>(&self) -> impl Iterator<Item = Station<'_, N>> {
        let (nodes, gradients) = (self.nodes.as_chunks().0, self.gradients.as_chunks().0);
        let (all, mut next) = (self.hats.as_chunks().0, 0);
        nodes.iter().zip(gradients).map(move |(nodes, gradients)| {
            let hats = &all[next];
            next = if next + 1 == all.len() { 0 } else { next + 1 };
            Station { nodes, gradients, hats }
        })
    }

    fn read_all_with<const N: usize, T: Scalar>(&self, out: &mut [T], nodal: &[T]) {
        let (first, second) = out.split_at_mut(2 * self.positions.len());
        let [(values, xs), (ys, zs)] =
            [first, second].map(|half| half.split_at_mut(self.positions.len()));
        let outs = values.iter_mut().zip(xs).zip(ys.iter_mut().zip(zs));
        for (((value, x), (y, z)), station) in outs.zip(self.stations::<N>()) {
            let mut sums = [T::ZERO; 4];
            for k in 0..N {
                let (u, [a, b, c]) = (nodal[station.nodes[k] as usize], station.gradients[k]);
                let weights = [station.hats[k], a, b, c];
                (0..4).for_each(|i| sums[i] += u.times(weights[i]));
            }
            [*value, *x, *y, *z] = sums;
        }
    }

    fn read_with<const N: usize, T: Scalar>(&self, out: &mut [T], reading: Reading, nodal: &[T]) {
        for (out, station) in out.iter_mut().zip(self.stations::<N>()) {
            let terms = station.nodes.iter().zip(station.weights(reading));
            *out = terms
                .fold(T::ZERO, |sum, (&node, weight)| sum + nodal[node as usize].times(weight));
        }
    }

    fn add_shares_with<const N: usize, T: Scalar>(
        &self,
        sums: &mut [T],
        shares: &[Share],
        values: &[T],
    ) {
        let (weights, count) = (self.weights(shares[0]), self.positions.len());
        let mut parts: [&[T]; 4] = [&[]; 4];
        for (&share, values) in shares.iter().zip(values.chunks(count)) {
            parts[if let Share::Divergence(a) | Share::Derivative(a) = share { a } else { 3 }] =
                values;
        }
        for (point, (station, &weight)) in self.stations::<N>().zip(weights).enumerate() {
            let at =
                |part: usize| parts[part].get(point).map_or(T::ZERO, |value| value.times(weight));
            let (x, y, z, source) = (at(0), at(1), at(2), at(3));
            for k in 0..N {
                let [a, b, c] = station.gradients[k];
                let outflow = x.times(a) + y.times(b) + z.times(c);
                sums[station.nodes[k] as usize] += source.times(station.hats[k]) - outflow;
            }
        }
    }

    fn add_entries<const N: usize, T: Scalar>(
        &self,
        out: &mut [T],
        pattern: &Lists,
        terms: &[Term<'_, T>],
    ) {
        let Some(weights) = terms.first().map(|term| self.weights(term.0)) else { return };
        let (mut matrix, per_cell) = ([[T::ZERO; N]; N], self.hats.len() / N);
        for (point, (station, &weight)) in self.stations::<N>().zip(weights).enumerate() {
            for &(share, reading, values) in terms.iter().filter(|term| term.2[point].is_finite()) {
                let trials = station.weights(reading).map(|a| values[point].times(weight * a));
                for (row, test) in matrix.iter_mut().zip(station.shares(share)) {
                    row.iter_mut().zip(trials).for_each(|(sum, trial)| *sum += trial.times(test));
                }
            }
            if (point + 1) % per_cell == 0 {
                for (&i, row) in
                    station.nodes.iter().zip(std::mem::replace(&mut matrix, [[T::ZERO; N]; N]))
                {
                    for (&j, entry) in station.nodes.iter().zip(row) {
                        out[pattern.place(i as usize, j as usize)] += entry;
                    }
                }
            }
        }
    }
}

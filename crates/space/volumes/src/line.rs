//! One axis of a box. The volume of a node reaches midway to its neighbours.

use phistep_core::CoordinateSystem;

use crate::Entries;

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) nodes: Vec<f64>,
    /// The distance from each node to the next.
    widths: Vec<f64>,
    system: CoordinateSystem,
}

/// Places along a line.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stations {
    Nodes,
    /// The middle of each half of a cell.
    Halves,
    /// The middle of each cell.
    Faces,
    /// The node with this number, which is the first or the last.
    End(usize),
}

impl Line {
    pub(crate) fn new(nodes: Vec<f64>, period: Option<f64>, system: CoordinateSystem) -> Self {
        let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
        let around = period.map(|period| period - (last - first));
        let mut widths = Vec::from_iter(nodes.windows(2).map(|x| x[1] - x[0]).chain(around));
        // Widths that differ by rounding alone would hide that the eigenvectors are sines.
        let even = period.unwrap_or(last - first) / widths.len() as f64;
        let rounding = 8.0 * f64::EPSILON * first.abs().max(last.abs());
        if widths.iter().all(|width| (width - even).abs() <= rounding) {
            widths.fill(even);
        }
        Self { nodes, widths, system }
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.widths.len() == self.nodes.len()
    }

    fn above(&self, node: usize) -> usize {
        (node + 1) % self.nodes.len()
    }

    /// The cell below a `node`, if there is one.
    fn cell_below(&self, node: usize) -> Option<usize> {
        node.checked_sub(1).or(self.is_periodic().then(|| self.nodes.len() - 1))
    }

    /// The node to which each station belongs. That of a face is the one below it.
    fn owners(&self, stations: Stations) -> Vec<usize> {
        match stations {
            Stations::Nodes => (0..self.nodes.len()).collect(),
            Stations::Halves => (0..self.widths.len()).flat_map(|i| [i, self.above(i)]).collect(),
            Stations::Faces => (0..self.widths.len()).collect(),
            Stations::End(node) => vec![node],
        }
    }

    pub(crate) fn positions(&self, stations: Stations) -> Vec<f64> {
        let cells = self.nodes.iter().zip(&self.widths);
        match stations {
            Stations::Halves => cells.flat_map(|(x, h)| [x + 0.25 * h, x + 0.75 * h]).collect(),
            Stations::Faces => cells.map(|(x, h)| x + 0.5 * h).collect(),
            _ => self.owners(stations).into_iter().map(|node| self.nodes[node]).collect(),
        }
    }

    /// The entries of a map with this `row` for the owner of each station.
    fn rows<const N: usize>(
        &self,
        stations: Stations,
        row: impl Fn(usize) -> [(usize, f64); N],
    ) -> Entries {
        let owners = self.owners(stations).into_iter().enumerate();
        owners
            .flat_map(|(station, node)| row(node).map(|(j, weight)| (station, j, weight)))
            .collect()
    }

    pub(crate) fn values(&self, stations: Stations) -> Entries {
        match stations {
            Stations::Faces => self.rows(stations, |i| [(i, 0.5), (self.above(i), 0.5)]),
            _ => self.rows(stations, |i| [(i, 1.0)]),
        }
    }

    pub(crate) fn slopes(&self, stations: Stations) -> Entries {
        match stations {
            Stations::Faces => self.rows(stations, |i| self.chord(i, 1.0)),
            _ => self.rows(stations, |i| self.slope_of_parabola(i)),
        }
    }

    /// A `multiple` of the slope in a `cell`.
    fn chord(&self, cell: usize, multiple: f64) -> [(usize, f64); 2] {
        let weight = multiple / self.widths[cell];
        [(cell, -weight), (self.above(cell), weight)]
    }

    /// The slope at a `node` of the parabola through the three nearest.
    fn slope_of_parabola(&self, node: usize) -> [(usize, f64); 4] {
        let (lower, upper, side) = match self.cell_below(node) {
            None => (0, 1, -1.0),
            Some(below) if node == self.widths.len() => (below - 1, below, 1.0),
            Some(below) => (below, node, 0.0),
        };
        let inner = self.widths[lower] / (self.widths[lower] + self.widths[upper]);
        let share = if side < 0.0 { -inner } else { inner + side * 2.0 * (1.0 - inner) };
        let ([a, b], [c, d]) = (self.chord(lower, 1.0 - share), self.chord(upper, share));
        [a, b, c, d]
    }

    /// [`Reading::Neighbour`](crate::Reading::Neighbour) at the faces.
    pub(crate) fn neighbours(&self, steps: isize) -> Entries {
        self.rows(Stations::Faces, |cell| {
            let (near, next) = match steps < 0 {
                true => (cell, self.cell_below(cell)),
                false => {
                    (self.above(cell), Some(self.above(cell)).filter(|&i| i < self.widths.len()))
                }
            };
            let distance = (steps - steps.signum()) as f64 * self.widths[cell];
            let [a, b] = self.chord(next.unwrap_or(cell), distance);
            [(near, 1.0), a, b]
        })
    }

    fn system(&self, is_curved: bool) -> CoordinateSystem {
        if is_curved { self.system } else { CoordinateSystem::Cartesian }
    }

    /// The volume of each half of a cell.
    fn halves(&self, is_curved: bool) -> Vec<f64> {
        let (system, cells) = (self.system(is_curved), self.nodes.iter().zip(&self.widths));
        let half = |from: f64, h: f64| 0.5 * h * system.mean_area(from, from + 0.5 * h);
        cells.flat_map(|(&x, &h)| [half(x, h), half(x + 0.5 * h, h)]).collect()
    }

    pub(crate) fn volumes(&self, is_curved: bool) -> Vec<f64> {
        let mut volumes = vec![0.0; self.nodes.len()];
        let halves = self.owners(Stations::Halves).into_iter().zip(self.halves(is_curved));
        halves.for_each(|(node, half)| volumes[node] += half);
        volumes
    }

    /// The volume or the signed area of each station, over the volume of each node that it bounds.
    pub(crate) fn shares(&self, stations: Stations, is_curved: bool) -> Entries {
        let volumes = self.volumes(is_curved);
        let sizes = match stations {
            Stations::Nodes => volumes.clone(),
            Stations::Halves => self.halves(is_curved),
            _ => self
                .positions(stations)
                .into_iter()
                .map(|x| self.system(is_curved).area(x))
                .collect(),
        };
        let signs = match stations {
            Stations::Faces => self.rows(stations, |i| [(i, 1.0), (self.above(i), -1.0)]),
            _ => self.values(stations),
        };
        signs.into_iter().map(|(k, i, sign)| (i, k, sign * sizes[k] / volumes[i])).collect()
    }
}

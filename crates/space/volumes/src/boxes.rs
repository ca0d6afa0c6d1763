//! The volumes of a box. Each map is a Kronecker product of one along each axis.

use phistep_core::{CoordinateSystem, Error, Point, Result, Side};

use crate::line::{Line, Stations};
use crate::{ControlVolumes, Entries, Patch, Reading, Share, Sites};

/// The volumes of a box with any nodes along each axis, in C order. A patch is a side.
#[derive(Clone, Debug)]
pub struct BoxVolumes {
    lines: Vec<Line>,
    volumes: Vec<f64>,
    patches: Vec<Patch>,
}

impl BoxVolumes {
    /// The box with up to three `axes`, each given by its increasing nodes and by its period if it
    /// has one. In a curved `system` the first is the radius.
    pub fn new(axes: Vec<(Vec<f64>, Option<f64>)>, system: CoordinateSystem) -> Result<Self> {
        Error::check_range("the number of axes", axes.len() as f64, axes.len() <= 3, "at most 3")?;
        let (mut lines, mut patches, mut volumes) = (Vec::new(), Vec::new(), vec![1.0]);
        for (axis, (nodes, period)) in axes.into_iter().enumerate() {
            let count = nodes.len() + usize::from(period.is_some());
            Error::check_range("the number of nodes", nodes.len() as f64, count > 2, "at least 3")?;
            let system = if axis == 0 { system } else { CoordinateSystem::Cartesian };
            let ends = Side::both(axis).into_iter().zip([nodes[0], nodes[nodes.len() - 1]]);
            patches.extend(ends.filter(|_| period.is_none()).map(|(side, x)| Patch {
                parts: vec![side as usize],
                is_inner: false,
                is_axis: system.area(x) == 0.0,
            }));
            let is_ordered = nodes.is_sorted_by(|a, b| a < b) && system.admits(nodes[0]);
            let line = Line::new(nodes, period, system);
            let own = line.volumes(true);
            if !is_ordered || !own.iter().all(|&volume| volume > 0.0 && volume.is_normal()) {
                let reason = "a cell has no finite positive volume".into();
                return Err(Error::Unsuitable {
                    reason,
                    cure: "give increasing nodes, and no radius below 0",
                });
            }
            volumes = volumes.iter().flat_map(|a| own.iter().map(move |b| a * b)).collect();
            lines.push(line);
        }
        Ok(Self { lines, volumes, patches })
    }

    fn side(&self, sites: Sites) -> Option<Side> {
        let Sites::Wall { patch, .. } = sites else { return None };
        Some(Side::ALL[self.patches[patch].parts[0]])
    }

    /// Each axis with its line, and where the `sites` lie along that.
    fn along(&self, sites: Sites) -> impl Iterator<Item = (usize, &Line, Stations)> {
        self.lines.iter().enumerate().map(move |(index, line)| {
            let stations = match (sites, self.side(sites).filter(|side| side.axis() == index)) {
                (_, Some(side)) => {
                    Stations::End(if side.outward() < 0.0 { 0 } else { line.nodes.len() - 1 })
                }
                (Sites::Faces { axis, .. }, _) if axis == index => Stations::Faces,
                (
                    Sites::Corners
                    | Sites::Faces { is_split: true, .. }
                    | Sites::Wall { is_split: true, .. },
                    _,
                ) => Stations::Halves,
                _ => Stations::Nodes,
            };
            (index, line, stations)
        })
    }
}

/// The Kronecker product of `factors`, each with its numbers of rows and columns.
fn product(factors: impl Iterator<Item = (Entries, [usize; 2])>) -> Entries {
    factors.fold(vec![(0, 0, 1.0)], |outer, (mut inner, [rows, columns])| {
        inner.retain(|entry| entry.2 != 0.0);
        let times = |&(i, j, a): &(usize, usize, f64)| {
            inner.iter().map(move |&(k, l, b)| (i * rows + k, j * columns + l, a * b))
        };
        outer.iter().flat_map(times).collect()
    })
}

impl ControlVolumes for BoxVolumes {
    fn volumes(&self) -> &[f64] {
        &self.volumes
    }

    fn patches(&self) -> &[Patch] {
        &self.patches
    }

    fn points(&self, sites: Sites) -> Vec<Point> {
        self.along(sites).fold(vec![[0.0; 3]], |points, (axis, line, stations)| {
            let positions = line.positions(stations);
            let moved = |&point: &Point| {
                positions
                    .iter()
                    .map(move |&x| [0, 1, 2].map(|a| if a == axis { x } else { point[a] }))
            };
            points.iter().flat_map(moved).collect()
        })
    }

    fn normals(&self, sites: Sites) -> Vec<Point> {
        let side = self.side(sites);
        let normal =
            [0, 1, 2].map(|a| side.filter(|side| side.axis() == a).map_or(0.0, Side::outward));
        vec![normal; self.points(sites).len()]
    }

    fn gather(&self, sites: Sites, reading: Reading) -> Entries {
        let outward = self.side(sites).map_or(0.0, Side::outward);
        product(self.along(sites).map(|(index, line, stations)| {
            let entries = match (reading, stations) {
                (Reading::Normal, Stations::End(_)) => {
                    line.slopes(stations).into_iter().map(|(k, i, a)| (k, i, outward * a)).collect()
                }
                (Reading::Slope(axis), Stations::End(_)) if axis == index => Vec::new(),
                (Reading::Slope(axis), _) if axis == index => line.slopes(stations),
                (Reading::Neighbour(_, steps), Stations::Faces) => line.neighbours(steps),
                _ => line.values(stations),
            };
            (entries, [line.positions(stations).len(), line.nodes.len()])
        }))
    }

    fn scatter(&self, sites: Sites, share: Share) -> Entries {
        product(self.along(sites).map(|(_, line, stations)| {
            let entries = match (share, stations) {
                (Share::Mean, Stations::End(node)) => vec![(node, 0, 1.0)],
                _ => line.shares(stations, !matches!(share, Share::Derivative(_))),
            };
            (entries, [line.nodes.len(), line.positions(stations).len()])
        }))
    }
}

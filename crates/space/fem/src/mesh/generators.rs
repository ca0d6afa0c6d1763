//! Meshes of a few simple shapes.

use std::f64::consts::TAU;
use std::ops::Range;

use phistep_core::{Axis, Error, Point, Result, Side};

use super::Mesh;
use crate::triples::unit;

impl Mesh {
    /// Equal intervals, with the parts `x_min` and `x_max`.
    pub fn interval(x: Axis) -> Result<Self> {
        check_axes(&[x])?;
        let nodes = x.nodes().into_iter().map(|x| [x, 0.0, 0.0]).collect();
        let cells = (0..x.cells()).flat_map(|i| [i, i + 1]).collect();
        let parts = [(Side::XMin, 0), (Side::XMax, x.cells())];
        Self::new(1, nodes, cells, parts.map(|(side, node)| (side.name().into(), vec![node])))
    }

    /// A grid whose cells are cut from lower left to upper right, with the parts `x_min`, `x_max`,
    /// `y_min` and `y_max`. The nodes are in C order, with `x` running slowest.
    pub fn rectangle(x: Axis, y: Axis) -> Result<Self> {
        let grid = Grid::new(x, y)?;
        Self::new(2, grid.nodes(), grid.triangles(&[0..0, 0..0]), grid.sides())
    }

    /// A disc of nearly equilateral triangles in concentric `rings`, with the part `rim`.
    pub fn disc(centre: [f64; 2], radius: f64, rings: usize) -> Result<Self> {
        Error::check_range("the radius", radius, radius > 0.0, "positive")?;
        Error::check_range("the number of rings", rings as f64, rings >= 1, "at least 1")?;
        check_count(3.0 * (rings as f64).powi(2))?;
        let number = |ring: usize, k: usize| match ring {
            0 => 0,
            _ => 1 + 3 * ring * (ring - 1) + k % (6 * ring),
        };
        let (mut nodes, mut cells) = (vec![polar(centre, 0.0, 0.0)], Vec::new());
        for (ring, k) in (1..=rings).flat_map(|ring| (0..6 * ring).map(move |k| (ring, k))) {
            let angle = TAU * k as f64 / (6 * ring) as f64;
            nodes.push(polar(centre, radius * ring as f64 / rings as f64, angle));
            // The ring within has one node less in each sixth of the circle.
            let within = k - k / ring;
            cells.extend([number(ring, k), number(ring, k + 1), number(ring - 1, within)]);
            if (k + 1) % ring != 0 {
                cells.extend([
                    number(ring, k + 1),
                    number(ring - 1, within + 1),
                    number(ring - 1, within),
                ]);
            }
        }
        let rim = edges((0..=6 * rings).map(|k| number(rings, k)));
        Self::new(2, nodes, cells, [("rim".into(), rim)])
    }

    /// The surface of a ball around the origin: an icosahedron that is [refined](Self::refined) this
    /// many `times`, with its nodes moved outwards after each.
    pub fn sphere(radius: f64, times: usize) -> Result<Self> {
        Error::check_range("the radius", radius, radius > 0.0, "positive")?;
        check_count(10.0 * 4_f64.powf(times as f64))?;
        let ring = (0..10).map(|k| {
            let [x, y, _] = polar([0.0; 2], 2.0, TAU * f64::from(k) / 10.0);
            [x, y, f64::from(1 - 2 * (k % 2))]
        });
        let nodes = ring.chain([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]).map(unit).collect();
        let cells =
            (0..10).flat_map(|k| [k, (k + 1) % 10, (k + 2) % 10, k, (k + 2) % 10, 10 + k % 2]);
        let rounded = |mesh: Self| {
            mesh.moved(mesh.nodes().iter().map(|&node| unit(node).map(|x| radius * x)).collect())
        };
        let icosahedron = rounded(Self::new(2, nodes, cells.collect(), [])?)?;
        (0..times).try_fold(icosahedron, |mesh, _| rounded(mesh.refined()?))
    }

    /// A [rectangle](Self::rectangle) with a round hole, whose rim is the fifth part, `hole`. Rays
    /// from the hole replace the grid around it, and their cells shrink towards a small hole.
    pub fn plate(x: Axis, y: Axis, centre: [f64; 2], radius: f64) -> Result<Self> {
        let grid = Grid::new(x, y)?;
        let margins =
            [0, 1].map(|k| (centre[k] - [x, y][k].ends()[0], [x, y][k].ends()[1] - centre[k]));
        let fits = radius > 0.0 && margins.iter().all(|&(low, high)| radius < low && radius < high);
        Error::check_range("the radius", radius, fits, "positive, with the hole inside the plate")?;
        let reach = 1.25 * radius + 1.5 * x.spacing().max(y.spacing());
        let block = [0, 1].map(|k| {
            let line = |offset: f64| (margins[k].0 + offset) / [x, y][k].spacing();
            line(-reach).floor() as usize..[x, y][k].cells().min(line(reach).ceil() as usize)
        });

        let (mut nodes, mut cells) = (grid.nodes(), grid.triangles(&block));
        let mut ring = grid.around(&block);
        let ray = |&node: &usize| {
            let [dx, dy] = [0, 1].map(|k| nodes[node][k] - centre[k]);
            (dx.hypot(dy) / radius, dy.atan2(dx))
        };
        let rays = Vec::from_iter(ring.iter().map(ray));
        // With radii in geometric progression, this many layers make the cells about square.
        let layers = (rays.iter().map(|(ratio, _)| ratio.ln()).sum::<f64>() / TAU).ceil();
        for layer in (0..layers as usize).rev() {
            let within = Vec::from_iter(nodes.len()..nodes.len() + rays.len());
            let place = |&(ratio, angle): &(f64, f64)| {
                polar(centre, radius * ratio.powf(layer as f64 / layers), angle)
            };
            nodes.extend(rays.iter().map(place));
            for (k, next) in (0..rays.len()).map(|k| (k, (k + 1) % rays.len())) {
                cells.extend(cut(&nodes, [within[k], ring[k], ring[next], within[next]]));
            }
            ring = within;
        }
        let hole = ("hole".into(), edges(ring.iter().chain(&ring[..1]).copied()));
        without_unused(nodes, cells, grid.sides().chain([hole]).collect())
    }
}

/// The nodes of two axes, in C order.
struct Grid([Axis; 2]);

impl Grid {
    fn new(x: Axis, y: Axis) -> Result<Self> {
        check_axes(&[x, y]).map(|()| Self([x, y]))
    }

    fn number(&self, i: usize, j: usize) -> usize {
        i * self.0[1].node_count() + j
    }

    fn nodes(&self) -> Vec<Point> {
        let [xs, ys] = self.0.map(|axis| axis.nodes());
        xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y, 0.0])).collect()
    }

    /// Two for each cell outside a `block` of cells.
    fn triangles(&self, block: &[Range<usize>; 2]) -> Vec<usize> {
        let [m, n] = self.0.map(|axis| axis.cells());
        let cells = (0..m).flat_map(|i| (0..n).map(move |j| (i, j)));
        let halves = |(i, j): (usize, usize)| {
            [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)].map(|(a, b)| self.number(i + a, j + b))
        };
        cells
            .filter(|(i, j)| !(block[0].contains(i) && block[1].contains(j)))
            .flat_map(halves)
            .collect()
    }

    fn sides(&self) -> impl Iterator<Item = (String, Vec<usize>)> {
        let [m, n] = self.0.map(|axis| axis.cells());
        let upright = [0, m].map(|i| edges((0..=n).map(|j| self.number(i, j))));
        let level = [0, n].map(|j| edges((0..=m).map(|i| self.number(i, j))));
        Side::ALL.into_iter().map(|side| side.name().into()).zip(upright.into_iter().chain(level))
    }

    /// The nodes on the rim of a block of cells, counterclockwise.
    fn around(&self, [xs, ys]: &[Range<usize>; 2]) -> Vec<usize> {
        let forth = xs.clone().map(|i| (i, ys.start)).chain(ys.clone().map(|j| (xs.end, j)));
        let back = forth.clone().map(|(i, j)| (xs.start + xs.end - i, ys.start + ys.end - j));
        forth.chain(back).map(|(i, j)| self.number(i, j)).collect()
    }
}

fn check_axes(axes: &[Axis]) -> Result<()> {
    axes.iter().try_for_each(Axis::validate)?;
    if axes.iter().any(Axis::is_periodic) {
        let reason = "a mesh cannot be periodic".into();
        return Err(Error::Unsuitable { reason, cure: "use differences or a Fourier grid" });
    }
    check_count(axes.iter().map(|axis| axis.node_count() as f64).product())
}

fn check_count(nodes: f64) -> Result<()> {
    Error::check_range("the number of nodes", nodes, nodes <= u32::MAX.into(), "below 2^32")
}

fn polar([x, y]: [f64; 2], radius: f64, angle: f64) -> Point {
    [x + radius * angle.cos(), y + radius * angle.sin(), 0.0]
}

/// The facets along a path of nodes.
fn edges(path: impl Iterator<Item = usize> + Clone) -> Vec<usize> {
    path.clone().zip(path.skip(1)).flat_map(<[usize; 2]>::from).collect()
}

/// A convex quadrilateral as the two triangles beside its shorter diagonal.
fn cut(nodes: &[Point], [a, b, c, d]: [usize; 4]) -> [usize; 6] {
    let length = |i: usize, j: usize| (nodes[i][0] - nodes[j][0]).hypot(nodes[i][1] - nodes[j][1]);
    if length(a, c) <= length(b, d) { [a, b, c, a, c, d] } else { [a, b, d, b, c, d] }
}

/// The mesh of these triangles, on their own nodes only.
fn without_unused(
    nodes: Vec<Point>,
    mut cells: Vec<usize>,
    mut parts: Vec<(String, Vec<usize>)>,
) -> Result<Mesh> {
    let (mut used, mut numbers, mut kept) = (vec![false; nodes.len()], Vec::new(), Vec::new());
    cells.iter().for_each(|&node| used[node] = true);
    for (node, used) in nodes.into_iter().zip(used) {
        numbers.push(kept.len());
        kept.extend(used.then_some(node));
    }
    let mentions = cells.iter_mut().chain(parts.iter_mut().flat_map(|part| &mut part.1));
    mentions.for_each(|node| *node = numbers[*node]);
    Mesh::new(2, kept, cells, parts)
}

//! Maps of values on triangles: in a plane, or in space as seen from above one corner.

use phistep_core::Point;

use super::chart::{ASPECTS, Chart};
use super::frame::Frame;
use super::ticks::Scale;
use super::{Area, Drawn};

/// The directions of the page's right and top, and that towards the viewer, in an oblique view.
const OBLIQUE: [Point; 3] = [[0.8, 0.6, 0.0], [-0.28, 0.3733, 0.8844], [0.5307, -0.7075, 0.4667]];
/// The brightness of a face that is seen edge on.
const SHADOW: f64 = 0.55;

/// Values at the nodes of triangles, drawn to scale with linear interpolation. Holes stay blank.
#[derive(Clone, Debug)]
pub struct MeshMap {
    /// The heading.
    pub title: String,
    /// The position of each node, of which `x` and `y` count.
    pub nodes: Vec<Point>,
    /// Three node numbers for each triangle.
    pub triangles: Vec<usize>,
    /// The value at each node.
    pub values: Vec<f64>,
}

/// From where a [`MeshMap`] is seen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum View {
    /// With two of the coordinates to the right and upwards, each by its index and its name.
    Plane([(usize, &'static str); 2]),
    /// In space, with `z` upwards. Faces that turn away are darker.
    Oblique,
}

impl View {
    pub(super) const PLAIN: Self = Self::Plane([(0, "x"), (1, "y")]);

    /// Where a point lies to the right, upwards and towards the viewer.
    fn project(self, point: Point) -> Point {
        match self {
            Self::Plane([(right, _), (up, _)]) => [point[right % 3], point[up % 3], 0.0],
            Self::Oblique => OBLIQUE.map(|axis| (0..3).map(|a| axis[a] * point[a]).sum()),
        }
    }
}

impl MeshMap {
    pub(super) fn draw(&self, area: &Area<'_>, view: View, more: &[f64]) -> Drawn {
        let (triangles, rest) = self.triangles.as_chunks::<3>();
        if self.values.len() != self.nodes.len() {
            return Err("the mesh has not one value for each node".into());
        } else if !rest.is_empty() || self.triangles.iter().any(|&i| i >= self.nodes.len()) {
            return Err("the triangles are not triples of the mesh's nodes".into());
        }
        let (used, place) =
            (|| self.triangles.iter().copied(), |i: usize| view.project(self.nodes[i]));
        let [x, y] = [0, 1].map(|axis| Scale::of(used().map(|i| place(i)[axis])).padded());
        let (x, y) = (x.widened(y.length() / ASPECTS[1]), y.widened(x.length() * ASPECTS[0]));
        let colours = Scale::of(used().map(|i| self.values[i]).chain(more.iter().copied()));
        let chart = Chart::new(area, y.length() / x.length(), colours);

        let Frame { left, top, width, height, .. } = chart.frame;
        let last = [width, height].map(|pixels| f64::from(pixels - 1));
        let in_pixels = |[px, py, _]: Point| [x.fraction(px) * last[0], y.fraction(py) * last[1]];
        let mut nearest = vec![f64::NEG_INFINITY; (width * height) as usize];
        for triangle in triangles {
            let corners = triangle.map(place);
            let brightness = if view == View::Oblique { brightness(corners) } else { 1.0 };
            for ([i, j], shares) in covered(corners.map(in_pixels), last) {
                let mean = |values: [f64; 3]| (0..3).map(|k| shares[k] * values[k]).sum::<f64>();
                let (depth, nearest) =
                    (mean(corners.map(|p| p[2])), &mut nearest[(j * width + i) as usize]);
                if depth >= *nearest {
                    *nearest = depth;
                    let colour = chart.shaded(mean(triangle.map(|k| self.values[k])), brightness);
                    area.draw_pixel((left + i, top + height - 1 - j), &colour)?;
                }
            }
        }
        match view {
            View::Plane([(_, right), (_, up)]) => {
                chart.annotate(&self.title, &(right, x.ticks()), &(up, y.ticks()))
            }
            View::Oblique => {
                chart.frame.compass([0, 1, 2].map(|a| [OBLIQUE[0][a], OBLIQUE[1][a]]))?;
                chart.annotate(&self.title, &("", Vec::new()), &("", Vec::new()))
            }
        }
    }
}

/// The brightness of a triangle that is lit from the viewer's side.
fn brightness([a, b, c]: [Point; 3]) -> f64 {
    let [u, v] = [b, c].map(|p| [0, 1, 2].map(|k| p[k] - a[k]));
    let normal = [1, 2, 0].map(|k| u[k] * v[(k + 1) % 3] - u[(k + 1) % 3] * v[k]);
    SHADOW + (1.0 - SHADOW) * (normal[2] / phistep_core::vector::length(&normal)).abs()
}

/// The pixels up to `last` that a triangle covers, with their barycentric coordinates.
fn covered([a, b, c]: [[f64; 2]; 3], last: [f64; 2]) -> impl Iterator<Item = ([i32; 2], [f64; 3])> {
    let [columns, rows] = [0, 1].map(|k| {
        let (low, high) = (a[k].min(b[k]).min(c[k]), a[k].max(b[k]).max(c[k]));
        low.max(0.0) as i32..=high.min(last[k]).ceil() as i32
    });
    let area = |p: [f64; 2], q: [f64; 2], r: [f64; 2]| {
        (q[0] - p[0]) * (r[1] - p[1]) - (r[0] - p[0]) * (q[1] - p[1])
    };
    columns.flat_map(move |i| rows.clone().map(move |j| [i, j])).filter_map(move |pixel| {
        let p = pixel.map(f64::from);
        let shares = [area(p, b, c), area(p, c, a), area(p, a, b)].map(|part| part / area(a, b, c));
        // The slack closes the seams between neighbours.
        shares.iter().all(|share| (-1e-9..2.0).contains(share)).then_some((pixel, shares))
    })
}

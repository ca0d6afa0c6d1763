//! The search for short waves and narrow peaks in one function of position.

use phistep_core::{Point, vector};
use phistep_formula::{Expr, Graph, Tape};

use super::patch::{Patch, Patches, REACH};

/// The most places that are tried besides those that the formula suggests.
const SCATTERED: usize = 256;
/// How many of the highest peaks are integrated.
const EXAMINED: usize = 6;
/// A narrow peak falls this share of its height within one cell. A cone falls half.
const STEEP: f64 = 0.75;
/// The nodes misrepresent a peak if they hold this many times too much or too little of it.
const MISFIT: f64 = 1.5;
/// A smaller error, relative to the integral of the whole function above its median, is harmless.
const NEGLIGIBLE: f64 = 0.01;
/// The width of a peak is sought from this many halvings of a cell on. What falls within the first
/// few of those is a single point, or noise from rounding.
const HALVINGS: [i32; 2] = [36, 28];
/// The points of the midpoint rule on either side, within the half width and again beyond it.
/// A solid mesh gets the second number, since each point must be located in it.
const POINTS: [usize; 2] = [8, 3];

/// The share of an axis at which a ridge along it is examined.
const INSIDE: f64 = 0.382;
/// The nodes miss a wave if, at this share of all places, it leaves the range of the nodes around
/// by this share of its mean amplitude. One with three nodes to its length does not.
const ALIASED: [f64; 2] = [0.4, 0.3];

/// A formula at one time.
pub(super) struct Profile<'a> {
    graph: &'a Graph,
    expr: Expr,
    t: f64,
    /// For each axis, the formulas that vanish where a peak may lie.
    offsets: [Vec<Expr>; 3],
}

/// What the nodes misrepresent.
pub(super) enum Miss {
    /// A peak, of whose integral they hold this `share`.
    Peak { place: Point, share: f64 },
    /// A wave that is shorter than two cells.
    Wave,
}

/// A place where the function stands out from its surroundings.
#[derive(Clone, Copy)]
struct Peak {
    place: Point,
    /// The value around it.
    base: f64,
    /// Negative for a dip.
    height: f64,
}

impl Peak {
    /// The share of its height that a `value` reaches.
    fn share(&self, value: f64) -> f64 {
        ((value - self.base) / self.height).max(0.0)
    }
}

impl<'a> Profile<'a> {
    pub(super) fn new(graph: &'a mut Graph, expr: Expr, t: f64) -> Self {
        let offsets = [0, 1, 2].map(|axis| graph.offsets(expr, axis));
        Self { graph, expr, t, offsets }
    }

    /// What the nodes misrepresent, if trying about this many `places` finds anything.
    pub(super) fn miss(&self, patches: &Patches<'_>, places: usize) -> Option<Miss> {
        let scattered = scatter(&patches.bounds, places.clamp(32, SCATTERED));
        let mut values = self.at(&scattered);
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        let median = *values.get(values.len() / 2)?;
        let amplitude =
            values.iter().map(|v| (v - median).abs()).sum::<f64>() / values.len() as f64;
        if self.is_aliased(patches, &scattered, amplitude) {
            return Some(Miss::Wave);
        }
        let candidates = [self.suggested(patches, places.max(32)), scattered].concat();
        self.missed_peak(patches, &candidates, amplitude)
    }

    /// Whether a function of this mean `amplitude` swings between the nodes at many `places`.
    fn is_aliased(&self, patches: &Patches<'_>, places: &[Point], amplitude: f64) -> bool {
        let corners = Vec::from_iter(places.iter().flat_map(|&place| patches.corners(place)));
        if corners.is_empty() {
            return false;
        }
        let nudged = places.iter().map(|place| {
            let step = |a: usize| patches.spacings.get(a).map_or(0.0, |h| 1e-6 * h);
            [0, 1, 2].map(|a| place[a] + step(a))
        });
        let [values, nudged, around] =
            [places, &Vec::from_iter(nudged), &corners].map(|points| self.at(points));
        let margin = ALIASED[1] * amplitude;
        // Terms that cancel leave noise from rounding, which changes over any distance.
        let is_noise = values.iter().zip(nudged).any(|(a, b)| (a - b).abs() > margin);
        let cells = values.iter().zip(around.chunks(corners.len() / places.len()));
        let outside = cells.filter(|&(value, around)| {
            [-1.0, 1.0].iter().any(|sign| around.iter().all(|node| sign * (value - node) > margin))
        });
        !is_noise && outside.count() as f64 > ALIASED[0] * places.len() as f64
    }

    /// A peak at one of the `candidates` whose error matters beside the function's mean `amplitude`.
    fn missed_peak(
        &self,
        patches: &Patches<'_>,
        candidates: &[Point],
        amplitude: f64,
    ) -> Option<Miss> {
        let bounds = &patches.bounds;
        let mut peaks = self.narrow(candidates, bounds, &patches.spacings);
        peaks.sort_by(|a, b| b.height.abs().total_cmp(&a.height.abs()));
        let whole = amplitude * bounds.iter().map(|[from, to]| to - from).product::<f64>();
        peaks.into_iter().take(EXAMINED).find_map(|Peak { place, .. }| {
            let patch = patches.around(place)?;
            let peak = *self.narrow(&[place], bounds, &patch.spacings).first()?;
            let [held, exact] = [patch.nodes.clone(), self.rule(peak, bounds, &patch)?]
                .map(|rule| self.integral(peak, &patch.spacings, rule));
            let is_misfit = held > MISFIT * exact || exact > MISFIT * held;
            let matters = ((held - exact) * peak.height).abs() > NEGLIGIBLE * whole;
            (is_misfit && matters).then_some(Miss::Peak { place, share: held / exact })
        })
    }

    fn at(&self, points: &[Point]) -> Vec<f64> {
        self.graph.sample(self.expr, self.t, points)
    }

    /// At most this many `places`, each of whose coordinates is an end of its axis, the root of an
    /// offset, or midway between two close roots.
    fn suggested(&self, patches: &Patches<'_>, places: usize) -> Vec<Point> {
        let lines = patches.bounds.iter().enumerate().map(|(axis, &[from, to])| {
            let mut roots = self.roots(axis, &patches.bounds);
            roots.sort_by(f64::total_cmp);
            roots.dedup();
            let close = roots.windows(2).filter(|x| x[1] - x[0] < 2.0 * patches.spacings[axis]);
            let middles = Vec::from_iter(close.map(|x| 0.5 * (x[0] + x[1])));
            [middles, roots, vec![from + INSIDE * (to - from), from, to]].concat()
        });
        let lines = Vec::from_iter(lines);
        let place = |mut number: usize| {
            let mut point = [0.0; 3];
            for (x, line) in point.iter_mut().zip(&lines) {
                (*x, number) = (line[number % line.len()], number / line.len());
            }
            point
        };
        let count: usize = lines.iter().map(Vec::len).product();
        (0..count).step_by(count.div_ceil(places)).map(place).collect()
    }

    /// Where the offsets that are linear along `axis` vanish between its ends.
    fn roots(&self, axis: usize, bounds: &[[f64; 2]]) -> Vec<f64> {
        let (offsets, [from, to]) = (&self.offsets[axis], bounds[axis]);
        let inside =
            [0, 1, 2].map(|a| bounds.get(a).map_or(0.0, |x| x[0] + INSIDE * (x[1] - x[0])));
        let points = [from, 0.5 * (from + to), to].map(|x| with(inside, axis, x));
        let mut values = vec![0.0; 3 * offsets.len()];
        Tape::new(self.graph, offsets, &points).evaluate(&mut values, self.t, &[]);
        let root = |g: &[f64]| {
            let share = g[0] / (g[0] - g[2]);
            let is_linear = (g[0] - 2.0 * g[1] + g[2]).abs() <= 1e-6 * (g[0] - g[2]).abs();
            (is_linear && (0.0..=1.0).contains(&share)).then_some(from + share * (to - from))
        };
        values.chunks(3).filter_map(root).collect()
    }

    /// The `places` from which the function falls or rises steeply, both ways along some axis.
    fn narrow(&self, places: &[Point], bounds: &[[f64; 2]], spacings: &[f64]) -> Vec<Peak> {
        let (centres, mut peaks) = (self.at(places), vec![None::<Peak>; places.len()]);
        for (axis, (&[from, to], h)) in bounds.iter().zip(spacings).enumerate() {
            let around = [[-1.0, -2.0], [1.0, 2.0]].map(|side| {
                side.map(|cells| {
                    let moved = |&p: &Point| with(p, axis, (p[axis] + cells * h).clamp(from, to));
                    self.at(&Vec::from_iter(places.iter().map(moved)))
                })
            });
            for (i, (&place, centre)) in places.iter().zip(&centres).enumerate() {
                // A peak on a wall has one flank.
                let has_room = [place[axis] - from, to - place[axis]].map(|room| room > 0.5 * h);
                let flanks = around.iter().zip(has_room).filter(|side| side.1);
                let falls = flanks.map(|([near, far], _)| [centre - near[i], centre - far[i]]);
                let least =
                    falls.clone().map(|[_, far]| far).min_by(|a, b| a.abs().total_cmp(&b.abs()));
                let Some(height) = least.filter(|height| height.is_normal()) else { continue };
                let is_steep =
                    falls.clone().all(|[near, far]| near / height >= STEEP && near / far >= STEEP);
                // Beside a step, one flank hardly falls.
                let is_even =
                    falls.into_iter().all(|[_, far]| (1.0..=4.0).contains(&(far / height)));
                if is_steep && is_even && peaks[i].is_none_or(|p| p.height.abs() < height.abs()) {
                    peaks[i] = Some(Peak { place, base: centre - height, height });
                }
            }
        }
        peaks.into_iter().flatten().collect()
    }

    /// Points and weights that resolve `peak` on its `patch`, unless it has no width.
    fn rule(
        &self,
        peak: Peak,
        bounds: &[[f64; 2]],
        patch: &Patch<'_>,
    ) -> Option<Vec<(Point, f64)>> {
        let points = POINTS[usize::from(patch.is_solid())];
        let mut rule = vec![(peak.place, 1.0)];
        for (axis, (ends, &h)) in bounds.iter().zip(&patch.spacings).enumerate() {
            let (centre, mut line) = (peak.place[axis], Vec::new());
            for (side, end) in [-1.0, 1.0].into_iter().zip(ends) {
                let reach = (side * (end - centre)).min(REACH * h);
                if reach <= 0.0 {
                    continue;
                }
                let width = self.half_width(peak, axis, side * h)?.min(reach);
                let share = |k: usize| k as f64 / points as f64;
                let inner = (0..points).map(|k| width * share(k));
                let outer = (0..=points).map(|k| width * (reach / width).powf(share(k)));
                let cuts = Vec::from_iter(inner.chain(outer));
                line.extend(
                    cuts.windows(2).map(|d| (centre + side * 0.5 * (d[0] + d[1]), d[1] - d[0])),
                );
            }
            let along = |&(p, weight): &(Point, f64)| {
                line.iter().map(move |&(x, length)| (with(p, axis, x), weight * length))
            };
            rule = rule.iter().flat_map(along).collect();
        }
        rule.retain(|&(point, _)| patch.contains(point));
        Some(rule)
    }

    /// How far toward a `step` along `axis` the `peak` stays above half its height.
    fn half_width(&self, peak: Peak, axis: usize, step: f64) -> Option<f64> {
        let first_below = |shares: Vec<f64>| {
            let moved = |share: &f64| with(peak.place, axis, peak.place[axis] + share * step);
            let values = self.at(&Vec::from_iter(shares.iter().map(moved)));
            shares.into_iter().zip(values).find(|&(_, v)| peak.share(v) < 0.5).map(|found| found.0)
        };
        let coarse = first_below((0..=HALVINGS[0]).rev().map(|k| 0.5_f64.powi(k)).collect());
        let Some(coarse) = coarse else { return Some(step.abs()) };
        let fine = first_below((33..=64).map(|k| coarse * f64::from(k) / 64.0).collect())?;
        (coarse > 0.5_f64.powi(HALVINGS[1])).then_some(fine * step.abs())
    }

    /// The integral of `peak` by a `rule`, in units of its height. It is faded out over the last
    /// cell of its patch, so that it does not matter where the patch cuts a ridge.
    fn integral(&self, peak: Peak, spacings: &[f64], rule: Vec<(Point, f64)>) -> f64 {
        let (points, weights): (Vec<_>, Vec<_>) = rule.into_iter().unzip();
        let faded = |(point, value): (&Point, f64)| {
            let each = point.iter().zip(peak.place).zip(spacings);
            let fades =
                each.map(|((x, centre), h)| (REACH - (x - centre).abs() / h).clamp(0.0, 1.0));
            fades.product::<f64>() * peak.share(value)
        };
        vector::dot(&weights, &Vec::from_iter(points.iter().zip(self.at(&points)).map(faded)))
    }
}

fn with(mut point: Point, axis: usize, x: f64) -> Point {
    point[axis] = x;
    point
}

/// Points that fill the box with these `bounds` evenly, and fall in step with no grid.
fn scatter(bounds: &[[f64; 2]], count: usize) -> Vec<Point> {
    let point = |k: usize| {
        let mut point = [0.0; 3];
        for ((x, [from, to]), prime) in point.iter_mut().zip(bounds).zip([2.0_f64, 3.0, 5.0]) {
            *x = from + (k as f64 * prime.sqrt()).fract() * (to - from);
        }
        point
    };
    (1..=count).map(point).collect()
}

//! Functions of one variable that are given by their values at some knots.
//!
//! The cubic is Hermite's, with the slopes of Fritsch and Butland (1984): where the chords `d_0` and
//! `d_1` of the lengths `h_0` and `h_1` beside a knot have one sign,
//!
//! ```math
//! \frac{3 (h_0 + h_1)}{s} = \frac{h_0 + 2 h_1}{d_0} + \frac{2 h_0 + h_1}{d_1},
//! ```
//!
//! and otherwise `s = 0`. It is then monotone between any two knots.

use crate::Diagnostic;

/// Over more pieces than this, the bounds of the whole table stand for those of the pieces.
const MAX_SCANNED: usize = 64;

/// How a [`Table`] goes from one knot to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Along a straight line.
    #[default]
    Linear,
    /// Each value holds until the next knot.
    Step,
    /// Along a monotone cubic, with a continuous slope.
    Cubic,
}

/// A function that interpolates given values, and is constant beyond the first and the last.
#[derive(Clone, Debug)]
pub struct Table {
    knots: Vec<f64>,
    /// Before each knot, and after the last: the coefficients of a cubic in the distance from the
    /// knot below.
    pieces: Vec<[f64; 4]>,
    interpolation: Interpolation,
    /// The least and the largest of each derivative.
    bounds: [[f64; 2]; 4],
}

impl Table {
    /// The function with these `values` at these `knots`, which must increase.
    pub fn new(
        knots: Vec<f64>,
        values: &[f64],
        interpolation: Interpolation,
    ) -> Result<Self, Diagnostic> {
        let rises = |pair: &[f64]| pair[1] > pair[0] && (pair[1] - pair[0]).is_normal();
        if knots.len() < 2 || knots.len() != values.len() {
            let message =
                format!("the table has {} knots and {} values", knots.len(), values.len());
            return Err(Diagnostic::new(message, "give at least two knots, each with a value"));
        } else if let Some(row) = knots.windows(2).position(|pair| !rises(pair)) {
            let message = format!("knot {} of the table does not exceed the one before", row + 2);
            return Err(Diagnostic::new(message, "sort the knots, and give each once"));
        } else if let Some(row) = values.iter().position(|value| !value.is_finite()) {
            let message = format!("value {} of the table is not finite", row + 1);
            return Err(Diagnostic::new(message, "leave that knot out"));
        }
        let widths = Vec::from_iter(knots.windows(2).map(|x| x[1] - x[0]));
        let chords = Vec::from_iter(values.windows(2).zip(&widths).map(|(y, h)| (y[1] - y[0]) / h));
        let between = (0..widths.len()).map(|i| match interpolation {
            Interpolation::Step => [values[i], 0.0, 0.0, 0.0],
            Interpolation::Linear => [values[i], chords[i], 0.0, 0.0],
            Interpolation::Cubic => {
                let [a, b] = [i, i + 1].map(|knot| monotone_slope(&widths, &chords, knot));
                let (d, h) = (chords[i], widths[i]);
                [values[i], a, (3.0 * d - 2.0 * a - b) / h, (a + b - 2.0 * d) / h / h]
            }
        });
        let [first, last] = [0, widths.len()].map(|end| [values[end], 0.0, 0.0, 0.0]);
        let pieces = [first].into_iter().chain(between).chain([last]).collect();
        let mut table = Self { knots, pieces, interpolation, bounds: Default::default() };
        let [from, to] = table.ends();
        table.bounds = std::array::from_fn(|order| table.scan(order, [from.next_down(), to]));
        Ok(table)
    }

    /// The first and the last knot.
    pub fn ends(&self) -> [f64; 2] {
        [self.knots[0], self.knots[self.knots.len() - 1]]
    }

    /// The derivative of this `order` at `x`. At a knot it is that of the piece above.
    pub fn derivative(&self, order: usize, x: f64) -> f64 {
        if x.is_nan() { x } else { self.on_piece(self.piece(x), order, x) }
    }

    pub(crate) fn piece(&self, x: f64) -> usize {
        self.knots.partition_point(|&knot| knot <= x)
    }

    fn on_piece(&self, piece: usize, order: usize, x: f64) -> f64 {
        let ([a, b, c, d], [from, to]) = (self.pieces[piece], self.ends());
        let s = x.clamp(from, to) - self.knots[piece.saturating_sub(1)];
        match order {
            0 => a + s * (b + s * (c + s * d)),
            1 => b + s * (2.0 * c + 3.0 * s * d),
            2 => 2.0 * c + 6.0 * s * d,
            3 => 6.0 * d,
            _ => 0.0,
        }
    }

    /// Whether the derivative of this `order` may jump at a knot. A slope does so at the ends at least.
    pub(crate) fn jumps(&self, order: usize) -> bool {
        order > 0 || self.interpolation == Interpolation::Step
    }

    /// Whether the function has a continuous slope between its ends.
    pub(crate) fn is_cubic(&self) -> bool {
        self.interpolation == Interpolation::Cubic
    }

    /// Bounds on the derivative of this `order` between two arguments.
    pub(crate) fn range(&self, order: usize, [from, to]: [f64; 2]) -> [f64; 2] {
        if self.piece(to).saturating_sub(self.piece(from)) > MAX_SCANNED {
            return self.bounds.get(order).copied().unwrap_or_default();
        }
        self.scan(order, [from, to])
    }

    fn scan(&self, order: usize, [from, to]: [f64; 2]) -> [f64; 2] {
        let values = (self.piece(from)..=self.piece(to)).flat_map(|piece| {
            let below = piece.checked_sub(1).map_or(from, |knot| self.knots[knot]);
            let (low, high) = (from.max(below), self.knots.get(piece).map_or(to, |x| x.min(to)));
            // Only the slope can have an extreme within a piece.
            let [_, _, c, d] = self.pieces[piece];
            let turn = (below - c / (3.0 * d)).max(low).min(high);
            [low, turn, high].map(|x| self.on_piece(piece, order, x))
        });
        values.fold([f64::NAN; 2], |[low, high], y| [low.min(y), high.max(y)])
    }
}

/// The slope at a `knot`. At an end it is that of a parabola, as far as that stays monotone.
fn monotone_slope(widths: &[f64], chords: &[f64], knot: usize) -> f64 {
    let last = widths.len();
    if !knot.is_multiple_of(last) {
        let ([h0, h1], [d0, d1]) =
            ([widths[knot - 1], widths[knot]], [chords[knot - 1], chords[knot]]);
        let mean = 3.0 * (h0 + h1) / ((h0 + 2.0 * h1) / d0 + (2.0 * h0 + h1) / d1);
        return if d0.signum() == d1.signum() && mean.is_finite() { mean } else { 0.0 };
    }
    let [near, far] =
        if knot == 0 { [0, 1.min(last - 1)] } else { [last - 1, last.saturating_sub(2)] };
    let d = chords[near];
    let slope = d + (d - chords[far]) * widths[near] / (widths[near] + widths[far]);
    slope.clamp((3.0 * d).min(0.0), (3.0 * d).max(0.0))
}

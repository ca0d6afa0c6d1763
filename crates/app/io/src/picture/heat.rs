//! Heat maps with a colour bar, in the perceptually uniform colours of viridis.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::frame::Frame;
use super::ticks::Scale;
use super::{Area, Drawn, rgb};

/// The longer side of the map, in pixels.
const SIDE: i32 = 380;

/// Values on a rectangular grid, drawn with linear interpolation between the nodes.
#[derive(Clone, Debug)]
pub struct HeatMap {
    /// The heading.
    pub title: String,
    /// The name and the increasing coordinates of the horizontal axis, then of the vertical one.
    pub axes: [(String, Vec<f64>); 2],
    /// The values, with the vertical index running fastest.
    pub values: Vec<f64>,
    /// Whether both axes are lengths, so that shapes should be kept.
    pub to_scale: bool,
}

impl HeatMap {
    pub(super) fn draw(&self, area: &Area<'_>) -> Drawn {
        let [(x_name, xs), (y_name, ys)] = &self.axes;
        if self.values.is_empty() || self.values.len() != xs.len() * ys.len() {
            return Err("the heat map has not one value for each node".into());
        }
        let [x, y, colours] =
            [xs, ys, &self.values].map(|values| Scale::of(values.iter().copied()));
        let aspect = if self.to_scale { (y.length() / x.length()).clamp(0.3, 2.0) } else { 1.0 };
        let [width, height] =
            [1.0 / aspect, aspect].map(|ratio| (f64::from(SIDE) * ratio.min(1.0)) as i32);
        let frame = Frame {
            area,
            left: 80 + (SIDE - width) / 2,
            top: 40 + (SIDE - height) / 2,
            width,
            height,
        };

        let colour = |fraction: f64| rgb(colorous::VIRIDIS.eval_continuous(fraction));
        frame.paint(|across, up| {
            let (columns, rows) = (neighbours(xs, x.at(across)), neighbours(ys, y.at(up)));
            let corners = columns
                .iter()
                .flat_map(|(i, a)| rows.map(|(j, b)| a * b * self.values[i * ys.len() + j]));
            colour(colours.fraction(corners.sum()))
        })?;
        frame.annotate(&self.title, &(x_name, x.ticks()), &(y_name, y.ticks()))?;

        let bar = Frame { left: frame.left + width + 14, width: 16, ..frame };
        bar.paint(|_, up| colour(up))?;
        for (at, label) in colours.ticks() {
            let (i, j) = bar.pixel(1.0, at);
            bar.line([(i, j), (i + 4, j)], BLACK)?;
            bar.text(&label, (i + 7, j), 14, HPos::Left)?;
        }
        bar.border()
    }
}

/// The nodes on either side of `x`, with their weights.
fn neighbours(nodes: &[f64], x: f64) -> [(usize, f64); 2] {
    let above = nodes.partition_point(|&node| node < x).min(nodes.len() - 1);
    let below = above.saturating_sub(1);
    let gap = nodes[above] - nodes[below];
    let weight = if gap > 0.0 { ((x - nodes[below]) / gap).clamp(0.0, 1.0) } else { 1.0 };
    [(below, 1.0 - weight), (above, weight)]
}

//! Line plots with a legend.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::frame::Frame;
use super::ticks::Scale;
use super::{Area, Drawn, FONT, rgb};

/// Curves with at most this many points show them as dots.
const FEW_POINTS: usize = 25;
const LEGEND_ROW: i32 = 18;
const MARGIN: i32 = 8;

/// A named curve.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The name of the curve in the legend.
    pub name: String,
    /// The points of the curve. Points that the axes cannot show are left out.
    pub points: Vec<[f64; 2]>,
}

/// Curves on common axes.
#[derive(Clone, Debug)]
pub struct Lines {
    /// The heading.
    pub title: String,
    /// The names of the horizontal and the vertical axis.
    pub axes: [String; 2],
    /// Whether both axes are logarithmic.
    pub logarithmic: bool,
    /// The curves.
    pub curves: Vec<Curve>,
}

impl Lines {
    /// Draws the curves and some `measured` points, on a scale that holds `more` values too.
    pub(super) fn draw(&self, area: &Area<'_>, more: &[f64], measured: &[[f64; 2]]) -> Drawn {
        let visible = |curve: &Curve| -> Vec<[f64; 2]> {
            let points =
                curve.points.iter().map(|&p| if self.logarithmic { p.map(f64::log10) } else { p });
            points.filter(|p| p.iter().all(|x| x.abs() <= 1e300)).collect()
        };
        let curves: Vec<_> = self.curves.iter().map(visible).collect();
        let along = |axis: usize| curves.iter().flatten().chain(measured).map(move |p| p[axis]);
        let (x, y) = (Scale::of(along(0)), Scale::of(along(1).chain(more.iter().copied())));
        let (x, mut y) = (x.padded(), y.padded());
        // An odd height puts a level curve on a row of pixels, and not between two.
        let frame = Frame { area, left: 80, top: 40, width: 455, height: 381 };
        let legend = (curves.len() > 1 || self.logarithmic).then(|| {
            let (size, to_pixel) = (self.legend_size(frame), |p: &[f64; 2]| {
                frame.pixel(x.fraction(p[0]), y.fraction(p[1]))
            });
            let pixels =
                Vec::from_iter(curves.iter().map(|curve| curve.iter().map(to_pixel).collect()));
            free_corner(frame, size, &pixels).unwrap_or_else(|| {
                y = y.with_headroom(
                    (1.0 - f64::from(size.1 + MARGIN) / f64::from(frame.height)).max(0.3),
                );
                (frame.left + MARGIN, frame.top + MARGIN)
            })
        });
        let ticks = if self.logarithmic { Scale::logarithmic_ticks } else { Scale::ticks };
        let (x_axis, y_axis) = ((&self.axes[0][..], ticks(x)), (&self.axes[1][..], ticks(y)));

        frame.grid(&x_axis, &y_axis)?;
        let to_pixel = |p: &[f64; 2]| frame.pixel(x.fraction(p[0]), y.fraction(p[1]));
        let mut curves: Vec<Vec<_>> =
            curves.iter().map(|curve| curve.iter().map(to_pixel).collect()).collect();
        for (index, pixels) in curves.iter_mut().enumerate() {
            pixels.dedup();
            // Segment by segment, since the library's mitred joints spike at sharp turns.
            pixels
                .windows(2)
                .try_for_each(|ends| frame.line(ends, colour(index).stroke_width(2)))?;
            if pixels.len() <= FEW_POINTS {
                pixels
                    .iter()
                    .try_for_each(|&p| area.draw(&Circle::new(p, 3, colour(index).filled())))?;
            }
        }
        measured.iter().try_for_each(|p| area.draw(&Circle::new(to_pixel(p), 3, BLACK)))?;
        frame.annotate(&self.title, &x_axis, &y_axis)?;
        legend.map_or(Ok(()), |corner| self.legend(frame, corner))
    }

    /// The width and the height of the legend.
    fn legend_size(&self, frame: Frame<'_, '_>) -> (i32, i32) {
        let style = TextStyle::from((FONT, 14));
        let widths = self
            .curves
            .iter()
            .filter_map(|curve| frame.area.estimate_text_size(&curve.name, &style).ok());
        (
            widths.map(|(width, _)| width as i32).max().unwrap_or(0) + 42,
            LEGEND_ROW * self.curves.len() as i32 + 8,
        )
    }

    /// Draws the legend with its upper left corner at a pixel.
    fn legend(&self, frame: Frame<'_, '_>, (left, top): (i32, i32)) -> Drawn {
        let (width, height) = self.legend_size(frame);
        frame.area.draw(&Rectangle::new(
            [(left, top), (left + width, top + height)],
            WHITE.mix(0.85).filled(),
        ))?;
        for (index, curve) in self.curves.iter().enumerate() {
            let row = top + 13 + LEGEND_ROW * index as i32;
            frame.line([(left + 6, row), (left + 28, row)], colour(index).stroke_width(2))?;
            frame.text(&curve.name, (left + 34, row), 14, HPos::Left)?;
        }
        Ok(())
    }
}

/// The upper left pixel of a box of this size in a corner of the `frame` that none of the `curves` enters.
fn free_corner(
    frame: Frame<'_, '_>,
    (width, height): (i32, i32),
    curves: &[Vec<(i32, i32)>],
) -> Option<(i32, i32)> {
    let lefts = [frame.left + MARGIN, frame.left + frame.width - width - MARGIN];
    let tops = [frame.top + MARGIN, frame.top + frame.height - height - MARGIN];
    let between = |((i, j), (k, l)): ((i32, i32), (i32, i32))| {
        let steps = (k - i).abs().max((l - j).abs()).max(1);
        (0..=steps).map(move |step| (i + (k - i) * step / steps, j + (l - j) * step / steps))
    };
    let drawn = || {
        curves
            .iter()
            .flat_map(|curve| {
                curve.iter().copied().zip(curve.iter().skip(1).chain(curve.last()).copied())
            })
            .flat_map(between)
    };
    let is_free = |&(left, top): &(i32, i32)| {
        !drawn().any(|(i, j)| (left..left + width).contains(&i) && (top..top + height).contains(&j))
    };
    lefts.into_iter().flat_map(|left| tops.map(|top| (left, top))).find(is_free)
}

fn colour(index: usize) -> RGBColor {
    rgb(colorous::CATEGORY10[index % 10])
}

//! Line plots with a legend.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::frame::Frame;
use super::ticks::Scale;
use super::{Area, Drawn, FONT, rgb};

/// Curves with at most this many points show them as dots.
const FEW_POINTS: usize = 25;
const LEGEND_ROW: i32 = 18;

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
    pub(super) fn draw(&self, area: &Area<'_>, more: &[f64]) -> Drawn {
        let visible = |curve: &Curve| -> Vec<[f64; 2]> {
            let points =
                curve.points.iter().map(|&p| if self.logarithmic { p.map(f64::log10) } else { p });
            points.filter(|p| p.iter().all(|x| x.abs() <= 1e300)).collect()
        };
        let curves: Vec<_> = self.curves.iter().map(visible).collect();
        let along = |axis: usize| curves.iter().flatten().map(move |p| p[axis]);
        let (x, y) = (Scale::of(along(0)), Scale::of(along(1).chain(more.iter().copied())));
        let (x, y) = (x.padded(), y.padded());
        let ticks = if self.logarithmic { Scale::logarithmic_ticks } else { Scale::ticks };
        let (x_axis, y_axis) = ((&self.axes[0][..], ticks(x)), (&self.axes[1][..], ticks(y)));

        let frame = Frame { area, left: 80, top: 40, width: 455, height: 380 };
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
        frame.annotate(&self.title, &x_axis, &y_axis)?;
        if curves.len() > 1 || self.logarithmic {
            self.legend(frame, &curves.concat())
        } else {
            Ok(())
        }
    }

    /// Draws the legend in the corner where it hides least.
    fn legend(&self, frame: Frame<'_, '_>, drawn: &[(i32, i32)]) -> Drawn {
        let style = TextStyle::from((FONT, 14));
        let widths = self
            .curves
            .iter()
            .filter_map(|curve| frame.area.estimate_text_size(&curve.name, &style).ok());
        let width = widths.map(|(width, _)| width as i32).max().unwrap_or(0) + 42;
        let height = LEGEND_ROW * self.curves.len() as i32 + 8;
        let (lefts, tops) = (
            [frame.left + 8, frame.left + frame.width - width - 8],
            [frame.top + 8, frame.top + frame.height - height - 8],
        );
        let hidden = |&(left, top): &(i32, i32)| {
            drawn
                .iter()
                .filter(|(i, j)| {
                    (left..left + width).contains(i) && (top..top + height).contains(j)
                })
                .count()
        };
        let corners = lefts.into_iter().flat_map(|left| tops.map(|top| (left, top)));
        let (left, top) = corners.min_by_key(hidden).unwrap_or_default();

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

fn colour(index: usize) -> RGBColor {
    rgb(colorous::CATEGORY10[index % 10])
}

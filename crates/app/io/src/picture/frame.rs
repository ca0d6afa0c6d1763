//! The box of a plot, with its title, ticks and labels.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, Drawn, FONT};

const GRID: RGBColor = RGBColor(228, 228, 228);

/// A rectangle of pixels. Positions in it are fractions, from the lower left corner.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a, 'b> {
    pub(super) area: &'a Area<'b>,
    pub(super) left: i32,
    pub(super) top: i32,
    pub(super) width: i32,
    pub(super) height: i32,
}

/// The name of an axis, and its ticks as `(fraction, label)`.
pub(super) type Axis<'a> = (&'a str, Vec<(f64, String)>);

impl Frame<'_, '_> {
    pub(super) fn pixel(&self, x: f64, y: f64) -> (i32, i32) {
        let along = |fraction: f64, pixels: i32| (fraction * f64::from(pixels - 1)).round() as i32;
        (self.left + along(x, self.width), self.top + along(1.0 - y, self.height))
    }

    /// Colours each pixel by its position.
    pub(super) fn paint(&self, colour: impl Fn(f64, f64) -> RGBColor) -> Drawn {
        for (i, j) in (0..self.height).flat_map(|j| (0..self.width).map(move |i| (i, j))) {
            let (x, y) = (
                f64::from(i) / f64::from(self.width - 1),
                f64::from(j) / f64::from(self.height - 1),
            );
            self.area.draw_pixel(self.pixel(x, y), &colour(x, y))?;
        }
        Ok(())
    }

    pub(super) fn text(&self, text: &str, at: (i32, i32), size: u32, anchor: HPos) -> Drawn {
        Ok(self.area.draw_text(
            text,
            &TextStyle::from((FONT, size)).pos(Pos::new(anchor, VPos::Center)),
            at,
        )?)
    }

    pub(super) fn line(
        &self,
        points: impl Into<Vec<(i32, i32)>>,
        style: impl Into<ShapeStyle>,
    ) -> Drawn {
        Ok(self.area.draw(&PathElement::new(points, style))?)
    }

    /// Draws the `directions` of `x`, `y` and `z` on the page, beside the lower left corner.
    pub(super) fn compass(&self, directions: [[f64; 2]; 3]) -> Drawn {
        let (i, j) = (self.left - 52, self.top + self.height - 14);
        for (name, [right, up]) in ["x", "y", "z"].into_iter().zip(directions) {
            let tip = |length: f64| (i + (length * right) as i32, j - (length * up) as i32);
            self.line([(i, j), tip(36.0)], BLACK)?;
            self.text(name, tip(48.0), 14, HPos::Center)?;
        }
        Ok(())
    }

    pub(super) fn border(&self) -> Drawn {
        Ok(self.area.draw(&Rectangle::new([self.pixel(0.0, 1.0), self.pixel(1.0, 0.0)], BLACK))?)
    }

    pub(super) fn grid(&self, x: &Axis<'_>, y: &Axis<'_>) -> Drawn {
        x.1.iter()
            .try_for_each(|&(at, _)| self.line([self.pixel(at, 0.0), self.pixel(at, 1.0)], GRID))?;
        y.1.iter()
            .try_for_each(|&(at, _)| self.line([self.pixel(0.0, at), self.pixel(1.0, at)], GRID))
    }

    pub(super) fn annotate(&self, title: &str, x: &Axis<'_>, y: &Axis<'_>) -> Drawn {
        for (at, label) in &x.1 {
            let (i, j) = self.pixel(*at, 0.0);
            self.line([(i, j), (i, j + 5)], BLACK)?;
            self.text(label, (i, j + 16), 14, HPos::Center)?;
        }
        for (at, label) in &y.1 {
            let (i, j) = self.pixel(0.0, *at);
            self.line([(i - 5, j), (i, j)], BLACK)?;
            self.text(label, (i - 8, j), 14, HPos::Right)?;
        }
        let (i, j) = self.pixel(0.5, 0.5);
        self.text(title, (i, self.top - 18), 17, HPos::Center)?;
        self.text(x.0, (i, self.top + self.height + 38), 16, HPos::Center)?;
        let upright = y.0.chars().count() <= 2;
        let font = (FONT, 16).into_font().transform(if upright {
            FontTransform::None
        } else {
            FontTransform::Rotate270
        });
        self.area.draw_text(
            y.0,
            &TextStyle::from(font).pos(Pos::new(HPos::Center, VPos::Center)),
            (self.left - 66, j),
        )?;
        self.border()
    }
}

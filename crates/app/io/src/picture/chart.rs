//! The box of a map with its colour bar, in the perceptually uniform colours of viridis. Values of
//! both signs go from blue through white at 0 to red.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::frame::{Axis, Frame};
use super::ticks::Scale;
use super::{Area, Drawn, rgb};

/// The longer side of a map, in pixels.
const SIDE: i32 = 380;
/// The least and the largest ratio of height to width that leave room for the labels.
pub(super) const ASPECTS: [f64; 2] = [0.3, 2.0];

pub(super) struct Chart<'a, 'b> {
    pub(super) frame: Frame<'a, 'b>,
    colours: Scale,
    palette: Palette,
}

/// The colour for each fraction of a scale.
#[derive(Clone, Copy)]
pub(super) enum Palette {
    Sequential,
    Diverging,
}

impl Palette {
    /// The palette for the values of a `scale`, and the scale that goes with it.
    pub(super) fn of(scale: Scale) -> (Self, Scale) {
        scale.centred().map_or((Self::Sequential, scale), |centred| (Self::Diverging, centred))
    }

    pub(super) fn colour(self, fraction: f64) -> RGBColor {
        rgb(match self {
            Self::Sequential => colorous::VIRIDIS.eval_continuous(fraction),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - fraction),
        })
    }
}

impl<'a, 'b> Chart<'a, 'b> {
    pub(super) fn new(area: &'a Area<'b>, aspect: f64, colours: Scale) -> Self {
        let aspect = aspect.clamp(ASPECTS[0], ASPECTS[1]);
        let [width, height] =
            [1.0 / aspect, aspect].map(|ratio| (f64::from(SIDE) * ratio.min(1.0)) as i32);
        let (left, top) = (80 + (SIDE - width) / 2, 40 + (SIDE - height) / 2);
        let (palette, colours) = Palette::of(colours);
        Self { frame: Frame { area, left, top, width, height }, colours, palette }
    }

    pub(super) fn colour(&self, value: f64) -> RGBColor {
        self.palette.colour(self.colours.fraction(value))
    }

    /// The colour of a `value` on a face of this `brightness`, from 0 to 1.
    pub(super) fn shaded(&self, value: f64, brightness: f64) -> RGBColor {
        let RGBColor(r, g, b) = self.colour(value);
        let [r, g, b] = [r, g, b].map(|part| (brightness * f64::from(part)) as u8);
        RGBColor(r, g, b)
    }

    /// Draws all but the map itself.
    pub(super) fn annotate(&self, title: &str, x: &Axis<'_>, y: &Axis<'_>) -> Drawn {
        self.frame.annotate(title, x, y)?;
        let bar = Frame { left: self.frame.left + self.frame.width + 14, width: 16, ..self.frame };
        bar.paint(|_, up| self.palette.colour(up))?;
        for (at, label) in self.colours.ticks() {
            let (i, j) = bar.pixel(1.0, at);
            bar.line([(i, j), (i + 4, j)], BLACK)?;
            bar.text(&label, (i + 7, j), 14, HPos::Left)?;
        }
        bar.border()
    }
}

//! PNG pictures and GIF animations, made of panels in rows.
//!
//! Text is set in DejaVu Sans, which is built in, so no system font is needed.

mod animation;
mod chart;
mod frame;
mod heat;
mod lines;
mod mesh;
mod ticks;

use std::io::{self, Write};
use std::path::Path;

pub use animation::animate;
pub use heat::HeatMap;
pub use lines::{Curve, Lines};
pub use mesh::{MeshMap, View};
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::{Error, disk};

const PANEL_WIDTH: u32 = 560;
const PANEL_HEIGHT: u32 = 480;
const TITLE_HEIGHT: u32 = 44;
const MAX_COLUMNS: usize = 3;
const FONT: &str = "sans-serif";

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// One plot of a picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Panel {
    /// A function of two variables.
    Heat(HeatMap),
    /// A function on a mesh of triangles.
    Mesh(MeshMap),
    /// The same in any view, on a scale of colours that also holds some further values.
    Viewed(MeshMap, View, Vec<f64>),
    /// Functions of one variable.
    Lines(Lines),
    /// Such functions, with measured points beside them.
    Measured(Lines, Vec<[f64; 2]>),
    /// A panel whose scale of values holds this range too.
    Scaled(Box<Panel>, [f64; 2]),
}

/// Draws `panels` under a `title`.
pub fn save(path: &Path, title: &str, panels: &[Panel]) -> Result<(), Error> {
    save_on_scale(path, title, panels, [f64::NAN; 2])
}

/// Draws `panels` under a `title`, with scales that all hold this `range` of values.
pub fn save_on_scale(
    path: &Path,
    title: &str,
    panels: &[Panel],
    range: [f64; 2],
) -> Result<(), Error> {
    let bytes = render(title, panels, &range).and_then(|(pixels, size)| Ok(encode(&pixels, size)?));
    disk::replace(path, |mut file| file.write_all(&bytes.map_err(io::Error::other)?))
}

/// The colours of the pixels, and their size. The scale of values holds `more` than is drawn.
fn render(title: &str, panels: &[Panel], more: &[f64]) -> Drawn<(Vec<u8>, (u32, u32))> {
    let (rows, columns) = grid(panels.len());
    let size = (PANEL_WIDTH * columns as u32, PANEL_HEIGHT * rows as u32 + TITLE_HEIGHT);
    let mut pixels = vec![0; 3 * (size.0 * size.1) as usize];
    draw(&BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(), title, panels, more)?;
    Ok((pixels, size))
}

fn draw(area: &Area<'_>, title: &str, panels: &[Panel], more: &[f64]) -> Drawn {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "the font is damaged")?;
    area.fill(&WHITE)?;
    let (top, below) = area.split_vertically(TITLE_HEIGHT);
    let fitting = area.dim_in_pixel().0 as usize / 9;
    let title: String =
        title.chars().map(|c| if c.is_control() { ' ' } else { c }).take(fitting).collect();
    top.margin(8, 0, 0, 0).titled(&title, (FONT, 20))?;
    let areas = below.split_evenly(grid(panels.len()));
    panels.iter().zip(areas).try_for_each(|(panel, area)| panel.draw(&area, more))
}

/// The rows and the columns for this `count` of panels.
fn grid(count: usize) -> (usize, usize) {
    let rows = count.div_ceil(MAX_COLUMNS).max(1);
    (rows, count.div_ceil(rows).max(1))
}

impl Panel {
    fn draw(&self, area: &Area<'_>, more: &[f64]) -> Drawn {
        match self {
            Self::Heat(map) => map.draw(area, more),
            Self::Mesh(map) => map.draw(area, View::PLAIN, more),
            Self::Viewed(map, view, own) => map.draw(area, *view, &[more, own].concat()),
            Self::Lines(lines) => lines.draw(area, more, &[]),
            Self::Measured(lines, points) => lines.draw(area, more, points),
            Self::Scaled(panel, own) => panel.draw(area, &[more, own].concat()),
        }
    }
}

fn encode(pixels: &[u8], (width, height): (u32, u32)) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish().map(|()| bytes)
}

fn rgb(colour: colorous::Color) -> RGBColor {
    RGBColor(colour.r, colour.g, colour.b)
}

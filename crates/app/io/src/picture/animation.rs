//! Animated GIFs. One palette serves all frames, so nothing flickers.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::chart::Palette;
use super::ticks::Scale;
use super::{Drawn, Panel, render};
use crate::{Error, disk};

/// How long a whole animation should take, and the bounds for one frame, in hundredths of a second.
const DURATION: usize = 500;
const DELAYS: (usize, usize) = (4, 25);
const SHADES: usize = 214;

/// Draws the panels of each of the `frames` under a `title`. All scales hold the `range` of values.
pub fn animate(
    path: &Path,
    title: &str,
    frames: impl ExactSizeIterator<Item = Vec<Panel>>,
    range: [f64; 2],
) -> Result<(), Error> {
    disk::replace(path, |file| {
        let mut out = BufWriter::new(file);
        encode(&mut out, title, frames, range).map_err(io::Error::other)?;
        out.flush()
    })
}

fn encode(
    out: impl Write,
    title: &str,
    frames: impl ExactSizeIterator<Item = Vec<Panel>>,
    range: [f64; 2],
) -> Drawn {
    let delay = (DURATION / frames.len().max(1)).clamp(DELAYS.0, DELAYS.1) as u16;
    let mut pictures = frames.map(|panels| render(title, &panels, &range));
    let first = pictures.next().ok_or("an animation needs a frame")??;
    let (size, palette, mut known) = (first.1, palette(range), HashMap::new());
    let (width, height) = (u16::try_from(size.0)?, u16::try_from(size.1)?);
    let mut encoder = gif::Encoder::new(out, width, height, palette.as_flattened())?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    for picture in [Ok(first)].into_iter().chain(pictures) {
        let (pixels, _) =
            Some(picture?).filter(|p| p.1 == size).ok_or("the frames differ in size")?;
        let mut indices = Vec::with_capacity(pixels.len() / 3);
        for run in pixels.as_chunks().0.chunk_by(|a, b| a == b) {
            let index = *known.entry(run[0]).or_insert_with(|| nearest(&palette, run[0]));
            indices.resize(indices.len() + run.len(), index);
        }
        let buffer = Cow::Owned(indices);
        encoder.write_frame(&gif::Frame { delay, width, height, buffer, ..Default::default() })?;
    }
    Ok(encoder.into_inner().map(drop)?)
}

/// The shades of a map of this `range`, the colours of curves, and greys for the text.
fn palette(range: [f64; 2]) -> Vec<[u8; 3]> {
    let (map, _) = Palette::of(Scale::of(range.into_iter()));
    let shades =
        (0..SHADES).map(|i| map.colour(i as f64 / (SHADES - 1) as f64)).map(|c| [c.0, c.1, c.2]);
    let colours = shades.chain(colorous::CATEGORY10.map(colorous::Color::into_array));
    colours.chain((0..32).map(|i| [(255 * i / 31) as u8; 3])).collect()
}

fn nearest(palette: &[[u8; 3]], colour: [u8; 3]) -> u8 {
    let distance = |&index: &u8| -> u32 {
        let gaps = palette[usize::from(index)].iter().zip(colour).map(|(a, b)| a.abs_diff(b));
        gaps.map(|gap| u32::from(gap).pow(2)).sum()
    };
    (0..=u8::MAX).min_by_key(distance).unwrap_or(0)
}

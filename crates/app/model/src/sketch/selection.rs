//! Which frames a picture shows, and on what scale. Frames at even times would miss a brief event.

use super::Frame;

/// Frames that differ by less than this share of the largest difference look the same.
const ALIKE: f64 = 0.02;

/// A frame whose values spread over less than this share of the widest spread has faded.
pub(super) const FADED: f64 = 0.25;

/// Differences below this share of a field's size may be rounding errors.
const NOISE: f64 = 1e-9;

/// The most nodes of a plane at which two frames are compared.
const COMPARED: usize = 20_000;

/// Up to `count` frames in their order. From the last on, each is the farthest from those chosen before
/// it (Gonzalez 1985). One whose values spread over less than a `faint` share of the widest spread is left out.
pub(super) fn most_unlike(frames: &[Frame], count: usize, faint: f64) -> Vec<&Frame> {
    let widest = frames.iter().map(spread).fold(0.0, f64::max);
    let has_contrast = |frame: &&Frame| spread(frame) >= faint * widest;
    let mut left =
        Vec::from_iter(frames.iter().filter(has_contrast).map(|frame| (frame, f64::INFINITY)));
    let (mut chosen, mut farthest) = (Vec::from_iter(frames.last()), 0.0_f64);
    while let Some(&newest) = chosen.last().filter(|_| chosen.len() < count) {
        left.iter_mut()
            .for_each(|(frame, nearest)| *nearest = nearest.min(distance(frame, newest)));
        let Some(&(next, gap)) = left.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        farthest = farthest.max(gap);
        if gap <= ALIKE * farthest {
            break;
        }
        chosen.push(next);
    }
    chosen.sort_by_key(|frame| frame.number);
    chosen
}

/// The last frame that has not faded.
pub(super) fn last_lively(frames: &[Frame]) -> Option<&Frame> {
    let widest = frames.iter().skip(1).map(spread).fold(0.0, f64::max);
    frames.iter().rfind(|frame| spread(frame) >= FADED * widest)
}

/// The least and the largest value in some `frames` of a field of this `size`, but far enough apart
/// that rounding errors do not show.
pub(super) fn range<'a>(frames: impl IntoIterator<Item = &'a Frame>, size: f64) -> [f64; 2] {
    let [low, high] = bounds(frames);
    widened([low, high], NOISE * size.max(low.abs()).max(high.abs()))
}

/// A `range` with the same middle that is at least this `wide`.
pub(super) fn widened([low, high]: [f64; 2], wide: f64) -> [f64; 2] {
    let margin = (0.5 * wide - (0.5 * high - 0.5 * low)).max(0.0);
    [low - margin, high + margin]
}

fn bounds<'a>(frames: impl IntoIterator<Item = &'a Frame>) -> [f64; 2] {
    let ranges = frames.into_iter().flat_map(|frame| &frame.planes).map(|plane| plane.range);
    ranges.fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], [low, high]| [a.min(low), b.max(high)])
}

/// Half the width of the values in a `frame`, which cannot overflow.
fn spread(frame: &Frame) -> f64 {
    let [low, high] = bounds([frame]);
    (0.5 * high - 0.5 * low).max(0.0)
}

/// The mean difference between two frames, up to a factor.
fn distance(a: &Frame, b: &Frame) -> f64 {
    let differences = a.planes.iter().zip(&b.planes).flat_map(|(a, b)| {
        let nodes = (0..a.len()).step_by(a.len().div_ceil(COMPARED).max(1));
        nodes.map(|node| (a.get(node) / a.len() as f64 - b.get(node) / a.len() as f64).abs())
    });
    differences.filter(|difference| difference.is_finite()).sum()
}

#[cfg(test)]
mod tests {
    use super::super::shades::Shades;
    use super::*;

    fn frames(heights: &[f64]) -> Vec<Frame> {
        let frame = |(number, &height)| Frame {
            number,
            time: 0.0,
            planes: vec![Shades::new(&[0.0, height, 0.0])],
        };
        heights.iter().enumerate().map(frame).collect()
    }

    #[test]
    fn a_brief_flare_is_shown_and_a_blank_start_is_not() {
        let frames = frames(&[0.0, 1.0, 0.5, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0]);
        assert_eq!(
            Vec::from_iter(most_unlike(&frames, 3, FADED).iter().map(|frame| frame.number)),
            [1, 2, 8]
        );
        assert_eq!(last_lively(&frames).unwrap().number, 2);
    }

    #[test]
    fn rounding_errors_fill_no_scale() {
        let [low, high] = range(&frames(&[1e-16, 3e-16]), 1.0);
        assert!(high - low > 1e6 * 3e-16);
        assert_eq!(range(&frames(&[1e-16, 3e-16]), 1e-16), [0.0, 3e-16]);
    }
}

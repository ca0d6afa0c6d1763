//! What the picture of a field shows. Of a complex field it shows the modulus.
//!
//! | Axes | Panels |
//! |---|---|
//! | none | the value against time |
//! | one, or the nodes of a graph | a space-time map, and profiles at a few times |
//! | two, or a plane mesh or a surface | maps of three frames |
//! | three | the three middle planes of one frame |
//! | a solid mesh | its skin and a slice in one frame |
//!
//! The frames are [those that tell most](selection), on one scale. An animation shows one frame after the other.

mod history;
mod selection;
mod shades;
mod solid;

use phistep_core::{Archive, Keep, Result, Scalar};

use phistep_io::picture::{Curve, HeatMap, Lines, Panel};
use phistep_problem::Domain;

pub(crate) use self::history::History;
use self::shades::Shades;
use self::solid::Faces;
use crate::problem::{Format, Problem};

/// Finer axes are thinned out, since no picture could show them.
const MAX_NODES: usize = 1024;
const MAX_NODES_OF_PLANE: usize = 513;
const PROFILES: usize = 6;
/// The frames kept of a line, for its map in space and time.
const MAX_PROFILES: usize = 1024;
/// The frames kept of a plane, to choose three from.
const MAX_MAPS: usize = 24;
/// The most frames in an animation.
const MAX_ANIMATED: usize = 128;
/// What drawing takes: the pixels of three panels, their encoding and the font.
const CANVAS_BYTES: f64 = 8e6;

/// The triangles that show a `domain`; none unless it is a mesh of two or three dimensions.
pub(crate) fn triangles(domain: &Domain) -> Vec<usize> {
    Faces::of(domain).map(|faces| faces.triangles()).unwrap_or_default()
}

/// The bytes that the pictures of `problem` take.
pub(crate) fn picture_bytes(problem: &Problem) -> f64 {
    let (stated, wants) = (problem.statement(), |format| problem.output.formats.contains(&format));
    let each = Sketch::bytes(stated.domain(), wants(Format::Gif), stated.schedule().outputs.len());
    let bytes = CANVAS_BYTES + each * stated.declared().len() as f64;
    if wants(Format::Png) || wants(Format::Gif) { bytes } else { 0.0 }
}

/// A selection of frames whose size does not grow with the run.
pub(crate) struct Sketch {
    names: Vec<&'static str>,
    /// The coordinates shown along each axis.
    axes: Vec<Vec<f64>>,
    faces: Option<Faces>,
    /// For each panel of a frame, the nodes that it shows.
    planes: Vec<Vec<usize>>,
    /// Every `stride`-th frame, and the latest two: the last may have to be taken back.
    frames: Vec<Frame>,
    stride: usize,
    capacity: usize,
}

#[derive(Default)]
struct Frame {
    number: usize,
    time: f64,
    planes: Vec<Shades>,
}

impl Keep for Frame {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.number)?;
        archive.save_or_restore(&mut self.time)?;
        archive.save_or_restore(&mut self.planes)
    }
}

/// At most `count` evenly spread numbers below `len`, the last included.
fn spread(len: usize, count: usize) -> Vec<usize> {
    let count = count.min(len);
    (0..count).map(|k| if k + 1 == count { len - 1 } else { k * (len - 1) / (count - 1) }).collect()
}

impl Sketch {
    pub(crate) fn new(domain: &Domain, animated: bool) -> Self {
        let maps = if animated { MAX_ANIMATED } else { MAX_MAPS };
        let mut sketch = Self::of_array(domain, maps);
        let Domain::Mesh(mesh, _) = domain else { return sketch };
        let mut nodes = Vec::from_iter(0..mesh.nodes().len());
        if mesh.dimension() == 1 {
            let x = |node: &usize| mesh.nodes()[*node][0];
            nodes.sort_by(|a, b| x(a).total_cmp(&x(b)));
            nodes.dedup_by_key(|node| x(node));
            nodes = spread(nodes.len(), MAX_NODES).into_iter().map(|i| nodes[i]).collect();
            (sketch.names, sketch.axes) =
                (domain.position_names().to_vec(), vec![nodes.iter().map(x).collect()]);
        } else {
            (sketch.faces, sketch.capacity) = (Faces::of(domain), maps);
        }
        Self { planes: vec![nodes], ..sketch }
    }

    fn of_array(domain: &Domain, maps: usize) -> Self {
        let (names, coordinates): (_, Vec<_>) = domain.coordinates().into_iter().unzip();
        let shape = domain.shape();
        let most = if shape.len() < 2 { MAX_NODES } else { MAX_NODES_OF_PLANE };
        let shown: Vec<Vec<usize>> = shape.iter().map(|&len| spread(len, most)).collect();
        let plane = |cut: Option<usize>| {
            shown.iter().enumerate().fold(vec![0], |nodes, (axis, shown)| {
                let kept = if cut == Some(axis) { &shown[shown.len() / 2..][..1] } else { shown };
                nodes
                    .iter()
                    .flat_map(|outer| {
                        kept.iter().map(|i| outer * shape[axis] + i).collect::<Vec<_>>()
                    })
                    .collect()
            })
        };
        let planes = if shape.len() == 3 {
            [2, 1, 0].map(|cut| plane(Some(cut))).to_vec()
        } else {
            vec![plane(None)]
        };
        let coordinates = coordinates.iter().zip(&shown);
        let axes =
            coordinates.map(|(nodes, shown)| shown.iter().map(|&i| nodes[i]).collect()).collect();
        Self {
            names,
            axes,
            faces: None,
            planes,
            frames: Vec::new(),
            stride: 1,
            capacity: if shape.len() < 2 { MAX_PROFILES } else { maps },
        }
    }

    /// Takes in a frame, whose values at some nodes `read` tells.
    pub(crate) fn add<T: Scalar>(&mut self, time: f64, read: impl Fn(&[usize]) -> Vec<T>) {
        let shown = if T::IS_COMPLEX { T::abs } else { T::re };
        let number = self.frames.last().map_or(0, |last| last.number + 1);
        let shades =
            |nodes: &Vec<usize>| Shades::new(&Vec::from_iter(read(nodes).into_iter().map(shown)));
        let planes = self.planes.iter().map(shades).collect();
        self.frames.push(Frame { number, time, planes });
        if self.frames.len() > self.capacity {
            self.stride *= 2;
        }
        self.frames
            .retain(|frame| frame.number.is_multiple_of(self.stride) || frame.number + 1 >= number);
    }

    /// What a checkpoint holds of it, a frame at a time.
    pub(crate) fn save(&mut self) -> impl Iterator<Item = Vec<f64>> {
        let counts = vec![self.stride as f64, self.frames.len() as f64];
        let frames = self.frames.iter_mut().map(|frame| {
            let mut archive = Archive::default();
            archive.save_or_restore(frame).map_or(Vec::new(), |()| archive.into_numbers())
        });
        [counts].into_iter().chain(frames)
    }

    /// Undoes [`save`](Self::save).
    pub(crate) fn restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.stride)?;
        archive.save_or_restore(&mut self.frames)
    }

    /// The bytes that it takes with this many `frames`.
    fn bytes(domain: &Domain, animated: bool, frames: usize) -> f64 {
        let shape = domain.shape();
        let shown = Vec::from_iter(shape.iter().map(|&len| len.min(MAX_NODES_OF_PLANE) as f64));
        let maps = if animated { MAX_ANIMATED } else { MAX_MAPS };
        let (nodes, capacity) = match shown[..] {
            _ if matches!(domain, Domain::Mesh(..)) => (domain.node_count() as f64, maps),
            [x, y] => (x * y, maps),
            [x, y, z] => (x * y + x * z + y * z, maps),
            _ => (domain.node_count().min(MAX_NODES) as f64, MAX_PROFILES),
        };
        nodes * (size_of::<usize>() + size_of::<u16>() * frames.min(capacity)) as f64
    }

    pub(crate) fn drop_frames_after(&mut self, time: f64) {
        self.frames.retain(|frame| frame.time <= time);
    }

    /// The panels of the picture of the whole run, and their range of values. The field has this `size`.
    pub(crate) fn panels(&self, name: &str, size: f64) -> (Vec<Panel>, [f64; 2]) {
        let shown = match self
            .faces
            .as_ref()
            .map_or(self.axes.len(), |faces| 2 + usize::from(faces.is_solid()))
        {
            0 => {
                return (
                    self.frames.last().map_or(Vec::new(), |last| self.still(name, last)),
                    self.range(size),
                );
            }
            1 => return (self.of_line(name), self.range(size)),
            2 => selection::most_unlike(&self.frames, 3, selection::FADED),
            _ => Vec::from_iter(selection::last_lively(&self.frames)),
        };
        (
            shown.iter().flat_map(|frame| self.still(name, frame)).collect(),
            selection::range(shown, size),
        )
    }

    fn of_line(&self, name: &str) -> Vec<Panel> {
        let history = (self.frames.len() > 1).then(|| {
            let times = ("t".into(), self.frames.iter().map(|frame| frame.time).collect());
            let values = (0..self.axes[0].len())
                .flat_map(|i| self.frames.iter().map(move |frame| frame.planes[0].get(i)));
            let (title, axes) = (name.into(), [self.axis(0), times]);
            Panel::Heat(HeatMap { title, axes, values: values.collect(), to_scale: false })
        });
        let profiles = selection::most_unlike(&self.frames, PROFILES, 0.0)
            .into_iter()
            .map(|frame| self.profile(frame))
            .collect();
        history.into_iter().chain([lines(name.into(), [self.names[0], name], profiles)]).collect()
    }

    /// The panels of each frame of an animation.
    pub(crate) fn film(&self, name: &str) -> impl ExactSizeIterator<Item = Vec<Panel>> {
        let shown = spread(self.frames.len(), MAX_ANIMATED).into_iter();
        shown.map(move |index| self.still(name, &self.frames[index]))
    }

    /// The range of values in all frames kept of a field of this `size`.
    pub(crate) fn range(&self, size: f64) -> [f64; 2] {
        selection::range(&self.frames, size)
    }

    /// The panels of one frame.
    fn still(&self, name: &str, frame: &Frame) -> Vec<Panel> {
        let title = format!("{name} at t = {}", short(frame.time));
        let heat = |title, [a, b]: [usize; 2], values: &Shades| {
            let axes = [self.axis(a), self.axis(b)];
            Panel::Heat(HeatMap { title, axes, values: values.values(), to_scale: true })
        };
        if let Some(faces) = &self.faces {
            return faces.panels(title, frame.planes[0].values());
        }
        match self.axes.len() {
            0 => {
                let so_far =
                    self.frames.iter().take_while(|earlier| earlier.number <= frame.number);
                let points = so_far.map(|frame| [frame.time, frame.planes[0].get(0)]).collect();
                vec![lines(name.into(), ["t", name], vec![Curve { name: name.into(), points }])]
            }
            1 => vec![lines(title, [self.names[0], name], vec![self.profile(frame)])],
            2 => vec![heat(title, [0, 1], &frame.planes[0])],
            _ => {
                let slice = |(values, [a, b, cut]): (&Shades, [usize; 3])| {
                    let middle = short(self.axes[cut][self.axes[cut].len() / 2]);
                    heat(format!("{title}, {} = {middle}", self.names[cut]), [a, b], values)
                };
                frame.planes.iter().zip([[0, 1, 2], [0, 2, 1], [1, 2, 0]]).map(slice).collect()
            }
        }
    }

    fn axis(&self, a: usize) -> (String, Vec<f64>) {
        (self.names[a].into(), self.axes[a].clone())
    }

    fn profile(&self, frame: &Frame) -> Curve {
        let points =
            self.axes[0].iter().zip(frame.planes[0].values()).map(|(&x, u)| [x, u]).collect();
        Curve { name: format!("t = {}", short(frame.time)), points }
    }
}

pub(crate) fn lines(title: String, axes: [&str; 2], curves: Vec<Curve>) -> Panel {
    Panel::Lines(Lines { title, axes: axes.map(String::from), logarithmic: false, curves })
}

/// A number to six significant digits, without trailing zeros.
fn short(x: f64) -> String {
    let rounded: f64 = format!("{x:.5e}").parse().unwrap_or(x);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

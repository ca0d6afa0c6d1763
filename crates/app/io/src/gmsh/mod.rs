//! Meshes in the formats 2.2 and 4.1 of Gmsh (Geuzaine and Remacle 2009), as text or binary.
//!
//! The cells are the elements of the highest dimension. Their physical groups are the regions, and
//! those of one dimension less are the parts of the boundary.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("rod.msh");
//! let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
//!     $PhysicalNames\n1\n0 7 \"tip\"\n$EndPhysicalNames\n\
//!     $Nodes\n2\n10 0 0 0\n20 1 0 0\n$EndNodes\n\
//!     $Elements\n2\n1 15 2 7 1 20\n2 1 2 0 1 10 20\n$EndElements\n";
//! std::fs::write(&path, text)?;
//! let mesh = phistep_io::gmsh::read(&path)?;
//! assert_eq!((mesh.cells, mesh.parts), (vec![0, 1], vec![("tip".into(), vec![1])]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cursor;
mod kinds;
mod sections;

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::path::Path;

use phistep_core::Point;

use crate::{Error, text};

/// A mesh as a file holds it. Nodes are numbered from 0, in the order of the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// That of the cells: 1, 2 or 3.
    pub dimension: usize,
    /// The position of each node. Some may belong to no cell.
    pub nodes: Vec<Point>,
    /// The corners of all cells, one after the other. A simplex has `dimension + 1`.
    pub cells: Vec<usize>,
    /// Where each cell starts among those, and where the last ends.
    pub starts: Vec<usize>,
    /// The number that each cell has in the file.
    pub tags: Vec<u64>,
    /// The physical groups of one dimension less by increasing number, with the first `dimension`
    /// corners of each of their elements. A group without a name goes by its number.
    pub parts: Vec<(String, Vec<usize>)>,
    /// Likewise the physical groups of cells, with the indices of those.
    pub regions: Vec<(String, Vec<usize>)>,
    /// Whether cells have further nodes than their corners.
    pub has_higher_order: bool,
    /// The numbers of two cells with the same corners, if the file has such. Only the first is kept.
    pub repeat: Option<[u64; 2]>,
}

/// Reads a `.msh` file, which may be gzipped.
pub fn read(path: &Path) -> Result<Mesh, Error> {
    text::unpacked(path).and_then(|bytes| parse(&bytes)).map_err(Error::reading(path))
}

fn parse(bytes: &[u8]) -> io::Result<Mesh> {
    // A binary file holds zero bytes, and is no text.
    let text = text::decode(bytes);
    sections::read(text.as_ref().map_or(bytes, |text| text.as_bytes()))?.into_mesh()
}

/// A physical group: its dimension and its tag. Opposite tags are one group in two orientations,
/// unless each has a name.
type Group = (usize, i64);

/// What the sections of a file say, with nodes under their tags.
#[derive(Default)]
struct Contents {
    names: BTreeMap<Group, String>,
    nodes: Vec<Point>,
    numbers: HashMap<u64, usize>,
    /// The elements of each dimension, and the indices of those in each physical group.
    elements: [Elements; 4],
    groups: BTreeMap<Group, Vec<usize>>,
}

#[derive(Default)]
struct Elements {
    list: Vec<Element>,
    corners: Vec<u64>,
    has_higher_order: bool,
}

struct Element {
    tag: u64,
    /// In the format 2.2, which repeats an element for each of its groups, the one that it stands for.
    group: i64,
    /// Where its corners end among all.
    end: usize,
}

impl Elements {
    /// Where the corners of an element lie among all.
    fn span(&self, index: usize) -> std::ops::Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.list[before].end)..self.list[index].end
    }

    /// For each element, the first that has the same corners, given the `numbers` of all those.
    fn originals(&self, numbers: &[usize]) -> Vec<usize> {
        let corners = |index: usize| &numbers[self.span(index)];
        let sums = (0..self.list.len()).map(|index| {
            let (least, sum) = (corners(index).iter().min(), corners(index).iter().sum::<usize>());
            (least.copied(), sum, index)
        });
        let (mut sums, mut originals) = (Vec::from_iter(sums), Vec::from_iter(0..self.list.len()));
        sums.sort_unstable();
        for alike in sums.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter(|alike| alike.len() > 1)
        {
            let mut first = HashMap::new();
            for &(.., index) in alike {
                let mut key = corners(index).to_vec();
                key.sort_unstable();
                originals[index] = *first.entry(key).or_insert(index);
            }
        }
        originals
    }
}

impl Contents {
    fn into_mesh(self) -> io::Result<Mesh> {
        let dimension = (2..=3).rfind(|&k| !self.elements[k].list.is_empty()).unwrap_or(1);
        let (own, facets) = (&self.elements[dimension], &self.elements[dimension - 1]);
        let (numbers, mut indices, mut repeat) = (self.numbered(&own.corners)?, Vec::new(), None);
        let (mut cells, mut starts, mut tags) = (Vec::new(), vec![0], Vec::new());
        for (index, original) in own.originals(&numbers).into_iter().enumerate() {
            indices.push(if original == index { tags.len() } else { indices[original] });
            let [first, this] = [original, index].map(|index| &own.list[index]);
            if original == index {
                cells.extend(&numbers[own.span(index)]);
                starts.push(cells.len());
                tags.push(this.tag);
            } else if first.group == this.group {
                repeat = repeat.or(Some([first.tag, this.tag]));
            }
        }
        self.check(dimension, &cells)?;
        let corners =
            |index: usize| self.numbered(&facets.corners[facets.span(index)][..dimension]);
        let parts = self.named(dimension - 1, corners)?;
        let regions = self.named(dimension, |index| Ok([indices[index]]))?;
        let (has_higher_order, nodes) = (own.has_higher_order, self.nodes);
        Ok(Mesh { dimension, nodes, cells, starts, tags, parts, regions, has_higher_order, repeat })
    }

    /// Fails if Gmsh has left out the cells, or their groups.
    fn check(&self, dimension: usize, cells: &[usize]) -> io::Result<()> {
        let spread = |axis: usize| {
            let offset =
                |&node: &usize| (self.nodes[node][axis] - self.nodes[cells[0]][axis]).abs();
            cells.iter().map(offset).fold(0.0, f64::max)
        };
        if cells.is_empty() || dimension == 1 && spread(1) + spread(2) > 1e-9 * spread(0) {
            Err(io::Error::other(
                "it has no cells but lines off the x axis; mesh the surface or the solid, and put it in \
                 a Physical Surface or Volume, since Gmsh saves only the groups if there are any",
            ))
        } else if self.groups.is_empty() && self.names.keys().any(|key| key.0 + 1 == dimension) {
            Err(io::Error::other(
                "no element is in its physical groups; save it as version 4.1, or without \
                 \"Save all elements\" (Mesh.SaveAll)",
            ))
        } else {
            Ok(())
        }
    }

    /// The groups of one `dimension` by name, with the `entries` for each of their elements.
    fn named<I: IntoIterator<Item = usize>>(
        &self,
        dimension: usize,
        entries: impl Fn(usize) -> io::Result<I>,
    ) -> io::Result<Vec<(String, Vec<usize>)>> {
        let (mut named, mut places) = (Vec::<(String, Vec<usize>)>::new(), HashMap::new());
        let mut groups = Vec::from_iter(self.groups.iter().filter(|(key, _)| key.0 == dimension));
        groups.sort_by_key(|(key, _)| key.1.unsigned_abs());
        for (&(_, tag), members) in groups {
            let name =
                [tag, tag.wrapping_neg()].iter().find_map(|&tag| self.names.get(&(dimension, tag)));
            let name = name.cloned().unwrap_or_else(|| tag.unsigned_abs().to_string());
            let place = *places.entry(name.clone()).or_insert(named.len());
            named.extend((place == named.len()).then(|| (name, Vec::new())));
            for &member in members {
                named[place].1.extend(entries(member)?);
            }
        }
        Ok(named)
    }

    fn numbered(&self, tags: &[u64]) -> io::Result<Vec<usize>> {
        let missing =
            |tag| io::Error::other(format!("an element has the node {tag}, which $Nodes lacks"));
        tags.iter().map(|tag| self.numbers.get(tag).copied().ok_or_else(|| missing(tag))).collect()
    }
}

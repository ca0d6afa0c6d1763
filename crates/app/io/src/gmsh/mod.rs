//! Meshes in the formats 2.2 and 4.1 of Gmsh (Geuzaine and Remacle 2009), as text or binary.
//!
//! The cells are the triangles, or the lines if there are none. Physical groups of one dimension
//! less are the parts of the boundary.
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
mod sections;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::path::Path;

use phistep_core::Point;

use crate::{Error, text};

/// A mesh as a file holds it. Nodes are numbered from 0, in the order of the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// 1 for lines, 2 for triangles.
    pub dimension: usize,
    /// The position of each node. Some may belong to no cell.
    pub nodes: Vec<Point>,
    /// `dimension + 1` nodes for each cell.
    pub cells: Vec<usize>,
    /// The physical groups by increasing number, with `dimension` nodes for each of their points or
    /// lines. A group without a name goes by its number.
    pub parts: Vec<(String, Vec<usize>)>,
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
    /// The nodes of all points, lines and triangles, and of those in each physical group.
    elements: [Vec<u64>; 3],
    groups: BTreeMap<Group, Vec<u64>>,
}

impl Contents {
    fn into_mesh(self) -> io::Result<Mesh> {
        let dimension = if self.elements[2].is_empty() { 1 } else { 2 };
        // The format 2.2 repeats an element for each of its groups.
        let (mut cells, mut seen) = (Vec::<usize>::new(), HashSet::new());
        for cell in self.numbered(&self.elements[dimension])?.chunks(dimension + 1) {
            let mut sorted = [cell[0], cell[1], cell.get(2).copied().unwrap_or(0)];
            sorted.sort_unstable();
            cells.extend(if seen.insert(sorted) { cell } else { &[] });
        }
        let spread = |axis: usize| {
            let offset =
                |&node: &usize| (self.nodes[node][axis] - self.nodes[cells[0]][axis]).abs();
            cells.iter().map(offset).fold(0.0, f64::max)
        };
        if cells.is_empty() || dimension == 1 && spread(1) + spread(2) > 1e-9 * spread(0) {
            return Err(io::Error::other(
                "it has neither triangles nor lines along the x axis only; mesh the surface, and \
                 put it in a Physical Surface, since Gmsh saves only the groups if there are any",
            ));
        } else if self.groups.is_empty() && self.names.keys().any(|key| key.0 + 1 == dimension) {
            return Err(io::Error::other(
                "no element is in its physical groups; save it as version 4.1, or without \
                 \"Save all elements\" (Mesh.SaveAll)",
            ));
        }

        let (mut parts, mut places) = (Vec::<(String, Vec<usize>)>::new(), HashMap::new());
        let mut groups =
            Vec::from_iter(self.groups.iter().filter(|(key, _)| key.0 + 1 == dimension));
        groups.sort_by_key(|(key, _)| key.1.unsigned_abs());
        for (&(within, tag), tags) in groups {
            let name =
                [tag, tag.wrapping_neg()].iter().find_map(|&tag| self.names.get(&(within, tag)));
            let name = name.cloned().unwrap_or_else(|| tag.unsigned_abs().to_string());
            let place = *places.entry(name.clone()).or_insert(parts.len());
            parts.extend((place == parts.len()).then(|| (name, Vec::new())));
            parts[place].1.extend(self.numbered(tags)?);
        }
        Ok(Mesh { dimension, nodes: self.nodes, cells, parts })
    }

    fn numbered(&self, tags: &[u64]) -> io::Result<Vec<usize>> {
        let missing =
            |tag| io::Error::other(format!("an element has the node {tag}, which $Nodes lacks"));
        tags.iter().map(|tag| self.numbers.get(tag).copied().ok_or_else(|| missing(tag))).collect()
    }
}

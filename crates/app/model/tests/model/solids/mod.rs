//! Meshes of all shapes, of surfaces and of several materials.

mod files;
mod materials;
mod orders;
mod streamlines;

use std::fmt::Write;

use phistep_core::Point;
use tempfile::TempDir;

use crate::Run;

/// The type of an element in Gmsh, its physical group, and its nodes from 1.
type Element<'a> = (u8, u8, &'a [usize]);

/// A unit cube, and the further corners of a second one along `x`.
#[rustfmt::skip]
const CUBES: [Point; 12] = [
    [0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0], [1.0, 0.0, 1.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0],
    [2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [2.0, 0.0, 1.0], [2.0, 1.0, 1.0],
];
const HEXAHEDRON: Element<'_> = (5, 1, &[1, 2, 3, 4, 5, 6, 7, 8]);
const PRISMS: [Element<'_>; 2] = [(6, 2, &[2, 9, 10, 6, 11, 12]), (6, 2, &[2, 10, 3, 6, 12, 7])];
const ENDS: [Element<'_>; 2] = [(3, 3, &[1, 4, 8, 5]), (3, 4, &[9, 10, 12, 11])];

/// A Gmsh file whose groups 1 to 4 are the regions `steel` and `foam`, and the sides `left` and `right`.
struct File {
    /// The key that names it.
    domain: String,
    _folder: TempDir,
}

impl File {
    fn new(dimension: usize, nodes: &[Point], elements: &[Element<'_>]) -> Self {
        let (d, b) = (dimension, dimension - 1);
        let mut text = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n4\n{d} 1 \"steel\"\n{d} 2 \"foam\"\n\
             {b} 3 \"left\"\n{b} 4 \"right\"\n$EndPhysicalNames\n$Nodes\n{}\n",
            nodes.len()
        );
        nodes
            .iter()
            .zip(1..)
            .for_each(|([x, y, z], tag)| writeln!(text, "{tag} {x} {y} {z}").unwrap());
        writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
        for ((kind, group, nodes), tag) in elements.iter().zip(101..) {
            let nodes = Vec::from_iter(nodes.iter().map(usize::to_string)).join(" ");
            writeln!(text, "{tag} {kind} 2 {group} 1 {nodes}").unwrap();
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("part.msh");
        std::fs::write(&path, text + "$EndElements\n").unwrap();
        Self { domain: format!("domain.mesh = '{}'\n", path.display()), _folder: folder }
    }

    /// A hexahedron of steel and two prisms of foam, from `left` at x = 0 to `right` at x = 2.
    fn bar() -> Self {
        Self::new(3, &CUBES, &[&[HEXAHEDRON][..], &PRISMS, &ENDS].concat())
    }

    /// The same in the plane: a quadrilateral and two triangles.
    fn strip() -> Self {
        let cells: [Element<'_>; 3] =
            [(3, 1, &[1, 2, 3, 4]), (2, 2, &[2, 9, 10]), (2, 2, &[2, 10, 3])];
        Self::new(2, &CUBES, &[&cells[..], &[(1, 3, &[1, 4]), (1, 4, &[9, 10])]].concat())
    }
}

/// The values of a `field` at the end.
fn last(run: &Run, field: &str) -> Vec<f64> {
    let array = run.array(field);
    array.values[array.values.len() - array.shape[1]..].to_vec()
}

//! The mesh that a problem file names: a Gmsh file, or one of those for the examples.

use std::collections::BTreeMap;
use std::path::Path;

use phistep_core::{Axis, Result};
use phistep_fem::Mesh;
use phistep_formula::Diagnostic;
use phistep_io::gmsh;
use phistep_problem::refusal;

use super::files::BUILT_IN_PREFIX;
use crate::catalogue;

type Generator = fn() -> Result<Mesh>;

const AGAIN: &str = "make the mesh again";
const BUILT_IN: [(&str, Generator); 4] = [
    ("disc", || Mesh::disc([0.0, 0.0], 1.0, 32)),
    ("plate", || Mesh::plate(Axis::new(0.0, 2.0, 48), Axis::new(0.0, 1.0, 24), [0.7, 0.5], 0.2)),
    ("sphere", || Mesh::sphere(1.0, 5)),
    ("heat-sink", heat_sink),
];

/// The mesh of this `name`, and warnings about its file.
pub(super) fn read(folder: &Path, name: &str) -> Result<(Mesh, Vec<String>), Diagnostic> {
    if let Some(name) = name.strip_prefix(BUILT_IN_PREFIX) {
        let mesh = catalogue::find("built-in mesh", name, BUILT_IN)?();
        return Ok((mesh.map_err(|error| refusal(error, AGAIN))?, Vec::new()));
    }
    let help = "give a Gmsh file; its path is relative to the problem file";
    let file = gmsh::read(&folder.join(name));
    let file = file.map_err(|error| Diagnostic::new(error.to_string(), help))?;
    let cells = file.starts.windows(2).map(|ends| &file.cells[ends[0]..ends[1]]);
    let mesh =
        Mesh::of_cells(file.dimension, file.nodes, file.tags.into_iter().zip(cells), file.parts);
    let mesh = mesh.and_then(|mesh| mesh.with_regions(file.regions));
    let (mesh, mut warnings) = (mesh.map_err(|error| refusal(error, AGAIN))?, Vec::new());
    if let Some([first, second]) = file.repeat {
        let message =
            format!("the mesh has a repeated cell: cells {first} and {second} are the same");
        // Version 0.1.0 took such lines and plane triangles.
        if mesh.axis_count() > 2 || mesh.cells().len() > (mesh.dimension() + 1) * mesh.cell_count()
        {
            return Err(Diagnostic::new(
                message,
                "remove one, or look for a body that is there twice",
            ));
        }
        warnings.push(format!("{message}, and count as one"));
    }
    if file.has_higher_order {
        warnings.push(
            "the mesh is of higher order, and is read by the corners of its cells; \
             its other nodes get interpolated values"
                .into(),
        );
    }
    Ok((mesh, warnings))
}

/// A base of 38 by 38 by 4 mm with five fins of 2 by 20 mm, and a chip of 14 by 14 by 2 mm beneath it,
/// in cubes of 2 mm. Its regions are `sink` and `chip`.
fn heat_sink() -> Result<Mesh> {
    let region_of = |[i, j, k]: [i32; 3]| match k {
        ..0 => [i, j].iter().all(|n| (6..13).contains(n)).then_some(1),
        _ => (k < 2 || i % 4 == 1).then_some(0),
    };
    let (mut numbers, mut nodes, mut cells) = (BTreeMap::new(), Vec::new(), Vec::new());
    let mut regions = ["sink", "chip"].map(|name| (name.to_owned(), Vec::new()));
    for cube @ [i, j, k] in (-1..12).flat_map(|k| (0..19 * 19).map(move |n| [n / 19, n % 19, k])) {
        let Some(region) = region_of(cube) else { continue };
        let square = |k: i32| [[i, j, k], [i + 1, j, k], [i + 1, j + 1, k], [i, j + 1, k]];
        let corners = [square(k), square(k + 1)].concat().into_iter().map(|corner| {
            *numbers.entry(corner).or_insert_with(|| {
                nodes.push(corner.map(|cubes| 2e-3 * f64::from(cubes)));
                nodes.len() - 1
            })
        });
        regions[region].1.push(cells.len());
        cells.push(Vec::from_iter(corners));
    }
    Mesh::of_cells(3, nodes, (1..).zip(cells), [])?.with_regions(regions)
}

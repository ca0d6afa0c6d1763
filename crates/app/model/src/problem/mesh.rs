//! The mesh that `domain.mesh` names: a Gmsh file, or one of those for the examples.

use std::path::Path;

use phistep_core::Axis;
use phistep_fem::Mesh;
use phistep_formula::Refusal;
use phistep_io::gmsh;

use super::Domain;
use crate::error::refusal;
use crate::{catalogue, memory};

/// What a run on a mesh takes at the least.
const BYTES_PER_NODE: f64 = 1000.0;

type Generator = fn() -> phistep_core::Result<Mesh>;

pub(super) const BUILT_IN_PREFIX: &str = "built-in:";
const BUILT_IN: [(&str, Generator); 2] = [
    ("disc", || Mesh::disc([0.0, 0.0], 1.0, 32)),
    ("plate", || Mesh::plate(Axis::new(0.0, 2.0, 48), Axis::new(0.0, 1.0, 24), [0.7, 0.5], 0.2)),
];

/// The mesh of this `name`, after some `levels` of refinement.
pub(super) fn read(folder: &Path, name: &str, levels: i32) -> Result<Mesh, Refusal> {
    let mesh = match name.strip_prefix(BUILT_IN_PREFIX) {
        Some(name) => catalogue::find("built-in mesh", name, BUILT_IN)?(),
        None => {
            let help =
                "give a Gmsh file of lines or triangles; its path is relative to the problem file";
            let file = gmsh::read(&folder.join(name));
            let file = file.map_err(|error| Refusal::new(error.to_string(), help))?;
            Mesh::new(file.dimension, file.nodes, file.cells, file.parts)
        }
    };
    let refuse = |error| refusal(error, "make the mesh again");
    let mesh = mesh.map_err(refuse)?;
    let nodes = mesh.nodes().len() as f64 * 2_f64.powi(levels * mesh.dimension() as i32);
    memory::check(format_args!("{nodes} nodes"), BYTES_PER_NODE * nodes, "refine less")?;
    (0..levels).try_fold(mesh, |mesh, _| mesh.refined()).map_err(refuse)
}

/// A warning, if `domain` is a mesh whose cells touch somewhere without sharing their nodes.
pub(super) fn warning(domain: &Domain) -> Option<String> {
    let Domain::Mesh(mesh) = domain else { return None };
    let place = domain.describe(mesh.seam()?);
    Some(format!(
        "the mesh has a seam{place}, where cells touch but share no nodes, so it acts as a \
         boundary; unless that is a crack, fuse the surfaces (in Gmsh, by `Coherence` or \
         `BooleanFragments`) and mesh them again"
    ))
}

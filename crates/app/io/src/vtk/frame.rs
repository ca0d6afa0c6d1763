//! The file of one frame: a rectilinear or an unstructured grid with values at its points.

use std::collections::HashSet;
use std::io;

use phistep_core::Point;

use super::{Field, Geometry, xml};
use crate::text;

/// What all frames share.
#[derive(Debug)]
pub(super) struct Template {
    pub(super) extension: &'static str,
    kind: &'static str,
    /// The attributes of the whole and of its one piece.
    attributes: [String; 2],
    /// The points and cells, encoded.
    geometry: String,
    /// The nodes along each axis; a mesh has one axis.
    shape: [usize; 3],
}

impl Template {
    pub(super) fn new(geometry: Geometry<'_>) -> io::Result<Self> {
        match geometry {
            Geometry::Grid(axes) => Self::grid(axes),
            Geometry::Mesh { dimension, nodes, cells } => Self::mesh(dimension, nodes, cells),
        }
    }

    fn grid(axes: &[Vec<f64>]) -> io::Result<Self> {
        if !(1..=3).contains(&axes.len()) || axes.iter().any(Vec::is_empty) {
            return Err(io::Error::other("a grid needs one to three axes, each with a node"));
        }
        let axes = [0, 1, 2].map(|axis| axes.get(axis).map_or(&[0.0][..], Vec::as_slice));
        let shape = axes.map(<[f64]>::len);
        let extent = shape.map(|len| format!("0 {}", len - 1)).join(" ");
        let arrays = ["x", "y", "z"].iter().zip(axes).map(|(name, axis)| xml::array(name, 1, axis));
        Ok(Self {
            extension: "vtr",
            kind: "RectilinearGrid",
            attributes: [format!(" WholeExtent=\"{extent}\""), format!(" Extent=\"{extent}\"")],
            geometry: format!("<Coordinates>\n{}</Coordinates>\n", String::from_iter(arrays)),
            shape,
        })
    }

    fn mesh(dimension: usize, nodes: &[Point], cells: &[usize]) -> io::Result<Self> {
        let (corners, code) = match dimension {
            1 => (2, 3_u8),
            2 => (3, 5),
            _ => return Err(io::Error::other("a mesh must have lines or triangles")),
        };
        if !cells.len().is_multiple_of(corners) || cells.iter().any(|&node| node >= nodes.len()) {
            return Err(io::Error::other("the cells are not made of the mesh's nodes"));
        }
        let count = cells.len() / corners;
        let geometry = format!(
            "<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            xml::array("Points", 3, nodes.as_flattened()),
            xml::array("connectivity", 1, &Vec::from_iter(cells.iter().map(|&node| node as i64))),
            xml::array("offsets", 1, &Vec::from_iter((1..=count).map(|k| (k * corners) as i64))),
            xml::array("types", 1, &vec![code; count]),
        );
        let sizes = format!(" NumberOfPoints=\"{}\" NumberOfCells=\"{count}\"", nodes.len());
        let (attributes, shape) = ([String::new(), sizes], [nodes.len(), 1, 1]);
        Ok(Self { extension: "vtu", kind: "UnstructuredGrid", attributes, geometry, shape })
    }

    /// The text of a frame.
    pub(super) fn fill(&self, time: f64, fields: &[Field<'_>]) -> io::Result<String> {
        let Self { kind, attributes: [whole, piece], geometry, shape: [nx, ny, nz], .. } = self;
        let (mut arrays, mut names, mut active) = (String::new(), HashSet::new(), None);
        for Field { name, endings, numbers } in fields {
            let fault =
                |cause| io::Error::other(format!("the field {} {cause}", text::quoted(name)));
            let count = numbers.len() / endings.len();
            if Some(count) != nx.checked_mul(*ny).and_then(|plane| plane.checked_mul(*nz)) {
                return Err(fault("has not one value for each node"));
            }
            for (part, ending) in endings.iter().enumerate() {
                let name = xml::printable(name) + ending;
                if name.is_empty() || !names.insert(name.clone()) {
                    return Err(fault("needs a name of its own"));
                }
                // In VTK the first axis runs fastest.
                let node = |k: usize| (k % nx * ny + k / nx % ny) * nz + k / (nx * ny);
                let values = (0..count).map(|k| numbers[node(k) * endings.len() + part]);
                arrays += &xml::array(&name, 1, &Vec::from_iter(values));
                active.get_or_insert_with(|| format!(" Scalars=\"{}\"", xml::escaped(&name)));
            }
        }
        Ok(format!(
            "{}<{kind}{whole}>\n<FieldData>\n{}</FieldData>\n<Piece{piece}>\n<PointData{}>\n\
             {arrays}</PointData>\n{geometry}</Piece>\n</{kind}>\n</VTKFile>\n",
            xml::opening(kind),
            xml::array("TimeValue", 1, &[time]),
            active.unwrap_or_default(),
        ))
    }
}

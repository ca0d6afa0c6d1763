//! The file of one frame: a rectilinear or an unstructured grid with values at its points.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use phistep_core::Point;

use super::{Field, Geometry, xml};
use crate::text;

/// The values that are fetched at a time.
const PIECE: usize = 1 << 16;

/// The dimension and the corners of each shape, with its number in VTK.
const TYPES: [([usize; 2], u8); 7] =
    [([1, 2], 3), ([2, 3], 5), ([2, 4], 9), ([3, 4], 10), ([3, 5], 14), ([3, 6], 13), ([3, 8], 12)];

/// What all frames share.
#[derive(Debug)]
pub(super) struct Template {
    pub(super) extension: &'static str,
    kind: &'static str,
    /// The attributes of the whole and of its one piece.
    attributes: [String; 2],
    /// The points and cells, encoded.
    geometry: String,
    /// The numbers of the regions by their names, encoded.
    names: String,
    /// The nodes along each axis; a mesh has one axis.
    shape: [usize; 3],
}

impl Template {
    pub(super) fn new(geometry: Geometry<'_>) -> io::Result<Self> {
        match geometry {
            Geometry::Grid(axes) => Self::grid(axes),
            Geometry::Mesh { dimension: dimension @ (1 | 2), nodes, cells } => {
                Self::mesh(dimension, nodes, &Vec::from_iter(cells.chunks(dimension + 1)), &[])
            }
            Geometry::Mesh { .. } => Err(io::Error::other("a mesh must have lines or triangles")),
            Geometry::Cells { dimension, nodes, cells, regions } => {
                Self::mesh(dimension, nodes, cells, regions)
            }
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
            names: String::new(),
            shape,
        })
    }

    fn mesh(
        dimension: usize,
        nodes: &[Point],
        cells: &[&[usize]],
        regions: &[(&str, &[usize])],
    ) -> io::Result<Self> {
        let (mut corners, mut ends, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for cell in cells {
            let known = TYPES.iter().find(|known| known.0 == [dimension, cell.len()]);
            let known = known.filter(|_| cell.iter().all(|&node| node < nodes.len()));
            let fault = || io::Error::other("the cells are not made of the mesh's nodes");
            types.push(known.ok_or_else(fault)?.1);
            corners.extend(cell.iter().map(|&node| node as i64));
            ends.push(corners.len() as i64);
        }
        let geometry = format!(
            "{}<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            cell_data(cells.len(), regions)?,
            xml::array("Points", 3, nodes.as_flattened()),
            xml::array("connectivity", 1, &corners),
            xml::array("offsets", 1, &ends),
            xml::array("types", 1, &types),
        );
        let named = regions.iter().zip(1_i64..);
        let names = named
            .map(|((name, _), number)| xml::array(&xml::printable(name), 1, &[number]))
            .collect();
        let sizes =
            format!(" NumberOfPoints=\"{}\" NumberOfCells=\"{}\"", nodes.len(), cells.len());
        let (attributes, shape) = ([String::new(), sizes], [nodes.len(), 1, 1]);
        Ok(Self { extension: "vtu", kind: "UnstructuredGrid", attributes, geometry, names, shape })
    }

    /// Writes the file of a frame.
    pub(super) fn write(&self, path: &Path, time: f64, fields: &[Field<'_>]) -> io::Result<()> {
        let Self { kind, attributes: [whole, piece], geometry, names, shape: [nx, ny, nz], .. } =
            self;
        let arrays = self.arrays(fields)?;
        let active =
            arrays.first().map(|(name, ..)| format!(" Scalars=\"{}\"", xml::escaped(name)));
        let mut out = BufWriter::new(File::create(path)?);
        write!(
            out,
            "{}<{kind}{whole}>\n<FieldData>\n{}{names}</FieldData>\n<Piece{piece}>\n<PointData{}>\n",
            xml::opening(kind),
            xml::array("TimeValue", 1, &[time]),
            active.unwrap_or_default(),
        )?;
        // In VTK the first axis runs fastest.
        let node = |k: usize| (k % nx * ny + k / nx % ny) * nz + k / (nx * ny);
        for (name, field, part) in arrays {
            let pieces = (0..field.len).step_by(PIECE).map(|start| {
                let nodes = (start..field.len.min(start + PIECE)).map(node);
                (field.read)(part, &Vec::from_iter(nodes))
            });
            xml::write_array(&mut out, &name, [field.len, 1], pieces)?;
        }
        write!(out, "</PointData>\n{geometry}</Piece>\n</{kind}>\n</VTKFile>\n")?;
        out.flush()
    }

    /// The name of each part of each field.
    fn arrays<'f, 'a>(
        &self,
        fields: &'f [Field<'a>],
    ) -> io::Result<Vec<(String, &'f Field<'a>, usize)>> {
        let mut arrays = Vec::<(String, _, _)>::new();
        for field in fields {
            let fault =
                |cause| io::Error::other(format!("the field {} {cause}", text::quoted(field.name)));
            if Some(field.len) != self.shape.into_iter().try_fold(1, usize::checked_mul) {
                return Err(fault("has not one value for each node"));
            }
            for (part, ending) in field.endings.iter().enumerate() {
                let name = xml::printable(field.name) + ending;
                if name.is_empty() || arrays.iter().any(|array| array.0 == name) {
                    return Err(fault("needs a name of its own"));
                }
                arrays.push((name, field, part));
            }
        }
        Ok(arrays)
    }
}

/// The number of the smallest of the `regions` around each of `count` cells, encoded.
fn cell_data(count: usize, regions: &[(&str, &[usize])]) -> io::Result<String> {
    if regions.is_empty() {
        return Ok(String::new());
    }
    let (mut numbers, mut order) = (vec![0; count], Vec::from_iter(regions.iter().zip(1_i64..)));
    order.sort_by_key(|((_, cells), _)| std::cmp::Reverse(cells.len()));
    for (&cell, number) in
        order.into_iter().flat_map(|(region, k)| region.1.iter().map(move |c| (c, k)))
    {
        *numbers
            .get_mut(cell)
            .ok_or_else(|| io::Error::other("a region has a cell that the mesh lacks"))? = number;
    }
    Ok(format!("<CellData>\n{}</CellData>\n", xml::array("region", 1, &numbers)))
}

//! Meshes of a line, a plane, a surface in space or a solid. A *facet* bounds a cell: it is an end,
//! an edge or a face.

mod generators;
mod locate;
mod refine;
mod seam;
mod topology;

use std::sync::OnceLock;

pub use locate::Location;
use phistep_core::{Error, Point, Result, vector};

use crate::element::Element;
use crate::lists::Lists;
use crate::shape::Shape;
use crate::triples::{mix, unit};

/// Cells of one dimension in named regions, with a boundary in named parts.
#[derive(Clone, Debug)]
pub struct Mesh {
    dimension: usize,
    is_surface: bool,
    nodes: Vec<Point>,
    cells: Lists,
    /// What messages call each cell.
    labels: Vec<u64>,
    /// The cells around each node.
    stars: Lists,
    parts: Vec<Part>,
    regions: Vec<Region>,
    /// For each refinement that led here, the nodes amid which each new one lies.
    pub(crate) refinements: Vec<Lists>,
    tree: OnceLock<locate::Tree>,
}

/// A set of facets that can take a boundary condition.
#[derive(Clone, Debug)]
pub struct Part {
    name: Option<String>,
    /// The facets on the boundary, in increasing order.
    pub(crate) outer: Vec<Facet>,
    /// The facets between two cells.
    pub(crate) inner: Vec<Facet>,
    /// Whether the part was also given facets that belong to no cell.
    pub(crate) strays: bool,
}

/// A set of cells, such as those of one material.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Region {
    /// What it is called.
    pub name: String,
    /// Its cells, in increasing order.
    pub cells: Vec<usize>,
}

/// One of the facets of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Facet {
    pub(crate) cell: usize,
    pub(crate) side: usize,
}

impl Facet {
    /// The cell that it bounds.
    pub fn cell(self) -> usize {
        self.cell
    }
}

impl Part {
    /// The facets of the part, each with whether it lies between two cells.
    pub fn facets(&self) -> impl Iterator<Item = (Facet, bool)> {
        let outer = self.outer.iter().map(|&facet| (facet, false));
        outer.chain(self.inner.iter().map(|&facet| (facet, true)))
    }

    /// The name of the part. The facets that no named part holds form a last part, which has none.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What messages call it.
    pub(crate) fn label(&self) -> String {
        self.name().map_or("the unnamed part".into(), |name| format!("the part {name:?}"))
    }
}

impl Mesh {
    /// A mesh of intervals, triangles or tetrahedra. `cells` holds `dimension + 1` node numbers for
    /// each cell, in either orientation. Each part has a name, and `dimension` node numbers for each
    /// facet.
    ///
    /// Parts may overlap or lie inside the domain. Nodes that belong to no cell are kept. Triangles
    /// that are not parallel to the `x`-`y` plane form a [surface](Self::is_surface).
    pub fn new(
        dimension: usize,
        nodes: Vec<Point>,
        cells: Vec<usize>,
        parts: impl IntoIterator<Item = (String, Vec<usize>)>,
    ) -> Result<Self> {
        check_dimension(dimension)?;
        check_numbers(&cells, dimension + 1, nodes.len())?;
        Self::of_cells(dimension, nodes, (0..).zip(cells.chunks(dimension + 1)), parts)
    }

    /// Like [`new`](Self::new), for cells of any shapes: also quadrilaterals, or pyramids, prisms and
    /// hexahedra. Each has the number by which messages call it, and its corners in the order of Gmsh.
    /// A part names a face of four corners by any three of them.
    ///
    /// ```
    /// use phistep_fem::Mesh;
    ///
    /// let nodes = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0]].map(|[x, y]| [x, y, 0].map(f64::from));
    /// let cells = [(1, &[0, 1, 2, 3][..]), (2, &[1, 4, 2])];
    /// let mesh = Mesh::of_cells(2, nodes.into(), cells, [])?;
    /// assert!((mesh.weights().iter().sum::<f64>() - 1.5).abs() < 1e-15);
    /// # Ok::<(), phistep_core::Error>(())
    /// ```
    pub fn of_cells(
        dimension: usize,
        nodes: Vec<Point>,
        cells: impl IntoIterator<Item = (u64, impl AsRef<[usize]>)>,
        parts: impl IntoIterator<Item = (String, Vec<usize>)>,
    ) -> Result<Self> {
        let (mut lists, mut labels) = (Lists::default(), Vec::new());
        for (label, cell) in cells {
            lists.push(cell.as_ref().iter().copied());
            labels.push(label);
        }
        Self::checked(dimension, nodes, (lists, labels), parts.into_iter().collect())
    }

    fn checked(
        dimension: usize,
        nodes: Vec<Point>,
        (cells, labels): (Lists, Vec<u64>),
        parts: Vec<(String, Vec<usize>)>,
    ) -> Result<Self> {
        check_dimension(dimension)?;
        vector::check_finite("a node of the mesh", nodes.as_flattened())?;
        check_numbers(cells.items(), 1, nodes.len())?;
        Error::check_range("the number of cells", 0.0, !labels.is_empty(), "at least 1")?;
        for count in cells.iter().map(<[usize]>::len) {
            let is_known = Shape::of(dimension, count).is_some();
            let counts = ["2", "3 or 4", "4, 5, 6 or 8"][dimension - 1];
            Error::check_range("the number of corners of a cell", count as f64, is_known, counts)?;
        }
        let members = cells.iter().enumerate();
        let members = members.flat_map(|(cell, nodes)| nodes.iter().map(move |&node| (node, cell)));
        let mut mesh = Self {
            stars: Lists::group(nodes.len(), members),
            dimension,
            is_surface: false,
            nodes,
            cells,
            labels,
            parts: Vec::new(),
            regions: Vec::new(),
            refinements: Vec::new(),
            tree: OnceLock::new(),
        };
        mesh.is_surface = mesh.leaves_its_axes()?;
        let mirrored = mesh.orient()?;
        mesh.parts = mesh.divide_boundary(parts, &mirrored)?;
        Ok(mesh)
    }

    /// This mesh with these `regions`, each a name and the indices of its cells. They may overlap.
    pub fn with_regions(
        mut self,
        regions: impl IntoIterator<Item = (String, Vec<usize>)>,
    ) -> Result<Self> {
        self.regions.clear();
        for (name, mut cells) in regions {
            cells.sort_unstable();
            cells.dedup();
            let last = cells.last().copied().unwrap_or(0);
            let is_known = last < self.cell_count();
            Error::check_range("a cell", last as f64, is_known, "below the number of cells")?;
            if self.regions.iter().any(|region| region.name == name) {
                let reason = format!("two regions of the mesh are named {name:?}");
                return Err(Error::Unsuitable { reason, cure: "join them, or rename one" });
            }
            self.regions.push(Region { name, cells });
        }
        Ok(self)
    }

    /// The dimension of the cells: 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Whether its cells are of two dimensions, and do not lie parallel to the `x`-`y` plane.
    pub fn is_surface(&self) -> bool {
        self.is_surface
    }

    /// How many of the coordinates `x`, `y` and `z` it has.
    pub fn axis_count(&self) -> usize {
        self.dimension + usize::from(self.is_surface)
    }

    /// The position of each node.
    pub fn nodes(&self) -> &[Point] {
        &self.nodes
    }

    /// The nodes of all cells, one [cell](Self::cell) after the other. They run from left to right or
    /// counterclockwise, unless the mesh is a surface.
    pub fn cells(&self) -> &[usize] {
        self.cells.items()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.labels.len()
    }

    /// The named parts in the order given, then the rest of the boundary if there is any.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The index of the part with this name.
    pub fn part(&self, name: &str) -> Option<usize> {
        self.parts.iter().position(|part| part.name() == Some(name))
    }

    /// The regions, in the order given.
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// The integral of each node's hat function: the weights of the trapezoidal rule.
    pub fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.nodes.len()];
        for cell in self.elements() {
            cell.nodes().iter().zip(cell.weights()).for_each(|(&node, w)| weights[node] += w);
        }
        weights
    }

    /// This mesh with its nodes at other `positions`.
    pub fn moved(&self, positions: Vec<Point>) -> Result<Self> {
        Error::check_size("the positions", self.nodes.len(), positions.len())?;
        let parts = self.named_parts(|facet, nodes| nodes.extend(&facet.nodes()[..self.dimension]));
        let cells = (self.cells.clone(), self.labels.clone());
        let moved = Self::checked(self.dimension, positions, cells, parts)?;
        Ok(Self { regions: self.regions.clone(), ..moved })
    }

    /// The name of each part that has one, with the nodes that `list` gives for its facets.
    fn named_parts(&self, list: impl Fn(Element, &mut Vec<usize>)) -> Vec<(String, Vec<usize>)> {
        let named = self.parts.iter().filter_map(|part| {
            let (name, mut nodes) = (part.name.clone()?, Vec::new());
            part.facets().for_each(|(facet, _)| list(self.facet(facet), &mut nodes));
            Some((name, nodes))
        });
        named.collect()
    }

    /// The nodes of a `cell`.
    #[inline]
    pub fn cell(&self, cell: usize) -> &[usize] {
        &self.cells[cell]
    }

    /// The geometry of a `cell`.
    #[inline]
    pub fn element(&self, cell: usize) -> Element {
        Element::new(self.shape(cell), self.cell(cell).iter().copied(), &self.nodes)
    }

    /// The geometry of each cell.
    pub fn elements(&self) -> impl Iterator<Item = Element> + Clone {
        (0..self.cell_count()).map(|cell| self.element(cell))
    }

    /// The geometry of a `facet`.
    pub fn facet(&self, facet: Facet) -> Element {
        let nodes = self.facet_nodes(facet);
        let shape = Shape::of(self.dimension - 1, nodes.len()).unwrap_or(Shape::Point);
        Element::new(shape, nodes, &self.nodes)
    }

    /// The unit normal in the middle of a `facet` that points out of its cell. On a surface it is
    /// tangent to that.
    pub fn normal(&self, Facet { cell, side }: Facet) -> Point {
        let (cell, corners) = (self.element(cell), self.shape(cell).facets()[side]);
        let share = 1.0 / corners.len() as f64;
        let middle = cell.at(mix(corners.iter().map(|&k| (share, cell.shape.corner(k)))));
        // The hat functions of a facet add up to 1 on it, and to less inside the cell.
        unit(mix(corners.iter().map(|&k| (1.0, middle.gradients[k]))))
    }

    /// A `cell` and its place, as messages call them.
    pub fn describe(&self, cell: usize) -> String {
        format!("cell {} at {}", self.labels[cell], self.place(self.cell(cell)[0]))
    }

    #[inline]
    fn shape(&self, cell: usize) -> Shape {
        Shape::of(self.dimension, self.cell(cell).len()).unwrap_or(Shape::Point)
    }

    #[inline]
    pub(crate) fn facet_nodes(&self, facet: Facet) -> impl ExactSizeIterator<Item = usize> + Clone {
        let nodes = self.cell(facet.cell);
        self.shape(facet.cell).facets()[facet.side].iter().map(|&corner| nodes[corner])
    }

    /// Whether a node belongs to a cell.
    pub(crate) fn uses(&self, node: usize) -> bool {
        !self.stars[node].is_empty()
    }

    /// The nodes of the cells around a node, with repeats.
    pub(crate) fn around(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        self.stars[node].iter().flat_map(|&cell| self.cell(cell)).copied()
    }

    /// The nodes that share a cell with each node: the pattern of all matrices.
    #[doc(hidden)]
    pub fn neighbours(&self) -> Lists {
        Lists::sets(self.nodes.len(), |node| self.around(node))
    }

    /// What messages call the place of a node.
    pub(crate) fn place(&self, node: usize) -> String {
        match self.nodes[node][..self.axis_count()] {
            [x, y] => format!("({x}, {y})"),
            [x, y, z] => format!("({x}, {y}, {z})"),
            _ => format!("x = {}", self.nodes[node][0]),
        }
    }
}

fn check_dimension(dimension: usize) -> Result<()> {
    let is_known = (1..=3).contains(&dimension);
    Error::check_range("the dimension of a mesh", dimension as f64, is_known, "1, 2 or 3")
}

/// Fails unless `numbers` are those of nodes, in whole groups.
fn check_numbers(numbers: &[usize], group: usize, nodes: usize) -> Result<()> {
    let whole = numbers.len().next_multiple_of(group);
    Error::check_size("a list of cells or facets", whole, numbers.len())?;
    numbers.iter().max().map_or(Ok(()), |&last| {
        Error::check_range("a node number", last as f64, last < nodes, "below the number of nodes")
    })
}

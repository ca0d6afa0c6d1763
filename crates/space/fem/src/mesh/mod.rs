//! Meshes of intervals or triangles. A *facet* is an end of an interval or an edge of a triangle.

mod locate;
mod refine;
mod seam;
mod shapes;
mod simplex;
mod topology;

pub use locate::Locator;
use phistep_core::{Error, Point, Result, vector};
pub(crate) use simplex::Simplex;

use crate::lists::Lists;

/// Intervals on a line or triangles in a plane, with a boundary in named parts.
#[derive(Clone, Debug)]
pub struct Mesh {
    dimension: usize,
    nodes: Vec<Point>,
    cells: Vec<usize>,
    /// The cells around each node.
    stars: Lists,
    parts: Vec<Part>,
    /// For each refinement that led here, the two nodes between which each new one lies.
    pub(crate) refinements: Vec<Vec<[usize; 2]>>,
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

/// The facet of a cell that lies opposite one of its corners.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Facet {
    pub(crate) cell: usize,
    pub(crate) opposite: usize,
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
    /// A mesh of `dimension` 1 or 2. `cells` holds `dimension + 1` node numbers for each cell, in
    /// either orientation. Each part has a name, and `dimension` node numbers for each facet.
    ///
    /// Parts may overlap or lie inside the domain. Nodes that belong to no cell are kept.
    pub fn new(
        dimension: usize,
        nodes: Vec<Point>,
        cells: Vec<usize>,
        parts: impl IntoIterator<Item = (String, Vec<usize>)>,
    ) -> Result<Self> {
        let known = matches!(dimension, 1 | 2);
        Error::check_range("the dimension of a mesh", dimension as f64, known, "1 or 2")?;
        vector::check_finite("a node of the mesh", nodes.as_flattened())?;
        check_numbers(&cells, dimension + 1, nodes.len())?;
        Error::check_range("the number of cells", 0.0, !cells.is_empty(), "at least 1")?;
        let members = cells.iter().enumerate().map(|(k, &node)| (node, k / (dimension + 1)));
        let stars = Lists::group(nodes.len(), members);
        let mut mesh = Self { dimension, nodes, cells, stars, parts: vec![], refinements: vec![] };
        mesh.check_flat()?;
        mesh.orient()?;
        mesh.parts = mesh.divide_boundary(parts.into_iter().collect())?;
        Ok(mesh)
    }

    /// 1 for intervals, 2 for triangles.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The position of each node.
    pub fn nodes(&self) -> &[Point] {
        &self.nodes
    }

    /// `dimension + 1` node numbers for each cell, from left to right or counterclockwise.
    pub fn cells(&self) -> &[usize] {
        &self.cells
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.cells.len() / (self.dimension + 1)
    }

    /// The named parts in the order given, then the rest of the boundary if there is any.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The index of the part with this name.
    pub fn part(&self, name: &str) -> Option<usize> {
        self.parts.iter().position(|part| part.name() == Some(name))
    }

    /// The integral of each node's hat function: the weights of the trapezoidal rule.
    pub fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.nodes.len()];
        for Simplex { nodes, volume, .. } in self.simplices() {
            nodes.iter().for_each(|&node| weights[node] += volume / nodes.len() as f64);
        }
        weights
    }

    /// This mesh with its nodes at other `positions`.
    pub fn moved(&self, positions: Vec<Point>) -> Result<Self> {
        Error::check_size("the positions", self.nodes.len(), positions.len())?;
        let named = self.parts.iter().filter_map(|part| {
            let ends = part
                .facets()
                .flat_map(|(facet, _)| self.ends(facet).into_iter().take(self.dimension));
            Some((part.name.clone()?, ends.collect()))
        });
        Self::new(self.dimension, positions, self.cells.clone(), named)
    }

    /// The length or the area of a `cell`.
    pub fn volume(&self, cell: usize) -> f64 {
        self.simplex(cell).volume
    }

    /// Each node of a `cell`, with the gradient of its hat function there.
    pub fn gradients(&self, cell: usize) -> impl Iterator<Item = (usize, Point)> {
        let Simplex { nodes, gradients, .. } = self.simplex(cell);
        nodes.iter().copied().zip(gradients.map(|[x, y]| [x, y, 0.0]))
    }

    /// The unit normal that points out of the cell of a `facet`, and its length, which is 1 for a point.
    pub fn normal_and_size(&self, facet: Facet) -> (Point, f64) {
        let ([x, y], size) = self.simplex(facet.cell).facet(facet.opposite);
        ([x, y, 0.0], size)
    }

    /// The nodes of a `cell`.
    #[inline]
    pub fn cell(&self, cell: usize) -> &[usize] {
        &self.cells[cell * (self.dimension + 1)..][..self.dimension + 1]
    }

    #[inline]
    pub(crate) fn simplex(&self, cell: usize) -> Simplex<'_> {
        Simplex::new(self.cell(cell), &self.nodes)
    }

    pub(crate) fn simplices(&self) -> impl Iterator<Item = Simplex<'_>> {
        (0..self.cell_count()).map(|cell| self.simplex(cell))
    }

    /// The first and the last node of a facet, with the cell on the left. They agree on a line.
    #[inline]
    pub fn ends(&self, Facet { cell, opposite }: Facet) -> [usize; 2] {
        let nodes = self.cell(cell);
        [1, self.dimension].map(|step| nodes[(opposite + step) % nodes.len()])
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
    pub(crate) fn neighbours(&self) -> Lists {
        Lists::sets(self.nodes.len(), |node, set| set.extend(self.around(node)))
    }

    /// What messages call the place of a node.
    pub(crate) fn place(&self, node: usize) -> String {
        let [x, y, _] = self.nodes[node];
        if self.dimension == 1 { format!("x = {x}") } else { format!("({x}, {y})") }
    }
}

/// Fails unless `numbers` are those of nodes, in whole groups.
fn check_numbers(numbers: &[usize], group: usize, nodes: usize) -> Result<()> {
    let whole = numbers.len().next_multiple_of(group);
    Error::check_size("a list of cells or facets", whole, numbers.len())?;
    numbers.iter().max().map_or(Ok(()), |&last| {
        Error::check_range("a node number", last as f64, last < nodes, "below the number of nodes")
    })
}

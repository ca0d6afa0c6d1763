//! `fd2` and `fem` as balances of control volumes, for all that their stencils and forms do not take:
//! curved coordinates, uneven nodes, and any flux and condition. Only Dirichlet data are boundary
//! data here. Every other condition is a term of the equation.

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_core::{
    BoundaryPoint, Condition, Discretisation, Error, Point, Resolvent, Scalar, Side,
};
use phistep_fd::Nodes;
use phistep_formula::{Expr, Graph};
use phistep_operators::{KroneckerSum, Sparse};
use phistep_problem::terms::Stencil;
use phistep_problem::{Domain, Problem, Wall};
use phistep_volumes::{Entries, Reading, Sites};

use crate::spaces::{
    Built, Conservation, Derivative, Discretise, Eigenvectors, FieldDescription, FieldSpace,
    Shared, Space,
};
use crate::volumes::{End, Map, Operation, Volumes, reading};

/// The maps to the faces and back, and the assembly of a Jacobian, for each node and axis.
const BYTES_PER_NODE: f64 = 500.0;
/// The weak form of a mesh, for each corner of a cell and each point in it.
const BYTES_PER_LINK: f64 = 70.0;

/// The balances that go by the name of a space.
pub(crate) struct Balances(pub(crate) &'static dyn Space);

impl Space for Balances {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn summary(&self) -> &'static str {
        self.0.summary()
    }

    fn options(&self) -> &'static [&'static str] {
        self.0.options()
    }

    fn conservation(&self) -> Conservation {
        Conservation::Volumes
    }

    fn eigenvectors(&self) -> Eigenvectors {
        self.0.eigenvectors()
    }

    fn bytes(&self, domain: &Domain) -> f64 {
        let of_cells = domain.mesh().map_or(0, |mesh| {
            let corners = (0..mesh.cell_count()).map(|cell| mesh.cell(cell).len());
            corners
                .map(|count| if count > mesh.dimension() + 1 { count * count } else { count })
                .sum()
        });
        BYTES_PER_NODE * (domain.node_count() * domain.dimension()) as f64
            + BYTES_PER_LINK * of_cells as f64
    }

    fn describe(&self, problem: &Problem, facts: &mut Facts) {
        self.0.describe(problem, facts);
        (facts.boundary.has_traces, facts.reaction.suits_coarse_grids) = (false, false);
    }
}

impl<T: Scalar> Discretise<T> for Balances {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        let lacking = Error::Unsuitable {
            reason: "there are no control volumes".into(),
            cure: "use a `Setting`",
        };
        let (volumes, index) = field.volumes.ok_or(lacking)?;
        Ok(Arc::new(Balanced::new(field, volumes, index)?))
    }
}

/// One field on its control volumes.
struct Balanced<T: Scalar> {
    volumes: Volumes,
    /// The node of each unknown, and the unknown of each node.
    unknowns: Vec<usize>,
    numbers: Vec<Option<usize>>,
    points: Vec<BoundaryPoint>,
    /// The patch of each stretch of those.
    patches: Vec<usize>,
    /// The map from the data to the values at the nodes.
    fixed: Sparse<f64>,
    stand_ins: Entries,
    /// `A0`, by axis if it separates.
    operator: Result<KroneckerSum<T>, Sparse<T>>,
    /// `C`.
    coupling: Sparse<T>,
}

/// A linear map from the unknowns and one from the data, to some nodes.
type Parts<T> = [Vec<(usize, usize, T)>; 2];

impl<T: Scalar> Balanced<T> {
    fn new(description: &FieldDescription<'_>, volumes: &Volumes, field: usize) -> Built<Self> {
        let (geometry, count) = (&volumes.geometry, volumes.node_count());
        let sides = volumes.ends[field].iter().enumerate().filter_map(|(patch, end)| match end {
            End::Dirichlet(side) => Some((*side, patch)),
            _ => None,
        });
        let mut sides = Vec::from_iter(sides);
        sides.sort_unstable();
        let (mut points, mut nodes, mut meeting) = (Vec::new(), Vec::new(), vec![0.0; count]);
        for &(side, patch) in &sides {
            let sites = Sites::Wall { patch, is_split: false };
            let places = geometry.points(sites).into_iter().zip(geometry.normals(sites));
            points
                .extend(places.map(|(x, n)| BoundaryPoint::new(x, n, Condition::DIRICHLET, side)));
            nodes.extend(volumes.nodes_on(patch));
        }
        nodes.iter().for_each(|&node| meeting[node] += 1.0);
        let shares =
            nodes.iter().enumerate().map(|(datum, &node)| (node, datum, 1.0 / meeting[node]));
        let unknowns = Vec::from_iter(
            (0..count).filter(|&i| meeting[i] == 0.0 && geometry.volumes()[i] > 0.0),
        );
        if unknowns.is_empty() {
            let reason = "every node has a Dirichlet condition".into();
            return Err(Error::Unsuitable { reason, cure: "refine the mesh" });
        }
        let mut numbers = vec![None; count];
        unknowns.iter().enumerate().for_each(|(number, &node)| numbers[node] = Some(number));
        let nothing = Sparse::new(0, 0, [])?;
        let layout = Self {
            volumes: volumes.clone(),
            fixed: Sparse::new(count, points.len(), shares)?,
            patches: sides.into_iter().map(|(_, patch)| patch).collect(),
            stand_ins: geometry.stand_ins(),
            operator: Err(nothing.clone()),
            coupling: nothing,
            unknowns,
            numbers,
            points,
        };
        layout.with_terms(description, field)
    }

    fn with_terms(self, description: &FieldDescription<'_>, field: usize) -> Built<Self> {
        let (graph, nodes, n) = (description.graph, self.nodes(), self.unknowns.len());
        let (mut by_axis, mut coupling) = (vec![Vec::new(); 4], Vec::new());
        for (weight, stencil, factor) in description.real_terms::<T>() {
            let factors: Vec<f64> = graph.sample(factor, 0.0, &nodes);
            let entries = self.volumes.entries(graph, stencil)?;
            let [own, data] = self
                .parts(entries, |node| Some((self.numbers[node]?, weight.times(factors[node]))));
            by_axis[self.sole_axis(graph, stencil, factor).unwrap_or(3)].extend(own);
            coupling.extend(data);
        }
        let operator = match self.shape_of_unknowns(field).filter(|_| by_axis[3].is_empty()) {
            Some(shape) => Ok(separated(&shape, &by_axis)?),
            None => Err(Sparse::new(n, n, by_axis.concat())?.symmetrised()),
        };
        Ok(Self { operator, coupling: Sparse::new(n, self.points.len(), coupling)?, ..self })
    }

    /// The `entries` between nodes as maps from the unknowns and the data. `row` tells the new row of
    /// each node that is kept, and a factor for it.
    fn parts(&self, entries: Entries, row: impl Fn(usize) -> Option<(usize, T)>) -> Parts<T> {
        let [mut own, mut data] = Parts::default();
        for (node, other, weight) in entries {
            let Some((row, factor)) = row(node) else { continue };
            own.extend(self.numbers[other].map(|column| (row, column, factor.times(weight))));
            data.extend(
                self.fixed
                    .row(other)
                    .map(|(datum, share)| (row, datum, factor.times(weight * share))),
            );
        }
        [own, data]
    }

    /// The only axis that matters to a `stencil` with this `factor`, if it has no other.
    fn sole_axis(&self, graph: &Graph, stencil: Stencil, factor: Expr) -> Option<usize> {
        let mut involved = graph.dependence(factor).axes;
        let (sites, reading) = match self.volumes.operation(stencil) {
            Some(Operation::Linear(sites, _, reading, coefficient)) => {
                (0..3).for_each(|axis| involved[axis] |= graph.dependence(coefficient).axes[axis]);
                (sites, reading)
            }
            _ => (Sites::Nodes, reading(stencil)),
        };
        match sites {
            Sites::Faces { axis, .. } => involved[axis] = true,
            Sites::Wall { patch, .. } => {
                let Wall::Side(side) = self.volumes.walls[patch] else { return None };
                involved[side.axis()] = true;
            }
            _ => {}
        }
        if let Reading::Slope(axis) = reading {
            involved[axis] = true;
        }
        let mut axes = (0..self.volumes.shape.as_ref()?.len()).filter(|&axis| involved[axis]);
        let first = axes.next().unwrap_or(0);
        axes.next().is_none().then_some(first)
    }

    /// The number of unknowns along each axis of a box.
    fn shape_of_unknowns(&self, field: usize) -> Option<Vec<usize>> {
        let mut shape = self.volumes.shape.clone()?;
        for end in &self.volumes.ends[field] {
            if let End::Dirichlet(side) = *end {
                shape[Side::ALL[side].axis()] -= 1;
            }
        }
        shape.resize(shape.len().max(1), 1);
        Some(shape)
    }

    /// The maps from the unknowns and from the data to a `stencil` at some `nodes`.
    fn derivative(&self, graph: &Graph, stencil: Stencil, nodes: Nodes) -> Built<[Sparse<T>; 2]> {
        let is_all = matches!(nodes, Nodes::All);
        let row = |node: usize| Some((if is_all { node } else { self.numbers[node]? }, T::ONE));
        let [own, data] = self.parts(self.volumes.entries(graph, stencil)?, row);
        let rows = if is_all { self.node_count() } else { self.unknowns.len() };
        Ok([
            Sparse::new(rows, self.unknowns.len(), own)?,
            Sparse::new(rows, self.points.len(), data)?,
        ])
    }

    /// A `reading` of the `nodal` values at the boundary points.
    fn read(&self, out: &mut [T], nodal: &[T], reading: Reading) {
        let mut out = out.iter_mut();
        for &patch in &self.patches {
            let gather =
                self.volumes.matrix(Map::Gather(Sites::Wall { patch, is_split: false }, reading));
            for gather in gather.iter() {
                let sums = (0..gather.shape().0)
                    .map(|k| gather.row(k).map(|(i, a)| nodal[i].times(a)).sum());
                sums.zip(&mut out).for_each(|(sum, out)| *out = sum);
            }
        }
    }
}

/// The Kronecker sum whose terms along each axis have these `entries`, on unknowns of this `shape`.
fn separated<T: Scalar>(
    shape: &[usize],
    entries: &[Vec<(usize, usize, T)>],
) -> Built<KroneckerSum<T>> {
    let factor = |(axis, &len): (usize, &usize)| {
        let stride: usize = shape[axis + 1..].iter().product();
        let on_line =
            entries[axis].iter().filter(|(i, ..)| i.is_multiple_of(stride) && i / stride < len);
        Ok(Sparse::new(len, len, on_line.map(|&(i, j, a)| (i / stride, j / stride, a)))?
            .symmetrised())
    };
    KroneckerSum::new(shape.iter().enumerate().map(factor).collect::<Built<_>>()?)
}

impl<T: Scalar> Discretisation<T> for Balanced<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self.operator.as_ref().map_or_else(|matrix| matrix as _, |sum| sum as _)
    }

    fn node_count(&self) -> usize {
        self.numbers.len()
    }

    fn nodes(&self) -> Vec<Point> {
        self.volumes.geometry.points(Sites::Nodes)
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &self.points
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.coupling.add_product(out, data);
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        unknowns.iter_mut().zip(&self.unknowns).for_each(|(u, &node)| *u = nodal[node]);
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        if unknowns.len() == nodal.len() {
            return nodal.copy_from_slice(unknowns);
        }
        for (node, (value, number)) in nodal.iter_mut().zip(&self.numbers).enumerate() {
            let given =
                || self.fixed.row(node).map(|(datum, share)| data[datum].times(share)).sum();
            *value = number.map_or_else(given, |number| unknowns[number]);
        }
        for &(node, other, weight) in &self.stand_ins {
            let share = nodal[other].times(weight);
            nodal[node] += share;
        }
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.read(values, nodal, Reading::Value);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        self.read(derivatives, nodal, Reading::Normal);
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        let volumes = self.unknowns.iter().map(|&node| self.volumes.geometry.volumes()[node]);
        unknowns.iter().zip(volumes).map(|(u, volume)| volume * u.abs().powi(2)).sum::<f64>().sqrt()
    }
}

impl<T: Scalar> FieldSpace<T> for Balanced<T> {
    fn stencil(
        self: Arc<Self>,
        graph: &Arc<Graph>,
        stencil: Stencil,
        nodes: Nodes,
    ) -> Built<Derivative<T>> {
        let [own, of_data] = self.derivative(graph, stencil, nodes)?;
        Ok(Box::new(move |out, unknowns, data| {
            out.fill(T::ZERO);
            own.add_product(out, unknowns);
            of_data.add_product(out, data);
        }))
    }

    fn weights(&self) -> Built<Vec<f64>> {
        Ok(self.volumes.geometry.volumes().to_vec())
    }

    fn unknown_nodes(&self) -> Option<Vec<Point>> {
        let nodes = self.nodes();
        Some(self.unknowns.iter().map(|&node| nodes[node]).collect())
    }

    fn nodes_of_unknowns(&self) -> Vec<usize> {
        self.unknowns.clone()
    }

    fn separated(&self) -> Option<&KroneckerSum<T>> {
        self.operator.as_ref().ok()
    }

    fn matrix(&self) -> Option<Sparse<T>> {
        Some(self.operator.as_ref().map_or_else(Sparse::clone, KroneckerSum::to_sparse))
    }

    fn stencil_matrix(&self, graph: &Arc<Graph>, stencil: Stencil) -> Option<Sparse<T>> {
        self.derivative(graph, stencil, Nodes::All).ok().map(|[own, _]| own)
    }
}

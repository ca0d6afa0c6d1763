//! The discretisation of one field: `A u` becomes `A0 U + C g`.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use phistep_core::{BoundaryPoint, Discretisation, Operator, Point, Resolvent, Result, Scalar};
use phistep_operators::{KroneckerSum, Sparse};

use crate::builder::{assemble, check_axes, couple, local, separate};
use crate::fractional::Fractional;
use crate::grid::{Index, Region, slope};
use crate::layout::{Face, Layout, MARGIN, Target};
use crate::slabs::{Halo, RemoteCoupling, Slab};
use crate::stencil::moved;
use crate::{Fd2Builder, FdTerm, Grid, Slabs};

/// The dense matrix along an axis may have this many rows, even if that is more than the grid holds.
const SHORT_AXIS: usize = 1024;

/// A linear operator with its boundary conditions, by differences of second order.
///
/// Boundary data are ordered by side, and on a side in C order.
#[derive(Clone, Debug)]
pub struct Fd2<T> {
    layout: Layout,
    interior: Interior<T>,
    coupling: Coupling<T>,
    /// The values of the Dirichlet nodes.
    fixed: Coupling<T>,
    /// Where each of the [`runs`](Self::runs) starts, once they are needed.
    run_starts: OnceLock<Vec<[usize; 2]>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Interior<T> {
    Local(Local<T>),
    Divided(Arc<Slab<T>>),
    Fractional {
        operator: Arc<Fractional<T>>,
        /// All terms, from which the dense matrices along the axes are made if they are asked for.
        terms: Vec<(T, FdTerm)>,
        dense: OnceLock<Option<KroneckerSum<T>>>,
    },
}

#[derive(Clone, Debug)]
pub(crate) enum Local<T> {
    Separable(KroneckerSum<T>),
    General(Sparse<T>),
}

impl<T: Scalar> Local<T> {
    pub(crate) fn operator(&self) -> &dyn Resolvent<T> {
        match self {
            Self::Separable(sum) => sum,
            Self::General(matrix) => matrix,
        }
    }
}

/// A map from boundary data or a halo, as `(row, datum, weight)`. Nearly all its rows are empty.
#[derive(Clone, Debug)]
pub(crate) struct Coupling<T>(pub(crate) Vec<(usize, usize, T)>);

impl<T: Scalar> Coupling<T> {
    pub(crate) fn add(&self, out: &mut [T], data: &[T]) {
        self.add_scaled(out, 1.0, data);
    }

    pub(crate) fn add_scaled(&self, out: &mut [T], factor: f64, data: &[T]) {
        self.0.iter().for_each(|&(row, i, weight)| out[row] += weight.times(factor) * data[i]);
    }
}

/// A set of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Nodes {
    /// The nodes that carry an unknown.
    Unknown,
    /// All nodes, including those on Dirichlet sides.
    All,
}

impl<T: Scalar> Fd2<T> {
    /// Starts to describe an operator on `grid`.
    pub fn builder(grid: Grid) -> Fd2Builder<T> {
        Fd2Builder::new(grid)
    }

    pub(crate) fn new(layout: Layout, interior: Interior<T>, coupling: Coupling<T>) -> Self {
        let (all, mut fixed) = (layout.slabs.own(&layout.grid().all()), Vec::new());
        for face in layout.faces.iter().filter(|face| face.dirichlet) {
            for at in face.nodes().filter(|&at| all.contains(at)) {
                layout.value(at, 1.0, &mut |target, share| match target {
                    Target::Datum(datum) if datum == face.datum(at) => {
                        fixed.push((all.number(at), datum, T::from(share)));
                    }
                    _ => {}
                });
            }
        }
        Self { layout, interior, coupling, fixed: Coupling(fixed), run_starts: OnceLock::new() }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        self.layout.grid()
    }

    /// The division of the grid among the ranks.
    pub fn slabs(&self) -> &Slabs {
        &self.layout.slabs
    }

    /// `A0` as a sum over the axes, if it is separable. With a Riesz derivative its factors are
    /// dense, and it is withheld if they would take far more memory than the grid. On a divided
    /// grid it is the operator of all ranks together, and a line has none.
    pub fn kronecker_sum(&self) -> Option<&KroneckerSum<T>> {
        match &self.interior {
            Interior::Local(Local::Separable(sum)) => Some(sum),
            Interior::Local(Local::General(_)) => None,
            Interior::Divided(slab) => slab.whole.as_ref(),
            Interior::Fractional { terms, dense, .. } => {
                let unknowns = &self.layout.unknowns;
                let mut lengths = unknowns.0.iter().map(Range::len);
                lengths.all(|n| n <= SHORT_AXIS || n * n <= 4 * unknowns.len()).then_some(())?;
                dense.get_or_init(|| separate(&self.layout, terms).ok()?).as_ref()
            }
        }
    }

    /// `A0`, assembled, unless a Riesz derivative makes it dense or the grid is divided.
    pub fn to_sparse(&self) -> Option<Sparse<T>> {
        match &self.interior {
            Interior::Local(Local::Separable(sum)) => Some(sum.to_sparse()),
            Interior::Local(Local::General(matrix)) => Some(matrix.clone()),
            Interior::Divided(_) | Interior::Fractional { .. } => None,
        }
    }

    /// The positions of some nodes.
    pub fn positions(&self, nodes: Nodes) -> Vec<Point> {
        self.grid().positions(&self.region(nodes))
    }

    /// The map from this field to `term` applied to it, at `nodes`. It serves reactions that hold
    /// derivatives, such as `u du/dx`.
    pub fn derivative(&self, term: FdTerm, nodes: Nodes) -> Result<Derivative<T>> {
        check_axes(&self.layout, &term)?;
        let (terms, rows) = ([(T::ONE, term)], self.region(nodes));
        if terms[0].1.is_fractional() {
            let first = Fractional::new(&self.layout, local(&self.layout, &[])?, &terms)?;
            let matrix = assemble(&self.layout, &[(T::ONE, FdTerm::value())], &rows)?;
            return Ok(Derivative {
                first: Some(Arc::new(first)),
                matrix,
                far: None,
                coupling: couple(&self.layout, &terms, &self.layout.rim(), &rows)?,
            });
        }
        let (layout, team) = (&self.layout, self.layout.team());
        let matrix = team.agree(assemble(layout, &terms, &rows))?;
        let far =
            (!team.is_alone()).then(|| RemoteCoupling::new(layout, &terms, &rows).map(Arc::new));
        let whole = vec![rows.clone()];
        let parts = if nodes == Nodes::Unknown { layout.rim() } else { whole };
        let coupling = couple(layout, &terms, &parts, &rows)?;
        Ok(Derivative { first: None, matrix, far: far.transpose()?, coupling })
    }

    fn region(&self, nodes: Nodes) -> Region {
        match nodes {
            Nodes::Unknown => self.layout.own.clone(),
            Nodes::All => self.layout.slabs.own(&self.grid().all()),
        }
    }

    /// The lines of unknowns along the last axis: where they lie among those, and among all nodes.
    fn runs(&self) -> impl Iterator<Item = [Range<usize>; 2]> {
        let (all, unknowns) = (self.region(Nodes::All), &self.layout.own);
        let last = self.grid().axes().len().saturating_sub(1);
        let (first, len) = (unknowns.0[last].start, unknowns.0[last].len());
        let starts = self.run_starts.get_or_init(|| {
            let starts = unknowns.clone().with(last, first..first + 1);
            starts.indices().map(|at| [unknowns.number(at), all.number(at)]).collect()
        });
        starts.iter().map(move |starts| starts.map(|i| i..i + len))
    }

    /// Sets each datum to `value(face, node, u)`, where `u` reads the function with these `nodal`
    /// values, also beside the slab.
    fn on_boundary(
        &self,
        out: &mut [T],
        nodal: &[T],
        value: impl Fn(&Face, Index, &dyn Fn(Index) -> T) -> T,
    ) {
        let (slabs, all, own) = (&self.layout.slabs, self.grid().all(), self.region(Nodes::All));
        let halo =
            (!slabs.team().is_alone()).then(|| Halo::new(slabs, &all, slabs.beside(MARGIN, &all)));
        let far = halo.as_ref().map(|halo| halo.of(nodal)).unwrap_or_default();
        let beside = |at| halo.as_ref()?.position(at);
        let u = |at| beside(at).map_or_else(|| nodal[own.number(at)], |i| far[i]);
        for face in &self.layout.faces {
            face.nodes().for_each(|at| out[face.datum(at)] = value(face, at, &u));
        }
    }
}

impl<T: Scalar> Discretisation<T> for Fd2<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        match &self.interior {
            Interior::Local(local) => local.operator(),
            Interior::Divided(slab) => &**slab,
            Interior::Fractional { operator, .. } => &**operator,
        }
    }

    fn node_count(&self) -> usize {
        self.region(Nodes::All).len()
    }

    fn nodes(&self) -> Vec<Point> {
        self.positions(Nodes::All)
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &self.layout.points
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.coupling.add(out, data);
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.runs().for_each(|[among, nodes]| unknowns[among].copy_from_slice(&nodal[nodes]));
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        if nodal.len() == unknowns.len() {
            return nodal.copy_from_slice(unknowns);
        }
        self.runs().for_each(|[among, nodes]| nodal[nodes].copy_from_slice(&unknowns[among]));
        self.fixed.0.iter().for_each(|&(node, _, _)| nodal[node] = T::ZERO);
        self.fixed.add(nodal, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.on_boundary(values, nodal, |_, at, u| u(at));
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        self.on_boundary(derivatives, nodal, |Face { side, .. }, at, u| {
            let slope = slope(&self.grid().axes()[side.axis()], at[side.axis()]);
            let terms = slope.map(|(i, weight)| u(moved(at, side.axis(), i)).times(weight));
            terms.into_iter().sum::<T>().times(side.outward())
        });
    }

    /// By the trapezoidal rule.
    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        let volume = |at: Index| -> f64 {
            let widths = self.grid().axes().iter().zip(at).map(|(axis, i)| {
                let at_end = !axis.is_periodic() && (i == 0 || i + 1 == axis.node_count());
                axis.spacing() * if at_end { 0.5 } else { 1.0 }
            });
            widths.product()
        };
        let squares =
            self.layout.own.indices().zip(unknowns).map(|(at, u)| volume(at) * u.abs().powi(2));
        self.layout.team().sum(squares.sum::<f64>()).sqrt()
    }
}

/// A derivative of a field, as a function of its unknowns and boundary data.
#[derive(Clone, Debug)]
pub struct Derivative<T> {
    /// A Riesz derivative, which the matrix then places among the nodes.
    first: Option<Arc<Fractional<T>>>,
    matrix: Sparse<T>,
    far: Option<Arc<RemoteCoupling<T>>>,
    coupling: Coupling<T>,
}

impl<T: Scalar> Derivative<T> {
    /// The weights of the unknowns, unless they are dense or on several ranks.
    pub fn matrix(&self) -> Option<&Sparse<T>> {
        (self.first.is_none() && self.far.is_none()).then_some(&self.matrix)
    }

    /// Writes the derivative at each node to `out`.
    ///
    /// # Panics
    /// If a slice is too short.
    pub fn apply(&self, out: &mut [T], unknowns: &[T], data: &[T]) {
        let image = self.first.as_ref().map(|first| {
            let mut image = vec![T::ZERO; unknowns.len()];
            first.apply(&mut image, unknowns);
            image
        });
        let own = |out: &mut [T]| {
            self.matrix.apply(&mut out[..self.matrix.dim()], image.as_deref().unwrap_or(unknowns))
        };
        match &self.far {
            Some(far) => far.add_after(out, unknowns, own),
            None => own(out),
        }
        self.coupling.add(out, data);
    }
}

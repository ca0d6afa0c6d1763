//! The discretisation of one field: `A u` becomes `A0 U + C g`.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use phistep_core::{BoundaryPoint, Discretisation, Operator, Point, Resolvent, Result, Scalar};
use phistep_operators::{KroneckerSum, Sparse};

use crate::builder::{assemble, check_axes, couple, local, separate};
use crate::fractional::Fractional;
use crate::grid::{Index, Region, slope};
use crate::layout::{Face, Layout, Target};
use crate::stencil::moved;
use crate::{Fd2Builder, Grid, Term};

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
}

#[derive(Clone, Debug)]
pub(crate) enum Interior<T> {
    Local(Local<T>),
    Fractional {
        operator: Arc<Fractional<T>>,
        /// All terms, from which the dense matrices along the axes are made if they are asked for.
        terms: Vec<(T, Term)>,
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

/// A map from boundary data, as `(row, datum, weight)`. Nearly all its rows are empty.
#[derive(Clone, Debug)]
pub(crate) struct Coupling<T>(pub(crate) Vec<(usize, usize, T)>);

impl<T: Scalar> Coupling<T> {
    fn add(&self, out: &mut [T], data: &[T]) {
        self.0.iter().for_each(|&(row, datum, weight)| out[row] += weight * data[datum]);
    }
}

/// A set of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nodes {
    /// Those that carry an unknown.
    Unknown,
    /// Those on Dirichlet sides too.
    All,
}

impl<T: Scalar> Fd2<T> {
    /// Starts to describe an operator on `grid`.
    pub fn builder(grid: Grid) -> Fd2Builder<T> {
        Fd2Builder::new(grid)
    }

    pub(crate) fn new(layout: Layout, interior: Interior<T>, coupling: Coupling<T>) -> Self {
        let (all, mut fixed) = (layout.grid.all(), Vec::new());
        for face in layout.faces.iter().filter(|face| face.dirichlet) {
            for at in face.nodes.indices() {
                layout.value(at, 1.0, &mut |target, share| match target {
                    Target::Datum(datum) if datum == face.datum(at) => {
                        fixed.push((all.number(at), datum, T::from(share)));
                    }
                    _ => {}
                });
            }
        }
        Self { layout, interior, coupling, fixed: Coupling(fixed) }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.layout.grid
    }

    /// `A0` as a sum over the axes, if it is separable. With a Riesz derivative its factors are
    /// dense, and it is withheld if they would take far more memory than the grid.
    pub fn kronecker_sum(&self) -> Option<&KroneckerSum<T>> {
        match &self.interior {
            Interior::Local(Local::Separable(sum)) => Some(sum),
            Interior::Local(Local::General(_)) => None,
            Interior::Fractional { terms, dense, .. } => {
                let unknowns = &self.layout.unknowns;
                let mut lengths = unknowns.0.iter().map(Range::len);
                lengths.all(|n| n <= SHORT_AXIS || n * n <= 4 * unknowns.len()).then_some(())?;
                dense.get_or_init(|| separate(&self.layout, terms).ok()?).as_ref()
            }
        }
    }

    /// `A0`, assembled, unless a Riesz derivative makes it dense.
    pub fn to_sparse(&self) -> Option<Sparse<T>> {
        match &self.interior {
            Interior::Local(Local::Separable(sum)) => Some(sum.to_sparse()),
            Interior::Local(Local::General(matrix)) => Some(matrix.clone()),
            Interior::Fractional { .. } => None,
        }
    }

    /// The positions of some nodes.
    pub fn positions(&self, nodes: Nodes) -> Vec<Point> {
        self.grid().positions(&self.region(nodes))
    }

    /// The map from this field to `term` applied to it, at `nodes`. It serves reactions that hold
    /// derivatives, such as `u du/dx`.
    pub fn derivative(&self, term: Term, nodes: Nodes) -> Result<Derivative<T>> {
        check_axes(&self.layout, &term)?;
        let (terms, rows) = ([(T::ONE, term)], self.region(nodes));
        if terms[0].1.is_fractional() {
            let first = Fractional::new(&self.layout, local(&self.layout, &[])?, &terms)?;
            let matrix = assemble(&self.layout, &[(T::ONE, Term::value())], &rows)?;
            return Ok(Derivative {
                first: Some(Arc::new(first)),
                matrix,
                coupling: Coupling(Vec::new()),
            });
        }
        let matrix = assemble(&self.layout, &terms, &rows)?;
        Ok(Derivative {
            first: None,
            matrix,
            coupling: couple(&self.layout, &terms, std::slice::from_ref(&rows), &rows)?,
        })
    }

    fn region(&self, nodes: Nodes) -> Region {
        match nodes {
            Nodes::Unknown => self.layout.unknowns.clone(),
            Nodes::All => self.grid().all(),
        }
    }

    /// The lines of unknowns along the last axis: where they lie among those, and among all nodes.
    fn runs(&self) -> impl Iterator<Item = [Range<usize>; 2]> {
        let (all, unknowns) = (self.grid().all(), &self.layout.unknowns);
        let last = self.grid().axes().len().saturating_sub(1);
        let (first, len) = (unknowns.0[last].start, unknowns.0[last].len());
        let starts: Vec<Index> = unknowns.clone().with(last, first..first + 1).indices().collect();
        starts.into_iter().map(move |at| [unknowns.number(at), all.number(at)].map(|i| i..i + len))
    }

    fn on_boundary(&self, out: &mut [T], value: impl Fn(&Face, Index) -> T) {
        for face in &self.layout.faces {
            face.nodes.indices().for_each(|at| out[face.datum(at)] = value(face, at));
        }
    }
}

impl<T: Scalar> Discretisation<T> for Fd2<T> {
    fn operator(&self) -> &dyn Resolvent<T> {
        match &self.interior {
            Interior::Local(local) => local.operator(),
            Interior::Fractional { operator, .. } => &**operator,
        }
    }

    fn node_count(&self) -> usize {
        self.grid().node_count()
    }

    fn nodes(&self) -> Vec<Point> {
        self.grid().nodes()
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
        self.runs().for_each(|[among, nodes]| nodal[nodes].copy_from_slice(&unknowns[among]));
        self.fixed.0.iter().for_each(|&(node, _, _)| nodal[node] = T::ZERO);
        self.fixed.add(nodal, data);
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        let all = self.grid().all();
        self.on_boundary(values, |_, at| nodal[all.number(at)]);
    }

    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
        let all = self.grid().all();
        self.on_boundary(derivatives, |Face { side, .. }, at| {
            let slope = slope(&self.grid().axes()[side.axis()], at[side.axis()]);
            let terms =
                slope.map(|(i, weight)| nodal[all.number(moved(at, side.axis(), i))].times(weight));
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
        let squares = self
            .layout
            .unknowns
            .indices()
            .zip(unknowns)
            .map(|(at, u)| volume(at) * u.abs().powi(2));
        squares.sum::<f64>().sqrt()
    }
}

/// A derivative of a field, as a function of its unknowns and boundary data.
#[derive(Clone, Debug)]
pub struct Derivative<T> {
    /// A Riesz derivative, which the matrix then places among the nodes.
    first: Option<Arc<Fractional<T>>>,
    matrix: Sparse<T>,
    coupling: Coupling<T>,
}

impl<T: Scalar> Derivative<T> {
    /// The weights of the unknowns, unless they are dense.
    pub fn matrix(&self) -> Option<&Sparse<T>> {
        self.first.is_none().then_some(&self.matrix)
    }

    /// Writes the derivative at each node to `out`.
    ///
    /// # Panics
    /// If a slice is too short.
    pub fn apply(&self, out: &mut [T], unknowns: &[T], data: &[T]) {
        out.fill(T::ZERO);
        let image = self.first.as_ref().map(|first| {
            let mut image = vec![T::ZERO; unknowns.len()];
            first.apply(&mut image, unknowns);
            image
        });
        self.matrix.add_product(out, image.as_deref().unwrap_or(unknowns));
        self.coupling.add(out, data);
    }
}

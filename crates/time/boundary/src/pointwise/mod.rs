//! The reaction of an [`Equation`] on the unknowns of a space. With `X` the expansion of unknowns
//! and data to all nodes, and `Q` either `P` or `P + D B`, it is
//!
//! ```math
//! Q f(t, x, X(U, g)).
//! ```
//!
//! Jets of degree 0 are plain vectors. Those with a slope in time give one directional derivative.

mod jacobian;

use std::sync::Arc;

use phistep_core::{BoundaryData, Complex64, Differentiable, Discretisation, Error, Jet, Jets};
use phistep_core::{Operator, Point, Reaction, Result, Scalar, vector};

use self::jacobian::Jacobian;
use crate::Equation;
use crate::data::Sampler;
use crate::structure::{Orders, shared_nodes};

/// Nodes that are evaluated together, so that the terms of a formula stay in the cache.
const NODES: usize = 1024;
const TIME: [usize; 4] = [0, 0, 0, 1];

/// A [`Reaction`] with its derivatives, from an [`Equation`] whose reaction takes no derivative.
///
/// The space is shared, because a Jacobian may outlive the reaction.
///
/// ```
/// use std::sync::Arc;
///
/// use phistep_boundary::{Pde, Pointwise, smooth_data};
/// use phistep_core::Reaction;
/// use phistep_fd::{Axis, Boundary, Fd2, Grid};
///
/// let line = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, 4)])?).laplace(1.0);
/// let space = Arc::new(line.all_sides(Boundary::dirichlet()).build()?);
/// let equation = Pde::new(|_, [u]| [u.laplace()], |t, [x, ..], [u]| [u * u + t * x]);
/// let mut reaction = Pointwise::projected(&space, &equation, smooth_data(|t, _| t.sin()))?;
///
/// let mut rates = [0.0; 3];
/// reaction.evaluate(&mut rates, 4.0, &[1.0, 2.0, 3.0])?;
/// assert_eq!(rates, [2.0, 6.0, 12.0]);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct Pointwise<'a, T: Scalar> {
    projection: Projection<T>,
    equation: Box<dyn Equation<T> + 'a>,
    sampler: Box<Sampler<'a, dyn BoundaryData<T> + 'a>>,
    /// The nodes of one field.
    nodes: Vec<Point>,
    /// Jets for values alone, and for a derivative too.
    jets: [Jets; 2],
}

phistep_core::debug_by_name!(Pointwise<'_, T> where T: Scalar);

/// `Q`.
#[derive(Clone)]
struct Projection<T> {
    space: Arc<dyn Discretisation<T> + Send>,
    reaches_boundary: bool,
}

impl<T: Scalar> Projection<T> {
    fn apply(&self, rates: &mut [T], nodal: &[T]) {
        if self.reaches_boundary {
            self.space.project(rates, nodal);
        } else {
            self.space.restrict(rates, nodal);
        }
    }
}

/// A direction in which to differentiate: the rates of the time and of the nodal values.
type Direction<'d, T> = (f64, &'d [T]);

impl<'a, T: Scalar> Pointwise<'a, T> {
    /// `P f + D B f`, which the method of lines and the liftings need.
    pub fn projected(
        space: &'a Arc<impl Discretisation<T> + Send + 'static>,
        equation: impl Equation<T> + 'a,
        data: impl BoundaryData<T> + 'a,
    ) -> Result<Self> {
        if Orders::of(&equation)?.reaction > 0 {
            return Err(Error::Unsuitable {
                reason: "the reaction takes a derivative, so it is not pointwise".into(),
                cure: "write it as a `Reaction`, with the differences of the space",
            });
        }
        Ok(Self {
            nodes: shared_nodes(space, equation.fields())?,
            projection: Projection { space: Arc::clone(space) as _, reaches_boundary: true },
            equation: Box::new(equation),
            sampler: Box::new(Sampler::new(&**space, data)),
            jets: [0, 2].map(|degree| Jets::new(0, degree)),
        })
    }

    /// `P f`, which corrections by traces need. Without a mass matrix the two are the same.
    pub fn restricted(
        space: &'a Arc<impl Discretisation<T> + Send + 'static>,
        equation: impl Equation<T> + 'a,
        data: impl BoundaryData<T> + 'a,
    ) -> Result<Self> {
        let mut reaction = Self::projected(space, equation, data)?;
        reaction.projection.reaches_boundary = false;
        Ok(reaction)
    }

    /// The nodal values for these `unknowns`, and for the data's derivative of this `order`.
    fn expand(&mut self, unknowns: &[T], order: usize, t: f64) -> Result<Vec<T>> {
        let space = &self.projection.space;
        Error::check_size("the state", space.operator().dim(), unknowns.len())?;
        let (mut nodal, mut data) = (vec![T::ZERO; space.node_count()], Vec::new());
        self.sampler.sample(&mut data, order, t)?;
        space.expand(&mut nodal, unknowns, &data);
        Ok(nodal)
    }

    /// `f` at all nodes, or its derivative in a `direction`.
    fn at_nodes(&self, t: f64, u: &[T], direction: Option<Direction<'_, T>>) -> Result<Vec<T>> {
        let (jets, count) = (&self.jets[usize::from(direction.is_some())], self.nodes.len());
        let mut out = vec![T::ZERO; u.len()];
        for (nodes, first) in self.nodes.chunks(NODES).zip((0..).step_by(NODES)) {
            let parts = (first..u.len()).step_by(count).map(|start| start..start + nodes.len());
            let mut time = jets.constant(&vec![T::from(t); nodes.len()]);
            let mut fields = Vec::from_iter(parts.clone().map(|part| jets.constant(&u[part])));
            if let Some((pace, rates)) = direction {
                time.set_derivative(TIME, &vec![T::from(pace); nodes.len()]);
                let each = fields.iter_mut().zip(parts.clone());
                each.for_each(|(field, part)| field.set_derivative(TIME, &rates[part]));
            }
            let results: Vec<Jet<T>> =
                self.equation.reaction(&time, &jets.position(nodes), &fields);
            for (f, part) in results.iter().zip(parts) {
                let values = if direction.is_some() { f.derivative(TIME) } else { f.values() };
                Error::check_size("a field of the reaction", nodes.len(), values.len())?;
                out[part].copy_from_slice(&values);
            }
        }
        Ok(out)
    }
}

impl<T: Scalar> Reaction<T> for Pointwise<'_, T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        Error::check_size("the output", u.len(), out.len())?;
        let nodal = self.expand(u, 0, t)?;
        self.projection.apply(out, &self.at_nodes(t, &nodal, None)?);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        Some(self)
    }
}

impl<T: Scalar> Differentiable<T> for Pointwise<'_, T> {
    fn jacobian(&mut self, t: f64, u: &[T]) -> Result<Box<dyn Operator<T>>> {
        let (nodal, count) = (self.expand(u, 0, t)?, self.nodes.len());
        let slopes = |field: usize, unit: T| {
            let mut rates = vec![T::ZERO; nodal.len()];
            rates[field * count..][..count].fill(unit);
            self.at_nodes(t, &nodal, Some((0.0, &rates)))
        };
        let column = |field: usize| {
            let column = slopes(field, T::ONE)?;
            if T::IS_COMPLEX {
                let i = T::from_complex(Complex64::I);
                let mut gap = slopes(field, i)?;
                vector::add_scaled(&mut gap, -i, &column);
                let team = self.projection.space.operator().team();
                if team.max_norm(&gap) > 1e-10 * team.max_norm(&column).max(f64::MIN_POSITIVE) {
                    return Err(Error::Unsuitable {
                        reason: "the reaction has no complex derivative".into(),
                        cure: "use a method without a Jacobian, or two real fields",
                    });
                }
            }
            Ok(column)
        };
        let columns = (0..self.equation.fields()).map(column).collect::<Result<_>>()?;
        Ok(Box::new(Jacobian::new(self.projection.clone(), columns)))
    }

    /// The nodal values move with the data, while the unknowns stay.
    fn time_derivative(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        Error::check_size("the output", u.len(), out.len())?;
        let (nodal, rates) = (self.expand(u, 0, t)?, self.expand(&vec![T::ZERO; u.len()], 1, t)?);
        self.projection.apply(out, &self.at_nodes(t, &nodal, Some((1.0, &rates)))?);
        Ok(())
    }
}

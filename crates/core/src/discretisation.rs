//! Space discretisations as triples `(A0, C, D)` (Cano and Moreta 2018): the boundary value
//! problem `A u = F`, `B u = g` becomes
//!
//! ```math
//! A_0 U + C g = P F + D B F,
//! ```
//!
//! where `P` takes a function to its unknowns. `D` vanishes unless the scheme has a mass matrix.
//! With `F = u' - f` the method of lines is
//!
//! ```math
//! U' = A_0 U + C g - D g' + (P f + D B f).
//! ```
//!
//! Boundary corrections are written against this trait alone.

use std::sync::Arc;

use crate::{Error, Resolvent, Result, Scalar, vector};

/// A position `(x, y, z)`; axes that the domain lacks are 0.
pub type Point = [f64; 3];

/// The boundary operator at one point: a combination of the solution and its derivatives along
/// the outward normal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Condition {
    /// The factor of the solution.
    pub value: f64,
    /// The factor of its first normal derivative.
    pub normal: f64,
    /// The factors of the second and the third.
    pub higher: [f64; 2],
}

impl Condition {
    /// `B u = u`.
    pub const DIRICHLET: Self = Self::robin(1.0, 0.0);
    /// `B u = du/dn`.
    pub const NEUMANN: Self = Self::robin(0.0, 1.0);

    /// `B u = value u + normal du/dn`.
    pub const fn robin(value: f64, normal: f64) -> Self {
        Self::new([value, normal, 0.0, 0.0])
    }

    /// `B u = sum_k factors[k] d^k u / dn^k`.
    pub const fn new([value, normal, second, third]: [f64; 4]) -> Self {
        Self { value, normal, higher: [second, third] }
    }

    /// The factor of each derivative, from order 0.
    pub fn factors(&self) -> [f64; 4] {
        [self.value, self.normal, self.higher[0], self.higher[1]]
    }
}

/// A place where one boundary datum is prescribed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoundaryPoint {
    /// The coordinates of the point.
    pub position: Point,
    /// The outward unit normal.
    pub normal: Point,
    /// What the datum prescribes.
    pub condition: Condition,
    /// The field of a system to which it belongs.
    pub field: usize,
    /// The part of the boundary, as numbered by the discretisation.
    pub side: usize,
}

impl BoundaryPoint {
    /// A point on `side` of the first field.
    pub fn new(position: Point, normal: Point, condition: Condition, side: usize) -> Self {
        Self { position, normal, condition, field: 0, side }
    }
}

/// A discretisation of a linear differential operator with its boundary conditions.
///
/// Three kinds of vector occur. *Unknowns* are what [`operator`](Self::operator) acts on.
/// *Nodal values* belong to the [`nodes`](Self::nodes), boundary included. *Data* belong to the
/// [`boundary`](Self::boundary) points. Methods may panic on slices of another length.
pub trait Discretisation<T: Scalar>: Sync {
    /// `A0`: the operator with homogeneous boundary conditions.
    fn operator(&self) -> &dyn Resolvent<T>;

    /// The number of nodal values.
    fn node_count(&self) -> usize;

    /// The position of each nodal value.
    fn nodes(&self) -> Vec<Point>;

    /// The points that take boundary data.
    fn boundary(&self) -> &[BoundaryPoint];

    /// `out += C data`.
    fn add_boundary(&self, out: &mut [T], data: &[T]);

    /// `out += D data`.
    fn add_boundary_mass(&self, _out: &mut [T], _data: &[T]) {}

    /// Whether `D` may differ from zero.
    fn has_boundary_mass(&self) -> bool {
        false
    }

    /// `P f + D B f`: what a source with these nodal values adds to the rates of the unknowns.
    fn project(&self, rates: &mut [T], nodal: &[T]) {
        self.restrict(rates, nodal);
    }

    /// `lift += Z` and `image += A0 Z + C data`, for some `Z` that is linear in `data`: 0 by default.
    ///
    /// Where `C data` is so large that its rounding errors would spoil an extension, `Z` holds the
    /// unknowns of a smooth function with these data, whose image is of moderate size.
    fn add_lift(&self, _lift: &mut [T], image: &mut [T], data: &[T]) {
        self.add_boundary(image, data);
    }

    /// `P`: the unknowns of the function with these nodal values.
    fn restrict(&self, unknowns: &mut [T], nodal: &[T]);

    /// The nodal values of the function with these unknowns and boundary data.
    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]);

    /// The values of a function at the boundary points.
    fn boundary_values(&self, values: &mut [T], nodal: &[T]);

    /// The outward normal derivatives of a function at the boundary points.
    fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]);

    /// The discrete L2 norm of the function with these unknowns and zero boundary data.
    fn l2_norm(&self, unknowns: &[T]) -> f64;

    /// The unknowns of `function`.
    fn sample(&self, function: &dyn Fn(Point) -> T) -> Vec<T> {
        let nodal: Vec<T> = self.nodes().into_iter().map(function).collect();
        let mut unknowns = vec![T::ZERO; self.operator().dim()];
        self.restrict(&mut unknowns, &nodal);
        unknowns
    }

    /// The elliptic extension of `data`: the unknowns of `z` with `A z = shift z`, `B z = data`.
    fn extend(&self, shift: T, data: &[T]) -> Result<Vec<T>> {
        Error::check_size("the boundary data", self.boundary().len(), data.len())?;
        let mut extension = vec![T::ZERO; self.operator().dim()];
        let mut lift = extension.clone();
        self.add_lift(&mut lift, &mut extension, data);
        vector::add_scaled(&mut extension, -shift, &lift);
        self.operator().factor(shift)?.solve_in_place(&mut extension)?;
        vector::add_scaled(&mut extension, T::ONE, &lift);
        Ok(extension)
    }
}

macro_rules! delegate {
    ($pointer:ident) => {
        impl<T: Scalar, D: Discretisation<T> + Send + ?Sized> Discretisation<T> for $pointer<D> {
            fn operator(&self) -> &dyn Resolvent<T> {
                (**self).operator()
            }
            fn node_count(&self) -> usize {
                (**self).node_count()
            }
            fn nodes(&self) -> Vec<Point> {
                (**self).nodes()
            }
            fn boundary(&self) -> &[BoundaryPoint] {
                (**self).boundary()
            }
            fn add_boundary(&self, out: &mut [T], data: &[T]) {
                (**self).add_boundary(out, data);
            }
            fn add_boundary_mass(&self, out: &mut [T], data: &[T]) {
                (**self).add_boundary_mass(out, data);
            }

            fn has_boundary_mass(&self) -> bool {
                (**self).has_boundary_mass()
            }

            fn project(&self, rates: &mut [T], nodal: &[T]) {
                (**self).project(rates, nodal);
            }
            fn add_lift(&self, lift: &mut [T], image: &mut [T], data: &[T]) {
                (**self).add_lift(lift, image, data);
            }
            fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
                (**self).restrict(unknowns, nodal);
            }
            fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
                (**self).expand(nodal, unknowns, data);
            }
            fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
                (**self).boundary_values(values, nodal);
            }
            fn normal_derivatives(&self, derivatives: &mut [T], nodal: &[T]) {
                (**self).normal_derivatives(derivatives, nodal);
            }
            fn l2_norm(&self, unknowns: &[T]) -> f64 {
                (**self).l2_norm(unknowns)
            }
            fn sample(&self, function: &dyn Fn(Point) -> T) -> Vec<T> {
                (**self).sample(function)
            }
            fn extend(&self, shift: T, data: &[T]) -> Result<Vec<T>> {
                (**self).extend(shift, data)
            }
        }
    };
}

delegate!(Box);
delegate!(Arc);

/// The boundary data `g(t)` and their time derivatives.
///
/// Any closure `|order, t, point|` that returns the derivative of that order is such data.
/// On a divided grid an error must come from all ranks or none, like that of a
/// [`Reaction`](crate::Reaction).
pub trait BoundaryData<T: Scalar> {
    /// Writes to `out` the time derivative of `g` of the given `order` at each of `points`.
    fn evaluate(
        &mut self,
        out: &mut [T],
        order: usize,
        t: f64,
        points: &[BoundaryPoint],
    ) -> Result<()>;
}

impl<T: Scalar, F: FnMut(usize, f64, &BoundaryPoint) -> T> BoundaryData<T> for F {
    fn evaluate(
        &mut self,
        out: &mut [T],
        order: usize,
        t: f64,
        points: &[BoundaryPoint],
    ) -> Result<()> {
        Error::check_size("the boundary data", points.len(), out.len())?;
        out.iter_mut().zip(points).for_each(|(out, point)| *out = self(order, t, point));
        Ok(())
    }
}

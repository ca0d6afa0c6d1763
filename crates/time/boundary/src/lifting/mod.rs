//! The liftings of Arranz-Simón and Ostermann (2025). With `Z(t)` the unknowns of a function that
//! takes the boundary data, the difference `w = U - Z` has homogeneous boundary conditions:
//!
//! ```math
//! w' = A_0 w + f(t, w + Z) + k(t), \qquad k = A_0 Z + C g - Z' - D g'.
//! ```
//!
//! If the function is smooth, the source `k` no longer grows as the grid is refined. Whatever it
//! is, this is the method of lines in other variables, with the same error in space: a poor choice
//! costs order, and nothing else.

mod elliptic;
mod explicit;
mod extension;
mod given;
mod harmonic;
mod levels;
mod lifted;
mod parabolic;
mod polynomial;
mod renewed;
mod simpler;
mod smoothed;

use phistep_core::{
    BoundaryData, BoundaryPoint, Discretisation, Reaction, Result, Scalar, Team, vector,
};

pub(crate) use self::elliptic::Elliptic;
pub use self::lifted::Lifted;
pub use self::renewed::{Renewed, check_renewal};
use crate::data::{Sampler, weighted_units};
use crate::structure::coupled_fields;

/// A way to extend boundary data into the domain.
///
/// | Lifting | `z` | It needs |
/// |---|---|---|
/// | [`harmonic`](Self::harmonic) | `A z = 0` | Solves, and `g'` |
/// | [`harmonic_of`](Self::harmonic_of) | The same for a simpler operator | Solves with that, and `g'` |
/// | [`polynomial`](Self::polynomial) | Of least degree | A Galerkin space, and `g'` |
/// | [`given`](Self::given), [`nodal`](Self::nodal) | The caller's | With a mass matrix, `g'` |
/// | [`parabolic`](Self::parabolic) | `z_t = A z` | Phi functions |
/// | [`smoothed`](Self::smoothed) | Averages of the data | Products, and `g'` |
/// | [`of_level`](Self::of_level) | Closer to the solution | Solves, and a source on jets |
///
/// [`Renewed`] takes the solution itself, anew in every step.
pub struct Lifting<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    lift: Box<dyn Lift<T> + 'a>,
    shift: f64,
}

phistep_core::debug_by_name!(Lifting<'_, T> where T: Scalar);

impl<'a, T: Scalar> Lifting<'a, T> {
    fn new(space: &'a dyn Discretisation<T>, lift: impl Lift<T> + 'a) -> Self {
        Self { space, lift: Box::new(lift), shift: 0.0 }
    }

    /// The shift `sigma` of a lifting that solves with `sigma I - A0`, and otherwise 0.
    pub fn shift(&self) -> f64 {
        self.shift
    }

    /// Wraps a `reaction` on the unknowns. `data` must be continuous in time, and give the
    /// derivatives that the lifting needs. A Rosenbrock method asks for one more.
    pub fn wrap<R: Reaction<T>, G: BoundaryData<T>>(
        self,
        reaction: R,
        data: G,
    ) -> Lifted<'a, T, R, G> {
        Lifted::new(self, reaction, data)
    }
}

/// How `Z` and `k` come about. Each is asked for with its first derivative at most.
trait Lift<T: Scalar>: Send {
    /// `out = base + Z(t)`.
    fn add_to(
        &mut self,
        out: &mut [T],
        base: &[T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()>;

    /// `out += k(t)`.
    fn add_source(
        &mut self,
        out: &mut [T],
        at: TimeDerivative,
        data: &mut dyn DataSource<T>,
    ) -> Result<()>;

    /// A step follows `Z` exactly but integrates `Z'` by quadrature. If `Z` rises steeply between
    /// its nodes, that rise would appear all over the domain at once. This is its size, with
    /// these `weights` for the parts of the solution.
    fn drift(
        &mut self,
        t: f64,
        h: f64,
        data: &mut dyn DataSource<T>,
        weights: &[f64],
    ) -> Result<f64>;
}

/// A time, and how often to differentiate there.
#[derive(Clone, Copy, PartialEq)]
struct TimeDerivative {
    t: f64,
    order: usize,
}

impl TimeDerivative {
    fn value(t: f64) -> Self {
        Self { t, order: 0 }
    }

    /// The next derivative.
    fn rate(self) -> Self {
        Self { order: self.order + 1, ..self }
    }
}

/// The boundary data, whatever their type.
trait DataSource<T> {
    fn write(&mut self, out: &mut Vec<T>, at: TimeDerivative) -> Result<()>;

    fn get(&mut self, at: TimeDerivative) -> Result<Vec<T>> {
        let mut out = Vec::new();
        self.write(&mut out, at).map(|()| out)
    }
}

impl<T: Scalar, G: BoundaryData<T>> DataSource<T> for Sampler<'_, G> {
    fn write(&mut self, out: &mut Vec<T>, at: TimeDerivative) -> Result<()> {
        self.sample(out, at.order, at.t)
    }
}

/// Sizes of boundary data, as those of the functions that take them.
struct DataNorm {
    units: Vec<f64>,
    /// The field of each datum, and the number of fields up to the last that has data.
    owners: Vec<usize>,
    fields: usize,
    team: Team,
}

impl DataNorm {
    fn new<T: Scalar>(space: &dyn Discretisation<T>) -> Self {
        Self::weighted(space, &[])
    }

    /// The gauge for the norm that has these `weights` for the parts of the solution.
    fn weighted<T: Scalar>(space: &dyn Discretisation<T>, weights: &[f64]) -> Self {
        let team = space.operator().team().clone();
        let owners = Vec::from_iter(space.boundary().iter().map(|point| point.field));
        let fields = 1 + team.max(owners.iter().copied().max().unwrap_or(0) as f64) as usize;
        Self { units: weighted_units(space, weights), owners, fields, team }
    }

    /// The size of each field's data. Different fields may have different units.
    fn sizes<T: Scalar>(&self, data: &[T]) -> Vec<f64> {
        let mut sizes = vec![0.0; self.fields];
        for ((datum, unit), &field) in data.iter().zip(&self.units).zip(&self.owners) {
            sizes[field] = vector::largest([sizes[field], datum.abs() / unit]);
        }
        sizes.into_iter().map(|size| self.team.max(size)).collect()
    }

    fn size<T: Scalar>(&self, data: &[T]) -> f64 {
        vector::largest(self.sizes(data))
    }

    /// Data of size 1. They are uneven, so that no symmetry hides a null vector from them.
    fn probe<T: Scalar>(&self) -> Vec<T> {
        let datum = |(unit, i): (&f64, u32)| T::from(unit * (1.0 - 0.5 / f64::from(i)));
        self.units.iter().zip(1..).map(datum).collect()
    }
}

/// Data of size 1, with the unknowns on which their extension is measured.
struct Probe<T> {
    data: Vec<T>,
    /// 1 on the measured unknowns and 0 on the others, unless all count.
    mask: Option<Vec<f64>>,
}

impl<T: Scalar> Probe<T> {
    /// One probe for all fields, or one for each if they are coupled: what the data of a field do
    /// to another depends on the units of both.
    fn all(space: &dyn Discretisation<T>) -> Vec<Self> {
        let (data, masks) = (DataNorm::new(space).probe(), coupled_fields(space));
        if masks.is_empty() {
            return vec![Self { data, mask: None }];
        }
        let of_field = |(field, mask)| {
            let own = |(&g, p): (&T, &BoundaryPoint)| if p.field == field { g } else { T::ZERO };
            Self { data: data.iter().zip(space.boundary()).map(own).collect(), mask: Some(mask) }
        };
        masks.into_iter().enumerate().map(of_field).collect()
    }

    fn size(&self, space: &dyn Discretisation<T>, z: &[T]) -> f64 {
        let Some(mask) = &self.mask else { return space.operator().max_norm(z) };
        space.operator().max_norm(&Vec::from_iter(z.iter().zip(mask).map(|(z, &own)| z.times(own))))
    }
}

/// The error of the integral of a `function`'s derivative over a step.
struct QuadratureDefect<T>([Vec<T>; 2]);

impl<T: Scalar> QuadratureDefect<T> {
    fn new() -> Self {
        Self([Vec::new(), Vec::new()])
    }

    fn of(
        &mut self,
        t: f64,
        h: f64,
        mut function: impl FnMut(&mut Vec<T>, TimeDerivative) -> Result<()>,
    ) -> Result<&[T]> {
        /// Boole's rule, which is what step doubling makes of Simpson's.
        const WEIGHTS: [f64; 5] = [7.0 / 90.0, 32.0 / 90.0, 12.0 / 90.0, 32.0 / 90.0, 7.0 / 90.0];
        let ([defect, term], h) = (&mut self.0, (t + h) - t);
        function(defect, TimeDerivative::value(t))?;
        function(term, TimeDerivative::value(t + h))?;
        vector::add_scaled(defect, -T::ONE, term);
        for (weight, quarter) in WEIGHTS.into_iter().zip(0..) {
            function(term, TimeDerivative::value(t + 0.25 * f64::from(quarter) * h).rate())?;
            vector::add_scaled(defect, T::from(h * weight), term);
        }
        Ok(defect)
    }
}

/// `out += A0 z + C data`, whose terms may be far larger than their sum.
fn add_image<T: Scalar>(space: &dyn Discretisation<T>, out: &mut [T], z: &[T], data: &[T]) {
    let [mut rest, mut image, mut product] = [(); 3].map(|()| vec![T::ZERO; z.len()]);
    space.add_lift(&mut rest, &mut image, data);
    vector::update(&mut rest, z, |lift, z| z - lift);
    space.operator().apply(&mut product, &rest);
    vector::add_scaled(&mut image, T::ONE, &product);
    vector::add_scaled(out, T::ONE, &image);
}

/// `out += factor D data`.
fn add_mass<T: Scalar>(space: &dyn Discretisation<T>, out: &mut [T], factor: f64, data: &[T]) {
    if space.has_boundary_mass() && factor != 0.0 {
        space.add_boundary_mass(out, &Vec::from_iter(data.iter().map(|x| x.times(factor))));
    }
}

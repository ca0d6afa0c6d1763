//! The lifting of level `m`, for `u_t = A u + f(t, x)`. It shares with the solution not only its
//! data but also
//!
//! ```math
//! b_l = B A^l u = g^{(l)} - B F_l, \qquad F_0 = 0, \quad F_{l+1} = F_l' + A^l f,
//! ```
//!
//! up to `l = m`. Since `f` is known, jets about the boundary points give these on any domain. A
//! chain of elliptic problems for `z_l = (A - sigma)^l z` then leads from `z_{m+1} = 0` to `z`:
//!
//! ```math
//! A z_l = \sigma z_l + z_{l+1}, \qquad B z_l = B (A - \sigma)^l u.
//! ```

use phistep_core::{BoundaryPoint, Discretisation, Error, Factor, Jet, Jets, Result};
use phistep_core::{Scalar, vector};

use super::elliptic::Elliptic;
use super::explicit::Explicit;
use super::extension::{Extension, History};
use super::{DataSource, Lifting, TimeDerivative, add_mass};
use crate::equation::{Equation, StoredEquation};
use crate::structure::{Orders, shared_nodes};

/// Enough for six nodes of Gauss, and thus for the highest order that a rule can have.
const MAX_LEVEL: usize = 5;
/// Points that are expanded together.
const POINTS: usize = 128;

impl<'a, T: Scalar> Lifting<'a, T> {
    /// The lifting of this `level` for the `equation` that `space` discretises, whose reaction must
    /// not depend on the solution. Level 0 is the [harmonic](Self::harmonic) one.
    ///
    /// Quadrature on `s` nodes then has order `s + level + 1`, or that of the plain rule if that
    /// is lower; so Gauss nodes reach `2s` at level `s - 1`. The data must give `level + 1`
    /// derivatives, as [`smooth_data`](crate::smooth_data) do.
    ///
    /// `z` grows like the ratio of the rate of the data to the slowest rate of `A0`, to the power
    /// of the level. A shorter `duration` than that of the run brings a shift, which curbs this.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`of_level_with_send`](Self::of_level_with_send).
    pub fn of_level(
        space: &'a dyn Discretisation<T>,
        duration: f64,
        equation: impl Equation<T> + 'a,
        level: usize,
    ) -> Result<Self> {
        Self::of_level_with(space, duration, equation, level, |s| space.operator().factor(s))
    }

    /// The lifting [of this level](Self::of_level), with `factor(sigma)` as the solver for
    /// `sigma I - A0`.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`of_level_with_send`](Self::of_level_with_send).
    pub fn of_level_with(
        space: &'a dyn Discretisation<T>,
        duration: f64,
        equation: impl Equation<T> + 'a,
        level: usize,
        factor: impl Fn(T) -> Result<Box<dyn Factor<T> + 'a>>,
    ) -> Result<Self> {
        Self::of_stored_level(space, duration, StoredEquation::bound(equation), level, &factor)
    }

    /// Works like [`of_level_with`](Self::of_level_with), and the result can run on any thread, since
    /// `equation` is `Send`.
    pub fn of_level_with_send(
        space: &'a dyn Discretisation<T>,
        duration: f64,
        equation: impl Equation<T> + Send + 'a,
        level: usize,
        factor: impl Fn(T) -> Result<Box<dyn Factor<T> + 'a>>,
    ) -> Result<Self> {
        let equation = StoredEquation::Send(Box::new(equation));
        Self::of_stored_level(space, duration, equation, level, &factor)
    }

    fn of_stored_level(
        space: &'a dyn Discretisation<T>,
        duration: f64,
        equation: StoredEquation<'a, T>,
        level: usize,
        factor: &dyn Fn(T) -> Result<Box<dyn Factor<T> + 'a>>,
    ) -> Result<Self> {
        space
            .operator()
            .team()
            .check_alone("a lifting by levels", "use the harmonic or the parabolic lifting")?;
        let powers = Powers::new(space, equation, level)?;
        let mut problem = Elliptic::new(space, duration, factor)?;
        let (shift, lag) = (problem.shift, problem.lag);
        // Link `l` is scaled by `lag^l`, which makes it about as large as its share in `z`.
        let chain = move |z: &mut [T], links: &[T]| {
            for (l, data) in links.chunks(space.boundary().len()).enumerate().rev() {
                problem.solve(z, data)?;
                if l > 0 {
                    add_mass(space, z, 1.0, data);
                    vector::scale(z, -1.0 / lag);
                }
            }
            Ok(())
        };
        let mut extension = Extension::new(space, chain);
        let mut histories = [(); 3].map(|()| History::new());
        let unknowns = move |out: &mut [T], at: TimeDerivative, data: &mut dyn DataSource<T>| {
            let mut links = powers.at(at, data)?;
            for l in 1..=level {
                for k in (l..=level).rev() {
                    let (lower, upper) = links.split_at_mut(k);
                    vector::combine(
                        &mut upper[0],
                        T::from(lag),
                        &[(T::from(-lag * shift), &lower[k - 1])],
                    );
                }
            }
            extension.add(out, None, &links.concat(), &mut histories[at.order])
        };
        Ok(Self { shift, ..Self::new(space, Explicit::new(space, unknowns)) })
    }
}

/// The source of `b_0, ..., b_m`.
struct Powers<'a, T> {
    boundary: &'a [BoundaryPoint],
    equation: StoredEquation<'a, T>,
    level: usize,
    /// The highest derivative in a boundary condition.
    condition_order: usize,
    /// The jets that suffice for each derivative in time.
    jets: [Jets; 3],
}

impl<'a, T: Scalar> Powers<'a, T> {
    fn new(
        space: &'a dyn Discretisation<T>,
        equation: StoredEquation<'a, T>,
        level: usize,
    ) -> Result<Self> {
        Error::check_range("the level", level as f64, level <= MAX_LEVEL, "at most 5")?;
        let (orders, boundary) = (Orders::of(equation.get()?)?, space.boundary());
        if !orders.is_source {
            let reason =
                "a lifting of some level needs a reaction that is free of the fields".into();
            return Err(Error::Unsuitable { reason, cure: "use the harmonic lifting, or traces" });
        }
        let nodes = shared_nodes(space, equation.get()?.fields())?;
        let varies = |axis: usize| nodes.iter().any(|node| node[axis] != nodes[0][axis]);
        let axes = (0..3).rposition(varies).map_or(0, |last| last + 1);
        let order = |p: &BoundaryPoint| p.condition.factors().iter().rposition(|&c| c != 0.0);
        let condition_order = boundary.iter().filter_map(order).max().unwrap_or(0);
        let degree = orders.linear.max(2) * level.saturating_sub(1) + orders.reaction;
        let jets = [0, 2, 4].map(|time| Jets::new(axes, degree + condition_order + time));
        Ok(Self { boundary, equation, level, condition_order, jets })
    }

    fn at(&self, at: TimeDerivative, data: &mut dyn DataSource<T>) -> Result<Vec<Vec<T>>> {
        let equation = self.equation.get()?;
        let derivative = |l: usize| data.get(TimeDerivative { order: at.order + l, ..at });
        let mut powers: Vec<_> = (0..=self.level).map(derivative).collect::<Result<_>>()?;
        for (points, first) in self.boundary.chunks(POINTS).zip((0..).step_by(POINTS)) {
            let jets = &self.jets[at.order];
            let x = jets.position(&Vec::from_iter(points.iter().map(|point| point.position)));
            let zeros = vec![jets.constant(&vec![T::ZERO; points.len()]); equation.fields()];
            let mut term = equation.reaction(&jets.time(at.t, points.len()), &x, &zeros);
            let mut sum = term.clone();
            for (l, power) in powers.iter_mut().enumerate().skip(1) {
                if l > 1 {
                    term = equation.linear(&x, &term);
                    sum = sum.iter().zip(&term).map(|(sum, term)| sum.dt() + term).collect();
                }
                self.subtract_trace(&mut power[first..], points, &sum, at.order);
            }
        }
        if powers.iter().all(|power| vector::all_finite(power)) {
            return Ok(powers);
        }
        let reason = "it is not smooth on the boundary; lower the level of the lifting".into();
        Err(Error::Reaction { time: at.t, reason, recoverable: true })
    }

    /// `out -= B v`, differentiated this `order` of times.
    fn subtract_trace(&self, out: &mut [T], points: &[BoundaryPoint], v: &[Jet<T>], order: usize) {
        let normal = [0, 1, 2].map(|a| Vec::from_iter(points.iter().map(|p| T::from(p.normal[a]))));
        let outward = |v: &Jet<T>| {
            let [x, y, z] = [0, 1, 2].map(|axis| v.constant_like(&normal[axis]) * v.dx(axis));
            x + y + z
        };
        for (field, v) in v.iter().enumerate() {
            let slopes = std::iter::successors(Some(v.clone()), |v| Some(outward(v)));
            for (k, slope) in (0..=self.condition_order).zip(slopes) {
                let each = out.iter_mut().zip(points).zip(slope.derivative([0, 0, 0, order]));
                for ((out, point), value) in each {
                    let factor = point.condition.factors()[k];
                    // A slope that is not asked for need not be finite.
                    if point.field == field && factor != 0.0 {
                        *out -= value.times(factor);
                    }
                }
            }
        }
    }
}

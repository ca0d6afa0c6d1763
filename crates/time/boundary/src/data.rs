//! Boundary data, sampled and checked.

use phistep_core::{BoundaryData, BoundaryPoint, Discretisation, Error, Result, Scalar, Team};
use phistep_core::{EntryWeights, inverse_factorial, vector};

pub(crate) struct Sampler<'a, G: ?Sized> {
    pub(crate) points: &'a [BoundaryPoint],
    team: &'a Team,
    pub(crate) data: G,
}

impl<'a, G> Sampler<'a, G> {
    pub(crate) fn new<T: Scalar>(space: &'a dyn Discretisation<T>, data: G) -> Self {
        Self { points: space.boundary(), team: space.operator().team(), data }
    }
}

impl<G: ?Sized> Sampler<'_, G> {
    /// Sets `out` to the time derivative of the given `order`.
    pub(crate) fn sample<T: Scalar>(
        &mut self,
        out: &mut Vec<T>,
        order: usize,
        time: f64,
    ) -> Result<()>
    where
        G: BoundaryData<T>,
    {
        out.resize(self.points.len(), T::ZERO);
        self.data.evaluate(out, order, time, self.points)?;
        if self.team.all_finite(out) {
            return Ok(());
        }
        let reason = match order {
            0 => "the boundary data are not finite",
            _ => {
                "the boundary data have no finite time derivative; use nothing that needs it, \
                  such as a correction or a Rosenbrock method"
            }
        };
        Err(Error::Reaction { time, reason: reason.into(), recoverable: true })
    }

    /// How far the data stray within `h` from their Taylor polynomial at `t`, beyond what its next
    /// term explains. A step and its halves both overlook a kink or a jump in their second half.
    /// Each datum is divided by its entry of `units`.
    pub(crate) fn taylor_defect<T: Scalar>(
        &mut self,
        t: f64,
        taylor: &[Vec<T>],
        h: f64,
        units: &[f64],
    ) -> Result<f64>
    where
        G: BoundaryData<T>,
    {
        let [mut whole, mut half] = [Vec::new(), Vec::new()];
        for (remainder, end) in [(&mut whole, t + h), (&mut half, t + 0.5 * h)] {
            self.sample(remainder, 0, end)?;
            for (order, derivative) in taylor.iter().enumerate() {
                let factor = (end - t).powi(order as i32) * inverse_factorial(order);
                vector::add_scaled(remainder, T::from(-factor), derivative);
            }
        }
        let share = 0.5_f64.powi(taylor.len() as i32);
        let each = whole.iter().zip(half).zip(&taylor[0]).zip(units);
        Ok(vector::largest(each.map(|(((whole, half), g), unit)| {
            ((whole.times(share) - half).abs() - 8.0 * f64::EPSILON * g.abs()).max(0.0) / unit
        })))
    }
}

/// The size of `B u` for a function of size 1 that varies over the whole domain.
pub(crate) fn units(points: &[BoundaryPoint], team: &Team) -> Vec<f64> {
    let extent = |axis: usize| {
        let coordinates = || points.iter().map(move |point| point.position[axis]);
        team.max(coordinates().fold(f64::MIN, f64::max))
            - team.min(coordinates().fold(f64::MAX, f64::min))
    };
    let length =
        [0, 1, 2].map(extent).into_iter().filter(|&e| e > 0.0).reduce(f64::max).unwrap_or(1.0);
    let unit = |point: &BoundaryPoint| {
        point.condition.factors().iter().rfold(0.0, |higher, factor| factor.abs() + higher / length)
    };
    points.iter().map(unit).collect()
}

/// The [`units`] for a function of size 1 in the norm that has these `weights` for its parts.
pub(crate) fn weighted_units<T: Scalar>(
    space: &dyn Discretisation<T>,
    weights: &[f64],
) -> Vec<f64> {
    let mut units = units(space.boundary(), space.operator().team());
    if !weights.is_empty() {
        let nodal = EntryWeights::spread(weights, space.node_count()).map(T::from);
        let mut at_points = vec![T::ZERO; units.len()];
        space.boundary_values(&mut at_points, &Vec::from_iter(nodal));
        units.iter_mut().zip(at_points).for_each(|(unit, weight)| *unit /= weight.abs());
    }
    units
}

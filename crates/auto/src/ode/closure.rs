//! The user's closures as a reaction for the state `w = u / unit`:
//!
//! ```math
//! w' = \dots + M^{-1} f(t, \text{unit} \cdot w) / \text{unit}.
//! ```

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use phistep_core::{Differentiable, Error, Operator, Reaction, Result, Scalar, vector};
use phistep_operators::{Pencil, Sparse};

use super::differences::{Differences, Entries, Probe};

type Rate<'a, T> = Box<dyn FnMut(&mut [T], f64, &[T]) + Send + 'a>;
type Derivative<'a, T> = Box<dyn FnMut(f64, &[T]) -> Entries<T> + Send + 'a>;

pub(super) struct Closures<'a, T> {
    pub(super) reaction: Rate<'a, T>,
    pub(super) jacobian: Option<Derivative<'a, T>>,
}

/// The closures of one [`Ode`](super::Ode), which all its reactions share.
pub(super) struct Shared<'a, T> {
    closures: Mutex<Closures<'a, T>>,
    differences: Mutex<Differences>,
}

impl<'a, T: Scalar> Shared<'a, T> {
    pub(super) fn new(closures: Closures<'a, T>) -> Self {
        Self { closures: closures.into(), differences: Mutex::default() }
    }

    /// The closure in true units. It need not write the entries that vanish.
    pub(super) fn evaluate(&self, out: &mut [T], t: f64, u: &[T]) {
        out.fill(T::ZERO);
        (lock(&self.closures).reaction)(out, t, u);
    }

    /// The entries of its Jacobian, if the user gives them.
    pub(super) fn given_jacobian(&self, t: f64, u: &[T]) -> Option<Entries<T>> {
        lock(&self.closures).jacobian.as_mut().map(|jacobian| jacobian(t, u))
    }
}

fn lock<V>(shared: &Mutex<V>) -> MutexGuard<'_, V> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What stands between the closures and the state.
#[derive(Clone)]
pub(super) struct Scaling<T> {
    /// The true value of a 1 in each unknown.
    pub(super) units: Vec<f64>,
    /// What each rate is multiplied by: the inverse of its unit and of a diagonal mass.
    pub(super) rows: Vec<f64>,
    /// The size of each unknown in true units, where it is about to be small.
    pub(super) typical: Vec<f64>,
    /// A mass that is not diagonal, with the linear part.
    pub(super) pencil: Option<Arc<Pencil<T>>>,
    /// The start, the switches and the end.
    pub(super) stops: Vec<f64>,
}

impl<T: Scalar> Scaling<T> {
    /// Turns rates in true units into those of the state.
    fn finish(&self, rates: &mut [T]) {
        rates.iter_mut().zip(&self.rows).for_each(|(rate, &row)| *rate = rate.times(row));
        self.pencil.iter().for_each(|pencil| pencil.solve_mass(rates));
    }
}

pub(super) struct Scaled<'s, 'a, T> {
    shared: &'s Shared<'a, T>,
    scaling: &'s Scaling<T>,
    u: Vec<T>,
}

impl<'s, 'a, T: Scalar> Scaled<'s, 'a, T> {
    pub(super) fn new(shared: &'s Shared<'a, T>, scaling: &'s Scaling<T>) -> Self {
        Self { shared, scaling, u: Vec::new() }
    }

    fn restore(&mut self, w: &[T]) {
        self.u.clear();
        self.u.extend(w.iter().zip(&self.scaling.units).map(|(w, &unit)| w.times(unit)));
    }
}

impl<T: Scalar> Reaction<T> for Scaled<'_, '_, T> {
    fn evaluate(&mut self, out: &mut [T], t: f64, w: &[T]) -> Result<()> {
        self.restore(w);
        self.shared.evaluate(out, t, &self.u);
        self.scaling.finish(out);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        Some(self)
    }
}

impl<T: Scalar> Differentiable<T> for Scaled<'_, '_, T> {
    fn jacobian(&mut self, t: f64, w: &[T]) -> Result<Box<dyn Operator<T>>> {
        self.restore(w);
        let (Self { shared, u, .. }, Scaling { units, rows, typical, pencil, .. }) =
            (&*self, self.scaling);
        let mut f = |out: &mut [T], u: &[T]| shared.evaluate(out, t, u);
        let mut probe = Probe::new(&mut f, u, typical);
        if let Some(row) = probe.non_analytic_row() {
            let reason = format!("row {row} of the closure has no complex derivative at t = {t}");
            return Err(Error::Unsuitable { reason, cure: "choose a method such as krogstad" });
        }
        let entries = match shared.given_jacobian(t, u) {
            Some(entries) => entries,
            None => lock(&shared.differences).jacobian(&mut probe)?,
        };
        // An entry that lies outside is for the constructor to refuse.
        let factor = |i, j| rows.get(i).zip(units.get(j)).map_or(1.0, |(row, unit)| row * unit);
        let entries = entries.into_iter().map(|(i, j, a)| (i, j, a.times(factor(i, j))));
        let matrix = Sparse::new(u.len(), u.len(), entries)?;
        Ok(match pencil {
            Some(pencil) => Box::new(OverMass(matrix, Arc::clone(pencil))),
            None => Box::new(matrix),
        })
    }

    /// By a difference of second order, forward since a step starts just after any switch, and
    /// short of the next.
    fn time_derivative(&mut self, out: &mut [T], t: f64, w: &[T]) -> Result<()> {
        self.restore(w);
        let stops = &self.scaling.stops;
        let next = stops.partition_point(|&stop| stop <= t).clamp(1, stops.len() - 1);
        let step = (1e-7 * (stops[next] - stops[next - 1])).max(1e3 * f64::EPSILON * t.abs());
        let step = step.min(0.25 * (stops[next] - t)).max(t.next_up() - t);
        let step = (t + step) - t;
        let [mut now, mut far] = [(); 2].map(|()| out.to_vec());
        for (rates, time) in [(&mut now[..], t), (out, t + step), (&mut far, t + 2.0 * step)] {
            self.shared.evaluate(rates, time, &self.u);
        }
        vector::update(out, &now, |near, now| (near - now).times(2.0 / step));
        vector::update(&mut far, &now, |far, now| far - now);
        vector::add_scaled(out, T::from(-0.5 / step), &far);
        self.scaling.finish(out);
        Ok(())
    }
}

/// The operator `M^-1 J`.
struct OverMass<T>(Sparse<T>, Arc<Pencil<T>>);

impl<T: Scalar> Operator<T> for OverMass<T> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.0.apply(y, x);
        self.1.solve_mass(y);
    }
}

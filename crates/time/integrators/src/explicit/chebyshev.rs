//! The Runge-Kutta-Chebyshev method of order 2 (Sommeijer, Shampine and Verwer 1998). Its `s` stages
//! are stable on the negative axis up to `h rho = 0.65 s^2`. With the Chebyshev polynomials `T_j` at
//! `w_0 = 1 + 2 / (13 s^2)`, and with `w_1 = T_s' / T_s''` and `b_j = T_j'' / (T_j')^2`,
//!
//! ```math
//! U_j = U_0 + \frac{2 b_j}{b_{j-1}} \Big( w_0 (U_{j-1} - U_0)
//! + w_1 h \big(F_{j-1} - (1 - b_{j-1} T_{j-1}) F_0\big) \Big) - \frac{b_j}{b_{j-2}} (U_{j-2} - U_0).
//! ```

use phistep_core::{Archive, Error, Keep, Result, Scalar, Team, vector};

use crate::radius::radius_by_differences;

/// Rounding errors grow with the square of the stages.
const MAX_STAGES: usize = 500;
pub(super) const STABILITY_LIMIT: f64 = 0.64 * (MAX_STAGES * MAX_STAGES) as f64;
/// The spectral radius is measured once in so many steps, and taken with this margin.
const STEPS_FOR_RADIUS: usize = 25;
const MARGIN: f64 = 1.2;

type Rate<'r, T> = dyn FnMut(&mut [T], f64, &[T]) -> Result<()> + 'r;

/// The stages that are stable at this `h rho`.
pub(super) fn stages(stiffness: f64) -> usize {
    ((1.0 + 1.54 * stiffness).sqrt() as usize).saturating_add(1).max(2)
}

#[derive(Default)]
pub(super) struct Stages<T> {
    /// The spectral radius, if it is known, and the steps since it was measured.
    radius: Option<f64>,
    age: usize,
    /// Whether a step from the starting point has been tried.
    has_tried: bool,
    /// The latest stage, and the one before.
    stages: [Vec<T>; 2],
}

impl<T: Scalar> Stages<T> {
    /// Has the next step measure the radius.
    pub(super) fn expire(&mut self) {
        (self.radius, self.has_tried) = (None, false);
    }

    pub(super) fn advance(&mut self) {
        (self.age, self.has_tried) = (self.age + 1, false);
    }

    pub(super) fn result(&self) -> &[T] {
        &self.stages[0]
    }

    /// Writes the result and its rate, given the starting point and its rate.
    pub(super) fn step(
        &mut self,
        [next, rate]: [&mut [T]; 2],
        (t, h): (f64, f64),
        [start, first]: [&[T]; 2],
        team: &Team,
        f: &mut Rate<'_, T>,
    ) -> Result<()> {
        // A step that is tried again may have failed because the radius has grown.
        let is_doubtful = std::mem::replace(&mut self.has_tried, true) && self.age > 0;
        let radius = match self.radius.filter(|_| self.age < STEPS_FOR_RADIUS && !is_doubtful) {
            Some(radius) => radius,
            None => {
                let size = team.max_norm(start).max(h.abs() * team.max_norm(first));
                let radius =
                    radius_by_differences(&mut |out, u| f(out, t, u), [start, first], size, team)?;
                self.age = 0;
                *self.radius.insert(MARGIN * radius)
            }
        };
        let s = stages(h.abs() * radius);
        if s > MAX_STAGES {
            let (method, limit) = ("the Runge-Kutta-Chebyshev method", MAX_STAGES as u64);
            let cure = "take shorter steps, or an implicit method";
            return Err(Error::NoConvergence { method, limit, unit: "stages", cure });
        }

        let w0 = 1.0 + 2.0 / (13.0 * (s * s) as f64);
        let values = chebyshev_values(w0, s);
        let b = |j: usize| values[j.max(2)][2] / values[j.max(2)][1].powi(2);
        let w1 = values[s][1] / values[s][2];
        let node = |j: usize| w1 * b(j) * values[j][1];
        let [newer, older] = &mut self.stages;
        start.clone_into(older);
        start.clone_into(newer);
        vector::add_scaled(newer, (h * node(1)).into(), first);
        for j in 2..=s {
            f(rate, t + h * node(j - 1), newer)?;
            let (gain, loss) = (2.0 * b(j) / b(j - 1), b(j) / b(j - 2));
            let of_first = -gain * w1 * h * (1.0 - b(j - 1) * values[j - 1][0]);
            let terms: [(f64, &[T]); 4] = [
                (1.0 - gain * w0 + loss, start),
                (gain * w0, newer),
                (gain * w1 * h, rate),
                (of_first, first),
            ];
            vector::combine(older, (-loss).into(), &terms.map(|(w, x)| (T::from(w), x)));
            std::mem::swap(newer, older);
        }
        next.copy_from_slice(newer);
        f(rate, t + h, next)
    }
}

/// `T_j(x)` and its first two derivatives, for `j` up to `s`.
fn chebyshev_values(x: f64, s: usize) -> Vec<[f64; 3]> {
    let mut values = vec![[1.0, 0.0, 0.0], [x, 1.0, 0.0]];
    for j in 2..=s {
        let ([a, b, c], older) = (values[j - 1], values[j - 2]);
        let product = [x * a, a + x * b, 2.0 * b + x * c];
        values.push(std::array::from_fn(|order| 2.0 * product[order] - older[order]));
    }
    values
}

impl<T> Keep for Stages<T> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.radius.keep(archive)?;
        self.age.keep(archive)
    }
}

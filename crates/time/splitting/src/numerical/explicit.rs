//! Two explicit Runge-Kutta methods of order 4. SSPRK(10,4) (Ketcheson 2008) is made of Euler steps
//! `E` of length `h/6`:
//!
//! ```math
//! p = E^5 u, \qquad q = E^4 \Big( \frac{3u + 2p}{5} \Big), \qquad
//! u \to \frac{u + 9p}{25} + \frac{3}{5} E q.
//! ```

use phistep_core::{Result, Scalar, vector};

use super::CountedReaction;

pub(super) struct Explicit<T> {
    is_classical: bool,
    vectors: [Vec<T>; 3],
}

impl<T: Scalar> Explicit<T> {
    pub(super) fn rk4() -> Self {
        Self { is_classical: true, vectors: Default::default() }
    }

    pub(super) fn ssprk104() -> Self {
        Self { is_classical: false, ..Self::rk4() }
    }

    /// Tells whether the step that gave `u` at time `t` has an embedded result of order 3, and writes
    /// the difference `h (k_4 - f(t, u)) / 6` to `error`. That is blind to a dependence on time.
    pub(super) fn roughly_judge(
        &self,
        error: &mut [T],
        u: &[T],
        t: T,
        h: T,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<bool> {
        if !self.is_classical || !vector::all_finite(u) {
            return Ok(false);
        }
        f.evaluate(error, t, u)?;
        vector::update(error, &self.vectors[2], |end, last| (last - end) * h.over(6.0));
        Ok(true)
    }

    pub(super) fn step(
        &mut self,
        u: &mut [T],
        t: T,
        h: T,
        f: &mut CountedReaction<'_, T>,
    ) -> Result<()> {
        self.vectors.iter_mut().for_each(|vector| vector.resize(u.len(), T::ZERO));
        let [start, stage, rate] = &mut self.vectors;
        stage.copy_from_slice(u);
        if self.is_classical {
            start.copy_from_slice(u);
            for (node, weight, next) in
                [(0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 1.0, 0.0)]
            {
                f.evaluate(rate, t + h.times(node), stage)?;
                vector::add_scaled(u, h.times(weight / 6.0), rate);
                if next > 0.0 {
                    vector::combine(
                        stage,
                        T::ZERO,
                        &[(T::ONE, &start[..]), (h.times(next), &rate[..])],
                    );
                }
            }
            return Ok(());
        }
        let mut five_steps = |stage: &mut [T], first: u32| -> Result<()> {
            (first..first + 5).try_for_each(|sixths| {
                f.evaluate(rate, t + h.times(f64::from(sixths) / 6.0), stage)?;
                vector::add_scaled(stage, h.over(6.0), rate);
                Ok(())
            })
        };
        five_steps(stage, 0)?;
        vector::combine(start, T::ZERO, &[(T::from(0.6), &u[..]), (T::from(0.4), &stage[..])]);
        five_steps(start, 2)?;
        vector::combine(
            u,
            T::from(0.04),
            &[(T::from(0.36), &stage[..]), (T::from(0.6), &start[..])],
        );
        Ok(())
    }
}

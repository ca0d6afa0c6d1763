//! A speed that varies inside the strip. With `r = (c(x)/c)^2`, where `c` is the strip's own speed,
//! the force is `r L u` for `L = c^2 laplace`, or in divergence form
//!
//! ```math
//! \nabla \cdot (c^2 r \nabla u) = \tfrac12 \big( L (r u) + r L u - u L r \big).
//! ```
//!
//! The differences of that identity are symmetric and of fourth order, so they keep an energy.

use phistep_core::{Error, Pool, Result, vector};

use super::Strip;

/// Within two cells `r` may change by this factor. Beyond about 30, the far points of the stencil
/// outweigh the near ones, and the force in divergence form may push.
const CONTRAST: f64 = 16.0;

/// Where the square of a speed stands in the equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpeedForm {
    /// `c(x)^2 laplace(u)`.
    Factor,
    /// `div(c(x)^2 grad(u))`.
    Divergence,
}

pub(super) struct Medium {
    /// The strip without its cutoff, whose force is `L u`.
    plain: Strip,
    cutoff: f64,
    ratios: Vec<f64>,
    /// `L r`, in divergence form.
    curvature: Option<Vec<f64>>,
    scratch: Pool<Vec<f64>>,
}

impl Medium {
    /// The medium with these `speeds` at the nodes, none of which exceeds that of the `strip`.
    pub(super) fn new(strip: Strip, speeds: &[f64], form: SpeedForm) -> Result<Self> {
        let (n, width) = (strip.node_count(), strip.width());
        Error::check_size("the list of speeds", n, speeds.len())?;
        for &c in speeds {
            let holds = c > 0.0 && c <= strip.speed;
            Error::check_range("a speed", c, holds, "positive, and at most that of the strip")?;
        }
        let ratios = Vec::from_iter(speeds.iter().map(|c| (c / strip.speed).powi(2)));
        let plain = Strip { cutoff: 0.0, ..strip };
        let curvature = (form == SpeedForm::Divergence).then(|| {
            let mut curvature = vec![0.0; n];
            plain.accelerate(&mut curvature, 1.0, &ratios);
            curvature
        });
        let is_steep = |node: usize, cells: usize| {
            let beside = node - node % width + (node + cells) % width;
            let across = node + cells * width;
            let across = if strip.x.is_periodic() { across % n } else { across };
            let others = [beside, across].into_iter().filter_map(|other| ratios.get(other));
            others.map(|other| other / ratios[node]).any(|q| q.max(q.recip()) > CONTRAST)
        };
        if curvature.is_some() && (0..n).any(|node| is_steep(node, 1) || is_steep(node, 2)) {
            let reason = "the speed changes more than fourfold within two cells".into();
            return Err(Error::Unsuitable { reason, cure: "smooth the change over more cells" });
        }
        Ok(Self { plain, cutoff: strip.cutoff, ratios, curvature, scratch: Pool::default() })
    }

    /// The mean speed on the lower (0) or the upper (1) `end`.
    pub(super) fn speed_on(&self, end: usize) -> f64 {
        let ratios = &self.ratios[self.plain.row(end, 0)];
        self.plain.speed * (ratios.iter().sum::<f64>() / ratios.len() as f64).sqrt()
    }

    /// The weight of a `node` in the energy.
    pub(super) fn weight(&self, node: usize) -> f64 {
        if self.curvature.is_some() { 1.0 } else { self.ratios[node].recip() }
    }

    /// Adds `k` times the force of `u` to `v`, at the inner nodes.
    pub(super) fn accelerate(&self, v: &mut [f64], k: f64, u: &[f64]) {
        let (inner, share) =
            (self.plain.inner(), if self.curvature.is_some() { 0.5 * k } else { k });
        vector::add_scaled(&mut v[inner.clone()], -k * self.cutoff.powi(2), &u[inner]);
        self.scratch.lend(u.len(), |work: &mut [f64]| {
            self.plain.accelerate(work, share, u);
            v.iter_mut().zip(&*work).zip(&self.ratios).for_each(|((v, lu), r)| *v += r * lu);
            let Some(curvature) = &self.curvature else { return };
            work.iter_mut().zip(u).zip(&self.ratios).for_each(|((ru, u), r)| *ru = r * u);
            self.plain.accelerate(v, share, work);
            v.iter_mut().zip(u).zip(curvature).for_each(|((v, u), lr)| *v -= share * u * lr);
        });
    }
}

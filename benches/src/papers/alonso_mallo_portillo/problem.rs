//! A bump of radius 0.2 in the square `[-1/4, 1/4]^2`, with `c = s = 1`.
//!
//! The paper prints a square as the support of the bump, on which it would jump. It keeps both ends
//! of the periodic axis, so the period is one cell longer than the side.

use phistep::boundary::absorbing::{Cosines, KleinGordon, Strip};
use phistep::prelude::*;
use phistep::splitting::{Composition, Splitting};
use phistep::{Coordinates, Parts, Result, vector};

const RADIUS: f64 = 0.2;
pub(super) const HALF_WIDTH: f64 = 0.25;
/// When the bump reaches the ends.
pub(super) const ARRIVAL: f64 = 0.05;

pub(super) type Method = Splitting<f64, KleinGordon<'static>>;

pub(super) fn triple_jump(strip: Strip, cosines: Cosines) -> Result<Method> {
    KleinGordon::new(strip, cosines)?.composed(Composition::strang(2)?.triple_jump()?)
}

pub(super) struct Run {
    method: Method,
    state: Vec<f64>,
    time: f64,
    /// The nodes of the square.
    square: std::ops::Range<usize>,
}

impl Run {
    /// With `cells` across the square, and a `margin` of more beyond each end.
    pub(super) fn new(cells: usize, margin: usize, cosines: Cosines) -> Result<Self> {
        let h = 2.0 * HALF_WIDTH / cells as f64;
        let reach = HALF_WIDTH + margin as f64 * h;
        let x = Axis::new(-reach, reach, cells + 2 * margin);
        let y = Axis::periodic(-HALF_WIDTH, HALF_WIDTH + h, cells + 1);
        let bump = |r: f64| (1.0 + 10.0 * r) * ((r / RADIUS).min(1.0) - 1.0).powi(2);
        let row = |x: f64| y.nodes().into_iter().map(move |y| bump(x.hypot(y)));
        let mut method = triple_jump(Strip { cutoff: 1.0, ..Strip::new(x, Some(y)) }, cosines)?;
        let state =
            method.parts().encode(0.0, &Vec::from_iter(x.nodes().into_iter().flat_map(row)))?;
        let square = margin * (cells + 1)..(margin + cells + 1) * (cells + 1);
        Ok(Self { method, state, time: 0.0, square })
    }

    /// Goes on to time `t` by the splitting.
    pub(super) fn split(&mut self, t: f64, k: f64) -> Result<&mut Self> {
        let count = ((t - self.time) / k).round() as usize;
        self.method.march(&mut self.state, self.time, k, count, Accuracy::Absolute(0.0))?;
        self.time = t;
        Ok(self)
    }

    /// Advances to `t` in steps `k` of the classical Runge-Kutta method.
    pub(super) fn runge_kutta(&mut self, t: f64, k: f64) -> Result<&mut Self> {
        let (wave, u) = (self.method.parts(), &mut self.state);
        let (mut stage, mut rates) = (u.clone(), [(); 4].map(|()| u.clone()));
        for step in 0..((t - self.time) / k).round() as usize {
            let now = self.time + step as f64 * k;
            wave.evaluate(&mut rates[0], now, u)?;
            for (i, length) in [0.5 * k, 0.5 * k, k].into_iter().enumerate() {
                vector::combine(&mut stage, 0.0, &[(1.0, u), (length, &rates[i])]);
                wave.evaluate(&mut rates[i + 1], now + length, &stage)?;
            }
            let terms = [0, 1, 2, 3].map(|i| (k / [6.0, 3.0, 3.0, 6.0][i], &rates[i][..]));
            vector::combine(u, 1.0, &terms);
        }
        self.time = t;
        Ok(self)
    }

    /// The solution on the square.
    pub(super) fn values(&self) -> &[f64] {
        &self.state[self.square.clone()]
    }

    pub(super) fn energy(&mut self) -> Result<f64> {
        self.method.parts().energy(&self.state)
    }

    pub(super) fn order(&mut self) -> usize {
        self.method.parts().cosines().len()
    }

    /// How often the forces were evaluated.
    pub(super) fn evaluations(&mut self) -> f64 {
        self.method.parts().work().reactions as f64
    }
}

//! Derivatives of a trigonometric polynomial: `d/dx` multiplies the mode `k` by `i k`.
//!
//! On an even grid the highest mode is a cosine whose odd derivatives vanish at all nodes, so
//! they drop it, while even derivatives keep it (Trefethen 2000, chapter 3).

use std::f64::consts::TAU;

use bytemuck::cast_slice_mut;
use phistep_core::{Axis, Complex64, Error, Point, Result, Scalar, Side};

use super::waves::Waves;

/// How often to differentiate along `x`, `y` and `z`.
pub(super) type Orders = [usize; 3];

/// The Fourier modes of a periodic box.
pub(super) struct Basis<T> {
    pub(super) axes: Vec<Axis>,
    pub(super) waves: Waves<T>,
    /// For each of the three axes of the waves: the wave numbers for even and for odd orders.
    numbers: [[Vec<f64>; 2]; 3],
}

impl<T: Scalar> Basis<T> {
    pub(super) fn new(axes: Vec<Axis>) -> Result<Self> {
        let count = axes.len();
        Error::check_range("the number of axes", count as f64, (1..=3).contains(&count), "1 to 3")?;
        axes.iter().try_for_each(Axis::validate)?;
        if !axes.iter().all(Axis::is_periodic) {
            let reason = "a Fourier series needs periodic axes".into();
            return Err(Error::Unsuitable { reason, cure: "use Chebyshev collocation" });
        }
        let nodes: f64 = axes.iter().map(|axis| axis.cells() as f64).product();
        Error::check_range("the number of nodes", nodes, nodes <= u32::MAX.into(), "below 2^32")?;

        let mut numbers = [(); 3].map(|()| [vec![0.0], vec![0.0]]);
        for (numbers, axis) in numbers[3 - count..].iter_mut().zip(&axes) {
            let (n, [from, to]) = (axis.cells(), axis.ends());
            let signed = |m: usize| if 2 * m <= n { m as f64 } else { m as f64 - n as f64 };
            let even: Vec<f64> = (0..n).map(|m| TAU / (to - from) * signed(m)).collect();
            let odd = (0..n).map(|m| if 2 * m == n { 0.0 } else { even[m] }).collect();
            *numbers = [even, odd];
        }
        let waves = Waves::new(&axes.iter().map(Axis::cells).collect::<Vec<_>>())?;
        Ok(Self { axes, waves, numbers })
    }

    pub(super) fn nodes(&self) -> Vec<Point> {
        let [x, y, z] = [0, 1, 2].map(|a| self.axes.get(a).map_or(vec![0.0], Axis::nodes));
        let mut nodes = Vec::with_capacity(self.waves.nodes());
        for (&x, &y) in x.iter().flat_map(|x| y.iter().map(move |y| (x, y))) {
            nodes.extend(z.iter().map(|&z| [x, y, z]));
        }
        nodes
    }

    /// What a derivative multiplies each mode by.
    pub(super) fn symbol(&self, orders: Orders) -> Vec<Complex64> {
        let mut symbol = vec![Complex64::ONE; self.waves.modes()];
        self.differentiate(cast_slice_mut(&mut symbol), orders);
        symbol
    }

    /// What a fractional derivative multiplies each mode by: `(±ik)^alpha` if it comes `from` a
    /// side, and else `-|k|^alpha`. The highest mode has no direction, and takes the real part.
    pub(super) fn fractional_symbol(
        &self,
        axis: usize,
        alpha: f64,
        from: Option<Side>,
    ) -> Vec<Complex64> {
        let of_order = |order| self.symbol([0, 1, 2].map(|a| if a == axis { order } else { 0 }));
        let sizes = of_order(2).into_iter().map(|square| square.norm().powf(0.5 * alpha));
        let Some(from) = from else { return sizes.map(|size| (-size).into()).collect() };
        let (sine, cosine) = (std::f64::consts::FRAC_PI_2 * alpha).sin_cos();
        let phase = |slope: Complex64| {
            let direction = if slope.im == 0.0 { 0.0 } else { -from.outward() * slope.im.signum() };
            Complex64::new(cosine, direction * sine)
        };
        sizes.zip(of_order(1)).map(|(size, slope)| size * phase(slope)).collect()
    }

    pub(super) fn differentiate(&self, coefficients: &mut [T], mut orders: Orders) {
        if orders == [0; 3] {
            return;
        }
        // Missing axes come first in the waves, and their only wave number is 0.
        orders.rotate_left(self.axes.len());
        let phase = Complex64::I.powu((orders.iter().sum::<usize>() % 4) as u32);
        let [x, y, z] = [0, 1, 2].map(|a| &self.numbers[a][orders[a] % 2]);
        let [p, q, r] = orders.map(|order| i32::try_from(order).unwrap_or(i32::MAX));
        self.waves.each_row(cast_slice_mut(coefficients), |row, modes| {
            let factor = phase * (x[row.index[0]].powi(p) * y[row.index[1]].powi(q));
            let modes = modes.iter_mut().zip(z);
            match r {
                0 => modes.for_each(|(c, _)| *c *= factor),
                1 => modes.for_each(|(c, k)| *c *= factor * k),
                _ => modes.for_each(|(c, k)| *c *= factor * k.powi(r)),
            }
        });
    }

    /// The values of a derivative at the nodes.
    pub(super) fn derivative(&self, nodal: &mut [T], orders: Orders, coefficients: &[T]) {
        if orders == [0; 3] {
            return self.waves.synthesise(nodal, coefficients);
        }
        self.waves.with_buffer(|buffer| {
            buffer.copy_from_slice(coefficients);
            self.differentiate(buffer, orders);
            self.waves.synthesise(nodal, buffer);
        });
    }

    pub(super) fn dealias(&self, coefficients: &mut [T]) {
        let [a, b, n] = self.waves.shape;
        let is_high = |m: usize, n: usize| 3 * m.min(n - m) >= n;
        self.waves.each_row(cast_slice_mut(coefficients), |row, modes| {
            let whole = is_high(row.index[0], a) || is_high(row.index[1], b);
            let high = modes.iter_mut().enumerate().filter(|&(m, _)| whole || is_high(m, n));
            high.for_each(|(_, c)| *c = Complex64::ZERO);
        });
    }
}

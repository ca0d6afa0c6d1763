//! The trapezoidal rule for Cauchy's integral around the spectrum,
//!
//! ```math
//! \varphi_l(x) = \frac{1}{2 \pi i} \int \frac{e^z}{z^l (z - x)} \, dz,
//! ```
//!
//! on contours with the parameters of Trefethen, Weideman and Schmelzer (2006).

use std::f64::consts::{PI, TAU};

use phistep_core::{Complex64, Error, Result, phi};

use crate::PartialFractions;

impl PartialFractions {
    /// The exponential on Talbot's contour with an even number of `nodes`. The error on the
    /// negative axis falls like `3.89^-nodes`. For other phi functions, shift it by 1 or more.
    pub fn talbot(nodes: usize) -> Result<Self> {
        let valid = nodes.is_multiple_of(2) && (2..=64).contains(&nodes);
        Error::check_range("the number of nodes", nodes as f64, valid, "even, from 2 to 64")?;
        let (n, spacing) = (nodes as f64, TAU / nodes as f64);
        let node = |k: usize| {
            let theta = (k as f64 + 0.5) * spacing;
            let (sin, cos) = (0.6407 * theta).sin_cos();
            let z = Complex64::new(0.5017 * theta * cos / sin - 0.6122, 0.2645 * theta);
            let slope = Complex64::new(0.5017 * (cos - 0.6407 * theta / sin) / sin, 0.2645);
            (n * z, n * spacing * slope)
        };
        Ok(Self::quadrature((0..nodes / 2).map(node)))
    }

    /// The exponential on a hyperbola with `2 n + 1` nodes. Rounding limits it from `n = 16` on.
    pub fn hyperbola(n: usize) -> Result<Self> {
        Error::check_range("the number of node pairs", n as f64, (1..=64).contains(&n), "1 to 64")?;
        let (spacing, scale) = (1.0818 / n as f64, 4.4921 * n as f64);
        let node = |k: usize| {
            let angle = Complex64::new(-1.1721, k as f64 * spacing);
            (scale * (1.0 + angle.sin()), Complex64::I * scale * spacing * angle.cos())
        };
        Ok(Self::quadrature((0..=n).map(node)))
    }

    /// `phi_order`, for `order >= 2`, from the nodes `abscissa + i k spacing` with `|k| <= m`
    /// (Göckler 2014). It holds in the whole left half-plane, at the slow rate `m^(1 - order)`.
    pub fn vertical_line(abscissa: f64, spacing: f64, m: usize, order: usize) -> Result<Self> {
        Error::check_range(
            "the abscissa",
            abscissa,
            abscissa > 0.0 && abscissa < 700.0,
            "in (0, 700)",
        )?;
        Error::check_range("the spacing", spacing, spacing > 0.0 && spacing < PI, "in (0, pi)")?;
        Error::check_range("the number of node pairs", m as f64, m <= 100_000, "at most 100000")?;
        Error::check_range("the order of phi", order as f64, order >= 2, "at least 2")?;
        let node =
            |k: usize| (Complex64::new(abscissa, k as f64 * spacing), Complex64::I * spacing);
        Self::quadrature((0..=m).map(node)).for_order(order)
    }

    /// `phi_order` inside the circle of this `radius` about a real `centre`, from an even number of
    /// `nodes` on it (Kassam and Trefethen 2005). At the centre it is the mean over the nodes. It
    /// suits a spectrum that is small, since the error falls like `(|x - centre| / radius)^nodes`.
    pub fn circle(centre: f64, radius: f64, nodes: usize, order: usize) -> Result<Self> {
        let valid = nodes.is_multiple_of(2) && (2..=1024).contains(&nodes);
        Error::check_range("the number of nodes", nodes as f64, valid, "even, from 2 to 1024")?;
        Error::check_range("the radius", radius, radius > 0.0, "positive")?;
        let right = centre + radius;
        Error::check_range("the right end of the circle", right, right < 700.0, "below 700")?;
        crate::fractions::check_order(order)?;
        let term = |k: usize| {
            let spoke = Complex64::from_polar(radius, (k as f64 + 0.5) * TAU / nodes as f64);
            (centre + spoke, -phi(order, centre + spoke) * spoke / nodes as f64)
        };
        Ok(Self::of_upper_half(order, 0.0, (0..nodes / 2).map(term)))
    }

    /// The exponential from the nodes `z` of the upper half-plane and their shares `dz`.
    fn quadrature(nodes: impl Iterator<Item = (Complex64, Complex64)>) -> Self {
        Self::of_upper_half(0, 0.0, nodes.map(|(z, dz)| (z, Complex64::I * z.exp() * dz / TAU)))
    }
}

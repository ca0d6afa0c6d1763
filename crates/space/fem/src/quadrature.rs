//! Quadrature on a cell, as barycentric coordinates with weights that sum to 1. The rule of degree
//! 5 on triangles is Radon's (1948).

/// Barycentric coordinates and a weight.
pub(crate) type Sample = ([f64; 3], f64);

/// How to integrate a function over each cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Quadrature {
    /// Exactly for polynomials of degree 5.
    #[default]
    Accurate,
    /// By the value at the centroid.
    OnePoint,
}

impl Quadrature {
    pub(crate) fn samples(self, dimension: usize) -> Vec<Sample> {
        let root = 15_f64.sqrt();
        match (self, dimension) {
            (Self::OnePoint, _) => vec![centroid(dimension, 1.0)],
            (Self::Accurate, 1) => {
                [orbit(1, 0.5 - 0.1 * root, 5.0 / 18.0), vec![centroid(1, 4.0 / 9.0)]].concat()
            }
            (Self::Accurate, _) => {
                let ring = |root: f64| orbit(2, (6.0 + root) / 21.0, (155.0 + root) / 1200.0);
                [ring(root), ring(-root), vec![centroid(2, 0.225)]].concat()
            }
        }
    }
}

/// The fewest inner points that integrate a product of two hat functions exactly.
pub(crate) fn quadratic(dimension: usize) -> Vec<Sample> {
    match dimension {
        0 => vec![centroid(0, 1.0)],
        1 => orbit(1, 0.5 - 12_f64.sqrt().recip(), 0.5),
        _ => orbit(2, 1.0 / 6.0, 1.0 / 3.0),
    }
}

fn centroid(dimension: usize, weight: f64) -> Sample {
    ([0, 1, 2].map(|k| f64::from(k <= dimension) / (dimension + 1) as f64), weight)
}

/// The points whose coordinates all equal `common` but one.
fn orbit(dimension: usize, common: f64, weight: f64) -> Vec<Sample> {
    let point = |odd: usize| {
        let mut lambda = [0, 1, 2].map(|k| if k <= dimension { common } else { 0.0 });
        lambda[odd] = 1.0 - dimension as f64 * common;
        (lambda, weight)
    };
    (0..=dimension).map(point).collect()
}

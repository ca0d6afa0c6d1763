//! Cheap facts about an operator.
//!
//! The numerical range `{ (x, Ax) : |x| = 1 }` holds the spectrum. Unlike the spectrum it also
//! bounds functions of a matrix that is not normal: `|f(A)| <= (1 + sqrt 2) max |f|` on it
//! (Crouzeix and Palencia 2017).

use num_complex::Complex64;

use crate::{Error, Result, Scalar, vector};

/// Facts about an operator that methods may rely on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Hints {
    /// Whether `A` is self-adjoint in its own inner product.
    pub hermitian: bool,
    /// A bound on `|A x| / |x|` in the maximum norm.
    pub norm: Option<f64>,
    /// A rectangle that holds the numerical range.
    pub range: Option<Rectangle>,
    /// If the inner product of the operator has been put in place of the Euclidean one: the most by
    /// which a ratio of two norms differs between them. Back ends tighten their tolerance by this
    /// factor.
    pub distortion: Option<f64>,
}

impl Hints {
    /// The hints of an operator that is self-adjoint, with its spectrum between `low` and `high`.
    pub fn self_adjoint(low: f64, high: f64) -> Self {
        let range = Some(Rectangle::new(low.into(), high.into()));
        Self { hermitian: true, range, ..Self::default() }
    }

    /// The hints of a matrix in the Euclidean inner product, by Gershgorin's theorem for its
    /// Hermitian and its skew part. `pairs` has `(i, j, a_ij, a_ji)` wherever `a_ij` is not zero.
    ///
    /// # Panics
    /// If an index is not below `dim`.
    pub fn from_entries<T: Scalar>(
        dim: usize,
        pairs: impl Iterator<Item = (usize, usize, T, T)>,
    ) -> Self {
        let (mut discs, mut sums) = (vec![[Complex64::ZERO; 2]; dim], vec![0.0; dim]);
        for (i, j, here, there) in pairs.filter(|pair| pair.2 != T::ZERO) {
            sums[i] += here.abs();
            if i == j {
                discs[i][0] = here.into();
                continue;
            }
            let (here, mirror) = (here.times(0.5), there.conjugate().times(0.5));
            let reach = Complex64::new((here + mirror).abs(), (here - mirror).abs());
            discs[i][1] += reach;
            if there == T::ZERO {
                discs[j][1] += reach;
            }
        }
        let each = discs.into_iter().map(|[at, reach]| Rectangle::new(at - reach, at + reach));
        let range = each.reduce(Rectangle::union).unwrap_or_default();
        let hermitian = range.low.im == 0.0 && range.high.im == 0.0;
        Self {
            hermitian,
            norm: Some(vector::max_norm(&sums)),
            range: Some(range),
            distortion: None,
        }
    }

    /// The hints of the block diagonal operator made of two others.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self {
            hermitian: self.hermitian && other.hermitian,
            norm: self.norm.zip(other.norm).map(|(a, b)| a.max(b)),
            range: self.range.zip(other.range).map(|(a, b)| a.union(b)),
            distortion: self.distortion.into_iter().chain(other.distortion).reduce(f64::max),
        }
    }

    /// The bounds on the numerical range, or an error which says that `method` needs finite ones.
    pub fn required_range(&self, method: &str) -> Result<Rectangle> {
        let known = self.range.filter(|range| range.low.is_finite() && range.high.is_finite());
        known.ok_or_else(|| Error::Unsuitable {
            reason: format!(
                "{method} needs finite bounds on the spectrum, and the operator has none"
            ),
            cure: "give it hints, or use a Krylov method",
        })
    }
}

/// A rectangle in the complex plane, with sides parallel to the axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Rectangle {
    /// The lower left corner.
    pub low: Complex64,
    /// The upper right corner.
    pub high: Complex64,
}

impl Rectangle {
    /// The rectangle with these opposite corners.
    pub fn new(a: Complex64, b: Complex64) -> Self {
        Self { low: a, high: a }.union(Self { low: b, high: b })
    }

    /// The smallest rectangle that holds all `points`; the origin if there are none.
    pub fn around(points: impl IntoIterator<Item = Complex64>) -> Self {
        points.into_iter().map(|z| Self { low: z, high: z }).reduce(Self::union).unwrap_or_default()
    }

    /// The smallest rectangle that holds both.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self {
            low: Complex64::new(self.low.re.min(other.low.re), self.low.im.min(other.low.im)),
            high: Complex64::new(self.high.re.max(other.high.re), self.high.im.max(other.high.im)),
        }
    }

    /// The corners, counterclockwise.
    pub fn corners(self) -> [Complex64; 4] {
        let Self { low, high } = self;
        [low, Complex64::new(high.re, low.im), high, Complex64::new(low.re, high.im)]
    }

    /// The midpoint.
    pub fn centre(self) -> Complex64 {
        0.5 * self.low + 0.5 * self.high
    }

    /// Half the width, and half the height as the imaginary part.
    pub fn reach(self) -> Complex64 {
        0.5 * self.high - 0.5 * self.low
    }

    /// How far `z` is from the rectangle: 0 inside, and NaN for NaN.
    pub fn distance(self, z: Complex64) -> f64 {
        let re = z.re.max(self.low.re).min(self.high.re);
        (z - Complex64::new(re, z.im.max(self.low.im).min(self.high.im))).norm()
    }

    /// The smallest rectangle that holds this one multiplied by `factor`.
    #[must_use]
    pub fn times(self, factor: Complex64) -> Self {
        Self::around(self.corners().map(|corner| corner * factor))
    }
}

/// All sums of a point of each. They hold the numerical range of a sum of operators.
impl std::ops::Add for Rectangle {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

//! Sequences of poles. For an operator with its spectrum on the left they lie on the right, and
//! the wrong sign converges too, only much more slowly. An infinite pole is a polynomial step.

use phistep_core::{Complex64, Error, Result, Scalar};

pub(crate) const INFINITE: Complex64 = Complex64::new(f64::INFINITY, 0.0);

/// The poles of a rational Krylov space, in the order of their use.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(from = "Stored", into = "Stored"))]
pub struct Poles {
    first: Vec<Complex64>,
    /// The poles that repeat after the first ones. The list is never empty.
    cycle: Vec<Complex64>,
    /// Whether the poles belong to `A` itself and not to `tau A`.
    of_operator: bool,
}

impl Poles {
    /// Shift-and-invert: one pole of `tau A`, and one factor. 10 suits diffusion.
    pub fn repeated(pole: f64) -> Self {
        Self::cyclic([pole.into()])
    }

    /// Poles of `tau A` that are used in turn, again and again.
    pub fn cyclic(poles: impl IntoIterator<Item = Complex64>) -> Self {
        let cycle = Some(Vec::from_iter(poles)).filter(|cycle| !cycle.is_empty());
        Self { first: Vec::new(), cycle: cycle.unwrap_or(vec![INFINITE]), of_operator: false }
    }

    /// Poles of `tau A` that are used once each, and then followed by polynomial steps.
    pub fn once(poles: impl IntoIterator<Item = Complex64>) -> Self {
        Self { first: Vec::from_iter(poles), ..Self::cyclic([]) }
    }

    /// The extended Krylov space of Göckler (2014): as many polynomial steps as the vector is
    /// smooth, then shift-and-invert. With the pole 0 it is that of Druskin and Knizhnerman (1998).
    pub fn extended(smoothness: usize, pole: f64) -> Self {
        Self { first: vec![INFINITE; smoothness], ..Self::repeated(pole) }
    }

    /// The simple poles `abscissa + i k spacing` for `k = 0, 1, -1, ..., m, -m` (Göckler 2014).
    pub fn line(abscissa: f64, spacing: f64, m: usize) -> Self {
        let upper = (1..=m).map(|k| Complex64::new(abscissa, k as f64 * spacing));
        Self::once(std::iter::once(abscissa.into()).chain(upper.flat_map(|z| [z, z.conj()])))
    }

    /// The poles of the best approximation of type (30, 30) to the exponential on the negative
    /// axis (Carpenter, Ruttan and Varga 1984), in the order of Bergermann and Stoll (2024).
    /// Double precision cannot compute them, and a Krylov space needs only their first digits.
    pub fn best_approximation() -> Self {
        #[rustfmt::skip]
        const UPPER: [(f64, f64); 15] = [
            (-25.226, 37.999), (-17.679, 34.467), (-12.060, 31.399), (-7.525, 28.554),
            (-3.746, 25.842), (-0.548, 23.220), (2.172, 20.661), (4.482, 18.150), (6.432, 15.673),
            (8.054, 13.223), (9.375, 10.794), (10.412, 8.381), (11.179, 5.979), (11.686, 3.584),
            (11.937, 1.194),
        ];
        Self::once(
            UPPER.into_iter().flat_map(|(re, im)| [im, -im].map(|im| Complex64::new(re, im))),
        )
    }

    /// Makes the sequence hold poles of `A` itself, so that one set of factors serves all times.
    #[must_use]
    pub fn of_operator(self) -> Self {
        Self { of_operator: true, ..self }
    }

    /// The endless sequence.
    pub fn iter(&self) -> impl Iterator<Item = Complex64> + '_ {
        self.first.iter().chain(self.cycle.iter().cycle()).copied()
    }

    /// The sequence of poles as shifts of `A`. For real data a pole stands for its conjugate too,
    /// which is skipped if it comes next.
    pub fn shifts<T: Scalar>(&self, tau: T) -> impl Iterator<Item = Complex64> + '_ {
        let rate = if self.of_operator { Complex64::ONE } else { tau.recip().into() };
        let mut covered = None;
        self.iter().filter_map(move |pole| {
            if covered.take() == Some(pole) {
                return None;
            }
            covered = (!T::IS_COMPLEX && pole.im != 0.0).then(|| pole.conj());
            Some(if pole.is_infinite() { INFINITE } else { pole * rate })
        })
    }

    /// The number of factors that one time needs at most.
    pub(crate) fn distinct(&self) -> usize {
        self.first.iter().chain(&self.cycle).filter(|pole| pole.is_finite()).count()
    }

    pub(crate) fn belong_to_operator(&self) -> bool {
        self.of_operator
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let undefined = self.first.iter().chain(&self.cycle).any(|pole| pole.is_nan());
        if undefined { Err(Error::NonFinite { what: "the list of poles" }) } else { Ok(()) }
    }
}

/// The stored form. JSON has no infinity, so an infinite pole is `None`.
#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
struct Stored {
    first: Vec<Option<Complex64>>,
    cycle: Vec<Option<Complex64>>,
    of_operator: bool,
}

#[cfg(feature = "serde")]
impl From<Poles> for Stored {
    fn from(Poles { first, cycle, of_operator }: Poles) -> Self {
        let finite = |pole: Complex64| (!pole.is_infinite()).then_some(pole);
        let [first, cycle] = [first, cycle].map(|poles| poles.into_iter().map(finite).collect());
        Self { first, cycle, of_operator }
    }
}

#[cfg(feature = "serde")]
impl From<Stored> for Poles {
    fn from(Stored { first, cycle, of_operator }: Stored) -> Self {
        let pole = |finite: Option<Complex64>| finite.unwrap_or(INFINITE);
        let first = first.into_iter().map(pole).collect();
        Self { first, of_operator, ..Self::cyclic(cycle.into_iter().map(pole)) }
    }
}

//! RKFIT (Berljafa and Güttel 2017): common poles for `exp(-t x)` at many times `t`, fitted by
//! least squares on samples of `x`, as in Bergermann and Stoll (2024).
//!
//! With the samples as a diagonal `D`, each iteration builds the rational Krylov space `V` of the
//! present poles and extends it to `W` by polynomial steps. The vector `V c` that all `exp(-t D)`
//! map closest to `W` is a rational function of `D`, and its roots are the next poles.

use faer::Mat;
use phistep_core::linalg::{self, Lu, Svd, adjoint, product};
use phistep_core::{Complex64, Error, Result, Scalar, vector};

use crate::Poles;
use crate::poles::INFINITE;

/// What poles are fitted to. The defaults are those of Bergermann and Stoll for grids; for graphs
/// they take 60 poles, an excess of 10 and a norm of 1e8.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Rkfit {
    /// The number of poles: 30.
    pub poles: usize,
    /// By how much the degree of the numerators exceeds it: 5.
    pub excess: usize,
    /// The spectrum reaches from minus this to 0: 1e6.
    pub norm: f64,
    /// The shortest and longest time: 0.01 and 1.
    pub times: [f64; 2],
}

impl Default for Rkfit {
    fn default() -> Self {
        Self { poles: 30, excess: 5, norm: 1e6, times: [0.01, 1.0] }
    }
}

const SAMPLES: usize = 500;
const TIMES: usize = 41;
const ITERATIONS: usize = 18;
/// Until this iteration, rounding decides the way, and poles that fit well by chance serve worse.
const SETTLED: usize = 14;

impl Rkfit {
    /// The fitted poles, of the operator itself, nearest first.
    pub fn fit(&self) -> Result<Poles> {
        let (m, [first, last]) = (self.poles, self.times);
        let size = m.saturating_add(self.excess);
        Error::check_range(
            "poles + excess",
            size as f64,
            m >= 1 && size <= 100,
            "at most 100, with a pole",
        )?;
        Error::check_range("the shortest time", first, first > 0.0, "positive")?;
        Error::check_range("the longest time", last, last >= first, "at least the shortest")?;
        Error::check_range(
            "the norm",
            self.norm,
            self.norm * last >= 1.0,
            "at least 1 over the longest time",
        )?;
        let samples: Vec<f64> =
            [0.0].into_iter().chain(logarithmic(1e-6 / last, self.norm, SAMPLES - 1)).collect();
        let times: Vec<f64> = logarithmic(first, last, TIMES).collect();

        // The iteration may end in a cycle, so the last poles need not be the best.
        let (mut next, mut poles, mut least) = (vec![INFINITE; m], Vec::new(), f64::INFINITY);
        for iteration in 0..ITERATIONS {
            let (misfit, relocated) = self.relocate(&samples, &times, &next)?;
            let judged = std::mem::replace(&mut next, relocated);
            if iteration >= SETTLED && misfit < least {
                (poles, least) = (judged, misfit);
            }
        }
        poles.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        // The fit is real, so its poles pair up but for rounding.
        let is_real = |z: Complex64| z.im.abs() <= 1e-3 * z.norm();
        let paired = poles.into_iter().flat_map(|z| match -z {
            z if is_real(z) => vec![z.re.into()],
            z if z.im > 0.0 => vec![z, z.conj()],
            _ => vec![],
        });
        Ok(Poles::once(paired).of_operator())
    }

    /// The misfit of `poles`, and the next ones.
    fn relocate(
        &self,
        samples: &[f64],
        times: &[f64],
        poles: &[Complex64],
    ) -> Result<(f64, Vec<Complex64>)> {
        let (n, m) = (samples.len(), poles.len());
        let all: Vec<_> =
            poles.iter().copied().chain(std::iter::repeat_n(INFINITE, self.excess)).collect();
        let (w, h) = rational_arnoldi(samples, &all);
        let (dual, mut stack) = (adjoint(w.as_ref()), Mat::zeros(n * times.len(), m + 1));
        for (index, t) in times.iter().enumerate() {
            let image = Mat::from_fn(n, m + 1, |i, j| w[(i, j)] * (-t * samples[i]).exp());
            let inside = product(&w, &product(&dual, &image));
            stack
                .subrows_mut(index * n, n)
                .copy_from(Mat::from_fn(n, m + 1, |i, j| image[(i, j)] - inside[(i, j)]));
        }
        // The other singular vectors span the complement of the best, which deflates the pencil.
        let complement = adjoint(Svd::new(stack.as_ref())?.v.subcols(0, m));
        let k = Mat::from_fn(m + 1, m, |i, j| reciprocal(poles[j]) * h[(i, j)] + f64::from(i == j));
        let mut quotient = product(&complement, &k);
        Lu::new(product(&complement, &h.submatrix(0, 0, m + 1, m).to_owned()))?
            .solve_columns(quotient.as_mut());
        let roots = linalg::eigen(quotient.as_ref())?.0.into_iter().map(Scalar::recip);
        // A pole among the samples would ruin the next iteration.
        let reflected =
            |z: Complex64| if z.is_finite() { Complex64::new(-z.re.abs(), z.im) } else { INFINITE };
        Ok((vector::length(stack.col_as_slice(0)), roots.map(reflected).collect()))
    }
}

fn reciprocal(pole: Complex64) -> Complex64 {
    if pole.is_finite() { pole.recip() } else { Complex64::ZERO }
}

fn logarithmic(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |i| from * (to / from).powf(i as f64 / (count - 1) as f64))
}

/// The basis and the Gram-Schmidt coefficients of the steps `(I - D/xi)^-1 D v`, from all ones.
fn rational_arnoldi(samples: &[f64], poles: &[Complex64]) -> (Mat<Complex64>, Mat<Complex64>) {
    let (n, m) = (samples.len(), poles.len());
    let (mut basis, mut h) = (Mat::zeros(n, m + 1), Mat::zeros(m + 1, m));
    basis.col_as_slice_mut(0).fill((n as f64).sqrt().recip().into());
    for (j, &pole) in poles.iter().enumerate() {
        let step = |(&x, v): (&f64, &Complex64)| v * x / (1.0 - x * reciprocal(pole));
        let mut next: Vec<Complex64> =
            samples.iter().zip(basis.col_as_slice(j)).map(step).collect();
        for i in (0..=j).chain(0..=j) {
            let overlap = vector::dot(basis.col_as_slice(i), &next);
            vector::add_scaled(&mut next, -overlap, basis.col_as_slice(i));
            h[(i, j)] += overlap;
        }
        let norm = vector::length(&next);
        h[(j + 1, j)] = Complex64::from(norm);
        vector::combine(
            basis.col_as_slice_mut(j + 1),
            Complex64::ZERO,
            &[(norm.recip().into(), &next)],
        );
    }
    (basis, h)
}

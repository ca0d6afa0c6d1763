//! Stockham's self-sorting FFT on bundles of lines. A stage of radix `r` splits each of `s`
//! interleaved transforms of length `r m` into `r` of length `m`:
//!
//! ```text
//! y[q + s (r p + k)] = w^(p k) sum_j x[q + s (p + m j)] exp(-2 pi i j k / r),
//! w = exp(-2 pi i / (r m)).
//! ```

use std::f64::consts::TAU;

use phistep_core::Complex64;
use pulp::Simd;

use super::bundle::{Bundle, Element, within};
use super::{Buffers, Kernel};

/// Longer lines, several at a time, would not stay in the second cache.
const MAX_LEN: usize = 8192;

pub(super) struct Stockham {
    len: usize,
    stages: Vec<Stage>,
}

struct Stage {
    radix: usize,
    /// `exp(2 pi i k / r)`.
    roots: Vec<Complex64>,
    /// `w^(p k)`, with `k` running fastest.
    twiddles: Vec<Complex64>,
}

impl Stockham {
    /// Plans the FFT, unless `len` is too long or has a prime factor above 13.
    pub(super) fn new(len: usize) -> Option<Self> {
        let (mut rest, mut stages) = ((len <= MAX_LEN).then_some(len)?, Vec::new());
        while rest > 1 {
            let radix =
                [4, 2, 3, 5, 7, 11, 13].into_iter().find(|&radix| rest.is_multiple_of(radix))?;
            let root = |k: usize, n: usize| Complex64::cis(TAU * k as f64 / n as f64);
            let twiddles = (0..rest).map(|i| root(i / radix * (i % radix), rest).conj()).collect();
            stages.push(Stage {
                radix,
                roots: (0..radix).map(|k| root(k, radix)).collect(),
                twiddles,
            });
            rest /= radix;
        }
        Some(Self { len, stages })
    }
}

impl<S: Simd> Kernel<Bundle<S>> for Stockham {
    fn transform<'a>(
        &self,
        mut x: &'a mut [Bundle<S>],
        mut y: &'a mut [Bundle<S>],
    ) -> Buffers<'a, Bundle<S>> {
        for stage in &self.stages {
            let (to, from) = (&mut y[..self.len], &x[..self.len]);
            match stage.radix {
                2 => stage.run::<S, 2>(to, from),
                3 => stage.run::<S, 3>(to, from),
                4 => stage.run::<S, 4>(to, from),
                5 => stage.run::<S, 5>(to, from),
                7 => stage.run::<S, 7>(to, from),
                11 => stage.run::<S, 11>(to, from),
                _ => stage.run::<S, 13>(to, from),
            }
            std::mem::swap(&mut x, &mut y);
        }
        (x, y)
    }
}

impl Stage {
    fn run<S: Simd, const R: usize>(&self, y: &mut [Bundle<S>], x: &[Bundle<S>]) {
        let (roots, twiddles) =
            (&self.roots.as_chunks::<R>().0[0], self.twiddles.as_chunks::<R>().0);
        let (part, s) = (x.len() / R, x.len() / self.twiddles.len());
        within(
            x[0].simd,
            #[inline(always)]
            || {
                for (p, (y, twiddles)) in y.chunks_exact_mut(R * s).zip(twiddles).enumerate() {
                    for q in 0..s {
                        let mut a = [x[0].zero(); R];
                        for j in 0..R {
                            a[j] = x[q + s * p + part * j];
                        }
                        let b = butterfly(&a, roots);
                        for k in 0..R {
                            y[q + s * k] = if p == 0 || k == 0 { b[k] } else { b[k] * twiddles[k] };
                        }
                    }
                }
            },
        );
    }
}

/// The Fourier transform of length `R`.
#[inline(always)]
fn butterfly<E: Element, const R: usize>(a: &[E; R], roots: &[Complex64; R]) -> [E; R] {
    let mut b = *a;
    match R {
        2 => (b[0], b[1]) = (a[0] + a[1], a[0] - a[1]),
        4 => {
            let (even, odd) = ([a[0] + a[2], a[0] - a[2]], [a[1] + a[3], (a[1] - a[3]).times_i()]);
            (b[0], b[1], b[2], b[3]) =
                (even[0] + odd[0], even[1] - odd[1], even[0] - odd[0], even[1] + odd[1]);
        }
        _ => {
            for &term in &a[1..] {
                b[0] = b[0] + term;
            }
            // The outputs k and R - k share their sums of cosines and of sines.
            for k in 1..R.div_ceil(2) {
                let (mut cosines, mut sines) = (a[0], a[0].zero());
                for j in 1..R.div_ceil(2) {
                    cosines = cosines + (a[j] + a[R - j]) * roots[j * k % R].re;
                    sines = sines + (a[j] - a[R - j]) * roots[j * k % R].im;
                }
                (b[k], b[R - k]) = (cosines - sines.times_i(), cosines + sines.times_i());
            }
        }
    }
    b
}

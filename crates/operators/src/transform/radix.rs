//! The FFT of Cooley and Tukey (1965) on bundles of lines, in place so that they stay in the first
//! cache. A stage of radix `r` joins `r` transforms of length `m` into one:
//!
//! ```math
//! x_{p + m k} \gets \sum_j w^{p j} x_{p + m j} \exp(-2 \pi i j k / r), \qquad
//! w = \exp(-2 \pi i / (r m)).
//! ```
//!
//! The input is in the order of reversed digits, which costs nothing while it is being loaded.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use phistep_core::Complex64;
use pulp::Simd;

use super::Kernel;
use super::bundle::{Bundle, Element, within};

pub(super) struct MixedRadix {
    slots: Vec<u32>,
    stages: Vec<Stage>,
}

struct Stage {
    radix: usize,
    /// `exp(2 pi i k / r)`.
    roots: Vec<Complex64>,
    /// `w^(p j)`, with `j` running fastest.
    twiddles: Vec<Complex64>,
}

impl MixedRadix {
    /// Plans the FFT, unless `len` has a prime factor above 13.
    pub(super) fn new(len: usize) -> Option<Self> {
        let (mut slots, mut stages) = (vec![0], Vec::new());
        while slots.len() < len {
            let (m, rest) = (slots.len(), len / slots.len());
            // Two stages of radix 4 beat those of 8 and 2.
            let suits = |&r: &usize| rest.is_multiple_of(r) && (r != 8 || rest % 32 != 16);
            let radix = [8, 4, 2, 3, 5, 7, 11, 13].into_iter().find(suits)?;
            let root = |k: usize, n: usize| Complex64::cis(TAU * k as f64 / n as f64);
            let twiddle = |i: usize| root(i / radix * (i % radix), radix * m).conj();
            stages.push(Stage {
                radix,
                roots: (0..radix).map(|k| root(k, radix)).collect(),
                twiddles: (0..radix * m).map(twiddle).collect(),
            });
            slots = (0..radix * m).map(|j| (j % radix * m) as u32 + slots[j / radix]).collect();
        }
        Some(Self { slots, stages })
    }

    /// Where each entry of the input belongs.
    pub(super) fn order(&self) -> &[u32] {
        &self.slots
    }

    pub(super) fn run<S: Simd>(&self, line: &mut [Bundle<S>]) {
        let line = &mut line[..self.slots.len()];
        for stage in &self.stages {
            match stage.radix {
                2 => stage.run::<S, 2>(line),
                3 => stage.run::<S, 3>(line),
                4 => stage.run::<S, 4>(line),
                5 => stage.run::<S, 5>(line),
                7 => stage.run::<S, 7>(line),
                8 => stage.run::<S, 8>(line),
                11 => stage.run::<S, 11>(line),
                _ => stage.run::<S, 13>(line),
            }
        }
    }
}

impl<S: Simd> Kernel<Bundle<S>> for MixedRadix {
    fn slots(&self) -> Option<&[u32]> {
        Some(&self.slots)
    }

    fn transform(&self, line: &mut [Bundle<S>], _: &mut [Bundle<S>]) {
        self.run(line);
    }
}

impl Stage {
    fn run<S: Simd, const R: usize>(&self, line: &mut [Bundle<S>]) {
        let (roots, twiddles) =
            (&self.roots.as_chunks::<R>().0[0], self.twiddles.as_chunks::<R>().0);
        let m = twiddles.len();
        within(
            line[0].simd,
            #[inline(always)]
            move || {
                if m == 1 {
                    for x in line.as_chunks_mut::<R>().0 {
                        *x = butterfly(x, roots);
                    }
                    return;
                }
                for x in line.chunks_exact_mut(R * m) {
                    for (p, twiddles) in twiddles.iter().enumerate() {
                        let mut a = [x[p]; R];
                        for j in 1..R {
                            a[j] = x[p + m * j] * twiddles[j];
                        }
                        let b = butterfly(&a, roots);
                        for k in 0..R {
                            x[p + m * k] = b[k];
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
        4 => b.copy_from_slice(&four([a[0], a[1], a[2], a[3]])),
        8 => {
            let (even, odd) = (four([a[0], a[2], a[4], a[6]]), four([a[1], a[3], a[5], a[7]]));
            let turned = [
                odd[0],
                (odd[1] - odd[1].times_i()) * FRAC_1_SQRT_2,
                odd[2].times_i() * -1.0,
                (odd[3] + odd[3].times_i()) * -FRAC_1_SQRT_2,
            ];
            for k in 0..4 {
                (b[k], b[k + 4]) = (even[k] + turned[k], even[k] - turned[k]);
            }
        }
        _ => {
            for &term in &a[1..] {
                b[0] = b[0] + term;
            }
            // The outputs k and R - k share their sums of cosines and of sines.
            for k in 1..R.div_ceil(2) {
                let (mut cosines, mut sines) = (a[0], a[0].zero());
                for j in 1..R.div_ceil(2) {
                    cosines = cosines.plus(roots[j * k % R].re, a[j] + a[R - j]);
                    sines = sines.plus(roots[j * k % R].im, a[j] - a[R - j]);
                }
                (b[k], b[R - k]) = (cosines - sines.times_i(), cosines + sines.times_i());
            }
        }
    }
    b
}

#[inline(always)]
fn four<E: Element>(a: [E; 4]) -> [E; 4] {
    let (even, odd) = ([a[0] + a[2], a[0] - a[2]], [a[1] + a[3], (a[1] - a[3]).times_i()]);
    [even[0] + odd[0], even[1] - odd[1], even[0] - odd[0], even[1] + odd[1]]
}

//! Reduces each transform to one complex FFT `Y` of a sequence `y`.
//!
//! Sines and cosines on `N` cells take an FFT of length `N` (Cooley, Lewis and Welch 1970). With
//! `s_j = sin(pi j / N)`, and `P_k`, `Q_k` for the even and odd parts of `Y_k`:
//!
//! ```text
//! cosine  y_j = (x_j + x_{N-j}) - 2 s_j (x_j - x_{N-j})
//!         X_2k = P_k,      X_{2k+1} = X_{2k-1} + i Q_k
//! sine    y_j = s_j (x_j + x_{N-j}) + (x_j - x_{N-j}) / 2
//!         X_2k = i Q_k,    X_{2k+1} = X_{2k-1} + P_k
//! ```
//!
//! The running sum lets rounding errors grow like `sqrt(N)`. Quarter waves are continued by
//! reflection to the length `2N` and shifted by half a mode.
//!
//! Loops stand where closures might: one that is not inlined would lose the instruction set.

use std::f64::consts::PI;

use phistep_core::Complex64;

use super::Modes;
use super::bundle::Element;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    Inverse,
}

pub(super) struct Reduction {
    modes: Modes,
    len: usize,
    /// `exp(i pi j / fft_len)`.
    phases: Vec<Complex64>,
}

impl Reduction {
    pub(super) fn new(modes: Modes, len: usize) -> Self {
        let n = modes.fft_len(len);
        Self {
            modes,
            len,
            phases: (0..n).map(|j| Complex64::cis(PI * j as f64 / n as f64)).collect(),
        }
    }

    pub(super) fn modes(&self) -> Modes {
        self.modes
    }

    #[inline(always)]
    pub(super) fn fft_len(&self) -> usize {
        self.phases.len()
    }

    /// Where the input goes in a buffer of `fft_len + 1`: after the Dirichlet node, if any.
    #[inline(always)]
    pub(super) fn values<'a, E>(&self, line: &'a mut [E], direction: Direction) -> &'a mut [E] {
        let skips = matches!(
            (self.modes, direction),
            (Modes::Sine, _) | (Modes::QuarterSine, Direction::Forward)
        );
        &mut line[usize::from(skips)..][..self.len]
    }

    /// Turns the input into `y`. Returns `X_1` for a cosine transform, which the FFT cannot give.
    #[inline(always)]
    pub(super) fn before<E: Element>(&self, line: &mut [E], direction: Direction) -> E {
        let (n, zero) = (self.fft_len(), line[0].zero());
        let mut seed = zero;
        match self.modes {
            Modes::Cosine => {
                (seed, line[0]) = (line[0] - line[n], line[0] + line[n]);
                for (j, phase) in self.phases.iter().enumerate().take(n / 2 + 1).skip(1) {
                    let (sum, difference) = (line[j] + line[n - j], (line[j] - line[n - j]) * 2.0);
                    seed = seed + difference * phase.re;
                    (line[j], line[n - j]) =
                        (sum - difference * phase.im, sum + difference * phase.im);
                }
            }
            Modes::Sine => {
                line[0] = zero;
                for (j, phase) in self.phases.iter().enumerate().take(n / 2 + 1).skip(1) {
                    let (even, odd) =
                        ((line[j] + line[n - j]) * phase.im, (line[j] - line[n - j]) * 0.5);
                    (line[j], line[n - j]) = (even + odd, even - odd);
                }
            }
            Modes::QuarterSine | Modes::QuarterCosine => {
                let sign = if self.modes == Modes::QuarterSine { 1.0 } else { -1.0 };
                if direction == Direction::Inverse {
                    for k in 0..n / 2 {
                        line[n - 1 - k] = line[k] * -sign;
                    }
                } else {
                    line[if sign > 0.0 { 0 } else { n / 2 }] = zero;
                    for j in 1..n / 2 {
                        line[n - j] = line[j] * sign;
                    }
                    for (y, phase) in line.iter_mut().zip(&self.phases) {
                        *y = *y * phase.conj();
                    }
                }
            }
            Modes::Hartley | Modes::Fourier => {}
        }
        seed
    }

    /// Writes the result to the start of `out`, and returns the factor that it still lacks.
    #[inline(always)]
    pub(super) fn after<E: Element>(
        &self,
        out: &mut [E],
        y: &mut [E],
        seed: E,
        direction: Direction,
    ) -> f64 {
        let n = self.fft_len();
        y[n] = y[0];
        let (forward, inverse) = match (self.modes, direction) {
            (Modes::Cosine, _) => {
                let mut odd = seed * 2.0;
                for k in 0..=n / 2 {
                    odd = odd + odd_part(y, k, n);
                    out[2 * k] = even_part(y, k, n);
                    if 2 * k < n {
                        out[2 * k + 1] = odd;
                    }
                }
                (0.5, 0.25)
            }
            (Modes::Sine, _) => {
                let mut odd = y[0];
                out[0] = odd;
                for k in 1..=n / 2 {
                    odd = odd + even_part(y, k, n);
                    (out[2 * k - 1], out[2 * k]) = (odd_part(y, k, n), odd);
                }
                (1.0, 0.5)
            }
            (Modes::QuarterSine | Modes::QuarterCosine, _) => {
                let (sine, inverse) =
                    (self.modes == Modes::QuarterSine, direction == Direction::Inverse);
                for (out, j) in out[..self.len].iter_mut().zip(usize::from(sine && inverse)..) {
                    let shifted = if inverse { y[j] * self.phases[j].conj() } else { y[j] };
                    *out = if sine { shifted.times_i() } else { shifted };
                }
                (2.0, 0.5)
            }
            (Modes::Hartley, _) => {
                for (k, out) in out[..n].iter_mut().enumerate() {
                    *out = even_part(y, k, n) + odd_part(y, k, n);
                }
                (0.5, 0.5)
            }
            (Modes::Fourier, _) => {
                for k in 0..n {
                    out[k] = y[if direction == Direction::Forward { k } else { n - k }];
                }
                (1.0, 1.0)
            }
        };
        if direction == Direction::Forward { forward / n as f64 } else { inverse }
    }
}

/// `2 P_k`.
#[inline(always)]
fn even_part<E: Element>(y: &[E], k: usize, n: usize) -> E {
    y[k] + y[n - k]
}

/// `2i Q_k`.
#[inline(always)]
fn odd_part<E: Element>(y: &[E], k: usize, n: usize) -> E {
    (y[k] - y[n - k]).times_i()
}

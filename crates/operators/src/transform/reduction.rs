//! Reduces each transform to one complex FFT `Y` of a sequence `y`.
//!
//! Sines and cosines on `N` cells take an FFT of length `N` (Cooley, Lewis and Welch 1970). With
//! `s_j = sin(pi j / N)`, and `P_k`, `Q_k` for the even and odd parts of `Y_k`:
//!
//! ```math
//! \begin{aligned}
//! &\text{cosine} & y_j &= (x_j + x_{N-j}) - 2 s_j (x_j - x_{N-j}), \\
//! &           & X_{2k} &= P_k, \qquad X_{2k+1} = X_{2k-1} + i Q_k, \\
//! &\text{sine}   & y_j &= s_j (x_j + x_{N-j}) + (x_j - x_{N-j}) / 2, \\
//! &           & X_{2k} &= i Q_k, \qquad X_{2k+1} = X_{2k-1} + P_k.
//! \end{aligned}
//! ```
//!
//! The running sum lets rounding errors grow like `sqrt(N)`. Quarter waves are continued by
//! reflection to the length `2N` and shifted by half a mode.
//!
//! Every closure is inlined, or it would lose the instruction set.

use std::f64::consts::PI;

use phistep_core::{Complex64, Scalar};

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
    /// `exp(i pi j / fft_len)`, up to `j = fft_len`.
    phases: Vec<Complex64>,
}

impl Reduction {
    pub(super) fn new(modes: Modes, len: usize) -> Self {
        let n = modes.fft_len(len);
        Self {
            modes,
            len,
            phases: (0..=n).map(|j| Complex64::cis(PI * j as f64 / n as f64)).collect(),
        }
    }

    pub(super) fn modes(&self) -> Modes {
        self.modes
    }

    #[inline(always)]
    pub(super) fn fft_len(&self) -> usize {
        self.phases.len() - 1
    }

    /// Hands each `y_j` to `set`, given the input `x`. Returns `X_1` for a cosine transform,
    /// which the FFT cannot give.
    #[inline(always)]
    pub(super) fn before<E: Element>(
        &self,
        mut set: impl FnMut(usize, E),
        x: impl Fn(usize) -> E,
        direction: Direction,
    ) -> E {
        let (n, zero) = (self.fft_len(), x(0).zero());
        let mut seed = zero;
        match self.modes {
            Modes::Cosine => {
                seed = x(0) - x(n);
                set(0, x(0) + x(n));
                for j in 1..n / 2 + 1 {
                    let (front, back, phase) = (x(j), x(n - j), self.phases[j] * 2.0);
                    let (sum, difference) = (front + back, front - back);
                    seed = seed.plus(phase.re, difference);
                    set(j, sum.plus(-phase.im, difference));
                    set(n - j, sum.plus(phase.im, difference));
                }
            }
            Modes::Sine => {
                set(0, zero);
                for j in 1..n / 2 + 1 {
                    let (front, back) = (x(j - 1), x(n - j - 1));
                    let even = (front + back) * self.phases[j].im;
                    set(j, even.plus(0.5, front - back));
                    set(n - j, even.plus(-0.5, front - back));
                }
            }
            Modes::QuarterSine | Modes::QuarterCosine => {
                let is_sine = self.modes == Modes::QuarterSine;
                let sign = if is_sine { 1.0 } else { -1.0 };
                if direction == Direction::Forward {
                    // The Dirichlet node.
                    set(if is_sine { 0 } else { n / 2 }, zero);
                }
                for k in 0..n / 2 {
                    let (value, j) = (x(k), k + usize::from(is_sine));
                    if direction == Direction::Inverse {
                        set(k, value);
                        set(n - 1 - k, value * -sign);
                        continue;
                    }
                    set(j, value * self.phases[j].conj());
                    if j > 0 {
                        set(n - j, value * (sign * self.phases[n - j].conj()));
                    }
                }
            }
            Modes::Hartley | Modes::Fourier => {
                for j in 0..n {
                    set(j, x(j));
                }
            }
        }
        seed
    }

    /// Writes the lines of the result to `out`, given `Y` and room for one more entry.
    #[inline(always)]
    pub(super) fn after<E: Element, T: Scalar>(
        &self,
        out: &mut [T],
        y: &mut [E],
        seed: E,
        direction: Direction,
    ) {
        let (n, len, inverse) = (self.fft_len(), self.len, direction == Direction::Inverse);
        y[n] = y[0];
        let (y, zero) = (&y[..=n], seed.zero());
        let scale = |forward: f64, back: f64| if inverse { back } else { forward / n as f64 };
        match self.modes {
            Modes::Cosine => {
                let mut sum = seed * 2.0;
                zero.store(
                    out,
                    len,
                    scale(0.5, 0.25),
                    #[inline(always)]
                    |k| {
                        sum = sum + odd_part(y, k, n);
                        [even_part(y, k, n), sum]
                    },
                );
            }
            Modes::Sine => {
                let mut sum = zero - y[0];
                zero.store(
                    out,
                    len,
                    scale(1.0, 0.5),
                    #[inline(always)]
                    |k| {
                        sum = sum + even_part(y, k, n);
                        [sum, odd_part(y, k + 1, n)]
                    },
                );
            }
            Modes::QuarterSine | Modes::QuarterCosine => {
                let is_sine = self.modes == Modes::QuarterSine;
                let turn = if is_sine { Complex64::I } else { Complex64::ONE };
                zero.store(
                    out,
                    len,
                    scale(2.0, 0.5),
                    #[inline(always)]
                    |k| {
                        let j = 2 * k + usize::from(is_sine && inverse);
                        let factor =
                            |j: usize| if inverse { turn * self.phases[j].conj() } else { turn };
                        [y[j] * factor(j), y[j + 1] * factor(j + 1)]
                    },
                );
            }
            Modes::Hartley => zero.store(
                out,
                len,
                scale(0.5, 0.5),
                #[inline(always)]
                |k| {
                    let (j, next) = (2 * k, 2 * k + 1);
                    [
                        even_part(y, j, n) + odd_part(y, j, n),
                        even_part(y, next, n) + odd_part(y, next, n),
                    ]
                },
            ),
            Modes::Fourier => zero.store(
                out,
                len,
                scale(1.0, 1.0),
                #[inline(always)]
                |k| {
                    if inverse {
                        [y[n - 2 * k], y[n - 2 * k - 1]]
                    } else {
                        [y[2 * k], y[2 * k + 1]]
                    }
                },
            ),
        }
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

//! Fast sine, cosine, Hartley and Fourier transforms of many lines.
//!
//! Each is one complex FFT of the line, continued by its symmetries. All but the Fourier
//! transform have real matrices, so two real lines travel as the parts of one complex line.
//!
//! A pass reads lines along the first axis of an array and writes them along the last. After one
//! pass for each axis the array has its layout back, and no pass was spent on transposition.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use phistep_core::{Complex64, Error, Result, Scalar, vector};
use rustfft::{Fft, FftPlanner};

/// Complex lines gathered together: their entries in one row fill a cache line.
const PANEL: usize = 4;

/// A family of modes on a line of `n` values. Each diagonalises the second difference with
/// certain ends, and has the eigenvalue `-4 sin^2(theta_k / 2)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modes {
    /// `sin(theta_k (j + 1))`, `theta_k = pi (k + 1) / (n + 1)`: Dirichlet ends (DST-I).
    Sine,
    /// `cos(theta_k j)`, `theta_k = pi k / (n - 1)`: Neumann ends (DCT-I).
    Cosine,
    /// `sin(theta_k (j + 1))`, `theta_k = pi (k + 1/2) / n`: Dirichlet, then Neumann (DST-III).
    QuarterSine,
    /// `cos(theta_k j)`, `theta_k = pi (k + 1/2) / n`: Neumann, then Dirichlet (DCT-III).
    QuarterCosine,
    /// `cos(theta_k j) + sin(theta_k j)`, `theta_k = 2 pi k / n`: any symmetric circulant.
    Hartley,
    /// `exp(i theta_k j)`, `theta_k = 2 pi k / n`: any circulant. For complex arrays only.
    Fourier,
}

impl Modes {
    /// The length of the continued line, for a line of `n` values.
    pub fn period(self, n: usize) -> usize {
        match self {
            Self::Sine => 2 * (n + 1),
            Self::Cosine => 2 * n.saturating_sub(1),
            Self::QuarterSine | Self::QuarterCosine => 2 * n,
            Self::Hartley | Self::Fourier => n,
        }
    }

    /// `theta_k`, for a line of `n` values.
    pub fn angle(self, k: usize, n: usize) -> f64 {
        let shift = match self {
            Self::Sine => 1.0,
            Self::QuarterSine | Self::QuarterCosine => 0.5,
            Self::Cosine | Self::Hartley | Self::Fourier => 0.0,
        };
        2.0 * PI * (k as f64 + shift) / self.period(n) as f64
    }
}

/// A plan to go between values and the coefficients of some [`Modes`], in `O(n log n)` a line.
pub struct Transform {
    modes: Modes,
    len: usize,
    fft: Arc<dyn Fft<f64>>,
    /// `exp(-i pi j / period)`, for the quarter-wave modes.
    twiddles: Vec<Complex64>,
    /// Buffers that no thread is using.
    spare: Mutex<Vec<Vec<Complex64>>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Inverse,
}

impl Transform {
    /// Plans the transform of lines of `len` values.
    pub fn new(modes: Modes, len: usize) -> Result<Self> {
        let period = modes.period(len);
        let enough = len > 0 && period > 0;
        Error::check_range("the line length", len as f64, enough, "at least 1, or 2 for cosines")?;
        let twiddled =
            if matches!(modes, Modes::QuarterSine | Modes::QuarterCosine) { period } else { 0 };
        let twiddles =
            (0..twiddled).map(|j| Complex64::cis(-PI * j as f64 / period as f64)).collect();
        let fft = FftPlanner::new().plan_fft_forward(period);
        Ok(Self { modes, len, fft, twiddles, spare: Mutex::default() })
    }

    /// Takes values of shape `(len, lines)` to coefficients of shape `(lines, len)`, in C order.
    /// The end modes of a cosine transform count half, so that it is its own inverse up to scale.
    pub fn forward<T: Scalar>(&self, out: &mut [T], values: &[T]) -> Result<()> {
        self.pass(out, values, Direction::Forward)
    }

    /// Takes coefficients of shape `(len, lines)` to values of shape `(lines, len)`, in C order.
    pub fn inverse<T: Scalar>(&self, out: &mut [T], coefficients: &[T]) -> Result<()> {
        self.pass(out, coefficients, Direction::Inverse)
    }

    fn pass<T: Scalar>(&self, out: &mut [T], input: &[T], direction: Direction) -> Result<()> {
        let lines = input.len() / self.len;
        Error::check_size("the array of lines", lines * self.len, input.len())?;
        Error::check_size("the output", input.len(), out.len())?;
        if self.modes == Modes::Fourier && !T::IS_COMPLEX {
            let reason = "Fourier coefficients are complex".into();
            return Err(Error::Unsuitable { reason, cure: "use complex arrays or Hartley modes" });
        }
        let panel = self.len * PANEL * if T::IS_COMPLEX { 1 } else { 2 };
        vector::in_parts(out, panel, |offset, out| {
            let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
            let size = PANEL * self.fft.len() + self.fft.get_inplace_scratch_len();
            let mut buffer = spare().pop().unwrap_or_else(|| vec![Complex64::ZERO; size]);
            vector::vectorised(
                #[inline(always)]
                || {
                    for (i, out) in out.chunks_mut(panel).enumerate() {
                        let columns = &input[(offset + i * panel) / self.len..];
                        self.panel(out, columns, lines, direction, &mut buffer);
                    }
                },
            );
            spare().push(buffer);
        });
        Ok(())
    }

    /// Transforms the first columns of `input`, whose rows are `stride` apart, into `out`.
    #[inline(always)]
    fn panel<T: Scalar>(
        &self,
        out: &mut [T],
        input: &[T],
        stride: usize,
        direction: Direction,
        buffer: &mut [Complex64],
    ) {
        let (n, period, width) = (self.len, self.fft.len(), out.len() / self.len);
        let packed = if T::IS_COMPLEX { 1 } else { 2 };
        let (lines, scratch) = buffer.split_at_mut(width.div_ceil(packed) * period);

        let skip = match (self.modes, direction) {
            (Modes::Sine, _) | (Modes::QuarterSine, Direction::Forward) => 1,
            _ => 0,
        };
        for (j, row) in input.chunks(stride).take(n).enumerate() {
            let (pairs, single) = bytemuck::cast_slice::<T, f64>(&row[..width]).as_chunks::<2>();
            for (line, &[re, im]) in pairs.iter().enumerate() {
                lines[line * period + skip + j] = Complex64::new(re, im);
            }
            if let [re] = single {
                lines[pairs.len() * period + skip + j] = re.into();
            }
        }

        for (line, out) in lines.chunks_exact_mut(period).zip(out.chunks_mut(packed * n)) {
            self.continue_line(line, direction);
            self.fft.process_with_scratch(line, scratch);
            let (result, factor) = self.finish_line(line, direction);
            let (first, second) = out.split_at_mut(n);
            first.iter_mut().zip(result).for_each(|(x, z)| *x = T::from_complex(z * factor));
            second.iter_mut().zip(result).for_each(|(x, z)| *x = T::from((z * factor).im));
        }
    }

    /// Fills the rest of the period by reflection: odd about a Dirichlet end, even about a
    /// Neumann end.
    #[inline(always)]
    fn continue_line(&self, line: &mut [Complex64], direction: Direction) {
        let half = line.len() / 2;
        let reflect = |line: &mut [Complex64], from: usize, to: usize, sign: f64| {
            let (source, image) = line.split_at_mut(to);
            image.iter_mut().rev().zip(&source[from..]).for_each(|(image, z)| *image = z * sign);
        };
        match (self.modes, direction) {
            (Modes::Sine, _) => {
                (line[0], line[half]) = (Complex64::ZERO, Complex64::ZERO);
                reflect(line, 1, half + 1, -1.0);
            }
            (Modes::Cosine, _) => reflect(line, 1, half + 1, 1.0),
            (Modes::QuarterSine, Direction::Forward) => {
                line[0] = Complex64::ZERO;
                reflect(line, 1, half + 1, 1.0);
            }
            (Modes::QuarterCosine, Direction::Forward) => {
                line[half] = Complex64::ZERO;
                reflect(line, 1, half + 1, -1.0);
            }
            (Modes::QuarterSine, Direction::Inverse) => reflect(line, 0, half, -1.0),
            (Modes::QuarterCosine, Direction::Inverse) => reflect(line, 0, half, 1.0),
            (Modes::Hartley | Modes::Fourier, _) => {}
        }
        if direction == Direction::Forward {
            line.iter_mut().zip(&self.twiddles).for_each(|(z, twiddle)| *z *= twiddle);
        }
    }

    /// The part of the transformed period that holds the result, and the factor it still lacks.
    #[inline(always)]
    fn finish_line<'a>(
        &self,
        line: &'a mut [Complex64],
        direction: Direction,
    ) -> (&'a [Complex64], Complex64) {
        let (period, i) = (line.len(), Complex64::I);
        if direction == Direction::Inverse {
            line.iter_mut().zip(&self.twiddles).for_each(|(z, twiddle)| *z *= twiddle);
        }
        let scale = if direction == Direction::Forward { 2.0 / period as f64 } else { 0.5 };
        match (self.modes, direction) {
            (Modes::Sine, _) | (Modes::QuarterSine, Direction::Inverse) => (&line[1..], i * scale),
            (Modes::QuarterSine, Direction::Forward) => (line, i * scale),
            (Modes::Cosine | Modes::QuarterCosine, _) => (line, scale.into()),
            (Modes::Hartley, _) => {
                let (front, back) = line[1..].split_at_mut((period - 1) / 2);
                for (a, b) in front.iter_mut().zip(back.iter_mut().rev()) {
                    let (even, odd) = ((*a + *b) * 0.5, (*a - *b) * 0.5 * i);
                    (*a, *b) = (even + odd, even - odd);
                }
                (line, if direction == Direction::Forward { scale / 2.0 } else { 1.0 }.into())
            }
            (Modes::Fourier, Direction::Forward) => (line, (scale / 2.0).into()),
            (Modes::Fourier, Direction::Inverse) => {
                line[1..].reverse();
                (line, Complex64::ONE)
            }
        }
    }
}

//! Fast sine, cosine, Hartley and Fourier transforms of many lines.
//!
//! Each is one complex FFT. All but the Fourier transform have real matrices, so two real lines
//! travel as the parts of one complex line, and several such lines go through the FFT together,
//! one in each SIMD lane. Lines that are too few or too long for that take turns in rustfft.
//!
//! A pass reads lines along the first axis of an array and writes them along the last. After one
//! pass for each axis the array has its layout back, and no pass was spent on transposition.

mod bundle;
mod chirp;
mod modes;
mod radix;
mod reduction;
mod registers;

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use bytemuck::{cast_slice, cast_slice_mut};
pub use modes::Modes;
use phistep_core::{Complex64, Error, Result, Scalar, vector};
use pulp::{Simd, WithSimd};
use rustfft::{Fft, FftPlanner};

use self::bundle::{Bundle, Element, within};
use self::chirp::Chirp;
use self::radix::MixedRadix;
use self::reduction::{Direction, Reduction};
use self::registers::prefetch;

/// Longer FFTs, several at a time, would not stay in the second cache.
const MAX_BUNDLED: usize = 8192;

/// A plan to go between values and the coefficients of some [`Modes`], in `O(n log n)` a line.
pub struct Transform {
    len: usize,
    reduction: Reduction,
    radix: Option<MixedRadix>,
    /// For a length with a large prime factor.
    chirp: Option<Chirp>,
    single: OnceLock<Arc<dyn Fft<f64>>>,
    /// Buffers of elements that no thread is using.
    spare: Mutex<Vec<Box<dyn Any + Send>>>,
}

phistep_core::debug_by_name!(Transform);

impl Transform {
    /// Plans the transform of lines of `len` values.
    pub fn new(modes: Modes, len: usize) -> Result<Self> {
        let enough = len > 0 && modes.fft_len(len) > 0;
        Error::check_range("the line length", len as f64, enough, "at least 1, or 2 for cosines")?;
        let n = modes.fft_len(len);
        let radix = (n <= MAX_BUNDLED).then(|| MixedRadix::new(n)).flatten();
        let chirp = (radix.is_none() && 4 * n <= MAX_BUNDLED).then(|| Chirp::new(n)).flatten();
        Ok(Self {
            len,
            reduction: Reduction::new(modes, len),
            radix,
            chirp,
            single: OnceLock::new(),
            spare: Mutex::default(),
        })
    }

    /// Whether the length has only small prime factors. Others take about three times as long.
    #[doc(hidden)]
    pub fn is_smooth(&self) -> bool {
        self.radix.is_some()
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
        if self.reduction.modes() == Modes::Fourier && !T::IS_COMPLEX {
            let reason = "Fourier coefficients are complex".into();
            return Err(Error::Unsuitable { reason, cure: "use complex arrays or Hartley modes" });
        }
        if T::IS_COMPLEX {
            self.complex_pass(cast_slice_mut(out), cast_slice(input), direction);
        } else {
            self.real_pass(cast_slice_mut(out), cast_slice(input), direction);
        }
        Ok(())
    }

    // These two are not generic, so that the kernels and rustfft are compiled in this crate alone.

    #[inline(never)]
    fn real_pass(&self, out: &mut [f64], input: &[f64], direction: Direction) {
        pulp::Arch::new().dispatch(Pass { transform: self, out, input, direction });
    }

    #[inline(never)]
    fn complex_pass(&self, out: &mut [Complex64], input: &[Complex64], direction: Direction) {
        pulp::Arch::new().dispatch(Pass { transform: self, out, input, direction });
    }
}

struct Pass<'a, T> {
    transform: &'a Transform,
    out: &'a mut [T],
    input: &'a [T],
    direction: Direction,
}

impl<T: Scalar> WithSimd for Pass<'_, T> {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        let Transform { len, reduction, radix, chirp, single, .. } = self.transform;
        let kernel = radix.as_ref().map(|fft| fft as &dyn Kernel<Bundle<S>>);
        match kernel.or(chirp.as_ref().map(|fft| fft as _)) {
            Some(fft) if S::F64_LANES > 1 && self.input.len() > 2 * len => {
                self.run(simd, Bundle::new(simd), fft);
            }
            _ => {
                let plan = || FftPlanner::new().plan_fft_forward(reduction.fft_len());
                self.run(pulp::Scalar, Complex64::ZERO, single.get_or_init(plan));
            }
        }
    }
}

impl<T: Scalar> Pass<'_, T> {
    /// Runs on elements like `zero`.
    fn run<E: Element>(self, simd: impl Simd, zero: E, fft: &dyn Kernel<E>) {
        let Self { transform: Transform { len, reduction, spare, .. }, out, input, direction } =
            self;
        let (stride, size, slots) = (input.len() / len, reduction.fft_len() + 1, fft.slots());
        let panel = len * E::REALS * size_of::<f64>() / size_of::<T>();
        vector::in_parts(out, panel, |offset, out| {
            let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
            let used = spare().pop().and_then(|buffer| buffer.downcast::<Vec<E>>().ok());
            let mut buffer = used.unwrap_or_else(|| Box::new(vec![zero; size + fft.scratch_len()]));
            let (line, scratch) = buffer.split_at_mut(size);
            within(
                simd,
                #[inline(always)]
                move || {
                    for (i, out) in out.chunks_mut(panel).enumerate() {
                        let (columns, width) =
                            (&input[(offset + i * panel) / len..], out.len() / len);
                        let seed = reduction.before(
                            #[inline(always)]
                            |j, y| line[slots.map_or(j, |slots| slots[j] as usize)] = y,
                            #[inline(always)]
                            |j| {
                                let row = &columns[j * stride..][..width];
                                // The processor does not foresee the next panel.
                                prefetch(simd, row.as_ptr().wrapping_add(width + width / 2));
                                prefetch(simd, row.as_ptr().wrapping_add(2 * width));
                                zero.load(row)
                            },
                            direction,
                        );
                        fft.transform(line, scratch);
                        reduction.after(out, line, seed, direction);
                    }
                },
            );
            spare().push(buffer);
        });
    }
}

/// A forward FFT.
trait Kernel<E>: Sync {
    fn scratch_len(&self) -> usize {
        0
    }

    /// Where each entry of the input belongs, unless that is its own place.
    fn slots(&self) -> Option<&[u32]> {
        None
    }

    /// Transforms the start of `line` in place.
    fn transform(&self, line: &mut [E], scratch: &mut [E]);
}

impl Kernel<Complex64> for Arc<dyn Fft<f64>> {
    fn scratch_len(&self) -> usize {
        self.get_inplace_scratch_len()
    }

    fn transform(&self, line: &mut [Complex64], scratch: &mut [Complex64]) {
        self.process_with_scratch(&mut line[..self.len()], scratch);
    }
}

#[cfg(test)]
mod tests {
    use phistep_core::conformance::assert_close;

    use super::*;

    /// The other tests see only the widest instruction set of this processor.
    fn agrees_with_single_lines<T: Scalar>(simd: impl Simd, modes: Modes) {
        for (len, lines) in [(2, 3), (17, 19), (24, 8), (37, 33), (129, 5)] {
            let wave = |i: usize| T::from_complex(phistep_core::Complex64::cis((i * i) as f64));
            let input = &Vec::from_iter((0..len * lines).map(wave));
            let transform = &Transform::new(modes, len).unwrap();
            for direction in [Direction::Forward, Direction::Inverse] {
                let [mut bundled, mut single] = [(); 2].map(|()| vec![T::ZERO; len * lines]);
                Pass { transform, out: &mut bundled, input, direction }.with_simd(simd);
                Pass { transform, out: &mut single, input, direction }.with_simd(pulp::Scalar);
                assert_close(&bundled, &single, 1e-12);
            }
        }
    }

    fn check(simd: impl Simd) {
        use Modes::*;
        for modes in [Sine, Cosine, QuarterSine, QuarterCosine, Hartley] {
            agrees_with_single_lines::<f64>(simd, modes);
            agrees_with_single_lines::<Complex64>(simd, modes);
        }
        agrees_with_single_lines::<Complex64>(simd, Fourier);
    }

    #[test]
    fn every_width_of_register_gives_the_same() {
        check(pulp::Scalar128b);
        #[cfg(target_arch = "x86_64")]
        {
            pulp::x86::V3::try_new().into_iter().for_each(check);
            pulp::x86::V4::try_new().into_iter().for_each(check);
        }
    }
}

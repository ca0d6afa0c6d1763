//! Fast sine, cosine, Hartley and Fourier transforms of many lines.
//!
//! Each is one complex FFT. All but the Fourier transform have real matrices, so two real lines
//! travel as the parts of one complex line. If the length has only small prime factors, several
//! such lines go through the FFT together, one in each SIMD lane; otherwise rustfft takes them
//! in turn.
//!
//! A pass reads lines along the first axis of an array and writes them along the last. After one
//! pass for each axis the array has its layout back, and no pass was spent on transposition.

mod bundle;
mod modes;
mod reduction;
mod stockham;

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use modes::Modes;
use phistep_core::{Complex64, Error, Result, Scalar, vector};
use pulp::{Simd, WithSimd};
use rustfft::{Fft, FftPlanner};

use self::bundle::{Bundle, Element, within};
use self::reduction::{Direction, Reduction};
use self::stockham::Stockham;

/// A plan to go between values and the coefficients of some [`Modes`], in `O(n log n)` a line.
pub struct Transform {
    len: usize,
    reduction: Reduction,
    bundled: Option<Stockham>,
    single: OnceLock<Arc<dyn Fft<f64>>>,
    /// Buffers of elements that no thread is using.
    spare: Mutex<Vec<Box<dyn Any + Send>>>,
}

impl Transform {
    /// Plans the transform of lines of `len` values.
    pub fn new(modes: Modes, len: usize) -> Result<Self> {
        let enough = len > 0 && modes.fft_len(len) > 0;
        Error::check_range("the line length", len as f64, enough, "at least 1, or 2 for cosines")?;
        Ok(Self {
            len,
            reduction: Reduction::new(modes, len),
            bundled: Stockham::new(modes.fft_len(len)),
            single: OnceLock::new(),
            spare: Mutex::default(),
        })
    }

    /// Whether the length suits the SIMD kernel. Other lengths take several times as long.
    pub fn is_vectorised(&self) -> bool {
        self.bundled.is_some()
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
        let pass = Pass { transform: self, out, input, direction };
        match &self.bundled {
            Some(fft) if lines > 2 => pulp::Arch::new().dispatch(Bundled(pass, fft)),
            _ => {
                let plan = || FftPlanner::new().plan_fft_forward(self.reduction.fft_len());
                pass.run(pulp::Scalar, Complex64::ZERO, self.single.get_or_init(plan));
            }
        }
        Ok(())
    }
}

struct Pass<'a, T> {
    transform: &'a Transform,
    out: &'a mut [T],
    input: &'a [T],
    direction: Direction,
}

impl<T: Scalar> Pass<'_, T> {
    /// Runs on elements like `zero`.
    fn run<E: Element>(self, simd: impl Simd, zero: E, fft: &impl Kernel<E>) {
        let Self { transform: Transform { len, reduction, spare, .. }, out, input, direction } =
            self;
        let (stride, size) = (input.len() / len, reduction.fft_len() + 1);
        let panel = len * E::REALS * size_of::<f64>() / size_of::<T>();
        vector::in_parts(out, panel, |offset, out| {
            let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
            let used = spare().pop().and_then(|buffer| buffer.downcast::<Vec<E>>().ok());
            let mut buffer =
                used.unwrap_or_else(|| Box::new(vec![zero; 2 * size + fft.scratch_len()]));
            within(
                simd,
                #[inline(always)]
                || {
                    for (i, out) in out.chunks_mut(panel).enumerate() {
                        let (line, other) = buffer.split_at_mut(size);
                        let (columns, width) =
                            (&input[(offset + i * panel) / len..], out.len() / len);
                        for (j, value) in reduction.values(line, direction).iter_mut().enumerate() {
                            value.load(&columns[j * stride..][..width]);
                        }
                        let seed = reduction.before(line, direction);
                        let (spectrum, result) = fft.transform(line, other);
                        let scale = reduction.after(result, spectrum, seed, direction);
                        E::store(out, &result[..*len], scale);
                    }
                },
            );
            spare().push(buffer);
        });
    }
}

/// A pass on bundles as wide as the registers of this processor.
struct Bundled<'a, T>(Pass<'a, T>, &'a Stockham);

impl<T: Scalar> WithSimd for Bundled<'_, T> {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        self.0.run(simd, Bundle::new(simd), self.1);
    }
}

/// The buffer that holds a result, then the other one.
type Buffers<'a, E> = (&'a mut [E], &'a mut [E]);

/// A forward FFT.
trait Kernel<E>: Sync {
    /// How much longer than the line the other buffer has to be.
    fn scratch_len(&self) -> usize {
        0
    }

    /// Transforms the start of `line`.
    fn transform<'a>(&self, line: &'a mut [E], other: &'a mut [E]) -> Buffers<'a, E>;
}

impl Kernel<Complex64> for Arc<dyn Fft<f64>> {
    fn scratch_len(&self) -> usize {
        self.get_inplace_scratch_len()
    }

    fn transform<'a>(
        &self,
        line: &'a mut [Complex64],
        other: &'a mut [Complex64],
    ) -> Buffers<'a, Complex64> {
        self.process_with_scratch(&mut line[..self.len()], other);
        (line, other)
    }
}

//! One pass of [`Transform`], which reads lines along the first axis of an array and writes them
//! along the last, against the same pass built on rustfft, realfft and rustdct.

use std::f64::consts::PI;

use bytemuck::cast_slice;
use phistep::operators::{Modes, Transform};
use phistep::{Complex64, Scalar, vector};
use realfft::RealFftPlanner;
use rustdct::DctPlanner;
use rustfft::FftPlanner;

use crate::{assert_same, rough, seconds};

/// Cells a side, and dimensions. 199 and 401 are primes.
const GRIDS: [(usize, u32); 10] = [
    (64, 2),
    (96, 2),
    (256, 2),
    (810, 2),
    (2048, 2),
    (199, 2),
    (401, 2),
    (48, 3),
    (104, 3),
    (128, 3),
];
/// How many lines a rival may gather at once. The fastest number counts.
const PANELS: [usize; 3] = [8, 16, 32];

/// Takes `out` and `input` as [`Transform::forward`] does.
type Pass<T> = Box<dyn FnMut(&mut [T], &[T])>;
/// Plans a pass from the length of the FFT and the width of a panel.
type Rival<T> = fn(usize, usize) -> Pass<T>;

pub(crate) fn compare() {
    println!("| Cosines | Ours, ns a value | rustfft | realfft | rustdct | Bare FFTs |");
    for grid in GRIDS {
        row(Modes::Cosine, grid, &[cosines_by_rustfft, cosines_by_realfft, cosines_by_rustdct]);
    }
    println!("\n| Complex Fourier | Ours, ns a value | rustfft | Bare FFTs |");
    for grid in GRIDS {
        row(Modes::Fourier, grid, &[fourier_by_rustfft]);
    }
    println!("\n| One line of cosines | In rustfft, ns a value | In a bundle |");
    [64, 512, 4096].into_iter().for_each(single_line);
}

/// Why [`Transform`] hands a single line to rustfft: a bundle costs about the same with one line in
/// it as with three, the fewest that it is used for.
fn single_line(cells: usize) {
    let transform = Transform::new(Modes::Cosine, cells + 1).unwrap();
    let [single, bundled] = [1, 3].map(|lines| {
        let input = rough::<f64>(lines * (cells + 1));
        let mut out = input.clone();
        seconds(|| transform.forward(&mut out, &input).unwrap())
    });
    println!("| {cells} | {:.2} | {:.2} |", 1e9 * single / (cells + 1) as f64, bundled / single);
}

/// Prints our time, and the times of the rivals as multiples of it.
fn row<T: Scalar>(modes: Modes, (cells, dimension): (usize, u32), rivals: &[Rival<T>]) {
    let len = cells + usize::from(modes == Modes::Cosine);
    // An even number of lines spares the rivals a real line without a partner.
    let lines = len.pow(dimension - 1).next_multiple_of(2);
    let (input, transform) = (rough::<T>(len * lines), Transform::new(modes, len).unwrap());
    let [mut expected, mut out] = [(); 2].map(|()| input.clone());
    let ours = seconds(|| transform.forward(&mut expected, &input).unwrap());
    print!("| {cells}^{dimension} | {:.2} |", 1e9 * ours / input.len() as f64);
    for rival in rivals {
        let times = PANELS.map(|panel| {
            let mut pass = rival(cells, panel);
            out.fill(T::ZERO);
            pass(&mut out, &input);
            assert_same(&out, &expected);
            seconds(|| pass(&mut out, &input))
        });
        print!(" {:.2} |", times.into_iter().fold(f64::INFINITY, f64::min) / ours);
    }
    println!(" {:.2} |", bare_ffts(cells, if T::IS_COMPLEX { lines } else { lines / 2 }) / ours);
}

/// The seconds of `count` complex FFTs by rustfft on lines that lie ready in the cache. No pass
/// that is built on them can be faster.
fn bare_ffts(n: usize, count: usize) -> f64 {
    let fft = FftPlanner::new().plan_fft_forward(n);
    // Zeros cost as much as other numbers, and do not overflow when transformed over and over.
    let mut lines = vec![Complex64::ZERO; PANELS[0] * n];
    let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
    seconds(|| fft.process_with_scratch(&mut lines, &mut scratch)) * count as f64 / PANELS[0] as f64
}

/// Copies columns of `input`, from the number `first` on, to the lines of `len` values in `panel`.
#[inline(always)]
fn gather<T: Copy>(panel: &mut [T], len: usize, input: &[T], first: usize) {
    /// So many rows stay in the first cache, whatever their distance.
    const ROWS: usize = 8;
    let stride = input.len() / len;
    for start in (0..len).step_by(ROWS) {
        for (column, line) in (first..).zip(panel.chunks_exact_mut(len)) {
            let entries = &mut line[start..len.min(start + ROWS)];
            (start..).zip(entries).for_each(|(j, entry)| *entry = input[j * stride + column]);
        }
    }
}

fn fourier_by_rustfft(n: usize, width: usize) -> Pass<Complex64> {
    let fft = FftPlanner::new().plan_fft_forward(n);
    let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
    Box::new(move |out, input| {
        for (i, panel) in out.chunks_mut(width * n).enumerate() {
            gather(panel, n, input, i * width);
            fft.process_with_scratch(panel, &mut scratch);
            vector::vectorised(
                #[inline(always)]
                || panel.iter_mut().for_each(|z| *z *= 1.0 / n as f64),
            );
        }
    })
}

/// Our reduction of two real lines to one complex FFT of length `n`, with rustfft for that FFT.
fn cosines_by_rustfft(n: usize, width: usize) -> Pass<f64> {
    let (fft, len, scale) = (FftPlanner::new().plan_fft_forward(n), n + 1, 0.5 / n as f64);
    let phases = Vec::from_iter((0..n).map(|j| 2.0 * Complex64::cis(PI * j as f64 / n as f64)));
    let [mut panel, mut y, mut scratch] =
        [width * len, len, fft.get_inplace_scratch_len()].map(|size| vec![Complex64::ZERO; size]);
    Box::new(move |out, input| {
        vector::vectorised(
            #[inline(always)]
            || {
                for (i, out) in out.chunks_mut(2 * width * len).enumerate() {
                    gather(&mut panel[..out.len() / 2], len, cast_slice(input), i * width);
                    for (x, out) in panel.chunks_exact(len).zip(out.chunks_exact_mut(2 * len)) {
                        let mut seed = x[0] - x[n];
                        y[0] = x[0] + x[n];
                        for j in 1..n / 2 + 1 {
                            let (sum, difference) = (x[j] + x[n - j], x[j] - x[n - j]);
                            let odd = difference * phases[j].im;
                            seed += difference * phases[j].re;
                            (y[j], y[n - j]) = (sum - odd, sum + odd);
                        }
                        fft.process_with_scratch(&mut y[..n], &mut scratch);
                        y[n] = y[0];
                        let (first, second) = out.split_at_mut(len);
                        let mut put = |k: usize, z: Complex64| {
                            (first[k], second[k]) = (scale * z.re, scale * z.im);
                        };
                        let mut sum = 2.0 * seed;
                        for k in 0..len / 2 {
                            let odd = y[k] - y[n - k];
                            sum += Complex64::new(-odd.im, odd.re);
                            put(2 * k, y[k] + y[n - k]);
                            put(2 * k + 1, sum);
                        }
                        if n.is_multiple_of(2) {
                            put(n, 2.0 * y[n / 2]);
                        }
                    }
                }
            },
        );
    })
}

/// The real FFT of each line's even extension.
fn cosines_by_realfft(n: usize, width: usize) -> Pass<f64> {
    let (fft, len) = (RealFftPlanner::new().plan_fft_forward(2 * n), n + 1);
    let (mut even, mut modes) = (fft.make_input_vec(), fft.make_output_vec());
    let mut scratch = fft.make_scratch_vec();
    Box::new(move |out, input| {
        for (i, panel) in out.chunks_mut(width * len).enumerate() {
            gather(panel, len, input, i * width);
            for line in panel.chunks_exact_mut(len) {
                even[..len].copy_from_slice(line);
                even[n..].iter_mut().zip(line.iter().rev()).for_each(|(y, &x)| *y = x);
                fft.process_with_scratch(&mut even, &mut modes, &mut scratch).unwrap();
                line.iter_mut().zip(&modes).for_each(|(x, z)| *x = z.re * (1.0 / n as f64));
            }
        }
    })
}

fn cosines_by_rustdct(n: usize, width: usize) -> Pass<f64> {
    let (dct, len) = (DctPlanner::new().plan_dct1(n + 1), n + 1);
    let mut scratch = vec![0.0; dct.get_scratch_len()];
    Box::new(move |out, input| {
        for (i, panel) in out.chunks_mut(width * len).enumerate() {
            gather(panel, len, input, i * width);
            for line in panel.chunks_exact_mut(len) {
                dct.process_dct1_with_scratch(line, &mut scratch);
                line.iter_mut().for_each(|x| *x *= 2.0 / n as f64);
            }
        }
    })
}

//! Between values on a periodic box and the coefficients `c` of `u = sum_k c_k exp(i k.x)`.
//!
//! A real field has `c_{-k} = conj(c_k)` and keeps one of each such pair, times `sqrt 2`, so that
//! the coefficients are orthonormal and rounding cannot break their symmetry. It is transformed
//! in real arithmetic, by one Hartley transform `H` along each axis, and then
//!
//! ```math
//! c_k = w H_k + \overline{w} H_{-k}, \qquad w = (1 - i)/2, \qquad \text{along each axis.}
//! ```

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::marker::PhantomData;

use bytemuck::{cast_slice, cast_slice_mut};
use phistep_core::{Complex64, Pool, Result, Scalar, vector};
use phistep_operators::{Modes, Transform};

/// The modes of a box, in rows along its last axis.
pub(super) struct Waves<T> {
    /// The sizes of the axes, with ones in front to make three.
    pub(super) shape: [usize; 3],
    pub(super) rows: Vec<Row>,
    /// For each row of the whole spectrum, the kept row that it equals or mirrors.
    kept: Vec<usize>,
    transforms: Vec<Transform>,
    pool: Pool<Vec<f64>>,
    scalar: PhantomData<T>,
}

/// The modes that share their numbers along the first two axes.
pub(super) struct Row {
    pub(super) index: [usize; 2],
    /// The positions of the modes. A row that mirrors itself is kept up to its middle.
    pub(super) modes: std::ops::Range<usize>,
    halved: bool,
}

impl<T: Scalar> Waves<T> {
    pub(super) fn new(sizes: &[usize]) -> Result<Self> {
        let mut shape = [1; 3];
        shape[3 - sizes.len()..].copy_from_slice(sizes);
        let [a, b, n] = shape;
        let (mut rows, mut kept) = (Vec::<Row>::new(), Vec::new());
        for number in 0..a * b {
            let [i, j] = [number / b, number % b];
            let mirror = (a - i) % a * b + (b - j) % b;
            if !T::IS_COMPLEX && mirror < number {
                kept.push(kept[mirror]);
                continue;
            }
            let halved = !T::IS_COMPLEX && mirror == number;
            let start = rows.last().map_or(0, |row| row.modes.end);
            kept.push(rows.len());
            let modes = start..start + if halved { n / 2 + 1 } else { n };
            rows.push(Row { index: [i, j], modes, halved });
        }
        let modes = if T::IS_COMPLEX { Modes::Fourier } else { Modes::Hartley };
        let transforms = sizes.iter().map(|&n| Transform::new(modes, n)).collect::<Result<_>>()?;
        Ok(Self { shape, rows, kept, transforms, pool: Pool::default(), scalar: PhantomData })
    }

    pub(super) fn modes(&self) -> usize {
        self.rows.last().map_or(0, |row| row.modes.end)
    }

    /// The length of a vector of coefficients.
    pub(super) fn dim(&self) -> usize {
        self.modes() * size_of::<Complex64>() / size_of::<T>()
    }

    pub(super) fn nodes(&self) -> usize {
        self.shape.iter().product()
    }

    /// Lends `task` a buffer with room for the coefficients, and so for the values.
    pub(super) fn with_buffer<R>(&self, task: impl FnOnce(&mut [T]) -> R) -> R {
        self.pool.lend_used(self.dim(), task)
    }

    pub(super) fn analyse(&self, coefficients: &mut [T], values: &[T]) {
        let n = self.nodes();
        self.with_buffer(|buffer| {
            if T::IS_COMPLEX {
                return self.passes(coefficients, buffer, values, Transform::forward);
            }
            self.passes(&mut buffer[..n], &mut coefficients[..n], values, Transform::forward);
            self.pair_up(cast_slice_mut(coefficients), cast_slice(buffer));
        });
    }

    pub(super) fn synthesise(&self, values: &mut [T], coefficients: &[T]) {
        let n = self.nodes();
        self.with_buffer(|buffer| {
            if T::IS_COMPLEX {
                return self.passes(values, buffer, coefficients, Transform::inverse);
            }
            // The passes alternate between the two arrays, and have to end in `values`.
            let (mut latest, mut free) = (values, &mut buffer[..n]);
            if self.transforms.len() % 2 == 1 {
                std::mem::swap(&mut latest, &mut free);
            }
            self.to_hartley(cast_slice_mut(latest), cast_slice(coefficients));
            for transform in &self.transforms {
                transform.inverse(free, latest).expect(SIZES);
                std::mem::swap(&mut latest, &mut free);
            }
        });
    }

    /// One `pass` along each axis, alternating between `out` and `spare`.
    fn passes(
        &self,
        out: &mut [T],
        spare: &mut [T],
        input: &[T],
        pass: fn(&Transform, &mut [T], &[T]) -> Result<()>,
    ) {
        let (mut latest, mut free) =
            if self.transforms.len() % 2 == 1 { (out, spare) } else { (spare, out) };
        pass(&self.transforms[0], latest, input).expect(SIZES);
        for transform in &self.transforms[1..] {
            pass(transform, free, latest).expect(SIZES);
            std::mem::swap(&mut latest, &mut free);
        }
    }

    /// Calls `kernel` on each row of `coefficients`.
    pub(super) fn each_row(
        &self,
        coefficients: &mut [Complex64],
        kernel: impl Fn(&Row, &mut [Complex64]) + Sync,
    ) {
        fn share(
            rows: &[Row],
            modes: &mut [Complex64],
            threads: usize,
            kernel: &(dyn Fn(&Row, &mut [Complex64]) + Sync),
        ) {
            let first = rows[0].modes.start;
            if threads == 1 || rows.len() == 1 {
                for row in rows {
                    kernel(row, &mut modes[row.modes.start - first..row.modes.end - first]);
                }
                return;
            }
            let (ours, theirs) = rows.split_at((rows.len() * (threads / 2) / threads).max(1));
            let (front, back) = modes.split_at_mut(theirs[0].modes.start - first);
            rayon::join(
                || share(ours, front, threads / 2, kernel),
                || share(theirs, back, threads - threads / 2, kernel),
            );
        }
        share(&self.rows, coefficients, vector::threads_for(coefficients.len()), &kernel);
    }

    fn pair_up(&self, coefficients: &mut [Complex64], hartley: &[f64]) {
        let [a, b, n] = self.shape;
        self.each_row(coefficients, |row, out| {
            let ([i, j], [mi, mj]) = (row.index, [(a - row.index[0]) % a, (b - row.index[1]) % b]);
            let [p, q, r, s] =
                [[i, mj], [mi, j], [mi, mj], [i, j]].map(|[i, j]| &hartley[(i * b + j) * n..][..n]);
            // Twice the coefficient in the first two axes, at the Hartley mode `m` of the last.
            let outer = move |m: usize| (p[m] + q[m], r[m] - s[m]);
            let mode = move |(x, y): (f64, f64), (mx, my): (f64, f64)| {
                Complex64::new(x + y + mx - my, y - x + mx + my) * (0.25 * SQRT_2)
            };
            out[0] = mode(outer(0), outer(0));
            let len = out.len().min(n);
            vector::vectorised(
                #[inline(always)]
                || {
                    // With indices in place of these iterators, the loop is not vectorised.
                    let own =
                        p[1..len].iter().zip(&q[1..len]).zip(r[1..len].iter().zip(&s[1..len]));
                    let mirrored =
                        p.iter().rev().zip(q.iter().rev()).zip(r.iter().rev().zip(s.iter().rev()));
                    let outer = |((p, q), (r, s)): ((&f64, &f64), (&f64, &f64))| (p + q, r - s);
                    for ((out, own), mirrored) in out[1..len].iter_mut().zip(own).zip(mirrored) {
                        *out = mode(outer(own), outer(mirrored));
                    }
                },
            );
            // These modes are their own mirror images.
            for m in [0, n / 2].into_iter().filter(|&m| row.halved && (2 * m).is_multiple_of(n)) {
                out[m] = (FRAC_1_SQRT_2 * out[m].re).into();
            }
        });
    }

    fn to_hartley(&self, hartley: &mut [f64], coefficients: &[Complex64]) {
        let [_, b, n] = self.shape;
        vector::in_parts(hartley, n, |offset, hartley| {
            for (out, number) in hartley.chunks_mut(n).zip(offset / n..) {
                let [i, j] = [number / b, number % b];
                let (row, crossed) =
                    (&self.rows[self.kept[number]], &self.rows[self.kept[i * b + (b - j) % b]]);
                real_part(out, &coefficients[crossed.modes.clone()], crossed.halved);
                if !row.halved {
                    let sign = if row.index == [i, j] { -1.0 } else { 1.0 };
                    add_imaginary_part(out, sign, &coefficients[row.modes.clone()]);
                }
            }
        });
    }
}

const SIZES: &str = "a vector has one entry for each node or unknown";

/// The real parts of a row's Hartley coefficients along the last axis.
fn real_part(out: &mut [f64], row: &[Complex64], halved: bool) {
    let n = out.len();
    if halved {
        for (m, c) in row.iter().enumerate() {
            if (2 * m).is_multiple_of(n) {
                out[m] = c.re;
            } else {
                (out[m], out[n - m]) =
                    (FRAC_1_SQRT_2 * (c.re - c.im), FRAC_1_SQRT_2 * (c.re + c.im));
            }
        }
    } else {
        with_mirror(out, row, |_, c, d| 0.5 * FRAC_1_SQRT_2 * (c.re - c.im + d.re + d.im));
    }
}

/// Adds `sign` times their imaginary parts.
fn add_imaginary_part(out: &mut [f64], sign: f64, row: &[Complex64]) {
    let factor = 0.5 * FRAC_1_SQRT_2 * sign;
    with_mirror(out, row, move |old, c, d| old + factor * (c.re + c.im - d.re + d.im));
}

/// `out_m = change(out_m, row_m, row_{-m})`.
#[inline(always)]
fn with_mirror(
    out: &mut [f64],
    row: &[Complex64],
    change: impl Fn(f64, Complex64, Complex64) -> f64,
) {
    out[0] = change(out[0], row[0], row[0]);
    vector::vectorised(
        #[inline(always)]
        || {
            for ((out, &c), &d) in out[1..].iter_mut().zip(&row[1..]).zip(row[1..].iter().rev()) {
                *out = change(*out, c, d);
            }
        },
    );
}

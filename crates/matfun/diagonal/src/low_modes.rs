//! The low modes of a box, on a coarser grid. They keep the eigenvalues of the fine grid, so a
//! smooth solution of the fine system also solves the small one.
//!
//! Modes are counted by their wave number along each axis. A coefficient is the amplitude of its
//! mode on any grid, so a change of grid only copies coefficients.

use phistep_core::{Result, Scalar, vector};
use phistep_operators::{KroneckerSum, Modes};

use crate::Eigenbasis;
use crate::structure::{Eigenvectors, Structure};

/// Coefficients below this share of the largest are rounding errors.
const NOISE: f64 = 8.0 * f64::EPSILON;

/// The bases that keep the first modes of some fields, whose axes all have a fast real transform.
///
/// A *shape* is the number of coefficients along each axis.
#[derive(Clone, Debug)]
pub struct LowModes {
    modes: Vec<Modes>,
    shape: Vec<usize>,
    /// The eigenvalues of each field along each axis.
    eigenvalues: Vec<Vec<Vec<f64>>>,
}

impl LowModes {
    /// The low modes of the fields with these operators, if they have the same sines, cosines or
    /// Hartley modes, and real eigenvalues.
    pub fn of_blocks<'a, T: Scalar>(
        blocks: impl IntoIterator<Item = &'a KroneckerSum<T>>,
    ) -> Option<Self> {
        let of_block = |block: &KroneckerSum<T>| {
            let of_axis = |factor| match Structure::known(factor).ok()?? {
                axis if axis.needs_complex() => None,
                Structure { eigenvalues, eigenvectors: Eigenvectors::Known(modes) } => {
                    Some((modes, Vec::from_iter(eigenvalues.iter().map(|z| z.re))))
                }
                _ => None,
            };
            block.factors().iter().map(of_axis).collect::<Option<(Vec<_>, Vec<_>)>>()
        };
        let (modes, eigenvalues): (Vec<_>, Vec<_>) =
            blocks.into_iter().map(of_block).collect::<Option<_>>()?;
        let shape = Vec::from_iter(eigenvalues.first()?.iter().map(Vec::len));
        let fits = |axes: &Vec<Vec<f64>>| axes.iter().map(Vec::len).eq(shape.iter().copied());
        let are_alike = modes.iter().all(|own| *own == modes[0]) && eigenvalues.iter().all(fits);
        (are_alike && !shape.is_empty()).then(|| Self {
            modes: modes[0].clone(),
            shape,
            eigenvalues,
        })
    }

    /// The shape that holds all modes.
    pub fn full_shape(&self) -> &[usize] {
        &self.shape
    }

    /// The least length of an `axis` that holds the wave numbers below `waves` and has a quick
    /// transform, or its full length if that is less.
    pub fn length_for(&self, axis: usize, waves: usize) -> usize {
        let waves = waves.clamp(4, self.shape[axis] + 4);
        let unit = 1 << (waves.ilog2() - 2);
        // Four, five, six or eight times a power of two.
        let cells = unit * (waves.div_ceil(unit) + usize::from(waves.div_ceil(unit) == 7));
        self.shape[axis].min(match self.modes[axis] {
            Modes::Cosine => cells + 1,
            Modes::Sine => cells - 1,
            Modes::Hartley => 2 * cells,
            _ => cells,
        })
    }

    /// The first wave number that an `axis` of this length does not hold whole.
    pub fn waves(&self, axis: usize, len: usize) -> usize {
        match self.modes[axis] {
            Modes::Cosine => len - 1,
            Modes::Sine => len + 1,
            Modes::Hartley => len / 2,
            _ => len,
        }
    }

    fn wave_number(&self, axis: usize, index: usize, len: usize) -> usize {
        match self.modes[axis] {
            Modes::Sine => index + 1,
            Modes::Hartley => index.min(len - index),
            _ => index,
        }
    }

    /// Where the coefficient with this `index` among `len` lies among `more`.
    fn index_among(&self, axis: usize, index: usize, len: usize, more: usize) -> usize {
        let is_negative = self.modes[axis] == Modes::Hartley && 2 * index > len;
        if is_negative { index + more - len } else { index }
    }

    /// The eigenbasis of this `shape`.
    pub fn basis<T: Scalar>(&self, shape: &[usize]) -> Result<Eigenbasis<T>> {
        let of_axis = |(axis, (all, &len)): (usize, (&Vec<f64>, &usize))| Structure {
            eigenvalues: (0..len)
                .map(|k| all[self.index_among(axis, k, len, all.len())].into())
                .collect(),
            eigenvectors: Eigenvectors::Known(self.modes[axis]),
        };
        let of_field = |axes: &Vec<_>| axes.iter().zip(shape).enumerate().map(of_axis).collect();
        Eigenbasis::of_structures(self.eigenvalues.iter().map(of_field).collect())
    }

    /// The nodes of its grid along each axis, counted in cells of the fine grid from the lower end.
    pub fn nodes(&self, shape: &[usize]) -> Vec<Vec<f64>> {
        let of_axis = |(axis, &len): (usize, &usize)| {
            let is_periodic = self.modes[axis] == Modes::Hartley;
            let cells = |len| if is_periodic { len } else { self.waves(axis, len) } as f64;
            let first = f64::from(matches!(self.modes[axis], Modes::Sine | Modes::QuarterSine));
            let ratio = cells(self.shape[axis]) / cells(len);
            (0..len).map(|i| (i as f64 + first) * ratio).collect()
        };
        shape.iter().enumerate().map(of_axis).collect()
    }

    /// The number of coefficients of all fields in this `shape`.
    pub fn dim(&self, shape: &[usize]) -> usize {
        self.eigenvalues.len() * shape.iter().product::<usize>()
    }

    /// Copies the coefficients in `input`, of the shape `from`, to `out`, of the shape `to`. Those
    /// that it lacks become zero.
    ///
    /// # Panics
    /// If a slice has not the [length](Self::dim) of its shape.
    pub fn transfer<T: Scalar>(&self, out: &mut [T], to: &[usize], input: &[T], from: &[usize]) {
        assert_eq!([out.len(), input.len()], [self.dim(to), self.dim(from)], "the wrong shape");
        if to.iter().zip(from).any(|(to, from)| to > from) {
            out.fill(T::ZERO);
        }
        let fields = self.eigenvalues.len();
        let pairs = out.chunks_mut(out.len() / fields).zip(input.chunks(input.len() / fields));
        pairs.for_each(|(out, input)| self.copy_along(0, out, to, input, from));
    }

    fn copy_along<T: Scalar>(
        &self,
        axis: usize,
        out: &mut [T],
        to: &[usize],
        input: &[T],
        from: &[usize],
    ) {
        let (common, strides) =
            (to[axis].min(from[axis]), [out.len() / to[axis], input.len() / from[axis]]);
        for k in 0..common {
            let [i, j] = [to, from].map(|shape| self.index_among(axis, k, common, shape[axis]));
            if axis + 1 == to.len() {
                out[i] = input[j];
            } else {
                let (out, input) = (
                    &mut out[i * strides[0]..][..strides[0]],
                    &input[j * strides[1]..][..strides[1]],
                );
                self.copy_along(axis + 1, out, to, input, from);
            }
        }
    }

    /// For each axis and each wave number, the sum of the moduli of all `coefficients` of one field
    /// from that wave number on, without rounding errors. It bounds what those modes add at any node.
    pub fn tails<T: Scalar>(&self, coefficients: &[T], shape: &[usize]) -> Vec<Vec<f64>> {
        let (noise, last) = (NOISE * vector::max_norm(coefficients), shape.len() - 1);
        let mut sums = Vec::from_iter(shape.iter().map(|&len| vec![0.0; len]));
        let mut sizes = vec![0.0; shape[last]];
        for (mut number, line) in coefficients.chunks(shape[last]).enumerate() {
            let mut is_empty = true;
            for (size, x) in sizes.iter_mut().zip(line) {
                *size = if x.abs() <= noise { 0.0 } else { x.abs() };
                is_empty &= *size == 0.0;
            }
            if !is_empty {
                sums[last].iter_mut().zip(&sizes).for_each(|(sum, size)| *sum += size);
                let total: f64 = sizes.iter().sum();
                for axis in (0..last).rev() {
                    sums[axis][number % shape[axis]] += total;
                    number /= shape[axis];
                }
            }
        }
        let of_axis =
            |(axis, sums): (usize, &Vec<f64>)| self.cumulated(axis, sums, 0.0, |a, b| a + b);
        sums.iter().enumerate().map(of_axis).collect()
    }

    /// For each wave number along an `axis`, the largest eigenvalue of a `field` from there on.
    pub fn growth_rates(&self, field: usize, axis: usize) -> Vec<f64> {
        let axes = &self.eigenvalues[field];
        let largest = |values: &Vec<f64>| values.iter().copied().fold(f64::MIN, f64::max);
        let others: f64 = (0..axes.len()).filter(|&i| i != axis).map(|i| largest(&axes[i])).sum();
        let rates = self.cumulated(axis, &axes[axis], f64::MIN, f64::max);
        rates.into_iter().map(|rate| rate + others).collect()
    }

    /// For each wave number, all `values` from there on, joined.
    fn cumulated(
        &self,
        axis: usize,
        values: &[f64],
        empty: f64,
        join: fn(f64, f64) -> f64,
    ) -> Vec<f64> {
        let mut joined = vec![empty; self.waves(axis, values.len()) + 1];
        for (index, &value) in values.iter().enumerate() {
            let own = &mut joined[self.wave_number(axis, index, values.len())];
            *own = join(*own, value);
        }
        (1..joined.len()).rev().for_each(|k| joined[k - 1] = join(joined[k - 1], joined[k]));
        joined
    }
}

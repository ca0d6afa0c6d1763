//! Kronecker products of matrices, applied to arrays in C order one axis at a time.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};
use phistep_core::{Error, Pool, Result, Scalar, linalg, vector};

use crate::Sparse;

/// The Kronecker product of up to three real matrices of any shape.
#[derive(Debug)]
pub struct KroneckerProduct<T> {
    maps: [Map<T>; 3],
    passes: Pool<Passes<T>>,
}

impl<T: Scalar> KroneckerProduct<T> {
    /// The product of `factors`, the first of which acts along the slowest axis.
    pub fn new<'a>(factors: impl IntoIterator<Item = &'a Sparse<f64>>) -> Result<Self> {
        let maps: Vec<_> = factors.into_iter().map(|a| Map::new(a, 0..a.shape().0)).collect();
        Error::check_range("the number of axes", maps.len() as f64, maps.len() <= 3, "at most 3")?;
        let mut maps = maps.into_iter();
        let maps = std::array::from_fn(|_| maps.next().unwrap_or(Map::Identity(1)));
        Ok(Self { maps, passes: Pool::default() })
    }

    /// Lends the product with `x` to `work`.
    ///
    /// # Panics
    /// If `x` has the wrong length.
    pub fn with_product<R>(&self, x: &[T], work: impl FnOnce(&[T]) -> R) -> R {
        assert_eq!(x.len(), self.maps.iter().map(|map| map.shape().1).product());
        self.passes.with(|passes| work(passes.run(self.maps.each_ref(), x)))
    }
}

/// A matrix that acts along one axis.
#[derive(Clone, Debug)]
pub(super) enum Map<T> {
    Identity(usize),
    Sparse(Box<Sparse<f64>>),
    Dense(Mat<T>),
}

impl<T: Scalar> Map<T> {
    /// Some `rows` of `matrix`, in the form that is fastest to apply.
    pub(super) fn new(matrix: &Sparse<f64>, rows: Range<usize>) -> Self {
        let (height, width) = (rows.len(), matrix.shape().1);
        let entries =
            rows.enumerate().flat_map(|(i, r)| matrix.row(r).map(move |(j, a)| (i, j, a)));
        let entries: Vec<_> = entries.collect();
        if height == width && entries.iter().copied().eq((0..width).map(|i| (i, i, 1.0))) {
            Self::Identity(width)
        } else if 4 * entries.len() <= height * width {
            Self::Sparse(Box::new(Sparse::compress(height, width, &entries)))
        } else {
            let mut dense = Mat::zeros(height, width);
            entries.into_iter().for_each(|(i, j, a)| dense[(i, j)] = T::from(a));
            Self::Dense(dense)
        }
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        match self {
            &Self::Identity(len) => (len, len),
            Self::Sparse(matrix) => matrix.shape(),
            Self::Dense(matrix) => matrix.shape(),
        }
    }

    /// Acts along the axis whose neighbours are `stride` apart.
    fn apply(&self, out: &mut [T], input: &[T], stride: usize) {
        let (height, width) = self.shape();
        vector::in_parts(out, height * stride, |offset, out| {
            let (input, lines) = (&input[offset / height * width..], out.len() / height);
            let slabs = out.chunks_mut(height * stride).zip(input.chunks(width * stride));
            match self {
                Self::Identity(_) => slabs.for_each(|(y, x)| y.copy_from_slice(x)),
                Self::Dense(a) if stride == 1 => linalg::multiply(
                    MatMut::from_column_major_slice_mut(out, height, lines),
                    a.as_ref(),
                    MatRef::from_column_major_slice(&input[..width * lines], width, lines),
                ),
                Self::Dense(a) => slabs.for_each(|(y, x)| {
                    let y = MatMut::from_column_major_slice_mut(y, stride, height);
                    let x = MatRef::from_column_major_slice(x, stride, width);
                    linalg::multiply(y, x, a.transpose());
                }),
                Self::Sparse(a) if stride == 1 => slabs.for_each(|(y, x)| {
                    for (i, y) in y.iter_mut().enumerate() {
                        *y = a.row(i).map(|(j, a)| x[j].times(a)).sum();
                    }
                }),
                Self::Sparse(a) => slabs.for_each(|(y, x)| {
                    y.fill(T::ZERO);
                    for (i, j, a) in a.entries() {
                        let pairs = y[i * stride..][..stride].iter_mut().zip(&x[j * stride..]);
                        pairs.for_each(|(y, x)| *y += x.times(a));
                    }
                }),
            }
        });
    }
}

/// Two buffers, between which the passes alternate.
#[derive(Debug)]
pub(super) struct Passes<T>([Vec<T>; 2]);

// Deriving it would ask for `T: Default`.
impl<T> Default for Passes<T> {
    fn default() -> Self {
        Self(Default::default())
    }
}

impl<T: Scalar> Passes<T> {
    /// The Kronecker product of `maps` times `input`.
    pub(super) fn run<'a>(&'a mut self, maps: [&Map<T>; 3], input: &'a [T]) -> &'a [T] {
        let ([latest, free], mut stride) = (&mut self.0, input.len());
        let (mut latest, mut free, mut len, mut moved) = (latest, free, input.len(), false);
        for map in maps {
            let (height, width) = map.shape();
            stride /= width;
            if !matches!(map, Map::Identity(_)) {
                let source = if moved { &latest[..len] } else { input };
                len = len / width * height;
                free.resize(free.len().max(len), T::ZERO);
                map.apply(&mut free[..len], source, stride);
                (latest, free, moved) = (free, latest, true);
            }
        }
        if moved { &latest[..len] } else { input }
    }
}

//! Sparse matrices in compressed rows.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use phistep_core::{Complex64, Error, Factor, Fill, Hints, Operator, Resolvent};
use phistep_core::{Rectangle, Recurrence, Result, Scalar, vector};

use crate::slices::{HEIGHT, Layout, Product, Slices, Window};
use crate::solve::{self, Direct};
use crate::wavefront::Wavefront;
use crate::weights;

/// A sparse matrix. A square one is an [`Operator`].
///
/// It is made from [entries](Self::new), from [CSR arrays](Self::from_csr), or by `try_from` from
/// one of faer's sparse matrices or views.
#[derive(Clone, Debug)]
pub struct Sparse<T> {
    columns: usize,
    /// Where each row starts in `indices` and `values`, and where the last ends.
    starts: Arc<[usize]>,
    indices: Arc<[u32]>,
    values: Vec<T>,
    /// The weights of the inner product, if it is not Euclidean.
    weights: Option<Vec<f64>>,
    /// A copy whose products vectorise, and its layout, which matrices of one pattern share.
    slices: OnceLock<Slices<T>>,
    layout: Arc<OnceLock<Layout>>,
    hints: OnceLock<Hints>,
    /// The analysis that the factors of all shifts share.
    direct: OnceLock<Box<Direct<T>>>,
}

impl<T: Scalar> Sparse<T> {
    /// Builds a matrix from `(row, column, value)` entries in any order. Repeated positions are
    /// summed, and zeros dropped.
    pub fn new(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        Self::checked(rows, columns, &Vec::from_iter(entries))
    }

    /// The work of [`new`](Self::new), compiled once for all iterators.
    fn checked(rows: usize, columns: usize, entries: &[(usize, usize, T)]) -> Result<Self> {
        let size = rows.max(columns);
        Error::check_range(
            "the matrix size",
            size as f64,
            u32::try_from(size).is_ok(),
            "below 2^32",
        )?;
        for &(i, j, _) in entries {
            Error::check_range("a row index", i as f64, i < rows, "below the number of rows")?;
            Error::check_range(
                "a column index",
                j as f64,
                j < columns,
                "below the number of columns",
            )?;
        }
        let matrix = Self::compress(rows, columns, entries);
        vector::check_finite("the matrix", &matrix.values)?;
        Ok(matrix)
    }

    /// The matrix of an operator that knows its [entries](Operator::triplets).
    ///
    /// Its inner product is not that of `operator`. If there are weights in which the matrix is
    /// self-adjoint, as for ghost nodes or mild advection, it takes those, so that the methods for
    /// Hermitian operators apply; [`norm`](Operator::norm) and estimates are then weighted. Back ends
    /// tighten their tolerance, as far as 1e-12, so that it holds in the Euclidean norm too.
    /// [`new`](Self::new) on the entries gives a matrix without weights.
    pub fn assemble(operator: &dyn Operator<T>) -> Result<Self> {
        let matrix =
            Self::new(operator.dim(), operator.dim(), entries_of(operator)?)?.symmetrised();
        let Some(spread) = matrix.weights().map(weights::spread) else { return Ok(matrix) };
        let mut hints = matrix.hints();
        hints.distortion = Some(spread.sqrt());
        Ok(Self { hints: hints.into(), ..matrix })
    }

    /// Assembles the sum with `other`. If that is a real diagonal, the sum inherits the inner
    /// product and the hints of this matrix, which takes a small part of the time. Otherwise it
    /// takes weights in which it is self-adjoint, if there are any, as [`assemble`](Self::assemble) does.
    pub fn plus(&self, other: &dyn Operator<T>) -> Result<Self> {
        Error::check_size("the summand", self.dim(), other.dim())?;
        let entries = entries_of(other)?;
        self.plus_diagonal(&entries).map_or_else(
            || Ok(Self::new(self.dim(), self.columns, self.entries().chain(entries))?.symmetrised()),
            Ok,
        )
    }

    fn plus_diagonal(&self, entries: &[(usize, usize, T)]) -> Option<Self> {
        let mut diagonal = vec![0.0; self.dim()];
        for &(i, j, value) in entries {
            *diagonal.get_mut(i).filter(|_| i == j && value.im() == 0.0)? += value.re();
        }
        (!diagonal.is_empty() && vector::all_finite(&diagonal)).then_some(())?;
        let mut values = self.values.clone();
        for (i, &entry) in diagonal.iter().enumerate() {
            values[self.position(i, i)?] += T::from(entry);
        }
        // The numerical range of a sum lies in the sum of the ranges.
        let (mut hints, ends) = (self.hints(), (f64::INFINITY, f64::NEG_INFINITY));
        let (low, high) = diagonal.iter().fold(ends, |(a, b), &x| (a.min(x), b.max(x)));
        hints.range = hints.range.map(|range| Rectangle::new(range.low + low, range.high + high));
        hints.norm = hints.norm.map(|norm| norm + vector::max_norm(&diagonal));
        Some(Self {
            columns: self.columns,
            starts: Arc::clone(&self.starts),
            indices: Arc::clone(&self.indices),
            values,
            weights: self.weights.clone(),
            slices: OnceLock::new(),
            layout: Arc::clone(&self.layout),
            hints: hints.into(),
            direct: OnceLock::new(),
        })
    }

    /// A counting sort by rows of entries that are known to be in range.
    pub(crate) fn compress(rows: usize, columns: usize, entries: &[(usize, usize, T)]) -> Self {
        let mut ends = vec![0; rows + 1];
        entries.iter().for_each(|&(i, _, _)| ends[i + 1] += 1);
        (0..rows).for_each(|i| ends[i + 1] += ends[i]);
        let (mut indices, mut values) = (vec![0; entries.len()], vec![T::ZERO; entries.len()]);
        for &(i, j, value) in entries {
            (indices[ends[i]], values[ends[i]]) = (j as u32, value);
            ends[i] += 1;
        }

        // Each row is sorted and merged, and moves to the front of what is left of the arrays.
        let (mut starts, mut row, mut begin, mut len) = (vec![0], Vec::new(), 0, 0);
        starts.reserve(rows);
        for &end in &ends[..rows] {
            row.clear();
            row.extend(indices[begin..end].iter().copied().zip(values[begin..end].iter().copied()));
            row.sort_by_key(|&(j, _)| j);
            for repeats in row.chunk_by(|a, b| a.0 == b.0) {
                let sum: T = repeats.iter().map(|&(_, value)| value).sum();
                (indices[len], values[len]) = (repeats[0].0, sum);
                len += usize::from(sum != T::ZERO);
            }
            starts.push(len);
            begin = end;
        }
        values.truncate(len);
        values.shrink_to_fit();
        let (slices, layout, hints, direct) = Default::default();
        let (starts, indices) = (starts.into(), indices[..len].into());
        Self { columns, starts, indices, values, weights: None, slices, layout, hints, direct }
    }

    /// The matrix with these arrays, if they are as it stores them: the columns increase within each
    /// row, and all values are finite and not zero. The `starts` are known to fit.
    pub(crate) fn of_sorted_rows(
        columns: usize,
        starts: &[usize],
        indices: Arc<[u32]>,
        values: &[T],
    ) -> Option<Self> {
        u32::try_from(columns.max(starts.len())).ok()?;
        let is_sorted = |ends: &[usize]| {
            let row = &indices[ends[0]..ends[1]];
            row.is_sorted_by(|a, b| a < b) && row.last().is_none_or(|&j| (j as usize) < columns)
        };
        let is_stored = vector::all_finite(values) && !values.contains(&T::ZERO);
        (is_stored && starts.windows(2).all(is_sorted)).then(|| {
            let (slices, layout, hints, direct) = Default::default();
            let (starts, values) = (starts.into(), values.into());
            Self { columns, starts, indices, values, weights: None, slices, layout, hints, direct }
        })
    }

    /// The same matrix, with stored zeros at those of these `[row, column]` that its pattern lacks.
    pub fn widened(&self, places: &[[usize; 2]]) -> Result<Self> {
        let (rows, mut ends) = (self.dim(), vec![0; self.dim() + 1]);
        let is_new = |&&[i, j]: &&[usize; 2]| self.position(i, j).is_none();
        for &[i, j] in places {
            let is_inside = i < rows && j < self.columns;
            Error::check_range("an index", i.max(j) as f64, is_inside, "within the matrix")?;
        }
        places.iter().filter(is_new).for_each(|&[i, _]| ends[i + 1] += 1);
        (0..rows).for_each(|i| ends[i + 1] += ends[i]);
        if ends[rows] == 0 {
            return Ok(self.clone());
        }
        let mut new = vec![0; ends[rows]];
        for &[i, j] in places.iter().filter(is_new) {
            new[ends[i]] = j as u32;
            ends[i] += 1;
        }
        let most = self.nonzeros() + new.len();
        let (mut indices, mut values) = (Vec::with_capacity(most), Vec::with_capacity(most));
        let (mut starts, mut row, mut begin) = (vec![0], Vec::new(), 0);
        for (i, &end) in ends[..rows].iter().enumerate() {
            row.extend(self.row(i).map(|(j, a)| (j as u32, a)));
            row.extend(new[std::mem::replace(&mut begin, end)..end].iter().map(|&j| (j, T::ZERO)));
            row.sort_by_key(|&(j, _)| j);
            row.dedup_by_key(|&mut (j, _)| j);
            indices.extend(row.iter().map(|&(j, _)| j));
            values.extend(row.drain(..).map(|(_, a)| a));
            starts.push(indices.len());
        }
        let (slices, layout, hints, direct) = Default::default();
        let (columns, starts, indices) = (self.columns, starts.into(), indices.into());
        Ok(Self { columns, starts, indices, values, weights: None, slices, layout, hints, direct })
    }

    /// Lets `change` overwrite the values, which come in the order of the [`entries`](Self::entries).
    /// The pattern stays, even where they become zero. The inner product becomes the Euclidean one.
    pub fn update(&mut self, change: impl FnOnce(&mut [T])) {
        change(&mut self.values);
        (self.weights, self.slices, self.hints, self.direct) = Default::default();
    }

    /// The number of entries that lie along the diagonals of a stencil. A product takes them several
    /// times as fast as the others.
    pub fn stencil_entries(&self) -> usize {
        self.layout().entries()
    }

    /// Adopts a diagonal inner product in which the matrix is self-adjoint, if there is one and
    /// it is well conditioned. That is so for diffusion with ghost nodes or mild advection.
    #[must_use]
    pub fn symmetrised(self) -> Self {
        let weights = weights::symmetrising(&self).filter(|w| w.iter().any(|&w| w != 1.0));
        self.with_weights(weights)
    }

    /// Finds out whether a real self-adjoint matrix is semidefinite, and sharpens its hints if so.
    /// Gershgorin's discs show that only for a dominant diagonal; this costs a factorisation.
    #[must_use]
    pub fn with_definiteness(self) -> Self {
        let mut hints = self.hints();
        if let (Some(range), true, false) = (&mut hints.range, hints.hermitian, T::IS_COMPLEX) {
            let (low, high) = (&mut range.low.re, &mut range.high.re);
            let margin = 1e-13 * (*high - *low);
            let negative = self.dim() > 0 && self.get(0, 0).re() < 0.0;
            let (end, shift) = if negative { (high, margin) } else { (low, -margin) };
            if *end / shift > 1.0 && solve::is_definite(&self, shift) {
                *end = shift;
            }
        }
        Self { hints: hints.into(), ..self }
    }

    /// Adopts weights in which the matrix is self-adjoint.
    pub(crate) fn with_weights(self, weights: Option<Vec<f64>>) -> Self {
        Self { weights, hints: OnceLock::new(), direct: OnceLock::new(), ..self }
    }

    /// The hints in the Euclidean inner product.
    pub(crate) fn euclidean_hints(&self) -> Hints {
        Hints::from_entries(self.dim(), self.entries().map(|(i, j, a)| (i, j, a, self.get(j, i))))
    }

    fn find_hints(&self) -> Hints {
        if self.validate().is_err() {
            return Hints::default();
        } else if self.weights.is_none() && !weights::is_self_adjoint(self, None) {
            return self.euclidean_hints();
        }
        // The eigenvalues are real, and lie in the discs of the rows whatever the weights.
        let disc = |i| {
            let radius: f64 = self.row(i).filter(|&(j, _)| j != i).map(|(_, a)| a.abs()).sum();
            let centre = self.get(i, i).re();
            let mut hints = Hints::self_adjoint(centre - radius, centre + radius);
            hints.norm = Some(centre.abs() + radius);
            hints
        };
        (0..self.dim()).map(disc).reduce(Hints::union).unwrap_or_else(|| self.euclidean_hints())
    }

    pub(crate) fn layout(&self) -> &Layout {
        self.layout.get_or_init(|| Layout::new(self))
    }

    pub(crate) fn slices(&self) -> &Slices<T> {
        self.slices.get_or_init(|| Slices::new(self))
    }

    /// Where the entries of some `rows` lie among the values.
    #[inline]
    pub(crate) fn positions(&self, rows: Range<usize>) -> Range<usize> {
        self.starts[rows.start]..self.starts[rows.end]
    }

    fn direct(&self) -> Result<&Direct<T>> {
        self.validate()?;
        Ok(self.direct.get_or_init(|| Box::new(Direct::new(self))))
    }

    /// The weights of the inner product, unless it is Euclidean.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.starts.len() - 1, self.columns)
    }

    /// The non-zero entries of row `i` as `(column, value)`, by increasing column.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, T)> + '_ {
        let range = self.starts[i]..self.starts[i + 1];
        self.indices[range.clone()].iter().zip(&self.values[range]).map(|(&j, &a)| (j as usize, a))
    }

    /// All non-zero entries as `(row, column, value)`, row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, T)> + '_ {
        (0..self.shape().0).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }

    /// The values of the [`entries`](Self::entries).
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The number of non-zero entries.
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// The entry at `(i, j)`.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn get(&self, i: usize, j: usize) -> T {
        self.position(i, j).map_or(T::ZERO, |position| self.values[position])
    }

    /// The place of `(i, j)` among the [`entries`](Self::entries), if the pattern has it.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn position(&self, i: usize, j: usize) -> Option<usize> {
        let start = self.starts[i];
        Some(start + self.indices[start..self.starts[i + 1]].binary_search(&(j as u32)).ok()?)
    }

    /// `y += A x`, for any shape.
    ///
    /// # Panics
    /// If a vector is too short.
    pub fn add_product(&self, y: &mut [T], x: &[T]) {
        if self.nonzeros() > 0 {
            self.multiply(&mut y[..self.shape().0], Some(T::ONE), x);
        }
    }

    /// `y = beta y + A x`.
    fn multiply(&self, y: &mut [T], beta: Option<T>, x: &[T]) {
        let (matrix, x) = (self, Window { first: 0, entries: x });
        vector::in_parts(y, HEIGHT, |top, out| {
            Product { matrix, out, top, x, scale: 1.0, diagonal: None, beta, terms: &[] }.run();
        });
    }

    /// Entry `i` of `A x`.
    #[doc(hidden)]
    #[inline]
    pub fn row_times(&self, i: usize, x: &[T]) -> T {
        self.row(i).fold(T::ZERO, |sum, (j, a)| sum + a * x[j])
    }
}

fn entries_of<T: Scalar>(operator: &dyn Operator<T>) -> Result<Vec<(usize, usize, T)>> {
    operator.triplets().ok_or_else(|| Error::Unsuitable {
        reason: "the operator does not tell its entries".into(),
        cure: "use a back end that needs only products",
    })
}

impl<T: Scalar> Operator<T> for Sparse<T> {
    fn dim(&self) -> usize {
        self.shape().0
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.multiply(y, None, x);
    }

    fn apply_add(&self, y: &mut [T], x: &[T]) {
        self.add_product(y, x);
    }

    fn recur(&self, recurrence: &Recurrence<'_, T>, [older, newer, _]: [&mut [T]; 3]) {
        Wavefront { matrix: self, recurrence }.run(older, newer);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        weights::inner(self.weights(), x, y)
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        Some(self.entries().collect())
    }

    fn hints(&self) -> Hints {
        *self.hints.get_or_init(|| self.find_hints())
    }

    fn validate(&self) -> Result<()> {
        Error::check_size("a row of the square matrix", self.dim(), self.columns)
    }
}

impl<T: Scalar> Resolvent<T> for Sparse<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.direct()?.factor(self, shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.direct()?.factor(self, shift)
    }

    fn fill(&self) -> Option<Fill> {
        self.direct().ok()?.fill(self.dim())
    }
}

//! Dense arrays of real or complex numbers.

use phistep_core::{Complex64, Scalar};

/// An array in C order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The entries, or their real parts.
    pub values: Vec<f64>,
    /// The imaginary parts, if the array is complex.
    pub imaginary: Option<Vec<f64>>,
}

impl Array {
    /// The array with these entries; it is complex if their type is.
    pub fn new<T: Scalar>(shape: Vec<usize>, entries: &[T]) -> Self {
        let part = |part: fn(T) -> f64| entries.iter().copied().map(part).collect();
        Self { shape, values: part(T::re), imaginary: T::IS_COMPLEX.then(|| part(T::im)) }
    }

    /// The entry at `index` in C order; a real type keeps the real part.
    ///
    /// # Panics
    /// If there is no such entry.
    pub fn get<T: Scalar>(&self, index: usize) -> T {
        let im = self.imaginary.as_ref().map_or(0.0, |parts| parts[index]);
        Complex64::new(self.values[index], im).cast()
    }

    /// Appends an entry. The first that is not real makes the array complex.
    pub(crate) fn push(&mut self, entry: Complex64) {
        if entry.im != 0.0 || self.imaginary.is_some() {
            self.imaginary.get_or_insert_with(|| vec![0.0; self.values.len()]).push(entry.im);
        }
        self.values.push(entry.re);
    }

    /// Fails unless the shape and the entries agree.
    pub(crate) fn check(&self) -> std::io::Result<()> {
        let len = self.shape.iter().try_fold(1_usize, |len, &n| len.checked_mul(n));
        let fits = self.imaginary.iter().chain([&self.values]).all(|part| Some(part.len()) == len);
        if fits { Ok(()) } else { Err(std::io::Error::other("the entries do not fill the shape")) }
    }
}

//! What a run must remember to go on later, as a list of numbers.
//!
//! One walk over a value both saves and restores it, so the two cannot disagree. The order of that
//! walk is part of every stored checkpoint.

use std::collections::VecDeque;

use crate::{Error, Result, Scalar, Work};

/// Numbers that are being saved, or restored. The default is an empty one for saving.
///
/// ```
/// use phistep_core::Archive;
///
/// let mut saved = Archive::default();
/// saved.save_or_restore(&mut (3_usize, vec![0.5, 0.25]))?;
/// let mut restored = (0_usize, Vec::<f64>::new());
/// Archive::restoring(saved.into_numbers()).save_or_restore(&mut restored)?;
/// assert_eq!(restored, (3, vec![0.5, 0.25]));
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Archive {
    numbers: Vec<f64>,
    /// How many numbers have been restored, unless they are being saved.
    read: Option<usize>,
}

/// A value that an [`Archive`] can save and restore.
#[doc(alias = "checkpoint", alias = "save", alias = "restore")]
pub trait Keep {
    /// Hands each part of the value to [`Archive::save_or_restore`], always in the same order.
    fn keep(&mut self, archive: &mut Archive) -> Result<()>;
}

impl Archive {
    /// The archive that restores what was saved as these `numbers`.
    pub fn restoring(numbers: Vec<f64>) -> Self {
        Self { numbers, read: Some(0) }
    }

    /// What has been saved.
    pub fn into_numbers(self) -> Vec<f64> {
        self.numbers
    }

    /// Whether the archive restores, and so overwrites the values that it is handed.
    pub fn is_restoring(&self) -> bool {
        self.read.is_some()
    }

    /// Makes room to save so many more numbers, and a few beyond. Growing by itself, the archive
    /// would for a moment take three times its size.
    pub fn reserve(&mut self, numbers: usize) {
        const SPARE: usize = 4096;
        if !self.is_restoring() {
            self.numbers.reserve_exact(numbers + SPARE);
        }
    }

    /// Saves `value`, or restores it.
    pub fn save_or_restore(&mut self, value: &mut impl Keep) -> Result<()> {
        value.keep(self)
    }

    /// Saves or restores the entries of a slice. Restoring fails unless its length is the saved
    /// one.
    pub fn save_or_restore_slice<T: Scalar>(&mut self, values: &mut [T]) -> Result<()> {
        self.expect(values.len() as f64)?;
        self.exchange(bytemuck::cast_slice_mut(values))
    }

    /// The former name of [`save_or_restore`](Self::save_or_restore).
    #[deprecated(note = "use `save_or_restore`")]
    pub fn keep(&mut self, value: &mut impl Keep) -> Result<()> {
        self.save_or_restore(value)
    }

    /// The former name of [`save_or_restore_slice`](Self::save_or_restore_slice).
    #[deprecated(note = "use `save_or_restore_slice`")]
    pub fn keep_all<T: Scalar>(&mut self, values: &mut [T]) -> Result<()> {
        self.save_or_restore_slice(values)
    }

    /// Saves `value`, or fails unless the same was saved.
    pub fn expect(&mut self, value: f64) -> Result<()> {
        let mut found = value;
        self.save_or_restore(&mut found)?;
        if found == value { Ok(()) } else { Err(Self::mismatch()) }
    }

    /// Fails if numbers are left to restore.
    pub fn finish(&self) -> Result<()> {
        if self.left().is_none_or(|left| left == 0) { Ok(()) } else { Err(Self::mismatch()) }
    }

    /// The error for a checkpoint that another kind of run has saved.
    pub fn mismatch() -> Error {
        let reason = "the checkpoint does not fit this run".into();
        Error::Unsuitable { reason, cure: "use the problem and the method that made it" }
    }

    fn left(&self) -> Option<usize> {
        self.read.map(|read| self.numbers.len() - read)
    }

    fn exchange(&mut self, values: &mut [f64]) -> Result<()> {
        if let Some(read) = &mut self.read {
            let saved = self.numbers[*read..].get(..values.len()).ok_or_else(Self::mismatch)?;
            values.copy_from_slice(saved);
            *read += values.len();
        } else {
            self.numbers.extend_from_slice(values);
        }
        Ok(())
    }
}

impl<T: Scalar> Keep for T {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        archive.exchange(bytemuck::cast_slice_mut(std::slice::from_mut(self)))
    }
}

/// Counts are below 2^53, and so exact as doubles.
macro_rules! keep_count {
    ($($count:ty),*) => {$(
        impl Keep for $count {
            fn keep(&mut self, archive: &mut Archive) -> Result<()> {
                let mut number = *self as f64;
                archive.save_or_restore(&mut number)?;
                *self = number as Self;
                if *self as f64 == number { Ok(()) } else { Err(Archive::mismatch()) }
            }
        }
    )*};
}
keep_count!(u64, usize);

impl<K: Keep + Default> Keep for Vec<K> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let mut len = self.len();
        archive.save_or_restore(&mut len)?;
        if archive.left().is_some_and(|left| len > left) {
            return Err(Archive::mismatch());
        }
        self.resize_with(len, K::default);
        self.iter_mut().try_for_each(|item| item.keep(archive))
    }
}

impl<K: Keep + Default> Keep for VecDeque<K> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let mut list = Vec::from(std::mem::take(self));
        let outcome = list.keep(archive);
        *self = list.into();
        outcome
    }
}

impl<K: Keep + Default> Keep for Option<K> {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let mut list = Vec::from_iter(self.take());
        let outcome = list.keep(archive);
        *self = list.pop();
        outcome
    }
}

impl<A: Keep, B: Keep> Keep for (A, B) {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.0.keep(archive)?;
        self.1.keep(archive)
    }
}

impl Keep for Work {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let Self { reactions, phi_actions, preparations, products, solves, factorisations } = self;
        let counts = [reactions, phi_actions, preparations, products, solves, factorisations];
        counts.into_iter().try_for_each(|count| count.keep(archive))
    }
}

//! Factors that are kept for as long as their shifts keep coming back.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use num_complex::Complex64;

use crate::{Error, Factor, Resolvent, Result, Scalar, Work};

/// The factors of `zI - A` for the most recent shifts. Threads factor and solve side by side.
pub struct FactorCache<'a, T: Scalar> {
    operator: &'a dyn Resolvent<T>,
    capacity: usize,
    /// In the order of their last use.
    slots: Mutex<Vec<Arc<Slot<'a, T>>>>,
}

crate::debug_by_name!(FactorCache<'_, T> where T: Scalar);

struct Slot<'a, T> {
    shift: Complex64,
    native: OnceLock<Box<dyn Factor<T> + 'a>>,
    complex: OnceLock<Box<dyn Factor<Complex64> + 'a>>,
}

impl<'a, T: Scalar> FactorCache<'a, T> {
    /// An empty cache for up to `capacity` shifts.
    pub fn new(operator: &'a dyn Resolvent<T>, capacity: usize) -> Self {
        Self { operator, capacity: capacity.max(1), slots: Mutex::default() }
    }

    /// The operator `A`.
    pub fn operator(&self) -> &'a dyn Resolvent<T> {
        self.operator
    }

    /// Overwrites `x` with `(shift I - A)^-1 x`, and tells the work. A real operator takes real
    /// and complex vectors.
    pub fn solve<S: Scalar>(&self, shift: S, x: &mut [S]) -> Result<Work> {
        let slot = self.slot(shift.into());
        if S::IS_COMPLEX == T::IS_COMPLEX {
            let factor = || self.operator.factor(shift.cast());
            solve_with(&slot.native, factor, bytemuck::cast_slice_mut(x))
        } else if S::IS_COMPLEX {
            let factor = || self.operator.factor_complex(shift.into());
            solve_with(&slot.complex, factor, bytemuck::cast_slice_mut(x))
        } else {
            let reason = "a complex operator cannot solve for a real vector".into();
            Err(Error::Unsuitable { reason, cure: "make the vector complex" })
        }
    }

    fn slot(&self, shift: Complex64) -> Arc<Slot<'a, T>> {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        // Quotients of the same pole and step may differ in the last place.
        let is_same =
            |known: Complex64| (known - shift).norm() <= 2.0 * f64::EPSILON * known.norm();
        let slot = match slots.iter().position(|slot| is_same(slot.shift)) {
            Some(known) => slots.remove(known),
            None => Arc::new(Slot { shift, native: OnceLock::new(), complex: OnceLock::new() }),
        };
        if slots.len() == self.capacity {
            slots.remove(0);
        }
        slots.push(Arc::clone(&slot));
        slot
    }
}

fn solve_with<'a, S: Scalar>(
    cell: &OnceLock<Box<dyn Factor<S> + 'a>>,
    factor: impl FnOnce() -> Result<Box<dyn Factor<S> + 'a>>,
    x: &mut [S],
) -> Result<Work> {
    // Waiting for another thread's factor could deadlock a work-stealing pool.
    let (factor, factorisations) = match cell.get() {
        Some(known) => (known, 0),
        None => {
            let fresh = factor()?;
            (cell.get_or_init(|| fresh), 1)
        }
    };
    factor.solve_in_place(x)?;
    Ok(Work { solves: 1, factorisations, ..Work::default() })
}

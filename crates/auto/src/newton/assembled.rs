//! The Jacobian of the whole right side as one sparse matrix, whose values change in place.

use std::sync::Arc;

use phistep_core::{JacobianEntries, Operator, Result, Scalar};
use phistep_operators::Sparse;

pub(super) struct Assembled<T> {
    /// Its pattern holds the diagonal, and those of all its parts and of the mass.
    pub(super) matrix: Sparse<T>,
    /// The values of the linear part and of the mass, on that pattern.
    linear: Vec<T>,
    mass: Option<Vec<T>>,
    /// The places of the entries of the reaction, and where each lies among the values.
    places: Arc<[[usize; 2]]>,
    positions: Vec<u32>,
}

impl<T: Scalar> Assembled<T> {
    /// The pattern includes that of an `earlier` matrix, since a closure may show only some of its
    /// entries at a time.
    pub(super) fn new(
        linear: &Sparse<T>,
        reaction: &JacobianEntries<T>,
        mass: Option<&Sparse<T>>,
        earlier: Option<Self>,
    ) -> Result<Self> {
        let others = mass.into_iter().chain(earlier.as_ref().map(|earlier| &earlier.matrix));
        let others = others.flat_map(Sparse::entries).map(|(i, j, _)| [i, j]);
        let others = Vec::from_iter(others.chain((0..linear.dim()).map(|i| [i, i])));
        let matrix = linear.widened(&reaction.places)?.widened(&others)?;
        let on_pattern = |part: &Sparse<T>| {
            let mut values = vec![T::ZERO; matrix.nonzeros()];
            let located = part.entries().filter_map(|(i, j, a)| Some((matrix.position(i, j)?, a)));
            located.for_each(|(position, a)| values[position] = a);
            values
        };
        let (linear, mass) = (matrix.values().to_vec(), mass.map(on_pattern));
        let mut assembled =
            Self { matrix, linear, mass, places: Arc::default(), positions: Vec::new() };
        assembled.locate(reaction);
        Ok(assembled)
    }

    /// Finds the entries of the `reaction` in the pattern. False if that lacks one.
    pub(super) fn locate(&mut self, reaction: &JacobianEntries<T>) -> bool {
        if Arc::ptr_eq(&self.places, &reaction.places) {
            return true;
        }
        let position = |&[i, j]: &[usize; 2]| {
            (i.max(j) < self.matrix.dim()).then(|| self.matrix.position(i, j))?.map(|at| at as u32)
        };
        let Some(positions) = reaction.places.iter().map(position).collect() else { return false };
        (self.places, self.positions) = (Arc::clone(&reaction.places), positions);
        true
    }

    /// Takes the values of the `reaction`. Where a derivative does not exist, as for a root of zero,
    /// Newton's method does without it.
    pub(super) fn update(&mut self, reaction: &[T]) {
        self.matrix.update(|values| {
            values.copy_from_slice(&self.linear);
            for (&position, &value) in self.positions.iter().zip(reaction) {
                values[position as usize] += if value.is_finite() { value } else { T::ZERO };
            }
        });
    }

    /// `J - shift M`, if there is a mass.
    pub(super) fn less_mass(&self, shift: f64) -> Option<Sparse<T>> {
        let (mass, mut matrix) = (self.mass.as_ref()?, self.matrix.clone());
        matrix.update(|values| phistep_core::vector::add_scaled(values, (-shift).into(), mass));
        Some(matrix)
    }
}

//! The Jacobian `J` of the whole right side as one sparse matrix, whose values change in place.
//!
//! A mass matrix `M` that is diagonal and regular is divided out, so that all ways to solve apply.

use std::sync::Arc;

use phistep_core::{Factor, JacobianEntries, Operator, Result, Scalar, vector};
use phistep_operators::Sparse;

pub(super) struct Assembled<T> {
    /// Its pattern holds the diagonal, and those of all its parts and of the mass.
    pub(super) matrix: Sparse<T>,
    /// The values of the linear part, on that pattern.
    linear: Vec<T>,
    /// The entries of the reaction, and those of the mass.
    located: [Located; 2],
    mass: Mass<T>,
}

/// The places of some entries, and where each lies among the values.
type Located = (Arc<[[usize; 2]]>, Vec<u32>);

enum Mass<T> {
    Identity,
    /// The reciprocals of its diagonal, by which the rows of the matrix have been multiplied.
    DividedOut(Vec<T>),
    /// Its values on the pattern.
    General(Vec<T>),
}

/// The entries of the Jacobian of the reaction, and those of the mass.
pub(super) type Parts<T> = [JacobianEntries<T>; 2];

impl<T: Scalar> Assembled<T> {
    /// The pattern includes that of an `earlier` matrix, since a closure may show only some of its
    /// entries at a time.
    pub(super) fn new(linear: &Sparse<T>, parts: &Parts<T>, earlier: Option<Self>) -> Result<Self> {
        let others =
            earlier.iter().flat_map(|earlier| earlier.matrix.entries()).map(|(i, j, _)| [i, j]);
        let others =
            others.chain(parts[1].places.iter().copied()).chain((0..linear.dim()).map(|i| [i, i]));
        let matrix = linear.widened(&parts[0].places)?.widened(&Vec::from_iter(others))?;
        let (linear, located) = (matrix.values().to_vec(), Default::default());
        let mut assembled = Self { matrix, linear, located, mass: Mass::Identity };
        assembled.locate(parts);
        Ok(assembled)
    }

    /// Finds the entries of the `parts` in the pattern. False if that lacks one.
    pub(super) fn locate(&mut self, parts: &Parts<T>) -> bool {
        let position = |&[i, j]: &[usize; 2]| {
            (i.max(j) < self.matrix.dim()).then(|| self.matrix.position(i, j))?.map(|at| at as u32)
        };
        for (known, part) in self.located.iter_mut().zip(parts) {
            if !Arc::ptr_eq(&known.0, &part.places) {
                let Some(positions) = part.places.iter().map(position).collect() else {
                    return false;
                };
                *known = (Arc::clone(&part.places), positions);
            }
        }
        true
    }

    /// Takes the values of the `parts`. Where a derivative does not exist, as for a root of zero,
    /// Newton's method does without it.
    pub(super) fn update(&mut self, parts: &Parts<T>, has_mass: bool) {
        let add = |values: &mut [T], part: usize| {
            for (&position, &value) in self.located[part].1.iter().zip(&parts[part].values) {
                values[position as usize] += if value.is_finite() { value } else { T::ZERO };
            }
        };
        self.matrix.update(|values| {
            values.copy_from_slice(&self.linear);
            add(values, 0);
        });
        if !has_mass {
            return;
        }
        let mut mass = vec![T::ZERO; self.linear.len()];
        add(&mut mass, 1);
        let diagonal = self.matrix.entries().zip(&mass).filter(|((i, j, _), _)| i == j);
        let reciprocals = Vec::from_iter(diagonal.map(|(_, &m)| T::ONE / m));
        let is_regular = reciprocals.iter().all(|r| r.abs() < MAX_RECIPROCAL);
        self.mass = if is_regular && parts[1].places.iter().all(|[i, j]| i == j) {
            scale_rows(&mut self.matrix, &reciprocals);
            Mass::DividedOut(reciprocals)
        } else {
            Mass::General(mass)
        };
    }

    /// Whether only factors of `shift M - J` can solve with that.
    pub(super) fn is_pencil(&self) -> bool {
        matches!(self.mass, Mass::General(_))
    }

    /// Does to a right-hand side what has been done to the rows.
    pub(super) fn divide(&self, b: &mut [T]) {
        if let Mass::DividedOut(reciprocals) = &self.mass {
            vector::update(b, reciprocals, |b, reciprocal| b * reciprocal);
        }
    }

    /// A solver for `shift M - J`, from one that `factor` makes for a shift less a matrix of this pattern.
    pub(super) fn factors(
        &self,
        shift: f64,
        factor: impl FnOnce(&Sparse<T>, f64) -> Result<Box<dyn Factor<T>>>,
    ) -> Result<Box<dyn Factor<T>>> {
        let Mass::General(mass) = &self.mass else { return factor(&self.matrix, shift) };
        let mut pencil = self.matrix.clone();
        pencil.update(|values| vector::add_scaled(values, (-shift).into(), mass));
        // A constraint has no unit that would make its row comparable with the others for pivoting.
        let largest =
            |i| vector::largest(pencil.row(i).map(|(_, a)| a.abs())).max(f64::MIN_POSITIVE);
        let scales = Vec::from_iter((0..pencil.dim()).map(|i| T::from(largest(i).recip())));
        scale_rows(&mut pencil, &scales);
        Ok(Box::new(Equilibrated { factors: factor(&pencil, 0.0)?, scales }))
    }
}

/// A mass whose reciprocal is larger might make a row overflow.
const MAX_RECIPROCAL: f64 = 1e100;

fn scale_rows<T: Scalar>(matrix: &mut Sparse<T>, factors: &[T]) {
    let scaled = Vec::from_iter(matrix.entries().map(|(i, _, a)| a * factors[i]));
    matrix.update(|values| values.copy_from_slice(&scaled));
}

struct Equilibrated<T> {
    factors: Box<dyn Factor<T>>,
    scales: Vec<T>,
}

impl<T: Scalar> Factor<T> for Equilibrated<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        vector::update(x, &self.scales, |b, scale| b * scale);
        self.factors.solve_in_place(x)
    }
}

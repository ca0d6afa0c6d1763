//! Multigrid with K-cycles (Notay 2010) for `zB - A`. The levels come from nested meshes, as in
//! Göckler (2014), or from aggregation, as in Bergermann and Stoll (2024). One hierarchy serves all
//! shifts, real or complex.

use std::borrow::Cow;

use phistep_core::vector::{add_scaled, all_finite, check_finite, dot};
use phistep_core::{Complex64, Error, Factor, Hints, Operator, Resolvent, Result, Scalar};

use super::Iterative;
use super::aggregation::Aggregation;
use super::level::{Level, Unshifted};
use crate::{Pencil, Sparse};

/// A level of at most this size is solved directly.
const COARSEST: usize = 400;

/// A sparse matrix or pencil whose shifted systems are solved in time and memory proportional to
/// its size. It suits diffusion on grids, meshes and graphs.
#[derive(Clone, Debug)]
pub struct Multigrid<'a, T: Scalar> {
    pencil: Option<&'a Pencil<T>>,
    /// From fine to coarse, with the map to each from the next.
    levels: Vec<Level<'a, T>>,
    prolongations: Vec<Sparse<f64>>,
    tolerance: f64,
}

impl<'a, T: Scalar> Multigrid<'a, T> {
    /// Builds the hierarchy of a matrix, by aggregation.
    pub fn new(matrix: &'a Sparse<T>) -> Result<Self> {
        Self::aggregated(Cow::Borrowed(matrix))
    }

    /// Builds the hierarchy of a matrix by aggregation, and keeps the matrix.
    pub fn owning(matrix: Sparse<T>) -> Result<Self> {
        Self::aggregated(Cow::Owned(matrix))
    }

    fn aggregated(matrix: Cow<'a, Sparse<T>>) -> Result<Self> {
        matrix.validate()?;
        let weights = matrix.weights().map_or_else(|| vec![1.0; matrix.dim()], <[f64]>::to_vec);
        let (mut levels, mut prolongations) = (vec![Level::new(matrix, weights)], vec![]);
        while let Some(fine) = levels.last().filter(|level| level.dim() > COARSEST) {
            let coarse = Aggregation::new(&fine.operator, &fine.weights);
            prolongations.push(coarse.prolongation());
            levels.push(Level::new(Cow::Owned(coarse.operator), coarse.masses));
        }
        Ok(Self { pencil: None, levels, prolongations, tolerance: 0.0 })
    }

    /// Builds the hierarchy of a pencil. The first of the `prolongations` interpolates its unknowns
    /// from a coarser space, the next those from a still coarser one. The last is solved directly.
    pub fn of_pencil(
        pencil: &'a Pencil<T>,
        prolongations: impl IntoIterator<Item = Sparse<f64>>,
    ) -> Result<Self> {
        let finest =
            Level::of_pencil(Cow::Borrowed(pencil.stiffness()), Cow::Borrowed(pencil.mass()));
        let (mut levels, mut used) = (vec![finest], Vec::new());
        for prolongation in prolongations {
            let fine = &levels[used.len()];
            let (rows, columns) = prolongation.shape();
            Error::check_size("a column of a prolongation", fine.dim(), rows)?;
            Error::check_range(
                "a coarse dimension",
                columns as f64,
                columns < rows,
                "below the fine one",
            )?;
            if columns == 0 || rows <= COARSEST {
                break;
            }
            levels.push(fine.projected(&prolongation));
            used.push(prolongation);
        }
        Ok(Self { pencil: Some(pencil), levels, prolongations: used, tolerance: 0.0 })
    }

    /// Stops each solve at this relative residual rather than at rounding error. Partial fractions
    /// inherit that error unnoticed, while a rational Krylov method only converges more slowly.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    fn finest(&self) -> &dyn Operator<T> {
        self.pencil.map_or(&*self.levels[0].operator, |pencil| pencil as &dyn Operator<T>)
    }

    /// One cycle for the `shift`. It solves roughly, and so preconditions an [`Iterative`] solver for
    /// this matrix or a similar one. That of a pencil is for `shift B - A`.
    pub fn cycle<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        check_finite("the shift", &[shift])?;
        let mut reciprocals = Vec::new();
        for level in &self.levels[..self.prolongations.len()] {
            let diagonal = (0..level.dim()).map(|i| level.diagonal(i));
            // Left of the origin the system is indefinite. Smoothing fails once a level no longer
            // resolves the waves that the shift admits.
            let typical =
                diagonal.clone().map(|(b, a)| a.abs() / b).sum::<f64>() / level.dim() as f64;
            let inverse =
                Vec::from_iter(diagonal.map(|(b, a)| (shift.times(b) - a.cast::<S>()).recip()));
            if -shift.re() > 0.02 * typical || !all_finite(&inverse) {
                break;
            }
            reciprocals.push(inverse);
        }
        let coarsest = self.levels[reciprocals.len()].factor(shift)?;
        Ok(Box::new(Cycle { grid: self, shift, reciprocals, coarsest }))
    }

    fn solver<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        let cycle = self.cycle(shift)?;
        let iteration = match self.pencil {
            None => Iterative::new(self.finest(), shift)?,
            Some(_) => {
                Iterative::owning(Box::new(Unshifted { level: &self.levels[0], shift }), S::ZERO)?
            }
        };
        let solver = Box::new(iteration.with_tolerance(self.tolerance).preconditioned(cycle));
        Ok(match self.pencil {
            None => solver,
            Some(pencil) => pencil.resolvent(solver),
        })
    }
}

/// The preconditioner for one shift.
struct Cycle<'a, T: Scalar, S> {
    grid: &'a Multigrid<'a, T>,
    shift: S,
    /// The reciprocals of the diagonal on each level that is smoothed.
    reciprocals: Vec<Vec<S>>,
    coarsest: Box<dyn Factor<S>>,
}

impl<T: Scalar, S: Scalar> Cycle<'_, T, S> {
    /// Gauss-Seidel forward, a correction from the next level, and Gauss-Seidel backward.
    fn cycle(&self, depth: usize, b: &[S]) -> Result<Vec<S>> {
        let Some(reciprocals) = self.reciprocals.get(depth) else {
            let mut x = b.to_vec();
            return self.coarsest.solve_in_place(&mut x).map(|()| x);
        };
        let (fine, coarse) = (&self.grid.levels[depth], &self.grid.levels[depth + 1]);
        let prolongation = &self.grid.prolongations[depth];
        let defect = |x: &[S], i: usize| b[i] - fine.row_times(self.shift, i, x);
        let relax = |x: &mut [S], i: usize| {
            let change = defect(x, i) * reciprocals[i];
            x[i] += change;
        };
        let (mut x, mut residual) = (vec![S::ZERO; b.len()], vec![S::ZERO; coarse.dim()]);
        (0..b.len()).for_each(|i| relax(&mut x, i));
        for (i, &weight) in fine.weights.iter().enumerate() {
            let defect = defect(&x, i).times(weight);
            prolongation.row(i).for_each(|(c, share)| residual[c] += defect.times(share));
        }
        residual.iter_mut().zip(&coarse.weights).for_each(|(r, &weight)| *r = r.over(weight));
        // Two visits to a level must cost less than one to the level above.
        let visits = if 5 * coarse.cost() <= 2 * fine.cost() { 2 } else { 1 };
        let correction = self.accelerated(depth + 1, residual, visits)?;
        prolongation.entries().for_each(|(i, c, share)| x[i] += correction[c].times(share));
        (0..b.len()).rev().for_each(|i| relax(&mut x, i));
        Ok(x)
    }

    /// The best combination of one or two cycles: Galerkin's, in the bilinear form in which a
    /// shifted symmetric matrix is symmetric.
    fn accelerated(&self, depth: usize, mut r: Vec<S>, visits: usize) -> Result<Vec<S>> {
        if depth == self.reciprocals.len() {
            return self.cycle(depth, &r);
        }
        let level = &self.grid.levels[depth];
        let (mut x, mut earlier) = (vec![S::ZERO; r.len()], None::<[Vec<S>; 3]>);
        for _ in 0..visits {
            let mut p = self.cycle(depth, &r)?;
            let mut image: Vec<S> =
                (0..p.len()).map(|i| level.row_times(self.shift, i, &p)).collect();
            if let Some([old, old_image, old_dual]) = &earlier {
                let overlap = dot(old_dual, &image) / dot(old_dual, old_image);
                add_scaled(&mut p, -overlap, old);
                add_scaled(&mut image, -overlap, old_image);
            }
            let dual: Vec<S> =
                p.iter().zip(&level.weights).map(|(p, &w)| p.conjugate().times(w)).collect();
            let length = dot(&dual, &r) / dot(&dual, &image);
            if !length.is_finite() {
                break;
            }
            add_scaled(&mut x, length, &p);
            add_scaled(&mut r, -length, &image);
            earlier = Some([p, image, dual]);
        }
        Ok(x)
    }
}

impl<T: Scalar, S: Scalar> Factor<S> for Cycle<'_, T, S> {
    fn solve_in_place(&self, x: &mut [S]) -> Result<()> {
        Error::check_size("the right-hand side", self.grid.dim(), x.len())?;
        self.cycle(0, x).map(|solution| x.copy_from_slice(&solution))
    }
}

impl<T: Scalar> Operator<T> for Multigrid<'_, T> {
    fn dim(&self) -> usize {
        self.finest().dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.finest().apply(y, x);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.finest().inner(x, y)
    }

    fn hints(&self) -> Hints {
        self.finest().hints()
    }
}

impl<T: Scalar> Resolvent<T> for Multigrid<'_, T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.solver(shift)
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.solver(shift)
    }
}

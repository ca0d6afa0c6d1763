//! Aggregation multigrid with K-cycles (Notay 2010) for `zI - A`, as in Bergermann and Stoll
//! (2024). One hierarchy serves all shifts, real or complex.

use phistep_core::vector::{add_scaled, dot};
use phistep_core::{Complex64, Error, Factor, Hints, Operator, Resolvent, Result, Scalar};

use super::aggregation::Coarsening;
use super::{Direct, Iterative};
use crate::Sparse;

/// A level of at most this size is solved directly.
const COARSEST: usize = 400;

/// A sparse matrix whose shifted systems are solved in time and memory proportional to its size.
/// It suits diffusion on grids and graphs.
#[derive(Clone, Debug)]
pub struct Multigrid<'a, T> {
    matrix: &'a Sparse<T>,
    masses: Vec<f64>,
    coarsenings: Vec<Coarsening<T>>,
    direct: Vec<std::sync::OnceLock<Direct<T>>>,
    tolerance: f64,
}

impl<'a, T: Scalar> Multigrid<'a, T> {
    /// Builds the hierarchy.
    pub fn new(matrix: &'a Sparse<T>) -> Result<Self> {
        matrix.validate()?;
        let masses = matrix.weights().map_or_else(|| vec![1.0; matrix.dim()], <[f64]>::to_vec);
        let mut grid = Self { matrix, masses, coarsenings: vec![], direct: vec![], tolerance: 0.0 };
        loop {
            grid.direct.push(Default::default());
            let (a, masses) = grid.level(grid.coarsenings.len());
            if a.dim() <= COARSEST {
                return Ok(grid);
            }
            grid.coarsenings.push(Coarsening::new(a, masses));
        }
    }

    /// Stops each solve at this relative residual rather than at rounding error. Partial fractions
    /// inherit that error unnoticed, while a rational Krylov method only converges more slowly.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    fn level(&self, depth: usize) -> (&Sparse<T>, &[f64]) {
        match depth.checked_sub(1).map(|above| &self.coarsenings[above]) {
            Some(coarse) => (&coarse.operator, &coarse.masses),
            None => (self.matrix, &self.masses),
        }
    }

    fn solver<S: Scalar>(&self, shift: S) -> Result<Box<dyn Factor<S> + '_>> {
        let iteration = Iterative::new(self.matrix, shift)?.with_tolerance(self.tolerance);
        let mut reciprocals = Vec::new();
        for depth in 0..self.coarsenings.len() {
            let a = self.level(depth).0;
            let diagonal = (0..a.dim()).map(|i| a.get(i, i));
            // Left of the origin the system is indefinite. Smoothing fails once a level no longer
            // resolves the waves that the shift admits.
            let typical = diagonal.clone().map(T::abs).sum::<f64>() / a.dim() as f64;
            let inverse: Vec<S> = diagonal.map(|d| (shift - d.cast::<S>()).recip()).collect();
            if -shift.re() > 0.02 * typical || !phistep_core::vector::all_finite(&inverse) {
                break;
            }
            reciprocals.push(inverse);
        }
        let a = self.level(reciprocals.len()).0;
        let coarsest =
            self.direct[reciprocals.len()].get_or_init(|| Direct::new(a)).factor(a, shift)?;
        let cycle = Cycle { grid: self, shift, reciprocals, coarsest };
        Ok(Box::new(iteration.preconditioned(Box::new(cycle))))
    }
}

/// The preconditioner for one shift.
struct Cycle<'a, T, S> {
    grid: &'a Multigrid<'a, T>,
    shift: S,
    /// The reciprocals of the diagonal on each level that is smoothed.
    reciprocals: Vec<Vec<S>>,
    coarsest: Box<dyn Factor<S> + 'a>,
}

impl<T: Scalar, S: Scalar> Cycle<'_, T, S> {
    #[inline]
    fn shifted_row(&self, a: &Sparse<T>, i: usize, x: &[S]) -> S {
        a.row(i).fold(self.shift * x[i], |sum, (j, value)| sum - value.scaling(x[j]))
    }

    /// Gauss-Seidel forward, a correction from the next level, and Gauss-Seidel backward.
    fn cycle(&self, depth: usize, b: &[S]) -> Result<Vec<S>> {
        let Some(reciprocals) = self.reciprocals.get(depth) else {
            let mut x = b.to_vec();
            return self.coarsest.solve_in_place(&mut x).map(|()| x);
        };
        let ((a, masses), coarse) = (self.grid.level(depth), &self.grid.coarsenings[depth]);
        let relax = |x: &mut [S], i: usize| {
            let change = (b[i] - self.shifted_row(a, i, x)) * reciprocals[i];
            x[i] += change;
        };
        let (mut x, mut residual) = (vec![S::ZERO; b.len()], vec![S::ZERO; coarse.masses.len()]);
        (0..b.len()).for_each(|i| relax(&mut x, i));
        let members = coarse.aggregates.iter().enumerate();
        let members = members.filter_map(|(i, aggregate)| Some((i, (*aggregate)? as usize)));
        for (i, c) in members.clone() {
            residual[c] += (b[i] - self.shifted_row(a, i, &x)).times(masses[i] / coarse.masses[c]);
        }
        // Two visits to a level must cost less than one to the level above.
        let visits = if 5 * coarse.operator.nonzeros() <= 2 * a.nonzeros() { 2 } else { 1 };
        let correction = self.accelerated(depth + 1, residual, visits)?;
        members.for_each(|(i, c)| x[i] += correction[c]);
        (0..b.len()).rev().for_each(|i| relax(&mut x, i));
        Ok(x)
    }

    /// The best combination of one or two cycles: Galerkin's, in the bilinear form in which a
    /// shifted symmetric matrix is symmetric.
    fn accelerated(&self, depth: usize, mut r: Vec<S>, visits: usize) -> Result<Vec<S>> {
        if depth == self.reciprocals.len() {
            return self.cycle(depth, &r);
        }
        let (a, masses) = self.grid.level(depth);
        let (mut x, mut earlier) = (vec![S::ZERO; r.len()], None::<[Vec<S>; 3]>);
        for _ in 0..visits {
            let mut p = self.cycle(depth, &r)?;
            let mut image: Vec<S> = (0..p.len()).map(|i| self.shifted_row(a, i, &p)).collect();
            if let Some([old, old_image, old_dual]) = &earlier {
                let overlap = dot(old_dual, &image) / dot(old_dual, old_image);
                add_scaled(&mut p, -overlap, old);
                add_scaled(&mut image, -overlap, old_image);
            }
            let dual: Vec<S> = p.iter().zip(masses).map(|(p, &m)| p.conjugate().times(m)).collect();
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
        self.matrix.dim()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.matrix.apply(y, x);
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        self.matrix.inner(x, y)
    }

    fn hints(&self) -> Hints {
        self.matrix.hints()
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

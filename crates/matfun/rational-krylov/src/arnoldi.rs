//! The rational Arnoldi process (Ruhe 1984): the next vector comes from `(xi I - A)^-1 v`, and the
//! function is taken of the true compression `V^H A V` (Göckler 2014).
//!
//! For real data a complex solve adds its real and its imaginary part, and so covers the conjugate
//! pole too. Solves with one right-hand side are independent, and run in parallel.

use phistep_core::{Accuracy, Combination, Complex64, Error, FactorCache, Result, Scalar};
use phistep_core::{Work, vector};
use phistep_krylov::{Augmented, Subspace};
use rayon::prelude::*;

use crate::poles::INFINITE;

/// A rational Krylov space for one phi function of one vector.
pub struct RationalArnoldi<'a, 'f, T: Scalar> {
    factors: &'a FactorCache<'f, T>,
    /// The operator, if the space is that of an augmented one.
    augmented: Option<&'a Augmented<'a, T>>,
    subspace: Subspace<'a, T>,
    exact: bool,
    work: Work,
}

phistep_core::debug_by_name!(RationalArnoldi<'_, '_, T> where T: Scalar);

impl<'a, 'f, T: Scalar> RationalArnoldi<'a, 'f, T> {
    /// The span of `v`, on which `phi_order(tau A) v` is to be projected.
    pub fn new(factors: &'a FactorCache<'f, T>, order: usize, tau: T, v: &'a [T]) -> Result<Self> {
        let (operator, combination) = (factors.operator(), Combination::single(order, tau, v));
        operator.team().check_alone("the rational Krylov method", "use a polynomial back end")?;
        Self::of(factors, None, Subspace::new(operator, operator.hints().hermitian, &combination)?)
    }

    pub(crate) fn of(
        factors: &'a FactorCache<'f, T>,
        augmented: Option<&'a Augmented<'a, T>>,
        mut subspace: Subspace<'a, T>,
    ) -> Result<Self> {
        let exact = !subspace.push_missing()?;
        Ok(Self { factors, augmented, subspace, exact, work: Work::default() })
    }

    /// The space, with the projection on each of its leading parts.
    pub fn subspace(&self) -> &Subspace<'a, T> {
        &self.subspace
    }

    /// Whether the space has stopped growing because it is invariant.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// The work so far.
    pub fn work(&self) -> Work {
        let mut work = self.work;
        work.products += self.subspace.dimension() as u64;
        work
    }

    /// The error of waves with a wrong phase in the projection at `position`.
    pub(crate) fn resonant_error(&mut self, position: f64, accuracy: Accuracy) -> Result<f64> {
        let projection = self.subspace.project(self.subspace.dimension(), position)?;
        Ok(self.subspace.resonant_error(&projection, accuracy, &mut self.work))
    }

    /// Takes `shifts`, as from [`Poles::shifts`](crate::Poles::shifts), until the space has at
    /// least `dimension` vectors. Each `batch` of them is solved in parallel, from the latest
    /// vector; a repeated or infinite shift ends a batch.
    pub fn grow(
        &mut self,
        shifts: &mut std::iter::Peekable<impl Iterator<Item = Complex64>>,
        dimension: usize,
        batch: usize,
    ) -> Result<()> {
        while self.subspace.dimension() < dimension && !self.exact {
            let mut chosen = vec![shifts.next().unwrap_or(INFINITE)];
            while chosen.len() < batch
                && let Some(next) = shifts.next_if(|z| z.is_finite() && !chosen.contains(z))
            {
                chosen.push(next);
            }
            self.extend_from(self.subspace.dimension() - 1, &chosen)?;
        }
        Ok(())
    }

    /// Adds the solves with all `shifts` of the basis vector `source`, which run in parallel.
    pub fn extend_from(&mut self, source: usize, shifts: &[Complex64]) -> Result<()> {
        self.extend_each(&mut vec![source; shifts.len()], shifts)
    }

    /// Adds one solve for each of the `shifts`, each of its own basis vector. Each of the `sources`
    /// moves on to the vector that its solve has added, so that every worker can continue from its
    /// own (Göckler 2014).
    pub fn extend_each(&mut self, sources: &mut [usize], shifts: &[Complex64]) -> Result<()> {
        let (before, last) =
            (self.subspace.dimension(), sources.iter().copied().max().unwrap_or(0));
        Error::check_size("the list of sources", shifts.len(), sources.len())?;
        Error::check_range("the source", last as f64, last < before, "that of a basis vector")?;
        let tasks = sources.par_iter().zip(shifts);
        let solved: Vec<_> =
            tasks.map(|(&source, &shift)| self.directions(source, shift)).collect();
        for (outcome, source) in solved.into_iter().zip(sources) {
            let (directions, work) = outcome?;
            self.work += work;
            for direction in directions {
                self.subspace.push(direction)?;
            }
            *source = self.subspace.dimension() - 1;
        }
        self.exact = self.subspace.dimension() == before && !self.subspace.push_missing()?;
        Ok(())
    }

    /// Goes on from the residual. Solves that are nearly dependent leave mostly rounding errors in
    /// the latest vector, and the space would grow from those in vain.
    pub(crate) fn recover(&mut self) -> Result<()> {
        let projection = self.subspace.project(self.subspace.dimension(), 1.0)?;
        self.subspace.push_residual(&projection)
    }

    /// Takes polynomial steps, up to `dimension`, until the approximation moves by less than
    /// `threshold` from one of the last two (Göckler 2014). That is a sign of stagnation and not of
    /// convergence: it tells when to go on with a finite pole.
    pub fn grow_while_smooth(&mut self, threshold: f64, dimension: usize) -> Result<()> {
        while self.subspace.dimension() < dimension && !self.exact {
            self.extend_from(self.subspace.dimension() - 1, &[INFINITE])?;
            let m = self.subspace.dimension();
            let now = self.subspace.project(m, 1.0)?.coefficients;
            for earlier in m.saturating_sub(2).max(1)..m {
                let mut change = now.clone();
                vector::add_scaled(
                    &mut change,
                    -T::ONE,
                    &self.subspace.project(earlier, 1.0)?.coefficients,
                );
                if vector::length(&change) < threshold {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn directions(&self, source: usize, shift: Complex64) -> Result<(Vec<Vec<T>>, Work)> {
        let (v, image) = (&self.subspace.vectors()[source], &self.subspace.images()[source]);
        if shift.is_infinite() {
            return Ok((vec![image.clone()], Work::default()));
        }
        // Both give the same space, but for a distant pole the solve with v is almost v again.
        let n = self.factors.operator().dim();
        let b =
            if self.factors.operator().norm(&image[..n]) < 0.1 * shift.norm() { image } else { v };
        if T::IS_COMPLEX || shift.im == 0.0 {
            return self.solve(shift.cast::<T>(), b).map(|(x, work)| (vec![x], work));
        }
        let (x, work) = self.solve(shift, b)?;
        let parts =
            [Scalar::re, Scalar::im].map(|part| x.iter().map(|&x| T::from(part(x))).collect());
        Ok((parts.into(), work))
    }

    fn solve<S: Scalar>(&self, shift: S, b: &[T]) -> Result<(Vec<S>, Work)> {
        let attempt = |shift: S| {
            let mut x: Vec<S> = b.iter().map(|b| b.cast()).collect();
            if let Some(augmented) = self.augmented {
                augmented.eliminate(shift, &mut x);
            }
            if !vector::all_finite(&x) {
                return Err(Error::Singular);
            }
            let work = self.factors.solve(shift, &mut x[..self.factors.operator().dim()])?;
            Ok((x, work))
        };
        // A pole that happens to be an eigenvalue is as good a little further out.
        attempt(shift).or_else(|error| {
            if error == Error::Singular { attempt(shift.times(1.0625)) } else { Err(error) }
        })
    }
}

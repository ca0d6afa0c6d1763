//! The moment-matching Arnoldi iteration of Koskela and Ostermann (2014). It projects on the span
//! of the derivatives of `u` at 0,
//!
//! ```math
//! m_0 = c_0, \qquad m_j = \tau A m_{j-1} + c_j,
//! ```
//!
//! which are never formed. The next direction is `tau A q_i + [c_1 ... c_p] s_i`, where
//!
//! ```math
//! s_1 = \frac{e_1}{|c_0|}, \qquad s_{i+1} = \frac{N s_i - \sum_j h_{ji} s_j}{h_{i+1,i}},
//! ```
//!
//! and `N` shifts down. The paper gets `s_i` from the triangular factor of the moments, which
//! stalls and then overflows in double precision; this recurrence is equivalent and does not.

use phistep_core::{Combination, Operator, Result, Scalar, vector};

use crate::{Arnoldi, Orthogonalisation, Subspace};

/// A subspace of moments, for one combination and all times.
pub struct Moments<'a, T: Scalar> {
    subspace: Subspace<'a, T>,
    combination: Combination<'a, T>,
    /// The `s_i`, by the order of the source, until a moment depends on the earlier ones.
    tails: Option<Vec<Vec<T>>>,
    exact: bool,
}

phistep_core::debug_by_name!(Moments<'_, T> where T: Scalar);

impl<'a, T: Scalar> Moments<'a, T> {
    /// The space of the first moment that is not zero. For `hermitian` see [`Subspace::new`].
    pub fn new(
        operator: &'a dyn Operator<T>,
        hermitian: bool,
        combination: &Combination<'a, T>,
    ) -> Result<Self> {
        let mut subspace = Subspace::new(operator, hermitian, combination)?;
        let mut tails = None;
        if let Some((first, c)) = combination.terms().next()
            && let [length] = subspace.push(c.to_vec())?[..]
        {
            let entry = |k| if k == first + 1 { length.recip() } else { T::ZERO };
            tails = Some(vec![(0..=combination.order()).map(entry).collect()]);
        }
        Ok(Self { subspace, combination: combination.clone(), tails, exact: false })
    }

    /// Builds the space of moments with `dimension` vectors by a plain Krylov recurrence from
    /// `m_p`, which is Lanczos' if `hermitian`.
    pub fn from_last(
        operator: &'a dyn Operator<T>,
        hermitian: bool,
        combination: &Combination<'a, T>,
        dimension: usize,
    ) -> Result<Subspace<'a, T>> {
        let mut subspace = Subspace::new(operator, hermitian, combination)?;
        let mut moments = derivatives(operator, combination);
        let (last, mut basis) = (moments.pop().unwrap_or_default(), Arnoldi::default());
        let how = if hermitian { Orthogonalisation::Lanczos } else { Orthogonalisation::Full };
        basis.start(operator, &[&last])?;
        basis.grow(operator, dimension.saturating_sub(moments.len() + 1), how)?;
        for vector in basis.vectors().iter().cloned().chain(moments) {
            subspace.push(vector)?;
        }
        Ok(subspace)
    }

    /// The space so far.
    pub fn subspace(&self) -> &Subspace<'a, T> {
        &self.subspace
    }

    /// Whether the space has stopped growing because the projection is exact.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// Grows to `dimension`, unless the projection becomes exact first.
    pub fn grow(&mut self, dimension: usize) -> Result<()> {
        while self.subspace.dimension() < dimension && !self.exact {
            let before = self.subspace.dimension();
            if let Some(tails) = self.tails.take() {
                self.tails = self.push_moment(tails)?;
            }
            self.exact = self.subspace.dimension() == before && !self.subspace.push_missing()?;
        }
        Ok(())
    }

    fn push_moment(&mut self, mut tails: Vec<Vec<T>>) -> Result<Option<Vec<Vec<T>>>> {
        let i = tails.len() - 1;
        let mut terms = vec![(self.combination.tau(), &self.subspace.images()[i][..])];
        terms.extend(self.combination.terms().map(|(k, c)| (tails[i][k], c)));
        let mut next = vec![T::ZERO; terms[0].1.len()];
        vector::combine(&mut next, T::ZERO, &terms);
        let h = self.subspace.push(next)?;

        let mut tail = tails[i].clone();
        tail.pop();
        tail.insert(0, T::ZERO);
        tails.iter().zip(&h).for_each(|(s, &h)| vector::add_scaled(&mut tail, -h, s));
        // Dividing by a rest that is mostly rounding would drown A q in the sources.
        let independent =
            h.get(i + 1).filter(|rest| rest.abs() > 1e-8 * vector::length(&h) || tail.len() == 1);
        Ok(independent.map(|rest| {
            tails.push(tail.iter().map(|&x| x * rest.recip()).collect());
            tails
        }))
    }
}

/// The moments `m_0, ..., m_p`, at the cost of `p` products.
pub(crate) fn derivatives<T: Scalar>(
    operator: &dyn Operator<T>,
    combination: &Combination<'_, T>,
) -> Vec<Vec<T>> {
    let mut moments = vec![vec![T::ZERO; operator.dim()]; combination.order() + 1];
    combination.start(&mut moments[0]);
    for j in 1..moments.len() {
        let (earlier, next) = moments.split_at_mut(j);
        operator.apply(&mut next[0], &earlier[j - 1]);
        let source = combination.vector(j).map(|c| (T::ONE, c));
        vector::combine(&mut next[0], combination.tau(), source.as_slice());
    }
    moments
}

//! The sum `sum_k phi_k(tau A) c_k`, and its parts.

use crate::{Accuracy, Error, Operator, Result, Scalar, Team, inverse_factorial, vector};

/// The sum `sum_k phi_k(tau A) c_k`.
#[derive(Clone, Debug)]
pub struct Combination<'a, T> {
    tau: T,
    vectors: Vec<Option<&'a [T]>>,
    team: Team,
}

impl<'a, T: Scalar> Combination<'a, T> {
    /// The sum with `c_0, c_1, ...`, where `None` stands for zero.
    pub fn new(tau: T, vectors: impl IntoIterator<Item = Option<&'a [T]>>) -> Self {
        Self::among(Team::alone(), tau, vectors)
    }

    /// The sum with `c_0, c_1, ...`, whose vectors are divided among a `team`. `None` stands for
    /// zero.
    pub fn among(team: &Team, tau: T, vectors: impl IntoIterator<Item = Option<&'a [T]>>) -> Self {
        let is_zero = |c: &[T]| team.all(c.iter().all(|&x| x == T::ZERO));
        let mut vectors: Vec<_> = vectors.into_iter().map(|c| c.filter(|c| !is_zero(c))).collect();
        vectors.truncate(vectors.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        Self { tau, vectors, team: team.clone() }
    }

    /// `phi_order(tau A) v`.
    pub fn single(order: usize, tau: T, v: &'a [T]) -> Self {
        Self::new(tau, (0..=order).map(|k| (k == order).then_some(v)))
    }

    /// The multiple of `A`.
    pub fn tau(&self) -> T {
        self.tau
    }

    /// The highest `k` for which `c_k` is not zero, or 0.
    pub fn order(&self) -> usize {
        self.vectors.len().saturating_sub(1)
    }

    /// `c_k`, unless it is zero.
    pub fn vector(&self, k: usize) -> Option<&'a [T]> {
        self.vectors.get(k).copied().flatten()
    }

    /// Each `c_k` that is not zero, with its `k`.
    pub fn terms(&self) -> impl Iterator<Item = (usize, &'a [T])> + Clone + '_ {
        self.vectors.iter().enumerate().filter_map(|(k, c)| Some((k, (*c)?)))
    }

    /// The size that the sum would have without decay or cancellation: `sum_k |c_k| / k!`.
    pub fn scale(&self, operator: &dyn Operator<T>, accuracy: Accuracy) -> f64 {
        self.terms().map(|(k, c)| accuracy.size(operator, c) * inverse_factorial(k)).sum()
    }

    /// The largest modulus of an entry of any `c_k`.
    pub(super) fn largest_entry(&self) -> f64 {
        vector::largest(self.terms().map(|(_, c)| self.team.max_norm(c)))
    }

    /// The sum with `change(i, x)` for each entry `x` in row `i`. Its vectors are kept in `storage`.
    pub(super) fn mapped<'b>(
        &self,
        storage: &'b mut Vec<Option<Vec<T>>>,
        change: impl Fn(usize, T) -> T,
    ) -> Combination<'b, T> {
        let changed = |c: &[T]| c.iter().enumerate().map(|(i, &x)| change(i, x)).collect();
        *storage = self.vectors.iter().map(|c| c.map(changed)).collect();
        Combination::among(&self.team, self.tau, storage.iter().map(Option::as_deref))
    }

    /// Writes `c_0` to `out`.
    pub fn start(&self, out: &mut [T]) {
        match self.vector(0) {
            Some(first) => out.copy_from_slice(first),
            None => out.fill(T::ZERO),
        }
    }

    /// Adds to `out` the derivative of order `k - 1` of the source at `s`, times `weight`. It is
    /// the `c_k` of the same solution started at `s`.
    pub fn add_source(&self, out: &mut [T], weight: f64, k: usize, s: f64) {
        for (j, c) in self.terms().filter(|&(j, _)| j >= k) {
            let factor = weight * s.powi((j - k) as i32) * inverse_factorial(j - k);
            if factor != 0.0 {
                vector::add_scaled(out, T::from(factor), c);
            }
        }
    }

    /// The part of the given `length` that starts at `s` with the value `u`. Its vectors are kept
    /// in `storage`.
    pub fn restarted<'b>(
        &self,
        storage: &'b mut Vec<Vec<T>>,
        u: &[T],
        s: f64,
        length: f64,
    ) -> Combination<'b, T> {
        storage.resize_with(self.order() + 1, Vec::new);
        for (k, c) in storage.iter_mut().enumerate() {
            c.clear();
            if k == 0 {
                c.extend_from_slice(u);
            } else {
                c.resize(u.len(), T::ZERO);
                self.add_source(c, length.powi(k as i32), k, s);
            }
        }
        Combination::among(&self.team, self.tau.times(length), storage.iter().map(|c| Some(&c[..])))
    }

    /// Fails unless all is finite, and the vectors are those of `operator`.
    pub fn validate(&self, operator: &dyn Operator<T>) -> Result<()> {
        Error::check_size("the team of the vectors", operator.team().size(), self.team.size())?;
        vector::check_finite("the time", &[self.tau])?;
        self.terms().try_for_each(|(_, c)| {
            Error::check_size("the vector", operator.dim(), c.len())?;
            self.team.check_finite("the vector", c)
        })
    }
}

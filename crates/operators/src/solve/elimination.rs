//! Factors of matrices that share one pattern, as the Jacobians of a run do. The order of the
//! unknowns and the structure of the factors are found once.

use std::sync::Arc;

use phistep_core::{Error, Factor, Fill, Operator, Result, Scalar};

use super::band::BandLu;
use super::{Analysis, Direct};
use crate::Sparse;

/// Up to this many diagonals beside the main one, a band is factored and solved faster than the
/// fronts of a general pattern, once the set-up of those is counted.
const WIDEST_BAND: usize = 64;

/// The order of elimination for all matrices of one pattern.
///
/// ```
/// use phistep_operators::{Banded, Elimination};
///
/// let mut a = Banded::toeplitz(3, &[(-1, 1.0), (0, -2.0), (1, 1.0)])?.to_sparse();
/// let mut elimination = Elimination::new(&a, None)?;
/// a.update(|values| values.iter_mut().for_each(|value| *value *= 2.0));
/// let mut x = [1.0_f64; 3];
/// elimination.factor(&a, 0.0)?.solve_in_place(&mut x)?;
/// assert!((x[1] - 1.0).abs() < 1e-15);
/// # Ok::<(), phistep_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Elimination<T> {
    /// The place of each unknown in the narrowest band that was found.
    places: Arc<[usize]>,
    below: usize,
    above: usize,
    nonzeros: usize,
    /// That of the first matrix, if the band is wide and one has been factored.
    analysis: Option<Arc<Analysis<T>>>,
}

impl<T: Scalar> Elimination<T> {
    /// Looks for a narrow band in a square `pattern`. Given the node of each unknown, it first
    /// tries to keep those of one node together, which makes a band of any system on a line.
    pub fn new(pattern: &Sparse<T>, nodes: Option<&[usize]>) -> Result<Self> {
        pattern.validate()?;
        let n = pattern.dim();
        let mut order = Vec::from_iter(0..n);
        if let Some(nodes) = nodes {
            Error::check_size("the list of nodes", n, nodes.len())?;
            order.sort_by_key(|&i| nodes[i]);
        }
        let by_node = Self::in_order(pattern, &order);
        // No order does much better than the lines of a plane grid.
        if by_node.is_banded() || by_node.below.max(by_node.above).pow(2) <= 2 * n {
            return Ok(by_node);
        }
        let by_levels = Self::in_order(pattern, &pattern.cuthill_mckee());
        Ok(std::cmp::min_by_key(by_node, by_levels, |each| each.below + each.above))
    }

    fn in_order(pattern: &Sparse<T>, order: &[usize]) -> Self {
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &i)| places[i] = place);
        let (below, above) = pattern.entries().fold((0, 0), |(below, above), (i, j, _)| {
            let (i, j) = (places[i], places[j]);
            (i.saturating_sub(j).max(below), j.saturating_sub(i).max(above))
        });
        Self { places: places.into(), below, above, nonzeros: pattern.nonzeros(), analysis: None }
    }

    /// Whether the pattern is a narrow band in some order.
    pub fn is_banded(&self) -> bool {
        self.below + self.above <= WIDEST_BAND
    }

    /// Whether that band is so narrow that no iteration could beat its factors.
    pub fn is_narrow(&self) -> bool {
        let entries = self.places.len() * (self.below + self.above + 1);
        self.is_banded() && entries <= 8 * self.nonzeros + 10_000
    }

    /// The size of a factor, which is a guess unless the pattern is a band.
    pub fn fill(&self) -> Fill {
        let width = 0.5 * (self.below + self.above) as f64;
        guess_fill(self.places.len() as f64, self.nonzeros as f64, width)
    }

    /// Factors `shift I - a`, where `a` has the pattern.
    pub fn factor(&mut self, a: &Sparse<T>, shift: T) -> Result<Box<dyn Factor<T>>> {
        Error::check_size("the matrix", self.places.len(), a.dim())?;
        Error::check_size("the pattern", self.nonzeros, a.nonzeros())?;
        if self.is_banded() {
            let places = &self.places;
            let negated = a.entries().map(|(i, j, value)| (places[i], places[j], -value));
            let entries = negated.chain((0..a.dim()).map(|i| (i, i, shift)));
            let lu = BandLu::new(a.dim(), self.below, self.above, entries)?;
            return Ok(Box::new(Permuted { lu, places: Arc::clone(places) }));
        }
        let a = &a.clone().symmetrised();
        self.analysis = match &self.analysis {
            Some(earlier) => Some(Arc::new(earlier.with_values_of(a, None))),
            None => Analysis::new(a, None).map(Arc::new),
        };
        Direct::General(self.analysis.clone()).factor(a, shift)
    }
}

/// The size of the factors of a matrix with `n` rows and so many `nonzeros`, whose band has this
/// half `width`. That of a wide one is about the largest separator in a nested dissection (George 1973).
pub fn guess_fill(n: f64, nonzeros: f64, width: f64) -> Fill {
    if 2.0 * width <= WIDEST_BAND as f64 {
        let entries = n * (2.0 * width + 1.0);
        return Fill { entries, operations: entries * width };
    }
    Fill {
        entries: (1.6 * nonzeros * width.log2() + 10.0 * width * width).min(n * n),
        operations: (3.0 * width.powi(3)).min(n.powi(3) / 3.0),
    }
}

struct Permuted<T> {
    lu: BandLu<T>,
    places: Arc<[usize]>,
}

impl<T: Scalar> Factor<T> for Permuted<T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size("the right-hand side", self.places.len(), x.len())?;
        let mut y = vec![T::ZERO; x.len()];
        self.places.iter().zip(&*x).for_each(|(&place, &x)| y[place] = x);
        self.lu.solve_in_place(&mut y)?;
        self.places.iter().zip(x).for_each(|(&place, x)| *x = y[place]);
        Ok(())
    }
}

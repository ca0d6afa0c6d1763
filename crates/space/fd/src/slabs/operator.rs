//! `A0` on one slab.

use std::sync::OnceLock;

use phistep_core::{Complex64, Factor, Hints, Operator, Recurrence, Resolvent, Result};
use phistep_core::{Scalar, Team, vector};
use phistep_operators::{Iterative, KroneckerSum, Sparse};

use super::{RemoteCoupling, inner_product};
use crate::FdTerm;
use crate::builder::assemble;
use crate::field::Local;
use crate::layout::Layout;

#[derive(Debug)]
pub(crate) struct Slab<T> {
    layout: Layout,
    /// The operator on all ranks, if it is separable. It takes no more room than a line.
    pub(crate) whole: Option<KroneckerSum<T>>,
    own: Local<T>,
    /// The transform path asks for neither of these.
    assembled: OnceLock<Sparse<T>>,
    weights: OnceLock<Option<Vec<f64>>>,
    far: RemoteCoupling<T>,
    hints: Hints,
}

impl<T: Scalar> Slab<T> {
    pub(crate) fn new(
        layout: &Layout,
        terms: &[(T, FdTerm)],
        whole: Option<KroneckerSum<T>>,
    ) -> Result<Self> {
        let far = RemoteCoupling::new(layout, terms, &layout.own)?;
        let (own, weights, hints) = match &whole {
            Some(whole) => (Local::Separable(cut(whole, layout)?), OnceLock::new(), whole.hints()),
            None => {
                let (weights, hints) = inner_product::of_general(layout, terms)?;
                let own = layout.team().agree(assemble(layout, terms, &layout.own))?;
                (Local::General(own), weights.into(), hints)
            }
        };
        let (layout, assembled) = (layout.clone(), OnceLock::new());
        Ok(Self { layout, whole, own, assembled, weights, far, hints })
    }

    fn block(&self) -> &Sparse<T> {
        match &self.own {
            Local::Separable(sum) => self.assembled.get_or_init(|| sum.to_sparse()),
            Local::General(matrix) => matrix,
        }
    }

    fn weights(&self) -> Option<&[f64]> {
        let separable = || inner_product::of_separable(self.whole.as_ref()?, &self.layout);
        self.weights.get_or_init(separable).as_deref()
    }
}

/// The diagonal block of the own planes.
fn cut<T: Scalar>(whole: &KroneckerSum<T>, layout: &Layout) -> Result<KroneckerSum<T>> {
    let (own, mut factors) = (&layout.own.0[0], whole.factors().to_vec());
    let inside =
        |i: usize| i.checked_sub(own.start - layout.unknowns.0[0].start).filter(|&i| i < own.len());
    let entries = factors[0].entries().filter_map(|(i, j, a)| Some((inside(i)?, inside(j)?, a)));
    factors[0] = Sparse::new(own.len(), own.len(), entries)?;
    KroneckerSum::new(factors)
}

impl<T: Scalar> Operator<T> for Slab<T> {
    fn dim(&self) -> usize {
        self.layout.own.len()
    }

    fn team(&self) -> &Team {
        self.layout.team()
    }

    fn full_dim(&self) -> usize {
        self.layout.unknowns.len()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        self.far.add_after(y, x, |y| self.block().apply(y, x));
    }

    /// One step at a time, since each needs a halo, but in one pass over the vectors.
    fn recur(&self, recurrence: &Recurrence<'_, T>, mut vectors: [&mut [T]; 3]) {
        for j in (0..recurrence.steps).rev() {
            let sources = recurrence.sources.iter().map(|&(a, c)| (&a[j.min(a.len())..], c));
            let step = Recurrence { steps: 1, sources: &Vec::from_iter(sources), ..*recurrence };
            self.far.halo.fetch(
                (&mut vectors, |[_, newer, _]| newer),
                |vectors| self.block().recur(&step, vectors.each_mut().map(|x| &mut **x)),
                |[older, ..], far| self.far.coupling.add_scaled(older, recurrence.scale, far),
            );
            vectors.swap(0, 1);
        }
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        let own =
            self.weights().map_or_else(|| vector::dot(x, y), |w| vector::weighted_dot(w, x, y));
        self.team().sum(own)
    }

    fn hints(&self) -> Hints {
        self.hints
    }
}

impl<T: Scalar> Resolvent<T> for Slab<T> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        Ok(Box::new(Iterative::new::<T>(self, shift)?))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        Ok(Box::new(Iterative::new::<T>(self, shift)?))
    }
}

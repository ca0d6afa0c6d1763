//! Back ends made of others: for blocks along the diagonal, and for a sum of commuting operators,
//!
//! ```math
//! e^{\tau (A_1 + A_2)} = e^{\tau A_1} e^{\tau A_2}.
//! ```

use phistep_core::vector;
use phistep_core::{Accuracy, Error, PhiAction, PreparedStages, Report, Result, Scalar, Stage};
use smallvec::SmallVec;

use crate::{Action, Prepared};

/// The functions of a block diagonal operator.
pub(crate) struct Blocks<'a, T: Scalar>(Vec<Action<'a, T>>);

impl<'a, T: Scalar> Blocks<'a, T> {
    pub(crate) fn new(blocks: impl IntoIterator<Item = Action<'a, T>>) -> Self {
        Self(Vec::from_iter(blocks))
    }
}

impl<T: Scalar> PhiAction<T> for Blocks<'_, T> {
    fn dim(&self) -> usize {
        self.0.iter().map(|block| block.dim()).sum()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Prepared<'_, T>> {
        let blocks = self.0.iter().map(|block| Ok((block.dim(), block.prepare(stages)?)));
        Ok(Box::new(PreparedBlocks(blocks.collect::<Result<_>>()?)))
    }
}

struct PreparedBlocks<'a, T: Scalar>(Vec<(usize, Prepared<'a, T>)>);

impl<T: Scalar> PreparedStages<T> for PreparedBlocks<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        Error::check_size("the output", self.0.iter().map(|block| block.0).sum(), out.len())?;
        let (mut total, mut start, len) = (Report::default(), 0, out.len());
        for (dim, block) in &mut self.0 {
            let own = start..start + *dim;
            // A block refuses an empty input if its stage uses it.
            let parts: SmallVec<[&[T]; 32]> =
                inputs.iter().map(|x| if x.len() == len { &x[own.clone()] } else { &[] }).collect();
            start = own.end;
            total.absorb(block.apply(index, &mut out[own], &parts, accuracy)?);
        }
        Ok(total)
    }
}

/// The exponential of a sum of commuting operators. It has no phi function beyond that.
pub(crate) struct Product<'a, T: Scalar> {
    dim: usize,
    factors: Vec<Action<'a, T>>,
}

impl<'a, T: Scalar> Product<'a, T> {
    pub(crate) fn boxed(dim: usize, factors: Vec<Action<'a, T>>) -> Action<'a, T> {
        Box::new(Self { dim, factors })
    }
}

impl<T: Scalar> PhiAction<T> for Product<'_, T> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Prepared<'_, T>> {
        let (times, orders): (Vec<T>, Vec<usize>) = Stage::arguments(stages)?.into_iter().unzip();
        if orders.iter().any(|&order| order > 0) {
            return Err(Error::Unsuitable {
                reason: "of the phi functions only the exponential is a product over the axes"
                    .into(),
                cure: "use a Lawson method at a fixed step, or a split scheme",
            });
        }
        let exponentials =
            Vec::from_iter(times.iter().map(|&tau| Stage::new().with(T::ONE, 0, tau, 0)));
        let factors = self.factors.iter().map(|factor| factor.prepare(&exponentials));
        Ok(Box::new(PreparedProduct {
            stages: stages.to_vec(),
            times,
            factors: factors.collect::<Result<_>>()?,
            vectors: [(); 2].map(|()| vec![T::ZERO; self.dim]),
        }))
    }
}

struct PreparedProduct<'a, T: Scalar> {
    stages: Vec<Stage<T>>,
    times: Vec<T>,
    /// The factors, each with one stage for each of the times.
    factors: Vec<Prepared<'a, T>>,
    vectors: [Vec<T>; 2],
}

impl<T: Scalar> PreparedStages<T> for PreparedProduct<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let ([value, spare], mut total) = (&mut self.vectors, Report::default());
        let stage = Stage::select(&self.stages, index, value.len(), out, inputs)?;
        let share = accuracy.times(1.0 / (stage.terms().len() * self.factors.len()).max(1) as f64);
        out.fill(T::ZERO);
        for term in stage.terms() {
            let mut latest = inputs[term.input];
            if let Some(time) = self.times.iter().position(|&tau| tau == term.tau) {
                for (i, factor) in self.factors.iter_mut().enumerate() {
                    let from = if i == 0 { inputs[term.input] } else { &value[..] };
                    total.absorb(factor.apply(time, spare, &[from], share)?);
                    std::mem::swap(value, spare);
                }
                if !self.factors.is_empty() {
                    latest = value;
                }
            }
            vector::add_scaled(out, term.weight, latest);
        }
        Ok(total)
    }
}

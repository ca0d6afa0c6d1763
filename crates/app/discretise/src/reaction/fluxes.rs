//! The stage that takes the [`WeakForm`] of a mesh. Each of its blocks has a formula of its own, in
//! which the regions are known.

use std::sync::Arc;

use phistep_core::Scalar;
use phistep_volumes::{Reading, Share, WeakForm};
use smallvec::SmallVec;

use super::Evaluate;
use super::partials::Partials;

#[derive(Clone)]
pub(super) struct Fluxes {
    pub(super) form: Arc<WeakForm>,
    /// How each output of the formulas counts.
    pub(super) shares: Vec<Share>,
    /// The index of the formula of the first block.
    pub(super) first_formula: usize,
    /// For each input, the stage at the nodes that it reads, and how.
    pub(super) inputs: Vec<Option<(usize, Reading)>>,
}

impl Fluxes {
    /// Writes the balance at the nodes, given the values of the `earlier` stages.
    pub(super) fn run<T: Scalar>(
        &self,
        out: &mut [T],
        earlier: &[Vec<T>],
        workspace: &mut Vec<Vec<T>>,
        evaluate: Evaluate<'_, T>,
    ) {
        let sources = self.sources();
        workspace.resize_with(1 + sources.len() + self.inputs.len(), Vec::new);
        let [values, rest @ ..] = &mut workspace[..] else { return };
        let (common, others) = rest.split_at_mut(sources.len());
        out.fill(T::ZERO);
        for (block, formula) in self.form.blocks().iter().zip(self.first_formula..) {
            let count = block.positions.len();
            for (readings, &stage) in common.iter_mut().zip(&sources) {
                readings.resize(4 * count, T::ZERO);
                block.read_all(readings, &earlier[stage]);
            }
            let inputs = self.inputs.iter().zip(&mut *others).map(|(source, own)| {
                let Some((stage, reading)) = *source else { return &[][..] };
                let part = match reading {
                    Reading::Value => 0,
                    Reading::Slope(axis) => 1 + axis,
                    _ => {
                        own.resize(count, T::ZERO);
                        block.read(own, reading, &earlier[stage]);
                        return &own[..];
                    }
                };
                &common[sources.partition_point(|&other| other < stage)][part * count..][..count]
            });
            values.resize(self.shares.len() * count, T::ZERO);
            evaluate(formula, values, &SmallVec::<[_; 64]>::from_iter(inputs));
            block.add_shares(out, &self.shares, values);
        }
        out.iter_mut().zip(self.reciprocals()).for_each(|(sum, &factor)| *sum = sum.times(factor));
    }

    /// The stages that it reads.
    pub(super) fn sources(&self) -> Vec<usize> {
        let mut sources = Vec::from_iter(self.inputs.iter().flatten().map(|input| input.0));
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    /// The entries of its derivative by one of its `sources`, given the `partials` of all formulas.
    pub(super) fn derivative<T: Scalar>(&self, source: usize, partials: &[Partials<T>]) -> Vec<T> {
        let mut entries = vec![T::ZERO; self.form.entry_count()];
        for (block, own) in self.form.blocks().iter().zip(&partials[self.first_formula..]) {
            let terms = own.pairs.iter().zip(own.values.chunks(own.points));
            let terms = terms.filter_map(|(&[output, input], values)| {
                let (stage, reading) = self.inputs[input]?;
                (stage == source).then_some((self.shares[output], reading, values))
            });
            self.form.add_entries(&mut entries, block, &Vec::from_iter(terms));
        }
        for (node, &factor) in self.reciprocals().iter().enumerate() {
            entries[self.form.row(node).0].iter_mut().for_each(|sum| *sum = sum.times(factor));
        }
        entries
    }

    fn reciprocals(&self) -> &[f64] {
        self.form.reciprocals(self.shares[0])
    }
}

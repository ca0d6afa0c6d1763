//! Phi actions of a diagonal matrix: one table for each `phi_k(tau lambda)`, and one pass over
//! the vectors for each stage.

use phistep_core::{Accuracy, Error, PhiAction, PreparedStages, Report};
use phistep_core::{PhiTerm, Result, Scalar, Stage, Team, apply_to_mixtures, phi, vector};
use phistep_operators::Multiplier;
pub(crate) use phistep_operators::Spectrum;
use smallvec::SmallVec;

use crate::lanes::{LANES, MAX_ARGUMENT, NEGLIGIBLE};
use crate::mixture::Mixture;
use crate::table::{BLOCK, Rows, Table};

/// The back end for a diagonal operator.
#[derive(Clone, Debug)]
pub struct Diagonal<T>(Multiplier<T>);

impl<T: Scalar> Diagonal<T> {
    /// The operator with these diagonal entries.
    pub fn new(entries: &[T]) -> Result<Self> {
        vector::check_finite("the diagonal", entries)?;
        Ok(Self::from_spectrum(if T::IS_COMPLEX {
            Spectrum::Complex(bytemuck::cast_slice(entries).to_vec())
        } else {
            Spectrum::Real(bytemuck::cast_slice(entries).to_vec())
        }))
    }

    /// The operator with this spectrum. On real vectors a complex one acts on pairs of entries.
    pub fn from_spectrum(spectrum: Spectrum) -> Self {
        Self(Multiplier::new(spectrum))
    }

    /// Makes the diagonal the block of this rank.
    pub(crate) fn among(self, team: &Team) -> Self {
        Self(self.0.among(team))
    }

    /// The operator, for methods that solve with it.
    pub fn operator(&self) -> &Multiplier<T> {
        &self.0
    }

    /// Divides each coefficient by `shift - lambda`.
    pub(crate) fn solve_shifted(&self, coefficients: &mut [T], shift: T) {
        self.0.solve_shifted(coefficients, shift);
    }
}

impl<T: Scalar> PhiAction<T> for Diagonal<T> {
    fn dim(&self) -> usize {
        phistep_core::Operator::dim(&self.0)
    }

    fn team(&self) -> &Team {
        phistep_core::Operator::team(&self.0)
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        Ok(match self.0.spectrum() {
            Spectrum::Real(values) => Box::new(Prepared::new(stages, values, self.dim())?),
            Spectrum::Complex(values) => Box::new(Prepared::new(stages, values, self.dim())?),
        })
    }
}

/// Stages over `T`, computed in the scalar type `S` of the eigenvalues.
struct Prepared<'a, T, S> {
    dim: usize,
    stages: Vec<Stage<T>>,
    sums: Vec<Sum<S>>,
    tables: Vec<Table<'a, S>>,
}

/// A stage, with the terms of one function next to each other.
struct Sum<S> {
    summands: Vec<Summand<S>>,
    /// The tables that it reads, and the highest order of each.
    tables: Vec<(usize, usize)>,
}

struct Summand<S> {
    weight: S,
    input: usize,
    /// Whether the next term has another function.
    closes_group: bool,
    /// Which of the stage's tables holds the function, and its order. The identity has none.
    function: Option<(usize, usize)>,
}

impl<S: Scalar> Sum<S> {
    fn new(stage: &Stage<S>, all: &[Table<'_, S>]) -> Self {
        let key = |term: &PhiTerm<S>| (all.iter().position(|t| t.tau == term.tau), term.order);
        let (mut terms, mut tables) = (stage.terms().to_vec(), Vec::<(usize, usize)>::new());
        terms.sort_by_key(key);
        let summand = |(i, term): (usize, &PhiTerm<S>)| Summand {
            weight: term.weight,
            input: term.input,
            closes_group: terms.get(i + 1).is_none_or(|next| key(next) != key(term)),
            function: key(term).0.map(|table| {
                tables.pop_if(|last| last.0 == table);
                tables.push((table, term.order));
                (tables.len() - 1, term.order)
            }),
        };
        Self { summands: terms.iter().enumerate().map(summand).collect(), tables }
    }

    /// `N` entries from `start` on, within the `blocks` of its tables. The sums stay in registers.
    #[inline(always)]
    fn entries<const N: usize>(
        &self,
        inputs: &[&[S]],
        blocks: &[Rows<&[S]>],
        start: usize,
    ) -> [S; N] {
        let (mut total, mut sum) = ([S::ZERO; N], [S::ZERO; N]);
        for summand in &self.summands {
            for (sum, &x) in sum.iter_mut().zip(&inputs[summand.input][start..][..N]) {
                *sum += summand.weight * x;
            }
            if !summand.closes_group {
                continue;
            }
            if let Some((table, order)) = summand.function {
                let values = &blocks[table][order][start % BLOCK..][..N];
                for (sum, &f) in sum.iter_mut().zip(values) {
                    *sum *= f;
                }
            }
            for (total, sum) in total.iter_mut().zip(&mut sum) {
                *total += std::mem::replace(sum, S::ZERO);
            }
        }
        total
    }

    /// Writes the entries from `offset` on, which is the start of a block.
    #[inline(always)]
    fn write(&self, out: &mut [S], offset: usize, inputs: &[&[S]], all: &[Table<'_, S>]) {
        let buffer = |&(i, highest): &(usize, usize)| vec![S::ZERO; all[i].buffer_len(highest)];
        let mut buffers: SmallVec<[_; 8]> = self.tables.iter().map(buffer).collect();
        for (out, start) in out.chunks_mut(BLOCK).zip((offset..).step_by(BLOCK)) {
            let mut blocks = SmallVec::<[_; 4]>::new();
            for (&(i, _), buffer) in self.tables.iter().zip(&mut buffers) {
                blocks.push(all[i].block(start / BLOCK, buffer));
            }
            let (blocks, (groups, rest)) = (&blocks[..], out.as_chunks_mut::<LANES>());
            for (out, start) in rest.iter_mut().zip(start + LANES * groups.len()..) {
                [*out] = self.entries(inputs, blocks, start);
            }
            for (group, out) in groups.iter_mut().enumerate() {
                *out = self.entries(inputs, blocks, start + LANES * group);
            }
        }
    }
}

impl<'a, T: Scalar, S: Scalar> Prepared<'a, T, S> {
    fn new(stages: &[Stage<T>], eigenvalues: &'a [S], dim: usize) -> Result<Self> {
        let cast: Vec<Stage<S>> = stages.iter().map(Stage::cast).collect();
        let table = |(tau, highest)| Table::new(tau, highest, eigenvalues);
        let tables = Vec::from_iter(Stage::arguments(&cast)?.into_iter().map(table));
        let sums = cast.iter().map(|stage| Sum::new(stage, &tables)).collect();
        Ok(Self { dim, stages: stages.to_vec(), sums, tables })
    }
}

impl<T: Scalar, S: Scalar> PreparedStages<T> for Prepared<'_, T, S> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let stage = Stage::select(&self.stages, index, self.dim, out, inputs)?;
        let inputs: SmallVec<[&[S]; 32]> = inputs.iter().map(|x| bytemuck::cast_slice(x)).collect();
        self.tables.iter_mut().for_each(Table::store);
        let (sum, inputs, tables) = (&self.sums[index], &inputs[..], &self.tables[..]);
        vector::in_parts(bytemuck::cast_slice_mut::<T, S>(out), BLOCK, |offset, out| {
            vector::vectorised(
                #[inline(always)]
                || sum.write(out, offset, inputs, tables),
            );
        });
        if let (true, Some(table)) = (accuracy.is_relative(), tables.first()) {
            let input = vector::largest(
                stage.terms().iter().map(|term| vector::max_norm(inputs[term.input])),
            );
            let out = bytemuck::cast_slice_mut::<T, S>(out);
            let size = vector::max_norm(out);
            // The tables hold zeros for tiny exponentials and infinities for huge ones.
            if !size.is_finite() || f64::EPSILON * size < NEGLIGIBLE.exp() * input {
                let stage = stage.cast::<S>();
                for (i, (out, &lambda)) in out.iter_mut().zip(table.eigenvalues).enumerate() {
                    let term = |t: &PhiTerm<S>| {
                        t.weight * phi_times(t.order, t.tau * lambda, inputs[t.input][i])
                    };
                    *out = stage.terms().iter().map(term).sum();
                }
            }
        }
        Ok(Report::default())
    }

    fn apply_mixed(
        &mut self,
        index: usize,
        out: &mut [T],
        mixing: &[&[f64]],
        vectors: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let stage = Stage::select(&self.stages, index, self.dim, out, &vec![&*out; mixing.len()])?;
        let is_plain = |table: &&Table<'_, S>| {
            !S::IS_COMPLEX && stage.terms().iter().all(|term| term.tau.cast::<S>() == table.tau)
        };
        let Some(table) = self.tables.iter().find(is_plain).filter(|_| !accuracy.is_relative())
        else {
            return apply_to_mixtures(self, index, out, mixing, vectors, accuracy);
        };
        vectors.iter().try_for_each(|x| Error::check_size("the vector", self.dim, x.len()))?;
        let weights = |j: usize| {
            let of = |t: &PhiTerm<T>| Some((t.order, t.weight.re() * mixing[t.input].get(j)?));
            stage.terms().iter().filter_map(of).filter(|term| term.1 != 0.0).collect()
        };
        let terms = vectors.iter().zip(0..).map(|(x, j)| (bytemuck::cast_slice(x), weights(j)));
        let (tau, eigenvalues) = (table.tau.re(), bytemuck::cast_slice(table.eigenvalues));
        Mixture { tau, eigenvalues, terms: terms.collect() }
            .evaluate(bytemuck::cast_slice_mut(out));
        Ok(Report::default())
    }
}

/// `phi_k(z) x`, also where the function alone under- or overflows.
fn phi_times<S: Scalar>(k: usize, z: S, x: S) -> S {
    if x == S::ZERO {
        return x;
    } else if k > 0 && z.re() <= MAX_ARGUMENT {
        return phi(k, z) * x;
    }
    // Here the function is `e^z / z^k` to the last digit.
    let quarter = z.times(0.25).exp();
    (0..k).fold(x * quarter, |x, _| x * z.recip()) * quarter * quarter * quarter
}

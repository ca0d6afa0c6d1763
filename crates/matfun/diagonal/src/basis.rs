//! The eigenbasis of one or several Kronecker sums: the product of those of the axes, in which
//! the eigenvalues are the sums `lambda_i + mu_j + nu_k`.

use std::sync::{Mutex, PoisonError};

use phistep_core::{Accuracy, Complex64, Error, Factor, PhiAction, PreparedStages, Reaction};
use phistep_core::{Report, Result, Scalar, Stage, Team, vector};
use phistep_operators::KroneckerSum;

use crate::axis::{Axis, Direction, passes};
use crate::diagonal::Spectrum;
use crate::slabs::SlabLayout;
use crate::structure::{Eigenvectors, Plan, Structure};
use crate::{Diagonal, InEigenbasis};

/// A diagonalised operator.
pub struct Eigenbasis<T> {
    dim: usize,
    blocks: Blocks,
    diagonal: Diagonal<T>,
    computed_axes: usize,
    scratch: Mutex<Vec<f64>>,
}

phistep_core::debug_by_name!(Eigenbasis<T> where T);

/// Coefficients are complex if the problem is, or if advection makes its eigenvalues so.
enum Blocks {
    Real(Vec<Block<f64>>),
    Complex(Vec<Block<Complex64>>),
}

struct Block<S> {
    /// The number of its coefficients on this rank.
    len: usize,
    axes: Vec<Axis<S>>,
    division: Option<SlabLayout>,
}

/// The axes of a block, and how a team shares it.
type Part = (Vec<Structure>, Option<SlabLayout>);

impl<T: Scalar> Eigenbasis<T> {
    /// Diagonalises `operator`, or says why that is unsafe or too costly.
    pub fn new(operator: &KroneckerSum<T>) -> Result<Self> {
        Self::of_blocks([operator])
    }

    /// Diagonalises the block diagonal operator of a system of fields.
    pub fn of_blocks<'a>(blocks: impl IntoIterator<Item = &'a KroneckerSum<T>>) -> Result<Self> {
        Self::of_structures(decompose(blocks)?)
    }

    pub(crate) fn of_structures(structures: Vec<Vec<Structure>>) -> Result<Self> {
        Self::among(Team::alone(), structures.into_iter().map(|axes| (axes, None)).collect())
    }

    pub(crate) fn among(team: &Team, parts: Vec<Part>) -> Result<Self> {
        let axes = || parts.iter().flat_map(|(axes, _)| axes);
        let computed_axes = axes()
            .filter(|axis| {
                matches!(axis.eigenvectors, Eigenvectors::Computed(..) | Eigenvectors::Complex(..))
            })
            .count();
        let complex = T::IS_COMPLEX || axes().any(Structure::needs_complex);
        let whole = |axes: &[Structure]| axes.iter().map(|axis| axis.eigenvalues.len()).product();
        let values =
            |(axes, own): &Part| own.as_ref().map_or_else(|| whole(axes), SlabLayout::values);
        let dim = parts.iter().map(values).sum();
        let (blocks, spectrum) = if complex {
            let (blocks, eigenvalues) = assemble(parts)?;
            (Blocks::Complex(blocks), Spectrum::Complex(eigenvalues))
        } else {
            let (blocks, eigenvalues) = assemble(parts)?;
            (Blocks::Real(blocks), Spectrum::Real(eigenvalues))
        };
        let diagonal = Diagonal::from_spectrum(spectrum).among(team);
        Ok(Self { dim, blocks, diagonal, computed_axes, scratch: Mutex::default() })
    }

    /// The basis of another operator with the same eigenvectors.
    pub(crate) fn with_diagonal(self, diagonal: Diagonal<T>) -> Self {
        Self { diagonal, ..self }
    }

    /// The operator in this basis: the back end for a state that is kept in it.
    pub fn diagonal(&self) -> &Diagonal<T> {
        &self.diagonal
    }

    /// Moves `reaction` into this basis. Its stepper then takes the [`diagonal`](Self::diagonal) as
    /// the back end, and every other wrapper goes inside this one.
    pub fn wrap<R: Reaction<T>>(&self, reaction: R) -> InEigenbasis<'_, T, R> {
        InEigenbasis::new(self, reaction)
    }

    /// A solver for `shift I - A`, at the cost of two transforms.
    pub fn factor(&self, shift: T) -> Box<dyn Factor<T> + '_> {
        Box::new(Shifted { basis: self, shift })
    }

    /// The number of axes, over all blocks, that have no fast transform and use computed
    /// eigenvectors.
    pub fn computed_axes(&self) -> usize {
        self.computed_axes
    }

    /// Writes the coefficients of `values` to `modes`, which has the length of the
    /// [`diagonal`](Self::diagonal): twice that of `values` if they are real and it is not.
    pub fn to_modes(&self, modes: &mut [T], values: &[T]) -> Result<()> {
        self.check_sizes(modes, values)?;
        self.transform(modes, values, Direction::ToModes)
    }

    /// Undoes [`to_modes`](Self::to_modes).
    pub fn to_values(&self, values: &mut [T], modes: &[T]) -> Result<()> {
        self.check_sizes(modes, values)?;
        self.transform(values, modes, Direction::ToValues)
    }

    /// The numbers of values and of coefficients in each block.
    pub(crate) fn block_lengths(&self) -> Vec<(usize, usize)> {
        fn of<S>(blocks: &[Block<S>], width: usize) -> Vec<(usize, usize)> {
            let values = |b: &Block<S>| b.division.as_ref().map_or(b.len, SlabLayout::values);
            blocks.iter().map(|block| (values(block), width * block.len)).collect()
        }
        match &self.blocks {
            Blocks::Real(blocks) => of(blocks, 1),
            Blocks::Complex(blocks) => of(blocks, if T::IS_COMPLEX { 1 } else { 2 }),
        }
    }

    fn check_sizes(&self, modes: &[T], values: &[T]) -> Result<()> {
        Error::check_size("the vector", self.dim, values.len())?;
        Error::check_size("the vector of modes", self.diagonal.dim(), modes.len())
    }

    fn transform(&self, out: &mut [T], input: &[T], direction: Direction) -> Result<()> {
        use bytemuck::{cast_slice, cast_slice_mut};

        // Taken rather than locked, since the passes hand work to other threads.
        let lock = || self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = std::mem::take(&mut *lock());
        // A divided block brings its own buffers.
        let spare = if self.team().is_alone() { self.dim } else { 0 };
        let outcome = match &self.blocks {
            Blocks::Real(blocks) => {
                scratch.resize(spare, 0.0);
                run(blocks, cast_slice_mut(out), cast_slice(input), &mut scratch, direction)
            }
            Blocks::Complex(blocks) => {
                scratch.resize(2 * (spare + if T::IS_COMPLEX { 0 } else { self.dim }), 0.0);
                let (spare, widened) =
                    cast_slice_mut::<f64, Complex64>(&mut scratch).split_at_mut(spare);
                if T::IS_COMPLEX {
                    run(blocks, cast_slice_mut(out), cast_slice(input), spare, direction)
                } else if let Direction::ToModes = direction {
                    widened.iter_mut().zip(input).for_each(|(z, &x)| *z = x.into());
                    run(blocks, cast_slice_mut(out), widened, spare, direction)
                } else {
                    let outcome = run(blocks, widened, cast_slice(input), spare, direction);
                    out.iter_mut().zip(widened).for_each(|(x, z)| *x = T::from_complex(*z));
                    outcome
                }
            }
        };
        *lock() = scratch;
        outcome
    }
}

/// The structure of each axis of each of the `blocks`.
pub(crate) fn decompose<'a, T: Scalar>(
    blocks: impl IntoIterator<Item = &'a KroneckerSum<T>>,
) -> Result<Vec<Vec<Structure>>> {
    let (blocks, mut all) = (Vec::from_iter(blocks), Vec::<Vec<Structure>>::new());
    let plans = blocks.iter().copied().map(Plan::new).collect::<Result<Vec<_>>>()?;
    for (index, plan) in plans.iter().enumerate() {
        // An operator that serves several blocks is decomposed once.
        let twin = blocks[..index].iter().position(|other| std::ptr::eq(*other, blocks[index]));
        all.push(twin.map_or_else(|| plan.decompose(), |twin| Ok(all[twin].clone()))?);
    }
    Ok(all)
}

/// The transforms of each block, and all eigenvalues.
fn assemble<S: Scalar>(parts: Vec<Part>) -> Result<(Vec<Block<S>>, Vec<S>)> {
    let sums = |axes: &[Structure]| {
        axes.iter().fold(vec![S::ZERO], |outer, axis| {
            let mut sums = Vec::with_capacity(outer.len() * axis.eigenvalues.len());
            for &partial in &outer {
                sums.extend(axis.eigenvalues.iter().map(|&z| partial + S::from_complex(z)));
            }
            sums
        })
    };
    let (mut blocks, mut eigenvalues) = (Vec::new(), Vec::new());
    for (axes, division) in parts {
        let own = match &division {
            Some(division) => division.eigenvalues(&sums(&axes[..1]), &sums(&axes[1..])),
            None => sums(&axes),
        };
        let axes = axes.iter().map(|axis| Axis::new(&axis.eigenvectors, axis.eigenvalues.len()));
        let mut axes = axes.collect::<Result<Vec<_>>>()?;
        if axes.iter().all(|axis| matches!(axis, Axis::Transpose(_))) {
            axes.clear();
        }
        blocks.push(Block { len: own.len(), axes, division });
        eigenvalues.extend(own);
    }
    Ok((blocks, eigenvalues))
}

/// Transforms the blocks, side by side if they are long and need no messages.
fn run<S: Scalar>(
    blocks: &[Block<S>],
    out: &mut [S],
    input: &[S],
    spare: &mut [S],
    direction: Direction,
) -> Result<()> {
    let (front, back) = match blocks {
        [] => return Ok(()),
        [Block { len, axes, division: Some(division) }, others @ ..] => {
            let (to, from) = match direction {
                Direction::ToModes => (*len, division.values()),
                Direction::ToValues => (division.values(), *len),
            };
            division.run(axes, &mut out[..to], &input[..from], direction)?;
            return run(others, &mut out[to..], &input[from..], spare, direction);
        }
        // The reaction of a wave equation has no term in the displacement.
        [only] if input[..only.len].chunks(256).all(|part| vector::max_norm(part) == 0.0) => {
            out[..only.len].fill(S::ZERO);
            return Ok(());
        }
        [only] => return passes(only.axes.iter(), out, input, &mut spare[..only.len], direction),
        _ => blocks.split_at(blocks.len() / 2),
    };
    let len = front.iter().map(|block| block.len).sum();
    let (out, spare) = (out.split_at_mut(len), spare.split_at_mut(len));
    let mut first = || run(front, out.0, &input[..len], spare.0, direction);
    let mut second = || run(back, out.1, &input[len..], spare.1, direction);
    let (first, second) = match vector::threads_for(input.len()) {
        1 => (first(), second()),
        _ => rayon::join(first, second),
    };
    first.and(second)
}

struct Shifted<'a, T> {
    basis: &'a Eigenbasis<T>,
    shift: T,
}

impl<T: Scalar> Factor<T> for Shifted<'_, T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        self.basis.team().check_finite("the right-hand side", x)?;
        let mut modes = vec![T::ZERO; self.basis.diagonal.dim()];
        self.basis.to_modes(&mut modes, x)?;
        self.basis.diagonal.solve_shifted(&mut modes, self.shift);
        if self.basis.team().all_finite(&modes) {
            self.basis.to_values(x, &modes)
        } else {
            Err(Error::Singular)
        }
    }
}

impl<T: Scalar> PhiAction<T> for Eigenbasis<T> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn team(&self) -> &Team {
        self.diagonal.team()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        self.around(&self.diagonal, stages)
    }
}

impl<T: Scalar> Eigenbasis<T> {
    /// Prepares `stages` on the values, given the back end for the coefficients.
    pub(crate) fn around<'a>(
        &'a self,
        inner: &'a dyn PhiAction<T>,
        stages: &[Stage<T>],
    ) -> Result<Box<dyn PreparedStages<T> + 'a>> {
        let (diagonal, stages) = (inner.prepare(stages)?, stages.to_vec());
        Ok(Box::new(TransformedStages { basis: self, diagonal, stages }))
    }
}

/// Stages that transform their inputs and their result.
struct TransformedStages<'a, T: Scalar> {
    basis: &'a Eigenbasis<T>,
    diagonal: Box<dyn PreparedStages<T> + 'a>,
    stages: Vec<Stage<T>>,
}

impl<T: Scalar> PreparedStages<T> for TransformedStages<'_, T> {
    fn apply(
        &mut self,
        index: usize,
        out: &mut [T],
        inputs: &[&[T]],
        accuracy: Accuracy,
    ) -> Result<Report> {
        let stage = Stage::select(&self.stages, index, self.basis.dim, out, inputs)?;
        let zeros = || vec![T::ZERO; self.basis.diagonal.dim()];
        let mut modes = vec![Vec::new(); inputs.len()];
        for term in stage.terms() {
            if modes[term.input].is_empty() {
                modes[term.input] = zeros();
                self.basis.to_modes(&mut modes[term.input], inputs[term.input])?;
            }
        }
        let (mut result, modes) = (zeros(), modes.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let report = self.diagonal.apply(index, &mut result, &modes, accuracy)?;
        self.basis.to_values(out, &result).map(|()| report)
    }
}

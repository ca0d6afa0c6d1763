//! The change of basis for an array whose planes `x = const` are divided among ranks.
//!
//! A rank transforms its planes along `y` and `z`. One exchange of all ranks with all then gives
//! it whole lines along `x`, and there the coefficients stay:
//!
//! ```math
//! (\text{own } x, y, z) \to (\text{own } x, k_y, k_z)
//! \to (x, \text{own } k_y k_z) \to (\text{own } k_y k_z, k_x).
//! ```
//!
//! The way back is the same with the roles of the axes exchanged.

use std::ops::Range;

use phistep_core::{Error, Operator, Pool, Result, Scalar, Team};
use phistep_operators::KroneckerSum;

use crate::Eigenbasis;
use crate::axis::{Axis, Direction, passes};
use crate::basis::decompose;
use crate::structure::{Eigenvectors, Structure};

/// The lines that are transformed together, and sorted for their ranks while they are in the cache.
const TILE: usize = 32;

impl<T: Scalar> Eigenbasis<T> {
    /// [`of_blocks`](Self::of_blocks) for operators that a [team](Operator::team) has divided along
    /// the first axis. Each block is the sum on all ranks together, and the part of this one.
    pub fn of_slabs<'a>(
        blocks: impl IntoIterator<Item = (&'a KroneckerSum<T>, &'a dyn Operator<T>)>,
    ) -> Result<Self> {
        let (sums, parts): (Vec<_>, Vec<_>) = blocks.into_iter().unzip();
        let team = parts.first().map_or(Team::alone(), |part| part.team());
        let structures = team.agree(decompose(sums))?;
        if team.is_alone() {
            return Self::of_structures(structures);
        }
        let divisions =
            structures.iter().zip(parts).map(|(axes, part)| SlabLayout::new(axes, part));
        let divisions = divisions.collect::<Result<Vec<_>>>()?;
        Self::among(team, structures.into_iter().zip(divisions.into_iter().map(Some)).collect())
    }
}

/// Who holds what of one block.
pub(crate) struct SlabLayout {
    team: Team,
    /// The planes of each rank.
    planes: Vec<usize>,
    /// The lines along `x` that this rank holds, unless no axis needs a transform and the values
    /// stay where they are.
    lines: Option<Vec<usize>>,
    plane_len: usize,
    /// For what leaves, what arrives, and two tiles.
    buffers: Pool<[Vec<f64>; 4]>,
}

impl SlabLayout {
    fn new<T: Scalar>(axes: &[Structure], part: &dyn Operator<T>) -> Result<Self> {
        let (team, lengths) = (part.team().clone(), axes.iter().map(|axis| axis.eigenvalues.len()));
        let plane_len: usize = lengths.clone().skip(1).product();
        let dims = Vec::from_iter(team.gather(&[part.dim() as f64]).iter().map(|&n| n as usize));
        let planes = Vec::from_iter(dims.iter().map(|dim| dim / plane_len));
        Error::check_size("the sum of the slabs", lengths.product(), dims.iter().sum())?;
        Error::check_size(
            "the slabs in whole planes",
            axes[0].eigenvalues.len(),
            planes.iter().sum(),
        )?;
        // Each rank has computed them by itself, and rounding may have chosen other signs.
        axes.iter().try_for_each(|axis| {
            let cure = "give all ranks as many threads, or use a polynomial back end";
            let agrees = team.check_same("", axis.eigenvectors.fingerprint()).is_ok();
            let reason = "the ranks have found different eigenvectors".into();
            if agrees { Ok(()) } else { Err(Error::Unsuitable { reason, cure }) }
        })?;
        let moves = axes.iter().any(|axis| !matches!(axis.eigenvectors, Eigenvectors::Identity));
        if moves && plane_len < team.size() {
            let reason = format!("{} ranks cannot share {plane_len} line(s) along x", team.size());
            return Err(Error::Unsuitable { reason, cure: "use a polynomial back end" });
        }
        let share = |rank| team.share_of(rank, plane_len).len();
        let lines = moves.then(|| (0..team.size()).map(share).collect());
        Ok(Self { team, planes, lines, plane_len, buffers: Pool::default() })
    }

    /// The number of values on this rank.
    pub(crate) fn values(&self) -> usize {
        self.planes[self.team.rank()] * self.plane_len
    }

    /// The eigenvalues that this rank holds, from those along `x` and the sums of those along the
    /// other axes.
    pub(crate) fn eigenvalues<S: Scalar>(&self, along: &[S], across: &[S]) -> Vec<S> {
        let own = |counts: &[usize]| part(counts, self.team.rank());
        let (outer, inner) = match &self.lines {
            Some(lines) => (&across[own(lines)], along),
            None => (&along[own(&self.planes)], across),
        };
        outer.iter().flat_map(|&a| inner.iter().map(move |&b| a + b)).collect()
    }

    pub(crate) fn run<S: Scalar>(
        &self,
        axes: &[Axis<S>],
        out: &mut [S],
        input: &[S],
        direction: Direction,
    ) -> Result<()> {
        let Some(lines) = &self.lines else {
            out.copy_from_slice(input);
            return Ok(());
        };
        // The input has this rank's rows, and the output its columns.
        let ((before, rows), (after, columns)) = match direction {
            Direction::ToModes => ((&axes[1..], &self.planes), (&axes[..1], lines)),
            Direction::ToValues => ((&axes[..1], lines), (&axes[1..], &self.planes)),
        };
        let (height, width) = (rows[self.team.rank()], columns.iter().sum::<usize>());
        let tile = width * if before.len() > 1 { 1 } else { TILE };
        self.buffers.with(|[leaving, arriving, first, second]| {
            let (leaving, arriving) =
                (workspace(leaving, input.len().max(out.len())), workspace(arriving, out.len()));
            let (first, second): (&mut [S], &mut [S]) =
                (workspace(first, tile), workspace(second, tile));
            for (input, top) in input.chunks(tile).zip((0..).step_by(tile / width)) {
                let (done, spare) = (&mut first[..input.len()], &mut second[..input.len()]);
                let turn = (input.len() > width).then_some(Axis::Transpose(input.len() / width));
                passes(turn.iter().chain(before), done, input, spare, direction)?;
                for (row, mut values) in (top..).zip(done.chunks(width)) {
                    let mut start = 0;
                    for &count in columns {
                        leaving[start + row * count..][..count].copy_from_slice(&values[..count]);
                        (start, values) = (start + height * count, &values[count..]);
                    }
                }
            }
            let sent = Vec::from_iter(columns.iter().map(|count| height * count));
            let received =
                Vec::from_iter(rows.iter().map(|count| count * columns[self.team.rank()]));
            self.team.all_to_all((arriving, &received), (&leaving[..input.len()], &sent));
            passes(after.iter(), out, arriving, &mut leaving[..arriving.len()], direction)
        })
    }
}

/// The place of part `rank` among consecutive parts of these lengths.
fn part(counts: &[usize], rank: usize) -> Range<usize> {
    let start = counts[..rank].iter().sum();
    start..start + counts[rank]
}

fn workspace<S: Scalar>(buffer: &mut Vec<f64>, len: usize) -> &mut [S] {
    let len = len * size_of::<S>() / size_of::<f64>();
    buffer.resize(len.max(buffer.len()), 0.0);
    bytemuck::cast_slice_mut(&mut buffer[..len])
}

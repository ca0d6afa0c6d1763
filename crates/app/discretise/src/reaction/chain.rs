//! The entries of the Jacobian of [`Stages`]. Each stage has a sparse matrix of its derivatives by the
//! unknowns, whose rows are sums of multiples of rows of earlier ones. Which entry adds to which is
//! found once.

use std::ops::Range;
use std::sync::Arc;

use phistep_core::{Discretisation, Operator, Scalar};

use super::fluxes::Fluxes;
use super::partials::Partials;
use super::stages::{Stage, Stages};

/// A functional at many sites makes a dense block. It is taken up to this many entries, and so many
/// more for each unknown.
const DENSE_ENTRIES: [usize; 2] = [5000, 4];

pub(super) struct Chain<T> {
    pub(super) places: Arc<[[usize; 2]]>,
    /// Whether a dense block has been left out.
    pub(super) is_partial: bool,
    /// The position of each of the places among the `values`.
    positions: Vec<u32>,
    /// The entries of all stages, and the stretches of those that change with the state.
    values: Vec<T>,
    sums: Vec<(Range<usize>, Terms)>,
}

/// Each adds a multiple of the entry at its second position to that at its first.
enum Terms {
    Fixed(Vec<([u32; 2], f64)>),
    /// The multiples are those with some number among the partials of the formula with this index.
    Partial(usize, Vec<([u32; 2], u32)>),
    /// The multiples are those with some number among the derivatives of a weak form by its sources.
    Fluxes(Fluxes, Vec<([u32; 2], u32)>),
}

/// The rows of all stages so far.
#[derive(Default)]
struct Rows {
    /// For each stage, where each of its rows starts among the `columns`, and where the last ends.
    starts: Vec<Vec<u32>>,
    columns: Vec<u32>,
}

impl Rows {
    fn row(&self, stage: usize, row: usize) -> Range<u32> {
        self.starts[stage][row]..self.starts[stage][row + 1]
    }

    /// Adds a stage of `count` rows. `parts` lists the stage, the row and the multiple of each part of one.
    fn push<M: Copy>(
        &mut self,
        count: usize,
        parts: impl Fn(usize, &mut Vec<(usize, usize, M)>),
    ) -> Vec<([u32; 2], M)> {
        let (mut starts, mut terms) = (vec![self.columns.len() as u32], Vec::new());
        let (mut listed, mut found) = (Vec::new(), Vec::new());
        for row in 0..count {
            parts(row, &mut listed);
            for (stage, row, multiple) in listed.drain(..) {
                found.extend(
                    self.row(stage, row).map(|at| (self.columns[at as usize], at, multiple)),
                );
            }
            found.sort_by_key(|entry| entry.0);
            for alike in found.chunk_by(|a, b| a.0 == b.0) {
                terms.extend(
                    alike
                        .iter()
                        .map(|&(_, at, multiple)| ([self.columns.len() as u32, at], multiple)),
                );
                self.columns.push(alike[0].0);
            }
            found.clear();
            starts.push(self.columns.len() as u32);
        }
        self.starts.push(starts);
        terms
    }
}

impl<T: Scalar> Chain<T> {
    pub(super) fn new(stages: &Stages<T>, partials: &[Partials<T>]) -> Self {
        let (system, mut rows, mut is_partial) = (&stages.system, Rows::default(), false);
        let (mut values, mut sums, mut is_fixed) = (Vec::new(), Vec::new(), Vec::new());
        for (stage, count) in stages.stages.iter().zip(stages.values.iter().map(Vec::len)) {
            let first = rows.columns.len();
            let (terms, fixed) = match *stage {
                Stage::Field(field) => {
                    let (nodes, unknowns) =
                        (system.fields()[field].nodes_of_unknowns(), system.unknowns_of(field));
                    let starts = (0..=count)
                        .map(|node| (first + nodes.partition_point(|&other| other < node)) as u32);
                    rows.starts.push(starts.collect());
                    rows.columns.extend(unknowns.map(|unknown| unknown as u32));
                    values.resize(rows.columns.len(), T::ONE);
                    (Terms::Fixed(Vec::new()), true)
                }
                Stage::Past(..) | Stage::Fixed => (Terms::Fixed(rows.push(count, |_, _| {})), true),
                Stage::Linear(ref matrix, source) => {
                    let terms = rows.push(count, |i, parts| {
                        parts.extend(matrix.row(i).map(|(j, a)| (source, j, a)))
                    });
                    (Terms::Fixed(terms), is_fixed[source])
                }
                Stage::Spread(source) => {
                    let fits = count * rows.row(source, 0).len()
                        <= DENSE_ENTRIES[0] + DENSE_ENTRIES[1] * system.dim();
                    is_partial |= !fits;
                    let terms =
                        rows.push(count, |_, parts| parts.extend(fits.then_some((source, 0, 1.0))));
                    (Terms::Fixed(terms), is_fixed[source])
                }
                Stage::Fluxes(ref fluxes) => {
                    let (sources, entries) = (fluxes.sources(), fluxes.form.entry_count());
                    let terms = rows.push(count, |node, parts| {
                        let (places, columns) = fluxes.form.row(node);
                        for (k, &source) in sources.iter().enumerate() {
                            let row = columns.iter().zip(places.clone());
                            parts
                                .extend(row.map(|(&j, at)| (source, j, (k * entries + at) as u32)));
                        }
                    });
                    (Terms::Fluxes(fluxes.clone(), terms), false)
                }
                Stage::Formula(formula, ref inputs) => {
                    let Partials { pairs, points, .. } = &partials[formula];
                    let terms = rows.push(count, |row, parts| {
                        let (site, own) = (
                            row % points,
                            pairs.iter().enumerate().filter(|(_, pair)| pair[0] == row / points),
                        );
                        parts.extend(own.filter_map(|(k, pair)| {
                            Some((inputs[pair[1]]?, site, (k * points + site) as u32))
                        }));
                    });
                    (Terms::Partial(formula, terms), false)
                }
            };
            values.resize(rows.columns.len(), T::ZERO);
            if fixed {
                terms.add(&mut values, partials)
            } else {
                sums.push((first..values.len(), terms))
            }
            is_fixed.push(fixed);
        }

        let (mut places, mut positions, last) = (Vec::new(), Vec::new(), stages.stages.len() - 1);
        for (index, field) in system.fields().iter().enumerate() {
            for (unknown, node) in system.unknowns_of(index).zip(field.nodes_of_unknowns()) {
                let row = rows.row(last, index * field.node_count() + node);
                places.extend(row.clone().map(|at| [unknown, rows.columns[at as usize] as usize]));
                positions.extend(row);
            }
        }
        Self { places: places.into(), is_partial, positions, values, sums }
    }

    /// The values of the entries, given the `partials` of all formulas.
    pub(super) fn values(&mut self, partials: &[Partials<T>]) -> impl Iterator<Item = T> {
        for (range, terms) in &self.sums {
            self.values[range.clone()].fill(T::ZERO);
            terms.add(&mut self.values, partials);
        }
        self.positions.iter().map(|&at| self.values[at as usize])
    }
}

impl Terms {
    /// A derivative that does not exist, as that of a root at zero, must not spoil the others in its sum.
    fn add<T: Scalar>(&self, values: &mut [T], partials: &[Partials<T>]) {
        let mut add_multiples = |terms: &[([u32; 2], u32)], multiples: &[T]| {
            for &([to, from], at) in terms {
                let term = values[from as usize] * multiples[at as usize];
                values[to as usize] += if term.is_finite() { term } else { T::ZERO };
            }
        };
        match self {
            Self::Partial(formula, terms) => add_multiples(terms, &partials[*formula].values),
            Self::Fluxes(fluxes, terms) => {
                let each =
                    fluxes.sources().into_iter().map(|source| fluxes.derivative(source, partials));
                add_multiples(terms, &Vec::from_iter(each).concat());
            }
            Self::Fixed(terms) => terms.iter().for_each(|&([to, from], a)| {
                let term = values[from as usize].times(a);
                values[to as usize] += term;
            }),
        }
    }
}

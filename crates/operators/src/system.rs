//! Systems of fields: the discretisation whose `A0`, `C` and `D` are block diagonal.

use std::ops::Range;

use phistep_core::{
    BoundaryPoint, Complex64, Discretisation, Error, Factor, Hints, Operator, Team,
};
use phistep_core::{Fill, Point, Recurrence, Resolvent, Result, Scalar, vector};
use rayon::prelude::*;

/// Several fields, each with its own discretisation. Every vector of the system holds the
/// vectors of the fields one after the other.
#[derive(Clone, Debug)]
pub struct System<D> {
    fields: Vec<D>,
    ranges: Vec<Ranges>,
    boundary: Vec<BoundaryPoint>,
    team: Team,
}

/// Where one field lies in each kind of vector.
#[derive(Clone, Debug, Default)]
struct Ranges {
    unknowns: Range<usize>,
    nodes: Range<usize>,
    data: Range<usize>,
}

/// Takes its kernel by pointer, so that rayon's machinery is compiled once for all of them.
#[inline(never)]
fn side_by_side<T: Send>(blocks: Vec<&mut [T]>, kernel: &(dyn Fn(usize, &mut [T]) + Sync)) {
    blocks.into_par_iter().enumerate().for_each(|(i, block)| kernel(i, block));
}

impl<D> System<D> {
    /// Joins `fields`, which must have one [team](Operator::team).
    pub fn new<T: Scalar>(fields: Vec<D>) -> Self
    where
        D: Discretisation<T>,
    {
        let (mut ranges, mut boundary) = (Vec::new(), Vec::new());
        let mut last = Ranges::default();
        for (index, field) in fields.iter().enumerate() {
            let after = |range: Range<usize>, len| range.end..range.end + len;
            last = Ranges {
                unknowns: after(last.unknowns, field.operator().dim()),
                nodes: after(last.nodes, field.node_count()),
                data: after(last.data, field.boundary().len()),
            };
            ranges.push(last.clone());
            boundary.extend_from_slice(field.boundary());
            boundary[last.data.clone()].iter_mut().for_each(|point| point.field = index);
        }
        let team = fields.first().map(|field| field.operator().team().clone()).unwrap_or_default();
        Self { fields, ranges, boundary, team }
    }

    /// The discretisation of each field.
    pub fn fields(&self) -> &[D] {
        &self.fields
    }

    /// Where the unknowns of a field lie among those of the system.
    ///
    /// # Panics
    /// If there is no such field.
    pub fn unknowns_of(&self, field: usize) -> Range<usize> {
        self.ranges[field].unknowns.clone()
    }

    /// Where the boundary data of a field lie among those of the system.
    ///
    /// # Panics
    /// If there is no such field.
    pub fn data_of(&self, field: usize) -> Range<usize> {
        self.ranges[field].data.clone()
    }

    fn parts(&self) -> impl Iterator<Item = (&D, Ranges)> {
        self.fields.iter().zip(self.ranges.iter().cloned())
    }

    /// Lets each field fill its own part of `out`, whose `range` it tells.
    fn fill_each<T: Send>(
        &self,
        out: &mut [T],
        range: fn(&Ranges) -> &Range<usize>,
        fill: impl Fn(&D, &mut [T], Ranges) + Sync,
    ) where
        D: Sync,
    {
        let (threads, mut rest) = (vector::threads_for(out.len()), out);
        let blocks = self.ranges.iter().map_while(|at| rest.split_off_mut(..range(at).len()));
        let fill = |(i, block): (usize, &mut [T])| {
            fill(&self.fields[i], block, Ranges::clone(&self.ranges[i]))
        };
        // A thread that keeps to its own field shares no cache lines with the others.
        if threads == 1 {
            blocks.enumerate().for_each(fill);
        } else {
            side_by_side(blocks.collect(), &|i, block| fill((i, block)));
        }
    }

    /// An earlier field that has the very operator of the one with this `index`, and so its factors.
    fn twin_of<T: Scalar>(&self, index: usize) -> Option<usize>
    where
        D: Discretisation<T>,
    {
        let own = self.fields[index].operator();
        self.fields[..index]
            .iter()
            .position(|other| size_of_val(own) > 0 && std::ptr::addr_eq(other.operator(), own))
    }

    fn factor_each<'a, T: Scalar, S: Scalar>(
        &'a self,
        factor: impl Fn(&'a D) -> Result<Box<dyn Factor<S> + 'a>>,
    ) -> Result<Box<dyn Factor<S> + 'a>>
    where
        D: Discretisation<T>,
    {
        let (mut factors, mut blocks) = (Vec::new(), Vec::<(usize, Range<usize>)>::new());
        for (index, (field, at)) in self.parts().enumerate() {
            let own = self.twin_of(index).map_or(factors.len(), |twin| blocks[twin].0);
            if own == factors.len() {
                factors.push(factor(field)?);
            }
            blocks.push((own, at.unknowns));
        }
        Ok(Box::new(BlockFactor { factors, blocks }))
    }
}

impl<T: Scalar, D: Discretisation<T>> Operator<T> for System<D> {
    fn dim(&self) -> usize {
        self.ranges.last().map_or(0, |at| at.unknowns.end)
    }

    fn team(&self) -> &Team {
        &self.team
    }

    fn full_dim(&self) -> usize {
        self.fields.iter().map(|field| field.operator().full_dim()).sum()
    }

    fn apply(&self, y: &mut [T], x: &[T]) {
        for (field, Ranges { unknowns, .. }) in self.parts() {
            field.operator().apply(&mut y[unknowns.clone()], &x[unknowns]);
        }
    }

    fn recur(&self, recurrence: &Recurrence<'_, T>, mut vectors: [&mut [T]; 3]) {
        for (field, Ranges { unknowns, .. }) in self.parts() {
            let sources = recurrence.sources.iter().map(|&(a, c)| (a, &c[unknowns.clone()]));
            let diagonal = recurrence.diagonal.map(|entries| &entries[unknowns.clone()]);
            let part = Recurrence { sources: &Vec::from_iter(sources), diagonal, ..*recurrence };
            field.operator().recur(&part, vectors.each_mut().map(|x| &mut x[unknowns.clone()]));
        }
    }

    fn inner(&self, x: &[T], y: &[T]) -> T {
        let each = self.parts().map(|(field, at)| (field.operator(), at.unknowns));
        each.map(|(a, at)| a.inner(&x[at.clone()], &y[at])).sum()
    }

    fn max_norm(&self, x: &[T]) -> f64 {
        vector::largest(self.parts().map(|(field, at)| field.operator().max_norm(&x[at.unknowns])))
    }

    fn hints(&self) -> Hints {
        let each = self.fields.iter().map(|field| field.operator().hints());
        each.reduce(Hints::union).unwrap_or_default()
    }

    fn triplets(&self) -> Option<Vec<(usize, usize, T)>> {
        let mut entries = Vec::new();
        for (field, Ranges { unknowns, .. }) in self.parts() {
            let own = field.operator().triplets()?.into_iter();
            entries.extend(own.map(|(i, j, a)| (unknowns.start + i, unknowns.start + j, a)));
        }
        Some(entries)
    }
}

impl<T: Scalar, D: Discretisation<T>> Resolvent<T> for System<D> {
    fn factor(&self, shift: T) -> Result<Box<dyn Factor<T> + '_>> {
        self.factor_each(|field| field.operator().factor(shift))
    }

    fn factor_complex(&self, shift: Complex64) -> Result<Box<dyn Factor<Complex64> + '_>> {
        self.factor_each(|field| field.operator().factor_complex(shift))
    }

    fn fill(&self) -> Option<Fill> {
        self.fields.iter().enumerate().try_fold(Fill::default(), |sum, (index, field)| {
            let Fill { entries, operations } = field.operator().fill()?;
            let operations = if self.twin_of(index).is_some() { 0.0 } else { operations };
            Some(Fill { entries: sum.entries + entries, operations: sum.operations + operations })
        })
    }
}

struct BlockFactor<'a, T> {
    factors: Vec<Box<dyn Factor<T> + 'a>>,
    /// For each field, the index of its factors and its unknowns.
    blocks: Vec<(usize, Range<usize>)>,
}

impl<T: Scalar> Factor<T> for BlockFactor<'_, T> {
    fn solve_in_place(&self, x: &mut [T]) -> Result<()> {
        Error::check_size(
            "the right-hand side",
            self.blocks.last().map_or(0, |(_, at)| at.end),
            x.len(),
        )?;
        self.blocks
            .iter()
            .try_for_each(|(own, at)| self.factors[*own].solve_in_place(&mut x[at.clone()]))
    }
}

impl<T: Scalar, D: Discretisation<T>> Discretisation<T> for System<D> {
    fn operator(&self) -> &dyn Resolvent<T> {
        self
    }

    fn node_count(&self) -> usize {
        self.ranges.last().map_or(0, |at| at.nodes.end)
    }

    fn nodes(&self) -> Vec<Point> {
        self.fields.iter().flat_map(D::nodes).collect()
    }

    fn boundary(&self) -> &[BoundaryPoint] {
        &self.boundary
    }

    fn add_boundary(&self, out: &mut [T], data: &[T]) {
        self.parts().for_each(|(f, at)| f.add_boundary(&mut out[at.unknowns], &data[at.data]));
    }

    fn add_boundary_mass(&self, out: &mut [T], data: &[T]) {
        self.parts().for_each(|(f, at)| f.add_boundary_mass(&mut out[at.unknowns], &data[at.data]));
    }

    fn has_boundary_mass(&self) -> bool {
        self.fields.iter().any(D::has_boundary_mass)
    }

    fn project(&self, rates: &mut [T], nodal: &[T]) {
        self.fill_each(rates, |at| &at.unknowns, |f, out, at| f.project(out, &nodal[at.nodes]));
    }

    fn add_lift(&self, lift: &mut [T], image: &mut [T], data: &[T]) {
        for (field, Ranges { unknowns: at, data: own, .. }) in self.parts() {
            field.add_lift(&mut lift[at.clone()], &mut image[at], &data[own]);
        }
    }

    fn restrict(&self, unknowns: &mut [T], nodal: &[T]) {
        self.fill_each(unknowns, |at| &at.unknowns, |f, out, at| f.restrict(out, &nodal[at.nodes]));
    }

    fn expand(&self, nodal: &mut [T], unknowns: &[T], data: &[T]) {
        self.fill_each(
            nodal,
            |at| &at.nodes,
            |field, out, at| {
                field.expand(out, &unknowns[at.unknowns], &data[at.data]);
            },
        );
    }

    fn boundary_values(&self, values: &mut [T], nodal: &[T]) {
        self.parts().for_each(|(f, at)| f.boundary_values(&mut values[at.data], &nodal[at.nodes]));
    }

    fn normal_derivatives(&self, out: &mut [T], nodal: &[T]) {
        self.parts().for_each(|(f, at)| f.normal_derivatives(&mut out[at.data], &nodal[at.nodes]));
    }

    fn l2_norm(&self, unknowns: &[T]) -> f64 {
        self.parts().map(|(field, at)| field.l2_norm(&unknowns[at.unknowns])).fold(0.0, f64::hypot)
    }
}

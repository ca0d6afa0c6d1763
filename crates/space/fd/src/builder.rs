//! Assembly of `A0` and `C` from terms and boundary conditions.
//!
//! If every term involves one axis only and every Robin condition is the same all over its side,
//! `A0` is a Kronecker sum and only one line of stencils along each axis is formed.

use std::sync::{Arc, OnceLock};

use phistep_core::{Error, Result, Scalar, Team};
use phistep_operators::{KroneckerSum, Sparse};

use crate::field::{Coupling, Interior, Local};
use crate::fractional::Fractional;
use crate::grid::Region;
use crate::layout::{Face, Layout, Target};
use crate::slabs::Slab;
use crate::stencil::visit;
use crate::{Boundary, Fd2, FdTerm, Grid, Side, Slabs};

/// Collects the parts of an [`Fd2`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Fd2Builder<T> {
    grid: Grid,
    terms: Vec<(T, FdTerm)>,
    named: [Option<Boundary>; 6],
    others: Option<Boundary>,
    team: Team,
}

impl<T: Scalar> Fd2Builder<T> {
    pub(crate) fn new(grid: Grid) -> Self {
        Self {
            grid,
            terms: Vec::new(),
            named: Default::default(),
            others: None,
            team: Team::default(),
        }
    }

    /// Adds `weight` times `term`.
    pub fn term(mut self, weight: T, term: FdTerm) -> Self {
        self.terms.push((weight, term));
        self
    }

    /// Adds `weight` times the Laplacian.
    pub fn laplace(self, weight: T) -> Self {
        (0..self.grid.axes().len())
            .fold(self, |sum, axis| sum.term(weight, FdTerm::diffusion(axis, 1.0)))
    }

    /// Sets the condition on one side.
    pub fn boundary(mut self, side: Side, boundary: Boundary) -> Self {
        self.named[side as usize] = Some(boundary);
        self
    }

    /// Sets the condition on the sides that have no other.
    pub fn all_sides(mut self, boundary: Boundary) -> Self {
        self.others = Some(boundary);
        self
    }

    /// Divides the grid into [`Slabs`] among a `team`, all of whose ranks must build the same.
    ///
    /// Unknowns and nodal values are then those of one slab, and the boundary points are those on
    /// and beside it. Shifted systems are solved by iteration.
    pub fn divided(self, team: &Team) -> Self {
        Self { team: team.clone(), ..self }
    }

    /// Assembles the discretisation. Both ends of an axis need a condition if a term
    /// differentiates along it.
    pub fn build(self) -> Result<Fd2<T>> {
        let exists = |side: Side| self.grid.sides().any(|s| s == side);
        if let Some(side) =
            Side::ALL.into_iter().find(|&s| self.named[s as usize].is_some() && !exists(s))
        {
            let reason = format!("the side {} belongs to a periodic or missing axis", side.name());
            return Err(Error::Unsuitable { reason, cure: "remove its boundary condition" });
        }
        let condition =
            |side: Side| Some((side, self.named[side as usize].as_ref().or(self.others.as_ref())?));
        let boundaries = Vec::from_iter(self.grid.sides().filter_map(condition));
        let slabs = Slabs::new(self.grid.clone(), &self.team)?;
        let layout = self.team.agree(Layout::new(slabs, &boundaries))?;
        self.terms.iter().try_for_each(|(_, term)| check_axes(&layout, term))?;

        let (fractional, terms): (Vec<_>, Vec<_>) =
            self.terms.iter().cloned().partition(|(_, term)| term.is_fractional());
        let coupling = self.team.agree(couple(&layout, &self.terms, &layout.rim(), &layout.own))?;
        let interior = if !self.team.is_alone() {
            let whole = separate_whole(&layout, &boundaries, &terms)?;
            Interior::Divided(Arc::new(Slab::new(&layout, &terms, whole)?))
        } else if fractional.is_empty() {
            Interior::Local(local(&layout, &terms)?)
        } else {
            let operator =
                Arc::new(Fractional::new(&layout, local(&layout, &terms)?, &fractional)?);
            Interior::Fractional { operator, terms: self.terms, dense: OnceLock::new() }
        };
        Ok(Fd2::new(layout, interior, coupling))
    }
}

/// The sum of `terms` by stored matrices.
pub(crate) fn local<T: Scalar>(layout: &Layout, terms: &[(T, FdTerm)]) -> Result<Local<T>> {
    Ok(match separate(layout, terms)? {
        Some(sum) => Local::Separable(sum),
        None => Local::General(assemble(layout, terms, &layout.unknowns)?.symmetrised()),
    })
}

/// The sum of `terms` with one matrix for each axis, if it separates.
pub(crate) fn separate<T: Scalar>(
    layout: &Layout,
    terms: &[(T, FdTerm)],
) -> Result<Option<KroneckerSum<T>>> {
    let axes = layout.grid().axes().len();
    let uniform = |face: &Face| {
        let mut ratios = layout.ratios(face);
        ratios.next().is_none_or(|first| ratios.all(|ratio| ratio == first))
    };
    let separable = terms.iter().all(|(_, term)| term.sole_axis(axes).is_some());
    if !(separable && layout.faces.iter().all(uniform)) {
        return Ok(None);
    }
    let factor = |axis: usize| {
        let line = layout.unknowns.corner().with(axis, layout.unknowns.0[axis].clone());
        let mut entries = Vec::new();
        for (weight, term) in terms.iter().filter(|(_, term)| term.sole_axis(axes) == Some(axis)) {
            visit(layout, term, weight.re(), &line, |at, target, w| {
                if let Target::Unknown(column) = target {
                    entries.push((line.number(at), line.number(column), weight.times(w)));
                }
            })?;
        }
        Ok(Sparse::new(line.len(), line.len(), entries)?.symmetrised())
    };
    KroneckerSum::new((0..axes.max(1)).map(factor).collect::<Result<_>>()?).map(Some)
}

/// The sum of `terms` with one matrix for each axis, if it separates on all ranks, none of which
/// holds all of a side.
fn separate_whole<T: Scalar>(
    layout: &Layout,
    boundaries: &[(Side, &Boundary)],
    terms: &[(T, FdTerm)],
) -> Result<Option<KroneckerSum<T>>> {
    // The one factor of a line would be the whole matrix.
    if layout.grid().axes().len() < 2 {
        return Ok(None);
    }
    let edges = Layout::of_edges(layout.slabs.clone(), boundaries)?;
    let is_uniform = layout.faces.iter().zip(&edges.faces).all(|(face, end)| {
        edges.ratios(end).all(|first| layout.ratios(face).all(|ratio| ratio == first))
    });
    if layout.team().all(is_uniform) { separate(&edges, terms) } else { Ok(None) }
}

pub(crate) fn check_axes(layout: &Layout, term: &FdTerm) -> Result<()> {
    if term.is_fractional() {
        layout.team().check_alone("a fractional derivative", "run it on one rank")?;
    }
    let axes = layout.grid().axes().len();
    if let Some(axis) = term.highest_axis() {
        Error::check_range("the axis of a term", axis as f64, axis < axes, "one of the grid's")?;
    }
    match layout.grid().sides().find(|&s| term.differentiates(s.axis()) && layout.face(s).is_none())
    {
        None => Ok(()),
        Some(side) => Err(Error::Unsuitable {
            reason: format!("the side {} has no boundary condition", side.name()),
            cure: "give it one, or make the axis periodic",
        }),
    }
}

/// The weights of the own unknowns in the sum of `terms`, at the nodes `rows`.
pub(crate) fn assemble<T: Scalar>(
    layout: &Layout,
    terms: &[(T, FdTerm)],
    rows: &Region,
) -> Result<Sparse<T>> {
    // Most stencils have three entries. A list that grew by itself would touch twice the memory.
    let mut entries = Vec::with_capacity(3 * terms.len() * rows.len());
    for (weight, term) in terms {
        visit(layout, term, weight.re(), rows, |at, target, w| {
            if let Target::Unknown(column) = target
                && layout.own.contains(column)
            {
                entries.push((rows.number(at), layout.own.number(column), weight.times(w)));
            }
        })?;
    }
    Sparse::new(rows.len(), layout.own.len(), entries)
}

/// The weights of the boundary data in the sum of `terms`, in some `parts` of the nodes `rows`.
pub(crate) fn couple<T: Scalar>(
    layout: &Layout,
    terms: &[(T, FdTerm)],
    parts: &[Region],
    rows: &Region,
) -> Result<Coupling<T>> {
    let (mut entries, mut local) = (Vec::new(), Vec::new());
    for (weight, term) in terms {
        let beyond = term.reach_beyond(layout.grid())?;
        local.extend(beyond.map(|(factor, term)| (weight.times(factor), term)));
        local.extend((!term.is_fractional()).then(|| (*weight, term.clone())));
    }
    for ((weight, term), part) in
        local.iter().flat_map(|term| parts.iter().map(move |part| (term, part)))
    {
        visit(layout, term, weight.re(), part, |at, target, w| {
            if let (Target::Datum(datum), true) = (target, w != 0.0) {
                entries.push((rows.number(at), datum, weight.times(w)));
            }
        })?;
    }
    Ok(Coupling(entries))
}

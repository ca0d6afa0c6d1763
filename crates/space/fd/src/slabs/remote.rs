//! `A_far`: the weights that the stencils of a slab give to the unknowns of others.

use phistep_core::{Result, Scalar};

use super::Halo;
use crate::FdTerm;
use crate::field::Coupling;
use crate::grid::Region;
use crate::layout::{Layout, Target};
use crate::stencil::{REACH, visit};

#[derive(Debug)]
pub(crate) struct RemoteCoupling<T> {
    pub(crate) halo: Halo<T>,
    /// From the values of the halo to the rows.
    pub(crate) coupling: Coupling<T>,
}

impl<T: Scalar> RemoteCoupling<T> {
    /// The coupling to other ranks of the sum of `terms`, at the own nodes `rows`. Only the planes
    /// that have a weight travel.
    pub(crate) fn new(layout: &Layout, terms: &[(T, FdTerm)], rows: &Region) -> Result<Self> {
        let (planes, mut entries) = (&rows.0[0], Vec::new());
        let is_outer = |&i: &usize| i < planes.start + REACH || i + REACH >= planes.end;
        let outcome = planes.clone().filter(is_outer).try_for_each(|i| {
            let plane = rows.clone().within(i..i + 1);
            terms.iter().try_for_each(|(weight, term)| {
                visit(layout, term, weight.re(), &plane, |at, target, w| match target {
                    Target::Unknown(column) if w != 0.0 && !layout.own.contains(column) => {
                        entries.push((rows.number(at), column, weight.times(w)));
                    }
                    _ => {}
                })
            })
        });
        layout.team().agree(outcome)?;
        let mut reached = Vec::from_iter(entries.iter().map(|&(_, column, _)| column[0]));
        reached.sort_unstable();
        reached.dedup();
        let halo = Halo::new(&layout.slabs, &layout.unknowns, reached);
        let entry = |(row, column, weight)| Some((row, halo.position(column)?, weight));
        let coupling = Coupling(entries.into_iter().filter_map(entry).collect());
        Ok(Self { halo, coupling })
    }

    /// `out += A_far U_far`, after `own(out)` has run while the halo of `unknowns` travelled.
    pub(crate) fn add_after(&self, out: &mut [T], unknowns: &[T], own: impl Fn(&mut [T])) {
        self.halo.fetch(
            (&mut (out, unknowns), |state| state.1),
            |state| own(state.0),
            |state, far| self.coupling.add(state.0, far),
        );
    }
}

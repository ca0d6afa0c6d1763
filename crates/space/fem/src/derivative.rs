//! The value of a term at the nodes, from its weak form with a lumped mass:
//!
//! ```math
//! (\text{term} \; u)_i = \frac{(\text{term} \; u, v_i)}{(1, v_i)}.
//! ```
//!
//! For a first derivative that is the mean of the gradients around a node, by size. A second
//! derivative needs the flux, which only Robin conditions give. Other nodes on the boundary take
//! the mean of their neighbours further in.

use std::collections::BTreeSet;

use phistep_core::{Error, Result, Scalar};
use phistep_operators::Sparse;

use crate::assembly::Form;
use crate::layout::{Coupling, Layout};
use crate::term::Kind;
use crate::{Fem, FemTerm, Mass};

/// A term applied to a field, as a function of its unknowns and boundary data.
#[derive(Clone, Debug)]
pub struct Derivative<T> {
    matrix: Sparse<T>,
    coupling: Coupling<T>,
}

impl<T: Scalar> Derivative<T> {
    /// The weights of the unknowns, with a row for each node.
    pub fn matrix(&self) -> &Sparse<T> {
        &self.matrix
    }

    /// Writes the value at each node to `out`.
    ///
    /// # Panics
    /// If a slice is too short.
    pub fn apply(&self, out: &mut [T], unknowns: &[T], data: &[T]) {
        out.fill(T::ZERO);
        self.matrix.add_product(out, unknowns);
        self.coupling.add(out, data);
    }
}

impl<T: Scalar> Fem<T> {
    /// The map from this field to `term` applied to it, at all nodes. It serves reactions that hold
    /// derivatives, such as `u du/dx`.
    ///
    /// On an irregular mesh a second derivative converges only in the mean, not node by node. That
    /// is enough for a source term.
    pub fn derivative(&self, term: FemTerm) -> Result<Derivative<T>> {
        let (layout, weights) = (&self.layout, self.mesh().weights());
        term.check_axes(self.mesh().axis_count())?;
        let sources = sources(layout, matches!(term.kind, Kind::Diffusion(..)))?;
        let form = Form::new(layout, &[(T::ONE, term)], Mass::Lumped)?;

        let (mut entries, mut coupling) = (Vec::new(), Coupling(Vec::new()));
        for (row, node, share) in sources.entries() {
            let scale = share / weights[node];
            entries.extend(form.row(node).map(|(column, a)| (row, column, a.times(scale))));
            let from = &form.data[form.data.partition_point(|entry| entry.0 < node)..];
            let data = from.iter().take_while(|entry| entry.0 == node);
            coupling.0.extend(data.map(|&(_, datum, w)| (row, datum, w.times(scale))));
        }
        let matrix = layout.split(weights.len(), entries.into_iter(), &mut coupling)?;
        Ok(Derivative { matrix, coupling })
    }
}

/// For each node, the nodes whose weak forms it takes, with their shares.
fn sources(layout: &Layout, needs_flux: bool) -> Result<Sparse<f64>> {
    let (mesh, count) = (&layout.mesh, layout.numbers.len());
    let mut open = BTreeSet::new();
    if needs_flux {
        let known = BTreeSet::from_iter(layout.natural.iter().map(|(facet, _)| facet));
        let facets = mesh.parts().iter().flat_map(|part| &part.outer);
        open.extend(
            facets.filter(|facet| !known.contains(facet)).flat_map(|&f| mesh.facet_nodes(f)),
        );
        open.extend(layout.fixed.iter().map(|entry| entry.0));
    }
    let own =
        |node| if mesh.uses(node) && !open.contains(&node) { vec![(node, 1.0)] } else { vec![] };
    let mut rows = Vec::from_iter((0..count).map(own));

    // Spread from the nodes that have a value, one layer at a time.
    let mut layer = open.clone();
    while !layer.is_empty() {
        let mean = |node: usize| {
            let near = layout.neighbours[node].iter().filter_map(|&other| rows[other].first());
            let near = Vec::from_iter(near.map(|source| source.0));
            let shares = near.iter().map(|&source| (source, 1.0 / near.len() as f64));
            (!near.is_empty()).then(|| (node, Vec::from_iter(shares)))
        };
        let reached = Vec::from_iter(layer.into_iter().filter_map(mean));
        reached.iter().for_each(|(node, _)| _ = open.remove(node));
        let beyond = reached.iter().flat_map(|&(node, _)| &layout.neighbours[node]);
        layer = beyond.copied().filter(|node| open.contains(node)).collect();
        reached.into_iter().for_each(|(node, row)| rows[node] = row);
    }
    if let Some(&node) = open.first() {
        let reason = format!("no inner node gives a second derivative at {}", mesh.place(node));
        return Err(Error::Unsuitable { reason, cure: "refine the mesh" });
    }

    let borrowed = (0..count).map(|node| (node, node, 1.0)).chain(layout.stand_ins.iter().copied());
    let entries =
        borrowed.flat_map(|(row, node, w)| rows[node].iter().map(move |&(j, s)| (row, j, w * s)));
    Sparse::new(count, count, entries)
}

//! Which nodes are unknowns, and which points take boundary data. The values at all nodes are
//!
//! ```math
//! u = S U + E g,
//! ```
//!
//! where `S` puts the unknowns in place and `E` the Dirichlet data. Where several Dirichlet parts
//! meet, a node takes the mean of theirs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use phistep_core::{BoundaryPoint, Condition, Error, Result, Scalar};
use phistep_operators::Sparse;

use crate::lists::Lists;
use crate::mesh::{Facet, Part};
use crate::triples::{dot, mix, norm, unit};
use crate::{Boundary, Mesh};

/// The cosine of the turn, 25 degrees, from which a boundary has a corner rather than a curve.
const CORNER: f64 = 0.906;

/// The condition of a part, and whether it was given for that very part.
#[derive(Clone, Copy)]
pub(crate) struct PartCondition<'a> {
    pub(crate) boundary: &'a Boundary,
    pub(crate) named: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) mesh: Arc<Mesh>,
    pub(crate) neighbours: Lists,
    /// The node of each unknown, and the unknown of each node.
    pub(crate) unknowns: Vec<usize>,
    pub(crate) numbers: Vec<Option<usize>>,
    pub(crate) points: Vec<BoundaryPoint>,
    /// The node of each point.
    pub(crate) places: Vec<usize>,
    /// `E`, as `(node, datum, weight)` by increasing node.
    pub(crate) fixed: Vec<(usize, usize, f64)>,
    /// The facets with a Robin condition, and the points at their corners.
    pub(crate) natural: Vec<(Facet, Vec<usize>)>,
    /// The values of the nodes that belong to no cell, as `(node, other node, weight)`.
    pub(crate) stand_ins: Vec<(usize, usize, f64)>,
}

impl Layout {
    /// Applies the claim of each part. If `complete`, they must cover the boundary.
    pub(crate) fn new(
        mesh: Arc<Mesh>,
        claims: &[Option<PartCondition>],
        complete: bool,
    ) -> Result<Self> {
        let shares = share_out(mesh.parts(), claims, complete)?;
        let (neighbours, stand_ins) = (mesh.neighbours(), mesh.stand_ins());
        let (unknowns, numbers, points, places, fixed, natural) = Default::default();
        let mut layout =
            Self { mesh, neighbours, unknowns, numbers, points, places, fixed, natural, stand_ins };
        for (side, (facets, claim)) in shares.iter().zip(claims).enumerate() {
            claim.map_or(Ok(()), |claim| layout.add_part(side, facets, claim.boundary))?;
        }

        let mut free = Vec::from_iter((0..layout.mesh.nodes().len()).map(|i| layout.mesh.uses(i)));
        layout.fixed.sort_by_key(|&(node, ..)| node);
        for meeting in layout.fixed.chunk_by_mut(|a, b| a.0 == b.0) {
            let share = 1.0 / meeting.len() as f64;
            meeting.iter_mut().for_each(|entry| entry.2 = share);
            free[meeting[0].0] = false;
        }
        for (node, free) in free.into_iter().enumerate() {
            layout.numbers.push(free.then_some(layout.unknowns.len()));
            layout.unknowns.extend(free.then_some(node));
        }
        if layout.unknowns.is_empty() {
            let reason = "every node of the mesh has a Dirichlet condition".into();
            return Err(Error::Unsuitable { reason, cure: "refine the mesh" });
        }
        Ok(layout)
    }

    /// Adds a point for each node of `facets`. Its normal is the mean of theirs, by size; but a
    /// normal derivative jumps at a corner, which therefore gets a point for each of its walls.
    fn add_part(&mut self, side: usize, facets: &[Facet], boundary: &Boundary) -> Result<()> {
        let (mesh, first) = (&*self.mesh, self.points.len());
        let normals = Vec::from_iter(facets.iter().map(|&facet| mesh.normal(facet)));
        let (mut corners, mut data) = (Vec::new(), Vec::new());
        for (k, facet) in facets.iter().map(|&facet| mesh.facet(facet)).enumerate() {
            let each = facet.nodes().iter().zip(facet.weights()).enumerate();
            corners.extend(each.map(|(corner, (&node, size))| (node, k, corner, size)));
            data.push(vec![0; facet.nodes().len()]);
        }
        corners.sort_by_key(|corner| corner.0);
        for mut rest in corners.chunk_by(|a, b| a.0 == b.0).map(<[_]>::to_vec) {
            while let Some(&(node, leading, _, size)) = rest.first() {
                let is_smooth = |k: usize| dot(normals[k], normals[leading]) > CORNER;
                let wall = rest.extract_if(.., |c| boundary.is_dirichlet() || is_smooth(c.1));
                let sum = mix(wall.map(|(_, k, corner, size)| {
                    data[k][corner] = self.points.len();
                    (size, normals[k])
                }));
                // The normals cancel at the tip of a slit.
                let normal = if norm(sum) > 1e-8 * size { unit(sum) } else { normals[leading] };
                let position = mesh.nodes()[node];
                self.places.push(node);
                self.points.push(BoundaryPoint::new(position, normal, Condition::DIRICHLET, side));
            }
        }

        if boundary.is_dirichlet() {
            self.fixed.extend((first..self.points.len()).map(|p| (self.places[p], p, 1.0)));
            return Ok(());
        }
        let positions = Vec::from_iter(self.points[first..].iter().map(|point| point.position));
        for (point, condition) in self.points[first..].iter_mut().zip(boundary.sample(&positions)?)
        {
            point.condition = condition;
        }
        let vanishes = |corners: &&Vec<usize>| {
            let factors = || corners.iter().map(|&p| self.points[p].condition.normal);
            let sign = self.points[corners[0]].condition.normal.signum();
            !factors().all(|factor| factor.is_normal() && factor.signum() == sign)
        };
        if let Some(point) = data.iter().find(vanishes).map(|corners| corners[0]) {
            let (part, place) = (mesh.parts()[side].label(), mesh.place(self.places[point]));
            let reason = format!("the factor of du/dn on {part} vanishes near {place}");
            return Err(Error::Unsuitable { reason, cure: "use a Dirichlet condition there" });
        }
        self.natural.extend(facets.iter().copied().zip(data));
        Ok(())
    }

    /// Turns `(row, node, weight)` into a matrix on the unknowns, and adds the share of the
    /// Dirichlet nodes to `coupling`.
    pub(crate) fn split<T: Scalar>(
        &self,
        rows: usize,
        entries: impl Iterator<Item = (usize, usize, T)>,
        coupling: &mut Coupling<T>,
    ) -> Result<Sparse<T>> {
        let free = entries.filter_map(|(row, node, value)| {
            if self.numbers[node].is_none() {
                let from = &self.fixed[self.fixed.partition_point(|entry| entry.0 < node)..];
                let shares = from.iter().take_while(|entry| entry.0 == node);
                coupling.0.extend(shares.map(|&(_, datum, w)| (row, datum, value.times(w))));
            }
            Some((row, self.numbers[node]?, value))
        });
        Sparse::new(rows, self.unknowns.len(), free)
    }
}

/// A map from boundary data, as `(row, datum, weight)`. Nearly all its rows are empty.
#[derive(Clone, Debug)]
pub(crate) struct Coupling<T>(pub(crate) Vec<(usize, usize, T)>);

impl<T: Scalar> Coupling<T> {
    pub(crate) fn add<S: Scalar>(&self, out: &mut [S], data: &[S]) {
        self.0.iter().for_each(|&(row, datum, weight)| out[row] += weight.scaling(data[datum]));
    }
}

/// The facets on which the condition of each part holds. A facet in several parts goes to one
/// whose condition was given by name, and of those to the smallest.
fn share_out(
    parts: &[Part],
    claims: &[Option<PartCondition>],
    complete: bool,
) -> Result<Vec<Vec<Facet>>> {
    let is_named = |index: usize| claims[index].is_some_and(|claim| claim.named);
    let mut order = Vec::from_iter((0..parts.len()).filter(|&index| claims[index].is_some()));
    order.sort_by_key(|&index| {
        (!is_named(index), parts[index].outer.len() + parts[index].inner.len())
    });

    let (mut shares, mut taken, mut seen) =
        (vec![Vec::new(); parts.len()], BTreeSet::new(), BTreeMap::new());
    for index in order {
        let (part, mut inner) = (&parts[index], &[][..]);
        if let Some(PartCondition { boundary, named: true }) = claims[index] {
            check_claim(part, boundary)?;
            if let Some(twin) = seen.insert((&part.outer, &part.inner), part) {
                let reason = format!("{} and {} are the same", twin.label(), part.label());
                return Err(Error::Unsuitable { reason, cure: "give a condition to one only" });
            }
            inner = &part.inner;
        }
        shares[index].extend(part.outer.iter().chain(inner).filter(|&&facet| taken.insert(facet)));
    }
    match parts.iter().find(|part| complete && part.outer.iter().any(|f| !taken.contains(f))) {
        None => Ok(shares),
        Some(part) => Err(Error::Unsuitable {
            reason: format!("{} has no boundary condition", part.label()),
            cure: "give one to it, or to all sides",
        }),
    }
}

fn check_claim(part: &Part, boundary: &Boundary) -> Result<()> {
    let (fault, cure) = if part.strays || part.outer.len() + part.inner.len() == 0 {
        ("does not lie along the cells", "embed it in the meshed domain, or give it no condition")
    } else if !part.inner.is_empty() && !boundary.is_dirichlet() {
        ("runs inside the domain, where du/dn has no meaning", "prescribe u there, or nothing")
    } else {
        return Ok(());
    };
    Err(Error::Unsuitable { reason: format!("{} {fault}", part.label()), cure })
}

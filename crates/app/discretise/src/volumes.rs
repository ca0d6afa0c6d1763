//! The control volumes of a problem: what each end of them is to each field, and the operators that
//! its balances are written with.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use phistep_core::{Result, Side, vector};
use phistep_fem::Mesh;
use phistep_formula::{Expr, Graph};
use phistep_operators::Sparse;
use phistep_problem::terms::{Leaves, Stencil, axes_of};
use phistep_problem::{Domain, Wall};
use phistep_volumes::{BoxVolumes, ControlVolumes, Entries, MeshVolumes, Reading, Share, Sites};

#[derive(Clone, Debug)]
pub(crate) struct Volumes {
    pub(crate) geometry: Arc<dyn ControlVolumes>,
    /// The number of nodes along each axis, if the maps are products of one along each.
    pub(crate) shape: Option<Vec<usize>>,
    /// The wall whose normal each patch has.
    pub(crate) walls: Vec<Wall>,
    /// For each field, what each patch is to it.
    pub(crate) ends: Vec<Vec<End>>,
    /// What each [`Stencil::Discrete`] does.
    pub(crate) operations: Vec<Operation>,
    /// The share that some materials have of each volume, as a map in the graph.
    pub(crate) fractions: BTreeMap<Vec<usize>, Expr>,
    /// What knows the regions.
    leaves: Leaves,
    matrices: Arc<Mutex<HashMap<Map, Arc<Sparse<f64>>>>>,
}

/// What a patch of the boundary prescribes of one field. The formulas are on the wall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    /// The values, by the data of the condition for the side or the part with this index.
    Dirichlet(usize),
    /// What leaves, and the outward slope too if that follows.
    Flux(Expr, Option<Expr>),
    /// The outward slope.
    Slope(Expr),
    /// The values, as those at which this formula vanishes.
    Held(Expr),
    /// Nothing.
    Open,
}

/// A linear operator that gives values at the nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operation {
    /// Takes a formula at some sites.
    Scatter(Sites, Share),
    /// Takes a coefficient times a reading of a field at some sites.
    Linear(Sites, Share, Reading, Expr),
    /// Takes the integral of a formula over a wall.
    Total(Sites),
    /// Takes a formula in the cells of a mesh: a source, or the flux through a face with any normal.
    Weak(Share),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Map {
    Gather(Sites, Reading),
    Scatter(Sites, Share),
}

impl Volumes {
    /// Those of `domain`. A box is cut into simplices if it `is_meshed`.
    pub(crate) fn new(domain: &Domain, leaves: &Leaves, is_meshed: bool) -> Result<Self> {
        let (geometry, shape): (Arc<dyn ControlVolumes>, _) = if is_meshed {
            (
                Arc::new(MeshVolumes::new(mesh_of(domain)?, domain.system(), &leaves.regions())?),
                None,
            )
        } else {
            let periods = domain
                .axes()
                .iter()
                .map(|axis| axis.is_periodic().then(|| axis.ends()[1] - axis.ends()[0]));
            let lines = domain.coordinates().into_iter().map(|(_, nodes)| nodes).zip(periods);
            (Arc::new(BoxVolumes::new(lines.collect(), domain.system())?), Some(domain.shape()))
        };
        let walls = geometry.patches().iter().map(|patch| match domain {
            Domain::Box(..) => Wall::Side(Side::ALL[patch.parts[0]]),
            _ => Wall::Part(patch.parts[0]),
        });
        let (walls, leaves) = (walls.collect(), leaves.clone());
        let (ends, operations, fractions, matrices) = Default::default();
        Ok(Self { geometry, shape, walls, ends, operations, fractions, leaves, matrices })
    }

    pub(crate) fn is_meshed(&self) -> bool {
        self.geometry.weak_form().is_some()
    }

    /// What `expr` is in each material.
    pub(crate) fn by_material(&self, graph: &mut Graph, expr: Expr) -> Vec<Expr> {
        let materials = self.geometry.materials().iter();
        materials.map(|material| self.leaves.in_regions(graph, expr, &material.regions)).collect()
    }

    pub(crate) fn node_count(&self) -> usize {
        self.geometry.volumes().len()
    }

    /// The node of each site on a `patch`.
    pub(crate) fn nodes_on(&self, patch: usize) -> Vec<usize> {
        let values = self.geometry.gather(Sites::Wall { patch, is_split: false }, Reading::Value);
        values.into_iter().map(|(_, node, _)| node).collect()
    }

    pub(crate) fn matrix(&self, map: Map) -> Result<Arc<Sparse<f64>>> {
        let mut known = self.matrices.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(matrix) = known.get(&map) {
            return Ok(Arc::clone(matrix));
        }
        let (Map::Gather(sites, _) | Map::Scatter(sites, _)) = map;
        let (count, nodes) = (self.geometry.points(sites).len(), self.node_count());
        let matrix = match map {
            Map::Gather(_, reading) => {
                Sparse::new(count, nodes, self.geometry.gather(sites, reading))
            }
            Map::Scatter(_, share) => {
                Sparse::new(nodes, count, self.geometry.scatter(sites, share))
            }
        };
        Ok(Arc::clone(known.entry(map).or_insert(Arc::new(matrix?))))
    }

    /// The operation of a discrete `stencil`.
    pub(crate) fn operation(&self, stencil: Stencil) -> Option<Operation> {
        let Stencil::Discrete(number, _) = stencil else { return None };
        Some(self.operations[number])
    }

    /// The map between nodal values that a `stencil` of a field is.
    pub(crate) fn entries(&self, graph: &Graph, stencil: Stencil) -> Result<Entries> {
        let Some(Operation::Linear(sites, share, reading, coefficient)) = self.operation(stencil)
        else {
            return Ok(self.geometry.gather(Sites::Nodes, reading(stencil)));
        };
        if let (Some(form), Sites::Faces { .. }) = (self.geometry.weak_form(), sites) {
            let (mut graph, mut is_finite) = (graph.clone(), Ok(()));
            let coefficients = self.by_material(&mut graph, coefficient);
            let entries = form.entries(share, reading, |block| {
                let values = graph.sample(coefficients[block.material], 0.0, &block.positions);
                _ = vector::check_finite("a coefficient", &values)
                    .map_err(|error| is_finite = Err(error));
                values
            });
            return is_finite.map(|()| entries);
        }
        let [gather, scatter] =
            [Map::Gather(sites, reading), Map::Scatter(sites, share)].map(|map| self.matrix(map));
        let (gather, values) =
            (gather?, graph.sample::<f64>(coefficient, 0.0, &self.geometry.points(sites)));
        vector::check_finite("a coefficient", &values)?;
        let mut entries = Vec::new();
        for (node, site, weight) in scatter?.entries() {
            entries.extend(
                gather.row(site).map(|(other, a)| (node, other, weight * values[site] * a)),
            );
        }
        Ok(entries)
    }

    /// The mean of a formula without inputs over the volume around each node.
    pub(crate) fn means(&self, graph: &Graph, expr: Expr, t: f64) -> Result<Vec<f64>> {
        let mut means = vec![0.0; self.node_count()];
        let values = graph.sample(expr, t, &self.geometry.points(Sites::Corners));
        self.matrix(Map::Scatter(Sites::Corners, Share::Mean))?.add_product(&mut means, &values);
        Ok(means)
    }
}

/// What a `stencil` reads of values at the nodes.
pub(crate) fn reading(stencil: Stencil) -> Reading {
    match stencil {
        Stencil::Normal => Reading::Normal,
        Stencil::Neighbour(axis, steps) => Reading::Neighbour(axis, steps),
        Stencil::Steepness(axis) => Reading::Steepness(axis),
        _ => axes_of(stencil.orders()).next().map_or(Reading::Value, Reading::Slope),
    }
}

/// The mesh that is `domain`, or the one on the nodes of a box of one or two axes.
pub(crate) fn mesh_of(domain: &Domain) -> Result<Arc<Mesh>> {
    let even = match (domain.mesh(), domain.axes()) {
        (Some(mesh), _) => return Ok(Arc::clone(mesh)),
        (_, &[x, y]) => Mesh::rectangle(x, y)?,
        (_, axes) => Mesh::interval(axes[0])?,
    };
    Ok(Arc::new(if domain.is_uneven() {
        even.moved(domain.nodes(0..domain.node_count()))?
    } else {
        even
    }))
}

//! Weighted graphs and their Laplacians.

use std::sync::Arc;

use phistep_core::{Error, Operator, Result, Scalar};
use phistep_operators::Sparse;

/// A graph with positive weights and without loops, which do not change a Laplacian.
#[derive(Clone, Debug)]
pub struct Network {
    weights: Arc<Sparse<f64>>,
}

impl Network {
    /// The graph in which node `i` is drawn toward node `j` with weight `w` for each `(i, j, w)`.
    /// Repeated edges are summed.
    pub fn directed(
        nodes: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let weights = Sparse::new(nodes, nodes, edges.into_iter().filter(|&(i, j, _)| i != j))?;
        let requirement = "positive: give the weights, and not a Laplacian";
        let check =
            |(_, _, w)| Error::check_range("the weight of an edge", w, w > 0.0, requirement);
        weights.entries().try_for_each(check)?;
        let degrees = (0..nodes).map(|i| weights.row(i).map(|(_, w)| w).sum());
        phistep_core::vector::check_finite(
            "the sum of a node's weights",
            &degrees.collect::<Vec<f64>>(),
        )?;
        Ok(Self { weights: Arc::new(weights) })
    }

    /// The graph in which nodes `i` and `j` are drawn toward each other with weight `w` for each
    /// `(i, j, w)`.
    pub fn undirected(
        nodes: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        Self::directed(nodes, edges.into_iter().flat_map(|(i, j, w)| [(i, j, w), (j, i, w)]))
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.weights.dim()
    }

    /// The matrix `W`.
    pub fn weights(&self) -> &Sparse<f64> {
        &self.weights
    }

    /// The matrix `W - D`, whose spectrum lies in the left half-plane.
    pub fn laplacian(&self) -> Sparse<f64> {
        Sparse::new(self.node_count(), self.node_count(), self.laplacian_entries())
            .unwrap_or_else(|_| unreachable!("the weights and degrees were checked"))
    }

    /// A power of that matrix. A node with many edges fills it quickly.
    pub fn laplacian_power<T: Scalar>(&self, power: usize) -> Result<Sparse<T>> {
        const MAX_ENTRIES: usize = 200_000_000;
        let (n, laplacian) = (self.node_count(), self.laplacian());
        (0..power).try_fold(Sparse::new(n, n, (0..n).map(|i| (i, i, T::ONE)))?, |product, _| {
            let lengths: Vec<usize> = (0..n).map(|k| laplacian.row(k).count()).collect();
            if product.entries().map(|(_, k, _)| lengths[k]).sum::<usize>() > MAX_ENTRIES {
                let reason = format!("power {power} of the graph's Laplacian is nearly dense");
                return Err(Error::Unsuitable { reason, cure: "use a graph without large hubs" });
            }
            let terms = |(i, k, a): (usize, usize, T)| {
                laplacian.row(k).map(move |(j, w)| (i, j, a.times(w)))
            };
            Sparse::new(n, n, product.entries().flat_map(terms))
        })
    }

    fn laplacian_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.weights.entries().flat_map(|(i, j, w)| [(i, j, w), (i, i, -w)])
    }

    /// The graph on `nodes`, numbered in that order.
    pub fn subgraph(&self, nodes: &[usize]) -> Result<Self> {
        let mut renumbered = vec![None; self.node_count()];
        for (new, &old) in nodes.iter().enumerate() {
            let fresh = renumbered.get_mut(old).is_some_and(|slot| slot.replace(new).is_none());
            Error::check_range("a node", old as f64, fresh, "in the graph, and listed once")?;
        }
        let edges = self
            .weights
            .entries()
            .filter_map(|(i, j, w)| Some((renumbered[i]?, renumbered[j]?, w)));
        Self::directed(nodes.len(), edges)
    }

    /// The nodes of the largest connected part in increasing order, with directions ignored.
    pub fn largest_component(&self) -> Vec<usize> {
        fn root(parents: &mut [usize], mut i: usize) -> usize {
            while parents[i] != i {
                parents[i] = parents[parents[i]];
                i = parents[i];
            }
            i
        }
        let mut parents = Vec::from_iter(0..self.node_count());
        for (i, j, _) in self.weights.entries() {
            let (a, b) = (root(&mut parents, i), root(&mut parents, j));
            parents[a.max(b)] = a.min(b);
        }
        let mut sizes = vec![0_usize; self.node_count()];
        (0..self.node_count()).for_each(|i| sizes[root(&mut parents, i)] += 1);
        let largest = (0..self.node_count()).rev().max_by_key(|&i| sizes[i]);
        (0..self.node_count()).filter(|&i| Some(root(&mut parents, i)) == largest).collect()
    }
}

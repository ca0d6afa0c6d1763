//! Formulas that differ from one region of a mesh to the next.

use phistep_formula::{Expr, Graph};

use super::leaves::Leaves;

impl Leaves {
    /// The indices of the regions that some formula tells from the rest of the mesh.
    pub fn regions(&self) -> Vec<usize> {
        self.indicators.iter().map(|indicator| indicator.0).collect()
    }

    /// Whether `expr` depends on the region, apart from the operands of its leaves.
    pub fn varies_by_region(&self, graph: &Graph, expr: Expr) -> bool {
        self.indicators.iter().any(|indicator| graph.holds(expr, indicator.1))
    }

    /// What `expr` is in a cell that lies in just these `regions`.
    pub fn in_regions(&self, graph: &mut Graph, expr: Expr, regions: &[usize]) -> Expr {
        let values =
            self.indicators.iter().map(|(region, map)| (*map, regions.contains(region).into()));
        graph.with_maps_fixed(expr, &Vec::from_iter(values))
    }
}

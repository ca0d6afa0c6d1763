//! Parameters that have a formula for each region of a mesh.
//!
//! Such a parameter is a chain of choices by the *indicators* of its regions, which are 1 in their
//! cells and else 0. Where regions overlap, the smallest counts.

use std::sync::Arc;

use phistep_fem::Mesh;
use phistep_formula::{Diagnostic, Expr, Graph, Map, Value};

use super::parameters::Meaning;
use super::{Names, Reader};
use crate::error::Result;
use crate::text::{Formula, Text};

impl Reader<'_> {
    /// The meaning of the parameter of this `name`, which has these `values` by region.
    pub(super) fn by_region(&mut self, name: &Text, values: &[(Text, Formula)]) -> Result<Meaning> {
        let Some(domain) = &self.names.domain else { return Ok(Meaning::Deferred) };
        let refusal =
            || Diagnostic::new("only a mesh has regions", "use a formula, like if(x < 1, 50, 1)");
        let mesh = Arc::clone(domain.mesh().ok_or_else(|| name.origin.error(refusal()))?);
        let mut choices = Vec::new();
        for (region, formula) in values {
            let index = find(&mesh, &region.value).map_err(|why| region.origin.error(why))?;
            let Meaning::Formula([Value::Scalar(simplified), Value::Scalar(verbatim)]) =
                self.named_formula(formula)?
            else {
                let help = "make each component a parameter of its own";
                return Err(formula.text.origin.error(Diagnostic::new("this is a vector", help)));
            };
            choices.push((index, [simplified, verbatim]));
        }
        let size = |region: usize| mesh.regions()[region].cells.len();
        choices.sort_by_key(|choice| size(choice.0));
        let regions = Vec::from_iter(choices.iter().map(|choice| choice.0));
        check_cover(&mesh, &name.value, &regions).map_err(|why| name.origin.error(why))?;

        let mut chosen = choices.pop().map_or([self.graph.constant(0.0); 2], |largest| largest.1);
        for (region, values) in choices.into_iter().rev() {
            let indicator = self.names.indicator(&mut self.graph, &mesh, region);
            chosen = [0, 1].map(|form| self.graph.select(indicator, values[form], chosen[form]));
        }
        Ok(Meaning::Formula(chosen.map(Value::Scalar)))
    }
}

impl Names<'_> {
    /// The indicator of the `region` with this index.
    pub(super) fn indicator(&mut self, graph: &mut Graph, mesh: &Arc<Mesh>, region: usize) -> Expr {
        let known = self.leaves.indicators.iter().find(|known| known.0 == region);
        known.map(|known| known.1).unwrap_or_else(|| {
            let name = format!("[{}]", mesh.regions()[region].name);
            let indicator =
                graph.map(&name, Arc::new(Indicator { mesh: Arc::clone(mesh), region }));
            self.leaves.indicators.push((region, indicator));
            indicator
        })
    }
}

/// The index of the region of this `name`.
fn find(mesh: &Mesh, name: &str) -> Result<usize, Diagnostic> {
    let names = || mesh.regions().iter().map(|region| region.name.as_str());
    names().position(|known| known == name).ok_or_else(|| match mesh.regions() {
        [] => Diagnostic::new(
            format!("there is no region `{name}`: the mesh has none"),
            "put its cells in physical groups, and save it again",
        ),
        _ => Diagnostic::unknown("region", name, names()),
    })
}

/// Fails unless the `regions` of the parameter of this `name` hold all cells, and no two are the same.
fn check_cover(mesh: &Mesh, name: &str, regions: &[usize]) -> Result<(), Diagnostic> {
    let (all, mut is_covered) = (mesh.regions(), vec![false; mesh.cell_count()]);
    for (k, region) in regions.iter().map(|&region| &all[region]).enumerate() {
        if let Some(&twin) = regions[..k].iter().find(|&&other| all[other].cells == region.cells) {
            let message =
                format!("the regions `{}` and `{}` are the same", all[twin].name, region.name);
            return Err(Diagnostic::new(message, format!("give `{name}` a value in one only")));
        }
        region.cells.iter().for_each(|&cell| is_covered[cell] = true);
    }
    let Some(cell) = is_covered.iter().position(|&is_covered| !is_covered) else { return Ok(()) };
    let place = mesh.describe(cell);
    Err(match all.iter().find(|region| region.cells.binary_search(&cell).is_ok()) {
        Some(region) => Diagnostic::new(
            format!("`{name}` has no value in the region `{}`, which holds {place}", region.name),
            format!("add that region to {name}.regions"),
        ),
        None => Diagnostic::new(
            format!("`{name}` has no value in {place}, which lies in no region"),
            "put every cell in a physical group, and save the mesh again",
        ),
    })
}

#[derive(Debug)]
struct Indicator {
    mesh: Arc<Mesh>,
    region: usize,
}

impl Map for Indicator {
    fn axes(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| axis < self.mesh.axis_count())
    }

    fn at(&self, point: phistep_core::Point, slope: Option<usize>) -> f64 {
        let cells = &self.mesh.regions()[self.region].cells;
        f64::from(slope.is_none() && cells.binary_search(&self.mesh.locate(point).cell).is_ok())
    }

    fn range(&self) -> [f64; 2] {
        [0.0, 1.0]
    }
}

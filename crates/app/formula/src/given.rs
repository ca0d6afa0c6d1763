//! The functions in a formula that data define: tables of one variable, and maps of position.

use std::fmt::Debug;
use std::sync::Arc;

use phistep_core::Point;

use crate::graph::Node;
use crate::{Expr, Graph, Table};

/// A function of position that is known by its values. One that jumps must stand in a comparison.
pub trait Map: Debug + Send + Sync {
    /// The axes along which the map varies.
    fn axes(&self) -> [bool; 3];

    /// The value at a `point`, or the `slope` along an axis.
    fn at(&self, point: Point, slope: Option<usize>) -> f64;

    /// The least and the largest value.
    fn range(&self) -> [f64; 2];
}

/// The tables and the maps of a graph, with their names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Given {
    pub(crate) tables: Vec<(String, Arc<Table>)>,
    pub(crate) maps: Vec<(String, Arc<dyn Map>)>,
}

impl Given {
    pub(crate) fn table(&self, index: usize) -> &Table {
        &self.tables[index].1
    }

    pub(crate) fn map(&self, index: usize) -> &dyn Map {
        &*self.maps[index].1
    }
}

impl Graph {
    /// The `table` at `argument`. Formulas call it by this `name`.
    pub fn look_up(&mut self, name: &str, table: &Arc<Table>, argument: Expr) -> Expr {
        let known = self.given.tables.iter().position(|known| Arc::ptr_eq(&known.1, table));
        let index = known.unwrap_or_else(|| {
            Arc::make_mut(&mut self.given).tables.push((name.into(), Arc::clone(table)));
            self.given.tables.len() - 1
        });
        self.tabulated(index, 0, argument)
    }

    /// The derivative of this `order` of the table with this `index`.
    pub(crate) fn tabulated(&mut self, index: usize, order: usize, argument: Expr) -> Expr {
        match self.as_constant(argument) {
            Some(x) => self.constant(self.given.table(index).derivative(order, x)),
            None => self.insert(Node::Lookup(index, order, argument)),
        }
    }

    /// The value of a `map`, which formulas show by this `name`.
    pub fn map(&mut self, name: &str, map: Arc<dyn Map>) -> Expr {
        Arc::make_mut(&mut self.given).maps.push((name.into(), map));
        self.insert(Node::Map(self.given.maps.len() - 1, None))
    }

    /// Whether `expr` holds a map.
    pub fn has_map(&self, expr: Expr) -> bool {
        self.parts(&[expr], |_| true).into_iter().any(|e| matches!(self.node(e), Node::Map(..)))
    }

    /// Whether `part` occurs in `expr`.
    pub fn holds(&self, expr: Expr, part: Expr) -> bool {
        self.parts(&[expr], |e| e > part).contains(&part)
    }

    /// `expr` with numbers in place of some of its maps.
    pub fn with_maps_fixed(&mut self, expr: Expr, values: &[(Expr, f64)]) -> Expr {
        let images = values.iter().map(|&(map, value)| (self.node(map), self.constant(value)));
        let images = Vec::from_iter(images);
        self.replace_nodes(expr, |node| {
            images.iter().find(|known| known.0 == node).map(|known| known.1)
        })
    }

    /// The name, the ends and the argument of each table in `exprs`.
    pub fn lookups(&self, exprs: &[Expr]) -> Vec<(&str, [f64; 2], Expr)> {
        let lookup = |part| {
            let Node::Lookup(index, _, argument) = self.node(part) else { return None };
            let (name, table) = &self.given.tables[index];
            Some((name.as_str(), table.ends(), argument))
        };
        self.parts(exprs, |_| true).into_iter().filter_map(lookup).collect()
    }
}

//! The classical order conditions of Hochbruck and Ostermann (2005), Table 1.
//!
//! They belong to rooted trees whose leaves stand for `A u + f` and whose inner nodes stand for a
//! derivative of `f` or, above a single child, for `A`. A method that does not keep equilibria
//! treats `A u` and `f` differently, so it has both kinds of leaves.

use phistep_core::inverse_factorial;

use super::ROUNDING;
use super::stiff::by_quadrature;
use crate::tableau::{Row, steps_of};
use crate::{Tableau, Weight};

/// No higher order is looked for among the trees.
pub const MAX_ORDER: usize = 8;

/// The classical order of a method. Beyond [`MAX_ORDER`] it is the order that the accuracy of its
/// rows as quadrature rules guarantees, up to 12.
pub fn classical(tableau: &Tableau) -> usize {
    classical_of(&tableau.rows)
}

/// The defect of each classical condition of exactly this `order`, which is at most
/// [`MAX_ORDER`]. A method that keeps equilibria has 1, 2, 5 and 13 of the orders 1 to 4.
pub fn classical_defects(tableau: &Tableau, order: usize) -> Vec<f64> {
    let mut forest = Forest::new(&tableau.rows);
    (0..order.min(MAX_ORDER)).map(|_| forest.grow()).last().unwrap_or_default()
}

pub(crate) fn classical_of(rows: &[Row]) -> usize {
    match by_quadrature(rows) {
        order @ MAX_ORDER.. => order,
        _ => Forest::new(rows).order(),
    }
}

/// The order of a Rosenbrock method. What it leaves of `f` has no first derivative, so no tree has
/// `f` above a single child.
pub(crate) fn of_rosenbrock(rows: &[Row]) -> usize {
    Forest { linear: Linear::Jacobian, ..Forest::new(rows) }.order()
}

/// The order of the Runge-Kutta method with these rows, the last of which holds the weights.
pub(crate) fn of_butcher(rows: &[Vec<f64>]) -> usize {
    let constant = |(j, &a): (usize, &f64)| (j, [a; MAX_ORDER]);
    let rows = rows.iter().map(|row| row.iter().enumerate().map(constant).collect());
    Forest::plant(Vec::new(), rows.collect(), Linear::Absent).order()
}

/// A tree, or a product of trees, with its coefficient at each point and in the exact solution.
#[derive(Clone)]
struct Tree {
    order: usize,
    numerical: Vec<f64>,
    exact: f64,
}

/// How `A` appears in the trees.
enum Linear {
    Absent,
    /// In the leaf `A u + f`.
    Joined,
    /// In the leaf `A u + f`, where `A` has taken over the first derivative of `f`.
    Jacobian,
    /// In a leaf `A u` of its own, which is exact at these nodes.
    Apart(Vec<f64>),
}

/// The entries of a row: the position of a point, and the Taylor coefficients of its weight.
type Series = Vec<(usize, [f64; MAX_ORDER])>;

/// All trees up to some order. Their points are those of the past, and then the rows.
struct Forest {
    past: Vec<f64>,
    rows: Vec<Series>,
    linear: Linear,
    trees: Vec<Tree>,
    /// Each multiset of trees, with the position of its last member.
    products: Vec<(Tree, usize)>,
}

impl Forest {
    fn new(rows: &[Row]) -> Self {
        let past = Vec::from_iter((1..steps_of(rows)).rev().map(|k| -(k as f64)));
        let series = |(j, a): (isize, Weight)| {
            (past.len().wrapping_add_signed(j), std::array::from_fn(|power| a.taylor(power)))
        };
        let linear = if rows.iter().all(|row| row.first.is_none()) {
            Linear::Joined
        } else {
            Linear::Apart(past.iter().copied().chain(rows.iter().map(|row| row.node)).collect())
        };
        let rows =
            rows.iter().map(|row| row.complete().into_iter().map(series).collect()).collect();
        Self::plant(past, rows, linear)
    }

    fn plant(past: Vec<f64>, rows: Vec<Series>, linear: Linear) -> Self {
        let empty = Tree { order: 0, numerical: vec![1.0; past.len() + rows.len()], exact: 1.0 };
        Self { past, rows, linear, trees: Vec::new(), products: vec![(empty, 0)] }
    }

    fn order(mut self) -> usize {
        (0..MAX_ORDER).take_while(|_| self.grow().iter().all(|d| d.abs() < ROUNDING)).count()
    }

    /// Adds the trees of the next order, and returns their defects.
    fn grow(&mut self) -> Vec<f64> {
        let order = self.trees.last().map_or(1, |tree| tree.order + 1);
        let mut products = Vec::new();
        for (product, last) in &self.products {
            for (position, tree) in self.trees.iter().enumerate().skip(*last) {
                if product.order + tree.order + 1 == order {
                    let numerical =
                        product.numerical.iter().zip(&tree.numerical).map(|(a, b)| a * b).collect();
                    products.push((
                        Tree { order: order - 1, numerical, exact: product.exact * tree.exact },
                        position,
                    ));
                }
            }
        }
        self.products.extend(products);

        // Every tree is a chain of `A`s on top of a derivative of `f` applied to smaller trees.
        let known = self.trees.len();
        let at = |node: &f64, exact: f64| exact * node.powi(order as i32);
        for (children, last) in &self.products {
            let chain = order - 1 - children.order;
            match self.linear {
                Linear::Absent if chain > 0 => continue,
                Linear::Jacobian
                    if children.order > 0 && self.trees[*last].order == children.order =>
                {
                    continue;
                }
                _ => {}
            }
            let in_row =
                |row: &Series| row.iter().map(|(j, a)| a[chain] * children.numerical[*j]).sum();
            let exact =
                children.exact * inverse_factorial(order) / inverse_factorial(children.order);
            let past = self.past.iter().map(|node| at(node, exact));
            let numerical = past.chain(self.rows.iter().map(in_row)).collect();
            self.trees.push(Tree { order, numerical, exact });
        }
        if let Linear::Apart(nodes) = &self.linear {
            let exact = inverse_factorial(order);
            let numerical = nodes.iter().map(|node| at(node, exact)).collect();
            self.trees.push(Tree { order, numerical, exact });
        }
        let result = self.past.len() + self.rows.len() - 1;
        self.trees[known..].iter().map(|tree| tree.numerical[result] - tree.exact).collect()
    }
}

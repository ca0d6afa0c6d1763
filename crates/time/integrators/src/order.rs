//! The order conditions of Hochbruck and Ostermann (2005).
//!
//! The [classical] conditions (their Table 1) compare Taylor series in `h`. They belong to rooted
//! trees whose leaves stand for `A u + f` and whose inner nodes stand for a derivative of `f` or,
//! above a single child, for `A`. The [stiff] conditions (their Table 2) hold for unbounded `A`.

use phistep_core::{inverse_factorial, phi};

use crate::tableau::Row;
use crate::{Tableau, Weight};

/// No higher classical order is looked for.
pub const MAX_ORDER: usize = 8;
/// Defects below this are rounding errors.
const ROUNDING: f64 = 1e-10;

/// The classical order of a method, up to [`MAX_ORDER`].
pub fn classical(tableau: &Tableau) -> usize {
    classical_of(&tableau.rows)
}

/// The defect of each classical condition of exactly this `order`, which is at most
/// [`MAX_ORDER`]. There are 1, 2, 5 and 13 of the orders 1 to 4.
pub fn classical_defects(tableau: &Tableau, order: usize) -> Vec<f64> {
    let mut forest = Forest::new(&tableau.rows);
    (0..order.min(MAX_ORDER)).map(|_| forest.grow()).last().unwrap_or_default()
}

pub(crate) fn classical_of(rows: &[Row]) -> usize {
    let mut forest = Forest::new(rows);
    (0..MAX_ORDER)
        .take_while(|_| forest.grow().iter().all(|defect| defect.abs() < ROUNDING))
        .count()
}

/// A tree, or a product of trees, with its coefficient in each row and in the exact solution.
#[derive(Clone)]
struct Tree {
    order: usize,
    numerical: Vec<f64>,
    exact: f64,
}

/// All trees up to some order.
struct Forest {
    rows: Vec<Vec<(usize, Weight)>>,
    trees: Vec<Tree>,
    /// Each multiset of trees, with the position of its last member.
    products: Vec<(Tree, usize)>,
}

impl Forest {
    fn new(rows: &[Row]) -> Self {
        let empty = Tree { order: 0, numerical: vec![1.0; rows.len()], exact: 1.0 };
        Self {
            rows: rows.iter().map(Row::complete).collect(),
            trees: Vec::new(),
            products: vec![(empty, 0)],
        }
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
        for (children, _) in &self.products {
            let chain = order - 1 - children.order;
            let in_row = |row: &Vec<(usize, Weight)>| {
                row.iter().map(|(j, a)| a.taylor(chain) * children.numerical[*j]).sum()
            };
            let exact =
                children.exact * inverse_factorial(order) / inverse_factorial(children.order);
            self.trees.push(Tree {
                order,
                numerical: self.rows.iter().map(in_row).collect(),
                exact,
            });
        }
        self.trees[known..]
            .iter()
            .map(|tree| tree.numerical[self.rows.len() - 1] - tree.exact)
            .collect()
    }
}

/// In what sense a stiff order condition holds, from the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holds {
    /// In none.
    Never,
    /// Only for `A = 0`.
    Classically,
    /// With the weights `b_i(0)`. For constant steps that is enough at the highest order.
    Weakly,
    /// For all arguments.
    Strongly,
}

/// The order to which each of the nine stiff conditions belongs.
const STIFF_ORDERS: [usize; 9] = [1, 2, 2, 3, 3, 4, 4, 4, 4];

/// How each of the nine stiff conditions holds.
pub fn stiff_conditions(tableau: &Tableau) -> [Holds; 9] {
    // Arbitrary operators stand between the factors, so each factor gets its own argument.
    const SAMPLES: [[f64; 3]; 3] = [[-0.7, -2.9, -1.3], [-6.1, -0.4, -3.7], [1.1, -9.3, 0.6]];
    std::array::from_fn(|index| {
        let holds = |mask: [f64; 3]| {
            let masked = SAMPLES.iter().map(|z| std::array::from_fn(|i| z[i] * mask[i]));
            masked.into_iter().all(|z| stiff_defects(&tableau.rows, z)[index].abs() < ROUNDING)
        };
        let senses = [
            ([1.0; 3], Holds::Strongly),
            ([0.0, 1.0, 1.0], Holds::Weakly),
            ([0.0; 3], Holds::Classically),
        ];
        senses.into_iter().find(|&(mask, _)| holds(mask)).map_or(Holds::Never, |(_, sense)| sense)
    })
}

/// The order, up to 4, that Theorem 4.7 of the paper guarantees on every parabolic problem.
pub fn stiff(tableau: &Tableau) -> usize {
    let conditions = stiff_conditions(tableau);
    let reaches = |order: usize| {
        conditions.iter().zip(STIFF_ORDERS).all(|(&holds, of_order)| {
            of_order > order
                || holds >= if of_order == order { Holds::Weakly } else { Holds::Strongly }
        })
    };
    (1..=4).take_while(|&order| reaches(order)).count()
}

/// The nine left-hand sides, with the arguments `z` in their first, second and third factors.
fn stiff_defects(rows: &[Row], z: [f64; 3]) -> [f64; 9] {
    let (result, node) = (rows.len() - 1, |j: usize| rows[j].node);
    let sum = |i: usize, z: f64, each: &dyn Fn(usize) -> f64| -> f64 {
        rows[i].complete().iter().map(|(j, a)| a.value(z) * each(*j)).sum()
    };
    // psi_{k,i} = c_i^k phi_k(c_i z) - sum_j a_ij(z) c_j^(k-1) / (k-1)!
    let psi = |k: usize, i: usize, z: f64| {
        let moments = sum(i, z, &|j| node(j).powi(k as i32 - 1) * inverse_factorial(k - 1));
        node(i).powi(k as i32) * phi(k, node(i) * z) - moments
    };
    [
        psi(1, result, z[0]),
        psi(2, result, z[0]),
        (0..result).map(|i| psi(1, i, z[1]).abs()).sum(),
        psi(3, result, z[0]),
        sum(result, z[0], &|i| psi(2, i, z[1])),
        psi(4, result, z[0]),
        sum(result, z[0], &|i| psi(3, i, z[1])),
        sum(result, z[0], &|i| sum(i, z[1], &|j| psi(2, j, z[2]))),
        sum(result, z[0], &|i| node(i) * psi(2, i, z[1])),
    ]
}

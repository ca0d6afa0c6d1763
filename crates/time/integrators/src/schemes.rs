//! The methods of Hochbruck and Ostermann (2005). Numbers in brackets are those of its equations.
//!
//! A family with free parameters returns an error where its coefficients do not exist.

use phistep_core::{Error, MAX_PHI_ORDER, Result, inverse_factorial};

use crate::{Tableau, TableauBuilder, Weight};

/// A method that goes by a name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Named {
    /// The name.
    pub name: &'static str,
    /// Where it was published.
    pub source: &'static str,
    build: fn() -> Result<Tableau>,
}

impl Named {
    /// Its coefficients.
    pub fn tableau(&self) -> Tableau {
        fixed((self.build)())
    }
}

const fn named(name: &'static str, source: &'static str, build: fn() -> Result<Tableau>) -> Named {
    Named { name, source, build }
}

/// All methods that go by a name, by increasing order.
pub const NAMED: &[Named] = &[
    named("euler", "Hochbruck and Ostermann (2005), section 4.2", || Ok(euler())),
    named("etdrk2", "Cox and Matthews (2002)", || runge(1.0)),
    named("runge2", "Hochbruck and Ostermann (2005), (5.3)", || runge(0.5)),
    named("strehmel-weiner2", "Hochbruck and Ostermann (2005), (5.4)", || strehmel_weiner2(0.5)),
    named("strehmel-weiner3", "Strehmel and Weiner (1992)", || strehmel_weiner3(0.5)),
    named("etdrk3", "Cox and Matthews (2002)", || Ok(etdrk3())),
    named("etd2cf3", "Celledoni, Marthinsen and Owren (2003)", || Ok(etd2cf3())),
    named("heun3", "Hochbruck and Ostermann (2005), (5.8)", || heun(1.0 / 3.0)),
    named("heun3-gamma", "Hochbruck and Ostermann (2005), (5.9)", || heun_gamma(1.0 / 3.0, 1.52)),
    named("weak3", "Hochbruck and Ostermann (2005), (5.12)", || weak_third_order(0.5, 0.75, 0.25)),
    named("etdrk4", "Cox and Matthews (2002)", || Ok(etdrk4())),
    named("krogstad", "Krogstad (2005)", || Ok(krogstad())),
    named("strehmel-weiner4", "Strehmel and Weiner (1992)", || Ok(strehmel_weiner4())),
    named("hochbruck-ostermann", "Hochbruck and Ostermann (2005), (5.19)", || {
        Ok(hochbruck_ostermann())
    }),
    named("collocation6", "Hochbruck and Ostermann (2005), section 4.5", || {
        iterated_collocation(&[0.0, 0.25, 0.5, 0.75, 1.0])
    }),
];

/// The method of this name in [`NAMED`].
pub fn by_name(name: &str) -> Option<Tableau> {
    NAMED.iter().find(|scheme| scheme.name == name).map(Named::tableau)
}

fn p(k: usize) -> Weight {
    Weight::phi(k)
}

fn fixed(tableau: Result<Tableau>) -> Tableau {
    tableau.expect("a built-in tableau is valid")
}

/// The exponential Euler method.
pub fn euler() -> Tableau {
    fixed(Tableau::builder().finish([]))
}

/// The second-order family (5.3). `c2 = 1` is ETD2RK of Cox and Matthews (2002).
pub fn runge(c2: f64) -> Result<Tableau> {
    Tableau::builder().stage(c2, []).finish([(2, 1.0 / c2 * p(2))])
}

/// The second-order family (5.4) of Strehmel and Weiner, which needs only `phi_1`.
pub fn strehmel_weiner2(c2: f64) -> Result<Tableau> {
    Tableau::builder().stage(c2, []).finish([(2, 0.5 / c2 * p(1))])
}

/// The family of Strehmel and Weiner with three stages and order two.
pub fn strehmel_weiner3(c2: f64) -> Result<Tableau> {
    Tableau::builder().stage(c2, []).stage(1.0, [(2, 1.0 / c2 * p(2))]).finish([(3, p(2))])
}

/// The third-order family (5.8).
pub fn heun(c2: f64) -> Result<Tableau> {
    let c3 = 2.0 / 3.0;
    let a32 = 4.0 / (9.0 * c2) * p(2).at(c3);
    Tableau::builder().stage(c2, []).stage(c3, [(2, a32)]).finish([(3, 1.5 * p(2))])
}

/// The third-order family (5.9), with `b_2 = gamma b_3`.
pub fn heun_gamma(c2: f64, gamma: f64) -> Result<Tableau> {
    // The paper leaves c3 to its constraint (5.10). The other root would run time backwards.
    let c3 = (1.0 + (1.0 + 3.0 * gamma * c2 * (2.0 - 3.0 * c2)).sqrt()) / 3.0;
    let a32 = gamma * c2 * p(2).at(c2) + c3 * c3 / c2 * p(2).at(c3);
    let b3 = 1.0 / (gamma * c2 + c3) * p(2);
    Tableau::builder()
        .stage(c2, [])
        .stage(c3, [(2, a32)])
        .finish([(2, gamma * b3.clone()), (3, b3)])
}

/// The family (5.12), which meets both stiff conditions of order three weakly.
pub fn weak_third_order(c2: f64, c3: f64, alpha3: f64) -> Result<Tableau> {
    let a32 = c3 * c3 / c2 * p(2).at(c3) - c3 * (2.0 - 3.0 * c3) / (2.0 - 3.0 * c2) * p(2).at(c2);
    let beta3 = 2.0 * ((2.0 - 3.0 * c2) / (6.0 * c3 * (c3 - c2)) - alpha3);
    let b2 = -c3 * alpha3 / c2 * p(1) + (1.0 - c3 * beta3) / c2 * p(2);
    let b3 = alpha3 * p(1) + beta3 * p(2);
    Tableau::builder().stage(c2, []).stage(c3, [(2, a32)]).finish([(2, b2), (3, b3)])
}

/// ETD3RK of Cox and Matthews (2002), (5.13).
pub fn etdrk3() -> Tableau {
    let stages = Tableau::builder().stage(0.5, []).stage(1.0, [(2, 2.0 * p(1))]);
    fixed(stages.finish([(2, simpson_middle()), (3, simpson_end())]))
}

/// ETD2CF3, after Celledoni, Marthinsen and Owren (2003).
pub fn etd2cf3() -> Tableau {
    let stages = Tableau::builder()
        .stage(1.0 / 3.0, [])
        .stage(2.0 / 3.0, [(2, 4.0 / 3.0 * p(2).at(2.0 / 3.0))]);
    fixed(stages.finish([(2, 6.0 * p(2) - 18.0 * p(3)), (3, 9.0 * p(3) - 1.5 * p(2))]))
}

/// ETD4RK of Cox and Matthews (2002), (5.15). Its stiff order is only two.
pub fn etdrk4() -> Tableau {
    like_classical_rk4(0.5 * p(1).at(0.5), p(1).at(0.5))
}

/// The method of Krogstad (2005), (5.16): order four, stiff order three.
pub fn krogstad() -> Tableau {
    like_classical_rk4(p(2).at(0.5), 2.0 * p(2))
}

fn like_classical_rk4(a32: Weight, a43: Weight) -> Tableau {
    let middle = 0.5 * simpson_middle();
    let stages = two_midpoints(a32).stage(1.0, [(3, a43)]);
    fixed(stages.finish([(2, middle.clone()), (3, middle), (4, simpson_end())]))
}

/// The four-stage method of Strehmel and Weiner, (5.17).
pub fn strehmel_weiner4() -> Tableau {
    let stages = two_midpoints(0.5 * p(2).at(0.5)).stage(1.0, [(2, -2.0 * p(2)), (3, 4.0 * p(2))]);
    fixed(stages.finish([(3, simpson_middle()), (4, simpson_end())]))
}

/// The five-stage method of stiff order four, (5.19).
pub fn hochbruck_ostermann() -> Tableau {
    let a52 = 0.5 * (p(2) - p(3)).at(0.5) - p(3) + 0.25 * p(2);
    let a54 = 0.25 * p(2).at(0.5) - a52.clone();
    let stages = two_midpoints(p(2).at(0.5))
        .stage(1.0, [(2, p(2)), (3, p(2))])
        .stage(0.5, [(2, a52.clone()), (3, a52), (4, a54)]);
    fixed(stages.finish([(4, simpson_end()), (5, simpson_middle())]))
}

fn two_midpoints(a32: Weight) -> TableauBuilder {
    Tableau::builder().stage(0.5, []).stage(0.5, [(2, a32)])
}

/// The weight of the node 1/2 in the exponential Simpson rule.
fn simpson_middle() -> Weight {
    4.0 * p(2) - 8.0 * p(3)
}

/// The weight of the node 1 in the exponential Simpson rule.
fn simpson_end() -> Weight {
    4.0 * p(3) - p(2)
}

/// An explicit method of order at least `s` from `s` distinct nodes (section 4.5): `s` sweeps of
/// fixed-point iteration on the collocation equations, starting from `U_i = u_n`.
pub fn iterated_collocation(nodes: &[f64]) -> Result<Tableau> {
    let s = nodes.len();
    Error::check_range(
        "the number of nodes",
        s as f64,
        (1..=MAX_PHI_ORDER).contains(&s),
        "from 1 to 12",
    )?;
    let polynomials: Vec<Vec<f64>> = (0..s).map(|j| lagrange(nodes, j)).collect();
    // The integral of e^((c - x) h A) x^k from 0 to c is k! c^(k+1) phi_{k+1}(c h A).
    let row = |c: f64, columns: &[usize]| -> Vec<(usize, Weight)> {
        let integral = |polynomial: &Vec<f64>| {
            let terms = polynomial.iter().enumerate();
            terms.fold(Weight::default(), |sum, (k, m)| {
                sum + m * c.powi(k as i32 + 1) / inverse_factorial(k) * p(k + 1).at(c)
            })
        };
        columns
            .iter()
            .copied()
            .zip(polynomials.iter().map(integral))
            .filter(|&(j, _)| j > 1)
            .collect()
    };

    // The stage that holds the latest value at each node.
    let (mut builder, mut latest, mut count) = (Tableau::builder(), vec![1; s], 1);
    for sweep in 0..=s {
        let previous = latest.clone();
        for (stage, &c) in latest.iter_mut().zip(nodes).filter(|&(_, &c)| c != 0.0) {
            builder = if sweep == 0 {
                builder.frozen_stage(c)
            } else {
                builder.stage(c, row(c, &previous))
            };
            count += 1;
            *stage = count;
        }
    }
    if !polynomials.iter().flatten().all(|m| m.is_finite()) {
        return Err(Error::Unsuitable {
            reason: "two collocation nodes coincide".into(),
            cure: "make them distinct",
        });
    }
    builder.finish(row(1.0, &latest))
}

/// The monomial coefficients of the polynomial that is 1 at node `j` and 0 at the others.
fn lagrange(nodes: &[f64], j: usize) -> Vec<f64> {
    let others = nodes.iter().enumerate().filter(|&(i, _)| i != j);
    others.fold(vec![1.0], |product, (_, root)| {
        let at = |k: usize| product.get(k).copied().unwrap_or(0.0);
        (0..=product.len())
            .map(|k| (at(k.wrapping_sub(1)) - root * at(k)) / (nodes[j] - root))
            .collect()
    })
}

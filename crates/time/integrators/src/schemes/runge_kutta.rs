//! Exponential Runge-Kutta methods. Numbers in brackets are those of the equations of Hochbruck
//! and Ostermann (2005).

use phistep_core::Result;

use super::fixed;
use crate::{Tableau, TableauBuilder, Weight};

fn p(k: usize) -> Weight {
    Weight::phi(k)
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
    like_classical_rk4(two_midpoints(0.5 * p(1).at(0.5)).stage(1.0, [(3, p(1).at(0.5))]))
}

/// [`etdrk4`] as Cox and Matthews write it: the last stage goes on from the first midpoint. Its
/// rational forms are built on this.
pub fn etdrk4_from_midpoint() -> Tableau {
    like_classical_rk4(two_midpoints(0.5 * p(1).at(0.5)).stage_from(0.5, 1.0, [(3, p(1).at(0.5))]))
}

/// The method of Krogstad (2005), (5.16): order four, stiff order three.
pub fn krogstad() -> Tableau {
    like_classical_rk4(two_midpoints(p(2).at(0.5)).stage(1.0, [(3, 2.0 * p(2))]))
}

fn like_classical_rk4(stages: TableauBuilder) -> Tableau {
    let middle = 0.5 * simpson_middle();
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

/// expRK5s8 of Luan and Ostermann (2014): eight stages and stiff order five.
pub fn luan_ostermann() -> Tableau {
    let [c5, c6, c7] = [0.5, 0.2, 2.0 / 3.0];
    let pair = |second: f64, third: f64, c: f64| (second * p(2) + third * p(3)).at(c);
    let a64 = |factor: f64| factor * pair(8.0 / 25.0, -32.0 / 125.0, c6);
    let shared = a64(5.0 / 32.0)
        + (6.0 / 175.0 * p(4) - 1.0 / 28.0 * p(2)).at(c6)
        + (pair(36.0 / 175.0, -48.0 / 25.0, 1.0) + 192.0 / 35.0 * p(4)).at(c7)
        + 6.0 * p(4);
    let sixth = [(4, a64(1.0)), (5, 2.0 / 25.0 * p(2).at(c6) - a64(0.5))];
    let seventh = [
        (4, a64(-125.0 / 162.0)),
        (5, a64(125.0 / 1944.0) + pair(-16.0 / 27.0, 320.0 / 81.0, c7)),
        (6, a64(3125.0 / 3888.0) + pair(100.0 / 27.0, -800.0 / 81.0, c7)),
    ];
    let eighth = [
        (5, pair(-16.0 / 3.0, 208.0 / 3.0, 1.0) - 40.0 * shared.clone()),
        (6, pair(250.0 / 21.0, -250.0 / 3.0, 1.0) + 250.0 / 7.0 * shared.clone()),
        (7, pair(27.0 / 14.0, -27.0, 1.0) + 135.0 / 7.0 * shared),
    ];
    let stages = two_midpoints(0.5 * p(2).at(0.5))
        .stage(0.25, [(3, 0.125 * p(2).at(0.25))])
        .stage(c5, [(3, pair(-0.5, 2.0, c5)), (4, pair(2.0, -4.0, c5))])
        .stage(c6, sixth)
        .stage(c7, seventh)
        .stage(1.0, eighth);
    fixed(stages.finish((6..).zip(Weight::quadrature(&[0.0, c6, c7, 1.0], 1.0).split_off(1))))
}

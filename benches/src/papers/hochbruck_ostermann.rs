//! Hochbruck and Ostermann (2005): the orders of section 6, and the statements of section 5 on
//! the stiff order conditions.
//!
//! Both problems have the solution `x (1 - x) e^t` on 200 interior points, for which the second
//! difference is exact. The plots do not give their steps; orders are taken between 1/128 and
//! 1/256.

use phistep::integrators::order::{self, Holds};
use phistep::prelude::*;
use phistep::{Result, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{self, Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "hochbruck-ostermann",
    citation: "Hochbruck and Ostermann (2005), Explicit exponential Runge-Kutta methods for \
               semilinear parabolic problems",
    run,
};

const CELLS: usize = 201;

#[derive(Clone, Copy, PartialEq)]
enum Case {
    /// `f = 1 / (1 + u^2)`, in the maximum norm.
    Pointwise,
    /// `f` is the integral of `u`, in the maximum norm.
    Nonlocal,
    /// `f` is the integral of `u`, in the norm of `(-A)^(1/2) e`.
    NonlocalEnergy,
}

/// Schemes with their published orders.
type Orders = &'static [(&'static str, f64)];

const ORDERS: [(Case, &str, Orders); 3] = [
    (
        Case::Pointwise,
        "pointwise reaction, maximum norm",
        &[
            ("runge2", 2.0),
            ("strehmel-weiner2", 2.0),
            ("heun3", 3.0),
            ("heun3-gamma", 3.0),
            ("etdrk4", 3.0),
            ("krogstad", 4.0),
        ],
    ),
    (
        Case::Nonlocal,
        "nonlocal reaction, maximum norm",
        &[
            ("runge2", 2.0),
            ("strehmel-weiner2", 2.0),
            ("heun3", 3.0),
            ("heun3-gamma", 3.0),
            ("etdrk4", 2.5),
            ("krogstad", 3.5),
            ("hochbruck-ostermann", 4.0),
        ],
    ),
    (
        Case::NonlocalEnergy,
        "nonlocal reaction, V norm",
        &[("runge2", 2.0), ("strehmel-weiner2", 1.75), ("heun3", 2.75), ("heun3-gamma", 2.75)],
    ),
];

/// How the stiff conditions up to the classical order hold: Strongly, Weakly, Classically or not.
/// A dot stands for a condition of which the text does not say whether it holds strongly.
const CONDITIONS: [(&str, &str); 12] = [
    ("runge2", "SSS"),
    ("strehmel-weiner2", "SWS"),
    ("heun3", "SSSWS"),
    ("heun3-gamma", "SSSWS"),
    ("weak3", "SSSWW"),
    ("strehmel-weiner3", "SSS--"),
    ("etdrk3", "SSS.C"),
    ("etd2cf3", "SSW.W"),
    ("etdrk4", "SSSSCWCCC"),
    ("krogstad", "SSSSSWCCS"),
    ("strehmel-weiner4", "SSSSSWCCS"),
    ("hochbruck-ostermann", "SSSSSWWSS"),
];

/// The same by an independent implementation in NumPy, where the text is silent or differs.
const COMPUTED_CONDITIONS: [(&str, &str); 3] =
    [("strehmel-weiner3", "SSS-S"), ("etdrk3", "SSSSC"), ("etd2cf3", "SSSSW")];

const SLOW: &str = "The order rises slowly as the step shrinks, to 3.38 between 1/512 and 1/1024 \
                    in NumPy. The paper does not state its steps";
const UNDERSTATED: &str = "The printed tableau meets an order condition in full that the text \
                           denies or calls weak";

/// All figures are cheap.
fn run(_: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for (case, title, orders) in ORDERS {
        for &(name, published) in orders {
            let ours = (error(case, scheme(name), 1.0 / 128.0)?
                / error(case, scheme(name), 1.0 / 256.0)?)
            .log2();
            let label = format!("order of {name}, {title}");
            let figure = Printed.number(label, published, ours);
            let is_slow = (case, name) == (Case::Nonlocal, "krogstad");
            figures.push(if is_slow { figure.may_differ(SLOW) } else { figure });
        }
    }
    for (name, published) in CONDITIONS {
        figures.push(conditions(Printed, "stated", name, published).may_differ(UNDERSTATED));
    }
    for (name, expected) in COMPUTED_CONDITIONS {
        figures.push(conditions(Reimplementation, "all", name, expected));
    }
    Ok(figures)
}

fn scheme(name: &str) -> Tableau {
    schemes::named(name).expect("the tables above name built-in schemes")
}

fn conditions(source: Source, which: &str, name: &str, expected: &str) -> Figure {
    let letter = |holds| match holds {
        Holds::Strongly => 'S',
        Holds::Weakly => 'W',
        Holds::Classically => 'C',
        Holds::Never => '-',
    };
    let ours = order::stiff_conditions(&scheme(name))
        .into_iter()
        .zip(expected.chars())
        .map(|(holds, stated)| if stated == '.' { stated } else { letter(holds) })
        .collect();
    source.statement(format!("{which} stiff conditions of {name}"), expected, ours)
}

/// The error at `t = 1`.
fn error(case: Case, method: Tableau, h: f64) -> Result<f64> {
    let grid = Grid::new([Axis::new(0.0, 1.0, CELLS)])?;
    let space = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet()).build()?;
    let (dx, profile) = (1.0 / CELLS as f64, space.sample(&|[x, ..]| x * (1.0 - x)));
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        let growth = t.exp();
        // The source takes the discrete integral; the exact one would leave an error of 1e-6.
        let nonlocal = dx * u.iter().zip(&profile).map(|(u, w)| u - w * growth).sum::<f64>();
        for ((f, u), w) in f.iter_mut().zip(u).zip(&profile) {
            let pointwise = 1.0 / (1.0 + u * u) - 1.0 / (1.0 + (w * growth).powi(2));
            *f = (w + 2.0) * growth + if case == Case::Pointwise { pointwise } else { nonlocal };
        }
    };
    let basis = Eigenbasis::of_blocks(space.kronecker_sum())?;
    let mut stepper = ExponentialRk::new(method, basis.diagonal(), basis.wrap(reaction));
    let solution = Integration::new(0.0..1.0, Steps::Fixed(h)).solve(&mut stepper, &profile)?;

    let error: Vec<f64> =
        solution.last().iter().zip(&profile).map(|(u, w)| u - w * 1_f64.exp()).collect();
    if case != Case::NonlocalEnergy {
        return Ok(vector::max_norm(&error));
    }
    let mut image = vec![0.0; error.len()];
    space.operator().apply(&mut image, &error);
    Ok((-dx * vector::dot(&error, &image)).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An order says little about a wrong coefficient that keeps it. These errors come
    /// from an independent implementation in NumPy.
    #[test]
    fn error_constants_match_an_independent_implementation() {
        let errors = [
            ("euler", [5.103e-3, 5.846e-3, 1.362e-2]),
            ("runge2", [5.142e-6, 2.786e-5, 6.553e-5]),
            ("strehmel-weiner2", [1.102e-4, 1.482e-4, 6.282e-4]),
            ("heun3", [3.305e-7, 4.163e-7, 2.080e-6]),
            ("heun3-gamma", [3.245e-7, 4.130e-7, 2.075e-6]),
            ("weak3", [3.408e-7, 7.284e-7, 3.688e-6]),
            ("strehmel-weiner3", [1.308e-5, 1.467e-5, 3.383e-5]),
            ("etdrk3", [1.371e-7, 1.058e-6, 4.442e-6]),
            ("etd2cf3", [1.991e-7, 2.834e-7, 1.741e-6]),
            ("etdrk4", [1.738e-8, 1.095e-7, 2.553e-7]),
            ("krogstad", [2.311e-9, 1.727e-9, 1.077e-8]),
            ("strehmel-weiner4", [2.506e-9, 1.727e-9, 1.077e-8]),
            ("hochbruck-ostermann", [1.319e-9, 9.442e-10, 5.919e-9]),
        ];
        for (method, expected) in errors {
            for ((case, ..), expected) in ORDERS.into_iter().zip(expected) {
                let ours = error(case, scheme(method), 1.0 / 64.0).unwrap();
                assert!(
                    (ours / expected - 1.0).abs() < 1e-3,
                    "{method}: {ours:e} for {expected:e}"
                );
            }
        }
        for (s, expected) in [(2, 2.38e-4), (3, 1.18e-7), (4, 1.68e-9), (5, 8.3e-13)] {
            let nodes: Vec<f64> = (0..s).map(|i| f64::from(i) / f64::from(s - 1)).collect();
            let method = schemes::iterated_collocation(&nodes).unwrap();
            let ours = error(Case::Nonlocal, method, 1.0 / 16.0).unwrap();
            assert!((ours / expected - 1.0).abs() < 0.05, "{s} nodes: {ours:e} for {expected:e}");
        }
    }
}

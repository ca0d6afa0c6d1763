//! Häberli (2026): the orders of Figures 5.1 to 5.7, in the discrete L2 norm at `t = 0.1`.
//!
//! The paper prints no errors, so those at the ends of each curve are compared with an independent
//! implementation. The two sources of Figure 5.1 stand in for unnamed ones. Figure 5.7 ends at the
//! fifth halving of the step, not the seventh, where rounding hides the fourth order.

mod problems;

use std::f64::consts::TAU;

use phistep::{Result, vector};

use self::Stated::{Below, Between, Nothing, Order};
use self::problems::{Discrete, Method, Problem, Rate, wave};
use super::{Effort, Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "haeberli",
    citation: "Häberli (2026), Overcoming the order barrier two in splitting methods when applied to \
               semilinear parabolic problems with non-periodic boundary conditions",
    run,
};

const STRANG_NAIV: Method = Method("StrangNaiv", "strang", 0);
const STRANG_CORR: Method = Method("StrangCorr", "strang", 1);
const C3_NAIV: Method = Method("C3Naiv", "complex3", 0);
const C3_NAIV2: Method = Method("C3Naiv2", "complex3", 1);
const C3_NEW: Method = Method("C3New", "complex3", 2);
const C4_NAIV: Method = Method("C4Naiv", "complex4", 2);
const C4_NEW: Method = Method("C4New", "complex4", 4);
const C4_NAIV_PRINTED: Method = Method("C4Naiv, printed root", "complex4-printed", 2);
const C4_NEW_PRINTED: Method = Method("C4New, printed root", "complex4-printed", 4);

const REDUCED: &str = "The paper names a whole order, and no norm for its plots. In the L2 norm of its \
                       theorem, an error in a thin layer at the boundary gains about a quarter of an order";
const COARSE: &str =
    "On 50 cells the steps come near the square of the mesh width, where order reduction fades";
const POWER: &str = "The paper gives only a power of ten";
const CURVES: &str = "The paper describes whole curves, and names no step";
const DEEP: &str = "Not known. Our C4New has the order 4 but a larger error, with either root and with \
                    narrower or wider differences at the boundary";

/// What the paper says of the order of a curve.
#[derive(Clone, Copy)]
enum Stated {
    Order(f64),
    Between(f64, f64),
    Below(f64),
    Nothing,
}

struct Plot {
    name: &'static str,
    problem: Problem,
    /// How often the step 0.02 is halved at the ends of the curves.
    halvings: [i32; 2],
    /// A method, its order, and its errors at those ends where known.
    curves: &'static [(Method, Stated, Option<[f64; 2]>)],
}

const fn rod(source: fn([f64; 3]) -> f64) -> Problem {
    Problem { axes: 1, cells: 500, rate: Rate::Source(source), initial: |[x, ..]| wave(x) }
}

const fn nonlocal(cells: usize) -> Problem {
    Problem { axes: 1, cells, rate: Rate::Cosine, initial: |[x, ..]| wave(x) }
}

const FISHER: Problem = Problem {
    axes: 2,
    cells: 100,
    rate: Rate::Fisher,
    initial: |[x, y, _]| 0.5 + wave(x) * wave(y),
};

/// The cheap ones come first.
#[rustfmt::skip]
const PLOTS: [Plot; 10] = [
    Plot { name: "5.1a", problem: rod(|[x, ..]| wave(x)), halvings: [0, 5], curves: &[
        (STRANG_NAIV, Order(2.0), Some([9.03e-4, 8.91e-7])),
        (C3_NAIV, Order(3.0), Some([6.82e-5, 2.12e-9])),
        (C3_NEW, Order(3.0), Some([6.82e-5, 2.12e-9])),
    ] },
    Plot { name: "5.1b", problem: rod(|[x, ..]| x * (1.0 - x) * x.exp()), halvings: [0, 5], curves: &[
        (STRANG_NAIV, Order(2.0), Some([1.18e-4, 1.33e-7])),
        (C3_NAIV, Order(2.0), Some([2.02e-5, 8.59e-9])),
        (C3_NEW, Order(3.0), Some([1.03e-6, 3.58e-11])),
    ] },
    Plot { name: "5.2", problem: rod(|[x, ..]| (TAU * x).cos()), halvings: [0, 5], curves: &[
        (STRANG_NAIV, Between(1.0, 2.0), Some([3.13e-3, 3.37e-5])),
        (STRANG_CORR, Order(2.0), Some([7.57e-4, 8.43e-7])),
        (C3_NAIV, Between(1.0, 2.0), Some([1.44e-3, 1.64e-5])),
        (C3_NAIV2, Order(2.0), Some([1.49e-4, 4.47e-8])),
        (C3_NEW, Order(3.0), Some([5.49e-5, 1.99e-9])),
    ] },
    Plot {
        name: "5.7b",
        problem: Problem { axes: 1, cells: 50, rate: Rate::Fisher, initial: |[x, ..]| 0.5 + wave(x) },
        halvings: [1, 5],
        curves: &[
            (C3_NAIV, Order(1.0), None),
            (C3_NEW, Order(3.0), Some([9.56e-6, 2.24e-9])),
            (C4_NAIV, Order(4.0), Some([2.56e-7, 3.81e-12])),
            (C4_NEW, Order(4.0), None),
        ],
    },
    Plot {
        name: "5.7a",
        problem: Problem {
            axes: 2,
            cells: 50,
            rate: Rate::Source(|[x, y, _]| y.powi(7) * (TAU * x).cos() + 1.0),
            initial: |[x, y, _]| wave(x) * wave(y),
        },
        halvings: [1, 5],
        curves: &[
            (C3_NEW, Order(3.0), Some([1.17e-6, 3.73e-10])),
            (C4_NAIV, Below(4.0), Some([1.11e-7, 1.03e-11])),
            (C4_NEW, Order(4.0), Some([1.04e-8, 1.57e-13])),
            (C4_NAIV_PRINTED, Below(4.0), Some([1.36e-6, 1.49e-10])),
            (C4_NEW_PRINTED, Order(4.0), Some([1.71e-7, 2.65e-12])),
        ],
    },
    Plot {
        name: "5.3",
        problem: Problem {
            axes: 2,
            cells: 100,
            rate: Rate::Source(|[x, y, _]| x.exp() * y.powi(7) + 1.0),
            initial: |[x, y, _]| x + y,
        },
        halvings: [0, 5],
        curves: &[
            (STRANG_NAIV, Between(1.0, 2.0), Some([5.97e-3, 5.80e-5])),
            (STRANG_CORR, Order(2.0), Some([5.30e-4, 7.00e-7])),
            (C3_NAIV, Between(1.0, 2.0), Some([3.01e-3, 2.41e-5])),
            (C3_NEW, Order(3.0), Some([2.77e-5, 1.11e-9])),
        ],
    },
    Plot { name: "5.4", problem: FISHER, halvings: [0, 5], curves: &[
        (C3_NAIV, Order(1.0), None),
        (C3_NEW, Order(3.0), None),
    ] },
    Plot { name: "5.4 in part", problem: FISHER, halvings: [0, 3], curves: &[
        (C3_NAIV, Nothing, Some([4.48e-4, 2.76e-5])),
        (C3_NEW, Nothing, Some([4.34e-5, 8.97e-8])),
    ] },
    Plot { name: "5.6", problem: nonlocal(500), halvings: [0, 5], curves: &[
        (STRANG_NAIV, Below(2.0), None),
        (C3_NAIV, Below(3.0), None),
        (C3_NEW, Order(3.0), None),
    ] },
    Plot {
        name: "5.6 on 200 cells",
        problem: nonlocal(200),
        halvings: [0, 5],
        curves: &[
            (STRANG_NAIV, Nothing, Some([2.43e-3, 2.73e-5])),
            (STRANG_CORR, Nothing, Some([1.93e-4, 1.92e-7])),
            (C3_NAIV, Nothing, Some([1.22e-3, 1.27e-5])),
            (C3_NEW, Nothing, Some([3.63e-5, 9.78e-10])),
        ],
    },
];

fn run(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for Plot { name, problem, halvings, curves } in setting.cases(&PLOTS, 4) {
        let (problem, steps) = (Discrete::new(*problem)?, halvings.map(|k| 0.02 * 0.5_f64.powi(k)));
        for &(method, stated, known) in *curves {
            let [coarse, fine] = steps.map(|step| problem.error(method, step));
            let errors = [coarse?, fine?].map(|(error, _)| problem.space.l2_norm(&error));
            let label = |quantity: &str| format!("Figure {name}, {}, {quantity}", method.0);
            let ends = known.into_iter().flatten().zip(errors).zip(steps);
            figures.extend(ends.map(|((known, ours), h)| {
                let figure = Reimplementation.number(label(&format!("step {h}")), known, ours);
                if known < 1e-12 { figure.near_rounding() } else { figure }
            }));
            let order = (errors[0] / errors[1]).log2() / f64::from(halvings[1] - halvings[0]);
            let below = |high| Printed.at_most(label("order from above"), high, order);
            figures.extend(match stated {
                Order(p @ ..3.0) => {
                    let cause = if *name == "5.7b" { COARSE } else { REDUCED };
                    vec![Printed.number(label("order"), p, order).may_differ(cause)]
                }
                Order(p) => vec![Printed.number(label("order"), p, order)],
                Between(low, high) => {
                    vec![Printed.at_least(label("order from below"), low, order), below(high)]
                }
                Below(high) => vec![below(high)],
                Nothing => Vec::new(),
            });
        }
        if setting.effort == Effort::Full {
            figures.extend(details(name, &problem)?);
        }
    }
    Ok(figures)
}

/// What the text reads off the plot of this `name`.
fn details(name: &str, problem: &Discrete) -> Result<Vec<Figure>> {
    let magnitude = |label: &str, printed: f64, ours: f64| {
        Printed.number(format!("Figure {label}"), printed, ours).may_differ(POWER)
    };
    let ratio = |above: Method, below: Method, step: f64| -> Result<f64> {
        let norm = |method| problem.error(method, step).map(|(e, _)| problem.space.l2_norm(&e));
        Ok(norm(above)? / norm(below)?)
    };
    let pair = |step: f64| -> Result<_> {
        Ok([problem.error(C3_NAIV, step)?.0, problem.error(C3_NEW, step)?.0])
    };
    Ok(match name {
        "5.2" => {
            let [naive, new] = pair(0.01)?.map(|error| error[0].norm());
            vec![magnitude("5.2, gain of C3New next to the boundary", 1e4, naive / new)]
        }
        "5.3" => {
            let (third, second) =
                (problem.error(C3_NEW, 0.01)?, problem.error(STRANG_CORR, 0.005)?);
            assert_eq!(third.1, second.1, "the flows are as many");
            let gain = problem.space.l2_norm(&second.0) / problem.space.l2_norm(&third.0);
            let label = "Figure 5.3, gain of C3New over StrangCorr at 20 flows".into();
            vec![
                magnitude(
                    "5.3, gain of C3New at the step 0.001",
                    1e4,
                    ratio(C3_NAIV, C3_NEW, 0.001)?,
                ),
                Printed.at_least(label, 1.0, gain),
            ]
        }
        "5.4" => {
            let [naive, new] =
                pair(0.01)?.map(|error| vector::largest(error.iter().map(|z| z.re.abs())));
            vec![
                magnitude("5.5, C3Naiv, real error", 1e-4, naive),
                magnitude("5.5, C3New, real error", 1e-7, new),
            ]
        }
        "5.7a" => {
            let mut figures = Vec::new();
            for step in [0.01, 0.000625] {
                let label = |pair| format!("Figure 5.7a, printed root, step {step}, {pair}");
                let naive = ratio(C4_NAIV_PRINTED, C3_NEW, step)?;
                let gain = ratio(C3_NEW, C4_NEW_PRINTED, step)?;
                figures.push(
                    Printed.at_least(label("C4Naiv over C3New"), 1.0, naive).may_differ(CURVES),
                );
                figures
                    .push(Printed.number(label("C3New over C4New"), 10.0, gain).may_differ(CURVES));
            }
            figures
        }
        "5.7b" => {
            let label = "Figure 5.7b, step 0.0025, C4Naiv over C4New".into();
            vec![Printed.number(label, 1.0, ratio(C4_NAIV, C4_NEW, 0.0025)?).may_differ(DEEP)]
        }
        _ => Vec::new(),
    })
}

//! Tables 1 and 4 to 8. Their "maximum norm" is the largest sum over a row of the grid, which we
//! interpolate from a coarser grid where that resolves the solution.

use std::f64::consts::{PI, TAU};

use phistep::{Complex64, Result};

use super::torus::{Kinetics, Torus};
use super::{exchange, exchange_start, schroedinger_flow};
use crate::Figure;
use crate::Source::Printed;
use crate::papers::{Effort, Setting};

/// A method, its counts of steps, and its errors.
type Row = (&'static str, [usize; 5], [f64; 5]);

/// An error below this is a sum of 1024 entries, each within some thousand units of rounding.
const SMALL: f64 = 6e-9;

const FISHER: &str = "Not known, and an independent implementation gives our values. Finer grids and \
                      other solvers for the reaction are ruled out";

fn compare(
    table: &str,
    rows: &[Row],
    setting: &Setting,
    mut error: impl FnMut(&str, usize) -> Result<f64>,
) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (method, counts, errors) in rows {
        for (&count, &printed) in setting.cases(counts, 1).iter().zip(errors) {
            let (label, ours) =
                (format!("Table {table}, {method}, {count} steps"), error(method, count)?);
            let figure = Printed.number(label, printed, ours);
            figures.push(match MISPRINTS.iter().find(|misprint| misprint.0 == printed) {
                Some(&(_, slip, reason)) => figure.misprinted_as(slip, reason),
                None if (table, *method) == ("4", "mpe4-1") => figure.may_differ(FISHER),
                None if printed < SMALL && table != "5" => figure.near_rounding(),
                None => figure,
            });
        }
    }
    Ok(figures)
}

const SHIFTED: &str = "The printed rates show a stray entry, which has moved the next one along";
const EXPONENT: &str = "The printed rates need an exponent that is lower by one";

/// What is meant, what is printed, and how they differ.
const MISPRINTS: [(f64, &str, &str); 4] = [
    (2.6925e-6, "7.3997e-4", SHIFTED),
    (3.401e-7, "2.6925e-6", SHIFTED),
    (8.3593e-4, "8.3593e-3", EXPONENT),
    (9.5921e-9, "9.5921e-8", EXPONENT),
];

/// `u_t = 0.01 Lap u + tanh(u) / 2`.
pub(super) fn hyperbolic_tangent(setting: &Setting) -> Result<Vec<Figure>> {
    const COUNTS: [usize; 5] = [30, 60, 120, 240, 480];
    const ROWS: [Row; 7] = [
        ("mpe3-1", COUNTS, [1.1599e-3, 1.6097e-4, 2.1071e-5, 2.6925e-6, 3.401e-7]),
        ("mpe3-2", COUNTS, [7.9221e-3, 1.0234e-3, 1.2885e-4, 1.6124e-5, 2.0153e-6]),
        ("mpe4-1", COUNTS, [6.6385e-4, 4.6578e-5, 3.0387e-6, 1.9216e-7, 1.2018e-8]),
        ("mpe4-2", COUNTS, [6.2021e-5, 4.4917e-6, 3.0276e-7, 1.9571e-8, 1.2295e-9]),
        ("mpe4-3", COUNTS, [1.6849e-4, 1.1994e-5, 7.8141e-7, 4.9444e-8, 3.2300e-9]),
        ("mpe4", COUNTS, [6.4011e-4, 4.5313e-5, 2.9559e-6, 1.8682e-7, 1.1853e-8]),
        ("mpe6", [24, 40, 60, 80, 120], [3.6941e-5, 2.7087e-6, 3.0025e-7, 5.9464e-8, 5.8275e-9]),
    ];
    let (side, fine) = if setting.effort == Effort::Full { (256, 120) } else { (128, 36) };
    let torus = Torus::new([0.0, TAU], side, &[0.01])?;
    let flow = |u: &mut [f64], t: f64| {
        let growth = (0.5 * t).exp();
        u.iter_mut().for_each(|u| *u = (growth * u.sinh()).asinh());
    };
    let initial = torus.sample(|x, y| 0.5 * x.sin() * y.sin());
    let solve =
        |method: &str, count| torus.solve(method, Kinetics::Exact(&flow), &initial, 6.0, count);
    let reference = solve("mpe8", fine)?;
    compare("1", &ROWS, setting, |method, count| {
        Ok(torus.row_sum(&solve(method, count)?, &reference, 1024))
    })
}

/// `u_t = 0.001 Lap u + 2772 u^5 (1 - u)^5`.
pub(super) fn fisher(setting: &Setting) -> Result<Vec<Figure>> {
    const COUNTS: [usize; 5] = [25, 50, 100, 200, 400];
    const ROWS: [Row; 3] = [
        ("mpe3-2", COUNTS, [4.1922e-2, 6.3019e-3, 8.7934e-4, 1.1694e-4, 1.5112e-5]),
        ("mpe4-1", COUNTS, [3.3081e-3, 2.3214e-4, 1.6866e-5, 1.1872e-6, 7.9694e-8]),
        ("mpe4", COUNTS, [1.8805e-3, 1.8406e-4, 1.4504e-5, 1.0197e-6, 6.5943e-8]),
    ];
    let torus = Torus::new([0.0, 1.0], 256, &[0.001])?;
    let kinetics = Kinetics::Rate(|f: &mut [f64], _, u| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = 2772.0 * (u * (1.0 - u)).powi(5))
    });
    let initial = torus.sample(|x, y| 0.5 + 0.45 * (TAU * x).cos() * (TAU * y).cos());
    let solve = |method: &str, count| torus.solve(method, kinetics, &initial, 1.0, count);
    let reference = solve("mpe4-1", 1000)?;
    let mut figures = compare("4", &ROWS, setting, |method, count| {
        Ok(torus.row_sum(&solve(method, count)?, &reference, 512))
    })?;

    let (run, mut history) = (super::every_step(1.0, 100), Vec::new());
    let mut watch = |_, u: &[f64]| {
        history.push([torus.integral(u.iter().copied()), phistep::vector::max_norm(u)])
    };
    run.run(&mut torus.splitting("mpe4-1", kinetics)?, &initial, &mut watch)?;
    let largest = phistep::vector::largest(history.iter().map(|[_, largest]| *largest));
    let mass = history[history.len() - 1][0] / torus.integral(reference.iter().copied());
    figures.push(Printed.at_most("Figure 6, largest value".into(), 6.0, largest));
    figures.push(Printed.number(
        "Figure 6, last mass over that with short steps".into(),
        1.0,
        mass,
    ));
    Ok(figures)
}

/// `i u_t = -Lap u - w u`, with the solution `i e^(it) / (cosh x cosh y)`.
pub(super) fn schroedinger(setting: &Setting) -> Result<Vec<Figure>> {
    const COUNTS: [usize; 5] = [10, 20, 40, 80, 160];
    const ROWS: [Row; 3] = [
        ("mpe3-2", COUNTS, [2.0405e-2, 1.8672e-3, 2.2031e-4, 2.7165e-5, 3.3797e-6]),
        ("mpe4-2", COUNTS, [8.3593e-4, 3.7678e-5, 2.2945e-6, 1.4406e-7, 9.5921e-9]),
        ("mpe4", COUNTS, [7.0249e-3, 1.5225e-4, 7.0903e-6, 4.3147e-7, 2.7291e-8]),
    ];
    let torus = Torus::new([-8.0 * PI, 8.0 * PI], 400, &[Complex64::I])?;
    let potential =
        torus.sample(|x, y| (3.0 - 2.0 * x.tanh().powi(2) - 2.0 * y.tanh().powi(2)).into());
    let flow = schroedinger_flow(&potential, 0.0);
    let exact =
        |t: f64| torus.sample(|x, y| Complex64::I * Complex64::cis(t) / (x.cosh() * y.cosh()));
    compare("5", &ROWS, setting, |method, count| {
        Ok(torus.row_sum(
            &torus.solve(method, Kinetics::Exact(&flow), &exact(0.0), 1.0, count)?,
            &exact(1.0),
            400,
        ))
    })
}

/// Two species that exchange by `u v^2 - v^3 / 10`.
pub(super) fn system(setting: &Setting) -> Result<Vec<Figure>> {
    const COUNTS: [usize; 5] = [10, 20, 40, 80, 160];
    const ROWS: [[Row; 3]; 2] = [
        [
            ("mpe3-1", COUNTS, [2.2336e-3, 2.9158e-4, 3.7202e-5, 4.6991e-6, 5.9060e-7]),
            ("mpe4-1", COUNTS, [2.6785e-4, 2.0629e-5, 1.4042e-6, 9.0332e-8, 5.6602e-9]),
            ("mpe4-3", COUNTS, [1.2541e-4, 9.4437e-6, 6.3428e-7, 4.0566e-8, 2.61034e-9]),
        ],
        [
            ("mpe3-1", COUNTS, [3.3140e-3, 4.3509e-4, 5.5720e-5, 7.0521e-6, 8.8716e-7]),
            ("mpe4-1", COUNTS, [3.0370e-4, 2.3101e-5, 1.5663e-6, 1.0062e-7, 6.2671e-9]),
            ("mpe4-3", COUNTS, [1.3623e-4, 1.0240e-5, 6.8735e-7, 4.3977e-8, 2.7898e-9]),
        ],
    ];
    let torus = Torus::new([-1.0, 1.0], 128, &[0.2, 0.1])?;
    let initial = exchange_start(&torus);
    let solve =
        |method: &str, count| torus.solve(method, Kinetics::Rate(exchange), &initial, 0.2, count);
    let reference = solve("mpe4-1", if setting.effort == Effort::Full { 320 } else { 40 })?;
    let (n, mut figures) = (initial.len() / 2, Vec::new());
    for (field, table) in ["6 to 8, u", "6 to 8, v"].into_iter().enumerate() {
        figures.extend(compare(table, &ROWS[field], setting, |method, count| {
            Ok(torus.row_sum(
                &solve(method, count)?[field * n..][..n],
                &reference[field * n..][..n],
                1024,
            ))
        })?);
    }
    Ok(figures)
}

//! Appiah-Kubi (2020): ETD4RK on the symmetric ultraspherical method, with three kinds of phi
//! functions.
//!
//! The thesis plots its errors, and omits some parameters and initial data. Its orders and claims
//! are compared as they stand. Figures marked "NumPy" come from an independent implementation with
//! our choice of the missing data, which projects the reaction without aliasing.

mod problem;

use phistep::prelude::*;
use phistep::rational::PartialFractions;
use phistep::{Scalar, phi, vector};

use self::problem::{ALLEN_CAHN, ALLEN_CAHN_WITH_SLOPES, HEAT, KURAMOTO_SIVASHINSKY, SCHRODINGER};
use self::problem::{Phi, Problem, Solution};
use super::{Effort, Outcome, Paper, Setting};
use crate::Figure;

pub(super) const PAPER: Paper = Paper {
    name: "appiah-kubi",
    citation: "Appiah-Kubi (2020), Structure preserving spectral methods and exponential \
               integrators for the numerical solution of stiff semi-linear partial differential \
               equations",
    run,
};

const EIGEN: Phi = Phi::Eigenvectors;
const METHODS: [Phi; 3] = [EIGEN, Phi::Cf(14), Phi::Contour(16)];

fn run(setting: &Setting) -> Outcome {
    let mut parts = vec![common_poles()?, partial_sums()?, allen_cahn(setting)?];
    parts.extend([kuramoto_sivashinsky(setting)?, boundary_data()?, schrodinger()?]);
    if setting.effort == Effort::Full {
        parts.push(timings()?);
    }
    Ok(parts.concat())
}

/// A number that has to agree to the relative `tolerance`.
fn digits(label: &str, expected: f64, ours: f64, tolerance: f64) -> Figure {
    let agrees = (ours / expected - 1.0).abs() <= tolerance;
    Figure::claim(
        format!("{label} (NumPy, to {tolerance:e})"),
        &format!("{expected:.4e}"),
        format!("{ours:.4e}"),
        agrees,
    )
}

/// The errors at the steps `2^-first`, `2^-(first + 1)` and so on, and the last order if it is known.
fn in_time<T: Scalar>(
    label: &str,
    solve: impl Fn(i32) -> phistep::Result<Solution<T>>,
    reference: &Solution<T>,
    (first, expected): (i32, &[f64]),
    order: Option<f64>,
) -> Outcome {
    let (mut figures, mut errors) = (Vec::new(), [f64::NAN; 2]);
    for (j, &expected) in (first..).zip(expected) {
        errors = [errors[1], solve(j)?.error(reference)?];
        figures.push(Figure::number(format!("{label}, h = 2^-{j} (NumPy)"), expected, errors[1]));
    }
    let ours = (errors[0] / errors[1]).log2();
    figures.extend(order.map(|order| Figure::number(format!("{label}, order"), order, ours)));
    Ok(figures)
}

/// The errors with so many basis functions in each element, at the step of the reference.
fn in_space<T: Scalar>(
    label: &str,
    problem: Problem<T>,
    reference: &Solution<T>,
    cases: &[(usize, f64)],
) -> Outcome {
    let figure = |&(size, expected): &(usize, f64)| {
        let ours = problem.solve(EIGEN, size, 8)?.error(reference)?;
        let (label, reason) = (format!("{label}, N = {size} (NumPy)"), "the nodes alias");
        Ok(Figure::roughly(label, expected, ours, 0.5 * expected..=3.0 * expected, reason))
    };
    cases.iter().map(figure).collect()
}

fn common_poles() -> Outcome {
    let table = [
        [3.1566e-12, 1.5803e-10, 2.6384e-9, 1.7680e-8],
        [4.7160e-10, 1.3367e-13, 6.5130e-12, 1.0279e-10],
    ];
    let mut figures = Vec::new();
    for (source, row) in table.into_iter().enumerate() {
        let r = PartialFractions::caratheodory_fejer(12, source)?.without_constant();
        for (order, published) in row.into_iter().enumerate() {
            let ours = (r.for_order(order)?.value(1e-16.into()).re - phi(order, 1e-16)).abs();
            let label = format!("Table 4.1, 12 poles of phi_{source}, phi_{order}");
            figures.push(Figure::number(label, published, ours));
        }
    }
    Ok(figures)
}

/// Every other Dirichlet function sums to `P_0` or `P_1`, less one `P_n` of high degree.
fn partial_sums() -> Outcome {
    let (space, mut nodal) = (ALLEN_CAHN.space(41)?, [0.0; 42]);
    let figure = |n: usize| {
        space.expand(&mut nodal, &Vec::from_iter((0..40).map(|k| f64::from(k % 2 == n))), &[]);
        let errors =
            space.nodes().into_iter().zip(nodal).map(|([x, ..], u)| (u - x.powi(n as i32)).abs());
        Figure::number(
            format!("Figure 3.1, error of the partial sum for P_{n}"),
            1.0,
            vector::largest(errors),
        )
    };
    Ok([0, 1].map(figure).into())
}

fn allen_cahn(setting: &Setting) -> Outcome {
    let reference = ALLEN_CAHN.solve(EIGEN, 300, 8)?;
    let late = ALLEN_CAHN.until(64.0).solve(EIGEN, 100, 2)?;
    let mut figures = vec![
        digits("Figure 5.2, u(-0.6) at t = 64", 0.99262, late.at(-0.6), 1e-5),
        digits("Figure 5.2, u(0.6) at t = 64", -0.99262, late.at(0.6), 1e-5),
        digits("Figure 5.3, norm", 0.78072413460, reference.norm()?, 1e-10),
        digits("Figure 5.3, u(0.5)", -0.73148998399, reference.at(0.5), 1e-10),
    ];
    let errors = setting.cases(&[1.32e-4, 9.05e-6, 5.93e-7, 3.80e-8, 2.40e-9, 1.51e-10], 4);
    for (number, method) in [3, 6, 5].into_iter().zip(METHODS) {
        let (label, solve) =
            (format!("Figure 5.{number}, {method:?}"), |j| ALLEN_CAHN.solve(method, 150, j));
        figures.extend(in_time(&label, solve, &reference, (1, errors), Some(4.0))?);
    }
    let sizes = [(10, 3.1e-2), (20, 1.7e-3), (40, 6.5e-6), (60, 2.5e-8), (80, 9.3e-11)];
    figures.extend(in_space("Figure 5.3", ALLEN_CAHN, &reference, &sizes)?);

    let exact = ALLEN_CAHN.solve(EIGEN, 40, 4)?;
    let families =
        [("nodes", [4, 8, 12, 16].map(Phi::Contour)), ("poles", [5, 8, 11, 14].map(Phi::Cf))];
    for (label, family) in families {
        let errors = family.map(|method| ALLEN_CAHN.solve(method, 40, 4)?.error(&exact));
        let errors = errors.into_iter().collect::<Result<Vec<_>, _>>()?;
        let holds = errors.windows(2).all(|e| e[1] < 0.1 * e[0]) && errors[3] < 3e-11;
        let label = format!("Figure 5.8, convergence in the {label}, and the last error");
        figures.push(Figure::claim(label, "geometric", format!("{:.1e}", errors[3]), holds));
    }
    Ok(figures)
}

fn timings() -> Outcome {
    let times = |size| METHODS.map(|method| ALLEN_CAHN.solve(method, size, 8).map(|u| u.times));
    let ([eigen, cf, contour], [large_eigen, large_cf, _]) = (times(150), times(1200));
    let [eigen, cf, contour] = [eigen?[1], cf?[1], contour?[1]].map(|time| time.as_secs_f64());
    let set_up = large_eigen?[0].div_duration_f64(large_cf?[0]);
    let slower = |label: &str, ratio: f64| {
        Figure::claim(label.into(), "above 1", format!("{ratio:.1}"), ratio > 1.0)
    };
    Ok(vec![
        slower("Figure 5.7, time of the steps, poles over eigenvectors", cf / eigen),
        slower("Figure 5.7, time of the steps, contour over poles", contour / cf),
        slower("Figure 5.4, time of the set-up, eigenvectors over poles", set_up),
    ])
}

/// The printed initial data violate the boundary conditions, which costs order.
fn kuramoto_sivashinsky(setting: &Setting) -> Outcome {
    let (rough, mut smooth) = (KURAMOTO_SIVASHINSKY, KURAMOTO_SIVASHINSKY.until(0.125));
    smooth.initial = |x| 10.0 * (1.0 - x * x).powi(2) * (1.0 + x);
    let solve = |j| rough.solve(Phi::Cf(14), 60, j);
    let mut figures = vec![
        digits("Figure 5.9, norm", 7.0415e-13, solve(8)?.norm()?, 1e-4),
        digits(
            "Figure 5.9, smooth data, norm",
            0.26012848,
            smooth.solve(EIGEN, 60, 12)?.norm()?,
            1e-7,
        ),
    ];
    // The printed data limit the convergence in space too, to 8e-8 at N = 24.
    let fine = smooth.solve(Phi::Cf(14), 60, 8)?;
    let [few, many] = [8, 24].map(|size| smooth.solve(Phi::Cf(14), size, 8)?.error(&fine));
    let (label, few, many) =
        ("Figure 5.9, smooth data, in space, and the error at N = 24", few?, many?);
    figures.push(Figure::claim(label.into(), "spectral", format!("{many:.1e}"), many < 1e-4 * few));
    if setting.effort == Effort::Full {
        let (reference, errors) =
            (rough.solve(EIGEN, 60, 14)?, [6.9e-5, 3.1e-5, 1.2e-5, 4.0e-6, 1.3e-6]);
        figures.extend(in_time("Figure 5.9", solve, &reference, (4, &errors), None)?);
    }
    Ok(figures)
}

fn boundary_data() -> Outcome {
    let (mut figures, mut at_rest) = (Vec::new(), HEAT);
    for (label, problem, norm, errors, error) in [
        (
            "Figure 5.10",
            ALLEN_CAHN_WITH_SLOPES,
            0.78328100562,
            [1.40e-4, 9.75e-6, 6.45e-7, 4.15e-8],
            6.6e-6,
        ),
        ("Figure 5.11", HEAT, 0.42013292, [5.60e-4, 2.93e-5, 1.78e-6, 1.11e-7], 1.2e-6),
    ] {
        let (reference, solve) = (problem.solve(EIGEN, 300, 8)?, |j| problem.solve(EIGEN, 150, j));
        figures.push(digits(&format!("{label}, norm"), norm, reference.norm()?, 2e-8));
        figures.extend(in_time(label, solve, &reference, (1, &errors), Some(4.0))?);
        figures.extend(in_space(label, problem, &reference, &[(40, error)])?);
    }
    at_rest.initial = |_| 0.0;
    let plateau = at_rest.solve(EIGEN, 150, 8)?.error(&at_rest.solve(EIGEN, 300, 8)?)?;
    let (label, reason) =
        ("Figure 5.11, plateau in space".into(), "it is rounding, which is less here");
    figures.push(Figure::roughly(label, 1e-10, plateau, 0.0..=1e-10, reason));
    Ok(figures)
}

fn schrodinger() -> Outcome {
    let (reference, mut global) = (SCHRODINGER.solve(EIGEN, 50, 8)?, SCHRODINGER);
    let (solve, errors) =
        (|j| SCHRODINGER.solve(EIGEN, 50, j), [2.23e-4, 1.50e-5, 9.41e-7, 5.84e-8]);
    let mut figures = in_time("Figure 5.12", solve, &reference, (2, &errors), Some(4.0))?;
    figures.push(digits("Figure 5.12, norm", 0.14537352677, reference.norm()?, 1e-10));
    let sizes = [(8, 1.0e-4), (16, 9.0e-9), (24, 6.0e-13)];
    figures.extend(in_space("Figure 5.12, two elements", SCHRODINGER, &reference, &sizes)?);
    global.breaks = &[];
    let sizes = [(32, 7.7e-4), (64, 6.7e-5), (128, 5.9e-6)];
    figures.extend(in_space("Figure 5.12, one element", global, &reference, &sizes)?);
    Ok(figures)
}

//! Appiah-Kubi (2020): ETD4RK on the symmetric ultraspherical method, with three kinds of phi
//! functions.
//!
//! The thesis plots its errors, and omits some parameters and initial data. What its text states
//! is compared as it stands. The other figures come from an independent implementation in NumPy,
//! with our choice of the missing data.

mod problem;

use phistep::prelude::*;
use phistep::rational::PartialFractions;
use phistep::{Scalar, phi, vector};

use self::problem::{ALLEN_CAHN, ALLEN_CAHN_WITH_SLOPES, HEAT, KURAMOTO_SIVASHINSKY, SCHRODINGER};
use self::problem::{Phi, Problem, Solution};
use super::{Effort, Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Plot, Printed, Reimplementation};

pub(super) const PAPER: Paper = Paper {
    name: "appiah-kubi",
    citation: "Appiah-Kubi (2020), Structure preserving spectral methods and exponential \
               integrators for the numerical solution of stiff semi-linear partial differential \
               equations",
    run,
};

const EIGEN: Phi = Phi::Eigenvectors;
const METHODS: [Phi; 3] = [EIGEN, Phi::Cf(14), Phi::Contour(16)];

const SLOW: &str = "The thesis finds slow convergence in space, and here it is spectral. The cause \
                    is not known, and the thesis omits its initial data";
const ELEMENTS: &str = "Two elements that meet at the kink of the potential converge spectrally. One \
                        element is slow, as the thesis finds, and it does not say which it took";

fn run(setting: &Setting) -> Outcome {
    let mut parts = vec![common_poles()?, partial_sums()?, allen_cahn(setting)?];
    parts.extend([boundary_data()?, schrodinger()?]);
    let beside =
        |(label, expected, ours, _): Value| Reimplementation.number(label.into(), expected, ours);
    parts.push(values()?.into_iter().map(beside).collect());
    if setting.effort == Effort::Full {
        parts.extend([kuramoto_sivashinsky()?, lost_digits()?, timings()?]);
    }
    Ok(parts.concat())
}

/// A label, a value in NumPy, ours, and the relative accuracy of the first.
type Value = (&'static str, f64, f64, f64);

fn values() -> phistep::Result<[Value; 9]> {
    let reference = ALLEN_CAHN.solve(EIGEN, 300, 8)?;
    let late = ALLEN_CAHN.until(64.0).solve(EIGEN, 100, 2)?;
    let rough = KURAMOTO_SIVASHINSKY.solve(Phi::Cf(14), 60, 8)?;
    let smooth = smooth_flame().solve(EIGEN, 60, 12)?;
    let [slopes, heat] = [ALLEN_CAHN_WITH_SLOPES, HEAT].map(|problem| problem.solve(EIGEN, 300, 8));
    Ok([
        ("Figure 5.2, u(-0.6) at t = 64", 0.99262, late.at(-0.6), 1e-5),
        ("Figure 5.2, u(0.6) at t = 64", -0.99262, late.at(0.6), 1e-5),
        ("Figure 5.3, norm", 0.78072413460, reference.norm()?, 1e-10),
        ("Figure 5.3, u(0.5)", -0.73148998399, reference.at(0.5), 1e-10),
        ("Figure 5.9, norm", 7.0415e-13, rough.norm()?, 1e-4),
        ("Figure 5.9, smooth data, norm", 0.26012848, smooth.norm()?, 1e-7),
        ("Figure 5.10, norm", 0.78328100562, slopes?.norm()?, 2e-8),
        ("Figure 5.11, norm", 0.42013292, heat?.norm()?, 2e-8),
        ("Figure 5.12, norm", 0.14537352677, SCHRODINGER.solve(EIGEN, 50, 8)?.norm()?, 1e-10),
    ])
}

/// The errors at the steps `2^-first`, `2^-(first + 1)` and so on, and the last order if the text
/// states it.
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
        figures.push(Reimplementation.number(format!("{label}, h = 2^-{j}"), expected, errors[1]));
    }
    let ours = (errors[0] / errors[1]).log2();
    figures.extend(order.map(|order| Printed.number(format!("{label}, order"), order, ours)));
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
        Ok(Reimplementation.number(format!("{label}, N = {size}"), expected, ours))
    };
    cases.iter().map(figure).collect()
}

/// Whether the convergence is `published` as "spectral" or as "slow". It is spectral if the order
/// grows from the first two `sizes` to the last two.
fn convergence<T: Scalar>(
    (label, published): (&str, &str),
    problem: Problem<T>,
    reference: &Solution<T>,
    sizes: [usize; 3],
) -> Outcome<Figure> {
    let [coarse, middle, fine] = sizes.map(|size| problem.solve(EIGEN, size, 8)?.error(reference));
    let errors = [coarse?, middle?, fine?];
    let order = |i: usize| (errors[i] / errors[i + 1]).log(sizes[i + 1] as f64 / sizes[i] as f64);
    let ours = if order(1) > order(0) { "spectral" } else { "slow" };
    Ok(Printed.statement(format!("{label}, convergence in space"), published, ours.into()))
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
            figures.push(Printed.number(label, published, ours));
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
        Plot.number(
            format!("Figure 3.1, error of the partial sum for P_{n}"),
            1.0,
            vector::largest(errors),
        )
    };
    Ok([0, 1].map(figure).into())
}

fn allen_cahn(setting: &Setting) -> Outcome {
    let reference = ALLEN_CAHN.solve(EIGEN, 300, 8)?;
    let mut figures = Vec::new();
    let errors = setting.cases(&[1.32e-4, 9.05e-6, 5.93e-7, 3.80e-8, 2.40e-9, 1.51e-10], 4);
    for (number, method) in [3, 6, 5].into_iter().zip(METHODS) {
        let (label, solve) =
            (format!("Figure 5.{number}, {method:?}"), |j| ALLEN_CAHN.solve(method, 150, j));
        figures.extend(in_time(&label, solve, &reference, (1, errors), Some(4.0))?);
    }
    let sizes = [(10, 5.135e-2), (20, 2.893e-3), (40, 9.386e-6), (60, 3.337e-8), (80, 1.223e-10)];
    figures.extend(in_space("Figure 5.3", ALLEN_CAHN, &reference, &sizes)?);
    figures.push(convergence(("Figure 5.3", "spectral"), ALLEN_CAHN, &reference, [10, 20, 40])?);

    let exact = ALLEN_CAHN.solve(EIGEN, 40, 4)?;
    let families =
        [("nodes", [4, 8, 12, 16].map(Phi::Contour)), ("poles", [5, 8, 11, 14].map(Phi::Cf))];
    for (label, family) in families {
        let errors = family.map(|method| ALLEN_CAHN.solve(method, 40, 4)?.error(&exact));
        let errors = errors.into_iter().collect::<Result<Vec<_>, _>>()?;
        let decays = errors.is_sorted_by(|fewer, more| fewer > more);
        let label = format!("Figure 5.8, error as the {label} increase");
        figures.push(Printed.claim(label, "decays", format!("to {:.0e}", errors[3]), decays));
    }
    Ok(figures)
}

/// The text reports a loss of about 4 and 6 digits, of the 16 that there are.
fn lost_digits() -> Outcome {
    let reference = ALLEN_CAHN.solve(EIGEN, 300, 8)?;
    let figure = |(method, size, published): (Phi, usize, f64)| {
        let ours = ALLEN_CAHN.solve(method, size, 8)?.error(&reference)?;
        let label = format!("Figure 5.8, {method:?}, N = {size}");
        Ok(Printed.number(label, published, ours).near_rounding())
    };
    [(Phi::Cf(16), 120, 1e-12), (Phi::Contour(32), 100, 1e-10)].into_iter().map(figure).collect()
}

fn timings() -> Outcome {
    let seconds = |method| ALLEN_CAHN.solve(method, 150, 8).map(|u| u.stepping.as_secs_f64());
    let [eigen, cf, contour] = METHODS.map(seconds);
    let (eigen, cf, contour) = (eigen?, cf?, contour?);
    let faster = |label: &str, ratio: f64| {
        let label = format!("Figure 5.7, steps with {label}");
        Printed.claim(label, "faster", format!("{ratio:.1} times"), ratio > 1.0)
    };
    Ok(vec![
        faster("eigenvectors against poles", cf / eigen),
        faster("poles against a contour", contour / cf),
    ])
}

/// Kuramoto-Sivashinsky with initial data that meet the boundary conditions.
fn smooth_flame() -> Problem<f64> {
    let mut problem = KURAMOTO_SIVASHINSKY.until(0.125);
    problem.initial = |x| 10.0 * (1.0 - x * x).powi(2) * (1.0 + x);
    problem
}

/// The printed initial data violate the boundary conditions, which costs order.
fn kuramoto_sivashinsky() -> Outcome {
    let solve = |j| KURAMOTO_SIVASHINSKY.solve(Phi::Cf(14), 60, j);
    let errors = [6.9e-5, 3.1e-5, 1.2e-5, 4.0e-6, 1.3e-6];
    in_time("Figure 5.9", solve, &KURAMOTO_SIVASHINSKY.solve(EIGEN, 60, 14)?, (4, &errors), None)
}

fn boundary_data() -> Outcome {
    let (mut figures, mut at_rest) = (Vec::new(), HEAT);
    for (label, problem, errors, error) in [
        ("Figure 5.10", ALLEN_CAHN_WITH_SLOPES, [1.40e-4, 9.75e-6, 6.45e-7, 4.15e-8], 9.393e-6),
        ("Figure 5.11", HEAT, [5.60e-4, 2.93e-5, 1.78e-6, 1.11e-7], 1.2e-6),
    ] {
        let (reference, solve) = (problem.solve(EIGEN, 300, 8)?, |j| problem.solve(EIGEN, 150, j));
        figures.extend(in_time(label, solve, &reference, (1, &errors), None)?);
        figures.extend(in_space(label, problem, &reference, &[(40, error)])?);
    }
    at_rest.initial = |_| 0.0;
    let reference = at_rest.solve(EIGEN, 300, 8)?;
    let plateau = at_rest.solve(EIGEN, 150, 8)?.error(&reference)?;
    figures.extend([
        convergence(("Figure 5.11", "slow"), at_rest, &reference, [10, 20, 40])?.may_differ(SLOW),
        Printed.number("Figure 5.11, plateau in space".into(), 1e-10, plateau).near_rounding(),
    ]);
    Ok(figures)
}

fn schrodinger() -> Outcome {
    let (reference, mut global) = (SCHRODINGER.solve(EIGEN, 50, 8)?, SCHRODINGER);
    let (solve, errors) =
        (|j| SCHRODINGER.solve(EIGEN, 50, j), [2.23e-4, 1.50e-5, 9.41e-7, 5.84e-8]);
    let mut figures = in_time("Figure 5.12", solve, &reference, (2, &errors), Some(4.0))?;
    let speed = convergence(("Figure 5.12", "slow"), SCHRODINGER, &reference, [4, 8, 16])?;
    figures.push(speed.may_differ(ELEMENTS));
    let sizes = [(8, 1.060e-4), (16, 1.039e-8), (24, 7.519e-13)];
    figures.extend(in_space("Figure 5.12, two elements", SCHRODINGER, &reference, &sizes)?);
    global.breaks = &[];
    let sizes = [(32, 7.7e-4), (64, 6.7e-5), (128, 5.9e-6)];
    figures.extend(in_space("Figure 5.12, one element", global, &reference, &sizes)?);
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_have_all_their_known_digits() {
        for (label, expected, ours, tolerance) in values().unwrap() {
            assert!((ours / expected - 1.0).abs() <= tolerance, "{label}: {ours:e}");
        }
    }

    /// The printed data limit the convergence in space too, to 8e-8 at `N = 24`.
    #[test]
    fn smooth_data_converge_spectrally_under_a_fourth_derivative() {
        let [few, many, fine] =
            [8, 24, 60].map(|size| smooth_flame().solve(Phi::Cf(14), size, 8).unwrap());
        assert!(many.error(&fine).unwrap() < 1e-4 * few.error(&fine).unwrap());
    }
}

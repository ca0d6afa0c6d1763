//! Koskela and Ostermann (2014): the order of the moment-matching projection, its estimate, the
//! stagnation of the printed recurrence, and the last stage of an integrator in section 7.3.

use std::f64::consts::PI;

use phistep::krylov::{FixedKrylov, Moments, Subspace};
use phistep::prelude::*;
use phistep::{Combination, Result, phi, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Plot, Printed, Reimplementation};
use crate::operators::{diagonal, distance, normal, relative_error, walled_line};

pub(super) const PAPER: Paper = Paper {
    name: "koskela-ostermann",
    citation: "Koskela and Ostermann (2014), A moment-matching Arnoldi iteration for linear \
               combinations of phi functions",
    run,
};

const RANDOM: &str = "The vectors are random, and the reference has another draw";
const VARIANCE: &str = "The stated variances give our size, whatever the draw";
const WITHOUT_SLOPE: &str = "The printed value is h gamma, without the factor 1 - 2 u_0";
const LEVEL: &str = "The two errors are almost equal here, as they are in NumPy";

/// The dimensions at which Figure 7.3 is compared.
const DIMENSIONS: [usize; 4] = [10, 20, 40, 60];

fn run(_: &Setting) -> Outcome {
    let mut figures = diagonal_matrix()?;
    // The last column of W is 5000 times the others, so it has the norm of W.
    let norm = 5000_f64.powi(5) * vector::length(&normal(5, 100));
    figures.push(Printed.number("Section 7.2, norm of W".into(), 2e20, norm).may_differ(VARIANCE));
    figures.extend(fisher(200.0, 0.4, [1.4e-3, 9.8e-5, 4.9e-7, 2.3e-10])?);
    figures.extend(fisher(1000.0, 2.0, [1.1e-3, 9.1e-5, 2.2e-7, 1.1e-10])?);
    Ok(figures)
}

/// The Hermitian case of section 7.1.
fn diagonal_matrix() -> Result<Vec<Figure>> {
    let spectrum =
        Vec::from_iter((1..=200).map(|j| -320.0 * (PI * f64::from(j) / 402.0).sin().powi(2)));
    let (a, sources) = (diagonal(&spectrum), random_combination(&spectrum, 0.1).0);
    let mean_norm = sources[1..].iter().map(|c| vector::length(c)).sum::<f64>() / 5.0;
    let label = |what| format!("Section 7.1, norm of {what}");
    let mut figures = vec![
        Printed.number(label("hA"), 32.0, 0.1 * vector::max_norm(&spectrum)),
        Printed.number(label("h^k w_k, mean"), 13.0, mean_norm).may_differ(RANDOM),
    ];

    for (dimension, h) in [(4, 2e-4), (6, 5e-4)] {
        let error = |h: f64| -> Result<f64> {
            let (vectors, exact) = random_combination(&spectrum, h);
            Ok(distance(&moments(&a, h, &vectors, dimension)?.subspace().value(dimension)?, &exact))
        };
        let label = format!("Lemma 4.1, dimension {dimension}, order in h");
        figures.push(Printed.number(label, dimension as f64, (error(h)? / error(0.5 * h)?).log2()));
    }

    let (vectors, exact) = random_combination(&spectrum, 0.05);
    let moments = moments(&a, 0.05, &vectors, 25)?;
    let bound = |dimension| Moments::bound(&a, &combination(0.05, &vectors), dimension);
    for (dimension, overestimate, fall) in [
        (10, 3.9e-2 / 2.5e-2, 1.7e4 / 31.0),
        (15, 7.6e-5 / 5.1e-5, 31.0 / 2.0e-2),
        (20, 4.2e-8 / 3.0e-8, 2.0e-2 / 4.5e-6),
    ] {
        let space = moments.subspace();
        let estimate = space.estimate(&space.project(dimension, 1.0)?, Accuracy::Absolute(0.0));
        let error = distance(&space.value(dimension)?, &exact);
        let (now, later) = (bound(dimension)?, bound(dimension + 5)?);
        let label = |what| format!("Figure 7.1, dimension {dimension}, {what}");
        figures.extend([
            Reimplementation
                .number(label("estimate over error"), overestimate, estimate / error)
                .may_differ(RANDOM),
            Printed.at_most(label("error over the bound of Theorem 5.2"), 1.0, error / now),
            Reimplementation.number(label("fall of the bound in 5 more"), fall, now / later),
        ]);
    }
    let label = "Figure 7.1, dimension 10, bound".into();
    figures.push(Reimplementation.number(label, 1.7e4, bound(10)?).may_differ(RANDOM));
    figures.push(stagnation("Figure 7.1", &a, 0.05, &vectors, &exact)?);
    Ok(figures)
}

/// `h^l w_l` for random `w_l` of size `10^l`, and their combination.
fn random_combination(spectrum: &[f64], h: f64) -> (Vec<Vec<f64>>, Vec<f64>) {
    let scaled =
        |l: i32| normal(l as u64, spectrum.len()).iter().map(|w| w * (10.0 * h).powi(l)).collect();
    let vectors: Vec<Vec<f64>> = (0..=5).map(scaled).collect();
    let sum =
        |(i, x): (usize, &f64)| vectors.iter().enumerate().map(|(l, c)| phi(l, h * x) * c[i]).sum();
    let exact = spectrum.iter().enumerate().map(sum).collect();
    (vectors, exact)
}

fn combination(h: f64, vectors: &[Vec<f64>]) -> Combination<'_, f64> {
    Combination::new(h, vectors.iter().map(|c| Some(&c[..])))
}

fn moments<'a>(
    a: &'a dyn Operator<f64>,
    h: f64,
    vectors: &'a [Vec<f64>],
    dimension: usize,
) -> Result<Moments<'a, f64>> {
    let mut moments = Moments::new(a, true, &combination(h, vectors))?;
    moments.grow(dimension).map(|()| moments)
}

/// The combination by Arnoldi on the scaled augmented matrix.
fn augmented(
    a: &dyn Operator<f64>,
    h: f64,
    vectors: &[Vec<f64>],
    dimension: usize,
) -> Result<Vec<f64>> {
    let (action, mut out) = (FixedKrylov::new(a, dimension)?, vec![0.0; a.dim()]);
    let stage = (0..vectors.len()).fold(Stage::new(), |stage, l| stage.with(1.0, l, h, l));
    let inputs = Vec::from_iter(vectors.iter().map(Vec::as_slice));
    action.prepare(&[stage])?.apply(0, &mut out, &inputs, Accuracy::Absolute(0.0))?;
    Ok(out)
}

/// The dimension from which Algorithm 1 as printed, with the triangular factor `R` of the
/// moments, errs by 5 % more than the stable recurrence.
fn stagnation(
    name: &str,
    a: &dyn Operator<f64>,
    h: f64,
    vectors: &[Vec<f64>],
    exact: &[f64],
) -> Result<Figure> {
    let (stable, mut printed) =
        (moments(a, h, vectors, 60)?, Subspace::new(a, true, &combination(h, vectors))?);
    // The columns of R, and the coefficients of Gram-Schmidt.
    let (mut r, mut hessenberg) = (vec![printed.push(vectors[0].clone())?], Vec::new());
    let error = |space: &Subspace<'_, f64>, m| space.value(m).map(|u| distance(&u, exact));
    while r.len() < 60 && error(&printed, r.len())? < 1.05 * error(stable.subspace(), r.len())? {
        let i = r.len() - 1;
        let mut s = Vec::from_iter((0..=i).map(|j| f64::from(j == i)));
        for j in (0..=i).rev() {
            s[j] /= r[j][j];
            (0..j).for_each(|k| s[k] -= r[j][k] * s[j]);
        }
        let mut terms = vec![(h, &printed.images()[i][..])];
        terms.extend(s.into_iter().zip(vectors[1..].iter().map(Vec::as_slice)));
        let (mut next, mut column) = (vec![0.0; a.dim()], vec![0.0; i + 2]);
        vector::combine(&mut next, 0.0, &terms);
        hessenberg.push(printed.push(next)?);
        hessenberg
            .iter()
            .zip(&r[i])
            .for_each(|(h, &r)| vector::add_scaled(&mut column[..h.len()], r, h));
        r.push(column);
    }
    let label = format!("{name}, the printed recurrence stagnates at dimension");
    Ok(Printed.number(label, 30.0, r.len() as f64).near_rounding())
}

/// One step of `u_t = u_xx + gamma u (1 - u)` on 800 points of `[-2, 2]`, with the printed norm of
/// `h g'(u_0)` and NumPy's errors at the [`DIMENSIONS`].
fn fisher(gamma: f64, printed_slope: f64, errors: [f64; 4]) -> Result<Vec<Figure>> {
    let (h, dx) = (2e-3, 4.0 / 801.0);
    let a = walled_line(800, 1.0 / (dx * dx));
    let basis = Eigenbasis::new(&KroneckerSum::new(vec![a.clone()])?)?;
    let initial = Vec::from_iter(
        (1..=800).map(|i| f64::from(i) * dx - 2.0).map(|x| (PI * x / 4.0).sin() - x / 2.0),
    );
    let solve = |steps: u32| -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let mut rates = Vec::new();
        let reaction = |f: &mut [f64], _: f64, u: &[f64]| {
            f.iter_mut().zip(u).for_each(|(f, u)| *f = gamma * u * (1.0 - u));
            rates.push(f.to_vec());
        };
        let mut stepper = ExponentialRk::new(schemes::hochbruck_ostermann(), &basis, reaction);
        let run = Integration::new(0.0..h, Steps::Fixed(h / f64::from(steps)));
        let end = run.solve(&mut stepper, &initial)?.last().to_vec();
        drop(stepper);
        Ok((end, rates))
    };
    let (exact, rates) = solve(1)?;
    let weighted = |weights: [f64; 3]| {
        let (mut sum, stages) = (vec![0.0; 800], [0, 3, 4].map(|stage| &rates[stage][..]));
        vector::combine(
            &mut sum,
            0.0,
            &Vec::from_iter(weights.map(|w| h * w).into_iter().zip(stages)),
        );
        sum
    };
    let vectors = [
        initial.clone(),
        weighted([1.0, 0.0, 0.0]),
        weighted([-3.0, -1.0, 4.0]),
        weighted([4.0, 4.0, -8.0]),
    ];

    let name = format!("Figure 7.3, gamma = {gamma}");
    let label = |quantity: &str| format!("{name}, {quantity}");
    let slope = h * gamma * vector::largest(initial.iter().map(|u| 1.0 - 2.0 * u));
    let variant = Moments::from_last(&a, true, &combination(h, &vectors), 90)?.value(90)?;
    let mut figures = vec![
        Printed.number(label("norm of hA"), 320.0, h * a.hints().norm.unwrap_or(f64::NAN)),
        Printed.number(label("norm of h g'(u_0)"), printed_slope, slope).may_differ(WITHOUT_SLOPE),
        Printed
            .number(label("variant (4.7), attained error"), 1e-13, relative_error(&variant, &exact))
            .near_rounding(),
        stagnation(&name, &a, h, &vectors, &exact)?,
    ];
    let moments = moments(&a, h, &vectors, 60)?;
    for (dimension, reference) in DIMENSIONS.into_iter().zip(errors) {
        let error = relative_error(&moments.subspace().value(dimension)?, &exact);
        let label = |what| label(&format!("dimension {dimension}, {what}"));
        figures.push(Reimplementation.number(label("error"), reference, error));
        // At 60 the curves meet too closely for any plot to tell them apart.
        if dimension < 60 {
            let rival = relative_error(&augmented(&a, h, &vectors, dimension)?, &exact);
            let figure = Plot.at_most(label("over scaled Arnoldi"), 1.0, error / rival);
            figures.push(figure.may_differ(LEVEL));
        }
    }
    // With the larger gamma the solution blows up within this one step.
    if h * gamma < 1.0 {
        let reference = solve(512)?.0;
        let ratio = distance(&solve(16)?.0, &reference) / distance(&solve(32)?.0, &reference);
        figures.push(Printed.number(label("order of the integrator"), 4.0, ratio.log2()));
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ledger holds a figure that rounding sets only to its order of magnitude.
    #[test]
    fn the_printed_recurrence_stagnates_early() {
        let figures = fisher(200.0, 0.4, [1.0; 4]).unwrap();
        let figure = figures.iter().find(|figure| figure.label.contains("stagnates")).unwrap();
        assert!((20..=45).contains(&figure.ours.parse::<u32>().unwrap()));
    }
}

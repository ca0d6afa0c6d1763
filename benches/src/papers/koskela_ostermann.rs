//! Koskela and Ostermann (2014): the order of the moment-matching projection, its estimate, the
//! stagnation of the printed recurrence, and the last stage of an integrator in section 7.3.

use std::f64::consts::PI;

use phistep::krylov::{Moments, Subspace};
use phistep::prelude::*;
use phistep::{Combination, Result, phi, vector};

use super::{Outcome, Paper, Setting};
use crate::Figure;
use crate::operators::{diagonal, distance, normal, relative_error, walled_line};

pub(super) const PAPER: Paper = Paper {
    name: "koskela-ostermann",
    citation: "Koskela and Ostermann (2014), A moment-matching Arnoldi iteration for linear \
               combinations of phi functions",
    run,
};

fn run(_: &Setting) -> Outcome {
    let spectrum =
        Vec::from_iter((1..=200).map(|j| -320.0 * (PI * f64::from(j) / 402.0).sin().powi(2)));
    let a = diagonal(&spectrum);
    let mut figures = vec![Figure::number(
        "Figure 7.1, norm of hA".into(),
        32.0,
        0.1 * vector::max_norm(&spectrum),
    )];

    for (dimension, h) in [(4, 2e-4), (6, 5e-4)] {
        let error = |h: f64| -> Result<f64> {
            let (vectors, exact) = random_combination(&spectrum, h);
            Ok(distance(&moments(&a, h, &vectors, dimension)?.subspace().value(dimension)?, &exact))
        };
        let label = format!("Lemma 4.1, dimension {dimension}, order in h");
        figures.push(Figure::number(label, dimension as f64, (error(h)? / error(0.5 * h)?).log2()));
    }

    let (vectors, exact) = random_combination(&spectrum, 0.05);
    let space = moments(&a, 0.05, &vectors, 25)?;
    for dimension in [10, 15, 20] {
        let space = space.subspace();
        let estimate = space.estimate(&space.project(dimension, 1.0)?, Accuracy::Absolute(0.0));
        let ratio = estimate / distance(&space.value(dimension)?, &exact);
        let label = format!("Figure 7.1, dimension {dimension}, estimate over error");
        figures.push(Figure::claim(
            label,
            "close",
            format!("{ratio:.2}"),
            (1.0..2.0).contains(&ratio),
        ));
    }
    let bound = |dimension| Moments::bound(&a, &combination(0.05, &vectors), dimension);
    for (dimension, fall) in [(10, 1.7e4 / 31.0), (15, 31.0 / 2.0e-2), (20, 2.0e-2 / 4.5e-6)] {
        let label = format!("Theorem 5.2, fall of the bound from dimension {dimension} in 5 more");
        figures.push(Figure::number(label, fall, bound(dimension)? / bound(dimension + 5)?));
    }
    let (label, bound) = ("Theorem 5.2, bound at dimension 10".into(), bound(10)?);
    figures.push(Figure::roughly(label, 1.7e4, bound, 1.4e4..=2.0e4, "the vectors are random"));
    let (vectors, exact) = random_combination(&spectrum, 0.1);
    figures.push(stagnation("Figure 7.1", &a, 0.1, &vectors, &exact)?);
    for gamma in [200.0, 1000.0] {
        figures.extend(fisher(gamma)?);
    }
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

/// The dimension from which Algorithm 1 as printed, with the triangular factor `R` of the
/// moments, is half as accurate as the stable recurrence.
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
    while r.len() < 60 && error(&printed, r.len())? < 2.0 * error(stable.subspace(), r.len())? {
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
    Ok(Figure::roughly(label, 30.0, r.len() as f64, 20.0..=45.0, "it depends on rounding"))
}

/// One step of `u_t = u_xx + gamma u (1 - u)` on 800 points of `[-2, 2]`.
fn fisher(gamma: f64) -> Result<Vec<Figure>> {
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
    let label = |quantity| format!("{name}, {quantity}");
    let slope = h * gamma * vector::largest(initial.iter().map(|u| 1.0 - 2.0 * u));
    let attained = |quantity, u: Vec<f64>| {
        Figure::roughly(
            label(quantity),
            1e-13,
            relative_error(&u, &exact),
            0.0..=1e-12,
            "it is rounding",
        )
    };
    let mut figures = vec![
        Figure::number(label("norm of hA"), 320.0, h * a.hints().norm.unwrap_or(f64::NAN)),
        Figure::number(label("norm of h g'(u_0)"), 1.42 * h * gamma, slope)
            .misprinted_as(&(h * gamma).to_string(), "that is h gamma, without 1 - 2 u_0"),
        attained("moments, attained error", moments(&a, h, &vectors, 90)?.subspace().value(90)?),
        attained(
            "variant (4.7), attained error",
            Moments::from_last(&a, true, &combination(h, &vectors), 90)?.value(90)?,
        ),
        stagnation(&name, &a, h, &vectors, &exact)?,
    ];
    // With the larger gamma the solution blows up within this one step.
    if h * gamma < 1.0 {
        let reference = solve(512)?.0;
        let ratio = distance(&solve(16)?.0, &reference) / distance(&solve(32)?.0, &reference);
        figures.push(Figure::number(label("order of the integrator"), 4.0, ratio.log2()));
    }
    Ok(figures)
}

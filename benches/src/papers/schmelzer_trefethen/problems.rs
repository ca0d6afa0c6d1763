//! Section 7: the Fisher and the Allen-Cahn equation up to `t = 0.1`. Errors are relative, in the
//! 2-norm. The paper only plots them, so their references come from NumPy, with exact phi
//! functions. It compares with RADAU5 and ode15s; SDIRK stands in here.

use std::f64::consts::PI;

use phistep::prelude::*;
use phistep::rational::{PartialFractions, RationalOptions};
use phistep::{Result, Stepper, Work, vector};

use crate::Figure;
use crate::Source::{Plot, Printed, Reimplementation};
use crate::operators::{insulated_line, relative_error, square, walled_line};
use crate::papers::{Effort, Setting};

const END: f64 = 0.1;
/// The reference is known at the ends of this many steps.
const SAMPLES: u32 = 80;

const FLOOR: &str = "NumPy takes exact phi functions, and ours include the error of the 12 poles";

/// Each method with NumPy's errors in 10, 20 and 40 steps.
type Errors = [(&'static str, [f64; 3]); 4];

const FISHER: Errors = [
    ("krogstad", [1.42e-10, 1.30e-11, 1.29e-12]),
    ("abm4", [4.04e-9, 3.60e-10, 2.75e-11]),
    ("abm6", [1.49e-10, 7.69e-12, 7.96e-13]),
    ("abm8", [4.14e-11, 1.98e-12, 2.06e-13]),
];
const ALLEN_CAHN: Errors = [
    ("krogstad", [1.81e-6, 1.20e-7, 7.64e-9]),
    ("abm4", [9.51e-6, 2.20e-6, 2.91e-7]),
    ("abm6", [2.44e-6, 3.11e-7, 1.80e-8]),
    ("abm8", [1.00e-6, 7.09e-8, 1.94e-9]),
];

struct Problem {
    a: KroneckerSum<f64>,
    /// The solution is the state plus this.
    offset: Vec<f64>,
    /// The reaction at one node.
    rate: fn(f64) -> f64,
    /// The states of a run with far shorter steps, from the initial one on.
    reference: Vec<Vec<f64>>,
}

impl Problem {
    fn new(
        a: KroneckerSum<f64>,
        offset: Vec<f64>,
        rate: fn(f64) -> f64,
        initial: &[f64],
    ) -> Result<Self> {
        let (basis, mut problem) =
            (Eigenbasis::new(&a)?, Self { a, offset, rate, reference: Vec::new() });
        let run = Integration::new(0.0..END, Steps::Fixed(END / f64::from(8 * SAMPLES)))
            .outputs((0..=SAMPLES).map(|k| END * (f64::from(k) / f64::from(SAMPLES))));
        let reaction = basis.wrap(problem.reaction());
        let solution = run.solve(
            &mut ExponentialRk::new(schemes::krogstad(), basis.diagonal(), reaction),
            initial,
        )?;
        problem.reference = solution.states;
        Ok(problem)
    }

    /// `u_t = 0.05 u_xx + 0.01 u (1 - u)` on `[0, 2]`, less the line through its boundary values.
    fn fisher() -> Result<Self> {
        let nodes = || (1..2000).map(|i| f64::from(i) / 1000.0);
        let line = |x: f64| 1.0 - 0.5 * x;
        let initial =
            |x: f64| (-20.0 * x).exp() - x * (x - 2.0) * (2.5 * PI * x).cos().powi(2) - line(x);
        let a = KroneckerSum::new(vec![walled_line(1999, 0.05e6)])?;
        Self::new(
            a,
            nodes().map(line).collect(),
            |u| 0.01 * u * (1.0 - u),
            &Vec::from_iter(nodes().map(initial)),
        )
    }

    /// `u_t = 0.1 laplace(u) + u - u^3` on the centres of `cells^2` cells.
    fn allen_cahn(cells: usize) -> Result<Self> {
        const DIGITS: &[u8] = b"3141592653589793238462643383279502884197169399375105820974944592";
        let wave =
            |k: usize, i: usize| (PI * (k + 1) as f64 * (i as f64 + 0.5) / cells as f64).cos();
        let value = |node: usize| {
            let term = |(k, digit): (usize, &u8)| {
                (f64::from(digit - b'0') / 5.0 - 1.0)
                    * wave(k % 8, node / cells)
                    * wave(k / 8, node % cells)
            };
            DIGITS.iter().enumerate().map(term).sum::<f64>()
        };
        let mut initial = Vec::from_iter((0..cells * cells).map(value));
        let largest = vector::max_norm(&initial);
        vector::scale(&mut initial, largest.recip());

        let a = square(insulated_line(cells, 0.1 * (cells * cells) as f64));
        Self::new(a, vec![0.0; initial.len()], |u| u - u * u * u, &initial)
    }

    fn reaction(&self) -> impl Reaction<f64> {
        |f: &mut [f64], _: f64, v: &[f64]| {
            f.iter_mut().zip(v).zip(&self.offset).for_each(|((f, v), w)| *f = (self.rate)(v + w));
        }
    }

    fn run(&self, stepper: &mut dyn Stepper<f64>, steps: Steps) -> Result<(f64, Work)> {
        let solution = Integration::new(0.0..END, steps).solve(stepper, &self.reference[0])?;
        let whole = |v: &[f64]| Vec::from_iter(v.iter().zip(&self.offset).map(|(v, w)| v + w));
        let exact = whole(&self.reference[SAMPLES as usize]);
        Ok((relative_error(&whole(solution.last()), &exact), solution.summary.work))
    }

    /// A run on these poles, with starting values from the reference. `steps` divides [`SAMPLES`].
    fn on_poles(&self, name: &str, poles: PartialFractions, steps: u32) -> Result<(f64, Work)> {
        let (matrix, mut options) = (self.a.to_sparse(), RationalOptions::default());
        options.as_it_stands = true;
        let action = Rational::new(poles, &matrix)?.with_options(options);
        let tableau = schemes::named(name).expect("the paper's methods are built in");
        let sample =
            |t: f64| self.reference[(t / END * f64::from(SAMPLES)).round() as usize].clone();
        let mut stepper =
            ExponentialRk::new(tableau, &action, self.reaction()).starting_from(sample);
        self.run(&mut stepper, Steps::Fixed(END / f64::from(steps)))
    }
}

/// Twelve poles of the exponential, shifted by 1.
fn twelve() -> Result<PartialFractions> {
    PartialFractions::caratheodory_fejer(12, 0)?.shifted(1.0)
}

/// The poles that the paper takes for this method.
fn poles_for(name: &str) -> Result<PartialFractions> {
    if name == "krogstad" { PartialFractions::caratheodory_fejer(12, 1) } else { twelve() }
}

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let fisher = Problem::fisher()?;
    let mut figures = errors("7.2", &fisher, FISHER, setting.cases(&[10, 20, 40], 1))?;
    figures.extend(fewer_poles(&fisher)?);
    figures.extend(against_sdirk(&fisher)?);
    figures.push(order(&Problem::allen_cahn(25)?)?);
    if setting.effort == Effort::Full {
        let allen_cahn = Problem::allen_cahn(100)?;
        figures.push(order(&allen_cahn)?);
        figures.extend(errors("7.3", &allen_cahn, ALLEN_CAHN, &[10, 20, 40])?);
    }
    Ok(figures)
}

fn errors(figure: &str, problem: &Problem, table: Errors, steps: &[u32]) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (name, references) in table {
        for (&steps, reference) in steps.iter().zip(references) {
            let label = format!("Figure {figure}, {name} on 12 poles, error in {steps} steps");
            let ours = problem.on_poles(name, poles_for(name)?, steps)?.0;
            figures.push(Reimplementation.number(label, reference, ours).may_differ(FLOOR));
        }
    }
    Ok(figures)
}

fn order(allen_cahn: &Problem) -> Result<Figure> {
    let error = |steps| allen_cahn.on_poles("krogstad", poles_for("krogstad")?, steps);
    let label = format!("Figure 7.3, krogstad on {} cells, order", allen_cahn.offset.len());
    Ok(Printed.number(label, 4.0, (error(20)?.0 / error(40)?.0).log2()))
}

/// The third plot of Figure 7.2.
fn fewer_poles(fisher: &Problem) -> Result<Vec<Figure>> {
    let error = |count| {
        let poles = PartialFractions::caratheodory_fejer(count, 1)?;
        fisher.on_poles("krogstad", poles, 10).map(|run| run.0)
    };
    let label = |what| format!("Figure 7.2, krogstad in 10 steps, {what}");
    let (four, six, eight) = (error(4)?, error(6)?, error(8)?);
    Ok(vec![
        Reimplementation.number(label("error on 6 poles"), 2.2e-8, six),
        Plot.at_most(label("6 poles over 4"), 1.0, six / four),
        Plot.at_most(label("8 poles over 6"), 1.0, eight / six),
    ])
}

/// The fourth plot of Figure 7.2: a smaller error from fewer reactions.
fn against_sdirk(fisher: &Problem) -> Result<[Figure; 2]> {
    let (error, work) = fisher.on_poles("krogstad", poles_for("krogstad")?, 10)?;
    let matrix = fisher.a.to_sparse();
    let mut implicit = Implicit::new(schemes::sdirk3(), &matrix, fisher.reaction());
    let (implicit_error, implicit_work) = fisher.run(&mut implicit, Steps::Tolerance(1e-6))?;
    let reactions = work.reactions as f64 / implicit_work.reactions as f64;
    Ok([("error", error / implicit_error), ("reactions", reactions)].map(|(what, ratio)| {
        Plot.at_most(format!("Figure 7.2, krogstad over SDIRK, {what}"), 1.0, ratio)
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values come from an independent implementation in NumPy, with exact phi functions.
    #[test]
    fn plotted_errors_match_an_independent_implementation() {
        let (fisher, allen_cahn) = (Problem::fisher().unwrap(), Problem::allen_cahn(100).unwrap());
        assert!((fisher.reference[SAMPLES as usize][999] + 0.5 - 0.347452950848).abs() < 1e-10);
        let cases = [
            (&fisher, "krogstad", 10, 1.42e-10),
            (&fisher, "abm4", 10, 4.04e-9),
            (&fisher, "abm6", 10, 1.49e-10),
            (&allen_cahn, "krogstad", 10, 1.81e-6),
            (&allen_cahn, "krogstad", 20, 1.20e-7),
            (&allen_cahn, "abm4", 20, 2.20e-6),
            (&allen_cahn, "abm6", 20, 3.11e-7),
            (&allen_cahn, "abm8", 20, 7.09e-8),
        ];
        for (problem, name, steps, expected) in cases {
            let ours = problem.on_poles(name, twelve().unwrap(), steps).unwrap().0;
            assert!((ours / expected - 1.0).abs() < 0.05, "{name}: {ours:e} for {expected:e}");
        }
    }
}

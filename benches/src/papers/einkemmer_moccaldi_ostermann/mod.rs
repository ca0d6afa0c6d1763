//! Einkemmer, Moccaldi and Ostermann (2018): Tables 1 to 9, and Figure 3.
//!
//! The problem is `u_t = Lap u + u^2` on 129 by 129 nodes, and the error that at `t = 0.1` against the
//! unsplit equation. The tables come from the reaction outside, from Neumann data that are derivatives
//! along the axes, and for those from a root mean square that is divided by 129 once more.
//!
//! With mixed sides, the printed digits come from the row `(u_1 - u_0)/h^2 + 2 b/h` at a Neumann
//! side, where central differences have `2 (u_1 - u_0)/h^2 + 2 b/h`. That is a condition of the first
//! order with twice the data. Table 8 has the 20 sweeps of Table 7, not the 3 of its caption.

mod examples;

use phistep::boundary::{Corrector, Extender, Modified, Pde};
use phistep::prelude::*;
use phistep::{Result, vector};

use self::examples::Variant::{self, Average, Cycle, Direct, Elliptic, Plain};
use self::examples::{EXAMPLES, Example, jacobi, seidel};
use super::{Effort, Outcome, Paper, Setting};
use crate::Figure;
use crate::Source::{Plot, Printed};

pub(super) const PAPER: Paper = Paper {
    name: "einkemmer-moccaldi-ostermann",
    citation: "Einkemmer, Moccaldi and Ostermann (2018), Efficient boundary corrected Strang splitting",
    run,
};

const LEVELS: u32 = 7;
const END: f64 = 0.1;
const STEPS: [u32; 5] = [4, 8, 16, 32, 64];
const FEW_SWEEPS: &str = "Not known. It shows only in the multigrid corrector with mixed sides. \
                          The coarsest grid and the direction of the sweeps are ruled out";

fn square(f: &mut [f64], _t: f64, u: &[f64]) {
    f.iter_mut().zip(u).for_each(|(f, u)| *f = u * u);
}

/// An example on its grids, the finest last.
struct Discrete {
    example: &'static Example,
    grids: Vec<Fd2<f64>>,
    basis: Eigenbasis<f64>,
}

impl Discrete {
    fn new(example: &'static Example) -> Result<Self> {
        let at_side = if example.is_neumann == [true, false] { 0.5 } else { 1.0 };
        let factor = move |x: f64| if x == 0.0 || x == 1.0 { at_side } else { 1.0 };
        let grid = |level: u32| {
            let builder = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, 1 << level); 2])?)
                .term(1.0, FdTerm::diffusion(0, 1.0).with_factor(Coefficient::along(0, factor)))
                .term(1.0, FdTerm::diffusion(1, 1.0));
            let kind = |side: Side| {
                if example.is_neumann[side.axis()] {
                    Boundary::neumann()
                } else {
                    Boundary::dirichlet()
                }
            };
            Side::ALL[..4]
                .iter()
                .fold(builder, |builder, &side| builder.boundary(side, kind(side)))
                .build()
        };
        let grids = (1..=LEVELS).map(grid).collect::<Result<Vec<_>>>()?;
        let basis = Eigenbasis::new(grids[grids.len() - 1].kronecker_sum().expect("it separates"))?;
        Ok(Self { example, grids, basis })
    }

    fn space(&self) -> &Fd2<f64> {
        &self.grids[self.grids.len() - 1]
    }

    fn finish(&self, stepper: &mut dyn phistep::Stepper<f64>, steps: Steps) -> Result<Vec<f64>> {
        let initial = self.space().sample(&self.example.initial);
        Ok(Integration::new(0.0..END, steps).solve(stepper, &initial)?.last().to_vec())
    }

    fn reference(&self, tolerance: f64) -> Result<Vec<f64>> {
        let lifting =
            Lifting::harmonic_with(self.space(), END, |shift| Ok(self.basis.factor(shift)))?;
        let reaction = self.basis.wrap(lifting.wrap(square, self.example.data));
        let mut stepper = ExponentialRk::new(schemes::krogstad(), self.basis.diagonal(), reaction);
        self.finish(&mut stepper, Steps::Tolerance(tolerance))
    }

    fn extender(&self, variant: Variant) -> Result<Extender<'_, f64>> {
        let levels = Vec::from_iter(self.grids.iter().map(|grid| grid as &dyn Discretisation<f64>));
        match variant {
            Average => Extender::grid_average(self.space()),
            Cycle(smoother, sweeps) => Extender::half_cycle(&levels, smoother, sweeps),
            _ => Extender::poisson(self.space()),
        }
    }

    /// The maximum and the root mean square of the error for each count of `steps`.
    fn errors(&self, variant: Variant, steps: &[u32], reference: &[f64]) -> Result<Vec<[f64; 2]>> {
        let (space, data) = (self.space(), self.example.data);
        let flow = ReactionFlow::rk4(square).substeps(2).autonomous();
        let mut parts = Modified::new(space, &self.basis, flow)?.with_data(data);
        if variant == Direct {
            parts = parts.with_corrector(Corrector::direct());
        } else if variant != Plain {
            let traces =
                Traces::new(space, Pde::new(|_, [u]| [u.laplace()], |_, _, [u]| [u * u]), data, 1)?;
            parts = parts.with_corrector(Corrector::traced(traces, self.extender(variant)?)?);
        }
        let mut strang = Splitting::new(Composition::named("strang")?, parts, reference.len())?;
        let errors = steps.iter().map(|&count| {
            let mut error = self.finish(&mut strang, Steps::Fixed(END / f64::from(count)))?;
            vector::add_scaled(&mut error, -1.0, reference);
            Ok([vector::max_norm(&error), vector::length(&error) / (error.len() as f64).sqrt()])
        });
        errors.collect()
    }
}

fn run(setting: &Setting) -> Outcome {
    let (steps, mut figures) = (setting.cases(&STEPS, 2), Vec::new());
    for example in &EXAMPLES {
        let (problem, mut found) =
            (Discrete::new(example)?, Vec::<(Variant, Vec<[f64; 2]>)>::new());
        let reference =
            problem.reference(if setting.effort == Effort::Full { 1e-9 } else { 1e-6 })?;
        for &(table, variant, published) in example.columns {
            if found.iter().all(|known| known.0 != variant) {
                found.push((variant, problem.errors(variant, steps, &reference)?));
            }
            let errors = found.iter().filter(|known| known.0 == variant).flat_map(|known| &known.1);
            let unit = if table > 2 && table % 2 == 0 { 129.0 } else { 1.0 };
            let errors = Vec::from_iter(errors.map(|norms| norms[1 - table % 2] / unit));
            figures.extend(column(table, variant, published, &errors));
        }
        if example.is_neumann == [true, false] {
            figures.extend(ranking(|variant| {
                found.iter().find(|f| f.0 == variant).map_or(f64::NAN, |f| f.1[0][0])
            }));
        } else if example.is_neumann == [false; 2] {
            figures.push(correctors(&problem)?);
        }
    }
    Ok(figures)
}

fn column(table: usize, variant: Variant, printed: [f64; 5], ours: &[f64]) -> Vec<Figure> {
    let entry = |(row, (printed, &ours)): (usize, (f64, &f64))| {
        let label = format!("Table {table}, {variant:?}, {} steps", STEPS[row]);
        let figure = Printed.number(label, printed, ours);
        match (table, variant, row) {
            (4, Elliptic, 1) => {
                figure.misprinted_as("2.03e-7", "The printed orders need the exponent -6")
            }
            (6, Elliptic, 2) => figure
                .misprinted_as("6.74e-7", "It repeats the next row, against the printed orders"),
            (7.., Cycle(..), _) => figure.may_differ(FEW_SWEEPS),
            _ => figure,
        }
    };
    printed.into_iter().zip(ours).enumerate().map(entry).collect()
}

/// The text finds Gauss-Seidel more accurate than Jacobi.
fn ranking(error: impl Fn(Variant) -> f64) -> [Figure; 3] {
    [3, 5, 20].map(|sweeps| {
        let label = format!("Table 9, error of Gauss-Seidel over Jacobi, {sweeps} sweeps");
        Printed.at_most(label, 1.0, error(seidel(sweeps)) / error(jacobi(sweeps)))
    })
}

/// The correctors for `f(b)` at the end differ inside, and come together at the boundary.
fn correctors(problem: &Discrete) -> Result<Figure> {
    let points = problem.space().boundary().iter();
    let trace = [Vec::from_iter(points.map(|point| (problem.example.data)(0, END, point).powi(2)))];
    let [elliptic, average] =
        [Elliptic, Average].map(|variant| problem.extender(variant)?.extend(&trace));
    let (elliptic, average, row) = (elliptic?, average?, (1 << LEVELS) - 1);
    let [near, middle] = [0, row / 2 * row]
        .map(|start| vector::max_distance(&elliptic[start..][..row], &average[start..][..row]));
    let label = "Figure 3, gap between correctors at a side over that in the middle".into();
    Ok(Plot.at_most(label, 1.0, near / middle))
}

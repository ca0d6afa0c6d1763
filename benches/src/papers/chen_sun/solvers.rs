//! The paper's ways to work with Toeplitz matrices, which the tables here do without:
//! shift-and-invert on the Gohberg-Semencul formula, and iteration with Strang's preconditioner. It
//! prints no figures for them, so they are held to dense results.

use phistep::operators::ToeplitzSum;
use phistep::prelude::*;
use phistep::splitting::{Axes, RationalOrSplitMethod, Stabilisation};
use phistep::{Result, vector};

use super::problem::{Folded, Method, SQUARE, outer, riesz};

const CELLS: usize = 32;
const STEP: f64 = 0.1;

#[test]
fn iterative_solvers_give_the_dense_results() -> Result<()> {
    let (line, folded) = (riesz(0.1, 1.8, CELLS)?, Folded::new(SQUARE, 1.8, CELLS)?);
    let sine =
        Vec::from_iter((1..CELLS).map(|i| (std::f64::consts::TAU * i as f64 / CELLS as f64).sin()));
    let (initial, reaction) = (outer(&[&sine, &sine]), || SQUARE.potential.reaction());
    let compare = |method: Method, stepper: &mut dyn phistep::Stepper<f64>| -> Result<()> {
        let solution =
            Integration::new(0.0..SQUARE.end, Steps::Fixed(STEP)).solve(stepper, &initial)?;
        let n = folded.profile.len();
        let quarter = solution.last().chunks(CELLS - 1).take(n).flat_map(|row| &row[..n]);
        let distance =
            vector::max_distance(&Vec::from_iter(quarter.copied()), &folded.solve(method, STEP)?);
        assert!(distance < 1e-9, "{}: {distance:e}", method.name());
        Ok(())
    };

    let stabilisation = Stabilisation::new(SQUARE.potential.kappa)?;
    let axes = Axes::new([[&line as &dyn Resolvent<f64>; 2]])?.stabilised(stabilisation);
    let bound = RationalOrSplitMethod::named("dsetdrk2")?
        .bind(&axes, |_, a| Ok(Box::new(RationalKrylov::new(a)?)))?;
    let sum = ToeplitzSum::new(vec![line.clone(); 2])?;
    let shifted = stabilisation.shift(&sum);
    let action = RationalKrylov::new(&shifted)?;
    let mut whole =
        ExponentialRk::new(schemes::runge(1.0)?, &action, stabilisation.wrap(reaction()));
    let mut trapezoidal = Implicit::new(schemes::crank_nicolson(), &sum, reaction());
    compare(Method::Split, &mut bound.stepper(reaction())?)?;
    compare(Method::Whole, &mut whole)?;
    compare(Method::Trapezoidal, &mut trapezoidal)
}

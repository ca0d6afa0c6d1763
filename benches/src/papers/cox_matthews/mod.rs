//! Cox and Matthews (2002): exponential time differencing against integrating factors and linearly
//! implicit methods.

mod berman;
mod forced;
mod limit_cycle;
mod periodic;
mod stability;

use phistep::faer::Mat;
use phistep::integrators::schemes::{NAMED, Named};
use phistep::prelude::*;
use phistep::{Result, Scalar};

use super::{Outcome, Paper, Setting};

pub(super) const PAPER: Paper = Paper {
    name: "cox-matthews",
    citation: "Cox and Matthews (2002), Exponential time differencing for stiff systems",
    run,
};

fn run(setting: &Setting) -> Outcome {
    Ok([
        stability::figures()?,
        forced::decay()?,
        forced::oscillation()?,
        periodic::kuramoto_sivashinsky()?,
        periodic::korteweg_de_vries(setting)?,
        limit_cycle::figures()?,
        berman::figures()?,
    ]
    .concat())
}

/// The method that the paper calls `name`.
fn method(name: &str) -> &'static Named {
    let ours = match name {
        "ETD1" => "euler",
        "ETD2RK" => "etdrk2",
        "ETD4RK" => "etdrk4",
        "IFRK2" => "lawson2",
        "IFRK4" => "lawson4",
        same => same,
    };
    let found = NAMED.iter().find(|scheme| scheme.name.eq_ignore_ascii_case(ours));
    found.expect("the paper's methods are built in")
}

/// The solution of a small system at `end`.
fn solve<T: Scalar>(
    name: &str,
    (a, reaction): (Mat<T>, impl Reaction<T>),
    initial: &[T],
    end: f64,
    steps: u32,
) -> Result<Vec<T>> {
    let (action, run) =
        (Dense::new(&a)?, Integration::new(0.0..end, Steps::Fixed(end / f64::from(steps))));
    Ok(run.solve(&mut *method(name).stepper(&action, &a, reaction), initial)?.last().to_vec())
}

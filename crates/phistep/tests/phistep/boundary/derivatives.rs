//! The derivatives of both treatments against difference quotients.

use std::cell::Cell;

use phistep_boundary::{Lifting, Uncorrected};
use phistep_compact::{Compact, Grid};
use phistep_core::{Axis, Boundary, BoundaryPoint, Condition, Differentiable, Discretisation};
use phistep_core::{Operator, Reaction, Result, conformance};
use phistep_integrators::{Implicit, Integration, Steps, schemes};
use phistep_operators::{Multiplier, Spectrum};

use crate::boundary::line;

/// `f = (1 + t) u^2`, which counts its Jacobians.
struct Square<'a>(&'a Cell<usize>);

impl Reaction<f64> for Square<'_> {
    fn evaluate(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        out.iter_mut().zip(u).for_each(|(f, u)| *f = (1.0 + t) * u * u);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        Some(self)
    }
}

impl Differentiable<f64> for Square<'_> {
    fn jacobian(&mut self, t: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        self.0.set(self.0.get() + 1);
        let slopes = u.iter().map(|u| 2.0 * (1.0 + t) * u).collect();
        Ok(Box::new(Multiplier::new(Spectrum::Real(slopes))))
    }

    fn time_derivative(&mut self, out: &mut [f64], _: f64, u: &[f64]) -> Result<()> {
        self.evaluate(out, 0.0, u)
    }
}

fn data(order: usize, t: f64, point: &BoundaryPoint) -> f64 {
    let rate = 1.5 - 2.0 * point.position[0];
    rate.powi(order as i32) * (rate * t).exp()
}

#[test]
fn they_match_differences_and_share_one_jacobian() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 8)]).unwrap();
    let compact = Compact::builder(grid).laplace(1.0).all_sides(Condition::DIRICHLET).build();
    let shifted = line(8, Boundary::neumann(), Boundary::neumann());
    for space in [&compact.unwrap() as &dyn Discretisation<f64>, &shifted] {
        let (count, n) = (Cell::new(0), space.operator().dim());
        let mut lifted = Lifting::harmonic(space, 1.0).unwrap().wrap(Square(&count), data);
        let mut plain = Uncorrected::new(space, Square(&count), data);
        for reaction in [&mut lifted as &mut dyn Reaction<f64>, &mut plain] {
            conformance::reaction(reaction, n);
            let (derivatives, state) = (reaction.differentiable().unwrap(), vec![0.3; n]);
            count.set(0);
            derivatives.time_derivative(&mut vec![0.0; n], 0.5, &state).unwrap();
            derivatives.jacobian(0.5, &state).unwrap();
            assert_eq!(count.get(), 1);
        }
    }
}

#[test]
fn newtons_method_takes_the_jacobian_without_a_second_derivative_of_the_data() {
    let (space, count) = (line(8, Boundary::dirichlet(), Boundary::neumann()), Cell::new(0));
    let once = |order, t, point: &BoundaryPoint| {
        if order < 2 { 0.1 * data(order, t, point) } else { f64::NAN }
    };
    let lifted = Lifting::harmonic(&space, 1.0).unwrap().wrap(Square(&count), once);
    let mut stepper = Implicit::new(schemes::sdirk3(), space.operator(), lifted);
    Integration::new(0.0..0.2, Steps::Fixed(0.1)).solve(&mut stepper, &[0.1; 8]).unwrap();
    assert!(count.get() > 0);
}

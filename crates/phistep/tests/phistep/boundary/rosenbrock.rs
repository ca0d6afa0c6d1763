//! Rosenbrock methods with traces, on the problem of Cano and Moreta (2023):
//! `u_t = u_xx + u^2 + h` with the solution `cos(x + t)`.

use std::f64::consts::FRAC_PI_2;

use phistep_boundary::{Pde, Traces, corrected_rosenbrock};
use phistep_core::conformance::assert_close;
use phistep_core::{
    BoundaryPoint, Differentiable, Discretisation, Operator, Reaction, Result, vector,
};
use phistep_dense::Dense;
use phistep_integrators::schemes::{cano_moreta3, exprb2, exprb32, exprb43};
use phistep_integrators::{Integration, RosenbrockTableau, Steps};
use phistep_operators::{Multiplier, Spectrum};

use crate::boundary::waves::{D, N, R, Space};

/// The reaction at these positions.
struct Square(Vec<f64>);

impl Reaction<f64> for Square {
    fn evaluate(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        for ((f, u), (sin, cos)) in
            out.iter_mut().zip(u).zip(self.0.iter().map(|x| (x + t).sin_cos()))
        {
            *f = u * u - sin + cos - cos * cos;
        }
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        Some(self)
    }
}

impl Differentiable<f64> for Square {
    fn jacobian(&mut self, _: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        Ok(Box::new(Multiplier::new(Spectrum::Real(u.iter().map(|u| 2.0 * u).collect()))))
    }

    fn time_derivative(&mut self, out: &mut [f64], t: f64, _: &[f64]) -> Result<()> {
        for (f, (sin, cos)) in out.iter_mut().zip(self.0.iter().map(|x| (x + t).sin_cos())) {
            *f = 2.0 * cos * sin - cos - sin;
        }
        Ok(())
    }
}

/// The error at `end`.
fn error(space: &Space, tableau: RosenbrockTableau, depth: usize, end: f64, steps: Steps) -> f64 {
    let space: &dyn Discretisation<f64> = &*space.0;
    let equation = Pde::new(
        |_, [u]| [u.laplace()],
        |t, [x, ..], [u]| {
            let cos = (x + t).cos();
            [u * u - (x + t).sin() + &cos - &cos * &cos]
        },
    );
    let data = |order: usize, t: f64, p: &BoundaryPoint| {
        let (sin, cos) = (p.position[0] + t + order as f64 * FRAC_PI_2).sin_cos();
        p.condition.value * cos - p.condition.normal * p.normal[0] * sin
    };
    let (traces, reaction) =
        (Traces::new(space, equation, data, depth).unwrap(), Square(space.sample(&|[x, ..]| x)));
    let stepper = corrected_rosenbrock(
        tableau,
        space.operator(),
        |j, step| step(&Dense::new(j)?),
        reaction,
        traces,
    );
    let exact = |t: f64| space.sample(&|[x, ..]| (x + t).cos());
    let solution = Integration::new(0.0..end, steps).solve(&mut stepper.unwrap(), &exact(0.0));
    vector::max_distance(solution.unwrap().last(), &exact(end))
}

#[test]
fn each_depth_gains_an_order_on_every_side() {
    for ends in [[D, D], [D, R], [N, R]] {
        let space = Space::of_lines(phistep_spectral::legendre, 20, &[ends]);
        let cases = [(exprb2(), 1), (cano_moreta3(), 2), (exprb32(), 2), (exprb43(), 3)];
        for (tableau, depth) in cases {
            let [coarse, fine] =
                [0.1, 0.05].map(|h| error(&space, tableau.clone(), depth, 1.0, Steps::Fixed(h)));
            let excess = (coarse / fine).log2() - (depth + 1) as f64;
            assert!((-0.2..0.6).contains(&excess), "{ends:?}, depth {depth}: {excess}");
        }
    }
}

/// Only the trace of the remainders gives this method the local order 4 on the boundary. On a Robin
/// side it takes `u_t` from the steps before.
#[test]
fn depth_three_leaves_only_the_error_of_the_interior() {
    let space = Space::of_lines(phistep_spectral::legendre, 20, &[[D, D]]);
    let published = [(0.2, 6.6385e-5), (0.1, 4.1529e-6)];
    for (h, local) in published {
        assert_close(&[error(&space, cano_moreta3(), 3, h, Steps::Fixed(h)) / local], &[1.0], 0.1);
    }
    let space = Space::of_lines(phistep_spectral::legendre, 20, &[[R, N]]);
    let errors = [0.1, 0.05].map(|h| error(&space, cano_moreta3(), 3, 1.0, Steps::Fixed(h)));
    assert_close(&[(errors[0] / errors[1]).log2()], &[3.0], 0.2);
}

/// The errors come from an independent implementation in NumPy. The terms in `D` as printed in the
/// paper give 5.17e-4 and 1.30e-4.
#[test]
fn the_boundary_mass_keeps_the_fourth_order_in_space() {
    let run = |cells, ends| {
        error(&Space::compact(cells, &[ends]), cano_moreta3(), 3, 1.0, Steps::Fixed(1.0 / 320.0))
    };
    for (cells, expected) in [(10, 1.15e-8), (20, 1.33e-9)] {
        assert_close(&[run(cells, [D, D]) / expected], &[1.0], 0.01);
    }
    let order = (run(8, [D, R]) / run(16, [D, R])).log2();
    assert!(order > 3.7, "order {order}");
}

#[test]
fn a_tolerance_is_honoured() {
    let space = Space::of_lines(phistep_spectral::legendre, 16, &[[D, R]]);
    for (tableau, depth) in [(exprb2(), 2), (cano_moreta3(), 3), (exprb43(), 1), (exprb43(), 3)] {
        for tolerance in [1e-3, 1e-6] {
            let error = error(&space, tableau.clone(), depth, 2.0, Steps::Tolerance(tolerance));
            assert!(error < 10.0 * tolerance, "depth {depth}: {error:e} for {tolerance:e}");
        }
    }
}

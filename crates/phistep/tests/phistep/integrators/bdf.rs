//! The backward differentiation formulas and their Newton systems, against closed forms.

use phistep_auto::Newton;
use phistep_core::faer::{Mat, mat};
use phistep_core::{Differentiable, JacobianEntries, Operator, Reaction, Result, Work, vector};
use phistep_integrators::{Bdf, Integration, Steps};
use phistep_operators::{Banded, KroneckerSum, Sparse};

/// A reaction that acts on each entry alone. It maps `(index, t, u)` to its value and its slope.
struct Pointwise<F>(F);

impl<F: Fn(usize, f64, f64) -> [f64; 2]> Pointwise<F> {
    fn slopes(&self, t: f64, u: &[f64]) -> Vec<(usize, usize, f64)> {
        u.iter().enumerate().map(|(i, &u)| (i, i, self.0(i, t, u)[1])).collect()
    }
}

impl<F: Fn(usize, f64, f64) -> [f64; 2]> Reaction<f64> for Pointwise<F> {
    fn evaluate(&mut self, f: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        f.iter_mut().enumerate().for_each(|(i, f)| *f = self.0(i, t, u[i])[0]);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        Some(self)
    }
}

impl<F: Fn(usize, f64, f64) -> [f64; 2]> Differentiable<f64> for Pointwise<F> {
    fn jacobian(&mut self, t: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        Ok(Box::new(Sparse::new(u.len(), u.len(), self.slopes(t, u))?))
    }

    fn entries(&mut self, out: &mut JacobianEntries<f64>, t: f64, u: &[f64]) -> Result<bool> {
        out.set(&self.slopes(t, u));
        Ok(true)
    }

    fn time_derivative(&mut self, _f: &mut [f64], _t: f64, _u: &[f64]) -> Result<()> {
        unreachable!("the formulas take none")
    }
}

/// Solves `M u' = A u - k(t) (u^3 - v^3) + M v' - A v`, whose solution is `v = shape (2 + sin 3t)`,
/// and returns the largest error at 20 times, the steps and the work.
fn follow(
    a: &dyn Operator<f64>,
    mass: Option<&Sparse<f64>>,
    shape: &[f64],
    k: fn(f64) -> f64,
    (tolerance, order): (f64, usize),
) -> (f64, u64, Work) {
    let (mut image, mut inertia) = (shape.to_vec(), shape.to_vec());
    a.apply(&mut image, shape);
    mass.iter().for_each(|mass| mass.apply(&mut inertia, shape));
    let size = |t: f64| 2.0 + (3.0 * t).sin();
    let reaction = Pointwise(|i: usize, t: f64, u: f64| {
        let source = 3.0 * (3.0 * t).cos() * inertia[i] - size(t) * image[i];
        [source - k(t) * (u.powi(3) - (size(t) * shape[i]).powi(3)), -3.0 * k(t) * u * u]
    });
    let exact = |t: f64| Vec::from_iter(shape.iter().map(|x| x * size(t)));
    let newton = mass.into_iter().fold(Newton::new(a), Newton::with_mass);
    let run = Integration::new(0.0..2.0, Steps::Tolerance(tolerance));
    let run = run.outputs((1..=20).map(|i| 0.1 * f64::from(i)));
    let solution = run.solve(&mut Bdf::new(a, reaction, newton).with_max_order(order), &exact(0.0));
    let solution = solution.unwrap();
    let frames = solution.times.iter().zip(&solution.states);
    let error = vector::largest(frames.map(|(&t, u)| vector::max_distance(u, &exact(t))));
    (error, solution.summary.steps, solution.summary.work)
}

/// Diffusion with this `strength` and `drift` on a box of these sides, and a smooth shape on it.
fn diffusion(sides: &[usize], strength: f64, drift: f64) -> (Sparse<f64>, Vec<f64>) {
    let stencil = [(-1, strength + drift), (0, -2.0 * strength), (1, strength - drift)];
    let lines = sides.iter().map(|&n| Banded::toeplitz(n, &stencil).unwrap().to_sparse());
    let sum = KroneckerSum::new(lines.collect()).unwrap();
    let n = sum.dim();
    let shape = (0..n).map(|i| 0.2 + 0.1 * (5.0 * i as f64 / n as f64).cos()).collect();
    (Sparse::new(n, n, sum.triplets().unwrap()).unwrap(), shape)
}

#[test]
fn each_formula_has_its_order() {
    let a = mat![[-1.0]];
    for order in 1..=5 {
        let decades = if order < 3 { [3, 4, 5] } else { [7, 9, 11] };
        let [loose, middle, tight] =
            decades.map(|decade| follow(&a, None, &[0.3], |_| 1.0, (0.1_f64.powi(decade), order)));
        // The differences leave out the steps of the start.
        let growth = (tight.1 - middle.1) as f64 / (middle.1 - loose.1) as f64;
        let observed = 0.5 * (loose.0 / tight.0).ln() / growth.ln();
        assert!((observed - order as f64).abs() < 0.5, "{observed} for {order}");
    }
}

#[test]
fn a_jacobian_serves_many_steps() {
    let (a, shape) = diffusion(&[50], 2500.0, 0.0);
    let (error, steps, work) = follow(&a, None, &shape, |_| 1.0, (1e-8, 5));
    assert!(error < 1e-8 && steps < 300, "{error:e} in {steps} steps");
    assert!(10 * work.preparations < steps && 2 * work.factorisations < steps, "{work:?}");
}

#[test]
fn a_jacobian_that_has_become_far_too_large_hides_no_error() {
    let (a, shape) = diffusion(&[5], 0.1, 0.0);
    for k in [|t: f64| 1e9 * (-40.0 * t).exp(), |t: f64| if t < 0.55 { 1e9 } else { 0.0 }] {
        let (error, ..) = follow(&a, None, &shape, k, (1e-6, 5));
        assert!(error < 1e-5, "{error:e}");
    }
}

#[test]
fn the_mass_may_be_singular() {
    let (a, shape) = diffusion(&[90], 100.0, 20.0);
    let free = (0..90).filter(|i| i % 3 == 1).flat_map(|i| [(i, i, 2.0), (i, i + 1, 0.5)]);
    let mass = Sparse::new(90, 90, free).unwrap();
    for tolerance in [1e-4, 1e-8] {
        let (error, steps, _) = follow(&a, Some(&mass), &shape, |_| 10.0, (tolerance, 5));
        assert!(error < tolerance && steps < 400, "{error:e} in {steps} steps");
    }
}

#[test]
fn every_way_to_solve_keeps_the_tolerance() {
    let run = |sides: &[usize], strength, drift, k| {
        let (a, shape) = diffusion(sides, strength, drift);
        let (error, _, work) = follow(&a, None, &shape, k, (1e-5, 5));
        assert!(error < 1e-5, "{error:e} on {sides:?}");
        (work.factorisations, work.products / work.solves)
    };
    let [mild, stiff]: [fn(f64) -> f64; 2] = [|_| 1.0, |_| 1e7];
    // A polynomial suits mild diffusion, and sparse factors stiff diffusion in a plane.
    assert!(matches!(run(&[40, 40], 10.0, 0.0, mild), (0, 1..10)));
    assert!(matches!(run(&[40, 40], 1e7, 0.0, mild), (1.., 0..10)));
    // A polynomial would need thousands of products for these: stiff kinetics, a drift, and a cube.
    assert!(matches!(run(&[40, 40], 10.0, 0.0, stiff), (0, 1..20)));
    assert!(matches!(run(&[40, 40], 1.0, 1e4, mild), (_, 0..100)));
    assert!(matches!(run(&[16, 16, 16], 1e7, 0.0, mild), (_, 0..100)));
}

#[test]
fn a_constraint_without_a_solution_ends_the_run_with_an_error() {
    let (a, mass) = (Mat::<f64>::zeros(1, 1), Sparse::new(1, 1, []).unwrap());
    let root = Pointwise(|_, t: f64, u: f64| [1.0 - t - u * u, -2.0 * u]);
    let mut stepper = Bdf::new(&a, root, Newton::new(&a).with_mass(&mass));
    let run = Integration::new(0.0..2.0, Steps::Tolerance(1e-6));
    let failure = run.solve(&mut stepper, &[1.0]).unwrap_err();
    assert!((failure.partial.summary.time - 1.0).abs() < 1e-3, "{failure}");
}

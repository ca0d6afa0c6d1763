//! Back ends and steppers that own their parts and change threads, against closed forms.

use std::rc::Rc;
use std::sync::Arc;

use phistep::boundary::absorbing::KleinGordon;
use phistep::boundary::{CorrectedBlocks, Lifted, Modified, Renewed};
use phistep::boundary::{corrected_rosenbrock_send, smooth_equation};
use phistep::conformance::{self, assert_close};
use phistep::diagonal::InEigenbasis;
use phistep::faer::{Mat, mat};
use phistep::krylov::{FixedKrylov, Interpolation, Restarted};
use phistep::prelude::*;
use phistep::rational::{Factored, Shift, ShiftedSolver};
use phistep::splitting::Stabilised;
use phistep::{Complexified, Differentiable, Error, LinearFlow, OwnedAction, OwnedStepper};
use phistep::{Report, Result, Stepper};

/// It has only to compile.
const _: fn() = || {
    fn is_send<S: Send>() {}
    type R = Box<dyn Reaction<f64> + Send>;
    is_send::<(ExponentialRk<'_, f64, R>, Implicit<'_, f64, R>, Rosenbrock<'_, f64, R>)>();
    is_send::<(Corrected<'_, f64, R>, Renewed<'_, f64, R>)>();
    is_send::<Splitting<f64, (LinearFlow<'_, f64>, ReactionFlow<f64, R>)>>();
    is_send::<Splitting<f64, Modified<'_, f64, R>>>();
    is_send::<Splitting<f64, CorrectedBlocks<'_, f64, ReactionFlow<f64, R>>>>();
    is_send::<Splitting<f64, KleinGordon<'_>>>();
    is_send::<(Nodal<'_, f64, R>, InEigenbasis<'_, f64, R>, Stabilised<R>)>();
    is_send::<(Lifted<'_, f64, R, ()>, Uncorrected<'_, f64, R, ()>)>();
    is_send::<OwnedStepper<f64, OwnedAction<f64, Fd2<f64>>>>();
};

fn elsewhere<V: Send>(work: impl FnOnce() -> V + Send) -> V {
    std::thread::scope(|scope| scope.spawn(work).join().unwrap())
}

fn solve(stepper: &mut dyn Stepper<f64>, initial: &[f64]) -> Result<Vec<f64>> {
    Ok(Integration::new(0.0..1.0, Steps::Fixed(0.02)).solve(stepper, initial)?.last().to_vec())
}

#[track_caller]
fn assert_is_bound(outcome: Result<Vec<f64>>) {
    assert!(matches!(outcome, Err(Error::Unsuitable { cure, .. }) if cure.contains("_send")));
}

/// `exp(A) (1, 0) = ((e^-1 + e^-3)/2, (e^-1 - e^-3)/2)`.
fn exchange() -> (Mat<f64>, [f64; 2]) {
    let [slow, fast] = [-1.0, -3.0].map(f64::exp);
    (mat![[-2.0, 1.0], [1.0, -2.0]], [0.5 * (slow + fast), 0.5 * (slow - fast)])
}

#[test]
fn every_back_end_can_own_its_operator() {
    type Build = fn(&Mat<f64>) -> Result<Box<dyn PhiAction<f64> + Send + '_>>;
    let builds: [Build; 8] = [
        |a| Ok(Box::new(Dense::new(a)?)),
        |a| Ok(Box::new(Krylov::new(a)?)),
        |a| Ok(Box::new(Restarted::new(a)?)),
        |a| Ok(Box::new(FixedKrylov::new(a, 4)?)),
        |a| Ok(Box::new(Chebyshev::new(a)?)),
        |a| Ok(Box::new(Interpolation::leja(a)?)),
        |a| Ok(Box::new(Rational::cf(a)?)),
        |a| Ok(Box::new(RationalKrylov::new(a)?)),
    ];
    for build in builds {
        let (a, expected) = exchange();
        let action = OwnedAction::new(a, build).unwrap();
        let result = elsewhere(move || action.exp_times(1.0, &[1.0, 0.0], 1e-10));
        assert_close(&result.unwrap(), &expected, 1e-9);
    }
    let action = OwnedAction::new(exchange().0, builds[1]).unwrap();
    conformance::phi_action(&action, action.owner(), 1e-10);
    assert!(OwnedAction::new(mat![[f64::NAN]], builds[1]).is_err());
}

#[test]
fn an_owned_stepper_takes_the_steps_of_a_borrowed_one() {
    let (a, method) = (mat![[1.0]], || schemes::named("etd3").unwrap());
    let crowding = |f: &mut [f64], _: f64, u: &[f64]| f[0] = -u[0] * u[0];
    let run = |stepper: &mut dyn Stepper<f64>| {
        Integration::new(0.0..2.0, Steps::Tolerance(1e-8)).solve(stepper, &[0.5]).unwrap()
    };
    let action = Dense::new(&a).unwrap();
    let borrowed = run(&mut ExponentialRk::new(method(), &action, crowding));
    let stepper =
        OwnedStepper::new(action, |phi| Ok(Box::new(ExponentialRk::new(method(), phi, crowding))));
    let owned = elsewhere(move || run(&mut stepper.unwrap()));
    assert_close(owned.last(), &[1.0 / (1.0 + (-2_f64).exp())], 1e-6);
    assert_eq!(owned, borrowed);
}

#[test]
fn a_real_matrix_turns_complex_vectors() {
    let a = Complexified(Box::new(exchange().0));
    let action = OwnedAction::new(a, |a| Ok(Box::new(Krylov::new(a)?))).unwrap();
    let result = action.exp_times(Complex64::I, &[Complex64::I, Complex64::ZERO], 1e-12).unwrap();
    let [slow, fast] = [-1.0, -3.0].map(|angle| 0.5 * Complex64::I * Complex64::cis(angle));
    assert_close(&result, &[slow + fast, slow - fast], 1e-11);
}

/// `f = 0`. Its Jacobians are counted by the references to `alive`.
struct Inert {
    alive: Arc<()>,
}

impl Reaction<f64> for Inert {
    fn evaluate(&mut self, out: &mut [f64], _: f64, _: &[f64]) -> Result<()> {
        out.fill(0.0);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<f64>> {
        Some(self)
    }
}

impl Differentiable<f64> for Inert {
    fn jacobian(&mut self, _: f64, u: &[f64]) -> Result<Box<dyn Operator<f64>>> {
        let alive = Arc::clone(&self.alive);
        Ok(Box::new(phistep::operators::MatrixFree::new(
            u.len(),
            move |y: &mut [f64], _: &[f64]| {
                let _ = &alive;
                y.fill(0.0);
            },
        )))
    }

    fn time_derivative(&mut self, out: &mut [f64], t: f64, u: &[f64]) -> Result<()> {
        self.evaluate(out, t, u)
    }
}

#[test]
fn a_rosenbrock_stepper_changes_threads_and_a_run_leaves_no_jacobian() {
    let ((a, expected), alive) = (exchange(), Arc::new(()));
    let inert = Inert { alive: Arc::clone(&alive) };
    let mut stepper =
        Rosenbrock::new_send(schemes::exprb43(), &a, |j, step| step(&Dense::new(j)?), inert)
            .unwrap();
    assert_close(&elsewhere(|| solve(&mut stepper, &[1.0, 0.0])).unwrap(), &expected, 1e-12);
    assert_eq!(Arc::strong_count(&alive), 2);

    let (mut next, accuracy) = ([0.0; 2], Accuracy::Pointwise(1e-12));
    stepper.begin(0.0, &[1.0, 0.0]).unwrap();
    stepper.step(&mut next, 0.5, accuracy).unwrap();
    elsewhere(|| stepper.step(&mut next, 1.0, accuracy)).unwrap();
    assert_close(&next, &expected, 1e-12);
}

#[test]
fn boundary_corrections_change_threads_unless_a_part_is_bound() {
    // u_t = u_xx with the solution x^2 + 2t, for which differences are exact.
    let grid = Grid::new([Axis::new(0.0, 1.0, 10)]).unwrap();
    let space = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet()).build().unwrap();
    let [initial, expected] = [0.0, 2.0].map(|rise| space.sample(&|[x, ..]| x * x + rise));
    let (a, inert) = (space.operator(), || Inert { alive: Arc::new(()) });
    let (action, tableau) = (Dense::new(a).unwrap(), schemes::krogstad());
    let data = || smooth_data(|t: &Jet<f64>, p: &BoundaryPoint| 2.0 * t + p.position[0].powi(2));
    let heat = || smooth_equation::<f64, 1>(|_, [u]| [u.laplace()], |t, _, _| [0.0 * t]);
    let z = |t: &Jet<f64>, [x, ..]: &[Jet<f64>; 3]| [x + 2.0 * t];
    let traces = || Traces::new_send(&space, heat(), data(), 2).unwrap();
    let corrected = |traces| Corrected::new(&tableau, &action, inert(), traces).unwrap();
    let lifted = |lifting: Result<_>| {
        let reaction = Lifting::wrap(lifting.unwrap(), inert(), data());
        ExponentialRk::new(tableau.clone(), &action, reaction)
    };
    let rosenbrock = corrected_rosenbrock_send(
        schemes::exprb43(),
        a,
        |j, step| step(&Dense::new(j)?),
        inert(),
        traces(),
    );
    let free: [&mut (dyn Stepper<f64> + Send); 3] = [
        &mut corrected(traces()),
        &mut lifted(Lifting::given_send(&space, z)),
        &mut rosenbrock.unwrap(),
    ];
    for stepper in free {
        assert_close(&elsewhere(|| solve(stepper, &initial)).unwrap(), &expected, 1e-9);
    }
    let bound: [&mut (dyn Stepper<f64> + Send); 3] = [
        &mut corrected(Traces::new(&space, heat(), data(), 2).unwrap()),
        &mut lifted(Lifting::given(&space, z)),
        &mut lifted(Lifting::of_level(&space, 1.0, heat(), 1)),
    ];
    for stepper in bound {
        assert_is_bound(elsewhere(|| solve(stepper, &initial)));
        assert_close(&solve(stepper, &initial).unwrap(), &expected, 1e-9);
    }
}

#[test]
fn a_closure_that_is_not_send_runs_and_is_dropped_only_on_its_own_thread() {
    let (action, rate) = (Diagonal::new(&[-1.0]).unwrap(), Rc::new(-1.0));
    let stepper = || {
        let (rate, inert) = (Rc::clone(&rate), Inert { alive: Arc::new(()) });
        ExponentialRk::new(schemes::named("etd3").unwrap(), &action, inert)
            .starting_from(move |t| vec![(*rate * t).exp()])
    };
    assert_close(&solve(&mut stepper(), &[1.0]).unwrap(), &[(-1_f64).exp()], 1e-12);
    assert_eq!(Rc::strong_count(&rate), 1);
    let mut moved = stepper();
    assert_is_bound(elsewhere(move || solve(&mut moved, &[1.0])));
    assert_eq!(Rc::strong_count(&rate), 2);
}

/// A solver that is `Sync` and not `Send`, since it holds a lock.
struct Locked<'a> {
    solver: Factored<'a, f64>,
    _guard: std::sync::MutexGuard<'a, ()>,
}

impl ShiftedSolver<f64> for Locked<'_> {
    fn operator(&self) -> &dyn Operator<f64> {
        self.solver.operator()
    }

    fn weighted_sums(
        &self,
        shifts: &[Shift],
        block: &[&[f64]],
        residual: f64,
    ) -> Result<(Vec<Vec<f64>>, Report)> {
        self.solver.weighted_sums(shifts, block, residual)
    }
}

#[test]
fn a_solver_that_is_not_send_serves_all_threads() {
    let ((a, expected), lock) = (exchange(), std::sync::Mutex::new(()));
    let solver = Locked { solver: Factored::new(&a, 7).unwrap(), _guard: lock.lock().unwrap() };
    let action = Rational::cf_with_solver(solver).unwrap();
    let result = elsewhere(|| action.exp_times(1.0, &[1.0, 0.0], 1e-10));
    assert_close(&result.unwrap(), &expected, 1e-9);
    drop(action);
    assert!(lock.try_lock().is_ok());
}

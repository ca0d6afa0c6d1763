//! Wrappers in the wrong order are refused, and a closure may leave out its zeros.

use phistep_boundary::{Corrected, Lifting, Modified, Pde, Traces, Uncorrected};
use phistep_core::conformance::assert_close;
use phistep_core::{BoundaryPoint, Discretisation, Error, Nodal, Reaction, Result, Stepper};
use phistep_diagonal::{Diagonal, Eigenbasis};
use phistep_fd::{Boundary, Fd2};
use phistep_integrators::{ExponentialRk, Implicit, Integration, Steps, schemes};
use phistep_krylov::Krylov;
use phistep_splitting::{Composition, ReactionFlow, Splitting};

const CELLS: usize = 20;

fn rod() -> (Fd2<f64>, Eigenbasis<f64>) {
    let space = crate::boundary::line(CELLS, Boundary::dirichlet(), Boundary::dirichlet());
    let basis = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap();
    (space, basis)
}

/// A closure that writes nothing.
fn none(_: &mut [f64], _: f64, _: &[f64]) {}

/// The data of `t + x^2 / 2`, on which second differences are exact. On the left they start at 0.
fn data(order: usize, t: f64, point: &BoundaryPoint) -> f64 {
    [t + 0.5 * point.position[0].powi(2), 1.0, 0.0][order.min(2)]
}

fn exact(t: f64, nodes: impl Iterator<Item = usize>) -> Vec<f64> {
    nodes.map(|i| t + 0.5 * (i as f64 / CELLS as f64).powi(2)).collect()
}

fn run(mut stepper: impl Stepper<f64>, initial: &[f64]) -> Result<Vec<f64>> {
    let solution = Integration::new(0.0..0.5, Steps::Fixed(0.05)).solve(&mut stepper, initial);
    solution.map(|solution| solution.last().to_vec()).map_err(Error::from)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, cause: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn a_reaction_in_an_eigenbasis_refuses_a_linear_part_on_the_values() {
    let ((space, basis), initial) = (rod(), exact(0.0, 1..CELLS));
    let (krylov, cause) = (Krylov::new(space.operator()).unwrap(), "the linear part is not");
    let wrapped = || basis.wrap(none);
    assert_refused(
        run(ExponentialRk::new(schemes::krogstad(), &basis, wrapped()), &initial),
        cause,
    );
    assert_refused(run(ExponentialRk::new(schemes::etdrk4(), &krylov, wrapped()), &initial), cause);
    let implicit = Implicit::new(schemes::sdirk2(), space.operator(), wrapped());
    assert_refused(run(implicit, &initial), cause);
    assert_refused(Modified::new(&space, &basis, ReactionFlow::rk4(wrapped())), cause);
}

#[test]
fn a_reaction_in_an_eigenbasis_takes_any_operator_on_the_coefficients() {
    let ((_, basis), initial) = (rod(), exact(0.0, 1..CELLS));
    let decay = Diagonal::new(&[-2.0; CELLS - 1]).unwrap();
    let end = run(ExponentialRk::new(schemes::krogstad(), &decay, basis.wrap(none)), &initial);
    let expected = Vec::from_iter(initial.iter().map(|u| u * (-1_f64).exp()));
    assert_close(&end.unwrap(), &expected, 1e-12);
}

#[test]
fn boundary_treatments_refuse_a_reaction_in_an_eigenbasis() {
    let ((space, basis), initial) = (rod(), exact(0.0, 1..CELLS));
    let (diagonal, cause) = (basis.diagonal(), "needs a reaction on the unknowns");
    let lifted = Lifting::harmonic(&space, 0.5).unwrap().wrap(basis.wrap(none), data);
    assert_refused(run(ExponentialRk::new(schemes::krogstad(), diagonal, lifted), &initial), cause);
    let forced = Uncorrected::new(&space, basis.wrap(none), data);
    assert_refused(run(ExponentialRk::new(schemes::krogstad(), diagonal, forced), &initial), cause);

    let heat = Pde::<f64, 1>::new(|_, [u]| [u.laplace()], |_, _, [u]| [0.0 * u]);
    let traces = Traces::new(&space, &heat, data, 1).unwrap();
    assert_refused(Corrected::new(&schemes::krogstad(), diagonal, basis.wrap(none), traces), cause);
    let parts = Modified::new(&space, diagonal, ReactionFlow::rk4(basis.wrap(none))).unwrap();
    let strang = Composition::named("strang").unwrap();
    let splitting = Splitting::new(strang, parts.with_data(data), CELLS - 1).unwrap();
    assert_refused(run(splitting, &initial), cause);
}

#[test]
fn nodal_data_must_enter_the_equation() {
    let ((space, basis), initial) = (rod(), exact(0.0, 0..=CELLS));
    let solve = |reaction: Box<dyn Reaction<f64> + '_>| {
        let reaction = basis.wrap(reaction);
        run(ExponentialRk::new(schemes::krogstad(), basis.diagonal(), reaction), &initial)
    };
    let nodal = || Nodal::new(&space, none).with_data(data);
    let lifting = || Lifting::harmonic(&space, 0.5).unwrap();
    assert_refused(solve(Box::new(nodal())), "do not enter");
    let parts = Modified::new(&space, &basis, ReactionFlow::rk4(nodal())).unwrap();
    let splitting = Splitting::new(Composition::named("strang").unwrap(), parts, CELLS - 1);
    assert_refused(run(splitting.unwrap(), &initial), "do not enter");
    let outside = Nodal::new(&space, lifting().wrap(none, data)).with_data(data);
    assert_refused(solve(Box::new(outside)), "innermost");

    let expected = exact(0.5, 0..=CELLS);
    assert_close(&solve(Box::new(lifting().wrap(nodal(), data))).unwrap(), &expected, 1e-12);
    let forced = Nodal::new(&space, Uncorrected::new(&space, none, data)).with_data(data);
    assert_close(&solve(Box::new(forced)).unwrap(), &expected, 1e-12);
    let zero = Nodal::new(&space, none).with_data(|_: usize, _: f64, _: &BoundaryPoint| 0.0);
    solve(Box::new(zero)).unwrap();
}

#[test]
fn a_closure_may_write_only_its_nonzero_entries() {
    let (space, basis) = rod();
    // A point source in the middle holds up a tent of height 1 on the solution.
    let source = |f: &mut [f64], _: f64, _: &[f64]| f[CELLS / 2 - 1] = 4.0 * CELLS as f64;
    let with_tent = |t: f64| {
        let tent = (1..CELLS).map(|i| 2.0 * i.min(CELLS - i) as f64 / CELLS as f64);
        Vec::from_iter(exact(t, 1..CELLS).into_iter().zip(tent).map(|(u, tent)| u + tent))
    };
    let lifted = Lifting::harmonic(&space, 0.5).unwrap().wrap(source, data);
    let end = run(ExponentialRk::new(schemes::krogstad(), &basis, lifted), &with_tent(0.0));
    assert_close(&end.unwrap(), &with_tent(0.5), 1e-12);
}

#[test]
#[cfg(debug_assertions)]
fn a_debug_build_names_an_entry_that_a_reaction_leaves_unwritten() {
    struct FirstOnly;

    impl Reaction<f64> for FirstOnly {
        fn evaluate(&mut self, out: &mut [f64], _: f64, _: &[f64]) -> Result<()> {
            out[0] = 1.0;
            Ok(())
        }
    }

    let ((space, basis), initial) = (rod(), exact(0.0, 1..CELLS));
    let lifted = || Lifting::harmonic(&space, 0.5).unwrap().wrap(FirstOnly, data);
    let on_values = ExponentialRk::new(schemes::krogstad(), &basis, lifted());
    assert_refused(run(on_values, &initial), "does not write entry 1");
    let on_modes = ExponentialRk::new(schemes::krogstad(), basis.diagonal(), basis.wrap(lifted()));
    assert_refused(run(on_modes, &initial), "does not write entry 1");
}

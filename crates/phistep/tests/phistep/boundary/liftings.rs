//! Every lifting against closed forms, and against the plain method of lines.

use std::f64::consts::FRAC_PI_2;

use phistep_boundary::{Lifting, Renewed, Uncorrected};
use phistep_compact::Compact;
use phistep_core::conformance::{self, assert_close};
use phistep_core::{BoundaryPoint, Complex64, Condition, Discretisation, Error, Nodal, PhiAction};
use phistep_core::{Point, Reaction, Result, Scalar, Stepper, vector};
use phistep_dense::Dense;
use phistep_diagonal::Eigenbasis;
use phistep_fd::{Axis, Boundary, Fd2, FdTerm, Grid, Side};
use phistep_fem::{Fem, Mesh};
use phistep_integrators::{ExponentialRk, Integration, Steps, Tableau, schemes};
use phistep_krylov::Krylov;
use phistep_operators::{System, Tensor};
use phistep_rational::Rational;
use phistep_spectral::{Galerkin, chebyshev};

use super::line;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Plain,
    Harmonic,
    Given,
    Parabolic,
    Smoothed,
}

const LIFTINGS: [Kind; 4] = [Kind::Harmonic, Kind::Given, Kind::Parabolic, Kind::Smoothed];

/// A derivative of `sin(2x + y + 3t + 0.3)` by its phase.
fn wave(turns: usize, t: f64, [x, y, _]: Point) -> f64 {
    (2.0 * x + y + 3.0 * t + 0.3 + turns as f64 * FRAC_PI_2).sin()
}

fn wave_data<T: Scalar>(order: usize, t: f64, point: &BoundaryPoint) -> T {
    let BoundaryPoint { position, normal, condition, .. } = *point;
    let slope = (2.0 * normal[0] + normal[1]) * wave(order + 1, t, position);
    let datum = condition.value * wave(order, t, position) + condition.normal * slope;
    T::from(3_f64.powi(order as i32) * datum)
}

/// A problem on `[0, 1]` in time with the data of the wave. If `A u = u_xx`, the wave solves it.
struct Problem<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    action: &'a dyn PhiAction<T>,
}

impl<'a, T: Scalar> Problem<'a, T> {
    fn reaction(&self, kind: Kind) -> Box<dyn Reaction<T> + 'a> {
        let (space, nodes) = (self.space, self.space.nodes());
        let lifting = match kind {
            Kind::Plain => None,
            Kind::Harmonic => Some(Lifting::harmonic(space, 1.0).unwrap()),
            Kind::Parabolic => Some(Lifting::parabolic(space, self.action, 0.0..1.0).unwrap()),
            Kind::Smoothed => Some(Lifting::smoothed(space, 0.125).unwrap()),
            // The wave, and a bump that has neither value nor slope at x = 0 and x = 1.
            Kind::Given => Some(Lifting::nodal(space, move |z, order, t| {
                for (z, &p) in z.iter_mut().zip(&nodes) {
                    let bump = (p[0] * (1.0 - p[0])).powi(2) * t.exp();
                    *z = T::from(3_f64.powi(order as i32) * wave(order, t, p) + bump);
                }
                Ok(())
            })),
        };
        let nodes = space.nodes();
        let reaction = move |f: &mut [T], t: f64, u: &[T]| {
            for ((f, &u), &p) in f.iter_mut().zip(u).zip(&nodes) {
                let exact = wave(0, t, p);
                *f = T::from(exact * exact + 3.0 * wave(1, t, p) + 4.0 * exact) - u * u;
            }
        };
        let nodal = Nodal::projecting(space, reaction).with_data(wave_data::<T>);
        let nodal: Box<dyn Reaction<T>> = Box::new(nodal);
        match lifting {
            Some(lifting) => Box::new(lifting.wrap(nodal, wave_data::<T>)),
            None => Box::new(Uncorrected::new(space, nodal, wave_data::<T>)),
        }
    }

    fn exact(&self, t: f64) -> Vec<T> {
        self.space.nodes().into_iter().map(|p| T::from(wave(0, t, p))).collect()
    }

    fn solve(&self, kind: Kind, steps: Steps) -> Vec<T> {
        run(self.action, self.reaction(kind), &self.exact(0.0), steps).unwrap()
    }

    /// All liftings are the same system in other variables.
    #[track_caller]
    fn check_agreement(&self, kinds: &[Kind]) {
        let reference = self.solve(Kind::Plain, Steps::Fixed(1.0 / 1024.0));
        for &kind in kinds {
            let error = vector::max_distance(&self.solve(kind, Steps::Fixed(0.01)), &reference);
            assert!(error < 1e-6, "{kind:?}: {error:e}");
        }
    }
}

/// Krogstad's method over `[0, 1]`.
fn run<'a, T: Scalar>(
    action: &'a dyn PhiAction<T>,
    reaction: Box<dyn Reaction<T> + 'a>,
    initial: &[T],
    steps: Steps,
) -> Result<Vec<T>> {
    finish(&mut ExponentialRk::new(schemes::krogstad(), action, reaction), initial, steps)
}

fn finish<T: Scalar>(stepper: &mut dyn Stepper<T>, initial: &[T], steps: Steps) -> Result<Vec<T>> {
    Ok(Integration::new(0.0..1.0, steps).solve(stepper, initial)?.last().to_vec())
}

fn basis(space: &Fd2<f64>) -> Eigenbasis<f64> {
    Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap()
}

fn walls(cells: usize) -> Fd2<f64> {
    line(cells, Boundary::dirichlet(), Boundary::dirichlet())
}

fn mixed(cells: usize) -> Fd2<f64> {
    line(cells, Boundary::dirichlet(), Boundary::robin(2.0, 1.0))
}

fn unit(cells: usize) -> Axis {
    Axis::new(0.0, 1.0, cells)
}

fn nothing(f: &mut [f64], _: f64, _: &[f64]) {
    f.fill(0.0);
}

#[test]
fn every_lifting_keeps_order_four_in_the_maximum_norm() {
    for space in [walls(256), mixed(128)] {
        let problem = Problem { space: &space, action: &basis(&space) };
        let reference = problem.solve(Kind::Harmonic, Steps::Fixed(1.0 / 1024.0));
        assert_close(&reference, &problem.exact(1.0), 1e-4);
        for kind in [Kind::Plain].into_iter().chain(LIFTINGS) {
            let error = |h| vector::max_distance(&problem.solve(kind, Steps::Fixed(h)), &reference);
            let [coarse, fine] = [1.0 / 64.0, 1.0 / 128.0].map(error);
            let order = (coarse / fine).log2();
            let expected = if kind == Kind::Plain { 2.8..3.4 } else { 3.8..4.2 };
            assert!(expected.contains(&order), "{kind:?}: {order}");
        }
    }
}

#[test]
fn step_control_stays_within_ten_tolerances_with_each() {
    let space = mixed(32);
    let problem = Problem { space: &space, action: &basis(&space) };
    let reference = problem.solve(Kind::Plain, Steps::Tolerance(1e-11));
    for kind in LIFTINGS {
        assert_close(&problem.solve(kind, Steps::Tolerance(1e-7)), &reference, 1e-6);
    }
}

#[test]
fn they_agree_with_a_mass_matrix_on_a_mesh_and_on_spectral_spaces() {
    let robin = Condition::robin(2.0, 1.0);
    let compact = Compact::builder(Grid::new([unit(12)]).unwrap()).laplace(1.0);
    let compact = compact.boundary(Side::XMin, Condition::DIRICHLET).boundary(Side::XMax, robin);
    let elements = Fem::builder(Mesh::rectangle(unit(4), unit(4)).unwrap()).laplace(1.0);
    let elements = elements.boundary(0, Boundary::dirichlet()).all_sides(Boundary::neumann());
    let series = Galerkin::builder(unit(12)).term(1.0, 2, 1.0);
    let series = series.boundary(Side::XMin, Condition::DIRICHLET).boundary(Side::XMax, robin);
    let line = chebyshev(unit(10), [&[Condition::DIRICHLET], &[robin]]).unwrap();
    let clamped = [Condition::DIRICHLET, Condition::NEUMANN];
    let beam = chebyshev(unit(8), [&clamped, &clamped]).unwrap();
    let spaces: [&dyn Discretisation<f64>; 5] = [
        &compact.build().unwrap(),
        &elements.build().unwrap(),
        &series.build().unwrap(),
        &Tensor::new(vec![line], &[(1.0, [2, 0, 0], 1.0.into())]).unwrap(),
        &Tensor::new(vec![beam], &[(-0.01, [4, 0, 0], 1.0.into())]).unwrap(),
    ];
    for space in spaces {
        Problem { space, action: &Dense::new(space.operator()).unwrap() }
            .check_agreement(&LIFTINGS);
    }
}

#[test]
fn they_agree_on_a_system_with_advection_and_a_singular_field() {
    let carried = Fd2::builder(Grid::new([unit(12)]).unwrap()).laplace(0.5);
    let carried = carried.term(-1.0, FdTerm::advection(0, 1.0)).all_sides(Boundary::dirichlet());
    let insulated = line(12, Boundary::neumann(), Boundary::neumann());
    let space = System::new(vec![carried.build().unwrap(), insulated]);
    Problem { space: &space, action: &Dense::new(&space).unwrap() }.check_agreement(&LIFTINGS);
}

#[test]
fn they_agree_in_complex_numbers() {
    for diffusivity in [Complex64::new(0.5, 0.5), Complex64::new(0.0, 0.05)] {
        let space = Fd2::builder(Grid::new([unit(12)]).unwrap()).laplace(diffusivity);
        let space = space.all_sides(Boundary::dirichlet()).build().unwrap();
        let action = Dense::new(space.operator()).unwrap();
        Problem { space: &space, action: &action }.check_agreement(&LIFTINGS);
    }
}

#[test]
fn a_lifting_on_jets_is_differentiated() {
    let space = System::new(vec![walls(8), mixed(8)]);
    let jets = Lifting::given(&space, |t, [x, ..]| [x * t.sin(), (x + 2.0 * t).exp()]).unwrap();
    let mut lifted = jets.wrap(nothing, |_: usize, t: f64, point: &BoundaryPoint| {
        let x = point.position[0];
        let robin = point.condition.value + point.condition.normal;
        [x * t.sin(), robin * (x + 2.0 * t).exp()][point.field]
    });
    conformance::reaction(&mut lifted, 15);
    let mut source = [f64::NAN; 15];
    lifted.evaluate(&mut source, 0.5, &[0.0; 15]).unwrap();
    // z_xx - z_t in the middle, but for the error of the second difference.
    assert_close(&[source[3], source[10]], &[-0.5 * 0.5_f64.cos(), -1.5_f64.exp()], 6e-3);
}

#[test]
fn a_lifting_that_misses_the_data_costs_only_order() {
    let space = mixed(32);
    let (basis, initial) = (basis(&space), space.sample(&|p| wave(0, 0.0, p)));
    let solve = |reaction| run(&basis, reaction, &initial, Steps::Tolerance(1e-9)).unwrap();
    let poor = Lifting::given(&space, |t, [x, ..]| [(x - t).cos()]).unwrap();
    assert_close(
        &solve(Box::new(poor.wrap(nothing, wave_data::<f64>))),
        &solve(Box::new(Uncorrected::new(&space, nothing, wave_data::<f64>))),
        1e-8,
    );
}

/// `z(t)` of a lifting with the data `g(t, x)`, which have no derivative.
fn lifts(
    lifting: Lifting<'_, f64>,
    dim: usize,
    g: &dyn Fn(f64, f64) -> f64,
    times: &[f64],
) -> Result<Vec<Vec<f64>>> {
    let data = |order, t, point: &BoundaryPoint| [g(t, point.position[0]), f64::NAN][order];
    let (mut lifted, zero) = (lifting.wrap(nothing, data), vec![0.0; dim]);
    let lift = |&t: &f64| {
        let mut z = zero.clone();
        lifted.coordinates().decode(&mut z, t, &zero).map(|()| z)
    };
    times.iter().map(lift).collect()
}

/// `e^(k x + i omega t)` solves the equation on the grid, if `k` makes the second difference
/// `i omega`. All else decays.
#[test]
fn the_parabolic_lifting_is_exact_at_any_time_with_any_back_end() {
    let (space, omega) = (walls(50), 7.0);
    let k = 50.0 * Complex64::new(1.0, omega / 5000.0).acosh();
    let exact = |t: f64, x: f64| (k * (x - 1.0) + Complex64::new(0.0, omega * t)).exp().re;
    let times = [6.0, 4.0, 5.321, 3.9, 5.999, 4.0];
    let actions: [&dyn PhiAction<f64>; 3] = [
        &basis(&space),
        &Krylov::new(space.operator()).unwrap(),
        &Rational::cf(space.operator()).unwrap(),
    ];
    for action in actions {
        let lifting = Lifting::parabolic(&space, action, 0.0..6.0).unwrap();
        for (z, t) in lifts(lifting, 49, &exact, &times).unwrap().iter().zip(times) {
            assert_close(z, &space.sample(&|[x, ..]| exact(t, x)), 5e-12);
        }
    }
}

/// A harmonic start would have `A z = 0` on the boundary, and the plain one a jump.
#[test]
fn the_parabolic_lifting_starts_smoothly() {
    let space = walls(400);
    let basis = basis(&space);
    let lifting = Lifting::parabolic(&space, &basis, 0.0..1.0).unwrap();
    let z = &lifts(lifting, 399, &|t, _| (2.0 * t).exp(), &[0.0]).unwrap()[0];
    assert_close(&[(1.0 - 2.0 * z[0] + z[1]) * 400.0 * 400.0], &[2.0], 0.02);
}

#[test]
fn the_parabolic_lifting_follows_kinks_jumps_and_pulses() {
    let space = walls(16);
    let basis = basis(&space);
    let rough: [fn(f64) -> f64; 3] = [
        |t| (t - 0.7).abs() + (1.0 - t).sqrt(),
        |t| f64::from(t > 0.9),
        // It lies between the nodes of its panel.
        |t| (1.0 - (400.0 * (t - 0.9675)).powi(2)).max(0.0).powi(4),
    ];
    for g in rough {
        let data = move |_: usize, t: f64, _: &BoundaryPoint| g(t);
        let solve = |reaction: Box<dyn Reaction<f64> + '_>, tolerance| {
            let mut stepper = ExponentialRk::new(schemes::krogstad(), &basis, reaction);
            let run = Integration::new(0.0..1.0, Steps::Tolerance(tolerance));
            let run = run.max_step(|t| if t < 0.95 { 0.01 } else { 0.002 });
            run.solve(&mut stepper, &[0.0; 15]).unwrap().last().to_vec()
        };
        let lifted = Lifting::parabolic(&space, &basis, 0.0..1.0).unwrap().wrap(nothing, data);
        let plain = solve(Box::new(Uncorrected::new(&space, nothing, data)), 1e-10);
        assert!(plain[0] > 1e-3);
        assert_close(&solve(Box::new(lifted), 1e-8), &plain, 1e-7);
    }
}

/// Without diffusion from the far end, the source is the rate of `erfc(x / (2 sqrt(time)))`.
#[test]
fn the_source_of_the_smoothed_lifting_is_that_of_diffusion_on_any_grid() {
    let time = 0.005;
    let rate = |x: f64| x * (-x * x / (4.0 * time)).exp() / (8.0 * FRAC_PI_2 * time.powi(3)).sqrt();
    for cells in [100, 1000] {
        let space = walls(cells);
        let data = |order, _, point: &BoundaryPoint| f64::from(order == 0 && point.side == 0);
        let mut lifted = Lifting::smoothed(&space, time).unwrap().wrap(nothing, data);
        let mut source = vec![f64::NAN; cells - 1];
        lifted.evaluate(&mut source, 0.0, &vec![0.0; cells - 1]).unwrap();
        assert_close(&source, &space.sample(&|[x, ..]| rate(x)), 0.2 * rate(0.1));
    }
}

/// `u_t = u_xx + 1 + u` with constant data, from a cubic for which `u_t` vanishes at both ends.
fn settle(tableau: Tableau, is_renewed: bool, steps: Steps) -> Result<Vec<f64>> {
    let space = walls(200);
    let basis = basis(&space);
    let growth = |f: &mut [f64], _, u: &[f64]| f.iter_mut().zip(u).for_each(|(f, u)| *f = 1.0 + u);
    let data = |_, _, point: &BoundaryPoint| point.position[0];
    let reaction = basis.wrap(Uncorrected::new(&space, growth, data));
    let initial = space.sample(&|[x, ..]| x * (10.0 - 3.0 * x - x * x) / 6.0);
    let action = basis.diagonal();
    let mut stepper: Box<dyn Stepper<f64>> = if is_renewed {
        Box::new(Renewed::new(tableau, action, action.operator(), reaction)?)
    } else {
        Box::new(ExponentialRk::new(tableau, action, reaction))
    };
    finish(&mut *stepper, &initial, steps)
}

#[test]
fn renewal_changes_nothing_for_a_method_that_keeps_equilibria() {
    for steps in [Steps::Fixed(0.1), Steps::Tolerance(1e-6)] {
        let [plain, renewed] =
            [false, true].map(|r| settle(schemes::krogstad(), r, steps).unwrap());
        assert_close(&renewed, &plain, 1e-11);
    }
}

#[test]
fn renewal_gives_the_lawson_midpoint_rule_its_order() {
    let reference = settle(schemes::krogstad(), false, Steps::Fixed(1e-3)).unwrap();
    let error = |is_renewed, steps| {
        vector::max_distance(&settle(schemes::eetd(), is_renewed, steps).unwrap(), &reference)
    };
    let [coarse, fine] = [0.01, 0.005].map(|h| error(true, Steps::Fixed(h)));
    assert!((2.0..2.5).contains(&(coarse / fine).log2()), "order 2 is approached from above");
    assert!(error(false, Steps::Fixed(0.005)) > 0.5, "without it the data do not get in");
    assert!(error(true, Steps::Tolerance(1e-5)) < 1e-5);
}

#[test]
fn renewal_refuses_what_it_would_spoil() {
    for name in ["lawson2", "lawson4", "etd2"] {
        let outcome = settle(schemes::named(name).unwrap(), true, Steps::Fixed(0.1));
        assert!(matches!(outcome, Err(Error::Unsuitable { .. })), "{name}");
    }
}

#[test]
fn bad_input_is_refused() {
    let space = walls(8);
    let basis = basis(&space);
    let refusal = |lifting: Result<Lifting<'_, f64>>| lifting.err().unwrap().to_string();
    assert!(refusal(Lifting::smoothed(&space, -1.0)).contains("positive"));
    assert!(refusal(Lifting::smoothed(&space, 1e12)).contains("million sweeps"));
    assert!(refusal(Lifting::parabolic(&space, &basis, 1.0..1.0)).contains("positive"));
    assert!(refusal(Lifting::parabolic(&walls(9), &basis, 0.0..1.0)).contains("size 7"));
    assert!(refusal(Lifting::given(&space, |t, _| [t + 0.0, t + 1.0])).contains("2 field"));
    let wind = Fd2::builder(Grid::new([unit(50)]).unwrap()).laplace(1e-3);
    let wind = wind.term(-1.0, FdTerm::advection(0, 1.0)).all_sides(Boundary::dirichlet());
    assert!(refusal(Lifting::smoothed(&wind.build().unwrap(), 10.0)).contains("amplifies"));

    let failure = |lifting: Result<_>, g: &dyn Fn(f64, f64) -> f64, t| {
        lifts(lifting.unwrap(), 7, g, &[t]).unwrap_err().to_string()
    };
    let parabolic = || Lifting::parabolic(&space, &basis, 0.0..1.0);
    assert!(failure(parabolic(), &|t, _| t, -0.1).contains("in the span"));
    assert!(failure(parabolic(), &|t, _| (1e9 * t).sin(), 0.5).contains("smooth the data"));
    let root = Lifting::given(&space, |t, _| [t.sqrt()]);
    assert!(failure(root, &|t, _| t, -1.0).contains("not finite"));
}

/// The error at the end, if a source makes the wave the solution.
fn lifted_error(space: &dyn Discretisation<f64>, lifting: Lifting<'_, f64>, h: f64) -> Vec<f64> {
    let (nodes, action) = (space.nodes(), Dense::new(space.operator()).unwrap());
    let source = |f: &mut [f64], t: f64, _: &[f64]| {
        f.iter_mut().zip(&nodes).for_each(|(f, &p)| *f = 3.0 * wave(1, t, p) + 4.0 * wave(0, t, p));
    };
    let source: Box<dyn Reaction<f64>> =
        Box::new(Nodal::projecting(space, source).with_data(wave_data::<f64>));
    let initial = Vec::from_iter(nodes.iter().map(|&p| wave(0, 0.0, p)));
    let lifted = Box::new(lifting.wrap(source, wave_data::<f64>));
    let end = run(&action, lifted, &initial, Steps::Fixed(h)).unwrap();
    end.iter().zip(&nodes).map(|(u, &p)| u - wave(0, 1.0, p)).collect()
}

#[test]
fn the_harmonic_lifting_of_a_simpler_operator_keeps_the_order() {
    let space = walls(100);
    let drifting = Fd2::builder(Grid::new([unit(100)]).unwrap()).laplace(1.0);
    let drifting = drifting.term(2.0, FdTerm::advection(0, 1.0)).all_sides(Boundary::dirichlet());
    let other = drifting.build().unwrap();
    let lifting = || Lifting::harmonic_of(&space, &other, 1.0).unwrap();
    let [coarse, fine, finest] =
        [32.0, 64.0, 512.0].map(|n| lifted_error(&space, lifting(), 1.0 / n));
    let order =
        (vector::max_distance(&coarse, &finest) / vector::max_distance(&fine, &finest)).log2();
    assert!(order > 3.8 && vector::max_norm(&finest) < 3e-5, "{order}");
    assert!(Lifting::harmonic_of(&space, &walls(50), 1.0).is_err());
    assert!(Lifting::harmonic_of(&mixed(99), &space, 1.0).is_err());
}

#[test]
fn the_polynomial_lifting_keeps_the_order() {
    let space = Galerkin::builder(unit(20)).term(1.0, 2, 1.0);
    let space = space.boundary(Side::XMin, Condition::DIRICHLET);
    let space = space.boundary(Side::XMax, Condition::NEUMANN).build().unwrap();
    let [coarse, fine] = [32.0, 64.0].map(|n| {
        vector::max_norm(&lifted_error(&space, Lifting::polynomial(&space).unwrap(), 1.0 / n))
    });
    assert!((coarse / fine).log2() > 3.8 && fine < 1e-7, "{coarse:e}, {fine:e}");
    assert!(Lifting::polynomial(&walls(10)).is_err());
}

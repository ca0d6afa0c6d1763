//! Two fields whose units differ by many powers of ten, with the weights that step control gives.

use phistep_boundary::{Corrected, Corrector, Lifting, Modified, Nonlocal, Pde, Traces};
use phistep_boundary::{Uncorrected, smooth_data};
use phistep_core::conformance::assert_close;
use phistep_core::{Accuracy, BoundaryData, BoundaryPoint, Nodal, Reaction, Stepper};
use phistep_diagonal::Eigenbasis;
use phistep_fd::{Axis, Boundary, Fd2, Grid};
use phistep_integrators::{ExponentialRk, Implicit, schemes};
use phistep_operators::System;
use phistep_splitting::{Composition, ReactionFlow, Splitting};

/// The unknowns of the first field. The second has two more, since its sides are not Dirichlet.
const FIRST: usize = 11;
const SIZES: [[f64; 2]; 2] = [[1e12, 1e-12], [1e-12, 1e12]];

struct Pair {
    space: System<Fd2<f64>>,
    basis: Eigenbasis<f64>,
    sizes: [f64; 2],
}

impl Pair {
    fn new(sizes: [f64; 2]) -> Self {
        let sides = [Boundary::dirichlet, Boundary::neumann];
        let space =
            System::new(sides.map(|side| crate::boundary::line(FIRST + 1, side(), side())).into());
        let sums = space.fields().iter().map(|field| field.kronecker_sum().unwrap());
        Self { basis: Eigenbasis::of_blocks(sums).unwrap(), space, sizes }
    }

    /// The data of the first field are constant, and those of the second oscillate.
    fn data(&self) -> impl BoundaryData<f64> + Clone + '_ {
        smooth_data(|t, point| self.sizes[point.field] * (30.0 * point.field as f64 * t).cos())
    }

    /// `-400 u^3` in the units of each field, for unknowns.
    fn reaction(&self) -> impl Reaction<f64> + '_ {
        |f: &mut [f64], _: f64, u: &[f64]| {
            for (i, (f, u)) in f.iter_mut().zip(u).enumerate() {
                *f = -400.0 * u * (u / self.sizes[usize::from(i >= FIRST)]).powi(2);
            }
        }
    }

    fn smallest(&self) -> f64 {
        self.sizes[0].min(self.sizes[1])
    }

    /// Takes a step from the constant 1. It returns the nodal values in the units of their fields,
    /// the weighted errors that no estimate sees, and the evaluations.
    fn step(&self, mut stepper: impl Stepper<f64>, h: f64) -> (Vec<f64>, f64, u64) {
        let (weights, nodes) = (self.sizes.map(|size| self.smallest() / size), FIRST + 2);
        let accuracy = Accuracy::Pointwise(1e-9 * self.smallest());
        let sizes = Vec::from_iter((0..2 * nodes).map(|i| self.sizes[i / nodes]));
        let state = stepper.coordinates().encode(0.0, &sizes).unwrap();
        let (mut next, mut u) = (state.clone(), sizes.clone());
        stepper.weigh(&weights);
        stepper.begin(0.0, &state).unwrap();
        let overlooked = stepper.overlooked(h, accuracy).unwrap();
        let drift = stepper.coordinates().weighted_drift(0.0, h, &weights).unwrap();
        stepper.step(&mut next, h, accuracy).unwrap();
        stepper.coordinates().decode(&mut u, h, &next).unwrap();
        let u = u.iter().zip(sizes).map(|(u, size)| u / size).collect();
        (u, (overlooked + drift) / self.smallest(), stepper.work().reactions)
    }

    fn nodal(&self) -> impl Reaction<f64> + '_ {
        Nodal::new(&self.space, self.reaction()).with_data(self.data())
    }
}

#[track_caller]
fn assert_same_in_any_units(step: impl Fn(&Pair) -> (Vec<f64>, f64, u64)) {
    let (expected, unseen, evaluations) = step(&Pair::new([1.0; 2]));
    for sizes in SIZES {
        let outcome = step(&Pair::new(sizes));
        assert_close(&outcome.0, &expected, 1e-7);
        assert!((outcome.1 - unseen).abs() <= 1e-3 * unseen + 1e-12, "{} for {unseen}", outcome.1);
        assert!(4 * outcome.2 <= 5 * evaluations, "{} for {evaluations}", outcome.2);
    }
}

#[test]
fn newtons_method_weighs_the_fields_in_an_eigenbasis() {
    assert_same_in_any_units(|pair| {
        let reaction = pair.basis.wrap(Uncorrected::new(&pair.space, pair.nodal(), pair.data()));
        pair.step(
            Implicit::new(schemes::sdirk2(), pair.basis.diagonal().operator(), reaction),
            0.01,
        )
    });
}

#[test]
fn liftings_follow_the_data_of_each_field() {
    for is_parabolic in [false, true] {
        assert_same_in_any_units(|pair| {
            let lifting = match is_parabolic {
                true => Lifting::parabolic(&pair.space, &pair.basis, 0.0..8.0),
                false => Lifting::harmonic(&pair.space, 8.0),
            };
            let none = Nodal::new(&pair.space, |_: &mut [f64], _: f64, _: &[f64]| ());
            let reaction = lifting.unwrap().wrap(none.with_data(pair.data()), pair.data());
            pair.step(ExponentialRk::new(schemes::krogstad(), &pair.basis, reaction), 0.1)
        });
    }
}

#[test]
fn traces_weigh_the_data_of_each_field() {
    assert_same_in_any_units(|pair| {
        let [a, b] = pair.sizes.map(|size| -400.0 / (size * size));
        let equation = Pde::new(
            |_, [u, v]| [u.laplace(), v.laplace()],
            |_, _, [u, v]| [a * u * u * u, b * v * v * v],
        );
        let traces = Traces::new(&pair.space, &equation, pair.data(), 1).unwrap();
        let stepper = Corrected::new(&schemes::krogstad(), &pair.basis, pair.nodal(), traces);
        pair.step(stepper.unwrap(), 1e-3)
    });
}

#[test]
fn a_splitting_judges_the_stiffness_of_each_field() {
    let nodes = Vec::from_iter((1..=FIRST).chain(0..FIRST + 2));
    for (is_stiff, h) in [(false, 1e-3), (true, 0.02)] {
        assert_same_in_any_units(|pair| {
            let flow = match is_stiff {
                true => ReactionFlow::implicit(pair.nodal(), &nodes),
                false => ReactionFlow::rk4(pair.nodal()),
            };
            let parts =
                Modified::new(&pair.space, &pair.basis, flow).unwrap().with_data(pair.data());
            let parts = if is_stiff { parts } else { parts.with_corrector(Corrector::direct()) };
            let strang = Composition::named("strang").unwrap();
            pair.step(Splitting::new(strang, parts, nodes.len()).unwrap(), h)
        });
    }
}

#[test]
fn traces_notice_a_nonlocal_condition_on_a_domain_of_any_length() {
    let heat = Pde::<f64, 1>::new(|_, [u]| [u.laplace()], |_, _, [u]| [0.0 * u]);
    for length in [1e-12, 1.0, 1e12] {
        let line = Fd2::builder(Grid::new([Axis::new(0.0, length, 10)]).unwrap()).laplace(1.0);
        let line = line.all_sides(Boundary::dirichlet()).build().unwrap();
        // The weights add up to zero, so a constant does not show them.
        let space = Nonlocal::new(line, |_, [x, ..]| x / length - 0.5).unwrap();
        let zero = |_: usize, _: f64, _: &BoundaryPoint| 0.0;
        assert!(Traces::new(&space, &heat, zero, 1).is_err(), "{length:e}");
    }
}

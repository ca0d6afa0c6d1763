//! Compact differences against their stencil and against manufactured solutions.

use phistep_boundary::{Lifting, Uncorrected};
use phistep_compact::{Compact, Grid};
use phistep_core::conformance::{self, assert_close};
use phistep_core::{Axis, BoundaryPoint, Complex64, Condition, Discretisation, Nodal, PhiAction};
use phistep_core::{Operator, Point, Reaction, Side, vector};
use phistep_diagonal::Eigenbasis;
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};

const DIFFUSIVITIES: Point = [1.0, 0.5, 0.8];
const WAVE: Point = [2.0, 1.0, -1.0];

/// Each axis as two letters: Dirichlet, Neumann, Robin or periodic.
const CASES: [&str; 9] = ["DD", "NN", "RD", "pp", "DD DD", "DN NN", "NR DR", "pp ND", "DN ND NN"];

fn space(cells: usize, case: &str) -> Compact<f64> {
    let axes = case.split(' ').map(|ends| match ends {
        "pp" => Axis::periodic(0.0, std::f64::consts::PI, cells),
        _ => Axis::new(0.0, 1.0, cells),
    });
    let mut builder = Compact::builder(Grid::new(axes).unwrap()).value(-0.5);
    for (side, kind) in Side::ALL.into_iter().zip(case.chars().filter(|&c| c != ' ')) {
        builder = builder.diffusion(0.5 * DIFFUSIVITIES[side.axis()], side.axis());
        builder = match kind {
            'D' => builder.boundary(side, Condition::DIRICHLET),
            'N' => builder.boundary(side, Condition::NEUMANN),
            'R' => builder.boundary(side, Condition::robin(3.0, 0.5)),
            _ => builder,
        };
    }
    builder.build().unwrap()
}

/// A derivative of the solution `sin(WAVE . x + t + 0.3)` by its phase.
fn wave(order: usize, t: f64, p: Point) -> f64 {
    (vector::dot(&WAVE, &p) + t + 0.3 + order as f64 * std::f64::consts::FRAC_PI_2).sin()
}

fn data(order: usize, t: f64, point: &BoundaryPoint) -> f64 {
    let slope = vector::dot(&WAVE, &point.normal) * wave(order + 1, t, point.position);
    point.condition.value * wave(order, t, point.position) + point.condition.normal * slope
}

/// The error at all nodes for the reaction `u^2` and a source that is not zero on the boundary.
fn error(cells: usize, case: &str, lifted: bool) -> f64 {
    let (space, axes) = (space(cells, case), case.split(' ').count());
    let decay = 0.5 + (0..axes).map(|a| DIFFUSIVITIES[a] * WAVE[a] * WAVE[a]).sum::<f64>();
    let nodes = space.nodes();
    let reaction = |f: &mut [f64], t: f64, u: &[f64]| {
        for ((f, u), &p) in f.iter_mut().zip(u).zip(&nodes) {
            let exact = wave(0, t, p);
            *f = u * u - exact * exact + wave(1, t, p) + decay * exact;
        }
    };
    let nodal = Nodal::projecting(&space, reaction).with_data(data);
    let reaction: Box<dyn Reaction<f64>> = if lifted {
        Box::new(Lifting::harmonic(&space, 0.2).unwrap().wrap(nodal, data))
    } else {
        Box::new(Uncorrected::new(&space, nodal, data))
    };
    let basis = Eigenbasis::of_pencils([space.pencil_sum()]).unwrap();
    let mut stepper =
        ExponentialRk::new(schemes::krogstad(), basis.diagonal(), basis.wrap(reaction));
    let exact = |t| Vec::from_iter(nodes.iter().map(|&p| wave(0, t, p)));
    let run = Integration::new(0.0..0.2, Steps::Fixed(if lifted { 0.01 } else { 0.002 }));
    vector::max_distance(run.solve(&mut stepper, &exact(0.0)).unwrap().last(), &exact(0.2))
}

#[test]
fn every_kind_of_side_conforms_and_has_order_four_with_moving_data() {
    for case in CASES {
        conformance::discretisation(&space(7, case));
        for lifted in [true, false].into_iter().take(if case.len() < 8 { 2 } else { 1 }) {
            let order = (error(10, case, lifted) / error(20, case, lifted)).log2();
            assert!((3.8..4.3).contains(&order), "{case}, {lifted}: {order}");
        }
    }
}

#[test]
fn only_a_robin_side_needs_computed_eigenvectors() {
    for case in CASES {
        let space = space(8, case);
        let basis = Eigenbasis::of_pencils([space.pencil_sum()]).unwrap();
        assert_eq!(basis.computed_axes(), case.matches('R').count(), "{case}");
        let u = space.sample(&|[x, y, z]| (50.0 * x * x + 20.0 * y + 7.0 * z).sin());
        let (mut by_modes, mut by_factors) = (u.clone(), u);
        basis.factor(3.0).solve_in_place(&mut by_modes).unwrap();
        space.operator().factor(3.0).unwrap().solve_in_place(&mut by_factors).unwrap();
        assert_close(&by_modes, &by_factors, 1e-13);
    }
}

#[test]
fn a_sine_turns_at_the_rate_of_numerovs_stencil() {
    let (h, grid) = (0.1, Grid::new([Axis::new(0.0, 1.0, 10)]).unwrap());
    let builder = Compact::builder(grid).laplace(Complex64::I).all_sides(Condition::DIRICHLET);
    let space = builder.value(Complex64::from(-1.0)).build().unwrap();
    let k = 3.0 * std::f64::consts::PI;
    let rate = 12.0 * (2.0 * (k * h).cos() - 2.0) / (h * h * (2.0 * (k * h).cos() + 10.0));
    let basis = Eigenbasis::of_pencils([space.pencil_sum()]).unwrap();
    let later =
        basis.exp_times(Complex64::ONE, &space.sample(&|[x, ..]| (k * x).sin().into()), 0.0);
    let exact = space.sample(&|[x, ..]| Complex64::new(-1.0, rate).exp() * (k * x).sin());
    assert_close(&later.unwrap(), &exact, 1e-13);
}

#[test]
fn an_axis_without_diffusion_needs_no_conditions_and_others_do() {
    let builder = || Compact::builder(Grid::new([Axis::new(0.0, 1.0, 8); 2]).unwrap());
    let walls = |builder: phistep_compact::CompactBuilder<f64>| {
        Side::both(1).into_iter().fold(builder, |b, side| b.boundary(side, Condition::DIRICHLET))
    };
    let space = walls(builder().diffusion(1.0, 1).value(-2.0)).build().unwrap();
    conformance::discretisation(&space);
    assert_eq!(space.pencil_sum().dim(), 9 * 7);
    assert_eq!(Eigenbasis::of_pencils([space.pencil_sum()]).unwrap().computed_axes(), 0);
    for (builder, cause) in [
        (walls(builder().laplace(1.0)), "x_min has no boundary condition"),
        (builder().boundary(Side::ZMin, Condition::NEUMANN), "missing axis"),
        (builder().all_sides(Condition::new([0.0, 0.0, 1.0, 0.0])), "higher order"),
        (builder().diffusion(1.0, 2), "one of the grid's"),
        (walls(builder().diffusion(f64::NAN, 1)), "non-finite"),
    ] {
        assert!(builder.build().unwrap_err().to_string().contains(cause), "{cause}");
    }
}

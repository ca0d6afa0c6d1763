//! Central differences for equations of up to fourth order.

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Axis, BoundaryPoint, Condition, Discretisation, Operator, Point, Resolvent};
use phistep_core::{linalg, vector};
use phistep_fd::{central, fourth_order};
use phistep_operators::{Line, Tensor};

type Ends = [&'static [Condition]; 2];
type Scheme = fn(Axis, [&[Condition]; 2]) -> phistep_core::Result<Line>;
type Terms = [(f64, [usize; 3])];

const SECOND: Condition = Condition::new([0.0, 0.0, 1.0, 0.0]);
const THIRD: Condition = Condition::new([0.0, 0.0, 0.0, 1.0]);
const CLAMPED: &[Condition] = &[Condition::DIRICHLET, Condition::NEUMANN];
const HINGED: &[Condition] = &[Condition::DIRICHLET, SECOND];
const SLIDING: &[Condition] = &[Condition::NEUMANN, THIRD];
const BEAM: &Terms = &[(-1.0, [4, 0, 0])];
const PLATE: &Terms = &[(-1.0, [4, 0, 0]), (-2.0, [2, 2, 0]), (-1.0, [0, 4, 0])];
const AIRY: &Terms = &[(-1.0, [3, 0, 0])];

/// An axis without conditions is periodic.
const CASES: [(&[Ends], &Terms); 10] = [
    (&[[CLAMPED, HINGED]], BEAM),
    (&[[SLIDING, SLIDING]], BEAM),
    (&[[&[SECOND, THIRD], CLAMPED]], BEAM),
    (&[[&[Condition::DIRICHLET], CLAMPED]], AIRY),
    (&[[&[Condition::DIRICHLET], &[Condition::NEUMANN, SECOND]]], AIRY),
    (&[[&[Condition::robin(2.0, 1.0)], &[Condition::DIRICHLET]]], &[(1.0, [2, 0, 0])]),
    (&[[&[], &[]]], &[(-1.0, [3, 0, 0]), (-1.0, [4, 0, 0])]),
    (&[[CLAMPED, CLAMPED], [CLAMPED, HINGED]], PLATE),
    (&[[SLIDING, CLAMPED], [SLIDING, SLIDING]], PLATE),
    (&[[&[], &[]], [HINGED, SLIDING]], PLATE),
];

fn space(cells: usize, ends: &[Ends], terms: &Terms) -> Tensor<f64> {
    space_by(central, cells, ends, terms)
}

fn space_by(scheme: Scheme, cells: usize, ends: &[Ends], terms: &Terms) -> Tensor<f64> {
    let line = |ends: &Ends| match ends {
        [[], []] => scheme(Axis::periodic(0.0, std::f64::consts::PI, cells), *ends),
        _ => scheme(Axis::new(0.0, 1.0, cells), *ends),
    };
    let terms: Vec<_> =
        terms.iter().map(|&(weight, orders)| (weight, orders, 1.0.into())).collect();
    Tensor::new(ends.iter().map(|ends| line(ends).unwrap()).collect(), &terms).unwrap()
}

/// A derivative of `sin(2x + y + 0.3)`.
fn wave([i, j, _]: [usize; 3], [x, y, _]: Point) -> f64 {
    2_f64.powi(i as i32) * (2.0 * x + y + 0.3 + (i + j) as f64 * std::f64::consts::FRAC_PI_2).sin()
}

fn datum(point: &BoundaryPoint) -> f64 {
    let axis = point.side / 2;
    let part = |(k, factor): (usize, f64)| {
        let orders = [0, 1, 2].map(|a| if a == axis { k } else { 0 });
        factor * point.normal[axis].powi(k as i32) * wave(orders, point.position)
    };
    point.condition.factors().into_iter().enumerate().map(part).sum()
}

/// The errors of the solution of `u - A u = f` and of its slope, at all nodes.
fn errors(scheme: Scheme, cells: usize, ends: &[Ends], terms: &Terms) -> [f64; 2] {
    let space = space_by(scheme, cells, ends, terms);
    let data: Vec<f64> = space.boundary().iter().map(datum).collect();
    let image = |p: Point| terms.iter().map(|&(a, orders)| a * wave(orders, p)).sum::<f64>();
    let mut u = space.sample(&|p| wave([0; 3], p) - image(p));
    space.add_boundary(&mut u, &data);
    space.factor(1.0).unwrap().solve_in_place(&mut u).unwrap();
    [[0; 3], [1, 0, 0]].map(|orders| {
        let exact: Vec<f64> = space.nodes().into_iter().map(|p| wave(orders, p)).collect();
        let mut nodal = exact.clone();
        space.derivative(&mut nodal, orders, &u, &data);
        vector::max_distance(&nodal, &exact)
    })
}

#[test]
fn every_kind_of_end_conforms_is_stable_and_has_order_two() {
    for (case, (ends, terms)) in CASES.into_iter().enumerate() {
        let coarse = space(7, ends, terms);
        conformance::discretisation(&coarse);
        let (eigenvalues, _) =
            linalg::eigen(linalg::cast(coarse.to_dense().as_ref()).as_ref()).unwrap();
        assert!(eigenvalues.iter().all(|z| z.re < 1e-9), "case {case}");
        for (coarse, fine) in
            errors(central, 48, ends, terms).into_iter().zip(errors(central, 96, ends, terms))
        {
            let order = (coarse / fine).log2();
            assert!((1.85..2.15).contains(&order), "case {case}: {order}");
        }
    }
}

#[test]
fn the_wider_stencils_conform_are_stable_and_have_order_four() {
    const VALUE: &[Condition] = &[Condition::DIRICHLET];
    const SLOPE: &[Condition] = &[Condition::NEUMANN];
    const FLOW: &Terms = &[(1.0, [2, 0, 0]), (0.5, [0, 2, 0]), (0.3, [1, 1, 0]), (-2.0, [0, 1, 0])];
    let lower: [(&[Ends], &Terms); 3] = [
        (&[[VALUE, SLOPE]], &[(1.0, [2, 0, 0]), (-4.0, [1, 0, 0])]),
        (&[[VALUE, SLOPE], [SLOPE, SLOPE]], FLOW),
        (&[[VALUE, VALUE], [VALUE, VALUE]], FLOW),
    ];
    let even = CASES.into_iter().filter(|case| case.1 != AIRY);
    for (case, (ends, terms)) in even.chain(lower).enumerate() {
        conformance::discretisation(&space_by(fourth_order, 8, ends, terms));
        for cells in if ends.len() == 1 { [7, 16, 60] } else { [7, 8, 10] } {
            let matrix = space_by(fourth_order, cells, ends, terms).to_dense();
            let (eigenvalues, _) = linalg::eigen(linalg::cast(matrix.as_ref()).as_ref()).unwrap();
            let noise = 1e-13 * vector::max_norm(&eigenvalues);
            assert!(eigenvalues.iter().all(|z| z.re < noise), "case {case}, {cells} cells");
        }
        let [coarse, fine] = [24, 48].map(|cells| errors(fourth_order, cells, ends, terms));
        for order in [0, 1].map(|k| (coarse[k] / fine[k]).log2()) {
            assert!((3.7..4.3).contains(&order), "case {case}: {order}");
        }
    }
    assert!(fourth_order(Axis::new(0.0, 1.0, 6), [VALUE; 2]).is_err());
}

#[test]
fn the_clamped_stencil_is_the_classical_one() {
    let matrix = space(8, &[[CLAMPED, HINGED]], BEAM).to_sparse();
    let row = |i| matrix.row(i).map(|(_, a)| a / -4096.0).collect::<Vec<_>>();
    assert_close(&row(0), &[7.0, -4.0, 1.0], 1e-14);
    assert_close(&row(3), &[1.0, -4.0, 6.0, -4.0, 1.0], 0.0);
    assert_close(&row(6), &[1.0, -4.0, 5.0], 1e-14);
}

#[test]
fn sliding_sides_conserve_mass_and_the_hints_show_no_growth() {
    let space = space(24, &[[SLIDING; 2]; 2], &[PLATE, &[(0.5, [2, 0, 0])]].concat());
    let mut rate = vec![0.0; space.dim()];
    space.apply(&mut rate, &space.sample(&|[x, y, _]| (300.0 * x * x + 70.0 * y).sin()));
    let weights = space.lines()[0].weights();
    let mass: f64 =
        rate.chunks(25).zip(weights).map(|(row, w)| w * vector::dot(weights, row)).sum();
    assert!(mass.abs() < 1e-15 * vector::max_norm(&rate), "{mass:e}");
    let hints = space.hints();
    assert!(hints.hermitian && hints.range.unwrap().high.re < 1e-6);
}

#[test]
fn a_long_line_stays_sparse_and_a_short_one_is_refused() {
    assert_eq!(space(100_000, &[[CLAMPED; 2]], BEAM).to_sparse().nonzeros(), 5 * 99_999 - 6);
    assert!(central(Axis::new(0.0, 1.0, 4), [CLAMPED; 2]).is_err());
}

//! Riesz derivatives against a closed form, and their fast products against their matrices.

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Complex64, Discretisation, Operator, Scalar, vector};
use phistep_fd::{Axis, Boundary, Coefficient, Fd2, FdTerm, Grid, Nodes, Side, riesz};

#[test]
fn the_riesz_derivative_has_order_two() {
    // For alpha = 3/2 the left derivative of x^n is n! / Gamma(n - 1/2) x^(n - 3/2).
    let power = |n: i32, x: f64| {
        let gamma =
            (1..n).map(|k| f64::from(k) - 0.5).product::<f64>() * std::f64::consts::PI.sqrt();
        (1..=n).map(f64::from).product::<f64>() / gamma * x.powf(f64::from(n) - 1.5)
    };
    let left =
        |x: f64| (4..).zip([1.0, -4.0, 6.0, -4.0, 1.0]).map(|(n, c)| c * power(n, x)).sum::<f64>();
    let [coarse, fine] = [64, 128].map(|cells| {
        let axis = Axis::new(0.0, 1.0, cells);
        let inner = &axis.nodes()[1..cells];
        let u = Vec::from_iter(inner.iter().map(|x| (x * (1.0 - x)).powi(4)));
        let exact = Vec::from_iter(inner.iter().map(|&x| (left(x) + left(1.0 - x)) / 2_f64.sqrt()));
        let mut image = u.clone();
        riesz(axis, 1.5).unwrap().apply(&mut image, &u);
        vector::max_distance(&image, &exact)
    });
    assert!(((coarse / fine).log2() - 2.0).abs() < 0.05, "{coarse:e}, {fine:e}");
}

fn check_against_the_matrices<T: Scalar>(weight: T) {
    let ramp = || Coefficient::along(0, |x| 1.0 + x);
    let extras = [
        FdTerm::advection(0, 0.5),
        FdTerm::diffusion(0, ramp()),
        FdTerm::riesz(0, 1.2).with_factor(ramp()),
    ];
    for (cells, extra) in [&[9][..], &[6, 11], &[5, 4, 6]]
        .into_iter()
        .flat_map(|c| extras.iter().map(move |e| (c, e)))
    {
        let grid = Grid::new(cells.iter().map(|&n| Axis::new(0.0, 1.0, n))).unwrap();
        let builder =
            Fd2::builder(grid).all_sides(Boundary::dirichlet()).term(T::ONE, extra.clone());
        let terms = (0..cells.len()).map(|axis| FdTerm::riesz(axis, 1.3 + 0.2 * axis as f64));
        let space = terms.fold(builder, |sum, term| sum.term(weight, term)).build().unwrap();
        conformance::discretisation(&space);
        let u = space.sample(&|[x, y, z]| T::from((40.0 * x * x + 17.0 * y - 9.0 * z).sin()));
        let (mut fast, mut dense) = (u.clone(), u.clone());
        space.operator().apply(&mut fast, &u);
        space.kronecker_sum().unwrap().apply(&mut dense, &u);
        assert_close(&fast, &dense, 1e-12);
    }
}

#[test]
fn products_by_transforms_agree_with_the_dense_matrices() {
    check_against_the_matrices(0.7);
    check_against_the_matrices(Complex64::new(0.2, 1.0));
}

#[test]
fn a_long_axis_forms_no_matrix_and_solves() {
    let grid = Grid::new([Axis::new(-1.0, 1.0, 20_000)]).unwrap();
    let space =
        Fd2::builder(grid).term(1.0, FdTerm::riesz(0, 1.5)).all_sides(Boundary::dirichlet());
    let space = space.build().unwrap();
    assert!(space.kronecker_sum().is_none() && space.to_sparse().is_none());
    // The mean exit time of Getoor (1961): (1 - x^2)^(alpha/2) / Gamma(1 + alpha).
    let mut u = vec![1.0; 19_999];
    space.operator().factor(0.0).unwrap().solve_in_place(&mut u).unwrap();
    assert_close(&u[9_999..10_000], &[4.0 / (3.0 * std::f64::consts::PI.sqrt())], 1e-4);
    let mut nodal = vec![f64::NAN; 20_001];
    space.derivative(FdTerm::riesz(0, 1.5), Nodes::All).unwrap().apply(&mut nodal, &u, &[0.0; 2]);
    assert_close(&nodal[..3], &[0.0, -1.0, -1.0], 1e-6);
}

#[test]
fn a_riesz_derivative_needs_its_range_of_orders_and_two_walls() {
    let axis = Axis::new(0.0, 1.0, 8);
    for alpha in [1.0, 2.1, f64::NAN] {
        assert!(riesz(axis, alpha).unwrap_err().to_string().contains("above 1 and at most 2"));
    }
    assert!(riesz(Axis::periodic(0.0, 1.0, 8), 1.5).unwrap_err().to_string().contains("two ends"));
    let builder = Fd2::builder(Grid::new([axis]).unwrap()).term(1.0, FdTerm::riesz(0, 1.5));
    let open = builder.all_sides(Boundary::dirichlet()).boundary(Side::XMax, Boundary::neumann());
    assert!(open.build().unwrap_err().to_string().contains("the value on x_max"));
}

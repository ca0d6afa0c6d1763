//! Upwinded stencils, and the closures of Müller (2022).

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Discretisation, linalg, vector};
use phistep_fd::{Advection, Axis, Boundary, Coefficient, Fd2, FdTerm, Grid, Side};

const UPWIND: [Advection; 3] = [Advection::First, Advection::Fromm, Advection::Third];

fn line(axis: Axis) -> phistep_fd::Fd2Builder<f64> {
    Fd2::builder(Grid::new([axis]).unwrap())
}

fn row(space: &Fd2<f64>, i: usize) -> Vec<f64> {
    space.operator().to_dense().row(i).iter().copied().collect()
}

#[test]
fn the_stencils_lean_toward_the_inflow() {
    let rows = [
        [0.0, -1.0, 1.0, 0.0, 0.0],
        [0.25, -1.25, 0.75, 0.25, 0.0],
        [1.0 / 6.0, -1.0, 0.5, 1.0 / 3.0, 0.0],
    ];
    for (stencil, mut expected) in UPWIND.into_iter().zip(rows) {
        expected = expected.map(|weight| -weight);
        for (weight, speed) in [(-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (1.0, 1.0)] {
            let term = FdTerm::advection(0, speed).upwinded(stencil);
            let mut found =
                row(&line(Axis::periodic(0.0, 5.0, 5)).term(weight, term).build().unwrap(), 2);
            if weight * speed > 0.0 {
                found.reverse();
            }
            assert_close(&found, &expected, 1e-15);
        }
    }
}

#[test]
fn a_speed_that_changes_sign_conserves_mass_and_keeps_the_order() {
    for (stencil, order) in UPWIND.into_iter().zip([1.0, 2.0, 3.0]) {
        let [coarse, fine] = [100, 200].map(|cells| {
            let term =
                FdTerm::advection(0, Coefficient::along(0, |x| (x + 0.3).sin())).upwinded(stencil);
            let space = line(Axis::periodic(0.0, std::f64::consts::TAU, cells))
                .term(1.0, term)
                .build()
                .unwrap();
            let mut rate = vec![0.0; cells];
            space.operator().apply(&mut rate, &space.sample(&|[x, ..]| (x + 0.3).cos().exp()));
            assert!(rate.iter().sum::<f64>().abs() < 1e-11);
            // The flux changes its stencil where the speed vanishes, so it is judged by its sums.
            let exact = space.sample(&|[x, ..]| {
                let (sin, cos) = (x + 0.3).sin_cos();
                (cos - sin * sin) * cos.exp()
            });
            let mut sum = 0.0;
            let sums = rate.iter().zip(exact).map(|(rate, exact)| {
                sum += (rate - exact) / cells as f64;
                sum
            });
            vector::largest(sums)
        });
        assert!(((coarse / fine).log2() - order).abs() < 0.15, "{stencil:?}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn upwinding_between_sides_is_stable_and_converges() {
    let kinds = [Boundary::dirichlet(), Boundary::neumann(), Boundary::robin(1.0, 1.0)];
    for (stencil, order) in UPWIND.into_iter().zip([1.0, 2.0, 2.0]) {
        for (speed, low, high) in [(3.0, 0, 0), (-3.0, 0, 1), (3.0, 1, 2), (-3.0, 2, 0)] {
            let space = |cells, diffusivity| {
                let builder = line(Axis::new(0.0, 1.0, cells)).laplace(diffusivity);
                let builder = builder.term(speed, FdTerm::advection(0, 1.0).upwinded(stencil));
                builder
                    .boundary(Side::XMin, kinds[low].clone())
                    .all_sides(kinds[high].clone())
                    .build()
                    .unwrap()
            };
            conformance::discretisation(&space(4, 1.0));
            let matrix = space(20, 1e-6).operator().to_dense();
            let (eigenvalues, _) = linalg::eigen(linalg::cast(matrix.as_ref()).as_ref()).unwrap();
            assert!(eigenvalues.iter().all(|z| z.re < 1e-9), "{stencil:?}, {speed}, {low}, {high}");
            // u'' + speed u' = (16 + 4 speed) u for u = e^(4x).
            let [coarse, fine] = [1000, 2000].map(|cells| {
                let space = space(cells, 1.0);
                let data = space.boundary().iter().map(|p| {
                    (4.0 * p.position[0]).exp()
                        * (p.condition.value + 4.0 * p.condition.normal * p.normal[0])
                });
                let u = space.extend(16.0 + 4.0 * speed, &data.collect::<Vec<_>>()).unwrap();
                vector::max_distance(&u, &space.sample(&|[x, ..]| (4.0 * x).exp()))
            });
            assert!(
                ((coarse / fine).log2() - order).abs() < 0.15,
                "{stencil:?}: {coarse:e}, {fine:e}"
            );
        }
    }
}

#[test]
fn the_first_order_never_oscillates_where_central_differences_do() {
    let steady = |stencil| {
        let builder = line(Axis::new(0.0, 1.0, 20)).laplace(1e-3).all_sides(Boundary::dirichlet());
        let space =
            builder.term(-1.0, FdTerm::advection(0, 1.0).upwinded(stencil)).build().unwrap();
        space.extend(0.0, &[0.0, 1.0]).unwrap()
    };
    assert!(steady(Advection::First).is_sorted());
    assert!(!steady(Advection::Central).is_sorted());
}

#[test]
fn the_closures_with_no_slope_and_with_no_flux() {
    let (a, d, h) = (1.0, 0.5, 0.25);
    let space = |low, high| {
        let builder = line(Axis::new(0.0, 1.0, 4)).laplace(d).term(a, FdTerm::advection(0, 1.0));
        builder.boundary(Side::XMin, low).all_sides(high).build().unwrap()
    };
    let (insulated, k) = (space(Boundary::neumann(), Boundary::neumann()), 2.0 * d / (h * h));
    assert_close(&row(&insulated, 0), &[-k, k, 0.0, 0.0, 0.0], 1e-14);
    let closed = space(Boundary::robin(-a, d), Boundary::robin(a, d));
    assert_close(&row(&closed, 0), &[-k + 2.0 * a / h - a * a / d, k, 0.0, 0.0, 0.0], 1e-14);
    assert_close(&row(&closed, 4), &[0.0, 0.0, 0.0, k, -k - 2.0 * a / h - a * a / d], 1e-14);
}

#[test]
fn upwinding_lets_no_mass_through_a_closed_side() {
    for (stencil, diffusivity) in UPWIND.into_iter().flat_map(|s| [(s, 0.1), (s, 1e-3)]) {
        let term = FdTerm::advection(0, Coefficient::along(0, |x| 1.0 + x)).upwinded(stencil);
        let builder = line(Axis::new(0.0, 1.0, 20)).laplace(diffusivity).term(-1.0, term);
        let builder = builder.boundary(Side::XMin, Boundary::robin(1.0, diffusivity));
        let space = builder.all_sides(Boundary::robin(-2.0, diffusivity)).build().unwrap();
        let mut rate = vec![0.0; 21];
        space.operator().apply(&mut rate, &space.sample(&|[x, ..]| (70.0 * x * x).cos()));
        assert_close(&[rate.iter().sum::<f64>()], &[0.5 * (rate[0] + rate[20])], 1e-11);
    }
}

#[test]
fn the_first_order_is_consistent_where_the_flow_parts_or_meets() {
    let term = FdTerm::advection(0, Coefficient::along(0, f64::sin)).upwinded(Advection::First);
    let space =
        line(Axis::periodic(0.0, std::f64::consts::TAU, 100)).term(1.0, term).build().unwrap();
    let mut rate = vec![0.0; 100];
    space.operator().apply(&mut rate, &[1.0; 100]);
    assert_close(&rate, &space.sample(&|[x, ..]| x.cos()), 1e-3);
}

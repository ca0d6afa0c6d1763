//! Splittings between walls: their orders, and the traces of their correctors.

use phistep_boundary::{CorrectedBlocks, Corrector, Extender, Modified, Nonlocal, Pde, Smoother};
use phistep_boundary::{Traces, smooth_data};
use phistep_core::conformance::assert_close;
use phistep_core::{Accuracy, BoundaryPoint, Complex64, Discretisation, Error, Jet, Point, vector};
use phistep_dense::Dense;
use phistep_diagonal::Eigenbasis;
use phistep_fd::{Axis, Boundary, Fd2, Grid, Side};
use phistep_integrators::{Integration, Steps};
use phistep_splitting::{Composition, ReactionFlow, Splitting};

type C = Complex64;

fn rod(cells: usize, high: Boundary) -> Fd2<C> {
    let builder = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, cells)]).unwrap()).laplace(C::ONE);
    builder.boundary(Side::XMin, Boundary::dirichlet()).boundary(Side::XMax, high).build().unwrap()
}

fn square(cells: usize, sides: &Boundary) -> Fd2<f64> {
    let builder = Fd2::builder(Grid::new([Axis::new(0.0, 1.0, cells); 2]).unwrap()).laplace(1.0);
    builder.all_sides(sides.clone()).build().unwrap()
}

/// The order of a table on `u_t = u_xx - u^2 + s`, whose solution `(1 + x + x^2) cos 2t` the grid has
/// no error for. Depth 0 stands for the direct corrector.
fn order(high: Boundary, table: &str, depth: Option<usize>) -> f64 {
    let (space, shape) = (rod(300, high), |x: f64| 1.0 + x + x * x);
    let basis = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap();
    let data = smooth_data(move |t: &Jet<C>, point: &BoundaryPoint| {
        let x = point.position[0];
        (point.condition.value * shape(x) + point.condition.normal * (1.0 + 2.0 * x))
            * (2.0 * t).cos()
    });
    let shapes = space.sample(&|[x, ..]| shape(x).into());
    let reaction = |f: &mut [C], t: f64, u: &[C]| {
        let (sin, cos) = (2.0 * t).sin_cos();
        for ((f, u), p) in f.iter_mut().zip(u).zip(&shapes) {
            *f = (p * cos).powi(2) - u * u - 2.0 * (p * sin + cos);
        }
    };
    let equation = Pde::new(
        |_, [u]| [u.laplace()],
        |t, [x, ..], [u]: [&Jet<C>; 1]| {
            let (p, sin, cos) = (1.0 + x + x * x, (2.0 * t).sin(), (2.0 * t).cos());
            [&p * &p * &cos * &cos - u * u - 2.0 * (p * sin + cos)]
        },
    );
    let flow = ReactionFlow::rk4(reaction).substeps(2);
    let mut parts = Modified::new(&space, &basis, flow).unwrap().with_data(data.clone());
    if let Some(depth) = depth {
        let extender = Extender::harmonic(&space, 0.5, |shift| Ok(basis.factor(shift))).unwrap();
        let traced = Traces::new(&space, &equation, data, depth)
            .and_then(|t| Corrector::traced(t, extender));
        parts =
            parts.with_corrector(if depth == 0 { Corrector::direct() } else { traced.unwrap() });
    }
    let mut splitting =
        Splitting::new(Composition::named(table).unwrap(), parts, shapes.len()).unwrap();
    let exact = Vec::from_iter(shapes.iter().map(|p| p * 1_f64.cos()));
    let [coarse, fine] = [16.0, 64.0].map(|count| {
        let run = Integration::new(0.0..0.5, Steps::Fixed(0.5 / count));
        vector::max_distance(run.solve(&mut splitting, &shapes).unwrap().last(), &exact)
    });
    (coarse / fine).log2() / 2.0
}

#[test]
fn each_depth_gains_an_order_with_moving_data() {
    for (table, depth, expected) in [
        ("strang", None, 1.0),
        ("complex3", None, 1.0),
        ("strang", Some(0), 2.0),
        ("strang", Some(1), 2.0),
        ("strang-aba", Some(1), 2.0),
        ("complex3", Some(1), 2.0),
        ("complex3", Some(2), 3.0),
        ("complex4", Some(3), 4.0),
        ("mpe4", Some(3), 4.0),
    ] {
        let order = order(Boundary::dirichlet(), table, depth);
        assert!((order - expected).abs() < 0.3, "{table} at depth {depth:?}: order {order}");
    }
    for (table, depth, least) in [("strang", 1, 1.8), ("complex3", 2, 2.8), ("complex4", 3, 3.3)] {
        let order = order(Boundary::robin(2.0, 1.0), table, Some(depth));
        assert!(order > least, "{table} with a Robin side: order {order}");
    }
}

#[test]
fn the_chain_of_solves_meets_all_traces() {
    // x^3 + x^2 is the polynomial with these values and second derivatives.
    let space = rod(50, Boundary::dirichlet());
    let traces = [[0.0, 2.0], [2.0, 8.0]].map(|ends| ends.map(C::from).to_vec());
    let q = Extender::poisson(&space).unwrap().extend(&traces).unwrap();
    assert_close(&q, &space.sample(&|[x, ..]| (x * x * (1.0 + x)).into()), 1e-12);

    // A short run takes a shift, which changes the inside and not the traces.
    let space = rod(2000, Boundary::dirichlet());
    let mut shifted =
        Extender::harmonic(&space, 0.005, |shift| space.operator().factor(shift)).unwrap();
    let q = shifted.extend(&traces).unwrap();
    let curvature = (4.0 - 5.0 * q[1998] + 4.0 * q[1997] - q[1996]) * 2000.0 * 2000.0;
    assert!(q[999].re < 0.2 && (curvature - 8.0).norm() < 0.2, "{} {curvature}", q[999]);
}

#[test]
fn every_extender_comes_near_a_harmonic_function() {
    let saddle = |[x, y, _]: Point| (x - 0.5).powi(2) - (y - 0.5).powi(2);
    let slope = |p: &BoundaryPoint| p.normal[0].abs() - p.normal[1].abs();
    for sides in [Boundary::dirichlet(), Boundary::neumann()] {
        let grids = [2, 4, 8, 16].map(|cells| square(cells, &sides));
        let (levels, space) =
            (grids.each_ref().map(|grid| grid as &dyn Discretisation<f64>), &grids[3]);
        let datum =
            |p: &BoundaryPoint| if sides.is_dirichlet() { saddle(p.position) } else { slope(p) };
        let trace = [Vec::from_iter(space.boundary().iter().map(datum))];
        let error = |extender: phistep_core::Result<Extender<'_, f64>>| {
            Ok(vector::max_distance(&extender?.extend(&trace)?, &space.sample(&saddle)))
        };
        assert!(error(Extender::poisson(space)).is_ok_and(|error| error < 1e-9));
        for smoother in [Smoother::Jacobi, Smoother::GaussSeidel] {
            let [few, many] = [1, 20]
                .map(|sweeps| error(Extender::half_cycle(&levels, smoother, sweeps)).unwrap());
            assert!(few < 0.05 && many < 0.1 * few, "{smoother:?}: {few}, {many}");
        }
        match error(Extender::grid_average(space)) {
            Ok(error) => assert!(sides.is_dirichlet() && error < 0.05, "{error}"),
            Err(error) => {
                assert!(!sides.is_dirichlet() && matches!(error, Error::Unsuitable { .. }))
            }
        }
    }
}

#[test]
fn blocks_are_exact_for_a_cubic_source_under_a_nonlocal_condition() {
    // u(0) is the mean of u, in the sum over the nodes.
    let weight = |point: &BoundaryPoint, _: Point| C::from((1.0 - point.position[0]) / 20.0);
    let space = Nonlocal::new(rod(20, Boundary::dirichlet()), weight).unwrap();
    let (action, nodes) = (Dense::new(space.operator()).unwrap(), space.nodes());
    let source = |[x, ..]: Point| C::from(2.0 + x * x * (1.0 + x));
    let flow =
        |u: &mut [C], _: C, s: C| u.iter_mut().zip(&nodes).for_each(|(u, &x)| *u += s * source(x));
    let blocks = |depth: usize, table: &str| {
        let blocks =
            CorrectedBlocks::new(&space, &action, flow, |_: usize, _: f64, _: &BoundaryPoint| {
                C::ZERO
            })?;
        let blocks = blocks.with_depth(depth, 2, Extender::poisson(&space)?)?;
        let mut u = vec![C::ZERO; 21];
        let mut splitting = Splitting::new(Composition::named(table)?, blocks, 21)?;
        splitting.march(&mut u, 0.0, 0.5, 40, Accuracy::Relative(0.0)).map(|()| u)
    };
    // By then the solution is steady.
    let defect = |u: Vec<C>| {
        let rates = u
            .windows(3)
            .zip(&nodes[1..])
            .map(|(u, &x)| 400.0 * (u[0] - 2.0 * u[1] + u[2]) + source(x));
        vector::largest(rates.chain([u[0] - u[1..20].iter().sum::<C>() / 20.0]).map(C::norm))
    };
    assert!(defect(blocks(2, "complex3").unwrap()) < 1e-9);
    assert!(defect(blocks(1, "complex3").unwrap()) > 1e-2);
    assert!(matches!(blocks(2, "mpe4"), Err(Error::Unsuitable { .. })));
    assert!(matches!(blocks(5, "strang"), Err(Error::OutOfRange { .. })));
    let equation = Pde::new(|_, [u]| [u.laplace()], |_, _, [u]: [&Jet<C>; 1]| [u * u]);
    let traces = Traces::new(&space, &equation, smooth_data(|t, _| t.sin()), 1);
    assert!(matches!(traces, Err(Error::Unsuitable { .. })));
}

#[test]
fn a_stiff_reaction_does_not_fool_step_control() {
    // u_t = Lap u - 2000 (u - m) settles at 2000 m / (2000 + lambda), for an eigenfunction m.
    let space = square(4, &Boundary::dirichlet());
    let basis = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap();
    let mode = space
        .sample(&|[x, y, _]| [x, y].map(|x| (std::f64::consts::PI * x).sin()).iter().product());
    let settled = 2000.0 / (2000.0 + 64.0 - 32.0 * 2_f64.sqrt());
    let solve = |corrector: Option<Corrector<'static, f64>>, steps: Steps| {
        let relax = |f: &mut [f64], _: f64, u: &[f64]| {
            (0..9).for_each(|i| f[i] = 2000.0 * (mode[i] - u[i]))
        };
        let flow = ReactionFlow::implicit(relax, &Vec::from_iter(0..9)).autonomous();
        let parts = Modified::new(&space, &basis, flow).unwrap().mirrored();
        let parts = corrector.into_iter().fold(parts, Modified::with_corrector);
        let mut strang = Splitting::new(Composition::named("strang").unwrap(), parts, 9).unwrap();
        let run = Integration::new(0.0..1.0, steps).first_step(1.0).solve(&mut strang, &mode);
        run.map(|solution| solution.last()[4]).map_err(|failure| failure.error)
    };
    assert_close(&[solve(None, Steps::Tolerance(1e-4)).unwrap()], &[settled], 1e-3);
    assert!(matches!(
        solve(Some(Corrector::direct()), Steps::Fixed(0.1)),
        Err(Error::Reaction { .. })
    ));
}

//! Liftings of higher level, on solutions that the spaces hold without error.

use phistep_boundary::{Lifting, Pde, smooth_data};
use phistep_compact::Compact;
use phistep_core::conformance::assert_close;
use phistep_core::{BoundaryPoint, Condition, Discretisation, Error, Jet, Nodal, Reaction, vector};
use phistep_dense::Dense;
use phistep_fd::{Axis, Boundary, Fd2, Grid, Side};
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
use phistep_operators::{System, Tensor};
use phistep_spectral::legendre;

use super::line;

const ROBIN: Condition = Condition::robin(2.0, 1.0);

/// `B u` for `u = cos(x + 10 t)`.
fn wave_data(t: &Jet<f64>, point: &BoundaryPoint) -> Jet<f64> {
    let (phase, condition) = (10.0 * t + point.position[0], point.condition);
    condition.value * phase.cos() - condition.normal * point.normal[0] * phase.sin()
}

/// The order in the maximum norm of three Gauss nodes for that solution of `u_t = u_xx + f`.
fn order(space: &dyn Discretisation<f64>, level: usize) -> f64 {
    let equation = Pde::new(
        |_, [u]| [u.laplace()],
        |t, [x, ..], _| [(x + 10.0 * t).cos() - 10.0 * (x + 10.0 * t).sin()],
    );
    let (nodes, action) = (space.nodes(), Dense::new(space.operator()).unwrap());
    let source = |f: &mut [f64], t: f64, _: &[f64]| {
        let phases = nodes.iter().map(|node| node[0] + 10.0 * t);
        f.iter_mut().zip(phases).for_each(|(f, phase)| *f = phase.cos() - 10.0 * phase.sin());
    };
    let [coarse, middle, fine] = [24.0, 48.0, 96.0].map(|steps: f64| {
        let nodal = Nodal::projecting(space, source).with_data(smooth_data(wave_data));
        let lifting = Lifting::of_level(space, 1.0, &equation, level).unwrap();
        let reaction: Box<dyn Reaction<f64>> =
            Box::new(lifting.wrap(nodal, smooth_data(wave_data)));
        let rule = schemes::quadrature(&schemes::gauss_nodes(3).unwrap()).unwrap();
        let run = Integration::new(0.0..1.0, Steps::Fixed(steps.recip()));
        let initial = Vec::from_iter(nodes.iter().map(|node| node[0].cos()));
        run.solve(&mut ExponentialRk::new(rule, &action, reaction), &initial)
            .unwrap()
            .last()
            .to_vec()
    });
    let exact = Vec::from_iter(nodes.iter().map(|node| (node[0] + 10.0).cos()));
    assert_close(&fine, &exact, 1e-6);
    (vector::max_distance(&coarse, &middle) / vector::max_distance(&middle, &fine)).log2()
}

fn collocation(ends: [Condition; 2]) -> Tensor<f64> {
    let line = legendre(Axis::new(0.0, 1.0, 20), [&ends[..1], &ends[1..]]).unwrap();
    Tensor::new(vec![line], &[(1.0, [2, 0, 0], 1.0.into())]).unwrap()
}

/// A slope costs half an order less than a value does. Insulated ends need the shift.
#[test]
fn each_level_gains_an_order_up_to_that_of_the_rule() {
    let compact = Compact::builder(Grid::new([Axis::new(0.0, 1.0, 60)]).unwrap()).laplace(1.0);
    let compact = compact.boundary(Side::XMin, Condition::DIRICHLET).boundary(Side::XMax, ROBIN);
    let cases: [(&dyn Discretisation<f64>, _); 3] = [
        (&collocation([Condition::DIRICHLET, ROBIN]), [4.0, 5.0, 6.0, 6.0]),
        (&compact.build().unwrap(), [4.0, 5.0, 6.0, 6.0]),
        (&collocation([Condition::NEUMANN; 2]), [4.5, 5.5, 6.0, 6.0]),
    ];
    for (space, expected) in cases {
        assert_close(&[0, 1, 2, 3].map(|level| order(space, level)), &expected, 0.2);
    }
}

/// `Z(t)` of the lifting of level 1.
fn lift<const N: usize>(
    space: &dyn Discretisation<f64>,
    equation: Pde<'_, f64, N>,
    g: fn(&Jet<f64>, &BoundaryPoint) -> Jet<f64>,
    t: f64,
) -> Result<Vec<f64>, Error> {
    let none = |f: &mut [f64], _: f64, _: &[f64]| f.fill(0.0);
    let mut lifted = Lifting::of_level(space, 10.0, equation, 1)?.wrap(none, smooth_data(g));
    let zero = vec![0.0; space.operator().dim()];
    let mut z = zero.clone();
    lifted.coordinates().decode(&mut z, t, &zero).map(|()| z)
}

/// Where `A^2 u = 0`, the lifting of level 1 is the solution.
#[test]
fn a_system_in_two_dimensions_has_a_quadratic_solution_as_its_lifting() {
    let field = |diffusivity: f64, side: Side| {
        let grid = Grid::new([Axis::new(0.0, 1.0, 40), Axis::new(0.0, 1.0, 30)]).unwrap();
        let builder = Fd2::builder(grid).laplace(diffusivity).all_sides(Boundary::dirichlet());
        builder.boundary(side, Boundary::robin(2.0, 1.0)).build().unwrap()
    };
    let fields = vec![field(1.0, Side::YMin), field(3.0, Side::XMax)];
    // u = (x^2 + x y) sin t, v = (y^2 + x y) sin t.
    let equation = Pde::new(
        |_, [u, v]| [u.laplace(), 3.0 * v.laplace()],
        |t, [x, y, _], _| [(x, 2.0), (y, 6.0)].map(|(a, b)| a * (x + y) * t.cos() - b * t.sin()),
    );
    let data = |t: &Jet<f64>, point: &BoundaryPoint| {
        let ([x, y, _], field, normal) = (point.position, point.field, point.normal);
        let own = point.position[field];
        let slope = normal[field] * (x + y) + own * (normal[0] + normal[1]);
        (point.condition.value * own * (x + y) + point.condition.normal * slope) * t.sin()
    };
    let exact = [0, 1].map(|i| fields[i].sample(&|p| p[i] * (p[0] + p[1]) * 0.7_f64.sin()));
    assert_close(&lift(&System::new(fields), equation, data, 0.7).unwrap(), &exact.concat(), 1e-11);
}

#[test]
fn unsuitable_equations_are_refused() {
    let space = line(8, Boundary::dirichlet(), Boundary::dirichlet());
    let heat = |f: fn(&Jet<f64>, &Jet<f64>) -> Jet<f64>| {
        Pde::new(|_, [u]| [u.laplace()], move |_, [x, ..], [u]| [f(x, u)])
    };
    let refusal = |equation| lift(&space, equation, wave_data, 0.0).unwrap_err().to_string();
    assert!(refusal(heat(|x, u| x * u)).contains("free of the fields"));
    assert!(refusal(heat(|x, _| x.ln())).contains("not smooth on the boundary"));
    let too_high = Lifting::of_level(&space, 1.0, heat(|x, _| x.sin()), 6);
    assert!(matches!(too_high, Err(Error::OutOfRange { .. })));
}

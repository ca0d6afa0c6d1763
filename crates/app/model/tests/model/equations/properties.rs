//! Second order and conservation, for mixtures of all that an equation may hold.

use phistep_core::conformance::config;
use phistep_core::vector;
use proptest::prelude::*;
use proptest::sample::select;

use super::assert_near;
use crate::Run;

/// A domain with `N` cells along each axis: its coordinates, its axes, the power of the first in its
/// measure, the start of that, and a smooth function on it.
#[derive(Clone, Copy, Debug)]
struct Shape(&'static str, &'static str, i32, f64, &'static str);

const SHAPES: [Shape; 7] = [
    Shape("cartesian", "x", 0, 0.0, "sin(1.3*x + t)"),
    Shape("cylindrical", "r", 1, 0.0, "cos(1.5*r)*exp(-t)"),
    Shape("spherical", "r", 2, 0.0, "cos(1.5*r)*exp(-t)"),
    Shape("spherical", "r", 2, 0.4, "sin(1.3*r + t)"),
    Shape("cartesian", "xy", 0, 0.0, "sin(1.3*x + t)*cos(y - 0.4)"),
    Shape("cylindrical", "rz", 1, 0.0, "cos(1.5*r)*sin(z + t)"),
    Shape("cartesian", "xyz", 0, 0.0, "sin(x + t)*cos(y - 0.4)*exp(z/2 - 0.5)"),
];

impl Shape {
    fn domain(self, grading: f64, space: &str) -> String {
        let Self(coordinates, axes, _, start, _) = self;
        let axis = |(index, name)| {
            let from = if index == 0 { start } else { 0.0 };
            format!(
                "domain.{name} = {{ from = {from}, to = 1, cells = 'N', grading = {grading} }}\n"
            )
        };
        let (first, space) = (&axes[..1], if axes.len() == 3 { "fd2" } else { space });
        let axes = String::from_iter(axes.chars().enumerate().map(axis));
        format!(
            "domain.coordinates = '{coordinates}'\n{axes}solver.space = '{space}'\nparameters.q = '{first}^2'\n"
        )
    }

    /// The volume around each node of a `run` up to a constant, with this `power` of the first
    /// coordinate in the measure.
    fn volumes(self, run: &Run, power: i32) -> Vec<f64> {
        self.1.chars().zip([power, 0, 0]).fold(vec![1.0], |outer, (axis, power)| {
            let nodes = run.array(&axis.to_string()).values;
            let face = |i: usize| {
                nodes[i.saturating_sub(1)].midpoint(nodes[i.min(nodes.len() - 1)]).powi(power + 1)
            };
            outer
                .iter()
                .flat_map(|a| (0..nodes.len()).map(move |i| a * (face(i + 1) - face(i))))
                .collect()
        })
    }

    /// `formula` with `@` as the last axis.
    fn along_last(self, formula: &str) -> String {
        formula.replace('@', &self.1[self.1.len() - 1..])
    }
}

/// The parts of an equation in the field `#`. `q` is the square of the first coordinate.
const LEFT: [&str; 6] =
    ["dt(#)", "(1 + q + t)*dt(#)", "#*dt(#)", "dt(exp(#/2))", "dt(#) - 0.1*laplace(dt(#))", "0"];
const RIGHT: [&str; 5] = [
    "laplace(#) - #",
    "div((1 + q)*grad(#)) - #^2",
    "div((1 + t)*#*grad(#)) - #",
    "laplace(#) - div(#^2*grad(q))/9 - 3*#",
    "laplace(#) - # - mean(#^2)/4",
];
const CONDITIONS: [&str; 6] =
    ["#", "dn(#)", "dn(#) + (2 + sin(t))*#", "dn(#) + 0.1*#^4", "# + #^3", "# - 0.3*mean(q*#)"];

/// The order at which the mean square error falls for a manufactured solution.
fn order(shape: Shape, grading: f64, space: &str, [left, right, condition]: [&str; 3]) -> f64 {
    let [[left, of_left], [right, of_right], [condition, data]] =
        [left, right, condition].map(|part| ["u", "E"].map(|field| part.replace('#', field)));
    let common = format!(
        "{}parameters.E = '2 + {}'\noutput.frames = 1\n",
        shape.domain(grading, space),
        shape.4
    );
    let solved = format!(
        "{common}parameters.S = '{of_left} - ({of_right})'\ntime = {{ end = 0.3, tolerance = 1e-7 }}\n\
         fields.u = {{ equation = '{left} = {right} + S', initial = 'E', boundary.all = '{condition} = {data}' }}"
    );
    let exact = format!(
        "{common}time = {{ start = 0.3, end = 1 }}\nfields.u = {{ equation = 'dt(u) = 0', initial = 'E', boundary.all = 'dn(u) = 0' }}"
    );
    let coarse = [16, 8, 4][shape.1.len() - 1];
    let [coarse, fine] = [coarse, 2 * coarse].map(|cells| {
        let [solved, exact] =
            [&solved, &exact].map(|text| Run::new(text, &[&format!("parameters.N = {cells}")]));
        let squares =
            solved.last("u").into_iter().zip(exact.last("u")).map(|(u, e)| (u - e).powi(2));
        vector::dot(&shape.volumes(&solved, 0), &Vec::from_iter(squares)).sqrt()
    });
    (coarse / fine).log2()
}

#[test]
fn each_addition_by_itself_has_second_order() {
    let plain = [LEFT[0], RIGHT[0], CONDITIONS[0]];
    let varied =
        [&LEFT[..], &RIGHT, &CONDITIONS].into_iter().enumerate().flat_map(|(slot, all)| {
            all.iter()
                .map(move |&part| std::array::from_fn(|i| if i == slot { part } else { plain[i] }))
        });
    let on_line = varied.map(|parts| (SHAPES[0], 1.0, parts));
    let in_shapes = SHAPES.into_iter().flat_map(|shape| {
        [1.0, 3.0].map(|grading| (shape, grading, [LEFT[0], RIGHT[0], CONDITIONS[1]]))
    });
    for (shape, grading, parts) in on_line.chain(in_shapes) {
        for space in ["fd2", "fem"] {
            let order = order(shape, grading, space, parts);
            assert!(
                order > 1.8,
                "{order} for {parts:?} on {space} in {shape:?}, graded by {grading}"
            );
        }
    }
}

/// Terms that are a divergence, each with a factor `K`. The field `v` is not closed in.
const FLUXES: [&str; 7] = [
    "div(K*(1 + u^2)*grad(u))",
    "div(K*if(q < 0.43, 9, 1)*u*grad(u))",
    "-div(K*u*grad(v))",
    "div(K*u^2*cos(3*t)*grad(q))/9",
    "K*laplace(u^2)",
    "div(K*mean(u)*grad(u))",
    "div(K*exp(q)*grad(@^2))/9",
];

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn any_mixture_has_second_order(
        shape in select(&SHAPES[..]),
        grading in 0.4..2.5,
        space in select(&["fd2", "fem"][..]),
        parts in (select(&LEFT[..]), select(&RIGHT[..]), select(&CONDITIONS[..])),
    ) {
        let order = order(shape, grading, space, parts.into());
        prop_assert!(order > 1.7, "{order}");
    }

    #[test]
    fn any_divergence_keeps_its_mass_between_closed_walls(
        shape in select(&SHAPES[..]),
        grading in 0.2..5.0,
        advection in select(&["central", "upwind", "upwind3"][..]),
        terms in prop::collection::vec((select(&FLUXES[..]), 0.02..0.3_f64), 1..4),
        has_tensor: bool,
    ) {
        let terms = terms.iter().map(|(term, k)| shape.along_last(term).replace('K', &k.to_string()));
        let tensor = (has_tensor && shape.1.starts_with("xy")).then(|| "dx(0.05*x*dy(u)) + dy(0.05*u*dx(u))/2".into());
        let text = format!(
            "{}parameters.N = 6\nsolver.advection = '{advection}'\ntime = {{ end = 0.2, tolerance = 1e-4 }}\noutput.frames = 2\n\
             fields.u = {{ equation = 'dt(u) = 0.2*laplace(u) + {}', initial = '1 + ({})/2', boundary.all = 'flux(u) = 0' }}\n\
             fields.v = {{ equation = 'dt(v) = laplace(v) - u*v', initial = 1, boundary.all = 'v = 1' }}",
            shape.domain(grading, "fd2"),
            Vec::from_iter(terms.chain(tensor)).join(" + "),
            shape.4
        );
        let run = Run::new(&text, &["solver.method = 'bdf'"]);
        let weights = shape.volumes(&run, shape.2);
        let (first, last) = (&run.array("u").values[..weights.len()], run.last("u"));
        prop_assert!(vector::max_distance(first, &last) > 1e-3);
        assert_near(&[vector::dot(&weights, &last) / vector::dot(&weights, first)], 1.0, 1e-9);
    }
}

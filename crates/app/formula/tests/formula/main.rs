//! Formulas against Rust's own arithmetic and against difference quotients.

mod signals;

use phistep_core::conformance::{assert_close, config};
use phistep_core::{Complex64, Jets, Point, Scalar};
use phistep_formula::{Derivative, Diagnostic, Expr, Graph, Scope, SpaceTime, Tape, Variable};
use proptest::prelude::*;

/// Space and time, with the inputs `u` and `v`.
struct Fields;

impl Scope for Fields {
    fn dimension(&self) -> usize {
        3
    }

    fn name(&mut self, graph: &mut Graph, name: &str) -> Result<Expr, Diagnostic> {
        match ["u", "v"].iter().position(|&field| field == name) {
            Some(i) => Ok(graph.variable(Variable::Input(i))),
            None => SpaceTime.name(graph, name),
        }
    }

    fn derivative(
        &mut self,
        graph: &mut Graph,
        which: Derivative,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        SpaceTime.derivative(graph, which, argument)
    }
}

fn value(text: &str, x: f64) -> f64 {
    let mut graph = Graph::new();
    let expr = graph.parse(text, &mut SpaceTime).unwrap();
    graph.sample(expr, 0.25, &[[x, 2.0, -1.0]])[0]
}

#[test]
fn precedence_is_that_of_mathematics() {
    let cases = [
        ("exp(-x^2)", (-9_f64).exp()),
        ("x^3^2", 19683.0),
        ("-2^2", -4.0),
        ("1e-3 + .5E+1 + 2.", 7.001),
        ("2**-y * 8/2/x", 1.0 / 3.0),
        ("1 - x - -y", 0.0),
        ("(x > y + 1) + 2*(x >= y + 1) + 4*(z < t) + 8*(x == 3) + 16*(x != 3) + 32*(x <= y)", 14.0),
        ("max(z, x, y) - min(x, y) + sign(z) + sign(x - 3)", 0.0),
        ("re(x) + im(x) + conj(y) + atan2(0, z)/pi + erf(0.5)", 6.520499877813047),
        ("laplace(x^3*y) + div(x*grad(z^2)/2) + dt(t^2) + dx(dy(x*y))", 40.5),
        ("x^-1 * x^5 * y^0.5", 81.0 * 2_f64.sqrt()),
    ];
    for (text, expected) in cases {
        assert_close(&[value(text, 3.0)], &[expected], 1e-13);
    }
    assert!(
        ["max(1, sqrt(-x))", "max(sqrt(-x), 1)", "min(sqrt(-x), 1)"]
            .iter()
            .all(|text| value(text, 3.0).is_nan())
    );
}

#[test]
fn errors_point_at_their_cause_and_name_a_cure() {
    let deep = "(".repeat(5000);
    let cases = [
        ("1 + 2x", "x", "write 2*x"),
        ("x(1 + t)", "x", "write x*(...)"),
        ("3*sqtr(x)", "sqtr", "did you mean `sqrt`"),
        ("2 + Pi", "Pi", "did you mean `pi`"),
        ("0 < x < 1", "0 < x <", "do not chain"),
        ("x + 1/(2 - 2)", "1/(2 - 2)", "no finite"),
        ("1 + grad(x)", "1 + grad(x)", "vector"),
        ("1 + sin(x, y)", "sin(x, y)", "one argument"),
        ("2*dx(x > 0)", "dx(x > 0)", "jump"),
        ("x + 1.2.3", "1.2.3", "not a finite number"),
        ("x § y", "§", "unexpected character"),
        ("(x + 1", "", "not closed"),
        ("x *", "", "missing"),
        (&deep, "(", "deeper"),
    ];
    for (text, place, words) in cases {
        let error = Graph::new().parse(text, &mut SpaceTime).unwrap_err();
        assert_eq!(&text[error.span.clone()], place);
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn every_function_has_its_derivative() {
    let unary =
        "exp log sqrt abs sign sin cos tan sinh cosh tanh asin acos atan asinh erf -".split(' ');
    let binary = [
        "x^x",
        "(1 - x)/x^2",
        "min(x^2, 1 - x)",
        "min(1 - x, x^2)",
        "max(x^2, 3*x)",
        "max(3*x, x^2)",
        "atan2(x^2, 1 - 3*x)",
    ];
    for text in unary.map(|f| format!("{f}(x^2/2 + 0.1)")).chain(binary.map(String::from)) {
        let mut graph = Graph::new();
        let expr = graph.parse(&text, &mut SpaceTime).unwrap();
        let derivative = graph.differentiate(expr, Variable::Coordinate(0));
        let quotient = (value(&text, 0.4 + 1e-6) - value(&text, 0.4 - 1e-6)) / 2e-6;
        assert_close(&graph.sample(derivative, 0.0, &[[0.4; 3]]), &[quotient], 1e-8);
    }
}

#[test]
fn a_long_sum_needs_no_deep_stack() {
    let mut graph = Graph::new();
    let expr = graph.parse(&format!("{}u", "x*u + ".repeat(15_000)), &mut Fields).unwrap();
    let (derivative, split) =
        (graph.differentiate(expr, Variable::Input(0)), graph.split_linear(expr, |_| true));
    assert_eq!(
        [derivative, split.terms[&0]].map(|e| graph.sample::<f64>(e, 0.0, &[[2.0; 3]])[0]),
        [30_001.0; 2]
    );
    assert!(graph.text(expr, &|_| "u".into()).len() < 3000);
}

#[test]
fn linear_terms_are_found_without_expanding_products() {
    let mut graph = Graph::new();
    let expr = graph.parse("2*(1 - u) + 5*u*(1 - u) - (x*v - u)/4 + sin(v)", &mut Fields).unwrap();
    let split = graph.split_linear(expr, |input| input == 0);
    let text = |e| graph.text(e, &|i| ["u", "v"][i].into());
    assert_eq!(split.terms.values().map(|&e| text(e)).collect::<Vec<_>>(), ["-1.75"]);
    assert_eq!(text(split.rest), "2 + 5*u*(1 - u) - x*v/4 + sin(v)");
}

#[test]
fn only_a_polynomial_in_the_inputs_has_a_degree() {
    for (text, degree) in [
        ("sin(x*t)", Some(0.0)),
        ("-u/(1 + t) + exp(x)", Some(1.0)),
        ("(u*v - 1)^2*u", Some(5.0)),
        ("1/u", None),
        ("u^1.5", None),
        ("2^u", None),
        ("u*(v > 0)", None),
    ] {
        let mut graph = Graph::new();
        let expr = graph.parse(text, &mut Fields).unwrap();
        assert_eq!(graph.degree(expr), degree, "{text}");
    }
}

#[test]
fn a_tape_agrees_with_rust_across_blocks_and_threads() {
    let points: Vec<Point> =
        (0..40_001).map(|i| [f64::from(i / 7) * 1e-3, f64::from(i % 7), 0.0]).collect();
    let u: Vec<f64> = (0..40_001).map(|i| f64::from(i).sin()).collect();
    let mut graph = Graph::new();
    let texts = ["u - u^3 + exp(-t)*sin(pi*x) + (u + y)*(u + y)", "cos(x*t + y)", "t", "y", "v"];
    let outputs = texts.map(|text| graph.parse(text, &mut Fields).unwrap());
    let (mut tape, mut out) = (Tape::new(&graph, &outputs, &points), vec![0.0; 5 * u.len()]);
    for t in [0.0, 0.7_f64] {
        tape.evaluate(&mut out, t, &[&u, &u]);
        for (i, (&[x, y, _], &u)) in points.iter().zip(&u).enumerate() {
            let first =
                u - u.powi(3) + (-t).exp() * (std::f64::consts::PI * x).sin() + (u + y).powi(2);
            assert_close(
                &[0, 1, 2, 3, 4].map(|k| out[k * points.len() + i]),
                &[first, (x * t + y).cos(), t, y, u],
                1e-13,
            );
        }
    }
}

#[test]
fn random_values_are_uniform_and_depend_on_the_seed() {
    let (mut graph, points) = (
        Graph::new(),
        (0..10_000).map(|i| [f64::from(i / 100), f64::from(i % 100), 0.0]).collect::<Vec<_>>(),
    );
    let mut mean = |text| {
        let expr = graph.parse(text, &mut SpaceTime).unwrap();
        graph.sample::<f64>(expr, 0.0, &points).iter().sum::<f64>() / 1e4
    };
    let moments =
        ["random(1)", "random(1)^2", "random(1)*random(2)", "(random(1) >= 0)*(random(1) < 1)"]
            .map(&mut mean);
    assert_close(&moments, &[0.5, 1.0 / 3.0, 0.25, 1.0], 0.01);
}

fn formulas() -> impl Strategy<Value = String> {
    let leaves = prop::sample::select(&["x", "t", "u", "v", "2", "0.5", "-3", "random(1)"][..])
        .prop_map(String::from);
    leaves.prop_recursive(5, 24, 2, |inner| {
        let shapes = [
            "(A + B)",
            "(A - B)",
            "(A*B)",
            "(A/(3 + sin(B)))",
            "(-A)",
            "(A)^2",
            "(A)^3",
            "(A/(1 + (B)^4))",
            "(A*A - B*A)",
            "(A < B)",
            "max(A, B)",
            "tanh(A)",
        ];
        (prop::sample::select(shapes.to_vec()), inner.clone(), inner)
            .prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn printing_and_splitting_keep_the_expression(text in formulas()) {
        let mut graph = Graph::new();
        let expr = graph.parse(&text, &mut Fields)?;
        let printed = graph.text(expr, &|i| ["u", "v"][i].into());
        prop_assert_eq!(graph.parse(&printed, &mut Fields)?, expr, "{}", printed);

        let split = graph.split_linear(expr, |_| true);
        let joined = split.terms.iter().fold(split.rest, |sum, (&i, &coefficient)| {
            let input = graph.variable(Variable::Input(i));
            let term = graph.mul(coefficient, input);
            graph.add(sum, term)
        });
        let mut out = [0.0; 2];
        Tape::new(&graph, &[expr, joined], &[[0.3; 3]]).evaluate(&mut out, 0.7, &[&[1.1], &[-0.6]]);
        prop_assert!((out[0] - out[1]).abs() <= 1e-12 * out[0].abs().max(1.0));
    }

    #[test]
    fn a_tape_agrees_with_the_folding_of_constants(texts in prop::collection::vec(formulas(), 1..4)) {
        let (mut graph, points) = (Graph::new(), [[0.3; 3]; 75]);
        let mut outputs = Vec::from_iter(texts.iter().map(|text| graph.parse(text, &mut Fields).unwrap()));
        outputs.push(graph.mul(outputs[0], outputs[outputs.len() - 1]));
        let [u, v] = [1.0, 2.0].map(|k| Vec::from_iter((0..75).map(|i| (k * f64::from(i)).cos())));
        let mut out = vec![0.0; 75 * outputs.len()];
        Tape::new(&graph, &outputs, &points).evaluate(&mut out, 0.7, &[&u, &v]);
        // These points lie in a full group of registers, in a single one, and in none.
        for (at, (values, &output)) in [9, 70, 74].into_iter().flat_map(|at| out.chunks(75).zip(&outputs).map(move |each| (at, each))) {
            let inputs = [(0, graph.constant(u[at])), (1, graph.constant(v[at]))].into();
            let folded = graph.substitute(output, &inputs);
            let expected: f64 = graph.sample(folded, 0.7, &points[..1])[0];
            prop_assert!((values[at] - expected).abs() <= 1e-9 * expected.abs().max(1.0));
        }
    }

    #[test]
    fn any_text_gives_a_formula_or_an_error_inside_it(text in "([-+*/^(),=<. 0-9exé]|sin|grad|div|min){0,12}") {
        for error in [Graph::new().parse(&text, &mut Fields).err(), Graph::new().parse_equation(&text, &mut Fields).err()] {
            prop_assert!(error.is_none_or(|error| text.get(error.span).is_some()));
        }
    }
}

/// The value of a formula in `u` and `v`, which are complex.
fn complex_value(graph: &Graph, expr: Expr, u: Complex64, v: Complex64) -> Complex64 {
    let mut out = [Complex64::ZERO];
    Tape::new(graph, &[expr], &[[0.5; 3]]).evaluate(&mut out, 0.25, &[&[u], &[v]]);
    out[0]
}

type ComplexFunction = fn(Complex64, Complex64) -> Complex64;

const COMPLEX: [(&str, ComplexFunction); 12] = [
    ("(u - i*v)/(v + 3) + u/x - -u", |u, v| (u - Complex64::I * v) / (v + 3.0) + 3.0 * u),
    ("abs(u)^2*u + abs(v) + sign(v)", |u, v| u.norm_sqr() * u + v.norm() + v / v.norm()),
    ("re(u) + 2*im(v) + conj(u*v)", |u, v| u.re + 2.0 * v.im + (u * v).conj()),
    ("u^3 + v^-2 + u^0.3", |u, v| u.powi(3) + v.powi(-2) + u.powf(0.3)),
    ("u^v + 2^u", |u, v| u.powc(v) + u.expf(2.0)),
    ("exp(u) + log(v)", |u, v| u.exp() + v.ln()),
    ("sqrt(u) + tanh(v)", |u, v| u.sqrt() + v.tanh()),
    ("sin(u) + cos(v)", |u, v| u.sin() + v.cos()),
    ("sinh(u) + cosh(v)", |u, v| u.sinh() + v.cosh()),
    ("tan(u) + asinh(v)", |u, v| u.tan() + v.asinh()),
    ("asin(u) + acos(v)", |u, v| u.asin() + v.acos()),
    ("atan(u) + max(re(v), t)", |u, v| u.atan() + v.re.max(0.25)),
];

#[test]
fn complex_functions_take_their_principal_values() {
    let points =
        [(0.7, 0.4), (-1.3, 0.6), (-0.2, -1.7), (1.9, -0.3)].map(|(x, y)| Complex64::new(x, y));
    for (text, expected) in COMPLEX {
        let mut graph = Graph::new();
        let expr = graph.parse(text, &mut Fields).unwrap();
        for (&u, &v) in points.iter().zip(points.iter().rev()) {
            let error = (complex_value(&graph, expr, u, v) - expected(u, v)).norm();
            assert!(error < 1e-13, "{text} at {u}, {v}: {error:e}");
        }
    }
}

#[test]
fn total_derivatives_hold_for_functions_that_are_not_analytic() {
    let (u, v, h) = (Complex64::new(0.7, -0.4), Complex64::new(-0.3, 1.1), 1e-6);
    for text in ["abs(u)^2*u", "abs(u)", "conj(u)*re(u) + im(u^2)", "sin(u)"] {
        let mut graph = Graph::new();
        let (expr, rate) =
            (graph.parse(text, &mut Fields).unwrap(), graph.variable(Variable::Input(1)));
        let derivative = graph.total_derivative(expr, &[(Variable::Input(0), rate)]);
        let [below, above] = [-h, h].map(|s| complex_value(&graph, expr, u + s * v, v));
        assert_close(
            &[complex_value(&graph, derivative, u, v)],
            &[(above - below) / (2.0 * h)],
            1e-8,
        );
    }
}

#[test]
fn complex_numbers_have_no_order() {
    for text in ["max(u, 0)", "i*x < 1", "erf(u)"] {
        let mut graph = Graph::new();
        let expr = graph.parse(text, &mut Fields).unwrap();
        assert!(graph.real_parts(expr).unwrap_err().help.contains("re(...)"));
    }
}

#[test]
fn jets_agree_with_symbolic_derivatives() {
    fn check<T: Scalar>(text: &str) {
        let (mut graph, jets, point) = (Graph::new(), Jets::new(2, 4), [[0.3, 0.6, 0.0]]);
        let expr = graph.parse(text, &mut SpaceTime).unwrap();
        let (t, x) = (jets.time::<T>(0.2, 1), jets.position(&point));
        let jet = &graph.expand(&[expr], &t, &x, |_| unreachable!())[0];
        assert_close(&jet.values(), &graph.sample(expr, 0.2, &point), 1e-14);
        let variables = [Variable::Coordinate(0), Variable::Coordinate(1), Variable::Time];
        let mixed = variables.into_iter().fold(expr, |expr, v| graph.differentiate(expr, v));
        assert_close(&jet.derivative([1, 1, 0, 1]), &graph.sample(mixed, 0.2, &point), 1e-12);
    }
    let real =
        "exp log sqrt abs sign sin cos tan sinh cosh tanh asin acos atan asinh erf re im conj";
    real.split(' ').for_each(|name| check::<f64>(&format!("x*{name}(x*y + t/(1 + y))")));
    ["x^(y + t)", "min(x*y*t, x) + max(x*y*t^2, t - 1)*(x < y)", "atan2(x*t, -y)", "abs(-x*y*t)^3"]
        .into_iter()
        .for_each(check::<f64>);
    "exp log sqrt abs sin re im conj".split(' ').for_each(|name| {
        check::<Complex64>(&format!("{name}(x*y + i*t*x) + abs(x*t + i*y)^2"));
    });
}

//! Switches and peaks from interval arithmetic, against closed forms and dense samples.

use std::f64::consts::PI;

use phistep_core::conformance::config;
use phistep_core::{Point, Team};
use phistep_formula::{Graph, Signals, SpaceTime};
use proptest::prelude::*;

fn switches(formula: &str, end: f64, points: &[Point]) -> Vec<f64> {
    let (mut graph, mut signals) = (Graph::new(), Signals::new(0.0..end));
    let expr = graph.parse(formula, &mut SpaceTime).unwrap();
    signals.add(&graph, &[expr], |_| 0.0, || points.to_vec(), Team::alone());
    std::iter::successors(Some(0.0), |&t| signals.next_switch(t + 1e-12, end)).skip(1).collect()
}

#[track_caller]
fn assert_switches(formula: &str, end: f64, points: &[Point], expected: &[f64]) {
    let found = switches(formula, end, points);
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-11;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{formula}: {found:?}"
    );
}

#[test]
fn switches_are_where_the_formula_changes_its_branch() {
    assert_switches("abs(sin(t))", 7.0, &[], &[PI, 2.0 * PI]);
    assert_switches("min(t, 2) + max(t^2, 9)", 7.0, &[], &[2.0, 3.0]);
    assert_switches("sign(t - 1)*(exp(t) <= 20)", 7.0, &[], &[1.0, 20_f64.ln()]);
    assert_switches("(t > 5)*(sin(t) < 0)", 7.0, &[], &[5.0, 2.0 * PI]);
    assert_switches("(tan(t) > 1)", 2.0, &[], &[0.25 * PI, 0.5 * PI]);
    assert_switches("(sin(t)^2 + cos(t)^2 > 0.5) + (x > 1)*t", 7.0, &[[1.0, 0.0, 0.0]], &[]);
    let points = [[3.0, 4.0, 0.0], [0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [6.0, 8.0, 0.0]];
    assert_switches("(x^2 + y^2 < t^2)", 7.0, &points, &[1.0, 5.0]);
}

fn formulas() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![Just("t".to_owned()), (-3.0..3.0).prop_map(|c| format!("({c:.2} + t)"))];
    leaf.prop_recursive(3, 8, 2, |inner| {
        let names = ["sin", "cos", "tanh", "atan", "erf", "asinh", "exp", "cosh", "-"];
        let calls = (proptest::sample::select(names.to_vec()), inner.clone());
        let forms = [
            "(A + B)",
            "(A - 2*B)",
            "(A*B)",
            "(A/(1 + B^2))",
            "(A^3 - B)",
            "((2 + sin(A))^cos(B))",
            "sqrt(1 + A^2*B^2)",
        ];
        let forms = (proptest::sample::select(forms.to_vec()), inner.clone(), inner);
        prop_oneof![
            calls.prop_map(|(name, a)| format!("({name}({a}))")),
            forms.prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b)),
        ]
    })
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn no_crossing_that_samples_show_is_missed(formula in formulas(), at in 0.1..1.9) {
        let mut graph = Graph::new();
        let expr = graph.parse(&formula, &mut SpaceTime).unwrap();
        let value = |t: f64| graph.sample::<f64>(expr, t, &[[0.0; 3]])[0];
        let (level, times) = (value(at), Vec::from_iter((1..=200).map(|i| 0.01 * f64::from(i))));
        prop_assume!(level.abs() < 20.0);
        let found = switches(&format!("{formula} > {level:e}"), 2.0, &[]);
        for pair in times.windows(2) {
            let [a, b] = [value(pair[0]) - level, value(pair[1]) - level];
            if a * b < 0.0 && a.abs().min(b.abs()) > 1e-9 {
                prop_assert!(found.iter().any(|t| (pair[0]..=pair[1]).contains(t)), "{pair:?}: {found:?}");
            }
        }
    }
}

//! The methods that are split by axis or rational.

use phistep_core::vector;

use crate::{HEAT, Run, SQUARE, solver};

const CUBIC: &str = "fields.u.equation = 'dt(u) = 0.1*laplace(u) + 8*u - 4*u^3'";
const MODE: &str = "fields.u.initial = 'sin(pi*x)*sin(2*pi*y)'";
const RDP: &str = "solver.method = 'etd-rdp-if'";

#[test]
fn each_has_its_order_on_explicit_and_on_compact_differences() {
    let orders = [
        ("etd3-pade", 3),
        ("etd4-pade", 4),
        ("etd-rdp", 2),
        ("etd-rdp-if", 2),
        ("dsetdrk2", 2),
        ("etdrk4-if", 4),
        ("etdrk4p22-if", 4),
    ];
    for space in ["solver.space = 'fd2'", "solver.space = 'compact4'"] {
        let solver = solver(HEAT, &[SQUARE, CUBIC, MODE, space]).unwrap();
        let names = orders.map(|(name, _)| name.to_owned());
        let study = solver.converge(&names, &[1.0 / 160.0, 1.0 / 320.0], &mut |_| ()).unwrap();
        for (found, (name, order)) in study.methods.iter().zip(orders) {
            assert!(
                (found.order.unwrap() - f64::from(order)).abs() < 0.2,
                "{space}, {name}: {:?}",
                found.order
            );
        }
    }
}

#[test]
fn splitting_changes_the_result_and_honours_the_tolerance_with_moving_data() {
    let data = ["fields.u.boundary.all = 'u = x*x*y*y*sin(3*t)'", "fields.u.initial = 0"];
    let solve = |more: &[&str]| Run::new(HEAT, &[&[SQUARE], &data[..], more].concat());
    let exact = solve(&["time.tolerance = 1e-9"]).array("u").values;
    let error = |run: &Run| vector::max_distance(&run.array("u").values, &exact);
    let split = solve(&[RDP, "time.tolerance = 1e-5"]);
    assert!(error(&split) < 1e-4 && split.summary.phi == "rational");
    let [split, whole] = [RDP, "solver.method = 'etd-rdp'"]
        .map(|method| error(&solve(&[method, "time.step = 0.05"])));
    assert!(split > 3.0 * whole, "{split:e}, {whole:e}");
}

#[test]
fn the_user_is_told_when_a_split_method_loses_order() {
    let warnings = |more: &[&str]| {
        solver(HEAT, &[&[SQUARE, CUBIC, "fields.u.initial = 0", RDP], more].concat())
            .unwrap()
            .warnings()
            .concat()
    };
    let with = |source: &str, setting: &str| {
        warnings(&[&format!("fields.u.equation = 'dt(u) = laplace(u) + {source}'"), setting])
    };
    let (insulated, ring) = ("fields.u.boundary.all = 'dn(u) = 0'", "domain.x.periodic = true");
    for (source, setting) in
        [("u^2", RDP), ("t*sin(pi*x)", RDP), ("1 + u^2", insulated), ("1", ring)]
    {
        assert_eq!(with(source, setting), "", "{source}");
    }
    for (source, setting) in
        [("t*x", RDP), ("u^2*x^2", insulated), ("0", "fields.u.boundary.x_max = 'u = t'")]
    {
        let warning = with(source, setting);
        assert!(warning.contains("order 1") && warning.contains("x_max"), "{source}: {warning}");
    }
    assert!(with("x*y*dx(u)", RDP).contains("runs unsplit"));
    assert!(warnings(&["solver.phi = 'krylov'"]).contains("no effect"));
}

#[test]
fn a_stabilisation_keeps_a_fractional_allen_cahn_equation_within_its_bounds() {
    let largest = |kappa: &str| {
        let problem = [
            "fields.u.equation = 'dt(u) = 0.001*riesz(u, 1.4) + u - u^3'",
            "fields.u.initial = '2*random(1) - 1'",
        ];
        let steps = [
            "solver.method = 'dsetdrk2'",
            "time = { end = 9, step = 3 }",
            "output.frames = 4",
            kappa,
        ];
        vector::max_norm(
            &Run::new(HEAT, &[&[SQUARE], &problem[..], &steps].concat()).array("u").values,
        )
    };
    assert!(
        largest("solver.stabilisation = 2") <= 1.0 && largest("solver.stabilisation = 0") > 1.1
    );
}

#[test]
fn a_stabilisation_does_not_blind_the_step_control() {
    let slow = [
        "fields.u.equation = 'dt(u) = 1e-4*laplace(u)'",
        "fields.u.exact = 'exp(-1e-4*pi^2*t)*sin(pi*x)'",
    ];
    let settings = ["time = { end = 1000, tolerance = 1e-3 }", "solver.stabilisation = 20"];
    assert!(Run::new(HEAT, &[slow, settings].concat()).error() < 1e-2);
}

#[test]
fn a_method_that_damps_fast_waves_does_not_step_over_them() {
    let wave = "time = { end = 1, tolerance = 1e-3, max_steps = 2000 }\n[fields.u]\nequation = 'dt(u) = 1e7*i*u'\ninitial = 1";
    for method in ["etd3-pade", "etd-rdp", "sdirk3"] {
        let run = Run::new(wave, &[&format!("solver.method = '{method}'")]);
        assert!(run.summary.error.is_some_and(|error| error.contains("steps")), "{method}");
    }
}

//! `fd4` and `compact4` against manufactured solutions whose boundary data move.

use phistep_auto::Backend;

use crate::{HEAT, Run, manufactured, plan, refusal, spatial_order};

const LINE: &str = "domain.x = { from = 0, to = 1, cells = 8 }";
const PLANE: &str =
    "domain.x = { from = 0, to = 1, cells = 8 }\ndomain.y = { from = -0.5, to = 1, cells = 8 }";
const EXACT: &str = "1 + exp(-t/2)*sin(2*x + 1.5*y + t)";
const SPACES: [&str; 2] = ["solver.space = 'fd4'", "solver.space = 'compact4'"];

#[track_caller]
fn assert_order_four(text: &str, overrides: &[&str], axes: &str, cells: usize) {
    let order = spatial_order(text, overrides, axes, cells);
    // The closures of fd4 err less on fine grids, and lift the order on coarse ones.
    assert!((3.75..5.0).contains(&order), "{order} with {overrides:?} for\n{text}");
}

#[test]
fn both_have_order_four_in_a_plane_with_any_sides() {
    let sides: [&[(&str, &[&str])]; 3] = [
        &[("all", &["#"])],
        &[("x_max", &["dn(#)"]), ("all", &["#"])],
        &[("x_min", &["dn(#) + 2*#"]), ("all", &["dn(#)"])],
    ];
    for (space, sides) in SPACES.into_iter().flat_map(|space| sides.map(|sides| (space, sides))) {
        let text = manufactured(PLANE, "laplace(#) + #*(1 - #)", EXACT, sides);
        assert_order_four(&text, &[space, "time.tolerance = 1e-10"], "xy", 16);
    }
}

#[test]
fn both_keep_it_with_advection_in_three_dimensions_and_off_the_fast_path() {
    let cube = format!("{PLANE}\ndomain.z = {{ from = 0, to = 'pi', cells = 8, periodic = true }}");
    let sides: &[(&str, &[&str])] = &[("x_max", &["dn(#)"]), ("all", &["#"])];
    for space in SPACES {
        let text = manufactured(&cube, "laplace(#) - #^2", &format!("{EXACT}*cos(2*z)"), sides);
        assert_order_four(&text, &[space, "time.tolerance = 1e-7"], "xyz", 10);
        let text = manufactured(PLANE, "laplace(#) - x*dx(#) - #*dy(#) + x*#", EXACT, sides);
        assert_order_four(&text, &[space, "time.tolerance = 1e-10"], "xy", 24);
        let text = manufactured(LINE, "i*laplace(#) - #", "exp(i*(2*x + t))", sides);
        assert_order_four(&text, &[space], "x", 20);
        let text = manufactured(PLANE, "laplace(#) - #^2", EXACT, sides);
        let error =
            |choice: &str| Run::new(&text, &[space, choice, "time.tolerance = 1e-7"]).error();
        let expected = error("solver.phi = 'diagonal'");
        for choice in ["phi = 'krylov'", "phi = 'rational-krylov'", "correction = 'none'"] {
            assert!(
                (error(&format!("solver.{choice}")) - expected).abs() < 1e-6,
                "{space}, {choice}"
            );
        }
    }
}

#[test]
fn fd4_takes_variable_diffusion_and_fourth_derivatives() {
    let text =
        manufactured(PLANE, "div((2 + x*y)*grad(#)) + 0.3*dx(dy(#))", EXACT, &[("all", &["#"])]);
    assert_order_four(&text, &[SPACES[0], "time.tolerance = 1e-9"], "xy", 24);
    let text =
        manufactured(LINE, "-dx(dx(dx(dx(#))))", "sin(3*x + t)", &[("all", &["#", "dn(#)"])]);
    assert_order_four(&text, &[SPACES[0]], "x", 20);
}

#[test]
fn a_fine_line_of_fd4_takes_solves_rather_than_products() {
    let run = Run::new(
        HEAT,
        &[SPACES[0], "domain.x.cells = 3000", "fields.u.exact = 'exp(-pi^2*t)*sin(pi*x)'"],
    );
    assert!(run.error() < 1e-6 && run.summary.operator_products < run.summary.solves);
}

#[test]
fn compact_differences_couple_fields_and_take_data_that_jump() {
    let wave = "domain.x = { from = 0, to = 1, cells = 8 }\ntime = { end = 1, tolerance = 1e-9 }\n\
        [fields.u]\nequation = 'dt(u) = laplace(u) + 2000*(v - u)'\ninitial = 'exp(x)'\n\
        boundary.all = 'u = exp(x + t)'\nexact = 'exp(x + t)'\n\
        [fields.v]\nequation = 'dt(v) = 2*laplace(v) - u'\ninitial = 'exp(x)'\nboundary.all = 'v = exp(x + t)'";
    assert_order_four(wave, &[SPACES[1]], "x", 8);
    // The slowest mode, once the others have died: the data are 1 from t = 0.25 on.
    let exact = "fields.u.exact = '1 - 4/pi*exp(-pi^2*(t - 0.25))*sin(pi*x)'";
    let step = ["fields.u.initial = 0", "fields.u.boundary.all = 'u = t > 0.25'", exact];
    let settings = [SPACES[1], "output.times = [0.75]", "time.tolerance = 1e-11"];
    assert_order_four(HEAT, &[&step[..], &settings].concat(), "x", 8);
}

#[test]
fn what_they_cannot_do_is_refused_with_a_space_that_can() {
    let third = [
        "fields.u.equation = 'dt(u) = -dx(dx(dx(u)))'",
        "fields.u.boundary.x_max = ['u = 0', 'dn(u) = 0']",
    ];
    let cases: [(usize, &[&str], &str); 5] = [
        (1, &["fields.u.equation = 'dt(u) = (1 + x)*laplace(u)'"], "set space = \"fd4\""),
        (1, &third, "up to the second"),
        (0, &third, "unstable"),
        (0, &["domain.x.cells = 6"], "7 cells"),
        (1, &["solver.advection = 'fromm'"], "only fd2 and fem are upwinded"),
    ];
    for (space, overrides, words) in cases {
        let message = refusal(HEAT, &[overrides, &[SPACES[space]]].concat());
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_squared_laplacian_takes_fast_transforms_where_its_ends_allow() {
    let (hinged, insulated) = (&["#", "dn(dn(#))"][..], &["dn(#)", "dn(laplace(#))"][..]);
    let (squared, krogstad) = ("-0.01*laplace(laplace(#))", "solver.method = 'krogstad'");
    for (operator, low, others, is_fast) in [
        (format!("{squared} - 0.1*laplace(#) - #^3"), insulated, insulated, true),
        (format!("(1 + i)*{squared} - #"), insulated, hinged, true),
        (format!("{squared} + 1e-3*dx(#)"), hinged, hinged, false),
        (format!("(1 + 1e-3*x)*{squared}"), hinged, hinged, false),
        (squared.into(), &["#", "dn(#)"], hinged, false),
    ] {
        let text = manufactured(PLANE, &operator, EXACT, &[("x_min", low), ("all", others)]);
        let settings = |phi| ["solver.space = 'fd2'", "time.tolerance = 1e-7", krogstad, phi];
        let [fast, dense] = ["solver.phi = 'auto'", "solver.phi = 'dense'"].map(settings);
        assert_eq!(plan(&text, &fast).phi() == Some(Backend::Diagonal), is_fast, "{text}");
        let [fast, dense] = [fast, dense].map(|all| Run::new(&text, &all).error());
        assert!((fast - dense).abs() < 1e-6 && dense < 0.1, "{fast} and {dense} for {text}");
    }
}

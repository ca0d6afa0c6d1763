//! Operators some of whose rows are larger than the others by more than a double has digits.

use super::Run;

/// Lithium leaves a particle. Dividing by `x^2` makes the first row 1e16 times the others.
#[test]
fn a_sphere_that_is_written_by_hand() {
    let text = r#"
        parameters = { R = 10e-6, D = 3.9e-14, j = 1.4, F = 96485 }
        domain.x = { from = 1e-14, to = "R", cells = 40 }
        time.end = 3600
        [fields.c]
        equation = "dt(c) = div(D*x^2*grad(c))/x^2"
        initial = "2.5e4"
        boundary.x_min = "dn(c) = 0"
        boundary.x_max = "D*dn(c) = -j/F"
    "#;
    // The surface value once the transient has died (Crank 1975, section 6.3).
    let (radius, diffusivity, flux) = (10e-6, 3.9e-14, 1.4 / 96485.0);
    let exact = 2.5e4 - flux * (3.0 * 3600.0 / radius + radius / (5.0 * diffusivity));
    for settings in [&[][..], &["solver.phi = 'dense'"]] {
        let surface = *Run::new(text, settings).array("c").values.last().unwrap();
        assert!((surface - exact).abs() < 15.0, "{surface} is not {exact}");
    }
}

/// A penalty holds half of the line at zero, and the other half keeps its discrete sine mode.
#[test]
fn a_penalty_in_place_of_a_wall() {
    let text = r#"
        domain.x = { from = 0, to = 2, cells = 100 }
        time.end = 0.1
        [fields.u]
        equation = "dt(u) = laplace(u) - 1e20*(x > 0.999)*u"
        initial = "sin(pi*x)*(x < 1)"
        exact = "sin(pi*x)*(x < 1)*exp(-t*(100*sin(pi/100))^2)"
        boundary.all = "u = 0"
    "#;
    for backend in ["solver.phi = 'diagonal'", "solver.phi = 'dense'"] {
        let error = Run::new(text, &["solver.space = 'fd2'", backend]).error();
        assert!(error < 1e-9, "{backend}: {error}");
    }
}

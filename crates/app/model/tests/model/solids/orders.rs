//! Manufactured solutions on each shape, and on a sphere.

use phistep_core::Point;

use super::{CUBES, ENDS, Element, File, HEXAHEDRON, PRISMS};
use crate::{Run, manufactured, refusal};

const SPHERE: &str = "domain.mesh = 'built-in:sphere'\ntime.end = 0.5\noutput.frames = 2\n";

/// The order of the root mean square of the error, from so many `refinements` to one more.
fn order(file: &File, operator: &str, exact: &str, refinements: usize) -> f64 {
    let sides = [("left", &["dn(#) + #"][..]), ("all", &["#"])];
    let text = manufactured(&file.domain, operator, exact, &sides)
        + &format!("[fields.e]\nequation = '0 = mean((u - ({exact}))^2) - e'");
    let [coarse, fine] = [refinements, refinements + 1].map(|times| {
        let run = Run::new(
            &text,
            &[&format!("domain.refine = {times}"), "time.tolerance = 1e-6", "time.end = 0.2"],
        );
        super::last(&run, "e")[0].sqrt()
    });
    (coarse / fine).log2()
}

/// The cubes, so displaced that no cell is affine and the side at x = 0 stays flat.
fn skewed() -> [Point; 12] {
    CUBES.map(|[x, y, z]| [x + 0.2 * x * y - 0.1 * x * z, y + 0.1 * x * y, z + 0.15 * y * z])
}

#[test]
fn nonlinear_diffusion_has_order_two_on_every_shape() {
    let paths = [[2, 3], [3, 4], [4, 8], [8, 5], [5, 6], [6, 2]].map(|[a, b]| [1, a, b, 7]);
    let left: [Element<'_>; 2] = [(2, 3, &[1, 4, 8]), (2, 3, &[1, 8, 5])];
    let tetrahedra = Vec::from_iter(paths.iter().map(|path| (4, 1, &path[..])).chain(left));
    let pyramids: [Element<'_>; 4] =
        [(7, 1, &[1, 4, 8, 5, 7]), (7, 1, &[1, 2, 3, 4, 7]), (7, 1, &[1, 2, 6, 5, 7]), ENDS[0]];
    let mixed = [&[HEXAHEDRON][..], &PRISMS, &ENDS].concat();
    let operator = "div((1 + #^2/4)*grad(#)) - dx(y*#)";
    for (cells, times) in
        [(&tetrahedra[..], 3), (&[HEXAHEDRON, ENDS[0]], 2), (&pyramids, 3), (&mixed, 2)]
    {
        let file = File::new(3, &skewed(), cells);
        let order = order(&file, operator, "1 + exp(-t)*sin(x + 1.5*y - z)", times);
        assert!((1.75..2.3).contains(&order), "{cells:?}: {order}");
    }
    let file = File::new(2, &skewed(), &[(3, 1, &[1, 2, 3, 4]), (1, 3, &[1, 4])]);
    let order = order(&file, operator, "1 + exp(-t)*sin(x + 1.5*y)", 3);
    assert!((1.85..2.15).contains(&order), "quadrilaterals: {order}");
}

#[test]
fn a_sphere_has_order_two() {
    let errors = [2, 3].map(|times| {
        let mesh = phistep_fem::Mesh::sphere(1.0, times).unwrap();
        let cells = Vec::from_iter(mesh.cells().iter().map(|node| node + 1));
        let file =
            File::new(2, mesh.nodes(), &Vec::from_iter(cells.chunks(3).map(|cell| (2, 1, cell))));
        // With u = z, div((2 + u) grad(u)) = 1 - 4z - 3z^2.
        let text = "time.end = 0.5\n[fields.u]\ninitial = 'z'\nexact = 'z'\n\
                    equation = 'dt(u) = div((2 + u)*grad(u)) - 1 + 4*z + 3*z^2'";
        Run::new(&(file.domain.clone() + text), &[]).error()
    });
    assert!((1.7..2.3).contains(&(errors[0] / errors[1]).log2()), "{errors:?}");
}

#[test]
fn derivatives_on_a_surface_are_tangential() {
    for (rate, exact) in [
        ("0.05*laplace(u) + y*dx(u) - x*dy(u)", "(x*cos(t) + y*sin(t))*exp(-0.1*t)"),
        ("0.05*(dx(dx(u)) + dy(dy(u)) + dz(dz(u)))", "x*exp(-0.1*t)"),
        ("dz(z)", "x + t*(1 - z^2)"),
        ("dz(u) - dz(u - z*t)", "x + t^2/2*(1 - z^2)"),
    ] {
        let text = format!(
            "{SPHERE}[fields.u]\nequation = 'dt(u) = {rate}'\ninitial = 'x'\nexact = '{exact}'"
        );
        let error = Run::new(&text, &["time.tolerance = 1e-4"]).error();
        assert!(error < 5e-3, "{rate}: {error:e}");
    }
    let text = format!("{SPHERE}[fields.u]\nequation = 'dt(u) = laplace(u)'\ninitial = 'x'");
    assert!(refusal(&text, &["fields.u.initial = laplace(x^2)"]).contains("only in an equation"));
    assert!(refusal(&text, &["fields.u.boundary.all = 'u = 0'"]).contains("closed surface"));
}

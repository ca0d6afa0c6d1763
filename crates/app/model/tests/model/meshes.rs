//! Finite elements, on boxes and on meshes from Gmsh files.

use std::fmt::Write;

use phistep_fem::Mesh;
use phistep_io::npy;
use tempfile::TempDir;

use crate::{HEAT, Run, SQUARE, manufactured, refusal, spatial_order, warnings};

const EXACT: &str = "1 + exp(-t/2)*sin(2*x + 1.5*y + t)";
const MASSES: [&str; 2] = ["solver.mass = 'lumped'", "solver.mass = 'consistent'"];

/// A Gmsh file of the unit disc, whose rim has the parts `north` and `south`. Its first node lies
/// in no triangle.
struct Disc {
    mesh: Mesh,
    domain: String,
    _folder: TempDir,
}

impl Disc {
    fn new(rings: usize) -> Self {
        let mesh = Mesh::disc([0.0, 0.0], 1.0, rings).unwrap();
        let (nodes, mut elements) = (mesh.nodes(), Vec::new());
        for cell in mesh.cells().chunks(3) {
            elements.push(format!("2 2 3 1 {} {} {}", cell[0] + 2, cell[1] + 2, cell[2] + 2));
            if let [a, b] = Vec::from_iter(
                cell.iter().filter(|&&i| nodes[i][0].hypot(nodes[i][1]) > 1.0 - 1e-9),
            )[..]
            {
                let part = if nodes[*a][1] + nodes[*b][1] > 0.0 { 1 } else { 2 };
                elements.push(format!("1 2 {part} 1 {} {}", a + 2, b + 2));
            }
        }
        let mut text = String::from(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"north\"\n1 2 \"south\"\n$EndPhysicalNames\n",
        );
        writeln!(text, "$Nodes\n{}\n1 5 5 0", nodes.len() + 1).unwrap();
        nodes
            .iter()
            .zip(2..)
            .for_each(|([x, y, _], tag)| writeln!(text, "{tag} {x} {y} 0").unwrap());
        writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
        elements
            .iter()
            .zip(1..)
            .for_each(|(element, tag)| writeln!(text, "{tag} {element}").unwrap());
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("disc.msh");
        std::fs::write(&path, text + "$EndElements\n").unwrap();
        Self { mesh, domain: format!("domain.mesh = '{}'", path.display()), _folder: folder }
    }
}

fn order_on_discs(operator: &str, sides: &[(&str, &[&str])], choice: &str, rings: usize) -> f64 {
    let [coarse, fine] = [rings, 2 * rings].map(|rings| {
        let disc = Disc::new(rings);
        let text = manufactured(&disc.domain, operator, EXACT, sides);
        Run::new(&text, &[choice, "time.tolerance = 1e-5"]).error()
    });
    (coarse / fine).log2()
}

#[test]
fn a_disc_has_order_two_with_moving_data_of_every_kind() {
    let sides: [&[(&str, &[&str])]; 3] = [
        &[("all", &["#"])],
        &[("north", &["#"]), ("south", &["dn(#)"])],
        &[("south", &["2*dn(#) + (2 + x)*#"]), ("all", &["dn(#)"])],
    ];
    for (mass, sides) in MASSES.into_iter().flat_map(|mass| sides.map(|sides| (mass, sides))) {
        let order = order_on_discs("laplace(#) + #*(1 - #)", sides, mass, 8);
        // The maximum norm may lose a logarithm.
        assert!((1.7..2.3).contains(&order), "{mass}, {sides:?}: {order}");
    }
}

#[test]
fn so_have_variable_coefficients_and_slopes_in_the_reaction() {
    for operator in [
        "div((2 + x*y)*grad(#)) - y*dx(#) + dy(x*y*#) - 200*(1 + x^2)*#",
        "(2 + x)*laplace(#) + dx(dx(#)) + 0.5*dx(dy(#)) - #*dx(#)",
    ] {
        // A correction that is named keeps the weak forms, where control volumes would take over.
        let (sides, weak) =
            ([("north", &["#"][..]), ("all", &["dn(#) + #"])], "solver.correction = 'none'");
        let order = order_on_discs(operator, &sides, weak, 16);
        assert!((1.7..2.3).contains(&order), "{operator}: {order}");
        let disc = Disc::new(32);
        let text = manufactured(&disc.domain, operator, EXACT, &sides);
        let [chosen, weak] = [MASSES[0], weak]
            .map(|choice| Run::new(&text, &[choice, "time.tolerance = 1e-5"]).error());
        assert!(chosen < weak + 1e-5, "{operator}: {chosen:e} against {weak:e}");
    }
}

#[test]
fn a_box_keeps_its_nodes_and_its_sides() {
    let domain =
        "domain.x = { from = 0, to = 1, cells = 8 }\ndomain.y = { from = -1, to = 1, cells = 8 }";
    let text =
        manufactured(domain, "laplace(#) - #^2", EXACT, &[("y_min", &["dy(#)"]), ("all", &["#"])]);
    for mass in MASSES {
        let order = spatial_order(
            &text,
            &["solver.space = 'fem'", mass, "time.tolerance = 1e-6"],
            "xy",
            12,
        );
        assert!((1.85..2.15).contains(&order), "{mass}: {order}");
    }
}

#[test]
fn two_fields_make_a_wave() {
    let wave = "domain.x = { from = 0, to = 1, cells = 8 }\ntime.end = 1\nsolver.space = 'fem'\n\
        [fields.u]\nequation = 'dt(u) = v'\ninitial = 'cos(pi*x)'\nboundary.all = 'dn(u) = 0'\nexact = 'cos(pi*x)*cos(pi*t)'\n\
        [fields.v]\nequation = 'dt(v) = laplace(u)'\ninitial = 0";
    for mass in MASSES {
        let order = spatial_order(wave, &[mass], "x", 16);
        assert!((1.9..2.1).contains(&order), "{mass}: {order}");
    }
}

#[test]
fn the_output_follows_the_nodes_of_the_file() {
    let disc = Disc::new(3);
    let text = manufactured(&disc.domain, "laplace(#)", "x - 2*y + t", &[("all", &["#"])]);
    let run = Run::new(&text, &["output.formats = ['npy', 'png', 'vtk']"]);
    let (nodes, u, count) = (run.array("nodes"), run.array("u"), disc.mesh.nodes().len() + 1);
    assert_eq!((&nodes.shape[..], &u.shape[..]), (&[count, 2][..], &[3, count][..]));
    assert_eq!(
        nodes.values[2..],
        Vec::from_iter(disc.mesh.nodes().iter().flat_map(|p| [p[0], p[1]]))
    );
    assert!(run.error() < 1e-9 && npy::read(&run.folder.path().join("x.npy")).is_err());
    assert!(run.summary.files.iter().all(|name| run.folder.path().join(name).exists()));
    assert!(
        ["u.png", "solution.pvd"].iter().all(|name| run.summary.files.contains(&name.to_string()))
    );
    let refined = Run::new(&text, &["domain.refine = 1"]).array("nodes");
    assert!(refined.shape[0] > 3 * count && refined.values.starts_with(&nodes.values));
}

#[test]
fn faults_around_a_mesh_are_refused() {
    let disc = Disc::new(2);
    let text =
        manufactured(&disc.domain, "laplace(#)", "x", &[("north", &["#"]), ("south", &["#"])]);
    for (setting, words) in [
        ("fields.u.boundary.nort = 'u = 0'", "did you mean `north`"),
        ("fields.u.boundary = { north = 'u = 0' }", "south"),
        ("fields.u.boundary.north = 'dx(u) = 0'", "use dn(u)"),
        ("fields.u.boundary.north = ['u = 0', 'dn(u) = 0']", "one condition"),
        ("fields.u.boundary.north = 'u = 1/(y < 0)'", "not finite on north"),
        ("fields.u.equation = 'dt(u) = laplace(laplace(u))'", "up to the second"),
        ("fields.u.equation = 'dt(u) = riesz(u, 1.5)'", "needs a box"),
        ("solver.space = 'fd2'", "set space = \"fem\""),
        ("solver.phi = 'diagonal'", "do not separate"),
        ("domain.refine = 15", "memory"),
        ("domain.mesh = 'missing.msh'", "missing.msh"),
        ("domain.mesh = 'built-in:disk'", "`disc`"),
        ("domain.x = { from = 0, to = 1, cells = 4 }", "exclude each other"),
    ] {
        let message = refusal(&text, &[setting]);
        assert!(message.contains(words), "{setting}: {message}");
    }
    let cube = [SQUARE, "domain.z = { from = 0, to = 1, cells = 4 }", "solver.space = 'fem'"];
    let jump = ["fields.u.equation = 'dt(u) = (1 + (x > 0))*laplace(u)'", MASSES[1]];
    assert!(refusal(&text, &jump).contains("div(k*grad(u))"));
    assert!(refusal(HEAT, &cube).contains("one or two axes"));
    assert!(refusal(HEAT, &["domain.refine = 1"]).contains("only a mesh"));
}

#[test]
fn a_node_in_no_cell_draws_no_warning() {
    let disc = Disc::new(3);
    let text = manufactured(&disc.domain, "laplace(#)", "1 + 2*x", &[("all", &["#"])]);
    let run = Run::new(&text, &[]);
    assert!(run.error() < 1e-8 && run.summary.warnings.is_empty(), "{:?}", run.summary.warnings);
}

#[test]
fn triangles_that_touch_without_sharing_nodes_draw_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("square.msh");
    for (second, has_seam) in [("1 3 4", false), ("5 6 4", true)] {
        let mesh = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n\
             5 0 0 0\n6 1 1 0\n$EndNodes\n$Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 1 1 {second}\n\
             $EndElements\n"
        );
        std::fs::write(&path, mesh).unwrap();
        let domain = format!("domain = {{ mesh = '{}', refine = 2 }}", path.display());
        let text = manufactured(&domain, "laplace(#)", "x", &[("all", &["dn(#)"])]);
        assert_eq!(warnings(&text, &[]).contains("has a seam"), has_seam);
    }
}

#[test]
fn a_factor_before_a_divergence_is_the_reciprocal_of_a_capacity() {
    // The node at the jump starts at 1, and holds half a cell of each capacity.
    let energy = (100.0 * 0.5 + 0.025) / 50.5;
    for capacity in ["1 + 99*(x < 0.5)", "1 + 49.5*(1 - tanh((x - 0.5)/0.001))"] {
        let rate = format!("div((1 + 49*(x < 0.5))*grad(u))/({capacity})");
        let text = crate::on_unit_box("x", 20, &rate, "x <= 0.5", "all = 'dn(u) = 0'");
        let u = Run::new(&text, &["solver.space = fem", "time.end = 200"]).array("u").values;
        assert!((u[u.len() - 1] - energy).abs() < 1e-5, "{capacity}: {}", u[u.len() - 1]);
    }
}

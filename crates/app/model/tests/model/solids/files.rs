//! What is read from a mesh's file, and what is written for it.

use std::fs;

use phistep_core::conformance::assert_close;

use super::{CUBES, File, HEXAHEDRON, PRISMS, last};
use crate::{Run, refusal, warnings};

const HEAT: &str = "time.end = 0.1\noutput.frames = 2\n[fields.u]\nequation = 'dt(u) = laplace(u)'\n\
                    initial = 'x + 2*y - z'\nboundary.all = 'dn(u) = dn(x + 2*y - z)'";

#[test]
fn the_nodes_of_higher_order_get_interpolated_values() {
    let corners = [0, 1, 3, 4].map(|k| CUBES[k]);
    let edges = [[0, 1], [1, 2], [2, 0], [0, 3], [2, 3], [1, 3]];
    let middles = edges.map(|[a, b]| [0, 1, 2].map(|k| corners[a][k].midpoint(corners[b][k])));
    let mut nodes = [&corners[..], &middles].concat();
    // One lies on a wall that bulges.
    nodes[4][2] -= 0.05;
    let file = File::new(3, &nodes, &[(11, 1, &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10])]);
    let run = Run::new(&(file.domain.clone() + HEAT), &[]);
    assert!(run.summary.warnings.concat().contains("higher order"));
    assert_eq!(run.array("nodes").values, nodes.as_flattened());
    let exact = Vec::from_iter(nodes.iter().map(|[x, y, z]| x + 2.0 * y - z));
    assert_close(&last(&run, "u")[5..], &exact[5..], 1e-6);
    assert_close(&last(&run, "u")[4..5], &[0.5], 0.06);
}

#[test]
fn a_repeated_cell_is_named_unless_it_stands_for_another_group() {
    let text = |file: &File| file.domain.clone() + HEAT;
    let twice = File::new(3, &CUBES, &[HEXAHEDRON, PRISMS[0], HEXAHEDRON]);
    assert!(refusal(&text(&twice), &[]).contains("cells 101 and 103 are the same"));
    let in_both = File::new(3, &CUBES, &[HEXAHEDRON, PRISMS[0], (5, 2, HEXAHEDRON.2)]);
    let overlapping = [
        "parameters.k.regions = { steel = 3, foam = 1 }",
        "fields.v = { equation = '0 = integral(k) - v' }",
    ];
    assert_close(&last(&Run::new(&text(&in_both), &overlapping), "v")[..1], &[3.5], 1e-12);
    let triangles = File::new(2, &CUBES[..3], &[(2, 1, &[1, 2, 3]), (2, 1, &[2, 1, 3])]);
    let plane = ["fields.u.initial = x", "fields.u.boundary.all = 'dn(u) = 0'"];
    assert!(warnings(&text(&triangles), &plane).contains("count as one"));
}

#[test]
fn a_solid_is_written_with_its_regions_and_drawn() {
    let file = File::bar();
    let run =
        Run::new(&(file.domain.clone() + HEAT), &["output.formats = ['vtk', 'png', 'gif', 'csv']"]);
    let read = |name: &str| fs::read(run.folder.path().join(name)).unwrap();
    let frame = String::from_utf8(read("solution_frames/00001.vtu")).unwrap();
    // In base 64, the length 3 and the types 12, 13, 13.
    for part in ["Name=\"region\"", "Name=\"foam\"", "NumberOfCells=\"3\"", ">AwAAAAAAAAAMDQ0=<"] {
        assert!(frame.contains(part), "{part}");
    }
    // The skin and the slice make the picture two panels wide.
    assert_eq!(read("u.png")[16..20], 1120_u32.to_be_bytes());
    assert!(read("solution.csv").starts_with(b"t,x,y,z,u"));
}

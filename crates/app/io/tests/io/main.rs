//! Written files are read back by other code: npyz for arrays, the png decoder for pictures.

mod gmsh;
mod matrices;
mod vtk;

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use phistep_io::npy::{self, Frames};
use phistep_io::picture::{self, Curve, HeatMap, Lines, MeshMap, Panel};

#[test]
fn a_growing_array_is_a_valid_file_after_every_change() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("u.npy");
    let mut frames = Frames::create::<f64>(&path, &[2, 1]).unwrap();
    assert_eq!(npy::read(&path).unwrap().shape, [0, 2, 1]);
    frames.push(&[1.0, 2.0]).unwrap();
    frames.push(&[3.0, 4.0, 5.0, 6.0]).unwrap();
    assert_eq!(npy::read(&path).unwrap().shape, [3, 2, 1]);
    frames.truncate(1).unwrap();
    frames.push(&[7.0, 8.0]).unwrap();
    assert!(frames.push(&[9.0]).is_err());
    let array = npy::read(&path).unwrap();
    assert_eq!((array.shape, array.values), (vec![2, 2, 1], vec![1.0, 2.0, 7.0, 8.0]));
}

fn raw_npy(path: &Path, fields: &str, data: &[u8]) -> Result<phistep_io::Array, String> {
    let header = format!("{fields:117}\n");
    fs::write(path, [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), data].concat()).unwrap();
    npy::read(path).map_err(|error| error.to_string())
}

#[test]
fn other_layouts_are_converted_or_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.npy");
    let columns = [1, 4, 2, 5, 3, 6].map(i32::to_be_bytes);
    let array = raw_npy(
        &path,
        "{'descr': '>i4', 'fortran_order': True, 'shape': (2, 3)}",
        columns.as_flattened(),
    );
    assert_eq!(array.unwrap().values, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);

    let refusal = |fields| raw_npy(&path, fields, &[0; 16]).unwrap_err();
    assert!(refusal("{'descr': '<U4', 'fortran_order': False, 'shape': (1,)}").contains("float64"));
    assert!(
        refusal("{'descr': '<f8', 'fortran_order': False, 'shape': (99999999999,)}")
            .contains("shorter")
    );
    assert!(refusal("nonsense").contains("a.npy"));
}

/// The colour at a pixel of the picture with this panel.
fn render(panel: Panel) -> impl Fn(usize, usize) -> [u8; 3] {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.png");
    picture::save(&path, "A title\nwith ∂u/∂t", &[panel]).unwrap();
    let mut reader =
        png::Decoder::new(BufReader::new(File::open(path).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    move |i, j| pixels.as_chunks().0[j * width + i]
}

fn heat(values: Vec<f64>) -> Panel {
    let axes = ["x", "y"].map(|name| (name.to_owned(), vec![0.0, 1.0]));
    Panel::Heat(HeatMap { title: "u".into(), axes, values, to_scale: true })
}

#[test]
fn a_heat_map_has_x_to_the_right_and_y_upward() {
    let colour = render(heat(vec![0.0, 0.0, 1.0, 0.0]));
    // Viridis runs from dark violet to yellow.
    let green = [(85, 90), (455, 90), (85, 458), (455, 458)].map(|(i, j)| colour(i, j)[1] > 200);
    assert_eq!(green, [false, false, false, true]);
}

#[test]
fn constant_huge_and_missing_values_still_give_pictures() {
    for values in [[0.0; 4], [7.0; 4], [f64::MAX, f64::MIN, 0.0, f64::NAN], [1e-320, 0.0, 0.0, 0.0]]
    {
        assert_ne!(render(heat(values.to_vec()))(270, 270), [255; 3]);
        for logarithmic in [false, true] {
            let curves =
                vec![Curve { name: "u".into(), points: values.map(|y| [2.0, y]).to_vec() }];
            let lines = Lines {
                title: String::new(),
                axes: ["step", "error"].map(String::from),
                logarithmic,
                curves,
            };
            assert_eq!(render(Panel::Lines(lines))(80, 200), [0; 3]);
        }
    }
}

#[test]
fn a_mesh_is_drawn_to_scale_and_only_where_it_is() {
    // A strip of 10 x 1, cut along its diagonal, and a far node that belongs to no triangle.
    let nodes = vec![[0.0; 3], [10.0, 0.0, 0.0], [0.0, 1.0, 0.0], [99.0, 99.0, 0.0]];
    let (triangles, values) = (vec![0, 2, 1], vec![0.0, 0.0, 1.0, 1e9]);
    let map = MeshMap { title: "u".into(), nodes, triangles, values };
    let colour = render(Panel::Mesh(map.clone()));
    let filled = |i| Vec::from_iter((225..325).map(|j| colour(i, j)).filter(|&c| c != [255; 3]));
    // The strip is 351 pixels long, from column 94.
    let heights = [96, 270, 450].map(|i| filled(i).len() as f64);
    phistep_core::conformance::assert_close(&heights, &[34.9, 17.5, 0.0], 0.99);
    assert!(filled(96)[0][1] > 200 && filled(96)[33][1] < 20);

    let path = tempfile::tempdir().unwrap();
    let wrong = Panel::Mesh(MeshMap { triangles: vec![0, 1, 4], ..map });
    assert!(picture::save(&path.path().join("p.png"), "", &[wrong]).is_err());
}

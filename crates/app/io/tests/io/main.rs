//! Written files are read back by other code: npyz for arrays, the png decoder for pictures.

mod columns;
mod disk;
mod gmsh;
mod matrices;
mod series;
mod tables;
mod vtk;

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use phistep_io::npy::{self, Frames};
use phistep_io::picture::{self, Curve, HeatMap, Lines, MeshMap, Panel};

/// A `text` with the number `-0.001`, as various programs and people would save it.
fn as_people_save(text: &str) -> Vec<Vec<u8>> {
    let is_number = |line: &str| !line.contains(char::is_alphabetic);
    let continental = text.lines().map(|line| match is_number(line) {
        true => line.replace(", ", " ").replace(' ', ";").replace('.', ",") + "\n",
        false => format!("{line}\n"),
    });
    let texts = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\n\n"),
        format!("Données: α = 2 µm\n{text}"),
        continental.collect(),
        text.replace("0.001", "1D-3"),
        text.replace("0.001", "1d-3").replace('-', "\u{2212}"),
    ];
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let windows = format!("Données en µm\n{}", text.replace('-', "\u{96}"));
    let encoded = [
        wide(&texts[0], u16::to_le_bytes),
        wide(&texts[0], u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        windows.chars().map(|c| c as u8).collect(),
    ];
    texts.map(String::into_bytes).into_iter().chain(encoded).collect()
}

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
    let (row, whole) = npy::read_rows(&path, 1..5).unwrap();
    assert_eq!((row.values, row.shape, whole), (vec![4.0, 5.0, 6.0], vec![1, 3], vec![2, 3]));

    let refusal = |fields| raw_npy(&path, fields, &[0; 16]).unwrap_err();
    assert!(refusal("{'descr': '<U4', 'fortran_order': False, 'shape': (1,)}").contains("float64"));
    assert!(
        refusal("{'descr': '<f8', 'fortran_order': False, 'shape': (99999999999,)}")
            .contains("shorter")
    );
    assert!(refusal("nonsense").contains("a.npy"));
}

#[test]
fn every_common_numeric_type_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let (single, double) = (3_f32.to_le_bytes(), 3_f64.to_le_bytes());
    let whole = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"].map(|kind| (kind, &[3_u8][..]));
    let floats = [
        ("f2", &[0, 0x42][..]),
        ("f4", &single),
        ("f8", &double),
        ("c8", &single),
        ("c16", &double),
    ];
    for (kind, bytes) in whole.into_iter().chain(floats) {
        let fields = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': (1,)}}");
        let array = raw_npy(&folder.path().join("a.npy"), &fields, &[bytes, &[0; 16]].concat());
        assert_eq!(array.unwrap().values, [3.0], "{kind}");
    }
}

proptest::proptest! {
    #![proptest_config(phistep_core::conformance::config(1500))]

    #[test]
    fn a_damaged_npy_header_gives_an_error_or_a_full_array(
        at in 0..56_usize,
        len in 0..4_usize,
        patch in "([-(){}',: 0-9<>|fiU\\[]|99999999999,){0,3}",
    ) {
        let mut fields = "{'descr': '<f8', 'fortran_order': True, 'shape': (2, 1, 2)}".to_owned();
        fields.replace_range(at..at + len, &patch);
        let folder = tempfile::tempdir().unwrap();
        if let Ok(array) = raw_npy(&folder.path().join("a.npy"), &fields, &[0; 32]) {
            proptest::prop_assert_eq!(array.values.len(), array.shape.iter().product::<usize>());
        }
    }
}

#[test]
fn an_animation_has_all_frames_on_one_scale() {
    let folder = tempfile::tempdir().unwrap();
    let (path, levels) = (folder.path().join("a.gif"), [0.0, 0.5, 1.0]);
    let frames = levels.iter().map(|&level| vec![heat(vec![level; 4])]);
    picture::animate(&path, "", frames, [0.0, 1.0]).unwrap();
    let mut decoder = gif::DecodeOptions::new().read_info(File::open(path).unwrap()).unwrap();
    let palette = decoder.global_palette().unwrap().to_vec();
    for level in levels {
        let frame = decoder.read_next_frame().unwrap().unwrap();
        let found = palette.as_chunks::<3>().0
            [usize::from(frame.buffer[230 * usize::from(frame.width) + 270])];
        let expected = colorous::VIRIDIS.eval_continuous(level).into_array();
        assert!(found.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 2), "{found:?}");
    }
    assert!(decoder.read_next_frame().unwrap().is_none());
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

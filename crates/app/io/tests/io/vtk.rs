//! VTK series, decoded again.

use std::fs;

use phistep_core::Complex64;
use phistep_io::vtk::{Field, Geometry, Series};

/// The entries of the array with this name, eight bytes each.
fn entries(text: &str, name: &str) -> Vec<[u8; 8]> {
    let (_, rest) = text.split_once(&format!(" Name=\"{name}\"")).unwrap();
    let digits = Vec::from_iter(('A'..='Z').chain('a'..='z').chain('0'..='9').chain(['+', '/']));
    let sextet = |c| digits.iter().position(|&digit| digit == c).map(|k| format!("{k:06b}"));
    let bits = String::from_iter(rest.split(['>', '<']).nth(1).unwrap().chars().filter_map(sextet));
    let byte = |k: usize| u8::from_str_radix(&bits[8 * k..][..8], 2).unwrap();
    let bytes = Vec::from_iter((0..bits.len() / 8).map(byte));
    let (length, entries) = bytes.as_chunks().0.split_first().unwrap();
    assert_eq!(u64::from_ne_bytes(*length), 8 * entries.len() as u64);
    entries.into()
}

fn reals(text: &str, name: &str) -> Vec<f64> {
    entries(text, name).into_iter().map(f64::from_ne_bytes).collect()
}

#[test]
fn a_grid_is_turned_to_the_order_of_vtk() {
    let folder = tempfile::tempdir().unwrap();
    let axes = [vec![0.0, 1.0], vec![0.0, 10.0, 20.0], vec![0.0, 100.0]];
    let mut series = Series::create(&folder.path().join("u.pvd"), Geometry::Grid(&axes)).unwrap();
    let sum = |k: usize| axes[0][k / 6] + axes[1][k / 2 % 3] + axes[2][k % 2];
    let values = Vec::from_iter((0..12).map(|k| Complex64::new(sum(k), -1.0)));
    series.push(0.25, &[Field::new("u", &values)]).unwrap();

    let text = fs::read_to_string(folder.path().join("u_frames/00000.vtr")).unwrap();
    assert!(text.contains("WholeExtent=\"0 1 0 2 0 1\""));
    assert_eq!(
        reals(&text, "u_re"),
        [0, 1, 10, 11, 20, 21, 100, 101, 110, 111, 120, 121].map(f64::from)
    );
    assert_eq!(reals(&text, "u_im"), [-1.0; 12]);
    assert_eq!((reals(&text, "y"), reals(&text, "TimeValue")), (axes[1].clone(), vec![0.25]));
}

#[test]
fn a_series_is_whole_after_every_change_and_keeps_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let (path, frames) = (folder.path().join("a&b.pvd"), folder.path().join("a&b_frames"));
    let nodes = &[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    let mesh = |cells| Geometry::Mesh { dimension: 2, nodes, cells };
    assert!(Series::create(&path, mesh(&[0, 1, 3])).is_err());
    let mut series = Series::create(&path, mesh(&[2, 0, 1])).unwrap();
    let listed = || {
        let text = fs::read_to_string(&path).unwrap();
        let list = text.split_once("<Collection>\n").unwrap().1;
        list.strip_suffix("</Collection>\n</VTKFile>\n").unwrap().to_owned()
    };
    assert_eq!(listed(), "");

    let field = || Field::new("<u \"1\">\n", &[1.0, 2.0, 3.0]);
    [0.0, 1.0, 2.0].into_iter().for_each(|time| series.push(time, &[field()]).unwrap());
    series.truncate(1).unwrap();
    assert!(
        series.push(3.0, &[field(), field()]).is_err()
            && series.push(f64::NAN, &[field()]).is_err()
    );
    assert!(series.push(3.0, &[Field::new("v", &[1.0])]).is_err());
    series.push(1e-9, &[field()]).unwrap();
    let entry =
        |time, k| format!("<DataSet timestep=\"{time}\" file=\"a&amp;b_frames/0000{k}.vtu\"/>\n");
    assert_eq!(listed(), entry("0.0", 0) + &entry("1e-9", 1));
    assert_eq!(fs::read_dir(&frames).unwrap().count(), 2);

    let text = fs::read_to_string(frames.join("00001.vtu")).unwrap();
    assert_eq!(reals(&text, "&lt;u &quot;1&quot;&gt; "), [1.0, 2.0, 3.0]);
    assert_eq!(entries(&text, "connectivity"), [2, 0, 1].map(i64::to_ne_bytes));
    assert_eq!(entries(&text, "offsets"), [3_i64.to_ne_bytes()]);
}

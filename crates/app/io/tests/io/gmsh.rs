//! One mesh in every dialect of Gmsh's format, and files that are wrong.

use phistep_core::conformance;
use phistep_io::gmsh::{self, Mesh};
use proptest::prelude::*;

/// Before a bar stand the binary types of a line's numbers: `int`, `size_t` or `double`.
const HEAD: &str = "$MeshFormat\nVERSION\n$EndMeshFormat
$Comments\n$Nodes is no section here\n$EndComments
$PhysicalNames\n3\n1 2 \"côté sud\"\n2 2 \"steel\"\n0 1 \"centre\"\n$EndPhysicalNames\n";

const NODES: &str = "$Nodes\n5
iddd|70 0.5 2 0\niddd|4 0 0 0\niddd|30 1 0 0\niddd|2 1 1e0 0\niddd|9 0 1 0\n$EndNodes\n";

const ELEMENTS: &str =
    "$Elements\n7\n1 15 2 1 1 70\n2 1 2 2 1 4 30\n3 1 2 8 1 4 30\n4 1 4 8 2 1 -3 30 2
5 2 2 2 1 4 30 2\n6 2 2 3 1 30 2 4\n7 2 0 4 9 2\n$EndElements\n";

const RUNS: &str = "$Elements\n5\niii|1 3 2\niiiii|1 2 1 4 30\niiiii|2 8 1 4 30\niiiii|3 8 2 30 2
iii|2 2 0\niiii|4 4 30 2\niiii|5 4 9 2\n$EndElements\n";

const BLOCKS: &str = "$Entities\nssss|1 2 1 0\nidddsi|1 0.5 2 0 1 1
iddddddsiisii|1 0 0 0 1 0 0 2 -2 8 2 2 -3\niddddddsis|2 1 0 0 1 1 0 1 8 0
iddddddsisii|1 0 0 0 1 1 0 1 2 2 1 2\n$EndEntities
$Nodes\nssss|3 5 2 70\niiis|0 1 0 1\ns|70\nddd|0.5 2 0\niiis|1 1 1 2\nss|4 30\ndddd|0 0 0 0\ndddd|1 0 0 1
iiis|2 1 0 2\nss|2 9\nddd|1 1 0\nddd|0 1 0\n$EndNodes
$Elements\nssss|3 4 1 4\niiis|1 1 1 1\nsss|1 4 30\niiis|1 2 1 1\nsss|2 30 2
iiis|2 1 2 2\nssss|3 4 30 2\nssss|4 4 9 2\n$EndElements\n$NodeData\ni|0\n$EndNodeData\n";

fn text(version: &str, body: &str) -> String {
    let whole = HEAD.replace("VERSION", &format!("{version} 0 8")) + body;
    whole.split_inclusive('\n').filter_map(|line| line.rsplit('|').next()).collect()
}

fn binary(version: &str, body: &str, big_endian: bool) -> Vec<u8> {
    let whole = HEAD.replace("VERSION", &format!("{version} 1 8\ni|1")) + body;
    let mut bytes = Vec::new();
    for line in whole.lines() {
        let Some((types, words)) = line.split_once('|') else {
            bytes.extend(bytes.last().filter(|&&byte| byte != b'\n').map(|_| b'\n'));
            bytes.extend(line.bytes().chain([b'\n']));
            continue;
        };
        for (kind, word) in types.chars().zip(words.split(' ')) {
            let mut number = match kind {
                'i' => word.parse::<i32>().unwrap().to_le_bytes().to_vec(),
                's' => word.parse::<u64>().unwrap().to_le_bytes().to_vec(),
                _ => word.parse::<f64>().unwrap().to_le_bytes().to_vec(),
            };
            if big_endian {
                number.reverse();
            }
            bytes.extend(number);
        }
    }
    bytes
}

fn dialects() -> Vec<Vec<u8>> {
    let texts = [text("2.2", &[NODES, ELEMENTS].concat()), text("4.1", BLOCKS)];
    let windows = texts.each_ref().map(|text| format!("\u{feff}{}", text.replace('\n', "\r\n")));
    let wide = format!("\u{feff}{}", texts[1]).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let binaries = [false, true]
        .map(|big| [binary("2.2", &[NODES, RUNS].concat(), big), binary("4.1", BLOCKS, big)]);
    let texts = texts.into_iter().chain(windows).map(String::into_bytes);
    texts.chain([wide]).chain(binaries.into_iter().flatten()).collect()
}

fn read(bytes: &[u8]) -> Result<Mesh, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.msh");
    std::fs::write(&path, bytes).unwrap();
    gmsh::read(&path).map_err(|error| error.to_string())
}

#[test]
fn all_dialects_give_the_same_mesh() {
    for bytes in dialects() {
        let mesh = read(&bytes).unwrap();
        let nodes = [[0.5, 2.0], [0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
        assert_eq!(mesh.nodes, nodes.map(|[x, y]| [x, y, 0.0]));
        assert_eq!((mesh.dimension, mesh.cells), (2, vec![1, 2, 3, 1, 4, 3]));
        assert_eq!(mesh.parts, [("côté sud".into(), vec![1, 2]), ("8".into(), vec![1, 2, 2, 3])]);
    }
}

#[test]
fn a_negative_physical_tag_names_its_group_in_every_dialect() {
    let old = [NODES, ELEMENTS].concat();
    let signed = [
        old.replace("2 1 2 2 1", "2 1 2 -2 1"),
        [NODES, RUNS].concat().replace("|1 2 1", "|1 -2 1"),
    ];
    let files = [text("2.2", &signed[0]).into(), binary("2.2", &signed[1], false)];
    for mut bytes in dialects().into_iter().chain(files) {
        let expected = read(&bytes).unwrap();
        let Some(at) = bytes.windows(5).position(|word| word == b"1 2 \"") else { continue };
        bytes.insert(at + 2, b'-');
        assert_eq!(
            (read(&bytes).unwrap(), &expected.parts[0].0[..]),
            (expected.clone(), "côté sud")
        );
    }
    let both =
        text("4.1", &BLOCKS.replace("0 1 8 0", "0 1 2 0")).replace("0 1 \"centre", "1 -2 \"back");
    let parts = read(both.as_bytes()).unwrap().parts;
    assert_eq!(parts[..2], [("back".into(), vec![1, 2]), ("côté sud".into(), vec![2, 3])]);
}

#[test]
fn every_way_to_save_gives_the_same_mesh() {
    let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n0 7 \"côté\"\n$EndPhysicalNames
$Nodes\n2\n1 -0.001 0 0\n2 2.5 0 0\n$EndNodes\n$Elements\n2\n1 15 2 7 1 2\n2 1 2 0 1 1 2\n$EndElements\n";
    for bytes in crate::as_people_save(text) {
        let mesh = read(&bytes).unwrap();
        assert_eq!(mesh.nodes, [[-0.001, 0.0, 0.0], [2.5, 0.0, 0.0]]);
        assert_eq!(mesh.parts, [("côté".into(), vec![1])]);
    }
}

#[test]
fn bad_files_are_refused_with_a_cure() {
    let old = text("2.2", &[NODES, ELEMENTS].concat());
    let only = |elements: &str| text("2.2", &format!("{NODES}$Elements\n{elements}\n$EndElements"));
    let cases = [
        (String::new(), "$MeshFormat"),
        ("Point(1) = {0, 0, 0};".into(), "export the mesh"),
        (text("4", BLOCKS), "version 4.1 or 2.2"),
        (only("1\n1 42 0 4 30 2"), "line 23: elements of type 42"),
        (only("1\n1 1 1 2 30 2"), "Physical Surface"),
        (only("0"), "Physical Surface"),
        (only("1\n1 2 2 0 1 4 30 2"), "Mesh.SaveAll"),
        (only("1\n1 2 1 2 4 30 5"), "the node 5"),
        (only("18446744073709551615\n1 2 1 2 4 30 2"), "`$EndElements` stands where"),
        (old.replace("$Nodes\n5", "$Nodes\n4"), "where `$EndNodes` should be"),
        (old.replace("9 0 1 0", "4 0 1 0"), "two nodes"),
        (old.replace("1e0", "nan"), "non-finite"),
        (old.replace("0.5", "1.000,5"), "`1.000,5`"),
        (old[..old.len() - 20].into(), "the file ends"),
    ];
    for (text, words) in cases {
        let message = read(text.as_bytes()).unwrap_err();
        assert!(message.contains(words) && message.contains("m.msh"), "{message}");
    }
}

proptest! {
    #![proptest_config(conformance::config(1500))]

    #[test]
    fn a_damaged_file_gives_an_error_or_a_sound_mesh(
        mut bytes in prop::sample::select(dialects()),
        changes in prop::collection::vec((any::<prop::sample::Index>(), 0..4_usize, 0..9_usize), 1..3),
    ) {
        let scraps: [&[u8]; 9] = [b"", b"0", b"1", b"9", b"-", b"\n", b"\0", b"\xff", b"99999999999999"];
        for (place, removed, scrap) in changes {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), scraps[scrap].iter().copied());
        }
        if let Ok(Mesh { nodes, cells, starts, tags, parts, .. }) = read(&bytes) {
            prop_assert!(!cells.is_empty() && starts.get(tags.len()) == Some(&cells.len()));
            let mut mentioned = cells.iter().chain(parts.iter().flat_map(|part| &part.1));
            prop_assert!(mentioned.all(|&node| node < nodes.len()));
        }
    }
}

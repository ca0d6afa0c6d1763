//! Tables that grow, and checkpoints.

use std::fs;

use phistep_io::checkpoint::Checkpoint;
use phistep_io::csv::Series;

#[test]
fn a_table_keeps_names_as_text_and_drops_a_torn_frame() {
    let folder = tempfile::tempdir().unwrap();
    let (path, names) = (folder.path().join("s.csv"), ["=1+1", "a,\"b"].map(String::from));
    let push = |series: &mut Series, t| {
        series.push(t, |cells, i| cells.extend([i as f64, 1e-300])).unwrap()
    };
    push(&mut Series::open(&path, &names, 2, 0).unwrap(), 0.5);
    fs::write(&path, fs::read_to_string(&path).unwrap() + "0.7,0.0,1e-300\n0.7,1").unwrap();
    push(&mut Series::open(&path, &names, 2, 1).unwrap(), 1.0);
    let rows = "0.5,0.0,1e-300\n0.5,1.0,1e-300\n1.0,0.0,1e-300\n1.0,1.0,1e-300\n";
    assert_eq!(fs::read_to_string(&path).unwrap(), format!("t,\"'=1+1\",\"a,\"\"b\"\n{rows}"));
    assert!(Series::open(&path, &names, 2, 3).unwrap_err().to_string().contains("missing"));
}

#[test]
fn a_checkpoint_is_read_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c");
    let checkpoint =
        Checkpoint { heading: "é".into(), lists: vec![vec![], vec![0.1, f64::INFINITY]] };
    checkpoint.write_with(&path, [(2, [3.0, 4.0])]).unwrap();
    let lists = Checkpoint::read_some(&path, |list| list == 2).unwrap().lists;
    assert_eq!(lists, [vec![], vec![], vec![3.0, 4.0]]);
    assert!(checkpoint.write_with(&path, [(3, [3.0, 4.0])]).is_err());
    checkpoint.write(&path).unwrap();
    assert_eq!(Checkpoint::read(&path).unwrap(), checkpoint);
    let sound = fs::read(&path).unwrap();
    for at in 0..sound.len() {
        let mut flipped = sound.clone();
        flipped[at] ^= 16;
        for bytes in [&flipped, &sound[..at]] {
            fs::write(&path, bytes).unwrap();
            assert!(Checkpoint::read(&path).is_err());
        }
    }
}

//! Files that are replaced, and file systems that cannot sync.
#![cfg(unix)]

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use phistep_io::{Array, disk, matrix};

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_cannot_be_synced_is_no_failure() {
    let device = File::options().write(true).open("/dev/null").unwrap();
    assert!(device.sync_all().is_err() && disk::sync(&device).is_ok());
}

#[test]
fn a_replaced_matrix_keeps_its_links_its_permissions_and_its_neighbours() {
    let folder = tempfile::tempdir().unwrap();
    let [file, link, neighbour] = ["a.csv", "b.csv", "a.csv.part"].map(|n| folder.path().join(n));
    [&file, &neighbour].iter().for_each(|path| fs::write(path, "mine").unwrap());
    fs::set_permissions(&file, Permissions::from_mode(0o600)).unwrap();
    symlink(&file, &link).unwrap();
    matrix::write(&link, &Array::new(vec![1], &[2.0])).unwrap();
    assert_eq!(
        [&file, &neighbour].map(|path| fs::read_to_string(path).unwrap()),
        ["2e0\n", "mine"]
    );
    assert!(link.is_symlink() && fs::read_dir(&folder).unwrap().count() == 3);
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);
}

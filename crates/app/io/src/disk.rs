//! Files that are never seen half written, and a way to know them again.
//!
//! A file survives a power cut once both it and the folder that lists it are synced (fsync(2)).

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use flate2::CrcReader;

use crate::Error;

/// What the name of a file ends in while it is being written.
pub const PARTIAL: &str = ".part";

/// Has `write` fill a file beside `path`, which then takes its place, and waits until the disk has it.
pub fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> Result<(), Error> {
    replace_through(PARTIAL, path, write).map_err(Error::writing(path))
}

/// Replaces a file that a user has named. Links to it and its permissions stay, no other file of
/// the user's is touched, and a pipe or a device is written into.
pub(crate) fn overwrite(
    path: &Path,
    write: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    let ending = format!(".{}{PARTIAL}", std::process::id());
    if path.is_file() {
        let permissions = File::options().write(true).open(path)?.metadata()?.permissions();
        replace_through(&ending, &path.canonicalize()?, |file| {
            // Some file systems have no permissions.
            file.set_permissions(permissions).ok();
            write(file)
        })
    } else if path.symlink_metadata().is_ok() {
        write(&File::create(path)?)
    } else {
        replace_through(&ending, path, write)
    }
}

fn replace_through(
    ending: &str,
    path: &Path,
    write: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(ending);
    let written = File::create(&partial).and_then(|file| write(&file).and_then(|()| sync(&file)));
    let outcome = written.and_then(|()| fs::rename(&partial, path));
    outcome.inspect_err(|_| drop(fs::remove_file(&partial)))?;
    sync_folder(folder_of(path))
}

/// Waits until the disk has `file`, if its file system can tell.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| match error.kind() {
        ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ => Err(error),
    })
}

/// Waits until the disk has the names in a folder.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    match File::open(path) {
        // Windows opens no folder, and Unix none that may only be written into.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
        folder => sync(&folder?),
    }
}

/// Creates a folder and those above it, and waits until the disk has them.
pub fn create_folder(path: &Path) -> io::Result<()> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
    let missing = Vec::from_iter(path.ancestors().take_while(is_missing));
    fs::create_dir_all(path)?;
    missing.into_iter().try_for_each(|folder| sync_folder(folder_of(folder)))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Twenty-four hexadecimal digits: the length of a file, and the CRC-32 of its first `bytes`.
pub fn stamp(path: &Path, bytes: u64) -> io::Result<String> {
    let file = File::open(path)?;
    let (len, mut reader) = (file.metadata()?.len(), CrcReader::new(file.take(bytes)));
    io::copy(&mut reader, &mut io::sink())?;
    Ok(format!("{len:016x}{:08x}", reader.crc().sum()))
}

//! The folder of a run, in which only files of earlier runs are replaced.
//!
//! A hidden list names them, each with a stamp of its contents once it is complete. A lock on the
//! list keeps a second run out.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use phistep_formula::Diagnostic;
use phistep_io::disk::{self, PARTIAL};

use crate::error::Result;

const LIST: &str = ".phistep-files";
/// As long as a stamp, so that the list need not grow on a full disk.
const UNSTAMPED: &str = "------------------------";
const STAMPED_BYTES: u64 = 4 << 20;

pub(crate) struct Folder {
    path: PathBuf,
    list: File,
    stamps: BTreeMap<String, String>,
}

impl Folder {
    /// Creates the folder if need be, and reserves the `names` in it. It fails, with nothing of the
    /// user's touched, if one of them is taken.
    pub(crate) fn claim(path: &Path, names: &[String]) -> Result<Self> {
        let refusal = |cause: String| Diagnostic::new(cause, "choose another folder with --out");
        let open = || {
            disk::create_folder(path)?;
            File::options()
                .read(true)
                .write(true)
                .create(true)
                .truncate(false)
                .open(path.join(LIST))
        };
        let mut list = open()
            .map_err(|cause| refusal(format!("cannot write into {}: {cause}", path.display())))?;
        // Some network disks have no locks.
        if let Err(TryLockError::WouldBlock) = list.try_lock() {
            return Err(refusal(format!("another run is writing into {}", path.display())).into());
        }
        let mut text = String::new();
        list.read_to_string(&mut text).map_err(phistep_io::Error::reading(&path.join(LIST)))?;
        let entries = text.lines().filter_map(|line| line.split_once(' '));
        let stamps = entries.map(|(stamp, name)| (name.into(), stamp.into())).collect();
        let mut folder = Self { path: path.into(), list, stamps };
        if let Err(refusal) = names.iter().try_for_each(|name| folder.check(name, names)) {
            if folder.stamps.is_empty() {
                folder.remove(LIST);
            }
            return Err(refusal.into());
        }
        folder.stamps.extend(names.iter().map(|name| (name.clone(), UNSTAMPED.into())));
        folder.write_list(&folder.stamps)?;
        folder.sync().map(|()| folder)
    }

    /// Moves the files of these claimed `names`, in this order, to the folder at `path`. They
    /// replace those that an earlier run has left there.
    pub(crate) fn set_aside(&self, names: &[String], path: &Path) -> Result<()> {
        let aside = Self::claim(path, names)?;
        names.iter().for_each(|name| aside.remove(name));
        for name in names.iter().filter(|name| self.join(name).exists()) {
            let target = aside.place(name)?;
            let is_frame =
                |path: &PathBuf| path.extension().is_some_and(|e| e == "vtr" || e == "vtu");
            let frames = fs::read_dir(&target).into_iter().flatten().flatten();
            frames
                .map(|frame| frame.path())
                .filter(is_frame)
                .for_each(|path| _ = fs::remove_file(path));
            fs::remove_dir(&target).ok();
            fs::rename(self.join(name), &target).map_err(phistep_io::Error::writing(&target))?;
        }
        aside.sync().and_then(|()| aside.stamp(names))
    }

    /// The names that a run has reserved and not stamped, and those of its `complete` files that
    /// have not changed since.
    pub(super) fn own(&self, complete: &[String]) -> impl Iterator<Item = String> {
        let is_own = |(name, stamp): &(&String, &String)| {
            Path::new(name).file_name().is_some_and(|last| last == name.as_str())
                && (*stamp == UNSTAMPED || complete.contains(name))
                && self.check(name, &[]).is_ok()
        };
        self.stamps.iter().filter(is_own).map(|(name, _)| name.clone())
    }

    /// Waits until the disk knows which files the folder has.
    pub(crate) fn sync(&self) -> Result<()> {
        Ok(disk::sync_folder(&self.path).map_err(phistep_io::Error::writing(&self.path))?)
    }

    pub(crate) fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The path of a claimed `name`, with the folders on the way to it made.
    pub(crate) fn place(&self, name: &str) -> Result<PathBuf> {
        let path = self.join(name);
        path.parent()
            .map_or(Ok(()), disk::create_folder)
            .map_err(phistep_io::Error::writing(&path))?;
        Ok(path)
    }

    /// Removes the file of a claimed `name`, if there is one.
    pub(crate) fn remove(&self, name: &str) {
        fs::remove_file(self.join(name)).ok();
    }

    /// Notes the contents of these files, which are complete.
    pub(crate) fn stamp(&self, names: &[String]) -> Result<()> {
        let mut stamps = self.stamps.clone();
        stamps.retain(|name, _| self.join(name).exists());
        for name in names {
            if let Ok(stamp) = disk::stamp(&self.join(name), STAMPED_BYTES) {
                stamps.insert(name.clone(), stamp);
            }
        }
        self.write_list(&stamps)
    }

    fn check(&self, name: &str, all: &[String]) -> Result<(), Diagnostic> {
        // Where the disk ignores case, a field `T` would overwrite the times.
        let ignores_case = self.join(&LIST.to_uppercase()).exists();
        let folded = |name: &str| name.to_lowercase().to_uppercase();
        let is_twin =
            |other: &&String| ignores_case && *other != name && folded(other) == folded(name);
        if let Some(twin) = all.iter().find(is_twin) {
            let message = format!("{name} and {twin} are the same file on this disk");
            return Err(Diagnostic::new(message, "rename the field"));
        }
        let (path, stamp) = (self.join(name), self.stamps.get(name));
        let partial = self.join(&format!("{name}{PARTIAL}"));
        let (path, fault) = match (fs::symlink_metadata(&path), stamp) {
            (Err(_), None) if partial.exists() => (partial, "phistep did not write it"),
            (Err(_), _) => return Ok(()),
            (Ok(found), Some(stamp)) if !found.is_symlink() => {
                if stamp == UNSTAMPED
                    || disk::stamp(&path, STAMPED_BYTES).is_ok_and(|s| s == *stamp)
                {
                    return Ok(());
                }
                (path, "it has changed since phistep wrote it")
            }
            _ => (path, "phistep did not write it"),
        };
        let message = format!("{} would be overwritten, but {fault}", path.display());
        Err(Diagnostic::new(message, "move it away, or choose another folder with --out"))
    }

    fn write_list(&self, stamps: &BTreeMap<String, String>) -> Result<()> {
        let lines = stamps.iter().map(|(name, stamp)| format!("{stamp} {name}\n"));
        let (text, mut list) = (String::from_iter(lines), &self.list);
        let mut write = || -> io::Result<()> {
            list.rewind()?;
            list.write_all(text.as_bytes())?;
            list.set_len(text.len() as u64)?;
            disk::sync(list)
        };
        Ok(write().map_err(phistep_io::Error::writing(&self.path.join(LIST)))?)
    }
}

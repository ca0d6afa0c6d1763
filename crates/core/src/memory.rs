//! Refuses work that cannot fit, where the system tells its memory.

use std::fmt::Display;
use std::path::Path;

use crate::{Error, Result};

/// Fails, naming the `cure`, if `what` takes more `bytes` than this process may have.
pub fn check(what: impl Display, bytes: f64, cure: &'static str) -> Result<()> {
    check_share(&what, bytes, 1, cure)
}

/// Fails if `what` takes more `bytes` than one of several `processes` on this machine may have.
pub fn check_share(
    what: &dyn Display,
    bytes: f64,
    processes: usize,
    cure: &'static str,
) -> Result<()> {
    match installed(Path::new("/"), processes as f64) {
        Some(installed) if bytes > installed => {
            let (bytes, installed) = (text(bytes), text(installed));
            let reason =
                format!("{what} would need about {bytes} of memory, but there is only {installed}");
            Err(Error::Unsuitable { reason, cure })
        }
        _ => Ok(()),
    }
}

/// The bytes that one of several `processes` may have, as the file system at `root` tells: the least
/// of its own limits, and of its share of those on the machine and on its control groups.
pub fn installed(root: &Path, processes: f64) -> Option<f64> {
    let read = |path: &Path, label: &str| {
        let table = std::fs::read_to_string(root.join(path)).ok()?;
        let line = table.lines().find_map(|line| line.strip_prefix(label))?;
        line.split_whitespace().next()?.parse::<f64>().ok()
    };
    let mut shared =
        Vec::from_iter(read(Path::new("proc/meminfo"), "MemTotal:").map(|kb| 1024.0 * kb));
    // Each line is `number:controllers:path`; version 2 names no controllers (cgroups(7)).
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    for (controllers, group) in
        groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'))
    {
        let file = match controllers {
            "" => "memory.max",
            _ if controllers.split(',').any(|name| name == "memory") => "memory.limit_in_bytes",
            _ => continue,
        };
        // Slurm and systemd set the limit on a group above that of the process.
        let mount = Path::new("sys/fs/cgroup").join(controllers);
        let above = Path::new(group.trim_start_matches('/')).ancestors();
        shared.extend(above.filter_map(|group| read(&mount.join(group).join(file), "")));
    }
    let own = ["Max address space", "Max data size"]
        .map(|label| read(Path::new("proc/self/limits"), label));
    shared
        .into_iter()
        .map(|bytes| bytes / processes)
        .chain(own.into_iter().flatten())
        .reduce(f64::min)
}

/// A number of `bytes` in megabytes or gigabytes.
pub fn text(bytes: f64) -> String {
    if bytes < 1e9 {
        format!("{} MB", (bytes / 1e6).ceil())
    } else {
        format!("{:.1} GB", bytes / 1e9)
    }
}

//! Refuses work that cannot fit, where the system tells its memory.

use std::fmt::Display;
use std::path::Path;

use phistep_formula::Refusal;

pub(crate) fn check(what: impl Display, bytes: f64, cure: &str) -> Result<(), Refusal> {
    check_share(what, bytes, 1, cure)
}

/// The same for one of several `processes` on this machine.
pub(crate) fn check_share(
    what: impl Display,
    bytes: f64,
    processes: usize,
    cure: &str,
) -> Result<(), Refusal> {
    match installed(Path::new("/"), processes as f64) {
        Some(installed) if bytes > installed => {
            let (bytes, installed) = (text(bytes), text(installed));
            let message =
                format!("{what} would need about {bytes} of memory, but there is only {installed}");
            Err(Refusal::new(message, cure))
        }
        _ => Ok(()),
    }
}

/// The least of the limits on this process, and of its share of those on the machine and on its
/// control groups, in the file system at `root`.
fn installed(root: &Path, processes: f64) -> Option<f64> {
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

pub(crate) fn text(bytes: f64) -> String {
    if bytes < 1e9 {
        format!("{} MB", (bytes / 1e6).ceil())
    } else {
        format!("{:.1} GB", bytes / 1e9)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_any_group_or_of_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        let groups = "4:memory:/slurm/job_7/step_0\n3:cpu:/other\n0::/user.slice/run.scope\n";
        for (path, text, least) in [
            ("proc/meminfo", "MemTotal:  1000 kB\n", 512e3),
            ("proc/self/cgroup", groups, 512e3),
            ("sys/fs/cgroup/user.slice/run.scope/memory.max", "max\n", 512e3),
            ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "2\n", 512e3),
            ("sys/fs/cgroup/memory.max", "9000\n", 4500.0),
            ("sys/fs/cgroup/user.slice/memory.max", "8000\n", 4000.0),
            ("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "6000\n", 3000.0),
            ("proc/self/limits", "Max data size   2000   unlimited   bytes\n", 2000.0),
        ] {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(&path, text).unwrap();
            assert_eq!(installed(root.path(), 2.0), Some(least), "{}", path.display());
        }
    }
}

//! Refuses work that cannot fit, where the system tells its memory.

use std::fmt::Display;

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
    match installed(processes as f64) {
        Some(installed) if bytes > installed => {
            let (bytes, installed) = (text(bytes), text(installed));
            let message =
                format!("{what} would need about {bytes} of memory, but there is only {installed}");
            Err(Refusal::new(message, cure))
        }
        _ => Ok(()),
    }
}

/// The least of a share of the memory of the machine or container, and of the limit on this process.
fn installed(processes: f64) -> Option<f64> {
    let limits = [
        ("/proc/meminfo", "MemTotal:", 1024.0 / processes),
        ("/sys/fs/cgroup/memory.max", "", 1.0 / processes),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1.0 / processes),
        ("/proc/self/limits", "Max address space", 1.0),
    ];
    let read = |(path, label, unit): (&str, &str, f64)| {
        let table = std::fs::read_to_string(path).ok()?;
        let number =
            table.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
        Some(unit * number.parse::<f64>().ok()?)
    };
    limits.into_iter().filter_map(read).reduce(f64::min)
}

pub(crate) fn text(bytes: f64) -> String {
    if bytes < 1e9 {
        format!("{} MB", (bytes / 1e6).ceil())
    } else {
        format!("{:.1} GB", bytes / 1e9)
    }
}

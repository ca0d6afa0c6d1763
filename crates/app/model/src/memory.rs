//! Refuses work that cannot fit, where the system tells its memory.

use std::fmt::Display;

use phistep_formula::Refusal;

pub(crate) fn check(what: impl Display, bytes: f64, cure: &str) -> Result<(), Refusal> {
    match installed() {
        Some(installed) if bytes > installed => {
            let (bytes, installed) = (text(bytes), text(installed));
            let message = format!(
                "{what} would need about {bytes} of memory, but this machine has {installed}"
            );
            Err(Refusal::new(message, cure))
        }
        _ => Ok(()),
    }
}

fn installed() -> Option<f64> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes =
        table.lines().find_map(|line| line.strip_prefix("MemTotal:"))?.split_whitespace().next()?;
    Some(1024.0 * kilobytes.parse::<f64>().ok()?)
}

pub(crate) fn text(bytes: f64) -> String {
    if bytes < 1e9 {
        format!("{} MB", (bytes / 1e6).ceil())
    } else {
        format!("{:.1} GB", bytes / 1e9)
    }
}

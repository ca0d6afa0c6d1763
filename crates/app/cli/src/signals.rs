//! Requests to stop. A run answers with a checkpoint and then dies by the signal, since only that
//! tells a shell to leave its loop.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// The number of the last one that came, or 0.
static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Makes Ctrl-C, a request to terminate and a hang-up set `interrupt`. A second Ctrl-C ends the
/// process at once.
pub(crate) fn catch(interrupt: &Arc<AtomicBool>) -> io::Result<()> {
    flag::register_conditional_default(SIGINT, Arc::clone(interrupt))?;
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
        flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize)?;
        flag::register(signal, Arc::clone(interrupt))?;
    }
    Ok(())
}

/// Dies by the signal that was caught, if there was one.
pub(crate) fn obey() {
    let signal = RECEIVED.load(Ordering::SeqCst);
    if signal != 0 {
        low_level::emulate_default_handler(signal as i32).ok();
    }
}

/// Makes a file at its size limit a failed write, like a full disk.
pub(crate) fn survive_size_limit() {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
}

/// `SIGHUP`, if the system tells that it is not ignored: to catch it would undo `nohup`.
fn hang_up() -> Option<i32> {
    const SIGHUP: i32 = 1;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let ignored = u128::from_str_radix(ignored.trim(), 16).ok()?;
    (ignored & (1 << (SIGHUP - 1)) == 0).then_some(SIGHUP)
}

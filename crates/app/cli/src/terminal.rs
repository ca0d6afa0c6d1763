//! The terminal: results go to standard output and all else to standard error, and signals come.

use std::fmt::Display;
use std::io::{self, Write, stderr, stdout};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use miette::{LabeledSpan, MietteDiagnostic, MietteHandlerOpts, NamedSource, Report};
use phistep_model::Error;
use signal_hook::{consts, flag};

use crate::INTERRUPTED;

static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// Leaves all printing to the first rank.
pub(crate) fn silence() {
    IS_SILENT.store(true, Ordering::Relaxed);
}

fn speak(print: impl FnOnce() -> io::Result<()>) {
    if !IS_SILENT.load(Ordering::Relaxed) {
        print().ok();
    }
}

/// Prints the help, the version or what is wrong with the arguments.
pub(crate) fn usage(usage: &clap::Error) -> ExitCode {
    speak(|| usage.print());
    ExitCode::from(usage.exit_code() as u8)
}

/// Prints a result. A reader that has gone away, as `head` does, is no error.
pub(crate) fn print(text: impl Display) {
    speak(|| writeln!(stdout(), "{text}"));
}

/// Prints a message.
pub(crate) fn tell(text: impl Display) {
    speak(|| writeln!(stderr(), "{text}"));
}

/// Prints an error, with the place in the problem file if it has one.
pub(crate) fn report(error: &Error) {
    let Error::Invalid(invalid) = error else { return tell(format_args!("error: {error}")) };
    let Some(place) = &invalid.place else {
        return tell(format_args!("error: {}\n  help: {}", invalid.message, invalid.help));
    };
    // Wrapped lines would keep scripts from finding a message.
    miette::set_hook(Box::new(|_| {
        Box::new(MietteHandlerOpts::new().wrap_lines(false).context_lines(1).build())
    }))
    .ok();
    let label = LabeledSpan::underline(place.span.clone());
    let diagnostic =
        MietteDiagnostic::new(&invalid.message).with_help(&invalid.help).with_label(label);
    let source = NamedSource::new(&place.name, place.text.clone());
    tell(format!("{:?}", Report::new(diagnostic).with_source_code(source)).trim_end());
}

/// Runs `work`, which reports the fraction done, under a progress bar. Only a terminal shows it.
pub(crate) fn with_progress<R>(work: impl FnOnce(&mut dyn FnMut(f64)) -> R) -> R {
    const UNITS: u64 = 10_000;
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} so far, {eta} left");
    let bar =
        ProgressBar::new(UNITS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if IS_SILENT.load(Ordering::Relaxed) {
        bar.set_draw_target(ProgressDrawTarget::hidden());
    }
    let mut is_first = true;
    let result = work(&mut |fraction| {
        bar.set_position((fraction * UNITS as f64) as u64);
        // A resumed run has not come that far so fast.
        if std::mem::take(&mut is_first) {
            bar.reset_eta();
        }
    });
    bar.finish_and_clear();
    result
}

/// Makes Ctrl-C and a request to terminate set `interrupt`. A second Ctrl-C ends the process.
pub(crate) fn catch_signals(interrupt: &Arc<AtomicBool>) -> io::Result<()> {
    flag::register_conditional_shutdown(consts::SIGINT, INTERRUPTED.into(), Arc::clone(interrupt))?;
    for signal in [consts::SIGINT, consts::SIGTERM] {
        flag::register(signal, Arc::clone(interrupt))?;
    }
    // A file at its size limit is then a failed write, like a full disk.
    #[cfg(unix)]
    flag::register(consts::SIGXFSZ, Arc::default())?;
    Ok(())
}

//! The terminal: results go to standard output and all else to standard error.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write, stderr, stdout};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use miette::{LabeledSpan, MietteDiagnostic, MietteHandlerOpts, Report};
use phistep_model::Error;

use crate::excerpt::{Excerpt, abridged, printable};

static IS_SILENT: AtomicBool = AtomicBool::new(false);
/// Why something could not be printed.
static FAILURE: OnceLock<io::Error> = OnceLock::new();

/// Leaves all printing to the first rank.
pub(crate) fn silence() {
    IS_SILENT.store(true, Ordering::Relaxed);
}

/// A reader that has gone away, as `head` does, is no failure.
fn speak(print: impl FnOnce() -> io::Result<()>) {
    if !IS_SILENT.load(Ordering::Relaxed)
        && let Err(error) = print().and_then(|()| stdout().flush())
        && error.kind() != ErrorKind::BrokenPipe
    {
        FAILURE.set(error).ok();
    }
}

/// Why something could not be printed, if so.
pub(crate) fn failure() -> Option<&'static io::Error> {
    FAILURE.get()
}

/// Prints the help, the version or what is wrong with the arguments, and returns the exit status.
pub(crate) fn usage(usage: &clap::Error) -> u8 {
    if usage.use_stderr() {
        tell(usage.to_string().trim_end());
    } else {
        speak(|| usage.print());
    }
    usage.exit_code() as u8
}

/// Prints a result.
pub(crate) fn print(text: impl Display) {
    speak(|| writeln!(stdout(), "{}", printable(&text.to_string())));
}

/// Prints a message.
pub(crate) fn tell(text: impl Display) {
    speak(|| writeln!(stderr(), "{}", abridged(&text.to_string())));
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
    let excerpt = Excerpt::new(place);
    let diagnostic = MietteDiagnostic::new(abridged(&invalid.message))
        .with_help(abridged(&invalid.help))
        .with_label(LabeledSpan::underline(excerpt.span.clone()));
    let report = format!("{:?}", Report::new(diagnostic).with_source_code(excerpt));
    speak(|| writeln!(stderr(), "{}", report.trim_end()));
}

/// An error as text without colours, with the line of the problem that is at fault.
pub fn plain_report(error: &Error) -> String {
    let place = if let Error::Invalid(invalid) = error { invalid.place.as_ref() } else { None };
    let excerpt = place.map(|place| format!("\n{}", Excerpt::new(place).underlined()));
    abridged(&error.to_string()) + &excerpt.unwrap_or_default()
}

/// A progress bar, which only a terminal shows.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    const UNITS: u64 = 10_000;

    pub(crate) fn new() -> Self {
        let style =
            ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} so far, {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(Self::UNITS).with_style(style);
        if IS_SILENT.load(Ordering::Relaxed) {
            bar.set_draw_target(ProgressDrawTarget::hidden());
        }
        Self(bar)
    }

    /// Runs `work`, which reports the fraction done.
    pub(crate) fn follow<R>(&self, work: impl FnOnce(&mut dyn FnMut(f64)) -> R) -> R {
        let mut is_first = true;
        let result = work(&mut |fraction| {
            self.0.set_position((fraction * Self::UNITS as f64) as u64);
            // A resumed run has not come that far so fast.
            if std::mem::take(&mut is_first) {
                self.0.reset_eta();
            }
        });
        self.clear();
        result
    }

    pub(crate) fn clear(&self) {
        self.0.finish_and_clear();
    }
}

//! The `phistep` command: arguments, progress and messages. The numerics are elsewhere.

mod arguments;
mod commands;
mod excerpt;
mod ranks;
mod reports;
mod signals;
mod terminal;

use std::ffi::OsString;

use clap::Parser;
use phistep_model::{Error, Team};

use crate::arguments::{Arguments, Command};
#[doc(hidden)]
pub use crate::terminal::plain_report;

const SUCCESS: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

/// The exit status of a command, or why it has none.
type Outcome = Result<u8, Error>;

/// Runs the command with these `words`, of which the first is its name, and returns the exit status.
/// It takes over the signals and the threads of the process, which must end after it.
#[doc(hidden)]
pub fn main(words: &[OsString]) -> u8 {
    signals::survive_size_limit();
    // The team outlives the report: a launcher ends all ranks as soon as one has failed.
    let status = match ranks::join() {
        Ok(team) => conclude(run(&team, words)),
        Err(error) => conclude(Err(error)),
    };
    signals::obey();
    status
}

/// Tells what has gone wrong, and returns the exit status.
fn conclude(outcome: Outcome) -> u8 {
    let status = outcome.unwrap_or_else(|error| {
        terminal::report(&error);
        if matches!(error, Error::Invalid(_)) { BAD_INPUT } else { FAILED }
    });
    let Some(error) = terminal::failure() else { return status };
    terminal::tell(format_args!("error: cannot print: {error}"));
    status.max(FAILED)
}

fn run(team: &Team, words: &[OsString]) -> Outcome {
    if team.rank() > 0 {
        terminal::silence();
    }
    let arguments = Arguments::try_parse_from(words);
    // Ranks that went different ways would wait for each other.
    let words = format!("{:?}", words.get(1..)).into_bytes();
    if !team.all(team.broadcast(0, words.clone()) == words) {
        return Ok(commands::refuse("the ranks have different arguments", "give all the same"));
    }
    let command = match arguments {
        Ok(arguments) => arguments.command,
        Err(usage) => return Ok(terminal::usage(&usage)),
    };
    match command {
        Command::Solve { problem, run, resume } => commands::solve(team, &problem, &run, resume),
        Command::Check { problem } => commands::check(team, &problem),
        Command::Converge { .. }
        | Command::Fit { .. }
        | Command::Expm { .. }
        | Command::Expmv { .. }
            if !team.is_alone() =>
        {
            let cure = "run it without mpirun, on threads; `solve` and `check` have one";
            Ok(commands::refuse("this command has no distributed form", cure))
        }
        Command::Converge { problem, run, study } => {
            commands::converge(team, &problem, &run, &study)
        }
        Command::Fit { fit, run } => commands::fit(fit, &run),
        Command::Example { name } => commands::example(name.as_deref()),
        Command::List => Ok(commands::list()),
        Command::Expm { function, time } => commands::expm(&function, time),
        Command::Expmv { function, action } => commands::expmv(&function, action),
        Command::Completions { shell } => Ok(commands::completions(shell)),
    }
}

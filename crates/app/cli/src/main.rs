//! The `phistep` command: arguments, progress and messages. The numerics are elsewhere.

mod arguments;
mod commands;
mod ranks;
mod reports;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use phistep_model::{Error, Team};

use crate::arguments::{Arguments, Command};

/// It keeps freed tables for the next step length, and asks for huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    // The team outlives the report: a launcher ends all ranks as soon as one has failed.
    let team = ranks::join();
    let outcome = match team {
        Ok(ref team) => run(team),
        Err(error) => Err(error),
    };
    outcome.unwrap_or_else(|error| {
        terminal::report(&error);
        ExitCode::from(if matches!(error, Error::Invalid(_)) { BAD_INPUT } else { FAILED })
    })
}

fn run(team: &Team) -> Result<ExitCode, Error> {
    if team.rank() > 0 {
        terminal::silence();
    }
    let arguments = Arguments::try_parse();
    // Ranks that went different ways would wait for each other.
    let words = format!("{:?}", Vec::from_iter(std::env::args_os().skip(1))).into_bytes();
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
        Command::Converge { .. } | Command::Expm { .. } | Command::Expmv { .. }
            if !team.is_alone() =>
        {
            let cure = "run it without mpirun, on threads; `solve` and `check` have one";
            Ok(commands::refuse("this command has no distributed form", cure))
        }
        Command::Converge { problem, run, study } => {
            commands::converge(team, &problem, &run, &study)
        }
        Command::Example { name } => commands::example(name.as_deref()),
        Command::List => Ok(commands::list()),
        Command::Expm { function, time } => commands::expm(&function, time),
        Command::Expmv { function, action } => commands::expmv(&function, action),
        Command::Completions { shell } => Ok(commands::completions(shell)),
    }
}

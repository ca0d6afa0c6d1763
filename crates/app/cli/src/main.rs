//! The `phistep` command as a program of its own.

use std::process::ExitCode;

/// It keeps freed tables for the next step length, and asks for huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    phistep_cli::main(&Vec::from_iter(std::env::args_os())).into()
}

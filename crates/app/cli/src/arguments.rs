//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use phistep_model::EXAMPLES;

/// Solves stiff PDEs with exponential integrators.
#[derive(Parser)]
#[command(
    name = "phistep",
    version,
    after_help = "Exit status: 0 success, 1 the computation failed, 2 bad input."
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Solve a problem, and write its frames, pictures and summary
    Solve {
        #[command(flatten)]
        problem: ProblemArguments,
        #[command(flatten)]
        run: RunArguments,
    },
    /// Show the linear part and the reaction, the choices made and why, and the memory needed
    Check {
        #[command(flatten)]
        problem: ProblemArguments,
    },
    /// Measure errors, observed orders and cost as the step shrinks
    Converge {
        #[command(flatten)]
        problem: ProblemArguments,
        #[command(flatten)]
        run: RunArguments,
        /// The steps to try [default: a coarse one, halved four times]
        #[arg(long, value_name = "H,H,...", value_delimiter = ',')]
        steps: Vec<f64>,
        /// The methods to compare [default: that of the problem]
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        methods: Vec<String>,
    },
    /// List the built-in examples, or print one as a problem file
    Example {
        /// The example to print
        name: Option<String>,
    },
    /// List the spaces, methods, phi back ends and corrections
    List,
}

#[derive(Args)]
pub(crate) struct ProblemArguments {
    /// A problem file, or the name of a built-in example
    #[arg(default_value = EXAMPLES[0].name)]
    pub(crate) problem: PathBuf,
    /// Override a key of the file, as in --set time.step=0.01
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

#[derive(Args)]
pub(crate) struct RunArguments {
    /// The folder to write into; by default output/NAME, after the problem
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// The number of threads; by default one for each core
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Print the result as JSON, alone, on standard output
    #[arg(long)]
    pub(crate) json: bool,
}

//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use num_complex::Complex64;
use phistep_model::{EXAMPLES, PoleFamily, Solves, Tuning};

/// Solves stiff PDEs with exponential integrators.
#[derive(Parser)]
#[command(
    name = "phistep",
    version,
    after_help = "Exit status: 0 success, 1 the computation failed, 2 bad input, 128 + N stopped by the signal N."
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
        /// Go on from the checkpoint in the folder, if it has one
        #[arg(long)]
        resume: bool,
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
        #[command(flatten)]
        study: StudyArguments,
    },
    /// Find the parameters with which the series of a problem explain measurements
    Fit {
        #[command(flatten)]
        fit: FitArguments,
        #[command(flatten)]
        run: RunArguments,
    },
    /// List the built-in examples, or print one as a problem file
    Example {
        /// The example to print
        name: Option<String>,
    },
    /// List the spaces, methods, phi back ends and corrections
    List,
    /// Compute phi_K(T A); by default the exponential of A
    Expm {
        #[command(flatten)]
        function: FunctionArguments,
        /// The time: real or complex, as in -3i or 1+2i
        #[arg(long, value_name = "T", default_value = "1", allow_hyphen_values = true, value_parser = time)]
        time: Complex64,
    },
    /// Compute phi_K(T A) V for one vector or several, at one time or many
    Expmv {
        #[command(flatten)]
        function: FunctionArguments,
        #[command(flatten)]
        action: ActionArguments,
    },
    /// Print a script with which a shell completes commands and options
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct FitArguments {
    /// A problem file, or the name of a built-in example; its values are the first guess
    pub(crate) problem: PathBuf,
    /// A table with a column t, and columns named like series; NAME_sigma weighs a column
    pub(crate) data: PathBuf,
    /// The parameters to fit
    #[arg(long, value_name = "A,B", value_delimiter = ',', required = true)]
    pub(crate) parameters: Vec<String>,
    /// Keep a parameter within bounds, as in k=0:10 or D=0:
    #[arg(long, value_name = "NAME=LOW:HIGH", value_delimiter = ',', value_parser = bounds)]
    pub(crate) bounds: Vec<(String, [f64; 2])>,
    /// Override a key of the file, as in --set parameters.k=2
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

fn bounds(text: &str) -> Result<(String, [f64; 2]), &'static str> {
    let bound = |text: &str, open: f64| {
        if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() }
    };
    let read = || {
        let (name, range) = text.split_once('=')?;
        let (low, high) = range.split_once(':')?;
        Some((name.trim().into(), [bound(low, f64::NEG_INFINITY)?, bound(high, f64::INFINITY)?]))
    };
    read().ok_or("write them like k=0:10, and leave out a bound that is not wanted")
}

#[derive(Args)]
pub(crate) struct StudyArguments {
    /// The steps to try [default: a coarse one, halved four times]
    #[arg(long, value_name = "H,H,...", value_delimiter = ',')]
    pub(crate) steps: Vec<f64>,
    /// The methods to compare [default: that of the problem]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(crate) methods: Vec<String>,
    /// Also halve the cells N times [default: 2], and tell whether space or time errs more
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "2")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10))]
    pub(crate) refine: Option<u32>,
}

#[derive(Args)]
pub(crate) struct FunctionArguments {
    /// The matrix A: a .mtx, .mtx.gz, .npy, .npz, .csv or .txt file
    pub(crate) matrix: PathBuf,
    /// The index of the phi function; 0 is the exponential
    #[arg(long, value_name = "K", default_value_t = 0)]
    pub(crate) phi: usize,
    /// The file to write, in one of the same formats
    #[arg(long, value_name = "FILE")]
    pub(crate) out: PathBuf,
    #[command(flatten)]
    pub(crate) threads: Threads,
}

#[derive(Args)]
pub(crate) struct ActionArguments {
    /// The vector V, or several as columns
    pub(crate) vector: PathBuf,
    /// The times: real or complex, as in -3i or 1+2i
    #[arg(long, value_name = "T[,T...]", default_value = "1", allow_hyphen_values = true)]
    #[arg(value_delimiter = ',', value_parser = time)]
    pub(crate) time: Vec<Complex64>,
    /// The error allowed in each column at each time, relative in the 2-norm
    #[arg(long, value_name = "E", default_value = "1e-10", allow_negative_numbers = true)]
    pub(crate) tolerance: f64,
    /// One of the phi back ends that `phistep list` shows
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub(crate) backend: String,
    /// Also compute by this back end, or by `auto`, and report the error against it
    #[arg(long, value_name = "NAME")]
    pub(crate) reference: Option<String>,
    /// Print the back end, its estimate and its work as JSON on standard output
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) tuning: TuningArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Poles")]
pub(crate) struct TuningArguments {
    /// For rational-krylov: one of the families of poles that `phistep list` shows
    #[arg(long, value_name = "NAME")]
    poles: Option<PoleFamily>,
    /// The number of poles
    #[arg(long, value_name = "N")]
    pole_count: Option<usize>,
    /// The shift of partial fractions; or the real poles of T A, or the abscissa of their line
    #[arg(long, value_name = "S[,S...]", value_delimiter = ',', allow_hyphen_values = true)]
    shift: Vec<f64>,
    /// The distance between poles on a line
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    pole_spacing: Option<f64>,
    /// The polynomial steps with which an extended space begins
    #[arg(long, value_name = "Q")]
    smoothness: Option<usize>,
    /// How shifted systems are solved: direct or multigrid
    #[arg(long, value_name = "NAME")]
    solves: Option<Solves>,
}

impl From<TuningArguments> for Tuning {
    fn from(given: TuningArguments) -> Self {
        let mut tuning = Self::default();
        (tuning.poles, tuning.pole_count) = (given.poles, given.pole_count);
        (tuning.shifts, tuning.pole_spacing) = (given.shift, given.pole_spacing);
        (tuning.smoothness, tuning.solves) = (given.smoothness, given.solves);
        tuning
    }
}

#[derive(Args)]
pub(crate) struct Threads {
    /// The number of threads; by default one for each core, or one for each of several ranks
    #[arg(long = "threads", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) count: Option<u16>,
}

fn time(text: &str) -> Result<Complex64, &'static str> {
    text.trim().parse().map_err(|_| "write a number like 0.5, -3i or 1+2i")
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
    #[command(flatten)]
    pub(crate) threads: Threads,
    /// Print the result as JSON, alone, on standard output
    #[arg(long)]
    pub(crate) json: bool,
}

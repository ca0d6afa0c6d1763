//! One function for each subcommand.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use num_complex::Complex64;
use phistep_model::{Control, EXAMPLES, Error, Example, Expmv, ExpmvSummary, Problem, Solver};
use phistep_model::{Fit, Host, Measurements, Status, Summary, Team, catalogue};

use crate::arguments::{
    ActionArguments, Arguments, FitArguments, FunctionArguments, ProblemArguments, RunArguments,
    StudyArguments,
};
use crate::reports::{describe, describe_fit, describe_trial, table};
use crate::terminal::{Progress, print, tell};
use crate::{BAD_INPUT, FAILED, INTERRUPTED, Outcome, SUCCESS, conclude, signals};

pub(crate) fn solve(
    team: &Team,
    problem: &ProblemArguments,
    run: &RunArguments,
    resume: bool,
) -> Outcome {
    let (solver, folder) = start(team, problem, run)?;
    let (span, mut control) = (solver.problem().span(), Control::default());
    control.resume = resume;
    if let Err(error) = signals::catch(&control.interrupt) {
        warn(&[format!("Ctrl-C will leave no checkpoint: {error}")]);
    }
    let (warned, progress) = (solver.warnings(), Progress::new());
    let solving = Solving { folder: &folder, json: run.json, warned, progress };
    let summary = solving.progress.follow(|done| {
        solver.solve_for(Some(&solving), &folder, &control, &mut |t| {
            done((t - span.start) / (span.end - span.start))
        })
    })?;
    Ok(solving.report(summary))
}

/// What the user hears of a run of `solve`.
struct Solving<'a> {
    folder: &'a Path,
    json: bool,
    /// The warnings that were given before it.
    warned: &'a [String],
    progress: Progress,
}

impl Solving<'_> {
    /// Prints the `summary`, and returns the exit status.
    fn report(&self, summary: Summary) -> u8 {
        let is_new = |warning: &&String| !self.warned.contains(warning);
        warn(&Vec::from_iter(summary.warnings.iter().filter(is_new).cloned()));
        if self.json {
            print(format_args!("{:#}", serde_json::json!(summary)));
        } else {
            tell(describe(&summary, self.folder));
        }
        exit_status(summary.status, summary.error)
    }
}

impl Host for Solving<'_> {
    fn notify(&self, notice: &str) {
        tell(format_args!("note: {notice}"));
    }

    fn exit(&self, summary: Result<Summary, Error>) -> ! {
        self.progress.clear();
        let status = conclude(summary.map(|summary| self.report(summary)));
        signals::obey();
        std::process::exit(status.into())
    }
}

pub(crate) fn check(team: &Team, problem: &ProblemArguments) -> Outcome {
    print(load(team, problem)?.explain());
    Ok(SUCCESS)
}

pub(crate) fn converge(
    team: &Team,
    problem: &ProblemArguments,
    run: &RunArguments,
    StudyArguments { steps, methods, refine }: &StudyArguments,
) -> Outcome {
    let (solver, folder) = start(team, problem, run)?;
    let refinement = refine
        .map(|levels| Progress::new().follow(|done| solver.refine(levels, done)))
        .transpose()?;
    let mut study = Progress::new().follow(|done| solver.converge(methods, steps, done))?;
    if study.methods.is_empty() && refinement.is_none() {
        tell(
            "error: fixed steps do not suit these equations; --refine measures the errors in time and space",
        );
        return Ok(FAILED);
    }
    study.refinement = refinement;
    print(if run.json { format!("{:#}", serde_json::json!(study)) } else { table(&study) });
    tell(format_args!("wrote {}", study.plot(&folder)?.display()));
    if !study.methods.is_empty()
        && study.methods.iter().flat_map(|method| &method.runs).all(|run| run.failure.is_some())
    {
        tell("error: every run failed; try smaller steps");
        return Ok(FAILED);
    }
    Ok(SUCCESS)
}

pub(crate) fn fit(arguments: FitArguments, run: &RunArguments) -> Outcome {
    start_threads(run.threads.count);
    let (problem, mut fit) = (Problem::load(&arguments.problem, &arguments.set)?, Fit::default());
    (fit.parameters, fit.bounds) = (arguments.parameters, arguments.bounds);
    let data = Measurements::read(&arguments.data, &problem)?;
    // Without the handler, Ctrl-C still ends the fit, whose trials have been printed.
    signals::catch(&fit.interrupt).ok();
    let fitted =
        fit.run(&problem, &data, &mut |trial| tell(describe_trial(&fit.parameters, trial)))?;
    warn(&fitted.warnings);
    print(if run.json {
        format!("{:#}", serde_json::json!(fitted))
    } else {
        describe_fit(&fitted)
    });
    let folder = output_folder(&problem, run);
    fitted.write(&folder)?;
    tell(format_args!("wrote fit.json and fit.png to {}", folder.display()));
    Ok(exit_status(fitted.status, fitted.error))
}

/// The exit status that goes with a `status`. It tells the `error`, if there is one.
fn exit_status(status: Status, error: Option<String>) -> u8 {
    let (kind, status) = match status {
        Status::Ok => return SUCCESS,
        Status::Interrupted => ("note", INTERRUPTED),
        _ => ("error", FAILED),
    };
    tell(format_args!("{kind}: {}", error.unwrap_or_default()));
    status
}

fn output_folder(problem: &Problem, run: &RunArguments) -> PathBuf {
    run.out.clone().unwrap_or_else(|| Path::new("output").join(problem.name()))
}

pub(crate) fn example(name: Option<&str>) -> Outcome {
    match name {
        Some(name) => print(Example::find(name)?.text.trim_end()),
        None => EXAMPLES
            .iter()
            .for_each(|example| print(format_args!("{:21} {}", example.name, example.title()))),
    }
    Ok(SUCCESS)
}

pub(crate) fn list() -> u8 {
    for group in catalogue().chunk_by(|a, b| a.key == b.key) {
        print(group[0].key);
        for choice in group {
            print(
                format!("  {:20} {:42} {}", choice.name, choice.summary, choice.source).trim_end(),
            );
        }
    }
    SUCCESS
}

pub(crate) fn completions(shell: clap_complete::Shell) -> u8 {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "phistep", &mut script);
    print(String::from_utf8_lossy(&script).trim_end());
    SUCCESS
}

pub(crate) fn expm(function: &FunctionArguments, time: Complex64) -> Outcome {
    start_threads(function.threads.count);
    warn(&phistep_model::expm(&function.matrix, time, function.phi, &function.out)?);
    tell(format_args!("wrote {}", function.out.display()));
    Ok(SUCCESS)
}

pub(crate) fn expmv(function: &FunctionArguments, action: ActionArguments) -> Outcome {
    start_threads(function.threads.count);
    let mut request = Expmv::default();
    (request.order, request.times) = (function.phi, action.time);
    (request.tolerance, request.backend) = (action.tolerance, action.backend);
    (request.tuning, request.reference) = (action.tuning.into(), action.reference);
    let outcome = request.run(&function.matrix, &action.vector, &function.out);
    if let (true, Err(Error::Numerical(error))) = (action.json, &outcome) {
        let failure = serde_json::json!({ "status": Status::Failed, "error": error.to_string() });
        print(format_args!("{failure:#}"));
    }
    let summary = outcome?;
    warn(&summary.warnings);
    if action.json {
        print(format_args!("{:#}", serde_json::json!(summary)));
    } else {
        let ExpmvSummary { backend, error_estimate, operator_products, solves, seconds, .. } =
            summary;
        tell(format_args!(
            "wrote {}\n  back end {backend}: estimated error {error_estimate:.1e}, \
             {operator_products} products, {solves} solves, {seconds:.2} s",
            function.out.display()
        ));
        if let Some((relative, largest)) = summary.relative_error.zip(summary.max_error) {
            tell(format_args!(
                "  against the reference: relative error {relative:.2e}, largest {largest:.2e}"
            ));
        }
    }
    Ok(SUCCESS)
}

pub(crate) fn refuse(cause: &str, cure: &str) -> u8 {
    tell(format_args!("error: {cause}\n  help: {cure}"));
    BAD_INPUT
}

fn start_threads(count: Option<u16>) {
    // As a member of the pool, this thread hands out work without going to sleep.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(count.map_or(0, usize::from))
        .use_current_thread();
    if let Err(error) = pool.build_global() {
        warn(&[format!("the threads could not be set up: {error}")]);
    }
}

/// Starts the threads, and returns the solver with its output folder.
fn start(
    team: &Team,
    problem: &ProblemArguments,
    run: &RunArguments,
) -> Result<(Solver, PathBuf), Error> {
    // Several ranks have the cores between them.
    start_threads(run.threads.count.or((!team.is_alone()).then_some(1)));
    let solver = load(team, problem)?;
    let folder = output_folder(solver.problem(), run);
    Ok((solver, folder))
}

fn load(team: &Team, arguments: &ProblemArguments) -> Result<Solver, Error> {
    let solver = Solver::new(Problem::load_among(&arguments.problem, &arguments.set, team)?)?;
    warn(solver.warnings());
    Ok(solver)
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
}

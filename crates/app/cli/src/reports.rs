//! Results as text for people.

use std::path::Path;

use phistep_model::{Alternative, Convergence, FitProgress, Fitted, Refinement, Summary};

const LISTED_CHANGES: usize = 5;

pub(crate) fn describe(summary: &Summary, folder: &Path) -> String {
    let Summary {
        title,
        space,
        method,
        phi,
        correction,
        time,
        steps,
        rejected_steps,
        seconds,
        frames,
        ..
    } = summary;
    let error = summary
        .max_error
        .map_or(String::new(), |error| format!("  largest difference from `exact`: {error:.2e}\n"));
    let resumed = summary.resumed_from.map_or(String::new(), |t| format!("  resumed at t = {t}\n"));
    let changes =
        String::from_iter(summary.phases.iter().skip(1).take(LISTED_CHANGES).map(|phase| {
            let phi =
                if phase.phi == "none" { String::new() } else { format!(" on {}", phase.phi) };
            format!("  from t = {:.3e}: {}{phi}, {} steps\n", phase.from, phase.method, phase.steps)
        }));
    let more = match summary.phases.len().saturating_sub(1 + LISTED_CHANGES) {
        0 => String::new(),
        count => format!("  and {count} more changes, which summary.json lists\n"),
    };
    let ranks = summary.traffic.map_or(String::new(), |all| format!(", {} ranks", all.ranks));
    let ending = if summary.stopped_at.is_some() { "stopped at" } else { "reached" };
    let files: String = summary.files.iter().map(|file| format!("{file}, ")).collect();
    format!(
        "{title}\n  space {space}, method {method}, phi {phi}, correction {correction}{ranks}\n\
         {resumed}{changes}{more}  {ending} t = {time} in {steps} steps ({rejected_steps} rejected) and {seconds:.2} s\n\
         {error}  wrote {frames} frame{} to {}: {files}summary.json",
        if *frames == 1 { "" } else { "s" },
        folder.display()
    )
}

pub(crate) fn describe_trial(names: &[String], trial: FitProgress<'_>) -> String {
    let values =
        names.iter().zip(trial.parameters).map(|(name, value)| format!("{name} = {value:.6e}"));
    let outcome = trial
        .residual
        .map_or("failed, so the step shrinks".into(), |rms| format!("residual {rms:.4e}"));
    format!("solve {:3}: {}: {outcome}", trial.solves, Vec::from_iter(values).join(", "))
}

pub(crate) fn describe_fit(fitted: &Fitted) -> String {
    let Fitted { title, parameters, standard_errors, residual, measurements, solves, .. } = fitted;
    let rows = parameters.iter().zip(standard_errors);
    let rows = String::from_iter(
        rows.map(|((name, value), (_, error))| format!("  {name} = {value:.6e} +- {error:.2e}\n")),
    );
    format!(
        "{title}\n{rows}  residual {residual:.3e} over {measurements} values, after {solves} solves; +- is one standard error"
    )
}

pub(crate) fn table(study: &Convergence) -> String {
    let Convergence { title, space, phi, reference_step, .. } = study;
    let mut lines = vec![
        title.clone(),
        format!("space {space}, phi {phi}"),
        format!("Maximum errors at the end, against step {reference_step:.3e} on the same grid."),
    ];
    lines.truncate(if study.methods.is_empty() { 2 } else { 3 });
    for method in &study.methods {
        let has_exact = method.runs.iter().any(|run| run.exact_error.is_some());
        lines.push(format!("\n{}, correction {}", method.method, method.correction));
        lines.push(format!(
            "       step      error  order  reactions  seconds{}",
            if has_exact { "  from exact" } else { "" }
        ));
        for run in &method.runs {
            let order = run.order.map_or("-".into(), |order| format!("{order:.2}"));
            let exact = run.exact_error.map_or(String::new(), |error| format!("{error:12.3e}"));
            lines.push(match run.error {
                Some(error) => format!(
                    "{:11.3e}{error:11.3e}{order:>7}{:11}{:9.3}{exact}",
                    run.step, run.reaction_evaluations, run.seconds
                ),
                None => format!(
                    "{:11.3e}  failed: {}",
                    run.step,
                    run.failure.as_deref().unwrap_or_default()
                ),
            });
        }
    }
    lines.extend(study.refinement.iter().flat_map(grids));
    lines.join("\n")
}

fn grids(refinement: &Refinement) -> Vec<String> {
    let Refinement { time_error, space_error, dominant, grids, alternative, .. } = refinement;
    let exact = if grids[0].exact_error.is_some() { "  from exact" } else { "" };
    let mut lines = vec![format!("\nGrids\n      nodes     change  order{exact}")];
    for grid in grids {
        let change = grid.change.map_or("-".into(), |change| format!("{change:.3e}"));
        let order = grid.order.map_or("-".into(), |order| format!("{order:.2}"));
        let exact = grid.exact_error.map_or(String::new(), |error| format!("{error:12.3e}"));
        lines.push(format!("{:11}{change:>11}{order:>7}{exact}", grid.nodes));
    }
    let cure =
        if *dominant == "space" { "use more cells" } else { "lower the tolerance or the step" };
    lines.push(format!(
        "\nAs the file stands, the error is {space_error:.1e} in space and {time_error:.1e} in time.\n\
         That in {dominant} dominates: {cure}."
    ));
    lines.extend(alternative.iter().map(|Alternative { space, cells, error, speedup, .. }| {
        let cells = Vec::from_iter(cells.iter().map(usize::to_string)).join(" x ");
        format!(
            "With space = \"{space}\" and {cells} cells, the error is {error:.1e} and the run \
             {speedup:.0} times as fast."
        )
    }));
    lines
}

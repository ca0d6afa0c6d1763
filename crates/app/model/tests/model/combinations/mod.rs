//! Every space with every method, back end and correction.
//!
//! Each space, method and correction must converge to a known solution on the first back end that
//! takes them. Every other back end must then make the same first steps, or be refused.

mod problems;
mod table;

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, thread};

use phistep_core::vector;
use phistep_model::{Error, Solver, catalogue};

use self::problems::{Case, END, Kind};
use crate::solver;

const KEYS: [&str; 4] = ["space", "method", "phi", "correction"];
const STEP: f64 = END / 12.0;
const BRIEFLY: f64 = 3.0 * STEP;

/// The number of a name for each key.
type Choice = [usize; 4];
/// The most general kind of problem on which a combination converges, or why it is refused.
type Verdict = Result<Kind, String>;
/// What neither converges nor is refused.
type Fault = String;

/// `cargo xtask doc` runs it, and with `--update` sets the variable.
#[test]
#[ignore = "takes half an hour"]
fn every_combination_converges_or_is_refused_as_the_generated_tables_say() {
    let page = table::page(&names(), &verdicts(|_| true));
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../docs/combinations.md");
    if std::env::var_os("PHISTEP_UPDATE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == page, "run `cargo xtask doc --update`");
}

#[test]
fn a_sample_with_every_pair_of_names_converges_or_is_refused() {
    let counts = names().map(|names| names.len());
    let verdicts = verdicts(|[space, method, phi, correction]| {
        space == (method + correction) % counts[0] && phi == (method + 2 * correction) % counts[2]
    });
    for (i, j) in (0..4).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let pairs = verdicts.iter().map(|(choice, _)| (choice[i], choice[j]));
        assert_eq!(BTreeSet::from_iter(pairs).len(), counts[i] * counts[j], "{i} and {j}");
    }
    let converging = verdicts.iter().filter(|(_, verdict)| verdict.is_ok()).count();
    assert!(2 * converging > verdicts.len(), "only {converging} of {}", verdicts.len());
}

fn names() -> [Vec<&'static str>; 4] {
    let all = catalogue();
    KEYS.map(|key| all.iter().filter(|entry| entry.key == key).map(|entry| entry.name).collect())
}

/// The verdicts on the `wanted` choices, none of which may be a fault.
fn verdicts(wanted: impl Fn(Choice) -> bool + Sync) -> Vec<(Choice, Verdict)> {
    let (names, wanted) = (&names(), &wanted);
    let judged = thread::scope(|scope| {
        let each = (0..names[0].len()).map(|space| scope.spawn(move || on(space, names, wanted)));
        Vec::from_iter(Vec::from_iter(each).into_iter().flat_map(|thread| thread.join().unwrap()))
    });
    let faults = Vec::from_iter(judged.iter().filter_map(|outcome| outcome.clone().err()));
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    judged.into_iter().flatten().collect()
}

fn on(
    space: usize,
    names: &[Vec<&str>; 4],
    wanted: &impl Fn(Choice) -> bool,
) -> Vec<Result<(Choice, Verdict), Fault>> {
    let [_, methods, back_ends, corrections] = names.each_ref().map(|names| 0..names.len());
    let (cases, mut judged) = (Kind::ALL.map(|kind| Case::new(names[0][space], kind)), Vec::new());
    for (method, correction) in methods.flat_map(|m| corrections.clone().map(move |c| (m, c))) {
        // Only a correction or a method can ask for a special problem.
        let open = [names[0][space], names[1][method], "auto", names[3][correction]];
        let suits = |case: &&Case| solver(&case.file(open, STEP, END), &[]).is_ok();
        let (mut suiting, mut first) = (None, None);
        let choices = back_ends.clone().map(|phi| [space, method, phi, correction]);
        judged.extend(choices.filter(|&choice| wanted(choice)).map(|choice| {
            let case = suiting.get_or_insert_with(|| cases.iter().find(suits).unwrap_or(&cases[3]));
            let named = [0, 1, 2, 3].map(|key| names[key][choice[key]]);
            let verdict = judge(case, named, &mut first);
            verdict.map(|verdict| (choice, verdict)).map_err(|fault| format!("{named:?}: {fault}"))
        }));
    }
    judged
}

/// `first` is what the brief run gave on the back end that converged.
fn judge(case: &Case, choices: [&str; 4], first: &mut Option<Vec<f64>>) -> Result<Verdict, Fault> {
    let ready = |step, end| solver(&case.file(choices, step, end), &[]);
    let run = |solver: Result<Solver, Error>| {
        solver
            .and_then(|solver| solver.end_values())
            .map(|end| end.values)
            .map_err(|e| e.to_string())
    };
    let brief = match ready(STEP, BRIEFLY) {
        Err(Error::Invalid(why)) if !why.help.is_empty() => return Ok(Err(why.message)),
        other => run(other)?,
    };
    if let Some(first) = first {
        let gap = vector::max_distance(&brief, first);
        return if gap < 1e-8 { Ok(Ok(case.kind)) } else { Err(format!("it is off by {gap:.1e}")) };
    }
    *first = Some(brief);
    let error = |step| run(ready(step, END)).map(|end| vector::max_distance(&end, &case.exact));
    let (coarse, fine) = (error(STEP)?, error(STEP / 3.0)?);
    if fine < 1e-8 || (fine < 0.05 && coarse > 2.0 * fine) {
        Ok(Ok(case.kind))
    } else {
        Err(format!("errors of {coarse:.1e} and {fine:.1e}"))
    }
}

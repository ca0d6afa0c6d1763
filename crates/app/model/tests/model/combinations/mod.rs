//! Every space with every method, back end and correction.

mod problems;
mod table;

use std::path::Path;
use std::{fs, thread};

use phistep_core::vector;
use phistep_model::{Error, catalogue};

use self::problems::{Case, Kind};
use crate::solver;

const KEYS: [&str; 4] = ["space", "method", "phi", "correction"];
const STEPS: u32 = 4;

/// The most general kind of problem on which a combination converges, or why it is refused.
type Verdict = Result<Kind, String>;

/// `cargo xtask doc --update` sets the variable.
#[test]
fn every_combination_converges_or_is_refused_as_the_generated_tables_say() {
    let all = catalogue();
    let names = KEYS.map(|key| Vec::from_iter(all.iter().filter(|c| c.key == key).map(|c| c.name)));
    let verdicts = thread::scope(|scope| {
        let each = names[0].iter().map(|space| scope.spawn(|| on_space(space, &names)));
        Vec::from_iter(Vec::from_iter(each).into_iter().flat_map(|thread| thread.join().unwrap()))
    });
    let (verdicts, faults): (Vec<_>, Vec<_>) = verdicts.into_iter().partition(Result::is_ok);
    let faults = Vec::from_iter(faults.into_iter().filter_map(Result::err));
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));

    let page = table::page(&names, &Vec::from_iter(verdicts.into_iter().flatten()));
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../docs/combinations.md");
    if std::env::var_os("PHISTEP_UPDATE_DOCS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == page, "run `cargo xtask doc --update`");
}

/// In the order of the keys, the last of which varies fastest. An error is a fault.
fn on_space(space: &str, names: &[Vec<&str>; 4]) -> Vec<Result<Verdict, String>> {
    let ([_, methods, back_ends, corrections], mut verdicts) = (names, Vec::new());
    let cases = Kind::ALL.map(|kind| Case::new(space, kind));
    for method in methods {
        // Only a correction or a method can ask for a special problem.
        let suiting = Vec::from_iter(corrections.iter().map(|correction| {
            let file = |case: &Case| case.file([space, method, "auto", correction], STEPS);
            cases.iter().find(|case| solver(&file(case), &[]).is_ok()).unwrap_or(&cases[3])
        }));
        for phi in back_ends {
            verdicts.extend(corrections.iter().zip(&suiting).map(|(correction, case)| {
                let choices = [space, method, phi, correction];
                judge(case, choices).map_err(|fault| format!("{choices:?}: {fault}"))
            }));
        }
    }
    verdicts
}

fn judge(case: &Case, choices: [&str; 4]) -> Result<Verdict, String> {
    let mut errors = [0.0; 2];
    for (error, steps) in errors.iter_mut().zip([STEPS, 2 * STEPS]) {
        let solver = match solver(&case.file(choices, steps), &[]) {
            Err(Error::Invalid(why)) if steps == STEPS && !why.help.is_empty() => {
                return Ok(Err(why.message));
            }
            other => other.map_err(|error| error.to_string())?,
        };
        let end = solver.end_values().map_err(|error| error.to_string())?;
        *error = vector::max_distance(&end.values, &case.exact);
    }
    let [coarse, fine] = errors;
    let converges = fine < 1e-8 || (fine < 0.1 && coarse > 1.6 * fine);
    if converges {
        Ok(Ok(case.kind))
    } else {
        Err(format!("errors of {coarse:.1e} and {fine:.1e}"))
    }
}

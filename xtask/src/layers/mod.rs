//! Which crate may depend on which. Space, matrix functions and time meet only in `core`.

mod imports;

use std::path::Path;

use serde_json::Value;

use crate::Outcome;

const NUMERICAL: &str = "core operators fd compact fem volumes graph spectral dense diagonal rational krylov rational-krylov integrators splitting boundary";

/// Each crate, without its prefix, and the groups of crates that it may depend on.
#[rustfmt::skip]
const LAYERS: [(&str, &[&str]); 29] = [
    ("core", &[]),
    ("operators", &["core"]),
    ("fd", &["core operators"]),
    ("compact", &["core operators fd"]),
    ("fem", &["core operators"]),
    ("volumes", &["core fem"]),
    ("graph", &["core operators"]),
    ("spectral", &["core operators"]),
    ("dense", &["core"]),
    ("diagonal", &["core operators dense"]),
    ("rational", &["core dense"]),
    ("krylov", &["core dense rational"]),
    ("rational-krylov", &["core dense rational krylov"]),
    ("integrators", &["core"]),
    ("splitting", &["core integrators"]),
    ("boundary", &["core operators integrators splitting"]),
    ("mpi", &["core fd diagonal"]),
    ("auto", &["core operators dense diagonal rational krylov rational-krylov integrators splitting boundary"]),
    ("formula", &["core"]),
    ("io", &["core"]),
    ("problem", &["core formula fd fem graph integrators"]),
    ("discretise", &["core operators fd compact fem volumes graph spectral integrators boundary auto formula problem"]),
    ("simulate", &["core integrators auto formula problem discretise"]),
    ("model", &["core operators dense fem graph integrators auto formula io problem discretise simulate"]),
    ("cli", &["model io mpi"]),
    ("python", &["core operators auto simulate model cli"]),
    ("phistep", &[NUMERICAL, "auto problem discretise simulate"]),
    ("benches", &["phistep io"]),
    ("xtask", &[]),
];

/// The doors in those walls: a crate, one that it depends on, and all that it may take from that.
const DOORS: [(&str, &str, &str); 10] = [
    ("problem", "fd", "Grid"),
    ("problem", "fem", "Element Location Mesh"),
    ("problem", "graph", "Network"),
    ("problem", "integrators", "Steps"),
    ("discretise", "auto", "algebraic system"),
    ("discretise", "boundary", "Equation absorbing"),
    (
        "discretise",
        "integrators",
        "Accepted EnergyRule Forcing Integration Observer Past Scale Steps",
    ),
    ("model", "fem", "Mesh"),
    ("model", "graph", "Network"),
    ("model", "integrators", "Accepted Observer Phase Steps Stop Summary"),
];

/// The crates on the way from a problem to its result, whose modules must not import in a circle.
const ONE_WAY: [&str; 5] = ["auto", "problem", "discretise", "simulate", "model"];

/// Checks the walls between the crates, their doors, and the order of the modules within.
pub(crate) fn check(metadata: &Value) -> Outcome {
    check_dependencies(metadata)?;
    let packages = metadata["packages"].as_array().into_iter().flatten();
    for package in packages.filter(|package| ONE_WAY.contains(&short_name(package))) {
        let (name, manifest) = (short_name(package), package["manifest_path"].as_str());
        let sources =
            imports::read(&Path::new(manifest.unwrap_or_default()).with_file_name("src"))?;
        for (_, other, allowed) in DOORS.iter().filter(|door| door.0 == name) {
            let taken = imports::taken_from(&sources, &format!("phistep_{other}"));
            if let Some(item) = taken.iter().find(|&item| !allowed.split(' ').any(|a| a == item)) {
                return Err(format!(
                    "`{name}` may take only {allowed} from `{other}`, not `{item}`"
                ));
            }
        }
        if let Some(circle) = imports::circle(&sources) {
            return Err(format!(
                "modules of `{name}` import in a circle, among: {}",
                circle.join(", ")
            ));
        }
    }
    Ok(())
}

/// Checks the output of `cargo metadata`. Tests may depend on anything.
fn check_dependencies(metadata: &Value) -> Outcome {
    let packages = metadata["packages"].as_array().ok_or("cargo lists no packages")?;
    for package in packages {
        let name = short_name(package);
        let layer = LAYERS.iter().find(|layer| layer.0 == name);
        let (_, allowed) =
            layer.ok_or(format!("the crate `{name}` has no place in xtask/src/layers.rs"))?;
        let dependencies = package["dependencies"].as_array().into_iter().flatten();
        for needed in
            dependencies.filter(|d| d["path"].is_string() && d["kind"] != "dev").map(short_name)
        {
            if !allowed.iter().flat_map(|group| group.split(' ')).any(|allowed| allowed == needed) {
                return Err(format!(
                    "`{name}` must not depend on `{needed}`; see docs/architecture.md"
                ));
            }
        }
    }
    Ok(())
}

fn short_name(package: &Value) -> &str {
    package["name"].as_str().unwrap_or_default().trim_start_matches("phistep-")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_dependency_across_the_layers_is_refused_except_in_tests() {
        let workspace = |name: &str, kind: Value| {
            let dependency = json!({ "name": "phistep-fd", "path": "fd", "kind": kind });
            check_dependencies(
                &json!({ "packages": [{ "name": name, "dependencies": [dependency] }] }),
            )
        };
        assert!(
            workspace("phistep-krylov", Value::Null)
                .unwrap_err()
                .contains("`krylov` must not depend on `fd`")
        );
        assert!(workspace("phistep-stray", Value::Null).unwrap_err().contains("no place"));
        assert_eq!(workspace("phistep-krylov", json!("dev")), Ok(()));
        assert_eq!(workspace("phistep-discretise", Value::Null), Ok(()));
    }
}

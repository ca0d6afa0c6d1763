//! Which crate may depend on which. Space, matrix functions and time meet only in `core`.

use serde_json::Value;

use crate::Outcome;

const NUMERICAL: &str = "core operators fd compact fem graph spectral dense diagonal rational krylov rational-krylov integrators splitting boundary";

/// Each crate, without its prefix, and the groups of crates that it may depend on.
const LAYERS: [(&str, &[&str]); 23] = [
    ("core", &[]),
    ("operators", &["core"]),
    ("fd", &["core operators"]),
    ("compact", &["core operators fd"]),
    ("fem", &["core operators"]),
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
    ("formula", &["core"]),
    ("io", &["core"]),
    ("model", &[NUMERICAL, "formula io"]),
    ("cli", &["model io mpi"]),
    ("phistep", &[NUMERICAL, "formula io model"]),
    ("benches", &["phistep io"]),
    ("xtask", &[]),
];

/// Checks the output of `cargo metadata`. Tests may depend on anything.
pub(crate) fn check(metadata: &Value) -> Outcome {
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
            check(&json!({ "packages": [{ "name": name, "dependencies": [dependency] }] }))
        };
        assert!(
            workspace("phistep-krylov", Value::Null)
                .unwrap_err()
                .contains("`krylov` must not depend on `fd`")
        );
        assert!(workspace("phistep-stray", Value::Null).unwrap_err().contains("no place"));
        assert_eq!(workspace("phistep-krylov", json!("dev")), Ok(()));
        assert_eq!(workspace("phistep-model", Value::Null), Ok(()));
    }
}

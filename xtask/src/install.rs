//! Uses the project from outside the checkout, in the ways that its users do.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, cargo, metadata, python, root, run, target};

/// The crates that each example in `docs/crates.md` depends on.
const CLIENTS: [&[&str]; 2] =
    [&["phistep-krylov"], &["phistep-fd", "phistep-diagonal", "phistep-integrators"]];
/// What is checked is that everything is there, which needs no optimisation.
const QUICK: [(&str, &str); 2] =
    [("CARGO_PROFILE_DEV_OPT_LEVEL", "0"), ("CARGO_PROFILE_DEV_DEBUG", "0")];

pub(crate) fn check() -> Outcome {
    let scratch = tempfile::tempdir().map_err(text)?;
    let (folder, builds) = (scratch.path(), target()?.join("install"));
    let outside = |words: &str| {
        let mut command = cargo(words);
        command.current_dir(folder).envs(QUICK).env("CARGO_TARGET_DIR", &builds);
        command
    };

    let url = format!("file://{}", root().canonicalize().map_err(text)?.display());
    run(outside("install phistep-cli --locked --debug --root git --git").arg(&url))?;
    solve(&folder.join("git"))?;
    python::check_installations(folder, &url, &builds)?;

    let crates = unpacked(folder)?;
    let path_of = |name: &str| crates.iter().find(|entry| entry.0 == name).map(|entry| &entry.1);
    run(outside("install --debug --root package --path").args(path_of("phistep-cli")))?;
    solve(&folder.join("package"))?;

    let manual = fs::read_to_string(root().join("docs/crates.md")).map_err(text)?;
    let mut examples =
        manual.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next());
    for (number, names) in CLIENTS.iter().enumerate() {
        let client = folder.join(format!("client{number}"));
        let mut manifest =
            format!("[package]\nname = 'client{number}'\nedition = '2024'\n[dependencies]\n");
        manifest
            .extend(names.iter().map(|name| format!("{name} = '{}'\n", env!("CARGO_PKG_VERSION"))));
        write(&client.join("Cargo.toml"), &manifest)?;
        write(&client.join("src/main.rs"), examples.next().ok_or("the manual lacks an example")?)?;
        run(outside("run").current_dir(client))?;
    }
    Ok(())
}

/// Packages the crates, unpacks them in `folder`, and has them stand in for the registry's there.
fn unpacked(folder: &Path) -> Outcome<Vec<(String, PathBuf)>> {
    run(&mut cargo(
        "package --workspace --exclude xtask --exclude phistep-benches --exclude phistep-python --no-verify",
    ))?;
    let (metadata, archives) = (metadata()?, target()?.join("package"));
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let (mut crates, mut patches) = (Vec::new(), "[patch.crates-io]\n".to_owned());
    for name in packages.filter(|p| p["publish"].is_null()).filter_map(|p| p["name"].as_str()) {
        let stem = format!("{name}-{}", env!("CARGO_PKG_VERSION"));
        run(Command::new("tar")
            .current_dir(folder)
            .arg("-xzf")
            .arg(archives.join(format!("{stem}.crate"))))?;
        patches += &format!("{name}.path = '{stem}'\n");
        crates.push((name.to_owned(), folder.join(stem)));
    }
    write(&folder.join(".cargo/config.toml"), &patches).map(|()| crates)
}

/// Runs the default example with the command that is installed under `prefix`.
fn solve(prefix: &Path) -> Outcome {
    run(Command::new(prefix.join("bin/phistep")).current_dir(prefix).arg("solve"))?;
    fs::metadata(prefix.join("output/fisher/u.png")).map(drop).map_err(text)
}

fn write(path: &Path, contents: &str) -> Outcome {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, contents))
        .map_err(text)
}

fn text(error: std::io::Error) -> String {
    error.to_string()
}

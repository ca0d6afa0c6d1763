//! The Python package: its tests, its benchmark, and the ways to install it.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, cargo, root, run, target};

const PACKAGE: &str = "crates/app/python";
/// Tests need no more optimisation than those in Rust, and installations none.
const QUICK: (&str, &str) = ("MATURIN_PEP517_ARGS", "--profile dev");

/// Builds the wheel, installs it in a fresh environment, and runs pytest outside the checkout.
pub(crate) fn test(arguments: &[&str]) -> Outcome {
    let environment = Environment::new(&target()?.join("python/test"))?;
    environment.require("crates/app/python/tests/requirements.txt")?;
    environment.install_wheel("dev")?;
    let package = root().join(PACKAGE);
    run(environment.module("pytest").arg("--quiet").arg(package.join("tests")).args(arguments))
}

/// Races the package against Rust, py-pde and SciPy.
pub(crate) fn bench(arguments: &[&str]) -> Outcome {
    run(&mut cargo("build --release --example time_solve"))?;
    let environment = Environment::new(&target()?.join("python/bench"))?;
    environment.require("benches/race/requirements-python.txt")?;
    environment.install_wheel("python")?;
    let timer = target()?.join("release/examples/time_solve");
    run(environment.python().arg(root().join("benches/race/package.py")).arg(timer).args(arguments))
}

/// Installs the package from a source distribution and from the repository at `url`, and solves the
/// default example with each. The builds share the folder `builds`.
pub(crate) fn check_installations(folder: &Path, url: &str, builds: &Path) -> Outcome {
    let tools = Environment::new(&folder.join("maturin"))?;
    run(tools.module("pip").args(["install", "--quiet", "maturin"]))?;
    let sources = [tools.maturin(&["sdist"])?, format!("git+{url}#subdirectory={PACKAGE}").into()];
    for (name, source) in ["sdist", "pip"].into_iter().zip(sources) {
        let environment = Environment::new(&folder.join(name))?;
        let mut pip = environment.module("pip");
        run(pip
            .args(["install", "--quiet"])
            .arg(source)
            .envs([QUICK])
            .env("CARGO_TARGET_DIR", builds))?;
        run(environment.python().args(["-c", "import phistep; print(phistep.solve())"]))?;
        run(environment.module("phistep").arg("solve"))?;
    }
    Ok(())
}

/// A virtual environment, whose commands run in its own folder.
struct Environment(PathBuf);

impl Environment {
    fn new(folder: &Path) -> Outcome<Self> {
        let python = if cfg!(windows) { "python" } else { "python3" };
        run(Command::new(python).args(["-m", "venv", "--clear"]).arg(folder))?;
        Ok(Self(folder.into()))
    }

    fn python(&self) -> Command {
        let mut command =
            Command::new(self.0.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" }));
        command.current_dir(&self.0).env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
        command
    }

    fn module(&self, name: &str) -> Command {
        let mut command = self.python();
        command.args(["-m", name]);
        command
    }

    fn require(&self, list: &str) -> Outcome {
        run(self.module("pip").args(["install", "--quiet", "--requirement"]).arg(root().join(list)))
    }

    /// The archive that maturin makes with these `arguments`.
    fn maturin(&self, arguments: &[&str]) -> Outcome<PathBuf> {
        let (mut maturin, out) = (self.module("maturin"), self.0.join("dist"));
        run(maturin.current_dir(root().join(PACKAGE)).args(arguments).arg("--out").arg(&out))?;
        let archive = std::fs::read_dir(out).ok().and_then(|mut all| all.next()?.ok());
        Ok(archive.ok_or("maturin has made no archive")?.path())
    }

    fn install_wheel(&self, profile: &str) -> Outcome {
        let wheel = self.maturin(&["build", "--locked", "--profile", profile])?;
        run(self.module("pip").args(["install", "--quiet"]).arg(wheel))
    }
}

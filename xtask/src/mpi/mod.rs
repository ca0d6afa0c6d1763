//! The chores that need Open MPI. Their ranks stay on this machine.

mod scaling;

use std::process::Command;

use crate::{Outcome, cargo, run, target};

pub(crate) const FEATURE: &str = "--features=phistep-cli/mpi";

/// Shared memory between the ranks, loopback to their launcher, and more ranks than cores. A
/// container has no user but root, and may forbid one process to read another's memory.
const SETTINGS: [(&str, &str); 7] = [
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
];

pub(crate) fn is_installed() -> bool {
    Command::new("mpicc").arg("--showme:version").output().is_ok_and(|out| out.status.success())
}

fn require() -> Outcome {
    let cure =
        "Open MPI is missing; on Debian, install libopenmpi-dev, openmpi-bin and libclang-dev";
    if is_installed() { Ok(()) } else { Err(cure.into()) }
}

pub(crate) fn test(arguments: &[&str]) -> Outcome {
    require()?;
    let mut tests = cargo("test --workspace --test ranks --test cli");
    run(tests.args([FEATURE, "ranks::"]).args(arguments).envs(SETTINGS))?;
    run(cargo("build --workspace --example slabs").arg(FEATURE))?;
    let example = target()?.join("debug/examples/slabs");
    run(Command::new("mpirun").args(["--timeout", "60", "-n", "3"]).arg(example).envs(SETTINGS))
}

pub(crate) fn bench() -> Outcome {
    require()?;
    run(&mut cargo("build --release --features mpi"))?;
    scaling::measure(&target()?.join("release/phistep"))
}

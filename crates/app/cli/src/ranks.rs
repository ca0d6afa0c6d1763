//! The processes that a launcher of MPI has started.

use phistep_model::{Error, Team};

use crate::terminal::tell;

/// What `mpirun` and `srun` set to the rank. MPI is not started without, so other runs do not pay
/// for it.
const RANK: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];

/// The team of this process. MPI ends when it is dropped.
pub(crate) fn join() -> Result<Team, Error> {
    let rank = RANK.iter().find_map(|name| std::env::var(name).ok());
    #[cfg(feature = "mpi")]
    if rank.is_some() {
        return Ok(phistep_mpi::world()?);
    }
    if rank.is_some_and(|rank| rank == "1") {
        tell(
            "warning: this phistep is built without MPI, so each process solves the whole problem; \
             install it with --features mpi",
        );
    }
    Ok(Team::default())
}

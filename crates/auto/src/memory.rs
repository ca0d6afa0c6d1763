//! The memory that any run takes on one rank, and the refusal of one that would not fit.

use phistep_core::{Error, Team};

use crate::error::{Result, Subject};
use crate::options::Options;
use crate::system::Facts;

/// The program, with its stacks and what its allocator holds in reserve.
const PROGRAM_BYTES: f64 = 25e6;
/// The driver's states, the initial values, a frame and the positions of the nodes.
pub(crate) const BASIC_VECTORS: f64 = 16.0;
/// The basic vectors, and those of the leanest stepper.
const LEAST_VECTORS: f64 = BASIC_VECTORS + 8.0;
/// Fails on all ranks if no run could hold this many real `fields` on this many `nodes` of a rank,
/// beside `other_bytes`. It takes no time, and so comes before anything is assembled.
pub fn check_least_memory(
    nodes: usize,
    fields: usize,
    other_bytes: f64,
    team: &Team,
) -> Result<()> {
    let vector = size_of::<f64>() as f64 * nodes as f64 * fields as f64;
    check(nodes, team, PROGRAM_BYTES + other_bytes + LEAST_VECTORS * vector)
}

/// Fails on all ranks if any of them, which has this many `nodes`, cannot have its `bytes`.
pub(crate) fn check(nodes: usize, team: &Team, bytes: f64) -> Result<()> {
    let cure =
        if team.is_alone() { "use fewer cells" } else { "use fewer cells, or more machines" };
    let what = format!("{nodes} nodes");
    let fits = phistep_core::memory::check_share(&what, bytes, team.ranks_here(), cure);
    team.agree(fits).map_err(|error| match error {
        Error::Unsuitable { reason, cure } => Subject::Whole.refusal(reason, cure),
        other => Subject::Whole.refusal(other.to_string(), "change the run for all ranks"),
    })
}

/// The bytes that do not depend on the method.
pub(crate) fn overhead(facts: &Facts, options: &Options) -> f64 {
    PROGRAM_BYTES + facts.space_bytes + options.reserved_bytes
}

pub(crate) fn vector_bytes<T>(facts: &Facts) -> f64 {
    size_of::<T>() as f64 * facts.nodes as f64 * facts.fields() as f64
}

/// The bytes that any run of a system takes.
pub(crate) fn least<T>(facts: &Facts, options: &Options) -> f64 {
    overhead(facts, options) + LEAST_VECTORS * vector_bytes::<T>(facts)
}

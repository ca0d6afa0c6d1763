//! The transport of a team by `MPI_COMM_WORLD`.

use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::environment::Universe;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use mpi::{Count, Threading};
use phistep_core::{Error, Result, Team, Transport};

/// All processes that the launcher has started.
///
/// It starts MPI unless the program has, and then ends it when the last clone of the team is
/// dropped; MPI cannot start twice. If that happens in a panic, all ranks are ended at once. Use
/// the team on the thread that made it: other threads of a rank only compute. It fails unless MPI
/// grants `MPI_THREAD_FUNNELED` for that; a program that starts MPI itself must ask for it.
pub fn world() -> Result<Team> {
    if mpi::is_finalized() {
        let reason = "MPI has ended, and cannot start again".into();
        return Err(Error::Unsuitable { reason, cure: "keep the first team, and clone it" });
    }
    let (universe, granted) = mpi::initialize_with_threading(Threading::Funneled).unzip();
    let all = SimpleCommunicator::world();
    let [rank, size, here] =
        [all.rank(), all.size(), all.split_shared(0).size()].map(|n| n as usize);
    let team = Team::new(World { rank, size, here, _universe: universe });
    if team.any(granted == Some(Threading::Single)) {
        let reason = "this MPI allows no threads beside the one that calls it".into();
        return Err(Error::Unsuitable { reason, cure: "use one with MPI_THREAD_FUNNELED" });
    }
    // Ranks that rounded differently could disagree on the next step, and wait for each other.
    team.check_same("", instruction_set()).map_err(|_| Error::Unsuitable {
        reason: "the processors of the ranks have different instruction sets".into(),
        cure: "run on machines of one kind",
    })?;
    Ok(team)
}

/// A number for the vector instructions among which the kernels choose at run time.
fn instruction_set() -> f64 {
    #[cfg(target_arch = "x86_64")]
    let found = [is_x86_feature_detected!("avx2"), is_x86_feature_detected!("avx512f")];
    #[cfg(not(target_arch = "x86_64"))]
    let found = [false];
    found.into_iter().map(f64::from).sum()
}

struct World {
    rank: usize,
    size: usize,
    here: usize,
    /// Ends MPI when it is dropped.
    _universe: Option<Universe>,
}

impl Transport for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn ranks_here(&self) -> usize {
        self.here
    }

    fn sum(&self, values: &mut [f64]) {
        let own = values.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], values, SystemOperation::sum());
    }

    fn max(&self, values: &mut [u64]) {
        // MPICH 4.0 compares unsigned numbers as signed. With the top bit flipped, signed ones have
        // the same order.
        const TOP: u64 = 1 << 63;
        let own = Vec::from_iter(values.iter().map(|value| (value ^ TOP).cast_signed()));
        let mut most = own.clone();
        SimpleCommunicator::world().all_reduce_into(
            &own[..],
            &mut most[..],
            SystemOperation::max(),
        );
        values.iter_mut().zip(most).for_each(|(value, key)| *value = key.cast_unsigned() ^ TOP);
    }

    fn broadcast(&self, from: usize, bytes: &mut [u8]) {
        SimpleCommunicator::world().process_at_rank(from as Count).broadcast_into(bytes);
    }

    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut(),
    ) {
        let all = SimpleCommunicator::world();
        let process = |rank: usize| all.process_at_rank(rank as Count);
        mpi::request::scope(|scope| {
            let mut pending = Vec::new();
            for (from, values) in receives {
                let request = process(*from).immediate_receive_into(scope, &mut **values);
                pending.push(WaitGuard::from(request));
            }
            for &(to, values) in sends {
                pending.push(WaitGuard::from(process(to).immediate_send(scope, values)));
            }
            meanwhile();
        });
    }

    fn all_to_all(&self, out: (&mut [f64], &[usize]), input: (&[f64], &[usize])) {
        let layout = |lengths: &[usize]| -> (Vec<Count>, Vec<Count>) {
            let place = |start: &mut Count, &len: &usize| {
                Some((len as Count, std::mem::replace(start, *start + len as Count)))
            };
            lengths.iter().scan(0, place).unzip()
        };
        let (received, sent) = (layout(out.1), layout(input.1));
        SimpleCommunicator::world().all_to_all_varcount_into(
            &Partition::new(input.0, sent.0, sent.1),
            &mut PartitionMut::new(out.0, received.0, received.1),
        );
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // Ending MPI in order would wait for ranks that wait for this one.
        if std::thread::panicking() {
            SimpleCommunicator::world().abort(101);
        }
    }
}

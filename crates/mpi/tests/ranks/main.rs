//! Every rank compares its part with a serial computation of its own. Without a launcher, the
//! program starts itself on one to four ranks.

mod actions;
mod fields;
mod operators;
mod runs;
mod team;

use std::process::Command;

use phistep_core::Team;

type Test = (&'static str, fn(&Team));

macro_rules! tests {
    ($($test:path),* $(,)?) => { &[$((stringify!($test), $test)),*] };
}

const TESTS: &[Test] = tests![
    team::reductions_keep_signs_and_nans,
    team::all_learn_of_one_failure,
    team::messages_reach_their_ranks_and_are_counted,
    operators::slabs_act_like_the_whole,
    operators::derivatives_and_traces_reach_across_slabs,
    operators::a_product_sends_one_plane_to_each_neighbour,
    operators::bad_input_on_one_slab_is_refused_on_all,
    actions::polynomial_back_ends_do_the_work_of_the_serial_run,
    actions::a_vector_that_vanishes_on_some_ranks_is_no_exception,
    actions::transforms_agree_with_the_serial_ones,
    actions::what_needs_whole_vectors_is_refused,
    runs::liftings_follow_moving_data,
    runs::a_failure_or_a_stop_on_one_rank_ends_the_run_on_all,
];

fn main() {
    if std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some() {
        return on_this_rank();
    }
    let launch = |ranks: &str, argument: &str| {
        let program = std::env::current_exe().unwrap();
        let mut mpirun = Command::new("mpirun");
        mpirun.args(["--timeout", "300", "-n", ranks]).arg(program).arg(argument);
        mpirun
    };
    for ranks in ["1", "2", "3", "4"] {
        assert!(launch(ranks, "").status().unwrap().success(), "on {ranks} ranks");
    }
    let code = launch("3", "panic").output().unwrap().status.code();
    assert_eq!(code, Some(101), "a panic on one rank must end those that wait for it");
}

fn on_this_rank() {
    let team = phistep_mpi::world().unwrap();
    if std::env::args().any(|argument| argument == "panic") {
        assert_ne!(team.rank(), 1);
        team.sum(1.0);
    }
    for (name, test) in TESTS {
        test(&team);
        if team.all(true) && team.rank() == 0 {
            println!("test {name} on {} ranks ... ok", team.size());
        }
    }
    drop(team);
    assert!(phistep_mpi::world().is_err());
}
